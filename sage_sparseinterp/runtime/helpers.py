"""Helper threads, kept away from the collector (see ``collector.py``) and from forks."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .collector import hold, release, uncollected

_HELPERS: set[Ticker] = set()


@contextmanager
def helpers_stopped() -> Iterator[None]:
    """Let a fork happen with none of our threads alive, so that it inherits no held lock."""
    stopped = list(_HELPERS)
    for helper in stopped:
        helper.stop()
    try:
        yield
    finally:
        for helper in stopped:
            helper.start()


class Ticker:
    """A thread that does a chore at intervals, and never sets off the collector."""

    def __init__(self, chore: Callable[[], None], seconds: float) -> None:
        self._chore = chore
        self._seconds = seconds

    def start(self) -> None:
        self._running = threading.Lock()
        self._running.acquire()
        with uncollected():
            self._thread = threading.Thread(target=self._run, args=[self._running], daemon=True)
            self._thread.start()
        _HELPERS.add(self)

    def stop(self) -> None:
        if self in _HELPERS:
            _HELPERS.remove(self)
            with uncollected():
                self._running.release()
                self._thread.join()

    def _run(self, running: threading.Lock) -> None:
        # Waiting on a bare lock allocates nothing, as a context manager or a keyword would.
        while not running.acquire(True, self._seconds):  # noqa: FBT003
            hold()
            try:
                self._chore()
            finally:
                release()
