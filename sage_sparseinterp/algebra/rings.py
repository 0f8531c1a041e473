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

from ..aliases import Degrees, Formula, Pair, Polynomial, Ring, Scalar, Value
from ..errors import Inconsistent, InterpolationError, NotPolynomial, RunError
from ..kernels.field import Array

POLYNOMIAL_RINGS = (PolynomialRing_commutative, MPolynomialRing_base, LaurentPolynomialRing_generic)

# The highest degree that is put into a dense ring.
_DENSE_DEGREE = 2**24
# Sage passes a coefficient to Singular in a time that grows quickly with its terms, so a long one
# goes in pieces of so many.
_PIECE = 48
# Up to so many factors, partial products are kept too, since outputs share them.
_FEW_FACTORS = 20


def exponent_tuple(key: Value) -> tuple[int, ...]:
    """Return a key of a polynomial's ``dict()`` as a tuple, however many variables it has."""
    if hasattr(key, "__len__"):
        return tuple(map(int, key))
    return (int(key),)


def _distinct(keys: Iterable[Value], coefficients: Sequence[Scalar]) -> dict[Value, Scalar]:
    """The check adds up terms with one monomial, so none may replace another here."""
    terms = dict(zip(keys, coefficients))
    if len(terms) < len(coefficients):
        raise Inconsistent
    return terms


