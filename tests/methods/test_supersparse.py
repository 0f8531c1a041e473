from random import Random

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from sage_sparseinterp import (
    InterpolationError,
    interpolate_polynomial,
    interpolate_rational,
    is_zero,
    sparsest_fraction,
    sparsest_shift,
)
from sage_sparseinterp.kernels.word import WordField
from sage_sparseinterp.methods.supersparse.classes import root_of_unity
from sage_sparseinterp.methods.supersparse.light_vectors import Code

from ..support.formulas import Spy, box_of, random_polynomial, ring_over
from ..support.huge import CASES, N, huge_box, is_pair, random_terms, terms_of, tower
from ..support.sage_names import GF, QQ, ZZ, matrix

R, x, y = ring_over(QQ, "x, y")
T, t = ring_over(QQ, "t")
GKS = {"algorithm": "grigoriev_karpinski_singer"}
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("name", CASES)
def test_known_pairs(name):
    top, bottom, terms = CASES[name]
    for seed in range(8):
        assert is_pair(
            sparsest_fraction(huge_box(top, bottom), tower(len(next(iter(top)))), terms, seed=seed),
            top,
            bottom,
        )


@given(
    seeds,
    st.integers(1, 6),
    st.integers(1, 3),
    st.sampled_from([20, 200]),
    st.sampled_from([9, 2**150]),
)
@example(seed=2, terms=3, variables=3, bits=20, height=2**150)  # a heavier pair is met first
def test_random_pairs(seed, terms, variables, bits, height):
    rng = Random(seed)
    top, bottom = (
        random_terms(rng, rng.randint(1, terms), variables, bits, height) for _ in range(2)
    )
    assert is_pair(
        sparsest_fraction(huge_box(top, bottom), tower(variables), terms, seed=seed), top, bottom
    )


