"""Every exact algorithm, over every kind of field."""

from contextlib import suppress
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.rings.qqbar import QQbar

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational

from ..support.formulas import Spy, box_of, random_polynomial, ring_over
from ..support.sage_names import (
    GF,
    QQ,
    CyclotomicField,
    LaurentPolynomialRing,
    NumberField,
    PolynomialRing,
)

POLYNOMIAL = [None, "newton", "zippel", "zippel_deterministic", "ben_or_tiwari", "racing"]
FRACTION = [{}, {"algorithm": "linear_system"}] + [
    {"algorithm": "cuyt_lee", "polynomial_algorithm": name} for name in POLYNOMIAL
]
u = QQ["u"].gen()
FIELDS = [
    QQ,
    GF(3137),
    GF(2**16, "a"),
    GF(2**127 - 1),
    NumberField(u**3 - 2, "a"),
    QQ["t"].fraction_field(),
]
R, x, y = ring_over(QQ, "x, y")


def constant_of(field):
    return field(7) / 5 if field.gen() == 1 else (field.gen() ** 2 + 3) / (field.gen() + 1)


def same(fraction, top, bottom):
    degrees = fraction.numerator().degree(), fraction.denominator().degree()
    return fraction.numerator() * bottom == top * fraction.denominator() and degrees == (
        top.degree(),
        bottom.degree(),
    )


@pytest.mark.parametrize("modular", [None, False])
@pytest.mark.parametrize("field", FIELDS, ids=str)
def test_polynomials(field, modular):
    ring, c = PolynomialRing(field, "x, y, z"), constant_of(field)
    box = lambda x, y, z: [x**2 * y**2 + c * x**2 * y * z + y * z**2 - y * z + 1, x - x, c]
    for name in POLYNOMIAL:
        bounds = {"degree_bound": 4, "term_bound": 5}
        for options in [bounds, {}][: 1 if name == "zippel_deterministic" else 2]:
            spy = Spy(box)
            assert interpolate_polynomial(
                spy, ring, algorithm=name, modular=modular, **options
            ) == box(*ring.gens())
            assert modular is None or all(point[0].parent() is field for point in spy.points)


@pytest.mark.parametrize("constant_term", [0, 1])
@pytest.mark.parametrize("field", FIELDS, ids=str)
def test_fractions(field, constant_term):
    ring, c = PolynomialRing(field, "x, y, z"), constant_of(field)
    top = lambda x, y, z: x**2 + c * y * z + z
    bottom = lambda x, y, z: x * z + 3 * y + constant_term
    for options in FRACTION:
        box = lambda *point: top(*point) / bottom(*point)
        result = interpolate_rational(box, ring, modular=False, term_bound=3, **options)
        assert same(result, top(*ring.gens()), bottom(*ring.gens()))


@given(st.integers(0, 2**32), st.integers(1, 4), st.sampled_from([QQ, GF(2**31 - 1), GF(50021)]))
def test_all_algorithms_agree(seed, variables, field):
    rng, ring = Random(seed), PolynomialRing(field, variables, "x")
    top, bottom = (
        random_polynomial(ring, rng, rng.randint(1, 4), rng.randint(0, 4)) for _ in range(2)
    )
    for name in POLYNOMIAL:
        assert (
            interpolate_polynomial(box_of(top), ring, algorithm=name, degree_bound=4, term_bound=4)
            == top
        )
    for options in FRACTION:
        result = interpolate_rational(box_of(top, bottom), ring, term_bound=30, **options)
        assert result.numerator() * bottom == top * result.denominator()


def test_each_algorithm_has_its_own_cost():
    ring = PolynomialRing(GF(2**61 - 1), "x, y, z")
    box = lambda x, y, z: x**20 * y + 3 * y**9 * z**11 + z**17 + 5
    cost = lambda name, **options: interpolate_polynomial(
        box, ring, algorithm=name, full_output=True, **options
    )[1].stages["interpolation"]
    assert cost("newton", degree_bound=21) == 24 * 23 * 22 // 6
    assert cost("ben_or_tiwari", degree_bound=21) == 2 * 4 + 1
    assert cost("zippel", degree_bound=21) == 1 + 21 + (1 + 21) + (0 + 12 + 21)
    assert (
        cost("racing")
        < cost("zippel")
        < cost("zippel_deterministic", degree_bound=21, term_bound=4)
    )


def test_deterministic_zippel_survives_its_own_points():
    box = lambda x, y: x**2 * (y - 3) * (y - 9) + x
    spies = [Spy(box), Spy(box)]
    for seed, spy in enumerate(spies):
        options = {"degree_bound": 4, "term_bound": 4, "seed": seed}
        assert interpolate_polynomial(spy, R, algorithm="zippel_deterministic", **options) == box(
            x, y
        )
    assert spies[0].points[:-6] == spies[1].points[:-6]


def test_cuyt_and_lee_modulo_3137():
    ring, *point = ring_over(GF(3137), "x1, x2, x3")
    box = lambda x1, x2, x3: (x1**4 + 3 * x2**5 + x3**2) / (2 * x1 * x2 * x3**2 + 3 * x2)
    options = {"polynomial_algorithm": "ben_or_tiwari", "modular": False, "full_output": True}
    result, report = interpolate_rational(box, ring, algorithm="cuyt_lee", **options)
    assert result == box(*point) and report.stages["lines"] <= 1 + 12 + 3 * 9


