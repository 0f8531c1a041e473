"""Dense matrices, and stacks of them, shared out over the threads."""

from .doors cimport require, stack_of, table_of, words_of
from .gauss cimport clear_above, triangulate
from .residues cimport Modulus, add, dot, inverse, modulus, mul, submul, u64
from .team cimport Member, is_stopped, share, threads_for

import numpy as np

cdef object word = np.dtype(np.uint64)

cdef enum:
    TASK_WORK = 50000  # the products of one task, where single rows would be too little


cdef struct Product:
    const u64* a
    const u64* b
    u64* out
    Py_ssize_t rows, columns, length, step
    Modulus m


cdef void multiply_rows(void* data, Py_ssize_t task, Member* member) noexcept nogil:
    cdef Product* job = <Product*>data
    cdef Py_ssize_t i, j
    for i in range(task * job.step, min((task + 1) * job.step, job.rows)):
        for j in range(job.columns):
            job.out[i * job.columns + j] = dot(job.a + i * job.length, job.b + j * job.length, 1, job.length, job.m)


def dots(const u64[:, ::1] a, const u64[:, ::1] b, u64 p):
    """Return ``a`` times the transpose of ``b``."""
    require(a.shape[1] == b.shape[1], "rows of one length")
    result = np.empty((a.shape[0], b.shape[0]), word)
    cdef u64[:, ::1] out = result
    cdef Py_ssize_t rows = a.shape[0]
    cdef Py_ssize_t work = b.shape[0] * (a.shape[1] + 8) + 1
    cdef Py_ssize_t step = TASK_WORK // work + 1
    cdef Product job = Product(table_of(a), table_of(b), table_of(out), rows, b.shape[0], a.shape[1], step, modulus(p))
    share(multiply_rows, &job, (rows + step - 1) // step, threads_for(rows * work / 3.0))
    return result


cdef struct Stack:
    u64* entries
    Py_ssize_t rows, width
    Modulus m
    Py_ssize_t* pivots  # a row for each matrix, and its rank after that
    u64* results  # for each matrix its determinant or its polynomial
    u64* spare  # for each thread


cdef void reduce_one(void* data, Py_ssize_t task, Member* member) noexcept nogil:
    cdef Stack* job = <Stack*>data
    cdef u64* a = job.entries + task * job.rows * job.width
    cdef Py_ssize_t* pivots = job.pivots + task * (job.rows + 1)
    pivots[job.rows] = triangulate(a, job.rows, job.width, pivots, job.results + task, job.m, member)
    clear_above(a, pivots[job.rows], job.width, pivots, job.m.p, member)


def echelon_forms(u64[:, :, ::1] stack, u64 p):
    """Bring each matrix to reduced row echelon form in place.

    Return for each its pivot columns, padded with -1, and the determinant of those columns.
    """
    cdef Py_ssize_t count = stack.shape[0]
    cdef Py_ssize_t rows = stack.shape[1]
    cdef Py_ssize_t width = stack.shape[2]
    found = np.full((count, rows + 1), -1, np.intp)
    determinants = np.zeros(count, word)
    cdef Py_ssize_t[:, ::1] pivots = found
    cdef u64[::1] out = determinants
    if not count:
        return found[:, :rows], determinants
    cdef Stack job = Stack(stack_of(stack), rows, width, modulus(p), &pivots[0, 0], words_of(out), NULL)
    share(reduce_one, &job, count, threads_for(count * rows * (100 + rows * width / 3.0)))
    return found[:, :rows], determinants


cdef void expand_one(void* data, Py_ssize_t task, Member* member) noexcept nogil:
    # Reduces the matrix to Hessenberg form, and expands that by the recurrence of its leading minors.
    cdef Stack* job = <Stack*>data
    cdef Py_ssize_t i, k
    cdef Py_ssize_t n = job.rows
    cdef u64* a = job.entries + task * n * n
    cdef u64* minors = job.spare + member.number * (n + 2) * (n + 1)
    cdef u64* row = minors
    cdef u64 product
    hessenberg(a, n, minors + (n + 1) * (n + 1), job.m, member)
    minors[0] = 1
    for k in range(1, n + 1):
        if is_stopped(member):
            return
        row += n + 1
        row[0] = 0
        product = 1
        for i in range(k):
            row[i + 1] = row[i - (n + 1)]
        for i in range(k - 1, -1, -1):
            submul(row, minors + i * (n + 1), mul(product, a[i * n + k - 1], job.m), i + 1, job.m.p)
            if i:
                product = mul(product, a[i * n + i - 1], job.m)
    for i in range(n + 1):
        job.results[task * (n + 1) + i] = row[i]


def characteristic_polynomials(u64[:, :, ::1] stack, u64 p):
    """Return the coefficients for each matrix, which is overwritten."""
    require(stack.shape[1] == stack.shape[2], "square matrices")
    cdef Py_ssize_t count = stack.shape[0]
    cdef Py_ssize_t n = stack.shape[1]
    cdef int threads = min(threads_for(<double>count * n * n * n), max(count, 1))
    result = np.empty((count, n + 1), word)
    cdef u64[:, ::1] out = result
    cdef u64[:, ::1] spare = np.empty((threads, (n + 2) * (n + 1)), word)
    cdef Stack job = Stack(stack_of(stack), n, n, modulus(p), NULL, table_of(out), table_of(spare))
    share(expand_one, &job, count, threads)
    return result


cdef void hessenberg(u64* a, Py_ssize_t n, u64* factors, Modulus m, Member* member) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef u64 reciprocal
    for k in range(1, n - 1):
        if is_stopped(member):
            return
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
