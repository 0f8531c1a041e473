"""Calls that between them take every path on which releases have asked for different points.

Each takes a scratch folder and further options, and returns a result with its report.
"""

from random import Random

from sage.rings.qqbar import QQbar
from sage.rings.real_double import RDF

import sage_sparseinterp as ssi

from .formulas import box_of, random_polynomial
from .jobs import amplitude, dense_matrix, kira_text, recurrences
from .sage_names import GF, QQ, NumberField, PolynomialRing, matrix

ROOT_FIELD = NumberField(QQ["u"]([-5, 0, 1]), "r")
CALLS = {}


def seeded(function):
    def call(folder, **options):
        return function(folder, **{"seed": 1, "full_output": True, **options})

    CALLS[function.__name__] = call
    return function


def hidden(box):
    return lambda *point: box(*point)


def small_fraction(x, y):
    return ((x + 2 * y + 1) ** 5 + y) / (x * y**3 + 3 * x + 1)


def short_partial_fractions(x, y, z, w):
    letters = [x, y, z, w, x + y, y - z, x + z - w, w + 1, x - w + 2, y + z + w, x - 1]
    total = 0
    for k in range(1, 25):
        below = letters[k % 11] ** 2 * letters[k // 2 % 11] * letters[k * k % 11]
        total += (k % 7 - 3) / (below * letters[(5 * k + 3) % 11])
    return total


def small_outputs(x, y, z):
    return [((x + k * y + z) ** 3 + k * x * z) / (y + z + k % 3) for k in range(1, 31)]


def chains(ring):
    """Return a sparse matrix with twenty equal blocks."""
    x, y = ring.gens()
    return matrix.block_diagonal([matrix([[x, y, 0], [y, x, y], [0, y, x + 1]])] * 20)


def written(folder, text):
    path = folder / "input.txt"
    path.write_text(text)
    return path


@seeded
def plain(folder, **options):
    return ssi.interpolate_rational(small_fraction, QQ["x, y"], **options)


@seeded
def rationals_only(folder, **options):
    def box(x, y):
        return QQ(1) / 2 * y + 3**50 * x / (x + y)

    return ssi.interpolate_rational(box, QQ["x, y"], **options)


@seeded
def prime_field(folder, **options):
    return ssi.interpolate_rational(small_fraction, GF(2**31 - 1)["x, y"], **options)


@seeded
def number_field(folder, **options):
    x, y = ROOT_FIELD["x, y"].gens()
    M = matrix([[x, ROOT_FIELD.gen(), 1], [y, x + 1, 2], [3, x * y, y]])
    return ssi.det(M, **options)


@seeded
def algebraic_numbers(folder, **options):
    x, y = QQbar["x, y"].gens()
    return ssi.det(matrix([[x, QQbar(2).sqrt()], [y, x + 1]]), **options)


@seeded
def tower(folder, **options):
    ring = QQ["q"].fraction_field()["s"]
    q = ring.base_ring().gen()
    return ssi.det(matrix(3, 3, lambda i, j: ring.gen() ** (i * j) + j / (q + i)), **options)


@seeded
def wrong_values(folder, **options):
    def box(x, y):
        return x if int(x + 2 * y) % 17 == 0 else small_fraction(x, y)

    return ssi.interpolate_rational(box, QQ["x, y"], error_rate=0.1, modular=True, **options)


@seeded
def cuyt_lee(folder, **options):
    return ssi.interpolate_rational(small_fraction, QQ["x, y"], algorithm="cuyt_lee", **options)


@seeded
def zippel(folder, **options):
    def box(x, y, z):
        return (x + y * z + 2) ** 4

    return ssi.interpolate_polynomial(box, QQ["x, y, z"], algorithm="zippel", **options)


@seeded
def huge_degrees(folder, **options):
    def box(x):
        return (x**1000 - 3**50) / (x**7 + 2)

    return ssi.sparsest_fraction(box, QQ["x"], 2, **options)


@seeded
def relations(folder, **options):
    def box(x, y):
        return [x / y, y, 3**50 * x / y - y]

    return ssi.linear_relations(box, QQ["x, y"], **options)


@seeded
def many_variables(folder, **options):
    ring = PolynomialRing(QQ, 200, "x")
    box = box_of(random_polynomial(ring, Random(0), 12, 3))
    return ssi.interpolate_polynomial(box, ring, modular=True, **options)


@seeded
def long_coefficients(folder, **options):
    ring = QQ["x, y, z"]
    rng = Random(0)
    monomials = random_polynomial(ring, rng, 600, 14).monomials()
    top = sum(rng.getrandbits(rng.randint(20, 90)) * monomial for monomial in monomials)
    box = ssi.read_box(written(folder, str(top)))
    return ssi.interpolate_rational(hidden(box), ring, modular=True, **options)


@seeded
def shared_denominators(folder, **options):
    ring = QQ["x, y"]
    rng = Random(0)
    bottom = 5**40 * random_polynomial(ring, rng, 12, 9, 2**40) + 1
    tops = [random_polynomial(ring, rng, 30 - k, 20, 2**70) for k in range(12)]
    box = ssi.read_box(written(folder, ";".join(f"({top})/({bottom})" for top in tops)))
    return ssi.interpolate_rational(hidden(box), ring, modular=True, **options)


@seeded
def shifted_coefficients(folder, **options):
    def box(d, s):
        e = d - 6
        return ((e * s + e + s + 1) ** 24 + e) / (e**9 * (e + 1) ** 9 * (e - 1) ** 9)

    return ssi.interpolate_rational(box, QQ["d, s"], modular=True, **options)


@seeded
def tree(folder, **options):
    return ssi.interpolate_rational(short_partial_fractions, QQ["x, y, z, w"], **options)


@seeded
def tree_modulo_short_primes(folder, **options):
    return tree(folder, prime_bits=31, **options)


@seeded
def tree_of_our_own_box(folder, **options):
    ring, text = amplitude(Random(0), count=24)
    return ssi.together(text, ring, **options)


@seeded
def crowd(folder, **options):
    return ssi.interpolate_rational(small_outputs, QQ["x, y, z"], **options)


@seeded
def crowd_modulo_short_primes(folder, **options):
    return crowd(folder, prime_bits=31, **options)


@seeded
def series(folder, **options):
    def box(x, y, z):
        return ((1 + x + 2 * y - z) ** 4 + x * (x + y + z + 2) ** 16) / (1 + x * y)

    return ssi.interpolate_rational(box, QQ["x, y, z"], series=("x", 1), **options)


@seeded
def series_modulo_short_primes(folder, **options):
    return series(folder, prime_bits=31, **options)


@seeded
def long_program(folder, **options):
    def function(x, y):
        total = x
        for k in range(55_000):
            total = total + k * y - k * y
        return small_fraction(total, y)

    return ssi.interpolate_rational(ssi.trace(function, QQ["x, y"]), **options)


@seeded
def dense_inverse(folder, **options):
    return ssi.inverse(dense_matrix(Random(0), 6, 2), **options)


@seeded
def sparse_determinant(folder, **options):
    a, b = GF(2**31 - 1)["a, b"].gens()
    entries = {(k, k): a + k for k in range(30)} | {(k, (k + 1) % 30): b for k in range(30)}
    return ssi.det(matrix(30, 30, entries), **options)


@seeded
def sparse_system(folder, **options):
    system = ssi.read_system(written(folder, kira_text(recurrences(8, 1))))
    return system.reduce(system.unknowns[:1], **options)


@seeded
def whole_table(folder, **options):
    system = ssi.read_system(written(folder, kira_text(recurrences(7, 8, 10**4))))
    return system.reduce(system.unknowns, **options)


@seeded
def factors(folder, **options):
    t = PolynomialRing(QQ, 8, "t").gens()
    return ssi.det(matrix(8, 8, lambda i, j: t[abs(i - j)]), form="factored", **options)


@seeded
def ideal(folder, **options):
    a, b, x, y = QQ["a, b, x, y"].gens()
    return ssi.groebner_basis([x**2 + a * y + b, y**2 + b * x * y - a], [a, b], **options)


@seeded
def implicit_surface(folder, **options):
    s, t, x, y, z = QQ["s, t, x, y, z"].gens()
    return ssi.elimination_ideal([x - s * t, y - s * s - t, z - t * t], [s, t], **options)


@seeded
def floats(folder, **options):
    def box(x, y):
        return (x**3 - 2 * y + 1) / (x * y**2 + 3)

    return ssi.interpolate_rational(box, RDF["x, y"], **options)


@seeded
def floats_with_many_terms(folder, **options):
    def box(x, y):
        return sum(x**i * y**j for i in range(12) for j in range(12))

    return ssi.interpolate_polynomial(box, RDF["x, y"], **options)


@seeded
def floats_by_name(folder, **options):
    def box(x, y):
        return x**3 - 2 * x * y + 1

    return ssi.interpolate_polynomial(box, RDF["x, y"], algorithm="qd", **options)


@seeded
def floats_far_from_one(folder, **options):
    def box(x):
        return (1 + x / 1e14) * (1 + x / 1e17) / ((1 + x / 1e15) * (1 + x / 3e18))

    return ssi.interpolate_rational(box, RDF["x"], **options)


@seeded
def middling_polynomials(folder, **options):
    ring = QQ["x, y, z, w"]
    polynomials = [random_polynomial(ring, Random(k), 40 + 3 * k, 6) for k in range(40)]
    box = ssi.trace(lambda *point: [box_of(f)(*point) for f in polynomials], ring)
    return ssi.interpolate_polynomial(box, ring, **options)


@seeded
def one_long_denominator(folder, **options):
    ring = QQ["x, y, z"]
    bottom = random_polynomial(ring, Random(0), 60, 7) * 3**60 + ring.gen() ** 8 + 1
    tops = [random_polynomial(ring, Random(k), 10 * k, 7) * 5**50 + 1 for k in range(1, 4)]

    def box(*point):
        return [box_of(top)(*point) / box_of(bottom)(*point) for top in tops]

    return ssi.interpolate_rational(box, ring, **options)


@seeded
def sparse_modulo_a_prime(folder, **options):
    return ssi.inverse(chains(GF(2**31 - 1)["x, y"]), **{"method": "interpolation", **options})


@seeded
def equal_blocks(folder, **options):
    return ssi.inverse(chains(QQ["x, y"]), **{"method": "interpolation", **options})


@seeded
def large_dense_determinant(folder, **options):
    x, y = QQ["x, y"].gens()
    rng = Random(0)
    M = matrix(110, 110, lambda i, j: rng.randrange(9) + x * (i == j < 9) + y * (i == j > 100))
    return ssi.det(M, **{"method": "interpolation", **options})


@seeded
def tree_with_long_coefficients(folder, **options):
    ring, text = amplitude(Random(0), variables=5, letters=12, count=40)
    text = text.replace(" + (", f" + {3**25}/{7**9}*(")
    return ssi.together(text, ring, **{"method": "interpolation", **options})


@seeded
def count_with_a_domain(folder, **options):
    return ssi.interpolate_polynomial(lambda n: n * n, QQ["n"], domain=(0, 20), **options)


@seeded
def factored_characteristic(folder, **options):
    M = dense_matrix(Random(0), 4, 1)
    return ssi.charpoly(M, form="factored", method="interpolation", **options)


@seeded
def inverse_with_repeats(folder, **options):
    t = QQ["t"].gen()
    M = matrix(32, 32, lambda i, j: t if i == j else t**0)
    return ssi.inverse(M, method="interpolation", **options)


@seeded
def sines_of_one_angle(folder, **options):
    from sage.functions.trig import cos, sin
    from sage.symbolic.constants import pi
    from sage.symbolic.ring import SR

    a = SR.var("a")
    rows = [[a + cos(2 * pi / 9), sin(2 * pi / 9)], [sin(4 * pi / 9), a + cos(4 * pi / 9)]]
    return ssi.det(matrix(rows), method="interpolation", **options)


def one_large_among_small(x, y):
    small = [(k * x + y) / (y + k % 7 + 1) for k in range(1, 301)]
    return [((x + 2 * y + 1) ** 14 + x) / (x * y + 3), *small]


@seeded
def finished_outputs(folder, **options):
    return ssi.interpolate_rational(one_large_among_small, QQ["x, y"], modular=True, **options)


@seeded
def many_small_of_our_own(folder, **options):
    texts = (f"({k}*x + y + 1)^{k % 4}/(y + {k % 7})" for k in range(1, 301))
    return ssi.interpolate_rational(ssi.read_box(written(folder, ";".join(texts))), **options)
