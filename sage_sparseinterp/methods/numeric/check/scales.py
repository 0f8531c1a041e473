"""The sizes of the variables at which all terms of a box matter.

Far from the origin of the logarithms, one term rules on each side. So a fraction is a single
monomial in each of several cones, and the scales lie where the cones meet. Each cone, and each term
that a fit has missed, gives a linear condition on their logarithms: that a monomial is 1 there, up
to a factor that all cones share. The conditions are solved by least squares.
"""

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ..fit.noise import CERTAIN
from ..output import Output
from .far import REACH, SLACK, FarProbes, Mismatch

# No scale has a larger logarithm, so that its cube is still a double.
_LARGEST_LOGARITHM = 200
# A cone is looked for at these shares of the reach, until the box has values.
_SHARES = 1, 0.5, 0.25, 0.1
# Directions into the orthants keep this far from the axes, where cones often meet.
_OFF_AXIS = 0.4
# Beside those, there are four random directions for each of at most so many variables, and two.
_MOST_VARIABLES = 6
# The step for the slopes of a cone, and how near to integers those must be. Empirical.
_STEP = 0.3
_NEAR_INTEGER = 0.1
# Cones with equal exponents differ if the logarithms of their coefficients do by this much.
_OTHER_COEFFICIENT = 0.05
# The weight that makes the shared factor free, while the scales stay near 1 where nothing speaks
# for others; and the relative size of a singular value that is zero.
_FREE = 1e4
_SINGULAR = 1e-10


def power_of_two(logs: Array) -> Array:
    """Return scales near these logarithms by which points can be multiplied without rounding."""
    return 2.0 ** np.round(logs.clip(-_LARGEST_LOGARITHM, _LARGEST_LOGARITHM) / np.log(2))


class _Cone(NamedTuple):
    """A point, and the monomial that the box is around it, with its coefficient's logarithm."""

    point: Array
    exponents: Array
    constant: complex

    def model(self, logs: Array, tolerance: float) -> tuple[complex, float]:
        return self.constant + self.exponents @ logs, tolerance

    def is_like(self, other: "_Cone") -> bool:
        close = abs((self.constant - other.constant).real) < _OTHER_COEFFICIENT
        return close and bool((self.exponents == other.exponents).all())


class ScaleSearch:
    def __init__(self, output: Output) -> None:
        self._far_probes = FarProbes(output, output.noise)
        self._variables = output.probes.variables
        self._from_both_sides = output.problem.tuning.seeks_both_walls
        self._conditions: list[Array] = []
        self._cones: list[_Cone] = []

    def survey(self) -> None:
        """Look for cones in the orthants next to the two diagonal ones, and at random."""
        rng = self._far_probes.probes.rng
        size = self._variables
        if size > 1:
            signs = [np.ones(size), *(1 - 2 * np.eye(size))]
        else:
            signs = [np.ones(1)]
        directions = [s * rng.uniform(_OFF_AXIS, 1, size) * side for s in signs for side in (1, -1)]
        directions += list(rng.uniform(-1, 1, (4 * min(size, _MOST_VARIABLES) + 2, size)))
        for index, direction in enumerate(directions):
            near = self._far_probes.phases((len(self._cones), index))
            for share in _SHARES:
                if self._add_cone(near + REACH * share * direction):
                    break
        # Where only the coefficient changes, the wall between two cones must be looked for.
        pairs = [
            (a, b) for a, b in combinations(self._cones, 2) if (a.exponents == b.exponents).all()
        ]
        # A cone's own point may be off by the slack too, and so may its slopes.
        tolerance = CERTAIN * self._far_probes.noise.tolerance() + 3 * SLACK
        pairs = pairs[: size + 1]
        # There may be several walls, and the scales belong halfway between the outer ones.
        if self._from_both_sides:
            pairs += [(b, a) for a, b in pairs]
        for cone, other in pairs:
            model = partial(cone.model, tolerance=tolerance)
            wall = self._far_probes.onset(model, cone.point, other.point)
            if wall:
                self.add(wall, np.zeros(size))

    def _add_cone(self, point: Array) -> bool:
        """Tell whether the box has values near the point."""
        values = []
        for step in (np.zeros(self._variables), *np.eye(self._variables)):
            values.append(self._far_probes.logarithm(point + _STEP * step))
            if values[-1] is None:
                return False
        first, *others = np.array(values)
        slopes = (np.array(others) - first) / _STEP
        exponents = slopes.real.round()
        cone = _Cone(point, exponents, first - exponents @ point)
        is_monomial = np.abs(slopes - exponents).max() < _NEAR_INTEGER
        if is_monomial and not any(map(cone.is_like, self._cones)):
            self._cones.append(cone)
            self._conditions.append(np.array([*exponents, _FREE, -cone.constant.real]))
        return True

    def add(self, mismatch: Mismatch, origin: Array) -> None:
        """Take in a term that was missed at scales with these logarithms."""
        if mismatch.exponents is None:
            return
        exponents = mismatch.exponents.round()
        if exponents.any():
            target = exponents @ (mismatch.point + origin) - np.log(mismatch.size)
            self._conditions.append(np.array([*exponents, 0, target]))

    def scales(self) -> Array:
        if not self._conditions:
            return np.ones(self._variables)
        table = np.array(self._conditions)
        return power_of_two(np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=_SINGULAR)[0][:-1])
