"""Sparse fractions from lines through one point, after Cuyt and Lee (2011).

On a line the fraction has one variable, and is found densely. Scaled so that the denominator is 1
at the common point, its coefficients are polynomials in the line's direction. Each of them is thus
a box for any sparse polynomial algorithm, and one line gives a value of them all.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...algebra.univariate.cauchy import UnivariateFraction
from ...aliases import Elements, Pair, Point
from ...core.paths import Line
from ...core.problem import Problem
from ...core.setting import Setting
from ...core.terms import Image, Sides, Terms, View
from ...errors import Inconsistent, RunError
from ...kernels.polynomials import Nodes
from ...probing.access import works
from ...probing.channels import Channel
from .scheme import Scheme


def cuyt_lee(problem: Problem, channel: Channel, scheme: Scheme) -> list[Image]:
    """Interpolate the homogeneous parts of numerator and denominator by a polynomial algorithm.

    On the line ``shift + z * x`` the box is a fraction in z, whose denominator is scaled to have
    the constant term 1. If the box has a value at the origin there is no shift, and the coefficient
    of z^k is the part of degree k at x (section 2.1). Otherwise the parts are found from the top
    down, and what the shift makes each add to the lower ones is taken off (section 2.2).

    With ``base_point`` and ``degree_bound`` the lines are the paper's. Without, it departs from it
    in two ways: the degrees are read off one random line, and the last variable is set to 1, since
    a homogeneous part tells its exponents. What a part adds to the lower ones is always evaluated,
    not expanded.
    """
    if problem.options.base_point:
        variables = channel.variables
    else:
        variables = max(channel.variables - 1, 1)
    setting = Setting(problem, channel, variables)
    pencil = _Pencil(setting, shifted=bool(problem.failures or problem.faults.possible))
    pencil.first.extend(1)
    images = []
    for view in map(View, range(setting.probes.columns)):
        output = _Output(setting, pencil, view)
        images.append(Image(view, Sides(output.side(0, scheme), output.side(1, scheme))))
    return images


class _Pencil:
    """The lines through the shift, which all outputs share."""

    def __init__(self, setting: Setting, *, shifted: bool) -> None:
        self._probes = setting.probes
        field = setting.field
        self._field = field
        self.shift = field.zeros(self._probes.variables)
        chosen = setting.chosen("shift")
        if chosen is not None:
            self.shift = chosen
            if not self._has_value(chosen):
                raise RunError(
                    "the box has no value at shift, where all lines start: choose another"
                )
        elif shifted or not self._has_value(self.shift):
            self.shift = field.random(setting.rng, len(self.shift))
        self._lines: dict[Point, Line] = {}
        setting.step("shift", lambda: tuple(field.elements(self.shift)))
        #: Whether the lines are just those of the paper, with none to find the degrees.
        self.is_given = setting.base_point is not None and setting.degrees.bound is not None
        direction = field.random(setting.rng, len(self.shift))
        ones = field.full(len(direction), field.one)
        self.first = self.line(ones if self.is_given else direction)

    def _has_value(self, point: Elements) -> bool:
        # Boxes fail at the origin in all sorts of ways, as singular matrices do.
        works(lambda: self._probes.probe(point[None], "lines"))
        return self._probes.count > 0

    def line(self, direction: Elements) -> Line:
        key = tuple(direction.tolist())
        if key not in self._lines:
            end = self._field.add(self.shift, direction)
            self._lines[key] = Line(self._probes, self.shift, end, "lines")
        return self._lines[key]


class _Output:
    def __init__(self, setting: Setting, pencil: _Pencil, view: View) -> None:
        self._setting = setting
        self._pencil = pencil
        self._view = view
        self._field = setting.field
        self._fits: dict[Line, UnivariateFraction] = {}
        if pencil.is_given and setting.degrees.bound:
            self._degrees = setting.degrees.bound
        else:
            first = setting.degrees.fit_line(pencil.first, view)
            self._degrees = first.degrees
            self._keep(pencil.first, first)

    def side(self, side: int, scheme: Scheme) -> Terms:
        """Return the numerator or the denominator, part by part from the highest degree down."""
        field = self._field
        degree = self._degrees[side]
        variables = len(self._pencil.shift)
        found = Terms(np.zeros((0, variables), np.int64), field.zeros(0))
        # These nodes read one coefficient off the shifted parts that have been found.
        nodes = Nodes(field, self._setting.nodes(np.arange(degree + 1)))
        for level in range(degree, -1, -1):
            part = _Part(self, side, level, found, nodes)
            # A line that is not random may well miss a part, so then all lines so far have a say.
            lines = [self._pencil.first, *(self._fits if self._pencil.is_given else ())]
            if part.on(lines).any():
                new = self._interpolate(part, level, scheme)
                label = f"{('numerator', 'denominator')[side]}, degree {level}"
                self._setting.step(label, partial(self._setting.polynomial, new))
                found = Terms.joined([found, new])
        return found

    def _interpolate(self, part: _Part, level: int, scheme: Scheme) -> Terms:
        field = self._field
        pencil = self._pencil
        if len(pencil.shift) == 1 or not level:
            exponents = np.full((1, len(pencil.shift)), level)
            monomial = field.monomials(pencil.first.direction[None], exponents)[0]
            return Terms(exponents, field.div(part.on([pencil.first]), monomial))

        if self._setting.base_point is not None:
            return scheme(lambda ends: part.on(list(map(pencil.line, ends))), level, self._setting)

        def evaluate(points: Elements) -> Elements:
            directions = np.hstack([points, field.full((len(points), 1), field.one)])
            return part.on([pencil.line(direction) for direction in directions])

        exponents, coefficients = scheme(evaluate, level, self._setting)
        last = level - exponents.sum(axis=1, keepdims=True)
        if not len(last) or last.min() < 0:
            raise Inconsistent
        return Terms(np.hstack([exponents, last]), coefficients)

    def coefficient(self, line: Line, side: int, level: int) -> Elements:
        if line not in self._fits:
            self._keep(line, line.fit_known(self._view, self._degrees))
        coefficients = self._fits[line][side]
        if level < len(coefficients):
            return coefficients[level, None]
        return self._field.zeros(1)

    def _keep(self, line: Line, fit: UnivariateFraction) -> None:
        if not fit.denominator[0]:
            raise Inconsistent
        scaled = UnivariateFraction(*(self._field.div(side, fit.denominator[:1]) for side in fit))
        self._fits[line] = scaled

        def shown() -> Pair:
            top, bottom = (self._setting.univariate(side, "z") for side in scaled)
            return top, bottom

        self._setting.step(f"line {len(self._fits)}", shown)


class _Part:
    """The homogeneous part of one degree, as a box whose points are lines."""

    def __init__(self, output: _Output, side: int, level: int, higher: Terms, nodes: Nodes) -> None:
        self._output = output
        self._side = side
        self._level = level
        self._higher = higher
        self._nodes = nodes

    def on(self, lines: list[Line]) -> Elements:
        """Return the part's value at the direction of each line."""
        field = self._nodes.field
        coefficient = partial(self._output.coefficient, side=self._side, level=self._level)
        values = np.concatenate(list(map(coefficient, lines)))
        if not lines[0].start.any() or not len(self._higher.exponents):
            return values
        points = np.concatenate([line.points(self._nodes.nodes) for line in lines])
        shifted = self._higher.evaluate(field, points).reshape(len(lines), -1)
        added = field.dots(shifted, self._nodes.lagrange_basis.T[self._level, None])[:, 0]
        return field.sub(values, added)
