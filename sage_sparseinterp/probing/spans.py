"""Where each variable of an inexact box may lie."""

from dataclasses import dataclass
from math import isfinite, log2
from typing import NamedTuple

import numpy as np

from ..aliases import Floats, Unchecked
from ..options import domain_pairs

# Real points around 1 and -1 have magnitudes up to exp(this), and down to its inverse.
_REAL_SPREAD = 0.8
# Rounding must not carry a point past an end.
_MARGIN = 1e-4
# A range whose ends differ by more than this factor gets points that are spread in the logarithm.
_WIDE = 100


@dataclass
class Around:
    """No domain: the unit circle, or for a box of real numbers the neighbours of 1 and -1."""

    is_complex: bool
    #: About the factor by which one more coefficient shrinks the error of a fit to a function that
    #: is no fraction. Empirical.
    gain = 0.3

    def at(self, shares: Floats) -> Floats:
        if self.is_complex:
            return np.exp(2j * np.pi * shares)
        # Each half of the shares has one sign, and logarithms from -1 to 1 times the spread.
        logarithms = _REAL_SPREAD * (4 * (shares % 0.5) - 1)
        return np.sign(shares - 0.5) * np.exp(logarithms) + 0j


class Segment(NamedTuple):
    """A piece of the real or of the imaginary axis. Its points are given in units of ``scale``."""

    low: float
    high: float
    is_complex: bool

    @property
    def is_logarithmic(self) -> bool:
        small, large = sorted(map(abs, (self.low, self.high)))
        return (self.low > 0 or self.high < 0) and large > _WIDE * small

    @property
    def scale(self) -> float:
        """The typical size of a point: a power of two, so that scaling rounds nothing."""
        small, large = sorted(map(abs, (self.low, self.high)))
        if self.is_logarithmic:
            return 2.0 ** round((log2(small) + log2(large)) / 2)
        return 2.0 ** round(log2(large))

    @property
    def gain(self) -> float:
        """What ``Around.gain`` is, which is the smaller the shorter the range is for its size."""
        return min((self.high - self.low) / (abs(self.high) + abs(self.low)) / 2, Around.gain)

    def at(self, shares: Floats) -> Floats:
        low = self.low / self.scale
        high = self.high / self.scale
        shares = _MARGIN + (1 - 2 * _MARGIN) * shares
        if self.is_logarithmic:
            points = low * (high / low) ** shares
        else:
            points = low + (high - low) * shares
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
