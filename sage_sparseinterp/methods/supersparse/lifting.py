"""Exponents and coefficients of any size, from their residues for several primes."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from math import gcd, lcm
from random import Random

import numpy as np
from flint import fmpz
from sage.rings.fast_arith import prime_range
from sage.rings.rational_field import QQ

from ...algebra.modular.lifting import RationalLift
from ...algebra.modular.primes import PRIME_BITS
from ...algebra.rings import Quotient, Sparse
from ...aliases import Scalar
from ...core.formulas import Formulas
from ...core.problem import Problem
from ...errors import Inconsistent, InterpolationError, NoValues, RunError
from ...kernels.field import Array
from ...kernels.logarithms import Logarithms
from ...kernels.word import WordField
from ...probing.channels import Channel
from ...probing.rationals import RationalAccess

#: Each prime adds 40 to 55 bits to the exponents and 60 to the coefficients.
PRIME_LIMIT = 200

#: For a channel and a start point: each term's coefficient times its monomial at that point.
Amplitudes = Callable[[Channel, Array], Array]


def logarithm_primes(rng: Random, multiple: int, bits: int) -> Iterator[int]:
    """Yield primes of nearly so many bits for which p - 1 is ``multiple`` times a few small primes.

    These are mostly different each time, so that each prime tells something new of an exponent.
    """
    small = prime_range(2**6, 2**12, py_ints=True)
    for _ in range(10**6):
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


def agrees(problem: Problem, quotients: list[Quotient]) -> bool:
    """Test a guess modulo one fresh prime."""
    try:
        return bool(Formulas(quotients).agreement(problem.access.quick_evidence(0)).all())
    except ZeroDivisionError:
        return False


def lift(
    problem: Problem,
    amplitudes: Amplitudes,
    channels: Iterator[tuple[Channel, Array]],
    accept: Callable[[Array, list[Scalar]], bool],
) -> Sparse:
    """Return the terms, once ``accept`` takes their exponents and coefficients.

    Multiplying one coordinate of the start point by a primitive root multiplies each amplitude by
    that root to the term's exponent, so a logarithm gives the exponent modulo p - 1.
    """
    rng, exponents, modulus = problem.rng, np.zeros((1, 1), object), 1
    history: list[tuple[WordField, Array, Array]] = []
    for used, (channel, start) in enumerate(channels):
        if used == PRIME_LIMIT:
            raise InterpolationError(
                f"the exponents or the coefficients have not settled after {PRIME_LIMIT} primes: "
                "they have thousands of bits, or the box is not a rational function"
            )
        field = channel.field
        assert isinstance(field, WordField)
        try:
            plain = amplitudes(channel, start)
            logarithms = Logarithms(field, rng)
            markers = np.where(
                np.eye(len(start), dtype=bool), logarithms.base, np.uint64(1)
            ).astype(np.uint64)
            changes = [
                field.div(amplitudes(channel, marked), plain)
                for marked in field.mul(markers, start)
            ]
        except NoValues:
            continue
        if not plain.all():  # the prime divides a coefficient
            continue
        residues = logarithms(np.concatenate(changes), field.p - 1).reshape(len(start), -1).T
        exponents, modulus = _combined(exponents, modulus, residues.astype(object), field.p - 1)
        history.append((field, start, plain))
        signed = (exponents + modulus // 2) % modulus - modulus // 2
        coefficients = _coefficients(signed, history, rng)
        if accept(signed, coefficients):
            return Sparse(signed, coefficients)
    raise Inconsistent


def _combined(old: Array, modulus: int, new: Array, order: int) -> tuple[Array, int]:
    """The Chinese remainder theorem, for moduli that share a factor."""
    common, differences = gcd(modulus, order), new - old
    if (new < 0).any() or (differences % common).any():
        raise Inconsistent
    steps = differences // common * pow(modulus // common, -1, order // common) % (order // common)
    return old + modulus * steps, lcm(modulus, order)


def _coefficients(
    exponents: Array, history: list[tuple[WordField, Array, Array]], rng: Random
) -> list[Scalar]:
    images = [
        (field.div(plain, field.monomials(start[None], exponents)[0]), field.p)
        for field, start, plain in history
    ]
    rationals = RationalLift(*images[0], rng)
    for index, (residues, p) in enumerate(images[1:], 2):
        rationals.absorb(residues, p, afresh=index == len(images))
    rationals.search()
    return [QQ((top, bottom)) for top, bottom in zip(rationals.numerators, rationals.denominators)]


def fresh_channels(
    problem: Problem, multiple: int, first: Iterable[tuple[Channel, Array]] = ()
) -> Iterator[tuple[Channel, Array]]:
    """Yield ``first``, then the box modulo new primes, each with a random start point."""
    bits = min(problem.options.prime_bits or PRIME_BITS, PRIME_BITS)
    channels = (channel_for(problem, p) for p in logarithm_primes(problem.rng, multiple, bits))
    return chain(first, ((c, c.field.random(problem.rng, c.variables)) for c in channels))
