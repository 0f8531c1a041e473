"""Linear algebra with parameters: drop-in calls for Sage's methods."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from operator import methodcaller

from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.element import Matrix, Vector, get_coercion_model

from ...algebra.backends import Backend, Ratio
from ...algebra.rings import POLYNOMIAL_RINGS, power_terms
from ...algebra.towers import Tower
from ...algebra.variables import is_symbolic, new_name
from ...aliases import Formula, Ring, SageMatrix, Unchecked, Value
from ...boxes.shapes import as_rows
from ...options import integer
from ..entries import has_parameters
from ..jobs import Job
from ..recorded import by_sage
from ..short import checked_by_sage, is_short
from .equations import solve_equations
from .layout import Position, nonzero_entries
from .roots import Doubled, reducible
from .strategy import Task
from .systems import System

# Up to these sizes Sage's own determinant and inverse take less time than the choice of a method.
_SHORT_DETERMINANT = 4
_SHORT_INVERSE = 2


def det(M: SageMatrix, **options: Unchecked) -> Formula:
    r"""
    Return the determinant of a matrix with parameters, as ``M.det()`` would.

    INPUT:

    - ``M`` -- a dense or sparse matrix over ``SR``, or over any tower of polynomial, Laurent and
      fraction rings
    - ``options`` -- such as ``form``, ``series``, ``method``, ``threads``, ``checkpoint`` and
      ``full_output``; ``help(sage_sparseinterp)`` has them all

    EXAMPLES::

        sage: from sage_sparseinterp import det
        sage: R.<a, b, c, d> = QQ[]
        sage: det(matrix([[a, b, 0, 0], [c, a, b, 0], [0, c, a, b], [d, 0, c, a]]))
        a^4 - 3*a^2*b*c + b^2*c^2 - b^3*d
        sage: a, t = SR.var("a, t")
        sage: det(matrix([[a*cos(t), -sin(t)], [a*sin(t), cos(t)]]))
        a
    """
    job = Job(options)
    if _is_for_sage(M, square=True):
        return by_sage(job, M.det, M.base_ring())
    short = _if_short(job, M, methodcaller("det"), _SHORT_DETERMINANT)
    if short is not None:
        return job.finish(short)
    system = System.of(job, M.dimensions(), nonzero_entries(M), M.base_ring(), Task.DETERMINANT)
    return job.finish(system.determinant())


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
    job = Job(options)
    if _is_for_sage(M, square=True) and not is_symbolic(M.base_ring()):
        return by_sage(job, partial(M.charpoly, var), M.base_ring())
    if not M.is_square():
        raise ValueError("self must be a square matrix")
    short = _if_short(job, M, methodcaller("charpoly", str(var)), _SHORT_DETERMINANT)
    if short is not None:
        return job.finish(short)
    if job.options.form:
        return job.finish(_characteristic_in_form(job, M, str(var)))
    return job.finish(_characteristic(job, M, str(var)))


def _characteristic_in_form(job: Job, M: SageMatrix, name: str) -> Formula:
    """Return the determinant of x - M; from the coefficients, if those have few terms."""
    base = M.base_ring()
    if is_symbolic(base):
        x = base.var(new_name(name, [str(symbol) for symbol in M.variables()]))
    else:
        x = PolynomialRing(base, name).gen()
    if not (is_symbolic(base) or job.options.series) and _has_few_monomials(job, M):
        with job.multiplied_out():
            whole = _characteristic(job, M, name)
        own = job.entries([whole], x.parent())
        return job.results(own).element(Ratio(Backend(own.target), *own.pairs[0]))
    entries = {place: -x.parent()(entry) for place, entry in nonzero_entries(M).items()}
    entries |= {(k, k): x + entries.get((k, k), 0) for k in range(M.nrows())}
    return System.of(job, M.dimensions(), entries, x.parent(), Task.DETERMINANT).determinant()


def _has_few_monomials(job: Job, M: SageMatrix) -> bool:
    """Tell whether a matrix has polynomial entries, and its minors few possible terms."""
    ring = M.base_ring()
    if not isinstance(ring, POLYNOMIAL_RINGS[:2]) or not Tower(ring).is_plain:
        return False
    degree = M.nrows() * max((int(entry.degree()) for entry in M.list()), default=0)
    terms = power_terms(ring.ngens() + 1, max(degree, 0))
    return terms <= job.tuning.plain_characteristic_terms


def _characteristic(job: Job, M: SageMatrix, name: str) -> Formula:
    system = System.of(job, M.dimensions(), nonzero_entries(M), M.base_ring(), Task.CHARACTERISTIC)
    coefficients = system.characteristic() if M.nrows() else [1]
    return PolynomialRing(system.results.ring, name)(coefficients)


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
    job = Job(options)
    if pivots is None:
        wanted = None
    else:
        wanted = [integer("a pivot", pivot, 0) for pivot in pivots]
    if _is_for_sage(M):
        return by_sage(job, partial(_rows_by_sage, M, wanted), M.base_ring())
    system = reducible(job, M.dimensions(), nonzero_entries(M), M.base_ring())
    _check_pivots(wanted or [], system.pivots)
    distinct = system.pivots if wanted is None else list(dict.fromkeys(wanted))
    ones = dict.fromkeys(enumerate(distinct), system.results.constant(1))
    entries = system.echelon_rows(distinct) | ones
    if wanted is not None:
        rows = defaultdict(list)
        for row, pivot in enumerate(wanted):
            rows[pivot].append(row)
        entries = {(k, j): entry for (i, j), entry in entries.items() for k in rows[distinct[i]]}
    reduced = _build(system, (M.nrows() if wanted is None else len(wanted), M.ncols()), entries, M)
    if wanted is None and system.results.are_scalars and any(M.subdivisions()):
        reduced.subdivide(*M.subdivisions())
    return job.finish(reduced)


def _rows_by_sage(M: SageMatrix, wanted: list[int] | None) -> SageMatrix:
    reduced = M.rref()
    if wanted is None:
        return reduced
    _check_pivots(wanted, reduced.pivots())
    return reduced.matrix_from_rows([reduced.pivots().index(pivot) for pivot in wanted])


def _check_pivots(wanted: list[int], pivots: Unchecked) -> None:
    strangers = sorted(set(wanted) - set(pivots))
    if strangers:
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
    job = Job(options)
    if _is_for_sage(M):
        return by_sage(job, M.right_kernel_matrix, M.base_ring())
    # With the columns in reverse, the usual basis by free columns is the echelon one.
    last = M.ncols() - 1
    mirrored = {(i, last - j): entry for (i, j), entry in nonzero_entries(M).items()}
    system = reducible(job, M.dimensions(), mirrored, M.base_ring())
    free = sorted(set(range(last + 1)) - set(system.pivots), reverse=True)
    rows = {column: k for k, column in enumerate(free)}
    one = system.results.constant(1)
    entries = {(k, last - column): one for column, k in rows.items()}
    for (i, column), entry in system.echelon_rows(system.pivots).items():
        entries[rows[column], last - system.pivots[i]] = -entry
    return job.finish(_build(system, (len(rows), M.ncols()), entries, M))


def solve(A: SageMatrix, B: SageMatrix, **options: Unchecked) -> SageMatrix:
    r"""
    Return ``X`` with ``A * X == B``, as ``A.solve_right(B)`` would.

    INPUT: as for :func:`det`; ``B`` is a vector or a matrix. If there are many solutions, the free
    unknowns are 0.

    Or else ``A`` is a list of relations, expressions or polynomials that are linear in the list of
    unknowns ``B``. Then the result is a dictionary from unknowns to values. Earlier unknowns are
    eliminated first; those that stay free appear only in the values, and not as keys.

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
        sage: x, y, z, k = SR.var("x, y, z, k")
        sage: solve([x + y == k*z, x - y == 1], [x, y, z])
        {x: 1/2*k*z + 1/2, y: 1/2*k*z - 1/2}
    """
    job = Job(options)
    if not isinstance(A, Matrix):
        return solve_equations(job, A, B)
    if isinstance(B, list | tuple):
        B = vector(B)
    if not isinstance(B, Matrix | Vector):
        raise TypeError("solve needs a matrix, and a vector or a matrix")
    right = B.column() if isinstance(B, Vector) else B
    if right.nrows() != A.nrows():
        raise ValueError(f"the matrix has {A.nrows()} rows, but the right side has {right.nrows()}")
    base = get_coercion_model().common_parent(A.base_ring(), B.base_ring())
    if not has_parameters(base):
        return by_sage(job, partial(A.solve_right, B), base)
    entries = _joined(A, nonzero_entries(right), base)
    system = reducible(job, (A.nrows(), A.ncols() + right.ncols()), entries, base)
    solution = _solution(system, A, ValueError("matrix equation has no solutions"))
    if isinstance(B, Vector) and not system.results.are_scalars:
        solution = [entry for (entry,) in solution]
    elif isinstance(B, Vector):
        solution = vector(system.results.fractions, solution.list(), sparse=solution.is_sparse())
    return job.finish(solution)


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
    job = Job(options)
    if _is_for_sage(M, square=True):
        return by_sage(job, M.inverse, M.base_ring())
    short = _if_short(job, M, methodcaller("inverse"), _SHORT_INVERSE)
    if short is not None:
        return job.finish(short)
    size = M.nrows()
    base = M.base_ring()
    entries = _joined(M, dict.fromkeys(enumerate(range(size)), base.one()), base)
    system = reducible(job, (size, 2 * size), entries, base)
    result = _solution(system, M, ZeroDivisionError("input matrix must be nonsingular"))
    return job.finish(result)


def _is_for_sage(M: SageMatrix, *, square: bool = False) -> bool:
    """Tell whether Sage's own method should do it, or else name the fault in the shape."""
    if not isinstance(M, Matrix):
        raise TypeError(f"expected a matrix, not {type(M).__name__}: make one with matrix(...)")
    return not has_parameters(M.base_ring()) or (square and not (M.is_square() and M.nrows()))


