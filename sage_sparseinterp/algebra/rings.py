"""The user's ring, and the way between its elements and arrays of terms."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import chain
from math import exp, lgamma
from typing import NamedTuple

import numpy as np
from sage.arith.functions import lcm
from sage.categories.fields import Fields
from sage.rings.fraction_field import FractionField_generic
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.laurent_polynomial_ring import LaurentPolynomialRing_generic
from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomialRing_libsingular
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polydict import ETuple
from sage.rings.polynomial.polynomial_ring import PolynomialRing_commutative
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..aliases import Degrees, Exponents, Formula, Pair, Polynomial, Ring, Scalar, Value
from ..errors import Inconsistent, InterpolationError, NotPolynomial, RunError

POLYNOMIAL_RINGS = (PolynomialRing_commutative, MPolynomialRing_base, LaurentPolynomialRing_generic)

# The highest degree that is put into a dense ring.
_DENSE_DEGREE = 2**24
# Sage passes a coefficient to Singular in a time that grows quickly with its terms, so a long one
# goes in pieces of so many.
_PIECE = 48
# Up to so many factors, partial products are kept too, since outputs share them.
_FEW_FACTORS = 20
# Sage's own map from Python's integers, without the look at each argument that doubles its time.
_rational_of_integer = QQ.coerce_map_from(int)._call_


def exponent_tuple(key: Value) -> tuple[int, ...]:
    """Return a key of a polynomial's ``dict()`` as a tuple, however many variables it has."""
    if hasattr(key, "__len__"):
        return tuple(map(int, key))
    return (int(key),)


def _distinct(keys: Iterable[Value], coefficients: Sequence[Scalar]) -> dict[Value, Scalar]:
    """Return the terms as a dictionary, and raise if two have one monomial.

    The check adds such terms up, so none may replace another here.
    """
    terms = dict(zip(keys, coefficients))
    if len(terms) < len(coefficients):
        raise Inconsistent
    return terms


class Sparse:
    """A polynomial over the user's field: a row of exponents for each coefficient."""

    __slots__ = "_degree", "coefficients", "exponents"

    def __init__(
        self, exponents: Exponents, coefficients: Sequence[Scalar], degree: int | None = None
    ) -> None:
        self.exponents = exponents
        self.coefficients = coefficients
        self._degree = degree

    def __iter__(self) -> Iterator[Value]:
        return iter((self.exponents, self.coefficients))

    @property
    def degree(self) -> int:
        if self._degree is None:
            self._degree = int(self.exponents.sum(axis=1).max(initial=0))
        return self._degree

    def chosen(self, rows: list[int]) -> "Sparse":
        """Return the terms in these rows."""
        return Sparse(self.exponents[rows], [self.coefficients[k] for k in rows])

    def split(self, count: int) -> "tuple[Sparse, Sparse]":
        """Return the first so many terms, and the others."""
        first = Sparse(self.exponents[:count], self.coefficients[:count])
        return first, Sparse(self.exponents[count:], self.coefficients[count:])


#: Polynomials, each with its power.
Powers = tuple[tuple[Sparse, int], ...]


class Quotient(NamedTuple):
    """What an algorithm returns for one output: powers of polynomials, in lowest terms.

    The first is in the numerator and the second in the denominator. The others are factors that
    outputs may share, with negative powers for the denominator.
    """

    powers: Powers
    #: Whether the coefficients are known to be coprime integers, which is slow to find out.
    primitive: bool = False

    @classmethod
    def of(cls, top: Sparse, bottom: Sparse) -> "Quotient":
        return cls(((top, 1), (bottom, -1)))

    @classmethod
    def zero(cls, variables: int) -> "Quotient":
        no_terms = Sparse(np.zeros((0, variables), object), [])
        one = Sparse(np.zeros((1, variables), object), [1])
        return cls.of(no_terms, one)

    @property
    def factors(self) -> Powers:
        """The powers that outputs may share."""
        return self.powers[2:]

    @property
    def degrees(self) -> Degrees:
        degrees = [part.degree * power for part, power in self.powers]
        return sum(d for d in degrees if d > 0), -sum(d for d in degrees if d < 0)


