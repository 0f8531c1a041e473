"""The one loop over primes.

The terms of an output are known from a first prime, and its coefficients are guessed from the
primes so far. Each further prime tests the guess at one random point. If it fails, that prime
gives the coefficients that have not settled, at one probe each, and the next prime tests again.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from random import Random
from typing import Protocol, TypeVar

import numpy as np

from ...algebra.rings import Quotient
from ...aliases import Indices, Integers, Scalar
from ...errors import Inconsistent, InterpolationError, NoValues
from ...probing.channels import ModularChannel
from ..faults import Faultless
from ..probes import REMEMBERED, Probes
from ..problem import Problem

STAGE = "further primes"
#: Unless ``max_probes`` is given, a run stops when coefficients need more bits than this.
BIT_LIMIT = 2**18
# One prime may divide a coefficient by chance. If so many in a row contradict the terms, it was
# the first prime that lost one.
_CONTRADICTIONS = 2
# No sound box has a denominator that so many random primes divide.
_DEAD_PRIMES = 32

#: An output's number, and its formula.
Finished = tuple[int, Quotient]


class Prime:
    """The box modulo one further prime. All outputs share its probes."""

    def __init__(
        self,
        channel: ModularChannel,
        rng: Random,
        faults: Faultless,
        generator: Scalar = 1,
        offset: Integers | None = None,
        remembered: int | None = REMEMBERED,
    ) -> None:
        """The last arguments are those of ``Probes``."""
        self.reduction = channel.reduction
        self.field = channel.reduction.field
        self.rng = rng
        self.probes = Probes(channel, generator, faults, remembered, offset)
        #: The rows of the witnesses so far.
        self.rows: list[int] = []

    def witnesses(self) -> Iterator[Indices]:
        """Yield rows at random points: one, or so many that their values are not all wrong."""
        probes = self.probes
        for index in range(probes.faults.witnesses):
            while len(self.rows) <= index:
                point = self.field.random(self.rng, probes.variables)
                self.rows += [row for row in probes.probe(point[None], STAGE).tolist() if row >= 0]
            yield np.array([self.rows[index]])

    @cached_property
    def witness(self) -> Indices:
        """The row of the first random point, in an array."""
        return next(self.witnesses())


SomePrime = TypeVar("SomePrime")
Result = TypeVar("Result", covariant=True)


class Liftable(Protocol[SomePrime, Result]):
    """Outputs whose terms are known, and whose coefficients are known modulo some primes."""

    @property
    def is_finished(self) -> bool:
        """Whether all the outputs are confirmed."""

    @property
    def bits(self) -> int:
        """The length of the product of those primes."""

    def next_prime(self) -> SomePrime:
        """Guess from the primes so far, and return a fresh one."""

    def confirm(self, prime: SomePrime) -> Iterator[Result]:
        """Yield the outputs whose guesses the prime bears out, and drop them."""

    def learn(self, prime: SomePrime) -> bool:
        """Take in the rest modulo the prime; return False if it contradicts the terms."""


def lift(problem: Problem, outputs: Liftable[SomePrime, Result]) -> Iterator[Result]:
    """Take primes until all the outputs are confirmed, and yield each as soon as it is."""
    contradictions = 0
    dead = 0
    while not outputs.is_finished:
        if outputs.bits > BIT_LIMIT and problem.options.max_probes is None:
            raise InterpolationError(
                f"the coefficients need more than {BIT_LIMIT:,} bits: the box may depend on the "
                "prime (try modular=False). If they are that long, pass max_probes to go on"
            )
        prime = outputs.next_prime()
        try:
            yield from outputs.confirm(prime)
            if outputs.is_finished or outputs.learn(prime):
                contradictions = 0
            else:
                contradictions += 1
        except (NoValues, ZeroDivisionError):
            # The prime divides a denominator, in the box or in a guess.
            dead += 1
            if dead == _DEAD_PRIMES:
                raise NoValues from None
        if contradictions == _CONTRADICTIONS:
            raise Inconsistent
