"""Outputs as Laurent series in one of the variables."""

import logging
from dataclasses import replace

from ..algebra.forms.finishing import SeriesFinisher
from ..algebra.rings import Target
from ..algebra.series import Expansion
from ..aliases import Box, Formula, Value
from ..boxes.compiled import CompiledBox
from ..boxes.shapes import Shape
from ..core.problem import Problem
from ..errors import Overtaken
from ..methods.series import LineRace
from ..options import Options
from ..probing.prober import JobState
from .algorithms import choice_of
from .exact import exact_algorithm
from .frame import run
from .solvers import checked, resumed

_log = logging.getLogger(__name__)


def interpolate_series(box: Box, target: Target, options: Options, job: JobState) -> Value:
    """Return the box's value with a series for each scalar, by lines or from the whole fraction."""
    assert options.series is not None
    expansion = Expansion(target, *options.series)
    refuse_hidden_variable(box, target, expansion.index)
    finisher = SeriesFinisher(expansion.ring, options.form) if options.form else None
    options = replace(options, form=None)
    algorithm = exact_algorithm(choice_of(target, options, polynomial=False), target, options)
    whole = checked(resumed(algorithm), expansion.of_fraction)

    def solve(problem: Problem) -> list[Formula]:
        problem.by_lines = LineRace.suits(problem)
        if not problem.by_lines:
            return whole(problem)
        lines = LineRace(problem, expansion, algorithm)
        problem.prober.before_round.append(lines)
        try:
            return whole(problem)
        except Overtaken:
            if lines.outcome is None:  # a direct method has won
                raise
            _log.debug("the lines have found the series before the whole fraction")
            return [expansion.of_quotients(coefficients) for coefficients in lines.outcome]
        finally:
            problem.prober.before_round.remove(lines)

    def assemble(shape: Shape, results: list[Formula]) -> Value:
        if finisher:
            return shape.build(list(map(finisher, results)), None)
        return shape.build(results, expansion.ring)

    return run(box, target, options, solve, assemble, job=job)


def refuse_hidden_variable(box: Box, target: Target, place: int) -> None:
    """Refuse if one of a text's variables stands for a function of that of the series."""
    function = box.function_of(place) if isinstance(box, CompiledBox) else None
    if function:
        raise ValueError(
            f"a series in {target.names[place]} cannot take {function:.80} for a constant: put its "
            "Taylor polynomial in its place"
        )
