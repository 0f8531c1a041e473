"""Chunks of points spread over processes, and asked again when a process dies."""

import ctypes
import os
import pickle
import signal
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from math import ceil
from multiprocessing.context import ForkContext, ForkProcess
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

import cloudpickle

from ...aliases import Executor, Pending, Unchecked, Value
from ...errors import RunError
from ..threads import collect_in_main_thread
from .cluster import Cluster
from .tasks import REGISTRY, Chunk, Task, execute, make_relay

# A chunk should take about this many seconds at most, so that a crash loses little.
CHUNK_SECONDS = 0.5
# A point that has been lost so many times is taken to be the cause.
_LOSSES = 4
_DEADLY = (
    "the box keeps killing the worker that runs it: it may crash or run out of memory. Run it "
    "without workers to see why"
)


class WorkerTraceback(Exception):
    """The traceback of an exception in a worker, attached to that exception as its cause."""


class _OwnPool(ForkContext):
    """Forked workers, which know the box without pickling, and die with this process."""

    def __init__(self, count: int) -> None:
        self._processes: list[ForkProcess] = []
        self.executor = ProcessPoolExecutor(count, self, _start_worker)

    def Process(self, *arguments: Any, **keywords: Unchecked) -> ForkProcess:  # type: ignore[override]
        self._processes.append(ForkProcess(*arguments, **keywords))
        return self._processes[-1]

    def close(self) -> None:
        for process in self._processes:
            if process.pid is not None:
                process.kill()
        self.executor.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG


class Workers:
    """A pool of our own, or the user's executor."""

    def __init__(self, task: Task, count: int | None, executor: Executor) -> None:
        self._task, self._token, self._pickled = task, uuid4().hex, b""
        collect_in_main_thread()
        self._executor = executor
        self._own: _OwnPool | None = None
        self._cluster = Cluster(executor) if hasattr(executor, "nthreads") else None
        self.count = count or self._size()
        self._seconds = CHUNK_SECONDS
        REGISTRY[self._token] = task
        if executor is None:
            self._start_own()
            return
        try:
            self._pickled = cloudpickle.dumps(task)
        except Exception as error:
            del REGISTRY[self._token]
            raise TypeError(
                f"the box cannot be sent to the executor ({error}): use workers="
            ) from None
        # An executor of any other kind may run its tasks in threads.
        is_known = self._cluster or isinstance(executor, ProcessPoolExecutor)
        self._relay = None if is_known else make_relay()

    def _size(self) -> int:
        if self._cluster:
            return self._cluster.size()
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def _start_own(self) -> None:
        self._own, self._relay = _OwnPool(self.count), None
        self._executor = self._own.executor

    def close(self) -> None:
        REGISTRY.pop(self._token, None)
        if self._own is not None:
            self._own.close()

    def map(
        self, chunk_of: Callable[[slice], Chunk], total: int
    ) -> Iterator[tuple[slice, Value, int]]:
        """Yield each part of the points as it arrives, its values, and the number asked again."""
        waiting, losses = deque([range(total)]), Counter[int]()
        running: dict[Pending, range] = {}
        arrivals: SimpleQueue[Pending] = SimpleQueue()
        again = handed_out = 0

        def submit(parts: list[range], with_task: bool) -> None:
            task = self._pickled if with_task else None
            chunks = (pickle.dumps(chunk_of(slice(part.start, part.stop))) for part in parts)
            requests = [pickle.dumps((self._token, task, chunk)) for chunk in chunks]
            for future, part in zip(self._submit_all(requests), parts):
                running[future] = part
                future.add_done_callback(arrivals.put)

        try:
            while waiting or running:
                parts: list[range] = []
                while waiting and len(running) + len(parts) < self.count:
                    part = waiting.popleft()
                    parts.append(part[: 1 if losses[part.start] else self._share(part, handed_out)])
                    waiting.extendleft(filter(None, [part[len(parts[-1]) :]]))
                    handed_out += 1
                submit(parts, 0 < len(self._pickled) < 2**14)
                for future, (status, result) in self._collect(arrivals):
                    part = running.pop(future)
                    if status == "unknown":
                        submit([part], True)
                    elif status == "lost":
                        losses.update(part)
                        again += len(part)
                        waiting.appendleft(part)
                        if losses[part.start] >= _LOSSES:
                            raise RunError(_DEADLY)
                    elif status == "failed":
                        raise result[0] from WorkerTraceback("\n" + result[1])
                    else:
                        values, repeated, seconds = result
                        self._seconds = max(seconds / len(part), 1e-9)
                        yield slice(part.start, part.stop), values, repeated + again
                        again = 0
        finally:
            for future in running:
                future.cancel()

    def _share(self, rest: range, handed_out: int) -> int:
        """Return the size of the next chunk, such that all workers finish together."""
        chunks = ceil(len(rest) / max(int(CHUNK_SECONDS / self._seconds), 1))
        return ceil(len(rest) / (chunks + -(handed_out + chunks) % self.count))

    def _submit_all(self, requests: list[bytes]) -> list[Pending]:
        if self._cluster and requests:
            return self._cluster.submit(requests, short=self._seconds < CHUNK_SECONDS)
        return list(map(self._submit, requests))

    def _submit(self, request: bytes) -> Pending:
        if self._relay is not None:
            return self._executor.submit(self._relay, request)
        try:
            return self._executor.submit(execute, request)
        except BrokenExecutor:
            # One death breaks a whole pool. The user's cannot be mended, so ours takes over.
            if self._own is not None:
                self._own.close()
            self._start_own()
            return self._submit(request)

    def _collect(self, arrivals: SimpleQueue[Pending]) -> list[tuple[Pending, tuple[str, Value]]]:
        """Return the futures that are done by now, each with its status and result."""
        try:
            done = [arrivals.get(timeout=0.2)]
        except Empty:  # a wait without an end would not see Ctrl-C
            return []
        done += [arrivals.get() for _ in range(arrivals.qsize())]
        replies = (self._cluster and self._cluster.gather(done)) or map(_reply, done)
        return list(zip(done, map(_opened, replies)))


def _reply(future: Pending) -> bytes | None:
    try:
        return future.result()
    except Exception as error:
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        return None


def _opened(reply: bytes | None) -> tuple[str, Value]:
    return ("lost", None) if reply is None else pickle.loads(reply)
