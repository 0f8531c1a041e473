"""Floating-point boxes away from the unit circle: domains, scales, digits and shifts."""

import math
from contextlib import suppress
from random import Random

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.rings.real_arb import RBF
from sage.rings.real_double import RDF
from sage.rings.real_mpfr import RealField

from sage_sparseinterp import InterpolationError, interpolate_rational, sparsest_shift
from sage_sparseinterp.probing.spans import Around

from ...support.formulas import Spy, ring_over
from ...support.noise import same_terms, scaled_outcome
from ...support.sage_names import QQ

X = QQ["x"].gen()
RATE, RANGE = (lambda x: 40 * x / (x + QQ(1) / 5000 + 30 * x**2)), (1e-6, 1)


def floats(function):
    return lambda *point: float(function(*map(float, point)))


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.booleans())
def test_random_fractions_in_any_units(seed, with_domain):
    assert scaled_outcome(seed, with_domain)[0] == "found"


@pytest.mark.parametrize(("seed", "with_domain"), [(76, False), (362, False), (5954, True)])
def test_no_common_factor_is_left(seed, with_domain):
    assert scaled_outcome(seed, with_domain)[0] == "found"


def test_a_pole_that_is_invisible_near_one():
    formula = lambda s: 1 / (1 + s / 10**6) ** 3
    assert same_terms(interpolate_rational(formula, RDF["x"], seed=0), formula(X))


def test_a_shorter_fraction_with_the_same_limits_is_not_returned():
    formula = lambda x: (2 * (u := x / 600000) ** 3 - 1) / (4 + u + 5 * u**3 - 2 * u**4)
    assert same_terms(interpolate_rational(formula, RDF["x"], seed=0), formula(X))


def test_a_box_that_fails_far_away_is_no_mismatch():
    def box(x):
        if not 1e-3 < abs(x) < 1e3:
            raise RuntimeError("out of range")
        return (x + 2) / (x**2 + 3)

    assert same_terms(interpolate_rational(box, RDF["x"], seed=0), (X + 2) / (X**2 + 3))


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"error_rate": 0.15}, {"noise": 1e-7}])
def test_a_domain_is_never_left(options):
    def box(x):
        assert RANGE[0] <= x <= RANGE[1]
        rng = Random(float(x))
        if rng.random() < options.get("error_rate", 0) / 2:
            return rng.random()
        return float(RATE(x)) * (1 + options.get("noise", 0) * rng.uniform(-1, 1))

    found = interpolate_rational(box, RDF["x"], domain=RANGE, seed=0, **options)
    assert same_terms(found, RATE(X), 1e-4)


def test_an_imaginary_domain():
    formula = lambda s: s / (s**2 / 10**8 + s / 10**3 + 1)
    spy = Spy(lambda s: formula(complex(s)))
    found = interpolate_rational(spy, RDF["x"], domain=(10j, 1e7j), seed=0)
    assert same_terms(found, formula(X)) and not any(complex(s).real for (s,) in spy.points)


@pytest.mark.parametrize("seed", range(4))
def test_enclosures_in_real_units(seed):
    pole = QQ(2 * 10**12)
    found = interpolate_rational(lambda x: (1 + x / 10**20) / (x + pole), RBF["x"], seed=seed)
    for ball, true in (found.numerator()[1], QQ(10) ** -20), (found.denominator()[0], pole):
        assert ball.contains_exact(true) and ball.accuracy() > 25


def test_scales_too_far_apart_are_found_or_refused():
    found = []
    for seed in range(6):
        with suppress(InterpolationError):
            box = lambda x: (1 + x / 10**20) / (x + 2)
            found.append(interpolate_rational(box, RBF["x"], seed=seed).numerator()[1])
    assert found and all(b.contains_exact(QQ(10) ** -20) and b.accuracy() > 12 for b in found)


