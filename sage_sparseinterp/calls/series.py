"""Outputs as Laurent series in one of the variables."""

from ..algebra.rings import Target
from ..algebra.series import Expansion
from ..aliases import Box, Value
from ..options import Options
from .choice import fraction_algorithm
from .frame import checked, resumed, run


def interpolate_series(box: Box, target: Target, options: Options) -> Value:
    assert options.series is not None
    expansion = Expansion(target, *options.series)
    solve = checked(resumed(fraction_algorithm(target, options)), expansion.of_fraction)
    return run(box, target, options, solve, expansion.ring)
