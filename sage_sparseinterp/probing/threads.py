"""Helper threads, kept away from Sage's objects and from forks."""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_HELPERS: set[Ticker] = set()


@contextmanager
def collector_off() -> Iterator[bool]:
    """Keep Python's collector from running, and tell whether it was on.

    Any thread may set it off, and a PARI object that is freed outside the main thread corrupts
    PARI's heap.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield was_on
    finally:
        if was_on:
            gc.enable()


def collect_if_due() -> None:
    """Do in this thread what the collector would have done by now."""
    due = [count > limit for count, limit in zip(gc.get_count(), gc.get_threshold())]
    if due[0]:
        # The oldest generation holds all of Sage, and is slow to go through.
        gc.collect(2 if gc.get_count()[2] > 100 else int(due[1]))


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
        self._chore, self._seconds = chore, seconds

    def start(self) -> None:
        self._running = threading.Lock()
        self._running.acquire()
        with collector_off():
            self._thread = threading.Thread(target=self._run, args=[self._running], daemon=True)
            self._thread.start()
        _HELPERS.add(self)

    def stop(self) -> None:
        if self in _HELPERS:
            _HELPERS.remove(self)
            with collector_off():
                self._running.release()
                self._thread.join()

    def _run(self, running: threading.Lock) -> None:
        # Waiting on a bare lock allocates nothing, as a context manager would.
        while not running.acquire(True, self._seconds):
            was_on = gc.isenabled()
            gc.disable()
            try:
                self._chore()
            finally:
                if was_on:
                    gc.enable()
