"""Light vectors in the kernel of a matrix: sparse fractions modulo x^m - 1.

This is information-set decoding. A walk changes the pivot columns of the echelon form one at a
time. A light vector shows when at most three of its entries lie outside them. The walk ends once a
lighter vector than the best would very likely have shown.
"""

from math import comb
from random import Random

import numpy as np
from sage.arith.misc import primitive_root

from ...aliases import Elements, Integers
from ...kernels.compiled.information_sets import LOOK_EVERY, Walk
from ...kernels.word import WordField

# A first vector that exists is missed with a chance of about exp(-this).
_PATIENCE = 9
# One that is lighter than the best in hand is missed with a chance of about exp(-this).
_POLISH = 3
# A search of so few steps costs less than the probes that follow, and so is always patient.
_SHORT_SEARCH = 200


class Code:
    """The light vectors in the kernel of a matrix with m columns for each side, modulo shifts."""

    def __init__(self, field: WordField, matrix: Elements, terms: int, rng: Random) -> None:
        self._field = field
        self._matrix = matrix
        self._terms = terms
        reduced, pivots = field.echelon(matrix)
        powers = field.powers(int(primitive_root(field.p)), np.arange(field.p - 1))
        self._walk = Walk(reduced, pivots, powers, rng.getrandbits(63) + 1)
        self._rank = len(pivots)
        # The walk starts from no random set, and needs a few steps a column to forget it.
        self._steps = -2 * matrix.shape[1]
        #: The supports that have been seen, and whether each has been handed out.
        self._seen: dict[tuple[int, ...], bool] = {}

    def next_lightest(self, most: int, *, certain: bool) -> Integers | None:
        """Return the columns of the lightest vector not yet returned, if it has at most ``most``.

        It has from 1 to ``terms`` in each half. ``certain`` looks harder before giving up.
        """
        half = self._matrix.shape[1] // 2
        while True:
            waiting = [key for key, used in self._seen.items() if not used and len(key) <= most]
            best = min(waiting, key=len, default=None)
            weight = len(best) - 1 if best else most
            expected = steps_to_find(weight, self._rank, 2 * half)
            is_patient = expected < _SHORT_SEARCH or (certain and not best)
            allowed = int((_PATIENCE if is_patient else _POLISH) * expected) - self._steps
            if weight < 2 or allowed <= 0:
                break
            # Heavier vectors are kept too, in case this one has lost terms by collisions.
            steps, support = self._walk.run(allowed, min(weight + 3, most))
            self._steps += steps
            if support is not None and _key(support, half) not in self._seen:
                vector = self._field.kernel(self._matrix[:, support])[0]
                found = np.array(support)[vector.nonzero()]
                fits = all(0 < side.sum() <= self._terms for side in (found < half, found >= half))
                self._seen.setdefault(_key(found.tolist(), half), not fits)
                self._seen.setdefault(_key(support, half), True)
        if best is None:
            return None
        self._seen[best] = True
        return np.array(best)


def _key(columns: list[int], half: int) -> tuple[int, ...]:
    """Return the least of the shifts of a support: they stand for the same fraction."""
    return min(
        tuple(sorted(c // half * half + (c - shift) % half for c in columns)) for shift in columns
    )


def steps_to_find(weight: int, rank: int, length: int) -> float:
    """Return the mean steps that the walk takes to see some shift of a vector of this weight."""
    count = length - rank

    def share(outside: int) -> float:
        """Return the chance that so many of its entries lie outside the pivot columns."""
        return comb(count, outside) * comb(rank, max(weight - outside, 0)) / comb(length, weight)

    # A visit to three entries outside lasts until a step moves another out or one in.
    visits = sum(share(k) for k in range(1, min(weight, 3) + 1)) * min(weight / rank, 1)
    # A look finds the vector if it is zero in each of the three rows that are compared.
    zero_rows = comb(rank - weight + 3, 3) / comb(rank, 3) if weight > 3 else 1
    looks_in_a_visit = max(rank / weight / LOOK_EVERY, 1e-3)
    seen = looks_in_a_visit * zero_rows / (1 + looks_in_a_visit * zero_rows)
    # Even a vector in plain sight takes a few looks.
    return 2 / (visits * seen * length / 2) + 8 * LOOK_EVERY
