"""Which way each output is found: as a tree, in a crowd, or alone.

Many small outputs form a crowd, which shares every step. The largest output is tried as a tree, and
if that pays, so are the others. Whatever is left is found alone on curves, the largest first, since
its probes then serve the others.
"""

from collections.abc import Iterator
from functools import partial
from math import comb, inf

import numpy as np

from ...core.fields import over_any_field
from ...core.problem import Problem
from ...core.terms import NUMERATOR, Image, Solved
from ...kernels.field import Array
from ...probing.channels import Channel
from .crowd.census import FEWEST_OUTPUTS, OutputDegrees, is_crowded
from .crowd.crowd import Batch, Crowd
from .crowd.lifting import results
from .crowd.polynomials import SHORT_LIST, solve_polynomials
from .discovery import Discovery
from .partial.stage import Trees, may_pay
from .structure.outlines import Outline

# Beyond so many probes, outputs alone take fewer than a crowd, since scans tighten their bounds.
# For our own boxes the short rounds of those scans cost more than a longer crowd.
_CROWD_PROBES = 600
_OWN_CROWD_PROBES = 2000
# An output alone costs the engine about as much as so many steps of a program in lanes, or as its
# own share of so many probes. For our own boxes a crowd may spend that.
_OUTPUT_WORK = 4 * 10**6
_PROBES_AN_OUTPUT = 8
# After a tree, a user's box gets this share more probes if they spare the small outputs their own.
_PROBES_FOR_TIME = 0.25
# Listing all monomials takes fewer probes than Berlekamp-Massey from the first of these shares of
# terms on, and less time from the second on.
_FILL = 0.6
_OWN_FILL = 0.15
# So many outputs show a grading that all have.
_SAMPLE = 32


def discover(problem: Problem, channel: Channel) -> Iterator[Image | Solved]:
    return _Schedule(problem, channel).run()


class _Schedule:
    """The largest output goes first, since its probes then serve the others."""

    def __init__(self, problem: Problem, channel: Channel) -> None:
        engine = partial(over_any_field, discover=discover)
        self._problem = problem
        self._discovery = Discovery(problem, channel, engine)
        self._probes = self._discovery.probes
        self._outlines = self._discovery.outlines
        self._trees: Trees | None = None

    def run(self) -> Iterator[Image | Solved]:
        discovery = self._discovery
        path = self._discovery.first_path
        path.extend(path.step)
        if not is_crowded(self._problem, self._probes):
            outlines = discovery.outline(list(range(self._probes.columns)))
            yield from (leader := self._lead(outlines))
            yield from map(self._alone, outlines[len(leader) :])
            return
        census = OutputDegrees(self._probes, path, discovery.extend_for)
        for found in self._together(census):
            yield found
            yield from map(found.at, census.copies.get(found.column, ()))

    def _lead(self, outlines: list[Outline]) -> list[Solved]:
        """Return the first output if a tree pays for it; only then is one tried for the others."""
        if outlines and outlines[0].degrees[NUMERATOR] > 0:
            self._discovery.start_on(first := outlines[0])
            promising = may_pay(self._problem, self._probes, first.view, first.degrees[NUMERATOR])
            if promising and self._outlines.complete(first):
                trees = Trees(self._problem, self._probes, self._discovery.line)
                quotient = trees.recover(first)
                if quotient:
                    self._trees = trees
                    return [Solved(first.view.column, quotient)]
        return []

    def _alone(self, outline: Outline) -> Image | Solved:
        suits = self._trees and not outline.image and self._outlines.complete(outline)
        if self._trees and suits and (quotient := self._trees.recover(outline)):
            return Solved(outline.view.column, quotient)
        return self._discovery.recover(outline)

    def _together(self, census: OutputDegrees) -> Iterator[Image | Solved]:
        discovery = self._discovery
        polynomial = self._problem.polynomial
        pool = None if polynomial else self._outlines.pool
        if pool is not None:
            census.find_factors(pool)
        top, bottom = census.degrees.T
        small = (top >= 0) & ((bottom == 0) if polynomial else (bottom >= 0))
        largest = ((top + bottom) * small).argmax()
        (view,) = census.views(largest[None])
        small[largest] &= not may_pay(self._problem, self._probes, view, top[largest])
        outlines = discovery.outline(census.columns[~small].tolist())
        yield from (leader := self._lead(outlines))
        members = np.flatnonzero(small)
        batches = list(self._batches(census, members, bool(leader)))
        if batches:
            batch = Batch.joined(batches)
            yield from results(self._problem, self._probes.channel, census, batch)
            small[batch.members] = False
            if pool is not None:
                shared = census.with_shared_denominators(batch.members)
                for denominator in batch.denominators(shared):
                    pool.share(denominator)
        outlines = outlines[len(leader) :] + discovery.outline(census.columns[small].tolist())
        yield from map(self._alone, sorted(outlines, key=lambda outline: -sum(outline.degrees)))

    def _batches(self, census: OutputDegrees, members: Array, led: bool) -> Iterator[Batch]:
        """Find small outputs together; if a tree has ``led``, only as far as that beats trees."""
        problem = self._problem
        discovery = self._discovery
        shared = problem.features.shared_solves
        box = problem.prober.compiled
        if box:
            worth = len(members) * min(_OUTPUT_WORK / (box.cost + 1), _PROBES_AN_OUTPUT)
        else:
            worth = 0
        if not discovery.encoding.direct or (led and not shared):
            return
        if led and not box:
            family = discovery.family(discovery.total, discovery.encoding)
            spare = _PROBES_FOR_TIME * self._probes.count
            yield from solve_polynomials(census, members, family, None, 0, spare)
        else:
            if led:
                least = 0
            elif box and shared:
                least = _OWN_CROWD_PROBES
            else:
                least = _CROWD_PROBES
            yield from self._crowds(census, members, max(worth * shared, least), led)

    def _crowds(
        self, census: OutputDegrees, members: Array, most_probes: float, led: bool
    ) -> Iterator[Batch]:
        """The smaller half may show a grading; other weights serve those with no constant term."""
        problem = self._problem
        discovery = self._discovery
        variables = self._probes.variables
        weights = discovery.total
        grading = None
        encoding = discovery.encoding
        shared = problem.features.shared_solves
        for share in (0.5, 1, 1):
            family = discovery.family(weights, encoding)
            if share < 1 and shared:
                chosen = _smallest(census, members, variables)
            else:
                chosen = members
            crowd = Crowd(census, chosen, discovery.curve(weights), family, encoding, grading)
            yield (batch := crowd.run(problem.rng, share, most_probes))
            members = np.setdiff1d(members, batch.members)
            if share < 1:
                found = batch.grading()
                grading = None if found is None else discovery.curve(found)
                if shared:
                    fill = _OWN_FILL if problem.prober.compiled else _FILL
                    most = most_probes if led else inf
                    for batch in solve_polynomials(census, members, family, grading, fill, most):
                        yield batch
                        members = np.setdiff1d(members, batch.members)
                continue
            members = np.intersect1d(members, crowd.members[~crowd.has_constant])
            if len(members) < FEWEST_OUTPUTS:
                return
            weights = np.array(problem.rng.sample(range(1, variables + 1), variables))


def _smallest(census: OutputDegrees, members: Array, variables: int) -> Array:
    """Return the members that a crowd finds as quickly as a shared solve, and at least a few."""
    degrees = census.degrees[members].sum(axis=1)
    count = sum(comb(degree + variables, variables) <= SHORT_LIST for degree in degrees.tolist())
    return np.sort(members[degrees.argsort(kind="stable")[: max(count, _SAMPLE)]])
