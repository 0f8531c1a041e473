"""``BlackBoxField`` against Sage's own fractions."""

import gc
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from sage.combinat.free_module import CombinatorialFreeModule
from sage.misc.latex import latex
from sage.misc.sage_unittest import TestSuite as SagesSuite
from sage.rings.function_field.constructor import FunctionField

import sage_sparseinterp as ssi
from tests.support.differential_field import field_trial
from tests.support.sage_names import GF, QQ, RDF, SR, ZZ, QuadraticField, matrix, vector

R = QQ["a, b, c"]
F = R.fraction_field()
K = ssi.BlackBoxField(R)
a, b, c = K.gens()


@settings(max_examples=25)
@given(strategies.integers(0, 10**6))
def test_random_programs_agree_with_sages_fractions(seed):
    field_trial(seed)


@pytest.mark.parametrize("base", [QQ, GF(4, "z"), QuadraticField(2, "r")])
def test_it_is_a_field_of_sages(base):
    SagesSuite(ssi.BlackBoxField(base, "s, t")).run(raise_on_failure=True)


def test_the_same_arguments_give_the_same_field():
    assert K is ssi.BlackBoxField(QQ, "a, b, c") is ssi.BlackBoxField(F) is ssi.BlackBoxField(K)
    assert pickle.loads(pickle.dumps(K)) is K


@pytest.mark.parametrize(
    "arguments", [(RDF, "x"), (QQ,), (ZZ.quotient(ZZ(6)), "x"), (F, "x"), ("x",)]
)
def test_other_bases_are_refused(arguments):
    with pytest.raises(TypeError, match="base|names"):
        ssi.BlackBoxField(*arguments)


def test_other_fields_and_constants_meet_it():
    root = QuadraticField(2, "r").gen()
    assert (a + root) * (a - root) == a * a - 2
    assert ssi.BlackBoxField(QQ, "b").gen() + a == a + b
    assert a + Fraction(1, 2) == K("a + 1/2")


@pytest.mark.parametrize("constant", [0, -3, QQ(22) / 7, 10**50])
def test_what_cancels_to_a_constant_is_that_constant(constant):
    element = (constant * a + constant * b) / (a + b)
    assert hash(element) == hash(QQ(constant))
    assert QQ(element) == constant


QUESTIONS = [
    repr,
    latex,
    lambda f: str(SR(f)),
    lambda f: f.factor(),
    lambda f: f(1, 2, 5),
    lambda f: f(b=2),
    lambda f: f(RDF(0.5), 2, 1),
    lambda f: f(*QQ["t"].gens(), 1, 2),
    lambda f: f.derivative(R.gen(), 2, R.gen(2)),
    lambda f: (f * f) ** (QQ(1) / 2) in (f, -f),
    lambda f: f < f + 1,
]


@pytest.mark.parametrize("question", QUESTIONS)
def test_elements_answer_as_sages_do(question):
    formula = lambda a, b, c: ((a + b) ** 2 - c**2) / (a + b - c) / (a * c + 4)
    assert question(formula(a, b, c)) == question(formula(*F.gens()))


def test_a_step_may_divide_by_zero_where_the_fraction_does_not():
    f = (a**5 - c**5) / (a - c) / b
    assert f(1, 1, 1) == 5
    with pytest.raises(ZeroDivisionError):
        f.subs(b=0)


@pytest.mark.parametrize("p", [2, 3, 2**61 - 1])
def test_frobenius_fixes_no_variable(p):
    x = ssi.BlackBoxField(GF(p), "x").gen()
    assert all(x ** (p**k) != x for k in range(1, 50))
    assert (x + 1) ** p == x**p + 1


def test_a_long_chain_is_saved_and_then_forgotten():
    gc.collect()
    before = len(K._graph)
    chain = a
    for _ in range(50_000):
        chain = chain * b + c
    assert pickle.loads(pickle.dumps(chain)) == chain
    del chain
    assert len(K._graph) <= before


