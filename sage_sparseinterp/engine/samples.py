"""The probes of one field, kept so that all outputs and all attempts at them share each one."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..boxes.channels import Channel
from ..errors import FieldTooSmall
from ..kernels.field import Array, Field
from .terms import Factor, View

# Lines and curves cross in a few points. That matters in short runs, so only those look for it.
_REMEMBERED = 2048


def grown(array: Array, shape: tuple[int, ...], fill: Any = 0) -> Array:
    """Return ``array``, or a copy with at least this shape and room to spare."""
    if all(have >= need for have, need in zip(array.shape, shape)):
        return array
    room = [have if have >= need else max(need, have * 3 // 2) for have, need in zip(array.shape, shape)]
    result = np.empty(room, array.dtype)
    result.fill(fill)
    result[tuple(map(slice, array.shape))] = array
    return result


class Samples:
    """Points with their values, numbered by row."""

    def __init__(self, channel: Channel, generator: Any) -> None:
        self.channel, self.field, self.prober = channel, channel.field, channel.prober
        #: Curves are probed at the powers of this scalar.
        self.generator = generator
        self.count = 0
        self._points = self.field.zeros((0, channel.variables))
        self._values = self.field.zeros((0, 0))
        self._rows: dict[tuple[Any, ...], int] = {}
        self._divisors: dict[tuple[Factor, int], tuple[Array, int]] = {}

    @property
    def columns(self) -> int:
        return len(self._values)

    def nodes(self, indices: Array) -> Array:
        """Return those powers of the generator; they must be distinct."""
        if self.field.order and indices.max(initial=0) >= self.field.order - 1:
            raise FieldTooSmall(self.field.parent)
        return self.field.powers(self.generator, indices)

    def probe(self, points: Array, stage: str) -> Array:
        """Return the row of each point, or -1 where the box has no value."""
        self.prober.stage = stage
        if self.count + len(points) > _REMEMBERED:
            return self._store(points)
        keys = list(map(tuple, points.tolist()))
        fresh = {key: index for index, key in enumerate(keys) if key not in self._rows}
        if fresh:
            self._rows.update(zip(fresh, self._store(points[list(fresh.values())]).tolist()))
        return np.array([self._rows[key] for key in keys])

    def _store(self, points: Array) -> Array:
        values, defined = self.channel.probe(points)
        start, self.count = self.count, self.count + len(values)
        if len(values):
            self._points = grown(self._points, (self.count, points.shape[1]))
            self._values = grown(self._values, (values.shape[1], self.count))
            self._points[start : self.count] = points[defined]
            self._values[:, start : self.count] = values.T
        return np.where(defined, start + np.cumsum(defined) - 1, -1)

    def points(self, rows: Array) -> Array:
        return self._points[rows]

    def read(self, view: View, rows: Array) -> Array:
        values = self._values[view.column, rows]
        for factor in view.factors:
            values = self.field.mul(values, self._divisor(*factor)[rows])
        return values

    def _divisor(self, factor: Factor, power: int) -> Array:
        """Return ``factor ** -power`` at every point so far."""
        values, known = self._divisors.get((factor, power)) or (self.field.zeros(0), 0)
        if known < self.count:
            values = grown(values, (self.count,))
            fresh = factor.evaluate(self.field, self._points[known : self.count])
            values[known : self.count] = _raised(self.field, fresh, -power)
            self._divisors[factor, power] = values, self.count
        return values


def _raised(field: Field, values: Array, exponent: int) -> Array:
    values = field.inv(values) if exponent < 0 else values
    return values if abs(exponent) == 1 else field.raised(values, abs(exponent))
