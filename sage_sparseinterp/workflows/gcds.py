"""A program run on exact fractions, with a gcd at each step.

This is what a computer algebra system does, and it wins where little cancels or the expressions are
short. Each step first reports its cost from the sizes of its operands, so the dispatcher can pause
it before it swells.
"""

import operator
from collections.abc import Callable
from functools import cache, partial
from itertools import count
from math import inf

from sage.rings.rational_field import QQ

from ..algebra.backends import Backend, FlintBackend, Ratio, best_backend
from ..algebra.forms.finishing import FACTORED
from ..algebra.rings import Target, power_terms
from ..aliases import Polynomial
from ..boxes.program_box import ProgramBox
from ..boxes.sizes import sizes_of
from ..errors import NoValues, plain
from ..options import AUTO
from . import costs
from .costs import Prices, prices
from .dispatch import Candidate, Interpolation, Steps
from .jobs import Job
from .products import factors_as_written
from .results import Found
from .witness import line_degrees

# Up to this degree and these terms, a gcd costs about as much for each term.
_LOW_DEGREE = 100
# A step on fractions takes about so many operations on polynomials.
_CALLS_A_STEP = 6
# Steps are reported in lots of this cost, since most are far shorter than a report.
_LOT = 10**6
# Work that the gcds are never given: interpolation refuses an absurd size sooner.
_LONGEST = 1.5e11
# Before so much work, the probes for a ceiling would cost a good part of it.
_FIRST_FORECAST = 1e7
# If a polynomial has less than one in so many monomials, few products of terms share one. Sage
# then forms them in less time than the result would take on its way from FLINT.
_SPARSITY = 10
# In a longer program that much cancels, most likely, and the look would cost as much as the steps.
_SHORT_PROGRAM = 2000


def gcd_steps(
    backend: Backend,
    box: ProgramBox,
    *,
    monomials_only: bool = False,
    ceiling: Callable[[], float] = lambda: inf,
) -> Steps:
    """Return the box's outputs as ratios, or None once they promise to cost far over the ceiling.

    With ``monomials_only``, give up at a division by anything else. No gcd is then a true one.
    """
    price = prices(backend)
    work = 0.0
    if monomials_only:
        price = price._replace(gcd=price.product)
    # What each step costs at least is reported at once, so a long program starts only with time.
    yield _CALLS_A_STEP * price.call * len(box.program)
    forecast = _Forecast(len(box.program))
    operations = box.program.operations(*box.on_ratios(backend))
    for step in count():
        try:
            function, (a, b) = next(operations)
        except StopIteration as end:
            outputs = end.value
            break
        if function is not operator.pow:
            work += _cost(price, a, b, is_product=function is operator.mul)
        elif b > 0:
            work += _power_cost(price, a, b)
        elif monomials_only and backend.size(a.top) > 1:
            return None
        if work > _LOT:
            whole = forecast.after(step, work)
            if whole > _FIRST_FORECAST and whole > costs.OVERRUN * ceiling():
                return None
            yield work
            work = 0
    # Interpolation pays most of the transfer too.
    yield price.transfer * sum(backend.size(r.top) + backend.size(r.bottom) for r in outputs) / 4
    return outputs


class _Forecast:
    """The work of a whole program, if the steps to come cost what the latest ones did."""

    def __init__(self, steps: int) -> None:
        self._steps = steps
        self._work = 0.0
        #: The steps and the work at the last forecast. The next comes when the work has doubled.
        self._earlier = 0, 0.0

    def after(self, step: int, work: float) -> float:
        """Count some more work, and return the forecast; or 0 if none is due."""
        self._work += work
        earlier_step, earlier_work = self._earlier
        if self._work < max(2 * earlier_work, _FIRST_FORECAST):
            return 0
        self._earlier = step, self._work
        rate = (self._work - earlier_work) / max(step - earlier_step, 1)
        return self._work + rate * (self._steps - step)


def _power_cost(price: Prices, base: Ratio, exponent: int) -> float:
    backend = base.backend
    pairs = 0.0
    for side in base.top, base.bottom:
        dense = power_terms(backend.target.variables + 1, exponent * backend.degree(side))
        pairs += backend.size(side) * min(power_terms(backend.size(side), exponent), dense)
    # The coefficients grow by about a word for every 30 factors.
    return 4 * price.product * pairs * (1 + exponent / 30)


