"""How many terms a program's outputs would have if nothing cancelled."""

from __future__ import annotations

from ..algebra.rings import power_terms
from .programs import Program

# Bounds are cut off here, far above any limit, so that their products stay doubles.
_HUGE = 1e30


class Size:
    """Bounds on the terms of a numerator and a denominator, with the operators of a field."""

    __slots__ = "bottom", "degree", "factor", "top"

    def __init__(self, top: float, bottom: float, degree: float, factor: float = 1) -> None:
        self.top = min(top, _HUGE)
        self.bottom = min(bottom, _HUGE)
        #: Of a polynomial, a bound on the total degree.
        self.degree = int(min(degree, _HUGE))
        #: A bound on the terms of each factor that the value is written with.
        self.factor = min(factor, _HUGE)

    def __add__(self, other: Size) -> Size:
        top = self.top * other.bottom + other.top * self.bottom
        bottom = self.bottom * other.bottom
        return Size(top, bottom, max(self.degree, other.degree), max(top, bottom))

    __sub__ = __add__

    def __mul__(self, other: Size) -> Size:
        degree = self.degree + other.degree
        factor = max(self.factor, other.factor)
        return Size(self.top * other.top, self.bottom * other.bottom, degree, factor)

    def __pow__(self, exponent: int) -> Size:
        top = power_terms(self.top, abs(exponent))
        bottom = power_terms(self.bottom, abs(exponent))
        if exponent < 0:
            top, bottom = bottom, top
        return Size(top, bottom, self.degree * abs(exponent), self.factor)


def sizes_of(program: Program, variables: int) -> list[Size]:
    """Return the bounds for each output."""
    return program.interpret([Size(1, 1, 1)] * (variables + 1), lambda _: Size(1, 1, 0))


def most_terms(program: Program, variables: int, *, of_a_factor: bool = False) -> float:
    """Return a bound on the terms of any side of any output, or of any factor as it is written."""
    sizes = sizes_of(program, variables)
    return max(size.factor if of_a_factor else max(size.top, size.bottom) for size in sizes)
