import math
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.rings.complex_arb import CBF, ComplexBallField
from sage.rings.complex_double import CDF
from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.complex_mpfr import ComplexField
from sage.rings.real_arb import RBF
from sage.rings.real_double import RDF
from sage.rings.real_mpfi import RealIntervalField
from sage.rings.real_mpfr import RealField

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational

from ...support.formulas import Spy, box_of, ring_over
from ...support.noise import NoisyBox, coprime_pair, same_terms, squared_error
from ...support.sage_names import QQ, LaurentPolynomialRing, PolynomialRing, matrix, vector

R, x, y, z = ring_over(QQ, "x, y, z")
TOP, BOTTOM = x**4 + 3 * y**5 + z**2, 2 * x * y * z**2 + 3 * y
C = PolynomialRing(CDF, "x, y, z")


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(1, 4), st.sampled_from([0, 1e-9, 1e-4]), st.booleans())
def test_random_fractions_with_no_hints(seed, variables, noise, polynomial):
    rng = Random(seed)
    shape = (
        [rng.randint(1, 9), rng.randint(1, 9) * (not polynomial)],
        [rng.randint(1, 4), 1 if polynomial else 3],
    )
    top, bottom = coprime_pair(rng, variables, *shape)
    function = interpolate_polynomial if polynomial else interpolate_rational
    result, report = function(
        NoisyBox(top, bottom, (0, noise)),
        PolynomialRing(CDF, variables, "x"),
        seed=seed,
        full_output=True,
    )
    assert squared_error(result, top, bottom) < noise**2 + 1e-27
    assert noise / 10 <= report.noise <= noise + 1e-13 and report.residual <= 2 * noise + 1e-13


@pytest.mark.parametrize("rate", [0.05, 0.3])
@pytest.mark.parametrize("noise", [None, 1e-3])
def test_outliers_are_named(rate, noise):
    box = NoisyBox(TOP, BOTTOM, (1e-5, 1e-3), rate)
    result, report = interpolate_rational(box, C, noise=noise, error_rate=rate, full_output=True)
    assert squared_error(result, TOP, BOTTOM) < 1e-6
    assert set(report.outliers) <= box.lies and len(report.outliers) >= 0.7 * len(box.lies)


def test_homogeneous_fractions():
    top, bottom = x**3 + 2 * y**2 * z - z**3 + x * y * z, x * y + 3 * z**2 - y**2
    assert squared_error(interpolate_rational(box_of(top, bottom), C), top, bottom) < 1e-26


@pytest.mark.parametrize(
    "field", [RDF, CDF, RealField(24), RealField(53), RealField(200), ComplexField(300)], ids=str
)
def test_full_precision(field):
    ring, s, t = ring_over(field, "s, t")
    result = interpolate_rational(lambda s, t: (s**3 / 7 + t) / (3 * s * t + 11), ring)
    assert result.parent() is ring.fraction_field()
    for side, expected in (
        (result.numerator(), s**3 / 21 + t / 3),
        (result.denominator(), s * t + field(11) / 3),
    ):
        assert side.exponents() == expected.exponents()
        assert max(map(abs, (side - expected).coefficients()), default=0) < field(2) ** (
            8 - field.precision()
        )


def only_floats(s, t):
    if not isinstance(s, float):
        raise TypeError
    return (s**2 + 2 * t) / (s * t + 3)


@pytest.mark.parametrize(
    ("box", "options"),
    [
        (only_floats, {}),
        (lambda s, t: (math.pow(s, 2) + 2 * t) / (s * t + 3), {}),
        (
            lambda s, t: np.linalg.solve(
                np.array([[s * t + 3]], float), np.array([s * s + 2 * t], float)
            )[0],
            {},
        ),
        (lambda s, t: (abs(s) ** 2 + 2 * t) / (s * t + 3), {"degree_bound": 3}),
        (lambda s, t: (s**2 + 2 * t) / (s * t + 3), {"modular": False}),
    ],
)
def test_boxes_of_real_numbers(box, options):
    spy = Spy(box)
    assert squared_error(interpolate_rational(spy, RDF["s, t"], **options), *ring_pair()) < 1e-24
    assert not complex(spy.points[-1][0]).imag


def ring_pair():
    _, s, t = ring_over(QQ, "s, t")
    return s**2 + 2 * t, s * t + 3


