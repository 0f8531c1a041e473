"""Workers, rounds of probes, the cost of a checkpoint, and runs that are killed."""

import multiprocessing
import os
import random
import signal
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from sage_sparseinterp import interpolate_polynomial, interpolate_rational
from tests.support.fast_box import FractionBox
from tests.support.formulas import proportional
from tests.support.processes import isolated
from tests.support.sage_names import GF

from .families import random_sides
from .files import cases, run_file
from .measure import Table, measure

SLEEP = 0.03
SHAPE = 6, 14, 250, 16, False


class SlowBox:
    def __init__(self, top, bottom, seconds):
        self._box, self._seconds = FractionBox(top, bottom), seconds

    def __call__(self, *point):
        time.sleep(self._seconds)
        return self._box(*point)


def run_workers(arguments):
    from distributed import Client, LocalCluster

    top, bottom = random_sides(SHAPE, 0)
    title = (
        f"500 terms, a box that sleeps {1000 * SLEEP:.0f} ms: time on the clock, without start-up"
    )
    table, times, rights = Table(title, "workers", "probes", "seconds", "speed-up", "right"), [], []

    def row(name, **options):
        if "executor" in options:  # each worker imports Sage when it gets its first point
            interpolate_rational(lambda x: time.sleep(0.2) or x**60, GF(2**31 - 1)["x"], **options)
        result, report = interpolate_rational(
            SlowBox(top, bottom, SLEEP), top.parent(), seed=0, full_output=True, **options
        )
        times.append(report.seconds)
        rights.append(proportional(result, top, bottom))
        table.row(name, report.probes, report.seconds, times[0] / report.seconds, rights[-1])

    for count in (1, 2, 8):
        row(f"workers={count}", workers=count)
    with ProcessPoolExecutor(8) as pool:
        row("process pool of 8", executor=pool)
    with (
        LocalCluster(
            n_workers=8, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        row("dask cluster of 8", executor=client)
    return all(rights)


def run_rounds(arguments):
    table, right = (
        Table(
            "Calls of a box with batch=True", "case", "rounds", "probes", "alone", "ratio", "right"
        ),
        True,
    )
    for path in cases(arguments):
        batched, alone = (isolated(run_file, path, 0, batch) for batch in (True, False))
        table.row(
            path.stem,
            batched.extra["calls"],
            batched.probes,
            alone.probes,
            batched.probes / alone.probes,
            batched.right,
        )
        right &= batched.right
    return right


def run_dense(degree, path):
    """A dense polynomial in three variables, whose box is quick and has one probe for each term."""
    # Above 2^29 Sage itself needs a kilobyte for each term of the result.
    ring = GF(2**29 - 3)["x, y, z"]
    box = lambda x, y, z: (x + 2 * y + 3 * z + 1) ** degree + x
    result, cost = measure(interpolate_polynomial, box, ring, seed=0, checkpoint=path)
    cost.terms = result.number_of_terms()
    cost.right = cost.terms == (degree + 1) * (degree + 2) * (degree + 3) // 6
    return cost


def run_checkpoints(arguments):
    table, right = (
        Table("Checkpoints: engine time in yardsticks", "run", "probes", "engine", "MB", "right"),
        True,
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, degree, file in [
            *(
                (f"100,000, {'' if kept else 'no '}checkpoint", 83, kept and f"small {k}")
                for k in range(3)
                for kept in (None, True)
            ),
            ("1,000,000, checkpoint", 180, "large"),
            ("1,000,000, resumed", 180, "large"),
        ]:
            cost = isolated(run_dense, degree, file and Path(folder, file))
            table.row(name, cost.probes, cost.engine, round(cost.megabytes), cost.right)
            right &= cost.right
    return right


def run_kills(arguments, kills=50):
    """Each run is killed at a random moment and resumed; a log tells when each value came."""
    top, bottom = random_sides((4, 10, 60, 100, False), 0)
    context, rng, right, oldest = multiprocessing.get_context("fork"), random.Random(0), 0, 0.0
    for _ in range(kills):
        with tempfile.TemporaryDirectory() as folder:
            path, log = Path(folder, "run.sqlite"), Path(folder, "log")

            def logged(*point, log=log, box=SlowBox(top, bottom, 0.004)):  # noqa: B008
                value = box(*point)
                with open(log, "a") as file:
                    print(time.time(), hash(point), file=file)
                return value

            log.touch()
            process = context.Process(
                target=interpolate_rational,
                args=(logged, top.parent()),
                kwargs={"checkpoint": path},
            )
            process.start()
            time.sleep(rng.uniform(0, 2))
            os.kill(process.pid, signal.SIGKILL)
            killed, asked = time.time(), []
            process.join()
            box = FractionBox(top, bottom)
            result, report = interpolate_rational(
                lambda *point, asked=asked, box=box: asked.append(hash(point)) or box(*point),
                top.parent(),
                checkpoint=path,
                full_output=True,
            )
            right += proportional(result, top, bottom)
            repeated = set(asked[report.stages.get("checkpoint", 0) :])
            answered = (line.split() for line in log.read_text().splitlines())
            oldest = max(
                [oldest, *(killed - float(when) for when, key in answered if int(key) in repeated)]
            )
    print(
        f"\nKilled and resumed: right in {right} of {kills}; "
        f"the oldest repeated probe was made {oldest:.2f} s before the kill"
    )
    return right == kills and oldest <= 1
