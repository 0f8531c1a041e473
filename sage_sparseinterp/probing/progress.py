"""The progress bar."""

import sys
from typing import Any

from ..runtime.limits import resident_bytes

# Left to itself, the bar appears once a run has taken so many seconds.
_DELAY = 2
# A log file gets a line at most once in so many seconds.
_LOG_SECONDS = 10


def _is_watched() -> bool:
    """Tell whether this is a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    in_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """Shows the stage, the probes and their rate, the finished outputs and the memory."""

    def __init__(self, *, wanted: bool | None, part: str = "") -> None:
        self._bar: Any = None
        self._part = part
        self._stages = set[str]()
        #: How many outputs are finished, and how many there are.
        self.finished = 0, 0
        if wanted or (wanted is None and _is_watched()):
            self._bar = self._new_bar(delay=0 if wanted else _DELAY)

    def _new_bar(self, delay: float) -> Any:
        # Plain text in a notebook too: a widget needs an extension, and stays in the saved file.
        from tqdm import tqdm

        status = self._status
        is_log = not _is_watched()

        class Bar(tqdm):  # type: ignore[misc]
            # Its monitor is a thread that would outlive the run.
            monitor_interval = 0

            def display(self, msg: str | None = None, pos: int | None = None) -> bool:
                self.postfix = status()
                if not is_log:
                    return bool(super().display(msg, pos))
                if msg is None:
                    print(self, file=sys.stderr, flush=True)
                return False

        interval = _LOG_SECONDS if is_log else 0.1
        return Bar(unit=" probes", delay=delay, leave=is_log, miniters=1, mininterval=interval)

    def _status(self) -> str:
        done, total = self.finished
        outputs = f"{done:,} of {total:,} outputs" if total else ""
        return ", ".join(filter(None, [self._part, outputs, f"{resident_bytes() >> 20:,} MB"]))

    def expect(self, stage: str, left: int | None) -> None:
        if self._bar is not None:
            self._bar.total = None if left is None else self._bar.n + left
            if self._bar.desc != stage:
                # Some stages take turns all the time, and a log gets each only once.
                is_shown = not (self._bar.delay or (self._bar.leave and stage in self._stages))
                self._stages.add(stage)
                self._bar.set_description_str(stage, refresh=is_shown)

    def advance(self, count: int) -> None:
        if self._bar is not None:
            self._bar.update(count)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
