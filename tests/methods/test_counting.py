from itertools import combinations, permutations
from math import prod
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational

from ..support.formulas import Spy, random_polynomial, ring_over
from ..support.sage_names import GF, QQ, ZZ, PolynomialRing, infinity

N, n = ring_over(QQ, "n")
R, a, b = ring_over(QQ, "a, b")


def count_down(n):
    total = 0
    while n > 0 and n in ZZ:
        total, n = total + ZZ(n) ** 2, n - 1
    return total


def mean_inversions(n):
    orders = list(permutations(range(n)))
    return QQ(sum(p[i] > p[j] for p in orders for j in range(n) for i in range(j))) / len(orders)


@pytest.mark.parametrize(
    ("box", "expected"),
    [
        (lambda n: sum(k**3 for k in range(n + 1)), (n * (n + 1) / 2) ** 2),
        (lambda n: sum(range(ZZ(n))) / n, (n - 1) / 2),
        (lambda n: QQ((1, 2)) * n * len(range(n)), n**2 / 2),
        (lambda n: len(list(combinations(range(n), 9))), prod(n - k for k in range(9)) / 362880),
        (
            lambda n: {"sum": sum(1 / QQ(k * (k + 1)) for k in range(1, n + 1))},
            {"sum": n / (n + 1)},
        ),
    ],
)
def test_a_box_that_counts_gets_small_integers(box, expected):
    spy = Spy(box)
    assert interpolate_rational(spy, N) == expected
    assert all(0 < QQ(point) <= 3000 for (point,) in spy.points)


def test_the_smallest_integers_come_first():
    spy = Spy(mean_inversions)
    assert interpolate_polynomial(spy, N, domain=(0, 7)) == n * (n - 1) / 4
    assert spy.points[:5] == [(k,) for k in range(5)]


def test_a_box_that_counts_to_the_floor_of_its_argument():
    for box in count_down, lambda n: sum(range(int(n))):
        with pytest.raises(InterpolationError, match="domain"):
            interpolate_polynomial(box, N)
    assert (
        interpolate_polynomial(count_down, N, domain=(0, infinity)) == n * (n + 1) * (2 * n + 1) / 6
    )


def test_a_box_that_takes_only_residues():
    box = lambda x: x.parent()(pow(int(x), 3, int(x.parent().order())))
    assert interpolate_polynomial(box, N) == n**3


def test_a_box_that_converts_to_integers_may_have_any_degree():
    assert interpolate_polynomial(lambda x: ZZ(x) ** 90 + 1, N) == n**90 + 1


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(-3, 5), st.sampled_from([QQ, GF(2**31 - 1)]))
def test_random_fractions_in_a_domain(seed, low, field):
    rng = Random(seed)
    ring = PolynomialRing(field, rng.randint(1, 3), "x")
    top, bottom = (random_polynomial(ring, rng, 3, degree) for degree in (3, 2))
    spy = Spy(lambda *point: top(*point) / bottom(*point))
    result = interpolate_rational(spy, ring, domain=[(low, low + 30)] * ring.ngens(), seed=seed)
    assert result.numerator() * bottom == top * result.denominator()
    assert all(x.parent() is ZZ and low <= x <= low + 30 for point in spy.points for x in point)


@pytest.mark.parametrize("box", [lambda n: n % 3, lambda n: n // 10, lambda n: 2**n])
def test_no_formula_in_a_domain(box):
    with pytest.raises(InterpolationError):
        interpolate_rational(box, N, domain=(0, 80))


def test_a_formula_that_starts_late_names_the_point():
    with pytest.raises(InterpolationError, match="not at 2: pass a domain"):
        interpolate_polynomial(lambda n: max(len(range(n)), 3) ** 2, N)


@pytest.mark.parametrize("domain", [(1, 2, 3), (5, 5), (0, "x"), [(0, 9), (0, 9)], 7])
def test_bad_domains(domain):
    spy = Spy(lambda n: n)
    with pytest.raises((TypeError, ValueError), match="domain"):
        interpolate_polynomial(spy, N, domain=domain)
    assert not spy.points
