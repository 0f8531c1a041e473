"""Names that clash, radicals, functions of a variable that moves, and forms in one variable."""

import ctypes
import platform
import threading
from decimal import Decimal
from fractions import Fraction
from math import prod
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.arith.srange import ellipsis_range, srange
from sage.functions.all import cos, factorial, sin, sqrt
from sage.rings.complex_double import CDF
from sage.rings.number_field.number_field import QuadraticField
from sage.rings.qqbar import QQbar
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

import sage_sparseinterp as ssi
from sage_sparseinterp.boxes import commands
from sage_sparseinterp.errors import DegreeTooHigh
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.workflows.dispatch import Candidate, Interpolation, at_once, choose

from ..support.differential_meanings import MEANING_TRIALS
from ..support.sage_names import GF, QQ, matrix

R = QQ["x, y"]
x, y = R.gens()
N = QQ["n"]
n = N.gen()


@pytest.mark.parametrize("trial", MEANING_TRIALS)
@pytest.mark.parametrize("seed", range(3))
def test_random_calls_keep_their_meaning(trial, seed):
    trial(Random(seed))


def test_a_substitution_goes_into_arguments(tmp_path):
    path = tmp_path / "f.m"
    path.write_text('Gamma[d/2]*h["d", d]/d')
    box = ssi.read_box(path, substitute={"d": "4 - 2*e"})
    assert set(box.source.spellings.values()) == {"e", "Gamma[(4-2*e)/2]", 'h["d",4-2*e]'}


@pytest.mark.parametrize(
    "value", [2j, float("inf"), None, True, [1], pi, SR.I(), GF(7)(2), QuadraticField(2).gen()]
)
def test_a_value_that_text_would_change_is_refused(tmp_path, value):
    (tmp_path / "f").write_text("x*y")
    with pytest.raises(ValueError, match="rational number"):
        ssi.read_box(tmp_path / "f", substitute={"x": value})


@pytest.mark.parametrize(
    "value", [0.5, Fraction(1, 2), Decimal("0.5"), QQ((1, 2)), SR(1) / 2, y / (2 * y)]
)
def test_exact_values_of_any_type_are_taken(tmp_path, value):
    (tmp_path / "f").write_text("x*y")
    assert ssi.read_box(tmp_path / "f", substitute={"x": value})(6) == [3]


def test_a_series_takes_no_function_of_its_variable_for_a_constant():
    with pytest.raises(ValueError, match=r"Log\[1\+h\]"):
        ssi.interpolate_rational(text_box("h/Log[1 + h]"), series=("h", 2))
    with pytest.raises(ValueError, match="Taylor"):
        ssi.together(1 / sin(SR.var("t")), series=("t", 2))
    assert ssi.together("Log[hh]/(1 - h)", series=("h", 2)).exponents() == [0, 1]


def test_a_basis_has_the_users_radicals():
    a, u = SR.var("a, u")
    (f,) = ssi.groebner_basis([sqrt(SR(2)) * u == a + sqrt(SR(3))], [a])
    assert abs(f.constant_coefficient().subs(a=1).n() + (1 + 3**0.5) / 2**0.5) < 1e-14


def test_sines_of_one_angle_share_a_field():
    c, s = cos(2 * pi / 9), sin(2 * pi / 9)
    M = matrix([[2 * c * s, sin(4 * pi / 9)], [SR.var("a"), SR.var("a")]])
    assert ssi.det(M).is_trivial_zero()


def test_a_root_must_lie_in_a_given_ring():
    field = QuadraticField(2, "r")
    assert ssi.together("w/Sqrt[8]", field["w"]) == field["w"].gen() / (2 * field.gen())
    with pytest.raises(ValueError, match="leave out the ring"):
        ssi.together("w/Sqrt[3]", field["w"])
    with pytest.raises(ValueError, match="only a rational number"):
        ssi.together("Sqrt[1 + Sqrt[2]]")


