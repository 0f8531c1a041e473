"""Small factors with small integer coefficients, guessed from one line modulo one prime.

A factor's restriction to the line is divisible by some irreducible piece of the output there. That
is a few linear conditions modulo p on its coefficients. Their solutions form a lattice, and a
vector that is far shorter than chance allows is the factor.
"""

from itertools import combinations_with_replacement
from math import gcd, log2

import numpy as np
from flint import fmpz_mat, nmod_mat, nmod_poly

from ....aliases import Exponents, FlintPolynomial
from ....core.terms import Factor, monomials_up_to


def shortest_multiple(
    coordinates: list[FlintPolynomial], divisor: FlintPolynomial, degree: int
) -> tuple[Factor, float]:
    """Return the shortest integer polynomial of a degree whose restriction ``divisor`` divides.

    ``coordinates`` are the variables along the line. With the polynomial comes the number of bits
    by which it is shorter than one that exists by chance.
    """
    p = divisor.modulus()
    conditions = divisor.degree()
    exponents = monomials_up_to(len(coordinates), degree)
    remainders: dict[tuple[int, ...], FlintPolynomial] = {}
    for choice in combinations_with_replacement(range(len(coordinates) + 1), degree):
        variables = tuple(index for index in choice if index)
        if variables:
            lower = remainders[variables[:-1]]
            remainders[variables] = lower * coordinates[variables[-1] - 1] % divisor
        else:
            remainders[variables] = nmod_poly([1], p)
    system = [[r[k] for r in remainders.values()] for k in range(conditions)]
    vector, rank = _shortest_solution(system, p)
    return primitive_factor(exponents, vector), spare_bits(vector, rank, p)


def _shortest_solution(system: list[list[int]], p: int) -> tuple[list[int], int]:
    """Return a short integer vector in the kernel modulo p, and the rank."""
    echelon, rank = nmod_mat(system, p).rref()
    rows = [[int(entry) for entry in row] for row in echelon.tolist()[:rank]]
    pivots = [next(k for k, entry in enumerate(row) if entry) for row in rows]
    basis = np.eye(len(system[0]), dtype=np.int64)
    basis[:, pivots] = -np.array(rows).T
    basis[pivots, pivots] = p
    order = pivots + [k for k in range(len(basis)) if k not in pivots]
    reduced = fmpz_mat(basis[order].tolist()).lll()
    return [int(reduced[0, k]) for k in range(len(basis))], rank


def spare_bits(vector: list[int], rank: int, p: int) -> float:
    """Return by how many bits a solution of so many equations modulo p is shorter than chance."""
    length = sum(1 + 2 * log2(abs(entry) + 1) for entry in vector)
    if max(map(abs, vector)) > 8:
        length = min(length, len(vector) * log2(2 * max(map(abs, vector)) + 1))
    return rank * log2(p) - length


def primitive_factor(exponents: Exponents, coefficients: list[int]) -> Factor:
    """Return the polynomial with no zero term, no content and a positive leading coefficient."""
    rows = exponents.tolist()
    present = (k for k, c in enumerate(coefficients) if c)
    kept = sorted(present, key=lambda k: (sum(rows[k]), rows[k]))
    content = gcd(*coefficients)
    if coefficients[kept[-1]] < 0:
        content = -content
    return Factor(exponents[kept], tuple(coefficients[k] // content for k in kept))