class Sparse:
    """A polynomial over the user's field: a row of exponents for each coefficient."""

    __slots__ = "_degree", "coefficients", "exponents"

    def __init__(
        self, exponents: Array, coefficients: Sequence[Scalar], degree: int | None = None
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
        return cls.of(*Sparse(np.zeros((1, variables), object), [1]).split(0))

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
        #: Whether the ring is univariate over another such ring; its variables count too.
        is_nested = self._univariate and isinstance(self.base, PolynomialRing_commutative)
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

    def polynomial(self, sparse: Sparse, ring: Ring = None) -> Polynomial:
        """Return an element of ``polynomials``, or of the same ring over ``ZZ``."""
        (exponents, coefficients) = sparse
        ring = ring or self.polynomials
        if not self._univariate:
            is_rational = ring.base_ring() is QQ
            if is_rational:  # thrice as quick as the ring's coercion
                coefficients = list(map(Rational, coefficients))
            try:
                terms = _distinct(zip(*exponents.T.tolist()), coefficients)
                return ring(terms, check=False) if is_rational else ring(terms)
            except OverflowError:
                raise self._overflow(exponents) from None
        powers = exponents[:, -1]
        if self._inner:
            groups = {power: np.flatnonzero(powers == power) for power in set(powers.tolist())}
            parts = (
                Sparse(exponents[g, :-1], [coefficients[int(k)] for k in g])
                for g in groups.values()
            )
            powers = np.array(list(groups), object)
            coefficients = [self._inner.polynomial(part, ring.base_ring()) for part in parts]
        # Sage's univariate rings may overflow on one of Python's integers.
        coefficients = list(map(ring.base_ring(), coefficients))
        terms = _distinct(powers.tolist(), coefficients)
        if ring.is_sparse():
            return ring({ZZ(power): c for power, c in terms.items()})
        if powers.max(initial=0) > _DENSE_DEGREE:
            raise self._overflow(exponents)
        # From a dictionary, some of Sage's dense rings take quadratic time.
        dense = [ring.base_ring().zero()] * (int(powers.max(initial=-1)) + 1)
        for power, coefficient in terms.items():
            dense[power] = coefficient
        return ring(dense)

    def _overflow(self, exponents: Array) -> RunError:
        base = {QQ: "QQ", ZZ: "ZZ"}.get(self.base, "K")
        tower = reduce(
            lambda inner, name: f"PolynomialRing({inner}, {name!r}, sparse=True)", self.names, base
        )
        return RunError(f"the exponent {exponents.max()} is too large for the ring: use {tower}")

    def terms(self, polynomial: Polynomial) -> Sparse:
        """Undo ``polynomial``."""
        if not self._univariate:
            entries = chain.from_iterable(polynomial.exponents(False))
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
        """Return those of ``terms``, without the exponents, which take far longer to read.

        For exact fields only: Sage leaves out a ball that contains zero.
        """
        if self._inner:
            return self.terms(polynomial).coefficients
        return polynomial.coefficients()

    def leading_exponents(self, exponents: Array) -> Array:
        """Return the row that leads in the ring's order."""
        if self._univariate:
            return np.array(max(exponents.tolist(), key=lambda row: row[::-1]))
        key = self.polynomials.term_order().sortkey
        return np.array(max(exponents.tolist(), key=lambda row: key(ETuple(row))))

    def factor(self, sparse: Sparse) -> Polynomial:
        key = ((sparse, 1),)
        if key not in self._products:
            self._products[key] = self.polynomial(sparse)
        return self._products[key]

    def expand(self, quotient: Quotient) -> Pair:
        """Return the numerator and the denominator."""
        (top, _), (bottom, _), factors = *quotient.powers[:2], quotient.powers[2:]
        if not factors:
            return self.polynomial(top), self.polynomial(bottom)
        if factors not in self._multipliers:
            above, below = (tuple(f for f in factors if f[1] * sign > 0) for sign in (1, -1))
            self._multipliers[factors] = self._product(above), self._product(below)
        above, below = self._multipliers[factors]
        return self._times(top, above), self._times(bottom, below)

    def _times(self, part: Sparse, product: Polynomial) -> Polynomial:
        if len(part.coefficients) > 1 or part.degree or not len(part.coefficients):
            own = self.polynomial(part)
            return own if product.is_one() else own * product
        if part.coefficients[0] == 1:
            return product
        return product * self.field(part.coefficients[0])

    def _product(self, factors: Powers) -> Polynomial:
        """Return a product of powers, built once for all the outputs that share it."""
        if len(factors) > _FEW_FACTORS:
            # Those in the first variables go first, so that terms cancel as early as they can.
            used = lambda factor: factor[0].exponents.any(axis=0)[::-1].tolist()
            ordered = sorted(factors, key=used)
            if factors not in self._products:
                powers = (self.factor(part) ** abs(power) for part, power in ordered)
                self._products[factors] = reduce(operator.mul, powers)
        elif factors not in self._products:
            *first, (last, power) = factors
            product = self.factor(last) ** abs(power)
            self._products[factors] = self._product(tuple(first)) * product
        return self._products[factors]

    def pair(
        self, top: Polynomial, bottom: Polynomial, primitive: bool = False, integral: bool = False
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

    def fraction(self, top: Polynomial, bottom: Polynomial, primitive: bool = False) -> Polynomial:
        """Return the element of the fraction field, with no gcd: Sage's is slow or missing."""
        fractions = self._fractions
        integral = self.base is QQ and not self._univariate and bottom.degree() > 0
        top, bottom = self.pair(top, bottom, primitive, integral)
        if self._univariate and self.field.is_exact() and not self.is_tower:
            return fractions(top, bottom)
        return FractionFieldElement(fractions, top, bottom, coerce=False, reduce=False)

    def element(self, top: Polynomial, bottom: Polynomial, primitive: bool = False) -> Polynomial:
        """Return the element of the ring itself."""
        top, bottom = self.pair(top, bottom, primitive)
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


def in_pairs(combine: Callable[[Value, Value], Value], items: list[Value]) -> Value:
    """Combine one or more items in a balanced tree."""
    while len(items) > 1:
        items = [*map(combine, items[::2], items[1::2]), *items[len(items) & ~1 :]]
    return items[0]


def polynomial_over(ring: Ring, terms: dict[Value, Formula]) -> Polynomial:
    """Return ``ring(terms)``, also if the coefficients are long fractions and Singular holds them.

    Singular takes quadratic time to read one, so each is handed over a few terms at a time.
    """
    field = ring.base_ring()
    if not (
        isinstance(ring, MPolynomialRing_libsingular) and isinstance(field, FractionField_generic)
    ):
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
    return exp(min(lgamma(terms + exponent) - lgamma(terms) - lgamma(exponent + 1), 100))
