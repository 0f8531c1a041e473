"""A numerical fit as Sage's polynomials."""

from functools import cache
from math import prod

import numpy as np
from sage.rings.complex_arb import ComplexBallField
from sage.rings.rational_field import QQ

from ...algebra.numbers import Numbers
from ...algebra.rings import Sparse, Target
from ...algebra.scalars import is_missing
from ...aliases import Pair, Point, Scalar
from ...errors import RunError
from ...kernels.field import Array
from ...plots import Fitted
from .dense.models import Model
from .dense.precise import is_precise, rational_parts
from .fitting import Fit
from .precision import precise_coefficients


def polynomials(
    fit: Fit,
    scales: Array,
    target: Target,
    numbers: Numbers,
    points: list[Point],
    scalars: list[Scalar],
) -> Pair:
    """Return numerator and denominator; the leading coefficient of the latter is exactly 1.

    The fit is in the units of ``scales``. ``points`` and ``scalars`` are its probes at their full
    precision.
    """
    exponents, below = fit.support.exponents, fit.support.below
    exponents = exponents - exponents.min(axis=0)
    lead = target.leading_exponents(exponents[below])
    anchor = int(np.flatnonzero(below & (exponents == lead).all(axis=1))[0])
    twos = (exponents[anchor] - exponents) @ np.log2(scales).round().astype(np.int64)
    if isinstance(fit, Model) and is_precise(fit.precise) and not numbers.encloses:
        values = [numbers.balls(*rational_parts(z)) for z in fit.precise]
        values = [value / values[anchor] for value in values]
    elif numbers.needs_balls:
        good = np.flatnonzero(fit.good).tolist()
        units = [numbers.ball(1 / scale) for scale in scales]
        scaled = [tuple(numbers.ball(x) * unit for x, unit in zip(points[k], units)) for k in good]
        values = precise_coefficients(fit, anchor, scaled, [scalars[k] for k in good], numbers)
    else:
        values = list(map(numbers.ball, (fit.coefficients / fit.coefficients[anchor]).tolist()))
    values[anchor] = numbers.balls.one()
    coefficients = [
        numbers.coefficient(value * QQ(2) ** k) for value, k in zip(values, twos.tolist())
    ]
    if not numbers.encloses and any(is_missing(c) or not c for c in coefficients):
        raise RunError(f"the coefficients are beyond the range of {target.base}: use a RealField")
    top, bottom = (
        target.polynomial(Sparse(exponents[side], [coefficients[k] for k in np.flatnonzero(side)]))
        for side in (~below, below)
    )
    return top, bottom


def values_at(sides: Pair, target: Target, numbers: Numbers, points: list[Point]) -> list[Scalar]:
    """Return balls around the values of a formula with just these coefficients, or their
    midpoints."""
    balls = ComplexBallField(2 * numbers.bits + 64)
    exact = lambda x: balls(numbers.ball(x).mid())
    parts = [list(zip(e.tolist(), map(exact, c))) for e, c in map(target.terms, sides)]

    def at(point: Point) -> Scalar:
        coordinates = list(map(exact, point))
        power = cache(lambda k, e: coordinates[k] ** e)
        top, bottom = (
            sum(
                (c * prod(power(k, e) for k, e in enumerate(row) if e) for row, c in part),
                balls.zero(),
            )
            for part in parts
        )
        return top / bottom

    return list(map(at, points))


def largest_error(
    sides: Pair, target: Target, numbers: Numbers, points: list[Point], scalars: list[Scalar]
) -> float:
    pairs = zip(values_at(sides, target, numbers, points), (numbers.ball(s).mid() for s in scalars))
    return max(
        (float(abs(value / value.parent()(true) - 1).mid()) for value, true in pairs if true),
        default=0.0,
    )


def curve_of(
    points: Array, values: Array, good: Array, sides: Pair, target: Target, numbers: Numbers
) -> Fitted:
    terms = [
        (e, np.array(list(map(numbers.double, c)), complex)) for e, c in map(target.terms, sides)
    ]
    return Fitted(points, values, good, terms)
