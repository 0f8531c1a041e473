"""The sizes of the variables at which all terms of a box matter."""

from itertools import combinations

import numpy as np

from ...kernels.field import Array
from .far import REACH, FarProbes, Mismatch

_STEP = 0.3


def power_of_two(logs: Array) -> Array:
    return 2.0 ** np.round(logs.clip(-200, 200) / np.log(2))


class ScaleSearch:
    """Almost everywhere far away, a fraction is one monomial. The scales lie where those meet.

    Each condition says that a monomial is 1 there, perhaps up to a factor that all values share.
    """

    def __init__(self, far_probes: FarProbes) -> None:
        self._far_probes, self._variables = far_probes, far_probes.probes.variables
        self._conditions: list[Array] = []
        self._cones: list[tuple[Array, Array, complex]] = []

    def survey(self) -> None:
        rng, size = self._far_probes.probes.rng, self._variables
        signs = [np.ones(size), *(1 - 2 * np.eye(size))] if size > 1 else [np.ones(1)]
        directions = [sign * rng.uniform(0.4, 1, size) * side for sign in signs for side in (1, -1)]
        directions += list(rng.uniform(-1, 1, (4 * min(size, 6) + 2, size)))
        for index, direction in enumerate(directions):
            near = self._far_probes.phases((len(self._cones), index))
            any(self._add_cone(near + REACH * share * direction) for share in (1, 0.5, 0.25, 0.1))
        same = [(a, b) for a, b in combinations(self._cones, 2) if (a[1] == b[1]).all()]
        # Where only the coefficient changes, the wall must be looked for.
        for (near, exponents, value), (far, _, _) in same[: size + 1]:
            monomial = lambda logs, e=exponents, c=value - exponents @ near: (
                c + e @ logs,
                self._tolerance,
            )
            if wall := self._far_probes.onset(self._far_probes.against(monomial), near, far):
                self.add(wall, np.zeros(size))

    @property
    def _tolerance(self) -> float:
        return 6 * self._far_probes.noise.tolerance(0) + 3e-3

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
        size = (first - exponents @ point).real
        new = not any(
            (e == exponents).all() and abs((v - e @ at).real - size) < 0.05
            for at, e, v in self._cones
        )
        if new and np.abs(slopes - exponents).max() < 0.1:
            self._cones.append((point, exponents, first))
            self._conditions.append(np.array([*exponents, 1, -size]))
        return True

    def add(self, mismatch: Mismatch, origin: Array) -> None:
        """Take in a term that was missed at scales with these logarithms."""
        if (slopes := mismatch.exponents) is not None and (exponents := slopes.round()).any():
            target = exponents @ (mismatch.point + origin) - np.log(mismatch.size)
            self._conditions.append(np.array([*exponents, 0, target]))

    def logarithms(self) -> Array:
        if not self._conditions:
            return np.zeros(self._variables)
        table = np.array(self._conditions)
        # The shared factor is free, and the scales stay near 1 where nothing speaks for others.
        system = table[:, :-1] * np.append(np.ones(self._variables), 1e4)
        return np.linalg.lstsq(system, table[:, -1], rcond=1e-10)[0][:-1]
