"""Python's garbage collector, held off while our own code runs.

There are two reasons. Any thread may set off a collection, and a PARI object that is freed outside
the main thread corrupts PARI's heap. And a collection may walk all of Sage's objects, which takes
longer than many a whole run. So the collector is off while any thread holds it. A run gives up its
hold around each call of a user's box, which finds the collector as the user left it.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# So many collections of the middle generation come before a full one of ours. Python's own number
# is 10, but it also waits for a quarter more objects, which no program can ask it.
_BETWEEN_FULL = 100


class _Holds:
    def __init__(self) -> None:
        self.count = 0
        self.was_on = True
        self.lock = threading.RLock()


_holds = _Holds()


def hold() -> None:
    """Switch the collector off until ``release``. This allocates nothing that could set it off."""
    _holds.lock.acquire()
    try:
        if not _holds.count:
            _holds.was_on = gc.isenabled()
            gc.disable()
        _holds.count += 1
    finally:
        _holds.lock.release()


def release() -> None:
    """Give up one hold. The last one restores the collector as the user had it."""
    _holds.lock.acquire()
    try:
        _holds.count -= 1
        if not _holds.count and _holds.was_on:
            gc.enable()
    finally:
        _holds.lock.release()


@contextmanager
def uncollected() -> Iterator[None]:
    """Hold the collector. Code that runs long in here calls ``collect_if_due`` now and then."""
    hold()
    try:
        yield
        # Else our own young objects would set off the next collection, which may be a full one.
        if _holds.count == 1 and threading.current_thread() is threading.main_thread():
            collect_if_due()
    finally:
        release()


class released:
    """Give up one hold for a while. This runs once a probe, so it is no generator."""

    __enter__ = staticmethod(release)

    def __exit__(self, *_: object) -> None:
        hold()


def collect_if_due() -> None:
    """Do in this thread what the collector would have done by now, if the user has it on."""
    young, middle, old = gc.get_count()
    young_limit, middle_limit, _ = gc.get_threshold()
    if not (0 < young_limit < young and _holds.was_on):
        return
    if old > _BETWEEN_FULL:
        gc.collect(2)
    elif middle > middle_limit:
        gc.collect(1)
    else:
        gc.collect(0)


def forget_holds() -> None:
    """Drop all holds in a forked child, which never returns to the code that took them."""
    gc.freeze()  # a collection would copy every page of the parent
    gc.enable()
    _holds.count = 0
    _holds.was_on = True
    _holds.lock = threading.RLock()
