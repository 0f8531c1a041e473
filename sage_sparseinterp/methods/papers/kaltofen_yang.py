"""Sparse fractions with wrong values, a variable at a time, after Kaltofen and Yang (2013)."""

from __future__ import annotations

from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np

from ...core.degrees import fit_line
from ...core.paths import INCONSISTENT, Curve
from ...core.problem import Problem
from ...core.terms import Image, Terms, View
from ...errors import InterpolationError, Unlucky
from ...kernels.field import Array
from ...probing.channels import Channel
from .linear_system import most_unknowns
from .scheme import Setting

#: The equations beyond the unknowns, which the paper calls L_0.
OVERSAMPLING = 10


def extended(support: Array, variable: int, powers: Array, degree: int | None) -> Array:
    """Return the terms that a support may have in one more variable: (18) and (19) of the paper."""
    candidates = np.repeat(support, len(powers), axis=0)
    candidates[:, variable] = np.tile(powers, len(support))
    return candidates if degree is None else candidates[candidates.sum(axis=1) <= degree]


def with_locator(candidates: Array, variable: int, errors: int) -> Array:
    """Return the terms of their products with a polynomial of this degree in one variable."""
    shifted = np.tile(candidates, (errors + 1, 1))
    shifted[:, variable] += np.repeat(np.arange(errors + 1), len(candidates))
    return np.unique(shifted, axis=0)


def locator_variable(sides: list[Array], last: int, errors: int) -> int:
    """Return the variable in which the error locator adds the fewest terms (Remark 2.3)."""
    size = lambda variable: sum(len(with_locator(side, variable, errors)) for side in sides)
    used: Any = np.concatenate(sides).any(axis=0)
    return min((k for k in range(last, -1, -1) if k == last or used[k]), key=size)


def too_many_errors() -> InterpolationError:
    return InterpolationError(
        "the error locator of 'kaltofen_yang' outgrows its linear system: too many values "
        "are wrong for so many terms, or the box is not rational. algorithm=None takes "
        "any error_rate below 1/2"
    )


def kaltofen_yang(problem: Problem, channel: Channel) -> list[Image]:
    """The exact algorithm of section 2.

    Berlekamp-Welch along each axis gives the powers of each variable that occur (Remark 2.4). Then
    the variables join one by one. Each stage solves a linear system for numerator and denominator
    times an error locator, whose degree grows until there is a solution (Remark 2.2), at fresh
    random points. Outputs with the same denominator share one system (Remark 2.9).
    """
    setting = Setting(problem, channel, channel.variables)
    samples, units = setting.samples, np.eye(channel.variables, dtype=np.int64)
    axes = [Curve(samples, setting.anchor, unit, "axes") for unit in units]
    axes[0].extend(1)
    groups, images = defaultdict(list), {}
    for view in map(View, range(samples.columns)):
        fits = [fit_line(axis, view) for axis in axes]
        key = tuple(tuple(fit.denominator.tolist()) for fit in fits)
        groups[key].append((view, [[side.nonzero()[0] for side in fit] for fit in fits]))
    stages = _Stages(setting)
    for members in groups.values():
        views = [view for view, _ in members]
        sides = [Terms(units[:1] * 0, units[0])] * (len(views) + 1)
        for variable in range(channel.variables):
            powers = [*(own[variable][0] for _, own in members), members[0][1][variable][1]]
            sides = stages.solve(views, [side.exponents for side in sides], variable, powers)
        images.update(
            {view.column: Image(view, (top, sides[-1])) for view, top in zip(views, sides)}
        )
    return [images[column] for column in range(samples.columns)]


class _Stages:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._samples, self._field = setting, setting.samples, setting.field
        self._rows: dict[int, Array] = defaultdict(lambda: np.zeros(0, np.int64))

    def solve(
        self, views: list[View], supports: list[Array], variable: int, powers: list[Array]
    ) -> list[Terms]:
        """Return the numerators, then their denominator, with one more variable."""
        bound = self._setting.options.degree_bound or (None, None)
        degrees = [bound[0]] * len(views) + [bound[1]]
        sides = [extended(old, variable, new, d) for old, new, d in zip(supports, powers, degrees)]
        for errors in count():
            locator = locator_variable(sides, variable, errors)
            widened = [with_locator(side, locator, errors) for side in sides]
            if sum(map(len, widened)) > most_unknowns(self._field) // (4 if errors else 1):
                raise too_many_errors()
            # Each output is an equation at each point, but the denominator needs its share.
            needed = max(map(len, widened[:-1])) + -(-len(widened[-1]) // len(views))
            while True:
                rows = self._probe(variable, needed + OVERSAMPLING)
                kernel = self._kernel(views, widened, rows)
                # Several outputs may give fewer independent equations than they seem to.
                if (
                    len(views) == 1
                    or not kernel
                    or len(kernel) == len(self._kernel(views, widened, rows[:needed]))
                ):
                    break
                needed += OVERSAMPLING
            if kernel:
                break
            if not self._setting.options.error_rate:
                raise Unlucky(INCONSISTENT)
        good = kernel[0][-1].evaluate(self._field, self._samples.points(rows)).astype(bool)
        self._samples.reject(rows[~good])
        kernel = self._kernel(views, sides, rows[good]) if errors else kernel
        if len(kernel) != 1:
            raise Unlucky(INCONSISTENT)
        return kernel[0]

    def _probe(self, variable: int, count: int) -> Array:
        """Return probes that are random up to this variable, and at the anchor beyond it."""
        setting = self._setting
        while (missing := count - len(self._rows[variable])) > 0:
            points = self._field.random(setting.rng, missing * setting.variables).reshape(
                missing, -1
            )
            points[:, variable + 1 :] = setting.anchor[variable + 1 :]
            rows = self._samples.probe(points, "interpolation")
            self._rows[variable] = np.concatenate([self._rows[variable], rows[rows >= 0]])
        return self._rows[variable][:count]

    def _kernel(self, views: list[View], sides: list[Array], rows: Array) -> list[list[Terms]]:
        field, points = self._field, self._samples.points(rows)
        ends = np.cumsum([len(side) for side in sides])
        system = field.zeros((len(views), len(rows), ends[-1]))
        bottom = field.monomials(points, sides[-1]).T
        for block, view, side, end in zip(system, views, sides, ends):
            block[:, end - len(side) : end] = field.monomials(points, side)
            block[:, ends[-2] :] = field.mul(bottom, field.neg(self._samples.read(view, rows))).T
        return [
            [Terms(*pair).nonzero() for pair in zip(sides, np.split(vector, ends[:-1]))]
            for vector in field.kernel(system.reshape(-1, ends[-1]))
        ]
