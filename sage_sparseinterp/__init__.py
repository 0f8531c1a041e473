"""Exact formulas for computations with parameters, reconstructed from their values at numbers.

Which call serves?

- Your own Sage code: ``BlackBoxField`` in place of a field of fractions, and then ``exact``.
- A matrix: ``det``, ``inverse``, ``solve``, ``charpoly``, ``rref``, ``right_kernel_matrix``.
- A large system in files: ``read_system``, which gives a ``LinearSystem``.
- Polynomial equations: ``rational_univariate_representation``, ``groebner_basis``,
  ``elimination_ideal``, ``resultant``, ``discriminant``.
- A long expression: ``together``, or ``read_box`` for a file.
- A function that you can only evaluate, the *box*: ``interpolate_rational``,
  ``interpolate_polynomial``, ``linear_relations``; ``command_box`` if it is another program.
- A table of values: ``interpolate_samples``.
- Few terms of huge degree: ``sparsest_fraction``, ``sparsest_shift``, ``is_zero``.
- Using a result: ``to_text`` for other programs, ``trace`` for NumPy arrays.

The options, none of which is needed:

- ``form`` -- ``"expanded"``, ``"factored"`` or ``"partial_fractions"``
- ``series`` -- ``(variable, order)``, for Laurent series
- ``full_output`` -- return a ``Report`` too
- ``method`` -- ``"auto"``, ``"interpolation"``, or a direct method such as ``"bareiss"``
- ``noise`` -- for an inexact ring, the relative error of a value
- ``error_rate`` -- the share of values that may be wrong
- ``domain`` -- a pair ``(low, high)`` for each variable, outside which the box is not called
- ``digits`` -- for a ring over ``QQ``, how many digits of the box's floats are right
- ``degree_bound``, ``term_bound`` -- bounds on the numerator and the denominator
- ``factors`` -- polynomials that may divide the denominators
- ``algorithm``, ``polynomial_algorithm`` -- a published algorithm by name, such as ``"zippel"``
- ``shift``, ``base_point``, ``threshold`` -- such an algorithm's own choices
- ``modular`` -- whether the box gets residues: always, never, or by default if it takes them
- ``primes``, ``prime_bits`` -- the only primes that it may get, or their most bits
- ``batch`` -- the box takes a list of points, and gives a list of values
- ``threads``, ``workers``, ``executor`` -- threads for compiled work; processes for the box
- ``checkpoint`` -- a file from which the same call resumes
- ``timeout``, ``max_probes`` -- the most seconds for one call of the box, and the most calls
- ``progress`` -- whether to show it
- ``seed`` -- the same seed gives the same points

If no answer fits, ``InterpolationError`` names the likely cause and the option that helps.
"""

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

__version__ = "0.3.0"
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
