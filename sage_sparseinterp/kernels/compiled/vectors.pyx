"""Entrywise arithmetic, monomials and small linear systems."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .gauss cimport clear_above, triangulate
from .residues cimport Modulus, add, dot, inverse, invert_all, modulus, mul, power, scale, sub, u64

import numpy as np

cdef object empty = np.empty, word = np.dtype(np.uint64)


def combine(Py_UCS4 operation, const u64[::1] a, const u64[::1] b, u64 p):
    """Add, subtract or multiply entries; ``b`` repeats until it is as long as ``a``."""
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, start = 0, n = b.shape[0]
    result = empty(a.shape[0], word)
    cdef u64[::1] out = result
    while start < a.shape[0]:
        if operation == "+":
            for i in range(n):
                out[start + i] = add(a[start + i], b[i], p)
        elif operation == "-":
            for i in range(n):
                out[start + i] = sub(a[start + i], b[i], p)
        else:
            for i in range(n):
                out[start + i] = mul(a[start + i], b[i], m)
        start += n
    return result


def scaled(const u64[::1] a, u64 c, u64 p):
    result = empty(a.shape[0], word)
    cdef u64[::1] out = result
    scale(&out[0], &a[0], c, a.shape[0], p)
    return result


def inverses(const u64[::1] a, u64 p):
    result = empty(a.shape[0], word)
    cdef u64[::1] out = result
    invert_all(&out[0], &a[0], a.shape[0], modulus(p))
    return result


def running_products(const u64[::1] a, u64 p):
    cdef Modulus m = modulus(p)
    cdef u64 product = 1
    cdef Py_ssize_t i
    result = empty(a.shape[0], word)
    cdef u64[::1] out = result
    for i in range(a.shape[0]):
        product = out[i] = mul(product, a[i], m)
    return result


cdef inline u64 signed_power(u64 a, int64_t e, Modulus m) noexcept:
    return power(a, e, m) if e >= 0 else power(inverse(a, m.p), -e, m)


def power_table(const u64[::1] bases, const int64_t[::1] exponents, u64 p):
    """Return ``bases[i] ** exponents[j]``; quick when the exponents rise in small steps."""
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, j
    cdef int64_t step
    result = empty((bases.shape[0], exponents.shape[0]), word)
    cdef u64[:, ::1] out = result
    for i in range(bases.shape[0]):
        for j in range(exponents.shape[0]):
            step = exponents[j] - exponents[j - 1] if j and exponents[j - 1] >= 0 else -1
            if step == 1:
                out[i, j] = mul(out[i, j - 1], bases[i], m)
            elif step >= 0:
                out[i, j] = mul(out[i, j - 1], power(bases[i], step, m), m)
            else:
                out[i, j] = signed_power(bases[i], exponents[j], m)
    return result


def monomials(const u64[:, ::1] points, const int64_t[:, ::1] exponents, u64 p):
    """Return the value of each monomial (a column) at each point (a row)."""
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, term, variable, terms = exponents.shape[0], count = points.shape[0]
    cdef int64_t e, known
    cdef u64 table[256]
    result = np.ones((count, terms), word)
    cdef u64[:, ::1] out = result
    table[0] = 1
    if terms <= 8 <= count:  # too few terms to share a table of powers
        for term in range(terms):
            PyErr_CheckSignals()
            for variable in range(points.shape[1]):
                e = exponents[term, variable]
                if e == 1:
                    for i in range(count):
                        out[i, term] = mul(out[i, term], points[i, variable], m)
                elif e:
                    for i in range(count):
                        out[i, term] = mul(out[i, term], signed_power(points[i, variable], e, m), m)
        return result
    for i in range(count):
        PyErr_CheckSignals()
        for variable in range(points.shape[1]):
            known = 0
            for term in range(terms):
                e = exponents[term, variable]
                if 0 < e < 256:
                    while known < e:
                        table[known + 1] = mul(table[known], points[i, variable], m)
                        known += 1
                    out[i, term] = mul(out[i, term], table[e], m)
                elif e:
                    out[i, term] = mul(out[i, term], signed_power(points[i, variable], e, m), m)
    return result


def dots(const u64[:, ::1] a, const u64[:, ::1] b, u64 p):
    """Return ``a`` times the transpose of ``b``."""
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, j
    result = empty((a.shape[0], b.shape[0]), word)
    cdef u64[:, ::1] out = result
    for i in range(a.shape[0]):
        PyErr_CheckSignals()
        for j in range(b.shape[0]):
            out[i, j] = dot(&a[i, 0], &b[j, 0], 1, a.shape[1], m)
    return result


def segment_dots(const u64[:, ::1] a, const u64[::1] b, const int64_t[::1] ends, u64 p):
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, k, start
    result = empty((a.shape[0], ends.shape[0]), word)
    cdef u64[:, ::1] out = result
    for i in range(a.shape[0]):
        start = 0
        for k in range(ends.shape[0]):
            out[i, k] = dot(&a[i, start], &b[start], 1, ends[k] - start, m)
            start = ends[k]
    return result


def echelon(u64[:, ::1] a, u64 p):
    """Bring a matrix to reduced row echelon form in place, and return its pivot columns."""
    cdef Py_ssize_t[::1] pivots = np.empty(a.shape[0], np.intp)
    cdef Py_ssize_t rank = triangulate(&a[0, 0], a.shape[0], a.shape[1], &pivots[0], NULL, modulus(p))
    clear_above(&a[0, 0], rank, a.shape[1], &pivots[0], p)
    return [pivots[k] for k in range(rank)]


def solve_systems(u64[:, :, ::1] systems, u64 p):
    """Solve augmented systems in place; return the solutions, and which are the only one."""
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t s, k, rank, rows = systems.shape[1], n = systems.shape[2] - 1
    cdef Py_ssize_t[::1] pivots = np.empty(rows, np.intp)
    solutions = np.zeros((systems.shape[0], n), word)
    solved = np.zeros(systems.shape[0], np.uint8)
    cdef u64[:, ::1] out = solutions
    cdef unsigned char[::1] flags = solved
    for s in range(systems.shape[0]):
        rank = triangulate(&systems[s, 0, 0], rows, n + 1, &pivots[0], NULL, m)
        flags[s] = rank == n and (n == 0 or pivots[n - 1] == n - 1)
        for k in range(n - 1 if flags[s] else -1, -1, -1):
            out[s, k] = sub(
                systems[s, k, n], dot(&systems[s, k, k + 1], &out[s, k + 1], 1, n - k - 1, m), p
            )
    return solutions, solved.view(bool)


def read_hashes(list rows, kind, tuple zeros, u64[:, ::1] out):
    """Store the hashes of each full row of objects of one type, and tell which rows those were.

    A zero of one of the types ``zeros`` is passed over.
    """
    cdef Py_ssize_t i, j
    done = np.zeros(len(rows), np.uint8)
    cdef unsigned char[::1] flags = done
    for i, row in enumerate(rows):
        if row is not None and len(row) == out.shape[1]:
            for j, entry in enumerate(row):
                if type(entry) is kind:
                    out[i, j] = hash(entry)
                elif not isinstance(entry, zeros) or entry:
                    break
            else:
                flags[i] = True
    return done.view(bool)
