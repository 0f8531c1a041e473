"""The user's ring, and the way between its elements and arrays of terms."""

from __future__ import annotations

from collections.abc import Sequence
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
from sage.rings.polynomial.polydict import ETuple
from sage.rings.polynomial.polynomial_ring import PolynomialRing_commutative
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from .errors import InterpolationError, NotPolynomial
from .kernels.field import Array

POLYNOMIAL_RINGS = (PolynomialRing_commutative, MPolynomialRing_base, LaurentPolynomialRing_generic)


def exponent_tuple(key: Any) -> tuple[int, ...]:
    """Return a key of a polynomial's ``dict()`` as a tuple, however many variables it has."""
    return tuple(map(int, key)) if hasattr(key, "__len__") else (int(key),)


class Sparse(NamedTuple):
    """A polynomial over the user's field: a row of exponents for each coefficient."""

    exponents: Array
    coefficients: Sequence[Any]

    @property
    def degree(self) -> int:
        return int(self.exponents.sum(axis=1).max(initial=0))


class Quotient(NamedTuple):
    """What an algorithm returns for one output: powers of polynomials, in lowest terms.

    The first is in the numerator and the second in the denominator. The others are factors that
    outputs may share, with negative powers for the denominator.
    """

    powers: tuple[tuple[Sparse, int], ...]
    #: Whether the coefficients are known to be coprime integers, which is slow to find out.
    primitive: bool = False

    @property
    def degrees(self) -> tuple[int, int]:
        degrees = [part.degree * power for part, power in self.powers]
        return sum(d for d in degrees if d > 0), -sum(d for d in degrees if d < 0)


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
        self._factors: dict[int, tuple[Sparse, Any]] = {}

    def over(self, field: Any) -> Target:
        """Return the same variables over another field."""
        if self._univariate:
            return Target(PolynomialRing(field, self.names[0]))
        return Target(PolynomialRing(field, self.variables, self.names))

    def polynomial(self, sparse: Sparse) -> Any:
        exponents, coefficients = sparse
        if self._univariate and not self.polynomials.is_sparse():
            # From a dictionary, some of Sage's dense rings take quadratic time.
            dense = [self.field.zero()] * (int(exponents.max(initial=-1)) + 1)
            for exponent, coefficient in zip(exponents[:, 0].tolist(), coefficients):
                dense[exponent] = coefficient
            return self.polynomials(dense)
        keys = exponents[:, 0].tolist() if self._univariate else zip(*exponents.T.tolist())
        try:
            return self.polynomials(dict(zip(keys, coefficients)))
        except OverflowError:
            raise InterpolationError(
                f"the exponent {exponents.max()} is too large for {self.polynomials}"
            ) from None

    def terms(self, polynomial: Any) -> Sparse:
        """Undo ``polynomial``."""
        rows = polynomial.exponents() if self._univariate else polynomial.exponents(False)
        entries = rows if self._univariate else chain.from_iterable(rows)
        exponents = np.fromiter(entries, np.int64).reshape(-1, self.variables)
        return Sparse(exponents, polynomial.coefficients())

    def leading_exponents(self, exponents: Array) -> Array:
        """Return the row that leads in the ring's order."""
        if self._univariate:
            return exponents.max(axis=0)
        key = self.polynomials.term_order().sortkey
        return np.array(max(exponents.tolist(), key=lambda row: key(ETuple(row))))

    def quotient(self, top: Any, bottom: Any = 1) -> Quotient:
        """Wrap two coprime polynomials."""
        top, bottom = self.polynomials(top), self.polynomials(bottom)
        return Quotient(((self.terms(top), 1), (self.terms(bottom), -1)))

    def factor(self, sparse: Sparse) -> Any:
        """Return ``polynomial(sparse)``, built once for all the outputs that share it."""
        if id(sparse) not in self._factors:
            self._factors[id(sparse)] = sparse, self.polynomial(sparse)
        return self._factors[id(sparse)][1]

    def expand(self, quotient: Quotient) -> tuple[Any, Any]:
        """Return the numerator and the denominator."""
        multipliers = [self.polynomials.one()] * 2
        for part, power in quotient.powers[2:]:
            multipliers[power < 0] *= self.factor(part) ** abs(power)
        top, bottom = (self.polynomial(part) for part, _ in quotient.powers[:2])
        return top * multipliers[0], bottom * multipliers[1]

    def fraction(self, top: Any, bottom: Any, primitive: bool = False) -> Any:
        """Return the element of the fraction field, with no gcd: Sage's is slow or missing."""
        fractions = self.ring.fraction_field()
        lead = bottom.leading_coefficient() if self._univariate else bottom.lc()
        integral = self.base is ZZ or (self.base is QQ and not self._univariate and bottom.degree())
        scale = lead.sign() if integral and primitive else ~lead
        if integral and not primitive:
            scale *= lcm((top * scale).denominator(), (bottom * scale).denominator())
        if self.field.is_exact() and scale != 1:
            top, bottom = top * scale, bottom * scale
        top, bottom = fractions.ring()(top), fractions.ring()(bottom)
        if self._univariate and self.field.is_exact():
            return fractions(top, bottom)
        return FractionFieldElement(fractions, top, bottom, coerce=False, reduce=False)

    def element(self, top: Any, bottom: Any, primitive: bool = False) -> Any:
        """Return the element of the ring itself."""
        exponents, coefficients = self.terms(bottom)
        if len(coefficients) > 1 or (exponents.any() and not self.laurent):
            raise NotPolynomial
        top = top * ~coefficients[0] if self.field.is_exact() else top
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
