"""Coefficients beyond double precision, and enclosures of them.

Once the terms and the good probes are known, the coefficients solve a linear system. It is set up
again from the box's own values, as balls, and solved in ball arithmetic. So the result encloses the
truth if the terms are right and the box's intervals hold its true values.
"""

from math import prod

import numpy as np
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector

from ....algebra.numbers import Numbers
from ....algebra.rings import Target
from ....aliases import Array, Pair, Point, Ring, Scalar
from ....errors import InterpolationError, NoEnclosure
from ..fit.fits import Fit
from ..fit.noise import TINY

# A value with noise is taken to lie within so many standard deviations of the truth.
_DEVIATIONS = 8


def enclosing(scalars: list[Scalar], fit: Fit, numbers: Numbers) -> list[Scalar]:
    """Return balls around the true values. Those with noise, and plain floats, are widened."""
    balls = []
    for scalar in scalars:
        ball = numbers.ball(scalar)
        error = fit.noise.level or 0
        if not numbers.is_enclosure(scalar):
            error = max(error, fit.scale, np.finfo(float).eps)
        size = ball.above_abs()
        balls.append(ball.add_error(size * size.parent()(_DEVIATIONS * float(error))))
    return balls


def require_overlap(
    sides: Pair, target: Target, numbers: Numbers, points: list[Point], values: list[Scalar]
) -> None:
    """Raise unless a formula with intervals as coefficients can have these values."""
    parts = [(e.tolist(), list(map(numbers.ball, c))) for e, c in map(target.terms, sides)]
    for point, value in zip(points, values):
        coordinates = list(map(numbers.ball, point))
        top, bottom = (_value(*part, coordinates, numbers.balls) for part in parts)
        if not (top - value * bottom).contains_zero():
            raise NoEnclosure


def _value(
    exponents: list[list[int]], balls: list[Scalar], point: list[Scalar], field: Ring
) -> Scalar:
    monomials = (prod(x**k for x, k in zip(point, row) if k) for row in exponents)
    return field.sum(c * monomial for c, monomial in zip(balls, monomials))


def precise_coefficients(
    fit: Fit, lead: int, points: list[Point], scalars: list[Scalar], numbers: Numbers
) -> list[Scalar]:
    """Return balls for the coefficients, with exactly 1 at ``lead``, from the good probes.

    The true coefficients satisfy each equation, so also any combination of them. Combining by the
    pseudo-inverse, computed in doubles, leaves a square system close to the identity, which ball
    arithmetic solves with little loss; its solution is that of least squares.
    """
    balls = numbers.balls
    support = fit.support
    coordinates = np.array([list(map(numbers.ball, point)) for point in points], object)
    rows = support.equations(coordinates, np.array(list(map(numbers.ball, scalars)), object))
    equations = matrix(balls, rows.tolist())
    free = [k for k in range(support.size) if k != lead]
    solution: list[Scalar] = []
    if free:
        doubles = np.array([[complex(entry.mid()) for entry in row] for row in equations])
        combination, norms = _combination(doubles, fit.coefficients, free, real=numbers.is_real)
        entries = list(map(numbers.ball, combination.ravel().tolist()))
        square = matrix(balls, *combination.shape, entries) * equations
        if numbers.is_real:
            square = square.apply_map(lambda entry: balls(entry.real()))
        # Columns of very different sizes would mislead the choice of pivots.
        units = matrix.diagonal(balls, list(map(numbers.ball, (1 / norms).tolist())), sparse=False)
        try:
            inverse = (square[:, free] * units).inverse()
            solution = list(units * (inverse * -vector(square.column(lead))))
        except (ZeroDivisionError, ValueError):
            raise InterpolationError(
                "the box's intervals are too wide to enclose the coefficients: use more precision"
            ) from None
    solution.insert(lead, balls.one())
    return solution


def _combination(
    equations: Array, coefficients: Array, free: list[int], *, real: bool
) -> tuple[Array, Array]:
    """Return the pseudo-inverse of the free columns over their norms, and those norms."""
    weights = 1 / (np.abs(equations) @ np.abs(coefficients) + TINY)
    rows = equations[:, free] * weights[:, None]
    norms = np.linalg.norm(rows, axis=0)
    if real:  # the real part of the combined equations is what counts
        halves = np.split(np.linalg.pinv(np.vstack([rows.real, rows.imag]) / norms), 2, axis=1)
        return (halves[0] - 1j * halves[1]) * weights, norms
    return np.linalg.pinv(rows / norms) * weights, norms
