"""Entrywise arithmetic and monomials."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.stdint cimport int64_t

from .doors cimport require, require_ends, table_of, words_of
from .integers cimport write_integer
from .residues cimport Modulus, add, dot, inverse, invert_all, modulus, mul, power, reduce_pair, scale, sub, u64

import numpy as np

cdef object empty = np.empty
cdef object word = np.dtype(np.uint64)

# The longest integer that is reduced on the stack.
cdef enum:
    MOST_WORDS = 128


def combine(Py_UCS4 operation, const u64[::1] a, const u64[::1] b, u64 p):
    """Add, subtract or multiply entries; ``b`` repeats until it is as long as ``a``."""
    require(not a.shape[0] or (b.shape[0] and a.shape[0] % b.shape[0] == 0), "a second operand that fills the first")
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t n = b.shape[0]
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
    scale(words_of(out), words_of(a), c, a.shape[0], p)
    return result


def inverses(const u64[::1] a, u64 p):
    result = empty(a.shape[0], word)
    cdef u64[::1] out = result
    invert_all(words_of(out), words_of(a), a.shape[0], modulus(p))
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
    require(points.shape[1] == exponents.shape[1], "points and monomials in the same variables")
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, term, variable
    cdef Py_ssize_t terms = exponents.shape[0]
    cdef Py_ssize_t count = points.shape[0]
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


def segment_dots(const u64[:, ::1] a, const u64[::1] b, const int64_t[::1] ends, u64 p):
    require(a.shape[1] == b.shape[0], "rows of one length")
    require_ends(ends, b.shape[0])
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t i, k, start
    result = empty((a.shape[0], ends.shape[0]), word)
    cdef u64[:, ::1] out = result
    for i in range(a.shape[0]):
        start = 0
        for k in range(ends.shape[0]):
            out[i, k] = dot(table_of(a) + i * a.shape[1] + start, words_of(b) + start, 1, ends[k] - start, m)
            start = ends[k]
    return result


def read_hashes(list rows, kind, tuple zeros, u64[:, ::1] out):
    """Store the hashes of each full row of objects of one type, and tell which rows those were.

    A zero of one of the types ``zeros`` is passed over.
    """
    require(len(rows) <= out.shape[0], "room for each row")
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


def residues(list scalars, p):
    """Reduce integers, or whatever ``int`` takes."""
    cdef Py_ssize_t i, size
    cdef int overflow
    cdef long long small
    cdef long long word_p = p
    cdef Modulus m = modulus(p)
    result = empty(len(scalars), word)
    cdef u64[::1] out = result
    for i in range(len(scalars)):
        integer = int(scalars[i])
        small = PyLong_AsLongLongAndOverflow(integer, &overflow)
        if not overflow:
            small %= word_p
            out[i] = small + word_p * (small < 0)
        elif (size := <Py_ssize_t>integer.bit_length() // 64 + 1) <= MOST_WORDS:
            out[i] = by_words(integer, size, overflow < 0, m)
        else:
            out[i] = integer % p
    return result


cdef u64 by_words(integer, Py_ssize_t size, bint negative, Modulus m) except? 0:
    """Horner's rule in the base 2^64, which is far quicker than ``%``."""
    cdef unsigned char octets[8 * MOST_WORDS]
    cdef Py_ssize_t i, j
    cdef u64 limb
    cdef u64 total = m.p - 1 if negative else 0
    write_integer(integer, octets, 8 * size)
    for i in range(size - 1, -1, -1):
        limb = 0
        for j in range(8):
            limb |= <u64>octets[8 * i + j] << 8 * j
        total = reduce_pair(total, limb, m)
    return total
