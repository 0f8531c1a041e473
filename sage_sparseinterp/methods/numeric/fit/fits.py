"""The one fit of the numerical methods: a step of weighted least squares, and its result.

A relative error in y makes one in N - y D of the size of its sides, which depend on the unknown
coefficients. So each equation is divided by its deviation under the coefficients of the step
before, as Sanathanan and Koerner do. Repeated, this gives the structured total least norm solution,
to first order in the noise.
"""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log

import numpy as np
from scipy.linalg import norm, solve_triangular

from ....aliases import Array
from .equations import Data, Equations, Residuals
from .noise import LARGEST_NOISE, LEAST_SHARE, TINY, Noise
from .precise import doubles, is_precise, precise_least_squares
from .support import Support

# Residuals may be so many times the stated noise, since users state it roughly.
_NOISE_MARGIN = 2
# A fit convinces if chance gives as good a one with a probability below exp(-5), or 0.7%.
_LOG_ODDS = 5
# A random value agrees with a fit if it falls within three deviations. However large the noise,
# that is taken to have no more than this chance, so that each probe is some evidence.
_HIGHEST_CHANCE = 0.6
# Where terms cancel, a residual of this share of the floor, times their moduli, is rounding.
_ROUNDING_SHARE = 1 / 8
# Keeps the triangle regular where terms are redundant; about the rounding of a unit vector.
_RIDGE = 1e-15


@dataclass
class Fit:
    support: Support
    #: The coefficients in the arithmetic of the data; one of them is fixed.
    precise: Array
    #: Their covariance at a noise of 1.
    covariance: Array
    #: Which probes were used, and the relative size of their residuals.
    good: Array
    scale: float
    #: How all the probes are missed, with the ``share`` of ``Equations.residuals``.
    residuals: Residuals
    share: float
    #: The good probes, less those that the unknowns use up.
    freedom: float
    noise: Noise

    @cached_property
    def coefficients(self) -> Array:
        return doubles(self.precise)

    @property
    def tolerance(self) -> float:
        """The standard deviation of a value's relative error."""
        return self.noise.tolerance(self.scale)

    @property
    def errors(self) -> Array:
        """The standard errors of the coefficients."""
        return self.tolerance * np.sqrt(np.abs(self.covariance.diagonal()))

    @cached_property
    def error(self) -> float:
        """The typical relative error of the fraction itself, allowing for the unknowns.

        Degrees are chosen by it, since ``scale`` rewards a factor that both sides share.
        """
        quantile = self.noise.sure_share(self.support.size, len(self.good))
        typical = np.quantile(np.abs(self.residuals.relative), quantile)
        error = float(typical * (self.good.sum() / self.freedom) ** 0.5)
        return error if np.isfinite(error + self.scale) else np.inf

    def leverages(self, rows: Array) -> Array:
        """Return the variance of each row times the coefficients, at a noise of 1."""
        return np.abs(((rows @ self.covariance) * rows.conj()).sum(axis=1))

    def misfits(self, data: Data) -> tuple[Array, Array]:
        """Return the residuals at fresh probes, and the deviations to expect of them."""
        equations = Equations(self.support, data)
        residuals = equations.residuals(self.precise, self.share)
        leverages = self.leverages(equations.rough / residuals.deviations[:, None])
        return residuals.standardised, self.tolerance * np.sqrt(1 + leverages)

    def logarithm(self, logs: Array) -> tuple[complex, float]:
        """Return the logarithm of the value and its deviation, from the logarithms of a point.

        The point may be of any size, since no monomial is formed.
        """
        powers = self.support.exponents @ logs
        total = 0j
        gradient = np.zeros(self.support.size, complex)
        for side, sign in zip(self.support.masks, (1, -1)):
            largest = (powers[side].real + np.log(np.abs(self.coefficients[side]))).max()
            monomials = np.exp(powers[side] - largest)
            value = monomials @ self.coefficients[side]
            total += sign * (largest + np.log(value))
            gradient[side] = sign * monomials / value
        return total, self.tolerance * float(np.sqrt(1 + self.leverages(gradient[None])[0]))

    def is_exact(self) -> bool:
        """Tell whether rounding explains the errors."""
        floor = self.noise.floor
        return self.error <= floor or self.scale * self.share <= floor * _ROUNDING_SHARE

    def has_few_outliers(self) -> bool:
        return bool((~self.good).sum() <= self.noise.most_outliers(len(self.good)))

    def is_plausible(self) -> bool:
        """Tell whether the residuals and the outliers are within what the noise allows."""
        stated = self.noise.level is not None
        limit = _NOISE_MARGIN * self.noise.tolerance() if stated else LARGEST_NOISE
        return self.scale <= limit and self.has_few_outliers()

    def is_convincing(self, candidates: int) -> bool:
        """Tell whether the fit is plausible, and unlikely to be luck among all the ways to choose
        its terms from so many candidates and its outliers from the probes."""
        count = len(self.good)
        terms = self.support.size
        outliers = int((~self.good).sum())
        choices = _log_binomial(candidates, terms) + _log_binomial(count, outliers) + _LOG_ODDS
        chance = min(3 * self.tolerance, _HIGHEST_CHANCE)
        evidence = -self.noise.equations_a_probe * log(chance)
        return self.is_plausible() and count - outliers - terms >= choices / evidence + outliers / 2


