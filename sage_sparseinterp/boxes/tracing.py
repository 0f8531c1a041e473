"""A user's function, run once on stand-ins that record its arithmetic."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from fractions import Fraction
from numbers import Integral
from typing import NoReturn

from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..algebra.towers import Tower
from ..aliases import Ring, Unchecked, Value
from .programs import Program, ProgramBox, Recorder
from .shapes import Shape


class Untraceable(TypeError, ValueError):
    """The function does more with a value than the arithmetic of a field."""


def trace(function: Callable[..., Value], ring: Ring) -> ProgramBox:
    r"""
    Return a box that replays the arithmetic of one run of ``function``, in compiled code.

    INPUT:

    - ``function`` -- takes one value for each variable, and returns a scalar, or lists, tuples or
      dictionaries of them. It may use ``+ - * /``, integer powers and rational constants. It must
      not compare values, or put them into Sage's matrices or vectors
    - ``ring`` -- a polynomial ring; the box carries it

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

    A run that depends on a value cannot be replayed::

        sage: trace(lambda a, b: a if a > b else b, R)
        Traceback (most recent call last):
        ...
        Untraceable: cannot trace the function: it compares a value, at ...
    """
    if not callable(function):
        raise TypeError(f"function must be callable, not {type(function).__name__}")
    tower, field = Tower(ring, deep=False), _Field()
    count = len(tower.names)
    shape = Shape(QQ)
    try:
        scalars = shape.flatten(
            function(*(_Value(field, field.recorder.variable(k)) for k in range(count)))
        )
    except Untraceable:
        scalars = None
    except (TypeError, AttributeError) as error:
        if "_Value" not in str(error) and "traced value" not in str(error):
            raise
        field.note(
            f"it takes a value out of the field ({error})",
            traceback.extract_tb(error.__traceback__),
        )
        scalars = None
    # The function may have caught the refusal.
    if field.refusal or scalars is None:
        raise Untraceable(field.refusal or "cannot trace the function: it has no value")
    program = Program(field.recorder, [field(scalar).number for scalar in scalars])
    own = tower.ring
    return ProgramBox(program, own, lambda values: shape.build(values, QQ))


class _Field:
    """What ``x.parent()`` gives, so that a function can make its constants from it."""

    def __init__(self) -> None:
        self.recorder = Recorder()
        self.refusal: str | None = None

    def __call__(self, value: Unchecked = 0) -> _Value:
        if isinstance(value, _Value):
            return value
        if isinstance(value, Integral | Fraction | Rational):
            exact = (
                QQ((value.numerator, value.denominator))
                if isinstance(value, Fraction)
                else QQ(value)
            )
            return _Value(self, self.recorder.rational(exact))
        return self.refuse(
            f"it leaves the field with {value!r:.40}, of type {type(value).__name__}"
        )

    def zero(self) -> _Value:
        return self(0)

    def one(self) -> _Value:
        return self(1)

    def note(self, cause: str, frames: traceback.StackSummary) -> None:
        """Keep the first refusal, with the innermost line that is the user's."""
        own = [
            f
            for f in frames
            if f.filename != __file__
            and "sage/" not in f.filename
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


def _binary(name: str, reflected: bool = False) -> Callable[[_Value, Unchecked], Unchecked]:
    def method(self: _Value, other: Unchecked) -> Unchecked:
        if hasattr(other, "__array_ufunc__") and getattr(other, "ndim", False):
            return NotImplemented
        operands = self.number, self.field(other).number
        return _Value(
            self.field, getattr(self.field.recorder, name)(*operands[:: -1 if reflected else 1])
        )

    return method


def _refused(cause: str) -> Callable[..., Value]:
    return lambda self, *_: self.field.refuse(cause)


class _Value:
    __slots__ = "field", "number"

    def __init__(self, field: _Field, number: int) -> None:
        self.field, self.number = field, number

    def __repr__(self) -> str:
        return "a traced value"

    def parent(self) -> _Field:
        return self.field

    def __deepcopy__(self, _: Unchecked) -> _Value:
        return self

    __add__, __radd__ = _binary("add"), _binary("add", True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", True)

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
