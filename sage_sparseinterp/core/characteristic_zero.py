"""The engine over the rationals and number fields: one prime for the terms, more for their size."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import compress, count
from random import Random

import numpy as np

from ..algebra.rings import Quotient
from ..errors import Inconsistent, InterpolationError, NoValues, ShapeGrew
from ..kernels.field import Array
from ..probing.channels import Channel
from ..probing.rationals import RationalAccess
from .dense import pay_for, solve_dense
from .family import Family
from .ledger import Partial, Residues
from .outputs import STAGE, Lifting, Witnesses
from .probes import Probes
from .problem import Problem
from .shift import ShiftTrial
from .terms import Image, Solved

#: An algorithm that finds all the outputs over the field of a channel, in any order.
Discover = Callable[[Problem, Channel], Iterable[Image | Solved]]

#: Unless ``max_probes`` is given, a run stops when coefficients need more bits than this.
BIT_LIMIT = 2**18
# So many primes in a row that contradict the terms mean that the first prime lost one.
_DOUBTS = 2
_DEAD_PRIMES = 32
_SCOUTS = 8


def _aligned(images: list[Image], p: int) -> Partial:
    """Return the exponents that conjugate images share, and a row of coefficients for each."""
    rows, shared = [], None
    for image in images:
        sides = [
            (side, np.lexsort(side.exponents.T) if len(images) > 1 else slice(None))
            for side in image.sides
        ]
        exponents = np.concatenate([side.exponents[order] for side, order in sides])
        rows.append(np.concatenate([side.coefficients[order] for side, order in sides]))
        if shared is not None and not np.array_equal(shared, exponents):
            raise Inconsistent
        shared = exponents
    assert shared is not None
    split = len(images[0].sides.numerator.exponents)
    return Partial(images[0].view.factors, shared, split, [Residues(p, np.stack(rows))])


def discover_rest(
    problem: Problem, discover: Discover, channel: Channel, known: Collection[int]
) -> Iterator[tuple[int, list[Image] | Quotient]]:
    """Yield each unknown output as soon as it is found, as a formula or an image for each
    conjugate."""
    columns = channel.leave_out(known) if known else None
    waiting: dict[int, dict[int, Image]] = defaultdict(dict)
    for image in discover(problem, channel) if columns != [] else ():
        if isinstance(image, Solved):
            yield channel.box_column(image.column), image.quotient
            continue
        output, conjugate = divmod(channel.box_column(image.view.column), channel.conjugates)
        waiting[output][conjugate] = image
        if len(waiting[output]) == channel.conjugates:
            yield output, [waiting[output][k] for k in range(channel.conjugates)]


def interpolate_by_primes(problem: Problem, discover: Discover) -> list[Quotient]:
    access, ledger = problem.access, problem.ledger
    assert isinstance(access, RationalAccess)
    first = access.modular(smooth=True, widely=problem.failures > 0)
    finished = problem.finished_outputs(first)
    stored = {
        k: ledger.partial(k)
        for k in range(0 if ledger.is_empty else problem.outputs)
        if k not in finished
    }
    found = {k: terms for k, terms in stored.items() if terms}
    for number, images in discover_rest(problem, discover, first, {*finished, *found}):
        if isinstance(images, Quotient):
            finished[number] = images
            ledger.keep_formula(number, images)
        else:
            found[number] = _aligned(images, first.field.order or 0)
            ledger.keep_terms(number, found[number])
    basis, count = first.reduction.basis, len(found) + len(finished)
    outputs = [
        Lifting(k, found[k], basis, problem.rng, problem.features.bold_lifting)
        for k in sorted(found)
    ]
    shift = ShiftTrial(problem, found, basis)
    for output in _lift(problem, access, outputs, shift, count * first.conjugates):
        finished[output.number] = output.quotient()
        ledger.keep_formula(output.number, finished[output.number])
    return [finished[k] for k in range(count)]


def _lift(
    problem: Problem,
    access: RationalAccess,
    pending: list[Lifting],
    shift: ShiftTrial,
    columns: int,
) -> Iterator[Lifting]:
    """Take further primes, and yield each output once a fresh one has confirmed it."""
    rng, faults, weights, doubts, dead = problem.rng, problem.faults, None, 0, 0
    while pending:
        _search_denominators(pending, rng, problem.features.bold_lifting)
        pending = shift.shorter(pending)
        channel = access.modular()
        reduction = channel.reduction
        probes = Probes(channel, channel.field.random(rng, 1)[0], faults, offset=shift.offset)
        try:
            witnesses = Witnesses(probes, rng)
            if probes.columns != columns:
                raise ShapeGrew
            verdicts = [o.agrees(o.guess(reduction), witnesses) for o in pending]
            yield from compress(pending, verdicts)
            if not (pending := [o for o, right in zip(pending, verdicts) if not right]):
                break
            weights = (
                _anchor([*pending, *shift.mirrors.values()], rng) if weights is None else weights
            )
            start, ratio = channel.field.random(rng, 2 * channel.variables).reshape(2, -1)
            family = Family(probes, start, ratio, weights, STAGE)
            plain = channel.conjugates == 1 and not faults.possible
            dense, doubted = _refit_dense(pending, family) if plain else {}, False
            for output in pending:
                rows = output.learn(family, reduction, witnesses, dense.get(output))
                doubted |= rows is None
                if rows is not None:
                    stored = output.as_stored(rows, reduction.field)
                    problem.ledger.keep_residues(output.number, Residues(reduction.field.p, stored))
                    if output in shift.mirrors:
                        shift.mirrors[output].follow(rows, reduction.field)
        except (NoValues, ZeroDivisionError):
            # The prime divides a denominator, in the box or in a guess.
            if (dead := dead + 1) == _DEAD_PRIMES:
                raise NoValues from None
            continue
        doubts = doubts + 1 if doubted else 0
        if doubts == _DOUBTS:
            raise Inconsistent
        _check_size(problem, pending)


def _search_denominators(outputs: list[Lifting], rng: Random, frugal: bool) -> None:
    """A few outputs stand for all: a modulus that is too short for them is of no use.

    If ``frugal``, the search ends once it mostly fails on the largest, which set the probes.
    """
    lifts = [output.lift for output in outputs if output.lift.can_search]
    scouts = rng.sample(lifts, min(len(lifts), _SCOUTS))
    if not (found := [lift for lift in scouts if lift.search()]):
        return
    credit, like = 2 * _SCOUTS, found[-1]
    for lift in sorted(lifts, key=lambda lift: -lift.settled.size) if frugal else lifts:
        if lift.search(like if frugal else None):
            credit, like = credit + 1, lift
        elif frugal and (credit := credit - 1) < 0:
            break


def _refit_dense(outputs: list[Lifting], family: Family) -> dict[Lifting, Array]:
    """Return the coefficients of those outputs that are many dense polynomials of one degree."""
    by_degree: dict[int, list[Lifting]] = defaultdict(list)
    found: dict[Lifting, Array] = {}
    if (family.weights != 1).any():
        return found
    for output in outputs:
        if not output.exponents[output.split :].any() and output.split:
            by_degree[int(output.exponents.sum(axis=1).max())].append(output)
    for degree, members in by_degree.items():
        unsettled = max(member.unsettled for member in members)
        if len(members) > 3 and pay_for(family, degree, unsettled * 5 // 4):
            for member, terms in zip(
                members, solve_dense(family, [m.views[0] for m in members], degree)
            ):
                if np.array_equal(terms.exponents, member.exponents[:-1]):
                    found[member] = np.append(terms.coefficients, np.uint64(1))[None]
    return found


def _anchor(outputs: list[Lifting], rng: Random) -> Array:
    """Find small weights under which each output has a term that is a component alone."""
    weights = np.ones(outputs[0].exponents.shape[1], np.int64)
    for trial in count():
        if all(output.lone_terms(weights) for output in outputs):
            break
        weights = np.array([rng.randrange(2 + trial // 4) for _ in weights])
    for output in outputs:
        output.anchor_for(weights)
    return weights


def _check_size(problem: Problem, outputs: list[Lifting]) -> None:
    bits = max(output.lift.modulus.bit_length() for output in outputs)
    if bits > BIT_LIMIT and problem.options.max_probes is None:
        raise InterpolationError(
            f"the coefficients need more than {BIT_LIMIT:,} bits: the box may depend on the prime "
            "(try modular=False). If they are that long, pass max_probes to go on"
        )
