# Short polynomials in plain arrays, from low to high. A size is a number of coefficients.

from libc.string cimport memcpy, memset

from .residues cimport Modulus, add, dot, inverse, mul, mul_fixed, shoup_quotient, sub, submul, u64


cdef inline Py_ssize_t trimmed(const u64* a, Py_ssize_t size) noexcept nogil:
    while size and not a[size - 1]:
        size -= 1
    return size


cdef inline u64 horner(const u64* a, Py_ssize_t size, u64 x, Modulus m) noexcept nogil:
    cdef u64 total = 0
    cdef Py_ssize_t i
    for i in range(size - 1, -1, -1):
        total = add(mul(total, x, m), a[i], m.p)
    return total


cdef inline Py_ssize_t multiply(u64* a, Py_ssize_t size, const u64* b, Py_ssize_t other, Modulus m) noexcept nogil:
    # In place; neither is empty.
    cdef Py_ssize_t k, first
    for k in range(size + other - 2, -1, -1):
        first = max(0, k - other + 1)
        a[k] = dot(a + first, b + k - first, -1, min(k + 1, size) - first, m)
    return size + other - 1


cdef inline Py_ssize_t divide(u64* a, Py_ssize_t size, const u64* b, Py_ssize_t other, Modulus m) noexcept nogil:
    # Leaves the quotient from a[other - 1] on and the remainder below, and returns the latter's size.
    cdef Py_ssize_t k, count
    cdef Py_ssize_t top = other - 1
    cdef u64 quotient
    if other == 2 and b[1] == 1:  # most factors are linear, and Horner's rule needs one short product
        quotient = shoup_quotient(b[0], m.p)
        for k in range(size - 2, -1, -1):
            a[k] = sub(a[k], mul_fixed(a[k + 1], b[0], quotient, m.p), m.p)
        return trimmed(a, min(size, top))
    cdef u64 scale = 1 if b[top] == 1 or size < other else inverse(b[top], m.p)
    for k in range(size - 1 if size >= other else -1, -1, -1):
        if k >= top:
            count = min(top, size - 1 - k)
            a[k] = mul(sub(a[k], dot(a + k + 1, b + top - 1, -1, count, m), m.p), scale, m)
        else:
            count = min(k + 1, size - top)
            a[k] = sub(a[k], dot(a + top, b + k, -1, count, m), m.p)
    return trimmed(a, min(size, top))


cdef inline int divide_out(u64* a, Py_ssize_t* size, const u64* b, Py_ssize_t other, u64* work, Modulus m) noexcept nogil:
    # Divides by b as often as that is exact, and returns how often.
    cdef int times = 0
    while size[0] >= other:
        memcpy(work, a, size[0] * sizeof(u64))
        if divide(work, size[0], b, other, m):
            break
        size[0] -= other - 1
        memcpy(a, work + other - 1, size[0] * sizeof(u64))
        memset(a + size[0], 0, (other - 1) * sizeof(u64))
        times += 1
    return times


cdef inline bint cauchy(u64* top, u64* bottom, const u64* vanishing, Py_ssize_t n, u64* work, Modulus m) noexcept nogil:
    # ``top`` is the polynomial through n values. Turns it into the fraction that leaves a value over,
    # if there is one, with a monic ``bottom``. Each has n entries, and ``work`` has 4 (n + 1).
    cdef u64* r0 = work
    cdef u64* r1 = work + n + 1
    cdef u64* t0 = work + 2 * (n + 1)
    cdef u64* t1 = work + 3 * (n + 1)
    cdef Py_ssize_t i, shift, grown
    cdef Py_ssize_t s0 = n + 1
    cdef Py_ssize_t s1 = trimmed(top, n)
    cdef Py_ssize_t below = 1
    cdef u64 scale, lead
    memset(work, 0, 4 * (n + 1) * sizeof(u64))
    memcpy(r0, vanishing, (n + 1) * sizeof(u64))
    memcpy(r1, top, n * sizeof(u64))
    t1[0] = 1
    while s1 and s1 + below > n:
        # An inverse costs more than scaling such short rows.
        grown = below + s0 - s1
        scale = r1[s1 - 1]
        while s0 >= s1:
            lead = r0[s0 - 1]
            shift = s0 - s1
            for i in range(s0):
                r0[i] = mul(r0[i], scale, m)
            for i in range(grown):
                t0[i] = mul(t0[i], scale, m)
            submul(r0 + shift, r1, lead, s1, m.p)
            submul(t0 + shift, t1, lead, below, m.p)
            s0 = trimmed(r0, s0)
        r0, r1, t0, t1, s0, s1, below = r1, r0, t1, t0, s1, s0, grown
    if n < 2 or (not s1 and below > 1):
        return False
    scale = inverse(t1[below - 1], m.p)
    for i in range(n):
        top[i] = mul(r1[i], scale, m) if i < s1 else 0
        bottom[i] = mul(t1[i], scale, m) if i < below else 0
    return True
