"""Which way each output is found: as a tree, in a crowd, or alone."""

from collections.abc import Iterator

import numpy as np

from ...core.problem import Problem
from ...core.terms import NUMERATOR, Image, Solved
from ...kernels.field import Array
from ...probing.channels import Channel
from .crowd.census import FEWEST_OUTPUTS, Census, is_crowded
from .crowd.crowd import Batch, Crowd
from .crowd.lifting import results
from .discovery import Discovery
from .partial.stage import PartialFractions, may_pay
from .structure.outlines import Outline


def discover(problem: Problem, channel: Channel) -> Iterator[Image | Solved]:
    return _Schedule(problem, channel).run()


class _Schedule:
    """The largest output goes first, since its probes then serve the others."""

    def __init__(self, problem: Problem, channel: Channel) -> None:
        self._problem, self._discovery = problem, Discovery(problem, channel)
        self._probes, self._outlines = self._discovery.probes, self._discovery.outlines
        self._trees: PartialFractions | None = None

    def run(self) -> Iterator[Image | Solved]:
        discovery, path = self._discovery, self._discovery.first_path
        path.extend(path.step)
        if not is_crowded(self._problem, self._probes):
            outlines = discovery.outline(list(range(self._probes.columns)))
            yield from (leader := self._lead(outlines))
            yield from map(self._alone, outlines[len(leader) :])
            return
        census = Census(self._probes, path, discovery.extend_for)
        for found in self._together(census):
            yield found
            yield from map(found.at, census.copies.get(found.column, ()))

    def _lead(self, outlines: list[Outline]) -> list[Solved]:
        """Return the first output if a tree pays for it; only then is one tried for the others."""
        if outlines and outlines[0].degrees[NUMERATOR] > 0:
            self._discovery.start_on(first := outlines[0])
            if may_pay(
                self._problem, self._probes, first.view, first.degrees[NUMERATOR]
            ) and self._outlines.complete(first):
                trees = PartialFractions(self._problem, self._probes, self._discovery.line)
                if quotient := trees.recover(first):
                    self._trees = trees
                    return [Solved(first.view.column, quotient)]
        return []

    def _alone(self, outline: Outline) -> Image | Solved:
        suits = self._trees and not outline.image and self._outlines.complete(outline)
        if self._trees and suits and (quotient := self._trees.recover(outline)):
            return Solved(outline.view.column, quotient)
        return self._discovery.recover(outline)

    def _together(self, census: Census) -> Iterator[Image | Solved]:
        discovery, polynomial = self._discovery, self._problem.polynomial
        if (pool := None if polynomial else self._outlines.pool) is not None:
            census.find_factors(pool)
        top, bottom = census.degrees.T
        small = (top >= 0) & ((bottom == 0) if polynomial else (bottom >= 0))
        largest = ((top + bottom) * small).argmax()
        small[largest] &= not may_pay(
            self._problem, self._probes, census.views(largest[None])[0], top[largest]
        )
        outlines = discovery.outline(census.columns[~small].tolist())
        yield from (leader := self._lead(outlines))
        if discovery.encoding.direct and not leader:
            batch = Batch.joined(list(self._crowds(census, np.flatnonzero(small))))
            yield from results(self._problem, self._probes.channel, census, batch)
            small[batch.members] = False
            if pool is not None:
                for denominator in batch.denominators(census.teachers(batch.members)):
                    pool.share(denominator)
        outlines = outlines[len(leader) :] + discovery.outline(census.columns[small].tolist())
        yield from map(self._alone, sorted(outlines, key=lambda outline: -sum(outline.degrees)))

    def _crowds(self, census: Census, members: Array) -> Iterator[Batch]:
        """The smaller half may show a grading; other weights serve those with no constant term."""
        discovery, rng, variables = self._discovery, self._problem.rng, self._probes.variables
        weights, grading, encoding = discovery.total, None, discovery.encoding
        for share in (0.5, 1, 1):
            family = discovery.family(weights, encoding)
            crowd = Crowd(census, members, discovery.curve(weights), family, encoding, grading)
            yield (batch := crowd.run(rng, share))
            members = np.setdiff1d(members, batch.members)
            if share < 1:
                grading = None if (found := batch.grading()) is None else discovery.curve(found)
                continue
            members = np.intersect1d(members, crowd.members[~crowd.anchored])
            if len(members) < FEWEST_OUTPUTS:
                return
            weights = np.array(rng.sample(range(1, variables + 1), variables))
