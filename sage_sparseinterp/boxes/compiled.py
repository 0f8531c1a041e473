"""Boxes that evaluate whole batches of residues with no Sage object in between."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

from sage.rings.rational_field import QQ

from ..algebra.modular.reduction import is_algebraic, power_basis
from ..algebra.towers import Tower
from ..aliases import Array, Elements, Point, Ring, Scalar, Value
from ..kernels.word import WordField


class CompiledBox(ABC):
    """A box that is right modulo every prime at which it has a value.

    If its constants are algebraic, ``evaluate`` gets the image of their generator before a point.
    """

    #: The polynomial ring of its variables.
    ring: Ring
    #: The field of its constants.
    constants: Ring = QQ
    #: About how many products a probe takes.
    cost = 0

    @cached_property
    def variables(self) -> int:
        return len(Tower(self.ring, deep=False).names)

    def whole_point(self, point: Point, *, uses_generator: bool) -> Point:
        """Check a point, and put the generator before it if the constants need that."""
        count = self.variables
        algebraic = is_algebraic(self.constants)
        if algebraic and len(point) == count + 1:
            return point
        if len(point) != count:
            raise TypeError(f"the box takes {count} arguments, not {len(point)}")
        if not algebraic:
            return point
        if uses_generator:
            return (power_basis(self.constants).generator, *point)
        # Any value serves, and one of the point's own field forces no other field on it.
        return (point[0], *point)

    def most_terms(self, *, of_a_factor: bool = False) -> float:
        """Return a bound on the terms of an output if an absurd size is to be refused, else 0."""
        return 0

    def pruned(self, outputs: list[int]) -> CompiledBox | None:
        """Return a quicker box that gives a list of just these outputs, if there is one."""
        return None

    def function_of(self, place: int) -> str | None:
        """Return a variable that stands for a function of the one at this place, if any does."""
        return None

    @abstractmethod
    def __call__(self, *point: Scalar) -> Value:
        """Return the value at a point over any field."""

    @abstractmethod
    def template(self) -> Value:
        """Return a value of the right shape; its scalars do not matter."""

    @abstractmethod
    def evaluate(self, field: WordField, points: Elements) -> tuple[Array, Array]:
        """Return a row of outputs for each row of ``points``, and which points have a value."""
