"""The engine over the rationals and number fields: one prime for the terms, more for their size."""

from __future__ import annotations

from contextlib import suppress
from itertools import count
from random import Random
from typing import Any

import numpy as np
from sage.rings.rational_field import QQ

from ..boxes.access import RationalAccess
from ..boxes.channels import ModularChannel
from ..errors import InterpolationError, NoValues, Unlucky
from ..kernels.field import Array
from ..modular.lifting import RationalLift
from ..modular.reduction import Reduction
from ..problem import Problem
from ..rings import Quotient, Target
from .assembly import assemble
from .discovery import Discovery
from .family import Family
from .paths import INCONSISTENT
from .refit import groups, refit
from .samples import Samples
from .terms import Image, Terms, View

#: Unless ``max_probes`` is given, a run stops when coefficients need more bits than this.
BIT_LIMIT = 2**18
# So many primes in a row that contradict the terms mean that the first prime lost one.
_DOUBTS = 3
_DEAD_PRIMES = 32


class _Output:
    """One output: its terms, and its coefficients as far as they are known.

    They are scaled so that one, the anchor, is 1. A number field has a row of them for each of its
    maps to the prime field.
    """

    def __init__(self, images: list[Image], reduction: Reduction, rng: Random) -> None:
        self.views = [image.view for image in images]
        self.split = len(images[0].sides[0].exponents)
        self.exponents, self._first = _aligned(images)
        self._reduction, self._rng = reduction, rng
        self._anchor = -1
        if not self.anchor_for(np.ones(self.exponents.shape[1], np.int64)):
            self._move_anchor(self.split)

    def lone_terms(self, weights: Array) -> list[int]:
        """Return the terms that make up a component alone, those of the denominator first."""
        parts = groups(self.exponents, self.split, weights)
        return [int(part[0]) for _, _, part in reversed(parts) if len(part) == 1]

    def anchor_for(self, weights: Array) -> bool:
        """Anchor at a term that fixes the scale of these weights' curves, if there is one."""
        lone = self.lone_terms(weights)
        if lone and self._anchor not in lone:
            self._move_anchor(lone[0])
        return bool(lone)

    def _move_anchor(self, anchor: int) -> None:
        field, self._anchor = self._reduction.field, anchor
        scaled = field.div(self._first.T, self._first[:, anchor]).T
        self.lift = RationalLift(self._reduction.coordinates(scaled).ravel(), field.p, self._rng)

    def guess(self, reduction: Reduction) -> Array:
        return reduction.embed(self.lift.modulo(reduction.field).reshape(-1, reduction.conjugates))

    def agrees(self, coefficients: Array, samples: Samples, row: Array) -> bool:
        """Tell whether the fraction with these coefficients has the box's value at one probe."""
        field = samples.field
        monomials = field.monomials(samples.points(row), self.exponents)
        top, bottom = (
            field.dots(monomials[:, part], coefficients[:, part])[0]
            for part in (slice(self.split), slice(self.split, None))
        )
        values = np.concatenate([samples.read(view, row) for view in self.views])
        return bool(bottom.all() and (field.mul(bottom, values) == top).all())

    def refit(self, guess: Array, family: Family) -> Array:
        known = self.lift.settled.reshape(len(self.exponents), -1).all(axis=1)
        return np.stack(
            [
                refit(family, view, Terms(self.exponents, coefficients), self.split, known)
                for view, coefficients in zip(self.views, guess)
            ]
        )

    def sides(self, target: Target) -> tuple[View, Any, Any]:
        lift = self.lift
        rationals = [QQ(pair) if pair[1] != 1 else QQ(pair[0]) for pair in zip(lift.numerators, lift.denominators)]
        elements = self._reduction.basis.elements(rationals)
        top = target.polynomial(self.exponents[: self.split], elements[: self.split])
        bottom = target.polynomial(self.exponents[self.split :], elements[self.split :])
        return self.views[0], top, bottom


