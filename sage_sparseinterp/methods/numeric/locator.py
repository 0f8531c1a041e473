"""Numerical Berlekamp-Welch: outliers located as the common roots of two polynomials."""

import numpy as np

from ...kernels.field import Array
from ...runtime.blas import one_thread
from .fitting import TINY, Fit, Noise, Support
from .polishing import Polisher
from .selection import best


@one_thread
def decode(
    candidates: Support,
    widened: Support,
    suspects: int,
    axis: int | None,
    points: Array,
    values: Array,
    noise: Noise,
) -> Fit | None:
    """Return a fit among the candidates, given the terms of their products with an error locator.

    That many ``suspects`` are set aside at first. With an ``axis`` the candidates are all the
    powers of that variable up to bounds, which may be too high.
    """
    kernel, monomials = _kernel(widened, points, values, noise), widened.monomials(points)
    # Every vector of the numerical kernel has the locator as a factor of both sides.
    heights = sum(
        np.linalg.norm(monomials[:, side] @ kernel[side], axis=1)
        for side in (widened.below, ~widened.below)
    )
    good = np.ones(len(values), bool)
    good[np.argsort(heights)[: max(suspects, 0)]] = False
    choices = [candidates]
    if axis is not None:
        # What is left of the rank deficiency comes from spare degrees. Roots that are nearly common
        # to both sides add to it, so a few less are tried too.
        spare = _kernel(candidates, points[good], values[good], noise).shape[1] - 1
        powers = candidates.exponents[:, axis]
        lows, tops = (
            np.where(
                candidates.below, end(powers[candidates.below]), end(powers[~candidates.below])
            )
            for end in (np.min, np.max)
        )
        choices = [
            candidates[powers <= np.maximum(tops - cut, lows)]
            for cut in range(spare + 1, max(spare - 5, -1), -1)
        ]
    fits = []
    for kept in choices:
        if kept.size + 2 <= good.sum():
            polisher = Polisher(kept, points, values, noise)
            fit = polisher.polish(polisher.plain_solution(good), good)
            fits += [fit] if fit and fit.is_convincing(candidates.size, noise) else []
    return best(fits)


def _kernel(support: Support, points: Array, values: Array, noise: Noise) -> Array:
    """Return as columns the singular vectors that only noise keeps from the kernel, or one."""
    typical = np.median(np.abs(values)) + TINY
    equations = (
        support.equations(points, values / typical) / np.hypot(1, np.abs(values) / typical)[:, None]
    )
    _, singular, right = np.linalg.svd(equations, full_matrices=len(values) < support.size)
    if noise.level is None:  # the widest gap
        rank = 1 + int(np.argmax(singular[:-1] / np.maximum(singular[1:], noise.floor)))
    else:
        rank = int((singular > noise.tolerance(0) * len(values) ** 0.5 / 2).sum())
    return right[min(rank, support.size - 1) :].conj().T