def _cost(price: Prices, first: Ratio, second: Ratio, *, is_product: bool) -> float:
    """Return the work of a/b times or plus c/d. The small factors are empirical."""
    backend = first.backend
    a, b, c, d = map(backend.size, (first.top, first.bottom, second.top, second.bottom))
    # A gcd with a single term costs nothing.
    terms_in_gcds = 0.0
    if is_product:
        pairs = a * c + b * d
        if d > 1:
            terms_in_gcds += a + d
        if b > 1:
            terms_in_gcds += b + c
        operands = [(first.top, second.bottom), (second.top, first.bottom)]
    elif first.bottom == second.bottom:
        pairs = a + c
        if b > 1:
            terms_in_gcds += (a + c) / 3 + b
        operands = [(first.top, first.bottom)]
    else:
        pairs = a * d + b * c + b * d
        if b > 1 and d > 1:
            terms_in_gcds += (a + c) / 3 + b + d
        operands = [(first.bottom, second.bottom)]
    if backend.target.variables > 1:
        terms_in_gcds += 2 * sum(_filled_terms(backend, f, g) for f, g in operands)
    work = price.product * min(pairs, 10 * pairs**costs.DENSE_EXPONENT)
    if terms_in_gcds:
        # In one or two variables the polynomials are dense, and a term is the cheaper.
        work += price.gcd * terms_in_gcds * min(backend.target.variables, 3) / 6
    return work


def _filled_terms(backend: Backend, f: Polynomial, g: Polynomial) -> float:
    """Return the further terms of a long gcd, which fills in all the monomials."""
    terms = min(backend.size(f), backend.size(g))
    if terms <= _LOW_DEGREE:
        return 0
    return terms * (min(backend.degree(f), backend.degree(g), terms) / _LOW_DEGREE) ** 3


def _is_sparse_polynomial(box: ProgramBox, target: Target) -> bool:
    """Tell whether a short program gives polynomials with few of their degree's monomials."""
    if target.variables < 2 or len(box.program) > _SHORT_PROGRAM or box.program.divides:
        return False
    if not Backend(target).has_gcd:
        return False
    sizes = sizes_of(box.program, target.variables)
    return all(
        size.bottom == 1 and _SPARSITY * size.top < power_terms(target.variables + 1, size.degree)
        for size in sizes
    )


def in_lowest_terms(
    job: Job, box: ProgramBox, target: Target, *, is_table: bool = False
) -> list[Found]:
    """Return a program's outputs as cancelled fractions, by gcds or by interpolation.

    The coefficients of a table mostly cancel a lot, so there interpolation leads.
    """
    backend = best_backend(target)
    is_free = job.method == AUTO and not (job.options.series or is_table)
    if job.options.form == FACTORED and is_free:
        products = factors_as_written(job, box, target)
        if products is not None:
            return products
    probe = 2 * costs.probe(target.field, box.cost) + costs.OUTPUT_TERM * box.program.outputs / 2

    @cache
    def ceiling() -> float:
        degrees = line_degrees(box, target.variables, job.rng)
        if degrees is None:
            return inf if target.field.characteristic() else _LONGEST
        terms = sum(power_terms(target.variables + 1, degree) for degree in degrees)
        alone = box.program.outputs * min(terms * costs.TERM, costs.OUTPUT_ALONE)
        return min(costs.START + terms * probe + alone, _LONGEST)

    # Sage's gcds in several variables may take very long, and cannot be paused.
    cost = 0 if isinstance(backend, FlintBackend) else inf
    candidates = []
    if backend.has_gcd and box.constants in (QQ, target.field):
        steps = partial(gcd_steps, backend, box)
        if job.method == AUTO and not is_table:
            steps = partial(steps, ceiling=ceiling)
            if not cost and _is_sparse_polynomial(box, target):
                in_sage = partial(gcd_steps, Backend(target), box, monomials_only=True)
                candidates.append(Candidate("gcds", cost, in_sage))
        candidates.append(Candidate("gcds", cost, steps))
    interpolation = Interpolation(partial(job.interpolate, box, target), inf, probe, ceiling)
    if is_table:
        interpolation = interpolation._replace(favourite_below=costs.TABLE_STEP * box.cost)
    try:
        return job.choose(candidates, interpolation, lambda: box, target)
    except ZeroDivisionError:
        raise plain(NoValues()) from None
