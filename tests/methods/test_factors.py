"""Structure that saves probes: factors, hints, shared denominators and homogeneity."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import interpolate_rational

from ..support.fast_box import FractionBox
from ..support.formulas import Spy, box_of, proportional, random_polynomial, ring_over
from ..support.sage_names import GF, QQ

R, x, y, z = ring_over(QQ, "x, y, z")
DENSE = random_polynomial(R, Random(0), 165, 8, 1000)
LETTERS = [x + y, y - z + 1, x + 2 * z - 3, x * y - z - 1, x + y + z]
LARGE = 10**7 * x + 12345677 * y - 98765431 * z + 31415927


def recover(top, bottom, seed=0, **options):
    result, report = interpolate_rational(
        FractionBox(top, bottom), top.parent(), seed=seed, full_output=True, **options
    )
    assert proportional(result, top, bottom)
    return report


def monic(polynomials):
    return {f / f.lc() for f in polynomials}


@pytest.mark.parametrize("seed", range(3))
def test_small_factors_cost_almost_nothing(seed):
    bottom = R.prod(LETTERS) * LETTERS[0] * LETTERS[3]
    report = recover(DENSE, bottom, seed)
    assert monic(report.factors) == monic(LETTERS)
    assert report.probes < 1.3 * DENSE.number_of_terms()
    assert sum(report.stages.values()) == report.probes


def test_factors_of_the_numerator():
    top, bottom = R.prod(LETTERS[:3]) ** 3 * (x**2 + 7), LETTERS[4] ** 2
    report = recover(top, bottom)
    assert monic(report.factors) >= monic(LETTERS[:3])
    assert report.probes < top.number_of_terms() / 3


def test_a_hint_serves_where_the_lattice_cannot():
    bottom = LARGE**6
    hinted, plain = recover(DENSE, bottom, factors=[LARGE]), recover(DENSE, bottom)
    assert monic(hinted.factors) == monic([LARGE])
    assert hinted.probes < plain.probes / 2


@pytest.mark.parametrize(
    "hints",
    [
        [x + y + 1, x - y, z**2 + 1],
        [R.prod(LETTERS) + 1],
        [LETTERS[0] ** 5, LETTERS[0] / 3, LETTERS[1] * (x + 5)],
        [DENSE],
        [0, 1, QQ((2, 3)), x],
        [x**5000 + y],
    ],
)
def test_wrong_hints_cost_next_to_nothing(hints):
    bottom = R.prod(LETTERS)
    assert recover(DENSE, bottom, factors=hints).probes <= recover(DENSE, bottom).probes + 10


def test_a_hint_that_is_right_only_modulo_the_first_prime():
    spy = Spy(box_of(x**2 + y, (x + y + z + 1) * (x - y)))
    interpolate_rational(spy, R, seed=0, modular=True)
    bottom = (x + y + z + 1 + spy.primes[0]) * (x - y)
    again = Spy(box_of(x**2 + y, bottom))
    result = interpolate_rational(again, R, seed=0, modular=True, factors=[x + y + z + 1])
    assert again.primes[0] == spy.primes[0]
    assert proportional(result, x**2 + y, bottom)


@pytest.mark.parametrize(
    "bottom",
    [
        random_polynomial(R, Random(1), 60, 7, 5),
        (x**2 + y**2 + z**2 + 1) * (x**3 - 2 * y**3 + z),
        LARGE * (2**70 * x + y + 3**50) * (x + y),
        random_polynomial(R, Random(2), 56, 5, 9) ** 2 * (x - z),
    ],
    ids=["irreducible", "split modulo primes", "large coefficients", "many terms"],
)
def test_factors_that_are_hard_to_guess(bottom):
    assert all(f.divides(DENSE * bottom) for f in recover(DENSE, bottom).factors)


@pytest.mark.parametrize("hints", [x + y, ["x + y"], [1 / x], [QQ["w"].gen()]])
def test_hints_must_be_polynomials_of_the_ring(hints):
    with pytest.raises(TypeError, match="factors must be"):
        interpolate_rational(pytest.fail, R, factors=hints)


def test_hints_over_a_prime_field():
    S, a, b = ring_over(GF(2**31 - 1), "a, b")
    bottom = (a + 2 * b - 3) ** 2 * (a + 123456789 * b + 987654321)
    result = interpolate_rational(box_of(a**3 + b, bottom), S, factors=[a + 2 * b - 3, a + b])
    assert proportional(result, a**3 + b, bottom)


def test_a_small_output_teaches_its_denominator_to_a_large_one():
    shared = random_polynomial(R, Random(3), 20, 4, 10**4)
    large = FractionBox(DENSE, shared**3)
    results, report = interpolate_rational(
        lambda *point: [large(*point), box_of(x, shared)(*point)], R, seed=0, full_output=True
    )
    assert proportional(results[0], DENSE, shared**3) and proportional(results[1], x, shared)
    assert monic([shared]) <= monic(report.factors)
    assert report.probes < recover(DENSE, shared**3).probes / 2


@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 2, 3)])
def test_homogeneous_fractions_cost_about_a_probe_a_term(weights):
    rng = Random(0)

    def side(degree):
        exponents = [
            (degree - weights[1] * j - weights[2] * k, j, k)
            for j in range(degree + 1)
            for k in range(degree + 1)
        ]
        return R({e: rng.randint(1, 99) for e in exponents if e[0] >= 0})

    top, bottom = side(20 * weights[1]), side(19 * weights[1])
    terms = top.number_of_terms() + bottom.number_of_terms()
    assert recover(top, bottom).probes < 2 * terms


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_random_products(seed, hinted):
    rng = Random(seed)
    parts = [
        random_polynomial(R, rng, rng.randint(2, 4), rng.randint(1, 3), rng.choice((3, 2**40)))
        for _ in range(5)
    ]
    top, bottom = (R.prod(f ** rng.randint(0, 2) for f in rng.sample(parts, 3)) for _ in range(2))
    recover(top, bottom, seed, factors=parts[:2] + [parts[2] + 1] if hinted else None)
