"""Our own workers: forked, so that they know the box without pickling, and with no thread."""

import ctypes
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from multiprocessing.connection import Connection, Pipe, wait
from time import monotonic
from typing import Any, NamedTuple, TypeAlias

from ..aliases import Value
from .collector import forget_holds
from .helpers import helpers_stopped
from .processes import end_tree

#: What stands for a request that is under way: one of our workers, or an executor's future.
Ticket: TypeAlias = Any
# Options of prctl.
_DIE_WITH_PARENT = 1
_ADOPT_ORPHANS = 36


class Reply(NamedTuple):
    """What became of a request: it is done, failed, unknown, late or lost."""

    status: str
    result: Value = None


@dataclass(eq=False)
class _Worker:
    pid: int
    connection: Connection
    deadline: float = inf


class Pool:
    """Each worker answers one request at a time. One that dies or is late is replaced."""

    def __init__(self, answer: Callable[[bytes], bytes], count: int) -> None:
        self._answer = answer
        self._idle: list[_Worker] = []
        self._busy: list[_Worker] = []
        for _ in range(count):
            self._idle.append(self._fork())

    def submit(self, request: bytes, seconds: float | None) -> Ticket:
        """Hand a request to a worker, which is ended if it takes more than so many seconds."""
        worker = self._idle.pop() if self._idle else self._fork()
        self._busy.append(worker)
        with suppress(OSError):  # a death shows in the reply
            worker.connection.send_bytes(request)
        worker.deadline = monotonic() + (seconds or inf)
        return worker

    def collect(self, seconds: float) -> dict[Ticket, Reply]:
        """Wait at most so long for replies."""
        left = min(worker.deadline for worker in self._busy) - monotonic()
        patience = max(min(seconds, left), 0)
        ready = wait([worker.connection for worker in self._busy], patience)
        replies = {}
        for worker in list(self._busy):
            if worker.connection in ready:
                try:
                    replies[worker] = pickle.loads(worker.connection.recv_bytes())
                except (EOFError, OSError):
                    replies[worker] = Reply("lost")
            elif monotonic() > worker.deadline:
                replies[worker] = Reply("late")
        for worker, reply in replies.items():
            if reply.status in ("lost", "late"):
                self.cancel([worker])
            else:
                self._busy.remove(worker)
                self._idle.append(worker)
        return replies

    def cancel(self, workers: Iterable[Ticket]) -> None:
        """End these busy workers, with the programs that they have started."""
        ended = [worker for worker in workers if worker in self._busy]
        if ended:
            end_tree(*(worker.pid for worker in ended))
        for worker in ended:
            self._busy.remove(worker)
            worker.connection.close()
            with suppress(ChildProcessError):
                os.waitpid(worker.pid, 0)

    def close(self) -> None:
        self._busy = self._busy + self._idle
        self._idle = []
        self.cancel(self._busy)

    def _fork(self) -> _Worker:
        near, far = Pipe()
        _flush()
        with helpers_stopped():
            pid = os.fork()
            if not pid:
                try:
                    for connection in (near, *(w.connection for w in self._idle + self._busy)):
                        connection.close()
                    self._serve(far)
                finally:
                    os._exit(0)
        far.close()
        return _Worker(pid, near)

    def _serve(self, connection: Connection) -> None:
        """Answer requests for ever. This is all that a forked child does."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        forget_holds()
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_DIE_WITH_PARENT, signal.SIGKILL, 0, 0, 0)
            ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
        interfaces = sys.modules.get("sage.interfaces.quit")
        if interfaces:
            interfaces.invalidate_all()  # the parent's Singular or GAP is not ours to talk to
        while True:
            reply = self._answer(connection.recv_bytes())
            _flush()
            connection.send_bytes(reply)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
