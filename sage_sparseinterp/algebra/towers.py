"""Any tower of polynomial, Laurent and fraction rings, as one flat ring."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from operator import add, floordiv

import numpy as np
from sage.rings.fraction_field import FractionField_generic
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.laurent_polynomial_ring import LaurentPolynomialRing_generic
from sage.rings.polynomial.polynomial_ring import PolynomialRing_commutative
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ..aliases import Formula, Pair, Polynomial, Ring, Scalar, Unchecked
from ..errors import InterpolationError, NotPolynomial
from .renaming import safe_gcd, safely
from .rings import POLYNOMIAL_RINGS, Sparse, Target, exponent_tuple, in_pairs


class Tower:
    """A ring's levels. Its variables are those of all the levels, the innermost first."""

    def __init__(self, ring: Ring, *, deep: bool = True) -> None:
        """Unless ``deep``, a field of fractions below the top is a field of constants."""
        #: The top level, which is no field.
        self.ring = ring.ring() if isinstance(ring, FractionField_generic) else ring
        self._levels = []
        base = ring
        while True:
            is_opened = isinstance(base, FractionField_generic) and (deep or base is ring)
            inner = base.ring() if is_opened else base
            if not isinstance(inner, POLYNOMIAL_RINGS):
                break
            self._levels.append(inner)
            base = inner.base_ring()
        self.base = base
        self.field = QQ if base is ZZ else base
        self.names = [name for level in reversed(self._levels) for name in level.variable_names()]
        if not self.names:
            raise TypeError(
                "ring must be a polynomial ring, such as QQ['x, y'], or its fraction field, not "
                f"{ring!r}"
            )
        #: Whether there is a single level, so that ``Target`` takes the ring as it is.
        self.is_single = len(self._levels) == 1
        #: Whether an element of the ring itself may have a denominator.
        self.has_units = any(
            isinstance(level, LaurentPolynomialRing_generic)
            or (level is not self._levels[-1] and level.base_ring().is_field())
            for level in self._levels
        )
        self.is_plain = self.is_single and not self.has_units

    @property
    def is_sparse(self) -> bool:
        """Whether it is the kind of tower that holds huge exponents, which a flat ring does not."""
        if not all(isinstance(level, PolynomialRing_commutative) for level in self._levels):
            return False
        return any(level.is_sparse() for level in self._levels) and not self.has_units

    @property
    def is_univariate_over_parameters(self) -> bool:
        """Whether the top level has one variable, over a field of fractions in the others."""
        if self.is_single or isinstance(self.ring, LaurentPolynomialRing_generic):
            return False
        return self.ring.ngens() == 1 and isinstance(self.ring.base_ring(), FractionField_generic)

    @cached_property
    def flat(self) -> Target:
        if self.is_plain:
            return Target(self.ring)
        distinct = len(set(self.names)) == len(self.names)
        if distinct:
            names = self.names
        else:
            names = [f"v{k}" for k in range(len(self.names))]
        return Target(PolynomialRing(self.field, names))

    def place_of(self, variable: Unchecked) -> int | None:
        """Return the place of a variable that is an element of one of the levels."""
        ring = parent(variable)
        count = len(self.names)
        for level in self._levels:
            if level is (ring.ring() if isinstance(ring, FractionField_generic) else ring):
                top, bottom = self._down(variable, count)
                places = (k for k, x in enumerate(top.parent().gens()) if top == x * bottom)
                return next(places, None)
            count -= level.ngens()
        return None

    def down(self, element: Formula) -> Pair:
        """Return a numerator and a denominator in the flat ring; they may share a factor."""
        flat = self.flat.polynomials
        if not self.is_plain:
            return self._down(element, len(self.names))
        if isinstance(element.parent(), FractionField_generic):
            return flat(element.numerator()), flat(element.denominator())
        return flat(element), flat.one()

    def _down(self, element: Formula, count: int) -> Pair:
        """Return the two sides of an element of the levels of the first ``count`` variables."""
        flat = self.flat.polynomials
        if not count:
            return flat(element), flat.one()
        if isinstance(element.parent(), FractionField_generic):
            a, b = self._down(element.numerator(), count)
            c, d = self._down(element.denominator(), count)
            return a * d, b * c
        own = flat.gens()[count - element.parent().ngens() : count]

        def monomial(exponents: Iterable[int]) -> Polynomial:
            return flat.prod(x ** int(power) for x, power in zip(own, exponents) if power)

        terms = {exponent_tuple(key): c for key, c in element.dict().items()}
        lowest = np.min([(0,) * len(own), *terms], axis=0)
        # Each denominator with the numerators over it. Not every ring can hash its elements.
        groups: list[tuple[Polynomial, list[Polynomial]]] = []
        for exponents, coefficient in terms.items():
            top, bottom = self._down(coefficient, count - len(own))
            tops = next((tops for known, tops in groups if known == bottom), None)
            if tops is None:
                tops = []
                groups.append((bottom, tops))
            tops.append(top * monomial(exponents - lowest))
        top = flat.zero()
        bottom = flat.one()
        for denominator, tops in groups:
            new, old = _without_common_factor(denominator, bottom)
            top = top * new + in_pairs(add, tops) * old
            bottom = bottom * new
        return top, bottom * monomial(-lowest)

    def fraction(self, top: Polynomial, bottom: Polynomial, *, primitive: bool = False) -> Formula:
        """Return coprime polynomials of the flat ring as an element of the fraction field."""
        if top.parent() is not self.flat.polynomials:  # Sage has two rings in one variable
            top, bottom = map(self.flat.polynomials, (top, bottom))
        if self.is_plain:
            return self.flat.fraction(top, bottom, primitive=primitive)
        fractions = self.ring.fraction_field()
        integral = self.base is ZZ or (self.field is QQ and not bottom.is_constant())
        sides = self.flat.pair(top, bottom, integral=integral)
        top, bottom = (self._up(side, fractions.ring()) for side in sides)
        if self.is_single and self.ring.ngens() == 1:
            return fractions(top, bottom)
        if fractions.ring().base_ring().is_field() and not self.is_single:
            lead = bottom.lc()
            top = top.map_coefficients(lambda c: c / lead)
            bottom = bottom.map_coefficients(lambda c: c / lead)
        return fractions._element_class(fractions, top, bottom, coerce=False, reduce=False)

    def element(self, top: Polynomial, bottom: Polynomial, *, primitive: bool = False) -> Formula:
        """Return coprime polynomials of the flat ring as an element of the ring itself."""
        if self.is_plain:
            return self.flat.element(top, bottom, primitive=primitive)
        sides = self.flat.pair(top, bottom, integral=self.base is ZZ)
        top, bottom = (self._up(side, self.ring) for side in sides)
        if bottom.is_one():
            return top
        try:
            return top * self.ring(bottom.inverse_of_unit())
        except (ArithmeticError, TypeError, ValueError):
            if bottom in self.base:
                raise InterpolationError(
                    "the box has coefficients that are not integers: use a ring over QQ"
                ) from None
            raise NotPolynomial from None

    def _up(self, polynomial: Polynomial, ring: Ring) -> Formula:
        """Return a polynomial of the flat ring as an element of a ring with these levels."""
        exponents, coefficients = self.flat.terms(polynomial)
        return _nested(list(zip(exponents.tolist(), coefficients)), len(self.names), ring)


