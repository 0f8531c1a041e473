"""Short integer relations among a few residues, by LLL in doubles (Schnorr and Euchner, 1994).

FLINT reduces any lattice, but on ones this small most of its time goes into setting up.
"""

from libc.math cimport fabs, rint
from libc.stdint cimport int64_t

from .doors cimport require
from .gauss cimport clear_above, triangulate
from .residues cimport modulus, u64

cpdef enum:
    MOST_UNKNOWNS = 24

cdef enum:
    # Rounding might keep the reduction from ending. This is ten times what it takes at most.
    MOST_ROUNDS = 20000

cdef struct Lattice:
    Py_ssize_t size
    int64_t basis[MOST_UNKNOWNS][MOST_UNKNOWNS]
    double rounded[MOST_UNKNOWNS][MOST_UNKNOWNS]
    # Gram and Schmidt: the coefficients, and the squared lengths.
    double mu[MOST_UNKNOWNS][MOST_UNKNOWNS]
    double squares[MOST_UNKNOWNS]


def short_relation(u64[:, ::1] system, u64 p):
    """Return a short integer vector in the kernel modulo p, and the system's rank.

    The system is overwritten. The vector is zero if rounding has spoilt the reduction.
    """
    cdef Py_ssize_t i, j, k
    cdef Py_ssize_t row = 0
    cdef Py_ssize_t size = system.shape[1]
    cdef Py_ssize_t pivots[MOST_UNKNOWNS]
    cdef Lattice lattice
    require(0 < size <= MOST_UNKNOWNS and system.shape[0], "a small system")
    cdef Py_ssize_t rank = triangulate(&system[0, 0], system.shape[0], size, pivots, NULL, modulus(p), NULL)
    clear_above(&system[0, 0], rank, size, pivots, p, NULL)
    lattice.size = size
    for j in range(size):
        is_pivot = row < rank and pivots[row] == j
        k, row = (row, row + 1) if is_pivot else (rank + j - row, row)
        for i in range(size):
            lattice.basis[k][i] = 0
        for i in range(0 if is_pivot else rank):
            lattice.basis[k][pivots[i]] = -<int64_t>system[i, j]
        lattice.basis[k][j] = p if is_pivot else 1
        for i in range(size):
            lattice.rounded[k][i] = lattice.basis[k][i]
    cdef bint sound = reduce(&lattice)
    return [lattice.basis[0][i] * sound for i in range(size)], rank


cdef bint reduce(Lattice* a) noexcept:
    cdef Py_ssize_t i
    cdef Py_ssize_t k = 0
    for _ in range(MOST_ROUNDS):
        if k == a.size:
            return True
        if shorten(a, k):
            continue  # the long vector's coefficients had few good bits
        if k and a.squares[k] < (0.75 - a.mu[k][k - 1] * a.mu[k][k - 1]) * a.squares[k - 1]:
            for i in range(a.size):
                a.basis[k][i], a.basis[k - 1][i] = a.basis[k - 1][i], a.basis[k][i]
                a.rounded[k][i], a.rounded[k - 1][i] = a.rounded[k - 1][i], a.rounded[k][i]
            k -= 1
        else:
            k += 1
    return False


cdef inline bint shorten(Lattice* a, Py_ssize_t k) noexcept:
    # Orthogonalises vector k, takes multiples of the earlier ones from it, and tells whether any.
    cdef Py_ssize_t i, j
    cdef double products[MOST_UNKNOWNS]
    cdef double multiple
    cdef double total = 0
    cdef bint changed = False
    for j in range(k + 1):
        total = 0
        for i in range(a.size):
            total += a.rounded[k][i] * a.rounded[j][i]
        for i in range(j):
            total -= a.mu[j][i] * products[i]
        products[j] = total
        a.mu[k][j] = total / a.squares[j] if j < k else 1
    a.squares[k] = total
    for j in range(k - 1, -1, -1):
        if 0.51 < fabs(a.mu[k][j]) < 9e18:
            changed = True
            multiple = rint(a.mu[k][j])
            for i in range(a.size):  # modulo 2^64, since only the final entries are sure to fit
                a.basis[k][i] = <u64>a.basis[k][i] - <u64><int64_t>multiple * <u64>a.basis[j][i]
            for i in range(j):
                a.mu[k][i] -= multiple * a.mu[j][i]
    for i in range(a.size if changed else 0):
        a.rounded[k][i] = a.basis[k][i]
    return changed
