"""The matrix functions against Sage's own, ``together`` and ``trace``."""

import runpy
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import (
    InterpolationError,
    charpoly,
    det,
    interpolate_rational,
    inverse,
    right_kernel_matrix,
    rref,
    solve,
    together,
    trace,
)
from sage_sparseinterp.workflows.linear import strategy

from ..support.formulas import random_polynomial, ring_over
from ..support.sage_names import GF, QQ, SR, ZZ, LaurentPolynomialRing, NumberField, matrix, vector

R, s, t = ring_over(QQ, "s, t")
F = R.fraction_field()
RINGS = [
    R,
    F,
    ZZ["s, t"],
    QQ["s"],
    QQ["s"].fraction_field(),
    GF(32003)["s, t"],
    GF(3)["s"],
    NumberField(QQ["u"]([1, 0, 1]), "i")["s"],
]


def outcome(function, *arguments, **options):
    try:
        result = function(*arguments, **options)
    except (ArithmeticError, ValueError) as error:
        return type(error)
    return result, result.parent()


def random_matrix(rng, ring, rows, columns, density=0.7):
    polynomials = ring.ring() if ring.is_field() else ring

    def entry():
        if rng.random() > density:
            return 0
        top = (
            random_polynomial(polynomials, rng, 2, rng.randint(0, 1), 2)
            * polynomials.base_ring().gen()
        )
        return (
            top / (polynomials.gen() + rng.randint(0, 1))
            if ring.is_field() and rng.random() < 0.3
            else top
        )

    M = matrix(ring, rows, columns, lambda i, j: entry())
    if rows > 2 and rng.random() < 0.3:
        M[1] = M[0] * polynomials.gen() + M[2]
    if columns > 2 and rng.random() < 0.2:
        M[:, 1] = M[:, 0] * 2
    return M.sparse_matrix() if rng.random() < 0.5 else M


def compare_with_sage(M, rng, seed):
    B = random_matrix(rng, M.base_ring(), M.nrows(), 2)
    for ours, theirs in [
        (det, M.det),
        (inverse, M.inverse),
        (rref, M.rref),
        (charpoly, M.charpoly),
    ]:
        assert outcome(ours, M, seed=seed) == outcome(theirs)
    field = M.base_ring().fraction_field()
    assert right_kernel_matrix(M, seed=seed) == M.dense_matrix().change_ring(
        field
    ).right_kernel_matrix(basis="echelon")
    for right in (B, B.column(0), M * vector([1] * M.ncols())):
        found, expected = outcome(solve, M, right, seed=seed), outcome(M.solve_right, right)
        assert found is expected or (found[0] == expected[0] and found[0].base_ring() is field)


@settings(max_examples=120)
@given(
    st.integers(0, 2**32),
    st.sampled_from(RINGS),
    st.integers(0, 4),
    st.sampled_from([0, 0, 0, 1, -1]),
)
def test_random_matrices(seed, ring, rows, excess):
    rng = Random(seed)
    compare_with_sage(random_matrix(rng, ring, rows, max(rows + excess, 0)), rng, seed)


@given(
    st.integers(0, 2**32),
    st.sampled_from([R, F]),
    st.integers(1, 5),
    st.sampled_from([0, 0, 2, -1]),
)
def test_the_sparse_elimination(seed, ring, rows, excess):
    rng = Random(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strategy, "_SPARSE_DENSITY", 2)
        compare_with_sage(random_matrix(rng, ring, rows, max(rows + excess, 1), 0.5), rng, seed)


def test_a_large_sparse_matrix():
    M = matrix(
        R,
        60,
        61,
        {
            (i, i + k): (s, -1, t * (i % 20 == 0))[k]
            for i in range(60)
            for k in range(3)
            if i + k < 61
        },
        sparse=True,
    )
    rows, report = rref(M, pivots=[50, 3, 50], full_output=True)
    assert rows.is_sparse() and rows[0] == rows[2] and rows[0, 60] == -(s**-10)
    assert not rows * right_kernel_matrix(M).transpose() and report.probes < 400
    assert det(M[:, :60]) == s**60
    with pytest.raises(ValueError, match="column 60 is not a pivot"):
        rref(M, pivots=[60])


def test_long_coefficients_in_many_outputs():
    rng = Random(0)
    M = matrix(
        R, 6, 6, lambda i, j: sum(rng.randint(-(10**6), 10**6) * g for g in (1, s, t)) / (i + 1)
    )
    result, report = inverse(M, full_output=True)
    assert result == M.inverse() and report.probes == sum(report.stages.values()) < 150


def test_pivots_that_drop_at_many_points():
    ring, u = ring_over(GF(1031), "u")
    M = matrix(ring, [[u**10 - 1, 1, u], [0, u**5 - 1, 1]])
    assert rref(M, modular=False) == M.rref()


