"""The last steps for an inexact ring: a fit to every good probe, and a check on fresh ones."""

import warnings
from itertools import count
from math import ceil, log

import numpy as np

from ...errors import Unlucky
from ...kernels.field import Array
from ...probing.floats import FloatProbes
from .cancellation import cancelled
from .fitting import SIGNIFICANT, Fit, Found, Noise
from .polishing import Polisher
from .selection import select, zero_fit

# Points off the circle are at this radius or its inverse, as far as doubles allow.
_OUT = 30.0
# What a box may lose there by rounding or cancellation, however accurate it is elsewhere.
_OUT_TOLERANCE = 1e-3

# A solver's own error is smooth too, and may be as large as this.
_SOLVER_MISFIT = 1e-6
# A third difference of noise is so many times below that noise less than once in 10,000 runs.
_FAR_ABOVE = 1e4
FAILED = (
    "the formula that was found fails on fresh probes: the box is not a rational function, or a "
    "term is hidden by the noise, or more values are wrong than error_rate allows. Check noise, "
    "and pass the variables' ranges as domain"
)


def fit_support(found: Found, points: Array, values: Array, noise: Noise, real: bool) -> Fit | None:
    """Return the best coefficients on a support, without the terms that prove to be zero."""
    support, start = found
    if support.below.all():
        return zero_fit(points.shape[1], values)
    polisher = Polisher(support, points, values, noise)
    if start is None:
        fit = polisher.polish(polisher.plain_solution(), np.ones(len(values), bool))
    else:
        fit = polisher.polish(start)
    if fit is None or not fit.is_plausible(noise):
        # A spread of probes is enough to start from, and much cheaper.
        step = len(values) // (6 * support.size + 60) + 1
        anchor = int(np.flatnonzero(support.below)[0])
        rough = select(support, [anchor], points[::step], values[::step], noise, keep_all=True)
        fit = rough and polisher.polish(rough.coefficients)
    fit = fit and cancelled(fit, points, values, noise)
    if fit is None or not real:
        return fit
    turned = fit.coefficients / fit.coefficients[np.abs(fit.coefficients).argmax()]
    return Polisher(fit.support, points, values, noise, real=True).polish(
        turned.real + 0j, fit.good
    )


def checked_fit(probes: FloatProbes, output: int, found: Found, noise: Noise) -> tuple[Fit, Array]:
    """Return an output's coefficients from all the probes, and the rows of fresh ones that
    agree."""
    real = probes.numbers.is_real
    fit = fit_support(found, *probes.data(output, slice(probes.unchecked)), noise, real)
    if fit is None or not fit.is_plausible(noise):
        raise Unlucky(FAILED)
    fresh = _test(probes, output, fit, noise, None, False)
    check_nearby(probes, output, fit, noise, False)
    probes.reject(np.flatnonzero(~fit.good))
    return fit, fresh


def check_nearby(probes: FloatProbes, output: int, fit: Fit, noise: Noise, on_line: bool) -> None:
    """Test a fit off the unit circle, both ways: anywhere, or on the line through the anchor.

    There the highest and the lowest terms rule, so that an approximation to another function, or a
    hidden term, shows.
    """
    degree = max(fit.support.degrees)
    _test(probes, output, fit, noise, _OUT if degree <= 40 else 1e60 ** (1 / degree), on_line)


def _test(
    probes: FloatProbes, output: int, fit: Fit, noise: Noise, radius: float | None, on_line: bool
) -> Array:
    """Return the rows of two fresh probes that agree; raise if too many in a row do not."""
    agreeing, patience = [], ceil(log(1e-3) / log(noise.rate)) if noise.rate else 2
    for direction in (1, -1):
        rows, missed = probes.sequences[radius, direction, on_line], list[int]()
        for index in count():
            if index == len(rows):
                point = probes.anywhere(1) * (radius or 1) ** direction
                point = point[:, :1] * probes.anchor if on_line else point
                rows += probes.probe(point, "check").tolist()
            if rows[index] < 0:
                if radius and index > 2:  # a box may overflow there
                    break
                continue
            (residual,), (deviation,) = fit.misfits(
                *probes.data(output, np.array([rows[index]])), noise
            )
            if residual <= 1.5 * SIGNIFICANT * deviation + (_OUT_TOLERANCE if radius else 0):
                agreeing.append(rows[index])
                probes.reject(missed)
                break
            missed.append(rows[index])
            if len(missed) >= patience:
                raise Unlucky(FAILED)
    return np.array(agreeing, np.int64)


def warn_of_misfit(probes: FloatProbes, output: int, misfit: float, fresh: Array) -> None:
    """Warn if a formula's error at the fresh probes is far above the roughness of the box.

    Noise differs between close points, and the misfit to a function that is not rational does not.
    """
    if misfit < _SOLVER_MISFIT or len(fresh) < 2:
        return
    roughness = probes.roughness(output, probes.points[fresh[0]], probes.points[fresh[1]], "check")
    if _FAR_ABOVE * roughness < misfit:
        warnings.warn(
            f"the formula misses the box by {misfit:.0e}, though the box is smooth to "
            f"{max(roughness, 1e-16):.0e}: it is an approximation, and the box may not be "
            "rational. If that error is expected, state it as noise",
            stacklevel=2,
        )