def _log_binomial(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def zero_fit(data: Data) -> Fit:
    """Return the fraction 0, to which every other value is an outlier."""
    support = Support.zero(data.points.shape[1])
    ones = np.ones(len(data))
    good = doubles(data.values) == 0
    residuals = Residuals(0 * ones, ones, ones)
    coefficients = np.ones(1, complex)
    covariance = np.zeros((1, 1), complex)
    return Fit(support, coefficients, covariance, good, 0.0, residuals, LEAST_SHARE, 1, data.noise)


def solve(
    equations: Equations, before: Array, good: Array, weights: Array, share: float = LEAST_SHARE
) -> Fit:
    """Return the weighted least squares solution of the good equations.

    The coefficient of the term that weighed most under the coefficients ``before`` is fixed.
    """
    noise = equations.data.noise
    size = equations.support.size
    masses = (np.abs(doubles(before)) + TINY) * ((weights * good) @ equations.sizes)
    if is_precise(equations.rows):
        method = precise_least_squares
    else:
        method = _least_squares
    rows = equations.rows[good] * weights[good, None]
    coefficients, covariance = method(rows, int(masses.argmax()), real=equations.real)
    residuals = equations.residuals(coefficients, share)
    # The new coefficients have another common factor than those that gave the weights.
    covariance *= np.median((residuals.deviations * weights)[good]) ** 2
    unknowns_a_probe = noise.equations_a_probe if equations.real else 1
    freedom = max(good.sum() - (size - 1) / unknowns_a_probe, 1)
    scale = float(norm(residuals.standardised[good], check_finite=False) / freedom**0.5)
    if not np.isfinite(scale):
        scale = np.inf
    return Fit(
        equations.support, coefficients, covariance, good, scale, residuals, share, freedom, noise
    )


def _least_squares(rows: Array, fixed: int, *, real: bool) -> tuple[Array, Array]:
    """Return the vector with 1 at ``fixed`` that the rows map closest to 0, and its covariance."""
    if real:
        rows = np.concatenate([rows.real, rows.imag])
    size = rows.shape[1]
    free = np.arange(rows.shape[1]) != fixed
    solution = np.ones(size, complex)
    covariance = np.zeros((size, size), complex)
    if size > 1:
        norms = np.linalg.norm(rows, axis=0)[free] + TINY
        system = np.column_stack([rows[:, free] / norms, -rows[:, fixed]])
        system = np.vstack([system, _RIDGE * np.eye(size - 1, size)])
        triangle = np.asarray(np.linalg.qr(system, "r"))[: size - 1]
        right = np.column_stack([triangle[:, -1], np.eye(size - 1)])
        solved = solve_triangular(triangle[:, :-1], right, check_finite=False) / norms[:, None]
        solution[free] = solved[:, 0]
        covariance[np.ix_(free, free)] = solved[:, 1:] @ solved[:, 1:].conj().T
    return solution, covariance
