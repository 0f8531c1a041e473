"""The check on fresh probes that every exact result passes before the user sees it."""

from __future__ import annotations

from .boxes.channels import Channel
from .errors import Unlucky
from .kernels.field import Array
from .problem import Problem
from .rings import Quotient


def check(problem: Problem, quotients: list[Quotient]) -> None:
    """Raise ``Unlucky`` unless the quotients agree with the box at fresh points."""
    problem.prober.stage = "check"
    degree = max((sum(quotient.degrees) for quotient in quotients), default=0)
    channel, points, values = problem.access.evidence(degree)
    try:
        agree = _agree(channel, quotients, points, values)
    except ZeroDivisionError:
        raise Unlucky("the prime of the check divides a denominator") from None
    if not agree:
        raise Unlucky(
            "the formula that was found fails on a fresh probe: the box is not a rational "
            "function, or some of its values are wrong"
        )


def _agree(channel: Channel, quotients: list[Quotient], points: Array, values: Array) -> bool:
    field, conjugates = channel.field, channel.conjugates
    if values.shape[1] != len(quotients) * conjugates:
        return False
    known: dict[tuple[int, int], Array] = {}
    for output, quotient in enumerate(quotients):
        if not any(quotient.powers[1][0].coefficients):
            return False
        # The numerator should equal the box's value times the denominator.
        given = values[:, output * conjugates : (output + 1) * conjugates]
        sides = [field.full(given.shape, field.one), given]
        for part, power in quotient.powers:
            if (key := (id(part), power)) not in known:
                images = channel.images(part.coefficients)
                plain = field.dots(field.monomials(points, part.exponents), images)
                known[key] = field.raised(plain.ravel(), abs(power)).reshape(given.shape)
            sides[power < 0] = field.mul(sides[power < 0], known[key])
        if (sides[0] != sides[1]).any():
            return False
    return True
