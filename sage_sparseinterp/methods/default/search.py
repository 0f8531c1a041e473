"""The sweep that also finds which terms each component has.

Each component runs a race on one sequence of values. Berlekamp-Massey needs 2t + 1 values for t
terms, and logarithms of its roots give their exponents. A Vandermonde solve needs one value for
each monomial that the bounds allow. Whichever finishes first takes the component out of the sweep.
"""

from math import comb
from random import Random

import numpy as np

from ...algebra.univariate.cauchy import spare_values
from ...aliases import Elements, Exponents
from ...core.encoding import Encoding
from ...core.family import Candidates, Family
from ...core.sweep import Component, Scale, Sweep
from ...core.terms import View
from ...errors import BoundTooSmall, Inconsistent
from ...kernels.field import ceil_divide
from ...kernels.recurrence import Recurrence
from ...kernels.roots import split_roots
from .structure.bounds import Bounds

# So many candidates are always listed, and more only as the curves so far come near their number.
_ALWAYS_LISTED = 128
# A ratio is taken for a monomial at once only if fewer than one element in so many is one.
_RARITY = 100
# Trying this many candidates costs less than finding a polynomial's roots and their logarithms.
_TRIED_AS_ROOTS = 1500
# So many values beyond the usual ones prove that a recurrence with bad roots is no accident.
_EXTRA_CONFIRMATIONS = 3
# A round adds one curve for each so many that there are, and so wastes 3% of the probes at most.
_ROUNDS_TO_DOUBLE_ALONE = 32
# Workers wait between rounds, which is worth a waste of 8%.
_ROUNDS_TO_DOUBLE_WITH_WORKERS = 12
# A round gives each worker a few probes, so that one slow probe holds up little.
_FEWEST_PROBES_A_WORKER = 3
_MOST_PROBES_A_WORKER = 6


