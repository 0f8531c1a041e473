"""The default engine gives back the fraction that went into the box."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import interpolate_polynomial, interpolate_rational

from ..support.formulas import Spy, box_of, coprime, random_polynomial, ring_over
from ..support.sage_names import GF, QQ, ZZ, LaurentPolynomialRing, PolynomialRing, matrix

R, x, y, z = ring_over(QQ, "x, y, z")
seeds = st.integers(0, 2**32)


def recover(fraction, ring=R, **options):
    fraction = ring.fraction_field()(fraction)
    box = box_of(fraction.numerator(), fraction.denominator())
    result, report = interpolate_rational(box, ring, full_output=True, **options)
    assert result == fraction and result.parent() is ring.fraction_field() and coprime(result)
    return report


@settings(max_examples=120)
@given(seeds, st.integers(1, 5), st.booleans(), st.sampled_from([3, 2**16, 2**150]))
def test_random_fractions(seed, variables, homogeneous, height):
    rng, ring = Random(seed), PolynomialRing(QQ, variables, "x")
    top, bottom = (
        random_polynomial(ring, rng, rng.randint(1, 12), rng.randint(0, 9), height, homogeneous)
        for _ in range(2)
    )
    recover(top / bottom, ring, seed=seed)


@given(seeds, st.sampled_from([2**30 + 3, 2**61 - 1, 2**62 - 57, 2**64 - 59, 2**127 - 1]))
def test_large_prime_fields(seed, p):
    rng, ring = Random(seed), PolynomialRing(GF(p), 1 + seed % 6, "x")
    top, bottom = (random_polynomial(ring, rng, 6, rng.randint(1, 12), p - 1) for _ in range(2))
    result = interpolate_rational(box_of(top, bottom), ring, seed=seed)
    assert result.numerator() * bottom == top * result.denominator()


@given(seeds, st.integers(1, 4), st.sampled_from([5, 40, 3000]))
def test_random_polynomials(seed, variables, degree):
    rng, ring = Random(seed), PolynomialRing(ZZ, variables, "x")
    polynomial = random_polynomial(ring, rng, rng.randint(1, 15), degree, 2**70)
    result, report = interpolate_polynomial(box_of(polynomial), ring, seed=seed, full_output=True)
    assert result == polynomial and result.parent() is ring
    assert report.probes < 200


@pytest.mark.parametrize(
    "fraction",
    [
        (x**4 + 3 * y**5 + z**2) / (2 * x * y * z**2 + 3 * y),
        (x**100 + y**200) / (x * y * z + (x * y * z) ** 4),
        (x**3 + 2 * y**3 + 5 * x * y * z + z**3 + x**2 * y) / (x**2 + 7 * y * z + y**2 + 11 * z**2),
        ((x + y + z) ** 6 + (x - 2 * y + 3 * z) ** 5)
        / ((x + 2 * y - z) ** 4 + (3 * x + y + z) ** 3),
        (2**200 * x**3 * y + z) / (x * z + 3**90 * y + 1),
        (x / 2**45 + 2**104 * y + z / 2**100 + 3**50) / (x * y + 2**52 * z + 1),
        (QQ(3) ** 4000 * x + y) / (QQ(7) ** -500 + z),
        sum(QQ((k**9 + 1, k**11 + 3)) * x**k * y ** (k % 5) for k in range(30)),
    ],
)
def test_hard_shapes(fraction):
    for seed in range(3):
        recover(fraction, seed=seed)


def test_many_variables_need_several_blocks():
    rng, ring = Random(0), PolynomialRing(QQ, 40, "x")
    top, bottom = (random_polynomial(ring, rng, 15, 10) for _ in range(2))
    assert recover(top / bottom, ring).stages["exponents"] > 0


def test_one_variable_of_high_degree_with_long_coefficients():
    ring, t = ring_over(QQ, "t")
    box = lambda t: (2 * t + 3) ** 220 / (5 * t - 1) ** 230
    assert interpolate_rational(box, ring) == box(t)


def test_probes_a_term():
    rng, ring = Random(0), PolynomialRing(QQ, 6, "x")
    top, bottom = (random_polynomial(ring, rng, 150, 20) for _ in range(2))
    assert recover(top / bottom, ring).probes < 2.7 * 300
    dense = (1 + x + 2 * y + 3 * z) ** 9 + x
    assert recover(dense / (dense + y**9 + z)).probes < 1.3 * 440


def test_outputs_share_probes():
    entries = lambda x, y, z: [[x, y, 1, z], [y, z, 2, 0], [3, x, y, 1], [z, 1, x, x]]
    inverse = lambda *point: ~matrix(entries(*point))
    result, report = interpolate_rational(inverse, R, full_output=True)
    assert result == ~matrix(R, entries(x, y, z))
    assert report.probes < 100


def test_many_small_outputs_beside_a_large_one():
    rng = Random(0)
    polynomials = [
        (1 + x + y + z) ** 8 + x,
        *(random_polynomial(R, rng, 6, k % 6) for k in range(30)),
    ]
    polynomials += [3 * polynomials[5], R(0)]
    box = lambda *point: [box_of(polynomial)(*point) for polynomial in polynomials]
    assert interpolate_polynomial(box, R) == interpolate_rational(box, R) == polynomials


def test_laurent_polynomials():
    ring = LaurentPolynomialRing(QQ, "s, t")
    s, t = ring.gens()
    assert (
        interpolate_polynomial(lambda s, t: s**-3 * t / 2 + t**-2 + 5, ring)
        == s**-3 * t / 2 + t**-2 + 5
    )
    line = LaurentPolynomialRing(ZZ, "q")
    assert (
        interpolate_polynomial(lambda q: (q + 1 / q) ** 3, line) == (line.gen() + ~line.gen()) ** 3
    )


def test_integers_as_the_base():
    ring, a, b = ring_over(ZZ, "a, b")
    result = interpolate_rational(lambda a, b: (a / 2 + b) / (b / 3 - a), ring.fraction_field())
    assert result.parent() is ring.fraction_field()
    assert (result.numerator(), result.denominator()) == (-3 * a - 6 * b, 6 * a - 2 * b)


def test_a_seed_fixes_the_probes():
    runs = [Spy(lambda x, y, z: (x + y**3) / (z**2 + x * y + 5)) for _ in range(3)]
    reports = [
        interpolate_rational(s, R, seed=k // 2, full_output=True)[1] for k, s in enumerate(runs)
    ]
    assert runs[0].points == runs[1].points != runs[2].points
    assert [report.probes for report in reports] == [len(spy.points) for spy in runs]
    assert reports[0].primes >= len(runs[0].primes)
