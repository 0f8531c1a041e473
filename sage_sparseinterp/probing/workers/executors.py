"""Requests sent to the user's executor, behind the same few methods as our own pool."""

import os
import pickle
from collections.abc import Iterable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import nullcontext, suppress
from queue import Empty, SimpleQueue
from uuid import uuid4

from ...aliases import Executor, Pending, Unchecked
from ...runtime.forks import Reply
from ...runtime.helpers import helpers_stopped
from .tasks import execute, make_relay

# An adaptive cluster starts empty, and grows if it is given more tasks than it has workers.
_ADAPTIVE_SIZE = 8


class Executors:
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._arrivals = SimpleQueue[Pending]()
        #: The executor again, if it is a dask client, which has calls for many tasks at once.
        self._client: Unchecked = executor if hasattr(executor, "nthreads") else None
        # An executor of any other kind may run its tasks in threads.
        self._run = execute if isinstance(executor, ProcessPoolExecutor) else make_relay()
        self._cancelled: set[Pending] = set()
        #: One death breaks a whole process pool, and it cannot be mended.
        self.broken = False
        self._started = False

    def size(self) -> int:
        if self._client:
            return sum(self._client.nthreads().values()) or _ADAPTIVE_SIZE
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def submit(self, requests: list[bytes]) -> list[Pending]:
        if self._client:  # in one message, since each takes milliseconds
            keys = [f"sparseinterp-{uuid4().hex}" for _ in requests]
            futures = self._client.map(self._run, requests, key=keys, pure=False)
        else:
            # A process pool forks at its first task.
            with nullcontext() if self._started else helpers_stopped():
                futures = list(map(self._submit, requests))
                self._started = True
        for future in futures:
            future.add_done_callback(self._arrivals.put)
        return futures

    def _submit(self, request: bytes) -> Pending:
        try:
            return self._executor.submit(self._run, request)
        except BrokenExecutor as error:
            future = Future[bytes]()
            future.set_exception(error)
            return future

    def collect(self, seconds: float) -> dict[Pending, Reply]:
        try:
            done = [self._arrivals.get(timeout=seconds)]
        except Empty:
            return {}
        done += [self._arrivals.get() for _ in range(self._arrivals.qsize())]
        done = [future for future in done if future not in self._cancelled]
        replies: Iterable[bytes | None] = map(self._reply, done)
        if self._client:
            with suppress(Exception):  # then each future tells its own fate
                replies = self._client.gather(done)
        return {
            future: Reply("lost") if reply is None else pickle.loads(reply)
            for future, reply in zip(done, replies)
        }

    def _reply(self, future: Pending) -> bytes | None:
        """Return the bytes of a finished future, or None if its worker has died."""
        try:
            return future.result()
        except BrokenExecutor:
            self.broken = True
            if isinstance(self._executor, ProcessPoolExecutor):
                self._executor.shutdown()  # its threads must end before our own workers are forked
        except Exception as error:
            if type(error).__name__ != "KilledWorker":
                raise
        return None

    def cancel(self, futures: Iterable[Pending]) -> None:
        for future in futures:
            self._cancelled.add(future)
            future.cancel()
