"""The frame around every algorithm: arguments, attempts, the shape and the report."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from random import Random
from time import perf_counter
from typing import TypeVar

from sage.misc.prandom import getrandbits
from sage.rings.laurent_series_ring_element import LaurentSeries
from sage.rings.power_series_ring_element import PowerSeries

from ..algebra.modular.reduction import has_reductions
from ..algebra.numbers import is_numeric
from ..algebra.rings import Target
from ..algebra.towers import Tower
from ..aliases import Box, Ring, Value
from ..boxes.commands import CommandBox
from ..boxes.symbolic import as_box, ring_of, takes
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
    plain,
)
from ..options import AUTO, INTERPOLATION, Options
from ..probing.first_look import access_for
from ..probing.floats import NumericAccess
from ..probing.integers import IntegerAccess
from ..probing.prober import Prober
from ..report import Report

Result = TypeVar("Result")

# An attempt that meets no value, or a new key, ends after a few probes, so more are allowed.
_ATTEMPTS = {NoValues: 32, ShapeGrew: 32, Unlucky: 8, InterpolationError: 1}
# Below this order a refusal may be bad luck, and stands only after so many attempts.
_SMALL_FIELD = 2**28
_CHANCES = 4
# After these failures, what the attempt has stored is still right.
_SPARE_RESULTS = NoValues, TooManyPoles, ShapeGrew, BoundTooSmall, NotPolynomial
# A field below this order is named as a likely cause of any failure.
_SUSPECT_ORDER = 2**20
_BOUNDS = "degree_bound", "term_bound"


class _StalePoles(RunError):
    """The attempt has failed on poles from the checkpoint, and the box may be up again."""


def tower_of(box: Box, ring: Ring) -> Tower:
    """Over ``QQ(q)[s]`` a box gets just s, unless it asks for q too."""
    if not callable(box):
        raise TypeError(f"box must be callable, not {type(box).__name__}")
    if isinstance(box, PowerSeries | LaurentSeries):
        raise TypeError("a series has no values to probe: its method pade gives a fraction")
    if ring is None:
        ring = ring_of(box)
    shallow = Tower(ring, deep=False)
    deep = Tower(ring)
    if not takes(box, len(shallow.names)) and takes(box, len(deep.names)):
        return deep
    return shallow


def target_of(box: Box, ring: Ring) -> Target:
    return target_in(tower_of(box, ring))


def target_in(tower: Tower) -> Target:
    """Return the tower's ring as a target; flattened, unless it needs no flattening."""
    if tower.is_single or tower.is_sparse:
        return Target(tower.ring)
    return tower.flat


def run(
    box: Box,
    target: Target,
    options: Options,
    solve: Callable[[Problem], Value],
    parent: Ring,
    polynomial: bool = False,
    look: bool = True,
    shaped: bool = True,
) -> Value:
    """Call ``solve`` until it succeeds, and shape its results, which lie in ``parent``.

    Without ``look`` there are no trial calls, for a method that has its own rational points.
    Unless it is ``shaped``, what ``solve`` gives is returned as it is.
    """
    if options.method not in (None, AUTO, INTERPOLATION):
        raise ValueError(f"a box can only be interpolated: leave out method={options.method!r}")
    if options.primes or isinstance(box, CommandBox):
        options = _on_residues(target, options)
    options = options.for_variables(target.names)
    started = perf_counter()
    report = Report()
    prober = Prober(as_box(box, target, options), target, options, report)

    def attempt() -> Value:
        rng = Random(prober.plan.seed)
        inexact = is_numeric(target.field)
        if inexact:
            access = NumericAccess(prober, rng)
        else:
            access = access_for(prober, rng, look)
        problem = Problem(target, options, report, prober, access, rng, polynomial)
        try:
            return attempts(problem, solve)
        except RunError:
            raise
        except Exception:
            # The box converts to integers, and small ones may be special for it.
            if not (isinstance(access, IntegerAccess) and access.otherwise):
                raise
        return attempts(replace(problem, access=access.otherwise, failures=0), solve)

    try:
        seed = int(getrandbits(64)) if options.seed is None else options.seed
        with prober.running(seed):
            try:
                results = attempt()
            except InterpolationError as error:
                is_final = isinstance(error, RunError)
                stale = not is_final and prober.doubt_stored_poles(giving_up=True)
                if not (stale or isinstance(error, _StalePoles)):
                    raise
                results = attempt()
        result = prober.shape.build(results, parent) if shaped else results
    except InterpolationError as error:
        if type(error) is InterpolationError:
            raise
        raise plain(error) from None
    report.outliers = list(prober.outliers)
    report.seconds = perf_counter() - started
    return (result, report) if options.full_output else result


