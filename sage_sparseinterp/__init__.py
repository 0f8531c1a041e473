"""Exact formulas from black boxes."""

from .runtime.loader import sound_flint as _sound_flint

with _sound_flint():
    from . import _sage  # noqa: F401
    from .algebra.forms.sums import PartialFractions
    from .boxes.commands import command_box
    from .boxes.tracing import trace
    from .calls.interpolate import interpolate_polynomial, interpolate_rational
    from .calls.relations import linear_relations
    from .calls.samples import interpolate_samples
    from .calls.supersparse import is_zero, sparsest_fraction, sparsest_shift
    from .errors import InterpolationError
    from .formats.files import read_box
    from .formats.writer import to_text
    from .report import Report
    from .workflows.field import BlackBoxField, exact
    from .workflows.ideals.bases import elimination_ideal, groebner_basis
    from .workflows.ideals.resultants import discriminant, resultant
    from .workflows.ideals.solutions import rational_univariate_representation
    from .workflows.linear.matrices import charpoly, det, inverse, right_kernel_matrix, rref, solve
    from .workflows.linear.reduction import LinearSystem, read_system
    from .workflows.together import together

__version__ = "0.2.0"
__all__ = [
    "BlackBoxField",
    "InterpolationError",
    "LinearSystem",
    "PartialFractions",
    "Report",
    "charpoly",
    "command_box",
    "det",
    "discriminant",
    "elimination_ideal",
    "exact",
    "groebner_basis",
    "interpolate_polynomial",
    "interpolate_rational",
    "interpolate_samples",
    "inverse",
    "is_zero",
    "linear_relations",
    "rational_univariate_representation",
    "read_box",
    "read_system",
    "resultant",
    "right_kernel_matrix",
    "rref",
    "solve",
    "sparsest_fraction",
    "sparsest_shift",
    "to_text",
    "together",
    "trace",
]
