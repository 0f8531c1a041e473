"""The vector kernels against the scalar ones, on every instruction set that this machine has."""

import os
import signal
import threading
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sage_sparseinterp.boxes.programs import INVERT, Program, Recorder
from sage_sparseinterp.kernels.machine import (
    INSTRUCTION_SETS,
    INSTRUCTIONS,
    SCALAR,
    THREADS,
    thread_count,
    using,
)
from sage_sparseinterp.kernels.packing import Packing
from sage_sparseinterp.kernels.word import WordField
from sage_sparseinterp.workflows.linear.dense import CharacteristicBox, EchelonBox

from ..support.sage_names import GF, QQ
from .test_word import draw

# The last is the largest that doubles hold, where their bounds are tight.
primes = st.sampled_from([2, 3, 101, 2**29 - 3, 2**50 - 27])
counts = st.sampled_from([1, 8, 9, 33, 131])
seeds = st.integers(0, 2**32)


def on_every_path(compute):
    """Return what the scalar path gives on one thread, once all other paths have given the same."""
    results = []
    for instructions in INSTRUCTION_SETS[::-1]:
        for threads in 1, 3:
            with using(INSTRUCTIONS, instructions), using(THREADS, threads):
                results.append(compute())
    assert INSTRUCTION_SETS[-1] == SCALAR and all(result == results[0] for result in results)
    return results[0]


def rows(evaluation):
    return [row if defined else None for row, defined in zip(*(a.tolist() for a in evaluation))]


def random_recording(rng, steps):
    recorder = Recorder()
    values = [*map(recorder.variable, range(3)), *map(recorder.constant, (0, -1, 3**70))]
    for _ in range(steps):
        a, b = rng.choices(values, k=2)
        if (kind := rng.randrange(6)) < 3:
            a = (recorder.add, recorder.subtract, recorder.multiply)[kind](a, b)
        elif kind == 3:
            a = recorder.power(recorder.add(a, values[0]), rng.choice((-1, -1, -2, 0, 5, 2**61)))
        for _ in range(rng.choice((1, 2, 30)) * (kind > 3)):
            a = recorder.submul(a, *rng.choices([a, *values], k=2))
        values.append(a)
    return recorder, rng.choices(values, k=8)


@given(primes, counts, seeds)
def test_programs(p, count, seed):
    rng, field = Random(seed), WordField(p)
    program, points = Program(*random_recording(rng, 150)), draw(rng, p, count, 3)
    found = on_every_path(lambda: rows(program.evaluate(field, points)))
    try:
        expected = list(map(int, program.interpret(field.elements(points[0]), field.parent)))
    except ZeroDivisionError:
        expected = None
    assert found[0] == expected


