"""The maps from the rationals or a number field onto prime fields.

A number field is reduced modulo primes at which its polynomial splits. Each root gives a map onto
the prime field, so all arithmetic stays in machine words. An element's images under all these maps
give its rational coordinates modulo the prime, by interpolation at the roots.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from hashlib import sha256
from itertools import islice, repeat
from math import prod
from operator import mod
from random import Random

import numpy as np
from flint import fmpz, nmod_poly
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ...aliases import Elements, Ring, Scalar
from ...errors import InterpolationError, RunError
from ...kernels.field import in_groups
from ...kernels.polynomials import Nodes
from ...kernels.word import WordField
from .primes import PRIME_BITS, random_primes, smooth_primes

# One prime in |G| splits, for the Galois group G; a field needs one among this many.
_SPLIT_SEARCH = 400
# So many are sought, lest one early prime be luck.
_SPLIT_PRIMES = 4
# From so many rationals on, one inversion for all is quicker than one for each.
_MANY_RATIONALS = 32
# Prime factors of p - 1 with up to so many bits make a logarithm no harder.
_SMALL_FACTOR_BITS = 17


class Reduction:
    """All the maps from a field onto one prime field: one for each root of its polynomial."""

    def __init__(self, basis: PowerBasis, field: WordField, roots: Elements) -> None:
        self.basis = basis
        self.field = field
        self.conjugates = len(roots)
        self.roots = roots

    def images(self, elements: Sequence[Scalar]) -> Elements:
        """Return a row for each map; raise ``ZeroDivisionError`` if p divides a denominator."""
        rationals = self.basis.coordinates(elements)
        kinds = set(map(type, rationals))
        if kinds == {int}:
            residues = self.field.array(rationals)
        elif len(rationals) < _MANY_RATIONALS or kinds != {Rational}:
            residues = self._residues(rationals)
        else:
            # Many rationals share one inversion.
            below = self._residues(map(Rational.denominator, rationals))
            if not below.all():
                raise ZeroDivisionError
            residues = self.field.div(self._residues(map(Rational.numerator, rationals)), below)
        return self.embed(residues.reshape(-1, self.conjugates))

    def _residues(self, numbers: Iterable[Scalar]) -> Elements:
        """Return numbers modulo the prime. A hash is the quickest way to a word."""
        word = hash if self.field.p < 2**PRIME_BITS - 1 else int
        return np.fromiter(map(word, map(mod, numbers, repeat(self.field.p))), np.uint64)

    def embed(self, coordinates: Elements) -> Elements:
        """Map coordinates, a row for each element, to images, a row for each map."""
        if self.conjugates == 1:
            return coordinates.T
        powers = self.field.power_table(self.roots, np.arange(self.conjugates))
        return self.field.dots(powers, coordinates)

    def coordinates(self, images: Elements) -> Elements:
        """Map images, a row for each map, to coordinates, a row for each element."""
        if self.conjugates == 1:
            return images.T
        return self.field.dots(images.T, Nodes(self.field, self.roots).lagrange_basis.T)


class PowerBasis:
    """A field as a vector space over the rationals."""

    def __init__(self, field: Ring) -> None:
        self.field = field
        self.degree = int(field.absolute_degree())
        self.reduction = lru_cache(maxsize=256)(self._reduction)
        if field is not QQ:
            self._absolute = field.absolute_field("generator")
            self._from_absolute, self._to_absolute = self._absolute.structure()
            self.generator = self._from_absolute(self._absolute.gen())
            polynomial = self._absolute.polynomial()
            self._polynomial = [int(c) for c in polynomial * polynomial.denominator()]

    def coordinates(self, elements: Sequence[Scalar]) -> Sequence[Scalar]:
        """Return the rational coordinates of all the elements, one after the other."""
        if self.field is QQ:
            return elements
        return [c for element in elements for c in self._to_absolute(self.field(element)).list()]

    def elements(self, coordinates: list[Scalar]) -> list[Scalar]:
        """Return the elements with these rational coordinates, one after the other."""
        if self.field is QQ:
            return coordinates
        rows = in_groups(coordinates, self.degree)
        return [self._from_absolute(self._absolute(list(row))) for row in rows]

    def root_modulo(self, p: int) -> int | None:
        """Return an image of the generator in ``GF(p)``, or None if it has none."""
        if self.field is QQ:
            return 0
        roots = nmod_poly(self._polynomial, p).roots()
        return int(roots[0][0]) if roots else None

    def _reduction(self, p: int) -> Reduction | None:
        """Return the maps onto ``GF(p)``, or None if p does not split."""
        field = WordField(p)
        if self.field is QQ:
            return Reduction(self, field, field.zeros(1))
        polynomial = nmod_poly(self._polynomial, p)
        z = nmod_poly([0, 1], p)
        if polynomial.degree() < self.degree or z.pow_mod(p, polynomial) != z % polynomial:
            return None
        return Reduction(self, field, np.sort(field.array(root for root, _ in polynomial.roots())))


class Reductions:
    """Hands out reductions of one field, never the same prime twice."""

    def __init__(
        self,
        field: Ring,
        rng: Random,
        bits: int = PRIME_BITS,
        primes: tuple[int, ...] = (),
        *,
        for_check: bool = False,
    ) -> None:
        """Of the user's own ``primes``, the last is kept ``for_check``, and serves nothing else."""
        self._given = primes
        self._for_check = for_check
        self.basis = power_basis(field)
        self._rng = rng
        self.bits = bits
        self._used: set[int] = set()
        self._digest = b""

    def stir(self, values: Scalar) -> None:
        """Let values of the box decide the later primes, so that a seed alone does not.

        Otherwise a coefficient that is the product of a seed's primes would pass for zero.
        """
        self._digest = sha256(self._digest + str(values).encode()).digest()

    def fresh(self, *, smooth: bool = False, widely: bool = False) -> Reduction:
        """Return the reduction modulo a new prime.

        With ``smooth`` logarithms are easy there. ``widely`` draws such primes from a larger pool.
        """
        if self._given:
            return self._from_given(first=smooth)
        stirred = Random(self._rng.randbytes(8) + self._digest)
        if smooth:
            primes = smooth_primes(self._rng, self.bits, widely=widely)
        else:
            primes = random_primes(stirred, self.bits)
        for p in primes:
            reduction = None if p in self._used else self.basis.reduction(p)
            if reduction:
                self._used.add(p)
                return reduction
        raise InterpolationError(
            f"no more primes of {self.bits} bits serve {self.basis.field}: raise prime_bits"
        )

    def _from_given(self, *, first: bool) -> Reduction:
        usable = list(filter(None, map(self.basis.reduction, _smoothest_first(self._given))))
        if first:
            self._used.clear()
        allowed = usable[-1:] if self._for_check else usable[:-1]
        for reduction in allowed:
            if self._for_check or reduction.field.p not in self._used:
                self._used.add(reduction.field.p)
                return reduction
        raise RunError(
            f"the {len(usable)} usable primes are too few: beside those that hold the "
            "coefficients, one confirms them and one checks the result. Give more primes"
        )


@lru_cache(maxsize=4)
def _smoothest_first(primes: tuple[int, ...]) -> list[int]:
    """Return the primes in the order of how easy their logarithms are."""
    return sorted(primes, key=_rough_part)


def _rough_part(p: int) -> int:
    """Return what is left of p - 1 without its small factors."""
    factors = fmpz(p - 1).factor_smooth(_SMALL_FACTOR_BITS)
    return prod(factor for factor, _ in factors if factor > 2**_SMALL_FACTOR_BITS)


power_basis = cache(PowerBasis)


@cache
def has_reductions(field: Ring) -> bool:
    """Tell whether the field is the rationals, or a number field in which enough primes split."""
    if field is QQ:
        return True
    if not isinstance(field, NumberField):
        return False
    primes = islice(smooth_primes(Random(0)), _SPLIT_PRIMES * _SPLIT_SEARCH)
    split = filter(power_basis(field).reduction, primes)
    return len(list(islice(split, _SPLIT_PRIMES))) == _SPLIT_PRIMES


def is_algebraic(field: Ring) -> bool:
    """Tell whether this is a number field that is worked with modulo primes."""
    return field is not QQ and has_reductions(field)
