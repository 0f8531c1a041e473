"""Fractions through noisy samples at the user's own points."""

from math import comb

import numpy as np
from scipy.optimize import linprog

from ...algebra.numbers import Numbers
from ...algebra.rings import Target
from ...aliases import Degrees, Pair, Point, Scalar
from ...core.terms import monomials_up_to
from ...errors import InterpolationError
from ...kernels.field import Array
from ...options import Options, check_name
from ...report import Report
from .check import fit_support
from .fitting import Fit, Found, Noise, Polisher, Support
from .results import polynomials
from .search import DEGREE_LIMIT
from .selection import select

# Terms are chosen on a spread of at most so many samples, and then fitted to all.
_MOST_SAMPLES = 300
_MOST_CANDIDATES = 600


def fit_noisy_samples(
    target: Target,
    options: Options,
    errors: int,
    coordinates: list[Point],
    rows: list[list[Scalar]],
    report: Report,
) -> list[Pair]:
    """Return numerator and denominator for each output, and fill in the report."""
    check_name("algorithm", options.algorithm, ["l1"], target.base)
    if options.algorithm and (options.degree_bound is None or errors):
        raise ValueError("'l1' needs degree_bound, and cannot reject values")
    numbers = Numbers(target.field)
    points, values = (
        np.array([list(map(numbers.double, row)) for row in table]) for table in (coordinates, rows)
    )
    usable: Array = np.flatnonzero(np.isfinite(values).all(axis=1)) if len(values) else values
    if not len(usable) or not np.isfinite(points).all():
        raise ValueError("there must be a sample with a value, and every point must be finite")
    points, values, results = points[usable], values[usable], []
    noise = Noise(options.noise, numbers.floor, errors / len(points), bool(points.imag.any()))
    wrong = np.zeros(len(points), bool)
    for output, column in enumerate(values.T):
        with np.errstate(all="ignore"):
            fit = (_least_one_norm if options.algorithm else _sparsest)(
                points, column, options.degree_bound, noise, numbers.is_real
            )
        if fit is None or (~fit.good).sum() > errors:
            raise InterpolationError(
                "no rational function that spare samples confirm fits within the noise: give more "
                "samples, or raise noise, max_errors or degree_bound"
            )
        wrong |= ~fit.good
        report._residuals = fit.marked_residuals(points, column, noise, report._residuals)
        report.noise = report.residual = max(report.residual or 0, fit.scale)
        exact = [coordinates[k] for k in usable], [rows[k][output] for k in usable]
        results.append(polynomials(fit, target, numbers, *exact))
    report.outliers = [coordinates[k] for k in usable[wrong]]
    return results


def _dense(variables: int, degrees: Degrees) -> Support:
    return Support.of(*(monomials_up_to(variables, degree) for degree in degrees))


def _sparsest(
    points: Array, values: Array, bounds: Degrees | None, noise: Noise, real: bool
) -> Fit | None:
    """Try rising degrees. With no noise given, the fit must be much better than all before it."""
    variables, best = points.shape[1], None
    some = np.random.default_rng(0).permutation(len(values))[:_MOST_SAMPLES]
    highest, degree = max(bounds) if bounds else DEGREE_LIMIT, 0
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
                best, highest = fit, min(max(bounds) if bounds else DEGREE_LIMIT, 2 * degree + 4)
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


def _least_one_norm(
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
