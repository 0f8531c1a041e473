"""Straight-line programs: recorded once, then run on residues by the kernel or over any field."""

from __future__ import annotations

import operator
from collections.abc import Callable, Generator, Iterator, Sequence
from copy import copy
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.coerce import py_scalar_parent
from sage.structure.element import get_coercion_model
from sage.structure.element import parent as parent_of

from ..algebra.modular.reduction import is_algebraic, power_basis
from ..algebra.rings import in_pairs
from ..aliases import (
    Elements,
    Floats,
    Indices,
    Integers,
    Mask,
    Point,
    Polynomial,
    Ring,
    Scalar,
    Value,
)
from ..kernels.compiled import programs, recording, scheduling
from ..kernels.machine import SCALAR, instructions_for
from ..kernels.packing import Packing, packing_of
from ..kernels.word import WordField, field_of, is_word

VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, SUBMUL, OUTPUT = recording.OPERATIONS
_BINARY = {ADD: operator.add, SUBTRACT: operator.sub, MULTIPLY: operator.mul}
#: One of Python's operators, and its operands. An inverse is the power -1.
Operation = tuple[Callable[..., Scalar], tuple[Scalar, Scalar]]
# The kernels hold an exponent in a signed word. A larger one is split.
_LARGEST_POWER = 2**62
# The variable that stands for a number field's generator.
_GENERATOR = -1
# So many steps take a few megabytes as Python's integers.
_STEPS_A_BLOCK = 2**16
# Packing an element costs about as much as so many steps in Python.
_PACKING_STEPS = 20
# Equal values are merged only if two agree by chance less than once in 2^this programs.
_MERGING_BITS = 8


class Recorder(recording.Steps):
    """Builds a program with constants in a field. The kernel has the plain operations."""

    def __init__(self, field: Ring = QQ) -> None:
        self.field = field
        self.constants: dict[Scalar, int] = {}
        self.exponents: dict[int, int] = {}
        #: For each recorded variable its place in a point, if that is not its own number.
        self.order: list[int] = []

    def variable(self, index: int) -> int:
        return self.record(VARIABLE, index)

    def constant(self, value: Scalar) -> int:
        return self.record(CONSTANT, self.constants.setdefault(value, len(self.constants)))

    def rational(self, value: Scalar) -> int:
        top = self.constant(int(value.numerator()))
        bottom = int(value.denominator())
        if bottom == 1:
            return top
        return self.divide(top, self.constant(bottom))

    def scalar(self, value: Scalar) -> int:
        """Record an element of the field. A number field's is a polynomial in its generator."""
        if is_algebraic(self.field):
            generator = self.variable(_GENERATOR)
            terms = []
            for power, coordinate in enumerate(power_basis(self.field).coordinates([value])):
                if coordinate and power:
                    coefficient = self.rational(coordinate)
                    terms.append(self.multiply(coefficient, self.power(generator, power)))
                elif coordinate:
                    terms.append(self.rational(coordinate))
            return self.sum(terms)
        if self.field is QQ:
            return self.rational(value)
        return self.constant(int(value) if is_word(self.field) else value)

    def negate(self, a: int) -> int:
        return self.subtract(self.constant(0), a)

    def divide(self, a: int, b: int) -> int:
        return self.multiply(a, self.invert(b))

    def power(self, a: int, exponent: int) -> int:
        if exponent < 0:
            a = self.invert(a)
            exponent = -exponent
        if exponent > _LARGEST_POWER:
            high, low = divmod(exponent, _LARGEST_POWER)
            highest = self.power(self.power(a, _LARGEST_POWER), high)
            return self.multiply(highest, self.power(a, low))
        if exponent == 1:
            return a
        return self.record(POWER, a, self.exponents.setdefault(exponent, len(self.exponents)))

    def sum(self, terms: list[int]) -> int:
        """Add in pairs, which keeps the partial sums small if they are ever expanded."""
        return in_pairs(self.add, terms) if terms else self.constant(0)

    def polynomial(self, polynomial: Polynomial, variables: Sequence[int]) -> int:
        """Record one of Sage's polynomials over the field, at these values."""
        terms = []
        for exponents, coefficient in polynomial.dict().items():
            term = self.scalar(coefficient)
            is_tuple = hasattr(exponents, "sparse_iter")
            powers = exponents.sparse_iter() if is_tuple else [(0, exponents)]
            for index, exponent in powers:
                if exponent:
                    term = self.multiply(term, self.power(variables[index], int(exponent)))
            terms.append(term)
        return self.sum(terms)

    def quotient(self, top: Polynomial, bottom: Polynomial, variables: Sequence[int]) -> int:
        """Record a fraction of two of Sage's polynomials, at these values."""
        value = self.polynomial(top, variables)
        if bottom.is_one():
            return value
        return self.divide(value, self.polynomial(bottom, variables))


