"""Straight-line programs, run on many points at once."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .residues cimport Modulus, add, invert_all, modulus, mul, power, sub, u64

import numpy as np

cpdef enum Operation:
    VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, OUTPUT

cdef enum:
    LANES = 32  # points that share one pass over the code, and one inversion


def run(const int64_t[:, ::1] code, const u64[::1] constants, Py_ssize_t registers,
        Py_ssize_t outputs, const u64[:, ::1] points, u64 p):
    """Return the outputs at each point, and which points met no division by zero.

    A row of ``code`` is an operation, the register that it writes, and two arguments.
    """
    cdef Modulus m = modulus(p)
    cdef Py_ssize_t step, i, start = 0, count = points.shape[0], lanes = min(LANES, count)
    cdef Py_ssize_t stride = lanes
    cdef int64_t operation, first, second
    cdef u64 copy[LANES]
    cdef u64* target
    cdef u64* a
    cdef u64* b
    values, defined = np.empty((count, outputs), np.uint64), np.ones(count, np.uint8)
    cdef u64[:, ::1] out = values
    cdef unsigned char[::1] flags = defined
    cdef u64[::1] memory = np.empty(registers * stride, np.uint64)
    while start < count:
        PyErr_CheckSignals()
        lanes = min(stride, count - start)
        for step in range(code.shape[0]):
            operation, first, second = code[step, 0], code[step, 2], code[step, 3]
            target, a = &memory[code[step, 1] * stride], &memory[first * stride]
            if operation == MULTIPLY:
                b = &memory[second * stride]
                for i in range(lanes):
                    target[i] = mul(a[i], b[i], m)
            elif operation == ADD:
                b = &memory[second * stride]
                for i in range(lanes):
                    target[i] = add(a[i], b[i], p)
            elif operation == SUBTRACT:
                b = &memory[second * stride]
                for i in range(lanes):
                    target[i] = sub(a[i], b[i], p)
            elif operation == CONSTANT:
                for i in range(lanes):
                    target[i] = constants[first]
            elif operation == POWER:
                for i in range(lanes):
                    target[i] = power(a[i], second, m)
            elif operation == INVERT:
                for i in range(lanes):
                    copy[i] = a[i]
                    if a[i] == 0:
                        flags[start + i] = 0
                invert_all(target, copy, lanes, m)
            elif operation == VARIABLE:
                for i in range(lanes):
                    target[i] = points[start + i, first]
            else:
                for i in range(lanes):
                    out[start + i, second] = a[i]
        start += lanes
    return values, defined.view(bool)
