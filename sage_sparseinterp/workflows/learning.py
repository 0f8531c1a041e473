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


def confirmed_trace(attempt: Callable[[], Trace | None], cause: str) -> Trace:
    """Return the first trace that an attempt gives, or raise an error with that ``cause``.

    An attempt records at one fresh point and confirms at another. It gives None if that fails.
    """
    for _ in range(_TRIES):
        trace = attempt()
        if trace is not None:
            return trace
    raise InterpolationError(cause)
