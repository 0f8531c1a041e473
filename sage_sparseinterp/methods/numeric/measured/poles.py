"""Samples in one variable as a polynomial and simple poles, a basis that stays well conditioned.

The poles come from the AAA algorithm of Nakatsukasa, Sète and Trefethen (2018), which interpolates.
If there is noise, they are then moved to the least sum of squares, by variable projection, and
those that only fit the noise are dropped. Several outputs share their poles.
"""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals, qr, solve_triangular

from ....aliases import Array, Mask
from ....runtime.blas import one_thread
from ..fit.descent import descended
from ..fit.noise import TINY
from .thresholds import MEASURED


class PoleFit(NamedTuple):
    poles: Array
    #: A column for each output: the residues, and then the polynomial from its constant on.
    coefficients: Array
    residuals: Array
    #: The sum of their squares; and for each row of coefficients, what it would rise by without it.
    total: float
    worth: Array

    @property
    def terms(self) -> int:
        """How many terms the polynomial has."""
        return len(self.coefficients) - len(self.poles)


def are_among(poles: Array, points: Array) -> Mask:
    """Tell for each pole whether it lies between the two samples that are nearest to it."""
    distinct = np.unique(points)
    if len(distinct) < 2:
        return np.zeros(len(poles), bool)
    distances = np.abs(poles[:, None] - distinct)
    nearest = np.argpartition(distances, 1, axis=1)[:, :2]
    way = np.take_along_axis(distances, nearest, axis=1).sum(axis=1)
    return way < MEASURED.detour * np.abs(distinct[nearest[:, 0]] - distinct[nearest[:, 1]])


def with_conjugates(points: Array, values: Array, *, real: bool) -> tuple[Array, Array]:
    """Return samples with the conjugate ones that a ``real`` function has too.

    Arrays without imaginary parts become real, so that the poles come in conjugate pairs.
    """
    if real and points.imag.any():
        points = np.concatenate([points, points.conj()])
        values = np.concatenate([values, values.conj()])
    if not points.imag.any():
        points = points.real
    if not values.imag.any():
        values = values.real
    return points, values


def _is_rough(residuals: Array) -> bool:
    """Tell whether residuals, in the order of their points, look like noise."""
    if len(residuals) < 3:
        return True
    bends = np.abs(np.diff(residuals, 2, axis=0))
    return bool(np.median(bends) >= MEASURED.rough_bends * np.median(np.abs(residuals)))