class Program:
    """The steps that the outputs need, on as few registers as their lifetimes allow.

    Over a number field, a point has the image of its generator before the variables.
    """

    def __init__(
        self,
        recorder: Recorder,
        outputs: Sequence[int] | Indices,
        more: Integers | None = None,
        generic: tuple[Packing, Elements] | None = None,
    ) -> None:
        """``more`` has further steps, which are numbered after the recorder's.

        Steps that are equal at the point ``generic`` are taken to be equal everywhere, so the
        caller must test such a program at another point.
        """
        self.outputs = len(outputs)
        self.field = recorder.field
        self.constants = list(recorder.constants)
        self.exponents = np.array(list(recorder.exponents), np.int64)
        if more is None:
            steps = recorder.array()
        else:
            steps = np.concatenate([recorder.array(), more])
        generator_reads = _place_variables(steps, recorder)
        numbers = np.array(outputs, np.int32)
        if generic:
            packing, point = generic
            pairs_of_steps = len(steps) ** 2
            if pairs_of_steps << _MERGING_BITS < packing.field.order():
                constants = packing.pack(self.constants)
                merged = scheduling.merge_equal(
                    steps, constants, self.exponents, point, *packing.modulus
                )
                numbers = merged[numbers]
        order = scheduling.schedule(steps, numbers)
        self.code, self.registers = scheduling.allocate(steps, order, numbers)
        self.uses_generator = any(read in order for read in generator_reads)
        #: The last field that the program ran in, and the constants there.
        self._reduced: tuple[object, Floats] = None, np.empty(0)

    def __len__(self) -> int:
        return len(self.code)

    def pruned(self, outputs: Sequence[int]) -> Program:
        """Return the program for some distinct outputs, without the steps that only others need."""
        numbers = np.full(self.outputs, -1, np.int32)
        numbers[outputs] = np.arange(len(outputs))
        pruned = copy(self)
        pruned.outputs = len(outputs)
        pruned.code = scheduling.prune(self.code, self.registers, numbers)
        return pruned

    @property
    def divides(self) -> bool:
        """Whether a step inverts anything but a constant."""
        constants = set()
        for operation, target, operand, _, _ in self.steps():
            if operation == INVERT and operand not in constants:
                return True
            if operation == CONSTANT:
                constants.add(target)
            elif operation != OUTPUT:
                constants.discard(target)
        return False

    def new_runner(self) -> programs.Runner:
        return programs.Runner(self.code, self.exponents, self.registers, self.outputs)

    _runner = cached_property(new_runner)

    def evaluate(
        self, field: WordField, points: Elements, runner: programs.Runner | None = None
    ) -> tuple[Elements, Mask]:
        """Return the outputs at each point, and which points met no division by zero.

        A ``runner`` of the caller's own may go on with the outputs, as the entries of a matrix.
        """
        constants = self._constants_in(field.p, field.array)
        words = np.ascontiguousarray(points)
        return (runner or self._runner).run(
            constants, words, field.p, (), instructions_for(field.p)
        )

    def evaluate_packed(self, packing: Packing, points: Elements) -> tuple[Elements, Mask]:
        """Return what ``evaluate`` does, over any finite field that fits in a word."""
        constants = self._constants_in(packing, packing.pack)
        instructions = SCALAR if packing.tail else instructions_for(packing.p)
        words = np.ascontiguousarray(points)
        return self._runner.run(constants, words, packing.p, packing.tail, instructions)

    def _constants_in(self, field: object, convert: Callable[[list[Scalar]], Elements]) -> Elements:
        reduced = self._reduced  # It is read once, since another thread may replace it.
        if reduced[0] != field:
            reduced = field, convert(self.constants)
            self._reduced = reduced
        return reduced[1]

    def __getstate__(self) -> dict[str, object]:
        state = {**vars(self), "_reduced": (None, np.empty(0))}
        state.pop("_runner", None)
        return state

    def __call__(self, point: Point) -> list[Scalar]:
        """Return the outputs at a point over any field."""
        field = _field_for(*set(map(parent_of, point)))
        long = len(self) > _PACKING_STEPS * (self.outputs + len(point))
        if isinstance(field, WordField):
            values, defined = self.evaluate(field, field.array(map(field.parent, point))[None])
            unpack: Callable[[Elements], list[Scalar]] = field.elements
        elif long and (packing := packing_of(field)):
            values, defined = self.evaluate_packed(packing, packing.pack(point)[None])
            unpack = packing.unpack
        else:
            return self.interpret(list(map(field, point)), field)
        if not defined[0]:
            raise ZeroDivisionError("the point is a pole")
        return unpack(values)

    def steps(self) -> Iterator[tuple[int, ...]]:
        """Yield each step: its operation, its target and three operands."""
        # By columns, since a list for each step would set off full garbage collections.
        for start in range(0, len(self), _STEPS_A_BLOCK):
            yield from zip(*self.code[start : start + _STEPS_A_BLOCK].T.tolist())

    def operations(
        self, point: Sequence[Scalar], convert: Callable[[Scalar], Scalar]
    ) -> Generator[Operation, None, list[Scalar]]:
        """Run on any objects that have the operators of a field, and return the outputs.

        ``convert`` makes the constants. Each operation is yielded with its operands before it is
        carried out, so that the caller can count its cost, or stop.
        """
        memory: list[Scalar] = [None] * self.registers
        outputs: list[Scalar] = [None] * self.outputs
        exponents = self.exponents.tolist()
        for code, target, a, b, c in self.steps():
            if code in _BINARY:
                function = _BINARY[code]
                operands = (memory[a], memory[b])
            elif code == SUBMUL:
                yield operator.mul, (memory[b], memory[c])
                function = operator.sub
                operands = (memory[a], memory[b] * memory[c])
            elif code in (POWER, INVERT):
                function = operator.pow
                operands = (memory[a], exponents[b] if code == POWER else -1)
            elif code == OUTPUT:
                outputs[b] = memory[a]
                continue
            elif code == VARIABLE:
                memory[target] = point[a]
                continue
            else:
                memory[target] = convert(self.constants[a])
                continue
            yield function, operands
            memory[target] = function(*operands)
        return outputs

    def interpret(
        self, point: Sequence[Scalar], convert: Callable[[Scalar], Scalar]
    ) -> list[Scalar]:
        """Return the outputs at a point of any objects with the operators of a field."""
        return finished(self.operations(point, convert))


