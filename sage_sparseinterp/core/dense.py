"""Many polynomial outputs at once, when one list of monomials holds the terms of them all.

This is the sweep of ``sweep.py`` with every listed monomial as a candidate. The outputs then meet
the same Vandermonde systems, on each curve and along the family. So each system is inverted once,
and the rest is products of matrices.
"""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from ..aliases import Elements, Exponents, Indices
from .family import Family
from .terms import TABLE_SIZE, Terms, View, monomials_up_to

#: The most monomials in one component: its inverse matrix then takes 8 MB.
MOST_CURVES = 1000
# The same for a few outputs, which do not repay larger inverses.
_MOST_DENSE_CURVES = 400


class _Stretch(NamedTuple):
    """The curves on which the same components are open. The smallest is finished on the last."""

    curves: slice
    #: That component's monomials.
    places: Indices
    #: The powers of the nodes that go with the finished components, a row for each node.
    finished: Elements
    #: From values at the nodes to the open components.
    to_components: Elements
    #: From the values on the curves to the amplitudes.
    to_amplitudes: Elements
    #: From the amplitudes to the values on the later curves.
    to_later: Elements


class SharedSolve:
    """Finds polynomials with terms among these monomials, from one family of curves."""

    def __init__(self, family: Family, exponents: Exponents) -> None:
        self._family = family
        self.exponents = exponents
        weights = exponents @ family.weights
        powers, self._kinds, sizes = np.unique(weights, return_inverse=True, return_counts=True)
        # Components end in the order of their sizes.
        self._order = sizes.argsort(kind="stable")
        self._powers = powers[self._order]
        self._sizes = sizes[self._order]
        #: For each curve, how many probes it needs.
        self._counts = len(sizes) - self._sizes.searchsorted(np.arange(sizes.max()), "right")

    @property
    def new_probes(self) -> int:
        """How many of its probes the family lacks."""
        made = self._family.counts[: len(self._counts)]
        return int(self._counts.sum() - np.minimum(made, self._counts[: len(made)]).sum())

    def prepare(self, *, probing: bool = True) -> bool:
        """Make the probes that are missing, if ``probing``, and tell whether it can solve."""
        if len(self._counts) > MOST_CURVES or len(self._sizes) > MOST_CURVES:
            return False
        if probing:
            counts = self._counts
            if self._family.probes.channel.has_lanes:
                counts = self._family.rounded_up(0, counts, counts[-1])
            self._family.ensure(0, counts)
        return self._family.has_first_nodes(self._counts)

    def _stretches(self, ratios: Elements) -> Iterator[_Stretch]:
        family = self._family
        field = self._family.field
        sizes = self._sizes.tolist()
        table = field.power_table(family.probes.nodes(np.arange(len(sizes))), self._powers)
        steps = field.powers(family.probes.generator, self._powers)
        for k, (first, stop) in enumerate(zip([0, *sizes], sizes)):
            places = np.flatnonzero(self._kinds == self._order[k])
            has_curves = stop > first
            later = np.arange(stop, sizes[-1])
            yield _Stretch(
                curves=slice(first, stop),
                places=places,
                finished=table[: len(sizes) - k, :k],
                to_components=family.tree(steps[k:]).lagrange_basis if has_curves else table,
                to_amplitudes=family.tree(ratios[places]).lagrange_basis,
                to_later=field.power_table(ratios[places], later).T.copy(),
            )

    def coefficients(self, views: list[View]) -> Elements:
        """Return a row for each view. It is wrong for a view with a monomial that is not listed."""
        family = self._family
        field = self._family.field
        size = len(self._sizes)
        ratios, starts = family.monomials(self.exponents)
        stretches = list(self._stretches(ratios))
        inverses = field.inv(starts)
        rows = [family.rows[s.curves, : size - k].ravel() for k, s in enumerate(stretches)]
        found = field.zeros((len(views), len(self.exponents)))
        step = TABLE_SIZE // (size * len(self._counts)) + 1
        for start in range(0, len(views), step):
            values = family.probes.read_all(views[start : start + step], np.concatenate(rows))
            blocks = np.split(values, np.cumsum(list(map(len, rows)))[:-1], axis=1)
            # For each view and curve, the value of each component.
            series = field.zeros((len(values), len(self._counts), size))
            for k, (stretch, block) in enumerate(zip(stretches, blocks)):
                curves = stretch.curves
                count = block.size // (size - k)
                if count:
                    known = field.dots(series[:, curves, :k].reshape(count, k), stretch.finished)
                    rest = field.sub(block.reshape(count, -1), known)
                    solved = field.dots(rest, stretch.to_components)
                    series[:, curves, k:] = solved.reshape(len(values), -1, size - k)
                amplitudes = field.dots(series[:, : curves.stop, k], stretch.to_amplitudes)
                series[:, curves.stop :, k] = field.dots(amplitudes, stretch.to_later)
                coefficients = field.mul(amplitudes, inverses[stretch.places])
                found[start : start + step, stretch.places] = coefficients
        return found

    def __call__(self, views: list[View]) -> list[Terms]:
        return [Terms(self.exponents, row).nonzero() for row in self.coefficients(views)]


def dense_solve(family: Family, degree: int, most_terms: int) -> SharedSolve | None:
    """Return the solve for all polynomials of a degree, if the family has or may get its probes.

    They are made if the polynomials have at most so many terms.
    """
    variables = len(family.start)
    if max(comb(degree + variables - 1, degree), degree) > _MOST_DENSE_CURVES:
        return None
    solve = SharedSolve(family, monomials_up_to(variables, degree))
    if solve.prepare(probing=len(solve.exponents) <= most_terms):
        return solve
    return None
