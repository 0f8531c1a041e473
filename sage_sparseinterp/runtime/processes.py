"""Ending the programs that a box has started. Only Linux tells which those are."""

import os
import signal
import sys
from contextlib import suppress


def end_tree(*roots: int) -> None:
    """Kill these processes and all their descendants."""
    stopped: set[int] = set()
    # A stopped process starts no other, so this comes to an end.
    while fresh := _with_descendants(set(roots)) - stopped:
        _send(fresh, signal.SIGSTOP)
        stopped |= fresh
    _send(stopped, signal.SIGKILL)


def _parents() -> dict[int, int]:
    """Return the parent of each process."""
    table = {}
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as file:
            table[int(name)] = int(file.read().rpartition(b")")[2].split()[1])
    return table


def _with_descendants(pids: set[int]) -> set[int]:
    parents = _parents()
    while children := {pid for pid, parent in parents.items() if parent in pids} - pids:
        pids = pids | children
    return pids


def _send(pids: set[int], number: int) -> None:
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, number)
