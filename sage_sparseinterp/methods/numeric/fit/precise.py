"""Arrays of Arb's numbers, in place of complex doubles. Only their midpoints count."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from flint import acb, acb_mat, arb, ctx, fmpq
from sage.rings.rational_field import QQ

from ....aliases import Array, Scalar

#: Relative errors are kept as doubles, which reach this far.
MOST_BITS = 960
# The ridge is so many bits above the rounding; the second, absolute part is below any square.
_RIDGE_BITS = 24
_LEAST_RIDGE = acb(2) ** -2000


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Normal equations need twice the bits of the values, and a word more is kept against loss."""
    before = ctx.prec
    ctx.prec = 2 * bits + 64
    try:
        yield
    finally:
        ctx.prec = before


def is_precise(a: Array) -> bool:
    return bool(a.dtype == object)


lifted = np.frompyfunc(acb, 1, 1)


def from_ball(ball: Scalar) -> Scalar:
    parts = (part.mid().exact_rational() for part in (ball.real(), ball.imag()))
    return acb(*(arb(fmpq(int(q.numerator()), int(q.denominator()))) for q in parts)).mid()


def rational_parts(z: Scalar) -> list[Scalar]:
    """Return the real and the imaginary part, exactly."""
    if not isinstance(z, acb):
        z = acb(complex(z))
    pairs = (part.mid().man_exp() for part in (z.real, z.imag))
    return [QQ(int(mantissa)) * QQ(2) ** int(exponent) for mantissa, exponent in pairs]


def doubles(a: Array) -> Array:
    return a.astype(complex) if is_precise(a) else a


def times(a: Array, b: Array) -> Array:
    """Return the product of a matrix with a vector or another matrix."""
    if not is_precise(a):
        return a @ b
    product = acb_mat(a.tolist()) * acb_mat(b.reshape(len(b), -1).tolist())
    return _entries(product).reshape(len(a), *b.shape[1:])


def _entries(matrix: acb_mat) -> Array:
    return np.array(matrix.mid().entries(), object).reshape(matrix.nrows(), matrix.ncols())


def precise_least_squares(rows: Array, fixed: int, *, real: bool) -> tuple[Array, Array]:
    """Return the vector with 1 at ``fixed`` that the rows map closest to 0, and its covariance in
    doubles. Arb has no QR decomposition, so this solves the normal equations."""
    matrix = acb_mat(rows.tolist())
    size = rows.shape[1]
    gram = _entries(matrix.transpose().conjugate() * matrix)
    if real:
        gram = lifted(np.frompyfunc(lambda z: z.real, 1, 1)(gram))
    free = np.flatnonzero(np.arange(size) != fixed)
    solution = lifted(np.ones(size))
    covariance = np.zeros((size, size), complex)
    if len(free):
        # The ridge only keeps the system regular, where terms are redundant.
        gram[free, free] = (gram[free, free] + _LEAST_RIDGE) * (
            1 + acb(2) ** (_RIDGE_BITS - ctx.prec)
        )
        right = np.column_stack([-gram[free, fixed], lifted(np.eye(len(free)))])
        square = acb_mat(gram[np.ix_(free, free)].tolist())
        table = _entries(square.solve(acb_mat(right.tolist()), algorithm="approx"))
        solution[free] = table[:, 0]
        covariance[np.ix_(free, free)] = doubles(table[:, 1:])
    return solution, covariance
