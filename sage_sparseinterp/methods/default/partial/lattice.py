"""The last stage: fractions with small integer coefficients, from one to four values."""

import numpy as np
from flint import fmpz_poly

from ....kernels.compiled.trees import Fractions
from ....kernels.field import Array
from ....kernels.word import WordField
from ..structure.lattice_factors import shortest_solution

# One wrong node spoils the others, and a run may try thousands of lattices.
_SPARE_BITS = 25
_MOST_VALUES, _MOST_DEGREE = 4, 18
# So many lattices in a row may fail before the coefficients are taken to be long.
_PATIENCE = 2000


class Lattices:
    """Tries pairs of degrees for each node, those first that have served lately."""

    def __init__(self, field: WordField, axis: Array) -> None:
        self._field, self._failures = field, 0
        self._powers = field.power_table(axis[:_MOST_VALUES], np.arange(_MOST_DEGREE + 1))
        self._shapes = [
            (top, size - top)
            for size in (0, 2, 4, 6, 8, 11, 14, _MOST_DEGREE)
            for top in dict.fromkeys((size // 2, size - size // 3, size // 3, size))
        ]
        # Most nodes are multiples of a few fractions. These are 1 at the anchor, and filed by their
        # next value.
        self._met: dict[int, tuple[Array, Array]] = {}

    def __call__(self, nodes: Fractions, values: Array) -> None:
        """Finish what nodes can be finished; ``values`` has a row for each value of the
        variable."""
        keys = self._field.div(values[1], values[0]).tolist() if len(values) > 1 else None
        for node in np.flatnonzero(nodes.open).tolist():
            own = values[:, node]
            fraction = (keys and self._met.get(keys[node])) or self._search(own)
            if fraction:
                nodes.accept(node, self._field.scale(fraction[0], own[0]), fraction[1].copy())

    def _search(self, values: Array) -> tuple[Array, Array] | None:
        field, count = self._field, len(values)
        if count > _MOST_VALUES or self._failures > _PATIENCE:
            return None
        powers = self._powers[:count]
        rows = list(zip(powers.tolist(), field.mul(powers.T, field.neg(values)).T.tolist()))
        for top, bottom in self._shapes:
            if not count < top + bottom + 2 <= 5 * count + 2:
                continue
            self._failures += 1
            vector, spare_bits = shortest_solution(
                [a[: top + 1] + b[: bottom + 1] for a, b in rows], field.p, 0.75
            )
            sides = fmpz_poly(vector[: top + 1]), fmpz_poly(vector[top + 1 :])
            if spare_bits > _SPARE_BITS and all(sides):
                self._failures = 0
                self._shapes.remove((top, bottom))
                self._shapes.insert(0, (top, bottom))
                above, below = (field.array((s // sides[0].gcd(sides[1])).coeffs()) for s in sides)
                above = field.div(above, values[:1])
                a, b = (field.dots(self._powers[1:2, : len(s)], s[None])[0] for s in (above, below))
                self._met[int(field.div(a, b)[0])] = above, below
                return above, below
        return None
