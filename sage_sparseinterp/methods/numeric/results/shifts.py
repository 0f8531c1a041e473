"""The shift under which a fitted fraction has the fewest terms (Kaltofen and Yang, Remark 2.8).

The coefficients of f(x + s) are derivatives of f at s, so a good shift is a root of one. Each root
is judged by how many coefficients it brings within their standard errors of zero.
"""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from ....algebra.numbers import Numbers
from ....algebra.rings import Sparse, Target, exponent_tuple
from ....aliases import Array, Pair, Polynomial, Scalar
from ....errors import RunError
from ....plots import Fitted
from ..check.scales import power_of_two
from ..fit.equations import Data, Equations
from ..fit.noise import Noise, significance
from ..fit.reweighting import best_fit
from ..fit.support import Support
from ..output import DOUBLE_BITS

# Each of Newton's steps doubles the digits, so these reach any ring's.
_NEWTON_STEPS = 12
# Each trial shift costs the cube of the terms.
_MOST_TERMS = 600
# Roots are taken of so many coefficients below the highest powers, whose degrees are the least.
_PROPOSERS = 40
# The rounding in a shifted coefficient, relative to the sum of the moduli of its parts.
_ROUNDING = 1e-14
# A coefficient whose error is this share of the largest coefficient is not known to be zero.
_VAGUE = 1e-2


class _Shifted(NamedTuple):
    """Coefficients on all the terms that a shift may bring, and their covariance."""

    coefficients: Array
    covariance: Array

    @property
    def errors(self) -> Array:
        return np.sqrt(np.abs(self.covariance.diagonal()))


def closure(sides: list[Array]) -> Support:
    """Return all monomials that divide one of these."""
    if max(np.prod(exponents + 1.0, axis=1).max(initial=0) for exponents in sides) <= _MOST_TERMS:

        def divisors(row: list[int]) -> Iterator[tuple[int, ...]]:
            return product(*(range(k + 1) for k in row))

        rows = ([d for row in exponents.tolist() for d in divisors(row)] for exponents in sides)
        support = Support.of(*(np.unique(own, axis=0) for own in rows))
        if support.size <= _MOST_TERMS:
            return support
    raise RunError(
        f"over an inexact ring, a shift may bring at most {_MOST_TERMS} terms: use an exact ring"
    )


