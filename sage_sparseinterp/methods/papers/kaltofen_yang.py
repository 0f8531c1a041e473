"""Sparse fractions with wrong values, a variable at a time, after Kaltofen and Yang (2013).

Where a value y is right, N - y D vanishes. Multiply N and D by an *error locator*, a polynomial
that vanishes where the values are wrong, and the equation holds at every probe. It is linear in the
coefficients of those products. The unknowns stay few, since the terms in one more variable can only
extend the terms found so far.
"""

from collections import defaultdict
from functools import partial
from itertools import count

import numpy as np
from sage.rings.integer_ring import ZZ

from ...algebra.univariate.cauchy import UnivariateFraction
from ...aliases import Array, Exponents, Formula, Indices
from ...core.ansatz import most_unknowns
from ...core.locators import OVERSAMPLING, extended, locator_variable, too_many_errors, with_locator
from ...core.paths import Curve
from ...core.problem import Problem
from ...core.setting import Setting
from ...core.terms import DENOMINATOR, Image, Sides, Terms, View, equations_of
from ...errors import Inconsistent
from ...kernels.field import ceil_divide
from ...probing.channels import Channel


def kaltofen_yang(problem: Problem, channel: Channel) -> list[Image]:
    """The exact algorithm of section 2.

    Berlekamp-Welch along each axis gives the powers of each variable that occur (Remark 2.4). Then
    the variables join one by one. Each stage solves a linear system for numerator and denominator
    times an error locator, whose degree grows until there is a solution (Remark 2.2), at fresh
    random points. Outputs with the same denominator share one system (Remark 2.9).
    """
    setting = Setting(problem, channel, channel.variables)
    probes = setting.probes
    units = np.eye(channel.variables, dtype=np.int64)
    axes = [Curve(probes, setting.anchor, unit, "axes") for unit in units]
    axes[0].extend(1)
    groups = defaultdict(list)
    images = {}
    for view in map(View, range(probes.columns)):
        fits = [setting.degrees.fit_line(axis, view) for axis in axes]
        for name, fit in zip(problem.target.names, fits):
            problem.step(f"on the axis of {name}", partial(_on_axis, setting, fit, name))
        key = tuple(tuple(fit.denominator.tolist()) for fit in fits)
        groups[key].append((view, [[side.nonzero()[0] for side in fit] for fit in fits]))
    stages = _Stages(setting)
    for members in groups.values():
        views = [view for view, _ in members]
        sides = [Terms(units[:1] * 0, units[0])] * (len(views) + 1)
        for variable in range(channel.variables):
            on_axis = [own[variable] for _, own in members]
            powers = [top for top, _ in on_axis] + [on_axis[0][DENOMINATOR]]
            sides = stages.solve(views, [side.exponents for side in sides], variable, powers)
        for view, top in zip(views, sides):
            images[view.column] = Image(view, Sides(top, sides[-1]))
    return [images[column] for column in range(probes.columns)]


def _on_axis(setting: Setting, fit: UnivariateFraction, name: str) -> Formula:
    return setting.univariate(fit.numerator, name) / setting.univariate(fit.denominator, name)


class _Stages:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._probes = setting.probes
        self._field = setting.field
        self._bounds = setting.degrees.bound
        self._faulty = setting.probes.faults.possible
        self._rows: dict[int, Array] = defaultdict(lambda: np.zeros(0, np.int64))

    def solve(
        self, views: list[View], supports: list[Exponents], variable: int, powers: list[Array]
    ) -> list[Terms]:
        """Return the numerators, then their denominator, with one more variable."""
        bound = self._bounds or (None, None)
        degrees = [bound[0]] * len(views) + [bound[1]]
        sides = [extended(old, variable, new, d) for old, new, d in zip(supports, powers, degrees)]
        for errors in count():
            locator = locator_variable(sides, variable, errors)
            widened = [with_locator(side, locator, errors) for side in sides]
            if sum(map(len, widened)) > most_unknowns(self._field) // (4 if errors else 1):
                raise too_many_errors()
            # Each output is an equation at each point, but the denominator needs its share.
            needed = max(map(len, widened[:-1])) + ceil_divide(len(widened[-1]), len(views))
            while True:
                rows = self._probe(variable, needed + OVERSAMPLING)
                kernel = self._kernel(views, widened, rows)
                # Several outputs may give fewer independent equations than they seem to.
                is_sure = len(views) == 1 or not kernel
                if is_sure or len(kernel) == len(self._kernel(views, widened, rows[:needed])):
                    break
                needed += OVERSAMPLING
            if kernel:
                break
            if not self._faulty:
                raise Inconsistent
        good = kernel[0][-1].evaluate(self._field, self._probes.points(rows)).astype(bool)
        self._probes.reject(rows[~good])
        if errors:
            kernel = self._kernel(views, sides, rows[good])
        if len(kernel) != 1:
            raise Inconsistent
        step = self._setting.step
        polynomial = self._setting.polynomial
        step(f"wrong values with variable {variable + 1}", lambda: ZZ(int((~good).sum())))
        step(f"sides with variable {variable + 1}", lambda: tuple(map(polynomial, kernel[0])))
        return kernel[0]

    def _probe(self, variable: int, count: int) -> Indices:
        """Return probes that are random up to this variable, and at the anchor beyond it."""
        setting = self._setting
        while (missing := count - len(self._rows[variable])) > 0:
            points = self._field.random_points(setting.rng, missing, setting.variables)
            points[:, variable + 1 :] = setting.anchor[variable + 1 :]
            rows = self._probes.probe(points, "interpolation")
            self._rows[variable] = np.concatenate([self._rows[variable], rows[rows >= 0]])
        return self._rows[variable][:count]

    def _kernel(
        self, views: list[View], sides: list[Exponents], rows: Indices
    ) -> list[list[Terms]]:
        """Return a basis of the numerators and denominators with these terms that fit the rows."""
        field = self._field
        points = self._probes.points(rows)
        ends = np.cumsum([len(side) for side in sides])
        system = field.zeros((len(views), len(rows), ends[-1]))
        for block, view, side, end in zip(system, views, sides, ends):
            own = equations_of(field, points, self._probes.read(view, rows), side, sides[-1])
            block[:, end - len(side) : end], block[:, ends[-2] :] = np.hsplit(own, [len(side)])
        return [
            [Terms(*pair).nonzero() for pair in zip(sides, np.split(vector, ends[:-1]))]
            for vector in field.kernel(system.reshape(-1, ends[-1]))
        ]
