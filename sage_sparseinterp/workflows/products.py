"""The factors of what is written as a product of short parts, which need not be multiplied out."""

from __future__ import annotations

import operator

from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from ..algebra.backends import FlintBackend, Ratio, best_backend
from ..algebra.forms.products import Factorer
from ..algebra.modular.primes import random_primes
from ..algebra.rings import Quotient, Target, in_pairs
from ..aliases import Formula
from ..boxes.program_box import ProgramBox
from ..boxes.results import result_box
from ..boxes.sizes import most_terms
from ..errors import NoValues, plain
from ..kernels.field import Field
from .jobs import Job

# FLINT factors a part of so many terms in milliseconds, unless its degree is beyond the second.
_SHORT_PART = 300
_LOW_DEGREE = 2000
# A longer program is no such product, and the look would cost as much as its probes.
_SHORT_PROGRAM = 20_000
# The check compares the values at so many random points modulo large primes.
_CHECKS = 2


class _Product:
    """Ratios with their powers. Only a sum multiplies them out."""

    def __init__(self, powers: list[tuple[Ratio, int]]) -> None:
        self.powers = powers

    def whole(self) -> Ratio:
        return in_pairs(operator.mul, [ratio**power for ratio, power in self.powers])

    def __add__(self, other: _Product) -> _Product:
        return _Product([(self.whole() + other.whole(), 1)])

    def __sub__(self, other: _Product) -> _Product:
        return _Product([(self.whole() - other.whole(), 1)])

    def __mul__(self, other: _Product) -> _Product:
        return _Product(self.powers + other.powers)

    def __pow__(self, exponent: int) -> _Product:
        if exponent < 0 and not all(ratio.top for ratio, _ in self.powers):
            raise plain(NoValues())
        return _Product([(ratio, power * exponent) for ratio, power in self.powers])


def factors_as_written(job: Job, box: ProgramBox, target: Target) -> list[Formula] | None:
    """Return the outputs in factors; or None, unless each is a product of short parts."""
    backend = best_backend(target)
    is_short = len(box.program) <= _SHORT_PROGRAM and box.constants in (QQ, target.field)
    if not (is_short and isinstance(backend, FlintBackend)):
        return None
    if most_terms(box.program, target.variables, of_a_factor=True) > _SHORT_PART:
        return None
    point, constant = box.on_ratios(backend)
    variables = [_Product([(ratio, 1)]) for ratio in point]
    products = box.program.interpret(variables, lambda value: _Product([(constant(value), 1)]))
    parts = [ratio for product in products for ratio, _ in product.powers]
    if any(backend.degree(side) > _LOW_DEGREE for r in parts for side in (r.top, r.bottom)):
        return None
    factorer = Factorer(target)
    results = [factorer(_quotient(product, target)) for product in products]
    if not _agree(job, box, result_box(results, target.ring), target):
        return None
    job.note_method("gcds")
    return results


def _quotient(product: _Product, target: Target) -> Quotient:
    powers = []
    for ratio, power in product.powers:
        top, bottom = map(target.terms, ratio.sides())
        powers += [(top, power), (bottom, -power)]
    return Quotient(tuple(pair for pair in powers if pair[1]))


def _agree(job: Job, box: ProgramBox, found: ProgramBox, target: Target) -> bool:
    """Tell whether two boxes have the same values at random points of a large field."""
    field = target.field
    if field is QQ:
        field = GF(next(random_primes(job.rng)), proof=False)
    elif field.order() < 2**40:
        field = field.extension(40 // (int(field.order()).bit_length() - 1) + 1, "z")
    points = Field(field).random(job.rng, _CHECKS * target.variables).reshape(_CHECKS, -1)
    try:
        return all(box.program(point) == found.program(point) for point in map(tuple, points))
    except ZeroDivisionError:
        return False
