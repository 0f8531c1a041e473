"""The one loop of attempts: which failure is tried again, how often, and in what way."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from ..aliases import Ring
from ..core.problem import Problem
from ..errors import (
    BoundTooSmall,
    FieldTooSmall,
    InterpolationError,
    NotPolynomial,
    NoValues,
    RunError,
    ShapeGrew,
    TooManyPoles,
    Unlucky,
)
from ..probing.integers import PERIOD, IntegerAccess

Result = TypeVar("Result")

_log = logging.getLogger(__name__)

# In a field below this order, a line may fit a fraction of the wrong degrees by accident.
_SMALL_FIELD = 2**28
# A field below this order is named as a likely cause of any failure.
_SUSPECT_ORDER = 2**20


class _Rule(NamedTuple):
    #: Failures of one kind share their attempts.
    kind: str
    attempts: int
    attempts_in_a_small_field: int
    #: Whether the results that the failed attempt has stored are still right.
    keeps_results: bool


# The first rule that fits applies. An attempt that meets no value, or a new key, ends after a few
# probes, so more of those are allowed.
_RULES: dict[type[Exception], _Rule] = {
    NoValues: _Rule("no values", 32, 32, keeps_results=True),
    ShapeGrew: _Rule("new key", 32, 32, keeps_results=True),
    TooManyPoles: _Rule("bad luck", 8, 8, keeps_results=True),
    Unlucky: _Rule("bad luck", 8, 8, keeps_results=False),
    BoundTooSmall: _Rule("refusal", 1, 4, keeps_results=True),
    NotPolynomial: _Rule("refusal", 1, 4, keeps_results=True),
    InterpolationError: _Rule("refusal", 1, 1, keeps_results=False),
}


def attempts(begin: Callable[[], Problem], solve: Callable[[Problem], Result]) -> Result:
    """Return what ``solve`` gives once it succeeds. ``begin`` gives the problem anew."""
    problem = begin()
    failures = Counter[str]()
    while True:
        problem.prober.outliers.clear()
        problem.report.steps.clear()
        try:
            return solve(problem)
        except RunError:
            raise
        except Exception as error:
            following = _following(begin, problem, error, failures)
            if following is None:
                final = _final_error(problem, error)
                if final is error:
                    raise
                raise final from None
            _log.debug("another attempt, after %s: %s", type(error).__name__, error)
        if following is not problem:
            problem = following
            failures.clear()


def _following(
    begin: Callable[[], Problem], problem: Problem, error: Exception, failures: Counter[str]
) -> Problem | None:
    """Return the problem for the next attempt, or None if the failure stands."""
    prober = problem.prober
    rule = next((rule for kind, rule in _RULES.items() if isinstance(error, kind)), None)
    # The box may have been down when the checkpoint got its poles, and be up again.
    if isinstance(error, TooManyPoles) and prober.doubt_stored_poles(giving_up=False):
        return begin()
    if rule:
        failures[rule.kind] += 1
        problem.failures += 1
        if not rule.keeps_results:
            problem.ledger.void(problem.failures)
        is_first = failures[rule.kind] == 1 and not isinstance(error, ShapeGrew)
        if is_first and problem.access.reconsider():
            return problem
        allowed = rule.attempts_in_a_small_field if _is_small(problem) else rule.attempts
        if failures[rule.kind] < allowed:
            return problem
    # The box converts to integers, and small ones may be special for it.
    if isinstance(problem.access, IntegerAccess) and problem.access.otherwise:
        return replace(problem, access=problem.access.otherwise, failures=0)
    if rule and prober.doubt_stored_poles(giving_up=True):
        return begin()
    return None


def _has_fewer_elements(field: Ring, count: int) -> bool:
    # The complex doubles of Sage 9.5 cannot be asked whether they are finite.
    return bool(field.characteristic() and field.is_finite() and field.order() < count)


def _is_small(problem: Problem) -> bool:
    """Tell whether the box is probed in a field so small that a refusal may be bad luck."""
    bits = problem.options.prime_bits
    if bits and bits < _SMALL_FIELD.bit_length():
        return True
    return _has_fewer_elements(problem.target.field, _SMALL_FIELD)


def _final_error(problem: Problem, error: Exception) -> Exception:
    """Return the error for the user: that of the last attempt, with the other likely causes."""
    if isinstance(error, ShapeGrew):
        return InterpolationError(
            "the box keeps giving new keys: its keys must not depend on the point"
        )
    if not isinstance(error, Unlucky):
        return error
    options = problem.options
    field = problem.target.field
    causes = [str(error)]
    if isinstance(problem.access, IntegerAccess) and not isinstance(error, NoValues):
        causes.append(PERIOD)
    for name in "degree_bound", "term_bound":
        if getattr(options, name):
            causes.append(f"{name} may be too small")
    if options.variable_bounds and not options.degree_bound:
        causes.append("degree_bound may be too small")
    for name in "shift", "base_point", "threshold":
        if getattr(options, name):
            causes.append(f"this {name} may not suit the box")
    if _has_fewer_elements(field, _SUSPECT_ORDER) and not isinstance(error, FieldTooSmall):
        causes.append(f"{field} may be too small: let the box take an extension (modular=None)")
    late = problem.prober.timeouts
    if late:
        causes.append(f"timeout={options.timeout} is too short: {late:,} probes took longer")
    return InterpolationError(". Or ".join(causes))
