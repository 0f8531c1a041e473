"""A matrix at random points: its pivots there, and the boxes that give its results at any point.

A dense matrix is eliminated anew at each probe, and a sparse one replays a recording.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...aliases import Elements, Integers
from ...boxes.compiled import CompiledBox
from ...boxes.program_box import ProgramBox
from ...boxes.programs import Program, Recorder
from ...kernels.field import Field
from ...kernels.word import field_of
from ..entries import Entries
from ..jobs import Job
from ..sampling import Sampler
from .dense import CharacteristicBox, DenseBox, EchelonBox
from .layout import MatrixLayout, Position
from .sparse import SparseSystem
from .strategy import Task


class Cells(NamedTuple):
    """A box for entries of an echelon form, the place of each entry, and the output for each."""

    box: CompiledBox
    places: list[Position]
    outputs: Sequence[int]


class _AtPoint(NamedTuple):
    field: Field
    matrix: Elements
    pivots: list[int]


class GenericMatrix:
    def __init__(
        self, job: Job, entries: Entries, layout: MatrixLayout, task: Task, *, records: bool
    ) -> None:
        self._job = job
        self._entries = entries
        self._layout = layout
        self._task = task
        self._records = records
        self._ring = entries.target.polynomials
        self._height = layout.shape[0]

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(*self._entries.recorded, self._entries.target.variables, self._job.rng)

    @cached_property
    def _sparse(self) -> SparseSystem:
        is_determinant = self._task is Task.DETERMINANT
        return SparseSystem(self._layout.pattern(), self.sampler, determinant=is_determinant)

    @cached_property
    def _best_point(self) -> _AtPoint:
        """The matrix at the best of a few points."""
        found = []
        # A field that fills a word is large, and its points are seldom unlucky.
        points = 2 if self.sampler.can_pack else 3
        for _ in range(points):
            point, values = self.sampler.elements()
            field = field_of(point[0].parent())
            matrix = self._layout.stack(field, field.array(values)[None])[0]
            pivots = field.echelon(matrix)[1] if matrix.size else []
            found.append(_AtPoint(field, matrix, pivots))
            if pivots == list(range(min(matrix.shape))):
                break
        # An unlucky point can only lose pivots, or move them to the right.
        return min(found, key=lambda trial: (-len(trial.pivots), trial.pivots))

    @property
    def pivots(self) -> list[int]:
        """The pivot columns of the echelon form, as they are at nearly every point."""
        return self._sparse.pivots if self._records else self._best_point.pivots

    def free_columns(self, first_column: int) -> list[int]:
        return sorted(set(range(first_column, self._layout.shape[1])) - set(self.pivots))

    def independent_rows(self) -> list[int]:
        """Return as many rows as there are pivots, which make a regular matrix with those."""
        if len(self.pivots) == self._height:
            return list(range(self._height))
        field, matrix, _ = self._best_point
        return field.echelon(matrix[:, self.pivots].T)[1]

    @cached_property
    def _dense_entries(self) -> Program:
        """The whole matrix, row after row."""
        recorder = self.sampler.recorder
        layout = self._layout
        numbers = np.full(layout.shape, recorder.constant(0), np.int32)
        numbers[layout.rows, layout.columns] = self.sampler.numbers[layout.places]
        return Program(recorder, numbers.ravel())

    def _with_cost(self, box: DenseBox) -> DenseBox:
        if not self._job.tuning.tells_dense_cost:
            box.cost = 0
        return box

    def _dense_box(self, cells: Integers, *, cramer: bool) -> DenseBox:
        entries = self._dense_entries
        box = EchelonBox(entries, self._height, self._ring, self.pivots, cells, cramer=cramer)
        return self._with_cost(box)

    @cached_property
    def determinant_box(self) -> CompiledBox:
        if len(self.pivots) < self._height:
            recorder = Recorder()
            return ProgramBox(Program(recorder, [recorder.constant(0)]), self._ring)
        if self._records:
            program = self._sparse.determinant(merged=self._job.tuning.merges_steps)
            return ProgramBox(program, self._ring)
        return self._dense_box(np.zeros((0, 2), np.int64), cramer=True)

    @cached_property
    def characteristic_box(self) -> CompiledBox:
        return self._with_cost(CharacteristicBox(self._dense_entries, self._height, self._ring))

    def echelon_box(self, wanted: list[int], first_column: int, *, cramer: bool = False) -> Cells:
        """Return the box for the rows with these pivots, from that column on.

        With ``cramer`` its entries are multiplied by the determinant, which is its last output.
        """
        if self._records:
            program, places, outputs = self._sparse.echelon(wanted, first_column, self._job.tuning)
            return Cells(ProgramBox(program, self._ring), places, outputs)
        free = self.free_columns(first_column)
        places = [(i, j) for i, pivot in enumerate(wanted) for j in free if j > pivot]
        row_of = {pivot: row for row, pivot in enumerate(self.pivots)}
        cells = np.array([(row_of[wanted[i]], j) for i, j in places], np.int64).reshape(-1, 2)
        return Cells(self._dense_box(cells, cramer=cramer), places, range(len(places)))
