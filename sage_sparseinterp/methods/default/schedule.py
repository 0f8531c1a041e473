"""Which way each output is found: as a tree, in a crowd, or alone.

Many small outputs form a crowd, which shares every step. The largest output is tried as a tree, and
if that pays, so are the others. Whatever is left is found alone on curves, the largest first, since
its probes then serve the others.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from math import comb, inf

import numpy as np
from scipy.special import binom

from ...aliases import Floats, Indices, Integers
from ...core.fields import over_any_field
from ...core.paths import Curve
from ...core.problem import Problem
from ...core.terms import NUMERATOR, Image, Solved
from ...errors import BoundTooSmall
from ...probing.channels import Channel
from .crowd.census import FEWEST_OUTPUTS, OutputDegrees, is_crowded
from .crowd.crowd import Crowd, Harvest
from .crowd.lifting import results
from .crowd.polynomials import SHORT_LIST, solve_polynomials
from .discovery import Discovery
from .partial.stage import Trees, may_pay
from .structure.outlines import Outline

# Beyond so many probes, outputs alone take fewer than a crowd, since scans tighten their bounds.
_CROWD_PROBES = 600
# For our own boxes the short rounds of those scans cost more than a longer crowd. Empirical.
_OWN_CROWD_PROBES = 2000
# An output alone costs the engine about as much as so many steps of a program in lanes. Measured.
_OUTPUT_WORK = 4 * 10**6
# It also costs as much as the engine's work on so many probes. A crowd may spend the lesser.
_PROBES_AN_OUTPUT = 8
# In a crowd, an output whose degrees allow so many monomials costs as much as alone. Measured.
_MONOMIALS_ALONE = 6000
# After a tree, a user's box gets this share more probes if they spare the small outputs their own.
_PROBES_FOR_TIME = 0.25
# From this share of terms on, listing all monomials takes fewer probes than Berlekamp-Massey.
_FILL = 0.6
# From this share on it takes less time, which is what counts for our own boxes.
_OWN_FILL = 0.15
# So many outputs show a grading that all have.
_SAMPLE = 32


def discover(problem: Problem, channel: Channel) -> Iterator[Image | Solved]:
    """Yield each output of the box over the channel's field, by the default engine."""
    return _Schedule(problem, channel).run()


