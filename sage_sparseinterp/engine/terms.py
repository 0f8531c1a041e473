"""What the engine finds: polynomials as arrays, and fractions with factors set aside."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kernels.field import Array, Field

NUMERATOR, DENOMINATOR = 0, 1

# The largest table of monomials' values to hold at once.
_TABLE = 2**20


class Terms(NamedTuple):
    """A polynomial: a row of exponents for each coefficient."""

    exponents: Array
    coefficients: Array

    def evaluate(self, field: Field, points: Array) -> Array:
        step = max(_TABLE // max(len(self.exponents), 1), 1)
        parts = [
            field.dots(field.monomials(points[k : k + step], self.exponents), self.coefficients[None])
            for k in range(0, len(points), step)
        ]
        return np.concatenate(parts)[:, 0]


@dataclass(frozen=True, eq=False)
class Factor:
    """A polynomial with integer coefficients, and so known modulo every prime."""

    exponents: Array
    coefficients: tuple[int, ...]

    @property
    def degree(self) -> int:
        return int(self.exponents.sum(axis=1).max())

    def evaluate(self, field: Field, points: Array) -> Array:
        return Terms(self.exponents, field.array(self.coefficients)).evaluate(field, points)


class View(NamedTuple):
    """One column of the box's values, divided by powers of factors (negative in a denominator)."""

    column: int
    factors: tuple[tuple[Factor, int], ...] = ()


class Image(NamedTuple):
    """A view as a fraction over the field of the probes."""

    view: View
    sides: tuple[Terms, Terms]
