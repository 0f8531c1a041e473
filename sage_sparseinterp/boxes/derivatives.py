"""The derivative of a program, by one pass over its steps."""

from __future__ import annotations

from ..aliases import Scalar


class Dual:
    """A value with its derivative. Both are elements of one field."""

    __slots__ = "slope", "value"

    def __init__(self, value: Scalar, slope: Scalar) -> None:
        self.value = value
        self.slope = slope

    def __add__(self, other: Dual) -> Dual:
        return Dual(self.value + other.value, self.slope + other.slope)

    def __sub__(self, other: Dual) -> Dual:
        return Dual(self.value - other.value, self.slope - other.slope)

    def __mul__(self, other: Dual) -> Dual:
        slope = self.slope * other.value + self.value * other.slope
        return Dual(self.value * other.value, slope)

    def __pow__(self, exponent: int) -> Dual:
        slope = exponent * self.slope * self.value ** (exponent - 1)
        return Dual(self.value**exponent, slope)
