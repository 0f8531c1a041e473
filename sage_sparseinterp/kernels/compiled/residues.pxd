# Arithmetic modulo a prime below 2^63, inlined into every kernel.

from libc.stdint cimport uint64_t as u64

cdef extern from * nogil:
    ctypedef unsigned long long u128 "unsigned __int128"
    int __builtin_clzll(unsigned long long)


cdef struct Modulus:
    u64 p
    u64 normal  # p, shifted until its top bit is set
    u64 reciprocal
    int shift


cdef inline Modulus modulus(u64 p) noexcept nogil:
    cdef Modulus m
    m.p = p
    m.shift = __builtin_clzll(p)
    m.normal = p << m.shift
    m.reciprocal = <u64>(~(<u128>0) // m.normal)
    return m


cdef inline u64 add(u64 a, u64 b, u64 p) noexcept nogil:
    return min(a + b, a + b - p)


cdef inline u64 sub(u64 a, u64 b, u64 p) noexcept nogil:
    return min(a - b, a - b + p)


cdef inline u64 reduce_shifted(u128 x, Modulus m) noexcept nogil:
    # Division by an invariant word, after Moeller and Granlund.
    cdef u128 q = <u128>m.reciprocal * <u64>(x >> 64) + x
    cdef u64 r = <u64>x - (<u64>(q >> 64) + 1) * m.normal
    r += m.normal & -<u64>(r > <u64>q)
    return min(r, r - m.normal) >> m.shift


cdef inline u64 reduce_pair(u64 high, u64 low, Modulus m) noexcept nogil:
    # Needs high < p.
    return reduce_shifted(((<u128>high << 64) | low) << (m.shift & 63), m)


cdef inline u64 mul(u64 a, u64 b, Modulus m) noexcept nogil:
    return reduce_shifted(<u128>(a << m.shift) * b, m)


cdef inline u64 shoup_quotient(u64 c, u64 p) noexcept nogil:
    return <u64>((<u128>c << 64) // p)


cdef inline u64 mul_lazy(u64 a, u64 c, u64 quotient, u64 p) noexcept nogil:
    # Any word times a fixed residue; the result is below 2p.
    return a * c - <u64>((<u128>a * quotient) >> 64) * p


cdef inline u64 mul_fixed(u64 a, u64 c, u64 quotient, u64 p) noexcept nogil:
    cdef u64 r = mul_lazy(a, c, quotient, p)
    return min(r, r - p)


cdef inline u64 power(u64 a, u64 e, Modulus m) noexcept nogil:
    cdef u64 r = 1
    while True:
        if e & 1:
            r = mul(r, a, m)
        e >>= 1
        if e == 0:
            return r
        a = mul(a, a, m)


cdef inline u64 inverse(u64 a, u64 p) noexcept nogil:
    # Zero gives zero.
    cdef u64 q
    cdef u64 b = p
    cdef long long x = 1
    cdef long long y = 0
    if a == 0:
        return 0
    while a != 1:
        q = b // a
        a, b = b - q * a, a
        x, y = y - <long long>q * x, x
    return x + p if x < 0 else x


cdef inline u64 dot(const u64* a, const u64* b, Py_ssize_t step, Py_ssize_t n, Modulus m) noexcept nogil:
    # The sum of a[i] * b[i * step], reduced once.
    cdef u128 part
    cdef u128 total = 0
    cdef u64 carries = 0
    cdef Py_ssize_t i = 0
    while i + 4 <= n:
        part = (<u128>a[i] * b[i * step] + <u128>a[i + 1] * b[(i + 1) * step]
                + <u128>a[i + 2] * b[(i + 2) * step] + <u128>a[i + 3] * b[(i + 3) * step])
        total += part
        carries += total < part
        i += 4
    while i < n:
        part = <u128>a[i] * b[i * step]
        total += part
        carries += total < part
        i += 1
    return reduce_pair(reduce_pair(carries, <u64>(total >> 64), m), <u64>total, m)


cdef inline void submul(u64* out, const u64* a, u64 c, Py_ssize_t n, u64 p) noexcept nogil:
    cdef u64 quotient = shoup_quotient(c, p)
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = sub(out[i], mul_fixed(a[i], c, quotient, p), p)


cdef inline void scale(u64* out, const u64* a, u64 c, Py_ssize_t n, u64 p) noexcept nogil:
    cdef u64 quotient = shoup_quotient(c, p)
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = mul_fixed(a[i], c, quotient, p)


cdef inline void invert_all(u64* out, const u64* a, Py_ssize_t n, Modulus m) noexcept nogil:
    # One inversion for all; zeros stay zero. The two arrays must not overlap.
    cdef u64 running = 1
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = running
        if a[i]:
            running = mul(running, a[i], m)
    running = inverse(running, m.p)
    for i in range(n - 1, -1, -1):
        if a[i]:
            out[i] = mul(out[i], running, m)
            running = mul(running, a[i], m)
        else:
            out[i] = 0
