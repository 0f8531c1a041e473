"""Requests sent to a dask cluster, with as few messages as can be: each takes milliseconds."""

from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from time import monotonic
from typing import Any
from uuid import uuid4

from ...aliases import Executor, Pending
from .tasks import make_relay

# The scheduler gets a task at least this often, so that it does not take the cluster for idle.
_HEARTBEAT_SECONDS = 20
# Each worker gets all the requests of a broadcast, so together they must be small.
_BROADCAST_BYTES = 2**16


class Cluster:
    """Long requests are tasks. Short ones would wait longer for the scheduler than for the box,
    so they go straight to the workers' threads."""

    def __init__(self, client: Executor) -> None:
        self._client, self._relay = client, make_relay()
        #: The address of each free thread; None after any task, since workers come and go.
        self._idle: list[str] | None = None
        self._next_task = 0.0
        relay = self._relay

        async def in_threads(requests: dict[str, list[bytes]], dask_worker: Any) -> list[Any]:
            import asyncio

            futures = [dask_worker.executor.submit(relay, r) for r in requests[dask_worker.address]]
            return await asyncio.gather(*map(asyncio.wrap_future, futures))

        self._in_threads = in_threads

    def size(self) -> int:
        return len(self._threads()) or 8  # an adaptive cluster starts empty

    def _threads(self) -> list[str]:
        threads = self._client.nthreads()
        return [address for address, number in threads.items() for _ in range(number)]

    def submit(self, requests: list[bytes], short: bool) -> list[Pending]:
        if short and monotonic() < self._next_task:
            idle = self._idle = self._threads() if self._idle is None else self._idle
            if len(requests) <= len(idle):
                size = max(_BROADCAST_BYTES // max(map(len, requests)), 1)
                groups = (requests[k : k + size] for k in range(0, len(requests), size))
                return [future for group in groups for future in self._broadcast(group, idle)]
        self._idle, self._next_task = None, monotonic() + _HEARTBEAT_SECONDS
        keys = [f"sparseinterp-{uuid4().hex}" for _ in requests]
        return self._client.map(self._relay, requests, key=keys, pure=False)

    def _broadcast(self, requests: list[bytes], idle: list[str]) -> list[Future[bytes | None]]:
        addresses = [idle.pop(0) for _ in requests]
        futures, shares = [Future[bytes | None]() for _ in requests], dict[str, list[bytes]]()
        for address, request, future in zip(addresses, requests, futures):
            shares.setdefault(address, []).append(request)
            future.set_running_or_notify_cancel()

        def wait() -> None:
            replies: list[bytes | None]
            try:
                answers = self._client.run(self._in_threads, shares, workers=list(shares))
                replies = [answers[address].pop(0) for address in addresses]
                idle.extend(addresses)
            except Exception:  # a worker is gone, and only the scheduler knows its successor
                replies, self._next_task = [None] * len(requests), 0.0
            for future, reply in zip(futures, replies):
                future.set_result(reply)

        Thread(target=wait, daemon=True).start()
        return futures

    def gather(self, done: list[Pending]) -> list[bytes | None] | None:
        """Return the replies of finished tasks at once; None if each must be asked for its own."""
        if not any(isinstance(future, Future) for future in done):
            with suppress(Exception):
                return self._client.gather(done)
        return None
