"""Terms, noise and a fit to them: what all the numerical methods speak of."""

from __future__ import annotations

from dataclasses import dataclass
from math import lgamma, log
from typing import Any, NamedTuple

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from scipy.linalg import solve_triangular

from ...aliases import Degrees, SageMatrix
from ...kernels.field import Array

#: Added to a size before it divides, or its logarithm is taken. It is near the least double, so it
#: changes only a size that is zero.
TINY = 1e-300
#: A residual of more standard deviations is an outlier, and a coefficient of fewer is zero.
SIGNIFICANT = 4.0
# Near a zero of the box its error is hardly relative: it is at least this share of the usual one.
_LEAST_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Support:
    """Monomials as rows of exponents, each in the numerator or, if ``below``, the denominator."""

    exponents: Array
    below: Array

    @classmethod
    def of(cls, top: Array, bottom: Array) -> Support:
        return cls(np.concatenate([top, bottom]), np.arange(len(top) + len(bottom)) >= len(top))

    def __getitem__(self, index: Array) -> Support:
        return Support(self.exponents[index], self.below[index])

    @property
    def size(self) -> int:
        return len(self.below)

    @property
    def degrees(self) -> Degrees:
        top, bottom = (
            int(self.exponents[side].sum(axis=1).max(initial=0))
            for side in (~self.below, self.below)
        )
        return top, bottom

    @property
    def span(self) -> int:
        """The ranges of the exponents, added up over both sides and all variables."""
        sides = (self.exponents[side] for side in (self.below, ~self.below) if side.any())
        return sum(int(np.ptp(side, axis=0).sum()) for side in sides)

    def as_matrices(self) -> tuple[SageMatrix, ...]:
        """Return the exponents of each side, for the report."""
        return tuple(
            matrix(ZZ, self.exponents[side].tolist()) for side in (~self.below, self.below)
        )

    def monomials(self, points: Array) -> Array:
        result = np.ones((len(points), self.size), complex)
        for variable in np.flatnonzero(self.exponents.any(axis=0)):
            distinct, index = np.unique(self.exponents[:, variable], return_inverse=True)
            result *= (points[:, variable, None] ** distinct)[:, index]
        return result

    def equations(self, points: Array, values: Array) -> Array:
        """Return a row for each probe, which times the coefficients is N - value * D."""
        return self.monomials(points) * np.where(self.below, -values[:, None], 1)


class Found(NamedTuple):
    """What an algorithm finds: the terms, and perhaps rough coefficients for them."""

    support: Support
    coefficients: Array | None = None


class Noise(NamedTuple):
    """What is known of the errors in the values."""

    #: The relative size of an error, or None if it is to be estimated.
    level: float | None
    #: What rounding alone may cause.
    floor: float
    #: The share of outliers.
    rate: float
    is_complex: bool

    def tolerance(self, estimate: float) -> float:
        """Return the standard deviation by which a residual is judged."""
        return max(estimate, self.level or 0, self.floor)

    def most_outliers(self, count: int) -> float:
        rate = max(self.rate, 0.01)
        return min(count * rate + 3.5 * (count * rate) ** 0.5 + 0.5, (count - 1) / 2)


