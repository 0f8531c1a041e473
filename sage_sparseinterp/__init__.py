"""Exact formulas from black boxes."""

from . import _sage  # noqa: F401
from .boxes.files import read_box
from .errors import InterpolationError
from .interpolate import interpolate_polynomial, interpolate_rational
from .report import Report

__all__ = [
    "InterpolationError",
    "Report",
    "interpolate_polynomial",
    "interpolate_rational",
    "read_box",
]
