"""A box that is called with the integers of a range only, the smallest first."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain, islice
from math import ceil, floor, inf
from operator import lt
from random import Random
from typing import NamedTuple

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ..algebra.scalars import exact_scalars, is_missing
from ..aliases import Point, Row, Unchecked
from ..errors import NoValues, ShapeGrew
from ..options import UNBOUNDED, domain_pairs
from .access import Access, Evidence
from .prober import Prober
from .rationals import ExactProbe

# The check asks so many points, up to so far beyond those that were fitted.
_SPARE = 4
# A count that has always been zero may be one that starts late, so it is followed this far.
_ZEROS_REACH = 32


class Range(NamedTuple):
    low: int
    high: float

    def first(self, count: int) -> list[int]:
        """Return the integers that are nearest to zero, or all if there are fewer."""
        centre = int(min(max(0, self.low), self.high))
        near = range(max(self.low, centre - count), int(min(self.high, centre + count)) + 1)
        return sorted(near, key=lambda n: (abs(n), -n))[:count]


def integer_ranges(domain: Unchecked, variables: int) -> list[Range]:
    ranges = []
    for low, high in domain_pairs(domain, variables):
        try:
            ends = [float(end) if is_missing(end) else QQ(end) for end in (low, high)]
            ranges.append(Range(ceil(max(ends[0], -UNBOUNDED)), floor(min(ends[1], UNBOUNDED))))
        except (TypeError, ValueError):
            raise TypeError(
                f"over an exact ring a domain has integer ends, not {(low, high)}"
            ) from None
        if ranges[-1].high - ranges[-1].low < 1:
            raise ValueError(f"the domain {(low, high)} holds fewer than two integers")
    return ranges


class IntegerAccess(Access):
    """A point is named by its ranks: for each variable, how many integers come before its own."""

    def __init__(
        self,
        prober: Prober,
        rng: Random,
        ranges: list[Range] | None,
        fractions: Sequence[ExactProbe] = (),
    ) -> None:
        """With no ``ranges``, the box was found to count. It gave the values of ``fractions``."""
        super().__init__(prober, rng)
        if self.options.modular or self.options.algorithm or self.options.error_rate:
            raise ValueError(
                "a box that counts, or has a domain over an exact ring, gets integers only: that "
                "goes with none of modular=True, algorithm and error_rate"
            )
        self._given = ranges is not None
        self.fractions = fractions
        self._ranges = ranges or [Range(1, inf)] * self.target.variables
        most = self.target.field.characteristic() or inf
        #: How many integers each variable may take.
        self.sizes = [min(high - low + 1, most) for low, high in self._ranges]
        #: The values so far, by the ranks of their points.
        self.known: dict[tuple[int, ...], Row] = {}
        #: The access to go on with if small integers lead nowhere.
        self.otherwise: Access | None = None

    def points(self, ranks: Sequence[tuple[int, ...]]) -> list[Point]:
        ring = self.target.base if self.options.modular is False else ZZ
        axes = [r.first(max(column) + 1) for r, column in zip(self._ranges, zip(*ranks))]
        return [tuple(ring(axis[k]) for axis, k in zip(axes, point)) for point in ranks]

    def ask(self, ranks: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
        """Probe these points as far as they are in the domain, and return those with a value."""
        inside = [point for point in dict.fromkeys(ranks) if all(map(lt, point, self.sizes))]
        fresh = [point for point in inside if point not in self.known]
        size = self.prober.shape.size
        for point, row in zip(fresh, self.prober.call(self.points(fresh)) if fresh else ()):
            self.known[point] = None
            with suppress(ZeroDivisionError):
                self.known[point] = row and exact_scalars(row, self.target.field)
        if size < self.prober.shape.size:
            for row in self.known.values():
                if row is not None:
                    row += [self.target.field.zero()] * (self.prober.shape.size - len(row))
            if size:
                raise ShapeGrew
        return [point for point in inside if self.known[point] is not None]

    def spare(self, count: int) -> list[tuple[int, ...]]:
        """Return new points in and just beyond the region that has been probed."""
        used = np.max([(0,) * len(self.sizes), *self.known], axis=0) + 1
        reach = [int(min(n + _SPARE, size)) for n, size in zip(used.tolist(), self.sizes)]
        drawn = (tuple(map(self.rng.randrange, reach)) for _ in range(200 * count))
        return sorted(islice(dict.fromkeys(p for p in drawn if p not in self.known), count))

    def evidence(self, degree: int) -> Evidence:
        used = (np.max([(0,) * len(self.sizes), *self.known], axis=0) + 1).tolist()
        # The user vouches for a domain, so one point goes further into it.
        reach = [2 * n + 8 if self._given else n + _SPARE for n in used]
        for step in range(_ZEROS_REACH):
            corner = tuple(int(min(max(n, step), size)) - 1 for n, size in zip(reach, self.sizes))
            if self._has_started():
                break
            self.ask([corner])
        # If the domain has no point left, the formula has been held against all of it.
        ranks = self.ask([*self.spare(_SPARE), corner]) or self.ask(self.known)
        if not ranks:
            raise NoValues
        rows = [self.known[r] or [] for r in ranks]
        return self.exactly(list(map(ExactProbe, self.points(ranks), rows)))

    def _has_started(self) -> bool:
        """Tell whether no output has always been zero, and some output has changed."""
        columns = [set(column) for column in zip(*filter(None, self.known.values()))]
        return all(map(any, columns)) and any(len(column) > 1 for column in columns)

    def exactly(self, probes: list[ExactProbe]) -> Evidence:
        """Return probes as evidence over the user's own field."""
        channel = self.direct()
        (points, rows) = zip(*probes)
        arrays = (
            channel.field.array(chain(*table)).reshape(len(table), -1) for table in (points, rows)
        )
        return Evidence(channel, next(arrays), next(arrays), list(points))
