"""The probes of one field, kept so that all outputs and all attempts at them share each one."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import FieldTooSmall
from ..kernels.field import Array, grown
from ..probing.channels import Channel
from .check import decisive_lead
from .factor_table import FactorTable
from .terms import View

# Lines and curves cross in a few points. That matters in short runs, so only those look for it.
_REMEMBERED = 2048


class Samples:
    """Points with their values, numbered by row."""

    def __init__(
        self, channel: Channel, generator: Any, remembered: int | None = _REMEMBERED
    ) -> None:
        """Until there are ``remembered`` probes, or always, a point is never probed twice."""
        self._remembered = remembered
        self.channel, self.field, self.prober = channel, channel.field, channel.prober
        #: Curves are probed at the powers of this scalar.
        self.generator = generator
        self.count = 0
        self._points = self.field.zeros((0, channel.variables))
        self._values = self.field.zeros((0, 0))
        self._rows: dict[tuple[Any, ...], int] = {}
        self._rejected: set[int] = set()
        self._factors = FactorTable(self.field)

    @property
    def columns(self) -> int:
        return len(self._values)

    def nodes(self, indices: Array) -> Array:
        """Return those powers of the generator; they must be distinct."""
        if (
            self.field.order
            and self.field.order < 2**31
            and indices.max(initial=0) >= self.field.order - 1
        ):
            raise FieldTooSmall(self.field.parent)
        return self.field.powers(self.generator, indices)

    def probe(self, points: Array, stage: str) -> Array:
        """Return the row of each point, or -1 where the box has no value."""
        self.prober.stage = stage
        if self._remembered is not None and self.count + len(points) > self._remembered:
            return self._store(points)
        keys = list(map(tuple, points.tolist()))
        fresh = {key: index for index, key in enumerate(keys) if key not in self._rows}
        if fresh:
            self._rows.update(zip(fresh, self._store(points[list(fresh.values())]).tolist()))
        return np.array([self._rows[key] for key in keys])

    def _store(self, points: Array) -> Array:
        values, defined = self.channel.probe(points)
        start, self.count = self.count, self.count + len(values)
        if self.count > len(self._points):
            self._points = grown(self._points, (self.count + 64, points.shape[1]))
            self._values = grown(self._values, (values.shape[1], len(self._points)))
        if len(values):
            self._points[start : self.count] = points[defined]
            self._values[:, start : self.count] = values.T
        if len(values) == len(points):
            return np.arange(start, self.count)
        return np.where(defined, start + np.cumsum(defined) - 1, -1)

    def reject(self, rows: Array) -> None:
        """Note that the values in these rows are wrong."""
        if len(rows):
            self._rejected.update(rows.tolist())
            self.prober.reject(self.channel.arguments(self._points[rows]))

    def rejected(self, rows: Array) -> Array:
        return np.array([row in self._rejected for row in rows.tolist()], bool)

    @property
    def lead(self) -> int:
        """By how many the right values must outnumber the wrong ones on a curve.

        It matters only if wrong values agree with one another, as zeros do, and then the first
        attempt is the one to find out.
        """
        return self.safe_lead if self.prober.failures else 0

    @property
    def safe_lead(self) -> int:
        rate = self.prober.options.error_rate
        return decisive_lead(rate, 14) if rate else 0

    def probes_for(self, unknowns: int) -> int:
        """Return how many probes are plenty for so many unknowns, at the error rate."""
        rate = self.prober.options.error_rate
        return int((unknowns + 4 * min(unknowns, 100) + 4 * self.safe_lead + 40) / (1 - 2 * rate))

    def points(self, rows: Array) -> Array:
        return self._points[rows]

    def read(self, view: View, rows: Array) -> Array:
        values = self._values[view.column, rows]
        if not view.factors:
            return values
        inverses = self._factors.inverse(view.factors, self._points[: self.count], rows.ravel())
        return self.field.mul(values, inverses.reshape(rows.shape))