def test_more_bits_find_smaller_terms():
    formula = lambda x: (1 + x**3 + x / 10**25) / (x**2 + 3)
    found = interpolate_rational(formula, RealField(200)["x"], domain=(1, 2), seed=0)
    assert same_terms(found, formula(X))


@pytest.mark.parametrize("function", [math.exp, lambda x: 1 + abs(x)])
def test_other_functions_are_refused_on_a_domain(function):
    with pytest.raises(InterpolationError):
        interpolate_rational(floats(function), RDF["x"], domain=(-1, 1), seed=0)


@pytest.mark.parametrize("domain", [(1, 1), (0, math.inf), (1, 2j), [(0, 1), (0, 1)], "01"])
def test_bad_domains(domain):
    with pytest.raises((ValueError, TypeError), match="domain"):
        interpolate_rational(RATE, RDF["x"], domain=domain)


def in_digits(function, digits):
    def box(*point):
        with mpmath.workdps(digits + 3):
            return +function(
                *(mpmath.mpf(int(x.numerator())) / int(x.denominator()) for x in point)
            )

    return box


def test_digits_give_the_exact_fraction():
    ring, x, y = ring_over(QQ, "x, y")
    formula = lambda x, y: (123457 * x**2 - y / 7) / (x * y + 1009)
    assert interpolate_rational(in_digits(formula, 40), ring, digits=40, seed=0) == formula(x, y)


@pytest.mark.parametrize(
    ("function", "digits"),
    [
        (lambda x: mpmath.pi * x / (x + 1), 40),
        (lambda x: x / (x + mpmath.mpf(1234577) / 765431), 9),
    ],
)
def test_digits_that_prove_nothing_are_refused(function, digits):
    with pytest.raises(InterpolationError, match="digits"):
        interpolate_rational(in_digits(function, digits), QQ["x"], digits=digits, seed=0)


@pytest.mark.parametrize(("ring", "options"), [(RDF["x"], {}), (QQ["x"], {"digits": 30})])
def test_a_checkpoint_serves_a_domain(tmp_path, ring, options):
    formula = lambda x: (x + 3) / (x**2 + 5)
    box = in_digits(formula, 30) if options else floats(formula)
    options = {**options, "domain": (1, 9), "checkpoint": tmp_path / "run", "full_output": True}
    (_, first), (found, second) = (interpolate_rational(box, ring, **options) for _ in range(2))
    assert same_terms(found, formula(X)) and second.probes < first.probes / 2


def test_a_checkpoint_serves_points_whose_last_bits_differ(tmp_path, monkeypatch):
    box, at = (lambda x, y: (x**3 + y) / (x * y + 3)), Around.at
    options = {"checkpoint": tmp_path / "run", "full_output": True, "seed": 0}
    whole = interpolate_rational(box, RDF["x, y"], **options)[1]
    monkeypatch.setattr(Around, "at", lambda *arguments: at(*arguments) * (1 + 4e-16))
    assert (
        whole.stages["line"]
        and "line" not in interpolate_rational(box, RDF["x, y"], **options)[1].stages
    )


def test_the_residual_is_that_of_the_result():
    rng = Random(0)
    box = lambda x: float(RATE(x)) * (1 + 1e-6 * rng.uniform(-1, 1))
    _, report = interpolate_rational(box, RDF["x"], domain=RANGE, seed=0, full_output=True)
    assert 1e-7 < report.residual < 1e-5


def test_a_shift_through_noise_and_outliers():
    def box(x):
        rng = Random(str(x))
        value = ((x - 0.3) ** 9 + 2 * (x - 0.3) ** 2 + 1) * (1 + 1e-9 * rng.uniform(-1, 1))
        return value if rng.random() > 0.05 else 3 * value

    (shift,), g = sparsest_shift(box, RDF["x"], noise=1e-9, error_rate=0.1, seed=0)
    assert abs(shift - 0.3) < 1e-6 and g.exponents() == [0, 2, 9]
