"""The check: each test fails if it is made weaker."""

from math import prod

import pytest

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational
from sage_sparseinterp.algebra.rings import Quotient, Target
from sage_sparseinterp.calls.frame import run
from sage_sparseinterp.calls.solvers import checked
from sage_sparseinterp.options import Options

from ..support.formulas import Spy, ring_over
from ..support.sage_names import GF, QQ, ZZ, PolynomialRing, matrix

R, x, y = ring_over(QQ, "x, y")

NOT_RATIONAL = {
    "sign of a product": lambda x, y: abs(x * y),
    "maximum": lambda x, y: max(x, y),
    "larger size": lambda x, y: x if abs(x) > abs(y) else y,
    "small": lambda x, y: x + y if abs(x) > 1 else x,
    "tiny": lambda x, y: y if abs(y) > 10**-6 else 0,
    "large": lambda x, y: x if abs(x) < 10**6 else y,
    "one quadrant": lambda x, y: x if x < 0 < y else y,
    "the other quadrant": lambda x, y: x if y < 0 < x else y,
    "floor": lambda x, y: x.floor() + y,
    "parity of a sum": lambda x, y: (x + y) % 2,
    "multiples of seven": lambda x, y: x + (x % 7 == 0),
    "wrap": lambda x, y: (x * y) % 2**32,
}


@pytest.mark.parametrize("name", NOT_RATIONAL)
@pytest.mark.parametrize("modular", [None, False])
def test_a_box_that_branches_floors_or_wraps(name, modular):
    for seed in range(4):
        with pytest.raises(InterpolationError):
            interpolate_rational(NOT_RATIONAL[name], R, modular=modular, seed=seed, max_probes=300)


@pytest.mark.parametrize(
    "box",
    [
        lambda n, m: n % 2,
        lambda n, m: n // 2,
        lambda n, m: n // m,
        lambda n, m: n * (n // m),
        lambda n, m: n.gcd(6),
    ],
)
@pytest.mark.parametrize("base", [ZZ, QQ])
def test_integer_arithmetic(box, base):
    for seed in range(3):
        with pytest.raises(InterpolationError):
            interpolate_rational(box, base["n, m"], seed=seed, max_probes=300)


@pytest.mark.parametrize("base", [ZZ, QQ])
def test_modular_false_keeps_to_the_base(base):
    spy = Spy(lambda x, y: x * y + 1)
    interpolate_polynomial(spy, base["x, y"], modular=False)
    assert {entry.parent() for point in spy.points for entry in point} == {base}
    assert len({(a > 0, b > 0) for a, b in spy.points[-6:]}) == 4


def test_a_sound_box_that_differs_on_a_thin_set():
    spy = Spy(lambda x, y: x / y)
    interpolate_rational(spy, R, seed=1)
    for special in spy.points[-4:]:
        assert (
            interpolate_rational(lambda x, y, s=special: 0 if (x, y) == s else x / y, R, seed=1)
            == x / y
        )


def test_a_sound_box_that_raises_at_integers():
    assert interpolate_rational(lambda x, y: x.parent()(x / y), R) == x / y


def test_a_kernel_is_another_thing_over_the_integers():
    box = lambda x, y: matrix([[x, y + 1]]).right_kernel_matrix()[0, 1]
    for seed in range(4):
        assert interpolate_rational(box, R, seed=seed) == -x / (y + 1)


@pytest.mark.parametrize(("order", "exponent"), [(2, 2**28 + 5), (3, 3**18 + 1), (257, 257**4 + 2)])
def test_exponents_that_wrap_around(order, exponent):
    ring = PolynomialRing(GF(order), "t", sparse=True)
    with pytest.raises(InterpolationError):
        interpolate_polynomial(lambda t: t**exponent, ring)


def passes(box, formula, seed, **options):
    """Tell whether the check takes a polynomial for this box."""
    target = Target(formula.parent())
    quotient = Quotient(((target.terms(formula), 1), (target.terms(formula**0), -1)))
    solve = checked(lambda problem: [quotient], target.element)
    try:
        run(box, target, Options(seed=seed, max_probes=100, **options), solve)
    except InterpolationError:
        return False
    return True


def test_a_formula_that_is_right_at_many_points_does_not_pass():
    # Both have degree 10 and agree at a tenth of the points.
    ring, t = ring_over(GF(101), "t")
    box = lambda t: t**10 + prod(t - k for k in range(10))
    assert passes(lambda t: t**10, t**10, 0, modular=True)
    assert not any(passes(box, t**10, seed, modular=True) for seed in range(150))


def test_nor_does_it_among_wrong_values():
    ring, t = ring_over(GF(2**31 - 1), "t")
    box = lambda t: t + (int(t) % 5 > 0)
    assert not any(passes(box, t, seed, error_rate=0.25) for seed in range(40))


def test_the_check_and_the_trials_are_few():
    report = interpolate_rational(lambda x, y: x + y, R, full_output=True)[1]
    assert report.stages["check"] + report.stages["trial calls"] <= 11
