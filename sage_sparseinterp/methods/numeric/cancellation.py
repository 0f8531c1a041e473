"""A factor that both sides of a fit nearly share, divided out with no further probe."""

from itertools import count

import numpy as np

from ...kernels.field import Array
from ...runtime.blas import one_thread
from .fitting import Fit, Noise, Support
from .polishing import Polisher
from .selection import best

_MOST_CANDIDATES, _MOST_TRIES = 250, 4


def _divisors(support: Support, drop: int) -> Support | None:
    """Return the terms that both sides may have once a factor of this degree is gone."""
    sides = []
    for exponents in (support.exponents[~support.below], support.exponents[support.below]):
        lows, widths = exponents.min(axis=0), np.ptp(exponents, axis=0) + 1
        if np.prod(widths, dtype=float) > 8 * _MOST_CANDIDATES:
            return None
        varying = np.flatnonzero(widths > 1)
        if not len(varying):
            return None
        box = np.tile(lows, (int(widths.prod()), 1))
        box[:, varying] += np.indices(widths[varying]).reshape(len(varying), -1).T
        sides.append(box[box.sum(axis=1) <= exponents.sum(axis=1).max() - drop])
    found = Support.of(*sides)
    return found if all(map(len, sides)) and found.size <= _MOST_CANDIDATES else None


def _cofactors(fit: Fit, candidates: Support, tolerance: float) -> Array | None:
    """Return a and b with N b = D a to within the tolerance: a kernel of Sylvester's matrix."""
    shape = 2 * candidates.size + 10, candidates.exponents.shape[1]
    points = np.exp(2j * np.pi * np.random.default_rng(0).random(shape))
    terms = fit.support.monomials(points) * fit.coefficients
    top, bottom = (terms[:, side].sum(axis=1) for side in (~fit.support.below, fit.support.below))
    sizes = np.linalg.norm(top), np.linalg.norm(bottom)
    rows = candidates.monomials(points) * np.where(
        candidates.below, -top[:, None] / sizes[0], bottom[:, None] / sizes[1]
    )
    _, singular, vectors = np.linalg.svd(rows, full_matrices=False)
    if singular[-1] > tolerance * singular[0]:
        return None
    vector = vectors[-1].conj()
    error = (singular[-1] / singular[-2] + 1e-13) / len(vector) ** 0.5
    vector[np.abs(vector) < min(3 * error, 0.1 * np.abs(vector).max())] = 0
    return vector * np.where(candidates.below, sizes[1], sizes[0])


@one_thread
def cancelled(fit: Fit, points: Array, values: Array, noise: Noise) -> Fit:
    """Return the fit in lowest terms, unless that is much denser or explains the probes less."""
    if not noise.is_complex or fit.support.below.all():
        return fit
    tolerance, starts = noise.tolerance(fit.scale), []
    for drop in count(1):
        candidates = _divisors(fit.support, drop)
        if not candidates or (start := _cofactors(fit, candidates, 3 * tolerance)) is None:
            break
        starts.append((candidates, start))
    fits = [fit]
    for candidates, start in starts[-_MOST_TRIES:]:
        lower = Polisher(candidates, points, values, noise).polish(start)
        if (
            lower
            and lower.is_plausible(noise)
            and lower.scale <= 2 * max(fit.scale, noise.floor)
            and (fit.good & ~lower.good).sum() <= fit.support.span - lower.support.span
        ):
            fits.append(lower)
    return best(fits) or fit
