"""A numerical fit as Sage's polynomials."""

from collections.abc import Sequence
from functools import cache
from itertools import compress
from math import prod

import numpy as np
from sage.rings.complex_arb import ComplexBallField
from sage.rings.rational_field import QQ

from ....algebra.numbers import Numbers
from ....algebra.rings import Sparse, Target
from ....algebra.scalars import is_missing
from ....aliases import Array, Pair, Point, Scalar
from ....errors import RunError
from ....plots import Fitted
from ..fit.equations import Data
from ..fit.fits import Fit
from ..fit.precise import is_precise, rational_parts
from ..fit.support import Support
from .enclosures import enclosing, precise_coefficients, require_overlap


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
    support = fit.support.lowered()
    exponents = support.exponents
    below = fit.support.below
    leading = target.leading_exponents(exponents[below])
    lead = int((below & (exponents == leading).all(axis=1)).argmax())
    twos = (exponents[lead] - exponents) @ np.log2(scales).round().astype(np.int64)
    if is_precise(fit.precise) and not numbers.encloses:
        values = [numbers.balls(*rational_parts(z)) for z in fit.precise]
        values = [value / values[lead] for value in values]
    elif numbers.needs_balls:
        good = np.flatnonzero(fit.good).tolist()
        units = [numbers.ball(1 / scale) for scale in scales]
        scaled = [tuple(numbers.ball(x) * unit for x, unit in zip(points[k], units)) for k in good]
        known = [scalars[k] for k in good]
        if numbers.encloses:
            known = enclosing(known, fit, numbers)
        values = precise_coefficients(fit, lead, scaled, known, numbers)
    else:
        values = list(map(numbers.ball, (fit.coefficients / fit.coefficients[lead]).tolist()))
    values[lead] = numbers.balls.one()
    coefficients = [
        numbers.coefficient(value * QQ(2) ** k) for value, k in zip(values, twos.tolist())
    ]
    if not numbers.encloses and any(is_missing(c) or not c for c in coefficients):
        raise RunError(f"the coefficients are beyond the range of {target.base}: use a RealField")
    sides = sides_of(support, coefficients, target)
    if numbers.encloses:
        require_overlap(sides, target, numbers, [points[k] for k in good], known)
    return sides


def sides_of(support: Support, coefficients: list[Scalar], target: Target) -> Pair:
    top, bottom = (
        target.polynomial(Sparse(support.exponents[mask], list(compress(coefficients, mask))))
        for mask in support.masks
    )
    return top, bottom


def values_at(sides: Pair, target: Target, numbers: Numbers, points: list[Point]) -> list[Scalar]:
    """Return balls around the values of a formula with just these coefficients, or their
    midpoints."""
    balls = ComplexBallField(2 * numbers.bits + 64)

    def exact(x: Scalar) -> Scalar:
        return balls(numbers.ball(x).mid())

    parts = [list(zip(e.tolist(), map(exact, c))) for e, c in map(target.terms, sides)]

    def at(point: Point) -> Scalar:
        coordinates = list(map(exact, point))
        power = cache(lambda k, e: coordinates[k] ** e)

        def monomial(row: list[int]) -> Scalar:
            return prod(power(k, e) for k, e in enumerate(row) if e)

        top, bottom = (balls.sum(c * monomial(row) for row, c in part) for part in parts)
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


def curve_of(data: Data, good: Array, sides: Pair, target: Target, numbers: Numbers) -> Fitted:
    """Return what ``report.plot`` needs of one output."""

    def doubles(coefficients: Sequence[Scalar]) -> Array:
        return np.array(list(map(numbers.double, coefficients)), complex)

    terms = [(exponents, doubles(c)) for exponents, c in map(target.terms, sides)]
    return Fitted(data.points, data.values, good, terms, target.names[0])
