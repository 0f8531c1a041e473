"""The first look at an output: its total degrees, from one line or one curve."""

from __future__ import annotations

from random import Random

import numpy as np

from ..algebra.univariate.cauchy import Fit
from ..errors import BoundTooSmall, InterpolationError, NotPolynomial
from ..kernels.field import Array
from ..kernels.logarithms import Logarithms
from ..kernels.polynomials import Nodes
from ..kernels.recurrence import Recurrence
from ..kernels.roots import split_roots
from .paths import Curve, Path
from .terms import View

#: Without ``degree_bound``, the most that the degrees of numerator and denominator may add up to:
#: with compiled arithmetic, and with Sage's.
DEGREE_LIMIT, GENERIC_DEGREE_LIMIT = 10_000, 400


class HugeDegree(Exception):
    """Holds the first curve, which shows a polynomial whose exponents a prime may not hold."""

    #: The least degree that counts as huge.
    FROM = 2**24

    def __init__(self, curve: Curve, sides: list[tuple[Array, Array]]) -> None:
        self.channel, self.generator, self.start = (
            curve.samples.channel,
            curve.samples.generator,
            curve.start,
        )
        self.powers = [powers for powers, _ in sides]
        self.amplitudes = np.concatenate([values for _, values in sides])


def degree_limit(path: Path) -> int:
    bound = path.samples.prober.options.degree_bound
    if bound is not None:
        return sum(bound)
    return GENERIC_DEGREE_LIMIT if path.field.dtype is object else DEGREE_LIMIT


def beyond_limit(path: Path) -> InterpolationError:
    if path.samples.prober.options.degree_bound is not None:
        return BoundTooSmall(
            "degree_bound", ". If some values may be wrong, set error_rate above their share"
        )
    return InterpolationError(
        f"no fraction whose degrees add up to at most {degree_limit(path):,} fits the box: it is "
        "not a rational function, or more of its values are wrong than error_rate allows. If its "
        "degree is higher, pass degree_bound"
    )


def fit_line(line: Path, view: View) -> Fit:
    """Return an output on a random line, where it has its total degrees."""
    fit = line.fit(view, degree_limit(line))
    bound = line.samples.prober.options.degree_bound
    if fit is None or (bound and any(degree > most for degree, most in zip(fit.degrees, bound))):
        raise beyond_limit(line)
    return fit


def fit_polynomial(
    curve: Curve, view: View, logarithms: Logarithms, rng: Random
) -> tuple[Array, Array]:
    """Return the powers and the coefficients of a polynomial on a curve.

    Dense and sparse interpolation race on the same values, so a high degree alone costs nothing.
    """
    for count, spare in curve.counts(degree_limit(curve)):
        values = curve.values(view, count)
        if fit := curve.try_fit(values, spare):
            if fit.degrees[1]:
                raise NotPolynomial
            powers = fit.numerator.nonzero()[0]
            return powers, fit.numerator[powers]
        if found := _fit_sparse(curve, values, spare, logarithms, rng):
            return found
    raise beyond_limit(curve)


def _fit_sparse(
    curve: Curve, values: Array, spare: int, logarithms: Logarithms, rng: Random
) -> tuple[Array, Array] | None:
    field, count = curve.field, len(values)
    # Only the values since the last pole are at consecutive powers of the generator.
    nodes = curve.nodes[:count]
    breaks = np.flatnonzero(field.scale(nodes[:-1], curve.samples.generator) != nodes[1:])
    first = breaks[-1] + 1 if len(breaks) else 0
    recurrence = Recurrence(field, spare)
    recurrence.read(values[first:])
    ratios = split_roots(field, recurrence.generator(), rng) if recurrence.confirmed else None
    if ratios is None or not len(ratios):
        return None
    powers = logarithms(ratios, logarithms.capacity)
    if powers.min() < 0:
        return None
    amplitudes = Nodes(field, ratios).amplitudes(values[first:])
    order = powers.argsort()
    return powers[order], field.div(amplitudes, field.powers(nodes[first], powers))[order]
