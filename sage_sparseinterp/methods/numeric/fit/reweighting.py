"""The best coefficients of given terms, however much the probes and the terms differ in size.

The right weights of the equations depend on the coefficients, so the step of ``fits.py`` is
repeated until its error stalls. Among outliers the start comes from small random subsets of the
probes, as in least median of squares, and Huber's weights damp the large residuals. Terms that lie
within a few standard errors of zero are then pruned.
"""

import numpy as np

from ....aliases import Array
from ....runtime.blas import one_thread
from .equations import Equations, null_vector
from .fits import Fit, solve
from .noise import CERTAIN, LARGEST_NOISE, TINY, significance

# The steps of a fit, and of one that starts from a fit with a few more terms. Among outliers there
# are so many times more. Empirical.
_STEPS = 6
_FURTHER_STEPS = 3
_AMONG_OUTLIERS = 3
# With more terms, the singular value decomposition for a start costs more than it gains.
_MOST_FOR_START = 100
# So many random subsets of the probes are tried for a start among outliers. With a tenth of them
# wrong and 40 terms, one subset is free of them 99 times in 100.
_SUBSETS = 300
# A step that leaves more than the first share of the error has stalled. One that leaves less than
# the second is still preferred to the best, since its weights are more nearly its own. Empirical.
_STALLED = 0.8
_NO_WORSE = 1.3
# Below this error the weights are right to as many digits, so that a stall is final.
_SETTLED = 1e-3
# Terms go only if the residuals grow by no more than this factor. Empirical.
_PRUNING_LOSS = 2.5


@one_thread
def best_fit(equations: Equations, start: Array | None = None, steps: int = _STEPS) -> Fit:
    """Repeat ``solve`` until it stalls, and return the fit of least error.

    The terms need not be the right ones. Outliers are looked for only if the noise has some.
    """
    rate = equations.data.noise.rate
    coefficients = _start(equations) if start is None else start
    residuals = equations.residuals(coefficients)
    best = None
    if start is None and not rate:
        # A rough start tells the sizes of the terms, but not how they cancel.
        residuals = residuals._replace(deviations=equations.sizes @ np.abs(coefficients) + TINY)
    if rate:
        steps *= _AMONG_OUTLIERS
    for step in range(steps):
        good, trust = _trusted(equations, residuals.standardised)
        fit = solve(equations, coefficients, good, trust / residuals.deviations)
        if fit.error == np.inf:
            break
        least = best.error if best else np.inf
        stalled = fit.error > _STALLED * least and (step >= _FURTHER_STEPS or fit.error < _SETTLED)
        if fit.error < _NO_WORSE * least:
            best = fit
        if rate:
            if stalled and step > _FURTHER_STEPS and fit.error < LARGEST_NOISE:
                break
        elif stalled or (step and fit.is_exact()):
            break
        coefficients = fit.precise
        residuals = fit.residuals
    return best or fit


def _start(equations: Equations) -> Array:
    """Return the plain solution; among outliers, the best of those of small random subsets."""
    rows, columns = equations.balanced()
    noise = equations.data.noise
    count, size = rows.shape
    if size > _MOST_FOR_START:
        return columns + 0j
    vectors = null_vector(rows)[None]
    if not noise.rate or size == 1:
        return vectors[0] * columns
    subsets = np.random.default_rng(count).random((_SUBSETS, count)).argsort(axis=1)[:, :size]
    vectors = np.vstack([vectors, null_vector(rows[subsets])])
    bottoms = np.abs(rows @ (vectors * equations.support.below).T)
    errors = np.abs(rows @ vectors.T) / (bottoms + TINY)
    return vectors[np.quantile(errors, noise.sure_share(size, count), axis=0).argmin()] * columns


def _trusted(equations: Equations, residuals: Array) -> tuple[Array, Array]:
    """Return which probes to use, and Huber's weights, which start to fall halfway out."""
    noise = equations.data.noise
    count = len(residuals)
    if not noise.rate:
        return np.ones(count, bool), np.ones(count)
    typical = np.quantile(residuals, noise.sure_share(equations.support.size, count))
    limit = CERTAIN * max(typical, noise.floor)
    return residuals <= limit, 1 / np.maximum(2 * residuals / limit, 1)


@one_thread
def pruned(fit: Fit, equations: Equations, margin: float = 1) -> Fit:
    """Drop the terms that may be zero, the weakest first, as long as the rest fits as well.

    The equations must have the fit's terms. If their unknowns are real, so are the result's. The
    errors are taken to be ``margin`` times what the residuals suggest.
    """
    if equations.real:
        fit = best_fit(equations, fit.precise / fit.precise[np.abs(fit.coefficients).argmax()])
    limit = margin * _PRUNING_LOSS * fit.tolerance
    level = margin * significance(fit.support.size)
    share = 1.0
    weak = _weak(fit, level)
    while len(weak):
        dropped = weak[: max(int(share * len(weak)), 1)]
        kept = np.delete(np.arange(fit.support.size), dropped)
        smaller = None
        if all(mask[kept].any() for mask in fit.support.masks):
            smaller = best_fit(equations[kept], fit.precise[kept], _FURTHER_STEPS)
        # Spare terms may have swallowed an outlier or two.
        if smaller and smaller.scale <= limit and smaller.good.sum() >= fit.good.sum() - 2:
            equations = equations[kept]
            fit = smaller
            weak = _weak(fit, level)
            share = min(2 * share, 1)
        elif share * len(weak) < 2:
            break
        else:
            share /= 2
    return fit


def _weak(fit: Fit, level: float) -> Array:
    """Return the terms of fewer standard errors than ``level``, the weakest first."""
    doubts = fit.errors / (np.abs(fit.coefficients) + TINY)
    return np.argsort(-doubts)[: (doubts > 1 / level).sum()]
