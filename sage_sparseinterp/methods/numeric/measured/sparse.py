"""The few terms that explain samples with relative errors.

The samples are all there is, so instead of adding probes the search raises the degree.
"""

from dataclasses import replace
from math import comb
from typing import NamedTuple

import numpy as np

from ....aliases import Array, Degrees
from ..fit.descent import descended
from ..fit.equations import Data, Equations
from ..fit.fits import Fit
from ..fit.noise import CLEAN, TINY
from ..fit.support import Found, Support
from ..sparse.final import final_fit
from ..sparse.polishing import polish_plainly
from ..sparse.selection import select
from ..sparse.thresholds import SPARSE
from .thresholds import MEASURED


def some_of(count: int, most: int) -> Array:
    """Return at most so many of the indices, at random but the same on every call."""
    return np.random.default_rng(0).permutation(count)[:most]


def sparse_fit(data: Data, bounds: Degrees | None, *, real: bool, limit: int) -> Fit | None:
    """Return a plausible fit of at most the degree ``limit``, if selection finds one."""
    fit = _selected(data, bounds, real=real, limit=limit)
    if fit is None:
        return None
    fit = replace(fit, scale=max(fit.scale, _true_scale(fit, data[fit.good])))
    return fit if fit.scale < CLEAN or fit.is_plausible() else None


def _true_scale(fit: Fit, data: Data) -> float:
    """Return the size of the fraction's relative errors, which cancellation does not excuse."""
    values = np.divide(*fit.support.values(data.points, fit.coefficients))
    sizes = abs(data.values)
    least = MEASURED.small_share * np.quantile(sizes, MEASURED.small_quantile) + TINY
    misses = np.abs(values - data.values) / np.hypot(sizes, least)
    return float(np.linalg.norm(misses) / max(len(data) - fit.support.size + 1, 1) ** 0.5)


def _selected(data: Data, bounds: Degrees | None, *, real: bool, limit: int) -> Fit | None:
    """Try rising degrees. With no noise given, the fit must be much better than all before it."""
    variables = data.points.shape[1]
    noise = data.noise
    best = None
    some = data[some_of(len(data), MEASURED.most_selecting)]
    highest = min(max(bounds or [SPARSE.degree_limit]), limit)
    degree = 0
    while comb(variables + degree, degree) <= MEASURED.most_candidates:
        candidates = Support.dense(variables, (degree, degree), bounds)
        # In several variables a fraction often has no constant term.
        pivot_degree = 1 if variables > 1 else 0
        lowest = np.flatnonzero(candidates.exponents.sum(axis=1) <= pivot_degree)
        pivots = sorted(lowest.tolist(), key=lambda k: not candidates.below[k])[: MEASURED.pivots]
        learn_on = max(MEASURED.learnt_a_candidate * candidates.size, MEASURED.fewest_learnt)
        every = np.ones(len(some), bool)
        rough = select(candidates, pivots, some, plain_on=every, learn_on=learn_on)
        fit = None
        if rough:
            fit = final_fit(Found(rough.support, rough.coefficients), data, real=real)
        if fit:
            if noise.level is not None or fit.scale < MEASURED.exact_floors * noise.floor:
                return fit
            if best is None or fit.scale < best.scale / MEASURED.higher_degree_gain:
                best = fit
                highest = min(highest, degree_to_rule_out(degree))
        if degree >= highest or (not bounds and degree > len(data)):
            break
        # High degrees are dear, so from 8 on some are skipped.
        degree = min(degree + 1 + degree // 8, highest)
    if best is None and bounds and not noise.rate:
        # The bounds say that these samples are enough, with next to none to spare.
        candidates = Support.dense(variables, bounds)
        if candidates.size - 1 <= len(data) <= candidates.size + 3:
            fit = polish_plainly(Equations(candidates, data, real=real), select=False)
            return fit if fit and fit.is_plausible() else None
    return best


def degree_to_rule_out(degree: int) -> int:
    """Return how far to look for a formula that a fit of this degree may only approximate."""
    return 2 * degree + 4


class _Coefficients(NamedTuple):
    coefficients: Array
    #: The values of the fraction at the samples, and the sum of the squares of their errors.
    fitted: Array
    total: float


def unless_relative(fit: Fit, data: Data, *, real: bool, is_bounded: bool) -> Fit:
    """Return the least sum of squares on these terms, unless the errors are plainly relative.

    Whoever gives a bound on the degrees expects the least squares, so that takes more evidence.
    """
    monomials = fit.support.monomials(data.points)
    below = fit.support.below
    values = data.values

    def state_of(coefficients: Array) -> _Coefficients:
        fitted = monomials @ (coefficients * ~below) / (monomials @ (coefficients * below))
        return _Coefficients(coefficients, fitted, float(np.linalg.norm(fitted - values) ** 2))

    def linearised(state: _Coefficients) -> tuple[Array, Array]:
        bottom = monomials @ (state.coefficients * below)
        slopes = monomials * np.where(below, -state.fitted[:, None], 1) / bottom[:, None]
        system = np.column_stack([slopes * state.coefficients, values - state.fitted])
        if real:
            system = np.concatenate([system.real, system.imag])
        return system[:, :-1], system[:, -1]

    def moved(state: _Coefficients, step: Array) -> _Coefficients:
        return state_of(state.coefficients * (1 + step))

    start = state_of(fit.coefficients)
    best = descended(start, linearised, moved, has_scale=True, converged=MEASURED.terms_converged)
    sizes = np.abs(values) + TINY
    typical = np.exp(np.log(sizes).mean())
    relative = np.linalg.norm((start.fitted - values) * typical / sizes) ** 2
    needed = MEASURED.strong_evidence
    if is_bounded:
        needed = max(needed, len(values) * np.log(MEASURED.bounded_gain))
    evidence = len(values) * np.log(best.total / relative)
    return replace(fit, precise=best.coefficients) if evidence < needed else fit
