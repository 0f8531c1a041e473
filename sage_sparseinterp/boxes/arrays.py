"""Programs on NumPy arrays, with right digits whatever cancels.

The kernel carries a bound on the rounding error beside each value. Points where that is too large
are worked out again in pairs of doubles, and what is still left in balls of rising precision.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import compress

import numpy as np
from sage.rings.complex_arb import ComplexBallField
from sage.rings.rational_field import QQ

from ..algebra.modular.reduction import is_algebraic, power_basis
from ..algebra.numbers import Numbers, is_numeric
from ..aliases import Array, Elements, Mask, Point, Ring, Scalar
from ..kernels.compiled import rounding
from .programs import Program, Recorder

#: The relative error that a value may have. The rest of 1e-10 is for the rounding of the bound.
TOLERANCE = 0.9e-10
# The precisions of the balls. A value that the last one cannot tell from a pole is NaN.
_BITS = 256, 2048, 16384
# The smallest double. A ball of a smaller radius around zero is zero.
_SMALLEST = 5e-324
# Below this, the second double of a pair has lost digits.
_TINY = 1e-290


class _Folded:
    """A recorded value, or a constant that is worked out exactly before it is recorded."""

    __slots__ = "constant", "number", "recorder"

    def __init__(self, recorder: Recorder, number: int = -1, constant: Scalar = None) -> None:
        self.recorder = recorder
        self.number = number
        self.constant = constant

    def recorded(self) -> int:
        return self.number if self.constant is None else self.recorder.constant(self.constant)

    def _combined(
        self, other: _Folded, exact: Callable[..., Scalar], record: Callable[[int, int], int]
    ) -> _Folded:
        if self.constant is None or other.constant is None:
            return _Folded(self.recorder, record(self.recorded(), other.recorded()))
        return _Folded(self.recorder, constant=exact(self.constant, other.constant))

    def __add__(self, other: _Folded) -> _Folded:
        return self._combined(other, operator.add, self.recorder.add)

    def __sub__(self, other: _Folded) -> _Folded:
        return self._combined(other, operator.sub, self.recorder.subtract)

    def __mul__(self, other: _Folded) -> _Folded:
        if self.constant is not None and self.constant == 1:
            return other
        return self._combined(other, operator.mul, self.recorder.multiply)

    def __pow__(self, exponent: int) -> _Folded:
        if self.constant is not None:
            return _Folded(self.recorder, constant=self.constant**exponent)
        if exponent == 0:
            return _Folded(self.recorder, constant=QQ.one())
        if exponent < 0:
            return _Folded(self.recorder, self.recorder.invert(self.number)) ** -exponent
        if exponent == 1:
            return self
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half


class ArrayProgram:
    """A program with its constants worked out, and its powers written as products."""

    def __init__(self, program: Program, variables: int) -> None:
        field = program.field
        if field.characteristic():
            raise ValueError(f"a formula over {field} has no values in floating point")
        recorder = Recorder()

        def constant(value: Scalar) -> _Folded:
            return _Folded(recorder, constant=QQ(value) if isinstance(value, int) else value)

        point = [_Folded(recorder, recorder.variable(k)) for k in range(variables)]
        if is_algebraic(field):
            point.insert(0, constant(power_basis(field).generator))
        outputs = [value.recorded() for value in program.interpret(point, constant)]
        self._program = Program(recorder, outputs)
        self._variables = variables
        balls = [_ball(_BITS[0], value) for value in self._program.constants]
        self._constants = np.array(list(map(_in_doubles, balls))).reshape(-1, 5)
        _, _, imaginary_parts, _, _ = self._constants.T
        self._has_complex_constants = imaginary_parts.any()

    def __call__(self, point: Point) -> list[Elements]:
        """Return the outputs, where the coordinates are arrays or numbers."""
        columns = np.broadcast_arrays(*map(_doubles, point[-self._variables :]))
        shape = columns[0].shape
        points = np.stack([column.ravel() for column in columns])
        if self._has_complex_constants:
            points = points.astype(complex)
        values, doubtful = self.in_kernel(points, paired=False)
        again = np.flatnonzero(doubtful)
        if len(again):
            first = values[:, again]
            second, doubtful = self.in_kernel(points[:, again], paired=True)
            # Pairs have no infinity, so that of a pole is kept.
            values[:, again] = np.where(np.isnan(second) & np.isinf(first), first, second)
            for place in again[doubtful].tolist():
                exact = self._in_balls(points[:, place].tolist(), values[:, place])
                values[:, place] = exact if np.iscomplexobj(values) else exact.real
        return [row.reshape(shape) for row in values]

    def in_kernel(self, points: Array, *, paired: bool) -> tuple[Array, Mask]:
        """Return a row of values for each output, and the points where any is in doubt."""
        program = self._program
        values = np.empty((program.outputs, points.shape[1]), points.dtype)
        points = np.ascontiguousarray(points)
        doubtful = rounding.run(
            program.code,
            program.registers,
            self._constants,
            points.view(float),
            values.view(float),
            np.iscomplexobj(points),
            paired,
            TOLERANCE,
        )
        return values, doubtful & np.isfinite(points).all(axis=0)

    def _in_balls(self, point: list[complex], doubles: Array) -> Array:
        """Return the outputs at one point. A pole keeps the infinity that doubles gave."""
        values = np.where(np.isfinite(doubles), np.nan, doubles).astype(complex)
        for bits in _BITS:
            field = ComplexBallField(bits)
            exact = [field(z.real, z.imag) for z in point]
            balls = self._program.interpret(exact, cache(partial(_ball, bits)))
            is_sharp = [_is_sharp(ball) for ball in balls]
            values[is_sharp] = [complex(ball.mid()) for ball in compress(balls, is_sharp)]
            if all(is_sharp):
                break
        return values


def _is_sharp(ball: Scalar) -> bool:
    radius = ball.rad()
    return bool(radius < _SMALLEST or radius < abs(ball.mid()) * 2.0**-53)


def _doubles(coordinate: Scalar) -> Array:
    """Return an array or a number in doubles, which are real if they can be."""
    if not isinstance(coordinate, np.ndarray):
        array = np.asarray(complex(coordinate))
    elif coordinate.dtype == object:
        array = coordinate.astype(complex)
    else:
        return np.asarray(coordinate).astype(complex if np.iscomplexobj(coordinate) else float)
    return array if array.imag.any() else array.real


def _ball(bits: int, constant: Scalar) -> Scalar:
    """Return a constant as a ball. An inexact one is taken to be its midpoint."""
    field = ComplexBallField(bits)
    ring = constant.parent()
    if is_numeric(ring):
        return field(Numbers(ring).ball(constant).mid())
    if constant in QQ:
        return field(QQ(constant))
    if not hasattr(ring, "gen_embedding"):
        return field(constant)
    if ring.gen_embedding() is None:
        raise ValueError(f"{ring} has no values in floating point: give it an embedding")
    # Sage's own conversion takes any square root of -1 for I.
    return field(constant.polynomial()(field(_generator_value(ring))))


@lru_cache(maxsize=8)
def _generator_value(ring: Ring) -> Scalar:
    # Sage's algebraic numbers are an optional part of its wheels.
    from sage.rings.qqbar import QQbar

    return QQbar(ring.gen())


def _in_doubles(ball: Scalar) -> list[float]:
    """Return the real and the imaginary part as two doubles each, and a bound on what is left."""
    doubles = []
    error = 0.0
    for part in ball.real(), ball.imag():
        high = float(part.mid())
        if not (part.is_zero() or _TINY < abs(high) < np.inf):
            return [0.0, 0.0, float(not ball.imag().is_zero()), 0.0, np.inf]
        rest = part - part.parent()(high)
        low = float(rest.mid())
        doubles += [high, low]
        error += 2 * float((rest - part.parent()(low)).above_abs())
    return [*doubles, error]
