"""The one place where a box is called, counted and timed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from ..errors import InterpolationError, RunError
from ..kernels.field import Array
from ..kernels.word import WordField
from ..options import Options
from ..report import Report
from ..rings import Target
from .compiled import CompiledBox
from .shapes import Shape

Point = tuple[Any, ...]

# A box that takes batches is assumed to answer this many points about as quickly as one.
_BATCH_WIDTH = 16


class Prober:
    def __init__(self, box: Any, target: Target, options: Options) -> None:
        self.box, self.target, self.options = box, target, options
        self.report = Report()
        self.shape = Shape(target.field)
        #: The heading under which the next probes are reported.
        self.stage = "interpolation"
        #: How many points an algorithm should ask for at once, even if some may prove needless.
        self.width = _BATCH_WIDTH if options.batch else 1
        self.outliers: dict[Point, None] = {}
        #: How many attempts have failed. After one, an algorithm takes fewer chances.
        self.failures = 0
        self.compiled = isinstance(box, CompiledBox)
        if self.compiled:
            self.shape.flatten(box.template())

    def call(self, points: list[Point]) -> list[list[Any] | None]:
        """Return the scalars of the value at each point, unconverted; None where it has none."""
        if self.options.batch and not self.compiled:
            values = self._call_batch(points)
        else:
            with self._charge(len(points)):
                values = [self._call_once(point) for point in points]
        return [None if value is None else self.shape.flatten(value) for value in values]

    def call_compiled(self, field: WordField, points: Array) -> tuple[Array, Array]:
        with self._charge(len(points)):
            return self.box.evaluate(field, points)

    def reject(self, points: Iterable[Point]) -> None:
        """Name in the report these points, whose values are wrong."""
        self.outliers.update(dict.fromkeys(points))

    @contextmanager
    def during(self, stage: str) -> Iterator[None]:
        before, self.stage = self.stage, stage
        try:
            yield
        finally:
            self.stage = before

    def _call_once(self, point: Point) -> Any:
        try:
            return self.box(*point)
        except ZeroDivisionError:
            return None

    def _call_batch(self, points: list[Point]) -> list[Any]:
        try:
            with self._charge(len(points)):
                values = list(self.box(list(points)))
        except ZeroDivisionError:
            # The error does not say which point is the pole.
            half = len(points) // 2
            return self._call_batch(points[:half]) + self._call_batch(points[half:]) if half else [None]
        if len(values) != len(points):
            raise InterpolationError(
                f"with batch=True the box must give one value for each point, but it gave "
                f"{len(values)} for {len(points)}"
            )
        return values

    @contextmanager
    def _charge(self, count: int) -> Iterator[None]:
        report, limit = self.report, self.options.max_probes
        if limit is not None and report.probes + count > limit:
            raise RunError(
                f"the formula needs more than max_probes={limit} probes: raise max_probes, or "
                "check that the box is a rational function"
            )
        report.probes += count
        report.stages[self.stage] = report.stages.get(self.stage, 0) + count
        started = perf_counter()
        try:
            yield
        finally:
            report.box_seconds += perf_counter() - started
