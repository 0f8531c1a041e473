"""Ending the programs that a box has started."""

from contextlib import suppress

import psutil


def end_tree(*roots: int) -> None:
    """Kill these processes and all their descendants."""
    stopped: set[psutil.Process] = set()
    # A stopped process starts no other, so this comes to an end.
    while fresh := _with_descendants(roots) - stopped:
        for process in fresh:
            with suppress(psutil.Error):
                process.suspend()
        stopped |= fresh
    for process in stopped:
        with suppress(psutil.Error):
            process.kill()


def _with_descendants(roots: tuple[int, ...]) -> set[psutil.Process]:
    found = set()
    for pid in roots:
        with suppress(psutil.Error):
            root = psutil.Process(pid)
            found.add(root)
            found.update(root.children(recursive=True))
    return found
