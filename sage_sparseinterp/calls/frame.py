"""The frame around every algorithm: arguments, attempts, the check, the shape and the report."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from math import prod
from operator import gt
from random import Random
from time import perf_counter
from typing import TypeVar

import numpy as np
from sage.misc.prandom import getrandbits

from ..algebra.garbage import uncollected
from ..algebra.numbers import is_numeric
from ..algebra.rings import Quotient, Target, power_terms
from ..algebra.towers import Tower
from ..aliases import Box, Formula, Pair, Ring, Value
from ..boxes.symbolic import as_box, ring_of, takes
from ..core.check import check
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
    TooManyTerms,
    Unlucky,
    plain,
)
from ..options import Options
from ..probing.first_look import access_for
from ..probing.floats import NumericAccess
from ..probing.integers import IntegerAccess
from ..probing.prober import Prober
from ..report import Report

Algorithm = Callable[[Problem], list[Quotient]]
Result = TypeVar("Result")

# An attempt that meets no value, or a new key, ends after a few probes, so more are allowed.
_ATTEMPTS = {NoValues: 32, ShapeGrew: 32, Unlucky: 8, InterpolationError: 1}
_LARGE_DEGREE = 30
_BOUNDS = "degree_bound", "term_bound"


class _StalePoles(RunError):
    """The attempt has failed on poles from the checkpoint, and the box may be up again."""


def tower_of(box: Box, ring: Ring) -> Tower:
    """Over ``QQ(q)[s]`` a box gets just s, unless it asks for q too."""
    if not callable(box):
        raise TypeError(f"box must be callable, not {type(box).__name__}")
    ring = ring_of(box) if ring is None else ring
    shallow, deep = Tower(ring, deep=False), Tower(ring)
    return deep if not takes(box, len(shallow.names)) and takes(box, len(deep.names)) else shallow


def target_of(box: Box, ring: Ring) -> Target:
    return direct_target(tower := tower_of(box, ring)) or tower.flat


def direct_target(tower: Tower) -> Target | None:
    """Return the ring as a target, if it needs no flattening."""
    return Target(tower.ring) if tower.is_single or tower.is_sparse else None


def run(
    box: Box,
    target: Target,
    options: Options,
    solve: Callable[[Problem], list[Formula]],
    parent: Ring,
    polynomial: bool = False,
    look: bool = True,
) -> Value:
    """Call ``solve`` until it succeeds, and shape its results, which lie in ``parent``.

    Without ``look`` there are no trial calls, for a method that has its own rational points.
    """
    started, report = perf_counter(), Report()
    prober = Prober(as_box(box, target, options), target, options, report)

    def attempt() -> list[Formula]:
        rng = Random(prober.plan.seed)
        access = (
            NumericAccess(prober, rng)
            if is_numeric(target.field)
            else access_for(prober, rng, look)
        )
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
        with prober.running(int(getrandbits(64)) if options.seed is None else options.seed):
            try:
                results = attempt()
            except InterpolationError as error:
                stale = not isinstance(error, RunError) and prober.doubt_stored_poles(
                    giving_up=True
                )
                if not (stale or isinstance(error, _StalePoles)):
                    raise
                results = attempt()
        result = prober.shape.build(results, parent)
    except InterpolationError as error:
        if type(error) is InterpolationError:
            raise
        raise plain(error) from None
    report.outliers, report.seconds = list(prober.outliers), perf_counter() - started
    return (result, report) if options.full_output else result


def checked(
    algorithm: Algorithm, finish: Callable[..., Value]
) -> Callable[[Problem], list[Formula]]:
    """Return the solver that runs an exact algorithm, checks its quotients and converts them."""

    def solve(problem: Problem) -> list[Formula]:
        quotients = algorithm(problem)
        return convert(problem, quotients, check(problem, quotients))

    @uncollected()
    def convert(problem: Problem, quotients: list[Quotient], degree: int) -> list[Formula]:
        target, results = problem.target, {}
        distinct = {id(quotient): quotient for quotient in quotients}
        for key, quotient in distinct.items():
            if degree >= _LARGE_DEGREE:
                _check_expansion(problem, quotient)
            sides = target.expand(quotient)
            _check_bounds(target, problem.options, quotient, sides)
            results[key] = finish(*sides, quotient.primitive)
        factors = {part: None for quotient in distinct.values() for part, _ in quotient.powers[2:]}
        ordered = sorted(factors, key=lambda part: (part.degree, len(part.exponents)))
        problem.report.factors = [target.factor(part) for part in ordered]
        return [results[id(quotient)] for quotient in quotients]

    return solve


def resumed(algorithm: Algorithm) -> Algorithm:
    """Return the algorithm, skipped if the checkpoint holds all the outputs in lowest terms."""

    def run_unless_finished(problem: Problem) -> list[Quotient]:
        finished = problem.finished_outputs()
        if finished and len(finished) == problem.outputs:
            return list(finished.values())
        quotients = algorithm(problem)
        for output, quotient in enumerate(quotients):
            problem.ledger.keep_formula(output, quotient)
        return quotients

    return run_unless_finished


def _check_expansion(problem: Problem, quotient: Quotient) -> None:
    """Refuse to multiply out a high power of a factor, which is found at once."""
    if (
        max(quotient.degrees) < _LARGE_DEGREE
        or problem.options.max_probes
        or problem.options.term_bound
    ):
        return
    for sign, degree in zip((1, -1), quotient.degrees):
        parts = [(part.exponents, abs(k)) for part, k in quotient.powers if k * sign > 0]
        terms = prod(power_terms(len(exponents), k) for exponents, k in parts)
        if terms > TooManyTerms.LIMIT:
            box = prod(
                (sum(k * np.ptp(e, axis=0).astype(float) for e, k in parts) + np.ones(1)).tolist()
            )
            free = problem.target.variables + any(np.ptp(e.sum(axis=1)) for e, _ in parts)
            if (terms := min(terms, box, power_terms(free, degree))) > TooManyTerms.LIMIT:
                raise TooManyTerms(terms)


def _check_bounds(target: Target, options: Options, quotient: Quotient, sides: Pair) -> None:
    if options.degree_bound and any(map(gt, quotient.degrees, options.degree_bound)):
        raise BoundTooSmall("degree_bound")
    if (
        options.term_bound
        and max(len(target.terms(side).coefficients) for side in sides) > options.term_bound
    ):
        raise BoundTooSmall("term_bound")


def attempts(problem: Problem, solve: Callable[[Problem], Result]) -> Result:
    failures: Counter[type] = Counter()
    while True:
        problem.prober.outliers.clear()
        try:
            return solve(problem)
        except RunError:
            raise
        except (InterpolationError, ShapeGrew) as error:
            if isinstance(error, TooManyPoles) and problem.prober.doubt_stored_poles(
                giving_up=False
            ):
                raise _StalePoles from None
            kind = next(kind for kind in _ATTEMPTS if isinstance(error, kind))
            failures[kind] += 1
            problem.failures += 1
            if not isinstance(
                error, NoValues | TooManyPoles | ShapeGrew | BoundTooSmall | NotPolynomial
            ):
                problem.ledger.void(problem.failures)
            if failures[kind] == 1 and kind is not ShapeGrew and problem.access.reconsider():
                continue
            if failures[kind] < _ATTEMPTS[kind]:
                continue
            if kind in (Unlucky, NoValues):
                raise _diagnosis(problem, error) from None
            if kind is not ShapeGrew:
                raise
            raise InterpolationError(
                "the box keeps giving new keys: its keys must not depend on the point"
            ) from None


def _diagnosis(problem: Problem, error: Exception) -> InterpolationError:
    """Add the other likely causes to the message of the last attempt."""
    options, field = problem.options, problem.target.field
    causes = [str(error)]
    causes += [f"{name} may be too small" for name in _BOUNDS if getattr(options, name)]
    if (
        field.characteristic()
        and field.is_finite()
        and field.order() < 2**20
        and not isinstance(error, FieldTooSmall)
    ):
        causes.append(f"{field} may be too small: let the box take an extension (modular=None)")
    if problem.prober.timeouts:
        causes.append(
            f"timeout={options.timeout} is too short: {problem.prober.timeouts:,} probes took "
            "longer"
        )
    return InterpolationError(". Or ".join(causes))
