"""The one fit and the one check, called directly."""

import math
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.rings.complex_double import CDF
from sage.rings.real_double import RDF
from scipy.integrate import quad

from sage_sparseinterp import interpolate_rational
from sage_sparseinterp.algebra.rings import Target
from sage_sparseinterp.calls.frame import run
from sage_sparseinterp.errors import Unlucky
from sage_sparseinterp.methods.numeric.check.far import Mismatch
from sage_sparseinterp.methods.numeric.check.regions import check
from sage_sparseinterp.methods.numeric.fit.cancellation import cofactors
from sage_sparseinterp.methods.numeric.fit.equations import Data, Equations
from sage_sparseinterp.methods.numeric.fit.fits import zero_fit
from sage_sparseinterp.methods.numeric.fit.noise import Noise
from sage_sparseinterp.methods.numeric.fit.precise import lifted, precision
from sage_sparseinterp.methods.numeric.fit.reweighting import best_fit, pruned
from sage_sparseinterp.methods.numeric.fit.support import Support
from sage_sparseinterp.methods.numeric.output import Output
from sage_sparseinterp.methods.numeric.sparse.polishing import polish_plainly
from sage_sparseinterp.options import Options
from sage_sparseinterp.probing.floats import FloatProbes

from ...support.noise import same_terms
from ...support.sage_names import QQ

seeds = st.integers(0, 2**32)
# (2 + x^3) / (3 - x)
TERMS = Support.of(np.array([[0], [3]]), np.array([[0], [1]]))
TRUE = np.array([2, 1, 3, -1])
FLOOR = 1e-14


def formula(x):
    return (2 + x**3) / (3 - x)


def noisy(seed, level, count=60, rate=0.0):
    rng = np.random.default_rng(seed)
    points = np.exp(2j * np.pi * rng.random((count, 1)))
    errors = level * (rng.normal(size=count) + 1j * rng.normal(size=count)) / 2**0.5
    return Data(points, formula(points[:, 0]) * (1 + errors), Noise(level, FLOOR, rate, True))


def terms_of(fit):
    return [side.ravel().tolist() for side in fit.support.sides]


@given(seeds, st.sampled_from([1e-3, 1e-7, 1e-11]))
def test_the_standard_errors_are_those_of_the_coefficients(seed, level):
    fit = best_fit(Equations(TERMS, noisy(seed, level)))
    fixed = fit.errors.argmin()
    misses = abs(fit.coefficients - TRUE / TRUE[fixed])
    assert (misses <= 5 * fit.errors).all()
    assert fit.errors.max() < level
    assert level / 2 < fit.scale < 2 * level


@given(seeds)
def test_both_strategies_keep_just_the_true_terms(seed):
    equations = Equations(Support.dense(1, (6, 1)), noisy(seed, 1e-6))
    assert terms_of(pruned(best_fit(equations), equations)) == [[0, 3], [0, 1]]
    assert terms_of(polish_plainly(equations)) == [[0, 3], [0, 1]]


@given(seeds)
def test_outliers_are_set_aside(seed):
    data = noisy(seed, 1e-6, rate=0.1)
    data.values[:4] *= 2
    fit = best_fit(Equations(TERMS, data))
    assert np.flatnonzero(~fit.good).tolist() == [0, 1, 2, 3]


def test_the_same_fit_in_many_bits():
    points = noisy(0, 0).points
    with precision(200):
        data = Data(points, formula(lifted(points[:, 0])), Noise(None, 2.0**-196, 0, True))
        fit = best_fit(Equations(TERMS, data))
        assert fit.is_exact()
        assert abs(complex(fit.precise[2] / fit.precise[0] * 2 - 3)) < 1e-50


def test_a_common_factor_shows_in_the_sylvester_matrix():
    plain = best_fit(Equations(TERMS, noisy(0, 0)))
    assert cofactors(plain, 1e-10) == []
    plain.support = Support.of(np.array([[0], [1], [3], [4]]), np.array([[0], [1], [2]]))
    plain.coefficients = np.array([10, 2, 5, 1, 15, -2, -1]) + 0j  # both sides times x + 5
    ((support, start),) = cofactors(plain, 1e-10)
    assert np.allclose(start / start[0] * 2, [2, 0, 0, 1, 3, -1]) and support.degrees == (3, 1)


def verdict(box, dense, is_zero=False, **options):
    """Return the number of probes that confirm the true fit against a box, or the error."""

    def solve(problem):
        probes = FloatProbes(problem.access)
        probes.find_anchor()
        data = noisy(0, 1e-12, rate=problem.options.error_rate)
        fit = zero_fit(data) if is_zero else best_fit(Equations(TERMS, data))
        try:
            return len(check(Output(problem, probes, 0), fit, dense=dense))
        except Unlucky as error:
            return type(error)

    return run(box, Target(CDF["x"]), Options(seed=0, **options), solve)


@pytest.mark.parametrize("dense", [False, True])
def test_the_check_tells_right_from_wrong(dense):
    assert verdict(formula, dense) == (18 if dense else 2)
    assert verdict(lambda x: formula(x) + 1e-6, dense) is Unlucky
    assert verdict(lambda x: formula(x) + x**3 / 1e20, dense) is Mismatch
    assert verdict(formula, dense, is_zero=True) is Unlucky


@pytest.mark.parametrize("dense", [False, True])
def test_the_check_allows_for_outliers(dense):
    liar = lambda x: formula(x) * (2 if Random(str(x)).random() < 0.15 else 1)
    assert verdict(liar, dense, error_rate=0.2) >= 2


@pytest.mark.parametrize("seed", [0, 2, 8, 16, 17, 116])
def test_no_term_or_factor_takes_up_the_error_of_a_quadrature(seed):
    def box(a, b):
        a, b = float(a), float(b)
        return quad(lambda t: t * math.exp(-a * t) * math.cos(b * t), 0, 60 / a, epsabs=1e-17)[0]

    a, b = QQ["a, b"].gens()
    found = interpolate_rational(box, RDF["a, b"], domain=[(200, 900), (100, 1500)], seed=seed)
    assert same_terms(found, (a**2 - b**2) / (a**2 + b**2) ** 2)


@pytest.mark.filterwarnings("error")  # the fourfold zero must not pass for a misfit
def test_many_terms_in_four_variables_go_to_dense_fits():
    a, b, c, d = QQ["a, b, c, d"].gens()
    top, bottom = (1 + a + 2 * b - c + 3 * d) ** 4, 7 + a * b + c**2 * d + (b - d) ** 3
    box = lambda *point: top(*point) / bottom(*point)
    assert same_terms(interpolate_rational(box, CDF["a, b, c, d"], seed=0), top / bottom)
    domain = [(-1, 1)] * 4
    found = interpolate_rational(box, RDF["a, b, c, d"], domain=domain, degree_bound=4, seed=0)
    assert same_terms(found, top / bottom)


def test_zero_on_a_domain():
    for ring, domain in (RDF["x"], (1, 2)), (RDF["x, y"], [(1, 2)] * 2):
        assert interpolate_rational(lambda *_: 0.0, ring, domain=domain, seed=0) == 0
