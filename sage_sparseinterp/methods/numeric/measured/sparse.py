"""The few terms that explain samples with relative errors.

The samples are all there is, so instead of adding probes the search raises the degree. Sparse
selection serves points of one size, and the ladder of dense fits points of very different sizes.
"""

from dataclasses import replace
from functools import partial
from math import comb
from typing import NamedTuple

import numpy as np

from ....aliases import Array, Degrees
from ....probing.spans import Around
from ..dense.ladder import Ambiguous, Ladder
from ..fit.descent import descended
from ..fit.equations import Data, Equations
from ..fit.fits import Fit
from ..fit.noise import CLEAN, TINY
from ..fit.reweighting import best_fit, pruned
from ..fit.support import Found, Support
from ..sparse.final import final_fit
from ..sparse.polishing import polish_plainly
from ..sparse.search import DEGREE_LIMIT
from ..sparse.selection import select

# Terms are chosen on a spread of at most so many samples, and then fitted to all. Each degree
# costs the cube of this, and the square times the candidates.
_MOST_SAMPLES = 300
_MOST_CANDIDATES = 600
# A first guess of the terms is learnt from so many samples for each candidate, and at least from
# the second number. Empirical.
_SAMPLES_A_CANDIDATE = 2
_FEWEST_LEARNT = 80
# The ladder stays below this degree, where doubles still tell the powers of real points apart.
_HIGHEST_DEGREE = 16
# So many of the lowest terms are tried as pivots.
_PIVOTS = 6
# Without ``noise``, a higher degree must shrink the residuals by this factor to count. Residuals
# within so many times the floor are rounding, and end the search. Empirical.
_BETTER = 3
_ROUNDING = 1e3
# The points have very different sizes if one is so many times their median.
_WIDE = 20
# Of two fits, so many more terms are worth half the residuals. Empirical.
_TERMS_PER_HALVING = 4
# An error counts as absolute for values below the first share of the second quantile of them.
_SMALL_SHARE = 0.02
_SMALL_QUANTILE = 0.2
# A step of the descent that gains less than this share of the sum is the last.
_CONVERGED = 1e-12
# With a bound, relative errors must explain the data with a sum so many times smaller. Empirical.
_BOUNDED_GAIN = 10
# Twice the logarithm of a likelihood ratio that Kass and Raftery call strong.
_STRONG_EVIDENCE = 6


def some_of(count: int, most: int) -> Array:
    """Return at most so many of the indices, at random but the same on every call."""
    return np.random.default_rng(0).permutation(count)[:most]


def sparse_fit(data: Data, bounds: Degrees | None, *, real: bool, limit: int) -> Fit | None:
    """Return the better of what selection, up to degree ``limit``, and the ladder find."""
    methods = [
        partial(_selected, data, bounds, real=real, limit=limit),
        partial(_climbed, data, bounds, real=real),
    ]
    sizes = np.abs(data.points)
    found = []
    is_narrow = (sizes.max(axis=0) < _WIDE * np.median(sizes, axis=0)).all()
    if not is_narrow:
        methods.reverse()
    for method in methods:
        fit = method()
        if not fit:
            continue
        fit = replace(fit, scale=max(fit.scale, _true_scale(fit, data[fit.good])))
        if fit.scale < CLEAN or (fit.is_plausible() and data.noise.level):
            return fit
        if fit.is_plausible():
            found.append(fit)

    def cost(fit: Fit) -> float:
        return fit.scale * 2 ** (fit.support.size / _TERMS_PER_HALVING)

    return min(found, key=cost, default=None)


def _true_scale(fit: Fit, data: Data) -> float:
    """Return the size of the fraction's relative errors, which cancellation does not excuse."""
    values = np.divide(*fit.support.values(data.points, fit.coefficients))
    sizes = abs(data.values)
    least = _SMALL_SHARE * np.quantile(sizes, _SMALL_QUANTILE) + TINY
    misses = np.abs(values - data.values) / np.hypot(sizes, least)
    return float(np.linalg.norm(misses) / max(len(data) - fit.support.size + 1, 1) ** 0.5)


def _selected(data: Data, bounds: Degrees | None, *, real: bool, limit: int) -> Fit | None:
    """Try rising degrees. With no noise given, the fit must be much better than all before it."""
    variables = data.points.shape[1]
    noise = data.noise
    best = None
    some = data[some_of(len(data), _MOST_SAMPLES)]
    highest = min(max(bounds or [DEGREE_LIMIT]), limit)
    degree = 0
    while comb(variables + degree, degree) <= _MOST_CANDIDATES:
        candidates = Support.dense(variables, (degree, degree), bounds)
        # In several variables a fraction often has no constant term.
        pivot_degree = 1 if variables > 1 else 0
        lowest = np.flatnonzero(candidates.exponents.sum(axis=1) <= pivot_degree)
        pivots = sorted(lowest.tolist(), key=lambda k: not candidates.below[k])[:_PIVOTS]
        learn_on = max(_SAMPLES_A_CANDIDATE * candidates.size, _FEWEST_LEARNT)
        every = np.ones(len(some), bool)
        rough = select(candidates, pivots, some, plain_on=every, learn_on=learn_on)
        fit = None
        if rough:
            fit = final_fit(Found(rough.support, rough.coefficients), data, real=real)
        if fit:
            if noise.level is not None or fit.scale < _ROUNDING * noise.floor:
                return fit
            if best is None or fit.scale < best.scale / _BETTER:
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


def _climbed(data: Data, bounds: Degrees | None, *, real: bool) -> Fit | None:
    """Return the pruned fraction of least degree."""
    some = data[np.sort(some_of(len(data), _MOST_SAMPLES))]
    variables = data.points.shape[1]
    some = some[np.lexsort((some.points[:, 0].imag, some.points[:, 0].real))]
    highest = max(d for d in range(_HIGHEST_DEGREE) if comb(variables + d, d) <= _MOST_SAMPLES / 2)
    top, bottom = (min(bound, highest) for bound in bounds or (highest, highest))
    try:
        fit = Ladder(
            lambda _: some, variables, (top, bottom), asserted=bool(bounds), gain=Around.gain
        ).climb()
    except Ambiguous:
        return None
    if fit is None or data.is_zero:
        return None
    fit = best_fit(Equations(fit.support, data), fit.coefficients)
    return pruned(fit, Equations(fit.support, data, real=real))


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
    best = descended(start, linearised, moved, has_scale=True, converged=_CONVERGED)
    sizes = np.abs(values) + TINY
    typical = np.exp(np.log(sizes).mean())
    relative = np.linalg.norm((start.fitted - values) * typical / sizes) ** 2
    needed = _STRONG_EVIDENCE
    if is_bounded:
        needed = max(needed, len(values) * np.log(_BOUNDED_GAIN))
    evidence = len(values) * np.log(best.total / relative)
    return replace(fit, precise=best.coefficients) if evidence < needed else fit
