"""The costs of ``workflows/costs.py``, measured again."""

import time
import timeit
from functools import partial
from random import Random

from sage_sparseinterp import det, interpolate_polynomial, trace
from sage_sparseinterp.algebra.backends import Backend, FlintBackend, integer_factors
from sage_sparseinterp.algebra.rings import Target
from sage_sparseinterp.kernels.word import WordField
from sage_sparseinterp.workflows import costs
from tests.support.formulas import LARGE_FIELD, random_polynomial
from tests.support.jobs import dense_matrix
from tests.support.sage_names import GF, QQ, NumberField, PolynomialRing

from .matrices import toeplitz
from .measure import Table, yardstick

# The yardstick of the core that the costs are stated for.
SECONDS = 0.07
# The factor within which the costs are promised.
TOLERANCE = 4


def nanoseconds(call, repeats=1):
    """Return the least of three timings: the first sets things up, and any may be disturbed."""
    times = timeit.repeat(call, timer=time.process_time, repeat=3, number=repeats)
    return min(times) / repeats * 1e9 * SECONDS / yardstick()


def operands(kind, base, variables=4, terms=300):
    ring, rng = PolynomialRing(base, variables, "x"), Random(0)
    backend = kind(Target(ring))
    take = lambda: backend.take(random_polynomial(ring, rng, terms, 12) * base.gen(), ring.one())[0]
    return backend, take(), take()


def product(kind, base):
    backend, f, g = operands(kind, base)
    return nanoseconds(lambda: f * g) / (backend.size(f) * backend.size(g))


def gcd(kind, base):
    backend, f, g = operands(kind, base, terms=30)
    top, bottom = f * g, f * (g + 1)
    return nanoseconds(lambda: backend.cancel(top, bottom)) / (2 * backend.size(top))


def call(kind):
    _, f, g = operands(kind, QQ, terms=1)
    return nanoseconds(lambda: f * g, 10_000)


def transfer(variables):
    backend, f, g = operands(FlintBackend, QQ, variables, 100)
    return nanoseconds(lambda: backend.give(f * g)) / backend.size(f * g)


def factoring():
    """What is factored is mostly a determinant, whose factors are dense."""
    f = det(toeplitz(9)[0])
    backend = FlintBackend(Target(f.parent()))
    own, _ = backend.take(f, f.parent().one())
    return nanoseconds(partial(integer_factors, own)) / backend.size(own)


def start():
    """The run of a job includes the recording of its box."""
    small = dense_matrix(Random(0), 3, 2)
    return nanoseconds(lambda: det(small, seed=0), 10)


def sage_transfer():
    backend, f, g = operands(Backend, QQ, terms=100)
    return nanoseconds(partial(backend.terms, f * g)) / backend.size(f * g)


def random_box(terms, base=QQ, outputs=1, degree=30, height=10):
    ring, rng = PolynomialRing(base, 3, "x"), Random(0)
    return trace([random_polynomial(ring, rng, terms, degree, height) for _ in range(outputs)])


def box_products():
    """Return the cost of a step of a program: in the vector kernels, and on Sage's elements."""
    box, field, count = random_box(2000), WordField(2**50 - 27), 4096
    points, point = field.random_points(Random(0), count, 3), tuple(map(LARGE_FIELD, (2, 3, 5)))
    quick = nanoseconds(lambda: box.evaluate(field, points)) / count
    return quick / box.cost, nanoseconds(lambda: box(*point)) / box.cost


def engine(*shape, **details):
    """Return the whole cost of a run on ``random_box``, and its report."""
    box = random_box(*shape, **details)
    run = lambda: interpolate_polynomial(box, seed=0, threads=1, full_output=True)[1]
    return nanoseconds(run), run()


def for_each_probe(*shape):
    cost, report = engine(*shape)
    return cost / report.probes


def for_each_prime(*shape, **details):
    """Return what longer coefficients add to the cost, for each prime that they add."""
    (short, few), (long, many) = (engine(*shape, height=h, **details) for h in (10, 2**600))
    return (long - short) / (many.primes - few.primes)


def run(_):
    in_four = transfer(4)
    each_variable = (transfer(64) - in_four) / 60
    root = NumberField(QQ["t"].gen() ** 2 - 2, "r")
    short, long = (engine(terms, outputs=500, degree=8)[0] / 500 for terms in (3, 153))
    quick, generic = box_products()
    measured = {
        "START": start(),
        "TERM": for_each_probe(2000),
        "BOX_PRODUCT": quick,
        "GENERIC_BOX_PRODUCT": generic,
        "GENERIC_TERM": for_each_probe(20, GF(7)),
        "OUTPUT": engine(3, outputs=500, degree=2)[0] / 500,
        "OUTPUT_TERM": (long - short) / 150,
        "LIFTED_TERM": for_each_prime(150, outputs=100, degree=8) / (150 * 100),
        "FURTHER_PRIME": for_each_prime(3, degree=1),
        "FLINT_CALL": call(FlintBackend),
        "FLINT_PRODUCT": product(FlintBackend, QQ),
        "FLINT_GCD": gcd(FlintBackend, QQ),
        "FLINT_FACTORING": factoring(),
        "TRANSFER": in_four - 4 * each_variable,
        "TRANSFER_VARIABLE": each_variable,
        "SAGE_CALL": call(Backend),
        "SAGE_TRANSFER": sage_transfer(),
        "SAGE_PRODUCT": product(Backend, QQ),
        "COMPILED_PRODUCT": product(Backend, GF(9, "g")),
        "ALGEBRAIC_PRODUCT": product(Backend, root) / 2**costs.ALGEBRAIC_EXPONENT,
        "GENERIC_PRODUCT": product(Backend, LARGE_FIELD),
        "PRIME_GCD": gcd(Backend, GF(7)),
        "FINITE_GCD": gcd(Backend, GF(9, "g")),
        "SAGE_GCD": gcd(Backend, root),
    }
    table, close = Table("Costs in nanoseconds", "name", "in the source", "measured", "close"), []
    for name, value in measured.items():
        stated = float(getattr(costs, name))
        close.append(stated / TOLERANCE <= value <= stated * TOLERANCE)
        table.row(name, stated, value, close[-1])
    return all(close)
