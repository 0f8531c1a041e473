"""A numerical fit as Sage's polynomials."""

import numpy as np

from ...algebra.numbers import Numbers
from ...algebra.rings import Sparse, Target
from ...aliases import Pair, Point, Scalar
from .fitting import Fit
from .precision import precise_coefficients


def polynomials(
    fit: Fit, target: Target, numbers: Numbers, points: list[Point], scalars: list[Scalar]
) -> Pair:
    """Return numerator and denominator; the leading coefficient of the latter is exactly 1.

    ``points`` and ``scalars`` are the fitted probes at their full precision.
    """
    exponents, below = fit.support.exponents, fit.support.below
    exponents = exponents - exponents.min(axis=0)
    lead = target.leading_exponents(exponents[below])
    anchor = int(np.flatnonzero(below & (exponents == lead).all(axis=1))[0])
    if numbers.needs_balls:
        good = np.flatnonzero(fit.good).tolist()
        values = precise_coefficients(
            fit, anchor, [points[k] for k in good], [scalars[k] for k in good], numbers
        )
    else:
        values = (fit.coefficients / fit.coefficients[anchor]).tolist()
        values[anchor] = 1 + 0j
    top, bottom = (
        target.polynomial(
            Sparse(exponents[side], [numbers.coefficient(values[k]) for k in np.flatnonzero(side)])
        )
        for side in (~below, below)
    )
    return top, bottom
