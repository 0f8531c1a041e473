"""The kernels that hold a state, against naive Python; and what all kernels refuse at the door."""

from math import inf
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sage_sparseinterp.kernels.compiled import fractions, programs, simd, vectors
from sage_sparseinterp.kernels.compiled.elimination import Elimination
from sage_sparseinterp.kernels.compiled.sweeps import Sweeps
from sage_sparseinterp.kernels.compiled.trees import Walker

from ..support.sage_names import GF, matrix

P = 2**61 - 1
seeds = st.integers(0, 2**32)


def words(entries):
    return np.array(entries, np.uint64)


def shorts(entries):
    return np.array(entries, np.int32)


def longs(entries):
    return np.array(entries, np.int64)


def elimination_of(rows, width, p):
    """Return the kernel for rows that are lists of pairs of a column and a value."""
    starts = longs([0, *np.cumsum([len(row) for row in rows])])
    columns = shorts([column for row in rows for column, _ in row])
    values = words([value for row in rows for _, value in row])
    return Elimination(starts, columns, values, width, p, ())


@given(seeds, st.sampled_from([2, 5, P]), st.booleans())
def test_elimination_gives_the_echelon_form(seed, p, refresh):
    rng = Random(seed)
    width = rng.randint(1, 9)
    rows = [
        [(rng.randrange(width), rng.randrange(p)) for _ in range(rng.randrange(4))]
        for _ in range(rng.randint(1, 9))
    ]
    dense = matrix(GF(p), len(rows), width, sparse=True)
    for number, row in enumerate(rows):
        for column, value in row:
            dense[number, column] += value

    kernel = elimination_of(rows, width, p)
    assert kernel.take(np.arange(len(rows)), refresh=refresh, budget=inf)
    pivots = shorts(np.flatnonzero(kernel.equations() >= 0))
    assert tuple(pivots) == dense.pivots()
    kernel.solve(pivots)
    for pivot, expected in zip(pivots, dense.echelon_form()):
        _, columns, values = kernel.rows(shorts([pivot]))
        rule = {column: value for column, value in zip(columns.tolist(), values.tolist()) if value}
        assert {int(pivot): 1, **rule} == expected.dict()


@given(seeds)
def test_sweeps_recover_the_terms_of_each_component(seed):
    """The function is (a + b z + c z^2) / (1 + d z), whose components are sums of powers."""
    rng = Random(seed)
    numerator = [(0, 0), (1, 0), (2, 0)]
    kinds = [*numerator, (1, 1)]
    terms = [
        {rng.randrange(2, P): rng.randrange(1, P) for _ in range(rng.randint(1, 4))} for _ in kinds
    ]
    curves = 10
    nodes = [rng.randrange(1, P) for _ in kinds]

    def components(curve):
        return [sum(c * pow(ratio, curve, P) for ratio, c in own.items()) % P for own in terms]

    def value(curve, z):
        a, b, c, d = components(curve)
        return (a + b * z + c * z**2) * pow(1 + d * z, -1, P) % P

    # The constant term of the denominator is known to have one term, with ratio 1.
    table = longs([*([power, side, -1, 0] for power, side in kinds), [0, 1, 1, 0]])
    sweeps = Sweeps(longs([len(table)]), table, words([1]), P)
    sweeps.begin(words([*components(0), 1]))
    sweeps.advance(
        words([[value(curve, z) for curve in range(curves) for z in nodes]]),
        longs([0]),
        np.zeros((0, curves * len(nodes)), np.uint64),
        longs([0]),
        np.zeros((0, 2), np.int64),
        shorts(range(curves * len(nodes))).reshape(curves, -1),
        shorts([range(len(nodes))] * curves),
        longs([len(nodes)] * curves),
        words([[pow(z, power, P) for power in range(3)] for z in nodes]),
    )
    assert not sweeps.open.any()
    assert not sweeps.failed.any()

    chosen = np.arange(len(kinds))
    generator = GF(P)["t"](sweeps.common_generator(chosen).tolist())
    roots = words([int(root) for root, _ in generator.roots()])
    owners, ratios, amplitudes, lacking = sweeps.terms(chosen, roots)
    assert not lacking
    for number, expected in enumerate(terms):
        own = owners == number
        assert dict(zip(ratios[own].tolist(), amplitudes[own].tolist())) == expected


