"""A vector of rationals that each prime gives whole, through the loop over primes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Generic, Protocol, TypeVar

from ...algebra.modular.lifting import RationalLift
from ...aliases import Scalar
from ...kernels.field import Array
from ...kernels.word import WordField
from ..problem import Problem
from .loop import lift


class _HasField(Protocol):
    field: WordField


AnyPrime = TypeVar("AnyPrime", bound=_HasField)


def lift_vector(
    problem: Problem,
    first: AnyPrime,
    primes: Iterable[AnyPrime],
    residues: Callable[[AnyPrime], Array | None],
    holds: Callable[[AnyPrime, Array], bool],
    rng: Random,
) -> list[Scalar]:
    """Return the vector that has these residues, which are None at a prime that contradicts the
    first. ``holds`` tests a guess modulo a further prime, and may be much cheaper than those."""
    known = residues(first)
    assert known is not None
    (vector,) = lift(
        problem, _Vector(RationalLift(known, first.field.p, rng), residues, holds), primes
    )
    return vector


@dataclass
class _Vector(Generic[AnyPrime]):
    guess: RationalLift
    residues: Callable[[AnyPrime], Array | None]
    holds: Callable[[AnyPrime, Array], bool]
    bits: int = 1

    def confirm(self, prime: AnyPrime) -> Iterator[list[Scalar]]:
        self.guess.search()
        if self.holds(prime, self.guess.modulo(prime.field)):
            self.bits = 0
            yield self.guess.rationals()

    def learn(self, prime: AnyPrime) -> bool:
        residues = self.residues(prime)
        if residues is not None:
            self.guess.absorb(residues, prime.field.p, afresh=True)
            self.bits = self.guess.modulus.bit_length()
        return residues is not None
