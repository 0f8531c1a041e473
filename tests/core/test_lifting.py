"""The loop over primes, with outputs that misbehave."""

from dataclasses import dataclass
from itertools import count, islice
from math import prod
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sage_sparseinterp import InterpolationError, interpolate_rational
from sage_sparseinterp.algebra.modular.primes import random_primes
from sage_sparseinterp.core.lifting.expanded import Lifting
from sage_sparseinterp.core.lifting.loop import BIT_LIMIT, lift
from sage_sparseinterp.core.lifting.vectors import lift_vector
from sage_sparseinterp.errors import Inconsistent, NoValues
from sage_sparseinterp.kernels.word import WordField
from sage_sparseinterp.options import Options

from ..support.sage_names import QQ, ZZ

PROBLEM = SimpleNamespace(options=Options())


@dataclass
class Scripted:
    """Each prime says what it does."""

    primes: list
    bits: int = 1
    is_finished: bool = False

    def next_prime(self):
        return self.primes.pop(0)

    def confirm(self, prime):
        if prime == "divides":
            raise ZeroDivisionError
        if prime == "confirms":
            self.is_finished = True
            yield "done"

    def learn(self, prime):
        self.bits += BIT_LIMIT // 4 * (prime == "long")
        return prime != "contradicts"


def outcome(*primes, problem=PROBLEM):
    return list(lift(problem, Scripted(list(primes))))


def test_one_unlucky_prime_does_no_harm():
    assert outcome("contradicts", "adds", "divides", "contradicts", "confirms") == ["done"]


def test_the_loop_ends_on_each_kind_of_failure():
    with pytest.raises(Inconsistent):
        outcome("contradicts", "contradicts", "confirms")
    with pytest.raises(NoValues):
        outcome(*["divides"] * 100)
    with pytest.raises(InterpolationError, match="max_probes"):
        outcome(*["long"] * 5, "confirms")
    patient = SimpleNamespace(options=Options(max_probes=10**6))
    assert outcome(*["long"] * 5, "confirms", problem=patient) == ["done"]


@given(st.lists(st.fractions(max_denominator=10**30), min_size=1, max_size=5), st.integers(0, 400))
def test_a_vector_comes_back_from_its_residues(fractions, bits):
    vector, rng = [QQ((f.numerator, f.denominator)) * 3**bits for f in fractions], Random(0)
    fields = map(WordField, random_primes(rng))
    primes = (SimpleNamespace(field=next(fields)) for _ in count())
    residues = lambda prime: prime.field.array(x % prime.field.p for x in vector)
    holds = lambda prime, guess: np.array_equal(guess, residues(prime))
    assert lift_vector(PROBLEM, next(primes), primes, residues, holds, rng) == vector


def over_long_denominators(bottoms, **options):
    """Interpolate fractions whose denominators are too long for one prime to reveal."""
    (x, y), rng = bottoms[0].parent().gens(), Random(0)
    tops = [sum(rng.getrandbits(150) * m for m in (x, y, x * y, x**3, 1)) for _ in bottoms]
    truth = [top / bottom for top, bottom in zip(tops, bottoms)]
    box = lambda a, b: [top(a, b) / bottom(a, b) for top, bottom in zip(tops, bottoms)]
    assert interpolate_rational(box, QQ["x, y"], seed=0, **options) == truth


@pytest.fixture
def long_polynomial():
    (x, y), rng = ZZ["x, y"].gens(), Random(1)
    return sum(rng.getrandbits(150) * x**i * y**j for i in range(3) for j in range(3))


def test_a_common_denominator_is_solved_for_once(long_polynomial, monkeypatch):
    solved, over = [], Lifting.over
    monkeypatch.setattr(Lifting, "over", lambda *a: solved.append(over(*a)) or solved[-1])
    over_long_denominators([long_polynomial * k for k in (1, 7, -(3**40))])
    assert sum(rows is not None for rows in solved) >= 2


def test_denominators_that_agree_only_modulo_some_primes(long_polynomial):
    primes = list(islice(random_primes(Random(0)), 40))
    x = long_polynomial.parent().gen()
    for k in range(0, 40, 8):
        twin = long_polynomial + prod(primes[k : k + 8]) * x
        over_long_denominators([long_polynomial, twin], primes=primes)
