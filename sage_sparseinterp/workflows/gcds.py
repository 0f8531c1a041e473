"""A program run on exact fractions, with a gcd at each step.

This is what a computer algebra system does, and it wins where little cancels or the expressions are
short. Each step first reports its cost from the sizes of its operands, so the dispatcher can pause
it before it swells.
"""

import operator
from functools import partial
from math import inf

from sage.rings.rational_field import QQ

from ..algebra.backends import Backend, FlintBackend, Ratio, best_backend
from ..algebra.rings import Target, power_terms
from ..aliases import Polynomial
from ..boxes.programs import ProgramBox
from ..errors import NoValues, plain
from . import costs
from .costs import Prices, prices
from .dispatch import Candidate, Interpolation, Steps
from .jobs import Job
from .results import Found
from .witness import line_degrees

# Up to this degree and these terms, a gcd costs about as much for each term.
_LOW_DEGREE = 100
# Steps are reported in lots of this cost, since most are far shorter than a report.
_LOT = 10**6
# Work that the gcds are never given: interpolation refuses an absurd size sooner.
_LONGEST = 1.5e11


def gcd_steps(backend: Backend, box: ProgramBox, *, monomials_only: bool = False) -> Steps:
    """Return the box's outputs as ratios.

    With ``monomials_only``, give up at a division by anything else. No gcd is then a true one.
    """
    price = prices(backend)
    work = 0.0
    if monomials_only:
        price = price._replace(gcd=price.product)
    operations = box.program.operations(*box.on_ratios(backend))
    while True:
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
            yield work
            work = 0
    # Interpolation pays most of the transfer too.
    yield price.transfer * sum(backend.size(r.top) + backend.size(r.bottom) for r in outputs) / 4
    return outputs


def _power_cost(price: Prices, base: Ratio, exponent: int) -> float:
    backend = base.backend
    pairs = 0.0
    for side in base.top, base.bottom:
        dense = power_terms(backend.target.variables + 1, exponent * backend.degree(side))
        pairs += backend.size(side) * min(power_terms(backend.size(side), exponent), dense)
    # The coefficients grow by about a word for every 30 factors.
    return price.call + 4 * price.product * pairs * (1 + exponent / 30)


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
    else:
        pairs = a * d + b * c + b * d
        if b > 1 and d > 1:
            terms_in_gcds += (a + c) / 3 + b + d
        operands = [(first.bottom, second.bottom)]
    if backend.target.variables > 1:
        terms_in_gcds += 2 * sum(_filled_terms(backend, f, g) for f, g in operands)
    work = 6 * price.call + price.product * min(pairs, 10 * pairs**costs.DENSE_EXPONENT)
    if terms_in_gcds:
        work += price.gcd * terms_in_gcds / 2
    return work


def _filled_terms(backend: Backend, f: Polynomial, g: Polynomial) -> float:
    """Return the further terms of a long gcd, which fills in all the monomials."""
    terms = min(backend.size(f), backend.size(g))
    if terms <= _LOW_DEGREE:
        return 0
    return terms * (min(backend.degree(f), backend.degree(g), terms) / _LOW_DEGREE) ** 3


def in_lowest_terms(job: Job, box: ProgramBox, target: Target, *, lead: bool = True) -> list[Found]:
    """Return a program's outputs as cancelled fractions, by gcds or by interpolation.

    Unless they may ``lead``, the gcds run only if they are asked for by name.
    """
    backend = best_backend(target)
    probe = 2 * costs.probe(target.field, box.cost) + costs.OUTPUT_TERM * box.program.outputs / 2

    def ceiling() -> float:
        degrees = line_degrees(box, target.variables, job.rng)
        if degrees is None:
            return inf if target.field.characteristic() else _LONGEST
        terms = sum(power_terms(target.variables + 1, degree) for degree in degrees)
        return min(costs.START + terms * probe, _LONGEST)

    # Sage's gcds in several variables may take very long, and cannot be paused.
    cost = 0 if lead and isinstance(backend, FlintBackend) else inf
    candidates = []
    if backend.has_gcd and box.constants in (QQ, target.field):
        candidates.append(Candidate("gcds", cost, partial(gcd_steps, backend, box)))
    interpolation = Interpolation(partial(job.interpolate, box, target), inf, probe, ceiling)
    try:
        return job.choose(candidates, interpolation, lambda: box, target)
    except ZeroDivisionError:
        raise plain(NoValues()) from None
