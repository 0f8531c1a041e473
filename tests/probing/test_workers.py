import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from random import SystemRandom

import pytest
from distributed import Client, LocalCluster
from sage.rings.complex_double import CDF

from sage_sparseinterp import InterpolationError, interpolate_rational, inverse
from sage_sparseinterp.probing.checkpoints.store import Store

from ..formulas import Spy, ring_over
from ..noise import NoisyBox
from ..sage_names import GF, QQ, matrix

R, x, y = ring_over(QQ, "x, y")


def formula():
    # A determinant at 61 bits goes through PARI, which is what crashes in a thread.
    return lambda x, y: [
        matrix([[x, 1, y], [y, x, 2], [1, 3, x * y]]).det() / (x**3 + y + 3**50),
        x,
    ]


@pytest.fixture(scope="module")
def cluster():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as local,
        Client(local) as client,
    ):
        yield client


@pytest.fixture(params=["workers", "process pool", "dask"])
def parallel(request):
    if request.param == "process pool":
        with ProcessPoolExecutor(2) as pool:
            yield {"executor": pool}
    else:
        yield (
            {"workers": 2}
            if request.param == "workers"
            else {"executor": request.getfixturevalue("cluster")}
        )


def test_results_and_probes_do_not_depend_on_timing(parallel):
    box = formula()
    jittery = lambda *point: time.sleep(SystemRandom().random() / 500) or box(*point)
    (result, report), (_, own) = (
        interpolate_rational(b, R, seed=3, full_output=True, **options)
        for b, options in ((jittery, parallel), (box, {"workers": 2}))
    )
    assert result == box(x, y) and report.stages == own.stages


def test_other_kinds_of_box(parallel):
    M = matrix([[x, y, 1], [1, 2, x], [y, 2, x * y]])
    assert inverse(M, **parallel) == ~M
    assert (
        interpolate_rational(lambda points: [a / b for a, b in points], R, batch=True, **parallel)
        == x / y
    )
    assert interpolate_rational(lambda x, y: QQ((1, 2)) * x / y, R, **parallel) == x / (2 * y)
    ring, s, t = ring_over(GF(4, "a"), "s, t")
    a = ring.base_ring().gen()
    assert interpolate_rational(lambda s, t: a * s / (t + 1), ring, **parallel) == a * s / (t + 1)


def test_an_exception_comes_with_its_traceback(parallel):
    def faulty_box(x, y):
        return {}["missing"]

    with pytest.raises(KeyError, match="missing") as caught:
        interpolate_rational(faulty_box, R, **parallel)
    assert "in faulty_box" in str(caught.value.__cause__)


def test_a_worker_that_dies_is_replaced(parallel, tmp_path):
    box, marker = formula(), tmp_path / "died"

    def fragile(x, y):
        if hash(x) % 5 == 0 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return box(x, y)

    assert interpolate_rational(fragile, R, **parallel) == box(x, y) and marker.exists()


@pytest.mark.parametrize("after", [0, 10])
def test_a_whole_dask_worker_that_dies(cluster, tmp_path, after):
    box, calls = formula(), tmp_path / "calls"
    cluster.wait_for_workers(2)

    def fragile(x, y):
        with open(calls, "a") as file:
            file.write("x")
            file.flush()
            if file.tell() == after + 1:
                os.kill(os.getppid(), signal.SIGKILL)
        return box(x, y)

    assert interpolate_rational(fragile, R, executor=cluster) == box(x, y)
    assert calls.stat().st_size > after


def test_a_box_that_kills_every_worker(parallel):
    with pytest.raises(InterpolationError, match="keeps killing"):
        interpolate_rational(lambda x, y: os._exit(1), R, **parallel)


def test_no_process_is_left_behind():
    before = set(multiprocessing.active_children())
    interpolate_rational(formula(), R, workers=3)
    assert set(multiprocessing.active_children()) <= before


def test_other_threads_free_no_garbage():
    interpolate_rational(formula(), R, workers=2)
    cycle, freed_in = lambda: None, []
    cycle.itself = cycle
    weakref.finalize(cycle, lambda: freed_in.append(threading.current_thread()))
    del cycle
    with ThreadPoolExecutor() as pool:
        pool.submit(gc.collect).result()
    gc.collect()
    assert freed_in == [threading.main_thread()]


def test_executors_that_cannot_serve():
    with ThreadPoolExecutor() as pool, pytest.raises(ValueError, match="outside the main thread"):
        interpolate_rational(formula(), R, executor=pool)
    with pytest.raises(TypeError, match="process pool"):
        interpolate_rational(formula(), R, executor=4)


SCRIPT = """
import os, sys, time
from sage_sparseinterp import interpolate_rational
from sage.rings.rational_field import QQ
calls = []
def box(x, y):
    calls.append(x)
    if len(calls) > 8:
        os.write(1, b"%d\\n" % os.getpid())
        time.sleep(600)
    return x**30 / (y**30 + x + 1)
interpolate_rational(box, QQ["x, y"], checkpoint=sys.argv[1], workers=int(sys.argv[2]))
"""


@pytest.mark.parametrize(
    ("workers", "number"), [(1, signal.SIGINT), (2, signal.SIGINT), (2, signal.SIGKILL)]
)
def test_a_signal_stops_everything_and_keeps_the_checkpoint(tmp_path, workers, number):
    path = tmp_path / "run.sqlite"
    command = [sys.executable, "-c", SCRIPT, path, str(workers)]
    default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=default
    ) as process:
        process.stdout.readline()
        process.send_signal(number)
        # The pipes stay open for as long as any worker lives.
        errors = process.communicate(timeout=60)[1]
    assert ("KeyboardInterrupt" in errors) == (number == signal.SIGINT)
    store = Store(path)
    store.close()
    assert store.has_probes or number == signal.SIGKILL
    spy = Spy(lambda x, y: x**30 / (y**30 + x + 1))
    assert interpolate_rational(spy, R, checkpoint=path) == spy.box(x, y)


def test_progress(capsys):
    interpolate_rational(formula(), R)
    interpolate_rational(formula(), R, progress=False)
    assert not capsys.readouterr().err
    interpolate_rational(formula(), R, progress=True)
    shown = capsys.readouterr().err
    assert (
        "degrees" in shown and "further primes" in shown and "probes/s" in shown and "%|" in shown
    )


def test_plots(tmp_path):
    exact = interpolate_rational(formula(), R, full_output=True)[1]
    labels = [item.string for item in exact.plot() if hasattr(item, "string")]
    assert f"  degrees: {exact.stages['degrees']}" in labels
    noisy = interpolate_rational(
        NoisyBox(x, y + 2, (0, 1e-6), 0.2), CDF["x, y"], error_rate=0.2, full_output=True
    )[1]
    fitted, outliers = noisy.plot()[1]
    assert max(fitted.ydata) < 1e-5 < min(outliers.ydata) and 0 < len(outliers.ydata) <= len(
        noisy.outliers
    )
    noisy.plot().save(str(tmp_path / "report.png"))
    assert (tmp_path / "report.png").stat().st_size > 1000
