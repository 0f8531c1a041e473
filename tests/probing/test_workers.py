import gc
import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from random import SystemRandom

import pytest
from distributed import Client, LocalCluster
from sage.rings.complex_double import CDF

from sage_sparseinterp import InterpolationError, interpolate_rational, inverse
from sage_sparseinterp.probing.checkpoints.store import Store
from sage_sparseinterp.probing.workers.executors import Executors
from sage_sparseinterp.runtime.helpers import Ticker, helpers_stopped

from ..support.formulas import Spy, ring_over
from ..support.noise import NoisyBox
from ..support.sage_names import GF, QQ, matrix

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
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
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


@cache
def stages_with_own_workers():
    return interpolate_rational(formula(), R, seed=3, full_output=True, workers=2)[1].stages


def test_results_and_probes_do_not_depend_on_timing(parallel):
    box, expected = formula(), stages_with_own_workers()
    jittery = lambda *point: time.sleep(SystemRandom().random() / 500) or box(*point)
    result, report = interpolate_rational(jittery, R, seed=3, full_output=True, **parallel)
    assert result == box(x, y) and report.stages == expected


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


def test_no_process_is_left_behind(tmp_path):
    def box(x, y):
        with open(tmp_path / "pids", "a") as file:
            print(os.getpid(), file=file)
        return x / y

    assert interpolate_rational(box, R, workers=3) == x / y and not running(tmp_path / "pids")


def test_the_session_is_left_as_it_was(parallel, tmp_path):
    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return gc.isenabled(), gc.get_threshold(), list(gc.callbacks), handlers

    before = state()
    interpolate_rational(formula(), R, checkpoint=tmp_path / "run", progress=True, **parallel)
    assert state() == before


def test_a_helper_thread_frees_no_garbage_and_is_stopped_for_a_fork(any_thread_collects):
    freed_in, ticks = [], threading.Semaphore(0)

    def chore():
        cycle = lambda: None
        cycle.itself = cycle
        weakref.finalize(cycle, lambda: freed_in.append(threading.current_thread()))
        del cycle
        ticks.release(len([[] for _ in range(10**5)]) // 10**5)

    threads = threading.active_count()
    (ticker := Ticker(chore, 0.01)).start()
    ticks.acquire()
    with helpers_stopped():
        assert threading.active_count() == threads
    ticks.acquire()
    ticker.stop()
    gc.collect()
    assert set(freed_in) == {threading.main_thread()}


def test_the_threads_of_an_executor_cannot_set_off_the_collector(monkeypatch):
    collector_was_on, collect = [], Executors.collect

    def watched(self, seconds):
        collector_was_on.append(gc.isenabled())
        return collect(self, seconds)

    monkeypatch.setattr(Executors, "collect", watched)
    with ProcessPoolExecutor(2) as pool:
        assert interpolate_rational(lambda x, y: x / y, R, executor=pool) == x / y
    assert set(collector_was_on) == {False}


def test_a_box_may_reuse_its_containers(parallel):
    inner, outer = [0], {}

    def box(x, y):
        inner[0] = (x + y + 1) ** 6 + x
        outer.update(f=inner, g=x / y)
        return outer

    expected = {"f": [(x + y + 1) ** 6 + x], "g": x / y}
    assert interpolate_rational(box, R, **parallel) == expected
    batch = lambda points: (box(*point) for point in points)
    assert interpolate_rational(batch, R, batch=True) == expected


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):  # it may end while it is read
        return False


def running(path):
    return list(filter(is_alive, path.read_text().split()))


def ends_soon(path):
    return any(not running(path) or time.sleep(0.1) for _ in range(100))


@pytest.mark.parametrize("batch", [False, True])
def test_a_probe_that_hangs_is_a_pole_and_its_programs_end(parallel, tmp_path, batch):
    pids, box = tmp_path / "pids", formula()
    spy = Spy(box)
    interpolate_rational(spy, R, seed=1)
    fatal = str(spy.points[4])

    def hanging(*point):
        if str(point) == fatal:
            subprocess.run(["sh", "-c", f"sleep 600 & echo $! >> {pids}; wait"])
        return box(*point)

    given = (lambda points: [hanging(*point) for point in points]) if batch else hanging
    assert interpolate_rational(given, R, seed=1, timeout=0.5, batch=batch, **parallel) == box(x, y)
    assert ends_soon(pids)


def test_a_timeout_that_no_probe_meets():
    with pytest.raises(InterpolationError, match="timeout=0.01"):
        interpolate_rational(lambda x, y: time.sleep(600), R, timeout=0.01)


def test_executors_that_cannot_serve():
    with ThreadPoolExecutor() as pool, pytest.raises(ValueError, match="outside the main thread"):
        interpolate_rational(formula(), R, executor=pool)
    with pytest.raises(TypeError, match="process pool"):
        interpolate_rational(formula(), R, executor=4)


SCRIPT = """
import os, subprocess, sys
from sage_sparseinterp import interpolate_rational
from sage.rings.rational_field import QQ
calls = []
def box(x, y):
    calls.append(x)
    if len(calls) > 8:
        subprocess.run(["sh", "-c", "echo $$; exec sleep " + sys.argv[3]])
    return x**30 / (y**30 + x + 1)
interpolate_rational(box, QQ["x, y"], checkpoint=sys.argv[1], workers=int(sys.argv[2]))
"""


@pytest.mark.parametrize(
    ("workers", "number"), [(1, signal.SIGINT), (2, signal.SIGINT), (2, signal.SIGKILL)]
)
def test_a_signal_stops_everything_and_keeps_the_checkpoint(tmp_path, workers, number):
    path = tmp_path / "run.sqlite"
    command = [
        sys.executable,
        "-c",
        SCRIPT,
        path,
        str(workers),
        "600" if number == signal.SIGINT else "1",
    ]
    default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=default
    ) as process:
        process.stdout.readline()
        time.sleep(0.5)  # until subprocess.run has the program in hand, and so ends it
        process.send_signal(number)
        # The pipes stay open for as long as any worker, or a program of the box, lives.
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
