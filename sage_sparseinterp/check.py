"""The check on fresh probes that every exact result passes before the user sees it."""

from __future__ import annotations

from typing import Any

from .boxes.channels import Channel
from .errors import BoundTooSmall, Unlucky
from .kernels.field import Array
from .problem import Problem
from .rings import Quotient


def check(problem: Problem, quotients: list[Quotient]) -> None:
    """Raise ``Unlucky`` unless the quotients agree with the box at fresh points."""
    sides = [problem.target.terms(side) for quotient in quotients for side in quotient]
    degrees = [int(exponents.sum(axis=1).max(initial=0)) for exponents, _ in sides]
    degree = max(degrees[::2], default=0) + max(degrees[1::2], default=0)
    problem.prober.stage = "check"
    for channel, points, values in problem.access.evidence(degree):
        if not _agree(channel, sides, points, values):
            problem.access.distrust()
            raise Unlucky(
                "the formula that was found fails on a fresh probe: the box is not a rational "
                "function, or some of its values are wrong"
            )
    _check_bounds(problem, degrees, [len(coefficients) for _, coefficients in sides])


def _agree(channel: Channel, sides: list[Any], points: Array, values: Array) -> bool:
    field = channel.field
    if values.shape[1] * 2 != len(sides) * channel.conjugates:
        return False
    for output in range(len(sides) // 2):
        top, bottom = (
            field.dots(field.monomials(points, exponents), channel.images(coefficients))
            for exponents, coefficients in sides[2 * output : 2 * output + 2]
        )
        given = values[:, output * channel.conjugates : (output + 1) * channel.conjugates]
        if not len(sides[2 * output + 1][1]) or (field.mul(bottom, given) != top).any():
            return False
    return True


def _check_bounds(problem: Problem, degrees: list[int], terms: list[int]) -> None:
    degree_bound, term_bound = problem.options.degree_bound, problem.options.term_bound
    if degree_bound and any(degree > degree_bound[k % 2] for k, degree in enumerate(degrees)):
        raise BoundTooSmall("degree_bound")
    if term_bound and max(terms, default=0) > term_bound:
        raise BoundTooSmall("term_bound")
