"""An algorithm's way into each kind of field.

Algorithms work over one finite field that is large enough for random points to be generic. For the
rationals and number fields that is a prime field, from which the result is lifted. A small finite
field is extended, and the result descends. Any other field serves as it is.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from ..algebra.modular.extensions import Extension
from ..algebra.rings import Quotient, Sparse
from ..errors import FieldTooSmall, Inconsistent
from ..kernels.field import Field
from ..probing.access import FiniteAccess
from ..probing.channels import Channel
from ..probing.rationals import RationalAccess
from .ledger import Partial, Residues
from .lifting.outputs import lift_outputs
from .problem import Problem
from .terms import Image, Solved, Terms

#: An algorithm that finds all the outputs over the field of a channel, in any order.
Discover = Callable[[Problem, Channel], Iterable[Image | Solved]]
#: A field from this size on is tried as it is, which is much quicker, before an extension.
WORKABLE_ORDER = 2**10


def over_any_field(problem: Problem, discover: Discover) -> list[Quotient]:
    """Run an algorithm modulo primes, in an extension, or else in the user's field itself."""
    access = problem.access
    base = problem.target.field
    if isinstance(access, RationalAccess):
        return _by_primes(problem, discover)
    if isinstance(access, FiniteAccess):
        workable = base.order() >= WORKABLE_ORDER and problem.failures < 2
        extension = None if workable else access.extension
        if extension:
            return _quotients(problem, discover, access.extended(extension), extension)
    return over_own_field(problem, discover)


def over_own_field(problem: Problem, discover: Discover) -> list[Quotient]:
    return _quotients(problem, discover, problem.access.direct(), None)


def _quotients(
    problem: Problem, discover: Discover, channel: Channel, extension: Extension | None
) -> list[Quotient]:
    found = problem.finished_outputs(channel)
    for output, result in _discover_rest(problem, discover, channel, set(found)):
        if not isinstance(result, Quotient):
            result = _quotient(channel.field, result[0], extension)
        found[output] = result
        problem.ledger.keep_formula(output, result)
    return [found[output] for output in range(len(found))]


def _quotient(field: Field, image: Image, extension: Extension | None) -> Quotient:
    """Return an image over the user's field, with 1 as the denominator's first coefficient."""
    reference = image.sides[1].coefficients[:1]
    if not reference.any():
        raise FieldTooSmall(field.parent)
    sides = []
    for exponents, coefficients in image.sides:
        elements = field.elements(field.div(coefficients, reference))
        if extension:
            elements = list(map(extension.descend, elements))
        sides.append(Sparse(exponents, elements))
    return image.view.quotient(sides[0], sides[1])


def _sorted(terms: Terms) -> Terms:
    order = np.lexsort(terms.exponents.T)
    return Terms(terms.exponents[order], terms.coefficients[order])


def _aligned(images: list[Image], p: int) -> Partial:
    """Return the exponents that conjugate images share, and a row of coefficients for each."""
    rows = []
    shared = None
    for image in images:
        sides = image.sides if len(images) == 1 else map(_sorted, image.sides)
        exponents, coefficients = Terms.joined(sides)
        rows.append(coefficients)
        if shared is not None and not np.array_equal(shared, exponents):
            raise Inconsistent
        shared = exponents
    assert shared is not None
    split = len(images[0].sides.numerator.exponents)
    return Partial(images[0].view.factors, shared, split, [Residues(p, np.stack(rows))])


def _discover_rest(
    problem: Problem, discover: Discover, channel: Channel, known: Collection[int]
) -> Iterator[tuple[int, list[Image] | Quotient]]:
    """Yield each unknown output once it is found: a formula, or an image for each conjugate."""
    if known and not channel.leave_out(known):
        return
    waiting: dict[int, dict[int, Image]] = defaultdict(dict)
    for count, image in enumerate(discover(problem, channel), 1):
        problem.prober.note_finished(len(known) + count // channel.conjugates)
        if isinstance(image, Solved):
            yield channel.box_column(image.column), image.quotient
            continue
        output, conjugate = divmod(channel.box_column(image.view.column), channel.conjugates)
        waiting[output][conjugate] = image
        if len(waiting[output]) == channel.conjugates:
            yield output, [waiting[output][k] for k in range(channel.conjugates)]


def _by_primes(problem: Problem, discover: Discover) -> list[Quotient]:
    """Return the outputs: one prime gives their terms, and further ones long coefficients."""
    access = problem.access
    ledger = problem.ledger
    assert isinstance(access, RationalAccess)
    first = access.modular(smooth=True, widely=problem.failures > 0)
    finished = problem.finished_outputs(first)
    found: dict[int, Partial] = {}
    if not ledger.is_empty:
        for number in range(problem.outputs):
            stored = None if number in finished else ledger.partial(number)
            if stored:
                found[number] = stored
    for number, images in _discover_rest(problem, discover, first, {*finished, *found}):
        if isinstance(images, Quotient):
            finished[number] = images
            ledger.keep_formula(number, images)
        else:
            found[number] = _aligned(images, first.reduction.field.p)
            ledger.keep_terms(number, found[number])
    count = len(found) + len(finished)
    for number, quotient in lift_outputs(problem, found, first.reduction.basis, count):
        finished[number] = quotient
        ledger.keep_formula(number, quotient)
    return [finished[k] for k in range(count)]
