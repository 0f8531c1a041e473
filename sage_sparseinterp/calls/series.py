"""Outputs as Laurent series in one of the variables."""

from ..algebra.rings import Target
from ..algebra.series import Expansion
from ..aliases import Box, Formula, Value
from ..core.problem import Problem
from ..methods.series import Coefficients, LineRace
from ..options import Options
from .choice import fraction_algorithm
from .frame import run
from .solvers import checked, resumed


def interpolate_series(box: Box, target: Target, options: Options) -> Value:
    assert options.series is not None
    expansion = Expansion(target, *options.series)
    algorithm = fraction_algorithm(target, options)
    whole = checked(resumed(algorithm), expansion.of_fraction)

    def solve(problem: Problem) -> list[Formula]:
        hooks = problem.prober.before_round
        problem.by_lines = LineRace.suits(problem)
        if problem.by_lines:
            problem.prober.before_round = [*hooks, LineRace(problem, expansion, algorithm)]
        try:
            return whole(problem)
        except Coefficients as lines:
            return [expansion.of_quotients(coefficients) for coefficients in lines.found]
        finally:
            problem.prober.before_round = hooks

    return run(box, target, options, solve, expansion.ring)
