"""Sparse elimination at one point, which remembers only which rows each row has used."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from .doors cimport longs_of, require, require_ends, require_within, shorts_of
from .packed cimport Packed, describe, packed_add, packed_inverse, packed_mul, packed_sub
from .residues cimport u64
from .steps cimport ADD, INVERT, MULTIPLY, SUBMUL, Integers, push, push_step

import numpy as np


cdef struct Rule:
    # The unknown ``pivot`` plus the entries times their unknowns is zero.
    Py_ssize_t start, first_use
    int32_t size, uses, pivot
    int32_t source  # the rule that this one refines; or -1 less the number of an equation


cdef class Elimination:
    """Equations are taken one at a time, and a lower column is eliminated before a higher one."""

    cdef const int64_t[::1] starts
    cdef const int32_t[::1] columns
    cdef const u64[::1] values
    cdef Packed field
    cdef Rule* rules
    cdef u64* entries
    cdef Integers places, uses, heap, touched
    cdef Py_ssize_t count, rule_room, entry_room
    cdef int32_t[::1] current, origins
    cdef u64[::1] sums
    cdef unsigned char[::1] present
    #: The products so far.
    cdef readonly int64_t work

    def __cinit__(self, starts, columns, values, Py_ssize_t width, u64 p, tuple tail):
        """The rows are compressed, and a column may repeat in one."""
        self.starts = starts
        self.columns = columns
        self.values = values
        require(self.starts.shape[0] and self.starts[0] == 0, "rows that start at 0")
        require(self.columns.shape[0] == self.values.shape[0], "a value for each column")
        require_ends(self.starts, self.columns.shape[0])
        require_within(shorts_of(self.columns), self.columns.shape[0], 0, width)
        describe(&self.field, p, tail)
        self.current, self.origins = np.full((2, width + 1), -1, np.int32)
        self.sums = np.zeros(width + 1, np.uint64)
        self.present = np.zeros(width + 1, np.uint8)

    def __dealloc__(self):
        free(self.rules)
        free(self.entries)
        free(self.places.data)
        free(self.uses.data)
        free(self.heap.data)
        free(self.touched.data)

    def equations(self):
        """Return for each column the equation that has it as its pivot, or -1."""
        return np.asarray(self.origins)[:self.origins.shape[0] - 1].copy()

    def take(self, const int64_t[::1] rows, bint refresh, double budget):
        """Take these equations, and tell whether the budget of products was enough.

        With ``refresh``, a rule that an equation meets is first reduced by the later ones.
        """
        require_within(longs_of(rows), rows.shape[0], 0, self.starts.shape[0] - 1)
        cdef Py_ssize_t i, k
        for i in range(rows.shape[0]):
            for k in range(self.starts[rows[i]], self.starts[rows[i] + 1] if refresh else 0):
                self.refine(self.columns[k])
            self.reduce(-1 - rows[i])
            if self.work > budget:
                return False
        return True

    def solve(self, const int32_t[::1] wanted):
        """Reduce the rules of these pivots until they hold no other pivot."""
        self.check_pivots(wanted)
        cdef Py_ssize_t k, column
        cdef Py_ssize_t free_columns = 0
        cdef Py_ssize_t width = self.current.shape[0] - 1
        cdef unsigned char[::1] reached = np.zeros(width, np.uint8)
        cdef Rule* rule
        for k in range(wanted.shape[0]):
            reached[wanted[k]] = 1
        for column in range(width):
            if reached[column] and self.current[column] >= 0:
                rule = self.rules + self.current[column]
                for k in range(rule.size):
                    reached[self.places.data[rule.start + k]] = 1
            else:
                free_columns += reached[column]
        # Back substitution passes each rule once for each free column, a wanted row just once.
        if wanted.shape[0] > free_columns:
            for column in range(width - 1, -1, -1):
                if reached[column]:
                    self.refine(column)
        for column in np.sort(wanted)[::-1]:
            self.refine(column)

    def rows(self, const int32_t[::1] pivots):
        """Return the sizes of these pivots' rules, and their columns and values in a row."""
        self.check_pivots(pivots)
        cdef Py_ssize_t i
        cdef Py_ssize_t at = 0
        cdef Rule* rule
        sizes = np.array([self.rules[self.current[pivot]].size for pivot in pivots], np.int64)
        columns = np.empty(sizes.sum() + 1, np.int32)
        values = np.empty(sizes.sum() + 1, np.uint64)
        cdef int32_t[::1] places = columns
        cdef u64[::1] entries = values
        for i in range(pivots.shape[0]):
            rule = self.rules + self.current[pivots[i]]
            if rule.size:
                memcpy(&places[at], self.places.data + rule.start, rule.size * sizeof(int32_t))
                memcpy(&entries[at], self.entries + rule.start, rule.size * sizeof(u64))
            at += rule.size
        return sizes, columns[:at], values[:at]

    def shares(self, const int32_t[::1] pivots, const u64[::1] weights):
        """Write a weighted sum of these pivots' rules as one of equations, and return its weights.

        The rules are passed from the last to the first, and each hands its weight to those that it
        was made from.
        """
        self.check_pivots(pivots)
        require(weights.shape[0] == pivots.shape[0], "a weight for each pivot")
        cdef Py_ssize_t r, i
        cdef int32_t used
        cdef u64 weight
        cdef Packed* f = &self.field
        cdef Rule* rule
        cdef u64[::1] of_rules = np.zeros(self.count, np.uint64)
        cdef u64[::1] sums = np.zeros(self.current.shape[0], np.uint64)
        result = np.zeros(self.starts.shape[0] - 1, np.uint64)
        cdef u64[::1] of_equations = result
        for i in range(pivots.shape[0]):
            of_rules[self.current[pivots[i]]] = weights[i]
        for r in range(self.count - 1, -1, -1):
            weight = of_rules[r]
            if not weight:
                continue
            PyErr_CheckSignals()
            rule = self.rules + r
            self.repeat(rule, &sums[0])
            if rule.source < 0:
                weight = packed_mul(weight, packed_inverse(sums[rule.pivot], f), f)
                of_equations[-1 - rule.source] = weight
            else:
                of_rules[rule.source] = packed_add(of_rules[rule.source], weight, f)
            for i in range(rule.uses):
                used = self.uses.data[rule.first_use + i]
                of_rules[used] = packed_sub(of_rules[used], packed_mul(weight, sums[self.rules[used].pivot], f), f)
            for i in range(self.touched.size):
                sums[self.touched.data[i]] = 0
        self.touched.size = 0
        return result

    cdef int repeat(self, Rule* rule, u64* sums) except -1:
        """Do a rule's reduction again, but leave at each pivot the factor of that pivot's rule."""
        cdef Py_ssize_t i, k
        cdef int32_t column
        cdef u64 factor
        cdef Packed* f = &self.field
        cdef Rule* other
        self.touched.size = 0
        if rule.source < 0:
            for k in range(self.starts[-1 - rule.source], self.starts[-rule.source]):
                push(&self.touched, self.columns[k])
                sums[self.columns[k]] = packed_add(sums[self.columns[k]], self.values[k], f)
        else:
            other = self.rules + rule.source
            for k in range(other.start, other.start + other.size):
                push(&self.touched, self.places.data[k])
                sums[self.places.data[k]] = self.entries[k]
        for i in range(rule.uses):
            other = self.rules + self.uses.data[rule.first_use + i]
            factor = sums[other.pivot]
            for k in range(other.start, other.start + other.size):
                column = self.places.data[k]
                if not sums[column]:
                    push(&self.touched, column)
                sums[column] = packed_sub(sums[column], packed_mul(factor, self.entries[k], f), f)
        return 0

    def record(self, const int32_t[::1] pivots, const int32_t[::1] numbers, int32_t zero, int32_t one,
               int32_t first):
        """Record only the rules that those of these pivots need, as steps from number ``first``.

        ``numbers`` are those of the equations' entries. Return the steps, the numbers of the values
        of ``rows``, and the number of the entry that each column's equation was divided by.
        """
        self.check_pivots(pivots)
        require(numbers.shape[0] == self.columns.shape[0], "a number for each entry")
        cdef Py_ssize_t r, i, k
        cdef int32_t column
        cdef int32_t factor = zero
        cdef Integers steps = Integers(NULL, 0, 0)
        cdef unsigned char[::1] needed = np.zeros(self.count, np.uint8)
        cdef int32_t[::1] made = np.empty(self.places.size + 1, np.int32)
        cdef int32_t[::1] sums = np.full(self.current.shape[0], zero, np.int32)
        divisors = np.full(self.current.shape[0] - 1, zero, np.int32)
        cdef int32_t[::1] divisor = divisors
        cdef Rule* rule
        cdef Rule* other
        for i in range(pivots.shape[0]):
            needed[self.current[pivots[i]]] = 1
        for r in range(self.count - 1, -1, -1):
            rule = self.rules + r
            if needed[r] and rule.source >= 0:
                needed[rule.source] = 1
            for i in range(rule.uses if needed[r] else 0):
                needed[self.uses.data[rule.first_use + i]] = 1
        try:
            for r in range(self.count):
                if not needed[r]:
                    continue
                rule = self.rules + r
                self.touched.size = 0
                if rule.source < 0:
                    for k in range(self.starts[-1 - rule.source], self.starts[-rule.source]):
                        column = self.columns[k]
                        push(&self.touched, column)
                        if sums[column] == zero:
                            sums[column] = numbers[k]
                        else:
                            sums[column] = first + push_step(&steps, ADD, sums[column], numbers[k], 0)
                else:
                    other = self.rules + rule.source
                    for k in range(other.start, other.start + other.size):
                        push(&self.touched, self.places.data[k])
                        sums[self.places.data[k]] = made[k]
                for i in range(rule.uses):
                    other = self.rules + self.uses.data[rule.first_use + i]
                    factor = sums[other.pivot]
                    for k in range(other.start, other.start + other.size):
                        column = self.places.data[k]
                        if sums[column] == zero:
                            push(&self.touched, column)
                        sums[column] = first + push_step(&steps, SUBMUL, sums[column], factor, made[k])
                if rule.source < 0:
                    divisor[rule.pivot] = sums[rule.pivot]
                    factor = first + push_step(&steps, INVERT, sums[rule.pivot], 0, 0)
                for k in range(rule.start, rule.start + rule.size):
                    made[k] = sums[self.places.data[k]]
                    if rule.source < 0 and divisor[rule.pivot] != one:
                        made[k] = first + push_step(&steps, MULTIPLY, made[k], factor, 0)
                for k in range(self.touched.size):
                    sums[self.touched.data[k]] = zero
            recorded = np.array(<int32_t[:steps.size]>steps.data) if steps.size else divisors[:0]
        finally:
            free(steps.data)
            self.touched.size = 0
        results = [
            np.asarray(made[self.rules[r].start : self.rules[r].start + self.rules[r].size])
            for r in np.asarray(self.current)[pivots]
        ]
        return recorded.reshape(-1, 4), np.concatenate([divisors[:0], *results]), divisors

    cdef int check_pivots(self, const int32_t[::1] pivots) except -1:
        cdef Py_ssize_t k
        require_within(shorts_of(pivots), pivots.shape[0], 0, self.current.shape[0] - 1)
        for k in range(pivots.shape[0]):
            require(self.current[pivots[k]] >= 0, "columns that are pivots")
        return 0

    cdef int refine(self, int32_t column) except -1:
        cdef Py_ssize_t k
        cdef Rule* rule
        if self.current[column] >= 0:
            rule = self.rules + self.current[column]
            for k in range(rule.start, rule.start + rule.size):
                if self.current[self.places.data[k]] >= 0:
                    return self.reduce(self.current[column])
        return 0

    cdef inline int touch(self, int32_t column) except -1:
        cdef Py_ssize_t k
        self.present[column] = 1
        self.sums[column] = 0
        push(&self.touched, column)
        if self.current[column] >= 0:
            push(&self.heap, column)
            k = self.heap.size - 1
            while k and self.heap.data[(k - 1) // 2] > column:
                self.heap.data[k] = self.heap.data[(k - 1) // 2]
                k = (k - 1) // 2
            self.heap.data[k] = column
        return 0

    cdef inline int32_t pop(self) noexcept:
        cdef int32_t* heap = self.heap.data
        cdef int32_t least = heap[0]
        cdef int32_t last = heap[self.heap.size - 1]
        cdef Py_ssize_t k = 0
        cdef Py_ssize_t child = 1
        self.heap.size -= 1
        while child < self.heap.size:
            child += child + 1 < self.heap.size and heap[child + 1] < heap[child]
            if heap[child] >= last:
                break
            heap[k] = heap[child]
            k = child
            child = 2 * child + 1
        heap[k] = last
        return least

    cdef int reduce(self, int32_t source) except -1:
        """Take all pivots out of an equation or a rule, and keep what is left as a rule."""
        cdef Py_ssize_t k
        cdef Py_ssize_t first_use = self.uses.size
        cdef int32_t column
        cdef int32_t pivot = self.current.shape[0] - 1
        cdef u64 factor
        cdef Rule* rule
        cdef Packed* f = &self.field
        for k in range(self.touched.size):
            self.present[self.touched.data[k]] = 0
        self.touched.size = self.heap.size = 0
        PyErr_CheckSignals()
        if source < 0:
            for k in range(self.starts[-1 - source], self.starts[-source]):
                column = self.columns[k]
                if not self.present[column]:
                    self.touch(column)
                self.sums[column] = packed_add(self.sums[column], self.values[k], f)
        else:
            rule = self.rules + source
            for k in range(rule.start, rule.start + rule.size):
                self.touch(self.places.data[k])
                self.sums[self.places.data[k]] = self.entries[k]
        while self.heap.size:
            column = self.pop()
            factor = self.sums[column]
            self.sums[column] = 0
            if factor:
                push(&self.uses, self.current[column])
                rule = self.rules + self.current[column]
                self.work += rule.size
                for k in range(rule.start, rule.start + rule.size):
                    column = self.places.data[k]
                    if not self.present[column]:
                        self.touch(column)
                    self.sums[column] = packed_sub(self.sums[column], packed_mul(factor, self.entries[k], f), f)
        for k in range(self.touched.size):
            column = self.touched.data[k]
            self.present[column] = 0
            if self.sums[column] and column < pivot:
                pivot = column
        if source >= 0:
            return self.keep(source, self.rules[source].pivot, 1, first_use)
        if pivot == self.current.shape[0] - 1:  # the equation is redundant
            self.uses.size = first_use
            return 0
        self.origins[pivot] = -1 - source
        return self.keep(source, pivot, packed_inverse(self.sums[pivot], f), first_use)

    cdef int keep(self, int32_t source, int32_t pivot, u64 scale, Py_ssize_t first_use) except -1:
        cdef Py_ssize_t k
        cdef Py_ssize_t start = self.places.size
        cdef int32_t column
        if self.count == self.rule_room:
            self.rules = <Rule*>grown(self.rules, 2 * self.count + 64, sizeof(Rule))
            self.rule_room = 2 * self.count + 64
        if start + self.touched.size > self.entry_room:
            self.entries = <u64*>grown(self.entries, 3 * (start + self.touched.size) // 2, sizeof(u64))
            self.entry_room = 3 * (start + self.touched.size) // 2
        for k in range(self.touched.size):
            column = self.touched.data[k]
            if self.sums[column] and column != pivot:
                self.entries[self.places.size] = packed_mul(self.sums[column], scale, &self.field)
                push(&self.places, column)
        self.rules[self.count] = Rule(
            start, first_use, self.places.size - start, self.uses.size - first_use, pivot, source
        )
        self.current[pivot] = self.count
        self.count += 1
        return 0


cdef void* grown(void* data, Py_ssize_t count, size_t size) except NULL:
    cdef void* result = realloc(data, count * size)
    if result == NULL:
        raise MemoryError
    return result
