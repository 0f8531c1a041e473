"""How a matrix is worked on, decided once from its outline and the job's options."""

from enum import Enum
from math import prod
from typing import NamedTuple

from sage.rings.rational_field import QQ

from ...algebra.backends import best_backend
from ...algebra.forms.finishing import PARTIAL_FRACTIONS
from ...algebra.rings import Target
from ...options import AUTO, INTERPOLATION, Options
from ...probing.tuning import Tuning
from ..sampling import has_generic_words

# Below this share of non-zero entries, the elimination is recorded and not done densely. Empirical.
_SPARSE_DENSITY = 0.12
# In so many variables, few products of terms share a monomial, so substitution does not swell.
_MANY_VARIABLES = 5
# Chains and trees have three entries a row, and one more on the right side.
_THIN_ROW = 4
# A larger matrix is left to interpolation, since even the estimates would take long.
_MOST_DIRECT_ENTRIES = 40_000


class Task(Enum):
    """What is asked of a matrix."""

    DETERMINANT = "determinant"
    CHARACTERISTIC = "characteristic polynomial"
    ECHELON = "echelon form"


class MatrixOutline(NamedTuple):
    """All that the strategy knows of a matrix."""

    task: Task
    shape: tuple[int, int]
    nonzero_entries: int
    target: Target
    is_symbolic: bool


class Strategy(NamedTuple):
    #: Whether one sparse elimination is recorded, in place of a dense one at each probe.
    records: bool
    #: Whether the entries may be multiplied out, as all the direct methods need.
    expands_entries: bool
    #: Whether a direct method is asked for by name, and so is offered however dear it is.
    is_by_name: bool
    #: Whether minors, Bareiss's method and Sage's own are offered.
    offers_minors: bool
    #: Whether the recorded elimination is offered on fractions, with gcds.
    offers_substitution: bool
    #: Whether that may go first, if nothing fills in.
    substitution_may_lead: bool
    #: Whether a method is chosen for each irreducible block of a determinant.
    splits_blocks: bool
    #: Whether outputs that are polynomials in the entries may be interpolated as polynomials.
    may_use_polynomials: bool
    #: Whether a solution may be interpolated as the polynomials of Cramer's rule.
    may_use_cramer: bool


def strategy_for(matrix: MatrixOutline, method: str, options: Options, tuning: Tuning) -> Strategy:
    """Return the strategy for a matrix. ``method`` is the name that is asked for, or ``AUTO``."""
    is_by_name = method not in (AUTO, INTERPOLATION)
    records = _records(matrix, method, tuning)
    may_use_polynomials = not (matrix.is_symbolic or options.algorithm or options.degree_bound)
    changes_results = bool(options.series or options.form)
    must_stay_whole = options.series or options.checkpoint or options.form == PARTIAL_FRACTIONS
    if matrix.task is Task.DETERMINANT:
        offers_substitution = method == "gcds"
    else:
        offers_substitution = matrix.task is Task.ECHELON
    return Strategy(
        records=records,
        expands_entries=method != INTERPOLATION,
        is_by_name=is_by_name,
        offers_minors=is_by_name or prod(matrix.shape) <= _MOST_DIRECT_ENTRIES,
        offers_substitution=offers_substitution,
        substitution_may_lead=matrix.target.variables >= _MANY_VARIABLES,
        splits_blocks=(
            matrix.task is Task.DETERMINANT
            and method == AUTO
            and not must_stay_whole
            and best_backend(matrix.target).has_gcd
        ),
        may_use_polynomials=may_use_polynomials,
        may_use_cramer=(
            may_use_polynomials
            and matrix.target.field is QQ
            and not (records or changes_results or options.factors)
        ),
    )


def _records(matrix: MatrixOutline, method: str, tuning: Tuning) -> bool:
    field = matrix.target.field
    if not (field is QQ or tuning.records_any_field):
        return False
    size = min(matrix.shape)
    is_sparse = matrix.nonzero_entries < _SPARSE_DENSITY * prod(matrix.shape)
    is_thin = matrix.nonzero_entries <= _THIN_ROW * size < size**2
    # Substitution needs the recording.
    may_substitute = method == AUTO and is_thin and matrix.target.variables >= _MANY_VARIABLES
    return (is_sparse or may_substitute or method == "gcds") and has_generic_words(field)
