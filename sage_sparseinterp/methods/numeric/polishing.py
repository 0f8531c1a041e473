"""Weighted least squares for the coefficients of a fraction, with outliers and terms to choose."""

from math import log

import numpy as np

from ...kernels.field import Array
from ...runtime.blas import one_thread
from .fitting import (
    SIGNIFICANT,
    TINY,
    Fit,
    Noise,
    Support,
    deviations_of,
    least_squares,
    leverages_of,
)

# A fit whose residuals stay this large is not worth polishing.
_HOPELESS = 0.3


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
        sizes = np.median(np.abs(rows), axis=0) + TINY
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
            / deviations_of(equations, self.candidates.below[terms], coefficients, floor)[:, None]
        )
        return rows, np.abs(rows @ coefficients)

    def _judge(self, fit: Fit, rows: Array, residuals: Array) -> Array:
        """Return which probes are good, each judged by the fit that leaves it out."""
        leverages = leverages_of(rows, fit.covariance)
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
        deviations = np.sqrt(np.abs(fit.covariance.diagonal())) + TINY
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
        deviations = deviations_of(
            self.equations[:, terms], fit.support.below, fit.coefficients, floor
        )
        columns = (self.equations[:, others] / deviations[:, None])[fit.good]
        basis = np.linalg.qr(rows[fit.good][:, fit.covariance.diagonal() != 0])[0]
        columns -= basis @ (basis.conj().T @ columns)
        residuals = rows[fit.good] @ fit.coefficients
        gains = np.abs(residuals.conj() @ columns) ** 2 / (
            np.linalg.norm(columns, axis=0) ** 2 + TINY
        )
        left = max(np.linalg.norm(residuals) ** 2 - gains.max(), 0) / freedom
        threshold = (SIGNIFICANT**2 + 2 * log(len(others))) * (1 + 8 / freedom)
        return (
            int(others[gains.argmax()])
            if gains.max() > threshold * self.noise.tolerance(left**0.5) ** 2
            else None
        )
