"""The progress bar."""

import sys
from typing import Any

# Left to itself, the bar appears once a run has taken so many seconds.
_DELAY = 2


def _is_watched() -> bool:
    """Tell whether this is a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    in_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """Shows the stage, the probes and their rate, and how many are left where that is known."""

    def __init__(self, *, wanted: bool | None) -> None:
        self._bar: Any = None
        if wanted or (wanted is None and _is_watched()):
            # Plain text in a notebook too: a widget needs an extension, and stays in the saved
            # file.
            from tqdm import tqdm

            # Its monitor is a thread that would outlive the run.
            bar = type("Bar", (tqdm,), {"monitor_interval": 0})
            self._bar = bar(unit=" probes", delay=0 if wanted else _DELAY, leave=False, miniters=1)

    def expect(self, stage: str, left: int | None) -> None:
        if self._bar is not None:
            self._bar.total = None if left is None else self._bar.n + left
            if self._bar.desc != stage:
                self._bar.set_description_str(stage, refresh=not self._bar.delay)

    def advance(self, count: int) -> None:
        if self._bar is not None:
            self._bar.update(count)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
