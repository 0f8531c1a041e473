"""Fresh random fractions: probes a term, and how time and memory grow."""

import random

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from sage_sparseinterp import interpolate_rational
from tests.support.fast_box import FractionBox
from tests.support.formulas import proportional, random_polynomial
from tests.support.processes import isolated

from .measure import Table, measure, medians

# Variables, total degree, terms a side, bits, and whether all terms have the full degree.
SHAPES = {
    "sparse, 6 variables": (6, 30, 1000, 16, False),
    "sparse, 10 variables": (10, 20, 200, 16, False),
    "sparse, 30 variables": (30, 12, 50, 16, False),
    "homogeneous": (7, 16, 300, 16, True),
    "200-bit coefficients": (4, 24, 500, 200, False),
}
GROWTH = {f"{2 * terms:,} terms": (6, 40, terms, 16, False) for terms in (10**3, 10**4, 10**5)}


def random_sides(shape, seed):
    variables, degree, terms, bits, homogeneous = shape
    ring, rng = PolynomialRing(QQ, variables, "x"), random.Random(seed)
    return [random_polynomial(ring, rng, terms, degree, 2**bits, homogeneous) for _ in range(2)]


def factored_sides(_, seed):
    """3,800 terms of degree 15 in four variables, over eleven small factors, half squared."""
    ring, rng = PolynomialRing(QQ, 4, "x"), random.Random(seed)
    factors = set()
    while len(factors) < 11:
        factor = random_polynomial(ring, rng, rng.randint(2, 5), rng.choice((1, 1, 2)), 3)
        if factor.is_prime():
            factors.add(factor / factor.lc())
    bottom = ring.prod(f ** (1 + k % 2) for k, f in enumerate(sorted(factors, key=str)))
    return random_polynomial(ring, rng, 3800, 15, 2**16), bottom


def run_sides(draw, shape, seed):
    top, bottom = draw(shape, seed)
    result, cost = measure(interpolate_rational, FractionBox(top, bottom), top.parent(), seed=seed)
    cost.right = proportional(result, top, bottom)
    cost.terms = top.number_of_terms() + bottom.number_of_terms()
    return cost


def _print(title, cases, seeds):
    table = Table(title, "family", "terms", "probes", "a term", "engine", "box", "MB", "right")
    right = True
    for name, draw, shape in cases:
        cost = medians([isolated(run_sides, draw, shape, seed) for seed in range(seeds)])
        table.row(
            *(name, cost.terms, cost.probes, cost.probes / cost.terms),
            *(cost.engine, cost.box, round(cost.megabytes), cost.right),
        )
        right &= cost.right
    return right


def run(arguments):
    cases = [(name, random_sides, shape) for name, shape in SHAPES.items()]
    cases.append(("factored denominator", factored_sides, None))
    title = f"Random fractions: medians of {arguments.seeds} instances, times in yardsticks"
    return _print(title, cases, arguments.seeds)


def run_growth(arguments):
    cases = [(name, random_sides, shape) for name, shape in GROWTH.items()]
    return _print("Growth in 6 variables, degree 40: times in yardsticks", cases, 1)
