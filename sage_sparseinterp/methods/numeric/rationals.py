"""The exact fraction behind a fit of many digits."""

from math import lcm

import numpy as np
from sage.rings.rational_field import QQ
from sage.rings.real_mpfi import RealIntervalField

from ...algebra.rings import Sparse, Target
from ...aliases import Pair, Ring, Scalar
from ...errors import RunError
from ...kernels.field import Array
from .dense.models import Model
from .dense.precise import rational_parts
from .fitting import Noise

# A number is taken for a rational if chance would put such a simple one so close this seldom.
_CHANCE = 1e-6
_ERRORS = 10


def exact_sides(model: Model, scales: Array, noise: Noise, target: Target, digits: int) -> Pair:
    """Return numerator and denominator over the rationals; the fit is in the units of
    ``scales``."""
    exponents, below = (
        model.support.exponents - model.support.exponents.min(axis=0),
        model.support.below,
    )
    if below.all():
        return target.polynomials.zero(), target.polynomials.one()
    units = [QQ(2) ** -int(k) for k in exponents @ np.log2(scales).round().astype(np.int64)]
    values = [rational_parts(z)[0] * unit for z, unit in zip(model.precise, units)]
    errors = _ERRORS * (model.errors(noise) / np.abs(model.coefficients) + noise.floor)
    field = RealIntervalField(4 * digits + 64)
    for anchor in np.argsort(errors)[:4].tolist():
        ratios = _simplest(
            [value / values[anchor] for value in values], errors + errors[anchor], field
        )
        if ratios is not None:
            sides = (np.flatnonzero(side).tolist() for side in (~below, below))
            top, bottom = (
                target.polynomial(Sparse(exponents[s], [ratios[k] for k in s])) for s in sides
            )
            return top, bottom
    raise RunError(
        f"a fraction fits the box, but digits={digits} does not show its coefficients to be "
        "rational: they are not, or they need more digits, or the box has fewer than that"
    )


def _simplest(numbers: list[Scalar], errors: Array, field: Ring) -> list[Scalar] | None:
    """A denominator that is known makes the next numbers simpler, so the doubtful ones wait."""
    found: dict[int, Scalar] = {}
    common = 1
    while len(found) < len(numbers):
        before = len(found)
        for k in set(range(len(numbers))) - found.keys():
            for multiple in {1, common}:
                scaled, error = numbers[k] * multiple, QQ(float(errors[k]).as_integer_ratio())
                simplest = field(scaled * (1 - error), scaled * (1 + error)).simplest_rational()
                if 0 < abs(simplest.numerator()) * simplest.denominator() * error < _CHANCE:
                    found[k] = simplest / multiple
        if len(found) == before:
            return None
        common = lcm(*(int(ratio.denominator()) for ratio in found.values()))
    return [found[k] for k in range(len(numbers))]
