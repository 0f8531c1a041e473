"""Straight-line programs, run on many points at once: in vector lanes, or one word at a time."""

from libc.stdint cimport int32_t, int64_t

from .packed cimport Packed, describe, packed_step
from .residues cimport Modulus, add, inverse, modulus, mul, reduce_pair, sub, u64, u128
from .simd cimport CHARACTERISTIC, ECHELON, PLAIN, Job, Kernels, aligned, kernels_for
from .steps cimport ADD, CONSTANT, INVERT, MULTIPLY, OUTPUT, POWER, SUBMUL, SUBTRACT, VARIABLE
from .team cimport Chore, Member, is_stopped, share, threads_for

import numpy as np


cdef enum:
    SCALAR_LANES = 32  # points that share one scalar pass over the code, and one inversion
    VECTOR_GAIN = 8  # about how many times quicker a step is in lanes
    MOST_WORDS = 1 << 25  # no further thread is started once their workspaces hold 256 MB

cdef struct ScalarJob:
    Job* job
    Packed field
    Py_ssize_t lanes


cdef class Runner:
    """Runs one program, and keeps its workspace from call to call."""

    cdef Job job
    cdef object arrays
    cdef u64[::1] memory
    cdef Py_ssize_t spare_rows
    cdef double products

    def __init__(self, const int32_t[:, ::1] code, const int64_t[::1] exponents, Py_ssize_t registers,
                 Py_ssize_t outputs):
        self.arrays, self.memory = [code, exponents], np.empty(0, np.uint64)
        self.job.code, self.job.steps, self.job.exponents = &code[0, 0], code.shape[0], &exponents[0]
        self.job.registers, self.job.outputs, self.job.values_a_point = registers, outputs, outputs
        self.job.kind, self.products = PLAIN, code.shape[0]

    def then_echelon(self, Py_ssize_t height, pivots, cells):
        """Take the outputs as a matrix with these pivot columns, for the vector kernels only.

        The values are then the cells of its reduced form, and the pivot columns' determinant.
        """
        cdef Py_ssize_t width = self.job.outputs // height
        flags = np.isin(np.arange(width), pivots)
        cdef const unsigned char[::1] is_pivot = flags.view(np.uint8)
        self.arrays.append(flags)
        self.job.kind, self.job.is_pivot = ECHELON, &is_pivot[0]
        places = 1 + ((~flags).cumsum() - 1)[cells[:, 1]] * height + cells[:, 0]
        self.set_matrix(height, np.append(places, 0), 1 + (width - len(pivots)) * height)

    def then_characteristic(self, Py_ssize_t n):
        """The same for the coefficients of its characteristic polynomial, from low to high."""
        self.job.kind = CHARACTERISTIC
        self.set_matrix(n, np.arange(n + 1) * (n + 1) + n, (n + 1) * (n + 1))

    cdef set_matrix(self, Py_ssize_t height, const int64_t[::1] wanted, Py_ssize_t results):
        self.arrays.append(wanted)
        self.job.height, self.job.width = height, self.job.outputs // height
        self.job.wanted, self.job.values_a_point = &wanted[0], wanted.shape[0]
        self.spare_rows, self.products = height + results, self.products + self.job.outputs * height / 3.0

    cdef Py_ssize_t lanes_for(self, Py_ssize_t count, int threads, Py_ssize_t rows) noexcept:
        """A pass of 8, 16 or 32 lanes costs about as much as 18, 26 or 42 lanes alone would."""
        if count <= 8 * threads or 32 * rows > MOST_WORDS:
            return 8
        # The widest saves a fifth, unless lanes or threads idle, or a matrix leaves the cache.
        return 32 if count >= max(128, 64 * threads) and self.job.kind == PLAIN else 16

    def run(self, const u64[::1] constants, const u64[:, ::1] points, u64 p, tuple tail, str instructions):
        """Return the values at each point, and which points met no division by zero.

        With a ``tail`` the words are packed elements of an extension; see ``packed.pxd``. Any
        ``instructions`` but "scalar" need a prime field below 2^50.
        """
        cdef Job job = self.job
        cdef ScalarJob scalar
        cdef void* data = &job
        cdef Py_ssize_t count = points.shape[0], rows = points.shape[1] + job.registers + job.outputs + self.spare_rows
        cdef int threads = threads_for(count * self.products / (1 if instructions == "scalar" else VECTOR_GAIN))
        cdef Py_ssize_t lanes = self.lanes_for(count, threads, rows)
        cdef const Kernels* vector = kernels_for(instructions, lanes)
        cdef Chore chore = NULL
        if vector:
            chore = vector.run_pass
        values, defined = np.empty((count, job.values_a_point), np.uint64), np.ones(count, np.uint8)
        if not count:
            return values, defined.view(bool)
        cdef u64[:, ::1] out = values
        cdef unsigned char[::1] flags = defined
        job.p, job.constants, job.values, job.defined = p, &constants[0], &out[0, 0], &flags[0]
        job.points, job.count, job.variables = &points[0, 0], count, points.shape[1]
        job.words_a_thread = lanes * rows
        if not chore:
            if job.kind != PLAIN:
                raise ValueError("matrices need vector instructions")
            chore, data, lanes = run_packed, &scalar, 1
            if not tail and p > 2:
                chore, lanes = run_modular, ceiling(count, max(ceiling(count, SCALAR_LANES), threads))
            scalar.job, scalar.lanes, job.words_a_thread = &job, lanes, lanes * job.registers + 8
            describe(&scalar.field, p, tail)
        threads = min(threads, ceiling(count, lanes), max(MOST_WORDS // job.words_a_thread, 2))
        if self.memory.shape[0] < threads * job.words_a_thread + 8:
            self.memory = np.empty(threads * job.words_a_thread + 8, np.uint64)
        job.memory = aligned(&self.memory[0])
        share(chore, data, ceiling(count, lanes), threads)
        return values, defined.view(bool)


cdef inline Py_ssize_t ceiling(Py_ssize_t a, Py_ssize_t b) noexcept:
    return (a + b - 1) // b


cdef inline u64 montgomery(u64 a, u64 b, u64 p, u64 reciprocal) noexcept nogil:
    # The product over 2^64; ``reciprocal`` is the inverse of p modulo 2^64.
    cdef u128 x = <u128>a * b
    return sub(<u64>(x >> 64), <u64>((<u128>(<u64>x * reciprocal) * p) >> 64), p)


cdef void run_modular(void* data, Py_ssize_t task, Member* member) noexcept nogil:
    # Registers hold their values times 2^64, as Montgomery's product wants.
    cdef Job* job = (<ScalarJob*>data).job
    cdef Py_ssize_t first = task * (<ScalarJob*>data).lanes
    cdef Py_ssize_t k, i, lanes = min((<ScalarJob*>data).lanes, job.count - first)
    cdef Modulus m = modulus(job.p)
    cdef u64 p = m.p, reciprocal = p, one = reduce_pair(1, 0, m), square = mul(one, one, m), x, y, e
    cdef u64* memory = <u64*>job.memory + member.number * job.words_a_thread
    cdef const int32_t* step
    cdef u64 before[SCALAR_LANES]
    cdef u64* target
    cdef u64* a
    cdef u64* b
    cdef u64* c
    for i in range(5):
        reciprocal *= 2 - p * reciprocal
    for k in range(job.steps):
        step = job.code + 5 * k
        target, a, b = memory + step[1] * lanes, memory + step[2] * lanes, memory + step[3] * lanes
        if k & 0x3FFFF == 0x3FFFF and is_stopped(member):
            return
        if step[0] == SUBMUL:
            c = memory + step[4] * lanes
            for i in range(lanes):
                target[i] = sub(a[i], montgomery(b[i], c[i], p, reciprocal), p)
        elif step[0] == MULTIPLY:
            for i in range(lanes):
                target[i] = montgomery(a[i], b[i], p, reciprocal)
        elif step[0] == ADD:
            for i in range(lanes):
                target[i] = add(a[i], b[i], p)
        elif step[0] == SUBTRACT:
            for i in range(lanes):
                target[i] = sub(a[i], b[i], p)
        elif step[0] == CONSTANT:
            x = montgomery(job.constants[step[2]], square, p, reciprocal)
            for i in range(lanes):
                target[i] = x
        elif step[0] == POWER:
            for i in range(lanes):
                x, y, e = one, a[i], job.exponents[step[3]]
                while e:
                    if e & 1:
                        x = montgomery(x, y, p, reciprocal)
                    y = montgomery(y, y, p, reciprocal)
                    e >>= 1
                target[i] = x
        elif step[0] == INVERT:
            x = one
            for i in range(lanes):
                before[i] = x
                if a[i]:
                    x = montgomery(x, a[i], p, reciprocal)
                else:
                    job.defined[first + i] = 0
            x = mul(inverse(x, p), square, m)
            for i in range(lanes - 1, -1, -1):
                y, target[i] = a[i], montgomery(x, before[i], p, reciprocal)
                if y:
                    x = montgomery(x, y, p, reciprocal)
        elif step[0] == VARIABLE:
            for i in range(lanes):
                target[i] = montgomery(job.points[(first + i) * job.variables + step[2]], square, p, reciprocal)
        else:
            for i in range(lanes):
                job.values[(first + i) * job.outputs + step[3]] = montgomery(a[i], 1, p, reciprocal)


cdef void run_packed(void* data, Py_ssize_t point, Member* member) noexcept nogil:
    cdef Job* job = (<ScalarJob*>data).job
    cdef u64* memory = <u64*>job.memory + member.number * job.words_a_thread
    cdef const int32_t* step
    cdef Py_ssize_t k
    for k in range(job.steps):
        step = job.code + 5 * k
        if k & 0xFFFF == 0xFFFF and is_stopped(member):
            return
        if step[0] == OUTPUT:
            job.values[point * job.outputs + step[3]] = memory[step[2]]
            continue
        if step[0] == INVERT and not memory[step[2]]:
            job.defined[point] = 0
        memory[step[1]] = packed_step(
            step[0], step + 2, memory, job.points + point * job.variables, job.constants, job.exponents,
            &(<ScalarJob*>data).field
        )
