"""Exact formulas from black boxes."""

from . import _sage  # noqa: F401
from .boxes.files import read_box
from .errors import InterpolationError
from .interpolate import interpolate_polynomial, interpolate_rational
from .report import Report
from .samples.interface import interpolate_samples

__all__ = [
    "InterpolationError",
    "Report",
    "interpolate_polynomial",
    "interpolate_rational",
    "interpolate_samples",
    "read_box",
]