def test_an_element_too_large_to_print_leaves_the_field_sound(monkeypatch):
    huge = (a + b + c + 2) ** 10**6
    assert "exact" in repr(huge)
    with monkeypatch.context() as patch:
        patch.delattr("sage_sparseinterp.workflows.field.formulas_for")  # no second attempt
        assert "exact" in repr(huge)
    assert repr(huge * a / huge) == "a"


def test_exact_keeps_shapes_and_other_values():
    def shapes(a, b):
        field = a.parent()
        X, Y = field["X, Y"].gens()
        Z = field["Z"].gen()
        return [None, "text", R.gen(), vector([a, b]), X / b + Y, (Z + a) / (b * Z + 1)]

    assert ssi.exact(shapes(a, b)) == shapes(*F.gens()[:2])
    assert ssi.exact(matrix([[a / b]]), form="factored") == [[F("a/b").factor()]]
    assert ssi.exact(1 / (1 - a * b), series=("a", 2)).list() == [1, QQ["b, c"].gen()]


def test_polynomials_over_it_factor():
    X, Y = K["X, Y"].gens()
    assert set(((X + a * Y) ** 2 * (b * X + 1)).factor()) == {(X + a * Y, 2), (X + 1 / b, 1)}
    Z = K["Z"].gen()
    assert set((b * Z**2 - a * a / b).roots(multiplicities=False)) == {a / b, -a / b}


def test_the_other_calls_take_its_elements():
    M = matrix([[a, b], [c, 1 / a]])
    Z = K["Z"].gen()
    assert ssi.det(M) == 1 - b * c
    assert ssi.det(M, form="factored").value() == F("1 - b*c")
    assert ssi.resultant(Z - a, Z - b) == a - b
    assert ssi.together([a, 1 / b]) == F("a + 1/b")
    assert ssi.to_text([a / b], "maple") == ssi.to_text([F("a/b")], "maple")
    assert ssi.trace(a / b)(np.array([1.0]), 2, 3).tolist() == [0.5]
    assert list(ssi.groebner_basis([a * Z - 1])) == [F["Z"].gen() - F("1/a")]


def test_a_box_may_give_elements_of_modules_and_fractions():
    ring = QQ["q"]
    q = ring.gen()
    z = ring.fraction_field()["z"].gen()

    def box(q):
        z = q.parent()["z"].gen()
        return CombinatorialFreeModule(q.parent(), "uv").basis()["u"] / q, (z + 1) / (q * z + 2)

    assert ssi.interpolate_rational(box, ring) == ({"u": 1 / q}, (z + 1) / (q * z + 2))


def test_a_matrix_over_a_function_field_stays_there():
    field = FunctionField(QQ, "u")
    M = matrix(3, 3, lambda i, j: 1 / (field.gen() + i + j))
    assert ssi.det(M).parent() is field
    assert (ssi.det(M), ssi.inverse(M), ssi.charpoly(M)) == (M.det(), ~M, M.charpoly())


def test_skew_polynomials_over_the_field():
    def product(field):
        t = field.gen()
        x = field["x", field.hom([t + 1])].gen()
        return ((x + 1 / t) * (x**2 + t * x + 1)).list()

    ring = QQ["t"]
    assert ssi.exact(product(ssi.BlackBoxField(ring))) == product(ring.fraction_field())


def test_a_coefficient_has_the_brackets_of_sages_own():
    def texts(field):
        t = field.gen()
        X = field["X"].gen()
        return [c._is_atomic() for c in (-t, 2 * t, t + 1, 1 / t)], repr(2 * t * X**2 - t * X)

    ring = QQ["t"]
    assert texts(ssi.BlackBoxField(ring)) == texts(ring.fraction_field())


def test_the_constructor_takes_sages_keywords():
    field = ssi.BlackBoxField(QQ, "t")
    assert field(2 * field.gen(), 2, reduce=False, coerce=False) == field.gen()
