"""Inputs that break other software: each gets the right answer or a clear refusal."""

from itertools import chain, islice
from math import prod
from random import Random

import pytest

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational
from sage_sparseinterp.algebra.modular import reduction
from sage_sparseinterp.algebra.modular.primes import random_primes
from sage_sparseinterp.core import degrees

from ..support.formulas import Spy, ring_over
from ..support.sage_names import GF, QQ, ZZ, LaurentPolynomialRing, PolynomialRing, matrix

R, x, y = ring_over(QQ, "x, y")


def test_constant():
    result = interpolate_rational(lambda x: QQ(-7) / 3, QQ["x"])
    assert result == QQ(-7) / 3 and result.parent() is QQ["x"].fraction_field()


def test_zero():
    box = lambda x, y: (x + y) ** 2 - (x - y) ** 2 - 4 * x * y
    assert interpolate_rational(box, R) == interpolate_polynomial(box, R) == 0


def test_variables_that_do_not_occur():
    ring, _, b, _ = ring_over(QQ, "x, y, z")
    result = interpolate_rational(lambda x, y, z: (x * y + x) / (x * y - 2 * x), ring)
    assert (result.numerator(), result.denominator()) == (b + 1, b - 2)


@pytest.mark.parametrize(
    "family",
    [
        lambda p: lambda x, y: (p * x**2 + y) / (x + 1),
        lambda p: lambda x, y: (x / p + y) / (y + 2),
        lambda p: lambda x, y: ((p + 1) * x**2 + y + 3**70) / (p * x**3 + y**2 + x + 1),
        lambda p: lambda x, y: p * (x + y),
        lambda p: lambda x, y: (x + y + p) / (x + y),
    ],
)
@pytest.mark.parametrize("modular", [None, True])
def test_working_primes_in_the_coefficients(family, modular, monkeypatch):
    spy = Spy(family(3**80))
    interpolate_rational(spy, R, seed=1, modular=modular)
    for p in [*spy.primes, prod(spy.primes)]:
        assert interpolate_rational(family(p), R, seed=1, modular=modular) == family(p)(x, y)
    # The later primes depend on the box, so these are planted among them.
    planted = list(islice(random_primes(Random(0)), 3))
    for p in planted:
        monkeypatch.setattr(
            reduction, "random_primes", lambda rng, bits: chain(planted, random_primes(rng))
        )
        assert interpolate_rational(family(p), R, seed=1, modular=modular) == family(p)(x, y)


def test_poles_at_small_points():
    box = lambda x, y: 1 / ((x - y) * prod(x - k for k in range(10)))
    assert interpolate_rational(box, R) == box(x, y)


@pytest.mark.parametrize("period", [2, 3, 7])
@pytest.mark.parametrize("gap", [None, float("nan"), float("inf"), "raise"])
def test_frequent_poles(period, gap):
    formula = lambda x, y: (x**5 * y + 3**50 * y**3 + x + 2) / (x**3 * y**3 + 77 * y**2 + x * y + 9)
    spy = Spy(
        lambda *p: formula(*p) if len(spy.points) % period else 1 / 0 if gap == "raise" else gap
    )
    assert interpolate_rational(spy, R) == formula(x, y)


def test_a_pole_is_not_a_passed_check():
    formula = lambda x, y: (x + 1) / (y**2 + x)
    probes = interpolate_rational(formula, R, seed=0, full_output=True)[1].probes
    spy = Spy(lambda *point: 1 / 0 if len(spy.points) == probes else formula(*point))
    assert interpolate_rational(spy, R, seed=0) == formula(x, y)
    assert len(spy.points) == probes + 1


@pytest.mark.parametrize("ring", [R, GF(2**31 - 1)["x, y"], GF(101)["x, y"]])
def test_no_usable_probe(ring):
    spy = Spy(lambda x, y: 1 / (x - x))
    with pytest.raises(InterpolationError, match="no value at any point"):
        interpolate_rational(spy, ring)
    assert len(spy.points) < 1000


@pytest.mark.parametrize("function", [interpolate_rational, interpolate_polynomial])
def test_an_exponential_is_refused(function):
    with pytest.raises(InterpolationError, match="not a rational function.*degree_bound"):
        function(lambda x: x.parent()(2) ** ZZ(x), QQ["x"])


def test_random_values_are_refused():
    rng = Random(0)
    with pytest.raises(InterpolationError, match="not a rational function"):
        interpolate_rational(lambda x, y: [x, rng.getrandbits(40)], GF(2**31 - 1)["x, y"])


