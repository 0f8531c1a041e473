"""Berlekamp-Massey on a sequence that keeps growing, in quasi-linear time.

The state of the algorithm is two polynomials, and any run of its steps multiplies them by a 2 by 2
matrix of polynomials. That matrix depends only on the discrepancies of the run. So a long run is
split in halves, whose matrices are multiplied, and only short runs go step by step.
"""

import sys
from random import Random

import numpy as np

from ..aliases import Elements
from .field import Field
from .roots import split_roots

NEVER = sys.maxsize


class Recurrence:
    """The shortest linear recurrence of the values seen so far.

    It stops reading once ``spare`` values beyond twice its length have confirmed it.
    """

    def __init__(self, field: Field, spare: int = NEVER) -> None:
        self.field = field
        self.spare = spare
        self.seen = 0
        #: The number of values seen, less twice the length of the recurrence.
        self._slack = 0
        self._basis = field.zeros((2, 1, 2))
        self._basis[0, 0, 0] = self._basis[1, 0, 1] = field.one

    @property
    def length(self) -> int:
        return (self.seen - self._slack) // 2

    @property
    def confirmed(self) -> bool:
        return self._slack >= self.spare

    @property
    def shortfall(self) -> int:
        """How many more values it takes at least to confirm a recurrence."""
        return self.spare - self._slack

    def generator(self) -> Elements:
        """Return the monic polynomial whose roots are the ratios of the sequence."""
        connection = self._basis[0, 0, : self.length + 1]
        padding = self.field.zeros(self.length + 1 - len(connection))
        return np.concatenate([padding, connection[::-1]])

    def read(self, sequence: Elements) -> None:
        """Go on along ``sequence``, which starts with the values already seen."""
        start = self.seen
        stop = len(sequence)
        if min(stop - start, stop // 4) <= self.field.leaf:
            self._basis = self._steps(sequence[None], self._basis, start)
        else:
            residuals = self._apply(self._basis, sequence[None], start, stop)
            self._basis = self._compose(self._transition(residuals), self._basis)

    def _steps(self, series: Elements, basis: Elements, first: int) -> Elements:
        """Return the basis after plain steps over ``series[:, first:]``."""
        size = basis.shape[2]
        room = self.field.zeros((2, len(series), size + series.shape[1] - first + 1))
        room[:, :, :size] = basis
        taken, self._slack, size = self.field.massey_steps(
            series, room, size, first, self._slack, self.spare
        )
        self.seen += taken
        return room[:, :, :size]

    def _transition(self, residuals: Elements) -> Elements:
        """Return the 2 by 2 matrix that carries the basis over these discrepancies."""
        count = residuals.shape[1]
        if count <= self.field.leaf:
            identity = self.field.zeros((2, 2, 1))
            identity[0, 0, 0] = identity[1, 1, 0] = self.field.one
            return self._steps(residuals, identity, 0)
        first = self._transition(residuals[:, : count // 2])
        if self.confirmed:
            return first
        second = self._transition(self._apply(first, residuals, count // 2, count))
        return self._compose(second, first)

    def _apply(self, matrix: Elements, column: Elements, start: int, stop: int) -> Elements:
        """Return the coefficients ``start:stop`` of a matrix of polynomials times a column."""
        skip = max(start - matrix.shape[2] + 1, 0)
        product = self.field.matrix_product(
            matrix, column[:, None, skip:], start - skip, stop - skip
        )
        return product[:, 0]

    def _compose(self, left: Elements, right: Elements) -> Elements:
        result = self.field.matrix_product(left, right, 0, left.shape[2] + right.shape[2] - 1)
        return result[:, :, : result.nonzero()[2].max() + 1]


def ratios_of(field: Field, values: Elements, spare: int, rng: Random) -> Elements | None:
    """Return the ratios of a sum of geometric sequences that ``spare`` values confirm.

    Return None if there is no such sum, or if it is empty.
    """
    recurrence = Recurrence(field, spare)
    recurrence.read(values)
    if not recurrence.confirmed:
        return None
    ratios = split_roots(field, recurrence.generator(), rng)
    if ratios is None or not len(ratios):
        return None
    return ratios
