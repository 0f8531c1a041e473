"""Many short fractions at once: in one variable, and over the rationals."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t

from .residues cimport Modulus, modulus, mul, u64, u128
from .small cimport cauchy, divide_out, trimmed

import numpy as np


def fit_all(u64[:, ::1] tops, const u64[::1] vanishing, u64 p):
    """Turn interpolating polynomials into numerators; return the denominators, and which rows fit."""
    cdef Py_ssize_t i, n = tops.shape[1]
    cdef Modulus m = modulus(p)
    bottoms, fitted = np.zeros((tops.shape[0], n), np.uint64), np.zeros(tops.shape[0], np.uint8)
    cdef u64[:, ::1] below = bottoms
    cdef unsigned char[::1] flags = fitted
    cdef u64[::1] work = np.empty(4 * (n + 1), np.uint64)
    for i in range(tops.shape[0]):
        PyErr_CheckSignals()
        flags[i] = cauchy(&tops[i, 0], &below[i, 0], &vanishing[0], n, &work[0], m)
    return bottoms, fitted.view(bool)


def divide_all(u64[:, ::1] rows, const u64[::1] divisor, u64 p):
    """Divide each row in place by a polynomial as often as it can be, and return how often."""
    cdef Py_ssize_t i, size
    cdef Modulus m = modulus(p)
    result = np.zeros(rows.shape[0], np.int32)
    cdef int32_t[::1] times = result
    cdef u64[::1] work = np.empty(rows.shape[1], np.uint64)
    for i in range(rows.shape[0]):
        size = trimmed(&rows[i, 0], rows.shape[1])
        times[i] = divide_out(&rows[i, 0], &size, &divisor[0], divisor.shape[0], &work[0], m)
    return result


def short_multiples(const u64[::1] residues, const int64_t[::1] ends, u64 p, int spare_bits):
    """Scale each stretch of residues to short integers; return those, and for which it worked.

    A factor is taken only from a fraction that leaves so many bits to spare.
    """
    cdef Py_ssize_t k, i, start = 0
    cdef Modulus m = modulus(p)
    cdef u64 common, x, a, b, q, limit = p >> spare_bits
    cdef int64_t s, t
    integers, lifted = np.zeros(residues.shape[0], np.int64), np.zeros(ends.shape[0], np.uint8)
    cdef int64_t[::1] out = integers
    cdef unsigned char[::1] flags = lifted
    for k in range(ends.shape[0]):
        common = 1
        for i in range(start, ends[k]):
            x = mul(residues[i], common, m)
            a, b, s, t = p, min(x, p - x), 0, 1
            while b and <u128>b * t > limit:
                q = a // b
                a, b, s, t = b, a - q * b, t, s + q * t
            common = common * t if <u128>common * t <= limit and (b or t == 1) else 0
        flags[k] = common > 0
        for i in range(start, ends[k]):
            x = mul(residues[i], common, m)
            out[i] = x if 2 * x < p else -<int64_t>(p - x)
            flags[k] &= min(x, p - x) <= limit
        start = ends[k]
    return integers, lifted.view(bool)
