"""A factor that both sides of a fit nearly share.

Two polynomials N and D have a common factor if N b = D a for some a and b of lower degrees, that
is, if their Sylvester matrix has a kernel. Here a small singular value will do. The cofactors a and
b are only a start for a new fit, which must explain the probes as well as the old one.
"""

from itertools import count

import numpy as np

from ....aliases import Array
from ....runtime.blas import one_thread
from .fits import Fit
from .support import Support

# Beyond so many terms of the cofactors, the decomposition costs more than the search did. Their
# box of exponents is listed before the degree cuts it, and may be larger.
_MOST_CANDIDATES = 250
_MOST_LISTED = 2000
# Only so many of the highest degrees of the factor are worth a fit.
_MOST_TRIES = 4
# A singular value, or an entry of its vector, counts as zero within so many deviations.
_DEVIATIONS = 3
# The rounding of a singular vector; and the share of its largest entry above which none is zero.
_ROUNDING = 1e-13
_NEVER_ZERO = 0.1


@one_thread
def cofactors(fit: Fit, error: float) -> list[tuple[Support, Array]]:
    """Return the terms and rough coefficients of the fit without a common factor, by rising degree
    of that factor. ``error`` is the relative error of the fit's coefficients."""
    found = []
    for degree in count(1):
        candidates = _divisors(fit.support, degree)
        if not candidates or (start := _kernel(fit, candidates, error)) is None:
            break
        found.append((candidates, start))
    return found[-_MOST_TRIES:]


def _divisors(support: Support, degree: int) -> Support | None:
    """Return the terms that both sides may have once a factor of this degree is gone."""
    sides = []
    for exponents in support.sides:
        widths = np.ptp(exponents, axis=0) + 1
        if not 1 < np.prod(widths, dtype=float) <= _MOST_LISTED:
            return None
        varying = np.flatnonzero(widths > 1)
        box = np.tile(exponents.min(axis=0), (int(widths.prod()), 1))
        box[:, varying] += np.indices(widths[varying]).reshape(len(varying), -1).T
        sides.append(box[box.sum(axis=1) <= exponents.sum(axis=1).max() - degree])
    found = Support.of(*sides)
    if all(map(len, sides)) and found.size <= _MOST_CANDIDATES:
        return found
    return None


def _kernel(fit: Fit, candidates: Support, error: float) -> Array | None:
    """Return a and b with N b = D a to within the error, from twice as many random points as
    they have terms."""
    shape = 2 * (candidates.size + 5), candidates.variables
    points = np.exp(2j * np.pi * np.random.default_rng(0).random(shape))
    top, bottom = fit.support.values(points, fit.coefficients)
    sizes = np.linalg.norm(top), np.linalg.norm(bottom)
    factors = np.where(candidates.below, -top[:, None] / sizes[0], bottom[:, None] / sizes[1])
    _, singular, vectors = np.linalg.svd(
        candidates.monomials(points) * factors, full_matrices=False
    )
    if singular[-1] > _DEVIATIONS * error * singular[0]:
        return None
    vector = vectors[-1].conj()
    blur = (singular[-1] / singular[-2] + _ROUNDING) / len(vector) ** 0.5
    vector[np.abs(vector) < min(_DEVIATIONS * blur, _NEVER_ZERO * np.abs(vector).max())] = 0
    return vector * np.where(candidates.below, sizes[1], sizes[0])
