"""Many small polynomial outputs at once, from probes that a larger output has paid for."""

from math import comb

import numpy as np

from .family import Family
from .terms import Terms, View, monomials_up_to

# The solve multiplies by inverse matrices of this size at most.
_MOST_CURVES = 400


def _sizes(variables: int, degree: int) -> list[int]:
    """Return the number of monomials of each degree."""
    return [comb(k + variables - 1, k) for k in range(degree + 1)]


def pay_for(family: Family, degree: int, probes: int) -> bool:
    """Tell whether a family under total degree determines every polynomial of this degree.

    It is probed for that, if the polynomials have at most so many terms.
    """
    variables = len(family.start)
    if comb(degree + variables - 1, degree) > _MOST_CURVES or degree > _MOST_CURVES:
        return False
    sizes = _sizes(variables, degree)
    counts = len(sizes) - np.searchsorted(sizes, np.arange(sizes[-1]), "right")
    if sum(sizes) <= probes:
        family.ensure(0, counts)
    return family.has_first_nodes(counts)


def solve_dense(family: Family, views: list[View], degree: int) -> list[Terms]:
    """Return the views, which are polynomials of at most this degree.

    This is the sweep with every monomial as a candidate, run on all the views side by side.
    """
    field, probes, sizes = family.field, family.probes, _sizes(len(family.start), degree)
    exponents = monomials_up_to(len(family.start), degree)
    ratios, starts = field.monomials(np.stack([family.ratio, family.start]), exponents)
    powers = np.arange(degree + 1) * family.weights[0]
    table = field.power_table(probes.nodes(np.arange(degree + 1)), powers)
    spans = list(zip([0, *sizes], sizes))
    rows = [family.rows[first:stop, : degree + 1 - k] for k, (first, stop) in enumerate(spans)]
    every_row = np.concatenate([part.ravel() for part in rows])
    values = np.stack([probes.read(view, every_row) for view in views])
    blocks = np.split(values, np.cumsum([part.size for part in rows])[:-1], axis=1)
    series = field.zeros((len(views), sizes[-1], degree + 1))
    amplitudes = []
    for k, ((first, stop), own) in enumerate(zip(spans, np.split(ratios, np.cumsum(sizes)[:-1]))):
        count, curves = degree + 1 - k, len(views) * (stop - first)
        known = field.dots(series[:, first:stop, :k].reshape(curves, k), table[:count, :k])
        rest = field.sub(blocks[k].reshape(curves, count), known)
        inverse = family.tree(field.powers(probes.generator, powers[k:])).lagrange_basis
        series[:, first:stop, k:] = field.dots(rest, inverse).reshape(len(views), -1, count)
        amplitudes.append(field.dots(series[:, :stop, k], family.tree(own).lagrange_basis))
        later = field.power_table(own, np.arange(stop, sizes[-1])).T
        series[:, stop:, k] = field.dots(amplitudes[-1], later)
    return [Terms(exponents, row).nonzero() for row in field.div(np.hstack(amplitudes), starts)]