@pytest.mark.parametrize("rate", [0.003, 0.03, 0.3])
def test_wrong_values_never_give_a_wrong_formula(rate):
    formula = lambda x, y: ((x + 2 * y + 1) ** 12 + x) / (x**7 * y + y**4 + 3 * x + 5)
    for seed in range(4):
        rng = Random(seed)
        try:
            result = interpolate_rational(
                lambda *p, rng=rng: formula(*p) + (rng.random() < rate), R, modular=True
            )
        except InterpolationError as error:
            assert "wrong" in str(error)
        else:
            assert result == formula(x, y)


def test_determinant_with_an_inverse_inside():
    ring = PolynomialRing(QQ, [*(f"a{k}" for k in range(9)), "s", "t"])

    def box(*point):
        a, (s, t) = matrix(3, 3, point[:9]), point[9:]
        return (~a * matrix([[s, 1, 0], [0, t, 1], [1, 0, s]]) * a).det()

    s, t = ring.gens()[9:]
    assert interpolate_rational(box, ring) == interpolate_polynomial(box, ring) == s**2 * t + 1


@pytest.mark.parametrize(
    "options",
    [
        {"degree_bound": 4},
        {"degree_bound": (5, 2)},
        {"degree_bound": (3, 9)},
        {"term_bound": 2},
        {"max_probes": 9},
    ],
)
def test_a_bound_that_is_too_small_raises(options):
    spy = Spy(lambda x, y: (x**5 + y**2 + 3) / (x * y**2 + 1))
    with pytest.raises(InterpolationError, match=next(iter(options))) as caught:
        interpolate_rational(spy, R, **options)
    assert caught.type is InterpolationError
    assert len(spy.points) <= options.get("max_probes", 50)


def test_bounds_that_are_just_enough():
    box = lambda x, y: (x**5 + y**2 + 3) / (x * y**2 + 1)
    assert interpolate_rational(box, R, degree_bound=(5, 3), term_bound=3) == box(x, y)


@pytest.mark.parametrize("field", [QQ, GF(2**61 - 1)])
def test_a_rational_box_goes_beyond_the_first_limit(field):
    ring, t = ring_over(field, "t")
    assert interpolate_rational(lambda t: (t + 2) / t**10_100, ring) == (t + 2) / t**10_100


def test_a_degree_past_the_limit_is_not_called_irrational(monkeypatch):
    monkeypatch.setattr(degrees, "DEGREE_LIMIT", 20)
    with pytest.raises(InterpolationError, match="more than 200: pass degree_bound") as caught:
        interpolate_rational(lambda t: t**300 / (t + 1), QQ["t"])
    assert "rational" not in str(caught.value)


def test_degree_bound_lifts_the_limit():
    ring, t = ring_over(GF(2**61 - 1), "t")
    box = lambda t: t**10_100 / (t + 1)
    assert interpolate_rational(box, ring, degree_bound=(10_100, 1)) == box(t)


@pytest.mark.parametrize(
    "box", [lambda x, y: 1 / (1 + x), lambda x, y: x**2 / y, lambda x, y: 1 / x]
)
def test_a_fraction_is_not_a_polynomial(box):
    with pytest.raises(InterpolationError, match="use interpolate_rational"):
        interpolate_polynomial(box, R)


def test_polynomials_outside_the_ring():
    with pytest.raises(InterpolationError, match="not integers"):
        interpolate_polynomial(lambda x, y: x / 2, ZZ["x, y"])
    with pytest.raises(InterpolationError, match="use interpolate_rational"):
        interpolate_polynomial(lambda x, y: 1 / (x + y), LaurentPolynomialRing(QQ, "x, y"))


@pytest.mark.parametrize(
    ("ring", "options", "error"),
    [
        (None, {}, TypeError),
        (QQ, {}, TypeError),
        (ZZ.quo(ZZ(6))["x, y"], {}, TypeError),
        (R, {"degre_bound": 3}, TypeError),
        (R, {"degree_bound": -1}, ValueError),
        (R, {"degree_bound": (1, 2, 3)}, ValueError),
        (R, {"term_bound": 2.5}, TypeError),
        (R, {"max_probes": 0}, ValueError),
        (R, {"modular": "yes"}, TypeError),
        (R, {"algorithm": "magic"}, ValueError),
        (R, {"factors": ["x + y"]}, TypeError),
    ],
)
def test_bad_arguments_raise_before_the_first_probe(ring, options, error):
    spy = Spy(lambda x, y: x)
    with pytest.raises(error):
        interpolate_rational(spy, ring, **options)
    assert not spy.points
