"""One output followed along a family of curves, until each of its components is known.

Each curve gives one value of every open component. A component with t possible terms is finished
after t curves, by a transposed Vandermonde solve. From then on its values are predicted, so it
leaves the curves' systems, and each later curve takes one probe less.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..aliases import Elements, Exponents, Scalar
from ..errors import Inconsistent
from ..kernels.field import Field, grown
from ..kernels.polynomials import Nodes
from ..kernels.recurrence import NEVER
from .curves import CurveSolver, Layout
from .family import Family
from .terms import DENOMINATOR, Terms, View

# One probe in this many is spent on testing that the curves are solved rightly.
_AUDIT_INTERVAL = 256


class Progression(NamedTuple):
    """Terms along a family: on curve j their sum is that of ``amplitudes * ratios ** j``."""

    ratios: Elements
    amplitudes: Elements

    @classmethod
    def of(cls, terms: Terms, family: Family) -> Progression:
        ratios, starts = family.monomials(terms.exponents)
        return cls(ratios, family.field.mul(starts, terms.coefficients))

    def values(self, field: Field, start: int, stop: int) -> Elements:
        """Return the sums on the curves from ``start`` to ``stop``."""
        amplitudes = field.mul(self.amplitudes, field.raised(self.ratios, start))
        return Nodes(field, self.ratios).power_sums(amplitudes, stop - start)


@dataclass(eq=False)
class Component:
    """The terms of one side that go with one power of z."""

    side: int
    power: int
    #: The terms that were known before the sweep.
    given: Progression | None = None
    #: The ratios that its other terms may have, once they are listed; and their exponents.
    ratios: Elements | None = None
    exponents: Exponents | None = None
    #: The amplitude of each ratio, once the component is finished.
    amplitudes: Elements | None = None
    #: The number of curves on which its value is in the sweep's table.
    filled: int = 0

    @property
    def deadline(self) -> int:
        """The number of curves that is certain to be enough."""
        return NEVER if self.ratios is None else len(self.ratios)

    def terms(self, family: Family) -> Terms:
        assert self.exponents is not None and self.amplitudes is not None
        starts = family.field.monomials(family.start[None], self.exponents)[0]
        return Terms(self.exponents, family.field.div(self.amplitudes, starts))


class Scale(Protocol):
    """Gives the denominator's value at a point, at a price in probes."""

    def is_free(self, point: Elements) -> bool: ...

    def __call__(self, point: Elements) -> Scalar: ...


