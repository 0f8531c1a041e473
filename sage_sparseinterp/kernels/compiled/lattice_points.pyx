"""The exponent vectors inside a polytope."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .doors cimport require

import numpy as np


cdef inline int64_t floor_quotient(int64_t a, int64_t b) noexcept:
    return a // b - (a % b != 0 and (a < 0) != (b < 0))


cdef class Polytope:
    """Integer points with ``bounds[k, 0] <= directions[k] . e <= bounds[k, 1]``.

    The first directions are the unit vectors. The last is the weight, and its bounds are ignored.
    """

    cdef const int64_t[:, ::1] directions
    cdef int64_t[:, ::1] bounds, sums, least, most, found
    cdef int64_t[::1] point
    cdef Py_ssize_t n, count, limit, steps

    def __init__(self, directions, bounds):
        require(len(directions) == len(bounds) > directions.shape[1], "a range for each variable and direction")
        self.n = directions.shape[1]
        ends = directions[:, :, None] * bounds[:self.n]
        # What the variables after each one can still add, in each direction.
        self.least, self.most = [
            np.ascontiguousarray((part[:, ::-1].cumsum(axis=1)[:, ::-1] - part).T)
            for part in (ends.min(axis=2), ends.max(axis=2))
        ]
        self.directions = np.ascontiguousarray(directions.T)
        self.bounds = bounds.copy()
        self.sums = np.zeros((self.n + 1, len(directions)), np.int64)
        self.point = np.zeros(self.n, np.int64)

    def slice(self, int64_t weight, Py_ssize_t limit):
        """Return the points of one weight, or None if they are too many or too hard to list."""
        points = np.empty((limit, self.n), np.int64)
        self.bounds[self.bounds.shape[0] - 1, :] = weight
        self.found = points
        self.count = 0
        self.limit = limit
        self.steps = 4 * self.n * limit + 1000
        return points[:self.count].copy() if self.descend(0) else None

    cdef bint descend(self, Py_ssize_t i) except -1:
        cdef Py_ssize_t k
        cdef int64_t e, u, below, above, low, high
        if i == self.n:
            if self.count == self.limit:
                return False
            for k in range(self.n):
                self.found[self.count, k] = self.point[k]
            self.count += 1
            return True
        low = self.bounds[i, 0]
        high = self.bounds[i, 1]
        for k in range(self.n, self.bounds.shape[0]):
            u = self.directions[i, k]
            below = self.bounds[k, 0] - self.sums[i, k] - self.most[i, k]
            above = self.bounds[k, 1] - self.sums[i, k] - self.least[i, k]
            if u == 0:
                if below > 0 or above < 0:
                    return True
                continue
            if u < 0:
                below, above, u = -above, -below, -u
            if u > 1:
                below = -floor_quotient(-below, u)
                above = floor_quotient(above, u)
            low = max(low, below)
            high = min(high, above)
        for e in range(low, high + 1):
            self.steps -= 1
            if self.steps < 0:
                return False
            if self.steps % 65536 == 0:
                PyErr_CheckSignals()
            self.point[i] = e
            for k in range(self.n, self.bounds.shape[0]):
                self.sums[i + 1, k] = self.sums[i, k] + e * self.directions[i, k]
            if not self.descend(i + 1):
                return False
        return True
