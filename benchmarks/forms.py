"""Answers that are not multiplied out, and the ways to and from other programs."""

import os
import subprocess
import tempfile
import time
from math import prod
from pathlib import Path
from random import Random

import numpy as np

import sage_sparseinterp as ssi
from sage_sparseinterp.algebra.backends import FlintBackend
from sage_sparseinterp.algebra.rings import Target
from tests.support.formulas import LARGE_FIELD, value_at
from tests.support.processes import isolated
from tests.support.sage_names import GF, QQ, PolynomialRing, matrix

from .measure import RIVAL_SECONDS, Table, chosen, peak_megabytes, whole_time


def toeplitz(size):
    x = PolynomialRing(QQ, size, "x").gens()
    return matrix(size, size, lambda i, j: x[abs(i - j)])


def factored(size):
    M, start = toeplitz(size), time.monotonic()
    (found, report), cost = whole_time(ssi.det, M, form="factored", full_output=True)
    seconds, megabytes = time.monotonic() - start, peak_megabytes()
    point = [LARGE_FIELD(Random(k).getrandbits(60)) for k in range(size)]
    value = prod(value_at(f, point) ** k for f, k in found) * LARGE_FIELD(QQ(found.unit()))
    right = value == matrix(size, size, lambda i, j: point[abs(i - j)]).det()
    return (
        max(f.number_of_terms() for f, _ in found),
        report.probes,
        cost,
        seconds,
        megabytes,
        right,
    )


def by_flint(size):
    """The determinant is multiplied out first, and that is not timed."""
    whole = ssi.det(toeplitz(size))
    return whole_time(FlintBackend(Target(whole.parent())).take(whole, whole**0)[0].factor)[1]


def apart(path):
    box = ssi.read_box(path)
    (found,), cost = whole_time(ssi.interpolate_rational, box, form="partial_fractions")
    point = [LARGE_FIELD(Random(k).getrandbits(60)) for k in range(box.ring.ngens())]
    points = np.random.default_rng(0).uniform(1, 2, (len(point), 100_000)) + 1j
    on_arrays = whole_time(lambda: ssi.trace(found)(*points))[1]
    terms = sum(top.number_of_terms() for top, _ in found)
    return terms, cost, on_arrays, [ssi.trace(found)(*point)] == box(*point)


def by_singular(path):
    from sage.libs.singular.function import lib, singular_function

    (whole,) = ssi.interpolate_rational(ssi.read_box(path))
    lib("pfd.lib")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # It prints its result, in this child process.
    return whole_time(singular_function("pfd"), whole.numerator(), whole.denominator())[1]


def glue():
    """Return the microseconds on the clock for a probe of the manual's solver."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).parents[1] / "doc/examples/solver.c"
        program = Path(folder, "solver")
        subprocess.run(["cc", "-O2", source, "-o", program], check=True)
        box, field = ssi.command_box([program], QQ["x, y"]), GF(2**61 - 1)
        points = [(field.random_element(), field.random_element()) for _ in range(100)]
        box.ask(points)
        times = []
        for size in 1, 100:
            start = time.monotonic()
            for _ in range(20_000 // size):
                box.ask(points[:size])
            times.append((time.monotonic() - start) / 20_000 * 1e6)
        box.close()
    return times


def run(arguments):
    columns = "terms", "   probes", "ours", "seconds", "MB", "right", "FLINT"
    table, right = Table("Factored determinants: whole times in yardsticks", "case", *columns), True
    # The last two take long, so they run only if --only selects them.
    sizes = (10, 11, 12, 14, 16) + (17, 18) * bool(arguments.only)
    for name, size in chosen({f"Toeplitz {size}": size for size in sizes}, arguments):
        row = isolated(factored, size)
        table.row(
            name, *row, isolated(by_flint, size, timeout=RIVAL_SECONDS) if size < 12 else None
        )
        right &= row[-1]
    table = Table(
        "Partial fractions", "case", "terms", "ours", "100,000 points", "right", "pfd.lib"
    )
    paths = Path(arguments.folder).glob("*.txt") if arguments.folder else ()
    for name, path in chosen({path.stem: path for path in paths}, arguments):
        row = isolated(apart, path)
        table.row(name, *row, isolated(by_singular, path, timeout=RIVAL_SECONDS))
        right &= row[-1]
    print("A probe of a C solver takes {:.1f} µs alone, and {:.1f} µs among 100".format(*glue()))
    return right
