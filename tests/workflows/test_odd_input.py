"""Unusual orders, rings and options of the workflows, against Sage's own answers."""

from random import Random

import pytest
from sage.functions.trig import cos, sin
from sage.rings.polynomial.term_order import TermOrder
from sage.rings.real_double import RDF
from sage.symbolic.constants import pi
from sage.symbolic.function_factory import function
from sage.symbolic.ring import SR

import sage_sparseinterp as ssi
from sage_sparseinterp.algebra.backends import Backend, Ratio
from sage_sparseinterp.algebra.rings import Target
from sage_sparseinterp.workflows.witness import confirms, line_degrees

from ..support.sage_names import GF, QQ, NumberField, PolynomialRing, matrix, vector

R = QQ["a, b"]
a, b = R.gens()
X, Y, K = SR.var("X, Y, K")


@pytest.mark.parametrize(
    "order",
    [
        TermOrder("lex", 1) + TermOrder("degrevlex", 2),
        TermOrder(matrix([[1, 1, 1], [0, 0, -1], [0, -1, 0]])),
        TermOrder("degneglex", 3),
    ],
)
def test_a_basis_in_an_unusual_order(order):
    x, y, z = PolynomialRing(R.fraction_field(), "x, y, z", order=order).gens()
    generators = [x**2 - a * y, y * z - b * x + 1, z**2 - x]
    assert set(ssi.groebner_basis(generators)) == set(x.parent().ideal(generators).groebner_basis())


@pytest.mark.parametrize(
    "order",
    [
        TermOrder("lex", 2) + TermOrder("lex", 1),
        TermOrder(matrix([[1, 0, 0], [0, 1, 1], [0, 1, 0]])),
    ],
)
def test_parameters_leave_the_order_of_the_others(order):
    x, y, p = PolynomialRing(QQ, "x, y, p", order=order).gens()
    basis = ssi.groebner_basis([x - p * y, y**2 - 1], [p])
    assert list(map(str, basis)) == ["x + (-p)*y", "y^2 - 1"]


def test_a_basis_as_series():
    (x,) = PolynomialRing(R.fraction_field(), 1, "x").gens()
    (f,) = ssi.groebner_basis([(1 - a) * x - b], series=(a, 2))
    assert str(f.constant_coefficient()) == "-b - b*a + O(a^2)"


def test_an_image_that_is_everything_has_no_equation():
    u, v, x, y = QQ["u, v, x, y"].gens()
    assert ssi.elimination_ideal([x - u * v, y - u**2], [u, v]).is_zero()


def test_resultants_of_symbols_and_in_factors():
    assert ssi.resultant(X**2 - K, X - Y, X) == Y**2 - K
    t = SR["t"].gen()
    assert ssi.discriminant(t**2 + K * t + 1) == K**2 - 4
    assert ssi.resultant(a**2 - 1, a - b, a, form="factored") == (b**2 - 1).factor()
    assert ssi.discriminant(R["t"]([b**2, 0, -(a**2)]), form="factored").value() == 4 * a**2 * b**2


def test_matrices_without_parameters_go_to_sage():
    M = matrix(QQ, [[1, 2, 3], [0, 1, 4]])
    assert ssi.rref(M) == M.rref()
    assert ssi.rref(M, pivots=[1]) == M.rref()[1:]
    assert ssi.right_kernel_matrix(M) == M.right_kernel_matrix()
    assert M * ssi.solve(M, vector([1, 1])) == vector([1, 1])


def test_a_characteristic_polynomial_in_factors():
    factors = ssi.charpoly(matrix([[a, b], [b, a]]), "t", form="factored")
    (t,) = factors.value().parent().gens()
    assert len(factors) == 2 and factors.value() == (t - a - b) * (t - a + b)


def test_an_echelon_form_keeps_its_subdivisions():
    M = matrix([[a, 1, 0], [0, b, 1]])
    M.subdivide([], [2])
    assert ssi.rref(M).subdivisions() == ([], [2])


@pytest.mark.parametrize("method", ["bareiss", "minors"])
def test_a_singular_matrix_by_a_direct_method(method):
    assert ssi.det(matrix([[a, a, b], [b, b, a], [1, 1, a]]), method=method) == 0


