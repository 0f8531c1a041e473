"""The jobs whose time goes into our own boxes: in vector lanes, on the scalar path, on threads."""

import os
import tempfile
import time
from functools import partial
from pathlib import Path
from random import Random

from sage_sparseinterp import det, read_system, solve
from sage_sparseinterp.kernels.machine import INSTRUCTION_SETS, INSTRUCTIONS, SCALAR, THREADS, using
from sage_sparseinterp.kernels.word import WordField
from tests.support.feynman import MASSIVE_DOUBLE_BOX, PENTABOX, identities
from tests.support.jobs import dense_matrix, kira_text, recurrences
from tests.support.processes import isolated

from .matrices import toeplitz
from .measure import Table, chosen, peak_megabytes, yardstick


def system_of(equations, substitute=None):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "system.kira")).write_text(kira_text(equations))
        return read_system(path, substitute=substitute)


def reduction(make, *targets):
    system = system_of(make())
    return partial(system.reduce, targets or system.unknowns)


def pentabox(rank):
    return reduction(lambda: identities(PENTABOX, 0, rank), f"F[1,1,1,1,1,1,1,1,-{rank},0,0]")


CASES = {
    "pentabox, rank 2": lambda: pentabox(2),
    "pentabox, rank 3": lambda: pentabox(3),
    "massive double box": lambda: reduction(
        lambda: identities(MASSIVE_DOUBLE_BOX, 1, 3),
        "F[1,1,1,1,1,1,2,-2,-1]",
        "F[2,1,1,1,1,1,1,-3,0]",
    ),
    "det, 60 by 60, 3 variables": lambda: partial(det, dense_matrix(Random(0), 60, 3)),
    "det, 150 by 150, 1 variable": lambda: partial(det, dense_matrix(Random(0), 150, 1)),
    "Toeplitz solve, 13 by 13": lambda: partial(solve, *toeplitz(13)),
    "a whole table": lambda: reduction(lambda: recurrences(22, 50)),
}


def run_once(job, instructions, threads):
    before, start = yardstick(), time.monotonic()
    with using(INSTRUCTIONS, instructions):
        result, report = job(seed=1, threads=threads, full_output=True)
    seconds, megabytes = time.monotonic() - start, round(peak_megabytes())
    return 2 * seconds / (before + yardstick()), report.probes, megabytes, hash(str(result))


def run_case(make, settings):
    """Each run has a process of its own, and so learns its elimination afresh."""
    job = make()
    runs = [isolated(run_once, job, *setting, timeout=3600) for setting in settings]
    same = len({(probes, result) for _, probes, _, result in runs}) == 1
    return *(cost for cost, *_ in runs), runs[0][1], max(run[2] for run in runs), same


def step_times():
    """Return the nanoseconds for one step at one point of a pentabox, by instruction set."""
    job = pentabox(2)
    job(seed=1)
    (learnt,) = job.func.__self__._learnt.values()
    program, field = learnt.system._last[1].program, WordField(2**50 - 27)
    points, times = field.random(Random(0), 256 * 6).reshape(256, -1), {}
    for instructions in INSTRUCTION_SETS * 5:
        with using(INSTRUCTIONS, instructions), using(THREADS, 1):
            start = time.monotonic()
            program.evaluate(field, points)
            each = (time.monotonic() - start) * 1e9 / len(points) / len(program)
        times[instructions] = min(times.get(instructions, each), each)
    return times


def run(arguments):
    widest, cores = INSTRUCTION_SETS[0], len(os.sched_getaffinity(0))
    settings = [(SCALAR, 1), (widest, 1), (widest, cores)]
    columns = SCALAR, widest, f"{cores} threads", "probes", "MB", "the same"
    table, right = Table("Our own boxes: yardsticks on the clock", "case", *columns), True
    for name, make in chosen(CASES, arguments):
        table.row(name, *(row := isolated(run_case, make, settings, timeout=7200)))
        right &= row[-1]
    times = ", ".join(f"{name} {each:.2f}" for name, each in isolated(step_times).items())
    print(f"Nanoseconds a step and point: {times}")
    return right
