"""Exact formulas from black boxes."""

from . import _sage  # noqa: F401
from .boxes.files import read_box
from .errors import InterpolationError
from .interpolate import interpolate_polynomial, interpolate_rational
from .report import Report
from .samples.interface import interpolate_samples
from .supersparse.interface import is_zero, sparsest_fraction, sparsest_shift

__all__ = [
    "InterpolationError",
    "Report",
    "interpolate_polynomial",
    "interpolate_rational",
    "interpolate_samples",
    "is_zero",
    "read_box",
    "sparsest_fraction",
    "sparsest_shift",
]
