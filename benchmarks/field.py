"""Ordinary code over a ``BlackBoxField``, beside the same over Sage's fractions."""

from math import prod

from sage.rings.power_series_ring import PowerSeriesRing

from sage_sparseinterp import BlackBoxField, det, exact, interpolate_rational, resultant, together
from tests.support.processes import isolated
from tests.support.sage_names import QQ, PolynomialRing, matrix, vector

from .measure import RIVAL_SECONDS, Table, chosen, whole_time


def lyapunov_equation(K, a, b, c):
    A = matrix(K, 6, 6, lambda i, j: {0: -a - i, 1: b, -1: c}.get(j - i, 0))
    one = A.parent().one()
    return [(A.tensor_product(one) + one.tensor_product(A)).solve_right(vector(one.list()))[0]]


def reversion_of_a_series(K, a, b):
    coefficients = [0, 1, *(1 / (a + k * b + k * k) for k in range(2, 14))]
    return [PowerSeriesRing(K, "z")(coefficients, 14).reverse()[13]]


def modular_inverse(K, a, b, c):
    modulus = K["X"]([a * (k % 3) + b * (k % 4) + c + k for k in range(9)] + [1])
    return K["X"]([a + k * k * b + k % 2 * c for k in range(9)]).inverse_mod(modulus).list()


def somos_sequence(K, *terms):
    for _ in range(22):
        terms = (*terms[1:], (terms[3] * terms[1] + terms[2] ** 2) / terms[0])
    return [terms[-1]]


def sparse_product(K, *variables):
    return [prod(x**400 + y + 2 for x, y in zip(variables, variables[1:]))]


JOBS = {
    "Lyapunov equation": (3, lyapunov_equation),
    "reversion of a series": (2, reversion_of_a_series),
    "modular inverse": (3, modular_inverse),
    "Somos sequence": (4, somos_sequence),
    "sparse product": (10, sparse_product),
}


def by_us(ring, job):
    field = BlackBoxField(ring)
    found, cost = whole_time(lambda: exact(job(field, *field.gens())))
    point = [QQ(1009 + 101 * k**3) for k in range(ring.ngens())]
    return cost, [f(*point) for f in found] == job(QQ, *point)


def by_sage(ring, job):
    field = ring.fraction_field()
    return whole_time(job, field, *field.gens())[1]


def small_calls():
    ring = QQ["a, b, c"]
    a, b, c = ring.gens()
    x, y, z = BlackBoxField(ring).gens()
    five_terms = lambda a, b, c: (a**3 + 2 * b**5 + c) / (a * b * c + 3 * b)
    return {
        "3 by 3 determinant": lambda: det(matrix(3, [a, b, 1, c, a, b, 2, c, a * b])),
        "sum of three fractions": lambda: together([1 / a, 1 / (a + b), c / b]),
        "small resultant": lambda: resultant(a * a + b * a + c, a * b + 1, a),
        "printing an element": lambda: repr(1 / (x + 5) + y / z),
        "five terms from a box": lambda: interpolate_rational(five_terms, ring),
    }


def run(arguments):
    title = f"The field: whole times in yardsticks; Sage is stopped (-) after {RIVAL_SECONDS} s"
    table = Table(title, "case", "ours", "right", "Sage")
    right = True
    for name, (count, job) in chosen(JOBS, arguments):
        ring = PolynomialRing(QQ, count, "x")
        cost, is_right = isolated(by_us, ring, job)
        table.row(name, cost, is_right, isolated(by_sage, ring, job, timeout=RIVAL_SECONDS))
        right &= is_right
    table = Table("Small calls", "case", "yardsticks")
    for name, call in chosen(small_calls(), arguments):
        twenty = lambda call=call: [call() for _ in range(20)]
        table.row(name, min(whole_time(twenty)[1] for _ in range(3)) / 20)
    return right
