"""Fits to measured data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.rings.complex_double import CDF
from sage.rings.real_double import RDF
from scipy.optimize import least_squares

from sage_sparseinterp import InterpolationError, interpolate_samples

POINTS = np.linspace(1, 400, 120)


def model(c, x):
    return (c[0] + c[1] * x + c[2] * x**2) / (1 + c[3] * x + c[4] * x**2)


def readings(seed):
    rng = np.random.default_rng(seed)
    true = np.array([2, -0.05, 2e-3, -8e-3, 5e-5]) * rng.uniform(0.9, 1.1, 5)
    return true, model(true, POINTS) + 0.05 * rng.normal(size=len(POINTS))


def misses(f, points, values):
    return np.array([complex(f(f.base_ring()(x))) for x in points.tolist()]) - values


@settings(max_examples=6)
@given(st.integers(0, 2**32))
def test_the_least_sum_of_squares_is_reached(seed):
    true, values = readings(seed)
    best = 2 * least_squares(lambda c: model(c, POINTS) - values, true, x_scale=abs(true)).cost
    f, report = interpolate_samples(
        POINTS, values, RDF["x"], degree_bound=2, algorithm="least_squares", full_output=True
    )
    errors = abs(misses(f, POINTS, values))
    assert (errors**2).sum() < 1.001 * best
    assert np.isclose(report.residual, np.linalg.norm(errors) / np.linalg.norm(values))


@settings(max_examples=2)
@given(st.integers(0, 2**32))
def test_degrees_are_chosen_without_fitting_the_noise(seed):
    true, values = readings(seed)
    f = interpolate_samples(POINTS, values, RDF["x"])
    assert f.numerator().degree() + f.denominator().degree() <= 5
    assert abs(misses(f, POINTS, model(true, POINTS))).max() < 0.06


def test_outputs_share_one_denominator():
    rng, s = np.random.default_rng(0), 1j * np.linspace(1e9, 3e9, 150)
    poles = (s / 2e9) ** 2 + 0.1 * s / 2e9 + 1
    values = np.column_stack([1 / poles, (s / 2e9 + 0.3) / poles]) + 1e-3 * rng.normal(
        size=(150, 2)
    )
    first, second = interpolate_samples(s, values.tolist(), CDF["s"])
    assert first.denominator() == second.denominator() and first.denominator().degree() == 2


def test_a_bound_that_does_not_fit_names_the_way_to_fit_anyway():
    values = np.sin(POINTS / 20)
    with pytest.raises(InterpolationError, match="least_squares"):
        interpolate_samples(POINTS, values, RDF["x"], degree_bound=1)
    f = interpolate_samples(POINTS, values, RDF["x"], degree_bound=1, algorithm="least_squares")
    assert np.linalg.norm(misses(f, POINTS, values)) <= np.linalg.norm(values - values.mean())


def test_the_plot_shows_data_fit_and_error(tmp_path):
    _, report = interpolate_samples(POINTS, readings(0)[1], RDF["x"], full_output=True)
    above, below = picture = report.plot()
    sizes = lambda panel: sorted(len(part.xdata) for part in panel if len(part.xdata))
    assert sizes(above) == [120, 600] and sizes(below) == [120]
    picture.save(str(tmp_path / "fit.png"))