def _if_short(job: Job, M: SageMatrix, method: Callable[[SageMatrix], Value], size: int) -> Value:
    """Return what Sage's method gives for a small matrix of at most this size; else None."""
    if not 0 < M.nrows() <= size or not is_short(job, M.base_ring(), M.list()):
        return None
    return checked_by_sage(job, M.base_ring(), partial(method, M), lambda at: method(at(M)))


def _joined(
    A: SageMatrix, right: Mapping[Position, Formula], base: Ring
) -> dict[Position, Formula]:
    """Return the entries of A with those of a right side behind them, all in one ring."""
    entries = nonzero_entries(A) | {(i, A.ncols() + j): entry for (i, j), entry in right.items()}
    return {place: e if e.parent() is base else base(e) for place, e in entries.items()}


def _solution(system: System | Doubled, A: SageMatrix, inconsistent: Exception) -> SageMatrix:
    """Return the solution whose free unknowns are zero, or raise that error."""
    unknowns = A.ncols()
    if system.pivots and system.pivots[-1] >= unknowns:
        raise inconsistent
    rows = system.echelon_rows(system.pivots, first_column=unknowns)
    entries = {(system.pivots[i], j - unknowns): entry for (i, j), entry in rows.items()}
    return _build(system, (unknowns, system.shape[1] - unknowns), entries, A)


def _build(
    system: System | Doubled, shape: Position, entries: dict[Position, Formula], like: SageMatrix
) -> SageMatrix:
    """Return a matrix with these entries, sparse if ``like`` is and if that is safe.

    Sage's sparse symbolic matrices would hand each entry to Maxima, and all sparse ones drop
    O(x^n).
    """
    if not system.results.are_scalars:
        return as_rows(entries, shape, system.results.constant(0))
    ring = system.results.fractions
    sparse = like.is_sparse() and system.results.is_plain and not is_symbolic(ring)
    return matrix(ring, *shape, entries, sparse=sparse)
