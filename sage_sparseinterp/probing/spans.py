"""Where each variable of an inexact box may lie."""

from math import isfinite, log2
from typing import NamedTuple

import numpy as np

from ..aliases import Unchecked
from ..kernels.field import Array
from ..options import domain_pairs

# Real points around 1 and -1 have magnitudes up to exp(this), and down to its inverse.
_REAL_SPREAD = 0.8
# Rounding must not carry a point past an end.
_MARGIN = 1e-4


class Around(NamedTuple):
    """No domain: the unit circle, or for a box of real numbers the neighbours of 1 and -1."""

    is_complex: bool

    @property
    def gain(self) -> float:
        """About what one more coefficient gains on a function that is no fraction."""
        return 0.3

    def at(self, shares: Array) -> Array:
        if self.is_complex:
            return np.exp(2j * np.pi * shares)
        return np.sign(shares - 0.5) * np.exp(_REAL_SPREAD * (4 * (shares % 0.5) - 1)) + 0j


class Segment(NamedTuple):
    """A piece of the real or of the imaginary axis. Its points are given in units of ``scale``."""

    low: float
    high: float
    is_complex: bool

    @property
    def is_logarithmic(self) -> bool:
        small, large = sorted(map(abs, (self.low, self.high)))
        return (self.low > 0 or self.high < 0) and large > 100 * small

    @property
    def scale(self) -> float:
        """A power of two, so that it moves no point."""
        small, large = sorted(map(abs, (self.low, self.high)))
        return 2.0 ** round((log2(small) + log2(large)) / 2 if self.is_logarithmic else log2(large))

    @property
    def gain(self) -> float:
        return min((self.high - self.low) / (abs(self.high) + abs(self.low)) / 2, 0.3)

    def at(self, shares: Array) -> Array:
        low, high, shares = (
            self.low / self.scale,
            self.high / self.scale,
            _MARGIN + (1 - 2 * _MARGIN) * shares,
        )
        points = (
            low * (high / low) ** shares if self.is_logarithmic else low + (high - low) * shares
        )
        return points.clip(low, high) * (1j if self.is_complex else 1) + 0j


def segments(domain: Unchecked, variables: int) -> list[Segment]:
    return [_segment(*pair) for pair in domain_pairs(domain, variables)]


def _segment(low: Unchecked, high: Unchecked) -> Segment:
    try:
        if isinstance(low, str) or isinstance(high, str):
            raise TypeError
        ends = np.array([complex(low), complex(high)])
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"the ends of a domain must be numbers, not {low!r} and {high!r}") from None
    is_complex = bool(ends.imag.any())
    first, last = (ends.imag if is_complex else ends.real).tolist()
    if (is_complex and ends.real.any()) or not (isfinite(last - first) and first < last):
        raise ValueError(
            "a domain needs finite ends, the lower first, that are both real or both imaginary, "
            f"not {low} and {high}"
        )
    return Segment(first, last, is_complex)
