from fractions import Fraction
from random import Random

import numpy as np
import pytest

from sage_sparseinterp.algebra.modular.lifting import RationalLift
from sage_sparseinterp.algebra.modular.primes import random_primes
from sage_sparseinterp.kernels.word import WordField


def primes_needed(fractions):
    rng = Random(0)
    primes = random_primes(rng)
    residues = lambda p: np.array(
        [f.numerator * pow(f.denominator, -1, p) % p for f in fractions], np.uint64
    )
    lift = RationalLift(residues(p := next(primes)), p, rng)
    for used in range(1, 200):
        lift.search()
        if list(map(Fraction, lift.numerators, lift.denominators)) == fractions:
            return used
        p = next(primes)
        lift.absorb(
            residues(p), p, afresh=(lift.modulo(WordField(p)) != residues(p))[lift.settled].any()
        )
    return None


@pytest.mark.parametrize(
    ("top_bits", "common_bits", "own_bits", "primes"),
    [
        (56, 1, 1, 1),
        (200, 1, 1, 4),
        (200, 200, 1, 4),
        (20, 1, 20, 1),
        (80, 1, 80, 3),
        (10, 150, 1, 3),
    ],
)
def test_primes_are_used_to_their_width(top_bits, common_bits, own_bits, primes):
    rng = Random(1)
    common = rng.getrandbits(common_bits) | 1
    fractions = [
        Fraction(rng.randint(-(2**top_bits), 2**top_bits), common * (rng.getrandbits(own_bits) | 1))
        for _ in range(300)
    ]
    assert primes_needed(fractions) == primes


@pytest.mark.parametrize("bits, primes", [(50, 1), (105, 2), (440, 8), (900, 19)])
def test_a_common_denominator_as_long_as_the_numerators(bits, primes):
    rng = Random(2)
    common = rng.getrandbits(bits) | 1
    fractions = [Fraction(rng.getrandbits(bits), common) for _ in range(30)]
    assert primes_needed(fractions) <= primes


def test_short_numbers_settle_first():
    p = next(random_primes(Random(0)))
    lift = RationalLift(np.array([5, p - 7, 3**100 % p]), p, Random(0))
    assert lift.settled.tolist() == [True, True, False]
