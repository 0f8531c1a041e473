"""Keeping Sage's objects away from the threads that pools, checkpoints and the bar run."""

import gc
import threading


def _spare_other_threads(phase: str, _: dict[str, int]) -> None:
    if threading.get_ident() == threading.main_thread().ident:
        return
    if phase == "start":
        gc.freeze()
    else:
        gc.unfreeze()


def collect_in_main_thread() -> None:
    """Let only the main thread free cyclic garbage, from now on.

    Any thread may set off Python's collector, and a PARI object that is freed outside the main
    thread corrupts PARI's heap. A cluster's threads outlive the run, so this is never undone.
    """
    if _spare_other_threads not in gc.callbacks:
        gc.callbacks.append(_spare_other_threads)
