"""Many small outputs followed along one family of curves. ``core/sweep.py`` does it for one large."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from .gauss cimport triangulate
from .residues cimport (
    Modulus, add, dot, inverse, invert_all, modulus, mul, mul_fixed, power, shoup_quotient, sub, submul, u64
)
from .small cimport divide, multiply

import numpy as np


cdef struct Component:
    Py_ssize_t power, deadline, first_ratio, room
    bint below, finished, listed
    # Berlekamp-Massey: the length of the recurrence, and the state of its correction.
    Py_ssize_t length, gap, corrections
    u64 discrepancy
    # Three stretches of ``room`` words: the values, the connection polynomial and its correction.
    u64* words


cdef class Sweeps:
    """A component ends at its deadline, where it has listed ratios, or by Berlekamp-Massey."""

    cdef Component* components
    cdef Py_ssize_t count
    cdef const int64_t[::1] ends
    cdef const u64[::1] ratios
    cdef Modulus m
    #: For each output: its solved curves, its open components, and whether its values are at odds.
    cdef readonly object curves, open, failed

    def __cinit__(self, ends, const int64_t[:, ::1] table, ratios, u64 p):
        """A row of ``table`` is a component: its power, its side, its deadline and its first ratio.

        A deadline of -1 is none.
        """
        cdef Py_ssize_t k
        self.ends, self.ratios, self.m = ends, ratios, modulus(p)
        self.components = <Component*>calloc(table.shape[0] + 1, sizeof(Component))
        if self.components == NULL:
            raise MemoryError
        self.count = table.shape[0]
        for k in range(self.count):
            self.components[k] = Component(
                table[k, 0], table[k, 2], table[k, 3], 0, table[k, 1], table[k, 2] == 0, False, 0, 1, 1, 1, NULL
            )
        self.curves, self.open = np.zeros((2, len(ends)), np.int64)
        self.failed = np.zeros(len(ends), np.uint8)

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            free(self.components[k].words)
        free(self.components)

    def begin(self, const u64[::1] values):
        """Take each component's value on the first curve."""
        cdef Py_ssize_t k
        for k in range(self.count):
            self.append(self.components + k, 0, values[k])
        self.curves[:] = 1

    def advance(self, const u64[:, ::1] values, const int64_t[::1] columns, const u64[:, ::1] factors,
                const int64_t[::1] factor_ends, const int64_t[:, ::1] factor_powers,
                const int32_t[:, :] rows, const int32_t[:, :] numbers, const int64_t[:] counts,
                const u64[:, ::1] node_powers):
        """Solve the curves that have enough probes.

        An output's values are multiplied by rows of ``factors``; ``factor_powers`` has pairs of such a
        row and its power. ``rows`` and ``numbers`` have each curve's probes and their nodes.
        """
        cdef Py_ssize_t output, curve, first, size, unknowns, i, k, c, place, widest = 1
        cdef int64_t[::1] curves = self.curves, still_open = self.open
        cdef unsigned char[::1] failed = self.failed
        cdef Component* own
        cdef Modulus m = self.m
        cdef u64 value, term
        for output in range(self.ends.shape[0]):
            widest = max(widest, self.ends[output] - (self.ends[output - 1] if output else 0))
        cdef u64[::1] known = np.empty(widest, np.uint64), system = np.empty(widest * (widest + 1), np.uint64)
        cdef Py_ssize_t[::1] pivots = np.empty(widest, np.intp)
        for output in range(self.ends.shape[0]):
            first = self.ends[output - 1] if output else 0
            own, size = self.components + first, self.ends[output] - first
            while not failed[output]:
                curve, unknowns = curves[output], 0
                for c in range(size):
                    unknowns += not own[c].finished
                still_open[output] = unknowns
                if not unknowns or curve >= counts.shape[0] or counts[curve] < unknowns:
                    break
                PyErr_CheckSignals()
                for c in range(size):
                    known[c] = self.predict(own + c, curve) if own[c].finished else 0
                for i in range(unknowns):
                    value, place = values[columns[output], rows[curve, i]], i * (unknowns + 1)
                    for k in range(factor_ends[output - 1] if output else 0, factor_ends[output]):
                        value = mul(value, power(factors[factor_powers[k, 0], rows[curve, i]], factor_powers[k, 1], m), m)
                    value, k = sub(0, value, m.p), 0
                    system[place + unknowns] = 0
                    for c in range(size):
                        term = node_powers[numbers[curve, i], own[c].power]
                        term = mul(term, value, m) if own[c].below else term
                        system[place + unknowns] = sub(system[place + unknowns], mul(term, known[c], m), m.p)
                        if not own[c].finished:
                            system[place + k] = term
                            k += 1
                k = triangulate(&system[0], unknowns, unknowns + 1, &pivots[0], NULL, m)
                if k < unknowns or pivots[unknowns - 1] != unknowns - 1 or unknowns == size:
                    failed[output] = 1
                    break
                for i in range(unknowns - 1, -1, -1):
                    place = i * (unknowns + 1)
                    known[i] = sub(system[place + unknowns], dot(&system[place + i + 1], &known[0] + i + 1, 1, unknowns - i - 1, m), m.p)
                k = 0
                for c in range(size):
                    if not own[c].finished:
                        self.append(own + c, curve, known[k])
                        k += 1
                curves[output] += 1

    cdef int reserve(self, Component* c, Py_ssize_t needed) except -1:
        cdef Py_ssize_t k, room = 2 * needed + 4
        cdef u64* words
        if needed > c.room:
            words = <u64*>calloc(3 * room, sizeof(u64))
            if words == NULL:
                raise MemoryError
            for k in range(3 if c.room else 0):
                memcpy(words + k * room, c.words + k * c.room, c.room * sizeof(u64))
            free(c.words)
            if not c.room:
                words[room] = words[2 * room] = 1
            c.words, c.room = words, room
        return 0

    cdef u64 predict(self, Component* c, Py_ssize_t n) except? 0:
        if not c.length:
            return 0
        self.reserve(c, n + 1)
        c.words[n] = sub(0, dot(c.words + c.room + 1, c.words + n - 1, -1, c.length, self.m), self.m.p)
        return c.words[n]

    cdef int append(self, Component* c, Py_ssize_t n, u64 value) except -1:
        cdef Py_ssize_t i
        cdef u64 discrepancy, old, factor
        cdef Modulus m = self.m
        self.reserve(c, n + 3)
        cdef u64* connection = c.words + c.room
        cdef u64* correction = c.words + 2 * c.room
        c.words[n] = value
        if n + 1 == c.deadline:
            memset(connection + 1, 0, (c.room - 1) * sizeof(u64))
            for c.length in range(1, c.deadline + 1):
                for i in range(c.length, 0, -1):
                    connection[i] = sub(connection[i], mul(connection[i - 1], self.ratios[c.first_ratio + c.length - 1], m), m.p)
            c.finished = c.listed = True
        else:
            discrepancy = dot(connection, c.words + n, -1, c.length + 1, m)
            factor = mul(discrepancy, c.discrepancy, m)
            if discrepancy and 2 * c.length <= n:
                for i in range(n + 1 - c.length, -1, -1):
                    old = connection[i]
                    if 0 <= i - c.gap < c.corrections:
                        connection[i] = sub(old, mul(factor, correction[i - c.gap], m), m.p)
                    correction[i] = old
                c.corrections, c.length, c.gap = c.length + 1, n + 1 - c.length, 0
                c.discrepancy = inverse(discrepancy, m.p)
            elif discrepancy:
                submul(connection + c.gap, correction, factor, c.corrections, m.p)
            c.gap += 1
            c.finished = n + 1 > 2 * c.length
        return 0

    def common_generator(self, const int64_t[::1] chosen):
        """Return the least common multiple of these components' generators, unless they are listed."""
        cdef Py_ssize_t k, i, size = 1, s0, s1, total = 2
        cdef Component* c
        cdef u64* a
        cdef u64* b
        for k in range(chosen.shape[0]):
            total += self.components[chosen[k]].length
        result = np.zeros(total, np.uint64)
        cdef u64[::1] common = result
        cdef u64[:, ::1] work = np.zeros((3, total), np.uint64)
        common[0] = 1
        for k in range(chosen.shape[0]):
            c = self.components + chosen[k]
            if c.listed or not c.finished or not c.length:
                continue
            PyErr_CheckSignals()
            for i in range(c.length + 1):
                work[1, i] = work[2, i] = c.words[c.room + c.length - i]
            memcpy(&work[0, 0], &common[0], size * sizeof(u64))
            a, b, s0, s1 = &work[0, 0], &work[1, 0], size, c.length + 1
            while s1:
                a, b, s0, s1 = b, a, s1, divide(a, s0, b, s1, self.m)
            if s0 <= c.length:
                divide(&work[2, 0], c.length + 1, a, s0, self.m)
                size = multiply(&common[0], size, &work[2, s0 - 1], c.length + 2 - s0, self.m)
        return result[:size]

    def terms(self, const int64_t[::1] chosen, const u64[::1] roots):
        """Return the owners, ratios and amplitudes of these components' terms; and those that lack a root.

        A component that is not listed has its ratios among the roots.
        """
        cdef Py_ssize_t k, i, j, at = 0, total = 1, longest = 0
        cdef Component* c
        cdef Modulus m = self.m
        for k in range(chosen.shape[0]):
            c = self.components + chosen[k]
            total, longest = total + c.length, max(longest, 0 if c.listed else c.length)
        arrays = np.empty(total, np.int64), *np.empty((2, total), np.uint64)
        cdef int64_t[::1] owners = arrays[0], found = np.zeros(self.count, np.int64)
        cdef u64[::1] ratios = arrays[1], amplitudes = arrays[2], powers = np.ones(longest + 1, np.uint64)
        cdef u64[:, ::1] slopes = np.empty((2, total), np.uint64)
        for k in range(chosen.shape[0]):
            c = self.components + chosen[k]
            for i in range(c.length if c.listed else 0):
                owners[at], ratios[at] = chosen[k], self.ratios[c.first_ratio + i]
                at += 1
        for i in range(roots.shape[0]):
            PyErr_CheckSignals()
            for j in range(longest):
                powers[j + 1] = mul(powers[j], roots[i], m)
            for k in range(chosen.shape[0]):
                c = self.components + chosen[k]
                if c.finished and c.length and not c.listed:
                    if not dot(&powers[0], c.words + c.room + c.length, -1, c.length + 1, m):
                        owners[at], ratios[at] = chosen[k], roots[i]
                        at += 1
        for i in range(at):
            amplitudes[i] = scaled_amplitude(self.components + owners[i], ratios[i], &slopes[0, i], m)
            found[owners[i]] += slopes[0, i] != 0
        invert_all(&slopes[1, 0], &slopes[0, 0], at, m)
        for i in range(at):
            amplitudes[i] = mul(amplitudes[i], slopes[1, i], m)
        broken = [k for k in chosen if self.components[k].finished and found[k] < self.components[k].length]
        return *(array[:at] for array in arrays), broken


cdef inline u64 scaled_amplitude(Component* c, u64 ratio, u64* slope, Modulus m) noexcept:
    # The amplitude of a ratio, times the slope of the generator there.
    cdef u64 quotient = 1, above = 0, below = 0, fixed = shoup_quotient(ratio, m.p)
    cdef Py_ssize_t j
    for j in range(1, c.length + 1):
        above = add(above, mul(quotient, c.words[c.length - j], m), m.p)
        below = add(mul_fixed(below, ratio, fixed, m.p), quotient, m.p)
        quotient = add(mul_fixed(quotient, ratio, fixed, m.p), c.words[c.room + j], m.p)
    slope[0] = below
    return above
