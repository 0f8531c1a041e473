"""A direct method against interpolation, decided by counted work and never by the clock.

Work is in rough nanoseconds. A direct method is a generator: before each step it yields what that
will cost, and it returns its result.
"""

from collections.abc import Callable, Generator
from contextlib import suppress
from functools import cache
from random import Random
from typing import TypeAlias, TypeVar

import numpy as np

from ..algebra.modular.reduction import Reductions, has_reductions, is_algebraic
from ..algebra.univariate.cauchy import fit_fraction
from ..aliases import Box, Degrees
from ..errors import BudgetSpent
from ..kernels.field import Array
from ..kernels.polynomials import Nodes

Outcome = TypeVar("Outcome")
Steps: TypeAlias = Generator[float, None, Outcome]

#: What any interpolation costs, and what one more term does at least.
START, TERM = 2.5e7, 35_000.0
# Up to so much work a direct method runs undisturbed.
_PATIENCE = 3e8
# Interpolation then gets this share of that work, in case much cancels and the answer is small.
_SHARE = 1 / 7
# The most probes to spend on the degrees.
_LINE_PROBES = 700


def race(
    steps: Steps[Outcome],
    interpolate: Callable[[int | None], Outcome],
    probe_cost: float,
    ceiling: Callable[[], float],
) -> tuple[Outcome, bool]:
    """Return the outcome, and whether the direct method gave it.

    ``interpolate`` takes a budget of probes, or None. ``ceiling`` bounds what it costs in all.
    """
    spent, next_try, bound = 0.0, _PATIENCE, cache(ceiling)
    while True:
        try:
            spent += next(steps)
        except StopIteration as end:
            return end.value, True
        if spent > _PATIENCE / 3 and spent > bound():
            return interpolate(None), False
        if spent > next_try:
            next_try = 4 * spent
            with suppress(BudgetSpent):
                if (budget := int((_SHARE * spent - START) / probe_cost)) > 10:
                    return interpolate(budget), False


def finished(steps: Steps[Outcome]) -> Outcome:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def line_degrees(box: Box, variables: int, rng: Random) -> Degrees | None:
    """Return the degrees of a compiled box's outputs over one denominator, if they are low."""
    if not has_reductions(box.constants):
        return None
    reduction = Reductions(box.constants, rng).fresh()
    field, values = reduction.field, list[Array]()
    start, direction = field.random(rng, 2 * variables).reshape(2, -1)
    nodes, weights = field.zeros(0), None
    while len(nodes) < _LINE_PROBES:
        fresh = field.random(rng, max(len(nodes) // 2, 16))
        points = field.add(field.dots(fresh[:, None], direction[:, None]), start)
        if is_algebraic(box.constants):
            points = np.insert(points, 0, reduction.roots[0], axis=1)
        rows, defined = box.evaluate(field, points)
        if not defined.any():
            return None
        weights = field.random(rng, rows.shape[1])[None] if weights is None else weights
        nodes = np.concatenate([nodes, fresh[defined]])
        values.append(field.dots(rows[defined], weights)[:, 0])
        if fit := fit_fraction(Nodes(field, nodes), np.concatenate(values), 1):
            return max(fit.degrees[0], 0), fit.degrees[1]
    return None
