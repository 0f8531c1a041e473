"""Whether a product fits in memory once it is multiplied out.

Counting the products of terms is far too careful: a Vandermonde determinant in nine variables has
2^36 of them, and 9! terms. So products are drawn at random, and how often two share a monomial
tells how many monomials there are, as birthdays tell the length of the year.
"""

from math import inf, prod

import numpy as np

from ...aliases import Array
from ...errors import TooManyTerms
from ...runtime.limits import free_bytes
from ..rings import Sparse, power_terms

#: So many terms always fit.
FEW_TERMS = 10**6
# Among so many draws two are likely to meet if there are fewer than 10^9 monomials.
_DRAWS = 2**16
# Singular's bytes for a term, with a long coefficient.
_TERM_BYTES = 64
# Its bytes for each variable of a term.
_VARIABLE_BYTES = 2
# A product is built beside its factor, with a buffer of its own size.
_COPIES = 3
# A power of a longer polynomial is drawn term by term.
_FEW_KINDS = 64


def refuse_too_large(powers: list[tuple[Sparse, int]]) -> None:
    """Raise ``TooManyTerms`` unless the product of these positive powers is likely to fit."""
    parts = [(part.exponents, power) for part, power in powers if len(part.exponents) > 1]
    terms = prod(power_terms(len(exponents), power) for exponents, power in parts)
    if terms <= FEW_TERMS:
        return
    degree = sum(part.degree * power for part, power in powers)
    terms = min(terms, _possible_monomials(parts, degree))
    room = _terms_that_fit(parts)
    if terms > room:
        terms = min(terms, _monomials_by_birthdays(parts))
    if terms > room:
        raise TooManyTerms(terms, room)


def _possible_monomials(parts: list[tuple[Array, int]], degree: int) -> float:
    """Return how many monomials the degrees of the product allow."""
    ranges = sum(power * np.ptp(exponents, axis=0).astype(float) for exponents, power in parts)
    in_box = prod((np.asarray(ranges) + 1).tolist())
    variables = parts[0][0].shape[1]
    if any(np.ptp(exponents.sum(axis=1)) for exponents, _ in parts):
        # The product is not homogeneous, which is like one more variable.
        variables += 1
    return min(in_box, power_terms(variables, degree))


def _terms_that_fit(parts: list[tuple[Array, int]]) -> float:
    variables = parts[0][0].shape[1]
    # A coefficient is about the product of the factors' sums of coefficients.
    coefficient_bytes = sum(power * len(exponents).bit_length() for exponents, power in parts) / 8
    term_bytes = _TERM_BYTES + _VARIABLE_BYTES * variables + coefficient_bytes
    return free_bytes() / (_COPIES * term_bytes)


def _monomials_by_birthdays(parts: list[tuple[Array, int]]) -> float:
    """Return about how many monomials the product has; infinity if no two draws meet."""
    rng = np.random.default_rng(0)
    # The hash of a monomial is linear in its exponents, so that of a product is a sum.
    weights = rng.integers(2**64, size=parts[0][0].shape[1], dtype=np.uint64)
    hashes = np.zeros(_DRAWS, np.uint64)
    for exponents, power in parts:
        own = exponents.astype(np.uint64) @ weights
        if power > 1 and len(own) <= _FEW_KINDS:  # each multiset of terms is equally likely
            counts = rng.multinomial(power, rng.dirichlet(np.ones(len(own)), _DRAWS))
            hashes += counts.astype(np.uint64) @ own
        else:
            hashes += sum(rng.choice(own, _DRAWS) for _ in range(min(power, _FEW_KINDS)))
    counts = np.unique(hashes, return_counts=True)[1].astype(float)
    meetings = (counts * (counts - 1)).sum()
    return _DRAWS**2 / meetings if meetings else inf
