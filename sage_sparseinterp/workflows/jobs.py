"""The frame around a workflow: options through, a method named, one report out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from random import Random
from time import perf_counter

from sage.misc.prandom import getrandbits
from sage.rings.rational_field import QQ

from ..algebra.backends import Ratio
from ..algebra.forms.finishing import FACTORED, PARTIAL_FRACTIONS
from ..algebra.rings import Target
from ..algebra.towers import Tower
from ..algebra.variables import is_symbolic
from ..aliases import Box, Formula, Ring, Unchecked, Value
from ..boxes.compiled import CompiledBox
from ..calls.interpolate import interpolate
from ..options import AUTO, INTERPOLATION, Options
from ..probing.checkpoints.checkpoint import stored_tuning
from ..probing.prober import JobState
from ..report import Report
from . import costs
from .dispatch import Candidate, Interpolation, Steps, Turn, choose
from .entries import Entries, FunctionEntries, is_function_field
from .results import Found, Results
from .witness import confirms

# The options that say nothing about probes, and so leave the method open.
_NEUTRAL = {"full_output", "progress", "series", "batch", "threads", "workers", "executor", "form"}


class Job:
    """One call of a workflow: its options, and the report of all its parts."""

    def __init__(self, keywords: dict[str, Unchecked]) -> None:
        self.options = Options.from_keywords(keywords)
        if self.options.batch:
            self.options = replace(self.options, batch=False)
        self.report = Report()
        self._started = perf_counter()
        is_free = all(value is None for name, value in keywords.items() if name not in _NEUTRAL)
        #: The method that is asked for, or ``AUTO``.
        self.method = self.options.method or (AUTO if is_free else INTERPOLATION)
        self._used: list[str] = []
        self._part = ""
        self._in_subfield = False
        self._over_parameters = False
        #: A resumed run needs the box that it began with.
        self.tuning = stored_tuning(self.options.checkpoint)
        if self.options.domain is not None or self.options.digits:
            raise ValueError("domain and digits are for a box of your own, not for a formula")

    @cached_property
    def rng(self) -> Random:
        return Random(getrandbits(64) if self.options.seed is None else self.options.seed)

    def entries(self, values: Sequence[Formula], base: Ring) -> Entries:
        """Return formulas over a base ring as what a program can be recorded from."""
        if is_function_field(base):
            return FunctionEntries(values, base)
        if not is_symbolic(base):
            subfield = self.tuning.takes_subfields and not self.options.series
            entries = Entries(values, base, deep=self.tuning.flattens_towers, subfield=subfield)
            self._in_subfield = entries.subfield is not None
            self._over_parameters = entries.tower.is_univariate_over_parameters
            return entries
        # Sage's symbolic ring is an optional part of its wheels.
        from .symbolic.translation import Translation

        entries = Translation(values, self.tuning)
        functions = [meaning for meaning in entries.meanings if not meaning.is_symbol()]
        if self.options.series and functions:
            raise ValueError(
                "series needs entries that are rational in their symbols, and these hold "
                f"{functions[0]!s:.80}: put its Taylor polynomial, or a symbol, in its place"
            )
        return entries

    @contextmanager
    def multiplied_out(self) -> Iterator[None]:
        """Leave out the form for a while, for a part whose results get it afterwards."""
        options = self.options
        self.options = replace(options, form=None)
        try:
            yield
        finally:
            self.options = options

    @contextmanager
    def part(self, number: int, label: str) -> Iterator[None]:
        """Run one of several boxes. After the first, its number follows the checkpoint's name."""
        options = self.options
        if options.checkpoint is not None and number > 1:
            self.options = replace(options, checkpoint=f"{options.checkpoint}.{number}")
        self._part = label
        try:
            yield
        finally:
            self.options = options

    def results(self, entries: Entries) -> Results:
        return Results(self.options, entries)

    def choose(
        self,
        candidates: Iterable[Candidate],
        interpolation: Interpolation,
        box: Callable[[], CompiledBox],
        target: Target,
    ) -> list[Found]:
        """Return the outputs of the box, by the best method or by the one that is asked for."""
        in_factors = self.options.form == FACTORED and not self.options.series
        if in_factors and self.method == AUTO and target.field is QQ:
            # Only a short result is worth factoring afterwards, whatever the whole would cost.
            interpolation = interpolation._replace(ceiling=lambda: 0)
            candidates = [c._replace(steps=partial(_then_factored, c.steps)) for c in candidates]

        def is_right(ratios: list[Ratio]) -> bool:
            return confirms(box(), target, ratios, self.rng)

        results, method = choose(self.method, candidates, interpolation, is_right)
        self._used.append(method)
        return results

    def interpolate(
        self, box: Box, target: Target, turn: Turn | None = None, *, polynomial: bool = False
    ) -> list[Formula]:
        """Return the outputs as polynomials of the target or as fractions; or else as series."""
        options = replace(self.options, full_output=True, method=None)
        # Factors over a subfield, or fractions in the parameters too, would not be the user's.
        is_classical = self._over_parameters and options.form == PARTIAL_FRACTIONS
        if self._in_subfield or is_classical or options.series:
            options = replace(options, form=None)
        if options.factors:
            options = replace(options, factors=tuple(_flattened(hint) for hint in options.factors))
        tower = Tower(target.polynomials if polynomial else target.ring, deep=False)
        before = self.report
        in_ring = polynomial and not options.series
        state = JobState(
            spent=before.probes, rival=turn, may_go_direct=self.method == AUTO, part=self._part
        )
        results, self.report = interpolate(box, tower, options, in_ring=in_ring, job=state)
        self.report.probes += before.probes
        self.report.primes += before.primes
        self.report.box_seconds += before.box_seconds
        self.report.stages = dict(Counter(before.stages) + Counter(self.report.stages))
        return results

    def left_to_sage(self, method: Callable[[], Value]) -> Value:
        """Return what Sage's own method gives, for input that none of ours takes."""
        if self.options.series or self.options.form:
            raise ValueError("series and form need parameters, over a usual exact field")
        self.note_method("sage")
        return method()

    def note_method(self, name: str) -> None:
        """Have the report name a method that ran without the dispatcher."""
        self._used.append(name)

    def count_probes(self, stage: str, probes: int) -> None:
        """Have the report count probes that a workflow has made by itself."""
        self.report.probes += probes
        self.report.stages[stage] = self.report.stages.get(stage, 0) + probes

    def finish(self, result: Value) -> Value:
        """Return the result, with the report if that is asked for."""
        if self._used and INTERPOLATION not in self._used:
            self.report = Report(method=self._used[-1])
        self.report.seconds = perf_counter() - self._started
        if self.options.full_output:
            return result, self.report
        return result

    def following(self, parts: Iterator[Value]) -> Value:
        """Return an iterator over a result's parts, and any report, which is filled at its end."""
        report = Report()

        def each() -> Iterator[Value]:
            yield from parts
            self.finish(None)
            vars(report).update(vars(self.report))

        return (each(), report) if self.options.full_output else each()


def _then_factored(steps: Callable[[], Steps]) -> Steps:
    """Run a direct method, and then report what factoring its results will cost."""
    ratios = yield from steps()
    sizes = (r.backend.size(side) for r in ratios or () for side in (r.top, r.bottom))
    yield costs.FLINT_FACTORING * sum(sizes)
    return ratios


def _flattened(hint: Unchecked) -> Unchecked:
    """Return a polynomial of a tower as one of its flat ring, and anything else as it is."""
    with suppress(TypeError, AttributeError):
        return Tower(hint.parent()).down(hint)[0]
    return hint
