"""Linear algebra with parameters: drop-in calls for Sage's methods."""

from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.element import Matrix, Vector, get_coercion_model

from ...aliases import Formula, SageMatrix, Unchecked
from ...options import integer
from .jobs import Job
from .systems import Position


def det(M: SageMatrix, **options: Unchecked) -> Formula:
    r"""
    Return the determinant of a matrix with parameters, as ``M.det()`` would.

    INPUT:

    - ``M`` -- a dense or sparse matrix over a polynomial ring, its fraction field or ``SR``.
      Symbolic entries must be rational functions with rational coefficients
    - ``options`` -- see :ref:`options`

    EXAMPLES::

        sage: from sage_sparseinterp import det
        sage: R.<a, b, c, d> = QQ[]
        sage: det(matrix([[a, b, 0, 0], [c, a, b, 0], [0, c, a, b], [d, 0, c, a]]))
        a^4 - 3*a^2*b*c + b^2*c^2 - b^3*d
        sage: t = SR.var("t")
        sage: det(matrix([[t, sin(t)], [1, t]]))
        Traceback (most recent call last):
        ...
        NotRational: sin(t) is not a rational function with rational coefficients
    """
    job = Job(M, options)
    if not M.is_square() or not M.nrows() or job.is_for_sage(M.nrows()):
        return job.finish(M.det())
    system = job.system()
    singular = len(system.pivots) < M.nrows()
    return job.finish(job.base.zero() if singular else job.polynomials(system.determinant_box())[0])


def charpoly(M: SageMatrix, var: Unchecked = "x", **options: Unchecked) -> Formula:
    r"""
    Return the characteristic polynomial in ``var``, as ``M.charpoly(var)`` would.

    INPUT: as for :func:`det`

    EXAMPLES::

        sage: from sage_sparseinterp import charpoly
        sage: R.<a, b> = QQ[]
        sage: charpoly(matrix([[-a, 1/b], [b, 0]]), "t")
        t^2 + a*t - 1
    """
    job = Job(M, options)
    if job.symbolic and not M.is_square():
        raise ValueError("self must be a square matrix")
    if not M.is_square() or job.is_for_sage(M.nrows()):
        return job.finish(M.charpoly(var))
    ring = PolynomialRing(job.base, str(var))
    return job.finish(
        ring(job.polynomials(job.system().charpoly_box())) if M.nrows() else ring.one()
    )


def rref(M: SageMatrix, pivots: Unchecked = None, **options: Unchecked) -> SageMatrix:
    r"""
    Return the reduced row echelon form, as ``M.rref()`` would.

    INPUT: as for :func:`det`. ``pivots`` is a list of pivot columns: then only their rows are
    computed, and returned in that order. For a large sparse system that saves most of the work.

    EXAMPLES::

        sage: from sage_sparseinterp import rref
        sage: R.<s, t> = QQ[]
        sage: M = matrix([[s, 1, 0], [0, t, 1], [s, 1 + t, 1]])
        sage: rref(M)
        [         1          0 (-1)/(s*t)]
        [         0          1        1/t]
        [         0          0          0]
        sage: rref(M, pivots=[1])
        [  0   1 1/t]
    """
    job = Job(M, options)
    wanted = None if pivots is None else [integer("a pivot", pivot, 0) for pivot in pivots]
    if job.is_for_sage(max(M.dimensions())):
        reduced = M.rref()
        if wanted is not None:
            _check_pivots(wanted, reduced.pivots())
            reduced = reduced.matrix_from_rows([reduced.pivots().index(pivot) for pivot in wanted])
        return job.finish(reduced)
    system = job.system()
    _check_pivots(wanted or [], system.pivots)
    distinct = system.pivots if wanted is None else list(dict.fromkeys(wanted))
    entries = job.echelon_rows(system, distinct) | dict.fromkeys(enumerate(distinct), 1)
    reduced = job.build(M.nrows() if wanted is None else len(distinct), M.ncols(), entries)
    if wanted is not None and wanted != distinct:
        reduced = reduced.matrix_from_rows([distinct.index(pivot) for pivot in wanted])
    return job.finish(reduced)


def _check_pivots(wanted: list[int], pivots: Unchecked) -> None:
    if strangers := sorted(set(wanted) - set(pivots)):
        raise ValueError(f"column {strangers[0]} is not a pivot column of the matrix")


