"""Known factors evaluated at the probes, so that they can be divided out of the values."""

from __future__ import annotations

import numpy as np

from ..kernels.field import Array, Field, grown
from .terms import TABLE_SIZE, Factor


class FactorTable:
    """The value at each probe of each factor that a view has used."""

    def __init__(self, field: Field) -> None:
        self._field, self._rows = field, 0
        self._columns: dict[Factor, int] = {}
        self._values = field.zeros((0, 0))
        self._all: _Stack | None = None
        self._last: tuple[object, Array, Array] = None, np.empty(0), np.empty(0)

    def inverse(self, factors: tuple[tuple[Factor, int], ...], points: Array, rows: Array) -> Array:
        """Return the inverse of a product of powers, at those rows of all the points so far."""
        if factors is not self._last[0]:
            self._admit([factor for factor, _ in factors if factor not in self._columns], points)
            columns = np.array([self._columns[factor] for factor, _ in factors])
            self._last = factors, columns, np.array([[-power for _, power in factors]])
        self._catch_up(points)
        _, columns, powers = self._last
        table = self._values[rows[:, None], columns]
        if powers.min() >= 0:
            return self._field.monomials(table, powers)[:, 0]
        return self._field.div(
            *self._field.monomials(table, np.vstack([powers, -powers]).clip(0)).T
        )

    def values(self, factors: list[Factor], points: Array) -> Array:
        self._admit([factor for factor in factors if factor not in self._columns], points)
        if not factors:
            return self._field.zeros((len(points), 0))
        self._catch_up(points)
        return self._values[: len(points), [self._columns[factor] for factor in factors]]

    def _catch_up(self, points: Array) -> None:
        if self._rows < len(points):
            self._all = self._all or _Stack(self._field, list(self._columns))
            self._values = grown(self._values, (len(points), len(self._columns)))
            self._values[self._rows : len(points), : len(self._columns)] = self._all(
                points[self._rows :]
            )
            self._rows = len(points)

    def _admit(self, factors: list[Factor], points: Array) -> None:
        if factors:
            first, stop = len(self._columns), len(self._columns) + len(factors)
            self._columns.update(zip(factors, range(first, stop)))
            self._all = None
            self._values = grown(self._values, (self._rows, stop))
            if self._rows:
                self._values[: self._rows, first:stop] = _Stack(self._field, factors)(
                    points[: self._rows]
                )


class _Stack:
    """Several factors, evaluated in two kernel calls however many they are."""

    def __init__(self, field: Field, factors: list[Factor]) -> None:
        self._field = field
        self._exponents = np.concatenate([factor.exponents for factor in factors])
        self._coefficients = field.array(c for factor in factors for c in factor.coefficients)
        self._ends = np.cumsum([len(factor.exponents) for factor in factors])

    def __call__(self, points: Array) -> Array:
        step = TABLE_SIZE // len(self._exponents) + 1
        tables = (
            self._field.monomials(points[k : k + step], self._exponents)
            for k in range(0, len(points), step)
        )
        return np.concatenate(
            [self._field.segment_dots(t, self._coefficients, self._ends) for t in tables]
        )
