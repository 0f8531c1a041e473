"""A box as an algorithm sees it: arrays of points in, arrays of values out, over one field."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from random import Random
from typing import Any

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.modular.lifting import convergents
from ..algebra.modular.reduction import Reduction
from ..algebra.scalars import exact
from ..errors import NoValues, ShapeGrew, Unlucky
from ..kernels.field import Array, Field
from ..kernels.word import WordField
from .prober import Point, Prober

# Sage's elements are large, so only about this many are alive at a time.
_CHUNK = 4096
# How many points in a row may lack a value: before the first value, and after it.
_POLES_AT_FIRST = 8
_POLES_LATER = 150


class Channel:
    """The box called with elements of ``field`` itself."""

    #: How many columns of values stand for each output of the box.
    conjugates = 1

    def __init__(self, prober: Prober, field: Field) -> None:
        self.prober, self.field = prober, field
        self.variables = prober.target.variables
        #: The first row of values, once there is one.
        self.first_values: list[Any] | None = None
        self._poles = 0

    def probe(self, points: Array) -> tuple[Array, Array]:
        """Return a row of values for each point that has one, and a mask of those points.

        Raise ``Unlucky`` when too many points in a row have none, so that callers need not count.
        """
        values, defined = self._probe(points)
        if defined.any():
            if self.first_values is None:
                self.first_values = values[0].tolist()
            if len(self.first_values) != values.shape[1]:
                raise ShapeGrew
            self._poles = 0
        else:
            self._poles += min(len(points), 4)
            if self.first_values is None and self._poles >= _POLES_AT_FIRST:
                raise NoValues
            if self._poles >= _POLES_LATER:
                raise Unlucky("the box has no value at too many points")
        return values, defined

    def sample(self, rng: Random, count: int) -> tuple[Array, Array]:
        """Return ``count`` random points that have a value, and their values."""
        found: list[tuple[Array, Array]] = []
        while count:
            points = self.field.random(rng, count * self.variables).reshape(count, -1)
            values, defined = self.probe(points)
            if len(values):
                found.append((points[defined], values))
                count -= len(values)
        return np.concatenate([p for p, _ in found]), np.concatenate([v for _, v in found])

    def images(self, coefficients: Sequence[Any]) -> Array:
        """Return coefficients of the user's ring in ``field``, a row for each conjugate."""
        return self.field.array(coefficients)[None]

    def arguments(self, points: Array) -> list[Point]:
        """Return the points as the box is given them."""
        return list(zip(*[iter(self._coordinates(points))] * self.variables))

    def convert(self, rows: list[list[Any] | None]) -> tuple[Array, Array]:
        """Turn what ``Prober.call`` returned into what ``probe`` returns."""
        size = self.prober.shape.size
        values = self.field.zeros((len(rows), size * self.conjugates))
        defined = self._read_quickly(rows, values)
        for index in np.flatnonzero(~defined).tolist():
            if (row := rows[index]) is not None:
                with suppress(ZeroDivisionError):
                    values[index, : len(row) * self.conjugates] = self._scalars(row)
                    defined[index] = True
        return values[defined], defined

    def _probe(self, points: Array) -> tuple[Array, Array]:
        if self.prober.compiled and isinstance(self.field, WordField):
            values, defined = self.prober.call_compiled(self.field, points)
            return np.repeat(values[defined], self.conjugates, axis=1), defined
        step = (
            len(points)
            if self.prober.width > 1
            else _CHUNK // (self.prober.shape.size + self.variables) + 1
        )
        parts = [
            self.convert(self.prober.call(self.arguments(points[start : start + step])))
            for start in range(0, len(points), step)
        ]
        if len(parts) == 1:
            return parts[0]
        if parts[0][0].shape[1] != parts[-1][0].shape[1]:
            raise ShapeGrew
        return np.concatenate([v for v, _ in parts]), np.concatenate([d for _, d in parts])

    def _coordinates(self, points: Array) -> list[Any]:
        return self.field.elements(points)

    def _scalars(self, row: list[Any]) -> Any:
        parent = self.field.parent
        return self.field.array([exact(scalar, parent) for scalar in row])

    def _read_quickly(self, rows: list[list[Any] | None], values: Array) -> Array:
        return self.field.read_rows(rows, values)


class ModularChannel(Channel):
    """A box over the rationals or a number field, called modulo a prime."""

    def __init__(self, prober: Prober, reduction: Reduction) -> None:
        super().__init__(prober, reduction.field)
        self.reduction, self.conjugates = reduction, reduction.conjugates
        prober.report.primes += 1

    def images(self, coefficients: Sequence[Any]) -> Array:
        return self.reduction.images(coefficients)

    def _scalars(self, row: list[Any]) -> Any:
        residues = super()._scalars(row)
        return residues if self.conjugates == 1 else np.repeat(residues, self.conjugates)


class LiftedChannel(ModularChannel):
    """The same box, called with elements of its own field that reduce to the points asked for.

    They are integers of either sign or, with ``fractions``, fractions of half that length.
    """

    def __init__(self, prober: Prober, reduction: Reduction, fractions: bool) -> None:
        super().__init__(prober, reduction)
        self._fractions = fractions

    def _coordinates(self, points: Array) -> list[Any]:
        p, residues = self.reduction.field.p, points.ravel().tolist()
        if self._fractions:
            return [self.prober.target.field(_short_fraction(residue, p)) for residue in residues]
        target = self.prober.target
        ring = target.base if self.prober.options.modular is False else target.field
        return [ring(residue - p if 2 * residue > p else residue) for residue in residues]

    def _scalars(self, row: list[Any]) -> Any:
        field = self.prober.target.field
        return self.images([exact(scalar, field) for scalar in row]).T.ravel()

    def _read_quickly(self, rows: list[list[Any] | None], values: Array) -> Array:
        return np.zeros(len(rows), bool)


def _short_fraction(residue: int, p: int) -> Any:
    """Return a fraction with this residue whose terms are about the square root of ``p``."""
    return QQ(next(((b, y) for b, y in convergents(residue, p) if b * b < p), (0, 1)))
