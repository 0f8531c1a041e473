"""The rational points of the check: both signs, and small and large sizes, by design."""

from collections.abc import Callable, Sequence
from itertools import cycle, islice
from random import Random
from typing import NamedTuple

from sage.rings.fast_arith import prime_range
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ..aliases import Ring, Scalar

#: Draws a point; with each repeat from a wider range of the same kind.
Draw = Callable[[Random, int], list[Scalar]]
# Divisible by all that a box is likely to divide by.
_ROUND = 720720
# The bits of a denominator under a numerator of 32 bits, for points of each size.
_LARGE_POINT_BITS = 9
_MIDDLING_BITS = 15
_BITS_BELOW_ONE = 33
_TINY_POINT_BITS = 64


class Region(NamedTuple):
    """A kind of point, and the ring in which the box gets it."""

    draw: Draw
    ring: Ring


def _fractions(signs: Sequence[int], bits: int | None, *, rising: bool | None = None) -> Draw:
    """Return 32-bit numerators over a prime of so many bits, or over 1."""

    def draw(rng: Random, _: int) -> list[Scalar]:
        if bits:
            bottom = ZZ(rng.randrange(2 ** (bits - 1), 2**bits)).next_prime()
        else:
            bottom = 1
        tops = [rng.randrange(2**31, 2**32) for _ in signs]
        if rising is not None:
            tops = sorted(tops, reverse=not rising)
        return [QQ(sign * top) / bottom for sign, top in zip(signs, tops)]

    return draw


def opposite_points(signs: list[int], *, integral: bool) -> list[Draw]:
    """Return a point with the opposite of these signs, and one with the signs themselves."""
    bits = None if integral else _MIDDLING_BITS
    return [_fractions([-sign for sign in signs], bits), _fractions(signs, bits)]


def generic_points(variables: int, *, integral: bool) -> list[Draw]:
    """Return a point between 0 and 1 in rising order, and a large negative one in the other."""
    return [
        _fractions([1] * variables, None if integral else _BITS_BELOW_ONE, rising=True),
        _fractions([-1] * variables, None if integral else _LARGE_POINT_BITS, rising=False),
    ]


def regions(variables: int, ring: Ring, integers: Ring) -> list[Region]:
    """Return tiny points, and three kinds of integers, the cheapest for a box that counts first.

    Each variable is negative in its own set of regions, so that any two meet in all four signs.
    """
    # Bit r of a variable's code says whether it is negative in region r.
    mixed_codes = sorted(range(0b0001, 0b1111), key=int.bit_count)
    codes = list(islice(cycle(mixed_codes), variables))
    signs = [[-1 if code & (1 << region) else 1 for code in codes] for region in range(4)]

    def primes(rng: Random, repeat: int) -> list[int]:
        pool = prime_range(17, (60 + 20 * variables) << repeat, py_ints=True)
        return rng.sample(pool, variables)

    def small_primes(rng: Random, repeat: int) -> list[Scalar]:
        return [sign * p for sign, p in zip(signs[3], primes(rng, repeat))]

    def round_numbers(rng: Random, repeat: int) -> list[Scalar]:
        # Every second one is far larger than its neighbours.
        sizes = (_ROUND * p * scale for p, scale in zip(primes(rng, repeat), cycle((1, 2**12))))
        return [sign * size for sign, size in zip(signs[1], sizes)]

    def mixed(rng: Random, repeat: int) -> list[Scalar]:
        # One is even and 2 modulo 3; the others are odd multiples of 3, and far smaller.
        first, *others = primes(rng, repeat)
        sizes = [6 * first * 2**40 + 2, *(3 * p for p in others)]
        return [sign * size for sign, size in zip(signs[2], sizes)]

    def least(rng: Random, repeat: int) -> list[Scalar]:
        # 1 is special for many a box, so it comes second.
        start = {0: 2, 1: 1}.get(repeat, repeat + 1)
        sizes = range(start, start + variables)
        return [sign * size for sign, size in zip(signs[0], sizes)]

    tiny = Region(least if ring is ZZ else _fractions(signs[0], _TINY_POINT_BITS), ring)
    return [tiny, *(Region(draw, integers) for draw in (small_primes, round_numbers, mixed))]
