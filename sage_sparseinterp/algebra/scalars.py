"""One scalar of a box's value, as an element of an exact field."""

import cmath
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from sage.rings.finite_rings.integer_mod import IntegerMod_abstract
from sage.rings.infinity import InfinityElement
from sage.rings.integer import Integer
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ
from sage.structure.element import Element, Expression

from ..aliases import Ring, Scalar, Value
from ..errors import InterpolationError


def are_plain(scalars: Iterable[Value]) -> bool:
    """Tell quickly whether all are integers, rationals or residues."""
    kinds = set(map(type, scalars))
    return all(issubclass(kind, int | Integer | Rational | IntegerMod_abstract) for kind in kinds)


def is_missing(scalar: Scalar) -> bool:
    """Tell whether the scalar is None, an infinity or NaN."""
    if scalar is None or isinstance(scalar, InfinityElement):
        return True
    if isinstance(scalar, Expression):
        return bool(scalar.is_infinity()) or str(scalar) == "NaN"
    if isinstance(scalar, float | complex | np.inexact):
        return not cmath.isfinite(scalar)
    tests = (getattr(scalar, name, bool) for name in ("is_NaN", "is_infinity"))
    return _is_inexact(scalar) and any(test() for test in tests)


def _is_inexact(scalar: Scalar) -> bool:
    if isinstance(scalar, Element):
        return not isinstance(scalar, Expression) and not scalar.parent().is_exact()
    return isinstance(scalar, float | complex | np.inexact)


def unwrapped(value: Value) -> Value:
    """Return a number of ``SR``, a ``Fraction`` or an integer of NumPy as Sage's rings take it."""
    if isinstance(value, Expression) and value.is_numeric():
        return value.pyobject()
    if isinstance(value, Fraction):
        return QQ((value.numerator, value.denominator))
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    return value


def exact_scalar(scalar: Scalar, field: Ring) -> Scalar:
    """Convert a scalar; raise ``ZeroDivisionError`` if it has no value in ``field``."""
    if isinstance(scalar, Element) and scalar.parent() is field:
        return scalar
    if is_missing(scalar):
        raise ZeroDivisionError
    scalar = unwrapped(scalar)
    if _is_inexact(scalar):
        scalar = unwrapped(_short_float(scalar))
    try:
        if not isinstance(scalar, str | bytes | list | tuple | dict) and _fits(scalar, field):
            return field(scalar)
    except (TypeError, ValueError, AttributeError, NotImplementedError):
        pass
    raise InterpolationError(
        f"the box gave {str(scalar)[:80]!r}, of type {type(scalar).__name__}, where a scalar of "
        f"{field} was expected. Return a scalar, or a list, tuple, dict, vector, matrix, "
        "polynomial or series of scalars, with one shape at every point"
    )


def exact_scalars(row: list[Scalar], field: Ring) -> list[Scalar]:
    """Convert many scalars as ``exact_scalar`` does, and quickly if they are rationals already."""
    kinds = set(map(type, row))
    if field is not QQ or not kinds <= {int, Integer, Rational}:
        return [exact_scalar(scalar, field) for scalar in row]
    if kinds == {Rational}:
        return row
    return [x if type(x) is Rational else Rational(x) for x in row]


def _fits(scalar: Scalar, field: Ring) -> bool:
    """Tell whether a scalar may be converted. Sage would lift a residue into any field."""
    if not isinstance(scalar, Element) or isinstance(scalar, Expression):
        return True
    return scalar.parent().characteristic() in (0, field.characteristic())


def _short_float(scalar: Scalar) -> Fraction:
    """Return a float such as 0.0 or 2.5, which no rounding has touched, as a fraction."""
    number = complex(scalar)
    value = Fraction(number.real)
    if number.imag or abs(value.numerator) * value.denominator > 2**32:
        raise InterpolationError(
            f"the box gave the floating-point number {scalar}, but the ring is exact: keep "
            "floats out of the box (in plain Python, 1/2 is one)"
        )
    return value
