"""The factors of a polynomial in several variables modulo any prime of one word.

python-flint 0.9 finds them, and then overflows as it sorts those with coefficients above 2^31. No
other library factors modulo such primes, so FLINT is then asked directly.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import ExitStack

from flint import nmod_mpoly

from ...aliases import FlintPolynomial

# FLINT's structures are opaque here. The largest, the context, takes under a kilobyte.
_STRUCTURE_WORDS = 1024
_LEXICOGRAPHIC = 0


def modular_factors(polynomial: FlintPolynomial) -> list[tuple[FlintPolynomial, int]]:
    """Return the irreducible factors of a polynomial modulo a prime, with their powers."""
    try:
        return list(polynomial.factor()[1])
    except OverflowError:
        ring = polynomial.context()
        texts = sorted(_factors_as_text(str(polynomial), ring.names(), ring.modulus()))
        return [(nmod_mpoly(text, ring), power) for text, power in texts]


def _factors_as_text(text: str, names: tuple[str, ...], prime: int) -> Iterator[tuple[str, int]]:
    # Symbols are also sought in what a library links to, so these are of python-flint's own FLINT.
    flint = ctypes.CDLL(sys.modules[nmod_mpoly.__module__].__file__)
    flint.nmod_mpoly_get_str_pretty.restype = ctypes.c_void_p
    Structure = ctypes.c_long * _STRUCTURE_WORDS
    context = Structure()
    polynomial = Structure()
    factors = Structure()
    variables = (ctypes.c_char_p * len(names))(*map(str.encode, names))
    with ExitStack() as cleanup:
        count = ctypes.c_long(len(names))
        flint.nmod_mpoly_ctx_init(context, count, _LEXICOGRAPHIC, ctypes.c_ulong(prime))
        cleanup.callback(flint.nmod_mpoly_ctx_clear, context)
        flint.nmod_mpoly_init(polynomial, context)
        cleanup.callback(flint.nmod_mpoly_clear, polynomial, context)
        flint.nmod_mpoly_factor_init(factors, context)
        cleanup.callback(flint.nmod_mpoly_factor_clear, factors, context)

        error = flint.nmod_mpoly_set_str_pretty(polynomial, text.encode(), variables, context)
        if error or not flint.nmod_mpoly_factor(factors, polynomial, context):
            raise OverflowError("FLINT cannot factor this polynomial")
        for place in map(ctypes.c_long, range(flint.nmod_mpoly_factor_length(factors, context))):
            flint.nmod_mpoly_factor_get_base(polynomial, factors, place, context)
            address = flint.nmod_mpoly_get_str_pretty(polynomial, variables, context)
            cleanup.callback(flint.flint_free, ctypes.c_void_p(address))
            power = flint.nmod_mpoly_factor_get_exp_si(factors, place, context)
            yield ctypes.string_at(address).decode(), power