def _aligned(images: list[Image]) -> tuple[Array, Array]:
    """Return the exponents that conjugate images share, and a row of coefficients for each."""
    rows, shared = [], None
    for image in images:
        sides = [(side, np.lexsort(side.exponents.T)) for side in image.sides]
        exponents = np.concatenate([side.exponents[order] for side, order in sides])
        rows.append(np.concatenate([side.coefficients[order] for side, order in sides]))
        if shared is not None and not np.array_equal(shared, exponents):
            raise Unlucky(INCONSISTENT)
        shared = exponents
    assert shared is not None
    return shared, np.stack(rows)


def interpolate_by_primes(problem: Problem) -> list[Quotient]:
    access, rng = problem.access, problem.rng
    assert isinstance(access, RationalAccess)
    first = access.modular(smooth=True, widely=problem.failures > 0)
    images, step = Discovery(problem, first).run(), first.conjugates
    outputs = [
        _Output(images[k : k + step], first.reduction, rng) for k in range(0, len(images), step)
    ]
    pending, weights, doubts, dead = outputs, None, 0, 0
    while pending:
        channel = access.modular()
        try:
            samples, row, wrong = _test_guesses(channel, pending, rng)
        except (NoValues, ZeroDivisionError):
            if (dead := dead + 1) == _DEAD_PRIMES:
                raise NoValues from None
            continue
        if samples.columns != len(images):
            raise Unlucky(INCONSISTENT)
        pending = wrong
        if pending and weights is None:
            weights = _anchoring_weights(pending, rng)
            for output in pending:
                output.anchor_for(weights)
        if pending and weights is not None:
            doubts = 0 if _absorb(pending, channel, samples, row, weights, rng) else doubts + 1
            if doubts == _DOUBTS:
                raise Unlucky(INCONSISTENT)
            _check_size(problem, pending)
    return assemble(problem, (output.sides(problem.target) for output in outputs))


def _test_guesses(
    channel: ModularChannel, outputs: list[_Output], rng: Random
) -> tuple[Samples, Array, list[_Output]]:
    """Probe one point, and return the outputs whose guesses fail there."""
    field, reduction = channel.field, channel.reduction
    guesses = [output.guess(reduction) for output in outputs]
    samples = Samples(channel, field.random(rng, 1)[0])
    while (row := samples.probe(field.random(rng, channel.variables)[None], "further primes"))[0] < 0:
        pass
    wrong = [o for o, guess in zip(outputs, guesses) if not o.agrees(guess, samples, row)]
    return samples, row, wrong


def _absorb(
    outputs: list[_Output],
    channel: ModularChannel,
    samples: Samples,
    row: Array,
    weights: Array,
    rng: Random,
) -> bool:
    """Learn the outputs modulo this prime, and tell whether it agreed with the terms of all."""
    field, reduction, sound = channel.field, channel.reduction, 0
    start, ratio = field.random(rng, 2 * channel.variables).reshape(2, -1)
    family = Family(samples, start, ratio, weights, "further primes")
    for output in outputs:
        with suppress(Unlucky, ZeroDivisionError):
            coefficients = output.refit(output.guess(reduction), family)
            if output.agrees(coefficients, samples, row):
                output.lift.absorb(reduction.coordinates(coefficients).ravel(), field.p)
                sound += 1
    return sound == len(outputs)


def _anchoring_weights(outputs: list[_Output], rng: Random) -> Array:
    """Return small weights under which each output has a term that is a component alone."""
    weights = np.ones(outputs[0].exponents.shape[1], np.int64)
    for trial in count():
        if all(output.lone_terms(weights) for output in outputs):
            break
        weights = np.array([rng.randrange(2 + trial // 4) for _ in weights])
    return weights


def _check_size(problem: Problem, outputs: list[_Output]) -> None:
    bits = max(output.lift.modulus.bit_length() for output in outputs)
    if bits > BIT_LIMIT and problem.options.max_probes is None:
        raise InterpolationError(
            f"the coefficients need more than {BIT_LIMIT:,} bits: the box may depend on the prime "
            "(try modular=False). If they are that long, pass max_probes to go on"
        )
