"""The few terms and the few outliers that explain a set of probes, by sparse Bayesian learning.

Each coefficient and each equation's error has a normal prior with a variance of its own, as in
Tipping's relevance vector machine. MacKay's update drives most of the variances to zero. So there
may be more candidates than probes, and wrong values need no error locator. One coefficient, the
*pivot*, is fixed at 1, so it must belong to a true term.
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ....aliases import Array
from ....runtime.blas import one_thread
from ..fit.equations import Data, Equations
from ..fit.fits import Fit, zero_fit
from ..fit.noise import TINY
from ..fit.support import Support
from .polishing import polish
from .thresholds import SPARSE


@one_thread
def select(
    candidates: Support,
    pivots: Iterable[int],
    data: Data,
    *,
    keep_all: bool = False,
    plain_on: Array | None = None,
    learn_on: int | None = None,
) -> Fit | None:
    """Return the convincing fit with the fewest terms. One of the pivots must be a true term.

    With ``keep_all`` only outliers are looked for. With ``plain_on`` a fit that starts from all
    the candidates and from those probes is tried too, which suits points that are badly spread.
    The learning costs the cube of its probes, and ``learn_on`` gives it only the first so many.
    """
    rate = data.noise.rate
    if np.count_nonzero(data.values) <= (data.noise.most_outliers(len(data)) if rate else 0):
        return zero_fit(data)
    equations = Equations(candidates, data)
    fits = []
    if plain_on is not None and plain_on.sum() > candidates.size:
        robust = bool(rate and plain_on.all())
        start = equations.plain_solution(plain_on, robust=robust)
        fit = polish(equations, start, None if robust else plain_on)
        if fit and fit.is_convincing(candidates.size):
            fits.append(fit)
    if candidates.is_zero:
        return simplest(fits)
    first = Equations(candidates, data[:learn_on], rows=equations.rows[:learn_on])
    for pivot in pivots:
        rough = _learn(first, pivot)
        if rough is None:
            fit = None
        else:
            fit = polish(equations, rough, select=not keep_all)
        if fit and fit.is_convincing(candidates.size):
            fits.append(fit)
            few_beside_probes = fit.good.sum() / SPARSE.ample_probes
            few_beside_candidates = candidates.size / SPARSE.ample_candidates
            if fit.support.size < min(few_beside_probes, few_beside_candidates):
                break
    return simplest(fits)


def simplest(fits: Iterable[Fit | None]) -> Fit | None:
    """Return the fit of least degree, unless another is much sparser.

    A common factor may cancel a few terms by luck. But where two roots merely come within the noise
    of one another, it is dividing them out that makes many terms.
    """
    found = [fit for fit in fits if fit]
    if not found:
        return None

    def cost(fit: Fit) -> float:
        return fit.support.size + SPARSE.outlier_cost * float((~fit.good).sum())

    sparsest = min(found, key=cost)
    allowed = cost(sparsest) + SPARSE.denser_share * sparsest.support.size
    close = [fit for fit in found if cost(fit) <= allowed]
    return min(close, key=lambda fit: (fit.support.span, cost(fit)))


def _normalised(equations: Equations) -> tuple[Array, Array]:
    """Return rows of unit mean square whose columns are alike on each side, and the factors that
    take their solution back to coefficients."""
    below = equations.support.below
    values = equations.data.values
    units = np.where(below, 1 / np.median(np.abs(values[values != 0])), 1.0)
    rows = equations.rough * units
    rows /= np.sqrt((np.abs(rows) ** 2).mean(axis=1, keepdims=True)) + TINY
    sizes = np.median(np.abs(rows), axis=0) + TINY
    sizes = np.where(below, sizes / np.median(sizes[below]), sizes / np.median(sizes[~below]))
    return rows / sizes, units / sizes


def _learn(equations: Equations, pivot: int) -> Array | None:
    """Return rough coefficients, most of them zero; None if the updates break down."""
    rows, units = _normalised(equations)
    count = len(rows)
    target = -rows[:, pivot]
    active = np.flatnonzero(np.arange(rows.shape[1]) != pivot)
    variances = np.full(len(active), SPARSE.first_energy / max(len(active), 1))
    errors = np.full(count, SPARSE.first_error)
    estimate = np.zeros(len(active), complex)
    for _ in range(SPARSE.most_updates):
        columns = rows[:, active]
        # The variance that the noise gives an equation grows with the coefficients.
        level = max(equations.data.noise.level or 0, SPARSE.finest_error)
        floor = level**2 * (1 + float(variances.sum()))
        diagonal = np.diag(errors + floor / SPARSE.first_energy)
        kernel = (columns * variances) @ columns.conj().T + diagonal
        try:
            factor = cholesky(kernel, lower=True, check_finite=False)
            whitener = solve_triangular(factor, np.eye(count), lower=True, check_finite=False)
        except LinAlgError:
            return None
        white = whitener @ columns
        dual = whitener @ target
        correlations = white.conj().T @ dual
        estimate, previous = variances * correlations, estimate
        errors *= np.abs(whitener.conj().T @ dual) ** 2 / (np.abs(whitener) ** 2).sum(axis=0)
        variances *= np.abs(correlations) ** 2 / ((np.abs(white) ** 2).sum(axis=0) + TINY)
        change = np.abs(estimate - previous).max(initial=0)
        alive = variances > SPARSE.negligible_share * floor / count
        active = active[alive]
        variances = variances[alive]
        estimate = estimate[alive]
        if change < SPARSE.converged_share * floor**0.5 or not np.isfinite(change):
            break
    coefficients = np.zeros(rows.shape[1], complex)
    coefficients[pivot] = 1
    coefficients[active] = estimate
    # What is below the typical residual is zero, but never the pivot.
    typical = np.median(np.abs(rows @ coefficients))
    coefficients[np.abs(coefficients) < min(typical, 0.5)] = 0
    if np.isfinite(coefficients).all():
        return coefficients * units
    return None
