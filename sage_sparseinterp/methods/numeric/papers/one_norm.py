"""The linear program of Example 4.1 of Kaltofen and Yang (2013).

With fewer samples than unknowns many fractions fit, and the one whose coefficients have the least
1-norm tends to have the fewest terms. It need not be reduced.
"""

import numpy as np
from scipy.optimize import linprog

from ....aliases import Degrees
from ..fit.equations import Data, Equations
from ..fit.fits import Fit
from ..fit.support import Support
from ..sparse.polishing import polish

# Each equation may be off by so many times the noise, or times the solver's own tolerance.
_SLACK = 10
_SOLVER_TOLERANCE = 1e-10
# A coefficient is zero below so many times that slack, but never above this share of the largest.
_AMPLIFICATION = 1e4
_NEVER_ZERO = 0.05


def least_one_norm(data: Data, bounds: Degrees, *, real: bool) -> Fit | None:
    """The numerator's highest monomial has the coefficient 1. Each equation may be off by the
    noise, which the paper does not allow for, and the terms that are left are fitted again."""
    candidates = Equations(Support.dense(data.points.shape[1], bounds), data, real=real)
    equations = candidates.rows / np.linalg.norm(candidates.rows, axis=1, keepdims=True)
    columns = equations if real else np.hstack([equations, 1j * equations])
    rows = np.vstack([columns.real, columns.imag])
    size = candidates.support.size
    # Each coefficient is the difference of two that are not negative.
    signed = np.hstack([rows, -rows])
    slack = _SLACK * data.noise.tolerance(_SOLVER_TOLERANCE)
    highest = np.arange(rows.shape[1]) % size == len(candidates.support.sides[0]) - 1
    fixed = np.eye(rows.shape[1])[highest]
    limits = np.vstack([signed, -signed]), np.full(2 * len(rows), slack)
    normalisation = np.hstack([fixed, -fixed]), [1, 0][: len(fixed)]
    solved = linprog(np.ones(signed.shape[1]), *limits, *normalisation)
    if not solved.success:
        return None
    parts = np.subtract(*np.split(solved.x, 2))
    coefficients = parts + 0j if real else parts[:size] + 1j * parts[size:]
    sizes = np.abs(coefficients)
    kept = np.flatnonzero(sizes > min(_AMPLIFICATION * slack, _NEVER_ZERO) * sizes.max())
    fit = polish(candidates[kept], coefficients[kept], np.ones(len(data), bool), select=False)
    return fit if fit and fit.is_plausible() else None
