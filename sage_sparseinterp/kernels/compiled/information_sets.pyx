"""Searches for sparse linear dependencies, by random information sets."""

from cpython.exc cimport PyErr_CheckSignals

from .gauss cimport triangulate
from .residues cimport modulus, u64

import numpy as np


cdef inline Py_ssize_t below(u64* state, Py_ssize_t bound) noexcept:
    # Marsaglia's xorshift.
    state[0] ^= state[0] << 13
    state[0] ^= state[0] >> 7
    state[0] ^= state[0] << 17
    return (state[0] >> 32) * bound >> 32


def combination(const u64[:, ::1] a, const u64[::1] target, Py_ssize_t most, Py_ssize_t trials,
                u64 seed, u64 p):
    """See ``Field.sparse_combination``."""
    cdef Py_ssize_t i, j, k, rank, row, rows = a.shape[0], n = a.shape[1]
    shuffled = np.arange(n)
    cdef Py_ssize_t[::1] order = shuffled, pivots = np.empty(rows, np.intp)
    cdef u64[:, ::1] work = np.empty((rows, n + 1), np.uint64)
    for _ in range(trials):
        PyErr_CheckSignals()
        for j in range(most - 1):
            k = j + below(&seed, n - j)
            order[j], order[k] = order[k], order[j]
        for i in range(rows):
            for j in range(n):
                work[i, j + (j >= most - 1)] = a[i, order[j]]
            work[i, most - 1] = target[i]
        rank = triangulate(&work[0, 0], rows, n + 1, &pivots[0], NULL, modulus(p))
        row = 0
        while row < rank and pivots[row] < most - 1:
            row += 1
        if row == rank or pivots[row] != most - 1:
            return shuffled[:most - 1]
        for j in range(most, n + 1):
            i = row + 1
            while i < rank and work[i, j] == 0:
                i += 1
            if i == rank and work[row, j]:
                return np.append(shuffled[:most - 1], order[j - 1])
    return None
