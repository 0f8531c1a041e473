"""A box of our own with many equal outputs, of which each needs to be found only once."""

from __future__ import annotations

from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.modular.primes import random_primes
from ..aliases import Elements, Mask, Scalar, Value
from ..boxes.compiled import CompiledBox
from ..kernels.word import WordField

#: Two different outputs agree at so many random points with a chance below (degree / 2^60)^2.
POINTS = 2


class DistinctOutputs(CompiledBox):
    """Gives the first of each set of equal outputs of a box that gives a list."""

    def __init__(self, box: CompiledBox, chosen: list[int], places: list[int]) -> None:
        self._box = box
        self._chosen = chosen
        #: For each output of the whole box, the place of its like in this one.
        self.places = places
        self.ring = box.ring
        self.cost = box.cost

    @classmethod
    def of(cls, box: CompiledBox, rng: Random) -> DistinctOutputs | None:
        """Return the box without its repeats; or None, unless those are most of its outputs."""
        assert box.constants is QQ
        field = WordField(next(random_primes(rng)))
        values, defined = box.evaluate(field, field.random_points(rng, POINTS, box.variables))
        _, chosen, places = np.unique(values, axis=1, return_index=True, return_inverse=True)
        if not defined.all() or 2 * len(chosen) > places.size:
            return None
        # The order of the outputs must not depend on the points.
        order = np.argsort(chosen)
        return cls(box, chosen[order].tolist(), np.argsort(order)[places.ravel()].tolist())

    def __call__(self, *point: Scalar) -> Value:
        values = self._box(*point)
        return None if values is None else [values[k] for k in self._chosen]

    def template(self) -> Value:
        return [1] * len(self._chosen)

    def evaluate(self, field: WordField, points: Elements) -> tuple[Elements, Mask]:
        values, defined = self._box.evaluate(field, points)
        return np.ascontiguousarray(values[:, self._chosen]), defined
