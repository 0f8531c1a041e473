"""Probes, CPU time and memory of one run, in a process of its own."""

import functools
import os
import random
import resource
import statistics
import time
from dataclasses import dataclass, field

from flint import nmod_poly

RIVAL_SECONDS = 30


@functools.cache
def _operands():
    p, rng = 2**62 - 57, random.Random(0)
    return [nmod_poly([rng.randrange(p) for _ in range(100_000)], p) for _ in range(2)]


def yardstick_times(count=5):
    """Time products of two random polynomials of length 100,000 modulo 2^62 - 57."""
    (a, b), times = _operands(), []
    for _ in range(count):
        start = time.process_time()
        a * b
        times.append(time.process_time() - start)
    return times


def yardstick():
    return statistics.median(yardstick_times())


class PlainBox:
    """Hides a box behind a plain callable, and counts and times it independently of the report."""

    def __init__(self, box, batch=False):
        self._box, self._batch = box, batch
        self.probes = self.calls = 0
        self.seconds = 0.0

    def __call__(self, *point):
        self.calls += 1
        self.probes += len(point[0]) if self._batch else 1
        start = time.process_time()
        try:
            return [self._box(*p) for p in point[0]] if self._batch else self._box(*point)
        finally:
            self.seconds += time.process_time() - start


@dataclass
class Measurement:
    probes: int = 0
    engine: float = 0.0
    box: float = 0.0
    megabytes: float = 0.0
    right: bool = False
    terms: int = 0
    extra: dict = field(default_factory=dict)


def timed(function, box, *arguments, **options):
    """Return the result, the plain box that stood for ``box``, and the CPU time outside it."""
    plain, start = PlainBox(box, options.get("batch", False)), time.process_time()
    result = function(plain, *arguments, **options)
    return result, plain, time.process_time() - start - plain.seconds


def measure(function, box, *arguments, **options):
    """Return the result of ``function(box, ...)``, and what it cost, in yardsticks.

    The speed of a machine drifts, so the yardstick is taken just before and just after.
    """
    before = yardstick_times(3)
    result, plain, engine = timed(function, box, *arguments, **options)
    megabytes, unit = peak_megabytes(), statistics.median(before + yardstick_times(2))
    cost = Measurement(plain.probes, engine / unit, plain.seconds / unit, megabytes)
    cost.extra["calls"] = plain.calls
    return result, cost


def whole_time(function, *arguments, **options):
    """Return the result and its CPU time in yardsticks, that of child processes included."""
    unit, spent = yardstick(), lambda: time.process_time() + sum(os.times()[2:4])
    start = spent()
    return function(*arguments, **options), (spent() - start) / unit


def chosen(cases, arguments):
    """Return the names and cases that ``--only`` leaves."""
    parts = arguments.only or [""]
    return [(name, case) for name, case in cases.items() if any(part in name for part in parts)]


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def medians(measurements):
    """Return the median costs, the greatest memory, and whether all were right."""
    median = lambda name: statistics.median(getattr(m, name) for m in measurements)
    return Measurement(
        round(median("probes")),
        median("engine"),
        median("box"),
        max(m.megabytes for m in measurements),
        all(m.right for m in measurements),
        round(median("terms")),
    )


class Table:
    """Prints rows as they come."""

    def __init__(self, title, first, *columns):
        self._widths = [max(len(column), 7) + 2 for column in columns]
        print(f"\n{title}")
        self.row(first, *columns)

    def row(self, name, *cells):
        text = "".join(f"{_cell(c):>{width}}" for c, width in zip(cells, self._widths))
        print(f"{name:<28}{text}", flush=True)


def _cell(value):
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.3g}" if value < 1000 else f"{value:,.0f}"
    return "-" if value is None else value
