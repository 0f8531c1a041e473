"""The primes that the engine works with. All have 61 bits and allow transforms.

One more bit would fit the kernels, but below 2^61 a residue of Sage can be read from its hash.
"""

from collections.abc import Iterator
from functools import cache
from random import Random

from flint import fmpz


@cache
def _tier(bits: int) -> tuple[int, ...]:
    """Return the primes whose p - 1 is a power of two times an odd number of this many bits."""
    candidates = ((odd << 61 - bits) + 1 for odd in range(2 ** (bits - 1) + 1, 2**bits, 2))
    return tuple(p for p in candidates if fmpz(p).is_prime())


def smooth_primes(rng: Random, widely: bool) -> Iterator[int]:
    """Yield primes with easy logarithms and roots, the easiest first unless ``widely``."""
    for bits in range(13 if widely else 9, 18):
        tier = _tier(bits)
        yield from rng.sample(tier, len(tier))


def random_primes(rng: Random) -> Iterator[int]:
    """Yield primes from a pool of about 2^31, so that no box can be unlucky for many of them."""
    while True:
        candidate = (rng.randrange(2**36, 2**37) << 24) + 1
        if fmpz(candidate).is_probable_prime():  # there is no pseudoprime below 2^64
            yield candidate
