"""Values on arrays keep their digits, whatever cancels."""

from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.rings.complex_mpfr import ComplexField
from sage.rings.real_double import RDF

import sage_sparseinterp as ssi
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.kernels.compiled import rounding

from ..support.sage_names import QQ, NumberField

R = QQ["x, y"]
x, y = R.gens()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    rng=st.randoms(use_true_random=False),
    form=st.sampled_from(["expanded", "factored", "partial_fractions"]),
    is_complex=st.booleans(),
)
def test_ten_digits_are_right(rng, form, is_complex):
    gap = QQ((1, 10 ** rng.randint(0, 9)))
    f = (x - y) ** rng.randint(0, 9) / prod(x + y + k * gap for k in range(1, rng.randint(2, 7)))
    draws = np.random.default_rng(rng.getrandbits(32))
    first = draws.normal(size=40) * 10.0 ** draws.integers(-40, 40, 40)
    if is_complex:
        first = first * np.exp(1j * draws.normal(size=40))
    second = first * (1 + 10.0 ** -draws.integers(0, 15, 40))
    values = ssi.trace(ssi.together(f, form=form))(first, second)
    field = ComplexField(3000)
    for value, *point in zip(values, first.tolist(), second.tolist()):
        truth = f(*(field(complex(z).real, complex(z).imag) for z in point))
        assert not 1e-300 < abs(truth) < 1e300 or abs(complex(value) / complex(truth) - 1) < 1e-10


def test_zeros_poles_and_what_is_no_number():
    box = text_box("(x/3 - y)*(x + 1); 1/(x - 3); 7")
    zero, pole, constant = box(np.array([3.0, 6.0, np.nan]), np.array([1, 2, 1]))
    assert zero[:2].tolist() == [0, 0] and np.isnan(zero[2])
    assert pole[:2].tolist() == [np.inf, 1 / 3] and constant.tolist() == [7, 7, 7]


def test_arrays_keep_their_shape_and_may_be_empty():
    box = ssi.trace(x / y)
    assert box(np.ones((2, 1), np.float32), np.array([1, 2, 4])).tolist() == [[1, 0.5, 0.25]] * 2
    assert box(np.zeros(0), 1).shape == (0,)


def test_inexact_and_algebraic_coefficients():
    assert ssi.trace(RDF["t"]([0.5, 2]))(np.array([1.0])).tolist() == [2.5]
    assert np.allclose(text_box("x*2^(1/3) + Complex(2)")(np.array([2.0])), 2 ** (4 / 3) + 2j)
    abstract = NumberField(QQ["u"]([-2, 0, 1]), "r")
    with pytest.raises(ValueError, match="embedding"):
        ssi.trace(abstract["t"]([abstract.gen(), 1]))(np.array([1.0]))


def test_the_kernel_refuses_code_that_leaves_its_arrays():
    arrays = np.zeros((0, 5)), np.ones((1, 2)), np.ones((1, 2))
    for step in [0, 0, 1, 0, 0], [0, 1, 0, 0, 0], [1, 0, 0, 0, 0], [8, 0, 0, 1, 0], [6, 0, 0, 0, 0]:
        with pytest.raises(ValueError):
            rounding.run(np.array([step], np.int32), 1, *arrays, False, False, 1e-10)
