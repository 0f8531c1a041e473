"""Boxes as users write them."""

from collections import namedtuple
from fractions import Fraction

import numpy as np
import pytest

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational

from ..support.formulas import Spy, ring_over
from ..support.sage_names import (
    GF,
    QQ,
    SR,
    ZZ,
    PolynomialRing,
    infinity,
    matrix,
    set_random_seed,
    vector,
)

R, x, y = ring_over(QQ, "x, y")
F = R.fraction_field()
Pair = namedtuple("Pair", "first second")


@pytest.mark.parametrize(
    "box",
    [
        lambda x, y: [x / y, (x, [y + 1, 2]), {"a": 1 / x, 3: []}],
        lambda x, y: Pair(x, x / y),
        lambda x, y: vector([x, 1 / y]),
        lambda x, y: matrix([[x, 0, 1], [1 / y, x * y, 2]]),
        lambda x, y: matrix(3, 3, {(0, 1): x / y, (2, 2): y}, sparse=True),
        lambda x, y: matrix([[x, 1], [1 / y, y]]).charpoly("t"),
        lambda x, y: (x * PolynomialRing(y.parent(), "u, v").gen(1) + 1 / y) ** 2,
        lambda x, y: [],
    ],
)
def test_the_result_has_the_shape_of_the_value(box):
    result, expected = interpolate_rational(box, R), box(F(x), F(y))
    assert result == expected and type(result) is type(expected)
    if hasattr(expected, "parent"):
        assert result.parent() is expected.parent()


def test_scalars_of_python_and_numpy():
    box = lambda x, y: [1, Fraction(2, 3), np.int64(-4), 2.5, np.float32(0), True, QQ(5) / 7, x]
    assert interpolate_rational(box, R) == [1, QQ(2) / 3, -4, QQ(5) / 2, 0, 1, QQ(5) / 7, x]
    array = interpolate_polynomial(lambda x, y: np.array([[x, y * y]], object), R)
    assert array.tolist() == [[x, y**2]]


def test_a_missing_key_is_zero():
    def box(x, y):
        return {key: value for key, value in {"a": x - y, "b": x * y, "c": 0}.items() if value}

    assert interpolate_rational(box, R) == {"a": x - y, "b": x * y}


def test_a_key_that_the_first_prime_lacks():
    spy = Spy(lambda x, y: {"a": x})
    interpolate_rational(spy, R, seed=0, modular=True)
    p = spy.primes[0]
    box = lambda x, y: {key: value for key, value in {"a": x, "b": p * y}.items() if value}
    assert interpolate_rational(box, R, seed=0, modular=True) == {"a": x, "b": p * y}


@pytest.mark.parametrize(
    "gap", [None, infinity, -infinity, [None, 1], [1, float("nan")], SR("NaN")]
)
def test_gaps_before_the_shape_is_known(gap):
    spy = Spy(lambda x, y: gap if len(spy.points) in (1, 2, 6) else [x, 1 / y])
    assert interpolate_rational(spy, R) == [x, 1 / y]


@pytest.mark.parametrize(
    ("box", "message"),
    [
        (lambda x, y: 0.1 * x, "floating-point"),
        (lambda x, y: "x", "where a scalar"),
        (lambda x, y: SR(2).sqrt() * x, "where a scalar"),
        (lambda x, y: GF(7)(3), "where a scalar"),
        (lambda x, y: [x] * (1 + hash(x) % 2), "keep its shape"),
        (lambda x, y: {hash(x): 1}, "new keys"),
    ],
)
def test_values_that_make_no_sense(box, message):
    with pytest.raises(InterpolationError, match=message):
        interpolate_rational(box, R)


@pytest.mark.parametrize("good_calls", [0, 9])
def test_other_exceptions_reach_the_user(good_calls):
    spy = Spy(lambda x, y: x**9 / y if len(spy.points) <= good_calls else {}["missing"])
    with pytest.raises(KeyError, match="missing"):
        interpolate_rational(spy, R)


def test_residues_where_the_box_takes_them():
    spy = Spy(lambda x, y: (x**7 + y) / (x * y - 3))
    interpolate_rational(spy, R)
    assert [point[0].parent() for point in spy.points[-6:]] == [QQ] * 3 + [ZZ] * 3
    assert all(point[0].parent().characteristic() for point in spy.points[3:-6])
    spy.points.clear()
    interpolate_rational(spy, R, modular=True)
    assert all(point[0].parent().characteristic() > 2**28 for point in spy.points)


@pytest.mark.parametrize("base", [QQ, ZZ])
def test_only_the_base_with_modular_false(base):
    spy = Spy(lambda x, y: (3**70 * x + 1) / (y**2 + x))
    assert interpolate_rational(spy, base["x, y"], modular=False) == (3**70 * x + 1) / (y**2 + x)
    assert all(entry.parent() is base for point in spy.points for entry in point)


