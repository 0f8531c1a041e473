"""Inputs that are found only by one of the stages that follow a first failure."""

from random import Random

import numpy as np
import pytest
from sage.rings.complex_double import CDF

import sage_sparseinterp as ssi

from ...support.noise import NoisyBox, squared_error
from ...support.sage_names import QQ, RDF, PolynomialRing


def random_side(rng, variables, degree, terms, decades=0):
    side = {}
    for _ in range(terms):
        powers = tuple(rng.randint(0, degree) for _ in range(variables))
        side[powers] = rng.uniform(1, 9) * 10.0 ** -rng.choice([0, rng.randint(0, decades)])
    return side


def finds_the_terms(rng, sides, field, noise, rate=0, **options):
    lowest = np.min([powers for side in sides for powers in side], axis=0)
    ring = PolynomialRing(field, len(lowest), "x")
    top, bottom = (
        ring({tuple((powers - lowest).tolist()): c for powers, c in side.items()}) for side in sides
    )

    def box(*point):
        value = top(*point) / bottom(*point)
        if rng.random() < rate:
            return value * rng.uniform(0.2, 3)
        return value * (1 + noise * rng.gauss(0, 1))

    found = ssi.interpolate_rational(box, ring, seed=0, error_rate=1.5 * rate, **options)
    terms = found.numerator().monomials(), found.denominator().monomials()
    return terms == (top.monomials(), bottom.monomials())


@pytest.mark.parametrize("seed", [19, 21])
def test_a_common_factor_from_the_search_is_removed(seed):
    rng = Random(seed)
    variables = rng.randint(1, 2)
    sides = random_side(rng, variables, 6, 4, 2), random_side(rng, variables, 5, 3, 2)
    assert finds_the_terms(rng, sides, CDF, rng.choice([1e-6, 1e-4]), rng.choice([0, 0.1]))


@pytest.mark.parametrize("seed", [0, 6])
def test_one_long_side_on_a_short_range(seed):
    rng = Random(seed)
    top = {(k,): rng.uniform(1, 9) for k in range(rng.randint(4, 8))}
    sides = top, random_side(rng, 1, 1, 2)
    noise = rng.choice([0, 1e-10, 1e-8])
    assert finds_the_terms(rng, sides, RDF, noise, domain=(1, rng.choice([2, 5])))


@pytest.mark.parametrize("seed", [0, 3])
def test_a_dense_fit_starts_among_outliers(seed):
    rng = Random(seed)
    variables = rng.randint(1, 2)
    sides = random_side(rng, variables, 3, 3), random_side(rng, variables, 2, 2)
    rate = rng.choice([0.1, 0.2])
    assert finds_the_terms(rng, sides, RDF, 1e-9, rate, domain=[(0.2, 5)] * variables)


def test_spare_terms_swallow_no_outlier():
    x = QQ["x"].gen()
    top = -(x**10) - 5 * x**9 - 4 * x**5 + x
    bottom = -(x**10) - 4 * x**7 - 3 * x**3 + 3
    box = NoisyBox(top, bottom, (1e-5, 1e-3), 1 / 3)
    options = {"degree_bound": (20, 20), "noise": 1e-3, "error_rate": 1 / 3, "seed": 9}
    found = ssi.interpolate_rational(box, PolynomialRing(CDF, 1, "x"), **options)
    assert squared_error(found, top, bottom) < 1e-6


def test_a_sparse_fit_within_a_bound_has_the_least_squares():
    """Misra1d of NIST's Statistical Reference Datasets, with its certified sum of squares."""
    points = [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8]
    points += [378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0]
    values = [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02]
    values += [44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78]
    found = ssi.interpolate_samples(points, values, RDF["x"], degree_bound=(1, 1))
    assert sum((found(x) - y) ** 2 for x, y in zip(points, values)) < 0.0564193
