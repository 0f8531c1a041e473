"""Samples at scattered points in several variables.

All monomials up to some degrees are unknown, and each sample is one linear equation. Without bounds
the degrees rise until there is a solution. Wrong values are absorbed by a factor on both sides, as
in Berlekamp and Welch's decoder.
"""

from itertools import chain, count
from math import comb

from ...aliases import Degrees, Elements
from ...core.ansatz import count_unknowns, dense_fractions
from ...core.terms import Sides, Terms
from ...kernels.field import Field
from .refusals import no_fit, unconfirmed


def fit_scattered(
    field: Field, points: Elements, values: Elements, bounds: Degrees | None, errors: int
) -> Sides:
    """Return the fraction that the samples determine within the bounds, or else the least one."""
    variables = points.shape[1]

    def size(degree: int) -> int:
        return comb(variables + degree, degree)

    # Wrong values hide in the zeros of a common factor, which has more terms than there are errors.
    locator = next(degree for degree in count() if size(degree) > errors)
    if bounds and sum(size(degree + locator) for degree in bounds) - 1 <= len(values):
        kernel = _kernel(field, points, values, (bounds[0] + locator, bounds[1] + locator))
        if not kernel:
            raise no_fit(bounds)
        if errors:
            return _without_outliers(field, points, values, bounds, kernel)
        spare = min(b - _degree(side) for b, side in zip(bounds, kernel[0]) if len(side.exponents))
        if len(kernel) == size(spare) and len(kernel[0][1].exponents):
            return kernel[0]
    for total in count():
        pairs = [(total - bottom, bottom) for bottom in range(total + 1)]
        pairs = [pair for pair in pairs if sum(map(size, pair)) <= len(values)]
        if bounds:
            pairs = [(a, b) for a, b in pairs if max(a - bounds[0], b - bounds[1]) <= locator]
        if not pairs:
            break
        kernels = list(filter(None, (_kernel(field, points, values, pair) for pair in pairs)))
        if kernels and errors:
            return _without_outliers(field, points, values, bounds, kernels[0])
        if kernels:
            solution, *others = chain(*kernels)
            if others or not len(solution.denominator.exponents):
                break
            return solution
    raise unconfirmed(len(values))


def _kernel(field: Field, points: Elements, values: Elements, degrees: Degrees) -> list[Sides]:
    count_unknowns(field, points.shape[1], degrees)
    return dense_fractions(field, points, values, degrees)


def _degree(terms: Terms) -> int:
    return int(terms.exponents.sum(axis=1).max())


def _without_outliers(
    field: Field, points: Elements, values: Elements, bounds: Degrees | None, kernel: list[Sides]
) -> Sides:
    """Return the fraction through the points at which some solution's denominator is not 0."""
    kept = sum(bottom.evaluate(field, points).astype(bool) for _, bottom in kernel) > 0
    return fit_scattered(field, points[kept], values[kept], bounds, 0)
