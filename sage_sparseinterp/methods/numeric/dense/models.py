"""The best coefficients on a support, where probes and terms differ by many orders of magnitude."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from ....kernels.field import Array
from ....runtime.blas import one_thread
from ..fitting import TINY, Fit, Noise, Support, least_squares
from .precise import doubles, is_precise, lifted, precise_least_squares, times

# A term of fewer standard errors is zero.
_SIGNIFICANT = 6.0
# Near a zero of the box its error is hardly relative: it is at least this share of the terms.
_LEAST_SHARE = 0.01
_OUTLYING, _TRIALS = 6.0, 300


class Data(NamedTuple):
    """Probes, as doubles or as Arb's numbers."""

    points: Array
    values: Array
    noise: Noise

    def equations(self, support: Support) -> Array:
        if not is_precise(self.values):
            return support.equations(self.points, self.values)
        rows = np.where(support.below, -self.values[:, None], lifted(np.ones((1, 1))))
        for column, exponents in zip(lifted(self.points).T, support.exponents.T):
            if exponents.any():
                rows = (
                    rows
                    * (column[:, None] ** np.arange(exponents.max() + 1).astype(object))[
                        :, exponents
                    ]
                )
        return rows


@dataclass
class Model(Fit):
    """A fit that knows its true errors; ``precise`` has the coefficients in the arithmetic of the
    data."""

    precise: Array
    #: The relative error at each probe, and its typical size, allowing for the unknowns.
    misses: Array
    error: float

    def is_exact(self, noise: Noise) -> bool:
        """Tell whether rounding explains the errors."""
        return self.error <= noise.floor or self.scale <= noise.floor / _LEAST_SHARE / 8

    def judged(self, data: Data) -> tuple[Array, Array]:
        """Return the residuals at other probes, and the deviations to expect of them."""
        table = _Table(self.support, data)
        misses, sides, deviations = table.misses(self.precise)
        rows = table.rough / deviations[:, None]
        leverages = np.abs(((rows @ self.covariance) * rows.conj()).sum(axis=1))
        return np.abs(misses) * sides / deviations, data.noise.tolerance(self.scale) * np.sqrt(
            1 + leverages
        )


