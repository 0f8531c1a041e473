"""An exact algorithm as a solver: resumed, checked, held to its bounds and multiplied out."""

from collections.abc import Callable
from math import prod
from operator import gt

import numpy as np

from ..algebra.rings import Quotient, Target, power_terms
from ..aliases import Formula, Pair, Value
from ..core.check import check
from ..core.problem import Problem
from ..errors import BoundTooSmall, TooManyTerms
from ..options import Options

Algorithm = Callable[[Problem], list[Quotient]]
_LARGE_DEGREE = 30


def checked(
    algorithm: Algorithm, finish: Callable[..., Value]
) -> Callable[[Problem], list[Formula]]:
    """Return the solver that runs an exact algorithm, checks its quotients and converts them."""

    def solve(problem: Problem) -> list[Formula]:
        quotients = algorithm(problem)
        return convert(problem, quotients, check(problem, quotients))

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
        and max(len(target.coefficients(side)) for side in sides) > options.term_bound
    ):
        raise BoundTooSmall("term_bound")
