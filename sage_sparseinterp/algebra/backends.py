"""Arithmetic on whole polynomials, for the direct methods: in FLINT if it can, else in Sage."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from math import lcm, prod
from operator import add, floordiv, sub
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly_ctx, fmpz_mpoly_ctx, nmod_mpoly_ctx
from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomialRing_libsingular
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polydict import ETuple
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import Elements, Exponents, FlintPolynomial, Integers, Pair, Polynomial, Ring, Scalar
from ..kernels.word import WordField, is_word
from ..runtime.collector import uncollected
from .renaming import safe_gcd, safely
from .rings import Sparse, Target

# Sage has no gcd of multivariate polynomials from this characteristic on.
_GCD_CHARACTERISTIC = 2**29
# Up to this degree, a value at integers is short enough to be worked out exactly.
_EXACT_DEGREE = 100
# Up to so many terms, a polynomial leaves FLINT sooner without arrays. Measured.
_FEW_TERMS = 30


class PowerPoints(NamedTuple):
    """Points of a prime field whose coordinates are powers of its generator."""

    field: WordField
    generator: int
    #: A row for each point. Times an exponent, an entry must stay below 2^31.
    logarithms: Integers
    #: Maps coefficients into the field.
    images: Callable[[list[Scalar]], Elements]

    def powers(self, exponents: Exponents) -> Elements:
        """Return these powers of the generator; if they are many, from two tables."""
        field = self.field
        radix = 2**16
        if exponents.size < radix:
            return field.powers(self.generator, exponents.ravel()).reshape(exponents.shape)

        def table(ratio: int) -> Elements:
            return field.running_products(np.insert(field.full(radix, ratio), 0, 1))

        low = table(self.generator)
        high = table(field.pow(self.generator, radix))
        return field.mul(low[exponents % radix], high[exponents // radix])

    @property
    def points(self) -> Elements:
        return self.powers(self.logarithms)


class Backend:
    """Sage's own polynomials. ``take`` and ``give`` convert from and to those of the target."""

    def __init__(self, target: Target, *, spare: bool = False) -> None:
        """With ``spare`` there is one more variable, the last."""
        self.target = target
        self.spare = spare
        if spare:
            self._ring = PolynomialRing(target.field, target.variables + 1, "v")
        else:
            self._ring = target.polynomials
        self.one = self._ring.one()
        self.is_compiled = isinstance(self._ring, MPolynomialRing_libsingular)
        in_singular = self.is_compiled and target.field.characteristic() < _GCD_CHARACTERISTIC
        self.has_gcd = in_singular or (target.variables == 1 and not spare)

    def take(self, top: Polynomial, bottom: Polynomial) -> Pair:
        """Return two polynomials of the backend with the same ratio as these of the target."""
        if not self.spare:
            return top, bottom
        return self._widened(top), self._widened(bottom)

    def _widened(self, polynomial: Polynomial) -> Polynomial:
        exponents, coefficients = self.target.terms(polynomial)
        padded = np.pad(exponents, ((0, 0), (0, 1)))
        return self.polynomial(Sparse(padded, coefficients))

    def give(self, polynomial: Polynomial) -> Polynomial:
        """Return a polynomial of the backend as one of the target."""
        return polynomial

    def terms(self, polynomial: Polynomial) -> Sparse:
        return Target(self._ring).terms(polynomial)

    def polynomial(self, sparse: Sparse) -> Polynomial:
        """Undo ``terms``."""
        return Target(self._ring).polynomial(sparse)

    def variable(self, index: int) -> Polynomial:
        return self._ring.gens()[index]

    def constant(self, scalar: Scalar) -> Polynomial:
        return self._ring(scalar)

    def size(self, polynomial: Polynomial) -> int:
        return polynomial.number_of_terms()

    def degree(self, polynomial: Polynomial) -> int:
        return max(int(polynomial.degree()), 0)

    def values(self, polynomial: Polynomial, at: PowerPoints) -> Elements:
        """Return the value at each point. Sage's own evaluation takes quadratic time."""
        field = at.field
        exponents = polynomial.exponents()
        if not exponents:
            return field.zeros(len(at.logarithms))
        if not isinstance(exponents[0], ETuple):
            exponents = [ETuple([int(k)]) for k in exponents]
        rows = (map(ETuple(row).dotprod, exponents) for row in at.logarithms.tolist())
        logarithms = np.fromiter(chain.from_iterable(rows), np.int64)
        monomials = at.powers(logarithms).reshape(-1, len(exponents))
        return field.dots(monomials, at.images(polynomial.coefficients())[None])[:, 0]

    def divide(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """Return the quotient of a division that is known to be exact."""
        return safely(floordiv, a, b)

    def cancel(self, top: Polynomial, bottom: Polynomial) -> Pair:
        """Return both polynomials without their greatest common divisor."""
        common = self.one if bottom.is_one() else safe_gcd(top, bottom)
        if common.is_one():
            return top, bottom
        return self.divide(top, common), self.divide(bottom, common)


class FlintBackend(Backend):
    """FLINT's polynomials: over the integers for ``QQ``, or modulo a prime of one word."""

    def __init__(self, target: Target, *, spare: bool = False, modulus: int = 0) -> None:
        self.target = target
        self.spare = spare
        self._padding = (0,) if spare else ()
        self._modulus = modulus or int(target.field.characteristic())
        self._ring = self._ring_in(target.variables + len(self._padding))
        self.one = self._ring.constant(1)
        self.is_compiled = True
        self.has_gcd = True

    def _ring_in(self, variables: int) -> Ring:
        if self._modulus:
            return nmod_mpoly_ctx.get(("x", variables), modulus=self._modulus)
        return fmpz_mpoly_ctx.get(("x", variables))

    def take(self, top: Polynomial, bottom: Polynomial) -> Pair:
        scale = 1
        if not self._modulus:
            scale = lcm(int(top.denominator()), int(bottom.denominator()))
        return self._scaled(top, scale), self._scaled(bottom, scale)

    def _scaled(self, polynomial: Polynomial, scale: int) -> Polynomial:
        exponents, coefficients = self.target.terms(polynomial)
        terms = zip(exponents.tolist(), coefficients)
        return self._ring.from_dict({(*row, *self._padding): int(c * scale) for row, c in terms})

    def polynomial(self, sparse: Sparse) -> Polynomial:
        """Undo ``terms``."""
        monomials = map(tuple, sparse.exponents.tolist())
        return self._ring.from_dict(dict(zip(monomials, sparse.coefficients)))

    def give(self, polynomial: Polynomial) -> Polynomial:
        ring = self.target.polynomials
        if isinstance(ring, MPolynomialRing_base) and len(polynomial) <= _FEW_TERMS:
            try:
                return ring({tuple(map(int, e)): int(c) for e, c in polynomial.terms()})
            except OverflowError:
                pass  # the long way names the remedy
        with uncollected():  # The many monomials would set off collections that free nothing.
            return self.target.polynomial(self.terms(polynomial))

    def terms(self, polynomial: Polynomial) -> Sparse:
        return Sparse(self._exponents(polynomial), list(map(int, polynomial.coeffs())))

    def _exponents(self, polynomial: Polynomial) -> Exponents:
        """Return a row for each term.

        python-flint makes an object for each exponent. Kronecker's substitution leaves one for each
        term, and keeps their order, which is lexicographic.
        """
        radices = [int(degree) + 1 for degree in polynomial.degrees()]
        if len(polynomial) <= _FEW_TERMS or len(radices) == 1 or prod(radices) >= 2**62:
            return _exponents_in(polynomial).reshape(-1, len(radices))
        weights = [prod(radices[place + 1 :]) for place in range(len(radices))]
        line = self._ring_in(1)
        packed = polynomial.compose(*(line.gen(0) ** weight for weight in weights), ctx=line)
        return _exponents_in(packed)[:, None] // weights % radices

    def constant(self, scalar: Scalar) -> Polynomial:
        if self._modulus:
            return self._ring.constant(int(scalar) % self._modulus)
        return self._ring.constant(int(scalar))

    def values(self, polynomial: Polynomial, at: PowerPoints) -> Elements:
        if not self._modulus and self.degree(polynomial) > _EXACT_DEGREE:
            return Backend(self.target).values(self.give(polynomial), at)
        return at.field.array(polynomial(*point) for point in at.points.tolist())

    def size(self, polynomial: Polynomial) -> int:
        return len(polynomial)

    def degree(self, polynomial: Polynomial) -> int:
        return max(int(polynomial.total_degree()), 0)

    def divide(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return a / b


def _exponents_in(polynomial: FlintPolynomial) -> Integers:
    """Return the exponents of one term after another."""
    return np.fromiter(map(int, chain.from_iterable(polynomial.monoms())), np.int64)


def integer_factors(polynomial: FlintPolynomial) -> list[tuple[FlintPolynomial, int]]:
    """Return the irreducible factors of a polynomial over the integers, with their powers."""
    ring = polynomial.context()
    # Over the integers, python-flint overflows as it sorts factors with long coefficients.
    rational = fmpq_mpoly_ctx.get(ring.names()).from_dict(polynomial.to_dict())
    _, factors = rational.factor()
    return [
        (ring.from_dict({exponents: c.p for exponents, c in factor.terms()}), int(power))
        for factor, power in factors
    ]


def best_backend(target: Target, *, spare: bool = False) -> Backend:
    if target.field is QQ or is_word(target.field):
        return FlintBackend(target, spare=spare)
    return Backend(target, spare=spare)


class Ratio:
    """Two polynomials of a backend in lowest terms, kept so by the small gcds of Henrici."""

    __slots__ = "bottom", "top", "backend"

    def __init__(self, backend: Backend, top: Polynomial, bottom: Polynomial | None = None) -> None:
        self.backend = backend
        self.top = top
        self.bottom = backend.one if bottom is None else bottom

    @classmethod
    def of(cls, backend: Backend, top: Polynomial, bottom: Polynomial) -> Ratio:
        """Return the ratio of two coprime polynomials of the target."""
        return cls(backend, *backend.take(top, bottom))

    @classmethod
    def cancelled(cls, backend: Backend, top: Polynomial, bottom: Polynomial) -> Ratio:
        """Return the ratio of any two polynomials of the target."""
        return cls(backend, *backend.cancel(*backend.take(top, bottom)))

    def __add__(self, other: Ratio) -> Ratio:
        return self._sum(other, add)

    def __sub__(self, other: Ratio) -> Ratio:
        return self._sum(other, sub)

    def _sum(self, other: Ratio, join: Callable[[Polynomial, Polynomial], Polynomial]) -> Ratio:
        backend = self.backend
        if self.bottom.is_one() and other.bottom.is_one():
            return Ratio(backend, join(self.top, other.top))
        if self.bottom == other.bottom:
            return Ratio(backend, *backend.cancel(join(self.top, other.top), self.bottom))
        shared = safe_gcd(self.bottom, other.bottom)
        mine = backend.divide(self.bottom, shared)
        theirs = backend.divide(other.bottom, shared)
        top, rest = backend.cancel(join(self.top * theirs, other.top * mine), shared)
        if top:
            return Ratio(backend, top, mine * (theirs * rest))
        return Ratio(backend, top)

    def __mul__(self, other: Ratio) -> Ratio:
        # In a/b times c/d, only a and d or c and b can have a common factor.
        a, d = self.backend.cancel(self.top, other.bottom)
        c, b = self.backend.cancel(other.top, self.bottom)
        return Ratio(self.backend, a * c, b * d)

    def __invert__(self) -> Ratio:
        if not self.top:
            raise ZeroDivisionError("a division by something that is always zero")
        return Ratio(self.backend, self.bottom, self.top)

    def __pow__(self, exponent: int) -> Ratio:
        if exponent < 0:
            return ~self if exponent == -1 else (~self) ** -exponent
        return Ratio(self.backend, self.top**exponent, self.bottom**exponent)

    def sides(self) -> Pair:
        """Return the numerator and the denominator as polynomials of the target."""
        return self.backend.give(self.top), self.backend.give(self.bottom)
