"""Curves on which some values are wrong.

The components on a curve solve a small linear system, which one wrong value would spoil. Spare
probes make that system a code: the right equations agree on a solution, and the wrong ones on none.
The wrong probes are marked, so that other outputs do not use them.
"""

from collections.abc import Callable
from random import Random

import numpy as np

from ..algebra.univariate.cauchy import fit_fraction, spare_values
from ..aliases import Elements, Indices, Mask
from ..errors import Inconsistent
from ..kernels.decoding import wrong_equations
from ..kernels.polynomials import Nodes
from .curves import CurveSolver, Layout
from .family import Family
from .terms import View

# The probes of a curve grow by one in so many between decodings, each of which starts afresh.
_GROWTH = 24
# Information-set decoding has about so many chances to find a false solution.
_TRIALS = 10**4


class CorrectingSolver(CurveSolver):
    """Adds probes to a curve until the wrong ones can be told, so that a clean curve pays one.

    Two decoders race. Information sets need one probe for each wrong value, but a search that
    grows quickly with their number. Berlekamp-Welch needs two, and takes all powers as unknown.
    """

    def __init__(
        self,
        family: Family,
        view: View,
        layout: Layout,
        rate: float,
        lead: int,
        plenty: Callable[[int], int],
    ) -> None:
        super().__init__(family, view, layout)
        self._rate = rate
        self._lead = lead
        self._plenty = plenty

    def solve(self, first: int, coefficients: Elements) -> None:
        for curve, row in enumerate(coefficients, first):
            self._correct(curve, row)

    def audit(self, curve: int, coefficients: Elements) -> None:
        """Do nothing, since every curve has been confirmed already."""

    def _correct(self, curve: int, coefficients: Elements) -> None:
        """Fill in the coefficients of one curve, with as many probes as that takes."""
        family = self.family
        probes = self._probes
        # The unknowns of a dense fit, which takes every power from a side's lowest to its highest.
        span = int(np.ptp(self._powers[self._below]) + np.ptp(self._powers[~self._below])) + 2
        most = self._plenty(span)
        count = self.size + 1
        while count <= most:
            family.ensure(curve, np.array([count]))
            rows = family.rows[curve, :count]
            usable = np.flatnonzero(~probes.rejected(rows))
            equations = self._equations(curve, 0, count)
            system = self._system(equations, coefficients)
            wrong = self._decode(curve, usable, system[usable], span)
            if wrong is not None and len(usable) - 2 * wrong.sum() >= self._lead:
                solutions, solved = self.field.solve_systems(system[None, usable[~wrong]])
                if solved[0]:
                    coefficients[self.unknown] = solutions[0]
                    missed = self.field.dots(equations, coefficients[None])[:, 0].astype(bool)
                    probes.reject(rows[missed])
                    return
            count += max(count // _GROWTH, probes.width)
        raise Inconsistent

    def _decode(self, curve: int, usable: Indices, system: Elements, span: int) -> Mask | None:
        """Return which of the usable probes are wrong, or None if that does not show yet."""
        field = self.field
        family = self.family
        probes = self._probes
        rows = family.rows[curve, usable]
        values = probes.read(self.view, rows) if len(rows) else field.zeros(0)
        if len(usable) >= span:
            nodes = Nodes(field, probes.nodes(family.numbers[curve, usable]))
            valuation = self._powers[~self._below][0] - self._powers[self._below][0]
            reduced = field.div(values, field.raised(nodes.nodes, valuation))
            fit = fit_fraction(nodes, reduced, spare_values(field, len(usable) ** 2))
            if fit:
                return ~nodes.evaluate(fit.denominator).astype(bool)
        # A true zero is rare, and false ones would agree on a numerator of zero.
        wrong = ~values.astype(bool)
        if len(usable) - wrong.sum() <= self.size:
            return None
        spare = spare_values(field, _TRIALS)
        found = wrong_equations(field, system[~wrong], spare, self._rate, Random(curve))
        if found is None:
            return None
        wrong[~wrong] = found
        return wrong
