"""Many short fractions at once: in one variable, and over the rationals."""

from libc.stdint cimport int32_t, int64_t

from .doors cimport longs_of, require, require_ends, require_within, table_of
from .integers cimport read_integer
from .residues cimport Modulus, inverse, modulus, mul, mul_fixed, shoup_quotient, sub, u64, u128
from .small cimport cauchy, divide_out
from .team cimport Chore, Member, share, threads_for

import numpy as np


cdef enum:
    ROWS_A_TASK = 64

# Rows of ``width`` coefficients each, and what a chore does with them.
cdef struct Rows:
    u64* rows
    Py_ssize_t count, width
    Modulus m
    # The vanishing polynomial of the nodes, or the divisor.
    const u64* polynomial
    Py_ssize_t size
    # For a fit the denominators, and for a division how many coefficients each row has.
    u64* bottoms
    int64_t* sizes
    # For each row, whether it fits, or how often it was divided.
    int32_t* outcomes
    # For each thread, 4 (width + 1) words.
    u64* work


cdef object for_all_rows(Chore chore, u64[:, ::1] rows, const u64[::1] polynomial, u64 p, double products,
                         u64* bottoms, int64_t* sizes):
    """Run a chore of so many products on all threads, and return its outcome for each row."""
    cdef int threads = threads_for(products)
    result = np.zeros(rows.shape[0] + 1, np.int32)
    cdef int32_t[::1] outcomes = result
    cdef u64[::1] work = np.empty(threads * 4 * (rows.shape[1] + 1), np.uint64)
    cdef Rows job = Rows(
        table_of(rows), rows.shape[0], rows.shape[1], modulus(p), &polynomial[0], polynomial.shape[0],
        bottoms, sizes, &outcomes[0], &work[0]
    )
    share(chore, &job, (rows.shape[0] + ROWS_A_TASK - 1) // ROWS_A_TASK, threads)
    return result[:rows.shape[0]]


def fit_all(u64[:, ::1] tops, const u64[::1] vanishing, u64 p):
    """Turn interpolating polynomials into numerators; return the denominators, and which rows fit."""
    require(0 < tops.shape[1] == vanishing.shape[0] - 1, "one coefficient for each node")
    bottoms = np.zeros((tops.shape[0], tops.shape[1]), np.uint64)
    cdef double products = 3.0 * tops.shape[0] * tops.shape[1] * tops.shape[1]
    fitted = for_all_rows(fit_some, tops, vanishing, p, products, table_of(bottoms), NULL)
    return bottoms, fitted.astype(bool)


cdef void fit_some(void* data, Py_ssize_t task, Member* member) noexcept nogil:
    cdef Rows* job = <Rows*>data
    cdef Py_ssize_t i
    cdef Py_ssize_t n = job.width
    cdef u64* work = job.work + member.number * 4 * (n + 1)
    for i in range(task * ROWS_A_TASK, min((task + 1) * ROWS_A_TASK, job.count)):
        job.outcomes[i] = cauchy(job.rows + i * n, job.bottoms + i * n, job.polynomial, n, work, job.m)


def divide_all(u64[:, ::1] rows, int64_t[::1] sizes, const u64[::1] divisor, u64 p):
    """Divide each row in place by a polynomial as often as it can be, and return how often.

    ``sizes`` has the number of coefficients in each row, and follows the divisions.
    """
    require(sizes.shape[0] == rows.shape[0], "a size for each row")
    require_within(longs_of(sizes), sizes.shape[0], 0, rows.shape[1] + 1)
    require(divisor.shape[0] > 1 and divisor[divisor.shape[0] - 1], "a divisor of positive degree")
    return for_all_rows(divide_some, rows, divisor, p, np.sum(sizes) * divisor.shape[0], NULL, longs_of(sizes))


cdef void divide_some(void* data, Py_ssize_t task, Member* member) noexcept nogil:
    cdef Rows* job = <Rows*>data
    cdef Py_ssize_t i, size
    cdef u64* work = job.work + member.number * 4 * (job.width + 1)
    for i in range(task * ROWS_A_TASK, min((task + 1) * ROWS_A_TASK, job.count)):
        size = job.sizes[i]
        job.outcomes[i] = divide_out(job.rows + i * job.width, &size, job.polynomial, job.size, work, job.m)
        job.sizes[i] = size


def short_multiples(const u64[::1] residues, const int64_t[::1] ends, u64 p, int spare_bits):
    """Scale each stretch of residues to short integers; return those, and for which it worked.

    A factor is taken only from a fraction that leaves so many bits to spare.
    """
    require_ends(ends, residues.shape[0])
    cdef Py_ssize_t k, i
    cdef Py_ssize_t start = 0
    cdef Modulus m = modulus(p)
    cdef u64 common, x, a, b, q
    cdef u64 limit = p >> spare_bits
    cdef int64_t s, t
    integers = np.zeros(residues.shape[0], np.int64)
    lifted = np.zeros(ends.shape[0], np.uint8)
    cdef int64_t[::1] out = integers
    cdef unsigned char[::1] flags = lifted
    for k in range(ends.shape[0]):
        common = 1
        for i in range(start, ends[k]):
            x = mul(residues[i], common, m)
            a = p
            b = min(x, p - x)
            s = 0
            t = 1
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


cdef class MixedRadix:
    """Integers from their residues modulo several primes, by Garner's algorithm."""

    cdef u64[::1] primes
    cdef u64[:, :, ::1] inverses  # of each prime modulo the later ones, beside its Shoup quotient
    cdef list radices
    cdef int spare_bits

    def __init__(self, list primes, int spare_bits):
        cdef Py_ssize_t i, j
        self.radices = primes
        self.primes = np.array(primes, np.uint64)
        self.spare_bits = spare_bits
        self.inverses = np.zeros((len(primes), len(primes), 2), np.uint64)
        for i in range(len(primes)):
            for j in range(i):
                self.inverses[i, j, 0] = inverse(self.primes[j] % self.primes[i], self.primes[i])
                self.inverses[i, j, 1] = shoup_quotient(self.inverses[i, j, 0], self.primes[i])

    def integers(self, const u64[:, ::1] residues, last):
        """Scale a vector so that it ends in ``last``, and return its least integers of either sign.

        ``residues`` has a row for each prime. If an entry does not leave the spare bits of the
        modulus, return just that entry.
        """
        require(0 < self.primes.shape[0] == residues.shape[0] and residues.shape[1], "a row for each prime")
        cdef Py_ssize_t i, j, term
        cdef Py_ssize_t count = self.primes.shape[0]
        cdef Py_ssize_t size = residues.shape[1]
        cdef u64 p
        cdef u64 x = 0
        cdef u64 top = self.primes[count - 1]
        cdef u64[:, ::1] digits = np.empty((size + 2, count), np.uint64)
        cdef u64* scales = &digits[size, 0]
        cdef u64* quotients = &digits[size + 1, 0]
        for i in range(count):
            p = self.primes[i]
            scales[i] = mul(last % self.radices[i], inverse(residues[i, size - 1], p), modulus(p))
            quotients[i] = shoup_quotient(scales[i], p)
        for term in range(size):
            for i in range(count):
                p = self.primes[i]
                x = mul_fixed(residues[i, term], scales[i], quotients[i], p)
                for j in range(i):
                    x = sub(
                        mul_fixed(x, self.inverses[i, j, 0], self.inverses[i, j, 1], p),
                        mul_fixed(digits[term, j], self.inverses[i, j, 0], self.inverses[i, j, 1], p),
                        p,
                    )
                digits[term, i] = x
            if min(x, top - 1 - x) > top >> self.spare_bits:
                return self.value(&digits[term, 0])
        return [self.value(&digits[term, 0]) for term in range(size)]

    cdef object value(self, u64* digits):
        cdef Py_ssize_t i, j
        cdef Py_ssize_t last = self.primes.shape[0] - 1
        cdef bint negative = digits[last] > self.primes[last] // 2
        for i in range(last + 1 if negative else 0):
            digits[i] = self.primes[i] - 1 - digits[i]
        while last and not digits[last]:
            last -= 1
        # Horner's rule in place: each digit becomes one word of the integer, the lowest first.
        cdef u128 carry
        for i in range(last - 1, -1, -1):
            carry = digits[i]
            for j in range(i, last):
                carry += <u128>digits[j + 1] * self.primes[i]
                digits[j] = <u64>carry
                carry = carry >> 64
            digits[last] = <u64>carry
        cdef unsigned char* octets = <unsigned char*>digits
        for i in range(last + 1):
            carry = ~digits[i] if negative else digits[i]
            for j in range(8):
                octets[8 * i + j] = <unsigned char>(carry >> 8 * j)
        # The top word has room for the sign, since no digit reaches 2^63.
        return read_integer(octets, 8 * (last + 1))
