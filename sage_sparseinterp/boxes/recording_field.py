"""A field for Sage's generic algorithms, whose elements record what is done with them.

Those algorithms must know whether an element is zero, for example to choose a pivot. So each also
has its value at one random point, and is taken to be zero if it is zero there.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import NoReturn

from sage.categories.fields import Fields
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.rings.ring import Field
from sage.structure.element import FieldElement, parent
from sage.structure.richcmp import op_EQ, op_NE

from ..algebra.modular.primes import random_primes
from ..algebra.scalars import unwrapped
from ..aliases import Ring, Scalar, Unchecked
from .programs import Recorder


class Recorded(FieldElement):  # type: ignore[misc]
    def __init__(self, field: RecordingField, number: int, residue: int) -> None:
        FieldElement.__init__(self, field)
        self.number = number
        self._residue = residue % field.prime

    def _repr_(self) -> str:
        return "a traced value"

    def _with(self, other: Recorded, name: str, function: Callable[[int, int], int]) -> Recorded:
        number = getattr(self.parent().recorder, name)(self.number, other.number)
        return Recorded(self.parent(), number, function(self._residue, other._residue))

    def _add_(self, other: Recorded) -> Recorded:
        return self._with(other, "add", operator.add)

    def _sub_(self, other: Recorded) -> Recorded:
        return self._with(other, "subtract", operator.sub)

    def _mul_(self, other: Recorded) -> Recorded:
        return self._with(other, "multiply", operator.mul)

    def _div_(self, other: Recorded) -> Recorded:
        return self._mul_(~other)

    def _neg_(self) -> Recorded:
        return self.parent().zero()._sub_(self)

    def __invert__(self) -> Recorded:
        if not self:
            raise ZeroDivisionError("the function divides by something that is always zero")
        field = self.parent()
        number = field.recorder.invert(self.number)
        return Recorded(field, number, pow(self._residue, -1, field.prime))

    def __bool__(self) -> bool:
        return bool(self._residue)

    def _richcmp_(self, other: Recorded, operation: int) -> bool:
        if operation not in (op_EQ, op_NE):
            self.parent().refuse("it compares a value")
        return (self._residue == other._residue) == (operation == op_EQ)

    def __hash__(self) -> int:
        return self._residue

    def __abs__(self) -> NoReturn:
        self.parent().refuse("it leaves the field")
        raise AssertionError


class RecordingField(Field):  # type: ignore[misc]
    def __init__(self, recorder: Recorder, refuse: Callable[[str], NoReturn]) -> None:
        self.recorder = recorder
        self.refuse = refuse
        self._rng = Random()
        self.prime = next(random_primes(self._rng))
        Field.__init__(self, self, category=Fields())

    def _repr_(self) -> str:
        return "the field of a traced value"

    def variable(self, index: int) -> Recorded:
        return Recorded(self, self.recorder.variable(index), self._rng.randrange(self.prime))

    def characteristic(self) -> Scalar:
        return ZZ.zero()

    def _coerce_map_from_(self, other: Ring) -> bool:
        return bool(QQ.has_coerce_map_from(other))

    def _element_constructor_(self, value: Unchecked) -> Recorded:
        if not QQ.has_coerce_map_from(parent(value)) and not isinstance(value, Fraction):
            raise TypeError(f"a traced value cannot meet {value!r:.40}")
        exact = QQ(unwrapped(value))
        return Recorded(self, self.recorder.rational(exact), int(exact % self.prime))
