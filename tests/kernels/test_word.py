"""Each compiled kernel against the plain version in ``Field``."""

from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sage_sparseinterp.kernels.field import Field
from sage_sparseinterp.kernels.word import WordField, field_of

from ..support.sage_names import GF, ZZ

SMOOTH = 29 * 2**57 + 1
PRIMES = [2, 3, 503, 2**31 - 1, 2**61 - 1, SMOOTH, 2**63 - 25]
cases = given(st.sampled_from(PRIMES), st.integers(0, 2**32))


def draw(rng, p, *shape):
    """Random residues, with the extremes that overflow would show in."""
    count = int(np.prod(shape))
    values = [rng.choice((0, 1, p - 1, *[rng.randrange(p)] * 5)) for _ in range(count)]
    return np.array(values, np.uint64).reshape(shape)


def compare(p, name, *arguments):
    word, plain = WordField(p), Field(GF(p))

    def lifted(a):
        if isinstance(a, np.uint64):
            return plain.parent(int(a))
        if isinstance(a, np.ndarray) and a.dtype == np.uint64:
            return plain.array(a.ravel().tolist()).reshape(a.shape)
        return a

    found, expected = getattr(word, name)(*arguments), getattr(plain, name)(*map(lifted, arguments))
    for a, b in zip(*(x if isinstance(x, tuple) else (x,) for x in (found, expected))):
        assert a.shape == b.shape
        assert a.ravel().tolist() == [int(x) for x in b.flat]


@cases
def test_entrywise(p, seed):
    rng = Random(seed)
    a, b = draw(rng, p, 3, 7), draw(rng, p, 7)
    for name in ("add", "sub", "mul", "div"):
        compare(p, name, a, b)
    compare(p, "scale", a, b[0])
    compare(p, "inv", a)
    compare(p, "running_products", b)


@cases
def test_powers_and_monomials(p, seed):
    rng = Random(seed)
    exponents = np.array([rng.choice((0, 1, 2, 3, 255, 256, 2**40, -1, -7)) for _ in range(36)])
    points = draw(rng, p, 9, 3).clip(1)
    compare(p, "power_table", points[:, 0], exponents)
    compare(p, "power_table", points[:, 0], np.sort(exponents))
    compare(p, "monomials", points, exponents.reshape(-1, 3))
    compare(p, "monomials", points, exponents[:6].reshape(-1, 3))
    compare(p, "monomials", draw(rng, p, 2, 2), np.array([[3**90, 0], [p - 1, 2**70]], object))


@cases
def test_linear_algebra(p, seed):
    rng = Random(seed)
    size = rng.randrange(1, 8)
    compare(p, "dots", draw(rng, p, 3, 5 * size), draw(rng, p, 4, 5 * size))
    compare(p, "segment_dots", draw(rng, p, 3, 9), draw(rng, p, 9), np.array([1, 7, 9]))
    compare(p, "kernel", draw(rng, p, size, rng.randrange(1, 9)))
    compare(p, "characteristic_polynomials", draw(rng, p, 4, size, size))
    stack, pivots = draw(rng, p, 6, size, size + 2), list(range(size))
    regular = WordField(p).reduce_all(stack, pivots)[2]
    assert regular.tolist() == [WordField(p).echelon(a)[1] == pivots for a in stack]
    compare(p, "reduce_all", stack[regular], pivots)
    compare(p, "solve_systems", draw(rng, p, 6, size + rng.randrange(2), size + 1))


@cases
def test_products(p, seed):
    rng = Random(seed)
    a, b = (draw(rng, p, rng.choice((0, 1, 30, 700, 1025, 1500))) for _ in range(2))
    start = rng.randrange(len(a) + 1)
    compare(p, "product", a, b)
    compare(
        p, "matrix_product", draw(rng, p, 2, 2, len(b) // 2 + 1), draw(rng, p, 2, 1, 600), 50, 700
    )
    compare(p, "product", a, b, start, start + rng.randrange(2000))


@pytest.mark.parametrize("p", [SMOOTH, 2**63 - 25])
def test_largest_coefficients_fit_the_transforms(p):
    a = np.full(3000, p - 1, np.uint64)
    assert WordField(p).product(a, a).tolist() == [*range(1, 3000), *range(3000, 0, -1)]


@cases
def test_base_cases(p, seed):
    rng = Random(seed)
    nodes, a = draw(rng, p, 9), draw(rng, p, 9)
    compare(p, "small_from_roots", nodes)
    compare(p, "small_evaluate", a, nodes)
    compare(p, "linear_quotients", a, nodes)
    compare(p, "small_power_sums", nodes, a, 12)


@pytest.mark.parametrize("p", PRIMES)
def test_rows_are_read_rightly_or_left(p):
    field = WordField(p)
    one = field.parent.one()
    rows = [[-one, one], None, [one, ZZ(0)], [one, ZZ(-1)], [one]]
    out = field.zeros((5, 2))
    done = field.read_rows(rows, out)
    assert done.tolist() == [p < 2**61, False, p < 2**61, False, False]
    assert out[done].tolist() == [[p - 1, 1], [1, 0]][: done.sum()]


@cases
def test_sparse_combinations(p, seed):
    rng = Random(seed)
    a, planted = draw(rng, p, 5, 9), rng.sample(range(9), 3)
    target = WordField(p).dots(a[:, planted], draw(rng, p, 1, 3))[:, 0]
    for field in (WordField(p), Field(GF(p))):
        columns, goal = (
            field.array(a.ravel().tolist()).reshape(a.shape),
            field.array(target.tolist()),
        )
        found = field.sparse_combination(columns, goal, 3, 300, rng)
        assert len(found) <= 3
        assert len(found) not in field.echelon(np.column_stack([columns[:, found], goal]))[1]


@pytest.mark.parametrize("seed", range(4))
def test_an_extension_in_pari_agrees_with_plain_python(seed):
    parent = GF(3**19, "w", impl="pari_ffelt")
    plain, quick, rng = Field(parent), field_of(parent), Random(seed)
    assert type(quick) is not Field
    a, b = plain.random(rng, 9 + seed), plain.random(rng, 20)
    b[-2:] = parent.zero()
    assert list(quick.product(a, b, seed, 40)) == list(plain.product(a, b, seed, 40))
    systems = plain.random(rng, 4 * 5 * 5).reshape(4, 5, 5)
    systems[:3, 4] = systems[:3, 0]  # One solution; the last system has none.
    systems[1, 3] = systems[1, 1]  # Many solutions.
    systems[2, :, 4] = parent.zero()
    solutions, solved = quick.solve_systems(systems)
    assert list(solved) == [True, False, True, False]
    assert solutions.tolist() == plain.solve_systems(systems)[0].tolist()
