"""What the engine finds: polynomials as arrays, and fractions with factors set aside."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..algebra.rings import Quotient, Sparse
from ..aliases import Elements, Exponents, Indices
from ..kernels.field import Field

NUMERATOR = 0
DENOMINATOR = 1

#: The largest table of monomials' values to hold at once.
TABLE_SIZE = 2**20


@lru_cache(maxsize=32)
def monomials_up_to(variables: int, degree: int, each: tuple[int, ...] = ()) -> Exponents:
    """Return the exponents of all monomials, by rising degree, then by falling exponents.

    ``each`` may bound the degree in each variable too.
    """
    rows = np.zeros((1, 0), np.int64)
    for most in each or [degree] * variables:
        room = np.minimum(degree - rows.sum(axis=1), most) + 1
        # Each row is repeated with the powers from 0 up to its room.
        starts = room.cumsum() - room
        powers = np.arange(room.sum()) - np.repeat(starts, room)
        rows = np.column_stack([np.repeat(rows, room, axis=0), powers])
    falling = rows[::-1]
    return falling[falling.sum(axis=1).argsort(kind="stable")]


def equations_of(
    field: Field, points: Elements, values: Elements, top: Exponents, bottom: Exponents
) -> Elements:
    """Return the matrix that takes coefficients to ``N - value * D`` at each point.

    The coefficients are those of these monomials, the numerator's first.
    """
    below = field.scale_rows(field.monomials(points, bottom), field.neg(values))
    return np.hstack([field.monomials(points, top), below])


class Terms(NamedTuple):
    """A polynomial: a row of exponents for each coefficient."""

    exponents: Exponents
    coefficients: Elements

    @classmethod
    def joined(cls, parts: Iterable[Terms]) -> Terms:
        return cls(*map(np.concatenate, zip(*parts)))

    def nonzero(self) -> Terms:
        present = self.coefficients.nonzero()[0]
        return Terms(self.exponents[present], self.coefficients[present])

    def evaluate(self, field: Field, points: Elements) -> Elements:
        if not len(self.exponents):
            return field.zeros(len(points))
        return self.sums(field, points, np.array([len(self.exponents)]))[:, 0]

    def sums(self, field: Field, points: Elements, ends: Indices) -> Elements:
        """Return a row for each point, with the values of the polynomials that end at ``ends``.

        None of those polynomials may be empty.
        """
        step = TABLE_SIZE // len(self.exponents) + 1
        blocks = (points[k : k + step] for k in range(0, len(points), step))
        tables = (field.monomials(block, self.exponents) for block in blocks)
        return np.concatenate([field.segment_dots(t, self.coefficients, ends) for t in tables])


class Sides(NamedTuple):
    numerator: Terms
    denominator: Terms


@dataclass(frozen=True, eq=False)
class Factor:
    """A polynomial with integer coefficients, and so known modulo every prime."""

    exponents: Exponents
    coefficients: tuple[int, ...]

    @cached_property
    def sparse(self) -> Sparse:
        return Sparse(self.exponents, self.coefficients)

    @cached_property
    def degree(self) -> int:
        return self.sparse.degree

    def evaluate(self, field: Field, points: Elements) -> Elements:
        return self.over(field).evaluate(field, points)

    def over(self, field: Field) -> Terms:
        return Terms(self.exponents, field.array(self.coefficients))


#: Factors, each with its power.
Product = tuple[tuple[Factor, int], ...]


class View(NamedTuple):
    """One column of the box's values, divided by powers of factors (negative in a denominator)."""

    column: int
    factors: Product = ()

    def quotient(self, top: Sparse, bottom: Sparse, *, primitive: bool = False) -> Quotient:
        """Return the whole output, given that the view is ``top / bottom``."""
        factors = [(factor.sparse, power) for factor, power in self.factors]
        return Quotient(((top, 1), (bottom, -1), *factors), primitive)


class Image(NamedTuple):
    """A view as a fraction over the field of the probes."""

    view: View
    sides: Sides

    @property
    def column(self) -> int:
        return self.view.column

    def at(self, column: int) -> Image:
        """Return the same for another column, which has the same values."""
        return Image(View(column, self.view.factors), self.sides)


class Solved(NamedTuple):
    """A column whose formula over the rationals is known."""

    column: int
    quotient: Quotient

    def at(self, column: int) -> Solved:
        return Solved(column, self.quotient)
