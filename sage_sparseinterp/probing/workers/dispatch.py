"""Chunks of points spread over processes, and asked again when a process dies."""

import gc
import pickle
from collections import Counter, deque
from collections.abc import Callable, Iterator
from math import ceil
from uuid import uuid4

import cloudpickle

from ...aliases import Executor
from ...errors import RunError
from ...runtime.collector import collect_if_due
from ...runtime.forks import Pool, Ticket
from .executors import Executors
from .tasks import REGISTRY, Arrival, Chunk, Task, WorkRequest, execute

# A chunk should take about this many seconds at most, so that a crash loses little.
CHUNK_SECONDS = 0.5
# A wait without an end would not see Ctrl-C.
_WAIT_SECONDS = 0.2
# A point that has been lost so many times is taken to be the cause.
_LOSSES = 4
# A box that pickles to fewer bytes goes with every request, which is cheaper than asking for it.
_SMALL_TASK = 2**14
_DEADLY = (
    "the box keeps killing the worker that runs it: it may crash or run out of memory. Run it "
    "without workers to see why"
)


class WorkerTraceback(Exception):
    """The traceback of an exception in a worker, attached to that exception as its cause."""


class Workers:
    """A pool of our own, or the user's executor."""

    def __init__(
        self, task: Task, count: int | None, executor: Executor | None, timeout: float | None
    ):
        self._task = task
        self._token = uuid4().hex
        self._timeout = timeout
        self._pickled = b""
        #: How long a point has taken lately.
        self._seconds = CHUNK_SECONDS
        self._handed_out = 0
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
        running: dict[Ticket, range] = {}
        again = 0
        self._handed_out = 0

        def submit(parts: list[range], *, with_task: bool) -> None:
            chunks = [chunk_of(slice(part.start, part.stop)) for part in parts]
            sizes = list(map(len, parts))
            running.update(zip(self._submit(chunks, sizes, with_task=with_task), parts))

        try:
            while waiting or running:
                if self._executors and self._executors.broken and not running:
                    self._executors = None
                parts = self._next_parts(waiting, self.count - len(running), losses)
                submit(parts, with_task=0 < len(self._pickled) < _SMALL_TASK)
                collect_if_due()
                replies = (self._executors or self._pool).collect(_WAIT_SECONDS)
                answered = [(running.pop(pending), reply) for pending, reply in replies.items()]
                for part, (status, result) in answered:
                    if status == "unknown":
                        submit([part], with_task=True)
                    elif status == "failed":
                        error, text = result
                        raise error from WorkerTraceback("\n" + text)
                    elif status == "lost" or (status == "late" and len(part) > 1):
                        # From now on its points go one by one, so that the cause shows.
                        losses.update(dict.fromkeys(part, 1 if status == "lost" else 0))
                        again += len(part)
                        waiting.appendleft(part)
                        if losses[part.start] >= _LOSSES:
                            raise RunError(_DEADLY)
                    else:
                        if status == "late":
                            self.timeouts += 1
                            result = None, 0, self._timeout or 0
                        values, repeated, seconds = result
                        self._seconds = max(seconds / len(part), 1e-9)
                        yield Arrival(slice(part.start, part.stop), values, repeated + again)
                        again = 0
        finally:
            (self._executors or self._pool).cancel(running)

    def _next_parts(self, waiting: deque[range], idle: int, losses: Counter[int]) -> list[range]:
        """Take a part of the waiting points for each idle worker."""
        parts: list[range] = []
        if self._executors and self._executors.broken:
            return parts
        while waiting and len(parts) < idle:
            points = waiting.popleft()
            size = 1 if points.start in losses else self._share(points)
            parts.append(points[:size])
            if size < len(points):
                waiting.appendleft(points[size:])
            self._handed_out += 1
        return parts

    def _share(self, rest: range) -> int:
        """Return the size of the next chunk, such that all workers finish together."""
        if self._timeout and self._task.takes_single_points:
            return 1
        largest = max(int(CHUNK_SECONDS / self._seconds), 1)
        chunks = ceil(len(rest) / largest)
        idle_at_the_end = -(self._handed_out + chunks) % self.count
        return ceil(len(rest) / (chunks + idle_at_the_end))

    def _submit(self, chunks: list[Chunk], sizes: list[int], *, with_task: bool) -> list[Ticket]:
        limits = [self._timeout and self._timeout * size for size in sizes]
        if not self._executors:
            # Our own workers know the task, and our pool keeps the time.
            requests = [self._request(chunk, None, None) for chunk in chunks]
            return list(map(self._pool.submit, requests, limits))
        task = self._pickled if with_task else None
        requests = [self._request(chunk, task, limit) for chunk, limit in zip(chunks, limits)]
        return self._executors.submit(requests) if requests else []

    def _request(self, chunk: Chunk, task: bytes | None, seconds: float | None) -> bytes:
        return pickle.dumps(WorkRequest(self._token, task, pickle.dumps(chunk), seconds))
