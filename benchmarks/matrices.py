"""Linear algebra with parameters beside Sage's own and direct methods, and a traced function."""

import re
import time
from contextlib import suppress
from pathlib import Path
from random import Random

from sage_sparseinterp import charpoly, det, inverse, rref, solve, trace
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.kernels.word import WordField
from tests.support.formulas import LARGE_FIELD, value_at
from tests.support.processes import isolated
from tests.support.sage_names import GF, QQ, PolynomialRing, matrix, vector

from .measure import RIVAL_SECONDS, Table, chosen, peak_megabytes, yardstick

CALLS = {
    det: lambda M: M.det(),
    inverse: lambda M: M.inverse(),
    charpoly: lambda M: M.charpoly("x"),
    solve: lambda A, B: A.solve_right(B),
    rref: lambda M, pivots=None: M.rref() if pivots is None else _rows_with(M.rref(), pivots),
}


def _rows_with(reduced, pivots):
    leads = [min(row.nonzero_positions(), default=None) for row in reduced.rows()]
    return reduced.matrix_from_rows([leads.index(pivot) for pivot in pivots])


def linear(size, variables, base=QQ):
    rng, ring = Random(0), PolynomialRing(base, variables, "p")
    return matrix(
        ring, size, size, lambda i, j: sum(rng.randint(-9, 9) * g for g in (1, *ring.gens()))
    )


def toeplitz(size):
    ring = PolynomialRing(QQ, size, "p")
    return matrix(size, size, lambda i, j: ring.gen(abs(i - j))), vector([1] * size)


def retransmission(chunks=20, tries=5):
    """The expected steps to send a file: a chunk or its acknowledgement may be lost, and after too
    many tries the sender starts the chunk's group of four again.
    There are 3 * chunks * tries states."""
    ring = PolynomialRing(QQ, "p, q")
    p, q = ring.gens()
    state = lambda chunk, attempt, phase: (chunk * tries + attempt) * 3 + phase
    size, entries = 3 * chunks * tries, {}
    for chunk in range(chunks):
        for attempt in range(tries):
            send, acknowledge, timeout = (state(chunk, attempt, phase) for phase in range(3))
            again = (
                state(chunk, attempt + 1, 0)
                if attempt + 1 < tries
                else state(chunk - chunk % 4, 0, 0)
            )
            entries |= {
                (send, acknowledge): p,
                (send, timeout): 1 - p,
                (acknowledge, timeout): 1 - q,
                (timeout, again): 1,
            }
            if chunk + 1 < chunks:
                entries[acknowledge, state(chunk + 1, 0, 0)] = q
    return 1 - matrix(ring, size, size, entries, sparse=True), vector([1] * size)


def hitting_time():
    A, b = retransmission()
    return A.augment(b.column().sparse_matrix().change_ring(A.base_ring())), [0]


def read_system(path):
    text = Path(path).read_text()
    header = lambda name: re.search(rf"^# {name}: (.*)", text, re.M)[1].replace(",", " ").split()
    rows, columns, texts = zip(
        *(line.split(None, 2) for line in text.splitlines() if line and line[0] != "#")
    )
    box = text_box(";".join(texts), header("variables"))
    entries = dict(
        zip(zip(map(int, rows), map(int, columns)), map(box.ring, box(*box.ring.gens())))
    )
    return matrix(box.ring, *map(int, header("shape")), entries, sparse=True), list(
        map(int, header("targets"))
    )


def specialised(value, point):
    if hasattr(value, "nrows"):
        return matrix(
            point[0].parent(),
            *value.dimensions(),
            {k: value_at(e, point) for k, e in value.dict().items()},
            sparse=value.is_sparse(),
        )
    return [value_at(e, point) for e in value] if hasattr(value, "list") else value_at(value, point)


def run_ours(function, make):
    arguments, unit = make(), yardstick()
    start = time.process_time()
    result, report = function(*arguments, full_output=True)
    cost, megabytes = (time.process_time() - start) / unit, round(peak_megabytes())
    rng, ring = Random(0), arguments[0].base_ring()
    field = GF(ring.characteristic() ** 20, "z") if ring.characteristic() else LARGE_FIELD
    point = [field.random_element() + rng.getrandbits(120) for _ in ring.gens()]
    expected = CALLS[function](specialised(arguments[0], point), *arguments[1:])
    found = specialised(result, point)
    right = found == (list(expected) if isinstance(found, list) else expected)
    return cost, report.method, megabytes, right


