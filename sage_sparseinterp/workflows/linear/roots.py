"""Echelon forms of symbolic matrices whose rank depends on the square of a square root.

An entry u + v*r, with r^2 = s, acts on the basis (1, r) as the block [[u, v], [v*s, u]]. The matrix
of those blocks has no r, and its echelon form is made of the blocks of the wanted one.
"""

from collections.abc import Mapping

from ...aliases import Formula, Ring
from ...errors import HiddenRelation, plain
from ..jobs import Job
from ..results import Results
from .layout import Position
from .strategy import Task
from .systems import System

# Each root doubles the matrix.
_MOST_ROOTS = 3


def reducible(
    job: Job,
    shape: Position,
    values: Mapping[Position, Formula],
    base: Ring,
    roots: int = _MOST_ROOTS,
) -> "System | Doubled":
    """Return the matrix with its pivots found, by the relations of square roots if need be."""
    system = System.of(job, shape, values, base, Task.ECHELON)
    try:
        _ = system.pivots
    except HiddenRelation as error:
        usable = roots and system.results.is_plain and not job.options.checkpoint
        split = system.entries.over_square_root() if usable else None
        if not split:
            raise plain(error) from None
        root, halves = split
        blocks = dict[Position, Formula]()
        for (i, j), place in zip(values, system.entries.places.tolist()):
            u, v = halves[place]
            blocks |= {(2 * i, 2 * j): u, (2 * i, 2 * j + 1): v}
            blocks |= {(2 * i + 1, 2 * j): v * root**2, (2 * i + 1, 2 * j + 1): u}
        inner = reducible(job, (2 * shape[0], 2 * shape[1]), blocks, base, roots - 1)
        doubled = Doubled(inner, root)
        # Otherwise the two signs of the root give different ranks, as for the root of a square.
        if inner.pivots != [2 * j + k for j in doubled.pivots for k in (0, 1)]:
            raise plain(error) from None
        return doubled
    return system


class Doubled:
    """Gives the pivots and the echelon form, as a ``System`` does."""

    def __init__(self, inner: "System | Doubled", root: Formula) -> None:
        self._inner = inner
        self._root = root
        self.results: Results = inner.results
        self.shape: Position = inner.shape[0] // 2, inner.shape[1] // 2
        self.pivots: list[int] = [j // 2 for j in inner.pivots[::2]]

    def echelon_rows(self, wanted: list[int], first_column: int = 0) -> dict[Position, Formula]:
        entries: dict[Position, Formula] = {}
        doubled = self._inner.echelon_rows([2 * k for k in wanted], 2 * first_column)
        for (i, j), entry in doubled.items():
            entries[i, j // 2] = entries.get((i, j // 2), 0) + entry * self._root ** (j % 2)
        return entries
