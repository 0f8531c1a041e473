"""Boxes that eliminate a whole matrix at each point.

The vector kernels take the same pivots at all the points of a pass. The few points at which one of
those vanishes, and all points modulo a long prime, go through the scalar kernels.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from sage.structure.element import get_coercion_model

from ...aliases import Array, Elements, Integers, Mask, Ring, Scalar, Value
from ...boxes.compiled import CompiledBox
from ...boxes.programs import Program
from ...kernels.compiled.programs import Runner
from ...kernels.field import Field
from ...kernels.machine import SCALAR, instructions_for
from ...kernels.word import WordField, field_of

# The most entries of matrices that the scalar path holds at once: 16 MB.
_WORKSPACE = 2**21


class DenseBox(CompiledBox):
    def __init__(self, entries: Program, height: int, ring: Ring, outputs: int) -> None:
        """``entries`` gives the matrix, row after row."""
        self._entries = entries
        self._height = height
        self._outputs = outputs
        self.ring = ring
        self.constants = entries.field
        self.cost = len(entries) + entries.outputs * height // 3

    @abstractmethod
    def _of_matrices(self, field: Field, stack: Elements) -> tuple[Array, Array]:
        """Return a row of outputs for each matrix, and which of them have a value."""

    @abstractmethod
    def _in_lanes(self, field: WordField, points: Elements) -> tuple[Array, Array]:
        """Return a row of outputs for each point, and for which of them it is right."""

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_runner"}

    def template(self) -> Value:
        return [1] * self._outputs

    def __call__(self, *point: Scalar) -> Value:
        point = self.whole_point(point, uses_generator=self._entries.uses_generator)
        field = field_of(get_coercion_model().common_parent(*point).fraction_field())
        matrix = field.array(self._entries(point)).reshape(1, self._height, -1)
        values, defined = self._of_matrices(field, matrix)
        return field.elements(values) if defined[0] else None

    def evaluate(self, field: WordField, points: Elements) -> tuple[Elements, Mask]:
        if instructions_for(field.p) == SCALAR:
            values = field.zeros((len(points), self._outputs))
            defined = np.zeros(len(points), bool)
        else:
            values, defined = self._in_lanes(field, points)
        left = np.flatnonzero(~defined)
        step = _WORKSPACE // self._entries.outputs + 1
        for start in range(0, len(left), step):
            rows = left[start : start + step]
            entries, exist = self._entries.evaluate(field, points[rows])
            stack = entries.reshape(len(rows), self._height, -1)
            values[rows], regular = self._of_matrices(field, stack)
            defined[rows] = exist & regular
        return values, defined


class EchelonBox(DenseBox):
    """Some cells of the reduced echelon form, where it has its generic pivots.

    With ``cramer`` they are multiplied by the determinant of the pivot columns, which comes last.
    """

    def __init__(
        self,
        entries: Program,
        height: int,
        ring: Ring,
        pivots: list[int],
        cells: Integers,
        *,
        cramer: bool,
    ) -> None:
        super().__init__(entries, height, ring, len(cells) + 1 if cramer else len(cells))
        self._pivots = pivots
        self._cells = cells
        self._cramer = cramer

    @cached_property
    def _runner(self) -> Runner:
        runner = self._entries.new_runner()
        runner.then_echelon(self._height, self._pivots, self._cells)
        return runner

    def _of_matrices(self, field: Field, stack: Elements) -> tuple[Elements, Mask]:
        reduced, determinants, regular = field.reduce_all(stack, self._pivots)
        cells = reduced[:, self._cells[:, 0], self._cells[:, 1]]
        # A determinant alone has a value at a singular matrix too.
        return self._outputs_of(field, cells, determinants), regular | (not len(self._cells))

    def _in_lanes(self, field: WordField, points: Elements) -> tuple[Elements, Mask]:
        values, regular = self._entries.evaluate(field, points, self._runner)
        return self._outputs_of(field, values[:, :-1], values[:, -1]), regular

    def _outputs_of(self, field: Field, cells: Elements, determinants: Elements) -> Elements:
        if not self._cramer:
            return cells
        return np.column_stack([field.scale_rows(cells, determinants), determinants])


class CharacteristicBox(DenseBox):
    """The coefficients of the characteristic polynomial, from low to high."""

    def __init__(self, entries: Program, height: int, ring: Ring) -> None:
        super().__init__(entries, height, ring, height + 1)

    @cached_property
    def _runner(self) -> Runner:
        runner = self._entries.new_runner()
        runner.then_characteristic(self._height)
        return runner

    def _of_matrices(self, field: Field, stack: Elements) -> tuple[Elements, Mask]:
        return field.characteristic_polynomials(stack), np.ones(len(stack), bool)

    def _in_lanes(self, field: WordField, points: Elements) -> tuple[Elements, Mask]:
        return self._entries.evaluate(field, points, self._runner)
