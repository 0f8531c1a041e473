"""Recording straight-line programs."""

from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from .doors cimport require_within
from .steps cimport (
    ADD, CONSTANT, INVERT, MULTIPLY, OUTPUT, POWER, SUBMUL, SUBTRACT, VARIABLE, Integers, Step,
    operands_of, push_step
)

import numpy as np

OPERATIONS = VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, SUBMUL, OUTPUT


cdef class Steps:
    """Values are numbered, and one that is asked for twice is computed once."""

    cdef Integers steps
    cdef int32_t[::1] table  # open addressing; a slot holds a value's number, or -1
    cdef Py_ssize_t entries

    def __cinit__(self):
        self.table = np.full(64, -1, np.int32)

    def __dealloc__(self):
        free(self.steps.data)

    def __len__(self):
        return self.steps.size // 4

    def array(self):
        result = np.empty((self.steps.size // 4, 4), np.int32)
        cdef int32_t[:, ::1] out = result
        if self.steps.size:
            memcpy(&out[0, 0], self.steps.data, self.steps.size * sizeof(int32_t))
        return result

    cdef Py_ssize_t slot(self, int32_t operation, int32_t a, int32_t b) noexcept:
        cdef uint64_t key = ((<uint64_t>a << 32 | <uint64_t>b) * 8 + operation) * 0x9E3779B97F4A7C15ULL
        cdef Py_ssize_t mask = self.table.shape[0] - 1
        cdef Py_ssize_t k = ((key >> 32) ^ (key >> 11)) & mask
        cdef Step* step
        while self.table[k] >= 0:
            step = <Step*>self.steps.data + self.table[k]
            if step.operation == operation and step.a == a and step.b == b:
                break
            k = (k + 1) & mask
        return k

    cdef int check(self, Step step) except -1:
        require_within(&step.operation, 1, 0, OUTPUT)
        return require_within(&step.a, operands_of(step.operation), 0, self.steps.size // 4)

    cpdef int32_t record(self, int32_t operation, int32_t a, int32_t b=0) except -1:
        cdef int32_t[::1] old
        cdef Step* step
        cdef Py_ssize_t k
        if 2 * self.entries > self.table.shape[0]:
            old = self.table
            self.table = np.full(2 * self.table.shape[0], -1, np.int32)
            for k in range(old.shape[0]):
                if old[k] >= 0:
                    step = <Step*>self.steps.data + old[k]
                    self.table[self.slot(step.operation, step.a, step.b)] = old[k]
        k = self.slot(operation, a, b)
        if self.table[k] < 0:
            self.check(Step(operation, a, b, 0))
            self.table[k] = push_step(&self.steps, operation, a, b, 0)
            self.entries += 1
        return self.table[k]

    def add(self, int32_t a, int32_t b):
        return self.record(ADD, a, b)

    def subtract(self, int32_t a, int32_t b):
        return self.record(SUBTRACT, a, b)

    def multiply(self, int32_t a, int32_t b):
        return self.record(MULTIPLY, a, b)

    def invert(self, int32_t a):
        return self.record(INVERT, a)

    def submul(self, int32_t a, int32_t b, int32_t c):
        """Record ``a - b * c``. Eliminations never repeat one, so it is not looked up."""
        self.check(Step(SUBMUL, a, b, c))
        return push_step(&self.steps, SUBMUL, a, b, c)