class _Table:
    """The equations of a support at the probes."""

    def __init__(self, support: Support, data: Data, equations: Array | None = None) -> None:
        self.support, self.data = support, data
        self.equations = data.equations(support) if equations is None else equations
        self.rough = doubles(self.equations)
        self.sizes = np.abs(self.rough)

    def __getitem__(self, terms: Array) -> _Table:
        return _Table(self.support[terms], self.data, self.equations[:, terms])

    def misses(self, coefficients: Array) -> tuple[Array, Array, Array]:
        """Return each probe's relative error, the size of its sides, and its deviation at a noise
        of 1."""
        rough = doubles(coefficients)
        residuals, top = (
            doubles(times(self.equations, coefficients)),
            self.rough @ (rough * ~self.support.below),
        )
        sides = np.hypot(np.abs(top), np.abs(top - residuals)) / 2**0.5 + TINY
        return (
            residuals / sides,
            sides,
            np.hypot(sides, _LEAST_SHARE * (self.sizes @ np.abs(rough))),
        )

    def start(self) -> Array:
        """Return rough coefficients: with rows and columns balanced, and among outliers from few
        rows."""
        rows, columns = np.ones(len(self.sizes)), np.ones(self.support.size)
        for _ in range(12):
            rows = 1 / (self.sizes @ columns + TINY)
            columns = 1 / (rows @ self.sizes + TINY)
        balanced, size, rate = (
            self.rough * rows[:, None] * columns,
            self.support.size,
            self.data.noise.rate,
        )
        if size > 100:
            return columns + 0j
        vectors = np.linalg.svd(balanced, len(rows) < size)[2][-1:].conj()
        if rate and size > 1:
            chosen = (
                np.random.default_rng(len(rows))
                .random((_TRIALS, len(rows)))
                .argsort(axis=1)[:, :size]
            )
            vectors = np.vstack([vectors, np.linalg.svd(balanced[chosen])[2][:, -1].conj()])
            errors = np.abs(balanced @ vectors.T) / (
                np.abs(balanced @ (vectors * self.support.below).T) + TINY
            )
            vectors = vectors[np.quantile(errors, _share(rate, size, len(rows)), axis=0).argmin()][
                None
            ]
        return vectors[0] * columns

    def fitted(self, start: Array | None, real: bool, rounds: int = 6) -> Model:
        """Weight each equation by the sizes in the fit before, as Sanathanan and Koerner do."""
        noise, size, precise = self.data.noise, self.support.size, is_precise(self.equations)
        coefficients = self.start() if start is None else start
        coefficients = (
            lifted(coefficients) if precise and not is_precise(coefficients) else coefficients
        )
        best: Model | None = None
        for step in range(rounds * (1 + 2 * bool(noise.rate))):
            misses, sides, deviations = self.misses(coefficients)
            rough = np.abs(doubles(coefficients))
            if start is None and not step and not noise.rate:
                deviations = self.sizes @ rough + TINY
            good, weights = self._trusted(np.abs(misses) * sides / deviations)
            weights, columns = weights / deviations, rough + 1e-30 * rough.max()
            anchor = int((columns * (weights @ self.sizes)).argmax())
            solve = precise_least_squares if precise else least_squares
            coefficients, covariance = solve(
                self.equations[good] * weights[good, None], anchor, real
            )
            misses, sides, deviations = self.misses(coefficients)
            # The new coefficients have a scale of their own.
            covariance *= np.median((deviations * weights)[good]) ** 2
            freedom = max(1 - (size - 1) / good.sum() / (1 + (real and noise.is_complex)), 0.01)
            scale = float(
                norm((misses * sides / deviations)[good], check_finite=False)
                / (good.sum() * freedom) ** 0.5
            )
            error = float(
                np.quantile(np.abs(misses), _share(noise.rate, size, len(misses))) / freedom**0.5
            )
            model = Model(
                self.support,
                doubles(coefficients),
                covariance,
                good,
                scale,
                coefficients,
                misses,
                error,
            )
            if not np.isfinite(error + scale):
                model.error = model.scale = np.inf
                return best or model
            stalled = best is not None and 0.8 * best.error < error and (step > 2 or error < 1e-3)
            if best is None or error < 1.3 * best.error:
                best = model
            if (stalled and (not noise.rate or step > 3 and error < 0.05)) or (
                step and model.is_exact(noise) and not noise.rate
            ):
                break
        assert best is not None
        return best

    def _trusted(self, residuals: Array) -> tuple[Array, Array]:
        """Return which probes to use, and weights that tame the doubtful ones."""
        noise, everywhere = self.data.noise, np.ones(len(residuals))
        if not noise.rate:
            return everywhere > 0, everywhere
        typical = max(
            np.quantile(residuals, _share(noise.rate, self.support.size, len(residuals))),
            noise.floor,
        )
        return residuals <= _OUTLYING * typical, 1 / np.maximum(residuals / (3 * typical), 1)


def _share(rate: float, terms: int, count: int) -> float:
    """Return a share of the probes that is surely right, and more than the terms alone can fit."""
    return min(0.85, max(1 - rate - 2.5 * (rate / count) ** 0.5, (terms + 3) / count))


@one_thread
def fit_dense(
    support: Support, data: Data, start: Array | None = None, real: bool = False
) -> Model:
    return _Table(support, data).fitted(start, real)


@one_thread
def pruned(model: Model, data: Data, real: bool = False) -> Model:
    """Drop the terms that may be zero, the weakest first, as long as the rest fits as well."""
    table, noise = _Table(model.support, data), data.noise
    if real:
        turned = model.precise / model.precise[np.abs(model.coefficients).argmax()]
        model = table.fitted(turned, real)
    limit, share = 2.5 * noise.tolerance(model.scale), 1.0
    while len(weak := _weak(model, noise)):
        kept = np.delete(np.arange(model.support.size), weak[: max(int(share * len(weak)), 1)])
        if not model.support.below[kept].any() or model.support.below[kept].all():
            smaller = None
        else:
            smaller = table[kept].fitted(model.precise[kept], real, rounds=3)
        if smaller and smaller.scale <= limit and smaller.good.sum() >= model.good.sum() - 2:
            table, model, share = table[kept], smaller, min(2 * share, 1)
        elif share * len(weak) < 2:
            break
        else:
            share /= 2
    return model


def _weak(model: Model, noise: Noise) -> Array:
    ratios = np.abs(model.coefficients) / (model.errors(noise) + 1e-320)
    return np.argsort(ratios)[: (ratios < _SIGNIFICANT).sum()]