def random_tree(rng):
    """Return the levels of a tree in x and y, over the letters x + y + 1 and y + 2."""

    def level(parents, letter):
        possible = [(-1, 0, 0), (-1, 0, 1), (-1, 0, 2), (letter, 1, 0), (letter, 2, 0)]
        families = [rng.sample(possible, rng.randint(1, 4)) for _ in range(parents)]
        starts = shorts([0, *np.cumsum([len(family) for family in families])])
        return starts, shorts([child for family in families for child in family])

    first = level(1, 0)
    return [first, level(len(first[1]), 1)]


LETTERS = (longs([[1, 0], [0, 1], [0, 0], [0, 1], [0, 0]]), words([1, 1, 1, 1, 2]), longs([3, 5]))


def root_of(levels, leaves, point):
    x, y = point
    letters = [x + y + 1, y + 2, 1]
    values = leaves
    for (starts, children), variable in zip(levels[::-1], [y, x]):
        terms = [
            value * variable**power * pow(letters[letter], -pole, P)
            for value, (letter, pole, power) in zip(values, children.tolist())
        ]
        values = [sum(terms[start:stop]) % P for start, stop in zip(starts, starts[1:])]
    return values[0]


@given(seeds)
def test_a_walker_evaluates_a_tree_and_recovers_its_leaves(seed):
    rng = Random(seed)
    levels = random_tree(rng)
    leaves = [rng.randrange(P) for _ in levels[1][1]]
    walker = Walker(levels, [0, 1], LETTERS, P)
    point = [rng.randrange(P), rng.randrange(P)]
    assert walker.evaluate(words(leaves), words([point])) == [root_of(levels, leaves, point)]

    wanted = np.array([rng.random() < 0.7 for _ in leaves], np.uint8)
    axes = words([[rng.randrange(P) for _ in range(8)] for _ in point])
    asked = walker.needs(wanted, axes, words(point))
    assert len(asked) == wanted.sum()
    probes = words([root_of(levels, leaves, where) for where in asked.tolist()])
    found = words(leaves) * (1 - wanted)
    assert walker.recover(wanted, found, probes, axes, words(point))
    assert found.tolist() == leaves


def one_equation():
    return elimination_of([[(0, 1), (1, 2)]], 2, P)


def one_component():
    return Sweeps(longs([1]), longs([[0, 0, -1, 0]]), words([1]), P)


def small_walker():
    return Walker(random_tree(Random(0)), [0, 1], LETTERS, P)


BAD_ARGUMENTS = {
    "a column beyond the width": lambda: elimination_of([[(2, 1)]], 2, P),
    "an equation that is not there": lambda: one_equation().take(longs([1]), False, inf),
    "the rule of a free column": lambda: one_equation().rows(shorts([1])),
    "components beyond the table": lambda: Sweeps(longs([2]), longs([[0] * 4]), words([1]), P),
    "too few first values": lambda: one_component().begin(words([])),
    "a component that is not there": lambda: one_component().common_generator(longs([1])),
    "a level without a variable": lambda: Walker(random_tree(Random(0)), [0], LETTERS, P),
    "too few leaves": lambda: small_walker().evaluate(words([]), words([[1, 2]])),
    "rows of unequal length": lambda: simd.dots(words([[1, 2]]), words([[1]]), 5, "scalar"),
    "too few nodes": lambda: fractions.fit_all(words([[1, 2]]), words([1, 1]), P),
    "monomials in other variables": lambda: vectors.monomials(words([[1]]), longs([[1, 2]]), P),
    "a register that is not there": lambda: programs.Runner(
        shorts([[2, 0, 9, 0, 0]]), longs([]), 1, 1
    ),
}


@pytest.mark.parametrize("fault", BAD_ARGUMENTS)
def test_a_kernel_refuses_arguments_that_it_would_overrun(fault):
    with pytest.raises(ValueError, match="a kernel needs"):
        BAD_ARGUMENTS[fault]()
