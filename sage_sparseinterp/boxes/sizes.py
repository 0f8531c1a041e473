"""How many terms a program's outputs would have if nothing cancelled."""

from __future__ import annotations

from ..algebra.rings import power_terms
from .programs import Program

# Bounds are cut off here, far above any limit, so that their products stay doubles.
_HUGE = 1e30


class Size:
    """Bounds on the terms of a numerator and a denominator, with the operators of a field."""

    __slots__ = "bottom", "degree", "top"

    def __init__(self, top: float, bottom: float, degree: float) -> None:
        self.top = min(top, _HUGE)
        self.bottom = min(bottom, _HUGE)
        #: Of a polynomial, a bound on the total degree.
        self.degree = int(min(degree, _HUGE))

    def __add__(self, other: Size) -> Size:
        top = self.top * other.bottom + other.top * self.bottom
        return Size(top, self.bottom * other.bottom, max(self.degree, other.degree))

    __sub__ = __add__

    def __mul__(self, other: Size) -> Size:
        return Size(self.top * other.top, self.bottom * other.bottom, self.degree + other.degree)

    def __pow__(self, exponent: int) -> Size:
        top = power_terms(self.top, abs(exponent))
        bottom = power_terms(self.bottom, abs(exponent))
        if exponent < 0:
            top, bottom = bottom, top
        return Size(top, bottom, self.degree * abs(exponent))


def sizes_of(program: Program, variables: int) -> list[Size]:
    """Return the bounds for each output."""
    return program.interpret([Size(1, 1, 1)] * (variables + 1), lambda _: Size(1, 1, 0))


def most_terms(program: Program, variables: int) -> float:
    """Return a bound on the terms of any side of any output."""
    return max(max(size.top, size.bottom) for size in sizes_of(program, variables))
