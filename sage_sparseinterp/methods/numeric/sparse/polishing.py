"""From rough coefficients to a fit whose terms, outliers and scale agree with one another.

This is stepwise regression. After each step of least squares, probes that the fit misses are set
aside, terms that may be zero go, and a candidate that would explain the residuals comes in.
"""

import numpy as np

from ....aliases import Array
from ....runtime.blas import one_thread
from ..fit.equations import Equations
from ..fit.fits import Fit, solve
from ..fit.noise import CERTAIN, SIGNIFICANT, TINY, significance
from .thresholds import SPARSE


@one_thread
def polish(
    candidates: Equations, start: Array, good: Array | None = None, *, select: bool = True
) -> Fit | None:
    """Start from coefficients for all the candidates, and from the probes that are ``good``.

    Without ``select`` all the terms stay. Return None if no fit is in sight.
    """
    terms = np.flatnonzero(start) if select else np.arange(len(start))
    coefficients = start[terms]
    noise = candidates.data.noise
    own = candidates[terms]
    fit = None
    rough = own.residuals(coefficients, noise.share(SPARSE.rough_error))
    scale = float(np.median(rough.standardised))
    if good is None:
        misses = own.residuals(coefficients, noise.share(scale)).standardised
        good = misses <= CERTAIN * noise.tolerance(scale)
    for step in range(SPARSE.most_steps + len(terms)):
        own = candidates[terms]
        share = noise.share(scale)
        before = noise.tolerance(scale)
        if good.sum() < max(len(terms) - 1, 1) or not own.support.below.any():
            return None
        weights = 1 / own.residuals(coefficients, share).deviations
        fit = solve(own, coefficients, good, weights, share)
        coefficients = fit.coefficients
        scale = fit.scale
        if step >= SPARSE.hopeless_after and scale > SPARSE.hopeless_scale:
            return None
        rows = own.rough / fit.residuals.deviations[:, None]
        judged = _good_probes(fit, rows)
        kept = _significant_terms(fit) if select else np.ones(len(terms), bool)
        if (judged != good).any() or not kept.all():
            good = judged
            terms = terms[kept]
            coefficients = coefficients[kept]
            continue
        new = _best_addition(fit, rows, candidates, terms) if select else None
        if new is not None:
            terms = np.append(terms, new)
            coefficients = np.append(coefficients, 0)
        elif fit.tolerance > SPARSE.stalled_share * before:
            break
    return fit


def polish_plainly(
    candidates: Equations, good: Array | None = None, *, select: bool = True
) -> Fit | None:
    """Polish the plain solution on the good probes, which by default are all."""
    if good is None:
        good = np.ones(len(candidates.data), bool)
    return polish(candidates, candidates.plain_solution(good), good, select=select)


def _good_probes(fit: Fit, rows: Array) -> Array:
    """Judge each probe by its studentised residual: by the fit that leaves it out."""
    leverages = fit.leverages(rows)
    noise = fit.noise
    spread = np.sqrt(np.abs(np.where(fit.good, (1 - leverages).clip(0), 1 + leverages)))
    spread = spread.clip(SPARSE.narrowest_spread, SPARSE.widest_spread)
    studentised = fit.residuals.standardised / spread
    robust = min(fit.scale, SPARSE.median_to_deviation * float(np.median(studentised[fit.good])))
    if noise.level is None:
        tolerance = fit.tolerance
    else:
        tolerance = noise.tolerance(robust)
    good = studentised <= SIGNIFICANT * tolerance
    is_far_from_worst = studentised < SPARSE.near_worst * studentised[fit.good].max()
    good |= fit.good & is_far_from_worst
    if tolerance < SPARSE.swallowing_noise:
        good &= ~_swallowed(fit, rows, leverages, tolerance)
    return good


def _swallowed(fit: Fit, rows: Array, leverages: Array, tolerance: float) -> Array:
    """Mark the outliers that the fit explains by a root of both sides at their points."""
    sizes = np.linalg.norm(rows * fit.coefficients, axis=1)
    bottoms = np.abs(rows @ (fit.coefficients * fit.support.below))
    vanish = bottoms < SPARSE.swallowing_deviations * tolerance * sizes
    return fit.good & vanish & (leverages > SPARSE.swallowing_leverage)


def _significant_terms(fit: Fit) -> Array:
    """Return which terms stay. Of weak terms that stand in for one another, only some go."""
    errors = fit.errors
    sizes = np.abs(fit.coefficients)
    kept = ~(sizes < SIGNIFICANT * errors)
    if kept.all():
        return kept
    weak = np.flatnonzero(~kept)
    deviations = np.sqrt(np.abs(fit.covariance.diagonal()[weak])) + TINY
    correlations = np.abs(fit.covariance[np.ix_(weak, weak)]) / np.outer(deviations, deviations)
    # A term is tangled if its correlations with the others add up to its own, which is 1.
    tangled = weak[~(correlations.sum(axis=1) < 2)]
    if not len(tangled):
        return kept
    if (errors[tangled] < SPARSE.small_error * sizes.max()).all():
        strengths = sizes[tangled] / errors[tangled]
        kept[tangled] = ~(strengths <= np.median(strengths))
    else:
        # They mean a factor that both sides share, which holds the highest of them.
        highest = np.abs(fit.support.exponents[tangled]).sum(axis=1).argmax()
        kept[np.delete(tangled, highest)] = True
    return kept


def _best_addition(fit: Fit, rows: Array, candidates: Equations, terms: Array) -> int | None:
    """Return the candidate that would explain most of the residuals, if that is significant."""
    others = np.setdiff1d(np.arange(candidates.support.size), terms)
    freedom = int(fit.good.sum()) - len(terms)
    if not len(others) or freedom < SPARSE.least_freedom or fit.scale <= fit.noise.floor:
        return None
    columns = (candidates.rough[:, others] / fit.residuals.deviations[:, None])[fit.good]
    basis = np.linalg.qr(rows[fit.good][:, fit.covariance.diagonal() != 0])[0]
    columns -= basis @ (basis.conj().T @ columns)
    residuals = rows[fit.good] @ fit.coefficients
    gains = np.abs(residuals.conj() @ columns) ** 2 / (np.linalg.norm(columns, axis=0) ** 2 + TINY)
    left = max(np.linalg.norm(residuals) ** 2 - gains.max(), 0) / freedom
    threshold = significance(len(others)) * fit.noise.tolerance(left**0.5)
    is_significant = gains.max() > threshold**2 * (1 + SPARSE.student / freedom)
    return int(others[gains.argmax()]) if is_significant else None
