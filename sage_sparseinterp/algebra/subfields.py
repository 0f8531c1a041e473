"""Polynomials over ``QQbar`` or ``AA`` as ones over the number field of their coefficients.

Arithmetic in those fields is slow, and they have no maps onto prime fields.
"""

from __future__ import annotations

from collections.abc import Iterable

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import Polynomial, Scalar
from .rings import Sparse, Target

#: Beyond this degree, a primitive element takes longer to find than it saves.
MOST_DEGREE = 32


class Subfield:
    """The number field that some algebraic numbers generate, and the ways into and out of it."""

    def __init__(self, whole: Target, numbers: list[Scalar]) -> None:
        # Sage's algebraic numbers are an optional part of its wheels.
        from sage.rings.qqbar import number_field_elements_from_algebraics

        field, images, self._embed = number_field_elements_from_algebraics(numbers, minimal=True)
        self.whole = whole
        self._images = dict(zip(numbers, images))
        self.target = Target(PolynomialRing(field, whole.variables, whole.names))

    @classmethod
    def spanned(cls, whole: Target, polynomials: Iterable[Polynomial]) -> Subfield | None:
        """Return the field of all the coefficients, unless its degree may be too high."""
        numbers = list(dict.fromkeys(c for f in polynomials for c in f.coefficients()))
        degree = 1
        generator = whole.field.one()
        for number in (number for number in numbers if number not in QQ):
            if degree * number.degree() > 2 * MOST_DEGREE:
                return None
            so_far = cls(whole, [generator, number])
            degree = so_far.target.field.degree()
            generator = so_far._embed(so_far.target.field.gen())
        if degree <= MOST_DEGREE:
            return cls(whole, [generator, *numbers])
        return None

    def down(self, polynomial: Polynomial) -> Polynomial:
        exponents, coefficients = self.whole.terms(polynomial)
        return self.target.polynomial(Sparse(exponents, [self._images[c] for c in coefficients]))

    def up(self, polynomial: Polynomial) -> Polynomial:
        exponents, coefficients = self.target.terms(polynomial)
        numbers = [self.whole.field(self._embed(c)) for c in coefficients]
        return self.whole.polynomial(Sparse(exponents, numbers))
