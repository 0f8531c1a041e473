"""The one way to learn a trace: record it at a random point, and confirm it at another.

What vanishes at the point is left out of the recording. A trace from an unlucky point is therefore
wrong everywhere, and the engine's check, which replays it, would not notice. So each trace is held
against a computation that does not use it.
"""

from collections.abc import Callable
from typing import TypeVar

from ..errors import InterpolationError

Trace = TypeVar("Trace")
# A point is unlucky with a chance of 2^-20 at worst, so this many failures have another cause.
_TRIES = 6


def learn(
    record: Callable[[], Trace | None], confirms: Callable[[Trace], bool], cause: str
) -> Trace:
    """Return the first recording that is confirmed, or raise an error with that ``cause``.

    Each call of ``record`` or ``confirms`` must take a fresh point. ``record`` gives None if it
    sees for itself that its point is unlucky.
    """
    for _ in range(_TRIES):
        trace = record()
        if trace is not None and confirms(trace):
            return trace
    raise InterpolationError(cause)
