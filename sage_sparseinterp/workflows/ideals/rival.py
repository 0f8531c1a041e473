"""Sage's or FLINT's own method, tried in a child process beside ours.

Nothing tells beforehand whether it takes a millisecond or a week, and it cannot be stopped safely
in this process. The clock decides only who gives the result, which is the same either way.
"""

import os
import pickle
import signal
from collections.abc import Callable
from contextlib import closing, suppress
from time import process_time

from ...aliases import Value
from ...errors import BudgetSpent
from ...runtime.forks import Pool, Reply
from ..race import Outcome

# The rival starts alone for so many seconds, and then gets this share of our time.
_HEAD_START, _SHARE = 0.3, 0.4
_LEAST_TURN = 0.05
# A result that takes less is made again, which is quicker than sending it.
_WORTH_SENDING = 0.3


class Rival:
    def __init__(self, method: Callable[[], object]) -> None:
        self._pool = Pool(lambda _: _answer(method), 0)
        self.result: Value = None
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
        elif (reply := next(iter(replies.values()))).status == "done":
            self.result = reply.result
            raise BudgetSpent
        else:  # it does not serve this ring
            self._pid = None

    def close(self) -> None:
        self._pool.close()


def against(
    method: Callable[[], Outcome], ours: Callable[[Callable[[], None]], Outcome]
) -> tuple[Outcome, bool]:
    """Return the first result, and whether it is the rival's. ``ours`` must pause for it often."""
    with suppress(BudgetSpent), closing(Rival(method)) as rival:
        rival.turn()
        return ours(rival.turn), False
    return (method() if rival.result is None else rival.result), True


def _answer(method: Callable[[], object]) -> bytes:
    for descriptor in 1, 2:
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    started, result = process_time(), method()
    with suppress(Exception):
        if process_time() - started > _WORTH_SENDING:
            return pickle.dumps(Reply("done", result))
    return pickle.dumps(Reply("done"))
