"""Interpolation with every monomial unknown: by one linear system, or on a grid.

Both need one value for each monomial that the degrees allow. A fraction takes the kernel of the
equations N - y D = 0, in cubic time. A polynomial on a grid takes divided differences along each
axis, which is far quicker.
"""

from math import comb

import numpy as np

from ..aliases import Degrees, Elements, Exponents
from ..errors import InterpolationError
from ..kernels.field import Field
from .terms import Sides, Terms, equations_of, monomials_up_to

#: The most unknown coefficients with compiled arithmetic, whose system takes some seconds.
MOST_UNKNOWNS = 3000
#: The same with Sage's elements.
GENERIC_MOST_UNKNOWNS = 400


def most_unknowns(field: Field) -> int:
    if field.dtype is object:
        return GENERIC_MOST_UNKNOWNS
    return MOST_UNKNOWNS


def count_unknowns(field: Field, variables: int, degrees: Degrees) -> int:
    """Return the number of monomials on both sides; refuse more than can be solved for."""
    count = sum(comb(variables + degree, degree) for degree in degrees)
    limit = most_unknowns(field)
    if count > limit:
        raise InterpolationError(
            f"the dense linear system would have {count:,} unknowns, and the limit is {limit:,}: "
            "lower degree_bound, or use algorithm=None with a box"
        )
    return count


def dense_fractions(
    field: Field, points: Elements, values: Elements, degrees: Degrees
) -> list[Sides]:
    """Return a basis of the pairs with ``numerator = value * denominator`` at every point.

    They come by rising leading monomial of the denominator, so the first is in lowest terms if
    all stand for one fraction.
    """
    top, bottom = (monomials_up_to(points.shape[1], degree) for degree in degrees)
    kernel = field.kernel(equations_of(field, points, values, top, bottom))
    return [
        Sides(Terms(top, row[: len(top)]).nonzero(), Terms(bottom, row[len(top) :]).nonzero())
        for row in kernel
    ]


def newton_coefficients(
    field: Field, nodes: Elements, exponents: Exponents, values: Elements
) -> Elements:
    """Return the coefficients of the polynomial with these values on a grid.

    Value k is at ``nodes[exponents[k, i], i]``, and the exponents are closed under lowering.
    """
    values = values.copy()
    axes = []
    for variable, levels in enumerate(exponents.T):
        # Sorted like this, each line of the grid along the variable is one rising stretch.
        order = np.lexsort([levels, *np.delete(exponents, variable, 1).T])
        axes.append((nodes[:, variable], order, levels[order]))
    # Divided differences give the coefficients in Newton's basis.
    for axis, order, levels in axes:
        for level in range(levels.max()):
            above = np.flatnonzero(levels > level)
            on_level = above - levels[above] + level
            rise = field.sub(values[order[above]], values[order[on_level]])
            gaps = field.sub(axis[levels[above]], axis[level, None])
            values[order[above]] = field.div(rise, gaps)
    # Horner's rule turns them into those of the monomials.
    for axis, order, levels in axes:
        for level in reversed(range(levels.max())):
            above = np.flatnonzero(levels > level)
            lowered = field.mul(values[order[above]], axis[level, None])
            values[order[above - 1]] = field.sub(values[order[above - 1]], lowered)
    return values
