"""Exact boxes that lie."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational

from ..support.formulas import Liar, box_of, random_polynomial, ring_over
from ..support.sage_names import GF, QQ, PolynomialRing

R, x, y, z = ring_over(QQ, "x, y, z")
FORMULA = lambda x, y, z: (x**4 + 3**45 * y**5 + x * z + 1) / (2 * x * y * z**2 + 3 * y + 7 * z**2)
LIES = {
    "random": lambda value, rng: value + rng.randrange(1, 2**30),
    "zero": lambda value, rng: value * 0,
    "one more": lambda value, rng: value + 1,
    "negated": lambda value, rng: -value,
    "mixed": lambda value, rng: rng.choice((None, 42, 2 * value)),
}


@pytest.mark.parametrize("rate", [0.05, 0.3, 0.45])
@pytest.mark.parametrize("lie", LIES)
def test_any_rate_below_one_half(lie, rate):
    liar = Liar(FORMULA, rate, LIES[lie])
    result, report = interpolate_rational(liar, R, error_rate=rate, full_output=True)
    assert result == FORMULA(x, y, z)
    assert set(report.outliers) <= liar.lies and (report.outliers or rate < 0.1)


@given(
    st.integers(0, 2**32),
    st.integers(1, 5),
    st.sampled_from([QQ, GF(2**31 - 1), GF(50021)]),
    st.booleans(),
)
def test_random_fractions(seed, variables, field, homogeneous):
    rng, ring = Random(seed), PolynomialRing(field, variables, "x")
    top, bottom = (
        random_polynomial(ring, rng, 5, rng.randint(0, 6), 99, homogeneous) for _ in range(2)
    )
    liar = Liar(box_of(top, bottom), 0.15, LIES["random"])
    result = interpolate_rational(liar, ring, error_rate=0.15, seed=seed)
    assert result.numerator() * bottom == top * result.denominator()
    assert (
        interpolate_polynomial(Liar(box_of(top), 0.15, LIES["random"]), ring, error_rate=0.15)
        == top
    )


@pytest.mark.parametrize("field", [GF(3), GF(2**127 - 1), QQ["t"].fraction_field()], ids=str)
def test_other_fields(field):
    ring, s, t = ring_over(field, "x, y")
    box = lambda x, y: (x**2 + y) / (x * y + 1)
    assert interpolate_rational(Liar(box, 0.1, LIES["one more"]), ring, error_rate=0.1) == box(s, t)


def test_values_at_true_poles():
    ring, s, t = ring_over(GF(1009), "x, y")
    box = lambda x, y: x / bottom if (bottom := (x**9 - 1) * (x * y + 2)) else x
    assert interpolate_rational(box, ring, error_rate=0.05, modular=False) == box(s, t)


def test_one_wrong_output_among_several():
    box = lambda x, y, z: [x / (y + z), x * y, (z**2 + x) / (y + z)]

    def spoil(values, rng):
        values[rng.randrange(3)] += rng.randrange(1, 99999)
        return values

    assert interpolate_rational(Liar(box, 0.2, spoil), R, error_rate=0.2) == box(x, y, z)


def test_a_clean_box_pays_little():
    probes = [
        interpolate_rational(FORMULA, R, error_rate=r, full_output=True)[1].probes
        for r in (0, 0.05)
    ]
    assert probes[1] <= probes[0] + 30


@pytest.mark.parametrize("options", [{}, {"error_rate": 0.1}])
def test_too_many_wrong_values(options):
    with pytest.raises(InterpolationError, match="error_rate"):
        interpolate_rational(Liar(FORMULA, 0.6, LIES["random"]), R, degree_bound=9, **options)


@pytest.mark.parametrize("algorithm", ["kaltofen_yang", "cuyt_lee"])
@pytest.mark.parametrize("rate", [0, 0.03])
@pytest.mark.parametrize("field", [QQ, GF(2**31 - 1), GF(2**16, "a")], ids=str)
def test_named_algorithms(algorithm, rate, field):
    ring, *point = ring_over(field, "x, y, z")
    liar = Liar(FORMULA, rate, lambda value, rng: value + value.parent().random_element() ** 3 + 1)
    result, report = interpolate_rational(
        liar, ring, algorithm=algorithm, error_rate=rate, full_output=True
    )
    assert result == FORMULA(*point) and set(report.outliers) <= liar.lies


def test_outputs_that_share_a_denominator_share_probes():
    bottom = lambda x, y, z: (x + y + z + 1) ** 4 + x
    tops = lambda x, y, z: (
        [(k * x + y + z**2 + k**3) ** 2 + (x + k * y * z) ** 2 for k in range(5)] + [0]
    )
    box = lambda *point: [top / bottom(*point) for top in tops(*point)]
    together, alone = (
        interpolate_rational(b, R, algorithm="kaltofen_yang", full_output=True)
        for b in (box, lambda *p: box(*p)[1])
    )
    assert together[0] == box(x, y, z) and together[1].probes < alone[1].probes