def test_rational_constants():
    box = lambda x, y: QQ(1) / 2 * y + x / (y + QQ(2) / 3)
    assert interpolate_rational(box, R) == box(x, y)
    with pytest.raises(TypeError):
        interpolate_rational(box, R, modular=True)


@pytest.mark.parametrize(
    ("box", "expected"),
    [
        (lambda x, y: matrix(QQ, [[x, 1], [1, y]]).solve_right(vector([1, 0]))[0], y / (x * y - 1)),
        (lambda x, y: matrix(QQ, [[x, y], [x * x, x * y]]).rref()[0, 1], y / x),
        (lambda x, y: matrix(ZZ, [[x, 1], [2, y]]).det(), x * y - 2),
        (lambda x, y: QQ(x * x).sqrt() ** 2 + QQ(y).numerator() / QQ(y).denominator(), x**2 + y),
        (lambda x, y: x if x * x + 1 > x * x - y * y else y, x),
        (lambda x, y: abs(QQ(-y * y)) / x, y**2 / x),
    ],
)
def test_boxes_that_lift_residues_silently(box, expected):
    for seed in range(6):
        assert interpolate_rational(box, R, seed=seed) == expected


@pytest.mark.parametrize(
    "box", [lambda x, y: x if y > 3 else -x, lambda x, y: abs(QQ(y)), lambda x, y: QQ(x).floor()]
)
def test_boxes_that_only_look_rational_modulo_a_prime(box):
    for seed in range(4):
        with pytest.raises(InterpolationError):
            interpolate_rational(box, R, seed=seed, degree_bound=30)


def test_a_box_that_takes_only_residues():
    box = lambda x, y: x.parent()(pow(x.lift(), -2, x.parent().order())) + y
    assert interpolate_rational(box, R) == x**-2 + y


def test_formulas_carry_their_ring():
    fraction = (x**2 / 2 + y) / (x - y)
    assert interpolate_rational(fraction) == fraction
    assert interpolate_polynomial(x**3 - y / 5) == x**3 - y / 5
    _, s, t = ring_over(GF(2**31 - 1), "s, t")
    assert interpolate_polynomial(s * t + 2) == s * t + 2
    with pytest.raises(ValueError, match="2 variables, but the ring has 1"):
        interpolate_rational(fraction, QQ["t"])


def test_symbolic_expressions():
    a, b = SR.var("x, y")
    expression = 1 / (a - b) + (a + QQ(1) / 2) ** 2 / b
    expected = 1 / (x - y) + (x + QQ(1) / 2) ** 2 / y
    assert interpolate_rational(expression.function(a, b)) == expected
    assert interpolate_rational(expression.function(b, a), R) == expected(y, x)
    assert interpolate_rational(expression, R) == expected
    assert interpolate_rational((abs(a) ** 2 / b).function(a, b)) == x**2 / y
    assert list(interpolate_rational(vector([a, 1 / b]).function((a, b)))) == [x, 1 / y]
    with pytest.raises(InterpolationError):
        interpolate_rational(a.sin().function(a, b))


def test_batches():
    sizes = []

    def box(points):
        sizes.append(len(points))
        return [
            None if hash(a) % 9 == 0 else ((a + b + 1) ** 9 + a) / (a**5 + b) for a, b in points
        ]

    result, report = interpolate_rational(box, R, batch=True, full_output=True)
    assert result == ((x + y + 1) ** 9 + x) / (x**5 + y)
    assert report.probes == sum(sizes) > 3 * len(sizes)


def test_a_batch_that_raises_at_one_point():
    box = lambda points: [a / b * (1 // (hash(a) % 7 > 0)) for a, b in points]
    assert interpolate_rational(box, R, batch=True) == x / y
    with pytest.raises(InterpolationError, match="one value for each point"):
        interpolate_rational(lambda points: [1, *points], R, batch=True)


def test_the_wrong_number_of_arguments():
    with pytest.raises(TypeError, match="one argument for each of x, y"):
        interpolate_rational(lambda points: 1, R)


def test_sages_random_state_supplies_the_seed():
    spies = [Spy(lambda x, y: x / y) for _ in range(3)]
    for spy, seed in zip(spies, (5, 5, 6)):
        set_random_seed(seed)
        interpolate_rational(spy, R)
    assert spies[0].points == spies[1].points != spies[2].points


def test_a_gap_where_a_list_was_is_a_pole():
    calls = []

    def box(x, y):
        calls.append(x)
        return [x, None if len(calls) == 4 else [y, 1 / x]]

    assert interpolate_rational(box, R, seed=0) == [x, [y, 1 / x]] and len(calls) > 4