def run_direct(function, make, method):
    """Time Sage's own method, or one of ours to its end, whatever the estimates say."""
    arguments, unit = make(), yardstick()
    start = time.process_time()
    if method == "sage":
        CALLS[function](*arguments)
    else:
        function(*arguments, method=method)
    return (time.process_time() - start) / unit


def best_direct(function, make, seconds):
    """Return the time of the quicker of minors and Bareiss's elimination, and its name."""
    found = []
    for method in "bareiss", "minors":
        with suppress(RuntimeError, EOFError, ValueError):  # out of memory, or it does not serve
            if cost := isolated(run_direct, function, make, method, timeout=seconds):
                found.append((cost, method))
                seconds = min(seconds, 3 + 2 * cost * yardstick())
    return min(found, default=(None, None))


def elimination(a, b):
    rows = [
        [(a + i * b) / (i + 2 * j + 1) + (i == j) * b * b for j in range(20)] for i in range(20)
    ]
    total = 1
    for k, top in enumerate(rows):
        total *= top[k]
        for row in rows[k + 1 :]:
            factor = row[k] / top[k]
            for j in range(k + 1, 20):
                row[j] -= factor * top[j]
    return total


def run_trace():
    """Return how many times quicker a probe is when traced: in a batch, and on its own."""
    field, box = WordField(2**61 - 1), trace(elimination, QQ["a, b"])
    points = field.random(Random(0), 2000).reshape(-1, 2)
    elements = [tuple(map(GF(field.p), point)) for point in points.tolist()]
    seconds, results = [], []
    for call in (
        lambda: [elimination(*p) for p in elements],
        lambda: box.evaluate(field, points)[0][:, 0].tolist(),
        lambda: [box(*p) for p in elements],
    ):
        start = time.process_time()
        results.append(call())
        seconds.append(time.process_time() - start)
    return seconds[0] / seconds[1], seconds[0] / seconds[2], results[0] == results[1] == results[2]


def run(arguments):
    cases = {
        "inverse, 16 by 16": (inverse, lambda: [linear(16, 2)]),
        "det, 30 by 30": (det, lambda: [linear(30, 2)]),
        "det, 16 by 16, 3 variables": (det, lambda: [linear(16, 3)]),
        "charpoly, 16 by 16": (charpoly, lambda: [linear(16, 2)]),
        "hitting time, 300 states": (rref, hitting_time),
        "all 300 hitting times": (solve, retransmission),
        "Toeplitz, 12 by 12": (solve, lambda: toeplitz(12)),
        "det, 8 by 8": (det, lambda: [linear(8, 2)]),
        "det, 5 by 5, 9 variables": (det, lambda: [linear(5, 9)]),
        "det, 12 by 12, GF(7)": (det, lambda: [linear(12, 3, GF(7))]),
        "inverse, 4 by 4": (inverse, lambda: [linear(4, 2)]),
        "det, 3 by 3": (det, lambda: [linear(3, 3)]),
    }
    if arguments.system:
        cases[f"rref, {Path(arguments.system).stem}"] = rref, lambda: read_system(arguments.system)
    title = f"Matrices: whole times in yardsticks; a rival is stopped (-) after {RIVAL_SECONDS} s"
    columns = "ours", "   our method", "Sage", "direct", "its method", "MB", "right"
    table, right = Table(title, "case", *columns), True
    det(linear(4, 2), seed=0)  # imports are not timed
    for name, (function, make) in chosen(cases, arguments):
        ours, method, megabytes, correct = isolated(run_ours, function, make)
        sage = isolated(run_direct, function, make, "sage", timeout=RIVAL_SECONDS)
        direct = (None, None) if function is rref else best_direct(function, make, RIVAL_SECONDS)
        table.row(name, ours, method, sage, *direct, megabytes, correct)
        right &= correct
    batched, single, correct = isolated(run_trace)
    print(
        f"A traced 20 by 20 elimination is {batched:.0f} times quicker a probe in a run, "
        f"and {single:.0f} called alone"
    )
    return right and correct
