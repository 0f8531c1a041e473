"""Polynomials at one point, each coefficient with the step that computes it at any other.

A reduction of polynomials is an elimination in a sparse matrix whose columns are monomials, as in
Faugère's F4. The kernel eliminates on the values at the point, and records only the operations that
the surviving rows need.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, count
from math import inf
from typing import NamedTuple

import numpy as np

from ...aliases import Elements, Indices, Integers
from ...boxes.programs import ADD, INVERT, MULTIPLY, SUBMUL, SUBTRACT, Program, Recorder
from ...kernels.compiled.elimination import Elimination
from ...kernels.packing import Packing


class Traced(NamedTuple):
    """A polynomial whose first monomial leads. ``numbers`` are the steps of its coefficients."""

    monomials: list[int]
    values: Elements
    numbers: Integers

    @property
    def tail(self) -> Traced:
        return Traced(self.monomials[1:], self.values[1:], self.numbers[1:])

    def times(self, monomial: int) -> Traced:
        return self._replace(monomials=[monomial + m for m in self.monomials])


class Tape:
    """Eliminations at one point, recorded one after the other."""

    def __init__(self, recorder: Recorder, packing: Packing) -> None:
        self._recorder = recorder
        self._packing = packing
        self._zero = recorder.constant(0)
        self._one = recorder.constant(1)
        self._steps = [np.zeros((0, 4), np.int32)]
        self._count = len(recorder)

    def program(self, outputs: Indices) -> Program:
        return Program(self._recorder, outputs, more=np.concatenate(self._steps))

    def _step(self, operation: int, a: int, b: int = 0, c: int = 0) -> int:
        self._steps.append(np.array([[operation, a, b, c]], np.int32))
        self._count += 1
        return self._count - 1

    def constant(self, value: int) -> int:
        """Record a small integer. This and the next three are as a ``Recorder`` has them."""
        if value < 0:
            return self._step(SUBTRACT, self._zero, self.constant(-value))
        if value < 2:
            return self._one if value else self._zero
        half = self.constant(value // 2)
        return self._step(ADD, self._step(ADD, half, half), self.constant(value % 2))

    def multiply(self, a: int, b: int) -> int:
        return self._step(MULTIPLY, a, b)

    def invert(self, a: int) -> int:
        return self._step(INVERT, a)

    def submul(self, a: int, b: int, c: int) -> int:
        return self._step(SUBMUL, a, b, c)

    def monic(self, lead: int, rest: Traced | None = None) -> Traced:
        """Return the monomial plus the rest."""
        monomials, values, numbers = rest or ([], np.zeros(0, np.uint64), np.zeros(0, np.int32))
        return Traced([lead, *monomials], np.insert(values, 0, 1), np.insert(numbers, 0, self._one))

    def eliminate(self, reducers: Iterable[Traced], rows: list[Traced]) -> list[Traced]:
        """Return the monic rows, in reduced echelon form, that are left once the reducers are out.

        The reducers must have distinct leading monomials.
        """
        known = sorted(reducers, key=lambda row: -row.monomials[0])
        every = [*known, *rows]
        flat = list(chain.from_iterable(row.monomials for row in every))
        monomials = sorted(set(flat), reverse=True)
        column = dict(zip(monomials, count()))
        starts = np.cumsum([0, *(len(row.monomials) for row in every)])
        columns = np.fromiter(map(column.__getitem__, flat), np.int32, len(flat))
        values = np.concatenate([row.values for row in every])
        numbers = np.concatenate([row.numbers for row in every])
        kernel = Elimination(starts, columns, values, len(monomials), *self._packing.modulus)
        kernel.take(np.arange(len(every)), refresh=False, budget=inf)
        pivots = np.flatnonzero(kernel.equations() >= len(known)).astype(np.int32)
        kernel.solve(pivots)
        sizes, columns, values = kernel.rows(pivots)
        steps, numbers, _ = kernel.record(pivots, numbers, self._zero, self._one, self._count)
        self._steps.append(steps)
        self._count += len(steps)
        results = []
        for pivot, size, end in zip(pivots.tolist(), sizes.tolist(), sizes.cumsum().tolist()):
            order = end - size + columns[end - size : end].argsort()
            own = [monomials[k] for k in columns[order].tolist()]
            results.append(self.monic(monomials[pivot], Traced(own, values[order], numbers[order])))
        return results
