"""Nested partial fractions modulo a prime; see ``methods/default/partial``.

A level is a pair of arrays. One has where each node's children start; the other has for each child
its letter or -1, that letter's power in the denominator, and the power of the level's variable.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from .doors cimport require, require_ends, require_within, shorts_of
from .gauss cimport triangulate
from .residues cimport Modulus, add, dot, inverse, modulus, mul, power, sub, u64
from .small cimport cauchy, divide, divide_out, horner, multiply, trimmed
from .steps cimport Integers, push

import numpy as np

cdef enum:
    MOST_LEVELS = 64
    MOST_VALUES = 256
    PRODUCTS = 1000  # the denominators that are tried for one node
    ACCIDENT_BITS = 24  # with a short prime fewer are, so that one fits by chance once in 2^this
cdef struct Level:
    Py_ssize_t parents, variable
    const int32_t* starts
    const int32_t* children
    u64* values  # of the children
    unsigned char* wanted


cdef class Walker:
    """Evaluates a tree, and recovers its topmost nodes from values of its root."""

    cdef Level levels[MOST_LEVELS]
    cdef Py_ssize_t depth, at
    cdef const int64_t[:, ::1] exponents
    cdef const int64_t[::1] ends
    cdef const u64[::1] coefficients, probes
    cdef const u64[:, ::1] axes
    cdef u64[::1] point, inverses
    cdef int64_t[::1] stamps, indices
    cdef u64[:, ::1] asked
    cdef int64_t stamp
    cdef Modulus m
    cdef list kept
    cdef bint regular

    def __init__(self, list levels, variables, letters, u64 p):
        """``letters`` has the exponents and coefficients of all letters, and where each ends."""
        cdef const int32_t[::1] starts
        cdef const int32_t[:, ::1] children
        cdef u64[::1] values
        cdef unsigned char[::1] wanted
        self.exponents, self.coefficients, self.ends = letters
        self.m = modulus(p)
        require(self.exponents.shape[0] == self.coefficients.shape[0], "a coefficient for each term")
        require_ends(self.ends, self.coefficients.shape[0])
        require(len(variables) == len(levels), "a variable for each level")
        require(all(0 <= k < self.exponents.shape[1] for k in variables), "variables of the letters")
        self.depth = len(levels) + 1
        self.kept = []
        require(self.depth <= MOST_LEVELS, "fewer variables")
        # Level 0 has the root as its one child.
        for k, level in enumerate([(np.array([0, 1], np.int32), np.zeros((1, 3), np.int32)), *levels]):
            starts, children = level
            require(starts.shape[0] - 1 == (self.size(k - 1) if k else 1), "a start for each parent")
            require_within(shorts_of(starts), starts.shape[0], 0, children.shape[0] + 1)
            require(level[1][:, 0].max(initial=-1) < self.ends.shape[0], "poles that are letters")
            values = np.zeros(children.shape[0] + 1, np.uint64)
            wanted = np.zeros(children.shape[0] + 1, np.uint8)
            self.kept.append((values, wanted, starts, children))
            self.levels[k].parents = starts.shape[0] - 1
            self.levels[k].variable = variables[k - 1] if k else 0
            self.levels[k].starts = &starts[0]
            self.levels[k].children = shorts_of(level[1].ravel())
            self.levels[k].values = &values[0]
            self.levels[k].wanted = &wanted[0]
        self.inverses = np.zeros(len(self.ends) + 1, np.uint64)
        self.stamps = np.zeros(len(self.ends) + 1, np.int64)
        self.indices = np.zeros(self.depth, np.int64)

    cdef inline Py_ssize_t size(self, Py_ssize_t k) noexcept:
        return self.levels[k].starts[self.levels[k].parents]

    cdef int check(self, Py_ssize_t nodes, Py_ssize_t variables) except -1:
        require(nodes == self.size(self.depth - 1), "an entry for each topmost node")
        return require(variables == self.exponents.shape[1], "a coordinate for each variable")

    cdef u64 basis(self, Level* level, Py_ssize_t child) noexcept:
        cdef const int32_t* own = level.children + 3 * child
        cdef Py_ssize_t t, v
        cdef Py_ssize_t letter = own[0]
        cdef u64 term
        cdef u64 total = 0
        cdef u64 value = power(self.point[level.variable], own[2], self.m)
        if letter < 0:
            return value
        if self.stamps[letter] != self.stamp:
            for t in range(self.ends[letter - 1] if letter else 0, self.ends[letter]):
                term = self.coefficients[t]
                for v in range(self.exponents.shape[1]):
                    if self.exponents[t, v]:
                        term = mul(term, power(self.point[v], self.exponents[t, v], self.m), self.m)
                total = add(total, term, self.m.p)
            self.regular &= total != 0
            self.stamps[letter] = self.stamp
            self.inverses[letter] = inverse(total, self.m.p)
        return mul(value, power(self.inverses[letter], own[1], self.m), self.m)

    cdef u64 known_sum(self, Level* level, Py_ssize_t parent, bint whole) noexcept:
        cdef u64 total = 0
        cdef Py_ssize_t c
        for c in range(level.starts[parent], level.starts[parent + 1]):
            if whole or not level.wanted[c]:
                total = add(total, mul(level.values[c], self.basis(level, c), self.m), self.m.p)
        return total

    def evaluate(self, const u64[::1] top, const u64[:, ::1] points):
        """Return the root at each point, given the topmost nodes."""
        self.check(top.shape[0], points.shape[1])
        cdef Py_ssize_t i, k, parent
        result = np.empty(points.shape[0], np.uint64)
        cdef u64[::1] out = result
        self.point = np.empty(points.shape[1], np.uint64)
        memcpy(self.levels[self.depth - 1].values, &top[0], top.shape[0] * sizeof(u64))
        for i in range(points.shape[0]):
            PyErr_CheckSignals()
            memcpy(&self.point[0], &points[i, 0], points.shape[1] * sizeof(u64))
            self.stamp += 1
            for k in range(self.depth - 1, 0, -1):
                for parent in range(self.levels[k].parents):
                    self.levels[k - 1].values[parent] = self.known_sum(self.levels + k, parent, True)
            out[i] = self.levels[0].values[0]
        return result

    def needs(self, const unsigned char[::1] wanted, axes, point):
        """Return a point for each wanted node: on the axes in the levels' variables, else as ``point``."""
        self.check(wanted.shape[0], len(point))
        cdef Py_ssize_t k
        cdef Py_ssize_t count = 0
        for k in range(wanted.shape[0]):
            count += wanted[k]
        result = point[None].repeat(count, 0)
        if count:
            self.asked = result
            self.axes = axes
            self.at = 0
            memcpy(self.levels[self.depth - 1].wanted, &wanted[0], wanted.shape[0])
            self.descend(self.depth - 1, False)
        return result

    def recover(self, const unsigned char[::1] wanted, u64[::1] top, probes, axes, point):
        """Fill in the wanted topmost nodes, given the root where ``needs`` asks; False at an unlucky point."""
        self.check(wanted.shape[0], len(point))
        self.check(top.shape[0], len(axes))
        require(len(probes) == np.count_nonzero(wanted), "a probe for each wanted node")
        self.probes = probes
        self.axes = axes
        self.point = point.copy()
        self.at = 0
        self.regular = True
        memcpy(self.levels[self.depth - 1].wanted, &wanted[0], wanted.shape[0])
        memcpy(self.levels[self.depth - 1].values, &top[0], top.shape[0] * sizeof(u64))
        self.descend(self.depth - 1, True)
        memcpy(&top[0], self.levels[self.depth - 1].values, top.shape[0] * sizeof(u64))
        return self.regular

    cdef int descend(self, Py_ssize_t k, bint solving) except -1:
        """A parent with u wanted children needs its own value at the first u places of its axis."""
        cdef Level* level = self.levels + k
        cdef Py_ssize_t parent, c, j, u, i
        cdef Py_ssize_t most = 0
        cdef Py_ssize_t total = 0
        cdef u64* row
        if not k:
            for i in range(1, 1 if solving else self.depth):
                self.asked[self.at, self.levels[i].variable] = self.axes[self.levels[i].variable, self.indices[i]]
            level.values[0] = self.probes[self.at] if solving else 0
            self.at += 1
            return 0
        cdef Level* below = level - 1
        cdef Py_ssize_t* counts = <Py_ssize_t*>calloc(2 * level.parents + self.size(k) + 1, sizeof(Py_ssize_t))
        cdef Py_ssize_t* offsets = counts + level.parents
        cdef u64* systems = NULL
        try:
            if counts == NULL:
                raise MemoryError
            for parent in range(level.parents):
                for c in range(level.starts[parent], level.starts[parent + 1]):
                    counts[parent] += level.wanted[c]
                offsets[parent] = total
                most = max(most, counts[parent])
                total += counts[parent] * (counts[parent] + 1)
            systems = <u64*>calloc(total * solving + 1, sizeof(u64))
            if systems == NULL:
                raise MemoryError
            for j in range(most):
                self.indices[k] = j
                if solving:
                    self.point[level.variable] = self.axes[level.variable, j]
                    self.stamp += 1
                for parent in range(level.parents):
                    below.wanted[parent] = counts[parent] > j
                    if solving:
                        below.values[parent] = self.known_sum(level, parent, counts[parent] <= j)
                    if solving and counts[parent] > j:
                        row = systems + offsets[parent] + j * (counts[parent] + 1)
                        for c in range(level.starts[parent], level.starts[parent + 1]):
                            if level.wanted[c]:
                                row[0] = self.basis(level, c)
                                row += 1
                        row[0] = below.values[parent]
                self.descend(k - 1, solving)
                for parent in range(level.parents if solving else 0):
                    u = counts[parent]
                    if u > j:
                        row = systems + offsets[parent] + j * (u + 1) + u
                        row[0] = sub(below.values[parent], row[0], self.m.p)
                    if u == j + 1:
                        row = systems + offsets[parent]
                        self.regular &= solve(row, u, offsets + level.parents, self.m)
                        for c in range(level.starts[parent], level.starts[parent + 1]):
                            if level.wanted[c]:
                                level.values[c] = row[u]
                                row += u + 1
        finally:
            free(counts)
            free(systems)
        return 0


