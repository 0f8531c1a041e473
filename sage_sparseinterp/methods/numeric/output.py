"""One output of an inexact box, as the algorithms see it."""

from functools import partial

import numpy as np

from ...aliases import Array, Scalar
from ...core.problem import Problem
from ...errors import InterpolationError
from ...probing.floats import FloatProbes
from .fit.equations import Data
from .fit.noise import Noise
from .fit.precise import MOST_BITS, from_ball

DOUBLE_BITS = 53
# Dense fits work closer to rounding than sparse ones: their floor is so many units in the last
# place. Empirical.
_DENSE_FLOOR = 16


class Output:
    """The values of one output among the probes at one set of scales, and their noise."""

    def __init__(self, problem: Problem, probes: FloatProbes, index: int) -> None:
        self.problem = problem
        self.probes = probes
        self.index = index
        self.options = problem.options
        self.is_precise = False
        floor = probes.numbers.floor
        self.noise = Noise(self.options.noise, floor, self.options.error_rate, probes.is_complex)

    def for_dense_fits(self, *, precise: bool) -> "Output":
        """Return this output with a finer floor; with ``precise``, in all the ring's bits."""
        other = Output(self.problem, self.probes, self.index)
        bits = min(self.probes.numbers.bits, MOST_BITS if precise else DOUBLE_BITS)
        other.noise = self.noise._replace(floor=_DENSE_FLOOR / 2**bits)
        other.is_precise = precise
        return other

    def data(self, rows: Array | slice = slice(None)) -> Data:
        probes = self.probes
        if not self.is_precise:
            return Data(probes.points[rows], probes.values[rows, self.index], self.noise)

        def read(row: int) -> Scalar:
            ball = probes.numbers.ball(probes.scalars[row][self.index])
            return from_ball(ball.parent().zero() if ball.contains_zero() else ball)

        indices = np.arange(len(probes.points))[rows].tolist()
        values = [probes.shared(("value", k, self.index), partial(read, k)) for k in indices]
        return Data(probes.points[rows], np.array(values, object), self.noise)

    def along(self, nodes: Array, points: Array, stage: str) -> tuple[Data, Array]:
        """Probe the points of a path. Return data in its one parameter, whose values there are
        ``nodes``, and the rows of the probes that have a value."""
        rows = self.probes.probe(points, stage)
        usable = rows[rows >= 0]
        values = self.data(usable).values if len(usable) else nodes[:0]
        return Data(nodes[rows >= 0, None], values, self.noise), usable

    def no_fit(self) -> InterpolationError:
        options = self.options
        return InterpolationError(
            "no rational function fits the box: it is not one, or its errors are larger than "
            f"noise={options.noise} or wrong values more frequent than "
            f"error_rate={options.error_rate}, or it needs a higher degree_bound than "
            f"{options.degree_bound or 'the default limit'}, or another domain"
        )
