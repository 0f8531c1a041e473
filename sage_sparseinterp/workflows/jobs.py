"""The frame around a workflow: options through, a method named, one report out."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from random import Random
from time import perf_counter

from sage.misc.prandom import getrandbits
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ..algebra.rings import Target
from ..algebra.series import Expansion
from ..algebra.towers import Tower
from ..aliases import Box, Formula, Pair, Ring, Unchecked, Value
from ..calls.interpolate import interpolate
from ..errors import InterpolationError
from ..options import Options
from ..probing.checkpoints.checkpoint import stored_features
from ..report import Report
from .entries import Entries, is_symbolic

# The options that say nothing about probes, and so leave the method open.
_NEUTRAL = {"full_output", "progress", "series", "batch", "threads"}


class Job:
    def __init__(self, keywords: dict[str, Unchecked]) -> None:
        self.options = replace(Options.from_keywords(keywords), batch=False)
        self.report, self._started = Report(), perf_counter()
        #: Whether a direct method may be used.
        self.is_free = all(
            value is None for name, value in keywords.items() if name not in _NEUTRAL
        )
        #: A resumed run needs the box that it began with.
        self.features = stored_features(self.options.checkpoint)
        if self.options.domain is not None or self.options.digits:
            raise ValueError("domain and digits are for a box of your own, not for a formula")

    @cached_property
    def rng(self) -> Random:
        return Random(getrandbits(64) if self.options.seed is None else self.options.seed)

    def entries(self, values: Sequence[Formula], base: Ring) -> Entries:
        if not is_symbolic(base):
            return Entries(values, base, deep=self.features.any_ring)
        # Sage's symbolic ring is an optional part of its wheels.
        from .symbolic.translation import Translation

        entries = Translation(values)
        if self.options.series and len(entries.symbols) < entries.target.variables > 1:
            raise ValueError("series needs entries that are rational in their symbols")
        return entries

    def expansion(self, target: Target) -> Expansion | None:
        return self.options.series and Expansion(target, *self.options.series)

    def interpolate(
        self,
        box: Box,
        target: Target,
        polynomial: bool,
        budget: int | None = None,
        pause: Callable[[], None] | None = None,
    ) -> list[Formula]:
        """Return the outputs as polynomials of the target or as fractions; or else as series."""
        options, before = (
            replace(self.options, full_output=True, budget=budget, pause=pause),
            self.report,
        )
        if (limit := options.max_probes) is not None:
            if limit <= before.probes:
                raise InterpolationError(f"the formula needs more than max_probes={limit} probes")
            options = replace(options, max_probes=limit - before.probes)
        if options.factors:
            options = replace(options, factors=tuple(_by_name(f, target) for f in options.factors))
        tower = Tower(target.polynomials if polynomial else target.ring, deep=False)
        results, self.report = interpolate(box, tower, options, polynomial and not options.series)
        self.report.probes += before.probes
        self.report.stages = before.stages | self.report.stages
        return results

    def finish(self, result: Value, method: str | None = None) -> Value:
        """Return the result; ``method`` is the direct one that gave it, if any."""
        if method:
            self.report = Report(method=method)
        self.report.seconds = perf_counter() - self._started
        return (result, self.report) if self.options.full_output else result


def _by_name(hint: Unchecked, target: Target) -> Unchecked:
    with suppress(TypeError, AttributeError):
        return Tower(hint.parent()).down(hint)[0]
    return hint


def sides_of(result: Formula) -> Pair:
    """Return an interpolated polynomial or fraction as two polynomials over a field."""
    if not result.parent().is_field():
        return result, result.parent().one()
    top, bottom = result.numerator(), result.denominator()
    return (
        (top, bottom)
        if top.base_ring() is not ZZ
        else (top.change_ring(QQ), bottom.change_ring(QQ))
    )
