# Gaussian elimination in place, on a matrix stored by rows.

from .residues cimport Modulus, inverse, mul, scale, sub, submul, u64
from .team cimport Member, is_stopped


cdef inline Py_ssize_t triangulate(u64* a, Py_ssize_t rows, Py_ssize_t width, Py_ssize_t* pivots,
                                   u64* determinant, Modulus m, Member* member) noexcept nogil:
    # Leaves pivots of 1 with zeros below, and returns the rank. ``determinant``, unless it is
    # NULL, gets that of the pivot columns. A ``member`` of a team, if any, may be stopped.
    cdef Py_ssize_t i, j, column
    cdef Py_ssize_t rank = 0
    cdef u64 product = 1
    cdef u64* top
    for column in range(width):
        if width > 200 and is_stopped(member):
            break
        i = rank
        while i < rows and a[i * width + column] == 0:
            i += 1
        if i == rows:
            continue
        top = a + rank * width
        if i != rank:
            product = sub(0, product, m.p)
            for j in range(column, width):
                top[j], a[i * width + j] = a[i * width + j], top[j]
        product = mul(product, top[column], m)
        scale(top + column, top + column, inverse(top[column], m.p), width - column, m.p)
        for i in range(rank + 1, rows):
            if a[i * width + column]:
                submul(a + i * width + column, top + column, a[i * width + column], width - column, m.p)
        pivots[rank] = column
        rank += 1
    if determinant:
        determinant[0] = product
    return rank


cdef inline void clear_above(u64* a, Py_ssize_t rank, Py_ssize_t width, Py_ssize_t* pivots,
                            u64 p, Member* member) noexcept nogil:
    cdef Py_ssize_t i, k, column, start
    for k in range(rank - 1, 0, -1):
        if width > 200 and is_stopped(member):
            break
        column = start = pivots[k]
        start += 1
        while start < width and a[k * width + start] == 0:
            start += 1
        for i in range(k):
            if a[i * width + column]:
                submul(a + i * width + start, a + k * width + start, a[i * width + column], width - start, p)
                a[i * width + column] = 0
