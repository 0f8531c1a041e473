"""The linear equations N(x) - y D(x) = 0 of some terms at some probes, in doubles or in Arb."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....runtime.blas import one_thread
from .noise import LEAST_SHARE, TINY, Noise
from .precise import doubles, is_precise, lifted, times
from .support import Support

# Sinkhorn's balancing and the reweighting of outliers need only be rough, and have so many rounds.
_ROUNDS = 12
# Keeps the weight of a residual finite where it is zero; about the rounding of a unit vector.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Data:
    """Probes of one output. The values are complex doubles, or Arb's numbers."""

    points: Array
    values: Array
    noise: Noise

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Array | slice) -> Data:
        return Data(self.points[rows], self.values[rows], self.noise)

    @property
    def is_zero(self) -> bool:
        return not doubles(self.values).any()


class Residuals(NamedTuple):
    """How some coefficients miss each equation."""

    #: N - y D, and the root mean square of the moduli of N and y D.
    differences: Array
    sides: Array
    #: The standard deviation of the difference, at a relative noise of 1.
    deviations: Array

    @property
    def relative(self) -> Array:
        """The relative errors of the fraction, which cancellation does not excuse."""
        return self.differences / self.sides

    @property
    def standardised(self) -> Array:
        return np.abs(self.differences) / self.deviations


class Equations:
    """A row for each probe, and a column for each term. With ``real`` the unknowns are real."""

    def __init__(
        self, support: Support, data: Data, *, real: bool = False, rows: Array | None = None
    ) -> None:
        self.support = support
        self.data = data
        self.real = real
        if rows is None:
            points = lifted(data.points) if is_precise(data.values) else data.points
            rows = support.equations(points, data.values)
        #: The matrix in the arithmetic of the data; in doubles; and its moduli.
        self.rows = rows
        self.rough = doubles(rows)
        self.sizes = np.abs(self.rough)

    def __getitem__(self, terms: Array) -> Equations:
        return Equations(self.support[terms], self.data, real=self.real, rows=self.rows[:, terms])

    def residuals(self, coefficients: Array, share: float = LEAST_SHARE) -> Residuals:
        """No deviation is less than ``share`` of the sum of the moduli of the terms."""
        rough = doubles(coefficients)
        own = lifted(coefficients) if is_precise(self.rows) else rough
        differences = doubles(times(self.rows, own))
        top = self.rough @ (rough * ~self.support.below)
        sides = np.hypot(np.abs(top), np.abs(top - differences)) / 2**0.5 + TINY
        return Residuals(differences, sides, np.hypot(sides, share * (self.sizes @ np.abs(rough))))

    def balanced(self, good: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return these rows, scaled so that the moduli in each row and in each column have equal
        sums, and the factors of the columns."""
        sizes = self.sizes[good]
        columns = np.ones(self.support.size)
        for _ in range(_ROUNDS):
            rows = 1 / (sizes @ columns + TINY)
            columns = 1 / (rows @ sizes + TINY)
        return np.nan_to_num(self.rough[good] * rows[:, None] * columns), columns

    @one_thread
    def plain_solution(self, good: Array | slice = slice(None), *, robust: bool = False) -> Array:
        """Return rough coefficients: the last singular vector of the balanced equations.

        With ``robust``, equations with large residuals are weighted down, in several rounds.
        """
        rows, columns = self.balanced(good)
        if self.real:
            rows = np.vstack([rows.real, rows.imag])
        weights = np.ones((len(rows), 1))
        for _ in range(_ROUNDS):
            vector = null_vector(rows * weights)
            if not robust:
                break
            residuals = np.abs(rows @ vector)[:, None]
            weights = 1 / (residuals + np.median(residuals) + _ROUNDING)
        return vector * columns + 0j


def null_vector(rows: Array) -> Array:
    """Return the unit vector that a matrix shortens most; for a stack of matrices, a row each."""
    wide = rows.shape[-2] < rows.shape[-1]
    return np.linalg.svd(rows, full_matrices=wide)[2][..., -1, :].conj()
