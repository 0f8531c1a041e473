"""A matrix with parameters, and the boxes for its determinant, echelon form and polynomial."""

from collections.abc import Callable
from functools import cached_property
from random import Random

import numpy as np
from sage.structure.element import get_coercion_model

from ...algebra.modular.extensions import extension_of
from ...algebra.modular.primes import random_primes
from ...algebra.rings import Target
from ...aliases import Box, Formula, Scalar, Value
from ...boxes.compiled import CompiledBox
from ...boxes.programs import Program, ProgramBox, Recorder
from ...kernels.field import Array, Field
from ...kernels.word import WordField, field_of
from ..formulas import is_recordable, record
from .sparse import Elimination, SparseRow

Position = tuple[int, int]
#: From a stack of matrices to a row of outputs for each, and which of them are usable.
Operation = Callable[[Field, Array], tuple[Array, Array]]

# The most entries of matrices to hold at once.
_WORKSPACE = 2**21
# Below this share of non-zero entries, the elimination is recorded and not done densely.
_SPARSE_DENSITY = 0.12


class System:
    """A matrix whose entries are formulas in the target's variables."""

    def __init__(
        self, shape: Position, entries: dict[Position, Formula], target: Target, rng: Random
    ) -> None:
        self.shape, self.entries, self.target = shape, entries, target
        self._places = tuple(np.array(list(entries), np.int64).reshape(-1, 2).T)
        self._recorder, self._numbers, self._program = Recorder(), [], None
        if is_recordable(target):
            self._numbers = record(self._recorder, list(entries.values()), target)
            self._program = Program(self._recorder, self._numbers)
        # The constants decide the prime too, so that no entry can be a multiple of it on purpose.
        self._rng = Random(
            f"{rng.random()} {[hash(constant) for constant in self._recorder.constants]}"
        )
        self.is_sparse = (
            not target.field.characteristic()
            and self._program is not None
            and len(entries) < _SPARSE_DENSITY * shape[0] * shape[1]
        )

    @cached_property
    def _trial_field(self) -> Field:
        """A field in which a random point is generic."""
        field = self.target.field
        if self._program is not None and not field.characteristic():
            return WordField(next(random_primes(self._rng)))
        return field_of(
            extension.field if field.is_finite() and (extension := extension_of(field)) else field
        )

    def stack(self, field: Field, points: Array) -> tuple[Array, Array]:
        """Return the matrix at each point, and which points are no poles."""
        values, defined = self._entries_at(field, points)
        matrices = field.zeros((len(points), *self.shape))
        matrices[:, self._places[0], self._places[1]] = values
        return matrices, defined

    def _entries_at(self, field: Field, points: Array) -> tuple[Array, Array]:
        if self._program is not None and isinstance(field, WordField):
            return self._program.evaluate(field, points)
        values, defined = field.zeros((len(points), len(self.entries))), np.ones(len(points), bool)
        for index, point in enumerate(map(tuple, map(field.elements, points))):
            try:
                scalars = (
                    self._program(point)
                    if self._program
                    else [
                        e.numerator()(*point) / e.denominator()(*point)
                        if e.parent().is_field()
                        else e(*point)
                        for e in self.entries.values()
                    ]
                )
                values[index] = field.array(scalars)
            except ZeroDivisionError:
                defined[index] = False
        return values, defined

    def _generic_entries(self) -> Array:
        field = self._trial_field
        for _ in range(100):
            values, defined = self._entries_at(
                field, field.random(self._rng, self.target.variables)[None]
            )
            if defined[0]:
                return values[0]
        raise ZeroDivisionError("an entry of the matrix divides by something that is always zero")

    @cached_property
    def _rows(self) -> list[SparseRow]:
        rows: list[SparseRow] = [{} for _ in range(self.shape[0])]
        for (i, j), value, number in zip(
            self.entries, self._generic_entries().tolist(), self._numbers
        ):
            if value:
                rows[i][j] = value, number
        return rows

    def _elimination(self, recorder: Recorder | None) -> Elimination:
        assert self._trial_field.order is not None
        return Elimination(self._rows, self._trial_field.order, recorder)

    @cached_property
    def pivots(self) -> list[int]:
        """The pivot columns of the echelon form, as they are at nearly every point."""
        if self.is_sparse:
            rows, columns = self.shape
            # If the first columns are independent, their order does not matter.
            (elimination := self._elimination(None)).sparsest_first(range(min(rows, columns)))
            if len(elimination.pivots) < min(rows, columns):
                (elimination := self._elimination(None)).in_order(range(columns))
            return sorted(elimination.pivots)
        field, found = self._trial_field, []
        for _ in range(1 if (field.order or 0) > 2**60 else 3):
            matrix = field.zeros(self.shape)
            matrix[self._places] = self._generic_entries()
            found.append(field.echelon(matrix)[1])
        # An unlucky point can only lose pivots, or move them to the right.
        return min(found, key=lambda pivots: (-len(pivots), pivots))

    def determinant_box(self) -> Box:
        """The box for the determinant, which must not be zero."""
        if not self.is_sparse:
            return self._dense_box(
                1, lambda field, stack: (field.reduce_all(stack, self.pivots)[1][:, None], True)
            )
        elimination = self._elimination(self._recorder)
        elimination.sparsest_first(self.pivots)
        total = self._recorder.integer(
            _sign([elimination.pivots[column][0] for column in self.pivots])
        )
        for _, (_, number) in elimination.pivots.values():
            total = self._recorder.multiply(total, number)
        return self._program_box([total])

    def echelon_box(
        self, wanted: list[int], first_column: int, cramer: bool
    ) -> tuple[Box, list[Position]]:
        """The box for the rows with these pivots from a column on, and the place of each output.

        With ``cramer`` the outputs are multiplied by the determinant, which comes last.
        """
        if self.is_sparse:
            elimination = self._elimination(self._recorder)
            elimination.sparsest_first(set(self.pivots) - set(wanted))
            elimination.sparsest_first(wanted)
            found = {
                (i, j): row[j][1]
                for i, row in enumerate(elimination.reduced(wanted))
                for j in sorted(row)
                if j >= first_column
            }
            return self._program_box(list(found.values())), list(found)
        free = sorted(set(range(first_column, self.shape[1])) - set(self.pivots))
        places = [(i, j) for i, pivot in enumerate(wanted) for j in free if j > pivot]
        rows, columns = [self.pivots.index(wanted[i]) for i, _ in places], [j for _, j in places]

        def operation(field: Field, stack: Array) -> tuple[Array, Array]:
            reduced, determinants, regular = field.reduce_all(stack, self.pivots)
            values = reduced[:, rows, columns]
            return np.column_stack(
                [field.mul(values.T, determinants).T, determinants]
            ) if cramer else values, regular

        return self._dense_box(len(places) + cramer, operation), places

    def charpoly_box(self) -> Box:
        """The box for the coefficients of the characteristic polynomial, from low to high."""
        return self._dense_box(
            self.shape[0] + 1, lambda field, stack: (field.characteristic_polynomials(stack), True)
        )

    def _program_box(self, outputs: list[int]) -> ProgramBox:
        return ProgramBox(Program(self._recorder, outputs), self.target.polynomials)

    def _dense_box(
        self, outputs: int, operation: Callable[[Field, Array], tuple[Array, Value]]
    ) -> Box:
        box = _DenseBox(self, outputs, operation)
        return box if self._program is not None else box.__call__


def _sign(permutation: list[int]) -> int:
    sign = 1
    for index in range(len(permutation)):
        while (other := permutation[index]) != index:
            permutation[index], permutation[other], sign = permutation[other], other, -sign
    return sign


class _DenseBox(CompiledBox):
    def __init__(self, system: System, outputs: int, operation: Operation) -> None:
        self._system, self._outputs, self._operation = system, outputs, operation
        self.ring = system.target.polynomials

    def template(self) -> Value:
        return [1] * self._outputs

    def __call__(self, *point: Scalar) -> Value:
        field = field_of(get_coercion_model().common_parent(*point).fraction_field())
        values, defined = self.evaluate(field, field.array(point)[None])
        return field.elements(values) if defined[0] else None

    def evaluate(self, field: Field, points: Array) -> tuple[Array, Array]:
        step, parts = _WORKSPACE // int(np.prod(self._system.shape)) + 1, []
        for start in range(0, len(points), step):
            stack, defined = self._system.stack(field, points[start : start + step])
            values, usable = self._operation(field, stack)
            parts.append((values, defined & usable))
        return np.concatenate([values for values, _ in parts]), np.concatenate(
            [usable for _, usable in parts]
        )
