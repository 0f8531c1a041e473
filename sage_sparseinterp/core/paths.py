"""Single lines and curves, on which the box is a fraction in one variable of unknown degrees.

A path keeps its probes, so a fit that fails only adds more, and every output reads the same ones. A
fit counts when it leaves enough values over that chance would hardly explain it. Wrong values show
as roots that its numerator and its denominator share.
"""

from collections.abc import Iterator

import numpy as np

from ..algebra.univariate.cauchy import UnivariateFraction, fit_degrees, fit_fraction, spare_values
from ..aliases import Array, Degrees, Elements, Indices, Integers
from ..errors import Inconsistent
from ..kernels.polynomials import Nodes, quotient
from .probes import Probes
from .terms import View

# The stages whose paths are the first of an output, so that nothing bounds their degrees.
_FIRST = "degrees", "first curve", "axes"
# Probes that are already there are tried in so many, and then in four times as many each time.
_FIRST_COUNT = 16
# From this bound on the degree, the fits may cost far more than the probes. Empirical.
_HUGE_DEGREE = 2**16
# They do from so many probes on.
_MANY_PROBES = 10_000


class Path:
    """A line or a curve with the probes made on it so far, which all outputs share."""

    def __init__(self, probes: Probes, stage: str) -> None:
        self.probes = probes
        self.field = probes.field
        self.stage = stage
        self._faults = probes.faults
        self.rows = np.zeros(0, np.int64)
        self.nodes = self.field.zeros(0)
        self.asked = 0
        self._trees: dict[int, Nodes] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def step(self) -> int:
        """The fewest probes to ask for at once: more on the first paths, which tend to be long."""
        width = self.probes.width
        if width > 1 and self.stage in _FIRST:
            return 2 * width
        return width

    def _locate(self, indices: Indices) -> tuple[Array, Array]:
        """Return the nodes with these numbers, and their points."""
        raise NotImplementedError

    def extend(self, count: int) -> None:
        """Probe until ``count`` nodes have a value."""
        extend_together([self], count)

    def tree(self, count: int) -> Nodes:
        """Return the first nodes. The last ones are kept, and those whose count is a power of 2."""
        if count not in self._trees:
            self._trees = {
                size: tree for size, tree in self._trees.items() if size.bit_count() <= 1
            }
            self._trees[count] = Nodes(self.field, self.nodes[:count])
        return self._trees[count]

    def values(self, view: View, count: int, valuation: int = 0) -> Elements:
        """Return the first values, divided by that power of their nodes."""
        values = self.probes.read(view, self.rows[:count])
        if valuation:
            values = self.field.div(values, self.field.raised(self.nodes[:count], valuation))
        return values

    def counts(self, degree: int, least: int = 0) -> Iterator[tuple[int, int]]:
        """Yield growing numbers of probed nodes, up to what a fraction of this degree can need.

        ``least`` is a guess of that degree from below. Each comes with the number of values that
        must be left over to confirm a fit.
        """
        count = _FIRST_COUNT
        while count < least + 2:
            count *= 4
        while count < len(self):
            yield count, spare_values(self.field, count * count)
            count *= 4
        most = self._faults.most_probes(degree + 1 + spare_values(self.field, (degree + 8) ** 2))
        # A short round of our own box costs a whole pass, so the values at hand are tried first.
        at_hand = self.probes.channel.has_lanes and len(self) > least + 1
        if at_hand:
            count = len(self)
        else:
            count = max(len(self), least + 2, min(self.step, most))
        while True:
            self.extend(count)
            yield count, spare_values(self.field, count * count)
            if count >= most:
                return
            # Each fit starts afresh, so they must become rarer as they become dearer.
            if count < 4 * self.field.leaf:
                step = count // 16
            elif degree >= _HUGE_DEGREE and count >= _MANY_PROBES:
                step = count // 2
            else:
                step = count // 8
            count = min(count + max(step, self.step), most)

    def try_fit(self, values: Elements, spare: int) -> UnivariateFraction | None:
        """Return the fraction that these first values confirm, without the wrong ones."""
        tree = self.tree(len(values))
        fit = fit_fraction(tree, values, spare)
        if fit is None:
            return None
        wrong = ~tree.evaluate(fit.denominator).astype(bool)
        if not self._faults.believes(wrong, unaided=self.stage in _FIRST):
            return None
        if not wrong.any():
            return fit
        self.probes.reject(self.rows[: len(values)][wrong])
        locator = Nodes(self.field, tree.nodes[wrong]).vanishing
        return UnivariateFraction(*(quotient(self.field, side, locator) for side in fit))

    def fit(
        self, view: View, degree: int, valuation: int = 0, least: int = 0
    ) -> UnivariateFraction | None:
        """Return the view over ``z ** valuation``; None if its degrees add up to more than that."""
        for count, spare in self.counts(degree, least):
            fit = self.try_fit(self.values(view, count, valuation), spare)
            if fit:
                return fit
        return None

    def fit_known(self, view: View, degrees: Degrees) -> UnivariateFraction:
        """Return the view, whose degrees are at most these, from the fewest probes."""
        count = sum(degrees) + 1
        self.extend(count)
        if self._faults.possible:
            fit = self.fit(view, sum(degrees))
        else:
            fit = fit_degrees(self.tree(count), self.values(view, count), degrees[1])
        if fit is None or fit.degrees[0] > degrees[0] or fit.degrees[1] > degrees[1]:
            raise Inconsistent
        return fit


def extend_together(paths: list[Path], count: int) -> None:
    """Extend paths of one stage in the same rounds of probes."""
    while short := [path for path in paths if len(path) < count]:
        located = [path._locate(path.asked + np.arange(count - len(path))) for path in short]
        points = np.concatenate([points for _, points in located])
        rows = short[0].probes.probe(points, short[0].stage)
        for path, (nodes, _) in zip(short, located):
            own = rows[: len(nodes)]
            rows = rows[len(nodes) :]
            path.asked += len(nodes)
            path.rows = np.concatenate([path.rows, own[own >= 0]])
            path.nodes = np.concatenate([path.nodes, nodes[own >= 0]])


class Line(Path):
    """The line that is at ``start`` for t = 0 and at ``end`` for t = 1."""

    def __init__(self, probes: Probes, start: Elements, end: Elements, stage: str) -> None:
        super().__init__(probes, stage)
        self.start = start
        self.direction = self.field.sub(end, start)

    def points(self, nodes: Elements) -> Elements:
        return self.field.on_line(self.start, self.direction, nodes)

    def _locate(self, indices: Indices) -> tuple[Elements, Elements]:
        nodes = self.probes.nodes((indices - 1).clip(0))
        nodes[indices == 0] = self.field.zeros(1)
        return nodes, self.points(nodes)


class Curve(Path):
    """The curve ``z -> start * z ** weights``."""

    def __init__(self, probes: Probes, start: Elements, weights: Integers, stage: str) -> None:
        super().__init__(probes, stage)
        self.start = start
        self.weights = weights

    def _locate(self, indices: Indices) -> tuple[Elements, Elements]:
        nodes = self.probes.nodes(indices)
        return nodes, self.field.on_curve(self.start, self.weights, nodes)