def _on_residues(target: Target, options: Options) -> Options:
    field = target.field
    if options.modular is False or options.domain is not None or options.digits:
        raise ValueError("primes and programs go with none of modular=False, domain and digits")
    if options.primes and not (has_reductions(field) or field.characteristic() in options.primes):
        raise ValueError(f"primes needs a ring over QQ or a number field, not over {field}")
    return replace(options, modular=True)


def attempts(problem: Problem, solve: Callable[[Problem], Result]) -> Result:
    failures: Counter[type] = Counter()
    while True:
        problem.prober.outliers.clear()
        problem.report.steps.clear()
        try:
            return solve(problem)
        except RunError:
            raise
        except (InterpolationError, ShapeGrew) as error:
            has_poles = isinstance(error, TooManyPoles)
            if has_poles and problem.prober.doubt_stored_poles(giving_up=False):
                raise _StalePoles from None
            kind = next(kind for kind in _ATTEMPTS if isinstance(error, kind))
            failures[kind] += 1
            problem.failures += 1
            if not isinstance(error, _SPARE_RESULTS):
                problem.ledger.void(problem.failures)
            if failures[kind] == 1 and kind is not ShapeGrew and problem.access.reconsider():
                continue
            if failures[kind] < _ATTEMPTS[kind] or _may_be_chance(problem, error, failures[kind]):
                continue
            if kind in (Unlucky, NoValues):
                raise _diagnosis(problem, error) from None
            if kind is not ShapeGrew:
                raise
            raise InterpolationError(
                "the box keeps giving new keys: its keys must not depend on the point"
            ) from None


def _has_fewer_elements(field: Ring, count: int) -> bool:
    # The complex doubles of Sage 9.5 cannot be asked whether they are finite.
    return bool(field.characteristic() and field.is_finite() and field.order() < count)


def _may_be_chance(problem: Problem, error: Exception, count: int) -> bool:
    """In a small field, one line may fit a fraction of the wrong degrees by accident."""
    small = _has_fewer_elements(problem.target.field, _SMALL_FIELD)
    small = small or (problem.options.prime_bits or 64) < _SMALL_FIELD.bit_length()
    return small and isinstance(error, BoundTooSmall | NotPolynomial) and count < _CHANCES


def _diagnosis(problem: Problem, error: Exception) -> InterpolationError:
    """Add the other likely causes to the message of the last attempt."""
    options = problem.options
    field = problem.target.field
    causes = [str(error)]
    causes += [f"{name} may be too small" for name in _BOUNDS if getattr(options, name)]
    if options.variable_bounds and not options.degree_bound:
        causes.append("degree_bound may be too small")
    choices = [name for name in ("shift", "base_point", "threshold") if getattr(options, name)]
    causes += [f"this {name} may not suit the box" for name in choices]
    if _has_fewer_elements(field, _SUSPECT_ORDER) and not isinstance(error, FieldTooSmall):
        causes.append(f"{field} may be too small: let the box take an extension (modular=None)")
    late = problem.prober.timeouts
    if late:
        causes.append(f"timeout={options.timeout} is too short: {late:,} probes took longer")
    return InterpolationError(". Or ".join(causes))