class Target:
    """Where the answer lives: one ring, or a sparse tower. ``Tower`` flattens any other."""

    def __init__(self, ring: Ring) -> None:
        if isinstance(ring, FractionField_generic):
            ring = ring.ring()
        self.ring = ring
        self.laurent = isinstance(ring, LaurentPolynomialRing_generic)
        ordinary = ring.polynomial_ring() if self.laurent else ring
        self._univariate = isinstance(ordinary, PolynomialRing_commutative)
        self.base = ring.base_ring()
        self.names = ring.variable_names()
        is_nested = self._univariate and isinstance(self.base, PolynomialRing_commutative)
        #: Whether the ring is univariate over another such ring; its variables count too.
        self.is_tower = is_nested and not self.laurent
        self._inner = Target(self.base) if self.is_tower else None
        if self._inner:
            self.base = self._inner.base
            self.names = self._inner.names + self.names
        self.variables = len(self.names)
        #: The field of the coefficients.
        self.field = QQ if self.base is ZZ else self.base
        if self.field not in Fields():
            raise TypeError(f"the coefficients must be in ZZ or in a field, not in {self.base}")
        #: The polynomials over that field.
        self.polynomials = ordinary
        if self.base is ZZ:
            self.polynomials = ordinary.change_ring(self._inner.polynomials if self._inner else QQ)
        self._products: dict[Powers, Polynomial] = {(): self.polynomials.one()}
        self._multipliers: dict[Powers, Pair] = {}
        #: Constant multiples of those products, by the identity of each and the constant.
        self._multiples: dict[tuple[int, Scalar], Polynomial] = {}

    def polynomial(self, sparse: Sparse, ring: Ring = None) -> Polynomial:
        """Return an element of ``polynomials``, or of the same ring over ``ZZ``."""
        if self._univariate:
            return self._in_one_variable(sparse, ring or self.polynomials)
        return self._in_several_variables(sparse, ring or self.polynomials)

    def _in_several_variables(self, sparse: Sparse, ring: Ring) -> Polynomial:
        exponents, coefficients = sparse
        monomials = zip(*exponents.T.tolist())
        try:
            if ring.base_ring() is QQ:
                # This is thrice as quick as the ring's coercion.
                are_integers = set(map(type, coefficients)) == {int}
                rationals = map(_rational_of_integer if are_integers else Rational, coefficients)
                return ring(_distinct(monomials, list(rationals)), check=False)
            return ring(_distinct(monomials, coefficients))
        except OverflowError:
            raise self._overflow(exponents) from None

    def _in_one_variable(self, sparse: Sparse, ring: Ring) -> Polynomial:
        exponents, coefficients = sparse
        base = ring.base_ring()
        powers = exponents[:, -1].tolist()
        if self._inner:
            rest = Sparse(exponents[:, :-1], coefficients)
            powers = list(set(powers))
            rows = [np.flatnonzero(exponents[:, -1] == power).tolist() for power in powers]
            coefficients = [self._inner.polynomial(rest.chosen(own), base) for own in rows]
        # Sage's univariate rings may overflow on one of Python's integers.
        terms = _distinct(powers, list(map(base, coefficients)))
        if ring.is_sparse():
            return ring({ZZ(power): coefficient for power, coefficient in terms.items()})
        degree = max(powers, default=-1)
        if degree > _DENSE_DEGREE:
            raise self._overflow(exponents)
        # From a dictionary, some of Sage's dense rings take quadratic time.
        dense = [base.zero()] * (degree + 1)
        for power, coefficient in terms.items():
            dense[power] = coefficient
        return ring(dense)

    def _overflow(self, exponents: Exponents) -> RunError:
        tower = {QQ: "QQ", ZZ: "ZZ"}.get(self.base, "K")
        for name in self.names:
            tower = f"PolynomialRing({tower}, {name!r}, sparse=True)"
        return RunError(f"the exponent {exponents.max()} is too large for the ring: use {tower}")

    def terms(self, polynomial: Polynomial) -> Sparse:
        """Return the exponents and the coefficients of a polynomial."""
        if not self._univariate:
            entries = chain.from_iterable(polynomial.exponents(as_ETuples=False))
            exponents = np.fromiter(entries, np.int64).reshape(-1, self.variables)
            return Sparse(exponents, polynomial.coefficients())
        rows = []
        coefficients = list[Scalar]()
        for power, coefficient in sorted(polynomial.dict().items()):
            constant = Sparse(np.zeros((1, 0), int), [coefficient])
            inner = self._inner.terms(coefficient) if self._inner else constant
            rows += [[*row, int(power)] for row in inner.exponents.tolist()]
            coefficients += inner.coefficients
        huge = any(abs(entry) >= 2**62 for row in rows for entry in row)
        table = np.array(rows, object if huge else np.int64).reshape(-1, self.variables)
        return Sparse(table, coefficients)

    def coefficients(self, polynomial: Polynomial) -> Sequence[Scalar]:
        """Return a polynomial's coefficients without its exponents, which are slow to read.

        For exact fields only: Sage leaves out a ball that contains zero.
        """
        if self._inner:
            return self.terms(polynomial).coefficients
        return polynomial.coefficients()

    def leading_exponents(self, exponents: Exponents) -> Exponents:
        """Return the row that leads in the ring's order."""
        if self._univariate:
            return np.array(max(exponents.tolist(), key=lambda row: row[::-1]))
        key = self.polynomials.term_order().sortkey
        return np.array(max(exponents.tolist(), key=lambda row: key(ETuple(row))))

    def factor(self, sparse: Sparse) -> Polynomial:
        """Return a polynomial that several outputs may share, built only once."""
        key = ((sparse, 1),)
        if key not in self._products:
            self._products[key] = self.polynomial(sparse)
        return self._products[key]

    def expand(self, quotient: Quotient) -> Pair:
        """Return the numerator and the denominator."""
        top = quotient.powers[0][0]
        bottom = quotient.powers[1][0]
        factors = quotient.factors
        if not factors:
            return self.polynomial(top), self.polynomial(bottom)
        if factors not in self._multipliers:
            above = tuple((part, power) for part, power in factors if power > 0)
            below = tuple((part, power) for part, power in factors if power < 0)
            self._multipliers[factors] = self._product(above), self._product(below)
        above, below = self._multipliers[factors]
        return self._times(top, above), self._times(bottom, below)

    def _times(self, part: Sparse, product: Polynomial) -> Polynomial:
        if len(part.coefficients) != 1 or part.degree:
            own = self.polynomial(part)
            return own if product.is_one() else own * product
        (constant,) = part.coefficients
        if constant == 1:
            return product
        key = id(product), constant
        if key not in self._multiples:
            self._multiples[key] = product * self.field(constant)
        return self._multiples[key]

    def _product(self, factors: Powers) -> Polynomial:
        """Return a product of powers, built once for all the outputs that share it."""
        if factors in self._products:
            return self._products[factors]
        if len(factors) > _FEW_FACTORS:
            # Those in the first variables go first, so that terms cancel as early as they can.
            ordered = sorted(factors, key=lambda pair: _last_variables_first(pair[0]))
            powers = (self.factor(part) ** abs(power) for part, power in ordered)
            product = reduce(operator.mul, powers)
        else:
            *first, (last, power) = factors
            product = self.factor(last) ** abs(power) * self._product(tuple(first))
        self._products[factors] = product
        return product

    def pair(
        self,
        top: Polynomial,
        bottom: Polynomial,
        *,
        primitive: bool = False,
        integral: bool = False,
    ) -> Pair:
        """Return both in the user's ring, with coprime integers or else a monic denominator."""
        integral |= self.base is ZZ
        if not self._univariate:
            lead = bottom.lc()
        else:
            lead = self.terms(bottom).coefficients[-1]
        scale = lead.sign() if integral and primitive else ~lead
        if integral and not primitive:
            coefficients = chain(self.coefficients(top), self.coefficients(bottom))
            scale *= lcm([(scale * coefficient).denominator() for coefficient in coefficients])
        if self.field.is_exact() and scale != 1:
            top = top * scale
            bottom = bottom * scale
        if self.base is ZZ:
            ring = self.ring.polynomial_ring() if self.laurent else self.ring
            return self.polynomial(self.terms(top), ring), self.polynomial(self.terms(bottom), ring)
        return top, bottom

    @cached_property
    def _fractions(self) -> Ring:
        return self.ring.fraction_field()

    def fraction(
        self, top: Polynomial, bottom: Polynomial, *, primitive: bool = False
    ) -> Polynomial:
        """Return the element of the fraction field, with no gcd: Sage's is slow or missing."""
        fractions = self._fractions
        integral = self.base is QQ and not self._univariate and bottom.degree() > 0
        top, bottom = self.pair(top, bottom, primitive=primitive, integral=integral)
        if self._univariate and self.field.is_exact() and not self.is_tower:
            return fractions(top, bottom)
        return FractionFieldElement(fractions, top, bottom, coerce=False, reduce=False)

    def element(
        self, top: Polynomial, bottom: Polynomial, *, primitive: bool = False
    ) -> Polynomial:
        """Return the element of the ring itself."""
        top, bottom = self.pair(top, bottom, primitive=primitive)
        exponents, coefficients = self.terms(bottom)
        if len(coefficients) > 1 or (exponents.any() and not self.laurent):
            raise NotPolynomial
        if self.base is ZZ and coefficients[0] != 1:
            raise InterpolationError(
                "the box has coefficients that are not integers: use a ring over QQ"
            )
        if not self.laurent:
            return top
        inverses = (x**-e for x, e in zip(self.ring.gens(), exponents[0].tolist()))
        return self.ring(top) * self.ring.prod(inverses)


