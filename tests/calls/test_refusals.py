"""Input that no method takes gets an error that names the cause."""

import pytest
from sage.rings.complex_double import CDF
from sage.rings.padics.factory import Qp
from sage.rings.power_series_ring import PowerSeriesRing
from sage.rings.real_arb import RBF
from sage.rings.real_double import RDF

import sage_sparseinterp as ssi
from sage_sparseinterp import InterpolationError

from ..support.sage_names import GF, QQ, LaurentPolynomialRing

R, REAL, COMPLEX = QQ["x, y"], RDF["x, y"], CDF["x, y"]


def box(x, y):
    return (x**3 + y) / (x * y + 2)


def both(x, y):
    return [x, y]


@pytest.mark.parametrize(
    "ring, options, error, cause",
    [
        (Qp(5)["x, y"], {}, TypeError, "exact, real or complex"),
        (R, {"noise": 0.1}, ValueError, "inexact ring"),
        (R, {"algorithm": "linear_system", "error_rate": 0.1}, ValueError, "cannot reject"),
        (R, {"primes": [65537], "modular": False}, ValueError, "modular=False"),
        (GF(7)["x, y"], {"primes": [65537]}, ValueError, "over QQ"),
        (REAL, {"digits": 20}, ValueError, "over QQ"),
        (R, {"digits": 2}, ValueError, "from 4"),
        (R, {"digits": 20, "prime_bits": 30}, ValueError, "prime_bits"),
        (REAL, {"algorithm": "cuyt_lee", "domain": [(0, 1)] * 2}, ValueError, "own"),
        (REAL, {"algorithm": "cuyt_lee", "modular": False}, InterpolationError, "complex"),
        (REAL, {"term_bound": 1}, InterpolationError, "term_bound"),
        (R, {"degree_bound": (1, 2, 3)}, ValueError, "pair"),
        (R, {"algorithm": 3}, TypeError, "string"),
        (R, {"batch": "yes"}, TypeError, "True or False"),
        (R, {"checkpoint": 3}, TypeError, "path"),
        (R, {"series": "x"}, TypeError, "pair"),
        (R, {"series": ("x", 10**7)}, ValueError, "at most"),
        (R, {"primes": 65537}, TypeError, "list of primes"),
        (R, {"primes": [65536]}, ValueError, "is none"),
        (R, {"timeout": 0}, ValueError, "positive"),
        (R, {"timeout": "1"}, TypeError, "real number"),
        (R, {"max_probes": True}, TypeError, "integer"),
        (R, {"factors": "x"}, TypeError, "list"),
        (R, {"executor": 2}, TypeError, "process pool"),
        (R, {"algorithm": "cuyt_lee", "shift": "1, 2"}, TypeError, "numbers"),
        (R, {"algorithm": "cuyt_lee", "shift": (1, -2)}, InterpolationError, "no value at shift"),
        (COMPLEX, {"algorithm": "cuyt_lee", "shift": (1, -2)}, InterpolationError, "at shift"),
    ],
)
def test_options(ring, options, error, cause):
    with pytest.raises(error, match=cause):
        ssi.interpolate_rational(box, ring, seed=0, **options)


def samples(points, ring, **options):
    return ssi.interpolate_samples(
        points, [QQ(1) / (1 + k) for k in range(len(points))], ring, **options
    )


def least_squares(points, ring, degree):
    return samples(points, ring, degree_bound=degree, algorithm="least_squares")


CALLS = {
    "must be callable": lambda: ssi.interpolate_rational(3, R),
    "pade": lambda: ssi.interpolate_rational(PowerSeriesRing(QQ, "t").gen(), QQ["t"]),
    "not a polynomial": lambda: ssi.interpolate_polynomial(box, R, form="factored"),
    "no negative": lambda: ssi.interpolate_polynomial(
        box, LaurentPolynomialRing(CDF, "x, y"), algorithm="qd"
    ),
    "relations needs an exact": lambda: ssi.linear_relations(both, REAL),
    "this one counts": lambda: ssi.linear_relations(lambda n: [sum(range(n)), n], QQ["n"]),
    "takes none of form": lambda: ssi.linear_relations(both, R, form="factored"),
    "rational points": lambda: ssi.sparsest_fraction(
        box, R, 2, algorithm="grigoriev_karpinski_singer", modular=True
    ),
    "value is one scalar": lambda: ssi.sparsest_fraction(
        both, R, 2, algorithm="grigoriev_karpinski_singer"
    ),
    "or floating point": lambda: ssi.sparsest_shift(box, RBF["x, y"]),
    "leave out form": lambda: ssi.sparsest_shift(box, R, form="factored"),
    "shift needs a box": lambda: ssi.sparsest_shift(both, R),
    "at most 600": lambda: ssi.sparsest_shift(lambda x, y: (x * y) ** 30 + 1, COMPLEX, seed=0),
    "is_zero needs an exact": lambda: ssi.is_zero(box, REAL),
    "no value": lambda: ssi.is_zero(lambda x, y: None, R, term_bound=2),
    "needs degree_bound": lambda: samples([1, 2, 3], RDF["x"], algorithm="l1"),
    "must be finite": lambda: samples([1, 2, float("inf")], RDF["x"]),
    "encloses nothing": lambda: least_squares([1, 2, 3], RBF["x"], 1),
    "do not fix": lambda: least_squares([1, 2, 3], RDF["x"], 5),
    "so close together": lambda: least_squares([1e9 + k for k in range(30)], RDF["x"], 6),
    "no rational function of": lambda: samples(
        [(k % 4, k * k // 3) for k in range(12)], R, degree_bound=1
    ),
    "single out no": lambda: samples([(0, 0), (1, 2), (3, 1)], R),
    "degree_bound fits": lambda: ssi.interpolate_polynomial(
        lambda n: sum(k**3 for k in range(n)), QQ["n"], degree_bound=2
    ),
    "at any point": lambda: ssi.interpolate_rational(lambda n: None, QQ["n"], domain=(0, 50)),
    "cannot reject values": lambda: samples(
        [1, 2, 3, 4], RDF["x"], algorithm="l1", degree_bound=1, max_errors=1
    ),
    "would need more than": lambda: ssi.interpolate_polynomial(
        lambda *x: x[0] ** 60, GF(65537)["a, b, c, d, e, f"], algorithm="newton", degree_bound=60
    ),
    "at a power of base_point": lambda: ssi.interpolate_polynomial(
        lambda x, y: None if x == 1 else x + y, REAL, algorithm="qd", base_point=(0.5, 0.3)
    ),
    "works modulo primes": lambda: ssi.command_box(["true"], REAL),
    "a function and a ring": lambda: ssi.trace(lambda x: x),
}


@pytest.mark.parametrize("cause", CALLS)
def test_calls(cause):
    with pytest.raises((TypeError, ValueError, InterpolationError), match=cause):
        CALLS[cause]()


def test_a_field_too_small_to_show_zero_can_show_the_opposite():
    def only_in(value):
        return lambda x, y: GF(2)(int(x) * 0 + value)

    assert not ssi.is_zero(only_in(1), GF(2)["x, y"])
    with pytest.raises(InterpolationError, match="small"):
        ssi.is_zero(only_in(0), GF(2)["x, y"])
