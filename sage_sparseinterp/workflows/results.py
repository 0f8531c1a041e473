"""The last step of a workflow: from the flat ring into the user's, in the form asked for."""

import operator
from collections import defaultdict
from itertools import chain
from typing import TypeAlias

from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.factorization import Factorization

from ..algebra.backends import Backend, FlintBackend, Ratio, best_backend
from ..algebra.forms.finishing import Finisher, SeriesFinisher
from ..algebra.forms.products import merged
from ..algebra.forms.sums import PartialFractions
from ..algebra.rings import in_pairs
from ..algebra.series import Expansion
from ..algebra.variables import is_symbolic
from ..aliases import Formula, Pair, Polynomial
from ..options import Options
from .entries import Entries

#: A result in the flat ring: a direct method's ``Ratio``, or what interpolation gives.
Found: TypeAlias = Ratio | Formula
# A denominator is compared with at most so many earlier ones, which costs less than its copy.
_COMPARED = 50


class Results:
    """Converts what a method has found into what the user gets."""

    def __init__(self, options: Options, entries: Entries) -> None:
        self._entries = entries
        self.expansion = Expansion(entries.target, *options.series) if options.series else None
        self._own = entries.subfield.whole if entries.subfield else entries.target
        tower = None if is_symbolic(entries.base) else entries.tower
        self._finisher = None
        self._series_finisher = None
        if options.form and self.expansion:
            self._series_finisher = SeriesFinisher(self.expansion.ring, options.form)
        elif options.form:
            self._finisher = Finisher(self._own, options.form, tower)
        #: The rings of a determinant and of an inverse.
        self.ring = self.expansion.ring if self.expansion else entries.base
        if self.expansion:
            self.fractions = self.expansion.ring
        else:
            self.fractions = entries.fractions
        #: Whether a series must name the user's own radicals, and so have symbolic coefficients.
        self._has_radicals = is_symbolic(entries.base) and entries.target.field is not QQ
        if self._series_finisher and self._has_radicals:
            raise ValueError("a series with radicals cannot have a form: leave out form")
        if self.expansion and self._has_radicals:
            self.ring = self.fractions = self.expansion.ring.change_ring(entries.base)
        #: The denominators of ratios, each with Sage's copy. Those of one size and degree share a
        #: list, since FLINT's polynomials have no hash.
        self._given: dict[tuple[Backend, int, int], list[Pair]] = defaultdict(list)

    @property
    def is_plain(self) -> bool:
        """Whether results come multiplied out."""
        return not (self.expansion or self._finisher)

    @property
    def are_scalars(self) -> bool:
        """Whether results are elements of a ring, which Sage's matrices can hold."""
        return not (self._finisher or self._series_finisher)

    def constant(self, value: int) -> Formula:
        if self.are_scalars:
            return value
        one = self._entries.target.polynomials.one()
        return self.fraction(Ratio(Backend(self._entries.target), value * one, one))

    def is_zero(self, result: Formula) -> bool:
        """Tell whether a converted result is exactly zero, which no truncated series is."""
        if is_symbolic(self.fractions):
            return result.is_trivial_zero()
        return not (isinstance(result, Factorization) or result or self.expansion)

    def product(self, parts: list[Found]) -> Found:
        """Return the product of results that have not been converted yet."""
        if self._finisher:
            factored = list(map(self._in_form, parts))
            zeros = [part for part in factored if not isinstance(part, Factorization)]
            if zeros:
                return zeros[0]
            field = self._own.field
            unit = field.prod(field(part.unit()) for part in factored)
            return Factorization(merged(chain(*factored)), unit)
        sides = list(map(sides_of, parts))
        backend = Backend(self._entries.target)
        if not all(bottom.is_constant() for _, bottom in sides):
            backend = best_backend(self._entries.target)
            return in_pairs(operator.mul, [Ratio.of(backend, *pair) for pair in sides])
        return Ratio(backend, *(in_pairs(operator.mul, list(side)) for side in zip(*sides)))

    def element(self, found: Found) -> Formula:
        """Return a result that is a polynomial in the entries."""
        return self._converted(found, in_ring=True)

    def fraction(self, found: Found) -> Formula:
        return self._converted(found, in_ring=False)

    def _in_form(self, found: Found) -> Formula:
        assert self._finisher is not None
        if isinstance(found, Factorization | PartialFractions):
            return found
        return self._finisher.of_sides(*self._entries.over_base(*sides_of(found)))

    def _converted(self, found: Found, *, in_ring: bool) -> Formula:
        if self._finisher:
            return self._entries.in_form(self._in_form(found))
        if isinstance(found, Ratio):
            sides = found.backend.give(found.top), self._denominator(found)
        elif self.expansion and found.parent() is self.expansion.ring:
            return self._series(found)
        elif found.parent() is (self.ring if in_ring else self.fractions):
            return found
        else:
            sides = sides_of(found)
        if self.expansion:
            return self._series(self.expansion.of_fraction(*sides))
        if in_ring:
            return self._entries.element(*sides)
        return self._entries.fraction(*sides)

    def _series(self, series: Formula) -> Formula:
        """Return a series with its coefficients in their form, or in the user's own radicals."""
        if self._series_finisher:
            return self._series_finisher(series)
        if not self._has_radicals:
            return series
        flat = self._entries.target.polynomials
        coefficients = []
        for c in series.list():
            top, bottom = (c.numerator(), c.denominator()) if flat.ngens() > 1 else (c, 1)
            coefficients.append(self._entries.fraction(flat(top), flat(bottom)))
        low = min(series.valuation(), series.prec())
        power_series = self.ring.power_series_ring()(coefficients, series.prec() - low)
        return self.ring(power_series).shift(low)

    def _denominator(self, ratio: Ratio) -> Polynomial:
        """Return Sage's copy of a ratio's denominator, which many results may have."""
        backend = ratio.backend
        if not isinstance(backend, FlintBackend):
            return backend.give(ratio.bottom)
        alike = self._given[backend, backend.size(ratio.bottom), backend.degree(ratio.bottom)]
        for bottom, copy in alike[-_COMPARED:]:
            if bottom == ratio.bottom:
                return copy
        alike.append((ratio.bottom, backend.give(ratio.bottom)))
        return alike[-1][1]


def sides_of(result: Found) -> Pair:
    """Return a polynomial, a fraction or a ratio as two polynomials over a field."""
    if isinstance(result, Ratio):
        return result.sides()
    if not result.parent().is_field():
        return result, result.parent().one()
    top = result.numerator()
    bottom = result.denominator()
    if top.base_ring() is ZZ:
        return top.change_ring(QQ), bottom.change_ring(QQ)
    return top, bottom
