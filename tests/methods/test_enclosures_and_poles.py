"""Enclosures that hold, the papers' own points, and sums of simple poles."""

from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.rings.complex_arb import CBF, ComplexBallField
from sage.rings.complex_double import CDF
from sage.rings.complex_mpfr import ComplexField
from sage.rings.real_double import RDF

import sage_sparseinterp as ssi

from ..support.enclosures import enclosure_trial
from ..support.sage_names import GF, QQ


@pytest.mark.parametrize("seed", range(12))
def test_a_random_enclosure_overlaps_its_box(seed):
    assert enclosure_trial(seed) in ("right", "refused")


def test_a_term_that_doubles_hide_is_found_or_refused():
    ring = ComplexBallField(200)["x, y"]
    box = lambda x, y: x**3 + y + x * y / 10**14 + 2
    assert len(ssi.interpolate_polynomial(box, ring, seed=0).dict()) == 4
    with pytest.raises(ssi.InterpolationError, match="outside the intervals"):
        ssi.interpolate_polynomial(box, ring, algorithm="qd", degree_bound=5, seed=0)


@pytest.mark.parametrize("noise", [None, 1e-6])
def test_floats_and_noise_widen_an_enclosure(noise):
    rng = Random(0)
    box = lambda x: complex(x) ** 2 / 3 * (1 + (noise or 0) * rng.uniform(-1, 1)) + 0
    third = ssi.interpolate_polynomial(box, CBF["x"], noise=noise, seed=0)[2]
    assert third.contains_exact(QQ((1, 3))) and third.rad() < 100 * (noise or 1e-14)


def test_an_output_that_cancels_is_zero():
    found = ssi.interpolate_rational(lambda x: [(x / 3) * 3 - x, x], CBF["x"], seed=0)
    assert found[0].numerator().dict() == {} and found[1].numerator().degree() == 1


@pytest.mark.parametrize("algorithm", ["prony", "pencil", "qd"])
@pytest.mark.parametrize("last", [100, -1])
def test_the_papers_point_in_many_bits(algorithm, last):
    """With -1 the coefficients add up to zero, so that the first value is zero."""
    ring = ComplexField(300)["x, y, z"]
    box = lambda x, y, z: 3 * x**5 * y**7 * z - y * z**11 - x**9 * z**3 + last * z**3
    choices = {"base_point": [1 / QQ(k) for k in (3, 5, 2)], "term_bound": 5, "seed": 0}
    found = ssi.interpolate_polynomial(box, ring, algorithm=algorithm, **choices)
    assert set(map(tuple, found.dict())) == {(5, 7, 1), (0, 1, 11), (9, 0, 3), (0, 0, 3)}


def test_cuyt_and_lee_at_their_own_points():
    box = lambda x, y: (x**2 * y + y**3 + 3 * x) / (x**2 + y**2 + 1)
    options = {"algorithm": "cuyt_lee", "degree_bound": (3, 2), "term_bound": 3, "seed": 0}
    roots = [CDF.zeta(5), CDF.zeta(7)]
    found = ssi.interpolate_rational(box, CDF["x, y"], shift=(0, 0), base_point=roots, **options)
    assert set(map(tuple, found.numerator().dict())) == {(2, 1), (0, 3), (1, 0)}
    with pytest.raises(ValueError, match="roots of unity"):
        ssi.interpolate_rational(box, CDF["x, y"], base_point=(2, 3), **options)


