"""The engine over the rationals and number fields: one prime for the terms, more for their size."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.modular.lifting import RationalLift
from ..algebra.modular.reduction import Reduction
from ..algebra.rings import Quotient, Sparse
from ..errors import Inconsistent, InterpolationError, NoValues, ShapeGrew, Unlucky
from ..kernels.field import Array
from ..probing.access import RationalAccess
from ..probing.channels import Channel
from .dense import pay_for, solve_dense
from .family import Family
from .probes import Probes
from .problem import Problem
from .refit import groups, refit
from .terms import Image, Terms

#: An algorithm that finds all the outputs over the field of a channel.
Discover = Callable[[Problem, Channel], list[Image]]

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

    def __init__(self, images: list[Image], reduction: Reduction, rng: Random) -> None:
        self.views = [image.view for image in images]
        self.split = len(images[0].sides[0].exponents)
        self.exponents, self._first = _aligned(images)
        self._reduction, self._basis, self._rng = reduction, reduction.basis, rng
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
        field, self._anchor = self._reduction.field, anchor
        scaled = field.div(self._first.T, self._first[:, anchor]).T
        self.lift = RationalLift(self._reduction.coordinates(scaled).ravel(), field.p, self._rng)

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
    ) -> bool:
        """Take in one more prime, unless it contradicts the terms; its images may be ``found``."""
        if found is not None and self.agrees(found, witnesses):
            self.lift.absorb(
                found[0],
                reduction.field.p,
                (found != self.guess(reduction))[0, self.lift.settled].any(),
            )
            return True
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
                    return True
        return False

    def quotient(self) -> Quotient:
        elements = self._basis.elements(self.lift.integers())
        top = Sparse(self.exponents[: self.split], elements[: self.split])
        bottom = Sparse(self.exponents[self.split :], elements[self.split :])
        return self.views[0].quotient(top, bottom, self._basis.field is QQ)


def _aligned(images: list[Image]) -> tuple[Array, Array]:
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
    return shared, np.stack(rows)


def interpolate_by_primes(problem: Problem, discover: Discover) -> list[Quotient]:
    access, rng, faults = problem.access, problem.rng, problem.faults
    assert isinstance(access, RationalAccess)
    first = access.modular(smooth=True, widely=problem.failures > 0)
    images, step = discover(problem, first), first.conjugates
    outputs = [
        _Output(images[k : k + step], first.reduction, rng) for k in range(0, len(images), step)
    ]
    pending, weights, doubts, dead = outputs, None, 0, 0
    while pending:
        _search_denominators(pending, rng)
        channel = access.modular()
        probes = Probes(channel, channel.field.random(rng, 1)[0], faults)
        try:
            witnesses = _Witnesses(probes, rng)
            if probes.columns != len(images):
                raise ShapeGrew
            pending = [o for o in pending if not o.agrees(o.guess(channel.reduction), witnesses)]
            if not pending:
                break
            weights = _anchor(pending, rng) if weights is None else weights
            start, ratio = channel.field.random(rng, 2 * channel.variables).reshape(2, -1)
            family = Family(probes, start, ratio, weights, _STAGE)
            plain = channel.conjugates == 1 and not faults.possible
            dense = _refit_dense(pending, family) if plain else {}
            learnt = [o.learn(family, channel.reduction, witnesses, dense.get(o)) for o in pending]
        except (NoValues, ZeroDivisionError):
            # The prime divides a denominator, in the box or in a guess.
            if (dead := dead + 1) == _DEAD_PRIMES:
                raise NoValues from None
            continue
        doubts = 0 if all(learnt) else doubts + 1
        if doubts == _DOUBTS:
            raise Inconsistent
        _check_size(problem, pending)
    return [output.quotient() for output in outputs]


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
