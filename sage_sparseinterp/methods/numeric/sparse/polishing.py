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

# The most steps, beside one for each term that may have to go.
_STEPS = 12
# The relative error that rough coefficients are first taken to have; far above rounding.
_ROUGH = 1e-3
# A fit whose residuals are this large after so many steps is given up. Empirical.
_HOPELESS = 0.3
_FIRST_STEPS = 3
# A step that leaves more than this share of the residuals is the last. Empirical.
_STALLED = 0.7
# Leverages widen or narrow a residual's deviation by no more than these factors, since they are
# only estimates near their extremes. Empirical.
_NARROWEST = 0.1
_WIDEST = 26**0.5
# The standard deviation of normal errors, as a multiple of the median of their moduli.
_MEDIAN_TO_DEVIATION = 1.5
# One outlier spoils the residuals of the others, so only those within this share of the worst go
# at once. Empirical.
_NEAR_WORST = 0.6
# Spare terms can swallow an outlier, with a root on both sides at its point. Its leverage is then
# above the first number, and both sides are within so many deviations of zero. At more noise than
# the third, honest probes look the same. Empirical.
_SWALLOWING_LEVERAGE = 0.98
_SWALLOWING_DEVIATIONS = 30
_SWALLOWING_NOISE = 3e-3
# Weak terms whose errors are below this share of the largest coefficient hide no common factor.
_SMALL_ERROR = 0.01
# A variance from f degrees of freedom is trusted less by the factor 1 + this / f, in the manner of
# Student's distribution. Below the second number that distribution has no finite variance.
_STUDENT = 8
_LEAST_FREEDOM = 3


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
    scale = float(np.median(own.residuals(coefficients, noise.share(_ROUGH)).standardised))
    if good is None:
        misses = own.residuals(coefficients, noise.share(scale)).standardised
        good = misses <= CERTAIN * noise.tolerance(scale)
    for step in range(_STEPS + len(terms)):
        own = candidates[terms]
        share = noise.share(scale)
        before = noise.tolerance(scale)
        if good.sum() < max(len(terms) - 1, 1) or not own.support.below.any():
            return None
        weights = 1 / own.residuals(coefficients, share).deviations
        fit = solve(own, coefficients, good, weights, share)
        coefficients = fit.coefficients
        scale = fit.scale
        if step >= _FIRST_STEPS and scale > _HOPELESS:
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
        elif fit.tolerance > _STALLED * before:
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
    studentised = fit.residuals.standardised / spread.clip(_NARROWEST, _WIDEST)
    robust = min(fit.scale, _MEDIAN_TO_DEVIATION * float(np.median(studentised[fit.good])))
    if noise.level is None:
        tolerance = fit.tolerance
    else:
        tolerance = noise.tolerance(robust)
    good = studentised <= SIGNIFICANT * tolerance
    good |= fit.good & (studentised < _NEAR_WORST * studentised[fit.good].max())
    if tolerance < _SWALLOWING_NOISE:
        mass = np.linalg.norm(rows * fit.coefficients, axis=1)
        bottoms = np.abs(rows @ (fit.coefficients * fit.support.below))
        vanish = bottoms < _SWALLOWING_DEVIATIONS * tolerance * mass
        good &= ~(fit.good & vanish & (leverages > _SWALLOWING_LEVERAGE))
    return good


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
    if (errors[tangled] < _SMALL_ERROR * sizes.max()).all():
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
    if not len(others) or freedom < _LEAST_FREEDOM or fit.scale <= fit.noise.floor:
        return None
    columns = (candidates.rough[:, others] / fit.residuals.deviations[:, None])[fit.good]
    basis = np.linalg.qr(rows[fit.good][:, fit.covariance.diagonal() != 0])[0]
    columns -= basis @ (basis.conj().T @ columns)
    residuals = rows[fit.good] @ fit.coefficients
    gains = np.abs(residuals.conj() @ columns) ** 2 / (np.linalg.norm(columns, axis=0) ** 2 + TINY)
    left = max(np.linalg.norm(residuals) ** 2 - gains.max(), 0) / freedom
    threshold = significance(len(others)) * fit.noise.tolerance(left**0.5)
    is_significant = gains.max() > threshold**2 * (1 + _STUDENT / freedom)
    return int(others[gains.argmax()]) if is_significant else None
