"""A polynomial ring's twin for direct arithmetic: FLINT's if it has one, or else Sage's own.

Costs are rough nanoseconds. Only their ratios matter: they choose between methods.
"""

from __future__ import annotations

from itertools import chain
from math import inf, lcm

import numpy as np
from flint import fmpz_mpoly_ctx, nmod_mpoly_ctx
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomialRing_libsingular
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import Pair, Polynomial, Scalar
from ..kernels.word import is_word
from .rings import Sparse, Target


class Twin:
    """Sage's own polynomials."""

    def __init__(self, target: Target, spare: bool = False) -> None:
        """With ``spare`` there is one more variable, the last."""
        self._target, self._spare = target, spare
        self._ring = (
            PolynomialRing(target.field, target.variables + 1, "v") if spare else target.polynomials
        )
        self.one = self._ring.one()
        field, quick = target.field, target.field is QQ or is_word(target.field)
        degree = int(field.absolute_degree()) if isinstance(field, NumberField) else 1
        compiled = isinstance(self._ring, MPolynomialRing_libsingular)
        #: One operation; a product of two terms, of one word each; a term of a result; a term in a
        #: gcd.
        self.call, self.product, self.transfer = 600.0, 45.0, 1500.0 * spare
        if not quick:
            self.product = 350.0 * degree**1.5 if degree > 1 else 60.0 if compiled else 1500.0
        self.gcd_cost = (
            (60_000.0 if field.is_finite() else 10**6) if compiled or target.variables == 1 else inf
        )

    def take(self, top: Polynomial, bottom: Polynomial) -> Pair:
        if not self._spare:
            return top, bottom
        pad = lambda e: np.pad(e, ((0, 0), (0, 1)))
        own, sides = Target(self._ring), map(self._target.terms, (top, bottom))
        top, bottom = (own.polynomial(Sparse(pad(e), c)) for e, c in sides)
        return top, bottom

    def give(self, polynomial: Polynomial) -> Polynomial:
        return polynomial

    def terms(self, polynomial: Polynomial) -> Sparse:
        return Target(self._ring).terms(polynomial)

    def variable(self, index: int) -> Polynomial:
        return self._ring.gens()[index]

    def constant(self, scalar: Scalar) -> Polynomial:
        return self._ring(scalar)

    def size(self, polynomial: Polynomial) -> int:
        return polynomial.number_of_terms()

    def degree(self, polynomial: Polynomial) -> int:
        return max(int(polynomial.degree()), 0)

    def divide(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """The division must be exact."""
        return a // b

    def cancel(self, top: Polynomial, bottom: Polynomial) -> Pair:
        common = self.one if bottom.is_one() else top.gcd(bottom)
        return (
            (top, bottom)
            if common.is_one()
            else (self.divide(top, common), self.divide(bottom, common))
        )


class FlintTwin(Twin):
    """Over the integers, for the rationals; or over a prime field that fits in a word."""

    def __init__(self, target: Target, spare: bool = False, modulus: int = 0) -> None:
        self._target, self._pad = target, (0,) * spare
        names, p = ("x", target.variables + spare), modulus or int(target.field.characteristic())
        self._ring = nmod_mpoly_ctx.get(names, modulus=p) if p else fmpz_mpoly_ctx.get(names)
        self._integers, self.one = not p, self._ring.constant(1)
        self.call, self.product, self.gcd_cost = 500.0, 9.0, 1500.0
        self.transfer = 2000.0 + 330 * target.variables

    def take(self, top: Polynomial, bottom: Polynomial) -> Pair:
        sides = [self._target.terms(side) for side in (top, bottom)]
        scale = lcm(*(int(side.denominator()) for side in (top, bottom))) if self._integers else 1
        top, bottom = (
            self._ring.from_dict(
                {(*row, *self._pad): int(c * scale) for row, c in zip(e.tolist(), cs)}
            )
            for e, cs in sides
        )
        return top, bottom

    def polynomial(self, sparse: Sparse) -> Polynomial:
        """Undo ``terms``."""
        return self._ring.from_dict(
            dict(zip(map(tuple, sparse.exponents.tolist()), sparse.coefficients))
        )

    def give(self, polynomial: Polynomial) -> Polynomial:
        ring = self._target.polynomials
        if isinstance(ring, MPolynomialRing_base):
            try:
                return ring({tuple(map(int, e)): int(c) for e, c in polynomial.terms()})
            except OverflowError:
                pass  # the long way names the remedy
        return self._target.polynomial(self.terms(polynomial))

    def terms(self, polynomial: Polynomial) -> Sparse:
        entries = np.fromiter(map(int, chain.from_iterable(polynomial.monoms())), np.int64)
        return Sparse(entries.reshape(-1, self._ring.nvars()), list(map(int, polynomial.coeffs())))

    def constant(self, scalar: Scalar) -> Polynomial:
        return self._ring.constant(int(scalar))

    def size(self, polynomial: Polynomial) -> int:
        return len(polynomial)

    def degree(self, polynomial: Polynomial) -> int:
        return max(int(polynomial.total_degree()), 0)

    def divide(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return a / b


def best_twin(target: Target, spare: bool = False) -> Twin:
    return (FlintTwin if target.field is QQ or is_word(target.field) else Twin)(target, spare)


class Ratio:
    """Two polynomials of a twin in lowest terms, kept so by the small gcds of Henrici."""

    __slots__ = "bottom", "top", "twin"

    def __init__(self, twin: Twin, top: Polynomial, bottom: Polynomial | None = None) -> None:
        self.twin, self.top, self.bottom = twin, top, twin.one if bottom is None else bottom

    def __add__(self, other: Ratio) -> Ratio:
        twin = self.twin
        if self.bottom.is_one() and other.bottom.is_one():
            return Ratio(twin, self.top + other.top)
        shared = self.bottom.gcd(other.bottom)
        mine, theirs = twin.divide(self.bottom, shared), twin.divide(other.bottom, shared)
        top, rest = twin.cancel(self.top * theirs + other.top * mine, shared)
        return Ratio(twin, top, mine * (theirs * rest)) if top else Ratio(twin, top)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + Ratio(self.twin, -other.top, other.bottom)

    def __mul__(self, other: Ratio) -> Ratio:
        (a, d), (c, b) = (
            self.twin.cancel(self.top, other.bottom),
            self.twin.cancel(other.top, self.bottom),
        )
        return Ratio(self.twin, a * c, b * d)

    def __invert__(self) -> Ratio:
        if not self.top:
            raise ZeroDivisionError("a division by something that is always zero")
        return Ratio(self.twin, self.bottom, self.top)

    def __pow__(self, exponent: int) -> Ratio:
        return Ratio(self.twin, self.top**exponent, self.bottom**exponent)

    def sides(self) -> Pair:
        """Return both as Sage's polynomials."""
        return self.twin.give(self.top), self.twin.give(self.bottom)