@pytest.mark.parametrize("sign", [1, -1])
def test_long_sums_of_the_largest_products_stay_exact(sign):
    p, recorder = 2**50 - 27, Recorder()
    total, x, y = recorder.constant(p // 2), recorder.variable(0), recorder.variable(1)
    for _ in range(100):
        total = recorder.submul(total, x, y)
    rng = Random(0)
    factors = [p // 2 - rng.randrange(2**40) for _ in range(500)]
    points = [[x, sign * (p // 2) * pow(x, -1, p) % p] for x in factors]
    run = lambda: rows(Program(recorder, [total]).evaluate(WordField(p), np.uint64(points)))
    assert on_every_path(run) == [[(1 - 100 * sign) * (p // 2) % p]] * 500


def test_independent_inversions_run_together():
    recorder = Recorder()
    x, total = recorder.variable(0), recorder.constant(0)
    for k in range(1, 101):
        total = recorder.add(total, recorder.invert(recorder.subtract(x, recorder.constant(k))))
    program, field = Program(recorder, [total]), WordField(1009)
    assert program.code[program.code[:, 0] == INVERT, 3].tolist() == [0] + [1] * 99
    points = np.uint64([[0], [70], [500]])
    expected = [[sum(pow(x - k, -1, 1009) for k in range(1, 101)) % 1009] for x in (0, 500)]
    found = on_every_path(lambda: rows(program.evaluate(field, points)))
    assert found == [expected[0], None, expected[1]]


def test_equal_values_are_merged_in_a_large_field_only():
    recorder = Recorder()
    x, y = recorder.variable(0), recorder.variable(1)
    product = recorder.multiply(recorder.add(x, y), recorder.subtract(x, y))
    outputs = [product, recorder.submul(recorder.multiply(x, x), y, y)]
    at = lambda p: Program(recorder, outputs, generic=(Packing(GF(p)), np.uint64([12, 35])))
    assert len(at(2**61 - 1)) < len(at(101)) == len(Program(recorder, outputs))
    assert at(2**61 - 1)((QQ(5), QQ(3))) == [16, 16]


def entries(rng, height, width):
    """Many are zero or repeated, so that pivots must be sought and some points are unlucky."""
    recorder = Recorder()
    x, y, zero = recorder.variable(0), recorder.variable(1), recorder.constant(0)
    linear = lambda: recorder.submul(x, y, recorder.constant(rng.randrange(9)))
    share = rng.choice((0, 0.3, 0.7))
    return Program(
        recorder, [zero if rng.random() < share else linear() for _ in range(height * width)]
    )


@given(primes, counts, st.integers(1, 15), st.integers(1, 15), st.booleans(), seeds)
def test_echelon_forms(p, count, height, width, cramer, seed):
    rng, field = Random(seed), WordField(p)
    program, points = entries(rng, height, width), draw(rng, p, count, 2)
    pivots = field.echelon(program.evaluate(field, points[:1])[0].reshape(height, -1))[1]
    cells = [(i, j) for i in range(len(pivots)) for j in range(width) if j not in pivots]
    cramer = (cramer or not cells) and len(pivots) == height
    if cells or cramer:
        places = np.array(cells, np.int64).reshape(-1, 2)
        box = EchelonBox(program, height, QQ["x, y"], pivots, places, cramer=cramer)
        assert on_every_path(lambda: rows(box.evaluate(field, points)))[0] is not None


@given(primes, counts, st.integers(1, 15), seeds)
def test_characteristic_polynomials(p, count, size, seed):
    rng, field = Random(seed), WordField(p)
    box, points = (
        CharacteristicBox(entries(rng, size, size), size, QQ["x, y"]),
        draw(rng, p, count, 2),
    )
    assert all(row[-1] == 1 for row in on_every_path(lambda: rows(box.evaluate(field, points))))


@given(primes, st.integers(0, 150), st.integers(0, 150), st.integers(0, 40), seeds)
def test_products(p, first, second, third, seed):
    rng, field = Random(seed), WordField(p)
    a, b, start = draw(rng, p, 2, 2, first), draw(rng, p, 2, 1, second), rng.randrange(first + 1)
    left, right = draw(rng, p, first, third), draw(rng, p, second, third)
    on_every_path(lambda: field.matrix_product(a, b, start, start + 7 * third).tolist())
    on_every_path(lambda: field.small_evaluate(a[0, 0], b[0, 0]).tolist())
    on_every_path(lambda: field.dots(left, right).tolist())


def test_work_that_is_large_enough_for_threads():
    rng, field = Random(0), WordField(2**50 - 27)
    a, stack = field.random(rng, 300 * 300).reshape(300, -1), draw(rng, field.p, 20, 40, 40)
    program, points = (
        Program(*random_recording(rng, 20_000)),
        field.random(rng, 9000).reshape(-1, 3),
    )
    on_every_path(lambda: field.dots(a, a).tolist())
    on_every_path(lambda: field.characteristic_polynomials(stack).tolist())
    on_every_path(lambda: field.reduce_all(stack, list(range(40)))[1].tolist())
    on_every_path(lambda: rows(program.evaluate(field, points)))


@pytest.mark.parametrize("instructions", INSTRUCTION_SETS)
def test_a_signal_ends_all_threads(instructions):
    recorder = Recorder()
    value = recorder.variable(0)
    for _ in range(100_000):
        value = recorder.power(value, 2**61 - 1)
    program, points = Program(recorder, [value]), np.ones((10**7, 1), np.uint64)  # hours of work
    before, handler = (
        threading.active_count(),
        signal.signal(signal.SIGALRM, signal.default_int_handler),
    )
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt), using(INSTRUCTIONS, instructions), using(THREADS, 2):
            program.evaluate(WordField(101), points)
    finally:
        signal.signal(signal.SIGALRM, handler)
    assert threading.active_count() == before


@pytest.mark.parametrize(("text", "count"), [("3", 3), ("5,2", 5), ("", 0), ("0", 0), ("many", 0)])
def test_the_default_number_of_threads(monkeypatch, text, count):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert thread_count() == (count or len(os.sched_getaffinity(0)))
    with using(THREADS, 7), using(THREADS, None):
        assert thread_count() == 7