def test_shapes_zeros_and_gaps():
    def box(s, t):
        if hash(s) % 7 == 0:
            return [float("nan"), 0, 0]
        return [*matrix(CDF, [[s, 1], [1, t]]).solve_right(vector(CDF, [1, 0])), 0]

    first, second, zero = interpolate_rational(box, RDF["s, t"])
    _, s, t = ring_over(QQ, "s, t")
    assert (
        squared_error(first, t, s * t - 1) < 1e-26
        and squared_error(second, -(s**0), s * t - 1) < 1e-26
    )
    assert not zero.numerator().dict()


def test_complex_coefficients_and_laurent_polynomials():
    result = interpolate_polynomial(
        lambda q: (2 + 3j) * complex(q) ** -2 + 1j * complex(q), LaurentPolynomialRing(CDF, "q")
    )
    assert {k: complex(c) for k, c in result.dict().items()} == pytest.approx({-2: 2 + 3j, 1: 1j})


@pytest.mark.parametrize(
    ("box", "options", "message"),
    [
        (lambda s: CDF(s).exp(), {}, "not a rational function"),
        (lambda s: CDF(s).exp(), {"noise": 1e-6}, "not a rational function"),
        (lambda s: Random(str(s)).random(), {"degree_bound": 3}, "no rational function fits"),
        (
            NoisyBox(QQ["s"]([1, 1]), QQ["s"]([2, 1]), (0, 1e-2)),
            {"noise": 1e-8, "degree_bound": 2},
            "noise=",
        ),
        (
            NoisyBox(QQ["s"]([1, 1]), QQ["s"]([2, 1]), (0, 1e-9), 0.7),
            {"degree_bound": 2},
            "error_rate",
        ),
        (lambda s: s**5 + 1, {"degree_bound": 2}, "degree_bound"),
        (lambda s: float("inf"), {}, "no value"),
    ],
)
def test_refusals(box, options, message):
    with pytest.raises(InterpolationError, match=message):
        interpolate_rational(box, CDF["s"], **options)


def test_a_term_below_the_noise_is_found_farther_out():
    top = QQ["s"]([1, 1, 0, 0, 0, 0, 1e-7])
    found = interpolate_rational(NoisyBox(top, top**0, (0, 1e-3)), CDF["s"], noise=1e-3)
    assert same_terms(found, top / top**0, 1e-2)


@pytest.mark.parametrize(
    "field", [CBF, RBF, ComplexIntervalField(53), RealIntervalField(120)], ids=str
)
@pytest.mark.parametrize("modular", [None, False])
def test_enclosures(field, modular):
    spy = Spy(lambda s, t: (s**2 / 7 + 2 * t) / (3 * s * t + 1))
    result = interpolate_rational(spy, field["s, t"], modular=modular)
    assert all(hasattr(point[0], "overlaps") for point in spy.points)
    found = [*result.numerator().coefficients(), *result.denominator().coefficients()]
    for enclosure, true in zip(found, (QQ(1) / 21, QQ(2) / 3, 1, QQ(1) / 3), strict=True):
        ball = ComplexBallField(400)(enclosure)
        assert ball.contains_exact(QQ(true)) and ball.accuracy() > field.precision() - 20


def test_wide_intervals_give_wide_enclosures():
    result = interpolate_polynomial(lambda s: (s**2 + 3).add_error(1e-7), CBF["s"])
    assert result[2].contains_exact(QQ(1)) and 1e-8 < result[2].rad() < 1e-5


@pytest.mark.parametrize(
    "top, bottom",
    [
        (4 * x + y - 1, -5 * x - 2 * y + 1),
        (4 * x**3 * y**3 + 4 * x**2 * y**4 + y**5 - 4, x * y**3 + y**4),
        ((x + y) * (x**3 + x * y + 2) + 1, (x + y) * (y + 3)),
    ],
    ids=["dense", "two degrees share a factor", "three do"],
)
def test_small_fractions_take_few_probes(top, bottom):
    result = interpolate_rational(box_of(top, bottom), C, seed=0, max_probes=150)
    assert squared_error(result, top, bottom) < 1e-20


def test_a_function_that_is_rational_only_to_rounding_is_refused_early():
    with pytest.raises(InterpolationError, match="fails on fresh probes"):
        interpolate_rational(lambda a, b: a.exp() / (b + 3), CDF["a, b"], seed=1)