class TermSearch(Sweep):
    """A sweep that finds the ratios of its components too."""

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
        term_bound: int | None,
    ) -> None:
        super().__init__(family, view, components, scale)
        self.encoding = encoding
        self.bounds = bounds
        self._rng = rng
        #: The weight of a component's terms less its power, once that is known.
        self.offset = offset
        self._spare = spare_values(self.field, 4)
        self._recurrences: dict[Component, Recurrence] = {}
        self._listed = 0
        self._term_bound = term_bound

    def begin(self, values: Elements) -> None:
        """Take the components' values on the first curve."""
        self._series[:, 0] = values
        self.curves = 1

    def relist(self) -> None:
        """Look at the bounds again."""
        self._listed = 0

    def _stride(self, size: int) -> int:
        width = self._channel.width
        if width == 1:
            return max(self.curves // _ROUNDS_TO_DOUBLE_ALONE, 1)
        # Several probes for each worker, but in a short run not many more than it has taken.
        probes = max(_FEWEST_PROBES_A_WORKER * width, self.curves * size)
        probes = min(probes, _MOST_PROBES_A_WORKER * width)
        return max(self.curves // _ROUNDS_TO_DOUBLE_WITH_WORKERS, ceil_divide(probes, size))

    def _advance(self) -> None:
        if self._listed < 2 * self.curves + 8:
            self._list_candidates()
        super()._advance()
        for component in [c for c in self.open if c.ratios is None]:
            self._find_recurrence(component)

    def _race(self) -> bool:
        before = len(self.open)
        if self.curves == 2 and self.encoding.direct:
            self._find_single_terms()
        for component in list(self.open):
            self._find_recurrence(component)
        self._check_term_bound()
        return len(self.open) < before

    def _list_candidates(self) -> None:
        if self.offset is not None:
            self._listed = max(6 * self.curves, _ALWAYS_LISTED)
            for component in self.open:
                self._list(component, self._listed)

    def _list(self, component: Component, limit: int) -> None:
        """Give a component its candidate monomials, if they are at most so many."""
        if self.offset is None:
            return
        weight = component.power + self.offset
        # With nothing known but the total degree, all outputs have the same candidates.
        if self.bounds.are_plain(self.family.weights):
            lists = self.family.candidates
        else:
            lists = {}
        exponents, ratios, tried = lists.get(weight, Candidates())
        if exponents is None and tried < limit:
            exponents = self.bounds.candidates(component.side, self.family.weights, weight, limit)
            if exponents is not None:
                ratios = self.field.monomials(self.family.ratio[None], exponents)[0]
            lists[weight] = Candidates(exponents, ratios, limit)
        if exponents is None or ratios is None or len(ratios) > min(limit, component.deadline - 1):
            return
        if not len(ratios):
            raise Inconsistent
        if self.encoding.direct or len(set(ratios.tolist())) == len(ratios):
            component.ratios = ratios
            component.exponents = exponents

    def _finish(self, component: Component) -> None:
        super()._finish(component)
        assert component.amplitudes is not None and component.ratios is not None
        present = component.amplitudes.nonzero()[0]
        component.ratios = component.ratios[present]
        component.amplitudes = component.amplitudes[present]
        if component.exponents is not None:
            component.exponents = component.exponents[present]
        self._recurrences.pop(component, None)

    def _find_single_terms(self) -> None:
        """Finish the components whose first two values have the ratio of one monomial.

        Few elements of the field are such a ratio, so no third value is needed.
        """
        variables = len(self.family.ratio)
        monomials = comb(max(self.bounds.degrees) + variables, variables)
        if _RARITY * monomials > (self.field.order or 0):
            return
        components = list(self.open)
        first, second = np.stack([self._sequence(component, 2) for component in components]).T
        ratios = self.field.div(second, first)
        exponents = self.encoding.decode(ratios)
        for k in np.flatnonzero(exponents[:, 0] >= 0).tolist():
            self._accept(components[k], ratios[k : k + 1], exponents[k : k + 1])

    def _find_recurrence(self, component: Component) -> None:
        """Finish a component if Berlekamp-Massey has confirmed its recurrence."""
        if self.curves < 3:
            return
        if component not in self._recurrences:
            self._recurrences[component] = Recurrence(self.field, self._spare)
        recurrence = self._recurrences[component]
        while recurrence.seen + recurrence.shortfall <= self.curves:
            recurrence.read(self._sequence(component, self.curves))
            if not recurrence.confirmed:
                return
            if self._accept_generator(component, recurrence.generator()):
                return
            recurrence.spare += 1
            if recurrence.spare > self._spare + _EXTRA_CONFIRMATIONS:
                raise Inconsistent

    def _accept_generator(self, component: Component, generator: Elements) -> bool:
        """Finish a component with the roots of this polynomial, if they are monomials."""
        if component.ratios is None:
            self._list(component, _TRIED_AS_ROOTS)
        if component.ratios is not None and component.exponents is not None:
            values = self.family.tree(component.ratios).evaluate(generator)
            roots = np.flatnonzero(~values.astype(bool))
            if len(roots) < len(generator) - 1:
                return False
            component.ratios = component.ratios[roots]
            component.exponents = component.exponents[roots]
            self._finish(component)
            return True
        ratios = split_roots(self.field, generator, self._rng)
        if ratios is None:
            return False
        exponents = self.encoding.decode(ratios) if self.encoding.direct else None
        return self._accept(component, ratios, exponents)

    def _accept(self, component: Component, ratios: Elements, exponents: Exponents | None) -> bool:
        """Finish a component with these terms, unless they are not possible in it."""
        if exponents is not None and len(exponents):
            offsets = exponents @ self.family.weights - component.power
            offset = offsets[0] if self.offset is None else self.offset
            if (offsets != offset).any() or not self.bounds.allow(component.side, exponents).all():
                return False
            self.offset = int(offset)
        component.ratios = ratios
        component.exponents = exponents
        self._finish(component)
        return True

    def _check_term_bound(self) -> None:
        """Raise if a side has more terms than ``term_bound`` already.

        Dividing out a factor changes the terms, so then only the result counts.
        """
        bound = self._term_bound
        if bound is None or any(len(factor.exponents) > 1 for factor, _ in self.view.factors):
            return
        totals = [0, 0]
        for component in self.components:
            if component.amplitudes is not None:
                totals[component.side] += len(component.amplitudes)
            elif component in self._recurrences:
                totals[component.side] += self._recurrences[component].length
        if max(totals) > bound:
            raise BoundTooSmall("term_bound")
