"""Recording straight-line programs, and giving their values registers."""

from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from .steps cimport (
    ADD, CONSTANT, INVERT, MULTIPLY, OUTPUT, POWER, SUBMUL, SUBTRACT, VARIABLE, Integers, push, push_step
)

import numpy as np

OPERATIONS = VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, SUBMUL, OUTPUT

cdef int[9] OPERANDS = [0, 0, 2, 2, 2, 1, 1, 3, 1]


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
        cdef Py_ssize_t mask = self.table.shape[0] - 1, k = (key >> 32 ^ key >> 11) & mask
        cdef int32_t* step
        while self.table[k] >= 0:
            step = self.steps.data + 4 * <Py_ssize_t>self.table[k]
            if step[0] == operation and step[1] == a and step[2] == b:
                break
            k = k + 1 & mask
        return k

    cpdef int32_t record(self, int32_t operation, int32_t a, int32_t b=0) except -1:
        cdef int32_t[::1] old
        cdef int32_t* step
        cdef Py_ssize_t k
        if 2 * self.entries > self.table.shape[0]:
            old, self.table = self.table, np.full(2 * self.table.shape[0], -1, np.int32)
            for k in range(old.shape[0]):
                if old[k] >= 0:
                    step = self.steps.data + 4 * <Py_ssize_t>old[k]
                    self.table[self.slot(step[0], step[1], step[2])] = old[k]
        k = self.slot(operation, a, b)
        if self.table[k] < 0:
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
        return push_step(&self.steps, SUBMUL, a, b, c)


def allocate(const int32_t[:, ::1] steps, const int32_t[::1] outputs):
    """Return the code for these outputs, and how many registers it uses.

    A row of the code is an operation, the register that it writes, and three arguments. Going
    backwards, a value gets a register at its last use and frees it where it is made.
    """
    cdef Py_ssize_t number, k, row, count = steps.shape[0], reader = outputs.shape[0] - 1
    cdef int32_t used = 0, spare = 0
    cdef int32_t[::1] held = np.full(count, -1, np.int32), unused = np.empty(count + 1, np.int32)
    cdef const Py_ssize_t[::1] readers = np.argsort(outputs, kind="stable")
    cdef unsigned char[::1] needed = np.zeros(count, np.uint8)
    row = outputs.shape[0]
    for k in range(outputs.shape[0]):
        needed[outputs[k]] = 1
    for number in range(count - 1, -1, -1):
        if needed[number]:
            row += 1
            for k in range(OPERANDS[steps[number, 0]]):
                needed[steps[number, 1 + k]] = 1
    result = np.zeros((row, 5), np.int32)
    cdef int32_t[:, ::1] code = result
    for number in range(count - 1, -1, -1):
        while reader >= 0 and outputs[readers[reader]] == number:
            row -= 1
            code[row, 0], code[row, 3] = OUTPUT, readers[reader]
            code[row, 2] = claim(&held[number], &unused[0], &spare, &used)
            reader -= 1
        if needed[number]:
            row -= 1
            code[row, 0], code[row, 1] = steps[number, 0], held[number]
            unused[spare] = held[number]
            spare += 1
            for k in range(3):
                code[row, 2 + k] = steps[number, 1 + k]
                if k < OPERANDS[steps[number, 0]]:
                    code[row, 2 + k] = claim(&held[steps[number, 1 + k]], &unused[0], &spare, &used)
    return result, max(used, 1)


cdef inline int32_t claim(int32_t* held, int32_t* unused, int32_t* spare, int32_t* used) noexcept:
    if held[0] < 0 and spare[0]:
        spare[0] -= 1
        held[0] = unused[spare[0]]
    elif held[0] < 0:
        held[0] = used[0]
        used[0] += 1
    return held[0]
