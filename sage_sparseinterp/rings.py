"""The user's ring, and the way between its elements and arrays of terms."""

from __future__ import annotations

from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from sage.arith.functions import lcm
from sage.categories.fields import Fields
from sage.rings.fraction_field import FractionField_generic
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.laurent_polynomial_ring import LaurentPolynomialRing_generic
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polynomial_ring import PolynomialRing_commutative
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from .errors import InterpolationError, NotPolynomial
from .kernels.field import Array

POLYNOMIAL_RINGS = (PolynomialRing_commutative, MPolynomialRing_base, LaurentPolynomialRing_generic)


def exponent_tuple(key: Any) -> tuple[int, ...]:
    """Return a key of a polynomial's ``dict()`` as a tuple, however many variables it has."""
    return tuple(map(int, key)) if hasattr(key, "__len__") else (int(key),)


class Quotient(NamedTuple):
    """What an algorithm returns for one output: two coprime elements of ``Target.polynomials``."""

    numerator: Any
    denominator: Any


class Target:
    """Where the answer lives."""

    def __init__(self, ring: Any) -> None:
        if isinstance(ring, FractionField_generic):
            ring = ring.ring()
        if not isinstance(ring, POLYNOMIAL_RINGS) or not ring.ngens():
            raise TypeError(
                f"ring must be a polynomial ring, such as QQ['x, y'], or its fraction field, "
                f"not {ring!r}"
            )
        self.ring = ring
        self.laurent = isinstance(ring, LaurentPolynomialRing_generic)
        self.names: tuple[str, ...] = ring.variable_names()
        self.variables = len(self.names)
        self.base = ring.base_ring()
        #: The field of the coefficients.
        self.field = QQ if self.base is ZZ else self.base
        if self.field not in Fields():
            raise TypeError(f"the coefficients must be in ZZ or in a field, not in {self.base}")
        ordinary = ring.polynomial_ring() if self.laurent else ring
        #: The polynomials over that field.
        self.polynomials = ordinary.change_ring(QQ) if self.base is ZZ else ordinary
        self._univariate = isinstance(ordinary, PolynomialRing_commutative)

    def over(self, field: Any) -> Target:
        """Return the same variables over another field."""
        if self._univariate:
            return Target(PolynomialRing(field, self.names[0]))
        return Target(PolynomialRing(field, self.variables, self.names))

    def polynomial(self, exponents: Array, coefficients: list[Any]) -> Any:
        """Build a polynomial from a row of exponents for each coefficient."""
        keys = exponents[:, 0].tolist() if self._univariate else map(tuple, exponents.tolist())
        try:
            return self.polynomials(dict(zip(keys, coefficients)))
        except OverflowError:
            raise InterpolationError(
                f"the exponent {exponents.max()} is too large for {self.polynomials}"
            ) from None

    def terms(self, polynomial: Any) -> tuple[Array, list[Any]]:
        """Undo ``polynomial``."""
        rows = polynomial.exponents() if self._univariate else polynomial.exponents(False)
        entries = rows if self._univariate else chain.from_iterable(rows)
        exponents = np.fromiter(entries, np.int64).reshape(-1, self.variables)
        return exponents, polynomial.coefficients()

    def fraction(self, quotient: Quotient) -> Any:
        """Return the element of the fraction field, with no gcd: Sage's is slow or missing."""
        top, bottom = quotient
        fractions = self.ring.fraction_field()
        scale = ~bottom.leading_coefficient() if self._univariate else ~bottom.lc()
        top, bottom = top * scale, bottom * scale
        if self.base is ZZ or (self.base is QQ and not self._univariate and bottom.degree()):
            scale = lcm(top.denominator(), bottom.denominator())
            top, bottom = fractions.ring()(top * scale), fractions.ring()(bottom * scale)
        if self._univariate:
            return fractions(top, bottom)
        return FractionFieldElement(fractions, top, bottom, coerce=False, reduce=False)

    def element(self, quotient: Quotient) -> Any:
        """Return the element of the ring itself."""
        top, bottom = quotient
        exponents, coefficients = self.terms(bottom)
        if len(coefficients) > 1 or (exponents.any() and not self.laurent):
            raise NotPolynomial
        top = top * ~coefficients[0]
        if self.base is ZZ:
            if top.denominator() != 1:
                raise InterpolationError(
                    "the box has coefficients that are not integers: use a ring over QQ"
                )
            top = top.change_ring(ZZ)
        result = self.ring(top)
        for variable, exponent in zip(self.ring.gens(), exponents[0].tolist()):
            if exponent:
                result *= variable**-exponent
        return result
