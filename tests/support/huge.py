"""Fractions with few terms and huge exponents, as dictionaries from exponents to coefficients."""

from functools import reduce
from math import prod

from sage_sparseinterp.algebra.rings import Target

from .sage_names import QQ, ZZ, PolynomialRing

N = 2**40
# A numerator, a denominator and a bound on their terms.
CASES = {
    "geometric": ({(1000,): 1, (0,): -1}, {(1,): 1, (0,): -1}, 2),
    "homogeneous": ({(N, 0): 1, (0, N): -1}, {(1, 0): 1, (0, 1): -1}, 2),
    "Kaltofen-Yang": (
        {(12,): 1, (11,): -1, (1,): 1, (0,): -1},
        {(6,): 1, (5,): 1, (1,): -1, (0,): -1},
        4,
    ),
    "derivative": ({(1001,): 1000, (1000,): -1001, (0,): 1}, {(2,): 1, (1,): -2, (0,): 1}, 3),
    "trivariate": (
        {(10**30, 1, 0): QQ((3, 7)), (0, 0, 5): -2, (0, 0, 0): 1},
        {(1, 10**9, 0): 1, (0, 0, 77): QQ((5, 11))},
        3,
    ),
    "colliding": ({(9699690,): 1, (0,): -1}, {(1,): 1, (0,): -1}, 2),
}


def tower(variables, base=QQ):
    return reduce(
        lambda inner, k: PolynomialRing(inner, f"x{k}", sparse=True), range(variables), base
    )


def random_terms(rng, terms, variables, bits, height=99):
    coefficient = lambda: rng.choice((-1, 1)) * rng.randint(1, height)
    return {
        tuple(rng.getrandbits(bits) for _ in range(variables)): coefficient() for _ in range(terms)
    }


def huge_box(top, bottom=None):
    def value(terms, point):
        field = point[0].parent()
        return sum(
            field(c) * prod(x ** ZZ(e) for x, e in zip(point, key)) for key, c in terms.items()
        )

    return lambda *point: value(top, point) / (value(bottom, point) if bottom else 1)


def terms_of(polynomial):
    exponents, coefficients = Target(polynomial.parent()).terms(polynomial)
    return dict(zip(map(tuple, exponents.tolist()), coefficients))


def is_pair(pair, top, bottom):
    """Tell whether a result is this pair, up to a constant and a monomial."""

    def normal(*sides):
        low = [min(column) for column in zip(*sides[0], *sides[1])]
        scale = QQ(sides[1][max(sides[1])])
        return [
            {tuple(e - least for e, least in zip(key, low)): c / scale for key, c in side.items()}
            for side in sides
        ]

    return normal(*map(terms_of, pair)) == normal(top, bottom)