@dataclass
class Fit:
    support: Support
    coefficients: Array
    #: The covariance of the coefficients at a noise of 1; one of them is fixed.
    covariance: Array
    #: Which probes were used.
    good: Array
    #: The relative size of their residuals.
    scale: float

    def errors(self, noise: Noise) -> Array:
        return noise.tolerance(self.scale) * np.sqrt(np.abs(self.covariance.diagonal()))

    def misfits(self, points: Array, values: Array, noise: Noise) -> tuple[Array, Array]:
        """Return the relative residuals at fresh probes, and the deviations to expect of them."""
        tolerance, equations = noise.tolerance(self.scale), self.support.equations(points, values)
        rows = (
            equations
            / deviations_of(
                equations, self.support.below, self.coefficients, noise.floor / tolerance
            )[:, None]
        )
        return np.abs(rows @ self.coefficients), tolerance * np.sqrt(
            1 + leverages_of(rows, self.covariance)
        )

    def logarithm(self, logs: Array, noise: Noise) -> tuple[complex, float]:
        """Return the logarithm of the value and its deviation, given those of a point of any
        size."""
        powers, total, gradient = (
            self.support.exponents @ logs,
            0j,
            np.zeros(self.support.size, complex),
        )
        for side, sign in ((~self.support.below, 1), (self.support.below, -1)):
            largest = (powers[side].real + np.log(np.abs(self.coefficients[side]))).max()
            monomials = np.exp(powers[side] - largest)
            value = monomials @ self.coefficients[side]
            total, gradient[side] = (
                total + sign * (largest + np.log(value)),
                sign * monomials / value,
            )
        spread = 1 + leverages_of(gradient[None], self.covariance)[0]
        return total, noise.tolerance(self.scale) * float(np.sqrt(spread))

    def marked_residuals(
        self, points: Array, values: Array, noise: Noise, others: list[tuple[float, bool]]
    ) -> list[tuple[float, bool]]:
        """Return each fitted probe's residual and verdict: the worse of these and others."""
        own = list(zip(self.misfits(points, values, noise)[0].tolist(), self.good.tolist()))
        return list(map(max, own, others or own))

    def is_plausible(self, noise: Noise) -> bool:
        """Tell whether the residuals and the outliers are within what the noise allows."""
        limit = 0.05 if noise.level is None else 2 * noise.tolerance(0)
        return self.scale <= limit and (~self.good).sum() <= noise.most_outliers(len(self.good))

    def is_convincing(self, candidates: int, noise: Noise) -> bool:
        """Tell whether, too, such a fit is unlikely among all choices of terms and outliers."""
        count, good, terms = len(self.good), int(self.good.sum()), self.support.size
        choices = _log_binomial(candidates, terms) + _log_binomial(count, count - good) + 5
        evidence = -(1 + noise.is_complex) * log(min(3 * noise.tolerance(self.scale), 0.6))
        return self.is_plausible(noise) and good - terms >= choices / evidence + (count - good) / 2


def _log_binomial(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def deviations_of(equations: Array, below: Array, coefficients: Array, floor: float) -> Array:
    """Return the deviation of each equation at a relative noise of 1."""
    sides = equations @ np.column_stack([coefficients * ~below, coefficients * below])
    mass = np.abs(equations) ** 2 @ np.abs(coefficients) ** 2
    return np.sqrt((np.abs(sides) ** 2).mean(axis=1) + max(_LEAST_SHARE, floor) ** 2 * mass + TINY)


def leverages_of(rows: Array, covariance: Array) -> Array:
    return np.abs(((rows @ covariance) * rows.conj()).sum(axis=1))


def least_squares(rows: Array, anchor: int, real: bool = False) -> tuple[Array, Array]:
    """Return the vector with 1 at ``anchor`` that the rows map closest to 0, and its covariance."""
    rows = np.concatenate([rows.real, rows.imag]) if real else rows
    size, free = rows.shape[1], np.arange(rows.shape[1]) != anchor
    norms = np.linalg.norm(rows, axis=0)[free] + TINY
    # The ridge only keeps the triangle regular, where terms are redundant.
    ridge = 1e-15 * np.eye(size - 1, size)
    triangle: Any = np.linalg.qr(
        np.vstack([np.column_stack([rows[:, free] / norms, -rows[:, anchor]]), ridge]), "r"
    )
    solution, covariance = np.ones(size, complex), np.zeros((size, size), complex)
    if size > 1:
        inverse = solve_triangular(triangle[: size - 1, :-1], np.eye(size - 1), check_finite=False)
        solution[free] = (
            solve_triangular(
                triangle[: size - 1, :-1], triangle[: size - 1, -1], check_finite=False
            )
            / norms
        )
        covariance[np.ix_(free, free)] = inverse @ inverse.conj().T / np.outer(norms, norms)
    return solution, covariance
