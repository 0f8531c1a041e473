"""The fraction through exact samples, verified on every one of them.

No further value can be asked for, so the samples must confirm the answer themselves. Either the
degrees are bounded and enough samples fix the fraction, or the fraction of least degree must leave
a sample over. A solution of the linear equations may have a common root at a sample, and then
misses it once that is cancelled. Such a sample is wrong, or no fraction attains it.
"""

import numpy as np

from ...algebra.univariate.cauchy import UnivariateFraction, fit_degrees, least_fits
from ...algebra.univariate.euclid import remainder_sequence
from ...algebra.univariate.thiele import thiele
from ...aliases import Degrees, Elements, Mask
from ...core.ansatz import count_unknowns, dense_fractions, newton_coefficients
from ...core.terms import Sides, Terms
from ...errors import InterpolationError, named
from ...kernels.field import Field
from ...kernels.polynomials import Nodes, quotient, trimmed
from .refusals import no_fit, unconfirmed
from .scattered import fit_scattered

POLYNOMIAL_METHODS = "lagrange", "newton"
UNIVARIATE_METHODS = *POLYNOMIAL_METHODS, "linear_system", "euclid", "thiele"


def fit_samples(
    field: Field,
    points: Elements,
    values: Elements,
    bounds: Degrees | None,
    errors: int,
    method: str | None,
) -> tuple[Sides, Mask]:
    """Return a fraction in lowest terms, and a mask of the at most ``errors`` samples it misses."""
    if bounds and method in POLYNOMIAL_METHODS:
        bounds = bounds[0], 0
    if points.shape[1] == 1:
        nodes = Nodes(field, points[:, 0])
        fit = _fit_univariate(nodes, values, bounds, errors, method)
        top, bottom = (Terms(np.arange(len(side))[:, None], side).nonzero() for side in fit)
        above, below = map(nodes.evaluate, fit)
    else:
        top, bottom = fit_scattered(field, points, values, bounds, errors)
        above = top.evaluate(field, points)
        below = bottom.evaluate(field, points)
    misses = (field.mul(below, values) != above) | ~below.astype(bool)
    degrees = [int(side.exponents.sum(axis=1).max(initial=0)) for side in (top, bottom)]
    too_high = bounds is not None and (degrees[0] > bounds[0] or degrees[1] > bounds[1])
    if too_high and method == "thiele" and bounds and bounds[0] - bounds[1] not in (0, 1):
        raise InterpolationError(
            "Thiele's fraction, whose degrees are balanced, exceeds degree_bound: raise that, give "
            "more samples, or use algorithm='euclid'"
        )
    if too_high or misses.sum() > errors + 2:
        raise no_fit(bounds)
    if misses.sum() > errors:
        missed = " and ".join(named(field.elements(point)) for point in points[misses][:3])
        raise InterpolationError(
            f"the best fraction misses the value at {missed}, and none attains them all: raise "
            "degree_bound, or max_errors if a value may be wrong"
        )
    return Sides(top, bottom), misses


def _fit_univariate(
    nodes: Nodes, values: Elements, bounds: Degrees | None, errors: int, method: str | None
) -> UnivariateFraction:
    """Return the fraction in one variable, without common roots at the nodes.

    With errors, this is Berlekamp and Welch's decoder: both sides gain the locator.
    """
    field = nodes.field
    count = len(values)
    if bounds and count > sum(bounds) + 2 * errors:
        degrees = bounds[0] + errors, bounds[1] + errors
        if sum(degrees) + 1 < count and method != "thiele":
            nodes = Nodes(field, nodes.nodes[: sum(degrees) + 1])
            values = values[: sum(degrees) + 1]
        fit = _through(nodes, values, degrees, method)
    else:
        fits = _least(nodes, values, method)
        if len(fits) != 1 or (sum(fits[0].degrees) + 1 >= count and len(fits[0].numerator)):
            raise unconfirmed(count)
        fit = fits[0]
    roots = nodes.nodes[~nodes.evaluate(fit.denominator).astype(bool)]
    while len(roots) and len(fit.denominator):
        locator = Nodes(field, roots).vanishing
        fit = UnivariateFraction(*(quotient(field, side, locator) for side in fit))
        both = [field.small_evaluate(side, roots).astype(bool) for side in fit]
        roots = roots[~(both[0] | both[1])]
    if not len(fit.denominator):
        raise no_fit(bounds)
    return fit


def _through(
    nodes: Nodes, values: Elements, degrees: Degrees, method: str | None
) -> UnivariateFraction:
    """Solve a problem that has no more values than unknowns, by the method named."""
    field = nodes.field
    one = nodes.field.array([1])
    if method == "lagrange":
        return UnivariateFraction(trimmed(nodes.interpolate(values)), one)
    if method == "newton":
        exponents = np.arange(len(values))[:, None]
        coefficients = newton_coefficients(field, nodes.nodes[:, None], exponents, values)
        return UnivariateFraction(trimmed(coefficients), one)
    if method == "euclid":
        fits = remainder_sequence(nodes, values)
        return next(fit for fit in fits if fit.degrees[0] <= degrees[0])
    if method == "thiele":
        if degrees[1] > degrees[0] and values.all():
            return UnivariateFraction(*thiele(field, nodes.nodes, field.inv(values))[::-1])
        return thiele(field, nodes.nodes, values)
    if method == "linear_system":
        count_unknowns(field, 1, degrees)
        sides = dense_fractions(field, nodes.nodes[:, None], values, degrees)[0]
        return UnivariateFraction(*(_dense(field, side) for side in sides))
    return fit_degrees(nodes, values, degrees[1])


def _least(nodes: Nodes, values: Elements, method: str | None) -> list[UnivariateFraction]:
    """Return the fractions of least degree that the method can reach."""
    if method in (*POLYNOMIAL_METHODS, "thiele"):
        return [_through(nodes, values, (0, 0), method)]
    if method == "euclid":
        steps = remainder_sequence(nodes, values)
        fits = [fit for fit in steps if len(fit.numerator) or not values.all()]
        least = min(sum(fit.degrees) for fit in fits)
        return [fit for fit in fits if sum(fit.degrees) == least]
    fits = least_fits(nodes, values)
    if method == "linear_system" and len(fits) == 1:
        return [_through(nodes, values, (max(fits[0].degrees[0], 0), fits[0].degrees[1]), method)]
    return fits


def _dense(field: Field, terms: Terms) -> Elements:
    coefficients = field.zeros(int(terms.exponents.max(initial=-1)) + 1)
    coefficients[terms.exponents[:, 0]] = terms.coefficients
    return coefficients
