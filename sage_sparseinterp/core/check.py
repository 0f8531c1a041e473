"""The check on fresh probes that every exact result passes before the user sees it."""

import numpy as np

from ..algebra.rings import Quotient
from ..errors import Unlucky
from ..kernels.field import Array
from ..probing.access import Evidence, bits_a_point
from .problem import Problem


def check(problem: Problem, quotients: list[Quotient]) -> None:
    """Raise ``Unlucky`` unless the quotients agree with the box at fresh points."""
    problem.prober.stage = "check"
    degree = max((sum(quotient.degrees) for quotient in quotients), default=0)
    right, wrong, verdict = 0, 0, None
    while verdict is None:
        evidence = problem.access.evidence(degree)
        try:
            agree, field = agreement(evidence, quotients), evidence.channel.field
        except ZeroDivisionError:
            raise Unlucky("the prime of the check divides a denominator") from None
        right, wrong = right + int(agree.sum()), wrong + int((~agree).sum())
        problem.prober.reject(p for p, good in zip(evidence.arguments, agree) if not good)
        verdict = problem.faults.verdict(right, wrong, field, bits_a_point(field, degree))
    if not verdict:
        raise Unlucky(
            "the formula that was found fails on fresh probes: the box is not a rational "
            "function, or more of its values are wrong than error_rate allows"
        )


def agreement(evidence: Evidence, quotients: list[Quotient]) -> Array:
    """Tell for each point whether all the quotients have the box's values there."""
    channel, points, values, _ = evidence
    field, conjugates = channel.field, channel.conjugates
    agree = np.full(len(points), values.shape[1] == len(quotients) * conjugates)
    known: dict[tuple[int, int], Array] = {}
    for output, quotient in enumerate(quotients if agree.any() else ()):
        # The numerator should equal the box's value times the denominator.
        given = values[:, output * conjugates : (output + 1) * conjugates]
        sides = [field.full(given.shape, field.one), given]
        for part, power in quotient.powers:
            if (key := (id(part), power)) not in known:
                images = channel.images(part.coefficients)
                plain = field.dots(field.monomials(points, part.exponents), images)
                known[key] = field.raised(plain.ravel(), abs(power)).reshape(given.shape)
            sides[power < 0] = field.mul(sides[power < 0], known[key])
        agree &= (sides[0] == sides[1]).all(axis=1) & any(quotient.powers[1][0].coefficients)
    return agree