@pytest.mark.parametrize(
    ("box", "expected"),
    [
        (lambda m: sum(srange(m + 1)), n * (n + 1) / 2),
        (lambda m: len(ellipsis_range(1, Ellipsis, m)), n),
        (lambda m: len(srange(0, m, QQ((1, 2)))), 2 * n),
        (lambda m: factorial(m + 2) / factorial(m), (n + 1) * (n + 2)),
    ],
)
def test_counts_as_sage_writes_them(box, expected):
    found, report = ssi.interpolate_polynomial(box, N, full_output=True)
    ((low, high),) = report.integers
    assert found == expected and low == 1 and 5 < high <= 3000


@pytest.mark.parametrize("period", [12, 20])
def test_a_period_is_found_out_and_named(period):
    with pytest.raises(ssi.InterpolationError, match="period"):
        ssi.interpolate_polynomial(lambda m: len(range(0, m + 1, period)) * len(range(m)), N)


def test_a_table_may_end_beyond_the_formula():
    table = [k * k for k in range(18)]
    assert ssi.interpolate_polynomial(lambda m: table[len(range(m))], N) == n**2


def test_variables_that_a_box_has_replaced_leave_its_ring():
    S = QQ["x, y, z"]
    M = matrix(S, [[S("x"), S("z")], [1, S("y")]])
    found = ssi.interpolate_polynomial(lambda p, q: M.subs(x=p, y=q).det(), R)
    assert found.parent() is R["z"] and found.list() == [x * y, -1]
    quotient = ssi.interpolate_rational(
        lambda p, q: (1 / (x + y)).subs(x=p, y=q), R, form="factored"
    )
    assert quotient.value() == 1 / (x + y)


def test_one_box_serves_two_threads():
    box = text_box(f"{3**70}*x")
    fields = [GF(65537), GF(2**31 - 1)]
    found = {}

    def work(field):
        found[field] = {box(field(1))[0] for _ in range(3000)}

    points = [box(field(1)) for field in fields]
    threads = [threading.Thread(target=work, args=[field]) for field in fields]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [list(found[field]) for field in fields] == points


@pytest.mark.skipif(platform.system() != "Linux", reason="the name of the library differs")
def test_the_kernels_keep_their_own_rounding_mode():
    library = ctypes.CDLL("libm.so.6")
    upward = {"x86_64": 0x800, "aarch64": 0x400000}[platform.machine()]
    box = text_box("(x + 2*y + 1)^12/((x - y)^9 + 7)")
    library.fesetround(upward)
    try:
        found = ssi.interpolate_rational(box, seed=1)
        assert library.fegetround() == upward
    finally:
        library.fesetround(0)
    assert found == [(x + 2 * y + 1) ** 12 / ((x - y) ** 9 + 7)]


@pytest.mark.parametrize("form", ["factored", "partial_fractions"])
def test_forms_modulo_a_long_prime(form):
    ring = GF(2**61 - 1)["x, y"]
    found = ssi.together("1/((x - y)^2 - 1)", ring, form=form)
    assert len(found) == 2 and found.value() == 1 / ring("(x - y)^2 - 1")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(1, 2**61 - 2), st.integers(1, 3), min_size=2, max_size=4))
def test_factors_that_differ_only_in_long_coefficients(powers):
    ring = GF(2**61 - 1)["x, y"]
    u, v = ring.gens()
    expected = {u + c * v + 1: power for c, power in powers.items()}
    product = 5 * ring.prod(factor**power for factor, power in expected.items())
    found = ssi.together(product, form="factored")
    assert (dict(found), found.unit()) == (expected, 5)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.randoms(use_true_random=False), st.sampled_from([QQ, GF(5), QQ["p"].fraction_field()]))
def test_classical_partial_fractions(rng, field):
    ring = field["s"]
    number = lambda: field(rng.randint(-3, 3)) + rng.randint(0, 1) * field.gen()
    poles = [ring([number() for _ in range(rng.randint(1, 2))] + [1]) for _ in range(3)]
    f = ring([number() for _ in range(7)]) / prod(pole ** rng.randint(1, 3) for pole in poles)
    split = ssi.together(f, ring, form="partial_fractions")
    assert split.value() == f
    assert all(len(below) <= 1 for _, below in split)
    assert all(top.degree() < below[0][0].degree() for top, below in split if below)


def test_partial_fractions_at_repeated_complex_poles():
    z = QQ["z"].gen()
    f = (z + 4) / (z**5 - z + 1) ** 2
    split = ssi.together(f, QQbar["z"], form="partial_fractions")
    assert len(split) == 10 and abs(complex(split(2)) - complex(f(2))) < 1e-12