def test_symbolic_and_laurent_matrices():
    a, b = SR.var("s, t")
    M, exact = (
        matrix([[a, 1 / b], [(a + 1) ** 2, QQ((1, 2))]]),
        matrix([[s, 1 / t], [(s + 1) ** 2, QQ((1, 2))]]),
    )
    assert det(M).parent() is SR and together(det(M), R) == exact.det()
    assert (
        inverse(M).base_ring() is SR
        and [together(e, R) for e in inverse(M).list()] == exact.inverse().list()
    )
    assert [together(c, R) for c in charpoly(M).list()] == exact.charpoly().list()
    assert det(matrix(SR, [[1, 2], [3, 4]])) == -2
    laurent = LaurentPolynomialRing(QQ, "s, t")
    M = matrix(laurent, [[laurent.gen(0) ** -1, 1], [1, laurent.gen(1)]])
    assert outcome(det, M) == outcome(M.det)


def test_shapes_that_do_not_fit_and_plain_matrices():
    M = matrix([[s, t, 1], [1, 2, 3]])
    assert outcome(solve, M, vector([1, 2, 3])) is ValueError
    assert inverse(matrix([[1, 2], [3, 4]])) == ~matrix([[1, 2], [3, 4]])
    with pytest.raises(TypeError):
        det([[s, t], [1, 2]])


def test_options_apply():
    M = matrix([[s, t, 1], [1, s**3, t], [t, 2, s]])
    assert det(M, algorithm="cuyt_lee") == det(M, modular=False) == det(M) == M.det()
    assert inverse(M, factors=[s]) == inverse(M, error_rate=0.1) == M.inverse()
    for options in ({"max_probes": 9}, {"degree_bound": 2}, {"term_bound": 1}):
        with pytest.raises(InterpolationError, match=next(iter(options))):
            inverse(M, **options)


def test_together():
    a, b = SR.var("s, t")
    expected = 2 * t / (s**2 - t**2)
    for expression in (
        "1/(s - t) - 1/(s + t)",
        1 / (a - b) - 1 / (a + b),
        [1 / (s - t), -1 / (s + t), 0],
        (1 / (a - b), -1 / (s + t)),
    ):
        assert together(expression) == expected and together(expression, R).parent() is F
    assert together([]) == 0 and together([Fraction(1, 2), 1]) == QQ((3, 2))
    ring, u = ring_over(RINGS[-1].base_ring(), "u")
    i = ring.base_ring().gen()
    assert together([1 / (u + i), 1 / (u - i)]) == 2 * u / (u**2 + 1)
    assert together("1/u + 1/2", GF(7)["u"]) == 1 / GF(7)["u"].gen() + 4
    for bad in ("s; t", "s +", "__import__('os')"):
        with pytest.raises(ValueError):
            together(bad)
    with pytest.raises(ValueError, match="which the ring lacks"):
        together(a + b, QQ["s"])


def test_trace():
    def function(a, b):
        field, pair = a.parent(), np.array([a, b], object)
        values = [
            QQ((1, 2)) * a - 3,
            ZZ(2) / (b**-2 + field(1)),
            -(a ** ZZ(3)) + sum(pair * a),
            ~a,
            7,
        ]
        return {"values": values, "pair": (a * 0, +b)}

    box = trace(function, R)
    assert box.ring is R and box(QQ(2), QQ(3)) == function(QQ(2), QQ(3))
    assert interpolate_rational(box) == function(F(s), F(t))
    assert trace(lambda a, b: Fraction(1, 3) * a / b, R)(GF(7)(1), 2) == GF(7)(6)


def swallows(a, b):
    try:
        return a if a else b
    except TypeError:
        return b


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda a, b: a if a == 0 else b, "compares"),
        (lambda a, b: max(a, b), "compares"),
        (swallows, "branches"),
        (lambda a, b: abs(a), "leaves the field"),
        (lambda a, b: 0.5 * a, "out of the field"),
        (lambda a, b: a ** QQ((1, 2)), "leaves the field"),
        (lambda a, b: float(a), "converts"),
        (lambda a, b: a.sqrt(), "out of the field"),
        (lambda a, b: matrix([[a, b]]).det() if a > b else a, "compares"),
    ],
)
def test_trace_says_where_it_refuses(function, cause):
    with pytest.raises(TypeError, match=rf"{cause}.*test_matrices.py, line \d+"):
        trace(function, R)


def test_trace_refuses_in_a_folder_called_sage(tmp_path):
    (path := tmp_path / "sage" / "model.py").parent.mkdir()
    path.write_text("def box(a, b):\n    return a if a == 0 else b\n")
    with pytest.raises(TypeError, match=r"compares.*model.py, line 2"):
        trace(runpy.run_path(str(path))["box"], R)
