"""The shift of each variable under which a known fraction has the fewest terms.

In one variable the best shift is a root of one of the highest derivatives, as Lakshman and Saunders
show. Several variables are shifted in turn for as long as that helps.
"""

from collections import defaultdict
from math import comb

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing

from ...algebra.rings import exponent_tuple
from ...aliases import Pair, Polynomial, Scalar

# In several variables, so many coefficients propose shifts; all judge them.
_PROPOSERS = 8


def sparsify(sides: Pair) -> tuple[list[Scalar], Pair]:
    """Return a shift s and the polynomials f(x + s), improving one variable at a time."""
    ring = sides[0].parent()
    shift = [ring.base_ring().zero()] * ring.ngens()
    improved = True
    while improved:
        improved = False
        for index, variable in enumerate(ring.gens()):
            step = _best_shift([line for side in sides for line in _coefficients(side, index)])
            if step:
                point = [x + step if x == variable else x for x in ring.gens()]
                sides = ring(sides[0](*point)), ring(sides[1](*point))
                shift[index] += step
                improved = ring.ngens() > 1
    return shift, sides


def _coefficients(polynomial: Polynomial, index: int) -> list[Polynomial]:
    """Return the coefficients, in one variable, of the monomials in the others, highest first."""
    groups: dict[tuple[int, ...], dict[int, Scalar]] = defaultdict(dict)
    for key, coefficient in polynomial.dict().items():
        exponents = exponent_tuple(key)
        groups[exponents[:index] + exponents[index + 1 :]][exponents[index]] = coefficient
    ring = PolynomialRing(polynomial.base_ring(), "z_")
    return [ring(groups[key]) for key in sorted(groups, key=sum, reverse=True)]


def _best_shift(lines: list[Polynomial]) -> Scalar:
    """Return the shift that leaves these polynomials the fewest terms in all; 0 wins a tie.

    The coefficients of f(z + s) are the Hasse derivatives of f at s. So a shift that is a root of
    none of the k highest leaves more than k terms, and the search can stop when that is too many.
    """
    lines = [line for line in lines if line.degree() > 0]

    def count(shift: Scalar) -> int:
        return sum(line(line.parent().gen() + shift).number_of_terms() for line in lines)

    proposers = sorted(lines, key=lambda line: -line.degree())[:_PROPOSERS]
    terms = {0: count(0)}
    depth = 0
    while sum(min(depth, line.degree()) + 1 for line in lines) < min(terms.values()):
        depth += 1
        for line in proposers:
            order = line.degree() - depth
            if order >= 0:
                powers = range(order, line.degree() + 1)
                derivative = line.parent()([comb(k, order) * line[k] for k in powers])
                roots = derivative.roots(multiplicities=False) if derivative else []
                terms.update({root: count(root) for root in roots if root not in terms})
    return min(terms, key=terms.__getitem__)
