"""The terms of a polynomial from its values at the powers of the user's own point.

Cuyt and Lee (2008) take the reciprocals of primes. The monomials then differ in modulus, so no
bound on the degree is needed. But the small ones fade quickly, so the qd-scheme runs in the ring's
full precision. Its q-columns tend to the values of the monomials. The paper reads those limits off
a long table; here they are the roots of the Hadamard polynomial of its first diagonal.
"""

from collections.abc import Callable
from functools import cache
from math import comb

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.complex_mpfr import ComplexField
from sage.rings.integer_ring import ZZ

from ....aliases import Array, Scalar
from ....core.problem import Problem
from ....core.terms import monomials_up_to
from ....errors import RunError
from ..fit.precise import MOST_BITS
from ..fit.support import Found, Support
from ..output import Output
from .exponentials import NOISE_MULTIPLE, TERM_LIMIT, RatioFinder, qd, qd_diagonals

# The most monomials to compare a ratio with, and how near in relative terms one must come.
_MOST_LISTED = 3 * 10**5
_NEAR = 1e-7
# A box is taken to lose so many of the ring's bits.
_LOST_BITS = 6
# The scatter of an entry is measured on so many copies of the values; in many bits each is dear.
_COPIES = 5
# The coefficients are fitted to so many more probes than there are terms.
_SPARE_PROBES = 4
_UNSUITED = (
    "the terms do not show at the powers of base_point: its monomials must differ in value, and "
    "the ring needs more bits the more they differ in size. Leave it out, or use a ComplexField"
)


def at_base_point(output: Output, scheme: RatioFinder) -> Found:
    problem = output.problem
    probes = output.probes
    options = output.options
    numbers = probes.numbers
    field = ComplexField(probes.numbers.bits)
    error = options.noise or 2.0 ** (_LOST_BITS - min(numbers.bits, MOST_BITS))
    base = list(map(field, options.base_point or ()))

    @cache
    def value(power: int) -> Scalar:
        point = tuple(numbers.complex(x**power) for x in base)
        with problem.prober.aside("interpolation"):
            row = probes.shared(("power", power), lambda: problem.prober.call([point])[0])
        if row is None:
            raise RunError("the box has no value at a power of base_point: choose another")
        return field(numbers.ball(row[output.index]).mid())

    def sequence(length: int) -> tuple[Array, float]:
        values = np.array([complex(value(k)) for k in range(length)])
        return values, error * float(np.abs(values).max())

    terms = options.term_bound or TERM_LIMIT
    if scheme is qd:
        ratios = _limits(problem, value, error, terms)
    else:
        ratios = list(map(field, scheme(sequence, terms)))
    problem.step("values of the monomials", lambda: ratios)
    top = _exponents([complex(ratio.log()) for ratio in ratios], [complex(x.log()) for x in base])
    problem.step("exponents", lambda: matrix(ZZ, top.tolist()))
    # The coefficients are better conditioned at points of one size.
    probes.usable(probes.anywhere(len(top) + _SPARE_PROBES), "coefficients")
    return Found(Support.of(top))


def _limits(
    problem: Problem, value: Callable[[int], Scalar], error: float, terms: int
) -> list[Scalar]:
    """An entry of an e-column is zero if errors of the values' own size change it by as much."""
    field = value(0).parent()
    rng = np.random.default_rng(0)
    if not (value(0) or value(1)):
        return []
    for count in range(1, terms + 1):
        values = [value(k) for k in range(2 * count + 1)]
        if not all(values):
            break
        copies = [[v + v * field(error * rng.normal()) for v in values] for _ in range(_COPIES)]
        q, e = qd_diagonals(np.array([values, *copies], object))
        if abs(e[0, -1]) < NOISE_MULTIPLE * max(abs(other - e[0, -1]) for other in e[1:, -1]):
            problem.step("first entries of the q-columns", q[0].tolist)
            problem.step("first entries of the e-columns", e[0].tolist)
            z = field["z"].gen()
            before = 0 * z
            hadamard = z**0
            for k in range(count):
                drop, link = (e[0, k - 1], q[0, k - 1] * e[0, k - 1]) if k else (0, 0)
                before, hadamard = hadamard, (z - q[0, k] - drop) * hadamard - link * before
            return sorted(hadamard.roots(multiplicities=False), key=abs, reverse=True)
    raise RunError(_UNSUITED)


def _exponents(logarithms: list[complex], base: list[complex]) -> Array:
    """Return the monomial of least degree that is near each of these logarithms of values."""
    variables = len(base)
    degree = 4
    while comb(degree + variables, degree) <= _MOST_LISTED:
        exponents = monomials_up_to(variables, degree)
        with np.errstate(all="ignore"):
            near = np.abs(np.exp((exponents @ base)[:, None] - np.array(logarithms)) - 1) < _NEAR
        if near.any(axis=0).all():
            return exponents[near.argmax(axis=0)]
        degree += degree // 2
    raise RunError(_UNSUITED)
