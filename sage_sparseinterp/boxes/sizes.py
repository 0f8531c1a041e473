"""How many terms a program's outputs would have if nothing cancelled."""

from __future__ import annotations

from ..algebra.rings import power_terms
from .programs import Program

# Bounds are cut off here, far above any limit, so that their products stay doubles.
_HUGE = 1e30


class _Size:
    """Bounds on the terms of a numerator and a denominator, with the operators of a field."""

    __slots__ = "bottom", "top"

    def __init__(self, top: float, bottom: float) -> None:
        self.top = min(top, _HUGE)
        self.bottom = min(bottom, _HUGE)

    def __add__(self, other: _Size) -> _Size:
        return _Size(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    __sub__ = __add__

    def __mul__(self, other: _Size) -> _Size:
        return _Size(self.top * other.top, self.bottom * other.bottom)

    def __pow__(self, exponent: int) -> _Size:
        top = power_terms(self.top, abs(exponent))
        bottom = power_terms(self.bottom, abs(exponent))
        if exponent < 0:
            return _Size(bottom, top)
        return _Size(top, bottom)


def most_terms(program: Program, variables: int) -> float:
    """Return a bound on the terms of any side of any output."""
    sizes = program.interpret([_Size(1, 1)] * (variables + 1), lambda _: _Size(1, 1))
    return max(max(size.top, size.bottom) for size in sizes)