class Sweep:
    """Finds the amplitudes of components whose ratios are listed.

    A curve gives the components only up to a common scale. Any finished component fixes it, and
    until there is one, ``scale`` does.
    """

    def __init__(
        self, family: Family, view: View, components: list[Component], scale: Scale | None = None
    ) -> None:
        self.family = family
        self.view = view
        self.field = family.field
        self._scale = scale
        self._channel = family.probes.channel
        self._faults = family.probes.faults
        self.components = sorted(components, key=lambda c: (c.side, c.power))
        self._powers = np.array([component.power for component in self.components])
        self._below = np.array([component.side == DENOMINATOR for component in self.components])
        #: The number of curves that are solved.
        self.curves = 0
        self._series = self.field.zeros((len(components), 8))
        #: The components that are not finished.
        self.open = list(self.components)
        self._places = {component: index for index, component in enumerate(self.components)}
        self._solver: CurveSolver | None = None
        self._unaudited = 0
        self._audit = NEVER

    @property
    def scaled(self) -> bool:
        """Whether some component is finished, and so fixes the scale of the curves."""
        return len(self.open) < len(self.components)

    def run(self) -> None:
        while not self.catch_up():
            self.ask()

    def catch_up(self) -> bool:
        """Use the probes that are already there, and tell whether all is finished."""
        while True:
            self._advance()
            if not self.open:
                return True
            first = self.curves
            deadlines = [component.deadline for component in self.open]
            near = (deadline for deadline in deadlines if deadline < NEVER)
            limit = min(max(2 * first + 8, *near, 0), max(deadlines))
            if not self.scaled:
                assert self._scale is not None
                is_free = self._scale.is_free(self._origin(first))
                limit = first + 1 if is_free else first
            stop = self.family.covered(first, self._unknowns, limit)
            if stop > first:
                self._solve(first, stop)
            elif not self._race():
                return False

    def _race(self) -> bool:
        """Try to finish components before their deadlines, and tell whether any did."""
        return False

    def ask(self) -> None:
        """Probe the next curves: all that are certain to be needed, and perhaps a few more."""
        first = self.curves
        size = self._unknowns
        if not self.scaled:
            assert self._scale is not None
            self._scale(self._origin(first))
            self.family.ensure(first, np.array([size]))
            return
        deadlines = np.sort([component.deadline for component in self.open])
        curves = np.arange(first, min(first + self._stride(size), deadlines[-1]))
        counts = size - np.searchsorted(deadlines, curves, side="right")
        if deadlines[-1] < NEVER:
            self._channel.announce(self.family.stage, int(deadlines.sum()) - first * size)
        self._unaudited += int(counts.sum())
        if self._unaudited >= _AUDIT_INTERVAL and deadlines[-1] == NEVER:
            self._unaudited = 0
            self._audit = first
            counts[0] += 1
        next_count = int((deadlines > curves[-1] + 1).sum())
        self.family.ensure(first, self.family.rounded_up(first, counts, next_count))

    def _stride(self, size: int) -> int:
        """Return how many curves to ask for at once."""
        return 2**31

    def _origin(self, curve: int) -> Elements:
        return self.family.origins(np.array([curve]))[0]

    @property
    def _unknowns(self) -> int:
        """The probes that a curve takes. With no scale yet, one component is set to 1."""
        return len(self.open) if self.scaled else len(self.open) - 1

    def _current_solver(self) -> CurveSolver:
        if self._solver is None:
            unknown = np.zeros(len(self.components), bool)
            unknown[[self._places[component] for component in self.open[: self._unknowns]]] = True
            layout = Layout(self._powers, self._below, unknown)
            self._solver = self._faults.solver(self.family, self.view, layout)
        return self._solver

    def _solve(self, first: int, stop: int) -> None:
        """Work out the open components on these curves, which have their probes."""
        field = self.field
        solver = self._current_solver()
        self._series = grown(self._series, (len(self.components), stop))
        for component, row in zip(self.components, self._series):
            if component.amplitudes is not None and component.filled < stop:
                self._predict(component, row)
        block = self._series[:, first:stop].T.copy()
        if not self.scaled:
            block[:, -1] = field.full(1, field.one)
        solver.solve(first, block)
        if first == self._audit:
            solver.audit(first, block[0])
        if not self.scaled:
            assert self._scale is not None
            total = field.dots(block[:, self._below], field.full((1, self._below.sum()), field.one))
            if not total.any():
                raise Inconsistent
            block = field.div(field.scale(block, self._scale(self._origin(first))), total[0])
        self._series[:, first:stop] = block.T
        self.curves = stop

    def _predict(self, component: Component, row: Elements) -> None:
        """Fill in the values of a finished component on the curves to come."""
        assert component.ratios is not None and component.amplitudes is not None
        start = max(component.filled, self.curves)
        stop = len(row)
        values = Progression(component.ratios, component.amplitudes).values(self.field, start, stop)
        if component.given:
            values = self.field.add(values, component.given.values(self.field, start, stop))
        row[start:] = values
        component.filled = stop

    def _sequence(self, component: Component, count: int) -> Elements:
        """Return the first values of a component, without the terms that were given."""
        values = self._series[self._places[component], :count]
        given = component.given
        if given:
            return self.field.sub(values, given.values(self.field, 0, count))
        return values

    def _advance(self) -> None:
        """Finish the components that the curves so far determine."""
        for component in [c for c in self.open if c.deadline <= self.curves]:
            self._finish(component)

    def _finish(self, component: Component) -> None:
        """Solve for the amplitudes of a component that has a value for each of its ratios."""
        assert component.ratios is not None
        component.amplitudes = component.ratios
        if len(component.ratios):
            nodes = self.family.tree(component.ratios)
            if np.count_nonzero(nodes.weights) < len(component.ratios):
                raise Inconsistent
            sequence = self._sequence(component, len(component.ratios))
            component.amplitudes = nodes.amplitudes(sequence)
        self.open.remove(component)
        self._solver = None
