"""Coefficients beyond double precision, and enclosures of them.

Once the terms and the good probes are known, the coefficients solve a linear system. It is set up
again from the box's own values, as balls, and solved in ball arithmetic. So the result encloses the
truth if the terms are right and the box's intervals hold its true values.
"""

import numpy as np
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector

from ....algebra.numbers import Numbers
from ....aliases import Array, Point, Scalar
from ....errors import InterpolationError
from ..fit.fits import Fit
from ..fit.noise import TINY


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
        combination, norms = _combination(doubles, fit.coefficients, free, numbers.is_real)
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
    equations: Array, coefficients: Array, free: list[int], real: bool
) -> tuple[Array, Array]:
    """Return the pseudo-inverse of the free columns over their norms, and those norms."""
    weights = 1 / (np.abs(equations) @ np.abs(coefficients) + TINY)
    rows = equations[:, free] * weights[:, None]
    norms = np.linalg.norm(rows, axis=0)
    if real:  # the real part of the combined equations is what counts
        halves = np.split(np.linalg.pinv(np.vstack([rows.real, rows.imag]) / norms), 2, axis=1)
        return (halves[0] - 1j * halves[1]) * weights, norms
    return np.linalg.pinv(rows / norms) * weights, norms
