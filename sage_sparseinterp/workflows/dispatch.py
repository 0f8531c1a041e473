"""The one choice between interpolation and the direct methods.

Estimates say which method goes first. They ignore what cancels, so they may be far off, and the
method that leads is raced against interpolation. Work is counted in the unit of ``costs.py``, and
never read from a clock, so the same call takes the same method every time. Whatever a direct
method gives is held against the input, and if it fails the next method takes its place.
"""

import logging
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from functools import partial
from math import inf
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from ..aliases import Value
from ..errors import DegreeTooHigh, InterpolationError, Overtaken, plain
from ..options import AUTO, INTERPOLATION
from ..runtime.collector import collect_if_due, released, uncollected
from . import costs

#: A direct method. Before each step it yields what that will cost, and at the end it returns its
#: result, or None if it finds that it does not suit the input.
Steps: TypeAlias = Generator[float, None, Value]
#: Gets the number of probes so far, and the work that is about to begin. The unit of that is an
#: output that is found alone.
Turn: TypeAlias = Callable[[int, float], None]


_log = logging.getLogger(__name__)


class Candidate(NamedTuple):
    """A direct method. One of infinite cost runs only if it is asked for by name."""

    name: str
    cost: float
    steps: Callable[[], Steps]


class Interpolation(NamedTuple):
    run: Callable[[Turn | None], Value]
    #: The estimate for the whole.
    cost: float = inf
    #: The estimate for one probe.
    probe: float = costs.TERM
    #: Returns a better bound on the whole. That takes some probes to find, so it is cached.
    ceiling: Callable[[], float] = lambda: inf
    #: If it mostly wins: a direct method waits until it has so much work before it.
    favourite_below: float = 0


def at_once(method: Callable[[], Value]) -> Callable[[], Steps]:
    """Return a method that cannot be paused as one step."""

    def steps() -> Steps:
        yield 0
        with released():  # It may run long, and cannot collect on its way.
            return method()

    return steps


def choose(
    method: str,
    candidates: Iterable[Candidate],
    interpolation: Interpolation,
    confirms: Callable[[Value], bool],
) -> tuple[Value, str]:
    """Return a result, and the name of the method that gave it.

    ``method`` is a name or ``AUTO``. ``confirms`` tests the result of a direct method.
    """
    if method == INTERPOLATION:
        _log.debug("interpolation, since the options ask for it")
        return interpolation.run(None), method
    ranked = sorted(candidates, key=attrgetter("cost"))
    if method != AUTO:
        _log.debug("%s, since the options ask for it", method)
        return _by_name(method, ranked, confirms), method
    try:
        return _by_cost(ranked, interpolation, confirms)
    except DegreeTooHigh as refusal:
        # A high degree means nothing to a direct method if there are few terms.
        for name, _, steps in (c for c in ranked if c.cost < inf):
            _log.debug("interpolation refuses the degree, so %s has another turn", name)
            runner = _Runner(steps(), 0, lambda: inf)
            runner.advance(costs.LAST_RESORT)
            if runner.result is not None and confirms(runner.result):
                return runner.result, name
        raise plain(refusal) from None


def _by_cost(
    ranked: list[Candidate], interpolation: Interpolation, confirms: Callable[[Value], bool]
) -> tuple[Value, str]:
    ceiling = interpolation.ceiling
    for name, cost, steps in ranked:
        if cost >= interpolation.cost or (cost > costs.QUICK and cost > ceiling()):
            _log.debug("%s is estimated at %.1e, which is more than interpolation", name, cost)
            break
        _log.debug("%s leads, at %.1e against %.1e", name, cost, interpolation.cost)
        runner = _Runner(steps(), interpolation.probe, ceiling)
        turn: Turn
        if interpolation.favourite_below:
            runner.advance(costs.START)
            turn = partial(runner.stand_by, least=interpolation.favourite_below)
        else:
            runner.advance(costs.HEAD_START)
            turn = runner.take_turn
        if not runner.has_ended:
            _log.debug("%s is not done after its head start, so interpolation joins", name)
            with suppress(Overtaken):
                return interpolation.run(turn), INTERPOLATION
        if runner.result is not None and confirms(runner.result):
            return runner.result, name
        _log.debug("%s does not suit the input, or its result fails the check", name)
    _log.debug("interpolation, since no direct method is left")
    return interpolation.run(None), INTERPOLATION


def _by_name(method: str, ranked: list[Candidate], confirms: Callable[[Value], bool]) -> Value:
    names = [INTERPOLATION, *dict.fromkeys(candidate.name for candidate in ranked)]
    for candidate in (candidate for candidate in ranked if candidate.name == method):
        runner = _Runner(candidate.steps(), 0, lambda: inf)
        runner.advance(inf)
        if runner.result is not None:
            if confirms(runner.result):
                return runner.result
            raise InterpolationError(
                f"the result of method={method!r} fails at a random point: leave out method"
            )
    others = ", ".join(repr(name) for name in names if name != method)
    raise ValueError(f"method={method!r} does not serve this input: use one of {others}")


class _Runner:
    """A direct method on its way."""

    def __init__(self, steps: Steps, probe: float, ceiling: Callable[[], float]) -> None:
        self._steps = steps
        self._probe = probe
        self._ceiling = ceiling
        #: The cost of the steps so far and of the next one.
        self._due = 0.0
        self.has_ended = False
        self.result: Value = None

    def take_turn(self, probes: int, _: float) -> None:
        """Go on for the method's share of the work so far."""
        self._race((costs.START + probes * self._probe) / costs.INTERPOLATION_SHARE)

    def stand_by(self, _: int, outputs: float, *, least: float) -> None:
        """Go on for as long as interpolation's next work would take, if that is long enough."""
        work = outputs * costs.OUTPUT_ALONE
        if work >= least:
            self._race(work)

    def _race(self, allowance: float) -> None:
        """Advance, and unwind the interpolation if the method ends."""
        self.advance(allowance)
        if self.has_ended:
            raise Overtaken

    @uncollected()
    def advance(self, allowance: float) -> None:
        """Take steps while their cost stays within the allowance. Give up on an overrun."""
        while not self.has_ended and self._due <= allowance:
            collect_if_due()
            if self._due > costs.QUICK and self._due > costs.OVERRUN * self._ceiling():
                self._steps.close()
                self._due = inf
                return
            try:
                self._due += next(self._steps)
            except StopIteration as end:
                self.result = end.value
                self.has_ended = True
            except NotImplementedError:  # Sage lacks some operation for this ring
                self.has_ended = True
