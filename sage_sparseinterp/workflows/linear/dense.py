"""Boxes that eliminate a whole matrix at each point."""

from collections.abc import Callable
from math import prod

import numpy as np
from sage.structure.element import get_coercion_model

from ...aliases import Ring, Scalar, Value
from ...boxes.compiled import CompiledBox
from ...boxes.programs import Program
from ...kernels.field import Array, Field
from ...kernels.word import WordField, field_of
from .layout import MatrixLayout

#: From a stack of matrices to a row of outputs for each, and which of them are usable.
Operation = Callable[[Field, Array], tuple[Array, Value]]

# The most entries of matrices to hold at once.
_WORKSPACE = 2**21


class DenseBox(CompiledBox):
    def __init__(
        self, program: Program, layout: MatrixLayout, ring: Ring, outputs: int, operation: Operation
    ) -> None:
        """``program`` gives the distinct entries."""
        self._program, self._layout, self._outputs, self._operation = (
            program,
            layout,
            outputs,
            operation,
        )
        self.ring, self.constants = ring, program.field

    def template(self) -> Value:
        return [1] * self._outputs

    def __call__(self, *point: Scalar) -> Value:
        point = self.whole_point(point, self._program.uses_generator)
        field = field_of(get_coercion_model().common_parent(*point).fraction_field())
        entries = field.array(self._program(point))[None]
        values, usable = self._operation(field, self._layout.stack(field, entries))
        return field.elements(values) if np.all(usable) else None

    def evaluate(self, field: WordField, points: Array) -> tuple[Array, Array]:
        step, parts = _WORKSPACE // prod(self._layout.shape) + 1, []
        for start in range(0, len(points), step):
            entries, defined = self._program.evaluate(field, points[start : start + step])
            values, usable = self._operation(field, self._layout.stack(field, entries))
            parts.append((values, defined & usable))
        values, usable = map(np.concatenate, zip(*parts))
        return values, usable


def determinant(pivots: list[int], field: Field, stack: Array) -> tuple[Array, Value]:
    return field.reduce_all(stack, pivots)[1][:, None], True


def characteristic(field: Field, stack: Array) -> tuple[Array, Value]:
    return field.characteristic_polynomials(stack), True


def echelon(
    pivots: list[int], places: Array, cramer: bool, field: Field, stack: Array
) -> tuple[Array, Value]:
    """With ``cramer`` the entries are multiplied by the determinant, which comes last."""
    reduced, determinants, regular = field.reduce_all(stack, pivots)
    values = reduced[:, places[:, 0], places[:, 1]]
    if cramer:
        values = np.column_stack([field.mul(values.T, determinants).T, determinants])
    return values, regular
