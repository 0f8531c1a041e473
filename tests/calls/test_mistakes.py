"""Input that once got a wrong answer or none, and random calls against Sage's arithmetic."""

import math
from itertools import combinations

import numpy as np
import pytest
from sage.functions.all import binomial, conjugate, cos, factorial, gamma, sin, sqrt
from sage.rings.finite_rings.integer_mod_ring import Zmod
from sage.rings.qqbar import AA, QQbar
from sage.rings.real_double import RDF
from sage.symbolic.constants import pi

import sage_sparseinterp as ssi

from ..support.differential import trial
from ..support.sage_names import GF, QQ, SR, matrix

a, b = SR.var("a, b")
N = QQ["n"]


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_random_calls(first):
    assert sum(trial(seed) == "right" for seed in range(first, first + 50)) > 40


def test_a_name_on_two_levels():
    x, y = QQ["x, y"].gens()
    X = x.parent()["x"].gen()
    assert ssi.discriminant(X**2 - x * X - y) == x**2 + 4 * y
    assert ssi.solve([X + 2 * x - 1], [X]) == {X: 1 - 2 * x}


def test_counts_that_start_late():
    n = N.gen()
    assert ssi.interpolate_polynomial(lambda n: [n, math.comb(n, 11)], N)[1] == binomial(n, 11)
    assert ssi.interpolate_polynomial(
        lambda n: n + math.comb(n, 9), N, degree_bound=9
    ) == n + binomial(n, 9)
    mean = lambda n: QQ(sum(map(max, combinations(range(n), 5)))) / math.comb(n, 5)
    assert ssi.interpolate_rational(mean, N) == (5 * n - 1) / 6


def test_series_keep_their_precision_and_their_radicals():
    x, _ = QQ["x, y"].gens()
    assert ssi.inverse(matrix([[1, x**5], [0, 1]], sparse=True), series=(x, 2))[0, 1].prec() == 2
    assert ssi.together(sqrt(SR(3)) * a / (1 - b), series=(b, 2))[1].is_trivially_equal(
        sqrt(SR(3)) * a
    )
    with pytest.raises(ValueError, match="at most"):
        ssi.together("x", series=("x", 10**9))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (factorial(a + 1) / gamma(a), a**2 + a),
        (binomial(a + 1, b) / binomial(a, b), (a + 1) / (a + 1 - b)),
        ((3 ** (a + 2) - 3**a) / 3 ** (a - 1), 24),
    ],
)
def test_shifts_by_integers(expression, expected):
    assert not ssi.together(SR(ssi.together(expression)) - expected)


def test_ranks_that_depend_on_roots_and_conjugates():
    root = sqrt(a**2 + 4 * b)
    M = matrix([[a - root, 2], [2 * b, -a - root]])
    (row,) = ssi.right_kernel_matrix(M)
    assert abs((M * row)(a=3, b=5).n().norm()) < 1e-12
    assert ssi.rref(matrix([[a, conjugate(a)], [1, 1]])).is_one()
    with pytest.raises(ssi.InterpolationError, match="hidden relation"):
        ssi.rref(matrix([[sqrt(a**2 + 2 * a * b + b**2), 1], [a + b, 1]]))


@pytest.mark.parametrize(
    "entry", [SR(7) ** QQ((31, 997)), cos(a + pi / 53), a**0.333331, sin(9 * a + 8 * b)]
)
def test_entries_of_huge_degree_are_variables(entry):
    assert abs((ssi.det(matrix([[entry, 1], [1, b]])) - entry * b + 1)(a=2, b=3).n()) < 1e-9


def test_rings_at_the_edges():
    t, c = Zmod(8)["t, c"].gens()
    assert ssi.resultant(t + c, t**2 + 2, t) == c**2 + 2
    x, y = GF(7)["x, y"].gens()
    assert ssi.together(f"x - {10**30}*y", x.parent()) == x - 10**30 * y
    assert ssi.together("(1000003*x + 1)/(x + 2)", prime_bits=16)(1) == QQ((1000004, 3))
    assert (
        ssi.interpolate_rational(lambda n: 7 / float(n), N, digits=15, domain=(1, 2)) == 7 / N.gen()
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_misfit_of_a_smooth_box_is_not_called_noise(seed):
    with pytest.raises(ssi.InterpolationError, match="kink"):
        kink = lambda t: 2 + abs(float(t) - 0.3)
        ssi.interpolate_rational(kink, RDF["t"], domain=(0, 1), seed=seed)


def test_kept_terms_get_the_least_sum_of_squares():
    t = np.linspace(80, 760, 14)
    values = 430 * t / (3300 + t) + 0.04 * np.sin(t / 130)
    f = ssi.interpolate_samples(t, values, RDF["t"], degree_bound=1)
    fitted = np.array([float(f(RDF(u))) for u in t])
    # At the least sum, the errors are orthogonal to a change of the scale.
    assert abs((fitted - values) @ fitted) < 1e-6


def test_factors_over_the_algebraic_numbers():
    a, b = QQbar["a, b"].gens()
    M = matrix([[a**2 * b * (a**2 + 4 + 3 * QQbar(2).sqrt())]])
    factors = ssi.det(M, form="factored")
    assert sorted((f.degree(), power) for f, power in factors) == [(1, 1), (1, 1), (1, 1), (1, 2)]
    assert factors.value() == M[0, 0]


def test_a_variable_called_a_over_the_algebraic_numbers():
    """Sage takes it for the generator of the number field, when it divides or factors."""
    root, a = AA(2).sqrt(), AA["a"].fraction_field().gen()
    b = a.parent()["b"].gen()
    entry = b**2 / ((a**2 + 1) * (a - root)) + b / (a**4 + a**2)
    assert ssi.det(matrix([[entry]])) == entry
    a, b = AA["a, b"].gens()
    factors = ssi.det(matrix([[(a * b + root) * (a + root * b)]]), form="factored")
    assert set(factors) == {(a * b + root, 1), (a + root * b, 1)}
