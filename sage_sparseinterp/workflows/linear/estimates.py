"""What each method would cost on a square system, judged from the entries' degrees and terms.

A minor of size k has no more terms than its degree allows, and no more than there are products of
terms. Each method's work is a sum over k of products of such minors. The small factors and
exponents in these sums are empirical, and the suite ``matrices`` shows how well they choose.
"""

from contextlib import suppress
from functools import cached_property
from math import ceil, comb, exp, inf, lgamma, log, log2

import numpy as np
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ...algebra.backends import Backend, FlintBackend
from ...algebra.modular.primes import PRIME_BITS
from ...algebra.modular.reduction import has_reductions
from ...algebra.rings import Sparse, Target, power_terms
from ...aliases import Scalar
from .. import costs
from ..costs import prices
from .direct import Masks

# The most products of minors to count one by one.
_COUNTED = 20_000


# The length of the coefficients is judged by the first few of about so many entries.
_SAMPLED = 40
# Below this share of entries that are not zero, many minors vanish, and so they are counted.
_SPARSE = 0.7
# Estimates are cut off at this logarithm, so that they stay doubles.
_LARGEST_LOGARITHM = 100
# Binomials are cut off at this size, for the same reason.
_LARGEST_SIZE = 900
# Long coefficients slow Singular down by only this power, since its terms are dear anyway.
_SINGULAR_POWER = 0.7


