"""Cheap tests before a tree is grown: which variables can be dropped, and whether it may pay.

A function that is homogeneous under some weights is known once one variable is set to 1. And
partial fractions are short only if the numerator cancels the poles where several of them cross.
Both can be seen on one line or curve, which costs little beside a tree that fails.
"""

from itertools import combinations
from random import Random
from typing import NamedTuple

import numpy as np
from flint import nmod_poly
from scipy.sparse.csgraph import connected_components

from ....aliases import Elements, Integers
from ....core.paths import Curve, Line
from ....core.probes import Probes
from ....core.terms import Factor, View
from ....errors import Inconsistent
from ..structure.gradings import gradings, weights_shown
from .letters import Alphabet, PoleOrders

STAGE = "partial fractions"
# Crossings are sought among so many pairs of the strongest poles, since each takes a resultant.
_MOST_PAIRS = 60


class Grading(NamedTuple):
    """Weights under which a function is homogeneous, so that one variable can be set to 1."""

    variable: int
    weights: Integers
    degree: int


def stage_order(view: View, variables: int) -> list[int]:
    """Sort the variables by their degree in the poles that couple variables, the highest first."""
    degrees = np.zeros(variables, np.int64)
    for factor, power in coupling_poles(view):
        degrees += power * factor.exponents.max(axis=0)
    return np.argsort(-degrees, kind="stable").tolist()


def coupling_poles(view: View) -> list[tuple[Factor, int]]:
    """Return the factors below that have several variables, with their powers."""
    return [(f, -k) for f, k in view.factors if k < 0 and f.exponents.any(axis=0).sum() > 1]


def possible_weights(view: View, order: list[int]) -> list[tuple[int, Integers]]:
    """Return weights on disjoint variables that keep all the factors homogeneous.

    Each comes with a variable of weight 1.
    """
    size = len(order)
    parts = [factor.exponents for factor, _ in view.factors if len(factor.exponents) > 1]
    links = sum((np.outer(e.any(axis=0), e.any(axis=0)) for e in parts), np.eye(size))
    differences = np.concatenate([np.zeros((1, size), np.int64), *(e - e[0] for e in parts)])
    count, labels = connected_components(links)
    found = []
    for group in (labels == label for label in range(count)):
        for own in gradings(differences[:, group])[:1]:
            weights = np.zeros(size, np.int64)
            weights[group] = own if own.sum() > 0 else -own
            variable = next((k for k in order if weights[k] == 1), None)
            if variable is not None:
                found.append((variable, weights))
    return found


def grading_of(curve: Curve, view: View, variable: int, most: int) -> Grading | None:
    """Test a curve's weights on its second node; ``most`` bounds the degrees of the view."""
    curve.extend(2)
    values = curve.values(view, 2)[None]
    highest = most * abs(curve.weights).max()
    (shown,), (degree,) = weights_shown(curve, values, highest)
    if shown:
        return Grading(variable, curve.weights, int(degree))
    return None


def cancels_where_poles_meet(
    probes: Probes,
    view: View,
    degree: int,
    alphabet: Alphabet,
    poles: PoleOrders,
    plane: list[int],
    rng: Random,
) -> bool:
    """Tell whether the numerator vanishes at either of two points where the most poles cross.

    A numerator without structure does not. It costs one line, within a plane of two variables.
    """
    field = alphabet.field
    crossings = _crossings(alphabet, poles, *plane)
    ranked = sorted(crossings, key=lambda point: -sum(poles[k] for k in crossings[point]))
    if not ranked:
        return False
    apart = [point for point in ranked if not crossings[point] & crossings[ranked[0]]]
    ends = np.tile(alphabet.anchors, (2, 1))
    second = apart[0] if apart else alphabet.anchors[plane].tolist()
    ends[:, plane] = np.array([ranked[0], second], np.uint64)
    # A line's own ends are probed, so it is moved by a: the crossings are at -a and at 1 - a.
    a = field.random(rng, 1)
    through = Line(probes, ends[0], ends[1], STAGE)
    start, end = through.points(np.append(a, field.add(a, field.array([1]))))
    line = Line(probes, start, end, STAGE)
    fit = line.fit(view, degree)
    if fit is None:
        raise Inconsistent
    return not field.small_evaluate(fit.numerator, field.sub(field.array([0, 1]), a)).all()


def _crossings(
    alphabet: Alphabet, poles: PoleOrders, x: int, y: int
) -> dict[tuple[int, int], set[int]]:
    """Return points of the plane, other than its origin, with the poles through them."""
    p = alphabet.field.p
    anchors = alphabet.anchors
    in_plane = (k for k in poles if alphabet.degrees[k][x] or alphabet.degrees[k][y])
    letters = sorted(in_plane, key=lambda k: -poles[k])
    pairs = [pair for pair in combinations(letters, 2) if any(alphabet.degrees[k][x] for k in pair)]

    def roots(row: Elements) -> set[int]:
        return {int(root) for root, _ in nmod_poly(row.tolist(), p).roots()}

    meetings = {k for pair in pairs[:_MOST_PAIRS] for k in alphabet.meeting(*sorted(pair), x)}
    found: dict[tuple[int, int], set[int]] = {}
    for height in sorted(set().union(*(roots(alphabet.along(k, y)) for k in meetings))):
        point = anchors.copy()
        point[y] = height
        rows = {k: alphabet.through(point, k, x) for k in letters}
        # These letters vanish at this height whatever x is.
        level = {k for k, row in rows.items() if not row.any()}
        for k in rows.keys() - level:
            for root in roots(rows[k]):
                found.setdefault((root, height), set(level)).add(k)
    return {point: own for point, own in found.items() if len(own) > 1 and any(point)}