class ShiftSearch:
    def __init__(self, support: Support, data: Data, *, real: bool) -> None:
        self._support = support
        self._real = real
        fit = best_fit(Equations(support, data, real=real))
        self._now = _Shifted(fit.coefficients, fit.covariance * fit.tolerance**2)

    def _matrix(self, variable: int, step: complex) -> Array:
        exponents = self._support.exponents
        below = self._support.below
        others = np.delete(exponents, variable, axis=1)
        powers = exponents[:, variable]
        related = (others[:, None] == others).all(axis=2) & (below[:, None] == below)
        return related * comb(powers, powers[:, None]) * step ** (powers - powers[:, None]).clip(0)

    def _moved(self, variable: int, step: complex, root_of: int) -> _Shifted:
        """The step is the root of one coefficient, and so as uncertain as that is."""
        matrix = self._matrix(variable, step)
        slopes = self._slopes(variable)
        coefficients = matrix @ self._now.coefficients
        change = slopes @ coefficients
        matrix = matrix - np.outer(change / change[root_of], matrix[root_of])
        rounding = (_ROUNDING * np.abs(matrix) @ np.abs(self._now.coefficients)) ** 2
        coefficients[root_of] = 0
        return _Shifted(
            coefficients, matrix @ self._now.covariance @ matrix.conj().T + np.diag(rounding)
        )

    def _slopes(self, variable: int) -> Array:
        """Return the matrix of the derivative."""
        powers = self._support.exponents[:, variable]
        return self._matrix(variable, 1) * (powers == powers[:, None] + 1)

    def _proposals(self, variable: int) -> Iterator[tuple[complex, int]]:
        unit = self._matrix(variable, 1)
        powers = self._support.exponents[:, variable]
        count = _PROPOSERS + int((powers == powers.max()).sum())
        for row in np.argsort(-powers, kind="stable")[:count].tolist():
            terms = np.flatnonzero(unit[row])
            derivative = (unit[row] * self._now.coefficients)[terms[np.argsort(-powers[terms])]]
            for root in np.roots(derivative.real if self._real else derivative).tolist():
                if not (self._real and root.imag):
                    yield root, row

    @staticmethod
    def _present(shifted: _Shifted) -> Array:
        return np.abs(shifted.coefficients) > significance(len(shifted.errors)) * shifted.errors

    def _cost(self, shifted: _Shifted) -> float:
        """Near a multiple root the step is so uncertain that anything may be zero; that is no
        gain."""
        vague = shifted.errors > _VAGUE * np.abs(shifted.coefficients).max()
        return float((self._present(shifted) | vague).sum() + np.tanh(shifted.errors.max()) / 2)

    def run(self) -> tuple[Array, Support]:
        """Return the shift, and the terms that it leaves."""
        shift = np.zeros(self._support.exponents.shape[1], complex)
        improved = True
        while improved:
            improved = False
            for variable in range(len(shift)):
                trials = (
                    (self._moved(variable, step, row), step)
                    for step, row in self._proposals(variable)
                )
                sound = (trial for trial in trials if np.isfinite(trial[0].covariance).all())
                best, step = min(
                    sound, key=lambda trial: self._cost(trial[0]), default=(self._now, 0)
                )
                if int(self._cost(best)) < int(self._cost(self._now)):
                    self._now = best
                    shift[variable] = shift[variable] + step
                    improved = True
        return shift, self._support[self._present(self._now)]


def shifted(sides: Pair, fitted: Fitted, noise: Noise, target: Target) -> tuple[list[Scalar], Pair]:
    """Return a shift s and the sides of f(x + s), without the terms that are within the noise of
    zero."""
    ring = target.polynomials
    numbers = Numbers(target.field)
    variables = target.variables
    if not sides[0]:
        return [ring.base_ring().zero()] * variables, sides
    points = fitted.points[fitted.good]
    values = fitted.values[fitted.good]
    scales = power_of_two(np.median(np.log(np.abs(points)), axis=0))
    every = closure([exponents for exponents, _ in fitted.sides])
    rough, support = ShiftSearch(
        every, Data(points / scales, values, noise), real=numbers.is_real
    ).run()
    shift = [numbers.coefficient(numbers.ball(z)) for z in (rough * scales).tolist()]
    kept = [set(map(tuple, side.tolist())) for side in support.sides]

    def terms(polynomials: Iterable[Polynomial]) -> dict[tuple[int, tuple[int, ...]], Scalar]:
        moved = (ring(side(*(x + s for x, s in zip(ring.gens(), shift)))) for side in polynomials)
        return {
            (k, exponent_tuple(e)): c
            for k, side in enumerate(moved)
            for e, c in side.dict().items()
        }

    # Newton's steps on the vanishing terms bring the shift to the precision of the ring.
    steps = _NEWTON_STEPS if numbers.bits > DOUBLE_BITS else 0
    for variable in np.flatnonzero(rough).tolist() * steps:
        now = terms(sides)
        slopes = terms(side.derivative(ring.gen(variable)) for side in sides)
        gone = [key for key in slopes if key[1] not in kept[key[0]]]
        key = max(gone, key=lambda key: abs(slopes[key]), default=None)
        if key:
            shift[variable] -= now.get(key, 0) / slopes[key]
    found = terms(sides)
    top, bottom = (
        target.polynomial(Sparse(np.array(rows), [found.get((k, row), 0) for row in rows]))
        for k, rows in enumerate(map(sorted, kept))
    )
    lead = bottom.lc()
    return shift, (top * ~lead, bottom * ~lead)