def _place_variables(steps: Integers, recorder: Recorder) -> list[int]:
    """Make each step that reads a variable read its place in a point.

    Return the steps that read the generator of a number field, which takes the first place.
    """
    has_generator = is_algebraic(recorder.field)
    if not (recorder.order or has_generator):
        return []
    reads = np.flatnonzero(steps[:, 0] == VARIABLE)
    places = steps[reads, 1]
    if recorder.order:
        places = np.array([*recorder.order, _GENERATOR])[places]
    steps[reads, 1] = places + 1 if has_generator else places
    return reads[places == _GENERATOR].tolist()


def rational_value(recorder: Recorder, number: int) -> Scalar | None:
    """Return a recorded value, if it is made of rational numbers alone."""
    program = Program(recorder, [number])
    if recorder.field.characteristic() or (program.code[:, 0] == VARIABLE).any():
        return None
    try:
        return program.interpret([], QQ)[0]
    except (TypeError, ValueError, ZeroDivisionError):
        return None


def finished(steps: Generator[Any, None, Value]) -> Value:
    """Run a generator to its end, and return what it returns."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


@lru_cache(maxsize=16)
def _field_for(*parents: Ring) -> Ring:
    """Return the field that holds the elements of all these rings; its kernels, if it has them."""
    common = get_coercion_model().common_parent(ZZ, *parents)
    if isinstance(common, type):
        common = py_scalar_parent(common)
    if is_word(common):
        return field_of(common)
    return common.fraction_field()
