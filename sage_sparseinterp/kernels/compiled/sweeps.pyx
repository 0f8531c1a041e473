"""Many small outputs followed along one family of curves. ``core/sweep.py`` does it for one large."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from .doors cimport longs_of, require, require_ends, require_within
from .gauss cimport triangulate
from .residues cimport (
    Modulus, add, dot, inverse, invert_all, modulus, mul, mul_fixed, power, shoup_quotient, sub, submul, u64
)
from .small cimport divide, multiply
from .team cimport Member, is_stopped, share, threads_for
import numpy as np


cdef enum:
    OUTPUTS_A_TASK = 8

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
    cdef int64_t[::1] solved, still_open
    cdef unsigned char[::1] at_odds
    # The arguments of ``advance``, and a workspace for each of its threads.
    cdef const u64[:, :] values
    cdef const u64[:, ::1] factors, node_powers
    cdef const int64_t[::1] columns, factor_ends
    cdef const int64_t[:, ::1] factor_powers
    cdef const int32_t[:, :] rows, numbers
    cdef const int64_t[:] counts
    cdef u64[:, ::1] spare
    cdef Py_ssize_t widest, highest_power
    cdef bint out_of_memory
    def __cinit__(self, ends, const int64_t[:, ::1] table, ratios, u64 p):
        """A row of ``table`` is a component: its power, its side, its deadline and its first ratio.

        A deadline of -1 is none.
        """
        cdef Py_ssize_t k
        self.ends = ends
        self.ratios = ratios
        self.m = modulus(p)
        require(table.shape[1] == 4, "four numbers for each component")
        require_ends(self.ends, table.shape[0])
        for k in range(table.shape[0]):
            require(table[k, 0] >= 0, "no negative power")
            require(table[k, 2] <= 0 or 0 <= table[k, 3] <= len(ratios) - table[k, 2], "listed ratios")
            self.highest_power = max(self.highest_power, table[k, 0])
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
        self.solved = self.curves
        self.still_open = self.open
        self.at_odds = self.failed
        self.widest = np.diff(ends, prepend=0).max(initial=1)
    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            free(self.components[k].words)
        free(self.components)

    def begin(self, const u64[::1] values):
        """Take each component's value on the first curve."""
        require(values.shape[0] == self.count, "a value for each component")
        cdef Py_ssize_t k
        for k in range(self.count):
            self.append(self.components + k, 0, values[k])
        self.curves[:] = 1
        if self.out_of_memory:
            raise MemoryError
    def advance(self, values, columns, factors, factor_ends, factor_powers, rows, numbers, counts, node_powers):
        """Solve the curves that have enough probes.

        An output's values are multiplied by rows of ``factors``; ``factor_powers`` has pairs of such a
        row and its power. ``rows`` and ``numbers`` have each curve's probes and their nodes.
        """
        self.values = values
        self.columns = columns
        self.factors = factors
        self.factor_ends = factor_ends
        self.factor_powers = factor_powers
        self.rows = rows
        self.numbers = numbers
        self.counts = counts
        self.node_powers = node_powers
        self.check_probes()
        cdef int threads = threads_for(100.0 * np.dot(self.open, self.open))
        self.spare = np.empty((threads, self.widest * (self.widest + 3) + 8), np.uint64)
        share(advance_some, <void*>self, (self.ends.shape[0] + OUTPUTS_A_TASK - 1) // OUTPUTS_A_TASK, threads)
        self.values = None  # the caller's table may be replaced by a larger one
        if self.out_of_memory:
            raise MemoryError

    cdef int check_probes(self) except -1:
        """Refuse arguments of ``advance`` that point outside one another."""
        cdef Py_ssize_t curve, k
        cdef Py_ssize_t probes = self.values.shape[1]
        require(self.columns.shape[0] == self.factor_ends.shape[0] == self.ends.shape[0], "all outputs")
        require_within(longs_of(self.columns), self.columns.shape[0], 0, self.values.shape[0])
        require_ends(self.factor_ends, self.factor_powers.shape[0])
        for k in range(self.factor_powers.shape[0]):
            require_within(&self.factor_powers[k, 0], 1, 0, self.factors.shape[0])
            probes = min(probes, self.factors.shape[1])
        require(self.highest_power < self.node_powers.shape[1], "each power of the nodes")
        require(self.counts.shape[0] <= min(self.rows.shape[0], self.numbers.shape[0]), "all curves")
        for curve in range(self.counts.shape[0]):
            require(self.counts[curve] <= min(self.rows.shape[1], self.numbers.shape[1]), "all probes")
            for k in range(self.counts[curve]):
                require_within(&self.rows[curve, k], 1, 0, probes)
                require_within(&self.numbers[curve, k], 1, 0, self.node_powers.shape[0])
        return 0

    cdef bint solve_next(self, Py_ssize_t output, u64* known) noexcept nogil:
        """Solve an output's next curve, and tell whether that was possible."""
        cdef Py_ssize_t first = self.ends[output - 1] if output else 0
        cdef Py_ssize_t size = self.ends[output] - first
        cdef Py_ssize_t i, k, c, probe
        cdef Py_ssize_t curve = self.solved[output]
        cdef Py_ssize_t unknowns = 0
        cdef Component* own = self.components + first
        cdef Py_ssize_t* pivots = <Py_ssize_t*>(known + self.widest)
        cdef u64* system = known + 2 * self.widest
        cdef u64* row
        cdef Modulus m = self.m
        cdef u64 value, term
        for c in range(size):
            unknowns += not own[c].finished
        self.still_open[output] = unknowns
        if not unknowns or curve >= self.counts.shape[0] or self.counts[curve] < unknowns:
            return False
        for c in range(size):
            known[c] = self.predict(own + c, curve) if own[c].finished else 0
        for i in range(unknowns):
            probe = self.rows[curve, i]
            row = system + i * (unknowns + 1)
            value = self.values[self.columns[output], probe]
            for k in range(self.factor_ends[output - 1] if output else 0, self.factor_ends[output]):
                value = mul(value, power(self.factors[self.factor_powers[k, 0], probe], self.factor_powers[k, 1], m), m)
            value = sub(0, value, m.p)
            k = 0
            row[unknowns] = 0
            for c in range(size):
                term = self.node_powers[self.numbers[curve, i], own[c].power]
                term = mul(term, value, m) if own[c].below else term
                if own[c].finished:
                    row[unknowns] = sub(row[unknowns], mul(term, known[c], m), m.p)
                else:
                    row[k] = term
                    k += 1
        k = triangulate(system, unknowns, unknowns + 1, pivots, NULL, m, NULL)
        if k < unknowns or pivots[unknowns - 1] != unknowns - 1 or unknowns == size:
            self.at_odds[output] = 1
            return False
        for i in range(unknowns - 1, -1, -1):
            row = system + i * (unknowns + 1)
            known[i] = sub(row[unknowns], dot(row + i + 1, known + i + 1, 1, unknowns - i - 1, m), m.p)
        k = 0
        for c in range(size):
            if not own[c].finished:
                self.append(own + c, curve, known[k])
                k += 1
        self.solved[output] += 1
        return not self.out_of_memory

    cdef bint reserve(self, Component* c, Py_ssize_t needed) noexcept nogil:
        cdef Py_ssize_t k
        cdef Py_ssize_t room = 2 * needed + 4
        cdef u64* words
        if needed > c.room:
            words = <u64*>calloc(3 * room, sizeof(u64))
            if words == NULL:
                self.out_of_memory = True
                return False
            for k in range(3 if c.room else 0):
                memcpy(words + k * room, c.words + k * c.room, c.room * sizeof(u64))
            free(c.words)
            if not c.room:
                words[room] = words[2 * room] = 1
            c.words = words
            c.room = room
        return True

    cdef u64 predict(self, Component* c, Py_ssize_t n) noexcept nogil:
        if not c.length or not self.reserve(c, n + 1):
            return 0
        c.words[n] = sub(0, dot(c.words + c.room + 1, c.words + n - 1, -1, c.length, self.m), self.m.p)
        return c.words[n]

    cdef void append(self, Component* c, Py_ssize_t n, u64 value) noexcept nogil:
        cdef Py_ssize_t i
        cdef u64 discrepancy, old, factor
        cdef Modulus m = self.m
        if not self.reserve(c, n + 3):
            return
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
                c.corrections = c.length + 1
                c.length = n + 1 - c.length
                c.gap = 0
                c.discrepancy = inverse(discrepancy, m.p)
            elif discrepancy:
                submul(connection + c.gap, correction, factor, c.corrections, m.p)
            c.gap += 1
            c.finished = n + 1 > 2 * c.length
    def common_generator(self, const int64_t[::1] chosen):
        """Return the least common multiple of these components' generators, unless they are listed."""
        require_within(longs_of(chosen), chosen.shape[0], 0, self.count)
        cdef Py_ssize_t k, i, s0, s1
        cdef Py_ssize_t size = 1
        cdef Py_ssize_t total = 2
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
            a = &work[0, 0]
            b = &work[1, 0]
            s0 = size
            s1 = c.length + 1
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
        require_within(longs_of(chosen), chosen.shape[0], 0, self.count)
        cdef Py_ssize_t k, i, j
        cdef Py_ssize_t at = 0
        cdef Py_ssize_t total = 1
        cdef Py_ssize_t longest = 0
        cdef Component* c
        cdef Modulus m = self.m
        for k in range(chosen.shape[0]):
            c = self.components + chosen[k]
            total = total + c.length
            longest = max(longest, 0 if c.listed else c.length)
        arrays = np.empty(total, np.int64), *np.empty((2, total), np.uint64)
        cdef int64_t[::1] owners = arrays[0]
        cdef int64_t[::1] found = np.zeros(self.count, np.int64)
        cdef u64[::1] ratios = arrays[1]
        cdef u64[::1] amplitudes = arrays[2]
        cdef u64[::1] powers = np.ones(longest + 1, np.uint64)
        cdef u64[:, ::1] slopes = np.empty((2, total), np.uint64)
        for k in range(chosen.shape[0]):
            c = self.components + chosen[k]
            for i in range(c.length if c.listed else 0):
                owners[at] = chosen[k]
                ratios[at] = self.ratios[c.first_ratio + i]
                at += 1
        for i in range(roots.shape[0]):
            PyErr_CheckSignals()
            for j in range(longest):
                powers[j + 1] = mul(powers[j], roots[i], m)
            for k in range(chosen.shape[0]):
                c = self.components + chosen[k]
                if c.finished and c.length and not c.listed:
                    if not dot(&powers[0], c.words + c.room + c.length, -1, c.length + 1, m):
                        owners[at] = chosen[k]
                        ratios[at] = roots[i]
                        at += 1
        for i in range(at):
            amplitudes[i] = scaled_amplitude(self.components + owners[i], ratios[i], &slopes[0, i], m)
            found[owners[i]] += slopes[0, i] != 0
        invert_all(&slopes[1, 0], &slopes[0, 0], at, m)
        for i in range(at):
            amplitudes[i] = mul(amplitudes[i], slopes[1, i], m)
        broken = [k for k in chosen if self.components[k].finished and found[k] < self.components[k].length]
        return *(array[:at] for array in arrays), broken


cdef void advance_some(void* sweeps, Py_ssize_t task, Member* member) noexcept nogil:
    cdef Py_ssize_t output
    for output in range(task * OUTPUTS_A_TASK, min((task + 1) * OUTPUTS_A_TASK, (<Sweeps>sweeps).ends.shape[0])):
        while not ((<Sweeps>sweeps).at_odds[output] or is_stopped(member)):
            if not (<Sweeps>sweeps).solve_next(output, &(<Sweeps>sweeps).spare[member.number, 0]):
                break


cdef inline u64 scaled_amplitude(Component* c, u64 ratio, u64* slope, Modulus m) noexcept:
    # The amplitude of a ratio, times the slope of the generator there.
    cdef u64 quotient = 1
    cdef u64 above = 0
    cdef u64 below = 0
    cdef u64 fixed = shoup_quotient(ratio, m.p)
    cdef Py_ssize_t j
    for j in range(1, c.length + 1):
        above = add(above, mul(quotient, c.words[c.length - j], m), m.p)
        below = add(mul_fixed(below, ratio, fixed, m.p), quotient, m.p)
        quotient = add(mul_fixed(quotient, ratio, fixed, m.p), c.words[c.room + j], m.p)
    slope[0] = below
    return above
