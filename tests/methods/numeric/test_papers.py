"""The published numerical algorithms, and noisy samples."""

from math import e, pi

import numpy as np
import pytest
from sage.rings.complex_double import CDF
from sage.rings.real_double import RDF
from sage.rings.real_mpfr import RealField

from sage_sparseinterp import (
    InterpolationError,
    interpolate_polynomial,
    interpolate_rational,
    interpolate_samples,
)
from sage_sparseinterp.methods.numeric.papers.polynomials import Torus

from ...support.formulas import box_of, ring_over
from ...support.noise import NoisyBox, squared_error
from ...support.sage_names import QQ
from .test_default import BOTTOM, TOP, C, R, x, y, z

EXAMPLE = QQ(pi) * x**5 * y**7 * z - QQ(e) * y * z**11 - QQ(2**0.5 / 10) * x**9 * z**3 + 100 * z**3
T, t = ring_over(QQ, "t")


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"algorithm": name, "degree_bound": 13, "term_bound": terms}
            for name in ("prony", "pencil")
            for terms in (4, 7)
        ),
        {"algorithm": "qd", "degree_bound": 13},
        {"algorithm": "qd"},
    ],
)
@pytest.mark.parametrize("noise", [None, 1e-9])
def test_the_example_of_cuyt_and_lee_2008(options, noise):
    result = interpolate_polynomial(
        NoisyBox(EXAMPLE, R(1), (0, noise or 0)), C, noise=noise, **options
    )
    assert squared_error(result, EXAMPLE, R(1)) < 1e-17


def test_the_logarithms_of_that_example():
    torus = Torus([16, 10, 12], np.random.default_rng(0))
    torus._steps = [1, 1, 1]
    found = [torus.exponents(np.exp(2j * pi * k / 2431)) for k in (18, 2278, 1848, 561)]
    assert found == [[5, 7, 1], [0, 1, 11], [9, 0, 3], [0, 0, 3]]


@pytest.mark.parametrize("name", ["prony", "pencil", "qd"])
def test_a_term_bound_that_is_too_small(name):
    with pytest.raises(InterpolationError, match="term_bound"):
        interpolate_polynomial(
            box_of(EXAMPLE), C, algorithm=name, degree_bound=13, term_bound=3, noise=1e-12
        )


@pytest.mark.parametrize("name", ["prony", "pencil", "qd"])
def test_the_example_of_cuyt_and_lee_2011(name):
    options = {"polynomial_algorithm": name, "degree_bound": (5, 4), "term_bound": 3, "noise": 1e-3}
    result = interpolate_rational(
        NoisyBox(TOP, BOTTOM, (1e-5, 1e-3)), C, algorithm="cuyt_lee", **options
    )
    assert squared_error(result, TOP, BOTTOM) < 0.00131


@pytest.mark.parametrize("options", [{}, {"degree_bound": 7}])
def test_cuyt_lee_finds_degrees_and_noise(options):
    result = interpolate_rational(
        NoisyBox(TOP, BOTTOM, (0, 1e-9)), C, algorithm="cuyt_lee", **options
    )
    assert squared_error(result, TOP, BOTTOM) < 1e-15
    result = interpolate_rational(
        lambda t: (t**2 + 2) / (t + 3), CDF["t"], algorithm="cuyt_lee", **options
    )
    assert squared_error(result, t**2 + 2, t + 3) < 1e-24


def test_kaltofen_yang_locates_outliers():
    box = NoisyBox(TOP, BOTTOM, (1e-7, 1e-5), 0.04)
    options = {"degree_bound": 7, "noise": 1e-5, "error_rate": 0.04, "full_output": True}
    result, report = interpolate_rational(box, C, algorithm="kaltofen_yang", **options)
    assert squared_error(result, TOP, BOTTOM) < 1e-10 and set() < set(report.outliers) <= box.lies


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (interpolate_polynomial, {"algorithm": "prony"}),
        (interpolate_polynomial, {"algorithm": "zippel"}),
        (interpolate_polynomial, {"algorithm": "qd", "error_rate": 0.1}),
        (interpolate_rational, {"algorithm": "kaltofen_yang"}),
        (interpolate_rational, {"modular": True}),
        (interpolate_rational, {"error_rate": 0.5}),
    ],
)
def test_options_that_do_not_suit(function, options):
    with pytest.raises(ValueError):
        function(lambda x, y, z: x, C, **options)


@pytest.mark.parametrize("ring", [RDF["t"], CDF["t"]])
def test_example_4_1_of_kaltofen_and_yang(ring):
    top, bottom = t**12 - t**11 + t - 1, t**6 + t**5 - t - 1
    points = np.exp(2j * pi * np.arange(1, 20) / 31)
    values = [complex(top(CDF(p)) / bottom(CDF(p))) for p in points]
    result = interpolate_samples(points, values, ring, degree_bound=(12, 6), algorithm="l1")
    assert squared_error(result, top, bottom) < 1e-18


@pytest.mark.parametrize(
    "points", [np.linspace(-2, 3, 60), 1j * np.geomspace(0.1, 10, 60)], ids=["real", "imaginary"]
)
@pytest.mark.parametrize("options", [{}, {"noise": 1e-6}, {"noise": 1e-6, "degree_bound": (4, 5)}])
def test_noisy_samples(points, options):
    rng = np.random.default_rng(0)
    values = (2 * points + 1) / (points**3 + points + 31) * (1 + 1e-6 * rng.uniform(-1, 1, 60))
    assert (
        squared_error(
            interpolate_samples(points, values, RDF["t"], **options), 2 * t + 1, t**3 + t + 31
        )
        < 1e-9
    )
    values[[7, 30, 41]] *= 1.5
    values[9] = np.nan
    result, report = interpolate_samples(
        points, values, RDF["t"], max_errors=4, full_output=True, **options
    )
    assert squared_error(result, 2 * t + 1, t**3 + t + 31) < 1e-9
    assert report.outliers == [(points[k],) for k in (7, 30, 41)]
    with pytest.raises(InterpolationError, match="max_errors"):
        interpolate_samples(points, values, RDF["t"], noise=1e-6, degree_bound=3, max_errors=1)


def test_samples_with_none_to_spare_and_in_high_precision():
    result = interpolate_samples([0.0, 1.0, 2.0], [1.0, 0.5, 1 / 3], RDF["t"], degree_bound=(0, 2))
    assert result(5) == pytest.approx(1 / 6)
    field = RealField(200)
    points = [field(k) / 3 for k in range(12)]
    result = interpolate_samples(points, [1 / (7 * p + 1) for p in points], field["t"])
    assert abs(result.numerator()[0] - field(1) / 7) < 1e-55


def test_scattered_noisy_samples():
    points = np.random.default_rng(0).uniform(0.5, 2, (80, 3))
    a, b, c = points.T
    result = interpolate_samples(points, (a * b + 2) / (c + a**2), RDF["x, y, z"])
    assert squared_error(result, x * y + 2, z + x**2) < 1e-20
