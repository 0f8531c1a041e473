"""The engine over the rationals and number fields: one prime for the terms, more for their size."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from itertools import compress, count
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.modular.lifting import RationalLift
from ..algebra.modular.reduction import PowerBasis, Reduction
from ..algebra.rings import Quotient, Sparse
from ..errors import Inconsistent, InterpolationError, NoValues, ShapeGrew, Unlucky
from ..kernels.field import Array
from ..probing.access import RationalAccess
from ..probing.channels import Channel
from .dense import pay_for, solve_dense
from .family import Family
from .ledger import Partial, Residues
from .probes import Probes
from .problem import Problem
from .refit import groups, refit
from .terms import Image, Solved, Terms, View

#: An algorithm that finds all the outputs over the field of a channel, in any order.
Discover = Callable[[Problem, Channel], Iterable[Image | Solved]]

#: Unless ``max_probes`` is given, a run stops when coefficients need more bits than this.
BIT_LIMIT = 2**18
# So many primes in a row that contradict the terms mean that the first prime lost one.
_DOUBTS = 2
_DEAD_PRIMES = 32
_SCOUTS = 8
_STAGE = "further primes"


class _Witnesses:
    """Random probes that test a guess: one, or so many that they are not all wrong."""

    def __init__(self, probes: Probes, rng: Random) -> None:
        self.probes, self.field, self._rng = probes, probes.field, rng
        self.rows: list[int] = []
        next(iter(self))

    def __iter__(self) -> Iterator[Array]:
        probes = self.probes
        for index in range(probes.faults.witnesses):
            while len(self.rows) <= index:
                point = probes.field.random(self._rng, probes.variables)
                self.rows += [row for row in probes.probe(point[None], _STAGE).tolist() if row >= 0]
            yield np.array([self.rows[index]])


class _Output:
    """One output: its terms, and its coefficients as far as they are known.

    They are scaled so that one, the anchor, is 1. A number field has a row of them for each of its
    maps to the prime field.
    """

    def __init__(self, number: int, found: Partial, basis: PowerBasis, rng: Random) -> None:
        self.number, self.exponents, self.split = number, found.exponents, found.split
        conjugates = len(found.primes[0].rows)
        self.views = [View(number * conjugates + k, found.factors) for k in range(conjugates)]
        self._primes, self._basis, self._rng = found.primes, basis, rng
        self._move_anchor(self.split)

    def lone_terms(self, weights: Array) -> list[int]:
        """Return the terms that make up a component alone, those of the denominator first."""
        if self.split + 1 == len(self.exponents):
            return [self.split]
        parts = groups(self.exponents, self.split, weights)
        return [int(part[0]) for _, _, part in reversed(parts) if len(part) == 1]

    def anchor_for(self, weights: Array) -> None:
        """Anchor at a term that fixes the scale of these weights' curves."""
        lone = self.lone_terms(weights)
        if self._anchor not in lone:
            self._move_anchor(lone[0])
            self.lift.search()

    def _move_anchor(self, anchor: int) -> None:
        self._anchor = anchor
        usable = [(p, rows) for p, rows in self._primes if rows[:, anchor].all()]
        for index, (p, rows) in enumerate(usable):
            reduction = self._basis.reduction(p)
            assert reduction is not None
            residues = reduction.coordinates(reduction.field.div(rows.T, rows[:, anchor]).T).ravel()
            if not index:
                self.lift = RationalLift(residues, p, self._rng)
            elif self.lift.modulus % p:
                self.lift.absorb(residues, p, afresh=True)

    def guess(self, reduction: Reduction) -> Array:
        return reduction.embed(self.lift.modulo(reduction.field).reshape(-1, reduction.conjugates))

    def agrees(self, coefficients: Array, witnesses: _Witnesses) -> bool:
        """Tell whether these coefficients give the box's value at a random point."""
        probes, field = witnesses.probes, witnesses.field
        for tried, row in enumerate(witnesses):
            monomials = field.monomials(probes.points(row), self.exponents)
            top, bottom = (
                field.dots(monomials[:, part], coefficients[:, part])[0]
                for part in (slice(self.split), slice(self.split, None))
            )
            values = np.concatenate([probes.read(view, row) for view in self.views])
            if bottom.all() and (field.mul(bottom, values) == top).all():
                probes.reject(np.array(witnesses.rows[:tried], np.int64))
                return True
        return False

    def learn(
        self, family: Family, reduction: Reduction, witnesses: _Witnesses, found: Array | None
    ) -> Array | None:
        """Take in one more prime and return its images, which may be ``found`` already.

        Return None if it contradicts the terms.
        """
        if found is not None and self.agrees(found, witnesses):
            self.lift.absorb(
                found[0],
                reduction.field.p,
                (found != self.guess(reduction))[0, self.lift.settled].any(),
            )
            return found
        guess = self.guess(reduction)
        settled = np.asarray(self.lift.settled.reshape(len(self.exponents), -1).all(axis=1))
        # A long number may look short modulo the first primes, as powers of two often do.
        for afresh, known in enumerate((settled, np.arange(len(settled)) == self._anchor)):
            with suppress(Unlucky):
                coefficients = np.stack(
                    [
                        refit(family, view, Terms(self.exponents, images), self.split, known)
                        for view, images in zip(self.views, guess)
                    ]
                )
                if self.agrees(coefficients, witnesses):
                    residues = reduction.coordinates(coefficients).ravel()
                    self.lift.absorb(residues, reduction.field.p, bool(afresh))
                    return coefficients
        return None

    def quotient(self) -> Quotient:
        elements = self._basis.elements(self.lift.integers())
        top = Sparse(self.exponents[: self.split], elements[: self.split])
        bottom = Sparse(self.exponents[self.split :], elements[self.split :])
        return self.views[0].quotient(top, bottom, self._basis.field is QQ)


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
    stored = {k: ledger.partial(k) for k in range(problem.outputs) if k not in finished}
    found = {k: terms for k, terms in stored.items() if terms}
    for number, images in discover_rest(problem, discover, first, {*finished, *found}):
        if isinstance(images, Quotient):
            finished[number] = images
            ledger.keep_formula(number, images)
        else:
            found[number] = _aligned(images, first.field.order or 0)
            ledger.keep_terms(number, found[number])
    basis, count = first.reduction.basis, len(found) + len(finished)
    outputs = [_Output(k, found[k], basis, problem.rng) for k in sorted(found)]
    for output in _lift(problem, access, outputs, count * first.conjugates):
        finished[output.number] = output.quotient()
        ledger.keep_formula(output.number, finished[output.number])
    return [finished[k] for k in range(count)]