@given(seeds, st.integers(2, 20))
def test_the_walk_finds_a_planted_vector(seed, weight):
    rng, field = Random(seed), WordField(32537)
    columns = sorted(
        rng.sample(range(83), weight // 2) + rng.sample(range(83, 166), weight - weight // 2)
    )
    powers = field.power_table(
        field.powers(root_of_unity(field, 83), np.arange(83)), np.arange(166)
    )
    top, bottom = (
        field.dots(powers[:, side], field.random(rng, len(side))[None])[:, 0]
        for side in (columns[: weight // 2], columns[weight // 2 :])
    )
    assume(bottom.all())
    powers[:, 83:] = field.mul(powers[:, 83:].T, field.neg(field.div(top, bottom))).T
    code = Code(field, powers, 10, rng)
    found = code.next_lightest(20, certain=True)
    assert len(found) == weight and field.kernel(powers[:, found]).all(axis=1).tolist() == [True]
    assert code.next_lightest(weight, certain=False) is None


def test_the_fewest_terms_under_a_loose_bound():
    assert sparsest_fraction(lambda t: (t**7 - 1) / (t - 1), T, 8) == (t**7 - 1, t - 1)
    assert sparsest_fraction(lambda t: (t**4 - 1) / (t**2 + 1), T, 5) == (t**2 - 1, 1)
    assert sparsest_fraction(lambda x, y: x - x, R, 3) == (0, 1)
    assert sparsest_fraction(lambda x, y: x / 2 / y, ZZ["x, y"], 1) == (x, 2 * y)


@pytest.mark.parametrize(
    ("box", "ring", "terms", "options", "error", "message"),
    [
        (huge_box(*CASES["derivative"][:2]), T, 2, {}, InterpolationError, "raise term_bound"),
        (lambda t: t, T, 17, {}, ValueError, "at most 16"),
        (lambda t: t, T, 3, GKS, ValueError, "at most 2"),
        (lambda t: (t**2 + t + 5) / (t + 7), T, 2, GKS, InterpolationError, "term_bound=2"),
        (lambda t: t, GF(7)["t"], 2, {}, TypeError, "over QQ or ZZ"),
        (lambda t: [t, t], T, 2, {}, TypeError, "one scalar"),
        (lambda t: QQ((1, 2)) * t, T, 2, {}, InterpolationError, "primes of our choice"),
        (
            lambda t: t**N,
            T,
            2,
            {},
            InterpolationError,
            r"use PolynomialRing\(QQ, 't', sparse=True\)",
        ),
        (
            lambda x, y: x**N + y,
            R,
            2,
            {},
            InterpolationError,
            r"'x', sparse=True\), 'y', sparse=True",
        ),
        (
            lambda *p: p[0] ** 70_000,
            ring_over(QQ, "a, b, c, d")[0],
            1,
            {},
            InterpolationError,
            "too large",
        ),
    ],
)
def test_refusals(box, ring, terms, options, error, message):
    with pytest.raises(error, match=message):
        sparsest_fraction(box, ring, terms, **options)


@pytest.mark.parametrize(
    "pair",
    [
        (t**1000 - 1, t - 1),
        (T(3), t**5),
        (t**4 / 3 + 2, T(1)),
        (T(0), T(1)),
        (t, t - 4),
        (x**100 - y**100, x - y),
        (x * y**3 + 5, x**2 - y),
    ],
)
def test_the_papers_algorithm(pair):
    spy = Spy(box_of(*pair))
    assert sparsest_fraction(spy, pair[0].parent(), 2, **GKS) == pair
    assert len(spy.points) < 100 and all(point[0].parent() in (QQ, ZZ) for point in spy.points)


@settings(max_examples=25)
@given(
    seeds,
    st.integers(1, 3),
    st.sampled_from([30, 50, 63, 200]),
    st.sampled_from([9, 2**100]),
    st.sampled_from([QQ, ZZ]),
)
def test_supersparse_polynomials(seed, variables, bits, height, base):
    top = random_terms(Random(seed), 12, variables, bits, height)
    result, report = interpolate_polynomial(
        huge_box(top), tower(variables, base), seed=seed, full_output=True
    )
    assert terms_of(result) == top and result.parent() is tower(variables, base)
    assert report.probes < 12 * (variables + 2) * (3 + bits // 30)


def test_supersparse_outputs_of_one_degree():
    results = interpolate_polynomial(
        lambda x, y: [x**N - y**N + x * y ** (N - 1), x + 1, 0], tower(2)
    )
    assert list(map(terms_of, results)) == [
        {(N, 0): 1, (0, N): -1, (1, N - 1): 1},
        {(1, 0): 1, (0, 0): 1},
        {},
    ]
    assert terms_of(interpolate_polynomial(lambda x, y: x**N + y, tower(2, GF(2**61 - 1)))) == {
        (N, 0): 1,
        (0, 1): 1,
    }


def test_a_huge_fraction_is_refused_without_a_rational_point():
    with pytest.raises(InterpolationError, match="degree_bound"):
        interpolate_rational(lambda t: t ** ZZ(2**31) / (t + 1), T, degree_bound=50)


def test_the_deterministic_zero_test():
    spy = Spy(lambda x, y: (x + y) ** 2 - (x - y) ** 2 - 4 * x * y)
    assert is_zero(spy, R, term_bound=3) is True
    assert spy.points == [(2, 3), (4, 9), (8, 27)]
    assert is_zero(lambda x, y: (x - 2) * (x - 4) / ((x - 8) * (x - 16)), R, term_bound=3) is False


@pytest.mark.parametrize("field", [QQ, GF(2), GF(2**31 - 1), QQ["s"].fraction_field()], ids=str)
def test_the_random_zero_test(field):
    ring = field["x, y"]
    assert is_zero(lambda x, y: [x / y - x * ~y, 0], ring) is True
    assert is_zero(lambda x, y: [0, x**2 - x], ring) is False
    with pytest.raises(InterpolationError, match="no value"):
        is_zero(lambda x, y: 1 / (x - x), ring)


def test_the_zero_test_of_a_box_that_lifts_residues():
    assert is_zero(lambda x, y: matrix(QQ, [[x, y], [x * x, x * y]]).rank() - 1, R) is True


@given(seeds, st.sampled_from([QQ, GF(10007)]))
def test_planted_shifts(seed, field):
    rng, (ring, z) = Random(seed), ring_over(field, "z")
    g, shift = (
        random_polynomial(ring, rng, 4, rng.randint(9, 60)),
        field(rng.randint(-9, 9)) / rng.randint(1, 5),
    )
    assert sparsest_shift(box_of(g(z - shift)), ring) == ((shift,), g)


def test_shifts_of_fractions_and_in_several_variables():
    assert sparsest_shift(lambda t: ((t + 2) ** 9 + 1) / (t + 2) ** 3, T) == (
        (-2,),
        (t**9 + 1) / t**3,
    )
    assert sparsest_shift(lambda t: t**3 + 1, T) == ((0,), t**3 + 1)
    assert sparsest_shift(lambda x, y: (x - 1) * (y - 2) + 5, R) == ((1, 2), x * y + 5)
    g = x**6 * y**2 + 3 * y**7 + x
    assert sparsest_shift(box_of(g(x - 3, y + QQ((1, 2)))), R) == ((3, QQ((-1, 2))), g)
