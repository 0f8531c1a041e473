"""The few terms that explain samples with relative errors."""

from dataclasses import replace
from math import comb

import numpy as np
from scipy.optimize import linprog

from ....aliases import Degrees
from ....core.terms import monomials_up_to
from ....kernels.field import Array
from ..check import fit_support
from ..dense.ladder import Ambiguous, Ladder
from ..dense.models import Data, fit_dense, pruned
from ..fitting import TINY, Fit, Found, Noise, Support
from ..polishing import Polisher
from ..search import DEGREE_LIMIT
from ..selection import select

# Terms are chosen on a spread of at most so many samples, and then fitted to all.
_MOST_SAMPLES = 300
_MOST_CANDIDATES, _HIGHEST_DEGREE = 600, 16


# From a weighted fit, Gauss and Newton's method converges in a few steps.
_NEWTON_STEPS = 12
# Twice the logarithm of a likelihood ratio that Kass and Raftery call strong.
_STRONG_EVIDENCE = 6


def _dense(variables: int, degrees: Degrees) -> Support:
    return Support.of(*(monomials_up_to(variables, degree) for degree in degrees))


def sparsest(
    points: Array, values: Array, bounds: Degrees | None, noise: Noise, real: bool, limit: int
) -> Fit | None:
    """Try rising degrees. With no noise given, the fit must be much better than all before it."""
    variables, best = points.shape[1], None
    some = np.random.default_rng(0).permutation(len(values))[:_MOST_SAMPLES]
    highest, degree = min(max(bounds) if bounds else DEGREE_LIMIT, limit), 0
    while comb(variables + degree, degree) <= _MOST_CANDIDATES:
        candidates = _dense(
            variables,
            (min(degree, bounds[0]), min(degree, bounds[1])) if bounds else (degree, degree),
        )
        lowest = np.flatnonzero(candidates.exponents.sum(axis=1) <= (variables > 1))
        anchors = sorted(lowest.tolist(), key=lambda k: not candidates.below[k])[:6]
        rough = select(candidates, anchors, points[some], values[some], noise, plain_on=some >= 0)
        fit = rough and fit_support(
            Found(rough.support, rough.coefficients), points, values, noise, real
        )
        if fit is not None and fit.is_plausible(noise):
            if noise.level is not None or fit.scale < 1e3 * noise.floor:
                return fit
            if best is None or fit.scale < best.scale / 3:
                best, highest = fit, min(highest, 2 * degree + 4)
        if degree >= highest or (not bounds and degree > len(values)):
            break
        degree = min(degree + 1 + degree // 8, highest)
    if best is None and bounds and not noise.rate:
        # The bounds say that these samples are enough, with none to spare.
        candidates = _dense(variables, bounds)
        if candidates.size - 1 <= len(values) <= candidates.size + 3:
            polisher = Polisher(candidates, points, values, noise, real)
            fit = polisher.polish(
                polisher.plain_solution(), np.ones(len(values), bool), select=False
            )
            return fit if fit and fit.is_plausible(noise) else None
    return best


def least_degree(
    points: Array, values: Array, bounds: Degrees | None, noise: Noise, real: bool
) -> Fit | None:
    """Return the pruned fraction of least degree, which suits points of very different sizes."""
    some = np.sort(np.random.default_rng(0).permutation(len(values))[:_MOST_SAMPLES])
    some = some[np.lexsort((points[some, 0].imag, points[some, 0].real))]
    data, variables = Data(points[some], values[some], noise), points.shape[1]
    highest = max(d for d in range(_HIGHEST_DEGREE) if comb(variables + d, d) <= _MOST_SAMPLES / 2)
    top, bottom = (min(bound, highest) for bound in bounds or (highest, highest))
    try:
        model = Ladder(lambda _: data, variables, (top, bottom), bool(bounds), 0.3).climb()
    except Ambiguous:
        return None
    if model is None or not values.any():
        return None
    data = Data(points, values, noise)
    return pruned(fit_dense(model.support, data, model.coefficients), data, real)


def least_one_norm(
    points: Array, values: Array, bounds: Degrees | None, noise: Noise, real: bool
) -> Fit | None:
    """The linear program of Example 4.1 of Kaltofen and Yang, whose fraction need not be reduced.

    The numerator's highest monomial has the coefficient 1. Each equation may be off by the noise,
    which the paper does not allow for, and the terms that are left are fitted again.
    """
    assert bounds is not None
    candidates = _dense(points.shape[1], bounds)
    equations = candidates.equations(points, values)
    equations /= np.linalg.norm(equations, axis=1, keepdims=True)
    columns = equations if real else np.hstack([equations, 1j * equations])
    rows = np.vstack([columns.real, columns.imag])
    anchor = int(np.flatnonzero(~candidates.below)[-1])
    # Each coefficient is the difference of two that are not negative.
    signed, slack = np.hstack([rows, -rows]), 10 * max(noise.tolerance(0), 1e-10)
    fixed = np.zeros((1 + (not real), signed.shape[1]))
    for row, column in zip(fixed, (anchor, anchor + candidates.size)):
        row[column], row[column + rows.shape[1]] = 1, -1
    solved = linprog(
        np.ones(signed.shape[1]),
        np.vstack([signed, -signed]),
        np.full(2 * len(rows), slack),
        fixed,
        [1, 0][: len(fixed)],
    )
    if not solved.success:
        return None
    parts = np.subtract(*np.split(solved.x, 2))
    coefficients = parts + 0j if real else parts[: candidates.size] + 1j * parts[candidates.size :]
    kept = np.flatnonzero(
        np.abs(coefficients) > min(1e4 * slack, 0.05) * np.abs(coefficients).max()
    )
    polisher = Polisher(candidates[kept], points, values, noise, real)
    fit = polisher.polish(coefficients[kept], np.ones(len(values), bool), select=False)
    return fit if fit and fit.is_plausible(noise) else None


def unless_relative(fit: Fit, points: Array, values: Array, real: bool) -> Fit:
    """Return the least sum of squares on these terms, unless the errors are plainly relative."""
    monomials, below = fit.support.monomials(points), fit.support.below
    stacked = lambda a: np.concatenate([a.real, a.imag]) if real else a
    sides = lambda c: (monomials @ (c * ~below), monomials @ (c * below))
    total = lambda c, scale=1: np.linalg.norm((np.divide(*sides(c)) - values) / scale) ** 2
    best = fit.coefficients
    for _ in range(_NEWTON_STEPS):
        top, bottom = sides(best)
        slopes = monomials * best * np.where(below, -(top / bottom)[:, None], 1) / bottom[:, None]
        if not np.isfinite(slopes).all():
            return fit
        step = np.linalg.lstsq(stacked(slopes), stacked(values - top / bottom), rcond=1e-12)[0]
        best = min((best * (1 + share * step) for share in (0, 1, 0.3, 0.1)), key=total)
    sizes = np.abs(values) + TINY
    relative = total(fit.coefficients, sizes / np.exp(np.log(sizes).mean()))
    plainly = not len(values) * np.log(total(best) / relative) < _STRONG_EVIDENCE
    return fit if plainly else replace(fit, coefficients=best)
