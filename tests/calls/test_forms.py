from math import prod
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sage_sparseinterp as ssi
from sage_sparseinterp.algebra.forms import sizes

from ..support.formulas import random_polynomial
from ..support.sage_names import GF, QQ, SR, PolynomialRing, matrix, vector

R = QQ["x, y"]
x, y = R.gens()


def monic(factors):
    return {(f / f.lc(), k) for f, k in factors}


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([QQ, GF(7), GF(2**61 - 1)]), st.integers(1, 3))
def test_partial_fractions_add_up_and_have_only_true_poles(seed, base, variables):
    rng, ring = Random(seed), PolynomialRing(base, variables, "x")
    poles = [ring.gen() + random_polynomial(ring, rng, 2, rng.choice([1, 1, 2])) for _ in range(3)]
    top, poles = random_polynomial(ring, rng, 4, 4), [pole for pole in poles if pole]
    box = lambda *point: top(*point) / prod(f(*point) ** (1 + k % 2) for k, f in enumerate(poles))
    whole = ssi.interpolate_rational(box, ring, seed=0)
    try:
        found = ssi.interpolate_rational(box, ring, seed=1, form="partial_fractions")
    except ValueError as error:
        assert base is not QQ and "cannot factor" in str(error)
        return
    value = found.value()
    assert value.numerator() * whole.denominator() == whole.numerator() * value.denominator()
    assert all(len(below) <= variables for _, below in found)
    if base is QQ:
        assert all(f.divides(whole.denominator()) for _, below in found for f, _ in below)


def test_three_curves_through_one_point_are_separated():
    whole = 1 / ((x**2 + y) * (x + y**2) * (x * y + x + y))
    found = ssi.together(whole, form="partial_fractions")
    assert found == whole and max(len(below) for _, below in found) == 2
    assert (-found)(1, 2) == -whole(1, 2) and "frac" in found._repr_latex_()


def test_large_factors_come_from_lines():
    rng, ring = Random(0), PolynomialRing(QQ, 7, "x")
    parts = [(random_polynomial(ring, rng, 25, 5) + 10**9, k) for k in (1, 1, 2, -1, -1)]
    found, report = ssi.interpolate_rational(
        ssi.trace(lambda *p: prod(f(*p) ** k for f, k in parts), ring),
        form="factored",
        full_output=True,
        seed=0,
    )
    assert monic(found) == monic(parts) and "factors" in report.stages


def test_a_long_irreducible_part_stays_whole_and_a_product_does_not():
    f, g = (1 + x + 2 * y) ** 21 + x, (3 - x + y) ** 4 + y
    for parts in [f], [f, g]:
        assert monic(ssi.together(prod(parts), form="factored")) == monic((h, 1) for h in parts)


def test_factors_with_long_coefficients_and_equal_monomials():
    parts = [10**30 * x + y, 10**31 * x + y]
    assert monic(ssi.together(prod(parts), form="factored")) == monic((f, 1) for f in parts)


def test_shapes_become_lists():
    M = matrix([[x, y], [y, x]])
    found = ssi.interpolate_rational(lambda a, b: (M(a, b), vector([a * b, 0])), R, form="factored")
    assert [[f.value() for f in row] for row in found[0]] == list(map(list, M)) and found[1][1] == 0
    assert len(ssi.inverse(M, form="factored")[0][0]) == 3
    assert ssi.right_kernel_matrix(M[:1], form="partial_fractions")[0][1] == -x / y
    assert ssi.solve([x * y - y - 1], [x], form="factored")[x].value() == (y + 1) / y


def test_symbolic_input_gives_a_product_or_a_sum():
    a, b = SR.var("a, b")
    assert ssi.det(matrix([[a, b], [b, a]]), form="factored").is_trivially_equal((a - b) * (a + b))
    assert len(ssi.together(2 / (a**2 - 1), form="partial_fractions").operands()) == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: ssi.interpolate_rational(lambda x: x, QQ["x"], form="factored", digits=9),
        lambda: ssi.groebner_basis([x * y], [y], form="factored"),
        lambda: ssi.together("x", form="horner"),
    ],
)
def test_where_a_form_is_refused(call):
    with pytest.raises(ValueError, match="form"):
        call()


def test_a_product_that_cannot_fit_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(sizes, "free_bytes", lambda: 10**8)
    box = lambda *x: prod(a - b for i, a in enumerate(x) for b in x[:i])
    assert ssi.interpolate_polynomial(box, PolynomialRing(QQ, 7, "x")).number_of_terms() == 5040
    with pytest.raises(ssi.InterpolationError, match="form='factored'"):
        ssi.interpolate_polynomial(box, PolynomialRing(QQ, 10, "x"))
