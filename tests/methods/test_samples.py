from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import InterpolationError, interpolate_samples

from ..support.formulas import random_polynomial, ring_over
from ..support.sage_names import GF, QQ, ZZ, NumberField, infinity, matrix, vector

R, x = ring_over(QQ, "x")
FRACTIONS = [None, "linear_system", "euclid", "thiele"]
methods = pytest.mark.parametrize("algorithm", FRACTIONS)
FIELDS = [
    QQ,
    GF(3137),
    GF(2**16, "a"),
    GF(2**127 - 1),
    NumberField(x**2 + 1, "i"),
    QQ["t"].fraction_field(),
]


def sampled(f, nodes, ring=R, **options):
    return interpolate_samples(nodes, [f(QQ(node)) for node in nodes], ring, **options)


@methods
def test_degrees_too_high(algorithm):
    result = sampled((2 * x + 1) / (x**2 + 3), range(8), degree_bound=(3, 4), algorithm=algorithm)
    assert (result.numerator(), result.denominator()) == (2 * x + 1, x**2 + 3)


@methods
@pytest.mark.parametrize("bound", [(1, 1), (0, 2)])
def test_degrees_too_low(algorithm, bound):
    with pytest.raises(InterpolationError, match="degree_bound"):
        sampled((2 * x + 1) / (x**2 + 3), range(8), degree_bound=bound, algorithm=algorithm)


@pytest.mark.parametrize("algorithm", [*FRACTIONS, "lagrange", "newton"])
@pytest.mark.parametrize("f", [3 * x - 2, R(0), R(5)])
def test_collinear_samples(algorithm, f):
    for bound in (None, 2, (3, 2), (1, 0)):
        assert sampled(f, range(1, 7), algorithm=algorithm, degree_bound=bound) == f


@methods
def test_equal_neighbouring_values(algorithm):
    assert sampled(1 / (x**2 + 1), [-1, 1, -2, 2, -3, 3], algorithm=algorithm) == 1 / (x**2 + 1)


@methods
def test_repeated_nodes(algorithm):
    nodes, values = [QQ(1) / 2, QQ(2) / 4, 1, 2, 0], [3, 3, 2, QQ(6) / 5, 6]
    assert interpolate_samples(nodes, values, R, degree_bound=(1, 1), algorithm=algorithm) == 6 / (
        2 * x + 1
    )
    with pytest.raises(InterpolationError, match="node 2 has two"):
        interpolate_samples([2, 9, 4], [1, 3, 5], GF(7)["x"], algorithm=algorithm)


@methods
def test_unattainable_point(algorithm):
    values = [1, QQ(1) / 2, QQ(1) / 3, QQ(1) / 4, 7]
    with pytest.raises(InterpolationError, match="misses the value at 4,"):
        interpolate_samples(range(5), values, R, degree_bound=(2, 2), algorithm=algorithm)


@methods
@pytest.mark.parametrize("bound", [(20, 20), None])
def test_the_absolute_value_is_refused(algorithm, bound):
    with pytest.raises(InterpolationError):
        sampled(abs, range(-21, 22), degree_bound=bound, algorithm=algorithm)


def test_a_fit_needs_a_spare_sample_or_a_bound():
    with pytest.raises(InterpolationError, match="give more samples"):
        sampled(x**2 + x + 1, range(3))
    assert sampled(x**2 + x + 1, range(3), degree_bound=(2, 0)).parent() is R


@pytest.mark.parametrize("field", FIELDS, ids=str)
def test_every_field(field):
    ring, z = ring_over(field, "z")
    c = field.gen() + 2
    nodes = [c**k + field.gen() for k in range(7)]
    for algorithm in [*FRACTIONS, "lagrange", "newton"]:
        f = (c * z**2 + 1) / (z + 5) if algorithm in FRACTIONS else c * z**3 + z
        assert (
            interpolate_samples(nodes, [f(node) for node in nodes], ring, algorithm=algorithm) == f
        )


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.integers(0, 3), st.booleans(), st.sampled_from(FRACTIONS[:3]))
def test_wrong_values_are_found(seed, errors, bounded, algorithm):
    rng, (ring, _) = Random(seed), ring_over(GF(2**31 - 1), "x")
    degrees = rng.randint(0, 6), rng.randint(0, 6)
    f = random_polynomial(ring, rng, 3, degrees[0], 99) / random_polynomial(
        ring, rng, 3, degrees[1], 99
    )
    nodes = [
        ring.base_ring()(n)
        for n in rng.sample(range(2**30), sum(degrees) + 2 * errors + 2 - bounded)
    ]
    wrong = sorted(rng.sample(range(len(nodes)), rng.randint(0, errors)))
    values = [f(node) + (k in wrong) * rng.randrange(1, 99) for k, node in enumerate(nodes)]
    options = {
        "degree_bound": degrees if bounded else None,
        "max_errors": errors,
        "algorithm": algorithm,
    }
    result, report = interpolate_samples(nodes, values, ring, full_output=True, **options)
    assert result == f and report.outliers == [(nodes[k],) for k in wrong]


def test_containers_and_gaps():
    nodes = np.arange(6)
    assert interpolate_samples(nodes, nodes**2, R) == x**2
    assert interpolate_samples(nodes[:, None], nodes / 2, ZZ["x"]) == x / 2
    assert interpolate_samples(vector(range(6)), vector(k**3 for k in range(6)), R) == x**3
    assert interpolate_samples(range(6), [infinity, 12, 6, 4, None, QQ(12) / 5], R) == 12 / x
    assert interpolate_samples(range(5), [[k, 2] for k in range(5)], R) == [x, 2]


@pytest.mark.parametrize(
    ("arguments", "options", "error"),
    [
        (([1, 2], [1]), {}, ValueError),
        (([], []), {}, ValueError),
        ((3, 4), {}, TypeError),
        (([(1, 2)], [1]), {}, ValueError),
        (([0.1, 0.2], [1, 1]), {}, TypeError),
        (([1, 2], [1, 1]), {"max_errors": -1}, ValueError),
        (([1, 2], [1, 1]), {"noise": 1e-3}, ValueError),
        (([1, 2], [1, 1]), {"algorithm": "zippel"}, ValueError),
        (([1, 2], [1, 1]), {"algorithm": "thiele", "max_errors": 1}, ValueError),
    ],
)
def test_bad_arguments(arguments, options, error):
    with pytest.raises(error):
        interpolate_samples(*arguments, R, **options)


@pytest.mark.parametrize("field", [QQ, GF(2**61 - 1)])
@pytest.mark.parametrize("bound", [None, (2, 1), 3, 9])
def test_scattered_points(field, bound):
    rng, (ring, s, t) = Random(0), ring_over(field, "s, t")
    points = matrix(field, 40, 2, [rng.randrange(1, 999) for _ in range(80)])
    values = [(a * b + 3) / (a + 2 * b) for a, b in points]
    result = interpolate_samples(points, values, ring, degree_bound=bound)
    assert (2 * result.numerator() * result.denominator().lc(), result.denominator()) == (
        2 * (s * t + 3),
        s + 2 * t,
    )
    values[3], values[17] = 1, 2
    result, report = interpolate_samples(
        points, values, ring, degree_bound=bound, max_errors=2, full_output=True
    )
    assert result == (s * t + 3) / (s + 2 * t) and report.outliers == [
        tuple(points[3]),
        tuple(points[17]),
    ]


def test_points_on_a_line_determine_nothing():
    with pytest.raises(InterpolationError, match="single out no fraction"):
        interpolate_samples([(k, k) for k in range(30)], [k * k for k in range(30)], QQ["s, t"])
