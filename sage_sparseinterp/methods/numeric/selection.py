"""The few terms and the few outliers that explain a set of probes, by sparse Bayesian learning."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ...kernels.field import Array
from ...runtime.blas import one_thread
from .fitting import TINY, Fit, Noise, Support
from .polishing import Polisher

# The kernel matrix is squared, so errors below this are left to the polishing.
_FINEST = 1e-6
_ITERATIONS = 40


@one_thread
def select(
    candidates: Support,
    anchors: Iterable[int],
    points: Array,
    values: Array,
    noise: Noise,
    keep_all: bool = False,
    plain_on: Array | None = None,
) -> Fit | None:
    """Return the convincing fit with the fewest terms. One of the anchors must be a true term.

    With ``keep_all`` only outliers are looked for. With ``plain_on`` a fit that starts from all
    the candidates and from those probes is tried too, which suits points that are badly spread.
    """
    if np.count_nonzero(values) <= noise.most_outliers(len(values)) * (noise.rate > 0):
        return zero_fit(candidates.exponents.shape[1], values)
    polisher, fits = Polisher(candidates, points, values, noise), []
    if plain_on is not None and plain_on.sum() > candidates.size:
        robust = bool(noise.rate and plain_on.all())
        start = polisher.plain_solution(plain_on, robust)
        fit = polisher.polish(start, None if robust else plain_on)
        fits += [fit] if fit and fit.is_convincing(candidates.size, noise) else []
    for anchor in anchors if not candidates.below.all() else ():
        rough = _learn(polisher.equations, candidates.below, values, anchor, noise)
        fit = None if rough is None else polisher.polish(rough, select=not keep_all)
        if fit is not None and fit.is_convincing(candidates.size, noise):
            fits.append(fit)
            if 3 * fit.support.size < fit.good.sum() and 8 * fit.support.size < candidates.size:
                break
    return best(fits)


def best(fits: Iterable[Fit | None]) -> Fit | None:
    """Return the fit of least degree, unless another is much sparser.

    A common factor may cancel a few terms by luck. But where two roots merely come within the noise
    of one another, it is dividing them out that makes many terms.
    """
    found = [fit for fit in fits if fit]
    cost = lambda fit: fit.support.size + 0.9 * float((~fit.good).sum())
    sparsest = min(found, key=cost, default=None)
    close = (
        fit
        for fit in found
        if sparsest and cost(fit) <= cost(sparsest) + 0.4 * sparsest.support.size
    )
    return min(close, key=lambda fit: (fit.support.span, cost(fit)), default=None)


def zero_fit(variables: int, values: Array) -> Fit:
    support = Support(np.zeros((1, variables), np.int64), np.ones(1, bool))
    return Fit(support, np.ones(1, complex), np.zeros((1, 1), complex), values == 0, 0.0)


def _learn(
    equations: Array, below: Array, values: Array, anchor: int, noise: Noise
) -> Array | None:
    """Return rough coefficients, most of them zero, with 1 at the anchor.

    Each coefficient and each equation's error has a normal prior with a variance of its own, and
    MacKay's update drives most of the variances to zero. So there may be more candidates than
    probes, and wrong values need no error locator.
    """
    units = np.where(below, 1 / np.median(np.abs(values[values != 0])), 1.0)
    rows = equations * units
    rows /= np.sqrt((np.abs(rows) ** 2).mean(axis=1, keepdims=True)) + TINY
    sizes = np.median(np.abs(rows), axis=0) + TINY
    sizes = np.where(below, sizes / np.median(sizes[below]), sizes / np.median(sizes[~below]))
    rows, units = rows / sizes, units / sizes
    count, target = len(rows), -rows[:, anchor]
    active = np.flatnonzero(np.arange(rows.shape[1]) != anchor)
    variances, errors = np.full(len(active), 4 / max(len(active), 1)), np.full(count, 0.3)
    floor, estimate = max(noise.level or 0, _FINEST) ** 2, np.zeros(len(active), complex)
    for _ in range(_ITERATIONS):
        columns = rows[:, active]
        energy = 1 + float(variances.sum())
        kernel = (columns * variances) @ columns.conj().T + np.diag(errors + floor * energy / 4)
        try:
            whitener = solve_triangular(
                cholesky(kernel, True, check_finite=False),
                np.eye(count),
                lower=True,
                check_finite=False,
            )
        except LinAlgError:
            return None
        white, dual = whitener @ columns, whitener @ target
        correlations = white.conj().T @ dual
        estimate, previous = variances * correlations, estimate
        errors = (
            errors * np.abs(whitener.conj().T @ dual) ** 2 / (np.abs(whitener) ** 2).sum(axis=0)
        )
        variances = (
            variances * np.abs(correlations) ** 2 / ((np.abs(white) ** 2).sum(axis=0) + TINY)
        )
        change = np.abs(estimate - previous).max(initial=0)
        alive = variances > floor * energy / (100 * count)
        active, variances, estimate = active[alive], variances[alive], estimate[alive]
        if change < 0.03 * (floor * energy) ** 0.5 or not np.isfinite(change):
            break
    coefficients = np.zeros(rows.shape[1], complex)
    coefficients[anchor], coefficients[active] = 1, estimate
    typical = np.median(np.abs(rows @ coefficients))
    coefficients[np.abs(coefficients) < min(typical, 0.5)] = 0
    return coefficients * units if np.isfinite(coefficients).all() else None