def test_an_algebraic_root_very_near_a_pole_stays_a_factor():
    z = QQbar["z"].gen()
    root = QQbar(2).sqrt()
    terms = [root * z**4 / 10**19 / (z**2 + 10**20 * z - 3), root * (z + 1)]
    factors = ssi.together(terms, form="factored")
    assert sorted(power for _, power in factors) == [-1, -1, 1, 1, 1, 1]


def test_partial_fractions_do_arithmetic_as_their_value():
    f = 1 / (x * y * (x + y - 1))
    split = ssi.together(f, form="partial_fractions")
    assert [split + 1, 2 - split, split * split, 1 / split, split**2] == [
        f + 1,
        2 - f,
        f * f,
        1 / f,
        f**2,
    ]
    assert [x * split, f + split, QQ(2) * split] == [x * f, 2 * f, 2 * f]
    assert split.subs(x=2) == f.subs(x=2) and SR(split).subs(x=2, y=3) == f(2, 3)


def test_a_product_is_factored_part_by_part():
    text = "(x^2 - y^2)^500*(2*x + 2)/(x - y)^499/(x + 1)"
    found, report = ssi.together(text, form="factored", full_output=True)
    assert (found.unit(), dict(found), report.probes) == (2, {x + y: 500, x - y: 1}, 0)
    assert ssi.together("(x - x)*y", form="factored") == 0
    with pytest.raises(ssi.InterpolationError, match="always zero"):
        ssi.together("y/(x - x)", form="factored")


@pytest.mark.parametrize(
    ("field", "algorithm"),
    [
        (QQ, "zippel"),
        (QQ, "zippel_deterministic"),
        (CDF, "prony"),
        (CDF, "qd"),
        (CDF, "kaltofen_yang"),
    ],
)
def test_absurd_bounds_are_refused(field, algorithm):
    options = {"algorithm": algorithm, "degree_bound": 10**8, "term_bound": 3}
    with pytest.raises(ssi.InterpolationError, match="lower degree_bound"):
        ssi.interpolate_polynomial(lambda x, y: x, field["x, y"], **options)


def test_a_direct_method_takes_over_if_the_degree_is_refused():
    def refuse(_):
        raise DegreeTooHigh("the degrees are too high")

    direct = Candidate("minors", 5, at_once(lambda: [1]))
    interpolation = Interpolation(refuse, cost=1)
    assert choose("auto", [direct], interpolation, bool) == ([1], "minors")
    with pytest.raises(ssi.InterpolationError, match="too high"):
        choose("auto", [], interpolation, bool)


def test_equal_entries_of_an_inverse_are_found_once():
    M = matrix(40, 40, lambda i, j: n if i == j else n**0)
    inverse = ssi.inverse(M, method="interpolation")
    assert inverse[3, 3] == (n + 38) / ((n - 1) * (n + 39))
    assert inverse[3, 4] == inverse[39, 0] == -1 / ((n - 1) * (n + 39))


def test_a_program_that_keeps_its_answer_back_gets_a_warning(monkeypatch):
    monkeypatch.setattr(commands, "_PATIENCE", 0)
    box = ssi.command_box(["sh", "-c", "read line; printf 1; sleep 0.5; echo"], R)
    with pytest.warns(UserWarning, match="has not answered"):
        assert box(GF(7)(1), GF(7)(2)) == [1]


def test_a_line_without_end_is_refused(monkeypatch):
    monkeypatch.setattr(commands, "MAX_LINE", 1000)
    box = ssi.command_box(["sh", "-c", "while true; do printf 1111111111; done"], R)
    with pytest.raises(ssi.InterpolationError, match="without ending"):
        box(GF(7)(1), GF(7)(2))


def test_a_polynomial_over_symbols_is_traced():
    a, u = SR.var("a, u")
    f, _ = ssi.rational_univariate_representation([u**2 == sqrt(SR(2)) * a + SR.I()], [a])
    assert np.allclose(ssi.trace(f)(np.array([2.0]), 3), 9 - 2 * 2**0.5 - 1j)
