"""The frame around every algorithm: the prober, the attempts, the shape and the report."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random
from time import perf_counter

from sage.misc.prandom import getrandbits
from sage.rings.laurent_series_ring_element import LaurentSeries
from sage.rings.power_series_ring_element import PowerSeries

from ..algebra.modular.reduction import has_reductions
from ..algebra.numbers import is_numeric
from ..algebra.rings import Target
from ..algebra.towers import Tower
from ..aliases import Box, Ring, Value
from ..boxes.commands import CommandBox
from ..boxes.field import Recorded, RecordingField
from ..boxes.shapes import Shape
from ..boxes.symbolic import as_box, ring_of, takes
from ..core.problem import Problem
from ..errors import (
    DegreeTooHigh,
    InterpolationError,
    OutOfMemory,
    plain,
)
from ..options import AUTO, INTERPOLATION, Options
from ..probing.access import Access
from ..probing.first_look import access_for
from ..probing.floats import NumericAccess
from ..probing.prober import WHOLE_JOB, JobState, Prober
from ..report import Report
from ..runtime.limits import resident_bytes
from .attempts import attempts

# From so many seconds on, a user would like to know of a quicker way.
_LONG_RUN = 1.0


def tower_of(box: Box, ring: Ring) -> Tower:
    """Return the levels of the ring. Over ``QQ(q)[s]`` a box gets s, and q if it asks for it."""
    if not callable(box):
        raise TypeError(f"box must be callable, not {type(box).__name__}")
    if isinstance(box, PowerSeries | LaurentSeries):
        raise TypeError("a series has no values to probe: its method pade gives a fraction")
    if isinstance(box, Recorded):
        raise TypeError("an element of a BlackBoxField needs no box: pass it to exact")
    if ring is None:
        ring = ring_of(box)
    if isinstance(ring, RecordingField):
        ring = ring.fractions
    shallow = Tower(ring, deep=False)
    deep = Tower(ring)
    if not takes(box, len(shallow.names)) and takes(box, len(deep.names)):
        return deep
    return shallow


def target_of(box: Box, ring: Ring) -> Target:
    return target_in(tower_of(box, ring))


def target_in(tower: Tower) -> Target:
    """Return the tower's ring as a target; flattened, unless it needs no flattening."""
    if tower.is_single or tower.is_sparse:
        return Target(tower.ring)
    return tower.flat


def run(
    box: Box,
    target: Target,
    options: Options,
    solve: Callable[[Problem], Value],
    assemble: Callable[[Shape, Value], Value] | None = None,
    *,
    polynomial: bool = False,
    look: bool = True,
    job: JobState = WHOLE_JOB,
) -> Value:
    """Return what ``solve`` finds of the box, with the report if that is asked for.

    ``assemble`` puts the results into the shape of the box's value. Without ``look`` there are no
    trial calls, for a method that has its own rational points.
    """
    if options.method not in (None, AUTO, INTERPOLATION):
        raise ValueError(f"a box can only be interpolated: leave out method={options.method!r}")
    if options.primes or isinstance(box, CommandBox):
        options = _on_residues(target, options)
    options = options.for_variables(target.names)
    started = perf_counter()
    report = Report()
    prober = Prober(as_box(box, target, options), target, options, report, job)

    def begin() -> Problem:
        rng = Random(prober.plan.seed)
        access: Access
        if is_numeric(target.field):
            access = NumericAccess(prober, rng)
        else:
            access = access_for(prober, rng, look=look)
        return Problem(target, options, report, prober, access, rng, polynomial=polynomial)

    seed = int(getrandbits(64)) if options.seed is None else options.seed
    try:
        with prober.running(seed):
            result = attempts(begin, solve)
        if assemble:
            result = assemble(prober.shape, result)
    except MemoryError:
        size = f"the run takes more than {resident_bytes() >> 20:,} MB"
        raise plain(OutOfMemory(prober.shape.size, size)) from None
    except InterpolationError as error:
        # A workflow tells its own errors apart, and makes them plain itself.
        if type(error) is InterpolationError or (
            job.may_go_direct and isinstance(error, DegreeTooHigh)
        ):
            raise
        raise plain(error) from None
    report.outliers = list(prober.outliers)
    report.seconds = perf_counter() - started
    if not isinstance(box, CommandBox) and _may_gain_from_the_field(prober, target, report):
        report.advice = "The box took most of the time. One run over a BlackBoxField may help."
    return (result, report) if options.full_output else result


def _may_gain_from_the_field(prober: Prober, target: Target, report: Report) -> bool:
    """Tell whether a long run was mostly spent in a function of the user's, on exact numbers."""
    is_long = report.seconds > _LONG_RUN and 2 * report.box_seconds > report.seconds
    return is_long and not prober.compiled and target.field.is_exact()


def shaped_in(ring: Ring) -> Callable[[Shape, Value], Value]:
    """Return the ``assemble`` of ``run`` for results that are elements of this ring."""
    return partial(Shape.build, ring=ring)


def _on_residues(target: Target, options: Options) -> Options:
    """Return the options for a box that gets only residues, or refuse them."""
    field = target.field
    if options.modular is False or options.domain is not None or options.digits:
        raise ValueError("primes and programs go with none of modular=False, domain and digits")
    if not field.is_exact():
        raise ValueError(f"primes and programs give residues, and need an exact ring, not {field}")
    if options.primes and not (has_reductions(field) or field.characteristic() in options.primes):
        raise ValueError(f"primes needs a ring over QQ or a number field, not over {field}")
    return replace(options, modular=True)
