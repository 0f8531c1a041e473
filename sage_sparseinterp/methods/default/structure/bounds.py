"""What is known of the exponents of a fraction: a polytope around those of each side.

Each curve shows the least and the greatest weight of a side's terms in one direction. These ranges
cut out a polytope that holds the Newton polytope. Its lattice points of one weight are the
candidates for a component, and when they are few, one value for each beats Berlekamp-Massey's two
for each term.
"""

import numpy as np

from ....aliases import Degrees, Exponents, Integers, Mask
from ....kernels.compiled.lattice_points import Polytope

Direction = tuple[int, ...]


class Bounds:
    """Ranges of the weights of each side's terms, in some directions."""

    def __init__(self, variables: int, degrees: Degrees) -> None:
        self.variables = variables
        self.degrees = degrees
        # The variables' own ranges come first, as ``Polytope`` expects.
        self._boxes = [np.tile([0, degree], (variables, 1)) for degree in degrees]
        self._cuts: list[dict[Direction, tuple[int, int]]] = [
            {(1,) * variables: (0, degree)} for degree in degrees
        ]
        self._polytopes: dict[tuple[int, bytes], Polytope] = {}
        #: The answers of ``candidates`` for the present bounds, each with its limit.
        self._listed: dict[tuple[int, bytes, int], tuple[Exponents | None, int]] = {}
        self._plain = True

    def are_plain(self, weights: Integers) -> bool:
        """Tell whether the weights are the total degree, and nothing else is known."""
        return self._plain and set(weights.tolist()) in ({1}, {-1})

    def extent(self, side: int, direction: Integers) -> tuple[int, int]:
        """Return bounds on the weight of a side's terms in a direction."""
        ends = direction[:, None] * self._boxes[side]
        degree = self.degrees[side]
        low = max(int(ends.min(axis=1).sum()), degree * min(int(direction.min()), 0))
        high = min(int(ends.max(axis=1).sum()), degree * max(int(direction.max()), 0))
        known = self._cuts[side].get(tuple(direction.tolist()), (low, high))
        return max(low, known[0]), min(high, known[1])

    def narrow(self, side: int, direction: Integers, low: int, high: int) -> None:
        """Note that the weights of a side's terms in a direction lie in this range."""
        self._plain = False
        known = self.extent(side, direction)
        extent = max(low, known[0]), min(high, known[1])
        is_one_variable = np.abs(direction).sum() == direction.sum() == 1
        if is_one_variable:
            self._boxes[side][direction.argmax()] = extent
        elif extent != known:
            self._cuts[side][tuple(direction.tolist())] = extent
        self._forget()

    def set_least_degree(self, side: int, least: int) -> None:
        self._cuts[side][(1,) * self.variables] = least, self.degrees[side]
        self._forget()

    def narrow_variables(self, side: int, lows: Integers, highs: Integers) -> None:
        """Note that the exponents of a side lie in these ranges."""
        self._plain = False
        box = self._boxes[side]
        box[:, 0] = np.maximum(box[:, 0], lows)
        box[:, 1] = np.minimum(box[:, 1], highs)
        self._forget()

    def allow(self, side: int, exponents: Exponents) -> Mask:
        """Tell for each row whether it may be the exponents of a term."""
        directions, ranges = self._constraints(side)
        weights = exponents @ directions.T
        return np.asarray(((ranges[:, 0] <= weights) & (weights <= ranges[:, 1])).all(axis=1))

    def candidates(self, side: int, weights: Integers, weight: int, limit: int) -> Exponents | None:
        """Return the possible exponents of one weight, unless they are more than ``limit``."""
        key = side, weights.tobytes()
        found, tried = self._listed.get((*key, weight), (None, -1))
        if tried == limit or (found is None and tried > limit):
            return found
        if found is not None and (tried < limit or len(found) > limit):
            return found if len(found) <= limit else None
        if key not in self._polytopes:
            directions, ranges = self._constraints(side)
            directions = np.concatenate([directions, weights[None]])
            self._polytopes[key] = Polytope(directions, np.concatenate([ranges, ranges[:1]]))
        found = self._polytopes[key].slice(weight, limit)
        self._listed[*key, weight] = found, limit
        return found

    def _forget(self) -> None:
        self._polytopes.clear()
        self._listed.clear()

    def _constraints(self, side: int) -> tuple[Integers, Integers]:
        cuts = self._cuts[side]
        directions = np.concatenate([np.eye(self.variables, dtype=np.int64), list(cuts)])
        return directions, np.concatenate([self._boxes[side], list(cuts.values())])
