"""Monomials as integers, which add as monomials multiply and compare as a term order does.

Every term order compares some weights lexicographically. So a monomial is packed with its weights
in the high bits and its exponents in the low ones. A clear bit above each exponent shows a borrow,
which makes a test of divisibility one subtraction.
"""

import operator
from collections.abc import Iterable
from functools import reduce
from itertools import compress, count, islice

import numpy as np
from sage.rings.polynomial.term_order import TermOrder

from ...aliases import Unchecked

# An exponent has so many bits, the highest of which stays clear; a weight has twice as many.
_BITS = 24
_EXPONENT_MASK = 2**_BITS - 1


def weight_rows(order: Unchecked, count: int) -> list[list[int]] | None:
    """Return weights, none negative, that compare as the order does; None for an unusual order."""
    if order.is_block_order():
        rows = []
        start = 0
        for block in order.blocks():
            own = weight_rows(block, len(block))
            if own is None:
                return None
            rows += [[0] * start + row + [0] * (count - start - len(block)) for row in own]
            start += len(block)
        return rows
    name = order.name()
    units = np.eye(count, dtype=np.int64).tolist()
    weights = [int(w) for w in order.weights() or [1] * count]
    if name in ("degrevlex", "wdegrevlex"):
        return [weights[:k] + [0] * (count - k) for k in range(count, 0, -1)]
    if name == "matrix":
        return _without_negatives([list(map(int, row)) for row in order.matrix()])
    if name == "degneglex":
        return _without_negatives([weights, *(-np.array(units)).tolist()])
    if name in ("deglex", "wdeglex"):
        return [weights, *units]
    return {"lex": units, "invlex": units[::-1]}.get(name)


def _without_negatives(rows: list[list[int]]) -> list[list[int]] | None:
    """Return the same order with no negative weight, or None if it is not global.

    Adding earlier rows to a later one keeps the order.
    """
    done = []
    earlier = np.zeros(len(rows[0]), object)
    for row in np.array(rows, object):
        if (row[earlier == 0] < 0).any():
            return None
        # So many times the earlier rows lift each negative weight to zero at least.
        multiples = [-(weight // before) for weight, before in zip(row, earlier) if weight < 0]
        row = row + earlier * max(multiples, default=0)
        done.append(row.tolist())
        earlier = earlier + row
    return done


def restricted(order: Unchecked, kept: list[bool]) -> Unchecked:
    """Return the order on some of the variables."""
    if all(kept):
        return order
    if order.is_block_order():
        marks = iter(kept)
        parts = [(block, list(islice(marks, len(block)))) for block in order.blocks()]
        return reduce(operator.add, [restricted(block, own) for block, own in parts if any(own)])
    if order.name() == "matrix":
        columns = order.matrix().matrix_from_columns(list(compress(count(), kept)))
        return TermOrder(columns.matrix_from_rows(columns.pivot_rows()))
    weights = order.weights()
    return TermOrder(order.name(), tuple(compress(weights, kept)) if weights else sum(kept))


class Monomials:
    def __init__(self, rows: list[list[int]]) -> None:
        """``rows`` are the weights of the term order, the one that decides first at the top."""
        self.count = len(rows[0])
        self.variables = []
        for variable in range(self.count):
            weights = 0
            for row in rows:
                weights = (weights << (2 * _BITS)) + row[variable]
            exponent = 1 << (_BITS * variable)
            self.variables.append((weights << (_BITS * self.count)) + exponent)
        #: A difference has one of these bits if the second does not divide the first.
        self.guards = sum(1 << (_BITS * (k + 1) - 1) for k in range(self.count))

    def pack(self, exponents: Iterable[int]) -> int:
        return sum(map(operator.mul, exponents, self.variables))

    def unpack(self, monomial: int) -> tuple[int, ...]:
        return tuple((monomial >> (_BITS * k)) & _EXPONENT_MASK for k in range(self.count))

    def divides(self, a: int, b: int) -> bool:
        return not (b - a) & self.guards

    def lcm(self, a: int, b: int) -> int:
        return self.pack(map(max, self.unpack(a), self.unpack(b)))

    def degree(self, monomial: int) -> int:
        return sum(self.unpack(monomial))
