"""The one place where a box is called, counted and timed."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from random import Random
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..algebra.modular.reduction import is_algebraic
from ..algebra.rings import Target
from ..aliases import Box, Elements, Mask, Point, Row, Value
from ..boxes.commands import CommandBox
from ..boxes.compiled import CompiledBox
from ..boxes.shapes import Shape
from ..errors import RunError, ShapeGrew
from ..kernels.machine import SCALAR, THREADS, instructions_for, thread_count, using
from ..kernels.word import WordField
from ..options import Options
from ..report import Report
from ..runtime.collector import collect_if_due, released, uncollected
from .checkpoints.checkpoint import Checkpoint
from .checkpoints.plan import Plan
from .progress import Progress
from .selection import Selection
from .tuning import Tuning
from .workers.dispatch import CHUNK_SECONDS, Workers
from .workers.tasks import Arrival, Chunk, Task

# A box that takes batches is assumed to answer this many points about as quickly as one.
_BATCH_WIDTH = 16
# From so many steps on, a pass over a program costs more than the engine's work on its points.
_LONG_PROGRAM = 200_000
# Our own box gets so many points in its first chunk, and twice as many while that is quick.
_FIRST_CHUNK = 128
# A longer chunk than the first has at most so many values: 16 MB.
_VALUES_A_CHUNK = 2**21
# Values that took longer are saved at once, since the next call may keep the writer from running.
_SLOW_SECONDS = 0.2
# So many probes that time out, and no other, end the run.
_TIMEOUTS = 12


class JobState(NamedTuple):
    """What a run must know of the larger job that it is a part of."""

    #: The probes of earlier parts, which ``max_probes`` counts too.
    spent: int = 0
    #: Gives a direct method its turn. It gets the probes so far, and what ``give_way`` does.
    rival: Callable[[int, float], None] | None = None
    #: Whether a direct method takes over if the degree is refused.
    may_go_direct: bool = False
    #: Which part this is, in words for the progress.
    part: str = ""


WHOLE_JOB = JobState()


class Prober:
    """Algorithms ask it for points; whether processes or a file answer, they never see."""

    def __init__(
        self, box: Box, target: Target, options: Options, report: Report, job: JobState = WHOLE_JOB
    ) -> None:
        self.target = target
        self.options = options
        self.report = report
        self.shape = Shape(target.field, variables=target.names)
        #: The heading under which the next probes are reported.
        self.stage = "interpolation"
        #: How many probes the stage still needs, if an algorithm knows.
        self.left: int | None = None
        self.outliers: dict[Point, None] = {}
        #: The box, if it evaluates arrays of residues.
        self.compiled = box if isinstance(box, CompiledBox) else None
        if self.compiled:
            self.shape.flatten(self.compiled.template())
        #: Whether such a box is evaluated once for each root of its number field.
        self.algebraic = bool(self.compiled and is_algebraic(self.compiled.constants))
        self.is_command = isinstance(box, CommandBox)
        self._is_long = bool(self.compiled and self.compiled.cost > _LONG_PROGRAM)
        batch = options.batch and not self.compiled
        self._task = Task(box, target.field, options.threads, batch=batch)
        width = _BATCH_WIDTH if options.batch or self._is_long else 1
        self.plan = Plan.of(options, 0, width)
        #: The source of the check's points, which differ from those of any stored run.
        self.check_rng = Random(0)
        #: How many points the algorithms have asked for, stored ones too.
        self.wanted = 0
        self._arrived = 0
        #: Called before each round, so that another method on the same box gets its turn.
        self.before_round: list[Callable[[], None]] = []
        self._rival = job.rival
        if self._rival:
            self.before_round.append(partial(self.give_way, 0))
        self._limits: list[tuple[float, RunError]] = []
        limit = options.max_probes
        if limit:
            advice = "raise max_probes, or check that the box is a rational function"
            error = RunError(f"the formula needs more than max_probes={limit} probes: {advice}")
            self.limit(limit - job.spent, error)
        self._is_running = False
        self._part = job.part
        self._workers: Workers | None = None
        self.checkpoint: Checkpoint | None = None
        self._progress = Progress(wanted=False)
        self._chunk = 1 if self.is_command else _FIRST_CHUNK

    @property
    def tuning(self) -> Tuning:
        return self.plan.tuning

    @property
    def full_width(self) -> int:
        return self.plan.width(self.wanted)

    @property
    def has_lanes(self) -> bool:
        """Whether the box is our own, and its rounds are sized for the vector kernels."""
        return bool(self.compiled) and self.tuning.lane_round > 0

    @property
    def width(self) -> int:
        """How many points an algorithm should ask for at once, even if some may prove needless."""
        full = self.full_width
        if self.has_lanes:
            # One pass over a long program serves many points for the price of one.
            grows = full == 1
            full = max(full, self.tuning.lane_round)
        else:
            may_grow = self.options.batch or (self._is_long and self.tuning.long_rounds_grow)
            grows = full == _BATCH_WIDTH and may_grow
        if not grows:
            return full
        # Needless points cost the engine's time too, so a short run gets short rounds.
        return min(max(self.wanted // 8, 2), full)

    @property
    def timeouts(self) -> int:
        return self._workers.timeouts if self._workers else 0

    @contextmanager
    def running(self, seed: int) -> Iterator[None]:
        """Start the workers, the checkpoint and the bar, and settle the plan."""
        options = self.options
        width = self.full_width
        stored = 0
        with ExitStack() as stack:
            stack.enter_context(uncollected())
            self._is_running = True
            if isinstance(self._task.box, CommandBox):
                stack.callback(self._task.box.close)
            stack.enter_context(using(THREADS, options.threads))
            self.report.threads = thread_count()
            if options.executor is not None or (options.workers or 1) > 1 or options.timeout:
                self._workers = Workers(
                    self._task, options.workers, options.executor, options.timeout
                )
                stack.callback(self._workers.close)
                width = max(width, self._workers.count)
            self.plan = Plan.of(options, seed, width)
            if options.checkpoint is not None:
                checkpoint = Checkpoint(self.target, options, self.shape)
                stack.push(lambda kind, *_: checkpoint.store.close(quietly=kind is not None))
                with self.aside("checkpoint"):
                    self.plan = checkpoint.open(lambda point: self.call([point])[0], self.plan)
                self.checkpoint = checkpoint
                stored = checkpoint.store.last_value
            if self.algebraic and not self.tuning.compiles_number_fields:
                self.compiled = None  # such a run has elements of the field itself
            self.check_rng = Random(f"check {self.plan.seed} {stored}")
            self._progress = Progress(wanted=options.progress, part=self._part)
            stack.callback(self._progress.close)
            yield

    def doubt_stored_poles(self, *, giving_up: bool) -> bool:
        """After a failure, tell whether to start again and ask the box for the stored poles.

        Short of ``giving_up`` that is done only if the file has little beyond this failure.
        """
        checkpoint = self.checkpoint
        if not (checkpoint and checkpoint.served_poles):
            return False
        if not giving_up and 2 * checkpoint.served_values < checkpoint.store.values:
            return False
        checkpoint.trusts_poles = checkpoint.served_poles = False
        self.wanted = 0
        return True

    @contextmanager
    def aside(self, stage: str) -> Iterator[None]:
        """Make probes that are no part of the replayed run: the box itself answers each."""
        before = (self.checkpoint, self.wanted)
        self.checkpoint = None
        try:
            with self.during(stage):
                yield
        finally:
            self.checkpoint, self.wanted = before

    def trial(self, point: Point) -> Value:
        """Return the value as the box gives it; it may be unusual, so nothing is learnt from it."""
        with self.aside(self.stage):
            (arrival,) = self._arrivals(lambda _: [point], 1, 1, lambda: 1)
        return None if arrival.values is None else arrival.values[0]

    @contextmanager
    def during(self, stage: str) -> Iterator[None]:
        """Report the probes under this heading for a while."""
        before = self.stage
        self.stage = stage
        try:
            yield
        finally:
            self.stage = before

    def limit(self, probes: float, error: RunError) -> None:
        """Raise the error rather than make more than so many probes in all."""
        self._limits.append((probes, error))

    def give_way(self, outputs: float) -> None:
        """Give any rival its turn, before as much work as so many outputs take one by one."""
        if self._rival:
            self._rival(self.report.probes, outputs)

    def note_finished(self, outputs: int) -> None:
        """Let the progress show how many outputs have their terms."""
        self._progress.finished = outputs, self.shape.size

    def reject(self, points: Iterable[Point]) -> None:
        """Name in the report these points, whose values are wrong."""
        self.outliers.update(dict.fromkeys(points))

    def call(self, points: list[Point], selection: Selection | None = None) -> list[Row]:
        """Return the scalars of the value at each point, unconverted; None where it has none.

        With a ``selection``, only those scalars are returned and stored.
        """
        rows: list[Row] = [None] * len(points)
        missing = list(range(len(points)))
        checkpoint = self.checkpoint
        if checkpoint is not None and checkpoint.store.has_probes:
            missing = []
            for index, point in enumerate(points):
                if selection:
                    is_stored, rows[index] = checkpoint.find_part(point, selection)
                else:
                    is_stored, rows[index] = checkpoint.find(point)
                if not is_stored:
                    missing.append(index)
        asked = [points[index] for index in missing]
        postponed = {}

        def take(position: int, value: Value, *, may_grow: bool) -> None:
            row = None if value is None else self.shape.flatten(value, may_grow=may_grow)
            if selection and row is not None:
                row = [row[output] for output in selection.outputs]
            rows[missing[position]] = row
            if checkpoint is not None and selection:
                checkpoint.add_part(asked[position], row, selection)
            elif checkpoint is not None:
                checkpoint.add(asked[position], row)

        def chunk_size() -> int:
            if self.options.batch:
                return len(asked)
            return self._chunk if self.is_command else 1

        for arrival in self._arrivals(asked.__getitem__, len(asked), len(points), chunk_size):
            values = [None] if arrival.values is None else arrival.values
            for position, value in enumerate(values, arrival.part.start):
                try:
                    take(position, value, may_grow=self._workers is None)
                except ShapeGrew:  # outputs are numbered in the order of the points, not of arrival
                    postponed[position] = value
        for position in sorted(postponed):
            take(position, postponed[position], may_grow=True)
        return rows

    def call_compiled(
        self, field: WordField, points: Elements, selection: Selection | None = None
    ) -> tuple[Elements, Mask]:
        """Return a row of residues for each point, and which points have a value."""
        size = len(selection.outputs) if selection else self.shape.size
        values = field.zeros((len(points), size))
        defined = np.zeros(len(points), bool)
        missing = np.arange(len(points))
        checkpoint = self.checkpoint
        name = f"prime {field.p}"
        if self.report.instructions in (None, SCALAR):
            self.report.instructions = instructions_for(field.p)
        if checkpoint is not None:
            missing = missing[~checkpoint.find_residues(name, points, values, defined, selection)]

        def chunk_of(part: slice) -> Chunk:
            return field.p, points[missing[part]]

        # Workers hold the whole box, and all its values must then be received.
        pruned = selection.box if selection and len(missing) and not self._workers else None
        task = Task(pruned, self.target.field, None, batch=False) if pruned else self._task
        received = size if pruned else self.shape.size
        most = max(_VALUES_A_CHUNK // max(received, 1), _FIRST_CHUNK)
        arrivals = self._arrivals(
            chunk_of, len(missing), len(points), lambda: min(self._chunk, most), task
        )
        for part, result, _ in arrivals:
            rows = part if len(missing) == len(points) else missing[part]
            if result is not None:
                table, defined[rows] = result
                values[rows] = table[:, selection.outputs] if selection and not pruned else table
            if checkpoint is not None:
                checkpoint.add_residues(name, points[rows], values[rows], defined[rows], selection)
        return values, defined

    def _arrivals(
        self,
        chunk_of: Callable[[slice], Chunk],
        count: int,
        wanted: int,
        size: Callable[[], int],
        task: Task | None = None,
    ) -> Iterator[Arrival]:
        """Yield parts of ``count`` points with their values; the rest of ``wanted`` were stored."""
        report = self.report
        self._progress.expect(self.stage, None if self.left is None else max(self.left, wanted))
        self._progress.advance(wanted - count)
        self.wanted += wanted
        if self.left is not None and self.left > wanted:
            self.left -= wanted
        else:
            self.left = None
        for most, error in self._limits:
            if report.probes + count > most:
                raise error
        if not count:
            return
        collect_if_due()
        self._charge(count)
        workers = self._workers
        if workers:
            parts = workers.map(chunk_of, count)
        else:
            parts = self._here(task or self._task, chunk_of, count, size)
        started = perf_counter()
        for part, values, again in parts:
            seconds = perf_counter() - started
            self._arrived += part.stop - part.start
            report.box_seconds += seconds
            if self.timeouts >= _TIMEOUTS and self.timeouts == self._arrived:
                raise RunError(f"no probe ends within timeout={self.options.timeout} s: raise it")
            if again:
                self._charge(again)
            yield Arrival(part, values, again)
            if seconds > _SLOW_SECONDS and self.checkpoint is not None:
                self.checkpoint.store.flush()
            was_quick = part.stop - part.start == self._chunk and 2 * seconds < CHUNK_SECONDS
            if was_quick and (self.compiled or self.is_command):
                self._chunk *= 2
            self._progress.advance(part.stop - part.start)
            started = perf_counter()

    def _here(
        self, task: Task, chunk_of: Callable[[slice], Chunk], count: int, size: Callable[[], int]
    ) -> Iterator[Arrival]:
        """Yield the values of ``count`` points from this process, chunk by chunk."""
        start = 0
        while start < count:
            part = slice(start, min(start + size(), count))
            start = part.stop
            chunk = chunk_of(part)
            is_users = self._is_running and not self.compiled
            with released() if is_users else nullcontext():
                values, again = task(chunk)
            yield Arrival(part, values, again)

    def _charge(self, count: int) -> None:
        self.report.probes += count
        self.report.stages[self.stage] = self.report.stages.get(self.stage, 0) + count
