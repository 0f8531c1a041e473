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
from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_mpfr import ComplexField
from sage.rings.integer_ring import ZZ

from ....algebra.scalars import is_missing
from ....aliases import Array, SageMatrix, Scalar
from ....core.problem import Problem
from ....core.terms import monomials_up_to
from ....errors import RunError, Unlucky
from ..fit.precise import MOST_BITS
from ..fit.support import Found, Support
from ..output import Output
from .exponentials import NOISE_MULTIPLE, TERM_LIMIT, RatioFinder, pencil, qd, qd_diagonals

# The most monomials to compare a ratio with, and how near in relative terms one must come.
_MOST_LISTED = 3 * 10**5
_NEAR = 1e-7
# A box is taken to lose so many of the ring's bits.
_LOST_BITS = 6
# The scatter of an entry is measured on so many copies of the values; in many bits each is dear.
_COPIES = 5
# The coefficients are fitted to so many more probes than there are terms.
_SPARE_PROBES = 4
# A sequence that begins with so many zeros is taken to be zero.
_LATEST_START = 8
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

    terms = options.term_bound or TERM_LIMIT
    if scheme is qd:
        ratios = _limits(problem, _without_zeros(value, error, problem.failures), error, terms)
    else:
        ratios = _by_hankel_matrices(value, error, terms, as_pencil=scheme is pencil)
    problem.step("values of the monomials", lambda: ratios)
    top = _exponents([complex(ratio.log()) for ratio in ratios], [complex(x.log()) for x in base])
    problem.step("exponents", lambda: matrix(ZZ, top.tolist()))
    # The coefficients are better conditioned at points of one size.
    probes.usable(probes.anywhere(len(top) + _SPARE_PROBES), "coefficients")
    return Found(Support.of(top))


def _without_zeros(
    value: Callable[[int], Scalar], error: float, start: int
) -> Callable[[int], Scalar]:
    """Return the sequence from where the scheme can start, since it divides by two values.

    A later stretch has the same ratios. Each failed attempt starts one step further.
    """
    while start < _LATEST_START:
        smaller, larger = sorted([abs(value(start)), abs(value(start + 1))])
        if smaller > error**0.5 * larger:
            break
        start += 1
    return lambda power: value(start + power)


def _perturbed(values: list[Scalar], error: float, rng: np.random.Generator) -> list[list[Scalar]]:
    """Return some copies of the values, each with errors of their own size."""
    return [[v + v * v.parent()(error * rng.normal()) for v in values] for _ in range(_COPIES)]


def _by_hankel_matrices(
    value: Callable[[int], Scalar], error: float, terms: int, *, as_pencil: bool
) -> list[Scalar]:
    """Return the ratios by Prony's polynomial, or as the eigenvalues of the pencil.

    There are as many as the rows of the largest Hankel matrix whose determinant is above the noise.
    """
    values = [value(k) for k in range(2 * terms)]
    field = values[0].parent()
    copies = _perturbed(values, error, np.random.default_rng(0))

    def hankel(sequence: list[Scalar], size: int, shift: int = 0) -> SageMatrix:
        return matrix(
            ComplexBallField(2 * field.prec()), size, size, lambda i, j: sequence[i + j + shift]
        )

    def is_regular(size: int) -> bool:
        own, *others = (field(hankel(each, size).det().mid()) for each in (values, *copies))
        return bool(abs(own) > NOISE_MULTIPLE * max(abs(other - own) for other in others))

    rank = next(filter(is_regular, range(terms, 0, -1)), 0)
    if not rank:
        return []
    try:
        shifted = hankel(values, rank).solve_right(hankel(values, rank, 1))
    except (ValueError, ZeroDivisionError):
        raise RunError(_UNSUITED) from None
    if as_pencil:
        coefficients = shifted.charpoly().list()
    else:
        coefficients = [*(-shifted.column(-1)), shifted.base_ring().one()]
    polynomial = field["z"]([field(c.mid()) for c in coefficients])
    return sorted(polynomial.roots(multiplicities=False), key=abs, reverse=True)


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
        q, e = qd_diagonals(np.array([values, *_perturbed(values, error, rng)], object))
        if is_missing(e[0, -1]):
            raise Unlucky(_UNSUITED)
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
