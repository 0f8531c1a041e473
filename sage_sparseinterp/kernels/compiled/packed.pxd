# Arithmetic in a finite field whose elements fit in a word: a prime field, or an extension with
# the coefficients of an element side by side.

from libc.stdint cimport int32_t, int64_t

from .residues cimport Modulus, add, inverse, modulus, mul, sub, u64
from .steps cimport ADD, CONSTANT, INVERT, MULTIPLY, POWER, SUBMUL, SUBTRACT


cdef struct Packed:
    Modulus m
    int degree, bits
    u64 mask, order
    u64 tail[64]  # the coefficients of the generator to the power ``degree``
    u64 packed_tail


cdef inline int describe(Packed* f, u64 p, tuple tail) except -1:
    cdef int i
    f.m = modulus(p)
    f.degree = max(len(tail), 1)
    f.bits = int(p - 1).bit_length()
    f.mask = (<u64>1 << f.bits) - 1
    f.order = 1
    f.packed_tail = 0
    for i in range(len(tail)):
        f.tail[i] = tail[i]
        f.packed_tail |= f.tail[i] << f.bits * i
        f.order *= p
    return 0
cdef inline u64 packed_add(u64 a, u64 b, const Packed* f) noexcept nogil:
    cdef u64 total = 0
    cdef int i
    if f.degree == 1:
        return add(a, b, f.m.p)
    if f.m.p == 2:
        return a ^ b
    for i in range(f.degree):
        total |= add(a >> f.bits * i & f.mask, b >> f.bits * i & f.mask, f.m.p) << f.bits * i
    return total


cdef inline u64 packed_sub(u64 a, u64 b, const Packed* f) noexcept nogil:
    cdef u64 total = 0
    cdef int i
    if f.degree == 1:
        return sub(a, b, f.m.p)
    if f.m.p == 2:
        return a ^ b
    for i in range(f.degree):
        total |= sub(a >> f.bits * i & f.mask, b >> f.bits * i & f.mask, f.m.p) << f.bits * i
    return total


cdef inline u64 packed_mul(u64 a, u64 b, const Packed* f) noexcept nogil:
    return mul(a, b, f.m) if f.degree == 1 else extension_mul(a, b, f)


cdef inline u64 extension_mul(u64 a, u64 b, const Packed* f) noexcept nogil:
    # Needs 2 * degree * p^2 below 2^64.
    cdef u64 sums[128]
    cdef u64 digit
    cdef u64 total = 0
    cdef u64 top = <u64>1 << f.degree - 1
    cdef int i, j
    cdef int n = f.degree
    if f.m.p == 2:
        for i in range(n):
            total ^= a & -(b >> i & 1)
            a = (a & top - 1) << 1 ^ f.packed_tail & -<u64>(a >= top)
        return total
    for i in range(2 * n):
        sums[i] = 0
    for i in range(n):
        digit = a >> f.bits * i & f.mask
        for j in range(n):
            sums[i + j] += digit * (b >> f.bits * j & f.mask)
    for i in range(2 * n - 2, n - 1, -1):
        digit = sums[i] % f.m.p
        for j in range(n):
            sums[i - n + j] += digit * f.tail[j]
    for i in range(n):
        total |= sums[i] % f.m.p << f.bits * i
    return total


cdef inline u64 packed_power(u64 a, u64 e, const Packed* f) noexcept nogil:
    cdef u64 r = 1
    while e:
        if e & 1:
            r = packed_mul(r, a, f)
        a = packed_mul(a, a, f)
        e >>= 1
    return r


cdef inline u64 packed_inverse(u64 a, const Packed* f) noexcept nogil:
    return inverse(a, f.m.p) if f.degree == 1 else packed_power(a, f.order - 2, f)


cdef inline u64 packed_step(int32_t operation, const int32_t* arguments, const u64* values, const u64* point,
                            const u64* constants, const int64_t* exponents, const Packed* f) noexcept nogil:
    # The value of one step of a program, whose operands are places in ``values``.
    cdef int32_t a = arguments[0]
    cdef int32_t b = arguments[1]
    if operation == SUBMUL:
        return packed_sub(values[a], packed_mul(values[b], values[arguments[2]], f), f)
    if operation == MULTIPLY:
        return packed_mul(values[a], values[b], f)
    if operation == ADD:
        return packed_add(values[a], values[b], f)
    if operation == SUBTRACT:
        return packed_sub(values[a], values[b], f)
    if operation == POWER:
        return packed_power(values[a], exponents[b], f)
    if operation == INVERT:
        return packed_inverse(values[a], f)
    return constants[a] if operation == CONSTANT else point[a]