cdef bint solve(u64* system, Py_ssize_t n, Py_ssize_t* pivots, Modulus m) except -1:
    """Leave the solution of an augmented system in its last column, if it has just one."""
    cdef Py_ssize_t i, k
    if triangulate(system, n, n + 1, pivots, NULL, m, NULL) < n or pivots[n - 1] != n - 1:
        return False
    for i in range(n - 2, -1, -1):
        for k in range(i + 1, n):
            system[i * (n + 1) + n] = sub(system[i * (n + 1) + n], mul(system[i * (n + 1) + k], system[k * (n + 1) + n], m), m.p)
    return True


cdef class Fractions:
    """The topmost nodes of a tree as fractions in one variable, whose denominators are products of letters."""

    cdef const u64[:, ::1] letters
    cdef const int64_t[::1] degrees
    cdef const int32_t[:, ::1] possible, bounds
    cdef int32_t[:, ::1] found
    cdef u64[:, ::1] numerators
    cdef int64_t[::1] sizes
    cdef Modulus m
    cdef Py_ssize_t n, count, least
    cdef u64[:, ::1] heights, stack
    cdef int32_t[::1] trial
    cdef unsigned char[::1] unknown
    #: Which nodes are not known yet.
    cdef readonly object open

    def __init__(self, letters, degrees, possible, bounds, u64 p):
        """``letters`` are polynomials in this variable. A node's possible ones end with -1."""
        require(len(letters) == len(degrees) and degrees.max() < letters.shape[1], "the coefficients of each letter")
        require(possible.shape == bounds.shape and possible.max(initial=0) < len(letters), "a bound for each possible letter")
        self.letters = letters
        self.degrees = degrees
        self.possible = possible
        self.bounds = bounds
        self.m = modulus(p)
        self.found = np.zeros_like(possible)
        self.unknown = self.open = np.ones(len(possible), np.uint8)
        self.numerators = np.zeros((len(possible), 8), np.uint64)
        self.sizes = np.zeros(len(possible), np.int64)
        self.trial = np.zeros(possible.shape[1], np.int32)

    cdef inline u64 letter_at(self, Py_ssize_t letter, u64 x) noexcept:
        return horner(&self.letters[letter, 0], self.degrees[letter] + 1, x, self.m)

    cdef int keep(self, Py_ssize_t node, const u64* top, Py_ssize_t size) except -1:
        size = trimmed(top, size)
        if size > self.numerators.shape[1]:
            self.numerators = np.hstack([self.numerators, np.zeros((self.sizes.shape[0], size), np.uint64)])
        memcpy(&self.numerators[node, 0], top, size * sizeof(u64))
        self.sizes[node] = size
        self.unknown[node] = 0
        return 0

    def at(self, u64 x):
        """Return the value of each known node."""
        cdef Py_ssize_t node, k
        result = np.empty(self.sizes.shape[0], np.uint64)
        cdef u64[::1] out = result
        cdef u64[::1] inverses = np.empty(self.degrees.shape[0], np.uint64)
        for k in range(inverses.shape[0]):
            inverses[k] = inverse(self.letter_at(k, x), self.m.p)
        for node in range(out.shape[0]):
            out[node] = horner(&self.numerators[node, 0], self.sizes[node], x, self.m)
            for k in range(self.found.shape[1]):
                if self.found[node, k]:
                    out[node] = mul(out[node], power(inverses[self.possible[node, k]], self.found[node, k], self.m), self.m)
        return result

    def finish(self, const u64[:, ::1] values, const u64[::1] xs, const u64[::1] weights,
               const u64[:, ::1] lagrange, const u64[::1] vanishing, bint exact, bint searching):
        """Finish the nodes that their values confirm; tell whether all fits had possible letters.

        ``lagrange`` has a row for each power. With ``exact`` the bounds are the true powers. Trying
        products of letters, by ``searching``, is slower than Cauchy's interpolation and ends sooner.
        """
        require(values.shape[0] == weights.shape[0] == xs.shape[0] == vanishing.shape[0] - 1, "a row of values for each node of the axis")
        require(lagrange.shape[0] == lagrange.shape[1] == xs.shape[0], "Lagrange's basis of the axis")
        require(values.shape[1] == self.sizes.shape[0], "a column of values for each node of the tree")
        cdef Py_ssize_t node, k, i
        cdef Py_ssize_t n = xs.shape[0]
        cdef u64[::1] work = np.empty(4 * (n + 1), np.uint64)
        cdef u64[::1] top = np.empty(n, np.uint64)
        cdef u64[::1] bottom = np.empty(n, np.uint64)
        cdef Modulus m = self.m
        self.n = n
        self.heights, self.stack = np.empty((2, self.possible.shape[1] + 1, n), np.uint64)
        for node in range(self.unknown.shape[0]):
            if not self.unknown[node]:
                continue
            PyErr_CheckSignals()
            self.count = 0
            while (exact or searching) and self.possible[node, self.count] >= 0:
                for i in range(n):
                    self.heights[self.count, i] = self.letter_at(self.possible[node, self.count], xs[i])
                self.count += 1
            for i in range(n):
                self.stack[0, i] = mul(values[i, node], weights[i], m)
            self.least = -1
            if exact:
                self.found[node, :] = self.bounds[node, :]
            elif searching:
                self.search(node, 0, 0, self.reach(node))
            if self.least >= 0 or exact:
                for i in range(n):
                    work[i] = values[i, node]
                    for k in range(self.count):
                        work[i] = mul(work[i], power(self.heights[k, i], self.found[node, k], m), m)
            else:
                for i in range(n):
                    work[i] = values[i, node]
            for i in range(n):
                top[i] = dot(&lagrange[i, 0], &work[0], 1, n, m)
            if self.least >= 0 or exact:
                if not top[n - 1]:
                    self.keep(node, &top[0], n)
            elif cauchy(&top[0], &bottom[0], &vanishing[0], n, &work[0], m) and not self.accept(node, top, bottom):
                return False
        return True

    cpdef bint accept(self, Py_ssize_t node, u64[::1] top, u64[::1] bottom):
        """Finish a node as this fraction, if its possible letters make up the denominator."""
        require(0 <= node < self.sizes.shape[0] and bottom.shape[0], "a node and a denominator")
        cdef Py_ssize_t k, letter
        cdef Py_ssize_t size = trimmed(&bottom[0], bottom.shape[0])
        cdef u64 work[MOST_VALUES + 1]
        cdef u64 scale
        if size > MOST_VALUES:
            return False
        for k in range(self.possible.shape[1]):
            letter = self.possible[node, k]
            self.trial[k] = 0
            if letter >= 0:
                self.trial[k] = divide_out(&bottom[0], &size, &self.letters[letter, 0], self.degrees[letter] + 1, work, self.m)
        if size == 1:
            scale = inverse(bottom[0], self.m.p)
            for k in range(top.shape[0]):
                top[k] = mul(top[k], scale, self.m)
            self.found[node, :] = self.trial
            self.keep(node, &top[0], top.shape[0])
        return size == 1

    cdef Py_ssize_t reach(self, Py_ssize_t node) noexcept:
        """Return the highest degree up to which there are few enough products."""
        cdef double ways[64]
        cdef double total = 0
        cdef Py_ssize_t k, d, e, degree
        memset(ways, 0, sizeof(ways))
        ways[0] = 1
        for k in range(self.count):
            degree = self.degrees[self.possible[node, k]]
            for d in range(63, 0, -1):
                for e in range(1, min(self.bounds[node, k], d // degree) + 1):
                    ways[d] += ways[d - e * degree]
        for d in range(64):
            total += ways[d]
            if total > min(<u64>PRODUCTS, self.m.p >> ACCIDENT_BITS):
                return d - 1
        return 63

    cdef void search(self, Py_ssize_t node, Py_ssize_t first, Py_ssize_t degree, Py_ssize_t reach) noexcept:
        """The values times a product fit a polynomial with a value to spare if their weighted sum is zero."""
        cdef Py_ssize_t k, e, i, step
        cdef u64 total = 0
        for i in range(self.n):
            total = add(total, self.stack[first, i], self.m.p)
        if not total:
            self.least = degree
            self.found[node, :] = 0
            self.found[node, :first] = self.trial[:first]
            return
        for k in range(first, self.count):
            step = self.degrees[self.possible[node, k]]
            for e in range(1, self.bounds[node, k] + 1):
                if degree + e * step > (reach if self.least < 0 else self.least - 1):
                    break
                for i in range(self.n):
                    self.stack[k + 1, i] = mul(self.stack[k + 1 if e > 1 else first, i], self.heights[k, i], self.m)
                self.trial[k] = e
                self.search(node, k + 1, degree + e * step, reach)
            self.trial[k] = 0

    def expand(self):
        """Return the next level and its nodes' values: the partial fractions that are not zero."""
        cdef Py_ssize_t node, k, s, j, i, letter, size, degree, u, column
        cdef Py_ssize_t room = 0
        cdef Integers children = Integers(NULL, 0, 0)
        cdef u64[:, ::1] polynomials
        cdef u64[::1] system
        cdef int32_t[:, ::1] kinds
        cdef Py_ssize_t[::1] pivots
        cdef Modulus m = self.m
        starts = [0]
        values = []
        try:
            for node in range(self.sizes.shape[0]):
                size = 1
                for k in range(self.found.shape[1]):
                    size += self.found[node, k] * self.degrees[self.possible[node, k]] if self.found[node, k] else 0
                u = max(size - 1, self.sizes[node])
                if u > room:
                    room = u
                    polynomials = np.empty((2, u + 1), np.uint64)
                    system = np.empty(u * (u + 1), np.uint64)
                    kinds = np.empty((u, 3), np.int32)
                    pivots = np.empty(u, np.intp)
                memset(&system[0], 0, u * (u + 1) * sizeof(u64))
                polynomials[0, 0] = 1
                size = 1
                column = 0
                for k in range(self.found.shape[1]):
                    letter = self.possible[node, k]
                    for s in range(self.found[node, k]):
                        size = multiply(&polynomials[0, 0], size, &self.letters[letter, 0], self.degrees[letter] + 1, m)
                # A column is a basis function times the denominator.
                for j in range(u - size + 1):
                    for i in range(size):
                        system[(i + j) * (u + 1) + column] = polynomials[0, i]
                    kinds[column, 0] = -1
                    kinds[column, 1] = 0
                    kinds[column, 2] = j
                    column += 1
                for k in range(self.found.shape[1]):
                    if not self.found[node, k]:
                        continue
                    letter = self.possible[node, k]
                    degree = self.degrees[letter]
                    memcpy(&polynomials[1, 0], &polynomials[0, 0], size * sizeof(u64))
                    for s in range(1, self.found[node, k] + 1):
                        divide(&polynomials[1, (s - 1) * degree], size - (s - 1) * degree, &self.letters[letter, 0], degree + 1, m)
                        for j in range(degree):
                            for i in range(size - s * degree):
                                system[(i + j) * (u + 1) + column] = polynomials[1, s * degree + i]
                            kinds[column, 0] = letter
                            kinds[column, 1] = s
                            kinds[column, 2] = j
                            column += 1
                for i in range(self.sizes[node]):
                    system[i * (u + 1) + u] = self.numerators[node, i]
                if not solve(&system[0], u, &pivots[0], m):
                    return None
                for column in range(u):
                    if system[column * (u + 1) + u]:
                        values.append(system[column * (u + 1) + u])
                        for i in range(3):
                            push(&children, kinds[column, i])
                starts.append(len(values))
            table = np.array(<int32_t[:children.size]>children.data) if values else np.zeros(0, np.int32)
        finally:
            free(children.data)
        return (np.array(starts, np.int32), table.reshape(-1, 3)), np.array(values, np.uint64)
