"""Inputs that are built to reach the stages which ordinary ones do without."""

from math import prod

import numpy as np
import pytest
from sage.rings.complex_double import CDF
from sage.rings.complex_mpfr import ComplexField
from sage.rings.real_arb import RBF
from sage.rings.real_double import RDF
from sage.rings.real_mpfr import RealField

import sage_sparseinterp as ssi

from ..support.noise import NoisyBox, same_terms
from ..support.sage_names import GF, QQ, ZZ, PolynomialRing

R = QQ["x, y, z"]
x, y, z = R.gens()


def found(box, ring=R, **options):
    return ssi.interpolate_rational(box, ring, seed=0, full_output=True, **options)


def amplitude(x, y, z, w, one):
    letters = [x, y, z, w, x + y, y - z, x + z - w, w + one, x - w + 2 * one, y + z + w, x - one]
    poles = lambda k: (k, k, k // 2, k * k, 5 * k + 3)
    return sum((k % 7 - 3) / prod(letters[j % 11] for j in poles(k)) for k in range(1, 41))


def test_a_homogeneous_tree_with_a_long_common_factor():
    ring, box = QQ["x, y, z, w, m"], lambda *point: 3**150 * amplitude(*point)
    result, report = found(box, ring)
    assert result == box(*ring.gens())
    # Only the common factor needs all the primes: the leaves are not probed for again at each.
    assert report.stages["further primes"] < 2 * report.stages["partial fractions"]


def test_small_outputs_ride_on_the_probes_of_a_tree():
    def box(x, y, z, w):
        return [amplitude(x, y, z, w, 1), *((x + k * y + z * w) ** 2 / (x + y) for k in range(30))]

    ring = QQ["x, y, z, w"]
    result, report = found(box, ring)
    assert result == box(*ring.gens()) and report.stages["partial fractions"]


def test_many_outputs_that_are_homogeneous_under_weights():
    box = lambda x, y, z: [(x * x + k * y + x * z) ** (2 + k % 13) / y for k in range(1, 70)]
    assert found(box)[0] == box(x, y, z)
    box = lambda x, y, z: [
        (z + k) ** 3 * (x + k * y) ** (2 + k % 9) + x ** (2 + k % 9) for k in range(70)
    ]
    assert found(box)[0] == box(x, y, z)


def test_large_factors_on_both_sides_beside_a_small_one():
    ring = QQ["a, b, c, d"]
    part = lambda k, a, b, c, d: (1 + k * a + 2 * b - c + 3 * d) ** 6 + a * b**k
    box = lambda *p: (
        prod(part(k, *p) ** e for k, e in ((1, 1), (2, 2), (3, -1), (4, -1))) / (p[0] + p[1])
    )
    result, report = found(box, ring, form="factored")
    assert sorted(k for _, k in result) == [-1, -1, -1, 1, 2] and report.stages["factors"]
    assert prod(f(2, 3, 5, 7) ** k for f, k in result) * result.unit() == box(
        *map(QQ, (2, 3, 5, 7))
    )


def test_a_large_polynomial_without_factors():
    box = lambda x, y, z: (1 + x + 2 * y + 3 * z) ** 16 + x
    assert [k for _, k in found(box, form="factored")[0]] == [1]


def test_degrees_that_are_bounded_in_groups_of_variables():
    ring = PolynomialRing(QQ, 6, "x")
    top = lambda p: (1 + p[0] + 2 * p[1] + 3 * p[2]) ** 5 * (2 + p[3] - p[4] + 5 * p[5]) ** 5 + p[0]
    box = lambda *p: top(p) / (top(p[::-1]) + 1)
    result, report = found(box, ring)
    assert result.numerator().number_of_terms() == 56**2 and report.probes < 1.7 * 2 * 56**2
    assert result(*range(6)) == box(*map(QQ, range(6)))


def test_a_series_of_several_orders_from_lines():
    box = lambda x, y, z: ((1 + x * (y + 2 * z + 1)) ** 40 + x) / (1 - x * y + x * x * z)
    result, report = found(box, series=(x, 3))
    assert report.stages["lines"]
    assert 2 * result[2] == box(x, y, z).derivative(x, 2)(x=0)


def test_cuyt_and_lee_on_the_lines_of_the_paper():
    box = lambda x, y, z: (x**4 + 3 * y**5 + z**2) / (2 * x * y * z**2 + 3 * y)
    options = {"shift": (2, 1, 1), "base_point": (2, 3, 5), "degree_bound": (5, 4)}
    assert found(box, algorithm="cuyt_lee", **options)[0] == box(x, y, z)
    result, _ = found(box, CDF["x, y, z"], algorithm="cuyt_lee", shift=(0.6 + 0.8j, 1j, -1))
    assert same_terms(result, box(x, y, z))


@pytest.mark.parametrize(
    "options", [{"algorithm": "cuyt_lee"}, {"algorithm": "kaltofen_yang", "degree_bound": 2}]
)
def test_named_numerical_algorithms_find_zero(options):
    assert found(lambda x, y: 0 * x, CDF["x, y"], **options)[0] == 0


def test_zero_at_the_powers_of_a_base_point():
    ring = ComplexField(100)["x, y"]
    zero = ssi.interpolate_polynomial(
        lambda x, y: 0 * x, ring, algorithm="qd", base_point=(0.5, 0.2)
    )
    assert zero == 0


def test_roots_too_rough_for_all_exponents_at_once():
    f = x**30 * y**2 + 2 * y**29 * z - z**28 + 3
    box = NoisyBox(f, R.one(), (1e-4, 1e-3))
    options = {"degree_bound": 32, "term_bound": 4, "noise": 1e-3, "seed": 0}
    result = ssi.interpolate_polynomial(box, CDF["x, y, z"], algorithm="pencil", **options)
    assert set(result.exponents()) == set(f.exponents())


def test_a_shift_to_the_precision_of_the_ring():
    third = RealField(150)(1) / 3
    (shift,), g = ssi.sparsest_shift(lambda t: (t - third) ** 5 + 2, third.parent()["t"], seed=0)
    assert abs(shift - third) < 1e-35 and g.exponents() == [0, 5]
    assert ssi.sparsest_shift(lambda t: 0 * t, RDF["t"], seed=0) == ((0,), 0)


def test_more_bits_show_a_term_that_doubles_cannot():
    ring = RealField(200)["t"]
    t = QQ["t"].gen()
    box = lambda t: (t**2 + t / 10**25 + 1) / (t**2 + 3)
    assert same_terms(found(box, ring)[0], box(t))


def test_the_smooth_error_of_a_solver_is_not_fitted():
    box = lambda t: (1 + 1e-10 * np.sin(40 * float(t))) * float(t) / (float(t) ** 2 + 3)
    t = QQ["t"].gen()
    assert same_terms(found(box, RDF["t"], domain=(1, 9))[0], t / (t**2 + 3))


def test_very_many_samples_and_samples_in_balls():
    points = np.linspace(0, 4, 1600)
    values = 1 / (1 + points) + 1e-3 * np.random.default_rng(0).normal(size=len(points))
    assert abs(ssi.interpolate_samples(points, values, RDF["t"])(2.0) - 1 / 3) < 1e-3
    balls = [RBF(k) / 4 for k in range(1, 13)]
    f = ssi.interpolate_samples(balls, [t / (t + 3) for t in balls], RBF["t"])
    assert f.denominator()[0].contains_exact(3)


def test_ben_or_and_tiwari_beyond_one_logarithm():
    ring = PolynomialRing(GF(2**31 - 1), 8, "x")
    f = sum(k * g ** (20 * k) for k, g in enumerate(ring.gens(), 1))
    for bound in None, 160:
        options = {"algorithm": "ben_or_tiwari", "degree_bound": bound, "seed": 0}
        assert ssi.interpolate_polynomial(lambda *p: f(*p), ring, **options) == f


def test_the_sparsest_fraction_in_a_tower_and_by_matching_images():
    ring = ZZ["s"]["t"]
    t, s = ring.gen(), ring.base_ring().gen()
    top, bottom = ssi.sparsest_fraction(lambda s, t: (s**9 - t**9) / (s - t), ring, 2, seed=0)
    assert top * (s - t) == bottom * (s**9 - t**9) and bottom.degree() == 1
    box = lambda x, y, z: (x * z + 2 * y) / (y * z - 3 * x)
    top, bottom = ssi.sparsest_fraction(box, R, 2, algorithm="grigoriev_karpinski_singer")
    assert top / bottom == box(x, y, z)


def test_huge_exponents_that_are_negative():
    ring = PolynomialRing(QQ, "t", sparse=True)
    with pytest.raises(ssi.InterpolationError, match="not a polynomial"):
        ssi.interpolate_polynomial(lambda t: t ** (2**70) + t ** -(2**65), ring, seed=0)


def test_one_value_shows_that_a_box_on_a_tiny_field_is_not_zero():
    field = GF(3)
    assert not ssi.is_zero(lambda t: field(int(t) ** 2), field["t"], seed=0)


def test_hints_and_factors_over_a_tower():
    ring = QQ["q"]["s"]
    s, q = ring.gen(), ring.base_ring().gen()
    result, report = found(lambda q, s: s / (q * s + 1) ** 2, ring, factors=[q * s + 1])
    assert result == s / (q * s + 1) ** 2 and q * s + 1 in report.factors
