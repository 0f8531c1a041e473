"""Weighted least squares for the coefficients of a fraction, with outliers and terms to choose."""

from __future__ import annotations

from dataclasses import dataclass
from math import lgamma, log
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ...aliases import Degrees
from ...kernels.field import Array
from .blas import one_thread

#: A residual of more standard deviations is an outlier, and a coefficient of fewer is zero.
SIGNIFICANT = 4.0
# Near a zero of the box its error is hardly relative: it is at least this share of the usual one.
_LEAST_SHARE = 0.02
# A fit whose residuals stay this large is not worth polishing.
_HOPELESS = 0.3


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
            / _deviations(
                equations, self.support.below, self.coefficients, noise.floor / tolerance
            )[:, None]
        )
        return np.abs(rows @ self.coefficients), tolerance * np.sqrt(
            1 + _leverages(rows, self.covariance)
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
        spread = 1 + _leverages(gradient[None], self.covariance)[0]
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


def _deviations(equations: Array, below: Array, coefficients: Array, floor: float) -> Array:
    """Return the deviation of each equation at a relative noise of 1."""
    sides = equations @ np.column_stack([coefficients * ~below, coefficients * below])
    mass = np.abs(equations) ** 2 @ np.abs(coefficients) ** 2
    return np.sqrt(
        (np.abs(sides) ** 2).mean(axis=1) + max(_LEAST_SHARE, floor) ** 2 * mass + 1e-300
    )


def _leverages(rows: Array, covariance: Array) -> Array:
    return np.abs(((rows @ covariance) * rows.conj()).sum(axis=1))


def least_squares(rows: Array, anchor: int, real: bool = False) -> tuple[Array, Array]:
    """Return the vector with 1 at ``anchor`` that the rows map closest to 0, and its covariance."""
    rows = np.concatenate([rows.real, rows.imag]) if real else rows
    size, free = rows.shape[1], np.arange(rows.shape[1]) != anchor
    norms = np.linalg.norm(rows, axis=0)[free] + 1e-300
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


class Polisher:
    """Improves a rough fit until its terms, its outliers and its scale agree with one another.

    Reweighting each equation by its own deviation makes this the structured total least norm
    solution, to first order in the noise.
    """

    _ROUNDS = 12

    def __init__(
        self, candidates: Support, points: Array, values: Array, noise: Noise, real: bool = False
    ) -> None:
        self.candidates, self.noise, self._real = candidates, noise, real
        self.equations = candidates.equations(points, values)

    @one_thread
    def plain_solution(self, good: Array | slice = slice(None), robust: bool = False) -> Array:
        """Return the last singular vector of the equations; ``robust`` weights outliers down."""
        rows = self.equations[good]
        sizes = np.median(np.abs(rows), axis=0) + 1e-300
        rows = rows / sizes / np.linalg.norm(rows / sizes, axis=1, keepdims=True)
        rows = np.nan_to_num(np.vstack([rows.real, rows.imag]) if self._real else rows)
        weights = np.ones((len(rows), 1))
        for _ in range(self._ROUNDS if robust else 1):
            vector = np.linalg.svd(rows * weights, len(rows) < len(sizes))[2][-1].conj()
            residuals = np.abs(rows @ vector)[:, None]
            weights = 1 / (residuals + np.median(residuals) + 1e-15)
        return vector / sizes + 0j

    @one_thread
    def polish(
        self, coefficients: Array, good: Array | None = None, select: bool = True
    ) -> Fit | None:
        """Start from coefficients for all the candidates; with ``select`` terms come and go."""
        terms = np.flatnonzero(coefficients if select else self.candidates.below | True)
        noise = self.noise
        coefficients = coefficients[terms]
        scale = float(np.median(self._residuals(terms, coefficients, 1e-3)[1]))
        if good is None:
            good = self._residuals(terms, coefficients, scale)[
                1
            ] <= 1.5 * SIGNIFICANT * noise.tolerance(scale)
        fit = None
        for step in range(self._ROUNDS + len(coefficients)):
            if good.sum() < max(len(terms) - 1, 1) or not self.candidates.below[terms].any():
                return None
            rows, _ = self._residuals(terms, coefficients, scale)
            anchor = int(np.argmax(np.abs(coefficients) * np.linalg.norm(rows[good], axis=0)))
            # The weights must be those of coefficients with 1 at the anchor, as the new ones have.
            rows = rows * abs(coefficients[anchor])
            coefficients, covariance = least_squares(rows[good], anchor, self._real)
            before, (rows, residuals) = scale, self._residuals(terms, coefficients, scale)
            freedom = good.sum() - (len(terms) - 1) / (1 + (self._real and noise.is_complex))
            scale = float(np.sqrt((residuals[good] ** 2).sum() / max(freedom, 1)))
            fit = Fit(self.candidates[terms], coefficients, covariance, good, scale)
            if step > 2 and scale > _HOPELESS:
                return None
            judged = self._judge(fit, rows, residuals)
            kept = self._significant(fit) if select else coefficients == coefficients
            if (judged != good).any() or not kept.all():
                good, terms, coefficients = judged, terms[kept], coefficients[kept]
            elif select and (new := self._best_addition(fit, terms, rows)) is not None:
                terms, coefficients = np.append(terms, new), np.append(coefficients, 0)
            elif noise.tolerance(scale) > 0.7 * noise.tolerance(before):
                return fit
        return fit

    def _residuals(self, terms: Array, coefficients: Array, scale: float) -> tuple[Array, Array]:
        equations, floor = self.equations[:, terms], self.noise.floor / self.noise.tolerance(scale)
        rows = (
            equations
            / _deviations(equations, self.candidates.below[terms], coefficients, floor)[:, None]
        )
        return rows, np.abs(rows @ coefficients)

    def _judge(self, fit: Fit, rows: Array, residuals: Array) -> Array:
        """Return which probes are good, each judged by the fit that leaves it out."""
        leverages = _leverages(rows, fit.covariance)
        spread = np.sqrt(
            np.where(fit.good, np.clip(1 - leverages, 0.01, 1), 1 + np.minimum(leverages, 25))
        )
        studentised = residuals / spread
        robust = min(fit.scale, 1.5 * float(np.median(studentised[fit.good])))
        tolerance = self.noise.tolerance(robust if self.noise.level is not None else fit.scale)
        good = studentised <= SIGNIFICANT * tolerance
        worst = np.where(fit.good, studentised, 0)
        # One outlier spoils the residuals of the others, so only the worst go at once.
        good |= fit.good & (studentised < 0.6 * worst.max())
        # Spare terms can swallow an outlier, with a root on both sides at its point.
        mass = np.sqrt(np.abs(rows) ** 2 @ np.abs(fit.coefficients) ** 2)
        sides = np.abs(rows @ (fit.coefficients * fit.support.below))
        return good & ~(
            fit.good & (leverages > 0.98) & (sides < 30 * tolerance * mass) & (tolerance < 3e-3)
        )

    def _significant(self, fit: Fit) -> Array:
        """Return which terms stay."""
        errors, sizes = fit.errors(self.noise), np.abs(fit.coefficients)
        weak = sizes < SIGNIFICANT * errors
        if not weak.any():
            return ~weak
        deviations = np.sqrt(np.abs(fit.covariance.diagonal())) + 1e-300
        alone = (
            np.abs(fit.covariance / np.outer(deviations, deviations))[np.ix_(weak, weak)].sum(
                axis=1
            )
            < 2
        )
        kept = np.ones(len(weak), bool)
        kept[np.flatnonzero(weak)[alone]] = False
        if not alone.all():
            # Terms that stand in for one another mean a common factor, which holds the highest.
            tangled = np.flatnonzero(weak)[~alone]
            small = tangled[errors[tangled] < 0.01 * sizes.max()]
            if len(small) == len(tangled):
                kept[
                    tangled[
                        sizes[tangled] / errors[tangled]
                        <= np.median(sizes[tangled] / errors[tangled])
                    ]
                ] = False
            else:
                kept[tangled[np.abs(fit.support.exponents[tangled]).sum(axis=1).argmax()]] = False
        return kept

    def _best_addition(self, fit: Fit, terms: Array, rows: Array) -> int | None:
        """Return the candidate that would explain most of the residuals, if that is significant."""
        others = np.setdiff1d(np.arange(self.candidates.size), terms)
        freedom = int(fit.good.sum()) - len(terms)
        if not len(others) or freedom < 3 or fit.scale <= self.noise.floor:
            return None
        floor = self.noise.floor / self.noise.tolerance(fit.scale)
        deviations = _deviations(
            self.equations[:, terms], fit.support.below, fit.coefficients, floor
        )
        columns = (self.equations[:, others] / deviations[:, None])[fit.good]
        basis = np.linalg.qr(rows[fit.good][:, fit.covariance.diagonal() != 0])[0]
        columns -= basis @ (basis.conj().T @ columns)
        residuals = rows[fit.good] @ fit.coefficients
        gains = np.abs(residuals.conj() @ columns) ** 2 / (
            np.linalg.norm(columns, axis=0) ** 2 + 1e-300
        )
        left = max(np.linalg.norm(residuals) ** 2 - gains.max(), 0) / freedom
        threshold = (SIGNIFICANT**2 + 2 * log(len(others))) * (1 + 8 / freedom)
        return (
            int(others[gains.argmax()])
            if gains.max() > threshold * self.noise.tolerance(left**0.5) ** 2
            else None
        )
