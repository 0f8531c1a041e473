"""The choice of the vector kernels, and the engine's products on them. Primes are below 2^50."""

from .team cimport share, threads_for

import numpy as np


cdef extern from "lanes/choice.h":
    const Kernels* kernels_named(const char* name, int lanes)


cdef enum:
    LANES = 16  # of the engine's products


cdef object empty = np.empty, word = np.dtype(np.uint64)


cdef const Kernels* kernels_for(str instructions, int lanes) except? NULL:
    return kernels_named(instructions.encode(), lanes)


def has_instructions(str name):
    return kernels_for(name, LANES) != NULL


def dots(const u64[:, ::1] a, const u64[:, ::1] b, u64 p, str instructions):
    """Return ``a`` times the transpose of ``b``."""
    cdef Py_ssize_t tasks = (b.shape[0] + LANES - 1) // LANES
    cdef int threads = max(min(threads_for(<double>a.shape[0] * a.shape[1] * tasks), tasks), 1)
    result = empty((a.shape[0], b.shape[0]), word)
    cdef u64[:, ::1] out = result
    cdef u64[::1] memory = empty(threads * LANES * a.shape[1] + 8, word)
    cdef Product job = Product(p, &a[0, 0], &b[0, 0], &out[0, 0], a.shape[0], b.shape[0], a.shape[1], 0, aligned(&memory[0]))
    share(kernels_for(instructions, LANES).multiply_matrices, &job, tasks, threads)
    return result


def product(const u64[::1] a, const u64[::1] b, Py_ssize_t start, Py_ssize_t stop, u64 p, str instructions):
    """Return the coefficients ``start:stop`` of a product of polynomials."""
    result = empty(stop - start, word)
    cdef u64[::1] out = result, memory = empty(b.shape[0] + 2 * LANES, word)
    cdef Product job = Product(p, &a[0], &b[0], &out[0], a.shape[0], b.shape[0], stop - start, start, &memory[0])
    kernels_for(instructions, LANES).multiply_polynomials(&job, 0, NULL)
    return result


def evaluate(const u64[::1] coefficients, const u64[::1] nodes, u64 p, str instructions):
    cdef Py_ssize_t tasks = (nodes.shape[0] + LANES - 1) // LANES
    result = empty(nodes.shape[0], word)
    cdef u64[::1] out = result
    cdef Product job = Product(p, &coefficients[0], &nodes[0], &out[0], coefficients.shape[0], nodes.shape[0], 0, 0, NULL)
    share(kernels_for(instructions, LANES).evaluate_polynomial, &job, tasks, threads_for(4.0 * tasks * coefficients.shape[0]))
    return result
