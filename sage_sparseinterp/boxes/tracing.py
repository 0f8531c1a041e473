"""A user's function, run once on stand-ins that record its arithmetic."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import NoReturn

import sage
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ..algebra.towers import Tower
from ..aliases import Ring, Row, Unchecked, Value
from .field import Notice, Recorded, RecordingField, has_recorded_coefficients
from .formulas import Holder, with_formulas
from .program_box import ProgramBox
from .results import is_result, result_box
from .shapes import Shape


class Untraceable(TypeError, ValueError):
    """The function does more with a value than the arithmetic of a field."""


def trace(function: Value, ring: Ring = None) -> ProgramBox:
    r"""
    Return a box that replays the arithmetic of one run of ``function``, in compiled code.

    INPUT:

    - ``function`` -- takes one value for each variable, and returns scalars in any shape. It may
      use ``+ - * /``, integer powers, rational constants, and Sage's polynomials and matrices. It
      must not compare values. Or else it is a result, in any shape and form
    - ``ring`` -- a polynomial ring, which the box carries; a result has its own

    The box also takes NumPy arrays, real or complex, and then gives arrays.

    EXAMPLES::

        sage: from sage_sparseinterp import interpolate_rational, trace
        sage: R.<a, b> = QQ[]
        sage: def ladder(a, b):
        ....:     z = a
        ....:     for _ in range(2):
        ....:         z = a + 1/(b + 1/z)
        ....:     return z
        sage: interpolate_rational(trace(ladder, R))
        (a^3*b^2 + 4*a^2*b + 3*a)/(a^2*b^2 + 3*a*b + 1)

    A result is evaluated as it stands, which is quick and keeps its digits::

        sage: import numpy
        sage: f = interpolate_rational(ladder, R, form="partial_fractions")
        sage: trace(f)(numpy.array([1, 2]), 1).round(4).tolist()
        [1.6, 2.7273]

    A run that depends on a value cannot be replayed::

        sage: trace(lambda a, b: a if a > b else b, R)
        Traceback (most recent call last):
        ...
        Untraceable: cannot trace the function: it compares a value, at ...
    """
    if is_result(function):
        holder = Holder(function)
        if holder.field and ring is None and holder.is_all_recorded:
            return holder.box()
        return result_box(with_formulas(function), ring)
    if not callable(function) or ring is None:
        raise TypeError(f"trace needs a result, or a function and a ring, not {function!r:.60}")
    tower = Tower(ring, deep=False)
    field = _TracedField(len(tower.names), tests_for_zero=False)
    shape, scalars, error = _run(function, field)
    frames = traceback.extract_tb(error.__traceback__) if error else []
    if any(_is_of_sage(frame.filename) for frame in frames):
        # Sage's own algorithms must tell zero from not zero, for example to choose a pivot.
        field = _TracedField(len(tower.names), tests_for_zero=True)
        shape, scalars, error = _run(function, field)
    if error and not isinstance(error, Untraceable):
        if "traced value" not in str(error) and "_Traced" not in str(error):
            raise error
        cause = f"it takes a value out of the field ({error})"
        field.note(cause, traceback.extract_tb(error.__traceback__))
    # The function may have caught the refusal.
    if field.refusal or scalars is None:
        raise Untraceable(field.refusal or "cannot trace the function: it has no value")
    program = field.program(list(map(field, scalars)))
    builders = partial(shape.build, ring=QQ), partial(shape.build, ring=None)
    return ProgramBox(program, tower.ring, *builders)


def _is_of_sage(filename: str) -> bool:
    """Compiled files have relative names. A user's own folder may be called sage too."""
    if not os.path.isabs(filename):
        return "sage/" in filename
    return filename.startswith(tuple(os.path.join(folder, "") for folder in sage.__path__))


def _run(function: Value, field: _TracedField) -> tuple[Shape, Row, Exception | None]:
    shape = Shape(field)
    try:
        return shape, shape.flatten(function(*field.gens())), None
    except (TypeError, AttributeError, ValueError, NotImplementedError) as error:
        return shape, None, error


def _refused(cause: str) -> Callable[..., Value]:
    def method(self: _Traced, *_: Unchecked) -> None:
        self.parent().refuse(cause)

    return method


def _only_for_sage(name: str, cause: str) -> Callable[..., Value]:
    """Return a method that tells values apart, in a run that may."""

    def method(self: _Traced, *arguments: Unchecked) -> Value:
        if not self.parent().tests_for_zero:
            self.parent().refuse(cause)
        return getattr(Recorded, name)(self, *arguments)

    return method


class _Traced(Recorded):
    """An element that may not be looked at."""

    def _other_power(self, exponent: Unchecked) -> Recorded:
        return self.parent().refuse(f"it leaves the field with the exponent {exponent!r}")

    __bool__ = _only_for_sage("__bool__", "it branches on a value")
    is_zero = _only_for_sage("is_zero", "it branches on a value")
    is_one = _only_for_sage("is_one", "it branches on a value")
    __eq__ = _only_for_sage("__eq__", "it compares a value")
    __ne__ = _only_for_sage("__ne__", "it compares a value")
    __hash__ = _only_for_sage("_fingerprint_hash", "it uses a value as a key")
    __lt__ = __le__ = __gt__ = __ge__ = _refused("it compares a value")
    __int__ = __index__ = __float__ = __complex__ = _refused("it converts a value to a number")
    __abs__ = __rpow__ = _refused("it leaves the field")
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _refused("it leaves the field")

    sqrt = is_square = nth_root = _refused("it takes a value out of the field")

    def _constant(self) -> NoReturn:
        # Sage tries conversions that it can do without, so this is no refusal of the whole run.
        raise TypeError("a traced value is no number")


class _TracedField(RecordingField):
    """The field of one run of a function. It keeps the first reason against a replay."""

    Element = _Traced

    def __init__(self, variables: int, *, tests_for_zero: bool) -> None:
        self.tests_for_zero = tests_for_zero
        self.refusal: str | None = None
        # The length of a program sets the rounds of its probes, which a checkpoint relies on.
        super().__init__(PolynomialRing(QQ, variables, "traced"), merges=False)

    def _repr_(self) -> str:
        return "the field of a traced value"

    def shown(self, element: Recorded) -> Notice:
        return Notice("a traced value")

    def formulas(self, elements: Sequence[Recorded]) -> NoReturn:
        self.refuse("it takes a value out of the field")

    def _element_constructor_(
        self, value: Unchecked = 0, below: Unchecked = None, **_: Unchecked
    ) -> Recorded:
        is_rational = isinstance(value, Integral | Fraction | Rational)
        if not (is_rational or has_recorded_coefficients(parent(value))):
            raise TypeError(f"a traced value cannot meet {value!r:.40}")
        return super()._element_constructor_(value, below)

    def note(self, cause: str, frames: traceback.StackSummary) -> None:
        """Keep the first refusal, with the innermost line that is the user's."""
        own = [
            f
            for f in frames
            if os.path.dirname(f.filename) != os.path.dirname(__file__)
            and not _is_of_sage(f.filename)
            and "site-packages" not in f.filename
        ]
        frame = (own or frames)[-1]
        self.refusal = self.refusal or (
            f"cannot trace the function: {cause}, at {frame.filename}, line {frame.lineno}, in "
            f"{frame.name}. Pass the function itself as the box"
        )

    def refuse(self, cause: str) -> NoReturn:
        self.note(cause, traceback.extract_stack())
        raise Untraceable(self.refusal)
