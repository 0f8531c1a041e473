"""The algorithm of Grigoriev, Karpinski and Singer, in its own five steps.

For F = N / D the terms of N and those of F D are linearly dependent. That is a determinant in the
values of F at powers of 2, and a polynomial equation for 2 to the power of each exponent. The
number of probes therefore depends on the terms alone, whatever the degree.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, islice, product
from typing import NamedTuple

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ...algebra.rings import Quotient, Sparse
from ...aliases import Polynomial, Scalar
from ...core.problem import Problem
from ...errors import InterpolationError
from .zero import SPARE_POLES, RationalBox, prime_powers

#: Beyond so many terms a side, the elimination does not finish.
TERM_LIMIT = 2
#: Beyond so many variables, the matching does not.
VARIABLE_LIMIT = 6


class _Image(NamedTuple):
    """The function along one substitution."""

    #: How many terms the numerator and the denominator have.
    sizes: tuple[int, int]
    #: Each ordering of their exponents that fits.
    exponents: list[tuple[int, ...]]


def grigoriev_karpinski_singer(problem: Problem) -> list[Quotient]:
    """Find the exponents as the roots of polynomial equations in their powers of 2.

    1. The zero test.
    2. In one variable, exponents fit when the Casoratian of the x^a and the x^b F vanishes.
    3. The numbers of terms are tried in rising order.
    4. The coefficients solve a linear system.
    5. Several variables are substituted by powers of one, and the images matched in all ways.

    The paper's bounds are exponential, so this departs from it: it takes 2T equations for T terms,
    solves them by a Groebner basis, and uses n + 2 substitutions. The zero test then certifies the
    result. The box is called at rational points, so its values have as many bits as it has degree.
    """
    terms = problem.options.term_bound
    variables = problem.target.variables
    box = RationalBox(problem.prober)
    assert terms is not None
    if box.is_zero(terms):
        return [Quotient.zero(variables)]
    images: dict[tuple[int, ...], _Image] = {}
    # In one variable every base gives the same vector.
    bases = range(2, variables + 4) if variables > 1 else [2]
    for base in bases:
        vector = tuple(base**k for k in range(variables))
        image = _univariate(partial(_at_power, box, vector), terms)
        if image is None:
            continue
        problem.step(f"exponents along {vector}", partial(matrix, ZZ, image.exponents))
        alike = [other for other in images if images[other].sizes == image.sizes]
        images[vector] = image
        for others in combinations(alike, variables - 1):
            vectors = [*others, vector]
            for exponents in _matchings(vectors, [images[v].exponents for v in vectors]):
                quotient = _certified(box, exponents, image.sizes[0], terms)
                if quotient:
                    return [quotient]
    raise InterpolationError(
        f"no fraction with at most term_bound={terms} terms a side fits the box: "
        "use algorithm=None with a larger term_bound, or check that the box is a rational function"
    )


def _at_power(box: RationalBox, vector: tuple[int, ...], power: int) -> Scalar:
    """Return the box at the point whose coordinates are 2 to ``power * vector``."""
    return box.scalar(tuple(QQ(2) ** (entry * power) for entry in vector))


def _univariate(value: Callable[[int], Scalar], terms: int) -> _Image | None:
    """Return the fewest terms that fit a function of one variable, with their exponents.

    ``value(j)`` is the function at 2^j, or None at a pole.
    """
    for sizes in sorted(product(range(1, terms + 1), repeat=2), key=sum):
        size = sum(sizes)
        windows = ([value(k + i) for i in range(size)] for k in range(1, 4 * size + 2 * terms))
        rows = list(islice((window for window in windows if None not in window), 2 * size))
        if len(rows) < 2 * size or not any(map(any, rows)):
            return None
        solutions = _exponents(rows, sizes[0])
        if solutions:
            return _Image((sizes[0], sizes[1]), solutions)
    return None


def _exponents(windows: list[list[Scalar]], above: int) -> list[tuple[int, ...]]:
    """Return the exponents, the last of them 0, for which all the Casoratians vanish."""
    size = len(windows[0])
    ring = PolynomialRing(QQ, size, "u")
    *unknowns, inverse = ring.gens()
    powers = [*unknowns, ring.one()]
    # Equal exponents on one side make the determinant vanish for no good reason.
    trivial = ring.prod(
        a - b for side in (powers[:above], powers[above:]) for a, b in combinations(side, 2)
    )

    def casoratian(window: list[Scalar]) -> Polynomial:
        rows = [
            [u**i for u in powers[:above]] + [value * u**i for u in powers[above:]]
            for i, value in enumerate(window)
        ]
        return matrix(ring, rows).det()

    equations = [casoratian(window) // trivial for window in windows]
    ideal = ring.ideal([*equations, inverse * ring.prod(unknowns) * trivial - 1])
    if ideal.dimension() != 0:
        return []
    roots = ([point[u] for u in unknowns] for point in ideal.variety())
    return sorted(
        (*(int(r.valuation(2)) for r in row), 0)
        for row in roots
        if all(r == QQ(2) ** r.valuation(2) for r in row)
    )


def _matchings(
    vectors: list[tuple[int, ...]], images: list[list[tuple[int, ...]]]
) -> Iterator[Scalar]:
    """Yield the integer exponents, a row for each term, that give one solution of each image."""
    inverse = ~matrix(QQ, vectors)
    for choice in product(*images):
        exponents = (inverse * matrix(QQ, choice)).transpose()
        if exponents.denominator() == 1:
            rows = np.array([list(map(int, row)) for row in exponents], object)
            yield rows - rows.min(axis=0)


def _certified(box: RationalBox, exponents: Scalar, above: int, terms: int) -> Quotient | None:
    """Return the fraction with these exponents that passes the zero test on its difference."""
    rows: list[list[Scalar]] = []
    # The difference has at most 2 t^2 terms above, which cannot vanish at so many of these points.
    for point in islice(prime_powers(exponents.shape[1]), 3 * terms**2 + SPARE_POLES):
        value = box.scalar(point)
        if value is not None:
            monomials = [QQ.prod(x**e for x, e in zip(point, row)) for row in exponents.tolist()]
            rows.append(monomials[:above] + [-value * monomial for monomial in monomials[above:]])
        if len(rows) == 2 * terms**2:
            # Where Sage has IML, its default takes minutes on such long entries.
            kernel = matrix(QQ, rows).right_kernel_matrix(algorithm="generic")
            if kernel.nrows() != 1 or not all(kernel[0]):
                return None
            return Quotient.of(*Sparse(exponents, list(kernel[0])).split(above))
    return None
