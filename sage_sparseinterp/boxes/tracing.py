"""A user's function, run once on stand-ins that record its arithmetic."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import NoReturn

import sage
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..algebra.scalars import unwrapped
from ..algebra.towers import Tower
from ..aliases import Ring, Row, Unchecked, Value
from .programs import Program, ProgramBox, Recorder
from .recording_field import RecordingField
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
        return result_box(function, ring)
    if not callable(function) or ring is None:
        raise TypeError(f"trace needs a result, or a function and a ring, not {function!r:.60}")
    tower = Tower(ring, deep=False)
    shape = Shape(QQ)
    field: _Field = _Field()
    scalars, error = _run(function, field, len(tower.names), shape)
    frames = traceback.extract_tb(error.__traceback__) if error else []
    if any(_is_of_sage(frame.filename) for frame in frames):
        # Sage's own code needs elements of one of its fields, which are slower.
        field = _SageField()
        shape = Shape(QQ)
        scalars, error = _run(function, field, len(tower.names), shape)
    if error and not isinstance(error, Untraceable):
        if "_Value" not in str(error) and "traced value" not in str(error):
            raise error
        cause = f"it takes a value out of the field ({error})"
        field.note(cause, traceback.extract_tb(error.__traceback__))
    # The function may have caught the refusal.
    if field.refusal or scalars is None:
        raise Untraceable(field.refusal or "cannot trace the function: it has no value")
    program = Program(field.recorder, [field.number_of(scalar) for scalar in scalars])
    builders = partial(shape.build, ring=QQ), partial(shape.build, ring=None)
    return ProgramBox(program, tower.ring, *builders)


def _is_of_sage(filename: str) -> bool:
    """Compiled files have relative names. A user's own folder may be called sage too."""
    if not os.path.isabs(filename):
        return "sage/" in filename
    return filename.startswith(tuple(os.path.join(folder, "") for folder in sage.__path__))


def _run(function: Value, field: _Field, count: int, shape: Shape) -> tuple[Row, Exception | None]:
    try:
        return shape.flatten(function(*map(field.variable, range(count)))), None
    except (TypeError, AttributeError, ValueError, NotImplementedError) as error:
        return None, error


class _Field:
    """What ``x.parent()`` gives, so that a function can make its constants from it."""

    def __init__(self) -> None:
        self.recorder = Recorder()
        self.refusal: str | None = None

    def __call__(self, value: Unchecked = 0) -> _Value:
        if isinstance(value, _Value):
            return value
        if isinstance(value, Integral | Fraction | Rational):
            return _Value(self, self.recorder.rational(QQ(unwrapped(value))))
        return self.refuse(
            f"it leaves the field with {value!r:.40}, of type {type(value).__name__}"
        )

    def variable(self, index: int) -> Value:
        return _Value(self, self.recorder.variable(index))

    def number_of(self, scalar: Value) -> int:
        return self(scalar).number

    def zero(self) -> _Value:
        return self(0)

    def one(self) -> _Value:
        return self(1)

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


class _SageField(_Field):
    """Hands out elements of a field of Sage's."""

    def __init__(self) -> None:
        super().__init__()
        self._parent = RecordingField(self.recorder, self.refuse)

    def variable(self, index: int) -> Value:
        return self._parent.variable(index)

    def number_of(self, scalar: Value) -> int:
        return self._parent(scalar).number


def _binary(name: str, *, reflected: bool = False) -> Callable[[_Value, Unchecked], Unchecked]:
    def method(self: _Value, other: Unchecked) -> Unchecked:
        if hasattr(other, "__array_ufunc__") and getattr(other, "ndim", False):
            return NotImplemented
        operands = self.number, self.field(other).number
        record = getattr(self.field.recorder, name)
        return _Value(self.field, record(*operands[:: -1 if reflected else 1]))

    return method


def _refused(cause: str) -> Callable[..., Value]:
    return lambda self, *_: self.field.refuse(cause)


class _Value:
    __slots__ = "field", "number"

    def __init__(self, field: _Field, number: int) -> None:
        self.field = field
        self.number = number

    def __repr__(self) -> str:
        return "a traced value"

    def parent(self) -> _Field:
        return self.field

    def __deepcopy__(self, _: Unchecked) -> _Value:
        return self

    __add__ = _binary("add")
    __radd__ = _binary("add", reflected=True)
    __sub__ = _binary("subtract")
    __rsub__ = _binary("subtract", reflected=True)
    __mul__ = _binary("multiply")
    __rmul__ = _binary("multiply", reflected=True)
    __truediv__ = _binary("divide")
    __rtruediv__ = _binary("divide", reflected=True)

    def __pos__(self) -> _Value:
        return self

    def __neg__(self) -> _Value:
        return 0 - self

    def __invert__(self) -> _Value:
        return 1 / self

    def __pow__(self, exponent: Unchecked) -> _Value:
        if not isinstance(exponent, Integral):
            self.field.refuse(f"it leaves the field with the exponent {exponent!r}")
        return _Value(self.field, self.field.recorder.power(self.number, int(exponent)))

    __bool__ = is_zero = _refused("it branches on a value")
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refused("it compares a value")
    __hash__ = _refused("it uses a value as a key")
    __int__ = __index__ = __float__ = __complex__ = _refused("it converts a value to a number")
    __abs__ = __rpow__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _refused(
        "it leaves the field"
    )
