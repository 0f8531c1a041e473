"""What saves probes on large jobs: partial fractions, crowds, shifts, series, many variables."""

from math import prod
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.methods.default.partial.gate import STAGE

from ..support.formulas import (
    LARGE_FIELD,
    Spy,
    box_of,
    coprime,
    random_polynomial,
    ring_over,
    value_at,
)
from ..support.jobs import amplitude, small_fractions
from ..support.sage_names import GF, QQ, PolynomialRing


def recovered(text, ring, **options):
    """Return the formulas and the report for a box that hides its text."""
    box = text_box(text, list(ring.variable_names()))
    hidden = (lambda points: [box(*p) for p in points]) if "batch" in options else Spy(box)
    found, report = interpolate_rational(hidden, ring, full_output=True, **{"seed": 0, **options})
    point = [LARGE_FIELD(Random(k).getrandbits(120)) for k in range(ring.ngens())]
    assert [value_at(f, point) for f in found] == box(*point) and all(map(coprime, found))
    return found, report


@pytest.mark.parametrize(
    ("seed", "options"), [(0, {}), (1, {}), (2, {"batch": True}), (3, {"workers": 2})]
)
def test_partial_fractions_take_far_fewer_probes_than_terms(seed, options):
    ring, text = amplitude(Random(seed))
    (f,), report = recovered(text, ring, **options)
    assert report.stages[STAGE] and report.probes < f.numerator().number_of_terms() / 3


def test_partial_fractions_with_many_outputs_and_long_coefficients():
    ring, text = amplitude(Random(0))
    _, report = recovered(f"{3**100}/{7**30}*({text}); x0/x1; x2*({text})", ring)
    assert report.stages[STAGE] and report.primes > 3


def test_partial_fractions_resume_from_a_checkpoint(tmp_path):
    ring, text = amplitude(Random(0))
    whole, path = recovered(text, ring)[1].probes, tmp_path / "run"
    with pytest.raises(InterpolationError, match="max_probes"):
        recovered(text, ring, checkpoint=path, max_probes=whole * 2 // 3)
    assert recovered(text, ring, checkpoint=path)[1].probes < whole * 0.6


def test_a_numerator_without_structure_costs_little_more():
    ring = PolynomialRing(QQ, 4, "x")
    top = random_polynomial(ring, Random(0), 600, 14)
    bottom = "(x0 + x1)^3*(x1 - x2)^3*(x2 + x3 + 1)^3*(x0 - x3)^3*(x0 + x2 - 1)^2"
    assert recovered(f"({top})/({bottom})", ring)[1].probes < 2.4 * 600


@settings(max_examples=5)
@given(st.integers(0, 2**32))
def test_many_small_outputs_share_few_probes(seed):
    text = small_fractions(Random(seed), 60) + "; 0; 7; x; 10^40*x/(y^2 + z); (x + y)^9/(z - 1)"
    assert recovered(text, QQ["x, y, z"], seed=seed)[1].probes < 120


def test_a_shift_shortens_long_coefficients():
    ring, d, s = ring_over(QQ, "d, s")
    top = random_polynomial(ring, Random(0), 700, 60)(d - 4, s)
    text = lambda k: f"({top})/((d - {k})^9*(d - {k} - 1)^2*(d - {k} + 1)^2*s)"
    shifted, plain = (recovered(text(k), ring)[1].probes for k in (4, 0))
    assert shifted < plain - 700


def test_few_terms_in_many_variables():
    rng, ring = Random(0), PolynomialRing(QQ, 150, "x")
    terms = [(rng.randint(1, 99), rng.choices(range(150), k=4)) for _ in range(30)]
    box = lambda *x: sum(c * prod(x[k] for k in places) for c, places in terms)
    found, report = interpolate_polynomial(box, ring, seed=0, full_output=True)
    assert found == box(*ring.gens()) and report.probes < 30 * 6


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([QQ, GF(32003)]), st.integers(-1, 4))
def test_series(seed, base, order):
    rng, (ring, e, *_) = Random(seed), ring_over(base, "e, s, t")
    top, bottom = (random_polynomial(ring, rng, 4, 3) for _ in range(2))
    bottom *= e ** rng.randint(0, 2)
    found = interpolate_rational(box_of(top, bottom), ring, series=(e, order), seed=seed)
    outer = found.parent()
    lift = lambda f: f(outer.gen(), *map(outer, outer.base_ring().gens()))
    assert found.prec() == order
    assert (found * lift(bottom) - lift(top)).valuation() >= order + lift(bottom).valuation()


def test_a_short_series_of_a_long_fraction_saves_probes():
    ring, rng = PolynomialRing(QQ, "e, s, t, u"), Random(0)
    e, s, t, _ = ring.gens()
    top = s / 3 + e * t + e**2 * random_polynomial(ring, rng, 1500, 14)
    box = text_box(f"({top})/(1 + e*s + t)", list("estu"))
    found, report = interpolate_rational(Spy(box), ring, series=(e, 1), seed=0, full_output=True)
    assert ring.fraction_field()(found[0][0]) == s / 3 / (1 + t) and report.probes < 750
