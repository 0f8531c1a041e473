"""Arithmetic on whole polynomials, for the direct methods: in FLINT if it can, else in Sage."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from math import lcm
from operator import add, floordiv, sub
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly_ctx, fmpz_mpoly_ctx, nmod_mpoly_ctx
from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomialRing_libsingular
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polydict import ETuple
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import FlintPolynomial, Pair, Polynomial, Scalar
from ..kernels.field import Array
from ..kernels.word import WordField, is_word
from .renaming import safe_gcd, safely
from .rings import Sparse, Target

# Sage has no gcd of multivariate polynomials from this characteristic on.
_GCD_CHARACTERISTIC = 2**29
# Up to this degree, a value at integers is short enough to be worked out exactly.
_EXACT_DEGREE = 100


class PowerPoints(NamedTuple):
    """Points of a prime field whose coordinates are powers of its generator."""

    field: WordField
    generator: int
    #: A row for each point. Times an exponent, an entry must stay below 2^31.
    logarithms: Array
    #: Maps coefficients into the field.
    images: Callable[[list[Scalar]], Array]

    def powers(self, exponents: Array) -> Array:
        """Return these powers of the generator; if they are many, from two tables."""
        field = self.field
        radix = 2**16
        if exponents.size < radix:
            return field.powers(self.generator, exponents.ravel()).reshape(exponents.shape)
        steps = self.generator, field.pow(self.generator, radix)
        low, high = (field.running_products(np.insert(field.full(radix, s), 0, 1)) for s in steps)
        return field.mul(low[exponents % radix], high[exponents // radix])

    @property
    def points(self) -> Array:
        return self.powers(self.logarithms)


class Backend:
    """Sage's own polynomials. ``take`` and ``give`` convert from and to those of the target."""

    def __init__(self, target: Target, spare: bool = False) -> None:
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
        self.has_gcd = target.variables + spare == 1 or in_singular

    def take(self, top: Polynomial, bottom: Polynomial) -> Pair:
        if not self.spare:
            return top, bottom
        pad = lambda e: np.pad(e, ((0, 0), (0, 1)))
        own = Target(self._ring)
        sides = map(self.target.terms, (top, bottom))
        top, bottom = (own.polynomial(Sparse(pad(e), c)) for e, c in sides)
        return top, bottom

    def give(self, polynomial: Polynomial) -> Polynomial:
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

    def values(self, polynomial: Polynomial, at: PowerPoints) -> Array:
        """Return the value at each point. Sage's own evaluation takes quadratic time."""
        field = at.field
        exponents = polynomial.exponents()
        if not exponents:
            return field.zeros(len(at.logarithms))
        if not isinstance(exponents[0], ETuple):
            exponents = [ETuple([int(k)]) for k in exponents]
        dots = (map(ETuple(row).dotprod, exponents) for row in at.logarithms.tolist())
        powers = np.fromiter(chain.from_iterable(dots), np.int64)
        monomials = at.powers(powers).reshape(-1, len(exponents))
        return field.dots(monomials, at.images(polynomial.coefficients())[None])[:, 0]

    def divide(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """The division must be exact."""
        return safely(floordiv, a, b)

    def cancel(self, top: Polynomial, bottom: Polynomial) -> Pair:
        common = self.one if bottom.is_one() else safe_gcd(top, bottom)
        if common.is_one():
            return top, bottom
        return self.divide(top, common), self.divide(bottom, common)


class FlintBackend(Backend):
    """Over the integers, for the rationals; or over a prime field that fits in a word."""

    def __init__(self, target: Target, spare: bool = False, modulus: int = 0) -> None:
        self.target = target
        self.spare = spare
        self._pad = (0,) * spare
        names = ("x", target.variables + spare)
        p = modulus or int(target.field.characteristic())
        if p:
            self._ring = nmod_mpoly_ctx.get(names, modulus=p)
        else:
            self._ring = fmpz_mpoly_ctx.get(names)
        self._modulus = p
        self.one = self._ring.constant(1)
        self.is_compiled = self.has_gcd = True

    def take(self, top: Polynomial, bottom: Polynomial) -> Pair:
        sides = [self.target.terms(side) for side in (top, bottom)]
        if self._modulus:
            scale = 1
        else:
            scale = lcm(*(int(side.denominator()) for side in (top, bottom)))
        terms = lambda e, cs: {(*row, *self._pad): int(c * scale) for row, c in zip(e.tolist(), cs)}
        top, bottom = (self._ring.from_dict(terms(*side)) for side in sides)
        return top, bottom

    def polynomial(self, sparse: Sparse) -> Polynomial:
        """Undo ``terms``."""
        monomials = map(tuple, sparse.exponents.tolist())
        return self._ring.from_dict(dict(zip(monomials, sparse.coefficients)))

    def give(self, polynomial: Polynomial) -> Polynomial:
        ring = self.target.polynomials
        if isinstance(ring, MPolynomialRing_base):
            try:
                return ring({tuple(map(int, e)): int(c) for e, c in polynomial.terms()})
            except OverflowError:
                pass  # the long way names the remedy
        return self.target.polynomial(self.terms(polynomial))

    def terms(self, polynomial: Polynomial) -> Sparse:
        entries = np.fromiter(map(int, chain.from_iterable(polynomial.monoms())), np.int64)
        return Sparse(entries.reshape(-1, self._ring.nvars()), list(map(int, polynomial.coeffs())))

    def constant(self, scalar: Scalar) -> Polynomial:
        return self._ring.constant(int(scalar) % self._modulus if self._modulus else int(scalar))

    def values(self, polynomial: Polynomial, at: PowerPoints) -> Array:
        if not self._modulus and self.degree(polynomial) > _EXACT_DEGREE:
            return Backend(self.target).values(self.give(polynomial), at)
        return at.field.array(polynomial(*point) for point in at.points.tolist())

    def size(self, polynomial: Polynomial) -> int:
        return len(polynomial)

    def degree(self, polynomial: Polynomial) -> int:
        return max(int(polynomial.total_degree()), 0)

    def divide(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return a / b


def integer_factors(polynomial: FlintPolynomial) -> list[tuple[FlintPolynomial, int]]:
    """Factor over the integers. python-flint's own method overflows as it sorts long factors."""
    ring = polynomial.context()
    factors = fmpq_mpoly_ctx.get(ring.names()).from_dict(polynomial.to_dict()).factor()[1]
    return [(ring.from_dict({e: c.p for e, c in f.terms()}), int(power)) for f, power in factors]


def best_backend(target: Target, spare: bool = False) -> Backend:
    return (FlintBackend if target.field is QQ or is_word(target.field) else Backend)(target, spare)


class Ratio:
    """Two polynomials of a backend in lowest terms, kept so by the small gcds of Henrici."""

    __slots__ = "bottom", "top", "backend"

    def __init__(self, backend: Backend, top: Polynomial, bottom: Polynomial | None = None) -> None:
        self.backend = backend
        self.top = top
        self.bottom = backend.one if bottom is None else bottom

    @classmethod
    def of(cls, backend: Backend, top: Polynomial, bottom: Polynomial) -> Ratio:
        """Take in coprime polynomials of the target."""
        return cls(backend, *backend.take(top, bottom))

    @classmethod
    def cancelled(cls, backend: Backend, top: Polynomial, bottom: Polynomial) -> Ratio:
        """Take in any polynomials of the target."""
        return cls(backend, *backend.cancel(*backend.take(top, bottom)))

    def __add__(self, other: Ratio) -> Ratio:
        return self._sum(other, add)

    def __sub__(self, other: Ratio) -> Ratio:
        return self._sum(other, sub)

    def _sum(self, other: Ratio, join: Callable[[Polynomial, Polynomial], Polynomial]) -> Ratio:
        backend = self.backend
        if self.bottom.is_one() and other.bottom.is_one():
            return Ratio(backend, join(self.top, other.top))
        shared = safe_gcd(self.bottom, other.bottom)
        mine = backend.divide(self.bottom, shared)
        theirs = backend.divide(other.bottom, shared)
        top, rest = backend.cancel(join(self.top * theirs, other.top * mine), shared)
        if top:
            return Ratio(backend, top, mine * (theirs * rest))
        return Ratio(backend, top)

    def __mul__(self, other: Ratio) -> Ratio:
        (a, d) = self.backend.cancel(self.top, other.bottom)
        (c, b) = self.backend.cancel(other.top, self.bottom)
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
        """Return both as Sage's polynomials."""
        return self.backend.give(self.top), self.backend.give(self.bottom)
