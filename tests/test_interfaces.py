"""One suite for each inner interface, which all that implement it must pass."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sage_sparseinterp.algebra.backends import Backend, FlintBackend, Ratio
from sage_sparseinterp.algebra.rings import Target
from sage_sparseinterp.core.lifting import loop, outputs, vectors
from sage_sparseinterp.methods.default.partial import stage
from sage_sparseinterp.methods.supersparse import lifting
from sage_sparseinterp.options import Options
from sage_sparseinterp.probing.access import Access, FiniteAccess
from sage_sparseinterp.probing.first_look import access_for
from sage_sparseinterp.probing.integers import IntegerAccess
from sage_sparseinterp.probing.prober import Prober
from sage_sparseinterp.probing.rationals import RationalAccess
from sage_sparseinterp.report import Report

from .support.formulas import random_polynomial
from .support.sage_names import GF, QQ, ZZ
from .support.seeded_calls import CALLS, ROOT_FIELD

BACKENDS = [
    (Backend, QQ),
    (Backend, GF(9, "a")),
    (Backend, ROOT_FIELD),
    (FlintBackend, QQ),
    (FlintBackend, GF(101)),
]


@pytest.mark.parametrize(("kind", "field"), BACKENDS)
@given(seed=st.integers(0, 2**32))
def test_a_backend_computes_as_sage_does(kind, field, seed):
    rng = Random(seed)
    ring = field["x, y"]
    backend = kind(Target(ring))
    a, b, c = (ring(random_polynomial(ZZ["x, y"], rng, 3, 2)) or ring.one() for _ in range(3))

    def fraction(ratio):
        top, bottom = ratio.sides()
        assert top.gcd(bottom).is_constant()
        return top / bottom

    first = Ratio.cancelled(backend, a * c, b * c)
    second = Ratio.cancelled(backend, c, b * a)
    assert fraction(first + second) == a / b + c / (b * a)
    assert fraction(first * second) == c / b**2
    assert fraction(first**-2) == (b / a) ** 2
    assert not (first - first).top

    own, _ = backend.take(a, ring.one())
    assert backend.size(own) == a.number_of_terms()
    assert backend.degree(own) == a.degree()
    assert backend.polynomial(backend.terms(own)) == own
    assert backend.give(backend.variable(1) * backend.constant(2)) == 2 * ring.gen(1)


ACCESSES = [
    (Access, QQ["t"].fraction_field(), {}),
    (FiniteAccess, GF(2**31 - 1), {}),
    (FiniteAccess, GF(5), {}),
    (RationalAccess, QQ, {}),
    (RationalAccess, QQ, {"modular": True}),
    (RationalAccess, ROOT_FIELD, {}),
    (IntegerAccess, QQ, {"domain": [(1, 10**6)] * 2}),
]


@pytest.mark.parametrize(("kind", "field", "options"), ACCESSES)
def test_an_access_gives_fresh_evidence_and_counts_its_calls(kind, field, options):
    calls = []

    def box(x, y):
        calls.append((x, y))
        return x * y + 1

    report = Report()
    prober = Prober(box, Target(field["x, y"]), Options.from_keywords(options), report)
    with prober.running(0):
        access = access_for(prober, Random(0))
        first = access.evidence(2)
        second = access.examiner().evidence(2)
    assert type(access) is kind
    assert report.probes == len(calls)
    assert list(map(repr, first.arguments)) != list(map(repr, second.arguments))
    for channel, points, values, arguments in first, second:
        assert len(points) == len(values) == len(arguments) > 0
        assert set(map(repr, arguments)) <= set(map(repr, calls))
        own = channel.field
        products = own.mul(points[:, 0], points[:, 1])
        assert (own.sub(values[:, 0], products) == own.array([1])).all()


class Watched:
    """A ``Liftable`` that asserts what the loop over primes relies on."""

    def __init__(self, liftable):
        self.liftable = liftable
        self.primes = []
        self.confirmed = 0

    @property
    def is_finished(self):
        assert self.confirmed or not self.liftable.is_finished
        return self.liftable.is_finished

    @property
    def bits(self):
        return self.liftable.bits

    def next_prime(self):
        before = self.bits
        prime = self.liftable.next_prime()
        assert all(prime is not earlier for earlier in self.primes)
        assert self.bits == before > 0
        self.primes.append(prime)
        return prime

    def confirm(self, prime):
        for result in self.liftable.confirm(prime):
            self.confirmed += 1
            yield result

    def learn(self, prime):
        before = self.bits
        assert self.liftable.learn(prime)
        assert self.bits > before
        return True


LIFTABLES = [
    (outputs, "long_coefficients"),
    (vectors, "relations"),
    (stage, "tree_with_long_coefficients"),
    (lifting, "huge_degrees"),
]


@pytest.mark.parametrize(("module", "name"), LIFTABLES)
def test_a_liftable_gains_with_each_prime_until_it_is_confirmed(
    module, name, tmp_path, monkeypatch
):
    watched = []

    def watched_lift(problem, liftable):
        watched.append(Watched(liftable))
        return loop.lift(problem, watched[-1])

    monkeypatch.setattr(module, "lift", watched_lift)
    CALLS[name](tmp_path)
    assert max(len(one.primes) for one in watched) > 1
    assert all(one.is_finished for one in watched)
