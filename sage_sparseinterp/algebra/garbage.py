"""Python's collector walks all of Sage's objects, which takes longer than many a whole run."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# So many collections of the middle generation come before a full one; Python's own number is 10.
_BETWEEN_FULL = 100


@contextmanager
def uncollected() -> Iterator[bool]:
    """Put off all collections, and tell whether the collector was on.

    Whoever runs a box in here must call ``collect_if_due`` now and then.
    """
    # If it is off, another thread may switch it on at any moment, and that must not be undone.
    if was_on := gc.isenabled():
        gc.disable()
    try:
        yield was_on
    finally:
        if was_on:
            gc.enable()


@contextmanager
def few_full_collections() -> Iterator[None]:
    """Space out full collections, which a box with thousands of outputs sets off all the time."""
    young, middle, old = found = gc.get_threshold()
    gc.set_threshold(young, middle, max(old, _BETWEEN_FULL))
    ours = gc.get_threshold()
    try:
        yield
    finally:
        # The box may have set thresholds of its own, and a run in another thread may own these.
        if gc.get_threshold() == ours != found:
            gc.set_threshold(*found)


def collect_if_due() -> None:
    """Do in this thread what the collector would have done by now."""
    due = [count > limit for count, limit in zip(gc.get_count(), gc.get_threshold())]
    if due[0]:
        gc.collect(2 if gc.get_count()[2] > _BETWEEN_FULL else int(due[1]))
