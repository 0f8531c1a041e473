"""Quasi-linear evaluation, interpolation and power sums, on the base cases of a ``Field``.

All three go through the subproduct tree: the polynomial that vanishes at the nodes, at each half of
them, and so on. Evaluation passes a series down that tree, and interpolation adds fractions up it.
Power sums and the transposed Vandermonde solve are the same two passes, read as series.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..aliases import Elements
from .field import Field, ceil_divide

# Up to this size, a system that keeps coming back is solved by its inverse matrix.
_LARGEST_INVERSE = 400


def trimmed(a: Elements) -> Elements:
    """Drop the leading zeros of a polynomial."""
    used = a.nonzero()[0]
    return a[: used[-1] + 1 if len(used) else 0]


def derivative(field: Field, a: Elements) -> Elements:
    multipliers = np.arange(1, len(a), dtype=np.uint64)
    if field.dtype is object or len(a) > (field.order or 0):
        multipliers = field.array(multipliers.tolist())
    return field.mul(a[1:], multipliers)


def series_quotient(field: Field, a: Elements, b: Elements, count: int) -> Elements:
    """Return the first coefficients of the power series ``a / b``, by Newton's iteration."""
    inverse = field.inv(b[:1])
    for shift in reversed(range(max(count - 1, 0).bit_length())):
        known = len(inverse)
        wanted = ceil_divide(count, 2**shift)
        error = field.product(b, inverse, known, wanted)
        correction = field.product(inverse, error, 0, wanted - known)
        inverse = np.concatenate([inverse, field.neg(correction)])
    return field.product(a, inverse, 0, count)


def quotient(field: Field, a: Elements, b: Elements) -> Elements:
    """Return the quotient of two polynomials; ``b`` has no leading zero."""
    return series_quotient(field, a[::-1], b[::-1], max(len(a) - len(b) + 1, 0))[::-1]


class Nodes:
    """Distinct scalars with their subproduct tree, which all work on them shares."""

    def __init__(self, field: Field, nodes: Elements) -> None:
        self.field = field
        self.nodes = nodes
        self._half = len(nodes) // 2
        self._solved = 0

    @cached_property
    def _halves(self) -> tuple[Nodes, Nodes] | None:
        if len(self.nodes) <= self.field.leaf:
            return None
        first = self.nodes[: self._half]
        second = self.nodes[self._half :]
        return Nodes(self.field, first), Nodes(self.field, second)

    @cached_property
    def vanishing(self) -> Elements:
        """The monic polynomial with these roots."""
        if self._halves is None:
            return self.field.small_from_roots(self.nodes)
        left, right = self._halves
        return self.field.product(left.vanishing, right.vanishing)

    @cached_property
    def weights(self) -> Elements:
        """The barycentric weights; a repeated node gets zero."""
        return self.field.inv(self.evaluate(derivative(self.field, self.vanishing)))

    @cached_property
    def lagrange_basis(self) -> Elements:
        """A row for each node: the polynomial that is 1 there and 0 at the others."""
        quotients = self.field.linear_quotients(self.vanishing, self.nodes)
        return np.ascontiguousarray(self.field.mul(quotients, self.weights).T)

    def evaluate(self, a: Elements) -> Elements:
        """Return the values of a polynomial, by Bernstein's scaled remainder tree."""
        size = len(self.nodes)
        if min(size, len(a)) <= self.field.horner_limit:
            return self.field.small_evaluate(a, self.nodes)
        padded = np.concatenate([a, self.field.zeros(max(size - len(a), 0))])
        series = series_quotient(self.field, padded[::-1], self.vanishing[::-1], len(padded))
        return self._descend(series[-size:])

    def _descend(self, sums: Elements) -> Elements:
        """Evaluate ``a``, given ``a / vanishing`` as a series in 1/z."""
        field = self.field
        size = len(self.nodes)
        if self._halves is None:
            return field.small_evaluate(self._numerator(sums), self.nodes)
        # Each half is left by multiplying with the other's polynomial.
        others = self._both[::-1, None, ::-1]
        start = size - self._half
        stop = size + size % 2
        parts = field.matrix_product(others, sums[None, None], start, stop)[:, 0]
        halves = zip(self._halves, parts)
        return np.concatenate([half._descend(part[: len(half.nodes)]) for half, part in halves])

    @cached_property
    def _both(self) -> Elements:
        """The vanishing polynomials of the halves, as rows of one length."""
        assert self._halves is not None
        first, second = (half.vanishing for half in self._halves)
        padded = np.concatenate([first, self.field.zeros(len(second) - len(first))])
        return np.stack([padded, second])

    def _numerator(self, sums: Elements) -> Elements:
        """Return the polynomial whose quotient by ``vanishing`` is this series in 1/z."""
        return self.field.product(sums, self.vanishing[::-1], 0, len(self.nodes))[::-1]

    def _combine(self, residues: Elements) -> Elements:
        """Return the numerator of the sum of ``residues[i] / (z - nodes[i])``."""
        field = self.field
        if self._halves is None:
            return self._numerator(field.small_power_sums(self.nodes, residues, len(residues)))
        parts = field.zeros((2, 1, len(residues) - self._half))
        parts[0, 0, : self._half] = self._halves[0]._combine(residues[: self._half])
        parts[1, 0] = self._halves[1]._combine(residues[self._half :])
        return field.matrix_product(self._both[None, ::-1], parts, 0, len(residues))[0, 0]

    def interpolate(self, values: Elements) -> Elements:
        """Return the polynomial with these values and one coefficient for each node."""
        return self._combine(self.field.mul(values, self.weights))

    def power_sums(self, amplitudes: Elements, count: int) -> Elements:
        """Return the sums of ``amplitudes[i] * nodes[i] ** k`` for ``k < count``."""
        if min(len(self.nodes), count) <= 2 * self.field.leaf:
            return self.field.small_power_sums(self.nodes, amplitudes, count)
        top = self._combine(amplitudes)[::-1]
        return series_quotient(self.field, top, self.vanishing[::-1], count)

    def amplitudes(self, sums: Elements) -> Elements:
        """Return the amplitudes with these power sums: a transposed Vandermonde solve."""
        self._solved += 1
        if self._solved > 2 and len(self.nodes) <= _LARGEST_INVERSE:
            return self.field.dots(self.lagrange_basis, sums[None, : len(self.nodes)])[:, 0]
        return self.field.mul(self._descend(sums[: len(self.nodes)]), self.weights)
