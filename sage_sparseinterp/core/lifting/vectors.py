"""A vector of rationals that each prime gives whole, through the loop over primes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Generic, Protocol, TypeVar

from ...algebra.modular.lifting import RationalLift
from ...aliases import Elements, Mask, Scalar
from ...kernels.word import WordField
from ..problem import Problem
from .loop import lift


class _HasField(Protocol):
    field: WordField


AnyPrime = TypeVar("AnyPrime", bound=_HasField)


def lift_vector(
    problem: Problem,
    first: AnyPrime,
    primes: Iterator[AnyPrime],
    residues: Callable[[AnyPrime], Elements | None],
    holds: Callable[[AnyPrime, Mask], bool],
    rng: Random,
) -> list[Scalar]:
    """Return the vector that has these residues, which are None at a contradicting prime.

    ``holds`` tests a guess modulo a further prime, and may be much cheaper than the residues.
    """
    known = residues(first)
    assert known is not None
    guess = RationalLift(known, first.field.p, rng)
    (vector,) = lift(problem, _Vector(guess, primes, residues, holds))
    return vector


@dataclass
class _Vector(Generic[AnyPrime]):
    guess: RationalLift
    primes: Iterator[AnyPrime]
    residues: Callable[[AnyPrime], Elements | None]
    holds: Callable[[AnyPrime, Mask], bool]
    is_finished: bool = False

    @property
    def bits(self) -> int:
        return self.guess.modulus.bit_length()

    def next_prime(self) -> AnyPrime:
        return next(self.primes)

    def confirm(self, prime: AnyPrime) -> Iterator[list[Scalar]]:
        self.guess.search()
        if self.holds(prime, self.guess.modulo(prime.field)):
            self.is_finished = True
            yield self.guess.rationals()

    def learn(self, prime: AnyPrime) -> bool:
        residues = self.residues(prime)
        if residues is not None:
            self.guess.absorb(residues, prime.field.p, afresh=True)
        return residues is not None
