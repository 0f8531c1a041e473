"""Gröbner bases, elimination and resultants against Sage's own; a seed forces the trace."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import (
    discriminant,
    elimination_ideal,
    groebner_basis,
    interpolate_rational,
    resultant,
)
from sage_sparseinterp.workflows.sampling import Sampler

from ..support.formulas import Spy, ring_over
from ..support.jobs import small_ideal, small_pair
from ..support.sage_names import QQ, NumberField, PolynomialRing


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_random_ideals(seed):
    ideal = small_ideal(Random(seed))
    assert list(groebner_basis(ideal, seed=seed)) == list(ideal.groebner_basis())
    x = ideal.ring().gen(1)
    expected = ideal.elimination_ideal([x]).groebner_basis()
    assert list(elimination_ideal(ideal, x, seed=seed).gens()) == list(expected)


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_random_resultants(seed):
    f, g, x = small_pair(Random(seed))
    assert resultant(f, g, x, seed=seed) == resultant(f, g, x) == f.resultant(g, x)
    assert discriminant(f, x, seed=seed) == f.discriminant(x)


@pytest.mark.parametrize("base", [QQ, NumberField(QQ["u"]([2, 0, 1]), "w")])
def test_flat_rings_and_towers_give_one_basis(base):
    texts = [f"a*x^2 + y - {base.gen()}", "x*y - a - 1"]
    parameters = PolynomialRing(base, "a")
    ring = PolynomialRing(parameters.fraction_field(), "x, y", order="lex")
    expected = list(ring.ideal(list(map(ring, texts))).groebner_basis())
    tower, flat = ring.change_ring(parameters), PolynomialRing(base, "x, a, y", order="lex")
    for options in {}, {"seed": 0}:
        assert list(groebner_basis(list(map(tower, texts)), **options)) == expected
        found = groebner_basis(list(map(flat, texts)), [flat("a")], **options)
        assert list(map(str, found)) == list(map(str, expected))


def test_a_trace_from_a_bad_point_is_caught(monkeypatch):
    _, x, y, a = ring_over(QQ, "x, y, a")
    generators, draw, draws = [a * x**2 + y, x * y - 1], Sampler.packed, []

    def unlucky(self, *arguments, **keywords):
        sample = draw(self, *arguments, **keywords)
        draws.append(sample)
        if len(draws) == 1:
            sample.values[0] = 0
        return sample

    expected = groebner_basis(generators, [a])
    monkeypatch.setattr(Sampler, "packed", unlucky)
    assert groebner_basis(generators, [a], seed=0) == expected and len(draws) > 2


def test_refusals():
    ring, x, y, a = ring_over(QQ, "x, y, a")
    with pytest.raises(ValueError, match="global"):
        groebner_basis([ring.change_ring(order="neglex")(x + a)], [a])
    with pytest.raises(ValueError, match="none is left"):
        groebner_basis([x + a], [x, y, a])
    with pytest.raises(ValueError, match="only a variable"):
        elimination_ideal([x + a], a, [a])
    with pytest.raises(TypeError, match="list of polynomials"):
        groebner_basis([1, 2])


def test_sages_method_by_name_lies_in_the_right_ring():
    ideal = small_ideal(Random(3))
    found, report = groebner_basis(ideal, method="sage", full_output=True)
    assert report.method == "sage" and found.ring() is ideal.ring()
    assert list(found) == list(ideal.groebner_basis())


def test_a_box_that_calls_singular_gets_small_primes_and_keeps_its_order():
    def basis(a):
        x, y = PolynomialRing(a.parent(), "x, y", order="lex").gens()
        return x.parent().ideal([x - a * y**3, y**4 + x * y - 1]).groebner_basis()

    spy, expected = Spy(basis), basis(QQ["a"].fraction_field().gen())
    found = interpolate_rational(spy, QQ["a"], seed=0)
    assert list(found) == list(expected) and found[0].parent() is expected.ring()
    assert spy.primes and max(spy.primes) < 2**29


def test_prime_bits():
    ring, x, y = ring_over(QQ, "x, y")
    spy = Spy(lambda x, y: (10**20 * x + y) / (x - 7 * y**2))
    assert interpolate_rational(spy, ring, prime_bits=24, seed=0) == spy.box(x, y)
    assert len(spy.primes) > 3 and max(spy.primes) < 2**24
