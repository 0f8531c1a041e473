"""Values of any shape that hold the elements of a recording field."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from sage.rings.rational_field import QQ
from sage.structure.element import get_coercion_model, parent
from sage.structure.factorization import Factorization

from ..aliases import Formula, Ring, Value
from .field import Recorded, RecordingField, recording_field_under
from .program_box import ProgramBox
from .shapes import Shape


class Holder:
    """A value, taken apart down to the elements of a recording field. All else stays whole."""

    def __init__(self, value: Value) -> None:
        self._shape = Shape(QQ, is_scalar=_stays_whole)
        scalars = self._shape.flatten(value)
        assert scalars is not None
        self._scalars = scalars
        for scalar in scalars:
            if not isinstance(scalar, Recorded) and recording_field_under(parent(scalar)):
                raise TypeError(
                    f"an element of {parent(scalar)} cannot be taken apart: pass its coefficients"
                )
        self._places = [k for k, scalar in enumerate(scalars) if isinstance(scalar, Recorded)]
        fields = dict.fromkeys(scalars[k].parent() for k in self._places)
        #: The field that holds all the elements; None if there are none.
        self.field: RecordingField | None = None
        self.elements: list[Recorded] = []
        if fields:
            self.field = get_coercion_model().common_parent(*fields)
            assert self.field is not None
            self.elements = [self.field(scalars[k]) for k in self._places]

    def filled(self, results: Sequence[Formula], ring: Ring) -> Value:
        """Return the value with results, elements of ``ring``, in the place of the elements."""
        scalars = list(self._scalars)
        for place, result in zip(self._places, results):
            scalars[place] = result
        return self._shape.build(scalars, ring)

    @property
    def is_all_recorded(self) -> bool:
        return len(self._places) == len(self._scalars)

    def box(self) -> ProgramBox:
        """Return the steps of the elements as a box, whose values have the shape of this one."""
        assert self.field is not None
        build = self._shape.build
        builders = partial(build, ring=self.field.coefficients), partial(build, ring=None)
        return ProgramBox(self.field.program(self.elements), self.field.ring(), *builders)


def _stays_whole(value: Value) -> bool:
    if isinstance(value, list | tuple | Mapping | np.ndarray):
        return False
    if isinstance(value, Factorization):
        return not recording_field_under(value.universe())
    return isinstance(value, Recorded) or not recording_field_under(parent(value))


def with_formulas(value: Value) -> Value:
    """Return a value with Sage's fractions in the place of any elements of a recording field."""
    holder = Holder(value)
    if holder.field is None:
        return value
    return holder.filled(holder.field.formulas(holder.elements), holder.field.fractions)
