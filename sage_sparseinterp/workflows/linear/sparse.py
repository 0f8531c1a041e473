"""Sparse elimination, learnt once at a random point and recorded as a program."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator

from ...boxes.programs import Recorder

#: For each column of a row: the entry's value at the point, and its number in the program.
SparseRow = dict[int, tuple[int, int]]


class Elimination:
    """What is zero at the random point is zero everywhere, and is never recorded.

    Where a pivot vanishes the program divides by zero, so an unlucky point has no value.
    """

    def __init__(self, rows: list[SparseRow], p: int, recorder: Recorder | None) -> None:
        self._rows, self._p, self._recorder = [dict(row) for row in rows], p, recorder
        self._holders: dict[int, set[int]] = defaultdict(set)
        for index, row in enumerate(rows):
            for column in row:
                self._holders[column].add(index)
        #: For each pivot column, in the order of elimination: its row's index and the pivot.
        self.pivots: dict[int, tuple[int, tuple[int, int]]] = {}

    def in_order(self, columns: Iterable[int]) -> None:
        """Eliminate from left to right, which finds the pivots of the echelon form."""
        for column in columns:
            self._eliminate(column)

    def sparsest_first(self, columns: Iterable[int]) -> None:
        """Eliminate these columns in the order that Markowitz's rule expects to fill in least."""
        waiting = set(columns)
        queue = [(self._fill(column), column) for column in waiting]
        heapq.heapify(queue)
        while queue:
            fill, column = heapq.heappop(queue)
            if column in waiting and fill < (now := self._fill(column)):
                heapq.heappush(queue, (now, column))
            elif column in waiting:
                waiting.remove(column)
                for touched in waiting.intersection(self._eliminate(column)):
                    heapq.heappush(queue, (self._fill(touched), touched))

    def _fill(self, column: int) -> int:
        holders = self._holders[column]
        return (len(holders) - 1) * (min((len(self._rows[k]) for k in holders), default=1) - 1)

    def _eliminate(self, column: int) -> SparseRow:
        """Return the pivot's row, scaled and without the pivot."""
        holders, p, recorder = self._holders.pop(column, None), self._p, self._recorder
        if not holders:
            return {}
        chosen = min(holders, key=lambda index: (len(self._rows[index]), index))
        row = self._rows[chosen]
        value, number = row.pop(column)
        self.pivots[column], inverse = (chosen, (value, number)), pow(value, -1, p)
        for other, (entry, own) in row.items():
            self._holders[other].discard(chosen)
            row[other] = entry * inverse % p, recorder.divide(own, number) if recorder else 0
        for index in sorted(holders - {chosen}):
            target = self._rows[index]
            for other, appeared in self._subtract(target, target.pop(column), row):
                (self._holders[other].add if appeared else self._holders[other].discard)(index)
        return row

    def _subtract(
        self, target: SparseRow, factor: tuple[int, int], row: SparseRow
    ) -> Iterator[tuple[int, bool]]:
        """Subtract a multiple of a row; yield the columns whose entry appears or disappears."""
        p, recorder, (multiplier, number) = self._p, self._recorder, factor
        for column, (entry, own) in row.items():
            old = target.get(column)
            value = ((old[0] if old else 0) - multiplier * entry) % p
            if not value:
                del target[column]
                yield column, False
                continue
            result = 0
            if recorder:
                product = recorder.multiply(number, own)
                result = recorder.subtract(old[1], product) if old else recorder.negate(product)
            target[column] = value, result
            if not old:
                yield column, True

    def reduced(self, wanted: list[int]) -> list[SparseRow]:
        """Return these rows of the reduced form without their pivots, by back substitution."""
        needed, done = set(wanted), {}
        for column, (index, _) in self.pivots.items():
            if column in needed:
                needed.update(other for other in self._rows[index] if other in self.pivots)
        for column in (column for column in reversed(self.pivots) if column in needed):
            row = done[column] = self._rows[self.pivots[column][0]]
            for other in [other for other in row if other in self.pivots]:
                list(self._subtract(row, row.pop(other), done[other]))
        return [done[column] for column in wanted]
