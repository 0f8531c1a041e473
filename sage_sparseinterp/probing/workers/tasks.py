"""Calling a box on a chunk of points, here or in another process."""

from __future__ import annotations

import os
import pickle
import select
import signal
import struct
import sys
import traceback
from collections.abc import Callable
from functools import cache
from time import perf_counter
from typing import NamedTuple

import cloudpickle

from ...algebra.modular.extensions import extension_of
from ...aliases import Array, Box, Point, Ring, Value
from ...boxes.commands import CommandBox
from ...boxes.compiled import CompiledBox
from ...boxes.shapes import snapshot
from ...errors import InterpolationError
from ...kernels.machine import THREADS, using
from ...kernels.word import WordField
from ...runtime.forks import Pool, Reply, Ticket

# A process that serves a cluster's worker leaves after so many seconds without a task.
_IDLE_SECONDS = 60

#: The tasks that this process can run, by a token. A forked worker inherits them.
REGISTRY: dict[str, Task] = {}


#: A list of points; for a compiled box, a prime and an array.
Chunk = list[Point] | tuple[int, Array]


class WorkRequest(NamedTuple):
    token: str
    #: The pickled task, unless the worker should know it; and the pickled chunk.
    task: bytes | None
    chunk: bytes
    #: After so many seconds the worker gives up.
    seconds: float | None


class Arrival(NamedTuple):
    """The values for a part of the points; None if its one point took too long."""

    part: slice
    values: Value
    #: How many points had to be asked again.
    again: int


class Task:
    """A box with its way of being called."""

    def __init__(self, box: Box, field: Ring, threads: int | None, *, batch: bool) -> None:
        self.box = box
        self._batch = batch
        self._field = field
        self.threads = threads
        self.takes_single_points = not batch and not isinstance(box, CompiledBox)

    def prepare(self) -> None:
        """Make the constants of a small field coerce into its extension in this process too."""
        if self._field.characteristic() and self._field.is_finite() and self._field.degree() > 1:
            extension_of(self._field)
            extension_of(self._field, for_check=True)

    def __call__(self, chunk: Chunk) -> tuple[Value, int]:
        """Return the values, and how many points had to be asked again."""
        if isinstance(chunk, tuple):
            assert isinstance(self.box, CompiledBox)
            return self.box.evaluate(WordField(chunk[0]), chunk[1]), 0
        if isinstance(self.box, CommandBox):
            return self.box.ask(chunk)
        if self._batch:
            return self._call_batch(chunk)
        # A box may fill one list again and again.
        values = [snapshot(self.call_once(point)) for point in chunk[:-1]]
        values.append(self.call_once(chunk[-1]))
        return values, 0

    def call_once(self, point: Point) -> Value:
        try:
            return self.box(*point)
        except ZeroDivisionError:
            return None

    def _call_batch(self, points: list[Point]) -> tuple[list[Value], int]:
        try:
            values = list(map(snapshot, self.box(list(points))))
        except ZeroDivisionError:
            # The error does not say which point is the pole.
            half = len(points) // 2
            if not half:
                return [None], 0
            first, again = self._call_batch(points[:half])
            second, more = self._call_batch(points[half:])
            return first + second, len(points) + again + more
        if len(values) != len(points):
            raise InterpolationError(
                f"with batch=True the box must give one value for each point, but it gave "
                f"{len(values)} for {len(points)}"
            )
        return values, 0


def execute(request: bytes) -> bytes:
    """Answer a request in a worker: with "unknown" if the task must be sent along."""
    token, pickled_task, pickled_chunk, seconds = pickle.loads(request)
    if seconds:
        return _watched(WorkRequest(token, pickled_task, pickled_chunk, None), seconds)
    try:
        if token not in REGISTRY:
            if pickled_task is None:
                return pickle.dumps(Reply("unknown"))
            REGISTRY.clear()
            REGISTRY[token] = pickle.loads(pickled_task)
        REGISTRY[token].prepare()
        started = perf_counter()
        with using(THREADS, REGISTRY[token].threads or 1):  # the workers fill the cores
            values, again = REGISTRY[token](pickle.loads(pickled_chunk))
        return cloudpickle.dumps(Reply("done", (values, again, perf_counter() - started)))
    except Exception as error:
        text = traceback.format_exc()
        try:
            reply = cloudpickle.dumps(Reply("failed", (error, text)))
            pickle.loads(reply)  # some exceptions can be written but not read
        except Exception:
            plain = RuntimeError(f"{type(error).__name__}: {error}")
            reply = pickle.dumps(Reply("failed", (plain, text)))
        return reply


@cache
def _own_child(pid: int) -> Pool:
    return Pool(execute, 0)


def _watched(request: WorkRequest, seconds: float) -> bytes:
    """Return the answer of a child, since only a process can be stopped whatever it does."""
    pool = _own_child(os.getpid())
    replies = dict[Ticket, Reply]()
    pending = pool.submit(pickle.dumps(request), seconds)
    while not replies:
        replies = pool.collect(seconds)
    return cloudpickle.dumps(replies[pending])


def serve() -> None:
    """Answer requests from standard input, each after its length, as ``relay`` sends them."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    requests = sys.stdin.buffer
    replies = os.fdopen(int(sys.argv[1]), "wb")
    while select.select([requests], [], [], _IDLE_SECONDS)[0]:
        header = requests.read(8)
        if not header:
            break
        (length,) = struct.unpack("<Q", header)
        reply = execute(requests.read(length))
        replies.write(struct.pack("<Q", len(reply)) + reply)
        replies.flush()


def make_relay() -> Callable[[bytes], bytes | None]:
    """Return the function that a cluster's threads run, which hands a request to a child process.

    Sage crashes outside the main thread, even on import. So this is a closure, which is shipped by
    value, and it uses nothing of this package.
    """

    def relay(request: bytes) -> bytes | None:
        import os
        import struct
        import subprocess
        import sys
        import threading

        # Each thread keeps its child, and the pipe of its replies, as an attribute.
        own = vars(threading.current_thread())
        child, replies = own.get("sparseinterp", (None, None))
        if child is None or child.poll() is not None:
            reader, writer = os.pipe()
            code = "from sage_sparseinterp.probing.workers.tasks import serve; serve()"
            environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
            child = subprocess.Popen(
                [sys.executable, "-c", code, str(writer)],
                stdin=subprocess.PIPE,
                pass_fds=[writer],
                env=environment,
            )
            os.close(writer)
            replies = os.fdopen(reader, "rb")
            own["sparseinterp"] = child, replies
        try:
            assert child.stdin is not None
            child.stdin.write(struct.pack("<Q", len(request)) + request)
            child.stdin.flush()
            (length,) = struct.unpack("<Q", replies.read(8))
            reply = replies.read(length)
            if len(reply) == length:
                return reply
        except (OSError, struct.error):
            pass
        child.kill()
        child.wait()
        return None

    return relay
