"""Stacks of dense matrices, one for each probe."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .gauss cimport clear_above, triangulate
from .residues cimport Modulus, add, dot, inverse, modulus, mul, submul, u64

import numpy as np


def reduce_all(u64[:, :, ::1] stack, const int64_t[::1] expected, u64 p):
    """See ``Field.reduce_all``; this works in place, and returns all but the matrices."""
    cdef Py_ssize_t s, k, rank, rows = stack.shape[1], width = stack.shape[2]
    cdef Py_ssize_t[::1] pivots = np.empty(rows, np.intp)
    determinants, regular = np.zeros(stack.shape[0], np.uint64), np.zeros(stack.shape[0], np.uint8)
    cdef u64[::1] out = determinants
    cdef unsigned char[::1] flags = regular
    for s in range(stack.shape[0]):
        PyErr_CheckSignals()
        rank = triangulate(&stack[s, 0, 0], rows, width, &pivots[0], &out[s], modulus(p))
        flags[s] = rank == expected.shape[0]
        for k in range(rank if flags[s] else 0):
            flags[s] &= pivots[k] == expected[k]
        if not flags[s]:
            out[s] = 0
        elif rank < width:
            clear_above(&stack[s, 0, 0], rank, width, &pivots[0], p)
    return determinants, regular.view(bool)


def characteristic_polynomials(u64[:, :, ::1] stack, u64 p):
    """Reduce each matrix to Hessenberg form in place, and expand that by its recurrence."""
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t s, i, k, n = stack.shape[1]
    cdef u64 product
    result = np.empty((stack.shape[0], n + 1), np.uint64)
    cdef u64[:, ::1] out = result, minors = np.zeros((n + 1, n + 1), np.uint64)
    cdef u64[::1] factors = np.empty(n, np.uint64)
    minors[0, 0] = 1
    for s in range(stack.shape[0]):
        hessenberg(&stack[s, 0, 0], n, &factors[0], m)
        for k in range(1, n + 1):
            minors[k, 0] = 0
            for i in range(k):
                minors[k, i + 1] = minors[k - 1, i]
            product = 1
            for i in range(k - 1, -1, -1):
                submul(&minors[k, 0], &minors[i, 0], mul(product, stack[s, i, k - 1], m), i + 1, p)
                if i:
                    product = mul(product, stack[s, i, i - 1], m)
        out[s, :] = minors[n, :]
    return result


cdef int hessenberg(u64* a, Py_ssize_t n, u64* factors, Modulus m) except -1:
    cdef Py_ssize_t i, j, k
    cdef u64 reciprocal
    for k in range(1, n - 1):
        PyErr_CheckSignals()
        i = k
        while i < n and a[i * n + k - 1] == 0:
            i += 1
        if i == n:
            continue
        for j in range(n):
            a[i * n + j], a[k * n + j] = a[k * n + j], a[i * n + j]
        for j in range(n):
            a[j * n + i], a[j * n + k] = a[j * n + k], a[j * n + i]
        reciprocal = inverse(a[k * n + k - 1], m.p)
        for i in range(k + 1, n):
            factors[i] = mul(a[i * n + k - 1], reciprocal, m)
            submul(a + i * n + k - 1, a + k * n + k - 1, factors[i], n - k + 1, m.p)
        for j in range(n):
            a[j * n + k] = add(a[j * n + k], dot(a + j * n + k + 1, factors + k + 1, 1, n - k - 1, m), m.p)
    return 0
