"""Jobs so short that Sage is done with them before a method could be chosen.

Sage's result is checked too: at a random point it must be what the same method gives on numbers.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from random import Random

from sage.matrix.constructor import matrix
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomialRing_libsingular
from sage.rings.polynomial.polynomial_element import Polynomial as UnivariatePolynomial
from sage.rings.rational_field import QQ
from sage.structure.element import Matrix

from ..aliases import Polynomial, Ring, Value
from ..options import AUTO
from .jobs import Job

# With at most so many terms in all the input, Sage's methods take less than a millisecond.
_MOST_TERMS = 32
# Values at the point stay short below this degree.
_MOST_DEGREE = 8
# The coordinates of the point have so many bits.
_POINT_BITS = 30


class AtPoint:
    """The values of polynomials and fractions at a random point."""

    def __init__(self, ring: Ring, rng: Random) -> None:
        self.coordinates = [ZZ(rng.getrandbits(_POINT_BITS)) for _ in range(ring.ngens())]

    def __call__(self, value: Value) -> Value:
        """Return a formula, a matrix, or a polynomial with formulas as coefficients there."""
        if isinstance(value, Matrix):
            return matrix(QQ, *value.dimensions(), list(map(self, value.list())))
        if isinstance(value, UnivariatePolynomial):
            return QQ[value.variable_name()](list(map(self, value.list())))
        if isinstance(value, FractionFieldElement):
            return self(value.numerator()) / self(value.denominator())
        return QQ(value(*self.coordinates))


def is_short(job: Job, ring: Ring, polynomials: Iterable[Polynomial]) -> bool:
    """Tell whether the job leaves all choices open, and has a few small polynomials over ``QQ``."""
    if job.method != AUTO or job.options.form or job.options.series:
        return False
    if not isinstance(ring, MPolynomialRing_libsingular) or ring.base_ring() not in (QQ, ZZ):
        return False
    terms = 0
    for polynomial in polynomials:
        terms += polynomial.number_of_terms()
        if terms > _MOST_TERMS or polynomial.degree() > _MOST_DEGREE:
            return False
    return True


def checked_by_sage(
    job: Job, ring: Ring, method: Callable[[], Value], on_numbers: Callable[[AtPoint], Value]
) -> Value | None:
    """Return what Sage's method gives if it passes the check, and else None."""
    at = AtPoint(ring, job.rng)
    # A singular matrix, or a pole at the point, is left to the long way and its messages.
    with suppress(ZeroDivisionError, ValueError):
        result = method()
        if at(result) == on_numbers(at):
            return job.left_to_sage(lambda: result)
    return None
