"""Chunks of points spread over processes, and asked again when a process dies."""

import gc
import pickle
from collections import Counter, deque
from collections.abc import Callable, Iterator
from math import ceil
from uuid import uuid4

import cloudpickle

from ...aliases import Executor, Pending
from ...errors import RunError
from ...runtime.collector import collect_if_due
from ...runtime.forks import Pool
from .executors import Executors
from .tasks import REGISTRY, Arrival, Chunk, Request, Task, execute

# A chunk should take about this many seconds at most, so that a crash loses little.
CHUNK_SECONDS = 0.5
# A wait without an end would not see Ctrl-C.
_WAIT_SECONDS = 0.2
# A point that has been lost so many times is taken to be the cause.
_LOSSES = 4
_DEADLY = (
    "the box keeps killing the worker that runs it: it may crash or run out of memory. Run it "
    "without workers to see why"
)


class WorkerTraceback(Exception):
    """The traceback of an exception in a worker, attached to that exception as its cause."""


class Workers:
    """A pool of our own, or the user's executor."""

    def __init__(self, task: Task, count: int | None, executor: Executor, timeout: float | None):
        self._task = task
        self._token = uuid4().hex
        self._timeout = timeout
        self._pickled = b""
        self._seconds = CHUNK_SECONDS
        self._executors = None if executor is None else Executors(executor)
        #: How many probes have been ended for taking too long.
        self.timeouts = 0
        if self._executors:
            try:
                self._pickled = cloudpickle.dumps(task)
            except Exception as error:
                raise TypeError(
                    f"the box cannot be sent to the executor ({error}): use workers="
                ) from None
        self.count = count or (self._executors.size() if self._executors else 1)
        REGISTRY[self._token] = task
        self._pool = Pool(execute, 0 if self._executors else self.count)
        self._had_executor = bool(self._executors)

    def close(self) -> None:
        REGISTRY.pop(self._token, None)
        self._pool.close()
        if self._had_executor:  # its threads live on, and must find no PARI objects to free
            gc.collect()

    def map(self, chunk_of: Callable[[slice], Chunk], total: int) -> Iterator[Arrival]:
        """Yield each part of the points as it arrives."""
        waiting = deque([range(total)])
        losses = Counter[int]()
        running: dict[Pending, range] = {}
        again = handed_out = 0

        def submit(parts: list[range], with_task: bool) -> None:
            chunks = [chunk_of(slice(part.start, part.stop)) for part in parts]
            running.update(zip(self._submit(chunks, list(map(len, parts)), with_task), parts))

        try:
            while waiting or running:
                if self._executors and self._executors.broken and not running:
                    self._executors = None
                parts: list[range] = []
                while waiting and len(running) + len(parts) < self.count:
                    if self._executors and self._executors.broken:
                        break
                    part = waiting.popleft()
                    size = 1 if part.start in losses else self._share(part, handed_out)
                    parts.append(part[:size])
                    waiting.extendleft(filter(None, [part[len(parts[-1]) :]]))
                    handed_out += 1
                submit(parts, 0 < len(self._pickled) < 2**14)
                collect_if_due()
                replies = (self._executors or self._pool).collect(_WAIT_SECONDS)
                for (status, result), part in [(r, running.pop(p)) for p, r in replies.items()]:
                    if status == "unknown":
                        submit([part], True)
                    elif status == "failed":
                        raise result[0] from WorkerTraceback("\n" + result[1])
                    elif status == "lost" or (status == "late" and len(part) > 1):
                        losses.update(dict.fromkeys(part, int(status == "lost")))
                        again += len(part)
                        waiting.appendleft(part)
                        if losses[part.start] >= _LOSSES:
                            raise RunError(_DEADLY)
                    else:
                        span = slice(part.start, part.stop)
                        self.timeouts += status == "late"
                        values, repeated, seconds = result or (None, 0, self._timeout or 0)
                        self._seconds = max(seconds / len(part), 1e-9)
                        yield Arrival(span, values, repeated + again)
                        again = 0
        finally:
            (self._executors or self._pool).cancel(running)

    def _share(self, rest: range, handed_out: int) -> int:
        """Return the size of the next chunk, such that all workers finish together."""
        if self._timeout and self._task.takes_single_points:
            return 1
        chunks = ceil(len(rest) / max(int(CHUNK_SECONDS / self._seconds), 1))
        return ceil(len(rest) / (chunks + -(handed_out + chunks) % self.count))

    def _submit(self, chunks: list[Chunk], sizes: list[int], with_task: bool) -> list[Pending]:
        limits = [self._timeout and self._timeout * size for size in sizes]
        task = self._pickled if with_task and self._executors else None
        request = lambda chunk, limit: Request(self._token, task, pickle.dumps(chunk), limit)
        own_limits = limits if self._executors else [None] * len(limits)
        requests = list(map(pickle.dumps, map(request, chunks, own_limits)))
        if self._executors and requests:
            return self._executors.submit(requests)
        return list(map(self._pool.submit, requests, limits))