class PoleFitter:
    """Fits values at points of about unit size; a column of values is an output."""

    def __init__(self, points: Array, values: Array) -> None:
        self._points = points
        self._values = values
        self._size = float(np.abs(values).max())
        self._least = values.size * (MEASURED.aaa_tolerance * self._size / 10) ** 2 + TINY
        #: The penalty of one unknown, twice that of Schwarz's criterion.
        self._penalty = 2 * log(values.size)

    def _score(self, total: float, poles: int, terms: int) -> float:
        unknowns = poles + (poles + terms) * self._values.shape[1]
        return self._values.size * log(max(total, self._least)) + self._penalty * unknowns

    def _score_of(self, fit: PoleFit) -> float:
        score = self._score(fit.total, len(fit.poles), fit.terms)
        among = are_among(fit.poles, self._points).sum()
        return score + self._values.size * log(MEASURED.pole_gain) * among

    @one_thread
    def best(self, most_poles: int, excess: int | None) -> PoleFit:
        """Return the fit of the best score. ``excess`` bounds the degree of the polynomial."""
        most_terms = (MEASURED.polynomial_degree if excess is None else max(excess, -1)) + 1
        most_terms = min(most_terms, len(self._points) // 2)
        most_poles = min(most_poles, max((len(self._points) - 3) // 2, 0))
        poles = self._by_aaa(most_poles)
        fit = self._descended(self._with_poles(poles, most_terms))
        return self._pruned(fit)

    def _by_aaa(self, most_poles: int) -> Array:
        """Return the poles at the step of AAA that has the best score."""
        best = (np.inf, np.zeros(0, np.int64), np.zeros(0))
        order = np.lexsort([self._points.real, self._points.imag])
        idle = 0
        for support, weights, residuals in self._aaa_steps():
            degree = len(support) - 1
            score = self._score(float(np.linalg.norm(residuals) ** 2), degree, 1)
            # Among many like peaks the first poles gain little, and leave a smooth rest.
            if _is_rough(residuals[order]):
                idle += 1
            if score < best[0]:
                best = score, support, weights
                idle = 0
            is_exact = np.abs(residuals).max() <= MEASURED.aaa_tolerance * self._size
            if is_exact or degree >= most_poles or idle >= MEASURED.aaa_idle_steps:
                break
        _, support, weights = best
        # The poles are the finite eigenvalues of the paper's arrowhead pencil (3.11).
        kind = np.result_type(weights, self._points)
        arrow = np.diag(np.append(0, self._points[support])).astype(kind)
        arrow[0, 1:] = weights
        arrow[1:, 0] = 1
        poles = eigvals(arrow, np.diag([0, *np.ones(len(support))]))
        poles = poles[np.isfinite(poles)]
        return poles[~np.isin(poles, self._points)][: len(support) - 1]

    def _aaa_steps(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the support points, the weights, and the residuals, after each step."""
        points = self._points
        values = self._values
        support: list[int] = []
        residuals = values - values.mean(axis=0)
        while True:
            support.append(int(np.linalg.norm(residuals, axis=1).argmax()))
            others = ~np.isin(points, points[support])
            cauchy = 1 / (points[others, None] - points[support])
            loewner = np.vstack([(y[others, None] - y[support]) * cauchy for y in values.T])
            triangle = qr(loewner, mode="raw", check_finite=False)[1]
            weights = np.linalg.svd(triangle)[2][-1].conj()
            fitted = cauchy @ (weights[:, None] * values[support]) / (cauchy @ weights)[:, None]
            residuals = np.zeros(values.shape, fitted.dtype)
            residuals[others] = np.nan_to_num(values[others] - fitted)
            yield np.array(support), weights, residuals

    def _columns(self, poles: Array, terms: int) -> Array:
        powers = self._points[:, None] ** np.arange(terms)
        return np.hstack([1 / (self._points[:, None] - poles), powers])

    def _with_poles(self, poles: Array, terms: int) -> PoleFit:
        """Return the least squares for fixed poles."""
        columns = self._columns(poles, terms)
        count = columns.shape[1]
        norms = np.linalg.norm(columns, axis=0)
        if not (count and np.isfinite(norms).all()):
            total = np.inf if count else float(np.linalg.norm(self._values) ** 2)
            nothing = np.zeros((count, self._values.shape[1]))
            return PoleFit(poles, nothing, self._values, total, np.zeros(count))
        both = qr(np.hstack([columns / norms, self._values]), mode="raw", check_finite=False)[1]
        triangle = both[:count, :count] + TINY * np.eye(count)
        scaled = solve_triangular(triangle, both[:count, count:], check_finite=False)
        inverse = solve_triangular(triangle, np.eye(count), check_finite=False)
        worth = np.linalg.norm(scaled, axis=1) ** 2 / np.linalg.norm(inverse, axis=1) ** 2
        coefficients = scaled / norms[:, None]
        residuals = self._values - columns @ coefficients
        total = float(np.nan_to_num(np.linalg.norm(residuals) ** 2, nan=np.inf, posinf=np.inf))
        return PoleFit(poles, coefficients, residuals, total, worth)

    def _descended(self, fit: PoleFit) -> PoleFit:
        """Move the poles to the least sum, with Kaufman's Jacobian."""

        def linearised(fit: PoleFit) -> tuple[Array, Array]:
            count = len(fit.poles)
            columns = self._columns(fit.poles, fit.terms)
            space = qr(columns, mode="economic", check_finite=False)[0]
            slopes = columns[:, :count] ** 2
            slopes -= space @ (space.conj().T @ slopes)
            blocks = [slopes * residues for residues in fit.coefficients[:count].T]
            return np.vstack(blocks), fit.residuals.T.ravel()

        def moved(fit: PoleFit, step: Array) -> PoleFit:
            return self._with_poles(fit.poles + step, fit.terms)

        if not len(fit.poles):
            return fit
        floor = self._values.size * (MEASURED.aaa_tolerance * self._size) ** 2
        return descended(
            fit, linearised, moved, has_scale=False, converged=MEASURED.poles_converged, floor=floor
        )

    def _pruned(self, fit: PoleFit) -> PoleFit:
        """Drop the polynomial's highest terms, and poles, for as long as the score gains."""
        while True:
            smaller = (self._descended(trial) for trial in self._smaller(fit))
            score = self._score_of(fit)
            better = next((trial for trial in smaller if self._score_of(trial) < score), None)
            if better is None:
                return fit
            fit = better

    def _smaller(self, fit: PoleFit) -> Iterator[PoleFit]:
        """Yield the fit without one doubtful part after another."""
        count = len(fit.poles)
        unit = max(fit.total, self._least) * self._penalty / self._values.size
        among = np.flatnonzero(are_among(fit.poles, self._points))
        idle = np.flatnonzero(fit.worth[:count] < unit)
        weakest = fit.worth[:count].argsort()
        doubtful = weakest[fit.worth[weakest] < MEASURED.doubtful_penalties * unit]
        choices = [idle, among[fit.worth[among].argsort()[:1]], doubtful[:1], doubtful[:2]]
        for dropped in dict.fromkeys(tuple(choice.tolist()) for choice in choices if len(choice)):
            yield self._with_poles(np.delete(fit.poles, dropped), fit.terms)
        if fit.terms and fit.worth[-1] < MEASURED.doubtful_penalties * unit:
            yield self._with_poles(fit.poles, fit.terms - 1)