def _last_variables_first(part: Sparse) -> list[bool]:
    """Tell for each variable, from the last to the first, whether a polynomial has it."""
    return [bool(column.any()) for column in part.exponents.T[::-1]]


def in_pairs(combine: Callable[[Value, Value], Value], items: list[Value]) -> Value:
    """Combine one or more items in a balanced tree."""
    while len(items) > 1:
        unpaired = items[-1:] if len(items) % 2 else []
        items = [*map(combine, items[::2], items[1::2]), *unpaired]
    return items[0]


def polynomial_over(ring: Ring, terms: dict[Value, Formula]) -> Polynomial:
    """Return ``ring(terms)``, also if the coefficients are long fractions and Singular holds them.

    Singular takes quadratic time to read one, so each is handed over a few terms at a time.
    """
    field = ring.base_ring()
    in_singular = isinstance(ring, MPolynomialRing_libsingular)
    if not (in_singular and isinstance(field, FractionField_generic)):
        return ring(terms)
    inner = field.ring()

    def read(side: Polynomial) -> Polynomial:
        items = list(side.dict().items())
        pieces = (inner(dict(items[k : k + _PIECE])) for k in range(0, len(items), _PIECE))
        return in_pairs(operator.add, [ring(field(piece)) for piece in pieces])

    summands = []
    for exponents, c in terms.items():
        top = c.numerator()
        bottom = c.denominator()
        if max(top.number_of_terms(), bottom.number_of_terms()) <= _PIECE:
            summands.append(ring({exponents: c}))
        else:
            summands.append((read(top) // read(bottom)) * ring.monomial(*exponents))
    return in_pairs(operator.add, summands or [ring.zero()])


def power_terms(terms: float, exponent: int) -> float:
    """Return how many products of ``exponent`` things there are, out of so many kinds."""
    if terms <= 1 or terms > 1e12:
        return terms if exponent else 1
    logarithm = lgamma(terms + exponent) - lgamma(terms) - lgamma(exponent + 1)
    # The cut keeps products of such numbers within the range of a double.
    return exp(min(logarithm, 100))
