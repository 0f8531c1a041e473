"""Straight-line programs, run on many points at once: in vector lanes, or one word at a time."""

from libc.stdint cimport int32_t, int64_t

from .doors cimport longs_of, require, require_within, table_of, words_of
from .packed cimport Packed, describe, packed_step
from .residues cimport Modulus, add, inverse, modulus, mul, reduce_pair, sub, u64, u128
from .simd cimport CHARACTERISTIC, ECHELON, PLAIN, Instruction, Job, Kernels, aligned, kernels_for
from .steps cimport ADD, CONSTANT, INVERT, MULTIPLY, OUTPUT, POWER, SUBMUL, SUBTRACT, VARIABLE, operands_of
from .team cimport Chore, Member, is_stopped, share, threads_for

import numpy as np


cdef enum:
    SCALAR_LANES = 32  # points that share one scalar pass over the code, and one inversion
    VECTOR_GAIN = 8  # about how many times quicker a step is in lanes
    CACHED_WORDS = 1 << 17  # a large second-level cache; far beyond it, a step took twice as long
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
    cdef Py_ssize_t spare_rows, variables, constants
    cdef double products

    def __init__(self, const int32_t[:, ::1] code, const int64_t[::1] exponents, Py_ssize_t registers,
                 Py_ssize_t outputs):
        self.arrays = [code, exponents]
        self.memory = np.empty(0, np.uint64)
        require(code.shape[1] == 5, "five words for each instruction")
        self.job.code = <const Instruction*>&code[0, 0] if code.shape[0] else NULL
        self.job.steps = code.shape[0]
        self.job.exponents = longs_of(exponents)
        self.job.registers = registers
        self.job.outputs = outputs
        self.job.values_a_point = outputs
        self.job.kind = PLAIN
        self.products = code.shape[0]
        self.check_code(exponents.shape[0])

    cdef int check_code(self, Py_ssize_t exponents) except -1:
        """Refuse code that leaves its registers, and count the variables and constants it reads."""
        cdef const Instruction* step = NULL
        cdef Py_ssize_t k
        for k in range(self.job.steps):
            step = self.job.code + k
            require_within(&step.operation, 1, 0, OUTPUT + 1)
            require_within(&step.target, 1 + operands_of(step.operation), 0, self.job.registers)
            require(step.a >= 0, "no negative argument")
            if step.operation == VARIABLE:
                self.variables = max(self.variables, step.a + 1)
            elif step.operation == CONSTANT:
                self.constants = max(self.constants, step.a + 1)
            elif step.operation == POWER:
                require_within(&step.b, 1, 0, exponents)
            elif step.operation == OUTPUT:
                require_within(&step.b, 1, 0, self.job.outputs)
        return require(step == NULL or step.operation == OUTPUT, "code that ends with an output")

    def then_echelon(self, Py_ssize_t height, pivots, cells):
        """Take the outputs as a matrix with these pivot columns, for the vector kernels only.

        The values are then the cells of its reduced form, and the pivot columns' determinant.
        """
        require(height > 0 and self.job.outputs % height == 0, "outputs that fill a matrix")
        cdef Py_ssize_t width = self.job.outputs // height
        flags = np.isin(np.arange(width), pivots)
        cdef const unsigned char[::1] is_pivot = flags.view(np.uint8)
        self.arrays.append(flags)
        self.job.kind = ECHELON
        self.job.is_pivot = &is_pivot[0]
        places = 1 + ((~flags).cumsum() - 1)[cells[:, 1]] * height + cells[:, 0]
        self.set_matrix(height, np.append(places, 0), 1 + (width - len(pivots)) * height)

    def then_characteristic(self, Py_ssize_t n):
        """The same for the coefficients of its characteristic polynomial, from low to high."""
        require(0 < n * n == self.job.outputs, "outputs that fill a square matrix")
        self.job.kind = CHARACTERISTIC
        self.set_matrix(n, np.arange(n + 1) * (n + 1) + n, (n + 1) * (n + 1))

    cdef set_matrix(self, Py_ssize_t height, const int64_t[::1] wanted, Py_ssize_t results):
        require_within(longs_of(wanted), wanted.shape[0], 0, results)
        self.arrays.append(wanted)
        self.job.height = height
        self.job.width = self.job.outputs // height
        self.job.wanted = &wanted[0]
        self.job.values_a_point = wanted.shape[0]
        self.spare_rows = height + results
        self.products = self.products + self.job.outputs * height / 3.0

    cdef Py_ssize_t lanes_for(self, Py_ssize_t count, int threads, Py_ssize_t rows) noexcept:
        """A pass of 8, 16 or 32 lanes costs about as much as 18, 26 or 42 lanes alone would."""
        if count <= 8 * threads or 32 * rows > MOST_WORDS:
            return 8
        # The widest saves a fifth, unless lanes or threads idle, or the values leave the cache.
        if self.job.kind != PLAIN or 32 * self.job.registers > CACHED_WORDS:
            return 16
        return 32 if count >= max(128, 64 * threads) else 16

    def run(self, const u64[::1] constants, const u64[:, ::1] points, u64 p, tuple tail, str instructions):
        """Return the values at each point, and which points met no division by zero.

        With a ``tail`` the words are packed elements of an extension; see ``packed.pxd``. Any
        ``instructions`` but "scalar" need a prime field below 2^50.
        """
        require(points.shape[1] >= self.variables, "a coordinate for each variable")
        require(constants.shape[0] >= self.constants, "a value for each constant")
        cdef Job job = self.job
        cdef ScalarJob scalar
        cdef void* data = &job
        cdef Py_ssize_t count = points.shape[0]
        cdef Py_ssize_t rows = points.shape[1] + job.registers + job.outputs + self.spare_rows
        cdef int threads = threads_for(count * self.products / (1 if instructions == "scalar" else VECTOR_GAIN))
        cdef Py_ssize_t lanes = self.lanes_for(count, threads, rows)
        cdef const Kernels* vector = kernels_for(instructions, lanes)
        cdef Chore chore = NULL
        if vector:
            chore = vector.run_pass
        values = np.empty((count, job.values_a_point), np.uint64)
        defined = np.ones(count, np.uint8)
        if not count:
            return values, defined.view(bool)
        cdef u64[:, ::1] out = values
        cdef unsigned char[::1] flags = defined
        job.p = p
        job.constants = words_of(constants)
        job.values = table_of(out)
        job.defined = &flags[0]
        job.points = table_of(points)
        job.count = count
        job.variables = points.shape[1]
        job.words_a_thread = lanes * rows
        if not chore:
            if job.kind != PLAIN:
                raise ValueError("matrices need vector instructions")
            chore = run_packed
            data = &scalar
            lanes = 1
            if not tail and p > 2:
                chore = run_modular
                lanes = ceiling(count, max(ceiling(count, SCALAR_LANES), threads))
            scalar.job = &job
            scalar.lanes = lanes
            job.words_a_thread = lanes * job.registers + 8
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
    cdef Py_ssize_t k, i
    cdef Py_ssize_t lanes = min((<ScalarJob*>data).lanes, job.count - first)
    cdef Modulus m = modulus(job.p)
    cdef u64 x, y, e
    cdef u64 p = m.p
    cdef u64 reciprocal = p
    cdef u64 one = reduce_pair(1, 0, m)
    cdef u64 square = mul(one, one, m)
    cdef u64* memory = <u64*>job.memory + member.number * job.words_a_thread
    cdef const Instruction* step
    cdef u64 before[SCALAR_LANES]
    cdef u64* target
    cdef u64* a
    cdef u64* b
    cdef u64* c
    for i in range(5):
        reciprocal *= 2 - p * reciprocal
    for k in range(job.steps):
        step = job.code + k
        target = memory + step.target * lanes
        a = memory + step.a * lanes
        b = memory + step.b * lanes
        if k & 0x3FFFF == 0x3FFFF and is_stopped(member):
            return
        if step.operation == SUBMUL:
            c = memory + step.c * lanes
            for i in range(lanes):
                target[i] = sub(a[i], montgomery(b[i], c[i], p, reciprocal), p)
        elif step.operation == MULTIPLY:
            for i in range(lanes):
                target[i] = montgomery(a[i], b[i], p, reciprocal)
        elif step.operation == ADD:
            for i in range(lanes):
                target[i] = add(a[i], b[i], p)
        elif step.operation == SUBTRACT:
            for i in range(lanes):
                target[i] = sub(a[i], b[i], p)
        elif step.operation == CONSTANT:
            x = montgomery(job.constants[step.a], square, p, reciprocal)
            for i in range(lanes):
                target[i] = x
        elif step.operation == POWER:
            for i in range(lanes):
                x = one
                y = a[i]
                e = job.exponents[step.b]
                while e:
                    if e & 1:
                        x = montgomery(x, y, p, reciprocal)
                    y = montgomery(y, y, p, reciprocal)
                    e >>= 1
                target[i] = x
        elif step.operation == INVERT:
            x = one
            for i in range(lanes):
                before[i] = x
                if a[i]:
                    x = montgomery(x, a[i], p, reciprocal)
                else:
                    job.defined[first + i] = 0
            x = mul(inverse(x, p), square, m)
            for i in range(lanes - 1, -1, -1):
                y = a[i]
                target[i] = montgomery(x, before[i], p, reciprocal)
                if y:
                    x = montgomery(x, y, p, reciprocal)
        elif step.operation == VARIABLE:
            for i in range(lanes):
                target[i] = montgomery(job.points[(first + i) * job.variables + step.a], square, p, reciprocal)
        else:
            for i in range(lanes):
                job.values[(first + i) * job.outputs + step.b] = montgomery(a[i], 1, p, reciprocal)


cdef void run_packed(void* data, Py_ssize_t point, Member* member) noexcept nogil:
    cdef Job* job = (<ScalarJob*>data).job
    cdef u64* memory = <u64*>job.memory + member.number * job.words_a_thread
    cdef const Instruction* step
    cdef Py_ssize_t k
    for k in range(job.steps):
        step = job.code + k
        if k & 0xFFFF == 0xFFFF and is_stopped(member):
            return
        if step.operation == OUTPUT:
            job.values[point * job.outputs + step.b] = memory[step.a]
            continue
        if step.operation == INVERT and not memory[step.a]:
            job.defined[point] = 0
        memory[step.target] = packed_step(
            step.operation, &step.a, memory, job.points + point * job.variables, job.constants, job.exponents,
            &(<ScalarJob*>data).field
        )
