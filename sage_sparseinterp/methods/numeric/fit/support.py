"""The terms of a fraction, without their coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ

from ....aliases import Array, Degrees, SageMatrix
from ....core.terms import monomials_up_to


@dataclass(frozen=True, eq=False)
class Support:
    """Monomials as rows of exponents, each in the numerator or, if ``below``, the denominator."""

    exponents: Array
    below: Array

    @classmethod
    def of(cls, top: Array, bottom: Array | None = None) -> Support:
        """Join the exponents of two sides. Without ``bottom``, the denominator is a constant."""
        if bottom is None:
            bottom = np.zeros((1, top.shape[1]), np.int64)
        return cls(np.concatenate([top, bottom]), np.arange(len(top) + len(bottom)) >= len(top))

    @classmethod
    def dense(cls, variables: int, degrees: Degrees, bounds: Degrees | None = None) -> Support:
        """Return all terms up to the total degree of each side, or up to its bound if lower."""
        lower = map(min, degrees, bounds or degrees)
        return cls.of(*(monomials_up_to(variables, degree) for degree in lower))

    @classmethod
    def zero(cls, variables: int) -> Support:
        return cls.of(np.zeros((0, variables), np.int64))

    def __getitem__(self, index: Array) -> Support:
        return Support(self.exponents[index], self.below[index])

    @property
    def size(self) -> int:
        return len(self.below)

    @property
    def variables(self) -> int:
        return self.exponents.shape[1]

    @property
    def is_zero(self) -> bool:
        return bool(self.below.all())

    @property
    def masks(self) -> tuple[Array, Array]:
        """Which terms are in the numerator, and which in the denominator."""
        return ~self.below, self.below

    @property
    def sides(self) -> list[Array]:
        """The exponents of the numerator, and those of the denominator."""
        return [self.exponents[mask] for mask in self.masks]

    @property
    def degrees(self) -> Degrees:
        top, bottom = (int(side.sum(axis=1).max(initial=0)) for side in self.sides)
        return top, bottom

    @property
    def span(self) -> int:
        """The ranges of the exponents, added up over both sides and all variables.

        Unlike the degrees, it does not change when both sides are multiplied by a monomial.
        """
        return sum(int(np.ptp(side, axis=0).sum()) for side in self.sides if len(side))

    def lowered(self) -> Support:
        """Return the terms divided by their greatest common monomial."""
        return Support(self.exponents - self.exponents.min(axis=0), self.below)

    def ends(self, variable: int) -> tuple[Array, Array]:
        """Return for each term the lowest and the highest power of a variable on its side."""
        top, bottom = (side[:, variable] for side in self.sides)
        lows = np.where(self.below, bottom.min(), top.min())
        return lows, np.where(self.below, bottom.max(), top.max())

    def as_matrices(self) -> tuple[SageMatrix, ...]:
        """Return the exponents of each side, for the report."""
        return tuple(matrix(ZZ, side.tolist()) for side in self.sides)

    def monomials(self, points: Array) -> Array:
        """Return a row for each point, in the arithmetic of the points."""
        result = np.ones((len(points), self.size), points.dtype)
        for variable in np.flatnonzero(self.exponents.any(axis=0)):
            distinct, index = np.unique(self.exponents[:, variable], return_inverse=True)
            result *= (points[:, variable, None] ** distinct)[:, index]
        return result

    def values(self, points: Array, coefficients: Array) -> list[Array]:
        """Return the values of the numerator, and those of the denominator."""
        monomials = self.monomials(points)
        return [monomials @ (coefficients * mask) for mask in self.masks]

    def equations(self, points: Array, values: Array) -> Array:
        """Return a row for each probe, which times the coefficients is N - value * D."""
        return self.monomials(points) * np.where(self.below, -values[:, None], 1)


class Found(NamedTuple):
    """What an algorithm finds: the terms, and perhaps rough coefficients for them."""

    support: Support
    coefficients: Array | None = None
