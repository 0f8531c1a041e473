"""Searches for sparse linear dependencies, by random information sets."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int16_t, int32_t, uint16_t, uint32_t
from libc.string cimport memcpy, memset

from .doors cimport require
from .gauss cimport triangulate
from .residues cimport modulus, u64

import numpy as np

cpdef enum:
    LOOK_EVERY = 4
    MOST_COLUMNS = 1024


cdef inline Py_ssize_t below(u64* state, Py_ssize_t bound) noexcept:
    # Marsaglia's xorshift.
    state[0] ^= state[0] << 13
    state[0] ^= state[0] >> 7
    state[0] ^= state[0] << 17
    return (state[0] >> 32) * bound >> 32


def combination(const u64[:, ::1] a, const u64[::1] target, Py_ssize_t most, Py_ssize_t trials,
                u64 seed, u64 p):
    """See ``Field.sparse_combination``."""
    require(0 < most < a.shape[0] == target.shape[0] and most <= a.shape[1], "fewer columns than rows in a combination")
    cdef Py_ssize_t i, j, k, rank, row
    cdef Py_ssize_t rows = a.shape[0]
    cdef Py_ssize_t n = a.shape[1]
    shuffled = np.arange(n)
    cdef Py_ssize_t[::1] order = shuffled
    cdef Py_ssize_t[::1] pivots = np.empty(rows, np.intp)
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
        rank = triangulate(&work[0, 0], rows, n + 1, &pivots[0], NULL, modulus(p), NULL)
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


cdef class Walk:
    """A random walk on the information sets of a matrix, modulo a prime below 2^15.

    It looks for kernel vectors with at most three entries outside the information set, as in the
    algorithms of Stern and of Canteaut and Chabaud. So small a prime lets the compiler do a step,
    which is one pivot, in vector registers, and lets a table of logarithms compare ratios.
    """

    cdef uint16_t[:, ::1] columns  # those outside the set, as combinations of those inside
    cdef uint16_t[::1] logarithms, powers, pivot, sums
    cdef int32_t[::1] stamps, owners, inside, outside
    cdef Py_ssize_t rank, count
    cdef uint16_t p
    cdef int32_t stamp
    cdef u64 seed

    def __init__(self, reduced, pivots, powers, u64 seed):
        """Start from a reduced echelon form; ``powers`` are those of a primitive root."""
        require(len(reduced) == len(pivots), "a pivot for each row")
        require(len(powers) < 2**16 and reduced.max(initial=0) <= len(powers), "residues of 16 bits")
        self.p = len(powers) + 1
        self.rank = len(pivots)
        self.seed = seed
        self.inside = np.array(pivots, np.int32)
        self.outside = np.setdiff1d(np.arange(reduced.shape[1]), pivots).astype(np.int32)
        self.count = len(self.outside)
        self.columns = np.zeros((self.count, (self.rank + 15) // 16 * 16), np.uint16)
        np.asarray(self.columns)[:, :self.rank] = reduced[:, self.outside].T
        self.powers = powers.astype(np.uint16)
        self.logarithms = np.argsort(np.concatenate([[0], powers])).astype(np.uint16) - 1
        self.pivot, self.sums = np.zeros((2, self.columns.shape[1]), np.uint16)
        self.stamps, self.owners = np.zeros((2, self.p + 1), np.int32)

    def run(self, Py_ssize_t steps, Py_ssize_t most):
        """Return the steps taken, and the support of a kernel vector of weight at most ``most``.

        The support is None if the steps ran out first.
        """
        cdef Py_ssize_t step
        for step in range(steps):
            self.exchange()
            if step % LOOK_EVERY == 0:
                PyErr_CheckSignals()
                support = self.look(most)
                if support is not None:
                    return step + 1, support
        return steps, None

    cdef inline uint16_t quotient(self, uint16_t a, uint16_t b) noexcept:
        cdef int difference = <int>self.logarithms[a] - self.logarithms[b]
        return self.powers[difference + (self.p - 1) * (difference < 0)] if a else 0

    cdef void exchange(self) noexcept:
        cdef Py_ssize_t j
        cdef Py_ssize_t row = below(&self.seed, self.rank)
        cdef Py_ssize_t column = below(&self.seed, self.count)
        cdef Py_ssize_t width = self.columns.shape[1]
        cdef uint16_t factor
        cdef uint16_t entry = self.columns[column, row]
        if entry == 0:
            return
        memcpy(&self.pivot[0], &self.columns[column, 0], 2 * width)
        memset(&self.columns[column, 0], 0, 2 * width)
        self.columns[column, row] = 1
        for j in range(self.count):
            factor = self.quotient(self.columns[j, row], entry)
            subtract_multiple(&self.columns[j, 0], &self.pivot[0], factor, width, self.p)
            self.columns[j, row] = factor
        self.inside[row], self.outside[column] = self.outside[column], self.inside[row]

    cdef object look(self, Py_ssize_t most):
        """On three random rows, where a light vector is likely zero, find dependent columns."""
        cdef Py_ssize_t a, b, k, key
        cdef Py_ssize_t rows[3]
        cdef uint16_t xs[MOST_COLUMNS]
        cdef uint16_t ys[MOST_COLUMNS]
        cdef int dx, dy
        cdef int p = self.p
        for k in range(3):
            rows[k] = below(&self.seed, self.rank - k)
        rows[1] += rows[1] >= rows[0]
        rows[2] += rows[2] >= min(rows[0], rows[1])
        rows[2] += rows[2] >= max(rows[0], rows[1])
        # The columns become points of a plane, and dependent ones are equal or on a line.
        for a in range(self.count):
            if self.columns[a, rows[0]] == 0:
                xs[a] = p
                support = self.support(a, -1, -1, most)
                if support is not None:
                    return support
            else:
                xs[a] = self.quotient(self.columns[a, rows[1]], self.columns[a, rows[0]])
                ys[a] = self.quotient(self.columns[a, rows[2]], self.columns[a, rows[0]])
        for a in range(self.count):
            self.stamp = self.stamp % 0x7FFFFFFF + 1
            for b in range(a if xs[a] != p else 0):
                if xs[b] == p:
                    continue
                dx = xs[a] - xs[b]
                dy = ys[a] - ys[b]
                dx = dx + p * (dx < 0)
                dy = dy + p * (dy < 0)
                if dx and dy:
                    key = <int>self.logarithms[dy] - self.logarithms[dx]
                    key += (p - 1) * (key < 0)
                else:
                    key = p - (dx == 0)
                if self.stamps[key] == self.stamp or not (dx or dy):
                    support = self.support(a, b, self.owners[key] if dx or dy else -1, most)
                    if support is not None:
                        return support
                self.stamps[key] = self.stamp
                self.owners[key] = b
        return None

    cdef object support(self, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c, Py_ssize_t most):
        """Return the support of a combination of up to three columns, if one is light enough."""
        cdef Py_ssize_t i, k
        cdef Py_ssize_t size = 1 + (b >= 0) + (c >= 0)
        cdef Py_ssize_t width = self.columns.shape[1]
        cdef Py_ssize_t chosen[3]
        chosen[0] = a
        chosen[1] = b
        chosen[2] = c
        for _ in range(2 * size - 1):
            # Make the combination vanish on random rows; a light one then vanishes on most.
            memcpy(&self.sums[0], &self.columns[a, 0], 2 * width)
            if size == 3:
                memcpy(&self.pivot[0], &self.columns[b, 0], 2 * width)
                i = below(&self.seed, self.rank)
                self.clear(&self.sums[0], &self.columns[c, 0], i)
                self.clear(&self.pivot[0], &self.columns[c, 0], i)
            if size > 1:
                self.clear(&self.sums[0], &self.pivot[0] if size == 3 else &self.columns[b, 0], below(&self.seed, self.rank))
            k = size
            for i in range(width):
                k += self.sums[i] != 0
            if k <= most:
                return [self.inside[i] for i in range(self.rank) if self.sums[i]] + [
                    self.outside[chosen[i]] for i in range(size)
                ]
        return None

    cdef inline void clear(self, uint16_t* out, const uint16_t* by, Py_ssize_t row) noexcept:
        if by[row]:
            subtract_multiple(out, by, self.quotient(out[row], by[row]), self.columns.shape[1], self.p)


cdef inline void subtract_multiple(uint16_t* out, const uint16_t* a, uint16_t c, Py_ssize_t n,
                                   uint16_t p) noexcept:
    # Shoup's product, in 16 bits and without branches.
    cdef uint16_t quotient = (<uint32_t>c << 16) // p
    cdef int16_t r
    cdef Py_ssize_t i
    for i in range(n):
        r = <int16_t>(a[i] * c - <uint16_t>((<uint32_t>a[i] * quotient) >> 16) * p - p)
        r += p & (r >> 15)
        r = <int16_t>(out[i] - r)
        out[i] = r + (p & (r >> 15))
