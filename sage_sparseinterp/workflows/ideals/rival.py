"""Sage's or FLINT's own method, tried in a child process beside ours.

Nothing tells beforehand whether it takes a millisecond or a week, and it cannot be stopped safely
in this process. The clock decides only who gives the result, which is the same either way.
"""

import os
import pickle
import signal
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from time import process_time

from ...errors import BudgetSpent
from ...probing.workers.pool import Pool, Reply
from ..race import Outcome

# The rival starts alone for so many seconds, and then gets this share of our time.
_HEAD_START, _SHARE = 0.15, 0.35
_LEAST_TURN = 0.05


class Rival:
    def __init__(self, method: Callable[[], object]) -> None:
        self._pool = Pool(lambda _: pickle.dumps(Reply("done", method() is None)), 0)
        self._pid: int | None = self._pool.submit(b"", None).pid
        self._started, self._given = process_time(), 0.0

    def turn(self) -> None:
        """Let it go on if its turn has come; raise ``BudgetSpent`` once it has finished."""
        due = _HEAD_START + _SHARE * (process_time() - self._started) - self._given
        if self._pid is None or due < _LEAST_TURN:
            return
        self._given += due
        os.kill(self._pid, signal.SIGCONT)
        if not (replies := self._pool.collect(due)):
            os.kill(self._pid, signal.SIGSTOP)
        elif next(iter(replies.values())).status == "done":
            raise BudgetSpent
        else:  # it does not serve this ring
            self._pid = None

    def close(self) -> None:
        self._pool.close()


def against(
    method: Callable[[], Outcome], ours: Callable[[Callable[[], None]], Outcome]
) -> tuple[Outcome, bool]:
    """Return the first result, and whether it is the rival's. ``ours`` must pause for it often."""
    with suppress(BudgetSpent), closing(Rival(partial(_quietly, method))) as rival:
        rival.turn()
        return ours(rival.turn), False
    return method(), True


def _quietly(method: Callable[[], object]) -> object:
    for descriptor in 1, 2:
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    return method()
