"""A straight-line program as a box."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.backends import Backend, Ratio
from ..algebra.modular.reduction import is_algebraic, power_basis
from ..algebra.towers import Tower
from ..aliases import (
    Elements,
    Mask,
    Point,
    Ring,
    Scalar,
    Value,
)
from ..errors import counted
from ..kernels.word import WordField
from .arrays import ArrayProgram
from .compiled import CompiledBox
from .programs import Program


class ProgramBox(CompiledBox):
    """A program as a box. ``assemble`` makes its value from the list of its outputs.

    If those are arrays, which Sage's containers cannot hold, ``of_arrays`` may do that instead.
    """

    def __init__(
        self,
        program: Program,
        ring: Ring,
        assemble: Callable[[list[Scalar]], Value] = list,
        of_arrays: Callable[[list[Elements]], Value] | None = None,
    ) -> None:
        self._of_arrays = of_arrays or assemble
        self.program = program
        self.ring = ring
        self._assemble = assemble
        self.constants = program.field
        self.cost = len(program)

    def __repr__(self) -> str:
        names = ", ".join(Tower(self.ring, deep=False).names)
        count = self.program.outputs
        return f"Box in {names} with {counted(count, 'output')}"

    def __call__(self, *point: Scalar) -> Value:
        point = self.whole_point(point, uses_generator=self.program.uses_generator)
        if any(isinstance(x, np.ndarray) for x in point):
            return self._of_arrays(self._on_arrays(point))
        return self._assemble(self.program(point))

    @cached_property
    def _on_arrays(self) -> Callable[[Point], list[Elements]]:
        return ArrayProgram(self.program, self.variables)

    def on_ratios(self, backend: Backend) -> tuple[list[Ratio], Callable[[Scalar], Ratio]]:
        """Return the point and the maker of constants for a run of the program on fractions."""

        def constant(scalar: Scalar) -> Ratio:
            return Ratio(backend, backend.constant(scalar))

        point = [Ratio(backend, backend.variable(k)) for k in range(self.variables)]
        if is_algebraic(self.constants):
            point.insert(0, constant(power_basis(self.constants).generator))
        return point, constant

    def pruned(self, outputs: list[int]) -> CompiledBox:
        return ProgramBox(self.program.pruned(outputs), self.ring)

    def template(self) -> Value:
        return self._assemble([QQ.one()] * self.program.outputs)

    def evaluate(self, field: WordField, points: Elements) -> tuple[Elements, Mask]:
        return self.program.evaluate(field, points)
