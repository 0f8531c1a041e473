"""Finite fields whose elements the kernels hold in one word; see ``compiled/packed.pxd``."""

from collections.abc import Iterable
from functools import lru_cache
from random import Random

import numpy as np

from ..aliases import Elements, Ring, Scalar


class Packing:
    """Converts between the elements of a finite field and words."""

    def __init__(self, field: Ring) -> None:
        self.field = field
        self.p = int(field.characteristic())
        self._bits = (self.p - 1).bit_length()
        self._degree = int(field.degree())
        #: The generator to the power of the degree; empty for a prime field.
        self.tail: tuple[int, ...] = ()
        if self._degree > 1:
            self.tail = tuple(int(-c) for c in field.modulus().list()[:-1])

    @property
    def modulus(self) -> tuple[int, tuple[int, ...]]:
        """The field as the kernels take it."""
        return self.p, self.tail

    def pack(self, scalars: Iterable[Scalar]) -> Elements:
        return np.array([self._word(self.field(scalar)) for scalar in scalars], np.uint64)

    def _word(self, element: Scalar) -> int:
        if not self.tail:
            return int(element)
        digits = element.polynomial().list()
        return sum(int(digit) << (self._bits * place) for place, digit in enumerate(digits))

    def random_words(self, rng: Random, count: int) -> Elements:
        """Return so many random elements."""
        generator = np.random.default_rng(rng.getrandbits(64))
        digits = generator.integers(self.p, size=(count, self._degree), dtype=np.uint64)
        return (digits << self._shifts).sum(axis=1)

    @property
    def _shifts(self) -> Elements:
        """Where in a word each digit begins."""
        return np.arange(self._degree, dtype=np.uint64) * np.uint64(self._bits)

    def unpack(self, words: Elements) -> list[Scalar]:
        if not self.tail:
            return list(map(self.field, words.ravel().tolist()))
        digits = (words.reshape(-1, 1) >> self._shifts) & np.uint64(2**self._bits - 1)
        return list(map(self.field, digits.tolist()))


def can_pack(p: int, degree: int) -> bool:
    """Tell whether the elements of ``GF(p ** degree)`` fit in a word."""
    if degree == 1:
        return p < 2**63
    return p < 2**31 and degree * (p - 1).bit_length() < 64


@lru_cache(maxsize=16)
def packing_of(field: Ring) -> Packing | None:
    """Return the packing of a field, or None if its elements do not fit in a word."""
    fits = field.is_finite() and can_pack(int(field.characteristic()), int(field.degree()))
    return Packing(field) if fits else None
