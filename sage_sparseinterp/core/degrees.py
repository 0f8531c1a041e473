"""The first look at an output: its total degrees, from one line or one curve.

On a random line a fraction keeps its total degrees, with high probability. Probes are added there
until a fraction in one variable fits them with some to spare. A box that is not rational never gets
there, so the search has a limit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from operator import gt
from random import Random
from typing import NamedTuple

import numpy as np

from ..algebra.univariate.cauchy import UnivariateFraction
from ..aliases import Degrees, Elements, Integers
from ..errors import BoundTooSmall, DegreeTooHigh, InterpolationError, NotPolynomial
from ..kernels.field import Field
from ..kernels.logarithms import Logarithms
from ..kernels.polynomials import Nodes
from ..kernels.recurrence import ratios_of
from .paths import Curve, Path
from .probes import Probes
from .terms import View

#: Without ``degree_bound``, the most that the degrees of numerator and denominator may add up to.
#: A box that is not rational is then refused within seconds.
DEGREE_LIMIT = 10_000
#: The same with Sage's elements.
GENERIC_DEGREE_LIMIT = 400
#: The limit is so many times higher for a box that has proved to be rational.
_PROVED = 10


class Powers(NamedTuple):
    """One side of a fraction on a curve: the powers of z that occur, and their coefficients."""

    powers: Integers
    coefficients: Elements

    @classmethod
    def of(cls, dense: Elements, valuation: int = 0) -> Powers:
        powers = dense.nonzero()[0]
        return cls(powers + valuation, dense[powers])


class HugeDegree(Exception):
    """Holds the first curve, which shows a polynomial whose exponents a prime may not hold."""

    #: The least degree that counts as huge.
    FROM = 2**24

    def __init__(self, probes: Probes, start: Elements, sides: list[Powers]) -> None:
        self.channel = probes.channel
        self.generator = probes.generator
        self.start = start
        self.powers = [powers for powers, _ in sides]
        self.amplitudes = np.concatenate([values for _, values in sides])


class DegreeSearch:
    """Finds the degrees of outputs, within ``degree_bound`` or else a limit."""

    def __init__(
        self, field: Field, bound: Degrees | None, is_rational: Callable[[], bool]
    ) -> None:
        self.bound = bound
        self._is_rational = cache(is_rational)
        self._proved = False
        default = GENERIC_DEGREE_LIMIT if field.dtype is object else DEGREE_LIMIT
        self.limit = sum(bound) if bound else default

    def refusal(self) -> InterpolationError:
        if self.bound is not None:
            return BoundTooSmall(
                "degree_bound", ". If some values may be wrong, set error_rate above their share"
            )
        if self._proved:
            return DegreeTooHigh(
                f"the degrees of the box add up to more than {self.limit:,}: pass degree_bound to "
                "go on, or use sparsest_fraction if it has few terms"
            )
        return InterpolationError(
            f"no fraction whose degrees add up to at most {self.limit:,} fits the box: its degree "
            "is higher, or it is not a rational function, or more of its values are wrong than "
            "error_rate allows. For a higher degree, pass degree_bound"
        )

    def raise_limit(self) -> bool:
        """At the limit: tell whether it has been raised, since the box is rational for certain."""
        if self.bound or self._proved or not self._is_rational():
            return False
        self._proved = True
        self.limit *= _PROVED
        return True

    def fit_line(self, line: Path, view: View) -> UnivariateFraction:
        """Return an output on a random line, where it has its total degrees."""
        fit = line.fit(view, self.limit)
        if fit is None and self.raise_limit():
            fit = line.fit(view, self.limit, least=len(line))
        if fit is None or any(map(gt, fit.degrees, self.bound or ())):
            raise self.refusal()
        return fit

    def fit_polynomial(
        self, curve: Curve, view: View, logarithms: Logarithms, rng: Random
    ) -> Powers:
        """Return a polynomial output on a curve.

        Dense and sparse interpolation race there, so a high degree alone is free.
        """
        for count, spare in curve.counts(self.limit):
            values = curve.values(view, count)
            fit = curve.try_fit(values, spare)
            if fit:
                if fit.degrees[1]:
                    raise NotPolynomial
                return Powers.of(fit.numerator)
            found = _fit_sparse(curve, values, spare, logarithms, rng)
            if found:
                return found
        if self.raise_limit():
            return self.fit_polynomial(curve, view, logarithms, rng)
        raise self.refusal()


def _fit_sparse(
    curve: Curve, values: Elements, spare: int, logarithms: Logarithms, rng: Random
) -> Powers | None:
    """Return the few powers that the values confirm, by Berlekamp-Massey; or None."""
    field = curve.field
    count = len(values)
    # Only the values since the last pole are at consecutive powers of the generator.
    nodes = curve.nodes[:count]
    breaks = np.flatnonzero(field.scale(nodes[:-1], logarithms.base) != nodes[1:])
    first = breaks[-1] + 1 if len(breaks) else 0
    ratios = ratios_of(field, values[first:], spare, rng)
    if ratios is None:
        return None
    powers = logarithms(ratios, logarithms.capacity)
    if powers.min() < 0:
        return None
    amplitudes = Nodes(field, ratios).amplitudes(values[first:])
    order = powers.argsort()
    coefficients = field.div(amplitudes, field.powers(nodes[first], powers))
    return Powers(powers[order], coefficients[order])
