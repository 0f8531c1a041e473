"""Straight-line programs: recorded once, then run on residues by the kernel or over any field."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.coerce import py_scalar_parent
from sage.structure.element import get_coercion_model
from sage.structure.element import parent as parent_of

from ..algebra.rings import exponent_tuple
from ..aliases import Point, Polynomial, Ring, Scalar, Value
from ..kernels.compiled import programs  # type: ignore[attr-defined]
from ..kernels.field import Array
from ..kernels.word import WordField, field_of, is_word
from .compiled import CompiledBox

VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, OUTPUT = map(int, programs.Operation)

_OPERANDS = {VARIABLE: 0, CONSTANT: 0, ADD: 2, SUBTRACT: 2, MULTIPLY: 2, INVERT: 1, POWER: 1}
_LARGEST_POWER = 2**62


class Recorder:
    """Builds a program. Values are numbered, and one that is asked for twice is computed once."""

    def __init__(self) -> None:
        self.steps: list[tuple[int, int, int]] = []
        self.constants: dict[int, int] = {}
        self._numbers: dict[tuple[int, int, int], int] = {}

    def _record(self, operation: int, first: int, second: int = 0) -> int:
        step = operation, first, second
        number = self._numbers.setdefault(step, len(self.steps))
        if number == len(self.steps):
            self.steps.append(step)
        return number

    def variable(self, index: int) -> int:
        return self._record(VARIABLE, index)

    def integer(self, value: int) -> int:
        return self._record(CONSTANT, self.constants.setdefault(value, len(self.constants)))

    def rational(self, value: Scalar) -> int:
        top, bottom = self.integer(int(value.numerator())), int(value.denominator())
        return top if bottom == 1 else self.divide(top, self.integer(bottom))

    def add(self, a: int, b: int) -> int:
        return self._record(ADD, a, b)

    def subtract(self, a: int, b: int) -> int:
        return self._record(SUBTRACT, a, b)

    def negate(self, a: int) -> int:
        return self.subtract(self.integer(0), a)

    def multiply(self, a: int, b: int) -> int:
        return self._record(MULTIPLY, a, b)

    def divide(self, a: int, b: int) -> int:
        return self.multiply(a, self._record(INVERT, b))

    def power(self, a: int, exponent: int) -> int:
        if exponent < 0:
            a, exponent = self._record(INVERT, a), -exponent
        if exponent > _LARGEST_POWER:
            high, low = divmod(exponent, _LARGEST_POWER)
            return self.multiply(
                self.power(self.power(a, _LARGEST_POWER), high), self.power(a, low)
            )
        return a if exponent == 1 else self._record(POWER, a, exponent)

    def polynomial(self, polynomial: Polynomial, variables: list[int]) -> int:
        """Record a Sage polynomial with rational coefficients at these values."""
        total = self.integer(0)
        for exponents, coefficient in polynomial.dict().items():
            term = self.rational(QQ(coefficient))
            for variable, exponent in zip(variables, exponent_tuple(exponents)):
                if exponent:
                    term = self.multiply(term, self.power(variable, int(exponent)))
            total = self.add(total, term)
        return total


class Program:
    """The steps that the outputs need, on as few registers as their lifetimes allow."""

    def __init__(
        self, recorder: Recorder, outputs: list[int], order: list[int] | None = None
    ) -> None:
        """``order``, if given, has for each recorded variable its place in a point."""
        self.outputs, self._constants = len(outputs), list(recorder.constants)
        readers: dict[int, list[int]] = {}
        for index, number in enumerate(outputs):
            readers.setdefault(number, []).append(index)
        # Going backwards, a value gets a register at its last use and frees it where it is made.
        registers: dict[int, int] = {}
        free: list[int] = []

        def register(number: int) -> int:
            if number not in registers:
                registers[number] = free.pop() if free else len(registers)
            return registers[number]

        code = []
        for number in reversed(range(len(recorder.steps))):
            code += [(OUTPUT, 0, register(number), index) for index in readers.get(number, ())]
            if number in registers:
                free.append(target := registers.pop(number))
                operation, first, second = recorder.steps[number]
                if operation == VARIABLE and order:
                    first = order[first]
                if _OPERANDS[operation]:
                    first = register(first)
                if _OPERANDS[operation] == 2:
                    second = register(second)
                code.append((operation, target, first, second))
        self._code = np.array(code[::-1], np.int64).reshape(-1, 4)
        self._registers = max(len(free), 1)
        self._reduced: tuple[int, Array] = 0, np.empty(0)

    def __len__(self) -> int:
        return len(self._code)

    def evaluate(self, field: WordField, points: Array) -> tuple[Array, Array]:
        """Return the outputs at each point, and which points met no division by zero."""
        if self._reduced[0] != field.p:
            self._reduced = field.p, field.array(self._constants)
        points = np.ascontiguousarray(points)
        return programs.run(
            self._code, self._reduced[1], self._registers, self.outputs, points, field.p
        )

    def __call__(self, point: Point) -> list[Scalar]:
        """Return the outputs at a point over any field."""
        field = _field_for(*set(map(parent_of, point)))
        if not isinstance(field, WordField):
            return self._interpret(tuple(map(field, point)), field)
        values, defined = self.evaluate(field, field.array(map(field.parent, point))[None])
        if not defined[0]:
            raise ZeroDivisionError("the point is a pole")
        return field.elements(values)

    def _interpret(self, point: Point, parent: Ring) -> list[Scalar]:
        memory: list[Scalar] = [None] * self._registers
        outputs: list[Scalar] = [None] * self.outputs
        for operation, target, first, second in self._code.tolist():
            if operation == MULTIPLY:
                memory[target] = memory[first] * memory[second]
            elif operation == ADD:
                memory[target] = memory[first] + memory[second]
            elif operation == SUBTRACT:
                memory[target] = memory[first] - memory[second]
            elif operation == CONSTANT:
                memory[target] = parent(self._constants[first])
            elif operation == POWER:
                memory[target] = memory[first] ** second
            elif operation == INVERT:
                memory[target] = ~memory[first]
            elif operation == VARIABLE:
                memory[target] = point[first]
            else:
                outputs[second] = memory[first]
        return outputs


@lru_cache(maxsize=16)
def _field_for(*parents: Ring) -> Ring:
    """Return the field that holds the elements of all these rings; its kernels, if it has them."""
    common = get_coercion_model().common_parent(ZZ, *parents)
    common = py_scalar_parent(common) if isinstance(common, type) else common
    return field_of(common) if is_word(common) else common.fraction_field()


class ProgramBox(CompiledBox):
    """A program as a box. ``assemble`` makes its value from the list of its outputs."""

    def __init__(
        self, program: Program, ring: Ring, assemble: Callable[[list[Value]], Value] = list
    ) -> None:
        self.program, self.ring, self._assemble = program, ring, assemble

    def __repr__(self) -> str:
        names = ", ".join(self.ring.variable_names())
        return (
            f"Box in {names} with {self.program.outputs} output{'s' * (self.program.outputs != 1)}"
        )

    def __call__(self, *point: Scalar) -> Value:
        if len(point) != self.ring.ngens():
            raise TypeError(f"the box takes {self.ring.ngens()} arguments, not {len(point)}")
        return self._assemble(self.program(point))

    def template(self) -> Value:
        return self._assemble([QQ.one()] * self.program.outputs)

    def evaluate(self, field: WordField, points: Array) -> tuple[Array, Array]:
        return self.program.evaluate(field, points)
