"""Number-theoretic transforms, for primes below 2^62 that are 1 modulo a large power of two."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

from .doors cimport require
from .residues cimport (
    Modulus, add, inverse, modulus, mul, mul_lazy, power, reduce_pair, scale,
    shoup_quotient, sub, u64
)

import numpy as np

cdef object zeros = np.zeros
cdef object word = np.dtype(np.uint64)


cdef class Transform:
    """Values are kept in bit-reversed order, in which one table of roots serves all lengths."""

    cdef Modulus m
    cdef u64 root
    cdef readonly int twos
    cdef u64[:, ::1] roots, inverse_roots  # each beside its Shoup quotient

    def __init__(self, u64 p):
        cdef u64 base = 2
        self.m = modulus(p)
        while not (p - 1) >> self.twos & 1:
            self.twos += 1
        while power(base, (p - 1) // 2, self.m) == 1:
            base += 1
        self.root = power(base, (p - 1) >> self.twos, self.m)
        self.roots = self.inverse_roots = np.array([[1, shoup_quotient(1, p)]], word)

    cdef Py_ssize_t reserve(self, Py_ssize_t length) except -1:
        """Return the next power of two, and extend the tables to it."""
        cdef Py_ssize_t n = 1
        cdef u64 step
        while n < length:
            n *= 2
        while 2 * self.roots.shape[0] < n:
            step = power(self.root, (<u64>1 << self.twos) // (4 * self.roots.shape[0]), self.m)
            self.roots = self.doubled(self.roots, step)
            self.inverse_roots = self.doubled(self.inverse_roots, inverse(step, self.m.p))
        return n

    cdef u64[:, ::1] doubled(self, u64[:, ::1] table, u64 step):
        cdef Py_ssize_t i
        cdef Py_ssize_t n = table.shape[0]
        cdef u64[:, ::1] out = zeros((2 * n, 2), word)
        out[:n] = table
        for i in range(n):
            out[n + i, 0] = mul(table[i, 0], step, self.m)
            out[n + i, 1] = shoup_quotient(out[n + i, 0], self.m.p)
        return out

    cdef void forward(self, u64* a, Py_ssize_t n, Py_ssize_t block) noexcept:
        # Harvey's butterflies: entries stay below 4p. Block 0 is x^n - 1, block 1 is x^n + 1.
        cdef u64 w, quotient, x, y
        cdef u64 p = self.m.p
        cdef Py_ssize_t i, b
        cdef Py_ssize_t half = n // 2
        cdef Py_ssize_t blocks = 1
        cdef u64* low
        while half:
            for b in range(blocks):
                w = self.roots[block * blocks + b, 0]
                quotient = self.roots[block * blocks + b, 1]
                low = a + 2 * b * half
                for i in range(half):
                    x = min(low[i], low[i] - 2 * p)
                    y = mul_lazy(low[i + half], w, quotient, p)
                    low[i] = x + y
                    low[i + half] = x - y + 2 * p
            half //= 2
            blocks *= 2
        for i in range(n):
            x = min(a[i], a[i] - 2 * p)
            a[i] = min(x, x - p)

    cdef void backward(self, u64* a, Py_ssize_t n) noexcept:
        cdef u64 w, quotient, x, y
        cdef u64 p = self.m.p
        cdef Py_ssize_t i, b
        cdef Py_ssize_t half = 1
        cdef Py_ssize_t blocks = n // 2
        cdef u64* low
        while blocks:
            for b in range(blocks):
                w = self.inverse_roots[b, 0]
                quotient = self.inverse_roots[b, 1]
                low = a + 2 * b * half
                for i in range(half):
                    x = low[i]
                    y = low[i + half]
                    low[i] = min(x + y, x + y - 2 * p)
                    low[i + half] = mul_lazy(x - y + 2 * p, w, quotient, p)
            half *= 2
            blocks //= 2
        scale(a, a, p - (p - 1) // n, n, p)

    cdef object values(self, const u64[::1] a, Py_ssize_t n):
        cdef Py_ssize_t i
        result = zeros(n, word)
        cdef u64[::1] out = result
        for i in range(a.shape[0]):
            out[i] = min(a[i], a[i] - 2 * self.m.p)
        self.forward(&out[0], n, 0)
        return result

    def cyclic_product(self, const u64[:, :, ::1] a, const u64[:, :, ::1] b, Py_ssize_t length):
        """Multiply matrices of polynomials modulo x^n - 1, for the first power of two from ``length``."""
        require(a.shape[1] == b.shape[0], "matrices that can be multiplied")
        cdef Py_ssize_t i, j, k, t
        cdef Py_ssize_t n = self.reserve(length)
        cdef u64[::1] left, right
        result = zeros((a.shape[0], b.shape[1], n), word)
        cdef u64[:, :, ::1] out = result
        cdef Modulus m = self.m
        for k in range(b.shape[0]):
            PyErr_CheckSignals()
            row = [self.values(b[k, j], n) for j in range(b.shape[1])]
            for i in range(a.shape[0]):
                left = self.values(a[i, k], n)
                for j in range(b.shape[1]):
                    right = row[j]
                    for t in range(n):
                        out[i, j, t] = add(out[i, j, t], mul(left[t], right[t], m), m.p)
        for i in range(a.shape[0]):
            for j in range(b.shape[1]):
                self.backward(&out[i, j, 0], n)
        return result

    def graeffe(self, const u64[::1] polynomial, const u64[::1] tangent, int steps):
        """Square the roots of ``polynomial + epsilon * tangent``, ``steps`` times."""
        require(tangent.shape[0] <= polynomial.shape[0], "a tangent no longer than its polynomial")
        cdef Py_ssize_t i
        cdef Py_ssize_t size = polynomial.shape[0]
        cdef Py_ssize_t n = self.reserve(2 * size) // 2
        first = self.values(polynomial, 2 * n)
        second = self.values(tangent, 2 * n)
        cdef u64[::1] a = first
        cdef u64[::1] b = second
        cdef Modulus m = self.m
        for _ in range(steps):
            PyErr_CheckSignals()
            for i in range(n):  # neighbours are the values at x and -x
                b[i] = add(mul(a[2 * i], b[2 * i + 1], m), mul(a[2 * i + 1], b[2 * i], m), m.p)
                a[i] = mul(a[2 * i], a[2 * i + 1], m)
            self.fill_second_half(&a[0], n)
            self.fill_second_half(&b[0], n)
        self.backward(&a[0], n)
        self.backward(&b[0], n)
        return first[:size], second[:size]

    cdef void fill_second_half(self, u64* a, Py_ssize_t n) noexcept:
        memcpy(a + n, a, n * sizeof(u64))
        self.backward(a + n, n)
        self.forward(a + n, n, 1)


def combine_residues(const u64[::1] a, const u64[::1] b, const u64[::1] c,
                     u64 pa, u64 pb, u64 pc, u64 p):
    """Reduce modulo ``p`` the integers with these residues modulo ``pa < pb < pc``."""
    require(a.shape[0] == b.shape[0] == c.shape[0], "three residues for each integer")
    cdef Modulus m = modulus(p)
    cdef Modulus mb = modulus(pb)
    cdef Modulus mc = modulus(pc)
    cdef u64 a_in_b = inverse(pa, pb)
    cdef u64 a_in_c = inverse(pa, pc)
    cdef u64 b_in_c = inverse(pb, pc)
    cdef u64 x, y
    cdef u64 first = pa % p
    cdef u64 second = mul(first, pb % p, m)
    cdef Py_ssize_t i
    result = zeros(a.shape[0], word)
    cdef u64[::1] out = result
    for i in range(a.shape[0]):
        x = mul(sub(b[i], a[i], pb), a_in_b, mb)
        y = mul(sub(mul(sub(c[i], a[i], pc), a_in_c, mc), x, pc), b_in_c, mc)
        out[i] = add(reduce_pair(0, a[i], m), add(mul(first, x, m), mul(second, y, m), p), p)
    return result
