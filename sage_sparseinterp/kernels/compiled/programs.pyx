"""Straight-line programs, run on many points at once."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t

from .packed cimport Packed, describe, packed_add, packed_inverse, packed_mul, packed_power, packed_sub
from .residues cimport Modulus, add, inverse, mul, reduce_pair, sub, u64, u128
from .steps cimport ADD, CONSTANT, INVERT, MULTIPLY, POWER, SUBMUL, SUBTRACT, VARIABLE

import numpy as np

cdef enum:
    LANES = 32  # points that share one pass over the code, and one inversion


cdef inline u64 montgomery(u64 a, u64 b, u64 p, u64 reciprocal) noexcept:
    # The product over 2^64; ``reciprocal`` is the inverse of p modulo 2^64.
    cdef u128 x = <u128>a * b
    return sub(<u64>(x >> 64), <u64>((<u128>(<u64>x * reciprocal) * p) >> 64), p)


def run(const int32_t[:, ::1] code, const u64[::1] constants, const int64_t[::1] exponents,
        Py_ssize_t registers, Py_ssize_t outputs, const u64[:, ::1] points, u64 p, tuple tail=()):
    """Return the outputs at each point, and which points met no division by zero.

    With a ``tail`` the words are packed elements of an extension; see ``packed.pxd``.
    """
    cdef Py_ssize_t start, lanes, count = points.shape[0]
    cdef Py_ssize_t passes = (count + LANES - 1) // LANES, stride = (count + passes - 1) // max(passes, 1)
    cdef Packed field
    describe(&field, p, tail)
    values, defined = np.empty((count, outputs), np.uint64), np.ones(count, np.uint8)
    cdef u64[::1] memory = np.empty(registers * stride + 1, np.uint64)
    for start in range(0, count, max(stride, 1)):
        lanes = min(stride, count - start)
        if tail or p == 2:
            run_packed(code, constants, exponents, &memory[0], points[start:start + lanes],
                       values[start:], defined[start:], &field)
        else:
            run_modular(code, constants, exponents, &memory[0], points[start:start + lanes],
                        values[start:], defined[start:], field.m)
    return values, defined.view(bool)


cdef int run_modular(const int32_t[:, ::1] code, const u64[::1] constants, const int64_t[::1] exponents,
                     u64* memory, const u64[:, ::1] points, u64[:, ::1] out, unsigned char[::1] defined,
                     Modulus m) except -1:
    # Registers hold their values times 2^64, as Montgomery's product wants.
    cdef Py_ssize_t step, i, lanes = points.shape[0]
    cdef u64 p = m.p, reciprocal = p, one = reduce_pair(1, 0, m), square = mul(one, one, m), x, y, e
    cdef int32_t operation
    cdef u64 before[LANES]
    cdef u64* target
    cdef u64* a
    cdef u64* b
    cdef u64* c
    for i in range(5):
        reciprocal *= 2 - p * reciprocal
    for step in range(code.shape[0]):
        operation, target = code[step, 0], memory + code[step, 1] * lanes
        a, b = memory + code[step, 2] * lanes, memory + code[step, 3] * lanes
        if not step & 0xFFFFF:
            PyErr_CheckSignals()
        if operation == SUBMUL:
            c = memory + code[step, 4] * lanes
            for i in range(lanes):
                target[i] = sub(a[i], montgomery(b[i], c[i], p, reciprocal), p)
        elif operation == MULTIPLY:
            for i in range(lanes):
                target[i] = montgomery(a[i], b[i], p, reciprocal)
        elif operation == ADD:
            for i in range(lanes):
                target[i] = add(a[i], b[i], p)
        elif operation == SUBTRACT:
            for i in range(lanes):
                target[i] = sub(a[i], b[i], p)
        elif operation == CONSTANT:
            x = montgomery(constants[code[step, 2]], square, p, reciprocal)
            for i in range(lanes):
                target[i] = x
        elif operation == POWER:
            for i in range(lanes):
                x, y, e = one, a[i], exponents[code[step, 3]]
                while e:
                    if e & 1:
                        x = montgomery(x, y, p, reciprocal)
                    y = montgomery(y, y, p, reciprocal)
                    e >>= 1
                target[i] = x
        elif operation == INVERT:
            x = one
            for i in range(lanes):
                before[i] = x
                if a[i]:
                    x = montgomery(x, a[i], p, reciprocal)
                else:
                    defined[i] = 0
            x = mul(inverse(x, p), square, m)
            for i in range(lanes - 1, -1, -1):
                y, target[i] = a[i], montgomery(x, before[i], p, reciprocal)
                if y:
                    x = montgomery(x, y, p, reciprocal)
        elif operation == VARIABLE:
            for i in range(lanes):
                target[i] = montgomery(points[i, code[step, 2]], square, p, reciprocal)
        else:
            for i in range(lanes):
                out[i, code[step, 3]] = montgomery(a[i], 1, p, reciprocal)
    return 0


cdef int run_packed(const int32_t[:, ::1] code, const u64[::1] constants, const int64_t[::1] exponents,
                    u64* memory, const u64[:, ::1] points, u64[:, ::1] out, unsigned char[::1] defined,
                    const Packed* f) except -1:
    cdef Py_ssize_t step, i
    cdef int32_t operation, a, b
    cdef u64* target
    for i in range(points.shape[0]):
        for step in range(code.shape[0]):
            operation, target, a, b = code[step, 0], memory + code[step, 1], code[step, 2], code[step, 3]
            if not step & 0xFFFF:
                PyErr_CheckSignals()
            if operation == SUBMUL:
                target[0] = packed_sub(memory[a], packed_mul(memory[b], memory[code[step, 4]], f), f)
            elif operation == MULTIPLY:
                target[0] = packed_mul(memory[a], memory[b], f)
            elif operation == ADD:
                target[0] = packed_add(memory[a], memory[b], f)
            elif operation == SUBTRACT:
                target[0] = packed_sub(memory[a], memory[b], f)
            elif operation == CONSTANT:
                target[0] = constants[a]
            elif operation == POWER:
                target[0] = packed_power(memory[a], exponents[b], f)
            elif operation == INVERT:
                defined[i] &= memory[a] != 0
                target[0] = packed_inverse(memory[a], f)
            elif operation == VARIABLE:
                target[0] = points[i, a]
            else:
                out[i, b] = memory[a]
    return 0
