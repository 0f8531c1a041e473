"""The sweep that also finds which terms each component has."""

from __future__ import annotations

from math import comb
from random import Random

import numpy as np

from ..errors import BoundTooSmall, Unlucky
from ..kernels.field import Array
from ..kernels.polynomials import Nodes
from ..kernels.recurrence import Recurrence
from ..kernels.roots import split_roots
from ..univariate.cauchy import spare_values
from .bounds import Bounds
from .encoding import Encoding
from .family import Family
from .paths import INCONSISTENT
from .sweep import Component, Scale, Sweep
from .terms import View

# Listing this many candidates costs less than finding the roots of one polynomial.
_ALWAYS_LISTED = 256
# So many values beyond the usual ones prove that a recurrence with bad roots is no accident.
_EXTRA_CONFIRMATIONS = 3


class Search(Sweep):
    """Each component runs a race on one sequence of values.

    Berlekamp-Massey needs 2t + 1 values for t terms, and a Vandermonde solve needs one for each
    monomial that the bounds allow.
    """

    def __init__(
        self,
        family: Family,
        view: View,
        components: list[Component],
        scale: Scale,
        encoding: Encoding,
        bounds: Bounds,
        offset: int | None,
        rng: Random,
    ) -> None:
        super().__init__(family, view, components, scale)
        self.encoding, self.bounds, self._rng = encoding, bounds, rng
        #: The weight of a component's terms less its power, once that is known.
        self.offset = offset
        self._spare = spare_values(self.field, 4)
        self._recurrences: dict[int, Recurrence] = {}
        self._listed = 0

    def begin(self, values: Array) -> None:
        """Take the components' values on the first curve."""
        self._series[:, 0], self.curves = values, 1

    def relist(self) -> None:
        """Look at the bounds again."""
        self._listed = 0

    def _stride(self, size: int) -> int:
        width = self.family.samples.prober.width
        return max(self.curves // (32 if width == 1 else 12), -(-width // size), 1)

    def _advance(self) -> None:
        if self._listed < 2 * self.curves + 8:
            self._list_candidates()
        super()._advance()
        if self.curves == 2 and self.encoding.direct:
            self._find_single_terms()
        for index in np.flatnonzero(self._open).tolist() if self.curves > 2 else ():
            self._find_recurrence(index)
        self._check_term_bound()

    def _list_candidates(self) -> None:
        if self.offset is None:
            return
        self._listed = max(6 * self.curves, _ALWAYS_LISTED)
        for component in self.open:
            exponents = self.bounds.candidates(
                component.side, self.family.weights, component.power + self.offset, self._listed
            )
            if exponents is None or len(exponents) >= component.deadline:
                continue
            ratios = self.field.monomials(self.family.ratio[None], exponents)[0]
            if not len(ratios):
                raise Unlucky(INCONSISTENT)
            if self.encoding.direct or len(set(ratios.tolist())) == len(ratios):
                component.ratios, component.exponents = ratios, exponents

    def _finish(self, index: int) -> None:
        super()._finish(index)
        component = self.components[index]
        assert component.amplitudes is not None and component.ratios is not None
        present = component.amplitudes.nonzero()[0]
        component.ratios, component.amplitudes = component.ratios[present], component.amplitudes[present]
        if component.exponents is not None:
            component.exponents = component.exponents[present]
        self._recurrences.pop(index, None)

    def _find_single_terms(self) -> None:
        """A ratio that is the value of a monomial, which few are, needs no third value."""
        indices, variables = np.flatnonzero(self._open), len(self.family.ratio)
        monomials = comb(max(self.bounds.degrees) + variables, variables)
        if not len(indices) or 100 * monomials > (self.field.order or 0):
            return
        ratios = self.field.div(self._series[indices, 1], self._series[indices, 0])
        exponents = self.encoding.decode(ratios)
        for k in np.flatnonzero(exponents[:, 0] >= 0).tolist():
            self._accept(indices[k], ratios[k : k + 1], exponents[k : k + 1])

    def _find_recurrence(self, index: int) -> None:
        if index not in self._recurrences:
            self._recurrences[index] = Recurrence(self.field, self._spare)
        recurrence = self._recurrences[index]
        while recurrence.seen + recurrence.shortfall <= self.curves:
            recurrence.read(self._sequence(index, self.curves))
            if not recurrence.confirmed or self._accept_generator(index, recurrence.generator()):
                return
            recurrence.spare += 1
            if recurrence.spare > self._spare + _EXTRA_CONFIRMATIONS:
                raise Unlucky(INCONSISTENT)

    def _accept_generator(self, index: int, generator: Array) -> bool:
        component = self.components[index]
        if component.ratios is not None and component.exponents is not None:
            roots = ~Nodes(self.field, component.ratios).evaluate(generator).astype(bool)
            found = int(roots.sum()) == len(generator) - 1
            return found and self._accept(index, component.ratios[roots], component.exponents[roots])
        ratios = split_roots(self.field, generator, self._rng)
        if ratios is None:
            return False
        return self._accept(index, ratios, self.encoding.decode(ratios) if self.encoding.direct else None)

    def _accept(self, index: int, ratios: Array, exponents: Array | None) -> bool:
        """Finish a component with these terms, unless they are not possible in it."""
        component = self.components[index]
        if exponents is not None and len(exponents):
            offsets = exponents @ self.family.weights - component.power
            offset = offsets[0] if self.offset is None else self.offset
            if (offsets != offset).any() or not self.bounds.allow(component.side, exponents).all():
                return False
            self.offset = int(offset)
        component.ratios, component.exponents = ratios, exponents
        self._finish(index)
        return True

    def _check_term_bound(self) -> None:
        """Stop early; factors that were divided out may hide terms, so the last word is the check's."""
        bound = self.family.samples.prober.options.term_bound
        if bound is None or self.view.factors:
            return
        totals = [0, 0]
        for index, component in enumerate(self.components):
            recurrence = self._recurrences.get(index)
            least = recurrence.length if recurrence else 0
            totals[component.side] += least if self._open[index] else component.deadline
        if max(totals) > bound:
            raise BoundTooSmall("term_bound")
