"""The direct methods for a square system (A | B), each with its estimate.

The rows are multiplied by their denominators, so that expansion by minors and Bareiss's elimination
work on polynomials. Both yield the cost of each next step, which lets the dispatcher stop one that
outgrows its estimate. Fractions are cancelled once, at the end.
"""

import operator
from collections.abc import Callable, Iterator
from functools import partial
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
from .strategy import Task

# A row whose common denominator has more terms is left to interpolation. Empirical.
_MOST_DENOMINATOR = 500
#: For each entry its numerator and denominator, or None if it is zero.
Table = list[list[Pair | None]]


class _Cleared(NamedTuple):
    """Rows of polynomials, and what each was multiplied by."""

    rows: Rows
    scales: list[Polynomial]


def _rows_without_denominators(backend: Backend, table: Table, most: float) -> _Cleared | None:
    """Return each row times the lcm of its denominators, or None if that has over ``most`` terms.

    If the backend has a spare variable x, the rows are those of x - A.
    """
    zero = 0 * backend.one, backend.one
    distinct = {id(pair): pair for row in table for pair in row if pair}
    taken = {key: backend.take(*pair) for key, pair in distinct.items()}
    rows = []
    scales = []
    for index, given in enumerate(table):
        pairs = [taken[id(pair)] if pair else zero for pair in given]
        scale = backend.one
        for _, bottom in pairs:
            if not bottom.is_one():
                if not backend.has_gcd or backend.size(scale) > most:
                    return None
                scale *= backend.cancel(bottom, scale)[0]
        if scale.is_one():
            row = [top for top, _ in pairs]
        else:
            row = [top * backend.divide(scale, bottom) for top, bottom in pairs]
        if backend.spare:
            row = [-entry for entry in row]
            row[index] += scale * backend.variable(-1)
        rows.append(row)
        scales.append(scale)
    return _Cleared(rows, scales)


class Direct:
    """The direct methods for one task. An echelon form is asked as these cells of the solution."""

    def __init__(
        self, task: Task, table: Table, target: Target, cells: list[Position], *, by_name: bool
    ) -> None:
        """If a method is asked for ``by_name``, it is offered however dear it is."""
        self._task = task
        self._table = table
        self._target = target
        self._cells = cells
        backend = best_backend(target, spare=task is Task.CHARACTERISTIC)
        self._backend = backend
        most = inf if by_name else _MOST_DENOMINATOR
        self._cleared = _rows_without_denominators(backend, table, most)
        #: What the estimates are made from; None for a matrix of zeros, or of long denominators.
        self.profile: Profile | None = None
        if self._cleared and any(map(any, self._cleared.rows)):
            rows = [[backend.terms(a) if a else None for a in row] for row in self._cleared.rows]
            self.profile = Profile(rows, target)

    def candidates(self) -> Iterator[Candidate]:
        backend = self._backend
        plain = Backend(self._target)
        profile = self.profile
        is_polynomial = all(pair[1].is_constant() for row in self._table for pair in row if pair)
        by_sage = inf
        if is_polynomial and self._task is not Task.ECHELON:
            by_sage = profile.sage(plain) if profile else 0
        yield Candidate("sage", by_sage, at_once(self._by_sage))
        if self._cleared is None:
            return
        run = partial(self._steps, backend, self._cleared)
        yield Candidate("minors", profile.minors(backend) if profile else 0, partial(run, minors))
        if backend.has_gcd:
            cost = profile.bareiss(backend) if profile else 0
            yield Candidate("bareiss", cost, partial(run, bareiss))
        if self._task is Task.DETERMINANT and is_polynomial and profile and not profile.is_crowded:
            # Here the way of the result from FLINT would cost more than the arithmetic.
            yield Candidate("minors", profile.minors(plain), partial(self._minors_in_sage, plain))

    def _minors_in_sage(self, plain: Backend) -> Steps:
        return self._steps(plain, _rows_without_denominators(plain, self._table, inf), minors)

    def _by_sage(self) -> list[Ratio]:
        target = self._target
        size = len(self._table)
        pairs = [pair for row in self._table for pair in row]
        if all(pair[1].is_one() for pair in pairs if pair):
            M = matrix(target.polynomials, size, [pair[0] if pair else 0 for pair in pairs])
        else:
            fractions = [pair[0] / pair[1] if pair else 0 for pair in pairs]
            M = matrix(target.polynomials.fraction_field(), size, fractions)
        if self._task is Task.ECHELON:
            solution = M[:, :size].solve_right(M[:, size:])
            results = [solution[cell] for cell in self._cells]
        elif self._task is Task.DETERMINANT:
            results = [M.det()]
        else:
            results = M.charpoly("x").list()
        plain = Backend(target)
        return [Ratio(plain, *sides_of(result)) for result in results]

    def _steps(
        self, backend: Backend, cleared: _Cleared | None, method: Callable[[Backend, Rows], Steps]
    ) -> Steps:
        assert cleared is not None
        determinant, columns = yield from method(backend, cleared.rows)
        if self._task is Task.ECHELON:
            tops = [columns[j][i] for i, j in self._cells]
            return (yield from _cancelled(backend, tops, determinant))
        if self._task is Task.DETERMINANT:
            return (yield from _over_scales(backend, [determinant], cleared.scales))
        own = best_backend(self._target)
        tops = _by_power(backend, own, determinant, len(self._table) + 1)
        scales = [_by_power(backend, own, scale, 1)[0] for scale in cleared.scales]
        return (yield from _over_scales(own, tops, scales))


def _over_scales(backend: Backend, tops: list[Polynomial], scales: list[Polynomial]) -> Steps:
    """Return the polynomials divided by the product of the scales, in lowest terms."""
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
            shared = rest
            known.append(rest)
        results.append(Ratio(backend, top, shared))
    return results


def _by_power(wide: Backend, own: Backend, whole: Polynomial, count: int) -> list[Polynomial]:
    """Return the first coefficients of a polynomial in the spare variable."""
    exponents, coefficients = wide.terms(whole)
    rest = Sparse(exponents[:, :-1], coefficients)
    powers = exponents[:, -1]
    return [own.polynomial(rest.chosen(np.flatnonzero(powers == k).tolist())) for k in range(count)]
