"""Ending the programs that a box has started. Only Linux tells which those are."""

import os
import signal
import sys
import time
from contextlib import suppress
from typing import NamedTuple


def end_tree(*roots: int) -> None:
    """Kill these processes and all their descendants."""
    stopped: set[int] = set()
    # A stopped process starts no other, so this comes to an end.
    while fresh := _with_descendants(set(roots)) - stopped:
        _send(fresh, signal.SIGSTOP)
        stopped |= fresh
    _send(stopped, signal.SIGKILL)


def end_recent_children(seconds: float) -> None:
    """Kill the programs that this process has started in the last seconds."""
    if sys.platform == "linux":
        since = (time.clock_gettime(time.CLOCK_BOOTTIME) - seconds) * os.sysconf("SC_CLK_TCK") - 2
        end_tree(*(p.pid for p in _processes() if p.parent == os.getpid() and p.start >= since))


class _Process(NamedTuple):
    pid: int
    parent: int
    #: In ticks since the machine started.
    start: int


def _processes() -> list[_Process]:
    table = []
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as file:
            fields = file.read().rpartition(b")")[2].split()
            table.append(_Process(int(name), int(fields[1]), int(fields[19])))
    return table


def _with_descendants(pids: set[int]) -> set[int]:
    table = _processes()
    while children := {p.pid for p in table if p.parent in pids} - pids:
        pids = pids | children
    return pids


def _send(pids: set[int], number: int) -> None:
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, number)
