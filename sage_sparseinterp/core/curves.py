"""The small linear system on each curve, which gives the values of the unknown components.

On a curve the fraction is N(z)/D(z), and each coefficient is the value of one component. The nodes
are the powers of a generator. So the numerator's unknown terms are geometric sequences along them,
and a polynomial with their ratios as roots annihilates them. That leaves a small system for the
denominator alone, and then a Vandermonde system for the numerator.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..aliases import Elements, Integers, Mask
from ..errors import FieldTooSmall, Inconsistent
from ..kernels.polynomials import Nodes
from .family import Family
from .terms import View

# The most entries that the systems of one step may have together.
_WORKSPACE = 2**20
# A system that is still singular with this many more probes is given up.
_EXTRA_PROBES = 4


class Layout(NamedTuple):
    """The coefficients on a curve: those of the numerator first, by rising power on each side."""

    powers: Integers
    below: Mask
    unknown: Mask


class CurveSolver:
    """Solves N(z) = f(z) D(z) for some coefficients of N and D, given the others."""

    def __init__(self, family: Family, view: View, layout: Layout) -> None:
        self.family = family
        self.view = view
        self.field = family.field
        self._probes = family.probes
        self._powers, self._below, self.unknown = layout
        #: The places of the unknown coefficients of each side, and of the known ones.
        self._top = (self.unknown & ~self._below).nonzero()[0]
        self._bottom = (self.unknown & self._below).nonzero()[0]
        self._known_top = (~self.unknown & ~self._below).nonzero()[0]
        self._known_bottom = (~self.unknown & self._below).nonzero()[0]
        self.size = len(self._top) + len(self._bottom)

    def solve(self, first: int, coefficients: Elements) -> None:
        """Fill in the unknown columns; a row is a curve, from ``first`` on, that has its probes."""
        step = max(_WORKSPACE // (self.size * (len(self._bottom) + 1)), 1)
        for start in range(0, len(coefficients), step):
            block = coefficients[start : start + step]
            solved = self._solve_regular(first + start, block)
            for index in (~solved).nonzero()[0].tolist():
                self._solve_one(first + start + index, block[index])

    def audit(self, curve: int, coefficients: Elements) -> None:
        """Test a solved curve on one more probe, so that a wrong box cannot run for ever."""
        self.family.ensure(curve, np.array([self.size + 1]))
        equation = self._equations(curve, self.size, self.size + 1)
        if self.field.dots(equation, coefficients[None]).any():
            raise Inconsistent

    def _equations(self, curve: int, start: int, stop: int) -> Elements:
        """Return, for those probes of the curve, a row that annihilates its coefficients."""
        family = self.family
        field = self.field
        nodes = self._probes.nodes(family.numbers[curve, start:stop])
        values = self._probes.read(self.view, family.rows[curve, start:stop])
        rows = field.power_table(nodes, self._powers)
        rows[:, self._below] = field.scale_rows(rows[:, self._below], field.neg(values))
        return rows

    def _system(self, equations: Elements, coefficients: Elements) -> Elements:
        """Return the equations as an augmented system in the unknowns."""
        known = self.field.dots(equations[:, ~self.unknown], coefficients[None, ~self.unknown])
        return np.hstack([equations[:, self.unknown], self.field.neg(known)])

    def _solve_one(self, curve: int, coefficients: Elements) -> None:
        """Solve a curve by elimination, since it has a pole or its system is singular."""
        field = self.field
        for count in range(self.size, self.size + _EXTRA_PROBES + 1):
            self.family.ensure(curve, np.array([count]))
            system = self._system(self._equations(curve, 0, count), coefficients)
            solutions, solved = field.solve_systems(system[None])
            if solved[0]:
                coefficients[self.unknown] = solutions[0]
                return
        raise Inconsistent

    @cached_property
    def _table(self) -> Elements:
        """The first nodes (rows) to each power (columns)."""
        return self.field.power_table(self._probes.nodes(np.arange(self.size)), self._powers)

    @cached_property
    def _ratios(self) -> Nodes:
        """The ratios by which the numerator's unknown terms grow along the nodes."""
        order = self.field.order
        powers = self._powers[self._top]
        if order and len(powers) and powers[-1] - powers[0] >= order - 1:
            raise FieldTooSmall(self.field.parent)
        return self.family.tree(self.field.powers(self._probes.generator, powers))

    def _solve_regular(self, first: int, block: Elements) -> Mask:
        """Solve the curves that have values at the very first nodes, and tell which those were."""
        family = self.family
        field = self.field
        table = self._table
        size = self.size
        curves = slice(first, first + len(block))
        values = self._probes.read(self.view, family.rows[curves, :size])
        solved = family.numbers[curves, size - 1] == size - 1
        known_top = self._known_top
        known_bottom = self._known_bottom
        # What the known terms leave of f D - N.
        rest = field.mul(values, field.dots(block[:, known_bottom], table[:, known_bottom]))
        if len(known_top):
            rest = field.sub(rest, field.dots(block[:, known_top], table[:, known_top]))
        if len(self._bottom):
            bottom, regular = self._solve_denominator(values, rest)
            block[:, self._bottom] = bottom
            rest = field.add(rest, field.mul(values, field.dots(bottom, table[:, self._bottom])))
            solved &= regular
        if len(self._top):
            block[:, self._top] = self._solve_numerator(rest[:, : len(self._ratios.nodes)])
        return solved

    def _solve_denominator(self, values: Elements, rest: Elements) -> tuple[Elements, Mask]:
        """Return the denominator's unknown coefficients, and which curves fix them.

        The polynomial with the numerator's ratios as roots, slid along the nodes, removes the
        numerator.
        """
        field = self.field
        annihilator = self._ratios.vanishing
        width = len(annihilator)
        table = self._table[:, self._bottom]
        curves = len(values)
        count = table.shape[1]

        def slid(a: Elements, kernels: Elements) -> Elements:
            windows = sliding_window_view(a, width, axis=1).reshape(-1, width)
            return field.dots(windows, kernels).reshape(curves, count, -1)

        left = field.mul(slid(values, field.mul(table[:width].T, annihilator)), table[:count])
        right = slid(rest, field.neg(annihilator)[None])
        return field.solve_systems(np.concatenate([left, right], axis=2))

    def _solve_numerator(self, sums: Elements) -> Elements:
        if len(sums) == 1:
            return self._ratios.amplitudes(sums[0])[None]
        return self.field.dots(sums, self._ratios.lagrange_basis)
