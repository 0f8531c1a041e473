"""Weights on the variables under which a function may be homogeneous."""

import numpy as np
from flint import fmpz_mat

from ....aliases import Elements, Exponents, Integers, Mask
from ....core.paths import Curve

# Larger weights come from too few terms by chance, and their curves would have huge degrees.
_LARGEST_WEIGHT = 2**10


def gradings(differences: Exponents) -> list[Integers]:
    """Return a basis of small weights under which these differences of exponents are zero."""
    kernel, nullity = fmpz_mat((differences.T @ differences).tolist()).nullspace()
    if not nullity:
        return []
    found = []
    for row in fmpz_mat(kernel.transpose().tolist()[:nullity]).lll().tolist():
        direction = np.array(list(map(int, row)), object)
        weights = direction // np.gcd.reduce(direction)
        if np.abs(weights).max() < _LARGEST_WEIGHT:
            found.append(weights.astype(np.int64))
    return found


def weights_shown(curve: Curve, values: Elements, most: int) -> tuple[Mask, Integers]:
    """Return which functions are homogeneous on a curve, and their weights.

    ``values`` has a row for each function, with its values at the first two nodes.
    """
    field = curve.field
    weights = np.arange(-most, most + 1)
    growths = field.powers(field.div(curve.nodes[1:2], curve.nodes[:1])[0], weights)
    hits = field.div(values[:, 1], values[:, 0])[:, None] == growths
    return hits.sum(axis=1) == 1, weights[hits.argmax(axis=1)]