def _without_common_factor(f: Polynomial, g: Polynomial) -> Pair:
    """Return both divided by their gcd; or as they are, if their ring has no gcd."""
    if f.is_constant() or g.is_constant():
        return f, g
    try:
        common = safe_gcd(g, f)
    except (NotImplementedError, TypeError):
        return f, g
    if common.is_one():
        return f, g
    return safely(floordiv, f, common), safely(floordiv, g, common)


def _nested(terms: list[tuple[list[int], Scalar]], count: int, ring: Ring) -> Formula:
    """Return the sum of the terms in the first ``count`` variables."""
    if not count:
        return ring(terms[0][1])
    if isinstance(ring, FractionField_generic):
        return ring(_nested(terms, count, ring.ring()))
    if isinstance(ring, LaurentPolynomialRing_generic):
        ordinary = ring.polynomial_ring()
    else:
        ordinary = ring
    first = count - ring.ngens()
    groups = defaultdict(list)
    for term in terms:
        groups[tuple(term[0][first:count])].append(term)
    single = isinstance(ordinary, PolynomialRing_commutative)
    inner = {
        key[0] if single else key: _nested(group, first, ring.base_ring())
        for key, group in groups.items()
    }
    return ring(ordinary(inner))


class Split:
    """A tower's variables in two parts: some that are the user's own, and the parameters."""

    def __init__(self, tower: Tower, own: list[int], parameters: list[int] | None = None) -> None:
        """Both are places among the tower's variables; by default all others are parameters."""
        self.tower = tower
        self.own = own
        others = sorted(set(range(len(tower.names))) - set(own))
        self.parameters = others if parameters is None else parameters
        names = [tower.names[k] for k in self.parameters]
        if len(set(names)) < len(names):
            names = [tower.flat.names[k] for k in self.parameters]
        #: The polynomials in the parameters.
        self.inner = Target(PolynomialRing(tower.field, names or ["x"]))

    def coefficients(
        self, element: Formula
    ) -> tuple[dict[tuple[int, ...], Polynomial], Polynomial] | None:
        """Return the coefficients of the own monomials, and their common denominator.

        Return None if the denominator depends on an own variable.
        """
        top, bottom = map(self.grouped, self.tower.down(element))
        if any(any(monomial) for monomial in bottom):
            return None
        (denominator,) = bottom.values()
        return top, denominator

    def grouped(self, polynomial: Polynomial) -> dict[tuple[int, ...], Polynomial]:
        """Return the coefficients of the own monomials in a polynomial of the flat ring."""
        exponents, coefficients = self.tower.flat.terms(polynomial)
        if self.parameters:
            rest = exponents[:, self.parameters]
        else:
            rest = np.zeros((len(exponents), 1), np.int64)
        groups = defaultdict(list)
        for row, key in enumerate(exponents[:, self.own].tolist()):
            groups[tuple(key)].append(row)
        terms = Sparse(rest, coefficients)
        return {key: self.inner.polynomial(terms.chosen(rows)) for key, rows in groups.items()}

    def embedded(self, polynomial: Polynomial) -> Polynomial:
        """Return a polynomial in the parameters as one of the flat ring."""
        exponents, coefficients = self.inner.terms(polynomial)
        whole = np.zeros((len(exponents), len(self.tower.names)), np.int64)
        whole[:, self.parameters] = exponents[:, : len(self.parameters)]
        return self.tower.flat.polynomial(Sparse(whole, coefficients))


def places_of(tower: Tower, variables: Iterable[Unchecked], role: str) -> list[int]:
    """Return the places of variables among the tower's, each once.

    Where two levels share a name, an element of the tower says which it means, and a mere name
    means the outer one.
    """
    places = []
    for variable in variables:
        found = [k for k, name in enumerate(tower.names) if name == str(variable)]
        own = tower.place_of(variable)
        if own is not None:
            found = [own]
        if not found:
            raise ValueError(f"{role} must be a variable of the ring, and {variable!s:.80} is not")
        places.append(found[-1])
    return list(dict.fromkeys(places))
