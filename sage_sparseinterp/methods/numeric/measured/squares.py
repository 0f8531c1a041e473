"""The least sum of squares among the fractions of given degrees with one denominator."""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from ....aliases import Degrees
from ....kernels.field import Array
from ....runtime.blas import one_thread
from ..fitting import TINY
from .basis import Basis

_REWEIGHTINGS, _STEPS = 10, 60
#: The most polynomials on one side.
MOST_POLYNOMIALS = 130
# So many degrees in a row may bring nothing.
_PATIENCE = 4


class Squares(NamedTuple):
    degrees: Degrees
    #: In the basis: a column for each numerator, and the denominator.
    tops: Array
    bottom: Array
    residuals: Array
    #: The sum of their squares; and that weighed against the unknowns, on a logarithmic scale.
    total: float
    score: float


def score(data: float, unknowns: float, total: float) -> float:
    """Twice the penalty of Schwarz's criterion, which overfits a dozen samples."""
    return data * log(total + TINY) + 2 * unknowns * log(data)


class Fitter:
    """The numerators are projected out, so that only the denominator is searched for."""

    def __init__(self, points: Array, values: Array, real: bool) -> None:
        self.basis, self._values, self._real = Basis(points, real), values, real
        self._complex = bool(points.imag.any() or values.imag.any())
        #: The real numbers among the data, and in one unknown.
        self.data, self.each = values.size * (1 + self._complex), 1 + (self._complex and not real)
        self._least = float(np.linalg.norm(values) * 2e-15) ** 2
        self._found: dict[Degrees, Squares | None] = {}

    def unknowns(self, degrees: Degrees) -> int:
        top, bottom = map(self.basis.size, degrees)
        return (top * self._values.shape[1] + bottom - 1) * self.each

    def _stacked(self, a: Array) -> Array:
        if not self._real:
            return a
        return np.concatenate([a.real, a.imag]) if self._complex else a.real

    def _projected(self, tops: Array, heights: Array, blocks: list[Array]) -> Array:
        """Return what the numerators over these heights leave of each block, one below the
        other."""
        space = np.linalg.qr(self._stacked(tops / heights[:, None]))[0]
        return np.concatenate(
            [b - space @ (space.conj().T @ b) for b in map(self._stacked, blocks)]
        )

    def _with_denominator(self, degrees: Degrees, columns: list[Array], bottom: Array) -> Squares:
        above = columns[0] / (columns[1] @ bottom)[:, None]
        tops, residuals = np.zeros((above.shape[1], self._values.shape[1])), self._values
        if np.isfinite(above).all():
            tops = np.linalg.lstsq(self._stacked(above), self._stacked(self._values), rcond=1e-15)[
                0
            ]
            residuals = self._values - above @ tops
        total = float(np.linalg.norm(residuals) ** 2)
        return Squares(
            degrees,
            tops,
            bottom,
            residuals,
            total,
            score(self.data, self.unknowns(degrees), max(total, self._least)),
        )

    def _starts(self, columns: list[Array]) -> Iterator[Array]:
        """Yield 1, and the first and the last of the steps of Sanathanan and Koerner."""
        bottom = np.eye(columns[1].shape[1])[0]
        yield bottom
        for step in range(_REWEIGHTINGS if len(bottom) > 1 else 0):
            heights = np.abs(columns[1] @ bottom).clip(1e-150)
            rows = self._projected(
                columns[0], heights, [columns[1] * (y / heights)[:, None] for y in self._values.T]
            )
            bottom = np.linalg.svd(rows, len(rows) < len(bottom))[2][-1].conj()
            if step in (0, _REWEIGHTINGS - 1):
                yield bottom

    def _descended(self, fit: Squares, columns: list[Array]) -> Squares:
        """Damped steps of Gauss and Newton, with Kaufman's Jacobian."""
        damping = 1e-6
        for _ in range(_STEPS if len(fit.bottom) > 1 else 0):
            heights = columns[1] @ fit.bottom
            if fit.total <= self._least or not heights.all():
                break
            fitted = (self._values - fit.residuals).T
            jacobian = self._projected(
                columns[0], heights, [columns[1] * (f / heights)[:, None] for f in fitted]
            )
            left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
            pull = left.conj().T @ np.concatenate(list(map(self._stacked, fit.residuals.T)))
            # The scale of the denominator is the direction of the last singular value.
            pull[-1], before = 0, fit
            while fit is before and damping < 1e4 and singular[0]:
                bottom = fit.bottom - right.conj().T @ (
                    pull * singular / (singular**2 + damping * singular[0] ** 2)
                )
                trial = self._with_denominator(
                    fit.degrees, columns, bottom / np.linalg.norm(bottom)
                )
                fit, damping = (
                    (trial, max(damping / 30, 1e-30))
                    if trial.total < fit.total
                    else (fit, damping * 30)
                )
            if fit.total > before.total * (1 - 1e-7):
                break
        return fit

    @one_thread
    def best(self, degrees: Degrees) -> Squares | None:
        """Return None if the samples cannot tell so many polynomials apart."""
        if degrees not in self._found:
            large = self.basis.size(max(degrees)) > MOST_POLYNOMIALS
            if large or (values := self.basis.values(max(degrees))) is None:
                return None
            columns = [values[:, : self.basis.size(degree)] for degree in degrees]
            # A fit of lower degrees is a start that can only get better.
            lower = [
                f for f in self._found.values() if f and all(np.less_equal(f.degrees, degrees))
            ]
            starts = [
                np.pad(f.bottom, (0, columns[1].shape[1] - len(f.bottom)))
                for f in sorted(lower, key=lambda f: f.total)[:1]
            ]
            fits = (
                self._with_denominator(degrees, columns, b)
                for b in (*self._starts(columns), *starts)
            )
            self._found[degrees] = min(
                (self._descended(fit, columns) for fit in fits), key=lambda fit: fit.total
            )
        return self._found[degrees]

    def ranked(self, bounds: Degrees) -> list[Squares]:
        """Search the degrees, up the diagonal and then among the neighbours; return the best fits
        first."""
        allowed = lambda d: (
            min(d) >= 0
            and all(np.less_equal(d, bounds))
            and self.unknowns(d) + 2 * self.each <= self.data * 0.8 + 1
        )
        ranking = lambda: sorted(filter(None, self._found.values()), key=lambda fit: fit.score)
        for degree in range(max(bounds) + 1):
            degrees = min(degree, bounds[0]), min(degree, bounds[1])
            if (
                not (allowed(degrees) and self.best(degrees))
                or degree >= max(ranking()[0].degrees) + _PATIENCE
            ):
                break
        while ranking():
            top, bottom = (leader := ranking()[0]).degrees
            for a, b in ((-1, 0), (0, -1), (1, 0), (0, 1), (1, -1), (-1, 1), (-2, 0), (0, -2)):
                if allowed(degrees := (top + a, bottom + b)):
                    self.best(degrees)
            if ranking()[0] is leader:
                break
        return ranking()
