"""The direct methods for a square system (A | B), each with its estimate.

The rows are multiplied by their denominators, so that expansion by minors and Bareiss's elimination
work on polynomials. Both yield the cost of each next step, which lets the dispatcher stop one that
outgrows its estimate. Fractions are cancelled once, at the end.
"""

import operator
from collections.abc import Callable, Iterator
from functools import cache, partial
from math import inf
from typing import NamedTuple

import numpy as np
from sage.matrix.constructor import matrix

from ...algebra.backends import Backend, Ratio, best_backend
from ...algebra.rings import Sparse, Target, in_pairs
from ...aliases import Pair, Polynomial
from ..costs import MOST_DENOMINATOR_PAIRS, prices
from ..dispatch import Candidate, Steps, at_once
from ..results import sides_of
from .direct import Rows, bareiss, minors
from .estimates import Profile
from .layout import Position

# Larger matrices, and rows whose common denominator is longer, are left to interpolation.
MOST_ENTRIES = 40_000
_MOST_DENOMINATOR = 500
#: For each entry its numerator and denominator, or None if it is zero.
Table = list[list[Pair | None]]


class _Cleared(NamedTuple):
    """Rows of polynomials, and what each was multiplied by."""

    rows: Rows
    scales: list[Polynomial]


def _cleared(backend: Backend, table: Table, most: float) -> _Cleared | None:
    """If the backend has a spare variable x, the rows are those of x - A."""
    rows = []
    scales = []
    zero = (0 * backend.one, backend.one)
    take = cache(lambda key: backend.take(*known[key]))
    known = {id(pair): pair for row in table for pair in row if pair}
    for i, row in enumerate(table):
        pairs = [take(id(pair)) if pair else zero for pair in row]
        scale = backend.one
        for _, bottom in pairs:
            if not bottom.is_one():
                if not backend.has_gcd or backend.size(scale) > most:
                    return None
                scale *= backend.cancel(bottom, scale)[0]
        rows.append([a if scale.is_one() else a * backend.divide(scale, b) for a, b in pairs])
        if backend.spare:
            rows[-1] = [-a for a in rows[-1]]
            rows[-1][i] += scale * backend.variable(-1)
        scales.append(scale)
    return _Cleared(rows, scales)


class Direct:
    """One of three jobs: "det", "charpoly", or "solve" for these cells of the solution."""

    def __init__(
        self, job: str, table: Table, target: Target, cells: list[Position], by_name: bool
    ) -> None:
        """If a method is asked for ``by_name``, it is offered however dear it is."""
        self._job = job
        self._table = table
        self._target = target
        self._cells = cells
        self._backend = backend = best_backend(target, job == "charpoly")
        self._cleared = _cleared(backend, table, inf if by_name else _MOST_DENOMINATOR)
        self.profile: Profile | None = None
        if self._cleared and any(map(any, self._cleared.rows)):
            rows = [[backend.terms(a) if a else None for a in row] for row in self._cleared.rows]
            self.profile = Profile(rows, target)

    def candidates(self) -> Iterator[Candidate]:
        backend = self._backend
        plain = Backend(self._target)
        profile = self.profile
        polynomial = all(pair[1].is_constant() for row in self._table for pair in row if pair)
        estimate = lambda method, own: method(profile, own) if profile else 0
        if polynomial and self._job != "solve":
            by_sage = estimate(Profile.sage, plain)
        else:
            by_sage = inf
        yield Candidate("sage", by_sage, at_once(self._by_sage))
        if self._cleared is None:
            return
        run = partial(self._steps, backend, self._cleared)
        yield Candidate("minors", estimate(Profile.minors, backend), partial(run, minors))
        if backend.has_gcd:
            yield Candidate("bareiss", estimate(Profile.bareiss, backend), partial(run, bareiss))
        if self._job == "det" and polynomial and profile and not profile.is_crowded:
            # Here the way of the result from FLINT would cost more than the arithmetic.
            steps = lambda: self._steps(plain, _cleared(plain, self._table, inf), minors)
            yield Candidate("minors", profile.minors(plain), steps)

    def _by_sage(self) -> list[Ratio]:
        target = self._target
        size = len(self._table)
        pairs = [pair for row in self._table for pair in row]
        if all(pair[1].is_one() for pair in pairs if pair):
            M = matrix(target.polynomials, size, [pair[0] if pair else 0 for pair in pairs])
        else:
            fractions = [pair[0] / pair[1] if pair else 0 for pair in pairs]
            M = matrix(target.polynomials.fraction_field(), size, fractions)
        if self._job == "solve":
            solution = M[:, :size].solve_right(M[:, size:])
            results = [solution[cell] for cell in self._cells]
        else:
            results = [M.det()] if self._job == "det" else M.charpoly("x").list()
        plain = Backend(target)
        return [Ratio(plain, *sides_of(result)) for result in results]

    def _steps(
        self, backend: Backend, cleared: _Cleared | None, method: Callable[[Backend, Rows], Steps]
    ) -> Steps:
        assert cleared is not None
        determinant, columns = yield from method(backend, cleared.rows)
        if self._job == "solve":
            tops = [columns[j][i] for i, j in self._cells]
            return (yield from _cancelled(backend, tops, determinant))
        if self._job == "det":
            return (yield from _over_scales(backend, [determinant], cleared.scales))
        own = best_backend(self._target)
        tops = _by_power(backend, own, determinant, len(self._table) + 1)
        scales = [_by_power(backend, own, scale, 1)[0] for scale in cleared.scales]
        return (yield from _over_scales(own, tops, scales))


def _over_scales(backend: Backend, tops: list[Polynomial], scales: list[Polynomial]) -> Steps:
    bottom = backend.one
    scales = [scale for scale in scales if not scale.is_one()]
    if scales:
        products = np.prod(list(map(backend.size, scales)), dtype=float)
        yield prices(backend).product * min(products, MOST_DENOMINATOR_PAIRS)
        bottom = in_pairs(operator.mul, scales)
    return (yield from _cancelled(backend, tops, bottom))


def _cancelled(backend: Backend, tops: list[Polynomial], bottom: Polynomial) -> Steps:
    """Return the ratios in lowest terms. Those that share a denominator get one object for it."""
    results = []
    known = list[Polynomial]()
    for top in tops:
        rest = bottom if top else backend.one
        if not rest.is_constant():
            yield prices(backend).gcd * (backend.size(top) + backend.size(bottom))
            top, rest = backend.cancel(top, bottom)
        shared = next((other for other in known if other == rest), None)
        if shared is None:
            known.append(shared := rest)
        results.append(Ratio(backend, top, shared))
    return results


def _by_power(wide: Backend, own: Backend, whole: Polynomial, count: int) -> list[Polynomial]:
    """Return the first coefficients of a polynomial in the spare variable."""
    exponents, coefficients = wide.terms(whole)
    rest = Sparse(exponents[:, :-1], coefficients)
    powers = exponents[:, -1]
    return [own.polynomial(rest.chosen(np.flatnonzero(powers == k).tolist())) for k in range(count)]