class Profile:
    """The shape of (A | B) once each row is cleared of denominators."""

    def __init__(self, rows: list[list[Sparse | None]], target: Target) -> None:
        """The rows have the terms of each entry that is not zero; a last variable may be spare."""
        self.size = len(rows)
        self.width = len(rows[0])
        self._target = target
        self._pattern = [[j for j, entry in enumerate(row) if entry] for row in rows]
        n = self.size
        square = [[entry for entry in row[: len(rows)] if entry] for row in rows]
        entries = [entry for row in rows for entry in row if entry]
        exponents = [np.concatenate([e.exponents for e in row or entries[:1]]) for row in square]
        tallest = [max((e.degree for e in column if e), default=0) for column in zip(*rows)][:n]
        self._degree = min(sum(int(e.sum(axis=1).max()) for e in exponents), sum(tallest))
        self._ranges = sum(np.ptp(e, axis=0) for e in exponents)
        is_homogeneous = not any(np.ptp(e.sum(axis=1)) for e in exponents)
        self._variables = int(np.count_nonzero(self._ranges))
        if not is_homogeneous:
            self._variables += 1
        #: The mean terms of an entry that is not zero.
        self._terms = sum(len(e.exponents) for e in entries) / len(entries)
        #: The share of the entries of A that are not zero.
        self._density = max(sum(map(len, square)), 1) / n**2
        sample = (c for e in entries[:: len(entries) // _SAMPLED + 1] for c in e.coefficients[:4])
        self._bits = max(map(coefficient_bits, sample), default=0)

    def dense_terms(self, degree: float) -> float:
        """Return how many monomials a minor of this degree may have."""
        box = np.log1p(self._ranges * min(degree / max(self._degree, 1), 1)).sum()
        return min(power_terms(self._variables, ceil(degree)), exp(min(box, _LARGEST_LOGARITHM)))

    def _products_of_terms(self, k: int) -> float:
        return exp(min(lgamma(k + 1) + k * log(self._terms * self._density), _LARGEST_LOGARITHM))

    def terms(self, k: int) -> float:
        """Return about how many terms a minor of this size has, if nothing cancels."""
        bound = min(self.dense_terms(self._degree * k / self.size), self._products_of_terms(k))
        return max(bound, self._terms ** min(k, 2) / 2, 1)

    @property
    def is_crowded(self) -> bool:
        """Whether many products of terms share a monomial, so that the result is small."""
        return self._products_of_terms(self.size) > 4 * self.dense_terms(self._degree)

    def _words(self, k: int) -> float:
        """Return the words of a coefficient of a minor of this size."""
        bits = k * (self._bits + log2(k * self._terms + 1) / 2)
        if self._target.field.characteristic():
            return 1
        return 1 + bits / PRIME_BITS

    def _arithmetic(self, k: int, other: int) -> float:
        """Return how much dearer a product of coefficients is than one of words."""
        a = self._words(k)
        b = self._words(other)
        return 1 if a < 2 else 3 + a * b / 3

    def _results(self, backend: Backend) -> float:
        """Return the cost of cancelling the results and handing them to Sage."""
        outputs = self.size * (self.width - self.size)
        price = prices(backend)
        each = (outputs + 1) * price.transfer
        if outputs:
            each += outputs * price.gcd
        return self.terms(self.size) * each

    def bareiss(self, backend: Backend) -> float:
        n = self.size
        extra = self.width - self.size
        work = 0.0
        if isinstance(backend, FlintBackend) and self._target.field.characteristic():
            factor = costs.MODULAR_BAREISS
        elif isinstance(backend, FlintBackend):
            factor = costs.FLINT_BAREISS
        else:
            factor = costs.SAGE_BAREISS
        unit = factor * prices(backend).product
        for k in range(1, n):
            terms = self.terms(k)
            pairs = 2 * terms**2 + self.terms(k + 1) * self.terms(k - 1)
            step = 4 * prices(backend).call + unit * pairs * self._arithmetic(k, k)
            work += (n - k) * (n - k + extra) * step
            work += extra * (n - k + 2) * unit * terms * self.terms(n) * self._arithmetic(n, k)
        return work + self._results(backend)

    @cached_property
    def _products(self) -> list[float]:
        """For each row, how many products of an entry and a minor the expansion takes."""
        n = self.size
        extra = self.width - self.size
        if self._density < _SPARSE:
            counts = Masks(self._pattern, self.width).counts(_COUNTED)
            if counts:
                return list(map(float, counts))
        products = []
        for k in range(min(n, _LARGEST_SIZE)):
            count = comb(n, k) * (n - k + extra)
            if k:
                # The minors that have a column of B already.
                count += extra * comb(n, k - 1) * (n - k + 1)
            products.append(count * self._density)
        return products

    def minors(self, backend: Backend) -> float:
        price = prices(backend)
        power = 1 if isinstance(backend, FlintBackend) else _SINGULAR_POWER
        work = 0.0
        for k, products in enumerate(self._products):
            pairs = self.terms(k) * self._terms * self._arithmetic(k, 1) ** power
            work += products * (3 * price.call + price.product * pairs)
        return work + self._results(backend)

    def sage(self, backend: Backend) -> float:
        """Return the cost of Sage's characteristic polynomial, which takes powers of A."""
        price = prices(backend)
        n = self.size
        work = 0.0
        for k in range(1, n):
            products = exp(min(k * log(n * self._terms), _LARGEST_LOGARITHM))
            terms = min(self.dense_terms(self._degree * k / n), products)
            pairs = terms * self._terms * self._density
            arithmetic = self._arithmetic(k, 1) ** _SINGULAR_POWER
            step = 2 * price.call + price.product * pairs * arithmetic
            work += step * sum(m * m for m in range(k, n))
        return work

    def probe(self) -> float:
        """Return what one probe costs, the engine's work on it included."""
        products = self.size**2 * (self.width * self._density + 3 * self._terms) / 2
        return costs.probe(self._target.field, products)

    def interpolation(self, degree: int | None = None) -> float:
        """Return the cost for outputs of this degree, or else of the highest possible."""
        terms = min(self.terms(self.size), inf if degree is None else self.dense_terms(degree))
        sparse = terms < self.dense_terms(self._degree if degree is None else degree) / 2
        outputs = self.size * (self.width - self.size)
        primes = self._words(self.size)
        field = self._target.field
        conjugates = field.absolute_degree() if has_reductions(field) else 1
        first = self.probe() * ((3 if sparse else 1) + (primes - 1) / 3)
        others = outputs * conjugates**2 * (costs.OUTPUT_TERM + costs.LIFTED_TERM * primes)
        if outputs:
            others += first
        rounds = costs.START + costs.FURTHER_PRIME * (primes - 1) * min(self._degree, terms)
        return conjugates * rounds + terms * (first + others) + outputs * costs.OUTPUT


def coefficient_bits(coefficient: Scalar) -> int:
    if isinstance(parent(coefficient), NumberField):
        parts = coefficient.list()
    else:
        parts = [coefficient]
    with suppress(TypeError, ValueError):
        return max(int(QQ(part).height()).bit_length() for part in parts)
    return 0