def _lift(
    problem: Problem, access: RationalAccess, pending: list[_Output], columns: int
) -> Iterator[_Output]:
    """Take further primes, and yield each output once a fresh one has confirmed it."""
    rng, faults, weights, doubts, dead = problem.rng, problem.faults, None, 0, 0
    while pending:
        _search_denominators(pending, rng)
        channel = access.modular()
        reduction = channel.reduction
        probes = Probes(channel, channel.field.random(rng, 1)[0], faults)
        try:
            witnesses = _Witnesses(probes, rng)
            if probes.columns != columns:
                raise ShapeGrew
            verdicts = [o.agrees(o.guess(reduction), witnesses) for o in pending]
            yield from compress(pending, verdicts)
            if not (pending := [o for o, right in zip(pending, verdicts) if not right]):
                break
            weights = _anchor(pending, rng) if weights is None else weights
            start, ratio = channel.field.random(rng, 2 * channel.variables).reshape(2, -1)
            family = Family(probes, start, ratio, weights, _STAGE)
            plain = channel.conjugates == 1 and not faults.possible
            dense, doubted = _refit_dense(pending, family) if plain else {}, False
            for output in pending:
                rows = output.learn(family, reduction, witnesses, dense.get(output))
                doubted |= rows is None
                if rows is not None:
                    problem.ledger.keep_residues(output.number, Residues(reduction.field.p, rows))
        except (NoValues, ZeroDivisionError):
            # The prime divides a denominator, in the box or in a guess.
            if (dead := dead + 1) == _DEAD_PRIMES:
                raise NoValues from None
            continue
        doubts = doubts + 1 if doubted else 0
        if doubts == _DOUBTS:
            raise Inconsistent
        _check_size(problem, pending)


def _search_denominators(outputs: list[_Output], rng: Random) -> None:
    """A few outputs stand for all: a modulus that is too short for them is of no use."""
    lifts = [output.lift for output in outputs if output.lift.can_search]
    scouts = rng.sample(lifts, min(len(lifts), _SCOUTS))
    if sum(lift.search() for lift in scouts):
        for lift in lifts:
            lift.search()


def _refit_dense(outputs: list[_Output], family: Family) -> dict[_Output, Array]:
    """Return the coefficients of those outputs that are many dense polynomials of one degree."""
    by_degree: dict[int, list[_Output]] = defaultdict(list)
    found: dict[_Output, Array] = {}
    if (family.weights != 1).any():
        return found
    for output in outputs:
        if not output.exponents[output.split :].any() and output.split:
            by_degree[int(output.exponents.sum(axis=1).max())].append(output)
    for degree, members in by_degree.items():
        unsettled = max(int((~member.lift.settled).sum()) for member in members)
        if len(members) > 3 and pay_for(family, degree, unsettled * 5 // 4):
            for member, terms in zip(
                members, solve_dense(family, [m.views[0] for m in members], degree)
            ):
                if np.array_equal(terms.exponents, member.exponents[:-1]):
                    found[member] = np.append(terms.coefficients, np.uint64(1))[None]
    return found


def _anchor(outputs: list[_Output], rng: Random) -> Array:
    """Find small weights under which each output has a term that is a component alone."""
    weights = np.ones(outputs[0].exponents.shape[1], np.int64)
    for trial in count():
        if all(output.lone_terms(weights) for output in outputs):
            break
        weights = np.array([rng.randrange(2 + trial // 4) for _ in weights])
    for output in outputs:
        output.anchor_for(weights)
    return weights


def _check_size(problem: Problem, outputs: list[_Output]) -> None:
    bits = max(output.lift.modulus.bit_length() for output in outputs)
    if bits > BIT_LIMIT and problem.options.max_probes is None:
        raise InterpolationError(
            f"the coefficients need more than {BIT_LIMIT:,} bits: the box may depend on the prime "
            "(try modular=False). If they are that long, pass max_probes to go on"
        )
