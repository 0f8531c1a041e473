"""The choice between interpolation and the direct methods, for a square system (A | B)."""

import operator
from collections.abc import Callable, Iterator
from functools import cache
from math import inf
from operator import itemgetter
from random import Random
from typing import NamedTuple

import numpy as np

from ...algebra.rings import Sparse, Target, in_pairs
from ...algebra.twins import Ratio, Twin, best_twin
from ...aliases import Box, Pair, Polynomial, Value
from ..race import Steps, line_degrees, race
from .direct import Rows, bareiss, minors
from .estimates import Profile

# Larger matrices, and rows whose common denominator is longer, are left to interpolation.
MOST_ENTRIES, _MOST_DENOMINATOR = 40_000, 500
# Below so much work there is no need to look at the true degrees.
_QUICK = 1.5e8

#: For each entry its numerator and denominator, or None if it is zero.
Table = list[list[Pair | None]]


class _Cleared(NamedTuple):
    """Rows of polynomials, and what each was multiplied by."""

    rows: Rows
    scales: list[Polynomial]


def _cleared(twin: Twin, table: Table, shifted: bool) -> _Cleared | None:
    """With ``shifted``, the rows are those of x - A, where x is the spare variable."""
    rows, scales, zero = [], [], (0 * twin.one, twin.one)
    take = cache(lambda key: twin.take(*known[key]))
    known = {id(pair): pair for row in table for pair in row if pair}
    for i, row in enumerate(table):
        pairs, scale = [take(id(pair)) if pair else zero for pair in row], twin.one
        for _, bottom in pairs:
            if not bottom.is_one():
                if twin.gcd_cost == inf or twin.size(scale) > _MOST_DENOMINATOR:
                    return None
                scale *= twin.cancel(bottom, scale)[0]
        rows.append(
            [top if scale.is_one() else top * twin.divide(scale, bottom) for top, bottom in pairs]
        )
        if shifted:
            rows[-1] = [-a for a in rows[-1]]
            rows[-1][i] += scale * twin.variable(-1)
        scales.append(scale)
    return _Cleared(rows, scales)


class Contest:
    """One of three jobs: "det", "charpoly" or "solve". Results are lists of coprime pairs."""

    def __init__(self, job: str, table: Table, target: Target, by_sage: bool) -> None:
        """``by_sage`` tells whether Sage's own method is at hand."""
        self._job, self._table, self._target = job, table, target
        self._twin = best_twin(target, job == "charpoly")
        self._cleared = _cleared(self._twin, table, job == "charpoly")
        self.method, self._cost = "interpolation", inf
        if self._cleared is None or not any(map(any, self._cleared.rows)):
            return
        rows = [[self._twin.terms(a) if a else None for a in row] for row in self._cleared.rows]
        self._profile = profile = Profile(rows, target)
        plain, polynomial = Twin(target), all(scale.is_constant() for scale in self._cleared.scales)
        costs = {("minors", self._twin): profile.minors(self._twin)}
        if self._twin.gcd_cost < inf:
            costs["bareiss", self._twin] = profile.bareiss(self._twin)
        if job == "det" and polynomial and not profile.is_crowded:
            costs["minors", plain] = profile.minors(plain)
        if job != "solve" and polynomial and by_sage:
            costs["sage", plain] = profile.sage(plain)
        (method, twin), self._cost = min(costs.items(), key=itemgetter(1))
        if self._cost < profile.interpolation():
            self.method = method
            if twin is not self._twin and method != "sage":
                self._twin, self._cleared = twin, _cleared(twin, table, False)

    def run(
        self, box: Callable[[], Box], interpolate: Callable[[int | None], list[Value]], rng: Random
    ) -> tuple[list[Value], bool]:
        """Return the outputs, and whether they are the direct method's pairs."""
        profile = self._profile

        @cache
        def ceiling() -> float:
            degrees = line_degrees(box(), self._target.variables, rng)
            return profile.interpolation(degrees and max(degrees))

        if self._cost > _QUICK and ceiling() < self._cost:
            return interpolate(None), False
        return race(self._steps(), interpolate, 2 * profile.probe(), lambda: 2 * ceiling())

    def _steps(self) -> Steps[list[Value]]:
        assert self._cleared is not None
        twin, method = self._twin, bareiss if self.method == "bareiss" else minors
        determinant, columns = yield from method(twin, self._cleared.rows)
        if self._job == "solve":
            return self._cancelled([top for column in columns for top in column], determinant)
        scale = in_pairs(operator.mul, self._cleared.scales)
        if self._job == "det":
            return self._cancelled([determinant], scale)
        return self._coefficients(determinant, scale)

    def _cancelled(self, tops: list[Polynomial], bottom: Polynomial) -> list[Pair]:
        """Outputs that share a denominator get one object for it."""
        twin, results = self._twin, []
        known: list[Pair] = []
        for top in tops:
            top, rest = twin.cancel(top, bottom) if top else (top, twin.one)
            if (pair := next((pair for pair in known if pair[0] == rest), None)) is None:
                known.append(pair := (rest, twin.give(rest)))
            results.append((twin.give(top), pair[1]))
        return results

    def _coefficients(self, polynomial: Polynomial, scale: Polynomial) -> list[Pair]:
        target, twin = self._target, best_twin(self._target)

        def by_power(whole: Polynomial, count: int) -> Iterator[Polynomial]:
            exponents, coefficients = self._twin.terms(whole)
            for rows in (np.flatnonzero(exponents[:, -1] == k) for k in range(count)):
                yield target.polynomial(
                    Sparse(exponents[rows, :-1], [coefficients[k] for k in rows.tolist()])
                )

        tops, (bottom,) = by_power(polynomial, len(self._table) + 1), by_power(scale, 1)
        if bottom.is_constant():
            return [(top, bottom) for top in tops]
        return [Ratio(twin, *twin.cancel(*twin.take(top, bottom))).sides() for top in tops]
