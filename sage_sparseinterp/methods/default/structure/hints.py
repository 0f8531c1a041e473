"""The option ``factors``."""

from math import lcm

from sage.rings.rational_field import QQ

from ....algebra.rings import Target
from ....aliases import Polynomial, Unchecked
from ....core.problem import Problem
from ....core.terms import Factor


def hint_polynomials(target: Target, hints: tuple[Unchecked, ...]) -> list[Polynomial]:
    """Convert the hints to the ring; call this before the first probe."""
    polynomials = []
    for hint in hints:
        try:
            if isinstance(hint, str):  # Sage would evaluate it
                raise TypeError
            polynomials.append(target.polynomials(hint))
        except (TypeError, ValueError):
            raise TypeError(f"factors must be polynomials of {target.ring}, not {hint!r}") from None
    return polynomials


def hinted_factors(problem: Problem) -> list[Factor]:
    """Return the hints with integer coefficients; over a prime field, with the shortest ones."""
    target = problem.target
    factors = []
    for polynomial in hint_polynomials(target, problem.options.factors):
        exponents, coefficients = target.terms(polynomial)
        if target.field.characteristic():
            coefficients = [QQ(c.lift_centered()) for c in coefficients]
        if exponents.any():
            common = lcm(*(int(c.denominator()) for c in coefficients))
            factors.append(Factor(exponents, tuple(int(c * common) for c in coefficients)))
    return factors
