"""Dense fractions from the kernel of one linear system."""

from __future__ import annotations

from math import comb

import numpy as np

from ...core.degrees import fit_line
from ...core.paths import INCONSISTENT
from ...core.problem import Problem
from ...core.terms import Image, Terms, View, monomials_up_to
from ...errors import InterpolationError, Unlucky
from ...kernels.field import Array, Field
from ...probing.channels import Channel
from .scheme import Setting

#: The most unknown coefficients: with compiled arithmetic, and with Sage's.
MOST_UNKNOWNS, GENERIC_MOST_UNKNOWNS = 3000, 400


def linear_system(problem: Problem, channel: Channel) -> list[Image]:
    """Solve ``numerator - value * denominator = 0`` at random points, with every monomial unknown.

    The degrees are read off one random line first, so that the solution is unique.
    """
    setting = Setting(problem, channel, channel.variables)
    samples, field, variables = setting.samples, channel.field, channel.variables
    setting.line.extend(1)
    rows, images = np.zeros(0, np.int64), []
    for view in map(View, range(samples.columns)):
        top, bottom = fit_line(setting.line, view).degrees
        degrees = max(top, 0), bottom
        # The row to spare makes up for one that a small field renders dependent.
        while (missing := count_unknowns(field, variables, degrees) - len(rows)) > 0:
            points = field.random(problem.rng, missing * variables).reshape(missing, -1)
            fresh = samples.probe(points, "interpolation")
            rows = np.concatenate([rows, fresh[fresh >= 0]])
        solutions = dense_fractions(field, samples.points(rows), samples.read(view, rows), degrees)
        if len(solutions) != 1:
            raise Unlucky(INCONSISTENT)
        images.append(Image(view, solutions[0]))
    return images


def most_unknowns(field: Field) -> int:
    return GENERIC_MOST_UNKNOWNS if field.dtype is object else MOST_UNKNOWNS


def count_unknowns(field: Field, variables: int, degrees: tuple[int, int]) -> int:
    """Return the number of monomials on both sides; refuse more than can be solved for."""
    count = sum(comb(variables + degree, degree) for degree in degrees)
    if count > (limit := most_unknowns(field)):
        raise InterpolationError(
            f"the dense linear system would have {count:,} unknowns, and the limit is {limit:,}: "
            "lower degree_bound, or use algorithm=None with a box"
        )
    return count


def dense_fractions(
    field: Field, points: Array, values: Array, degrees: tuple[int, int]
) -> list[tuple[Terms, Terms]]:
    """Return a basis of the pairs with ``numerator = value * denominator`` at every point.

    They come by rising leading monomial of the denominator, so the first is in lowest terms if
    all stand for one fraction.
    """
    top, bottom = (monomials_up_to(points.shape[1], degree) for degree in degrees)
    right = field.mul(field.monomials(points, bottom).T, field.neg(values)).T
    kernel = field.kernel(np.hstack([field.monomials(points, top), right]))
    return [
        (Terms(top, row[: len(top)]).nonzero(), Terms(bottom, row[len(top) :]).nonzero())
        for row in kernel
    ]
