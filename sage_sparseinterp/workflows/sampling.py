"""Recorded entries at random points, in a field so large that such a point is generic."""

from contextlib import suppress
from functools import cache
from math import log2
from random import Random
from typing import NamedTuple

import numpy as np

from ..algebra.modular.extensions import LARGE_BITS, extension_of_degree
from ..algebra.modular.primes import PRIME_BITS
from ..algebra.modular.reduction import Reductions, has_reductions, is_algebraic
from ..aliases import Elements, Point, Ring, Scalar
from ..boxes.programs import Program, Recorder
from ..kernels.field import Field
from ..kernels.packing import Packing, can_pack

# An entry that has no value at so many random points has none at all.
_POLES = 100
# A field to learn in has at least so many bits, if a word can hold one.
_GENERIC_BITS = 48


class Sample(NamedTuple):
    """The distinct entries at one point, as words."""

    packing: Packing
    point: Elements
    values: Elements

    def run(self, program: Program) -> Elements:
        """Return a program's outputs at the point. At a pole, return an array too long for them."""
        values, defined = program.evaluate_packed(self.packing, self.point[None])
        if defined[0]:
            return values[0]
        return np.zeros(program.outputs + 1)


@cache
def _generic_packing(field: Ring) -> Packing | None:
    """Return a finite field's largest useful extension that fits in a word, if any."""
    p = int(field.characteristic())
    step = int(field.degree())
    degrees = [degree for degree in range(step, 64, step) if can_pack(p, degree)]
    large_enough = [degree for degree in degrees if degree * log2(p) >= _GENERIC_BITS]
    degree = min(large_enough) if large_enough else max(degrees, default=0)
    if degree * log2(p) < LARGE_BITS:
        return None
    if degree == step:
        return Packing(field)
    return Packing(extension_of_degree(field, degree // step).field)


def has_generic_words(field: Ring) -> bool:
    """Tell whether a field has generic points whose coordinates the kernels hold in words."""
    return has_reductions(field) or (field.is_finite() and _generic_packing(field) is not None)


class Sampler:
    def __init__(self, recorder: Recorder, numbers: list[int], variables: int, rng: Random) -> None:
        self.recorder = recorder
        self.numbers = np.array(numbers, np.int32)
        self._variables = variables
        self.program = Program(recorder, numbers)
        self._field = recorder.field
        # The constants decide the primes too, so that no entry can be a multiple of one on purpose.
        self.rng = Random(f"{rng.random()} {[hash(constant) for constant in recorder.constants]}")

    @property
    def can_pack(self) -> bool:
        return has_generic_words(self._field)

    def packed(self, bits: int = PRIME_BITS) -> Sample:
        """Return the distinct entries at a random point, modulo a prime of so many bits."""
        for _ in range(_POLES):
            if has_reductions(self._field):
                reduction = Reductions(self._field, self.rng, bits).fresh()
                packing = Packing(reduction.field.parent)
                point = reduction.field.random(self.rng, self._variables)
                if is_algebraic(self._field):
                    point = np.insert(point, 0, reduction.roots[0])
            else:
                generic = _generic_packing(self._field)
                assert generic is not None
                packing = generic
                point = packing.pack(Field(packing.field).random(self.rng, self._variables))
            values, defined = self.program.evaluate_packed(packing, point[None])
            if defined[0]:
                return Sample(packing, point, values[0])
        raise _no_value()

    def elements(self) -> tuple[Point, list[Scalar]]:
        """Return a point over any field, and the distinct entries there."""
        if self.can_pack:
            packing, words, values = self.packed()
            return tuple(packing.unpack(words)), packing.unpack(values)
        for _ in range(_POLES):
            with suppress(ZeroDivisionError):
                point = tuple(Field(self._field).random(self.rng, self._variables))
                return point, self.program(point)
        raise _no_value()


def _no_value() -> ZeroDivisionError:
    return ZeroDivisionError("an entry divides by something that is always zero")
