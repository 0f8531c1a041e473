"""The choice of the vector kernels, and the engine's products on them. Primes are below 2^50."""

from .doors cimport require, table_of, words_of
from .residues cimport add
from .team cimport share, threads_for

import numpy as np


cdef extern from "lanes/choice.h":
    const Kernels* kernels_named(const char* name, int lanes)


cdef enum:
    LANES = 16  # of the engine's products


cdef object empty = np.empty
cdef object zeros = np.zeros
cdef object word = np.dtype(np.uint64)


cdef const Kernels* kernels_for(str instructions, int lanes) except? NULL:
    return kernels_named(instructions.encode(), lanes)


cdef const Kernels* present_kernels(str instructions, int lanes) except NULL:
    cdef const Kernels* kernels = kernels_for(instructions, lanes)
    require(kernels != NULL, "instructions that this processor has")
    return kernels


def has_instructions(str name):
    return kernels_for(name, LANES) != NULL


def dots(const u64[:, ::1] a, const u64[:, ::1] b, u64 p, str instructions):
    """Return ``a`` times the transpose of ``b``."""
    require(a.shape[1] == b.shape[1], "rows of one length")
    cdef Py_ssize_t tasks = (b.shape[0] + LANES - 1) // LANES
    cdef int threads = max(min(threads_for(<double>a.shape[0] * a.shape[1] * tasks), tasks), 1)
    result = empty((a.shape[0], b.shape[0]), word)
    cdef u64[:, ::1] out = result
    cdef u64[::1] memory = empty(threads * LANES * a.shape[1] + 8, word)
    cdef Product job = Product(p, table_of(a), table_of(b), table_of(out), a.shape[0], b.shape[0], a.shape[1], 0, aligned(&memory[0]))
    share(present_kernels(instructions, LANES).multiply_matrices, &job, tasks, threads)
    return result


def matrix_product(const u64[:, :, ::1] a, const u64[:, :, ::1] b, Py_ssize_t start, Py_ssize_t stop, u64 p,
                   str instructions):
    """Return the coefficients ``start:stop`` of a product of matrices of polynomials."""
    require(a.shape[1] == b.shape[0] and 0 <= start <= stop, "matrices that can be multiplied")
    cdef Py_ssize_t i, j, k, t
    cdef Py_ssize_t length = stop - start
    cdef Chore multiply = present_kernels(instructions, LANES).multiply_polynomials
    result = zeros((a.shape[0], b.shape[1], length), word)
    cdef u64[:, :, ::1] out = result
    cdef u64[::1] memory = empty(length + b.shape[2] + 2 * LANES, word)
    cdef Product job = Product(p, NULL, NULL, &memory[0], a.shape[2], b.shape[2], length, start, &memory[length])
    for i in range(a.shape[0]):
        for j in range(b.shape[1]):
            for k in range(b.shape[0]):
                job.a = words_of(a[i, k])
                job.b = words_of(b[k, j])
                share(multiply, &job, 1, 1)
                for t in range(length):
                    out[i, j, t] = add(out[i, j, t], memory[t], p)
    return result


def evaluate(const u64[::1] coefficients, const u64[::1] nodes, u64 p, str instructions):
    # Each step waits for the one before, so more lanes cost next to nothing.
    cdef Py_ssize_t lanes = 2 * LANES
    cdef Py_ssize_t tasks = (nodes.shape[0] + lanes - 1) // lanes
    result = empty(nodes.shape[0], word)
    cdef u64[::1] out = result
    cdef Product job = Product(p, words_of(coefficients), words_of(nodes), words_of(out), coefficients.shape[0], nodes.shape[0], 0, 0, NULL)
    share(present_kernels(instructions, lanes).evaluate_polynomial, &job, tasks, threads_for(4.0 * tasks * coefficients.shape[0]))
    return result
