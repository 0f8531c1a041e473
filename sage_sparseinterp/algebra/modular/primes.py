"""The primes that the engine works with. Unless a box needs smaller ones, they have 61 bits.

One more bit would fit the kernels, but below 2^61 a residue of Sage can be read from its hash.
"""

from collections.abc import Iterator
from functools import cache
from random import Random

from flint import fmpz

#: The primes for a user's box: as long as the scalar kernels take with bits to spare for sums.
PRIME_BITS = 61
#: Singular is quick only with primes of at most so many bits.
SINGULAR_BITS = 29
# The bits of the odd part of p - 1. The first length has a dozen primes, and the second some
# hundreds. Beyond the third, logarithms are no longer easy.
_FEWEST_ODD_BITS = 9
_WIDE_ODD_BITS = 13
_MOST_ODD_BITS = 17


@cache
def _tier(odd_bits: int, bits: int) -> tuple[int, ...]:
    """Return the primes whose p - 1 is a power of two times an odd number of ``odd_bits``."""
    odds = range(2 ** (odd_bits - 1) + 1, 2**odd_bits, 2)
    candidates = ((odd << (bits - odd_bits)) + 1 for odd in odds)
    return tuple(p for p in candidates if fmpz(p).is_prime())


def smooth_primes(rng: Random, bits: int = PRIME_BITS, *, widely: bool = False) -> Iterator[int]:
    """Yield primes with easy logarithms and roots, the easiest first unless ``widely``."""
    shortest = _WIDE_ODD_BITS if widely else _FEWEST_ODD_BITS
    for odd_bits in range(shortest, min(_MOST_ODD_BITS + 1, bits)):
        tier = _tier(odd_bits, bits)
        yield from rng.sample(tier, len(tier))


def random_primes(rng: Random, bits: int = PRIME_BITS) -> Iterator[int]:
    """Yield primes from so large a pool that no box can be unlucky for many of them.

    Those with enough bits allow transforms.
    """
    twos = max(bits - 37, 1)
    for _ in range(2 ** min(bits, 40)):
        multiplier = rng.randrange(2 ** (bits - twos - 1), 2 ** (bits - twos))
        candidate = (multiplier << twos) + 1
        if fmpz(candidate).is_probable_prime():  # there is no pseudoprime below 2^64
            yield candidate
