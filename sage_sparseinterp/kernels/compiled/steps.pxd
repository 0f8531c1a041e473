# The steps of straight-line programs, and growing arrays to hold them.

from libc.stdint cimport int32_t
from libc.stdlib cimport realloc


cdef enum:
    # A step is an operation and three arguments. SUBMUL is the first less the product of the others.
    VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, SUBMUL, OUTPUT


cdef struct Step:
    int32_t operation, a, b, c


cdef enum:
    # The columns of an array of steps.
    OPERATION, FIRST_ARGUMENT


cdef inline int operands_of(int32_t operation) noexcept nogil:
    # How many of a step's arguments, from the first on, are values.
    if operation == VARIABLE or operation == CONSTANT:
        return 0
    if operation == INVERT or operation == POWER or operation == OUTPUT:
        return 1
    return 3 if operation == SUBMUL else 2


cdef struct Integers:
    int32_t* data
    Py_ssize_t size, room


cdef inline int push(Integers* a, int32_t value) except -1:
    cdef int32_t* grown
    if a.size == a.room:
        grown = <int32_t*>realloc(a.data, (a.room + a.room // 2 + 256) * sizeof(int32_t))
        if grown == NULL:
            raise MemoryError
        a.data = grown
        a.room = a.room + a.room // 2 + 256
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