@pytest.mark.parametrize("surplus", [0, 2])
def test_a_grid_numbered_at_random(surplus):
    """Laporta's order fills it in. With a surplus, the free columns are not the last."""
    t, side, rng = QQ["t"].gen(), 14, Random(0)
    size, number = side * side, rng.sample(range(side * side), side * side)
    M = matrix(t.parent(), size, size + 1 + surplus, sparse=True)
    for cell, row in enumerate(number):
        M[row, row + surplus] = 5 + (t if cell == 0 else 0)
        for step in 1, -1, side, -side:
            M[row, number[(cell + step) % size] + surplus] = -1
    M[number[3], -1] = 1
    for k in range(surplus):
        M[:, k] = M[:, surplus]
    pivots = M(t=7).pivots()
    found = ssi.rref(M, pivots=[pivots[-1]], seed=0)
    assert found(t=7) == M(t=7).rref()[size - 1 :]


def test_many_equal_entries():
    M = matrix(50, 50, lambda i, j: a + 0 * b if i == j else b + 0 * a)
    assert ssi.det(M) == (a - b) ** 49 * (a + 49 * b)


def test_functions_that_are_unknown_or_at_a_fraction_of_pi():
    u = function("u")
    M = matrix([[u(X), cos(X + pi / 3)], [u(Y), sin(X)]])
    difference = M * ssi.inverse(M) - 1
    difference = difference.apply_map(lambda entry: entry.substitute_function(u, lambda z: z + 2))
    assert max(abs(entry(X=0.3, Y=0.7).n()) for entry in difference.list()) < 1e-12


@pytest.mark.parametrize("base", [QQ, NumberField(QQ["t"].gen() ** 2 + 1, "i"), GF(101)])
def test_the_degrees_on_a_line(base):
    x, y = base["x, y"].gens()
    box = ssi.trace([(x + base.gen() * y) ** 30 / (x - y) ** 4, x])
    assert line_degrees(box, 2, Random(0)) == (None if base.is_finite() else (30, 4))


def test_a_very_long_result_is_still_held_against_its_box():
    ring = PolynomialRing(QQ, 8, "x")
    box, target = ssi.trace(lambda *x: [(1 + sum(x)) ** 8], ring), Target(ring)
    right = (1 + sum(ring.gens())) ** 8
    verdict = lambda f: confirms(box, target, [Ratio(Backend(target), f)], Random(0))
    assert verdict(right) and not verdict(right + 1) and not verdict(2 * right)


x, y = PolynomialRing(R, "x, y").gens()
CALLS = {
    "must be exact": lambda: ssi.together([RDF["t"].gen()]),
    "not a == b": lambda: ssi.groebner_basis([x == y]),
    "exact coefficients": lambda: ssi.groebner_basis([RDF["x, y"].gen()]),
    "not polynomial": lambda: ssi.groebner_basis([sin(X) - Y]),
    "is no equation": lambda: ssi.groebner_basis([X < Y]),
    "polynomials or symbolic": lambda: ssi.resultant(1, 2),
    "name a variable": lambda: ssi.resultant(X, Y),
    "leave out form and series": lambda: ssi.rational_univariate_representation(
        [x, y], form="factored"
    ),
    "dimension 1": lambda: ssi.rational_univariate_representation([x * y - a]),
    "fits in a word": lambda: ssi.rational_univariate_representation(GF(2**89 - 1)["x, y"].gens()),
    "multiplicity": lambda: ssi.rational_univariate_representation([GF(3)["t"].gen() ** 3 - 1]),
    "box of your own": lambda: ssi.det(matrix([[a]]), digits=20),
    "rational in their symbols": lambda: ssi.det(matrix([[sin(X) + Y]]), series=(Y, 2)),
    "need parameters": lambda: ssi.det(matrix([[2]]), form="factored"),
    "and their unknowns": lambda: ssi.solve([X], [1]),
    "write a - b": lambda: ssi.solve([x == y], [x]),
    "no free unknown": lambda: ssi.solve([X + K * Y], [X, Y], form="factored"),
    "listed twice": lambda: ssi.solve([X], [X, X]),
    "must be a symbol": lambda: ssi.solve([X], [X + Y]),
    "not linear": lambda: ssi.solve([x * y - a], [x, y]),
    "square": lambda: ssi.charpoly(matrix([[X, Y]])),
    "a vector or a matrix": lambda: ssi.solve(matrix([[a]]), 1),
}


@pytest.mark.parametrize("cause", CALLS)
def test_refusals(cause):
    with pytest.raises((TypeError, ValueError, ssi.InterpolationError), match=cause):
        CALLS[cause]()
