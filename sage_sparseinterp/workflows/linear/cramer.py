"""Whether the determinant is the denominator of every entry of a solution.

On one random line all outputs are polynomials in one variable. If no numerator has a factor in
common with the determinant there, none has in general.
"""

from random import Random

import numpy as np
from flint import nmod_poly

from ...algebra.modular.primes import random_primes
from ...boxes.compiled import CompiledBox
from ...kernels.polynomials import Nodes
from ...kernels.word import WordField

# The line that decides it takes this many probes at most.
_MOST_DEGREE = 500


def cramer_pays(box: CompiledBox, degree: int, rng: Random) -> tuple[bool, int]:
    """Tell whether Cramer's rule gives lowest terms, and how many probes it took to find out.

    The box gives the numerators and then the determinant, of at most this degree. If the rule
    holds, all outputs are polynomials and need no gcd. Otherwise the rule may be ruinous: for a
    symmetric Toeplitz matrix it squares the number of terms.
    """
    if degree > _MOST_DEGREE:
        return False, 0
    field = WordField(next(random_primes(rng)))
    nodes = Nodes(field, field.random(rng, degree + 1))
    start, direction = field.random_points(rng, 2, box.variables)
    values, defined = box.evaluate(field, field.on_line(start, direction, nodes.nodes))
    # Outputs that agree at one random point are equal, and a structured matrix has many.
    _, distinct = np.unique(values[0, :-1], return_index=True)
    columns = np.ascontiguousarray(values.T[[*distinct, -1]])
    rows = field.dots(columns, np.ascontiguousarray(nodes.lagrange_basis.T))
    *tops, bottom = (nmod_poly(row, field.p) for row in rows.tolist())
    product = nmod_poly([1], field.p)
    for top in filter(None, tops):
        product = product * top % bottom
    is_coprime = bottom.degree() > 0 and product.gcd(bottom).degree() == 0
    return bool(defined.all()) and is_coprime, degree + 1
