"""The last stage: fractions with small integer coefficients, from one to four values.

Each value modulo a prime is one linear condition on the coefficients of a fraction in one variable.
There are fewer conditions than coefficients, but a solution in small integers is unlikely to be
chance, and lattice reduction finds it.
"""

import numpy as np
from flint import fmpz_poly

from ....aliases import Array, Elements
from ....kernels.compiled.relations import short_relation
from ....kernels.compiled.trees import Fractions
from ....kernels.word import WordField
from ..structure.lattice_factors import spare_bits

# One wrong node spoils the others, and a run may try thousands of lattices.
_SPARE_BITS = 25
# With more values, a lattice costs more than the probes that it saves. Empirical.
_MOST_VALUES = 4
# The same holds beyond this sum of the degrees.
_MOST_DEGREE = 18
# One value of 61 bits can pay for about so many small coefficients.
_COEFFICIENTS_A_VALUE = 5
# So many lattices in a row may fail before the coefficients are taken to be long.
_PATIENCE = 2000


class Lattices:
    """Tries pairs of degrees for each node, those first that have served lately."""

    def __init__(self, field: WordField, axis: Elements) -> None:
        self._field = field
        self._failures = 0
        self._second = int(axis[1])
        self._powers = field.power_table(axis[:_MOST_VALUES], np.arange(_MOST_DEGREE + 1))
        self._shapes = [
            (top, size - top)
            for size in (0, 2, 4, 6, 8, 11, 14, _MOST_DEGREE)
            for top in dict.fromkeys((size // 2, size - size // 3, size // 3, size))
        ]
        # Most nodes are multiples of a few fractions. These are 1 at the anchor, and filed by their
        # next value.
        self._met: dict[int, tuple[Array, Array]] = {}

    def __call__(self, nodes: Fractions, values: Elements) -> None:
        """Finish the nodes that can be. ``values`` has a row for each value of the variable."""
        keys = self._field.div(values[1], values[0]).tolist() if len(values) > 1 else []
        for node in np.flatnonzero(nodes.open).tolist():
            own = values[:, node]
            fraction = self._met.get(keys[node]) if keys else None
            fraction = fraction or self._search(own)
            if fraction:
                nodes.accept(node, self._field.scale(fraction[0], own[0]), fraction[1].copy())

    def _search(self, values: Elements) -> tuple[Elements, Elements] | None:
        """Return a fraction in small integers through the values, divided by the first."""
        field = self._field
        count = len(values)
        if count > _MOST_VALUES or self._failures > _PATIENCE:
            return None
        powers = self._powers[:count]
        scaled = field.mul(powers.T, field.neg(values)).T
        for top, bottom in self._shapes:
            if not count < top + bottom + 2 <= _COEFFICIENTS_A_VALUE * count + 2:
                continue
            self._failures += 1
            system = np.concatenate([powers[:, : top + 1], scaled[:, : bottom + 1]], axis=1)
            vector, rank = short_relation(np.ascontiguousarray(system), field.p)
            sides = fmpz_poly(vector[: top + 1]), fmpz_poly(vector[top + 1 :])
            if all(sides) and spare_bits(vector, rank, field.p) > _SPARE_BITS:
                self._failures = 0
                self._shapes.remove((top, bottom))
                self._shapes.insert(0, (top, bottom))
                common = sides[0].gcd(sides[1])
                above, below = (side // common for side in sides)
                p = field.p
                scale = pow(int(values[0]), -1, field.p)
                fraction = field.array((above * scale).coeffs()), field.array(below.coeffs())
                divisor = int(below(self._second)) % p
                if divisor:
                    next_value = int(above(self._second)) * scale * pow(divisor, -1, p) % p
                    self._met[next_value] = fraction
                return fraction
        return None
