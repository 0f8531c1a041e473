"""The dispatcher and the learner, on made-up methods and on real ones."""

from math import inf
from random import Random

import pytest

import sage_sparseinterp as ssi
from sage_sparseinterp.algebra.backends import Backend, FlintBackend, Ratio
from sage_sparseinterp.algebra.rings import Target
from sage_sparseinterp.workflows import costs
from sage_sparseinterp.workflows.dispatch import Candidate, Interpolation, choose
from sage_sparseinterp.workflows.learning import confirmed_trace
from sage_sparseinterp.workflows.linear import candidates
from sage_sparseinterp.workflows.witness import confirms

from ..support.sage_names import GF, QQ, PolynomialRing, matrix, vector

R = QQ["a, b"]
a, b = R.gens()


def method(name, estimate, work, result="direct"):
    def steps():
        yield from [work / 100] * 100
        return result

    return Candidate(name, estimate, steps)


def probing(probes, **estimates):
    def run(turn):
        for count in range(0, probes if turn else 0, 10):
            turn(count, 0)
        return "interpolated"

    return Interpolation(run, **estimates)


def chosen(methods, interpolation, asked="auto"):
    return choose(asked, methods, interpolation, lambda result: result != "wrong")[1]


def test_the_cheapest_estimate_goes_first():
    methods = [method("minors", 2e6, 2e6), method("bareiss", 1e6, 1e6)]
    assert chosen(methods, probing(10)) == "bareiss"
    assert chosen(methods, probing(10, cost=1e5)) == "interpolation"
    assert chosen(methods, probing(10, cost=1e5), "minors") == "minors"


def test_a_method_that_overruns_meets_interpolation():
    slow = [method("minors", 1, 100 * costs.HEAD_START)]
    assert chosen(slow, probing(100)) == "interpolation"
    assert chosen(slow, probing(10**6)) == "minors"
    assert chosen(slow, probing(10**6, ceiling=lambda: costs.HEAD_START)) == "interpolation"


@pytest.mark.parametrize("result", ["wrong", None])
def test_a_method_that_fails_gives_way(result):
    methods = [method("sage", 1, 1, result), method("minors", 2, 2)]
    assert chosen(methods, probing(10)) == "minors"
    assert chosen(methods[:1], probing(10)) == "interpolation"
    with pytest.raises((ssi.InterpolationError, ValueError), match="method='sage'"):
        chosen(methods, probing(10), "sage")


def test_a_method_of_infinite_cost_runs_only_by_name():
    assert chosen([method("sage", inf, 1)], probing(10)) == "interpolation"
    assert chosen([method("sage", inf, 1)], probing(10), "sage") == "sage"


def test_learning_takes_the_first_trace_that_is_confirmed():
    traces = iter([None, None, 2, 3])
    assert confirmed_trace(traces.__next__, "") == 2
    with pytest.raises(ssi.InterpolationError, match="the cause"):
        confirmed_trace(lambda: None, "the cause")


@pytest.mark.parametrize("base", [QQ, GF(2), GF(32003)])
@pytest.mark.parametrize("kind", [Backend, FlintBackend])
def test_the_witness_tells_right_from_wrong(base, kind):
    ring = base["x, y"]
    (x, y), target = ring.gens(), Target(ring)
    box = ssi.trace([(x**2 + y) / (x + 1)])
    for top in x**2 + y, x + y:  # the two agree at all points of GF(2)
        found = [Ratio.of(kind(target), top, x + 1)]
        assert confirms(box, target, found, Random(0)) == (top.degree() == 2)


def test_a_faulty_direct_method_is_replaced(monkeypatch):
    M, right = matrix([[a, 1, b], [1, b, 0], [b, 2, a]]), candidates._cancelled
    faulty = lambda backend, tops, bottom: right(backend, [top + 1 for top in tops], bottom)
    monkeypatch.setattr(candidates, "_cancelled", faulty)
    found, report = ssi.inverse(M, full_output=True)
    assert found == ~M and report.method == "interpolation"


@pytest.mark.parametrize("name", ["interpolation", "minors", "bareiss", "gcds", "sage"])
def test_each_method_by_name(name):
    M, right = matrix([[a, 1 / b, 0], [1, b, a], [b, 2, a + 1]]), vector([1, 0, b])
    for call, arguments, expected in (ssi.det, [M], M.det()), (ssi.solve, [M, right], ~M * right):
        found, report = call(*arguments, method=name, full_output=True)
        assert found == expected and report.method == name


def test_the_real_race_switches_where_much_cancels():
    x = PolynomialRing(QQ, 10, "x").gens()
    M = matrix(5, 5, lambda i, j: 1 / (x[i] + x[5 + j]))
    found, report = ssi.det(M, form="factored", full_output=True)
    assert report.method == "interpolation" and len(found) == 45


@pytest.mark.parametrize("seed", range(6))
def test_a_determinant_is_the_product_of_its_blocks(seed):
    rng = Random(seed)
    block = lambda k: k // 2 if k < 4 else k
    M = matrix(6, 6, lambda i, j: (a + i * b + j * j) / (b + seed % 2 * i) * (block(i) <= block(j)))
    M = M[rng.sample(range(6), 6), rng.sample(range(6), 6)]
    assert ssi.det(M) == ssi.det(M, form="factored").value() == M.det()


def test_a_chain_in_many_variables_is_substituted():
    x = PolynomialRing(QQ, 8, "x").gens()
    M = matrix(8, 8, lambda i, j: {0: 1 - x[i], 1: x[j]}.get(j - i, 0))
    found, report = ssi.solve(M, vector([1] * 8), full_output=True)
    assert report.method == "gcds" and M * found == vector([1] * 8)
