"""Exponents and coefficients of any size, from their residues for several primes.

Multiplying one coordinate of the start point by a primitive root multiplies each term's amplitude
by that root to its exponent. So a logarithm gives the exponent modulo p - 1, and the primes are
chosen to make that easy. The Chinese remainder theorem joins the exponents, and with those known,
the amplitudes give the coefficients.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from math import gcd, lcm
from random import Random

import numpy as np
from flint import fmpz
from sage.rings.fast_arith import prime_range

from ...algebra.modular.lifting import RationalLift
from ...algebra.modular.primes import PRIME_BITS
from ...algebra.rings import Quotient
from ...aliases import Array, Elements, Exponents, Scalar
from ...core.formulas import Formulas
from ...core.lifting.loop import lift
from ...core.problem import Problem
from ...errors import Inconsistent, InterpolationError, RunError
from ...kernels.logarithms import Logarithms
from ...kernels.word import WordField
from ...probing.channels import Channel
from ...probing.rationals import RationalAccess
from .classes import Classes

#: Each prime adds 40 to 55 bits to the exponents and 60 to the coefficients.
PRIME_LIMIT = 200

#: For a channel and a start point: each term's coefficient times its monomial at that point.
Amplitudes = Callable[[Channel, Array], Array]


#: The outputs that have these exponents and coefficients.
Assemble = Callable[[Array, list[Scalar]], list[Quotient]]
#: Draws the box modulo a further prime, with a start point; None if there is no further prime.
_LatePrime = Callable[[], tuple[Channel, Array] | None]
# The factors of p - 1 lie in this range: there are many of them, and each has a small table.
_SMALL_FACTORS = 2**6, 2**12
# If so many candidates in all hold no further prime, the primes are too short.
_MOST_CANDIDATES = 10**6


def logarithm_primes(rng: Random, multiple: int, bits: int) -> Iterator[int]:
    """Yield primes of nearly so many bits for which p - 1 is ``multiple`` times a few small primes.

    These are mostly different each time, so that each prime tells something new of an exponent.
    """
    small = prime_range(*_SMALL_FACTORS, py_ints=True)
    for _ in range(_MOST_CANDIDATES):
        order = 2 * multiple
        while order < 2 ** (bits - 3):
            order *= rng.choice(small)
        if order < 2**bits - 2 and fmpz(order + 1).is_prime():
            yield order + 1
    raise RunError(f"huge exponents need primes of more than {bits} bits: raise prime_bits")


def channel_for(problem: Problem, p: int) -> Channel:
    """Return the box modulo a prime of our choice."""
    access = problem.access
    if not (isinstance(access, RationalAccess) and access.takes_residues):
        raise InterpolationError(
            "huge exponents need a box that takes elements of GF(p) for primes of our choice, and "
            "this one does not: write y/2, not 1/2*y, and do not pass modular=False"
        )
    access.may_be_huge = True
    reduction = access.reductions.basis.reduction(p)
    assert reduction is not None
    return access.channel(reduction)


def lift_terms(
    problem: Problem,
    classes: Classes,
    amplitudes: Amplitudes,
    channels: Iterator[tuple[Channel, Elements]],
    assemble: Assemble,
) -> list[Quotient]:
    """Return the outputs, each of whose terms is one of the classes."""
    (found,) = lift(problem, _Terms(problem, classes, amplitudes, channels, assemble))
    return found


class _Terms:
    """Exponents and coefficients on their way through the loop over primes.

    Guesses are tested at ordinary primes. A prime for logarithms takes long to find, so it is drawn
    only once a guess has failed.
    """

    def __init__(
        self,
        problem: Problem,
        classes: Classes,
        amplitudes: Amplitudes,
        channels: Iterator[tuple[Channel, Elements]],
        assemble: Assemble,
    ) -> None:
        self._problem = problem
        self._channels = channels
        self._classes = classes
        self._amplitudes = amplitudes
        self._assemble = assemble
        self._exponents = np.zeros((1, 1), object)
        self._modulus = 1
        self._rounds = 0
        self.is_finished = False
        self._history: list[tuple[WordField, Array, Array]] = []
        self._guess: list[Quotient] = []

    @property
    def bits(self) -> int:
        return self._modulus.bit_length()

    def next_prime(self) -> _LatePrime:
        self._rounds += 1
        if self._rounds > PRIME_LIMIT:
            raise InterpolationError(
                f"the exponents or the coefficients have not settled after {PRIME_LIMIT} primes: "
                "they have thousands of bits, or the box is not a rational function"
            )
        return lambda: next(self._channels, None)

    def confirm(self, _: _LatePrime) -> Iterator[list[Quotient]]:
        guess = self._guess
        self._guess = []
        if guess and Formulas(guess).agreement(self._problem.access.quick_evidence(0)).all():
            self.is_finished = True
            yield guess

    def learn(self, prime: _LatePrime) -> bool:
        drawn = prime()
        if drawn is None:
            raise Inconsistent
        channel, start = drawn
        field = channel.field
        rng = self._problem.rng
        classes = self._classes
        assert isinstance(field, WordField)
        plain = self._amplitudes(channel, start)
        logarithms = Logarithms(field, rng)
        # Row k is the start point with its k-th coordinate multiplied by the primitive root.
        diagonal = np.eye(len(start), dtype=bool)
        marked = np.where(diagonal, field.scale(start, logarithms.base), start)
        changes = [field.div(self._amplitudes(channel, point), plain) for point in marked]
        if not plain.all():
            raise ZeroDivisionError("the prime divides a coefficient")
        new = logarithms(np.concatenate(changes), field.p - 1).reshape(len(start), -1).T
        self._exponents, modulus = _combined(
            self._exponents, self._modulus, new.astype(object), field.p - 1
        )
        self._modulus = modulus
        self._history.append((field, start, plain))
        signed = (self._exponents + modulus // 2) % modulus - modulus // 2
        coefficients = _coefficients(signed, self._history, rng)
        # The exponents are known modulo a multiple of m, so terms that still collide show at once.
        if ((signed @ classes.weights.astype(object) - classes.residues) % classes.modulus).any():
            raise Inconsistent
        self._guess = self._assemble(signed, coefficients)
        return True


def _combined(old: Elements, modulus: int, new: Elements, order: int) -> tuple[Elements, int]:
    """Return residues modulo the lcm of two moduli that may share a factor, and that lcm."""
    common = gcd(modulus, order)
    differences = new - old
    if (new < 0).any() or (differences % common).any():
        raise Inconsistent
    steps = differences // common * pow(modulus // common, -1, order // common) % (order // common)
    return old + modulus * steps, lcm(modulus, order)


def _coefficients(
    exponents: Exponents, history: list[tuple[WordField, Elements, Elements]], rng: Random
) -> list[Scalar]:
    """Return the rationals that the amplitudes at all primes give, with these exponents."""
    images = [
        (field.div(plain, field.monomials(start[None], exponents)[0]), field.p)
        for field, start, plain in history
    ]
    rationals = RationalLift(*images[0], rng)
    for index, (residues, p) in enumerate(images[1:], 2):
        rationals.absorb(residues, p, afresh=index == len(images))
    rationals.search()
    return rationals.rationals()


def fresh_channels(
    problem: Problem, multiple: int, first: Iterable[tuple[Channel, Elements]] = ()
) -> Iterator[tuple[Channel, Elements]]:
    """Yield ``first``, then the box modulo new primes, each with a random start point."""
    bits = min(problem.options.prime_bits or PRIME_BITS, PRIME_BITS)
    channels = (channel_for(problem, p) for p in logarithm_primes(problem.rng, multiple, bits))
    return chain(first, ((c, c.field.random(problem.rng, c.variables)) for c in channels))
