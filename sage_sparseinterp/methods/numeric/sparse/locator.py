"""Numerical Berlekamp-Welch, as in section 3 of Kaltofen and Yang (2013).

Multiplied by an error locator, a polynomial that vanishes at the outliers, both sides of the
fraction satisfy every equation. So the outliers are the points where all vectors of the numerical
kernel are small on both sides. They are set aside, and the other probes are fitted.
"""

import numpy as np

from ....aliases import Array
from ....runtime.blas import one_thread
from ..fit.equations import Data, Equations
from ..fit.fits import Fit
from ..fit.noise import TINY
from ..fit.support import Support
from .polishing import polish_plainly
from .selection import simplest
from .thresholds import SPARSE


@one_thread
def decode(
    candidates: Support, widened: Support, suspects: int, axis: int | None, data: Data
) -> Fit | None:
    """Return a fit among the candidates, given the terms of their products with an error locator.

    That many ``suspects`` are set aside at first. With an ``axis`` the candidates are all the
    powers of that variable up to bounds, which may be too high.
    """
    kernel = _kernel(widened, data)
    monomials = widened.monomials(data.points)
    heights = sum(np.linalg.norm(monomials[:, s] @ kernel[s], axis=1) for s in widened.masks)
    good = np.ones(len(data), bool)
    good[np.argsort(heights)[: max(suspects, 0)]] = False
    choices = [candidates]
    if axis is not None:
        # What is left of the rank deficiency comes from spare degrees.
        spare = _kernel(candidates, data[good]).shape[1] - 1
        powers = candidates.exponents[:, axis]
        lows, highs = candidates.ends(axis)
        cuts = reversed(range(max(spare - SPARSE.near_roots, 0), spare + 2))
        choices = [candidates[powers <= np.maximum(highs - cut, lows)] for cut in cuts]
    overdetermined = (terms for terms in choices if terms.size + 2 <= good.sum())
    fits = (polish_plainly(Equations(terms, data), good) for terms in overdetermined)
    return simplest(fit for fit in fits if fit and fit.is_convincing(candidates.size))


def _kernel(support: Support, data: Data) -> Array:
    """Return as columns the singular vectors that only noise keeps from the kernel, or one."""
    values = data.values / (np.median(np.abs(data.values)) + TINY)
    noise = data.noise
    equations = support.equations(data.points, values) / np.hypot(1, np.abs(values))[:, None]
    _, singular, right = np.linalg.svd(equations, full_matrices=len(values) < support.size)
    if noise.level is None:  # the widest gap
        rank = 1 + int(np.argmax(singular[:-1] / np.maximum(singular[1:], noise.floor)))
    else:  # the length of a column of noise, in rows that are about half as large as their sides
        rank = int((singular > noise.tolerance() * len(values) ** 0.5 / 2).sum())
    return right[min(rank, support.size - 1) :].conj().T
