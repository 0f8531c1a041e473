"""Direct methods on the rows of (A | B), as steps for the dispatcher.

Each returns d = det A and the columns of d X, where A X = B. Rows hold a backend's polynomials.
"""

import operator
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...algebra.backends import Backend
from ...algebra.rings import in_pairs
from ...aliases import Polynomial
from ..costs import prices
from ..dispatch import Steps

Rows = list[list[Polynomial]]


class Cramer(NamedTuple):
    determinant: Polynomial
    columns: list[list[Polynomial]]


def bareiss(backend: Backend, rows: Rows) -> Steps:
    """Solve by fraction-free elimination, with the shortest pivot of each column."""
    price = prices(backend)
    n = len(rows)
    size = backend.size
    previous = backend.one
    sign = 1
    rows = [list(row) for row in rows]
    for k in range(n):
        usable = (i for i in range(k, n) if rows[i][k])
        best = min(usable, key=lambda i: size(rows[i][k]), default=None)
        if best is None:
            return Cramer(0 * backend.one, [])
        if best != k:
            rows[k], rows[best] = rows[best], rows[k]
            sign = -sign
        pivot, *rest = rows[k][k:]
        for row in rows[k + 1 :]:
            own = row[k + 1 :]
            # An entry takes two products and a division.
            yield 3 * (price.call * len(own) + price.product * sum(map(size, own)) * size(pivot))
            row[k + 1 :] = [
                backend.divide(pivot * a - row[k] * b, previous) for a, b in zip(own, rest)
            ]
        previous = pivot
    determinant = sign * previous
    columns = []
    for j in range(n, len(rows[0])):
        column: dict[int, Polynomial] = {}
        for i in reversed(range(n)):
            yield (n - i) * price.product * size(previous) * size(rows[i][i])
            known = sum((rows[i][k] * x for k, x in column.items() if rows[i][k]), 0 * backend.one)
            column[i] = backend.divide(determinant * rows[i][j] - known, rows[i][i])
        columns.append([column[i] for i in range(n)])
    return Cramer(determinant, columns)


class Masks:
    """Which sets of columns, as bit masks, the minors of the first rows need."""

    def __init__(self, pattern: list[list[int]], width: int) -> None:
        """``pattern`` has the columns in which each row is not zero."""
        self._size = len(pattern)
        self._spare = int(width > len(pattern))
        last = {j: i for i, row in enumerate(pattern) for j in row}
        # A column that no later row has must be in a minor by now, unless B stands in for it.
        columns = range(self._size)
        self._closed = [sum(1 << j for j in columns if last.get(j, 0) <= i) for i in columns]
        self._pattern = pattern

    def moves(self, row: int, mask: int) -> Iterator[tuple[int, int]]:
        """Yield each column that may join a mask in this row, and the new mask."""
        has_right_side = mask >> self._size
        for column in self._pattern[row]:
            if mask & (1 << column) or (has_right_side and column >= self._size):
                continue
            new = mask | (1 << column)
            if (self._closed[row] & ~new).bit_count() <= self._spare:
                yield column, new

    def counts(self, limit: int) -> list[int] | None:
        """Return the number of products for each row, unless they are more than ``limit``."""
        level = {0}
        counts = list[int]()
        for row in range(self._size):
            moves = [new for mask in level for _, new in self.moves(row, mask)]
            level = set(moves)
            counts.append(len(moves))
            if sum(counts) > limit:
                return None
        return counts


def minors(backend: Backend, rows: Rows) -> Steps:
    """Solve by expansion row by row, with one minor for each set of columns and no division."""
    n = len(rows)
    width = len(rows[0])
    zero = 0 * backend.one
    size = backend.size
    price = prices(backend)
    masks = Masks([[j for j, a in enumerate(row) if a] for row in rows], width)
    level = {0: backend.one}
    for i, row in enumerate(rows):
        signed = (row, [-a for a in row])
        terms = sum(map(size, row)) * (n - i) / n
        parts: dict[int, list[tuple[Polynomial, Polynomial]]] = defaultdict(list)
        for mask, minor in level.items():
            for j, new in masks.moves(i, mask):
                later_columns = (mask >> j).bit_count()
                parts[new].append((signed[later_columns % 2][j], minor))
        calls = sum(map(len, parts.values()))
        sizes = sum(map(size, level.values()))
        # A term of an expansion takes a sign, a product and a sum.
        yield 3 * price.call * calls + price.product * terms * sizes
        level = {}
        for mask, products in parts.items():
            total = in_pairs(operator.add, [a * b for a, b in products])
            if total:
                level[mask] = total
    full = 2**n - 1

    def replaced(column: int, right_side: int) -> Polynomial:
        """Return the determinant with a column of B in place of one of A."""
        mask = (full - (1 << column)) | (1 << right_side)
        return (-1) ** (n - 1 - column) * level.get(mask, zero)

    columns = [[replaced(i, j) for i in range(n)] for j in range(n, width)]
    return Cramer(level.get(full, zero), columns)
