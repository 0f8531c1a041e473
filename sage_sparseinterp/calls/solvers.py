"""An exact algorithm as a solver: resumed, checked, held to its bounds and multiplied out."""

from collections.abc import Callable

import numpy as np

from ..algebra.forms.sizes import FEW_TERMS, refuse_too_large
from ..algebra.rings import Quotient, power_terms
from ..aliases import Formula, Integers, Value
from ..core.check import check
from ..core.problem import Problem
from ..errors import BoundTooSmall, OutOfMemory
from ..runtime.limits import free_bytes, resident_bytes

Algorithm = Callable[[Problem], list[Quotient]]
# Singular ends the process if it gets no memory. So after each so many results, so many bytes must
# be free.
_RESULTS_A_LOOK = 256
_RESERVE = 2**27


def checked(
    algorithm: Algorithm,
    finish: Callable[..., Value],
    in_form: Callable[[Quotient], Value] | None = None,
) -> Callable[[Problem], list[Formula]]:
    """Return the solver that runs an exact algorithm, checks its quotients and converts them.

    ``finish`` gets the two sides multiplied out, unless ``in_form`` takes the quotient as it is.
    """

    def solve(problem: Problem) -> list[Formula]:
        quotients = algorithm(problem)
        degree = check(problem, quotients)
        target = problem.target
        results: dict[int, Formula] = {}
        distinct = {id(quotient): quotient for quotient in quotients}
        may_be_large = power_terms(target.variables + 1, degree) > FEW_TERMS
        for count, (key, quotient) in enumerate(distinct.items(), 1):
            if count % _RESULTS_A_LOOK == 0 and free_bytes() < _RESERVE:
                size = f"the results take more than {resident_bytes() >> 20:,} MB"
                raise OutOfMemory(len(quotients), size)
            if problem.options.degree_bound or problem.options.variable_bounds:
                problem.options.check_degrees(quotient.degrees, _degrees_in_each(quotient))
            if in_form:
                results[key] = in_form(quotient)
                continue
            if quotient.factors and may_be_large:
                refuse_too_large([(part, power) for part, power in quotient.powers if power > 0])
                refuse_too_large([(part, -power) for part, power in quotient.powers if power < 0])
            sides = target.expand(quotient)
            bound = problem.options.term_bound
            if bound and max(len(target.coefficients(side)) for side in sides) > bound:
                raise BoundTooSmall("term_bound")
            results[key] = finish(*sides, primitive=quotient.primitive)
        factors = {part: None for quotient in distinct.values() for part, _ in quotient.factors}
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


def _degrees_in_each(quotient: Quotient) -> Integers:
    """Return the degree in each variable of the side that has the higher one."""
    highest = np.array([part.exponents.max(axis=0, initial=0) for part, _ in quotient.powers])
    powers = np.array([power for _, power in quotient.powers])
    return np.maximum(powers.clip(0) @ highest, (-powers).clip(0) @ highest)
