"""The ratios of a noisy sum of geometric sequences: three ways.

The values of a polynomial at the powers of a point are such a sum, with one ratio for each term.
Each way takes ``sequence(count)``, which gives the first values and the size of their absolute
error, and a bound on the number of terms.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvals, hankel

from ....aliases import Array
from ....errors import Unlucky
from ..check.regions import FAILED
from ..fit.noise import SIGNIFICANT

Sequence = Callable[[int], tuple[Array, float]]
#: The most terms that "qd" looks for without a bound.
TERM_LIMIT = 60
RatioFinder = Callable[[Sequence, int], Array]
#: A singular value, or an entry of an e-column, is zero within so many times what noise causes.
NOISE_MULTIPLE = 3
# The scatter of an entry is measured on so many copies of the values.
_COPIES = 12


def _truncated(sequence: Sequence, terms: int) -> tuple[Array, int]:
    """Return 2t values and the numerical rank of their Hankel matrix, which is the true t."""
    values, error = sequence(2 * terms)
    singular = np.linalg.svd(hankel(values[:terms], values[terms - 1 :]), compute_uv=False)
    return values, int((singular > NOISE_MULTIPLE * error * (2 * terms) ** 0.5).sum())


def prony(sequence: Sequence, terms: int) -> Array:
    """Prony's method, the numerical Ben-Or/Tiwari algorithm of Giesbrecht, Labahn and Lee.

    A Hankel system gives the polynomial whose roots are the ratios. If the bound on the terms is
    too high, the system shrinks to the numerical rank and is solved by least squares.
    """
    values, rank = _truncated(sequence, terms)
    if not rank:
        return values[:0]
    system = hankel(values[:-rank], values[-rank - 1 :])
    recurrence = np.linalg.lstsq(system[:, :-1], -system[:, -1], rcond=None)[0]
    return np.roots([1, *recurrence[::-1]])


def pencil(sequence: Sequence, terms: int) -> Array:
    """The ratios as the generalised eigenvalues of two shifted Hankel matrices.

    If the bound on the terms is too high, both are first projected onto their numerical range.
    """
    values, rank = _truncated(sequence, terms)
    if not rank:
        return values[:0]
    both = hankel(values[:terms], values[terms - 1 :])
    left, _, right = np.linalg.svd(both[:, :-1])

    def project(a: Array) -> Array:
        return left[:, :rank].conj().T @ a @ right[:rank].conj().T

    return eigvals(project(both[:, 1:]), project(both[:, :-1]))


def qd(sequence: Sequence, terms: int) -> Array:
    """Rutishauser's qd-scheme, as Cuyt and Lee (2008) use it: it finds the number of terms.

    Column e_t vanishes when there are t terms, and the ratios are the eigenvalues of a tridiagonal
    matrix of the entries before it. The paper tells zero by eye. Here the scheme also runs on
    copies of the values with noise added, and an entry is zero if it lies within their scatter.
    """
    rng = np.random.default_rng(0)
    for count in range(1, terms + 1):
        values, error = sequence(2 * count + 1)
        if np.abs(values).max() < SIGNIFICANT * error:
            return values[:0]
        copies = values + error * np.exp(2j * np.pi * rng.random((_COPIES, len(values))))
        q, e = qd_diagonals(np.vstack([values, copies]))
        if abs(e[0, -1]) < NOISE_MULTIPLE * np.median(np.abs(e[1:, -1] - e[0, -1])):
            diagonal = q[0] + np.concatenate([[0], e[0, :-1]])
            tridiagonal = (
                np.diag(diagonal) + np.diag(q[0, :-1] * e[0, :-1], 1) + np.eye(count, k=-1)
            )
            if np.isfinite(tridiagonal).all():
                return eigvals(tridiagonal)
            break
    raise Unlucky(FAILED)


def qd_diagonals(values: Array) -> tuple[Array, Array]:
    """Return the top entry of each q-column and each e-column, for each row of values.

    This diagonal starts the progressive form of the scheme, which gives it as ratios of leading
    Hankel determinants. So a zero among the later values does no harm. The ratios come from
    Chebyshev's algorithm: ``sums`` are the values against one Hadamard polynomial after another.
    """
    qs = []
    es = []
    sums = values
    earlier = np.zeros_like(values)
    q = e = quotient = earlier[:, 0]
    while sums.shape[1] > 2:
        link = q * e
        previous, quotient = quotient, sums[:, 1] / sums[:, 0]
        diagonal = quotient - previous
        q = diagonal - e
        following = sums[:, 2:] - diagonal[:, None] * sums[:, 1:-1]
        following = following - link[:, None] * earlier[:, 2 : sums.shape[1]]
        e = following[:, 0] / sums[:, 0] / q
        earlier, sums = sums, following
        qs.append(q)
        es.append(e)
    return np.array(qs).T, np.array(es).T
