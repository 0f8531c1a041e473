# The steps of straight-line programs, and growing arrays to hold them.

from libc.stdint cimport int32_t
from libc.stdlib cimport realloc


cdef enum:
    # A step is an operation and three arguments. SUBMUL is the first less the product of the others.
    VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, SUBMUL, OUTPUT


cdef struct Integers:
    int32_t* data
    Py_ssize_t size, room


cdef inline int push(Integers* a, int32_t value) except -1:
    cdef int32_t* grown
    if a.size == a.room:
        grown = <int32_t*>realloc(a.data, (a.room + a.room // 2 + 256) * sizeof(int32_t))
        if grown == NULL:
            raise MemoryError
        a.data, a.room = grown, a.room + a.room // 2 + 256
    a.data[a.size] = value
    a.size += 1
    return 0


cdef inline int32_t push_step(Integers* a, int32_t operation, int32_t x, int32_t y, int32_t z) except -1:
    if a.size >= 4 * <Py_ssize_t>0x7F000000:
        raise MemoryError
    push(a, operation)
    push(a, x)
    push(a, y)
    push(a, z)
    return a.size // 4 - 1
