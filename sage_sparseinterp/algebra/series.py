"""A fraction as a Laurent series in one of its variables.

Numerator and denominator are collected by the powers of that variable. Each coefficient of the
series then follows from the earlier ones, by one division by the denominator's lowest coefficient.
"""

import operator
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from sage.rings.laurent_series_ring import LaurentSeriesRing
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import Formula, Polynomial, Scalar
from .backends import Backend, FlintBackend, Ratio, best_backend
from .rings import Quotient, Sparse, Target, in_pairs


class Expansion:
    """Series to ``O(variable^order)``, over the fractions in the other variables."""

    def __init__(self, target: Target, variable: str, order: int) -> None:
        if variable not in target.names:
            raise ValueError(
                f"series needs one of the variables {', '.join(target.names)}, not {variable}"
            )
        if not target.field.is_exact():
            raise ValueError(f"series needs an exact ring, not one over {target.base}")
        self._target = target
        self.index = target.names.index(variable)
        self.order = order
        others = [name for name in target.names if name != variable]
        #: Where the coefficients live, unless they are constants.
        self.inner = Target(PolynomialRing(target.field, others)) if others else None
        field = self.inner.ring.fraction_field() if self.inner else target.field
        self.ring = LaurentSeriesRing(field, variable)

    def of_coefficients(self, coefficients: Mapping[int, Formula]) -> Formula:
        low = min(coefficients, default=self.order)
        zero = self.ring.base_ring().zero()
        listed = [coefficients.get(k, zero) for k in range(low, self.order)]
        series = self.ring.power_series_ring()(listed)
        return self.ring(series.add_bigoh(self.order - low)).shift(low)

    def of_quotients(self, quotients: Mapping[int, Quotient]) -> Formula:
        inner = self.inner
        assert inner is not None
        fractions = {
            power: inner.fraction(*inner.expand(quotient), primitive=quotient.primitive)
            for power, quotient in quotients.items()
        }
        return self.of_coefficients(fractions)

    def of_fraction(
        self, top: Polynomial, bottom: Polynomial, *, primitive: bool = False
    ) -> Formula:
        if not top:
            return self.of_coefficients({})
        if self._backend and self._target.field is QQ:
            # FLINT takes integers.
            scale = top.denominator().lcm(bottom.denominator())
            top = top * scale
            bottom = bottom * scale
        above = self._by_power(top)
        below = self._by_power(bottom)
        pole = min(below)
        inverse = ~below[pole]
        zero = inverse - inverse
        found: dict[int, Scalar] = {}
        for power in range(min(above) - pole, self.order):
            # The coefficient of ``power + pole`` in the series times the denominator is known.
            products = [
                coefficient * found[power + pole - own]
                for own, coefficient in below.items()
                if power + pole - own in found
            ]
            if products:
                rest = above.get(power + pole, zero) - in_pairs(operator.add, products)
                found[power] = rest * inverse
            elif power + pole in above:
                found[power] = above[power + pole] * inverse
        return self.of_coefficients({k: self._coefficient(c) for k, c in found.items()})

    @cached_property
    def _backend(self) -> Backend | None:
        if self.inner is None:
            return None
        backend = best_backend(self.inner)
        return backend if isinstance(backend, FlintBackend) else None

    def _by_power(self, polynomial: Polynomial) -> dict[int, Scalar]:
        """Return the coefficient of each power of the series' variable."""
        exponents, coefficients = self._target.terms(polynomial)
        powers = exponents[:, self.index]
        rest = np.delete(exponents, self.index, 1)
        if self.inner is None:
            return dict(zip(powers.tolist(), coefficients))
        backend = self._backend
        terms = Sparse(rest, list(map(int, coefficients)) if backend else coefficients)
        parts = {}
        for power in set(powers.tolist()):
            part = terms.chosen(np.flatnonzero(powers == power).tolist())
            if backend:
                parts[power] = Ratio(backend, backend.polynomial(part))
            else:
                parts[power] = self.ring.base_ring()(self.inner.polynomial(part))
        return parts

    def _coefficient(self, value: Scalar) -> Formula:
        if self.inner and self._backend:
            return self.inner.fraction(*value.sides(), primitive=True)
        return value
