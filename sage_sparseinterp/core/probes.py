"""The probes of one field, kept so that all outputs and all attempts at them share each one."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..aliases import Elements, Indices, Integers, Mask, Point, Scalar, Value
from ..errors import FieldTooSmall, OutOfMemory
from ..kernels.field import grown
from ..probing.channels import Channel
from ..probing.selection import Selection
from ..runtime.limits import free_bytes
from .factor_table import FactorTable
from .terms import Factor, View

# Lines and curves cross in a few points. That matters in short runs, so only those look for it.
REMEMBERED = 2048
# Finished outputs are dropped once they are this share of those kept, since that copies the table.
_DROPPED_SHARE = 0.25
# The table grows by so many rows more than it must, so that single probes seldom make it grow.
_SPARE_ROWS = 64
# A table of more bytes than this is held against the memory before it grows.
_LARGE_TABLE = 2**26


class Probes:
    """Points with their values, numbered by row."""

    def __init__(
        self,
        channel: Channel,
        generator: Scalar,
        faults: Value,
        remembered: int | None = REMEMBERED,
        offset: Integers | None = None,
    ) -> None:
        """Until there are ``remembered`` probes, or always, a point is never probed twice.

        The box gets each point plus ``offset``, a vector of integers. ``faults`` is the run's
        ``Faultless``, which is only carried along for the paths on these probes.
        """
        self._offset = None if offset is None else channel.field.array(offset.tolist())
        self._remembered = remembered
        self.channel = channel
        self.field = channel.field
        self.faults = faults
        self.variables = channel.variables
        #: Curves are probed at the powers of this scalar.
        self.generator = generator
        self.count = 0
        self._points = self.field.zeros((0, channel.variables))
        self._values = self.field.zeros((0, 0))
        #: Once some outputs are dropped: the others, and for each column its place in the table.
        self._selection: Selection | None = None
        self._places: Indices | None = None
        self._finished = set[int]()
        self._rows: dict[Point, int] = {}
        self._rejected: set[int] = set()
        self._factors = FactorTable(self.field)

    @property
    def columns(self) -> int:
        return self._values.shape[1] if self._places is None else len(self._places)

    @property
    def table(self) -> Elements:
        """The values: a row at the place of each column, and at least ``count`` entries in it."""
        return self._values.T

    def places(self, columns: Indices) -> Indices:
        """Return the rows of ``table`` for some columns. A finished one may have none."""
        return columns if self._places is None else self._places[columns]

    def finish(self, columns: Iterable[int]) -> None:
        """Note that these columns will not be read again, so that their values can go."""
        self._finished.update(columns)
        width = self._values.shape[1]
        dropped = len(self._finished) - (self.columns - width)
        if dropped < max(self.channel.retires_from, _DROPPED_SHARE * width) or dropped == width:
            return
        kept = np.setdiff1d(np.arange(self.columns), list(self._finished))
        # A place beyond the table makes any later reading fail.
        places = np.full(self.columns, len(kept))
        places[kept] = np.arange(len(kept))
        self._values = self._values[: self.count].take(self.places(kept), axis=1)
        self._points = self._points[: self.count]
        self._places = places
        self._selection = self.channel.selection(kept)

    @property
    def width(self) -> int:
        return self.channel.width

    def nodes(self, indices: Indices) -> Elements:
        """Return those powers of the generator; they must be distinct."""
        order = self.field.order
        if order and order < 2**31 and indices.max(initial=0) >= order - 1:
            raise FieldTooSmall(self.field.parent)
        return self.field.powers(self.generator, indices)

    def probe(self, points: Elements, stage: str) -> Indices:
        """Return the row of each point, or -1 where the box has no value."""
        self.channel.announce(stage)
        if self._remembered is not None and self.count + len(points) > self._remembered:
            return self._store(points)
        keys = list(map(tuple, points.tolist()))
        fresh = {key: index for index, key in enumerate(keys) if key not in self._rows}
        if fresh:
            self._rows.update(zip(fresh, self._store(points[list(fresh.values())]).tolist()))
        return np.array([self._rows[key] for key in keys])

    def _store(self, points: Elements) -> Indices:
        """Probe all these points, and return their rows; -1 where the box has no value."""
        if self._offset is not None:
            points = self.field.add(points, self._offset)
        self._refuse_beyond_memory(self.count + len(points))
        values, defined = self.channel.probe(points, self._selection)
        start = self.count
        self.count = self.count + len(values)
        if self.count > len(self._points):
            self._points = grown(self._points, (self.count + _SPARE_ROWS, points.shape[1]))
        if self.count > len(self._values):
            self._lengthen_table(values.shape[1])
        if len(values):
            self._points[start : self.count] = points[defined]
            self._values[start : self.count] = values
        if len(values) == len(points):
            return np.arange(start, self.count)
        return np.where(defined, start + np.cumsum(defined) - 1, -1)

    def _lengthen_table(self, width: int) -> None:
        shape = self.count + _SPARE_ROWS, width
        try:
            # The system then moves the pages, and no second copy of a large table is held.
            self._values.resize(shape)
        except ValueError:  # Somebody still has a view of it.
            self._values = grown(self._values, shape)

    def _refuse_beyond_memory(self, count: int) -> None:
        """Raise if the table cannot hold so many probes, beside a copy of it."""
        rows, width = self._values.shape
        needed = (2 * count - self.count) * width * self._values.itemsize
        if count > rows and needed > _LARGE_TABLE and needed > free_bytes():
            raise OutOfMemory(width, f"{count:,} probes take {needed >> 20:,} MB")

    def reject(self, rows: Indices) -> None:
        """Note that the values in these rows are wrong."""
        if len(rows):
            self._rejected.update(rows.tolist())
            self.channel.reject(self._points[rows])

    def rejected(self, rows: Indices) -> Mask:
        return np.array([row in self._rejected for row in rows.tolist()], bool)

    def points(self, rows: Indices) -> Elements:
        points = self._points[rows]
        if self._offset is None:
            return points
        return self.field.sub(points, self._offset)

    def factors_at(self, factors: list[Factor]) -> Elements:
        """Return a row for each probe with the value of each factor."""
        return self._factors.values(factors, self._points[: self.count])

    def read_all(self, views: list[View], rows: Indices) -> Elements:
        """Return a row of values for each view."""
        places = self.places(np.array([view.column for view in views], np.int64))
        values = self._values[rows[:, None], places].T.copy()
        products = [view.factors for view in views]
        if not any(products):
            return values
        inverses = self._factors.inverses(products, self._points[: self.count], rows)
        return self.field.mul(values, inverses)

    def read(self, view: View, rows: Integers) -> Elements:
        """Return a view's values in these rows."""
        place = view.column if self._places is None else self._places[view.column]
        values = self._values[rows, place]
        if not view.factors:
            return values
        inverses = self._factors.inverse(view.factors, self._points[: self.count], rows.ravel())
        return self.field.mul(values, inverses.reshape(rows.shape))
