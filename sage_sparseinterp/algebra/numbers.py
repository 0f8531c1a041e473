"""Sage's inexact fields, and the way between their elements and complex doubles."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sage.rings import abc
from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_double import CDF
from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.complex_mpfr import ComplexField
from sage.rings.rational_field import QQ
from sage.rings.real_arb import RealBallField
from sage.rings.real_double import RDF
from sage.rings.real_mpfi import RealIntervalField
from sage.rings.real_mpfr import RealField
from sage.structure.element import Element, parent

from ..aliases import Ring, Scalar
from ..errors import InterpolationError
from .scalars import is_missing, unwrapped


class _Kind(NamedTuple):
    """The classes of a real field and of its complex relative, and their makers by precision."""

    classes: tuple[type, type]
    real: Callable[[int], Ring]
    complex: Callable[[int], Ring]


_BALLS = (abc.RealBallField, abc.ComplexBallField)
_INTERVALS = (abc.RealIntervalField, abc.ComplexIntervalField)
_ENCLOSING = _BALLS + _INTERVALS
_KINDS = (
    _Kind((abc.RealDoubleField, abc.ComplexDoubleField), lambda _: RDF, lambda _: CDF),
    _Kind((abc.RealField, abc.ComplexField), RealField, ComplexField),
    _Kind(_BALLS, RealBallField, ComplexBallField),
    _Kind(_INTERVALS, RealIntervalField, ComplexIntervalField),
)


def is_numeric(field: Ring) -> bool:
    return any(isinstance(field, kind.classes) for kind in _KINDS)


def as_rational(z: complex) -> Scalar:
    return QQ(z.real.as_integer_ratio())


def _from_mpmath(parts: tuple[int, int, int, int]) -> Scalar:
    sign, mantissa, exponent, _ = parts
    return (-1) ** sign * QQ(int(mantissa)) * QQ(2) ** int(exponent)


class Numbers:
    """One inexact field with its real and its complex relative."""

    def __init__(self, field: Ring) -> None:
        kind = next(kind for kind in _KINDS if isinstance(field, kind.classes))
        self.field = field
        self.bits = int(field.precision())
        self.real = kind.real(self.bits)
        self.complex = kind.complex(self.bits)
        self.is_real = isinstance(field, kind.classes[0])
        self.encloses = isinstance(field, _ENCLOSING)
        #: The relative error that rounding alone may leave in a value, as doubles see it.
        self.floor = 64 * 2.0 ** -min(self.bits, 53)

    @cached_property
    def balls(self) -> Ring:
        """Balls with bits to spare, in which values are kept when doubles are not enough."""
        return ComplexBallField(self.bits + 32)

    @property
    def needs_balls(self) -> bool:
        return self.encloses or self.bits > 53

    def double(self, scalar: Scalar) -> complex:
        """Return the scalar, or its midpoint; NaN if it has no value."""
        if isinstance(scalar, float | complex):
            return complex(scalar)
        if is_missing(scalar):
            return complex(np.nan)
        try:
            if isinstance(scalar, str | bytes):
                raise TypeError
            if isinstance(scalar, Element) and isinstance(scalar.parent(), _ENCLOSING):
                ball = self.balls(scalar)
                # The midpoint of a ball around zero is only what rounding has left.
                if ball.rad() < np.inf:
                    return 0j if ball.contains_zero() else complex(ball.mid())
                return complex(np.nan)
            return complex(scalar)
        except OverflowError:
            return complex(np.nan)
        except (TypeError, ValueError):
            raise InterpolationError(
                f"{str(scalar)[:80]!r}, of type {type(scalar).__name__}, is not a number: check "
                "that the value has one shape at every point"
            ) from None

    def is_enclosure(self, scalar: Scalar) -> bool:
        """Tell whether a scalar holds its true value: it is a ball, an interval or exact."""
        scalar = unwrapped(scalar)
        if isinstance(scalar, Element):
            return isinstance(scalar.parent(), _ENCLOSING) or scalar.parent().is_exact()
        return isinstance(scalar, int)

    def ball(self, scalar: Scalar) -> Scalar:
        """Return a ball around all that the scalar stands for."""
        scalar = unwrapped(scalar)
        is_mpmath = hasattr(scalar, "_mpf_") or hasattr(scalar, "_mpc_")
        if is_mpmath and not isinstance(scalar, Element):
            parts = getattr(scalar, "_mpc_", None) or [scalar._mpf_]
            return self.balls(*map(_from_mpmath, parts))
        if isinstance(scalar, float | complex | np.inexact) or parent(scalar) in (RDF, CDF):
            scalar = ComplexField(53)(complex(scalar))
        return self.balls(scalar)

    def coefficient(self, value: Scalar) -> Scalar:
        """Return a ball as an element of the field."""
        if self.is_real:
            value = value.real()
        return self.field(value if self.encloses else value.mid())
