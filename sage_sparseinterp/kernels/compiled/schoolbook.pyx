"""The quadratic base cases of polynomial arithmetic. Coefficients run from low to high."""

from libc.string cimport memmove

from .doors cimport require
from .residues cimport (
    Modulus, add, dot, inverse, modulus, mul, mul_fixed, shoup_quotient, sub, submul, u64
)

import numpy as np

cdef object zeros = np.zeros
cdef object word = np.dtype(np.uint64)


def product(const u64[::1] a, const u64[::1] b, Py_ssize_t start, Py_ssize_t stop, u64 p):
    """Return the coefficients ``start:stop`` of a product."""
    require(0 <= start <= stop, "a range of coefficients")
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t k, first
    result = zeros(stop - start, word)
    cdef u64[::1] out = result
    if not a.shape[0] or not b.shape[0]:
        return result
    for k in range(start, min(stop, a.shape[0] + b.shape[0] - 1)):
        first = max(0, k - b.shape[0] + 1)
        out[k - start] = dot(&a[first], &b[k - first], -1, min(k + 1, a.shape[0]) - first, m)
    return result


def from_roots(const u64[::1] roots, u64 p):
    cdef Py_ssize_t i
    cdef Py_ssize_t n = roots.shape[0]
    result = zeros(n + 1, word)
    cdef u64[::1] out = result
    out[n] = 1
    for i in range(n):
        submul(&out[n - i - 1], &out[n - i], roots[i], i + 1, p)
    return result


def evaluate(const u64[::1] coefficients, const u64[::1] nodes, u64 p):
    cdef Py_ssize_t i, k
    cdef Py_ssize_t n = nodes.shape[0]
    result = zeros(n, word)
    cdef u64[::1] out = result
    cdef u64[::1] quotients = zeros(n, word)
    for i in range(n):
        quotients[i] = shoup_quotient(nodes[i], p)
    for k in range(coefficients.shape[0] - 1, -1, -1):
        for i in range(n):
            out[i] = add(mul_fixed(out[i], nodes[i], quotients[i], p), coefficients[k], p)
    return result


def linear_quotients(const u64[::1] a, const u64[::1] nodes, u64 p):
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, k
    result = zeros((a.shape[0], nodes.shape[0]), word)
    cdef u64[:, ::1] out = result
    for k in range(a.shape[0] - 2, -1, -1):
        for i in range(nodes.shape[0]):
            out[k, i] = add(mul(out[k + 1, i], nodes[i], m), a[k + 1], p)
    return result[:a.shape[0] - 1]


def power_sums(const u64[::1] nodes, const u64[::1] weights, Py_ssize_t count, u64 p):
    require(nodes.shape[0] == weights.shape[0], "a weight for each node")
    cdef Py_ssize_t i, k
    cdef Py_ssize_t n = nodes.shape[0]
    cdef u64 total
    result = zeros(count, word)
    cdef u64[::1] out = result
    cdef u64[::1] work = zeros(2 * n, word)
    for i in range(n):
        work[2 * i] = weights[i]
        work[2 * i + 1] = shoup_quotient(nodes[i], p)
    for k in range(count):
        total = 0
        for i in range(n):
            total = add(total, work[2 * i], p)
            work[2 * i] = mul_fixed(work[2 * i], nodes[i], work[2 * i + 1], p)
        out[k] = total
    return result


def massey_steps(const u64[:, ::1] series, u64[:, :, ::1] basis, Py_ssize_t size,
                 Py_ssize_t first, Py_ssize_t slack, Py_ssize_t spare, u64 p):
    """See ``Field.massey_steps``."""
    require(basis.shape[0] == 2 and basis.shape[1] == series.shape[0], "two polynomials for each series")
    require(0 <= first and 0 < size and size + series.shape[1] - first < basis.shape[2], "room for a coefficient at each step")
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t c, i
    cdef Py_ssize_t n = first
    cdef Py_ssize_t columns = series.shape[0]
    cdef Py_ssize_t current = size
    cdef Py_ssize_t other = size
    cdef u64 discrepancy, old, factor, quotient, back_quotient
    cdef u64* row
    cdef u64* previous
    while n < series.shape[1] and slack < spare:
        discrepancy = 0
        for c in range(columns):
            discrepancy = add(
                discrepancy, dot(&basis[0, c, 0], &series[c, n], -1, min(current, n + 1), m), p
            )
        if discrepancy:
            current = max(current, other)
        if discrepancy and slack >= 0:
            factor = inverse(discrepancy, p)
            quotient = shoup_quotient(factor, p)
            back_quotient = shoup_quotient(discrepancy, p)
            for c in range(columns):
                row = &basis[0, c, 0]
                previous = &basis[1, c, 0]
                for i in range(current - 1, -1, -1):
                    old = row[i]
                    row[i] = sub(old, mul_fixed(previous[i], discrepancy, back_quotient, p), p)
                    previous[i + 1] = mul_fixed(old, factor, quotient, p)
                previous[0] = 0
            other = current + 1
            slack = -slack - 1
        else:
            for c in range(columns):
                if discrepancy:
                    submul(&basis[0, c, 0], &basis[1, c, 0], discrepancy, other, p)
                memmove(&basis[1, c, 1], &basis[1, c, 0], other * sizeof(u64))
                basis[1, c, 0] = 0
            other += 1
            slack += 1
        while other > 1 and not (basis[1, 0, other - 1] or basis[1, columns - 1, other - 1]):
            other -= 1
        n += 1
    return n - first, slack, max(current, other)
