"""Exponents in many variables, of which each monomial has few.

Kronecker's substitution spends a digit on every variable, so a thousand variables need hundreds of
logarithms, each with its own probes. A vector of exponents that is mostly zero is like the errors
in a code word: a few weighted sums fix it, and Berlekamp-Massey decodes them.
"""

from collections.abc import Iterator

import numpy as np
from flint import fmpz_mod_poly_ctx
from sage.arith.misc import next_prime
from sage.rings.integer_ring import ZZ

from ...aliases import Elements, Exponents, Integers
from ...kernels.field import ceil_divide
from ...kernels.logarithms import Logarithms
from ...kernels.polynomials import Nodes
from ...kernels.word import WordField


class Syndromes:
    """Weighted sums of exponents, modulo a small prime as in a Reed-Solomon code.

    A vector with s entries is fixed by 2s sums of ``exponent * (index + 1) ** k``. One logarithm
    holds several of them.
    """

    def __init__(self, logarithms: Logarithms, variables: int, degree: int) -> None:
        self._logarithms = logarithms
        self._most = 2 * min(degree, variables)
        self._small = WordField(int(next_prime(max(variables, degree))))
        self._nodes = np.arange(1, variables + 1, dtype=np.uint64)
        self._radix = max(degree, 1) * self._small.p
        #: How many sums one logarithm holds.
        self._size = int(ZZ(logarithms.capacity).exact_log(self._radix))

    def markers(self, blocks: int) -> Iterator[Elements]:
        """Yield points that each give some sums, while they may beat so many blocks."""
        if not self._size or blocks <= 3:
            return
        enough = ceil_divide(self._most, self._size)
        # If all the sums would take as long as the blocks, half of that is risked on sparse terms.
        words = enough if enough < blocks else blocks // 2
        for word in range(words):
            powers = self._small.power_table(self._nodes, word * self._size + np.arange(self._size))
            packed = powers.astype(np.int64) @ self._radix ** np.arange(self._size)
            yield self._logarithms.field.powers(self._logarithms.base, packed)

    def sums(self, values: Elements) -> Exponents:
        """Return a row for each monomial, given its value at a marker."""
        numbers = self._logarithms(values, self._radix**self._size)[:, None]
        digits = (numbers // self._radix ** np.arange(self._size)) % self._radix
        return digits % self._small.p

    def exponents(self, sums: Integers) -> Exponents:
        """Return the vector with the fewest entries that has these sums; it needs checking."""
        field = self._small
        found = np.zeros(len(self._nodes), np.int64)
        generator = field.array(fmpz_mod_poly_ctx(field.p).minpoly(sums.tolist()).coeffs())
        used = np.flatnonzero(field.small_evaluate(generator, self._nodes) == 0)
        if len(used):
            found[used] = Nodes(field, self._nodes[used]).amplitudes(sums.astype(np.uint64))
        return found
