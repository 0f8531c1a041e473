"""The last fit of a sparse strategy, in lowest terms and with no further probe.

The search used few probes at each step, and may have kept a spare term or a common factor. Here the
terms are fitted to all the probes. An approximate common factor is cancelled only if the result is
still sparse and explains the probes as well.
"""

import numpy as np

from ..fit.cancellation import cofactors
from ..fit.equations import Data, Equations
from ..fit.fits import Fit, zero_fit
from ..fit.support import Found
from .polishing import polish, polish_plainly
from .selection import simplest


def final_fit(found: Found, data: Data, *, real: bool) -> Fit | None:
    """Return the best coefficients for some terms, without the terms that prove to be zero and
    without a common factor. Return None unless that fit is plausible."""
    support, start = found
    if support.is_zero:
        zero = zero_fit(data)
        return zero if zero.is_plausible() else None
    equations = Equations(support, data)
    if start is None:
        fit = polish_plainly(equations)
    else:
        fit = polish(equations, start)
    if not (fit and fit.is_plausible()):
        return None
    fit = _cancelled(fit, data)
    if real:
        turned = fit.coefficients / fit.coefficients[np.abs(fit.coefficients).argmax()]
        fit = polish(Equations(fit.support, data, real=real), turned.real + 0j, fit.good)
    return fit if fit and fit.is_plausible() else None


def _cancelled(fit: Fit, data: Data) -> Fit:
    """Return the fit in lowest terms, unless that is much denser or explains the probes less."""
    if not data.noise.is_complex or fit.support.is_zero:
        return fit
    fits = [fit]
    for candidates, start in cofactors(fit, fit.tolerance):
        lower = polish(Equations(candidates, data), start)
        if lower and lower.is_plausible() and lower.scale <= 2 * max(fit.scale, data.noise.floor):
            # Each root of the factor may have hidden one outlier.
            uncovered = (fit.good & ~lower.good).sum()
            if uncovered <= fit.support.span - lower.support.span:
                fits.append(lower)
    return simplest(fits) or fit
