"""Secret points, at which the values of a rational function tell it from all others.

They come from the system's entropy and not from a seed, so that no input can be aimed at them.
"""

from __future__ import annotations

import operator
from math import ceil, log2
from random import SystemRandom
from typing import TypeAlias

from flint import fmpz, fq_default_ctx, fq_default_poly_ctx
from sage.arith.misc import next_prime
from sage.rings.number_field.number_field_base import NumberField

from ...aliases import FlintPolynomial, Ring, Scalar
from ...kernels.compiled.graphs import Primes, Residues
from .reduction import power_basis

# Each of the two fields of a fingerprint has at least so many bits. The kernels take 63.
_BITS = 62
# In an extension of degree d of GF(q), x^(q^d) is x. The two degrees are primes from here on, so
# the first such power that both mistake for x has a degree of at least q^143.
_LEAST_DEGREE = 11
# They are drawn from so many primes.
_DEGREES = 6

_secrets = SystemRandom()


class _ModuloPrimes:
    """Fingerprints over the rationals or a number field."""

    def __init__(self, field: Ring) -> None:
        self._basis = power_basis(field)
        #: Each prime, with the image of the field's generator.
        self._places = [self._random_place(), self._random_place()]
        self._primes = Primes(*(p for p, _ in self._places))

    def _random_place(self) -> tuple[int, int]:
        while True:
            p = _secrets.randrange(2**_BITS, 2 ** (_BITS + 1)) | 1
            if fmpz(p).is_probable_prime():
                root = self._basis.root_modulo(p)
                if root is not None:
                    return p, root

    def random(self) -> Residues:
        return self._primes.residues(*(_secrets.getrandbits(2 * _BITS) for _ in range(3)))

    def of(self, scalar: Scalar) -> Residues:
        if type(scalar) is int:
            return self._primes.residues(scalar, scalar, scalar)
        coordinates = self._basis.coordinates([scalar])
        first, second = (
            sum(int(c % p) * root**power for power, c in enumerate(coordinates))
            for p, root in self._places
        )
        return self._primes.residues(first, first, second)


class _Images:
    """The values of a function in two extensions of a finite field of this ``degree``."""

    __slots__ = "degree", "first", "second"

    def __init__(self, first: FlintPolynomial, second: FlintPolynomial, degree: int) -> None:
        self.first = first
        self.second = second
        self.degree = degree

    def __add__(self, other: _Images) -> _Images:
        return _Images(self.first + other.first, self.second + other.second, self.degree)

    def __sub__(self, other: _Images) -> _Images:
        return _Images(self.first - other.first, self.second - other.second, self.degree)

    def __mul__(self, other: _Images) -> _Images:
        return _Images(self.first * other.first, self.second * other.second, self.degree)

    def __pow__(self, exponent: int) -> _Images:
        return _Images(self.first**exponent, self.second**exponent, self.degree)

    def __invert__(self) -> _Images:
        if self.first.is_zero() or self.second.is_zero():
            raise ZeroDivisionError
        return _Images(self.first.inverse(), self.second.inverse(), self.degree)

    def __bool__(self) -> bool:
        return not (self.first.is_zero() and self.second.is_zero())

    def __eq__(self, other: object) -> bool:
        assert isinstance(other, _Images)
        return self.first == other.first and self.second == other.second

    def __hash__(self) -> int:
        return hash(tuple(map(int, self.first.to_list())))

    def is_constant(self) -> bool:
        return all(value.frobenius(self.degree) == value for value in (self.first, self.second))


class _InExtensions:
    """Fingerprints over a finite field."""

    def __init__(self, field: Ring) -> None:
        self._field = field
        self._p = int(field.characteristic())
        self._degree = int(field.degree())
        least = max(ceil(_BITS / log2(int(field.order()))), _LEAST_DEGREE)
        primes = [int(next_prime(least - 1))]
        while len(primes) < _DEGREES:
            primes.append(int(next_prime(primes[-1])))
        degrees = sorted(_secrets.sample(primes, 2))
        self._extensions = [fq_default_ctx(self._p, self._degree * d) for d in degrees]
        modulus = list(map(int, field.modulus().list()))
        #: The image of the field's generator in each.
        self._roots = [fq_default_poly_ctx(e)(modulus).roots()[0][0] for e in self._extensions]

    def random(self) -> _Images:
        first, second = (
            extension([_secrets.randrange(self._p) for _ in range(extension.degree())])
            for extension in self._extensions
        )
        return _Images(first, second, self._degree)

    def of(self, scalar: Scalar) -> _Images:
        digits = list(map(int, self._field(scalar).polynomial().list()))
        first, second = (
            sum(map(operator.mul, digits, (root**k for k in range(len(digits)))), extension.zero())
            for extension, root in zip(self._extensions, self._roots)
        )
        return _Images(first, second, self._degree)


Fingerprints: TypeAlias = _ModuloPrimes | _InExtensions


def fingerprints_over(field: Ring) -> Fingerprints:
    """Return a new secret way to take the fingerprints of rational functions over a field."""
    if isinstance(field, NumberField):
        return _ModuloPrimes(field)
    if field.is_field() and field.is_finite() and field.characteristic() < 2**64:
        return _InExtensions(field)
    raise TypeError(
        "the base must be ZZ, QQ, a number field, or a finite field whose characteristic is below "
        f"2^64, not {field}. Parameters of the base can be further names"
    )
