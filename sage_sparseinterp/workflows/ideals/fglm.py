"""A change of order for an ideal of dimension zero, after Faugère, Gianni, Lazard and Mora.

The quotient ring has a finite dimension. The monomials are taken in the new order, and their normal
forms in the old basis are reduced against one another. Each linear relation is a polynomial of the
new basis.
"""

import heapq

import numpy as np

from .f4 import Basis
from .monomials import Monomials
from .rows import Traced


def has_finite_zeros(basis: Basis) -> bool:
    """Tell whether the ideal has finitely many zeros, and some."""
    supports = [np.flatnonzero(basis.monomials.unpack(lead)).tolist() for lead in basis.leads]
    return all([k] in supports for k in range(basis.monomials.count))


def fglm(basis: Basis, order: Monomials, kept: list[int]) -> list[Traced]:
    """Return the reduced basis in another order, of the part of the ideal in the kept variables.

    A row is a monomial of the new order plus its normal form. The old monomials are lifted above
    the new ones, so a row whose normal form cancels is left as a polynomial of the ideal.
    """
    tape = basis.tape
    lift = 1 << 2 * max(order.variables).bit_length()
    echelon: list[Traced] = []
    found: list[Traced] = []
    forms: dict[int, Traced] = {}
    queue: list[tuple[int, int, int]] = [(0, 0, 0)]
    while queue:
        monomial, parent, variable = heapq.heappop(queue)
        if monomial in forms or any(order.divides(row.monomials[0], monomial) for row in found):
            continue
        factor = basis.monomials.variables[variable]
        multiple = forms[parent].times(factor) if monomial else tape.monic(0)
        (form,) = basis.normal_forms([multiple])
        (row,) = tape.eliminate(echelon, [tape.monic(monomial, form.times(lift))])
        if row.monomials[0] < lift:
            found.append(row)
            continue
        forms[monomial] = form
        echelon.append(row)
        for k in kept:
            heapq.heappush(queue, (monomial + order.variables[k], monomial, k))
    return found[::-1]
