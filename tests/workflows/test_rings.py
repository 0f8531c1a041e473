"""Matrices as users have them: over towers, number fields and the symbolic ring."""

from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import (
    InterpolationError,
    charpoly,
    det,
    interpolate_polynomial,
    inverse,
    right_kernel_matrix,
    rref,
    solve,
    together,
)

from ..support.formulas import random_polynomial
from ..support.sage_names import (
    GF,
    QQ,
    SR,
    ZZ,
    CyclotomicField,
    NumberField,
    PolynomialRing,
    matrix,
    vector,
)

TOWERS = [
    QQ["q"]["s"],
    ZZ["q"]["s, t"],
    QQ["q"].fraction_field()["s"],
    QQ["q"]["s"].fraction_field(),
    GF(101)["q"]["s"],
    NumberField(QQ["u"]([-2, 0, 0, 1]), "r")["q, s"],
    CyclotomicField(3)["q"]["s"],
]
x, y = SR.var("x, y")
ATOMS = [
    *(x, y, 1 / (x + 2), x.sqrt(), SR(-1).sqrt(), SR(3).sqrt(), SR(0.25), SR.pi(), y.log()),
    *(x.sin(), x.cos(), (x + y).cos(), (2 * x).sin(), y.tan(), y.exp(), y.cosh()),
]


def generators(ring):
    below = ring.ring() if ring.is_field() and hasattr(ring, "ring") else ring
    return [
        *below.gens(),
        *(generators(below.base_ring()) if below.base_ring() is not below else ()),
    ]


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from(TOWERS), st.booleans())
def test_towers_and_number_fields(seed, ring, interpolated):
    rng, atoms = Random(seed), list(map(ring, generators(ring)))
    size, options = rng.randint(2, 3), {"seed": seed} if interpolated else {}
    entry = lambda *_: rng.choice(atoms) * rng.choice(atoms) + rng.randint(-3, 3)
    M, b = matrix(ring, size, size, entry), vector(ring, [entry() for _ in range(size)])
    for ours, theirs in (det, M.det()), (charpoly, M.charpoly()):
        found = ours(M, **options)
        assert found == theirs and found.parent() is theirs.parent()
    if M.det():
        assert (M * inverse(M, **options)).is_one() and M * solve(M, b, **options) == b
        wide = M.augment(b)
        assert rref(wide, **options).column(size) == solve(M, b)
        assert not wide * right_kernel_matrix(wide, **options).transpose()


def test_a_polynomial_of_a_tower_is_taken_by_its_names():
    s, q = QQ["q"]["s"].gen(), QQ["q"].gen()
    assert interpolate_polynomial(s**2 + q) == s**2 + q


def numeric(value):
    at = lambda e: complex(e.subs({x: 0.7, y: 1.3}).n())
    return np.array(list(map(at, value.list()))) if hasattr(value, "nrows") else at(value)


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_symbolic_matrices(seed):
    rng = Random(seed)
    atoms, size = rng.sample(ATOMS, 4), rng.randint(2, 3)
    M = matrix(SR, size, size, lambda i, j: rng.choice(atoms) * rng.randint(1, 5) + 7 * (i == j))
    values = numeric(M).reshape(size, size)
    assert np.isclose(numeric(det(M)), np.linalg.det(values))
    assert np.allclose(numeric(inverse(M)), np.linalg.inv(values).ravel())


def test_identities_hold():
    turn = lambda a: matrix([[a.cos(), -a.sin()], [a.sin(), a.cos()]])
    assert (det(turn(x + y)) - 1).is_trivial_zero()
    assert all(e.is_trivial_zero() for e in together(turn(x) * turn(y) - turn(x + y)).list())


def test_a_hidden_relation_is_not_ignored():
    M = matrix([[(x * y).log(), 1], [x.log() + y.log(), 1]])
    with pytest.raises((InterpolationError, ValueError), match="log"):
        inverse(M)


@pytest.mark.parametrize(
    ("size", "variables", "base", "methods"),
    [
        (5, 12, QQ, {"minors", "sage"}),
        (7, 2, GF(3), {"bareiss", "minors", "sage"}),
        (26, 2, QQ, {"interpolation"}),
    ],
)
def test_the_method_suits_the_job(size, variables, base, methods):
    ring, rng = PolynomialRing(base, variables, "a"), Random(0)
    M = matrix(ring, size, size, lambda i, j: random_polynomial(ring, rng, 3, 1))
    found, report = det(M, full_output=True)
    assert report.method in methods and bool(report.probes) == (report.method == "interpolation")
    point = [base(rng.randint(1, 99)) for _ in ring.gens()]
    assert found(*point) == M.apply_map(lambda e: e(*point), base).det()


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([QQ, ZZ, GF(2**31 - 1)]))
def test_direct_methods_agree_with_interpolation(seed, base):
    ring, rng = PolynomialRing(base, 3, "a"), Random(seed)
    bottoms = [1, 1, 1, *(ring.gen(k) + k for k in range(2 * (seed % 2)))]
    entry = lambda *_: random_polynomial(ring, rng, 2, 1) / rng.choice(bottoms) * rng.randint(0, 2)
    M = matrix(ring.fraction_field(), 4, 4, entry)
    for function in det, charpoly, *[inverse] * bool(det(M)):
        assert function(M) == function(M, seed=seed)