@pytest.mark.parametrize("name", POLYNOMIAL[1:])
def test_named_algorithms_refuse_fractions_and_bridge_poles(name):
    options = {"algorithm": name, "degree_bound": 5, "term_bound": 4}
    with pytest.raises(InterpolationError):
        interpolate_polynomial(lambda x, y: 1 / (x + y), R, **options)
    with pytest.raises(InterpolationError, match="_bound"):
        interpolate_polynomial(lambda x, y: x**9 + y, R, **options)
    spy = Spy(lambda x, y: x**3 * y + 2 if len(spy.points) % 5 else None)
    assert interpolate_polynomial(spy, R, **options) == x**3 * y + 2
    assert interpolate_polynomial(lambda x, y: [], R, **options) == []


@pytest.mark.parametrize("name", ["newton", "zippel", "ben_or_tiwari", "racing"])
def test_named_algorithms_without_bounds_refuse_fractions(name):
    with pytest.raises(InterpolationError, match="use interpolate_rational"):
        interpolate_polynomial(lambda x, y: x / (x + y + 1), R, algorithm=name)


@pytest.mark.parametrize("field", [GF(2), GF(3), GF(4, "a"), GF(9, "a"), GF(101)], ids=str)
def test_small_fields(field):
    ring, s, t = ring_over(field, "x, y")
    c = field.gen()
    box = lambda x, y: (x**3 * y + (1 + c) * x * y + 1) / (y**2 + c)
    assert interpolate_rational(box, ring) == box(s, t)
    assert interpolate_rational(box, ring, algorithm="cuyt_lee") == box(s, t)
    assert (
        interpolate_polynomial(lambda x, y: x ** field.order() - x, ring) == s ** field.order() - s
    )


@pytest.mark.parametrize("p", [2, 3])
def test_a_small_field_without_an_extension_is_refused(p):
    ring = GF(p)["x, y"]
    box = lambda x, y: (x**3 * y + 2 * x * y + 1) / (y**2 + 1)
    with pytest.raises(InterpolationError, match="too small"):
        interpolate_rational(box, ring, modular=False)
    with pytest.raises(InterpolationError, match="too small"):
        interpolate_rational(lambda x, y: box(GF(p)(x), GF(p)(y)), ring)


@pytest.mark.parametrize("order", [4, 5, 11, 16])
@pytest.mark.parametrize("algorithm", [None, "ben_or_tiwari", "zippel", "newton"])
def test_a_power_that_is_one_at_every_unit_is_not_dropped(order, algorithm):
    ring = GF(order, "a")["x, y"]
    box = lambda x, y: y ** (order - 1) + 1
    for seed in range(5):
        with suppress(InterpolationError):
            result = interpolate_polynomial(
                box, ring, algorithm=algorithm, modular=False, seed=seed
            )
            assert result == box(*ring.gens())
    assert interpolate_polynomial(box, ring, algorithm=algorithm) == box(*ring.gens())


def test_collisions_are_repaired():
    ring = PolynomialRing(GF(4001), 12, "x")
    for seed in range(6):
        polynomial = random_polynomial(ring, Random(seed), 120, 5, homogeneous=True)
        result, report = interpolate_polynomial(
            box_of(polynomial), ring, modular=False, seed=seed, full_output=True
        )
        assert result == polynomial and report.probes < 8 * 120


def test_number_field_with_no_constant_term():
    a = FIELDS[4].gen()
    ring, s, t = ring_over(FIELDS[4], "x, y")
    result = interpolate_rational(lambda x, y: (x**3 - 2 * y**3) / (x**2 * y - a * x * y**2), ring)
    assert (result.numerator(), result.denominator()) == (s**2 + a * s * t + a**2 * t**2, s * t)


@pytest.mark.parametrize(
    "field",
    [
        CyclotomicField(7),
        NumberField(3 * u**2 - QQ(1) / 5, "a"),
        NumberField([u**2 - 2, u**2 - 3], "a"),
        NumberField(u**9 - u - 1, "a"),
        QQbar,
        QQ["s, t"].fraction_field(),
        GF(5)["t"].fraction_field(),
        GF(2**31 - 1)["t"].fraction_field(),
    ],
    ids=lambda field: str(field)[:40],
)
def test_the_default_in_other_fields(field):
    ring, s, t = ring_over(field, "x, y")
    c = field.gen() * 3**40 + field.gens()[-1] / 7
    result = interpolate_rational(lambda x, y: (c * x**2 + y) / (x * y + c + 1), ring)
    assert same(result, c * s**2 + t, s * t + c + 1)


def test_large_prime_fields_get_a_cancelled_fraction():
    ring, s, t = ring_over(GF(2**61 - 1), "x, y")
    result = interpolate_rational(lambda x, y: (x**2 - y**2) / (2 * x * x + 2 * x * y), ring)
    assert (result.numerator(), result.denominator()) == ((s - t) / 2, s)


@pytest.mark.parametrize(
    ("ring", "options", "message"),
    [
        (R, {"algorithm": "zippel_deterministic"}, "needs degree_bound and term_bound"),
        (R, {"algorithm": "cuyt_lee"}, "must be None or one of"),
        (R, {"algorithm": "prony"}, "must be None or one of"),
        (R, {"polynomial_algorithm": "zippel"}, "goes with algorithm='cuyt_lee'"),
        (LaurentPolynomialRing(QQ, "x, y"), {"algorithm": "zippel"}, "no negative exponents"),
        (GF(5)["t"].fraction_field()["x, y"], {"algorithm": "ben_or_tiwari"}, "use 'zippel'"),
    ],
)
def test_an_algorithm_that_does_not_suit(ring, options, message):
    with pytest.raises(ValueError, match=message):
        interpolate_polynomial(lambda x, y: x, ring, **options)
