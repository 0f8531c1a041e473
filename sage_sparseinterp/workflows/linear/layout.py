"""Where the entries of a matrix stand."""

from typing import NamedTuple

import numpy as np

from ...algebra.variables import is_symbolic
from ...aliases import Elements, Formula, Indices, SageMatrix
from ...kernels.field import Field

Position = tuple[int, int]


class Pattern(NamedTuple):
    """Compressed rows. A column may repeat in a row, and then its entries add up."""

    starts: Indices
    columns: Indices
    #: For each entry, its place among the distinct ones.
    places: Indices
    width: int


class MatrixLayout(NamedTuple):
    shape: Position
    rows: Indices
    columns: Indices
    #: For each entry, its place among the distinct ones.
    places: Indices

    def stack(self, field: Field, entries: Elements) -> Elements:
        """Return a matrix for each row of values of the distinct entries."""
        matrices = field.zeros((len(entries), *self.shape))
        matrices[:, self.rows, self.columns] = entries[:, self.places]
        return matrices

    def pattern(self) -> Pattern:
        order = self.rows.argsort(kind="stable")
        starts = np.searchsorted(self.rows[order], np.arange(self.shape[0] + 1))
        columns = self.columns[order].astype(np.int32)
        return Pattern(starts, columns, self.places[order], self.shape[1])


def nonzero_entries(M: SageMatrix) -> dict[Position, Formula]:
    """Return the entries by their places, without those that are plainly zero.

    Sage would test a symbolic entry with Maxima, so those are only looked at.
    """
    if not is_symbolic(M.base_ring()) or M.is_sparse():
        return M.dict(copy=False)
    return {divmod(k, M.ncols()): e for k, e in enumerate(M.list()) if not e.is_trivial_zero()}
