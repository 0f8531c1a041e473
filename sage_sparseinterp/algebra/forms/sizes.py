"""Whether a product fits in memory once it is multiplied out.

Counting the products of terms is far too careful: a Vandermonde determinant in nine variables has
2^36 of them, and 9! terms. So products are drawn at random, and how often two share a monomial
tells how many monomials there are, as birthdays tell the length of the year.
"""

from math import prod

import numpy as np

from ...errors import TooManyTerms
from ...runtime.memory import free_bytes
from ..rings import Sparse, power_terms

#: So many terms always fit.
FEW_TERMS = 10**6
# Among so many draws two are likely to meet if there are fewer than 10^9 monomials.
_DRAWS = 2**16
# Singular's bytes for a term: its own and a long coefficient's, and for each variable. A product is
# built beside its factor, with a buffer of its own size.
_TERM_BYTES = 64
_VARIABLE_BYTES = 2
_COPIES = 3
# A power of a longer polynomial is drawn term by term.
_FEW_KINDS = 64


def refuse_too_large(powers: list[tuple[Sparse, int]]) -> None:
    """Raise ``TooManyTerms`` unless the product of these positive powers is likely to fit."""
    parts = [(part.exponents, k) for part, k in powers if len(part.exponents) > 1]
    terms = prod(power_terms(len(e), k) for e, k in parts)
    if terms <= FEW_TERMS:
        return
    variables = parts[0][0].shape[1]
    degree = sum(part.degree * k for part, k in powers)
    box = prod((sum(k * np.ptp(e, axis=0).astype(float) for e, k in parts) + np.ones(1)).tolist())
    free = variables + any(np.ptp(e.sum(axis=1)) for e, _ in parts)
    terms = min(terms, box, power_terms(free, degree))
    # A coefficient is about the product of the factors' sums of coefficients.
    digits = sum(k * len(e).bit_length() for e, k in parts) / 8
    room = free_bytes() / (_COPIES * (_TERM_BYTES + _VARIABLE_BYTES * variables + digits))
    if terms <= room:
        return
    rng = np.random.default_rng(0)
    keys = np.zeros(_DRAWS, np.uint64)
    weights = rng.integers(2**64, size=variables, dtype=np.uint64)
    for exponents, k in parts:
        own = exponents.astype(np.uint64) @ weights
        if k > 1 and len(own) <= _FEW_KINDS:  # each multiset of terms is equally likely
            counts = rng.multinomial(k, rng.dirichlet(np.ones(len(own)), _DRAWS))
            keys += counts.astype(np.uint64) @ own
        else:
            keys += sum(rng.choice(own, _DRAWS) for _ in range(min(k, _FEW_KINDS)))
    counts = np.unique(keys, return_counts=True)[1].astype(float)
    meetings = (counts * (counts - 1)).sum()
    terms = min(terms, _DRAWS**2 / meetings) if meetings else terms
    if terms > room:
        raise TooManyTerms(terms, room)