class _Schedule:
    """Finds the outputs in turn: the largest first, since its probes serve the others."""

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
            leader = self._lead(outlines, [])
            yield from leader
            yield from map(self._alone, outlines[len(leader) :])
            return
        census = OutputDegrees(self._probes, path, discovery.extend_for)
        bound = self._problem.options.degree_bound
        if bound and self._problem.tuning.crowds_heed_bounds and (census.degrees > bound).any():
            raise BoundTooSmall("degree_bound")
        self._probes.finish(chain(*census.copies.values()))
        for found in self._together(census):
            yield found
            yield from map(found.at, census.copies.get(found.column, ()))

    def _lead(self, outlines: list[Outline], small_degrees: list[int]) -> list[Solved]:
        """Return the first output if a tree pays for it; only then is one tried for the others.

        ``small_degrees`` are those of the numerators of the outputs that have no outline.
        """
        if not outlines or outlines[0].degrees[NUMERATOR] <= 0:
            return []
        first = outlines[0]
        self._discovery.start_on(first)
        others = np.array([*(other.degrees[NUMERATOR] for other in outlines[1:]), *small_degrees])
        if not may_pay(self._problem, self._probes, first.view, first.degrees[NUMERATOR], others):
            return []
        if not self._outlines.complete(first):
            return []
        trees = Trees(self._problem, self._probes, self._discovery.line)
        quotient = trees.recover(first)
        if quotient is None:
            return []
        self._trees = trees
        return [Solved(first.view.column, quotient)]

    def _alone(self, outline: Outline) -> Image | Solved:
        if self._trees and not outline.image and self._outlines.complete(outline):
            quotient = self._trees.recover(outline)
            if quotient:
                return Solved(outline.view.column, quotient)
        return self._discovery.recover(outline)

    def _together(self, census: OutputDegrees) -> Iterator[Image | Solved]:
        """Yield the distinct outputs: the small ones from crowds, and the others alone."""
        discovery = self._discovery
        polynomial = self._problem.polynomial
        pool = None if polynomial else self._outlines.pool
        if pool is not None:
            census.find_factors(pool)
        top, bottom = census.degrees.T
        small = (top >= 0) & ((bottom == 0) if polynomial else (bottom >= 0))
        largest = int(np.where(small, top + bottom, 0).argmax())
        (view,) = census.views(np.array([largest]))
        others = np.delete(top, largest)
        small[largest] &= not may_pay(self._problem, self._probes, view, top[largest], others)
        shares = _shares_of_one_alone(census.degrees[small], self._probes.variables)
        self._problem.prober.give_way(float((~small).sum() + shares.sum()))
        outlines = discovery.outline(census.columns[~small].tolist())
        leader = self._lead(outlines, top[small].tolist())
        yield from leader
        members = np.flatnonzero(small)
        harvests = []
        for harvest in self._harvests(census, members, led=bool(leader)):
            harvests.append(harvest)
            self._probes.finish(census.columns[harvest.members].tolist())
        if harvests:
            harvest = Harvest.joined(harvests)
            yield from results(self._problem, self._probes.channel, census, harvest)
            small[harvest.members] = False
            if pool is not None:
                shared = census.with_shared_denominators(harvest.members)
                for denominator in harvest.denominators(shared):
                    pool.share(denominator)
        self._problem.prober.give_way(len(outlines) + int(small.sum()))
        outlines = outlines[len(leader) :] + discovery.outline(census.columns[small].tolist())
        yield from map(self._alone, sorted(outlines, key=lambda outline: -sum(outline.degrees)))

    def _harvests(self, census: OutputDegrees, members: Indices, *, led: bool) -> Iterator[Harvest]:
        """Find small outputs together; if a tree has ``led``, only as far as that beats trees."""
        discovery = self._discovery
        box = self._problem.prober.compiled
        shares_solves = self._problem.tuning.shares_solves
        if not discovery.encoding.direct or (led and not shares_solves):
            return
        if led and not box:
            family = discovery.family(discovery.total, discovery.encoding)
            spare = _PROBES_FOR_TIME * self._probes.count
            yield from solve_polynomials(census, members, family, None, 0, spare)
            return
        most_probes: float = _CROWD_PROBES
        if box and shares_solves:
            worth = len(members) * min(_OUTPUT_WORK / (box.cost + 1), _PROBES_AN_OUTPUT)
            most_probes = worth if led else max(worth, _OWN_CROWD_PROBES)
        yield from self._crowds(census, members, most_probes, led=led)

    def _crowds(
        self, census: OutputDegrees, members: Indices, most_probes: float, *, led: bool
    ) -> Iterator[Harvest]:
        """Yield what up to three crowds find, with shared solves after the first."""
        problem = self._problem
        discovery = self._discovery
        variables = self._probes.variables
        shares_solves = problem.tuning.shares_solves

        def crowd_of(chosen: Indices, weights: Integers, grading: Curve | None) -> Crowd:
            family = discovery.family(weights, discovery.encoding)
            curve = discovery.curve(weights)
            return Crowd(census, chosen, curve, family, discovery.encoding, grading)

        # Half of the smallest outputs may show a grading, which shortens the lists of the others.
        scouts = _smallest(census, members, variables) if shares_solves else members
        short_list = SHORT_LIST
        if problem.prober.compiled and len(scouts) > problem.tuning.most_scouts:
            # Here probes are cheap, and shared solves are quicker even on the smallest outputs.
            scouts = scouts[:: len(scouts) // _SAMPLE]
            short_list = 0
        harvest = crowd_of(scouts, discovery.total, None).run(problem.rng, 0.5, most_probes)
        yield harvest
        members = np.setdiff1d(members, harvest.members)
        found = harvest.grading()
        grading = None if found is None else discovery.curve(found)
        if shares_solves:
            family = discovery.family(discovery.total, discovery.encoding)
            fill = _OWN_FILL if problem.prober.compiled else _FILL
            most = most_probes if led else inf
            solved = solve_polynomials(census, members, family, grading, fill, most, short_list)
            for harvest in solved:
                yield harvest
                members = np.setdiff1d(members, harvest.members)
        # Other weights may serve the outputs that have no constant term to fix their scale.
        weights = discovery.total
        for _ in range(2):
            crowd = crowd_of(members, weights, grading)
            harvest = crowd.run(problem.rng, 1, most_probes)
            yield harvest
            members = np.setdiff1d(members, harvest.members)
            members = np.intersect1d(members, crowd.members[~crowd.has_constant])
            if len(members) < FEWEST_OUTPUTS:
                return
            weights = np.array(problem.rng.sample(range(1, variables + 1), variables))


def _shares_of_one_alone(degrees: Integers, variables: int) -> Floats:
    """Return for each of some small outputs its work in a crowd, over that of an output alone."""
    monomials = binom(degrees + variables, variables).sum(axis=1)
    return np.minimum(monomials / _MONOMIALS_ALONE, 1)


def _smallest(census: OutputDegrees, members: Indices, variables: int) -> Indices:
    """Return the members that a crowd finds as quickly as a shared solve, and at least a few."""
    degrees = census.degrees[members].sum(axis=1)
    count = sum(comb(degree + variables, variables) <= SHORT_LIST for degree in degrees.tolist())
    return np.sort(members[degrees.argsort(kind="stable")[: max(count, _SAMPLE)]])
