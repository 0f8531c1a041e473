"""The costs of ``workflows/costs.py``, measured again."""

import time
from random import Random

from sage_sparseinterp import interpolate_polynomial, trace
from sage_sparseinterp.algebra.backends import Backend, FlintBackend
from sage_sparseinterp.algebra.rings import Target
from sage_sparseinterp.workflows import costs

from ..formulas import random_polynomial
from ..sage_names import GF, QQ, NumberField, PolynomialRing
from .measure import Table, yardstick

# The yardstick of the core that the costs are stated for.
SECONDS = 0.07


def nanoseconds(call, repeats=1):
    call()
    start = time.process_time()
    for _ in range(repeats):
        call()
    return (time.process_time() - start) / repeats * 1e9 * SECONDS / yardstick()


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


def engine(terms, base=QQ, outputs=1):
    """Return the whole cost of a run, and its probes."""
    ring, rng = PolynomialRing(base, 3, "x"), Random(0)
    box = trace(
        [random_polynomial(ring, rng, terms, 30 if outputs == 1 else 2) for _ in range(outputs)]
    )
    run = lambda: interpolate_polynomial(box, seed=0, full_output=True)[1].probes
    return nanoseconds(run), run()


def run(_):
    each_variable, root = (
        (transfer(24) - transfer(4)) / 20,
        NumberField(QQ["t"].gen() ** 2 - 2, "r"),
    )
    measured = {
        "START": engine(3)[0],
        "TERM": float.__truediv__(*map(float, engine(2000))),
        "GENERIC_TERM": float.__truediv__(*map(float, engine(20, GF(7)))),
        "OUTPUT": engine(3, outputs=500)[0] / 500,
        "FLINT_CALL": call(FlintBackend),
        "FLINT_PRODUCT": product(FlintBackend, QQ),
        "FLINT_GCD": gcd(FlintBackend, QQ),
        "TRANSFER": transfer(4) - 4 * each_variable,
        "TRANSFER_VARIABLE": each_variable,
        "SAGE_CALL": call(Backend),
        "SAGE_PRODUCT": product(Backend, QQ),
        "COMPILED_PRODUCT": product(Backend, GF(9, "g")),
        "ALGEBRAIC_PRODUCT": product(Backend, root) / 2**1.5,
        "PRIME_GCD": gcd(Backend, GF(7)),
        "FINITE_GCD": gcd(Backend, GF(9, "g")),
        "SAGE_GCD": gcd(Backend, root),
    }
    table = Table("Costs in nanoseconds", "name", "in the source", "measured")
    for name, value in measured.items():
        table.row(name, float(getattr(costs, name)), value)
    return True
