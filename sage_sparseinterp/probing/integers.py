"""A box that is called with the integers of a range only, the smallest first."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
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
from ..errors import NoValues, ShapeGrew, tolerantly
from ..options import UNBOUNDED, domain_pairs
from .access import Access, Evidence
from .prober import Prober
from .rationals import ExactProbe

# The check asks so many points, up to so far beyond those that were fitted.
_SPARE = 4
# A count that has always been zero may be one that starts late, so it is followed this far.
_ZEROS_REACH = 32


# A count is followed in short steps up to the first of these, and no further than the second.
_STEPWISE_REACH = 24
_FAR_REACH = 3000
# It is followed until a call takes the first of these seconds, and boldly below the second.
_DEAR_SECONDS = 0.02
_CHEAP_SECONDS = 0.0005


#: The likeliest cause if a count fits no formula, with its remedy.
PERIOD = (
    "it has a period, as n // 12 and the lattice points of a rational polytope do: then "
    "interpolate box(period*n + r) for each r"
)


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
        self._far: list[ExactProbe] = []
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
        points = self.points(fresh) if fresh else []
        self._note(points)
        rows = self.prober.call(points) if fresh else []
        for point, row in zip(fresh, rows):
            self.known[point] = None
            with suppress(ZeroDivisionError):
                self.known[point] = self._exact(row)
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
        probes = list(map(ExactProbe, self.points(ranks), rows))
        if self.prober.tuning.follows_counts and not self._far:
            self._far = list(self._followed(max(corner) + 1))
        return self.exactly(probes + self._far)

    def _followed(self, start: int) -> Iterator[ExactProbe]:
        """Yield values further and further out, for as long as the box is quick and has any.

        A count with a period of n looks like a polynomial up to n. Only the clock can tell how far
        a box may be followed.
        """
        report = self.prober.report
        rank = start
        while rank <= min(_FAR_REACH, max(self.sizes) - 1):
            if report.probes >= (self.options.max_probes or inf):
                return
            ranks = tuple(int(min(rank + k, size - 1)) for k, size in enumerate(self.sizes))
            (point,) = self.points([ranks])
            before = report.box_seconds
            # A table or a recursion may well end out here.
            row = tolerantly(partial(self._trial, point))
            if row is None:
                return
            self._note([point])
            yield ExactProbe(point, row)
            seconds = report.box_seconds - before
            if seconds > _DEAR_SECONDS:
                return
            is_bold = seconds < _CHEAP_SECONDS and rank >= _STEPWISE_REACH
            rank += rank // 2 if is_bold else 1 + rank // 8

    def _trial(self, point: Point) -> Row:
        return self._exact(self.prober.shape.flatten(self.prober.trial(point), may_grow=False))

    def _exact(self, row: Row) -> Row:
        return None if row is None else exact_scalars(row, self.target.field)

    def _note(self, points: list[Point]) -> None:
        """Let the report say which integers the box has had."""
        report = self.prober.report
        for point in points:
            ranges = report.integers or [(int(x), int(x)) for x in point]
            pairs = zip(ranges, map(int, point))
            report.integers = [(min(low, x), max(high, x)) for (low, high), x in pairs]

    def _has_started(self) -> bool:
        """Tell whether no output has always been zero, and some output has changed."""
        columns = [set(column) for column in zip(*filter(None, self.known.values()))]
        return all(map(any, columns)) and any(len(column) > 1 for column in columns)

    def exactly(self, probes: list[ExactProbe]) -> Evidence:
        """Return probes as evidence over the user's own field."""
        channel = self.direct()
        points, rows = zip(*probes)
        arrays = (
            channel.field.array(chain(*table)).reshape(len(table), -1) for table in (points, rows)
        )
        return Evidence(channel, next(arrays), next(arrays), list(points))
