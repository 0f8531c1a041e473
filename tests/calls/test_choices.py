"""Bounds for each variable, the papers' own choices, and the user's own primes."""

import logging

import pytest
from sage.rings.complex_double import CDF
from sage.rings.complex_mpfr import ComplexField

import sage_sparseinterp as ssi
from sage_sparseinterp import (
    InterpolationError,
    interpolate_polynomial,
    interpolate_rational,
    linear_relations,
)

from ..support.sage_names import GF, QQ, NumberField, matrix

R = QQ["x, y"]
x, y = R.gens()
polynomial = lambda x, y: x**9 * y + 3 * y**2 + 7
PRIMES = [2**63 - k for k in (25, 165, 259, 301, 375)]


@pytest.mark.parametrize("name", [None, "newton", "zippel", "racing", "ben_or_tiwari"])
def test_a_bound_for_each_variable_is_held(name):
    run = lambda bound: interpolate_polynomial(polynomial, R, algorithm=name, degree_bound=bound)
    assert run({x: 9, "y": 2}) == run({y: 5}) == polynomial(x, y)
    with pytest.raises(InterpolationError, match="degree_bound"):
        run({y: 1})
    with pytest.raises(ValueError, match="no variable"):
        run({"z": 1})


@pytest.mark.parametrize("base", [QQ, GF(10007)])
def test_ben_or_and_tiwari_at_the_given_point(base):
    points, ring = [], base["x, y"]
    box = lambda *point: points.append(point) or polynomial(*point)
    options = {"base_point": (2, 3), "threshold": 2, "modular": True, "full_output": True}
    found, report = interpolate_polynomial(box, ring, algorithm="ben_or_tiwari", **options)
    assert found == polynomial(*ring.gens()) and report.stages["interpolation"] == 8
    assert dict(report.steps)["its roots"] == [1, 9, 1536] and (8, 27) in points


@pytest.mark.parametrize(
    ("name", "field"), [("qd", ComplexField(200)), ("pencil", CDF), ("prony", CDF)]
)
def test_numerical_schemes_at_the_given_point(name, field):
    options = {"algorithm": name, "base_point": (0.9, 1.2j), "term_bound": 3}
    found = interpolate_polynomial(polynomial, field["x, y"], **options)
    assert sorted(map(tuple, found.exponents())) == [(0, 0), (0, 2), (9, 1)]


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"shift": (1, 1)}, "shift"),
        ({"algorithm": "cuyt_lee", "shift": (1,)}, "2 coordinates"),
        ({"algorithm": "cuyt_lee", "shift": (1, 1)}, "no value at shift"),
        ({"algorithm": "cuyt_lee", "base_point": (2, 2)}, "base_point"),
        ({"algorithm": "linear_system", "threshold": 1}, "threshold"),
        ({"method": "minors"}, "only be interpolated"),
        ({"primes": [10**9]}, "primes"),
        ({"primes": PRIMES[:2]}, "too few"),
    ],
)
def test_a_choice_that_cannot_work_is_named(options, word):
    with pytest.raises((ValueError, InterpolationError), match=word):
        interpolate_rational(lambda x, y: 1 / (x - y), R, **options)


def test_the_box_gets_only_the_given_primes():
    seen, function = set(), lambda x, y: (3**45 * x**7 + y) / (x * y + 5)
    box = lambda x, y: seen.add(x.parent().characteristic()) or function(x, y)
    assert interpolate_rational(box, R, primes=PRIMES) == function(x, y) and seen <= set(PRIMES)


@pytest.mark.parametrize(
    "base", [QQ, GF(3), GF(2**31 - 1), NumberField(QQ["t"].gen() ** 2 - 2, "r")]
)
def test_linear_relations(base):
    c = base.gen() + 10**30
    box = lambda x, y: [x**50 / y, 1 / (x + y), 0, x**50 / y + c / (x + y), x]
    expected = matrix(base, [[1, c, 0, -1, 0], [0, 0, 1, 0, 0]])
    assert linear_relations(box, base["x, y"], seed=0) == expected
    assert linear_relations(lambda x, y: [x, y], base["x, y"]).dimensions() == (0, 2)


def test_the_log_tells_what_was_chosen(caplog):
    x, y = QQ["x, y"].gens()
    with caplog.at_level(logging.DEBUG, logger="sage_sparseinterp"):
        ssi.interpolate_rational(lambda x, y: x / (y + 1), x.parent(), algorithm="cuyt_lee")
        ssi.det(matrix([[x**9, y], [1, x]]))
    assert "cuyt_lee" in caplog.text
    assert "minors" in caplog.text
