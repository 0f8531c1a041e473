"""The exact fraction behind a fit of many digits.

Each ratio of two coefficients is replaced by the simplest rational within its error. That is
accepted only if it is far simpler than a random number would allow, so that pi passes for none.
"""

from math import lcm

import numpy as np
from sage.rings.rational_field import QQ
from sage.rings.real_mpfi import RealIntervalField

from ....algebra.rings import Target
from ....aliases import Array, Pair, Ring, Scalar
from ....errors import RunError
from ..fit.fits import Fit
from ..fit.noise import SIGNIFICANT
from ..fit.precise import rational_parts
from .formulas import sides_of

# A number is taken for a rational if chance would put such a simple one so close this seldom.
_CHANCE = 1e-6
# Within the errors that the probes show, which is tried last and once, this seldom.
_LAST_CHANCE = 2e-5
# The simplest rational is sought within so many standard errors.
_ERRORS = 10
# The ratios are taken to each of so many coefficients in turn, the best known first.
_REFERENCES = 4
# No coefficient is believed to be nearer to the truth than this share of the last digit.
_LEAST_SHARE = 0.01


def exact_sides(fit: Fit, scales: Array, target: Target, digits: int) -> Pair:
    """Return numerator and denominator over the rationals; the fit is in the units of
    ``scales``."""
    support = fit.support.lowered()
    floor = 10.0**-digits
    if support.is_zero:
        return target.polynomials.zero(), target.polynomials.one()
    twos = support.exponents @ np.log2(scales).round().astype(np.int64)
    values = [rational_parts(z)[0] / QQ(2) ** k for z, k in zip(fit.precise, twos.tolist())]
    spreads = fit.errors / fit.tolerance / np.abs(fit.coefficients)
    stated = _ERRORS * (spreads * max(floor, fit.tolerance) + floor)
    # The probes average the rounding out, which may leave far less than the digits promise.
    measured = SIGNIFICANT * (spreads * fit.scale + _LEAST_SHARE * floor)
    # A digit is less than four bits.
    field = RealIntervalField(4 * digits + 64)
    for errors, references, chance in (stated, _REFERENCES, _CHANCE), (measured, 1, _LAST_CHANCE):
        for k in np.argsort(errors)[:references].tolist():
            numbers = [value / values[k] for value in values]
            ratios = _simplest(numbers, errors + errors[k], field, chance)
            if ratios:
                return sides_of(support, ratios, target)
    raise RunError(
        f"a fraction fits the box, but digits={digits} does not show its coefficients to be "
        "rational: they are not, or they need more digits, or the box has fewer than that"
    )


def _simplest(
    numbers: list[Scalar], errors: Array, field: Ring, chance: float
) -> list[Scalar] | None:
    """A denominator that is known makes the next numbers simpler, so the doubtful ones wait."""
    found: dict[int, Scalar] = {}
    common = 1
    while len(found) < len(numbers):
        before = len(found)
        for k in set(range(len(numbers))) - found.keys():
            for multiple in {1, common}:
                scaled = numbers[k] * multiple
                error = QQ(float(errors[k]).as_integer_ratio())
                simplest = field(scaled * (1 - error), scaled * (1 + error)).simplest_rational()
                if 0 < abs(simplest.numerator()) * simplest.denominator() * error < chance:
                    found[k] = simplest / multiple
        if len(found) == before:
            return None
        common = lcm(*(int(ratio.denominator()) for ratio in found.values()))
    return [found[k] for k in range(len(numbers))]
