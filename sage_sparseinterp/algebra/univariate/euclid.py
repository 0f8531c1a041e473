"""Cauchy's interpolation by the extended Euclidean algorithm.

N / D takes the values when N is D times Lagrange's polynomial, modulo the polynomial that vanishes
at the nodes. Each row of Euclid's algorithm on those two is such a pair, and every solution is a
multiple of a row.
"""

from collections.abc import Iterator

import numpy as np

from ...aliases import Elements
from ...kernels.field import Field
from ...kernels.polynomials import Nodes, quotient, trimmed
from .cauchy import UnivariateFraction


def remainder_sequence(nodes: Nodes, values: Elements) -> Iterator[UnivariateFraction]:
    """Yield all fractions through the values, by falling degree of the numerator, down to zero.

    They are the remainders of the nodes' polynomial and Lagrange's, over their cofactors.
    """
    field = nodes.field
    previous = UnivariateFraction(nodes.vanishing, field.zeros(0))
    current = UnivariateFraction(trimmed(nodes.interpolate(values)), field.array([1]))
    while True:
        yield current
        if not len(current.numerator):
            return
        multiplier = quotient(field, previous.numerator, current.numerator)
        products = [field.product(multiplier, b) for b in current]
        following = [difference(field, a, b) for a, b in zip(previous, products)]
        previous = current
        leading = following[1][-1:]
        current = UnivariateFraction(*(field.div(side, leading) for side in following))


def difference(field: Field, a: Elements, b: Elements) -> Elements:
    """Return the difference of two polynomials of any lengths."""
    size = max(len(a), len(b))
    a = np.concatenate([a, field.zeros(size - len(a))])
    b = np.concatenate([b, field.zeros(size - len(b))])
    return trimmed(field.sub(a, b))
