"""The irreducible diagonal blocks of a square matrix, after Dulmage and Mendelsohn.

A matching puts entries on the diagonal. The strong components of the graph of the other entries are
then the blocks of a triangular form, and the determinant is the product of theirs, up to a sign.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from ...aliases import Indices
from .layout import MatrixLayout


class Blocks(NamedTuple):
    sign: int
    #: From the smallest to the largest.
    layouts: list[MatrixLayout]


def irreducible_blocks(layout: MatrixLayout) -> Blocks | None:
    """Return the blocks, or None if the pattern alone makes the matrix singular."""
    size = layout.shape[0]
    rows = layout.rows
    if len(rows) == size * size:
        return Blocks(1, [layout])
    graph = csr_matrix((np.ones(len(rows)), (rows, layout.columns)), layout.shape)
    partners = maximum_bipartite_matching(graph, perm_type="row")
    if (partners < 0).any():
        return None
    count, labels = connected_components(graph[:, partners.argsort()], connection="strong")
    if count == 1:
        return Blocks(1, [layout])
    columns = partners[layout.columns]
    sizes = np.bincount(labels)
    # The place of each row within its block.
    starts = sizes.cumsum() - sizes
    ranks = labels.argsort(kind="stable").argsort() - starts[labels]
    inside: Indices = np.flatnonzero(labels[rows] == labels[columns])
    inside = inside[labels[rows[inside]].argsort(kind="stable")]
    parts = np.split(inside, np.bincount(labels[rows[inside]]).cumsum()[:-1])
    layouts = [
        MatrixLayout((n, n), ranks[rows[part]], ranks[columns[part]], layout.places[part])
        for n, part in zip(sizes.tolist(), parts)
    ]
    return Blocks(sign_of(partners.tolist()), sorted(layouts, key=lambda block: block.shape))


def sign_of(permutation: list[int]) -> int:
    """Return the sign of a permutation, which is sorted on the way."""
    sign = 1
    for index in range(len(permutation)):
        while permutation[index] != index:
            other = permutation[index]
            permutation[index] = permutation[other]
            permutation[other] = other
            sign = -sign
    return sign
