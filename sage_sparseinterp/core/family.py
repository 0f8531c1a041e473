"""A family of curves whose start points form a geometric sequence, and the probes on them.

A monomial's value at the start of curve j is its value at the first start, times the j-th power of
its value at the ratio. So along the family each component is a sum of geometric sequences, one for
each of its terms.
"""

from typing import NamedTuple

import numpy as np

from ..aliases import Elements, Exponents, Indices, Integers
from ..kernels.field import grown
from ..kernels.polynomials import Nodes
from .paths import Curve
from .probes import Probes

# Up to so many ratios their product tree is kept for other outputs; larger ones seldom recur.
_SHARED_RATIOS = 2048


class Candidates(NamedTuple):
    """All the monomials of one weight with their ratios, or the limit that they are beyond."""

    exponents: Exponents | None = None
    ratios: Elements | None = None
    limit: int = 0


class Family:
    """Curve j is ``z -> start * ratio ** j * z ** weights``, probed at a generator's powers."""

    def __init__(
        self, probes: Probes, start: Elements, ratio: Elements, weights: Integers, stage: str
    ) -> None:
        self.probes = probes
        self.field = probes.field
        self.stage = stage
        self.start = start
        self.ratio = ratio
        self.weights = weights
        #: For each curve, the rows of its probes that have a value, and their nodes' numbers.
        self.rows = np.zeros((0, 0), np.int32)
        self.numbers = np.zeros((0, 0), np.int32)
        #: For each curve, how many values it has, and how many nodes have been tried for them.
        self.counts = np.zeros(0, np.int64)
        self._asked = np.zeros(0, np.int64)
        self.candidates: dict[int, Candidates] = {}
        self._trees: dict[bytes, Nodes] = {}

    def origins(self, curves: Indices) -> Elements:
        """Return the points of these curves at z = 1."""
        return self.field.geometric(self.start, self.ratio, curves)

    def monomials(self, exponents: Exponents) -> Exponents:
        """Return two rows: the values of the monomials at the ratio, and at the start."""
        return self.field.monomials(np.stack([self.ratio, self.start]), exponents)

    def tree(self, ratios: Elements) -> Nodes:
        """Return the ratios as nodes. Small outputs often have the same, and share the work."""
        if ratios.dtype == object or len(ratios) > _SHARED_RATIOS:
            return Nodes(self.field, ratios)
        return self._trees.setdefault(ratios.tobytes(), Nodes(self.field, ratios))

    def covered(self, first: int, count: int, limit: int) -> int:
        """Return the first curve from ``first`` with fewer than ``count`` values, or ``limit``."""
        short = np.flatnonzero(self.counts[first:limit] < count)
        if len(short):
            return first + int(short[0])
        return min(limit, max(len(self.counts), first))

    def has_first_nodes(self, counts: Integers) -> bool:
        """Tell whether the first curves have values at so many of their very first nodes."""
        if len(counts) > len(self.counts) or (self.counts[: len(counts)] < counts).any():
            return False
        return bool((self.numbers[np.arange(len(counts)), counts - 1] == counts - 1).all())

    def adopt(self, curve: Curve) -> None:
        """Take the probes of the first curve, which was interpolated on its own."""
        self._reserve(1, len(curve))
        if len(curve) > self.counts[0] and curve.asked == len(curve):
            self.rows[0, : len(curve)] = curve.rows
            self.numbers[0, : len(curve)] = range(len(curve))
            self.counts[0] = self._asked[0] = len(curve)

    def _reserve(self, curves: int, count: int) -> None:
        self.counts = grown(self.counts, (curves,))
        self._asked = grown(self._asked, (curves,))
        self.rows = grown(self.rows, (curves, count))
        self.numbers = grown(self.numbers, (curves, count))

    def rounded_up(self, first: int, counts: Integers, most: int) -> Integers:
        """Add up to ``most`` values on the next curve, to give all workers equal shares.

        Our own boxes fill their last passes with as many curves as it takes.
        """
        width = self.probes.width
        stop = first + len(counts)
        if width == 1:
            return counts
        self._reserve(stop + width, 1)
        missing = (counts - self.counts[first:stop]).clip(0).sum()
        idle = -missing % width
        if not self.probes.channel.has_lanes:
            return np.append(counts, min(self.counts[stop] + idle, most))
        made = self.counts[stop : stop + width]
        # Each further curve is filled up in turn, until the idle lanes are used.
        room = (most - made).clip(0)
        added = np.diff(room.cumsum().clip(max=idle), prepend=0)
        last = added.nonzero()[0].max(initial=-1)
        return np.append(counts, (made + added)[: last + 1])

    def ensure(self, first: int, counts: Integers) -> None:
        """Probe until the curves from ``first`` on have these numbers of values."""
        stop = first + len(counts)
        self._reserve(stop, int(counts.max()))
        origins = self.origins(np.arange(first, stop))
        while (self.counts[first:stop] < counts).any():
            missing = (counts - self.counts[first:stop]).clip(0)
            curves = np.repeat(np.arange(first, stop), missing)
            numbers = self._asked[curves] + _ranks(curves)
            self._asked[first:stop] += missing
            low = numbers.min()
            nodes = self.probes.nodes(np.arange(low, numbers.max() + 1))
            steps = self.field.power_table(nodes, self.weights)
            points = self.field.mul(origins[curves - first], steps[numbers - low])
            rows = self.probes.probe(points, self.stage)
            curves = curves[rows >= 0]
            numbers = numbers[rows >= 0]
            rows = rows[rows >= 0]
            places = self.counts[curves] + _ranks(curves)
            self.rows[curves, places] = rows
            self.numbers[curves, places] = numbers
            self.counts[first:stop] += np.bincount(curves - first, minlength=len(counts))


def _ranks(labels: Indices) -> Indices:
    """Number the entries within each run of equal, sorted labels."""
    return np.arange(len(labels)) - np.searchsorted(labels, labels)
