"""Known factors evaluated at the probes, so that they can be divided out of the values."""

from __future__ import annotations

import numpy as np

from ..aliases import Array, Elements, Floats, Indices
from ..kernels.field import Field, grown
from .terms import Factor, Product, Terms

# A product of more powers is worked out alone, which bounds the memory for its beginnings.
_MOST_SHARED = 30


class FactorTable:
    """The value at each probe of each factor that a view has used."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._rows = 0
        self._columns: dict[Factor, int] = {}
        self._values = field.zeros((0, 0))
        #: The terms of all the factors in one array, and where each factor ends.
        self._all: tuple[Terms, Array] | None = None
        #: The last product that was asked for, with its columns and its negated powers.
        self._last: tuple[object, Floats, Floats] = None, np.empty(0), np.empty(0)

    def inverse(self, factors: Product, points: Elements, rows: Indices) -> Elements:
        """Return the inverse of a product of powers, at those rows of all the points so far."""
        if factors is not self._last[0]:
            self._admit([factor for factor, _ in factors if factor not in self._columns], points)
            columns = np.array([self._columns[factor] for factor, _ in factors])
            self._last = factors, columns, np.array([[-power for _, power in factors]])
        # A large factor that ends a search is wanted only at the first few probes.
        self._catch_up(points[: rows.max(initial=0) + 1])
        _, columns, powers = self._last
        table = self._values[rows[:, None], columns]
        if powers.min() >= 0:
            return self._field.monomials(table, powers)[:, 0]
        top, bottom = self._field.monomials(table, np.vstack([powers, -powers]).clip(0)).T
        return self._field.div(top, bottom)

    def inverses(self, products: list[Product], points: Elements, rows: Indices) -> Elements:
        """Return a row for each of many products, as ``inverse`` does for one.

        Products that begin with the same powers share the work on those.
        """
        field = self._field
        known: dict[Product, Elements] = {(): field.full(len(rows), field.one)}

        def inverse_of(product: Product) -> Elements:
            if product not in known:
                if len(product) == 1 or len(product) > _MOST_SHARED:
                    known[product] = self.inverse(product, points, rows)
                else:
                    known[product] = field.mul(inverse_of(product[:-1]), inverse_of(product[-1:]))
            return known[product]

        result = np.stack(list(map(inverse_of, products)))
        known.clear()  # The function refers to itself, so only a collection would free these.
        return result

    def values(self, factors: list[Factor], points: Elements) -> Elements:
        """Return a row for each of all the points so far, with the value of each factor."""
        self._admit([factor for factor in factors if factor not in self._columns], points)
        if not factors:
            return self._field.zeros((len(points), 0))
        self._catch_up(points)
        return self._values[: len(points), [self._columns[factor] for factor in factors]]

    def _stacked(self, factors: list[Factor]) -> tuple[Terms, Indices]:
        ends = np.cumsum([len(factor.exponents) for factor in factors])
        return Terms.joined(factor.over(self._field) for factor in factors), ends

    def _catch_up(self, points: Elements) -> None:
        """Evaluate all the factors at the points that are new."""
        if self._rows < len(points):
            if self._all is None:
                self._all = self._stacked(list(self._columns))
            terms, ends = self._all
            self._values = grown(self._values, (len(points), len(ends)))
            new = slice(self._rows, len(points))
            self._values[new, : len(ends)] = terms.sums(self._field, points[new], ends)
            self._rows = new.stop

    def _admit(self, factors: list[Factor], points: Elements) -> None:
        """Evaluate new factors at the points so far."""
        if factors:
            first = len(self._columns)
            stop = len(self._columns) + len(factors)
            self._columns.update(zip(factors, range(first, stop)))
            self._all = None
            self._values = grown(self._values, (self._rows, stop))
            if self._rows:
                terms, ends = self._stacked(factors)
                self._values[: self._rows, first:stop] = terms.sums(
                    self._field, points[: self._rows], ends
                )