def right_kernel_matrix(M: SageMatrix, **options: Unchecked) -> SageMatrix:
    r"""
    Return the echelon basis of the right kernel, as ``M.right_kernel_matrix()`` would over a field.

    INPUT: as for :func:`det`. For a matrix over a polynomial ring, this is the kernel over its
    fraction field.

    EXAMPLES::

        sage: from sage_sparseinterp import right_kernel_matrix
        sage: R.<s, t> = QQ[]
        sage: right_kernel_matrix(matrix([[s, 1, 0], [0, t, 1]]))
        [  1  -s s*t]
    """
    job = Job(M, options)
    if job.is_for_sage(max(M.dimensions())):
        return job.finish(
            (M.change_ring(job.fractions) if job.has_parameters else M).right_kernel_matrix()
        )
    # With the columns in reverse, the usual basis by free columns is the echelon one.
    system, last = job.system(mirrored=True), M.ncols() - 1
    rows = {
        column: k
        for k, column in enumerate(sorted(set(range(last + 1)) - set(system.pivots), reverse=True))
    }
    entries: dict[Position, Formula] = {(k, last - column): 1 for column, k in rows.items()}
    for (i, column), entry in job.echelon_rows(system, system.pivots).items():
        entries[rows[column], last - system.pivots[i]] = -entry
    return job.finish(job.build(len(rows), M.ncols(), entries))


def solve(A: SageMatrix, B: SageMatrix, **options: Unchecked) -> SageMatrix:
    r"""
    Return ``X`` with ``A * X == B``, as ``A.solve_right(B)`` would.

    INPUT: as for :func:`det`; ``B`` is a vector or a matrix. If there are many solutions, the free
    unknowns are 0.

    EXAMPLES::

        sage: from sage_sparseinterp import solve
        sage: R.<a, b, c, d> = QQ[]
        sage: T = matrix(4, 4, lambda i, j: R.gen(abs(i - j)))
        sage: solve(T, vector([1, 1, 1, 1]))[0]
        (a - c)/(a^2 + a*b - b^2 - 2*b*c - c^2 + a*d + b*d)
        sage: solve(matrix([[a, b], [a, b]]), vector([0, 1]), seed=1)
        Traceback (most recent call last):
        ...
        ValueError: matrix equation has no solutions
    """
    B = vector(B) if isinstance(B, list | tuple) else B
    if not isinstance(A, Matrix) or not isinstance(B, Matrix | Vector):
        raise TypeError("solve needs a matrix, and a vector or a matrix")
    right = B.column() if isinstance(B, Vector) else B
    if right.nrows() != A.nrows():
        return A.solve_right(B)
    job = _augmented(A, right, options)
    if job.is_for_sage(max(A.dimensions())):
        return job.finish(A.solve_right(B))
    solution = _solution(job, A.ncols(), ValueError("matrix equation has no solutions"))
    return job.finish(
        vector(job.fractions, solution.list(), sparse=A.is_sparse())
        if isinstance(B, Vector)
        else solution
    )


def inverse(M: SageMatrix, **options: Unchecked) -> SageMatrix:
    r"""
    Return the inverse, as ``M.inverse()`` would.

    INPUT: as for :func:`det`

    EXAMPLES::

        sage: from sage_sparseinterp import inverse
        sage: s, t = SR.var("s, t")
        sage: inverse(matrix([[s, 1], [1/t, 1]]))
        [  t/(s*t - 1)  -t/(s*t - 1)]
        [ -1/(s*t - 1) s*t/(s*t - 1)]
    """
    job = Job(M, options)
    if not M.is_square() or not M.nrows() or job.is_for_sage(M.nrows()):
        return job.finish(M.inverse())
    job = _augmented(M, M.parent().one(), options)
    return job.finish(
        _solution(job, M.ncols(), ZeroDivisionError("input matrix must be nonsingular"))
    )


def _augmented(A: SageMatrix, B: SageMatrix, options: dict[str, Unchecked]) -> Job:
    base = get_coercion_model().common_parent(A.base_ring(), B.base_ring())
    entries = A.dict() | {(i, A.ncols() + j): entry for (i, j), entry in B.dict().items()}
    return Job(
        matrix(base, A.nrows(), A.ncols() + B.ncols(), entries, sparse=A.is_sparse()), options
    )


def _solution(job: Job, unknowns: int, inconsistent: Exception) -> SageMatrix:
    system = job.system()
    if system.pivots and system.pivots[-1] >= unknowns:
        raise inconsistent
    rows = job.echelon_rows(system, system.pivots, first_column=unknowns)
    entries = {(system.pivots[i], j - unknowns): entry for (i, j), entry in rows.items()}
    return job.build(unknowns, system.shape[1] - unknowns, entries)
