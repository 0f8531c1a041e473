"""Discrete logarithms of many elements at once.

The exponents of a monomial are read from a logarithm, so the primes are chosen with p - 1 smooth.
Pohlig and Hellman's method then finds it digit by digit, each by a power and a look-up in a table
that all the elements share.
"""

from math import isqrt, prod
from random import Random

import numpy as np
from flint import fmpz

from ..aliases import Array, Elements, Exponents, Indices
from .field import Field, ceil_divide

# Small primes of the group's order are joined up to this product, whose table is quick to build.
_GROUPED_DIGIT = 2**11
# The largest prime that gets a table, which then takes a few milliseconds to build.
_LARGEST_DIGIT = 2**17
# How far baby steps and giant steps reach beyond the tables, in about the same time.
_REACH = 2**24
# The same two with Sage's elements.
_GENERIC_LARGEST_DIGIT = 2**13
_GENERIC_REACH = 2**18
# Giant steps are taken for so many elements at once, which bounds the memory.
_BLOCK = 1024


class Logarithms:
    """Logarithms below ``capacity`` to a random base of a finite field.

    Pohlig-Hellman serves the smooth part of the group's order, and baby steps and giant steps
    reach a bounded way into the rest.
    """

    def __init__(self, field: Field, rng: Random) -> None:
        assert field.order is not None
        self.field = field
        self._order = field.order - 1
        factors = fmpz(self._order).factor_smooth(17)
        # Tables of Sage's elements are slow to build.
        self._generic = field.dtype is object
        largest = _GENERIC_LARGEST_DIGIT if self._generic else _LARGEST_DIGIT
        reach = _GENERIC_REACH if self._generic else _REACH
        primes = [int(p) for p, power in factors for _ in range(power) if p < largest]
        # Of a large cofactor that is not prime, a random element misses nothing that matters.
        self.base = field.random(rng, 1)[0]
        while any(field.pow(self.base, self._order // int(p)) == field.one for p, _ in factors):
            self.base = field.random(rng, 1)[0]
        self._radices = _grouped(primes)
        self.capacity = min(self._order, prod(self._radices) * reach, 2**62)
        self._tables: dict[tuple[int, int], dict[object, int]] = {}

    def __call__(self, elements: Elements, limit: int) -> Indices:
        """Return the logarithms, with -1 for those that are not below ``limit``."""
        field = self.field
        logarithms = np.zeros(len(elements), np.int64)
        modulus = 1
        rest = elements
        for radix in self._radices:
            if modulus >= limit or modulus * radix > 2**62:
                break
            projected = field.power_table(rest, _exponent(self._order // (modulus * radix)))
            digits = self._look_up(projected, self._order // radix, radix).clip(0)[:, 0]
            rest = field.mul(rest, field.powers(field.pow(self.base, -modulus), digits))
            logarithms += modulus * digits
            modulus *= radix
        if modulus < limit:
            steps = self._search(rest, modulus, ceil_divide(limit, modulus))
            logarithms = np.where(steps < 0, -1, logarithms + modulus * steps)
        else:
            logarithms[rest != field.full(1, field.one)] = -1
        return np.where(logarithms < limit, logarithms, -1)

    def _look_up(self, elements: Elements, step: int, size: int) -> Exponents:
        """Return each element's place among the first powers of ``base ** step``, or -1."""
        table = self._tables.get((step, size))
        if table is None:
            ratio = self.field.full(size, self.field.pow(self.base, step))
            ratio[0] = self.field.one
            powers = self.field.running_products(ratio).tolist()
            table = self._tables[step, size] = dict(zip(powers, range(size)))
        found = [table.get(element, -1) for element in elements.ravel().tolist()]
        return np.array(found, np.int64).reshape(elements.shape)

    def _search(self, elements: Elements, step: int, span: int) -> Indices:
        """Return the logarithms to ``base ** step`` below ``span``, by baby and giant steps."""
        # The table is built once and the giant steps are taken for each element.
        size = min(span, (4 if self._generic else 16) * isqrt(span))
        giant_step = self.field.pow(self.base, -step * size)
        giants = self.field.powers(giant_step, np.arange(ceil_divide(span, size)))
        result = np.empty(len(elements), np.int64)
        for start in range(0, len(elements), _BLOCK):
            block = self.field.dots(elements[start : start + _BLOCK, None], giants[:, None])
            babies = self._look_up(block, step, size)
            giant = (babies >= 0).argmax(axis=1)
            baby = babies[np.arange(len(block)), giant]
            result[start : start + _BLOCK] = np.where(baby < 0, -1, giant * size + baby)
        return result


def _exponent(value: int) -> Array:
    return np.array([value], np.int64 if value < 2**63 else object)


def _grouped(primes: list[int]) -> list[int]:
    """Multiply small primes together, so that one look-up serves several."""
    radices: list[int] = []
    for prime in sorted(primes):
        if radices and radices[-1] * prime <= _GROUPED_DIGIT:
            radices[-1] *= prime
        else:
            radices.append(prime)
    return radices
