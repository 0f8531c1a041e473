# What a kernel does with its arguments before it trusts them. Inside, nothing checks a bound.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

ctypedef fused Index:
    int32_t
    int64_t


cdef inline int require(bint condition, str what) except -1:
    if not condition:
        raise ValueError(f"a kernel needs {what}")
    return 0


cdef inline int require_within(const Index* indices, Py_ssize_t count, Py_ssize_t low, Py_ssize_t stop) except -1:
    cdef Py_ssize_t k
    for k in range(count):
        if not low <= indices[k] < stop:
            raise ValueError(f"a kernel needs indices from {low} to {stop - 1}, not {indices[k]}")
    return 0


cdef inline int require_ends(const int64_t[::1] ends, Py_ssize_t length) except -1:
    # The ends of stretches that follow one another in an array of this length.
    cdef Py_ssize_t k
    cdef Py_ssize_t start = 0
    for k in range(ends.shape[0]):
        require(start <= ends[k] <= length, "stretches that rise within their array")
        start = ends[k]
    return 0


# The addresses of arrays that may be empty, and so have no first entry to take the address of.

cdef inline uint64_t* words_of(const uint64_t[::1] array) noexcept nogil:
    with cython.boundscheck(False):
        return <uint64_t*>&array[0]


cdef inline uint64_t* table_of(const uint64_t[:, ::1] array) noexcept nogil:
    with cython.boundscheck(False):
        return <uint64_t*>&array[0, 0]


cdef inline uint64_t* stack_of(const uint64_t[:, :, ::1] array) noexcept nogil:
    with cython.boundscheck(False):
        return <uint64_t*>&array[0, 0, 0]


cdef inline int32_t* shorts_of(const int32_t[::1] array) noexcept nogil:
    with cython.boundscheck(False):
        return <int32_t*>&array[0]


cdef inline int64_t* longs_of(const int64_t[::1] array) noexcept nogil:
    with cython.boundscheck(False):
        return <int64_t*>&array[0]