@pytest.mark.parametrize("field", [GF(2**31 - 1), QQ, CDF])
def test_kaltofen_and_yang_for_a_polynomial(field):
    options = {"algorithm": "kaltofen_yang", "degree_bound": 4, "seed": 0}
    found = ssi.interpolate_polynomial(lambda x, y: x**3 * y + 2, field["x, y"], **options)
    assert found.parent() is field["x, y"] and set(map(tuple, found.dict())) == {(3, 1), (0, 0)}


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0, 1e-6]))
def test_poles_and_residues_are_found(seed, count, noise):
    rng = np.random.default_rng(seed)
    poles = np.linspace(2, 9, count) + 1j * rng.uniform(0.2, 0.5, count)
    points = np.linspace(1, 10, 300)
    values = 2 + (1 / (points[:, None] - poles)).sum(axis=1) + noise * rng.normal(size=300)
    found = ssi.interpolate_samples(points, values, CDF["s"], form="partial_fractions")
    roots = sorted((-complex(below[0][0][0]) for _, below in found if below), key=lambda z: z.real)
    assert len(roots) == count and np.allclose(roots, poles, atol=1e-4)
    assert abs(found(CDF(5)) - 2 - (1 / (5 - poles)).sum()) < 1e-5


def test_real_outputs_share_their_poles():
    points = np.linspace(-1, 1, 60)
    values = [[t + 1 / (t * t + 1), t / (t * t + 1)] for t in points]
    found, report = ssi.interpolate_samples(
        points, values, RDF["t"], form="partial_fractions", full_output=True
    )
    assert [len(f) for f in found] == [3, 3] and report.residual < 1e-13
    assert abs(found[0].value()(3) - 3.1) < 1e-10
    with pytest.raises(ssi.InterpolationError, match="misses the samples"):
        ssi.interpolate_samples(
            points, np.sin(9 * points), RDF["t"], form="partial_fractions", degree_bound=1
        )


def test_exact_samples_take_a_form():
    found = ssi.interpolate_samples(
        range(2, 9), [QQ(2) / (k * k - 1) for k in range(2, 9)], QQ["t"], form="factored"
    )
    assert (found.unit(), len(found)) == (2, 2)


@pytest.mark.parametrize("seed", range(6))
def test_few_noisy_samples_get_no_false_pole(seed):
    points = np.linspace(1, 3, 30)
    truth = lambda t: 0.3 + 1 / (1 + ((t - 1.5) / 0.4) ** 2) + 2 / (1 + ((t - 2.4) / 0.7) ** 2)
    noise = 1e-4 * np.random.default_rng(seed).normal(size=30)
    found = ssi.interpolate_samples(points, truth(points) + noise, RDF["t"])
    between = np.linspace(1, 3, 2001)
    assert np.abs(ssi.trace(found)(between) - truth(between)).max() < 1e-3


def test_eight_digits_show_a_simple_coefficient():
    ring = QQ["x, y"]
    box = lambda x, y: float(f"{1 / (140 * float(x * y * y)):.7e}")
    assert ssi.interpolate_rational(box, ring, digits=8, seed=0) == 1 / ring("140*x*y^2")


@pytest.mark.parametrize("ring", [RDF["s"], CDF["s"]])
def test_an_expanded_fit_leaps_to_the_degrees_of_its_poles(ring):
    poles = -0.03 + 1j * np.linspace(0.1, 0.9, 4)
    truth = lambda s: sum(1 / (s - p) + 1 / (s - p.conjugate()) for p in poles)
    points = 1j * np.linspace(-1, 1, 70)
    noise = 1e-6 * np.random.default_rng(0).normal(size=70)
    found = ssi.interpolate_samples(points, truth(points) + noise, ring)
    assert found.denominator().degree() == 8
    assert np.abs(ssi.trace(found)(points * 0.99) - truth(points * 0.99)).max() < 1e-5


@pytest.mark.parametrize("weight", [1, 5 / QQ(3), 25 / QQ(9), 125 / QQ(27)])
def test_qd_passes_a_zero_among_its_values(weight):
    ring = ComplexField(300)["x, y"]
    options = {"algorithm": "qd", "base_point": (QQ(1) / 3, QQ(1) / 5), "seed": 0}
    found = ssi.interpolate_polynomial(lambda x, y: x - weight * y, ring, **options)
    assert found.monomials() == list(ring.gens())
