"""A box as an algorithm sees it: arrays of points in, arrays of values out, over one field."""

from collections.abc import Container, Sequence
from contextlib import suppress
from functools import partial
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.modular.lifting import convergents
from ..algebra.modular.reduction import Reduction
from ..algebra.scalars import exact_scalars
from ..aliases import Elements, Indices, Mask, Point, Row, Scalar
from ..errors import NoValues, RunError, ShapeGrew, TooManyPoles
from ..kernels.field import Field, in_groups
from ..kernels.word import WordField
from .prober import Prober
from .selection import Selection

# Sage's elements are large, so only about this many are alive at a time.
_CHUNK = 4096
# So many points in a row may lack a value before the first one. Few, since another prime may serve.
_POLES_AT_FIRST = 8
# So many may after it. A box with a value at one point in ten survives that, but once in 10^7.
_POLES_LATER = 150
# One round counts as at most so many of those, since the points of a path may share their fate.
_POLES_A_ROUND = 4


class Channel:
    """The box called with elements of ``field`` itself."""

    #: How many columns of values stand for each output of the box.
    conjugates = 1

    def __init__(self, prober: Prober, field: Field) -> None:
        self._prober = prober
        self.field = field
        self.variables = prober.target.variables
        self._shape = prober.shape
        #: The first row of values, once there is one.
        self.first_values: list[Scalar] | None = None
        self._poles = 0
        #: How many columns the box had when some were left out.
        self._known_columns = 0
        #: The columns of the box that ``probe`` gives, if not all.
        self._columns: list[int] | None = None
        #: The only outputs that the present round needs, if the box can be told.
        self._selection: Selection | None = None

    @property
    def width(self) -> int:
        """How many points to ask for at once, even if some may prove needless."""
        return self._prober.width

    @property
    def has_lanes(self) -> bool:
        return self._prober.has_lanes

    def announce(self, stage: str, left: int | None = None) -> None:
        """Give the heading of the next probes, and how many it still needs if that is known."""
        self._prober.stage = stage
        if left:
            self._prober.left = left

    def reject(self, points: Elements) -> None:
        self._prober.reject(self.arguments(points))

    def leave_out(self, outputs: Container[int]) -> list[int]:
        """Give no values for these outputs from now on; return the box's columns that are left."""
        every = range(self._shape.size * self.conjugates)
        self._known_columns = len(every)
        self._columns = [k for k in every if k // self.conjugates not in outputs]
        return self._columns

    def box_column(self, column: int) -> int:
        """Return the box's own number of a column that ``probe`` gives."""
        return self._columns[column] if self._columns else column

    def selection(self, columns: Indices) -> Selection:
        """Return the selection of some of the columns that ``probe`` gives."""
        outputs = list(map(self.box_column, columns.tolist()))
        return Selection(outputs, self._shape, self._prober.compiled)

    @property
    def retires_from(self) -> float:
        """How many outputs must be finished for their values to be dropped."""
        return self._prober.tuning.retires_from

    def probe(self, points: Elements, selection: Selection | None = None) -> tuple[Elements, Mask]:
        """Return a row of values for each point that has one, and a mask of those points.

        Raise ``Unlucky`` when too many points in a row have none, so that callers need not count.
        """
        for turn in self._prober.before_round:
            turn()
        size = self._shape.size
        self._selection = selection if self.conjugates == 1 else None
        try:
            values, defined = self._probe(points)
        finally:
            self._selection = None
        if selection and self._shape.size != size:
            raise ShapeGrew
        is_selected = selection is not None and values.shape[1] == len(selection.outputs)
        if defined.any():
            if self.first_values is None:
                self.first_values = values[0].tolist()
            if not is_selected and values.shape[1] != (
                self._known_columns or len(self.first_values)
            ):
                raise ShapeGrew
            self._poles = 0
        else:
            self._poles += min(len(points), _POLES_A_ROUND)
            if self.first_values is None and self._poles >= _POLES_AT_FIRST:
                raise NoValues
            if self._poles >= _POLES_LATER:
                self._poles = 0
                raise TooManyPoles
        columns = selection.outputs if selection else self._columns
        if is_selected or columns is None:
            return values, defined
        return values[:, columns] if len(values) else values[:, :0], defined

    def draw(self, rng: Random, count: int) -> tuple[Elements, Elements]:
        """Return ``count`` random points that have a value, and their values."""
        all_points = []
        all_values = []
        while count:
            points = self.field.random_points(rng, count, self.variables)
            values, defined = self.probe(points)
            if len(values):
                all_points.append(points[defined])
                all_values.append(values)
                count -= len(values)
        return np.concatenate(all_points), np.concatenate(all_values)

    def images(self, coefficients: Sequence[Scalar]) -> Elements:
        """Return coefficients of the user's ring in ``field``, a row for each conjugate."""
        return self.field.array(coefficients)[None]

    def arguments(self, points: Elements) -> list[Point]:
        """Return the points as the box is given them."""
        return list(in_groups(self._coordinates(points), self.variables))

    def convert(self, rows: list[Row]) -> tuple[Elements, Mask]:
        """Turn what ``Prober.call`` returned into what ``probe`` returns."""
        size = len(self._selection.outputs) if self._selection else self._shape.size
        values = self.field.zeros((len(rows), size * self.conjugates))
        defined = self._read_quickly(rows, values)
        for index in np.flatnonzero(~defined).tolist():
            row = rows[index]
            if row is not None:
                with suppress(ZeroDivisionError):
                    values[index, : len(row) * self.conjugates] = self._scalars(row)
                    defined[index] = True
        return values[defined], defined

    def _probe(self, points: Elements) -> tuple[Elements, Mask]:
        if self._prober.compiled and isinstance(self.field, WordField):
            values, defined = self._prober.call_compiled(self.field, points, self._selection)
            if not defined.all():
                values = values[defined]
            if self.conjugates > 1:
                values = values.repeat(self.conjugates, axis=1)
            return values, defined
        if self.width > 1:
            step = len(points)
        else:
            step = _CHUNK // (self._shape.size + self.variables) + 1
        chunks = (points[start : start + step] for start in range(0, len(points), step))
        call = partial(self._prober.call, selection=self._selection)
        parts = [self.convert(call(self.arguments(chunk))) for chunk in chunks]
        if len(parts) == 1:
            return parts[0]
        tables, masks = zip(*parts)
        if tables[0].shape[1] != tables[-1].shape[1]:
            raise ShapeGrew
        return np.concatenate(tables), np.concatenate(masks)

    def _coordinates(self, points: Elements) -> list[Scalar]:
        return self.field.elements(points)

    def _scalars(self, row: list[Scalar]) -> Scalar:
        parent = self.field.parent
        return self.field.array(exact_scalars(row, parent))

    def _read_quickly(self, rows: list[Row], values: Elements) -> Mask:
        return self.field.read_rows(rows, values)


class ModularChannel(Channel):
    """A box over the rationals or a number field, called modulo a prime."""

    def __init__(self, prober: Prober, reduction: Reduction) -> None:
        super().__init__(prober, reduction.field)
        self.reduction = reduction
        self.conjugates = reduction.conjugates
        self._p = reduction.field.p
        if prober.options.primes and self._p not in prober.options.primes:
            raise RunError("exponents this high need primes of a special form: leave out primes")
        prober.report.primes += 1

    def images(self, coefficients: Sequence[Scalar]) -> Elements:
        return self.reduction.images(coefficients)

    def _probe(self, points: Elements) -> tuple[Elements, Mask]:
        if not (self._prober.compiled and self._prober.algebraic):
            return super()._probe(points)
        # The box runs once for each image of the generator, which is its first coordinate.
        roots = np.tile(self.reduction.roots, len(points))[:, None]
        whole = np.hstack([roots, points.repeat(self.conjugates, axis=0)])
        values, each = self._prober.call_compiled(self.reduction.field, whole)
        defined = np.asarray(each.reshape(len(points), -1).all(axis=1))
        values = values.reshape(len(points), self.conjugates, -1)[defined].transpose(0, 2, 1)
        return values.reshape(len(values), self._shape.size * self.conjugates), defined

    def _scalars(self, row: list[Scalar]) -> Scalar:
        residues = super()._scalars(row)
        if self.conjugates == 1:
            return residues
        return np.repeat(residues, self.conjugates)


class LiftedChannel(ModularChannel):
    """The same box, called with elements of its own field that reduce to the points asked for.

    They are integers of either sign or, with ``fractions``, fractions of half that length.
    """

    def __init__(self, prober: Prober, reduction: Reduction, *, fractions: bool) -> None:
        super().__init__(prober, reduction)
        self._fractions = fractions
        self._own = prober.target.field
        if prober.options.modular is False:
            self._integers = prober.target.base
        else:
            self._integers = self._own

    def _coordinates(self, points: Elements) -> list[Scalar]:
        p = self._p
        residues = points.ravel().tolist()
        if self._fractions:
            return [self._own(_short_fraction(residue, p)) for residue in residues]
        return [self._integers(residue - p if 2 * residue > p else residue) for residue in residues]

    def _scalars(self, row: list[Scalar]) -> Scalar:
        return self.images(exact_scalars(row, self._own)).T.ravel()

    def _read_quickly(self, rows: list[Row], values: Elements) -> Mask:
        return np.zeros(len(rows), bool)


def _short_fraction(residue: int, p: int) -> Scalar:
    """Return a fraction with this residue whose terms are about the square root of ``p``."""
    for top, bottom in convergents(residue, p):
        if top * top < p:
            return QQ((top, bottom))
    return QQ.zero()
