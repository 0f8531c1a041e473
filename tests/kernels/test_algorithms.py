"""The quasi-linear routines against quadratic ones and against FLINT."""

from itertools import product
from random import Random

import numpy as np
import pytest
from flint import fmpz_mod_poly_ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp.algebra.modular.primes import smooth_primes
from sage_sparseinterp.kernels.logarithms import Logarithms
from sage_sparseinterp.kernels.polynomials import Nodes, quotient
from sage_sparseinterp.kernels.recurrence import Recurrence
from sage_sparseinterp.kernels.roots import split_roots
from sage_sparseinterp.kernels.word import WordField, field_of
from sage_sparseinterp.methods.default.structure.bounds import Bounds

from ..support.sage_names import GF

SMOOTH = next(smooth_primes(Random(0)))
WORDS = [WordField(SMOOTH), WordField(2**62 - 57)]
GENERIC = [field_of(GF(2**127 - 1)), field_of(GF(2**40, "a"))]
SIZES = [*product(WORDS, (1, 5, 129, 1500)), *product(GENERIC, (1, 5, 200))]


@pytest.mark.parametrize(("field", "size"), SIZES)
def test_tree(field, size):
    rng = Random(size)
    nodes, a = Nodes(field, field.random(rng, size)), field.random(rng, size)
    values = field.small_evaluate(a, nodes.nodes)
    sums = field.small_power_sums(nodes.nodes, a, 2 * size)
    assert (nodes.vanishing == field.small_from_roots(nodes.nodes)).all()
    assert (nodes.evaluate(a) == values).all()
    assert (nodes.interpolate(values) == a).all()
    assert (nodes.power_sums(a, 2 * size) == sums).all()
    for _ in range(4):  # repeated solves go another way
        assert (nodes.amplitudes(sums) == a).all()
    assert (quotient(field, field.product(a, values), a) == values).all()


@pytest.mark.parametrize(("field", "size"), SIZES)
def test_recurrence_stops_as_early_as_it_can(field, size):
    rng = Random(size)
    nodes = Nodes(field, field.random(rng, size))
    sums = nodes.power_sums(field.random(rng, size), 3 * size + 5)
    recurrence = Recurrence(field, 1)
    for stop in (size // 3, size, len(sums)):
        recurrence.read(sums[:stop])
    assert recurrence.confirmed and recurrence.seen == 2 * size + 1
    assert (recurrence.generator() == nodes.vanishing).all()


@given(st.sampled_from([2, 3, 101]), st.integers(0, 2**32), st.sampled_from([3, 40, 600]))
def test_recurrence_with_many_zero_discrepancies(p, seed, size):
    rng, field = Random(seed), WordField(p)
    sequence = [rng.choice((0, 0, rng.randrange(p))) for _ in range(size)]
    sequence = sequence + sequence[size // 2 :] * 6
    recurrence = Recurrence(field)
    recurrence.read(field.array(sequence[: rng.randrange(size)]))
    recurrence.read(field.array(sequence))
    expected = fmpz_mod_poly_ctx(p).minpoly(sequence)
    assert recurrence.generator().tolist() == [int(c) for c in expected.coeffs()]


@pytest.mark.parametrize(("field", "size"), [*product(WORDS, (1, 2, 7, 70)), (WORDS[0], 1200)])
def test_roots(field, size):
    rng = Random(size)
    # Powers of one element, as monomials give, are the hard case for root squaring.
    roots = field.powers(3, 2**20 * np.arange(1, size + 1))
    monic = Nodes(field, roots).vanishing
    assert sorted(split_roots(field, monic, rng)) == sorted(roots)
    non_residue = next(a for a in range(2, 99) if pow(a, field.p // 2, field.p) != 1)
    for spoiler in ([-non_residue, 0, 1], [0, 1], [-int(roots[0]), 1]):
        assert split_roots(field, field.product(monic, field.array(spoiler)), rng) is None


@pytest.mark.parametrize("field", [*WORDS, *GENERIC, WordField(503), WordField(2**31 - 1)])
def test_logarithms(field):
    rng = Random(0)
    logarithms = Logarithms(field, rng)
    for limit in (100, logarithms.capacity):
        exponents = np.array([0, limit - 1, *(rng.randrange(limit) for _ in range(9))])
        assert (logarithms(field.powers(logarithms.base, exponents), limit) == exponents).all()
    assert (logarithms(field.powers(logarithms.base, np.array([100, 333])), 100) == -1).all()


@settings(max_examples=100)
@given(st.integers(0, 2**32))
def test_candidates_are_the_points_of_the_polytope(seed):
    rng, bounds = Random(seed), Bounds(3, (6, 0))
    direction = lambda: np.array([rng.randint(-2, 3) for _ in range(3)])
    cuts = [(direction(), rng.randint(-6, 2), rng.randint(2, 9)) for _ in range(2)]
    for cut in cuts:
        bounds.narrow(0, *cut)
    weights, weight = direction(), rng.randint(-2, 8)
    expected = [
        list(e)
        for e in product(range(7), repeat=3)
        if sum(e) <= 6 and weights @ e == weight and all(a <= u @ e <= b for u, a, b in cuts)
    ]
    assert bounds.candidates(0, weights, weight, 100).tolist() == expected
    if expected:
        assert bounds.candidates(0, weights, weight, len(expected) - 1) is None


def test_many_roots_modulo_a_prime_without_transforms():
    field, roots = WordField(2**31 - 1), Random(0).sample(range(1, 2**31 - 1), 1700)
    found = field.small_roots(field.small_from_roots(field.array(roots)))
    assert sorted(found.tolist()) == sorted(roots)
