"""The least sum of squares among the fractions of given degrees with one denominator.

For a fixed denominator the numerators are a linear problem. So they are projected out, as Golub
and Pereyra do, and only the denominator is searched for: from a few starts, by the damped steps of
Levenberg and Marquardt. The degrees are chosen by an information criterion.
"""

from collections.abc import Iterator
from math import log
from operator import le
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from ....aliases import Array, Degrees
from ....runtime.blas import one_thread
from ..fit.descent import descended
from ..fit.equations import null_vector
from ..fit.noise import TINY
from .basis import Basis
from .poles import PoleFitter, are_among, with_conjugates
from .thresholds import MEASURED

# The changes of the two degrees that are tried around the best fit.
_NEIGHBOURS = (-1, 0), (0, -1), (1, 0), (0, 1), (1, -1), (-1, 1), (-2, 0), (0, -2)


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
    def __init__(self, points: Array, values: Array, *, real: bool) -> None:
        self.basis = Basis(points, real=real)
        self._values = values
        self._real = real
        self._complex = bool(points.imag.any() or values.imag.any())
        #: The real numbers among the data, and in one unknown.
        self.data = 2 * values.size if self._complex else values.size
        self.each = 2 if self._complex and not real else 1
        self._least = float(norm(values) * 2 * MEASURED.double_rounding) ** 2
        self._found: dict[Degrees, Squares | None] = {}
        self._scores: dict[Degrees, float] = {}
        #: The poles of the best sum of poles, once that has been fitted.
        self._poles = np.zeros(0)

    def unknowns(self, degrees: Degrees) -> int:
        top, bottom = map(self.basis.size, degrees)
        return (top * self._values.shape[1] + bottom - 1) * self.each

    def _stacked(self, a: Array) -> Array:
        if not self._real:
            return a
        if self._complex:
            return np.concatenate([a.real, a.imag])
        return a.real

    def _projected(self, columns: list[Array], heights: Array, values: Array) -> Array:
        """Return what the numerators leave of the denominator's columns times each output, one
        output below the other. All rows are divided by ``heights``."""
        space = np.linalg.qr(self._stacked(columns[0] / heights[:, None]))[0]
        blocks = (self._stacked(columns[1] * (y / heights)[:, None]) for y in values.T)
        return np.concatenate([block - space @ (space.conj().T @ block) for block in blocks])

    def _with_denominator(self, degrees: Degrees, columns: list[Array], bottom: Array) -> Squares:
        above = columns[0] / (columns[1] @ bottom)[:, None]
        tops = np.zeros((above.shape[1], self._values.shape[1]))
        residuals = self._values
        if np.isfinite(above).all():
            values = self._stacked(self._values)
            tops = np.linalg.lstsq(self._stacked(above), values, MEASURED.double_rounding)[0]
            residuals = self._values - above @ tops
        total = float(norm(residuals) ** 2)
        own_score = score(self.data, self.unknowns(degrees), max(total, self._least))
        return Squares(degrees, tops, bottom, residuals, total, own_score)

    def _starts(self, columns: list[Array]) -> Iterator[Array]:
        """Yield denominators: the one with the known poles, if it has their degree.

        Else they are 1, and the first and the last of the steps of Sanathanan and Koerner.
        """
        if 0 < len(self._poles) == columns[1].shape[1] - 1:
            heights = np.prod(self.basis.points - self._poles, axis=1)
            # Relative errors count, since the fit is divided by these heights.
            rows = self._stacked(columns[1] / heights[:, None])
            ones = self._stacked(np.ones_like(heights))
            bottom = np.linalg.lstsq(rows, ones, MEASURED.double_rounding)[0]
            yield bottom / norm(bottom)
            return
        bottom = np.eye(columns[1].shape[1])[0]
        yield bottom
        if len(bottom) == 1:
            return
        for step in range(MEASURED.reweightings):
            heights = np.abs(columns[1] @ bottom).clip(TINY**0.5)
            bottom = null_vector(self._projected(columns, heights, self._values))
            if step in (0, MEASURED.reweightings - 1):
                yield bottom

    def _descended(self, fit: Squares, columns: list[Array]) -> Squares:
        """Move the denominator to the least sum, with Kaufman's Jacobian."""

        def linearised(fit: Squares) -> tuple[Array, Array]:
            heights = columns[1] @ fit.bottom
            residuals = np.concatenate(list(map(self._stacked, fit.residuals.T)))
            return -self._projected(columns, heights, self._values - fit.residuals), residuals

        def moved(fit: Squares, step: Array) -> Squares:
            bottom = fit.bottom + step
            return self._with_denominator(fit.degrees, columns, bottom / norm(bottom))

        return descended(
            fit,
            linearised,
            moved,
            has_scale=True,
            converged=MEASURED.squares_converged,
            floor=self._least,
        )

    @one_thread
    def best(self, degrees: Degrees) -> Squares | None:
        """Return None if the samples cannot tell so many polynomials apart."""
        if degrees not in self._found:
            if self.basis.size(max(degrees)) > MEASURED.most_polynomials:
                return None
            values = self.basis.values(max(degrees))
            if values is None:
                return None
            columns = [values[:, : self.basis.size(degree)] for degree in degrees]
            starts = list(self._starts(columns))
            # A fit of lower degrees is a start that can only get better.
            lower = (f for f in self._found.values() if f and all(map(le, f.degrees, degrees)))
            best = min(lower, key=lambda fit: fit.total, default=None)
            if best:
                starts.append(np.pad(best.bottom, (0, columns[1].shape[1] - len(best.bottom))))
            fits = (self._with_denominator(degrees, columns, start) for start in starts)
            ends = (self._descended(fit, columns) for fit in fits)
            self._found[degrees] = min(ends, key=self._total_with_penalty)
        return self._found[degrees]

    def _total_with_penalty(self, fit: Squares) -> float:
        return fit.total * (MEASURED.bounded_pole_gain if self._has_pole_among_samples(fit) else 1)

    def _has_pole_among_samples(self, fit: Squares) -> bool:
        """Tell whether, in one variable, a pole lies between two samples that are neighbours."""
        if self.basis.variables > 1 or len(fit.bottom) < 2:
            return False
        return bool(are_among(self.basis.roots(fit.bottom), self.basis.points[:, 0]).any())

    def ranked(self, highest: int) -> list[Squares]:
        """Return fits of many degrees, the best first.

        The search goes up the diagonal, or in one variable leaps to the degrees of a sum of poles.
        It ends among the neighbours of the best.
        """
        for degree in range(highest + 1):
            if not (self._is_allowed((degree, degree), highest) and self.best((degree, degree))):
                break
            if degree >= max(self._ranking()[0].degrees) + MEASURED.idle_degrees:
                break
            may_leap = degree == MEASURED.poles_from and self.basis.variables == 1
            if may_leap and self._poles_lead(highest):
                break
        while self._ranking():
            leader = self._ranking()[0]
            top, bottom = leader.degrees
            for a, b in _NEIGHBOURS:
                if self._is_allowed((top + a, bottom + b), highest):
                    self.best((top + a, bottom + b))
            if self._ranking()[0] is leader:
                break
        return self._ranking()

    def _is_allowed(self, degrees: Degrees, highest: int) -> bool:
        if min(degrees) < 0 or max(degrees) > highest:
            return False
        return self.unknowns(degrees) + 2 * self.each <= self.data * MEASURED.most_used_share + 1

    def _ranking(self) -> list[Squares]:
        fits = list(filter(None, self._found.values()))
        for fit in fits:
            if fit.degrees not in self._scores:
                self._scores[fit.degrees] = fit.score
                if self._has_pole_among_samples(fit):
                    self._scores[fit.degrees] += self.data * log(MEASURED.pole_gain)
        return sorted(fits, key=lambda fit: self._scores[fit.degrees])

    @one_thread
    def _poles_lead(self, highest: int) -> bool:
        """Fit the degrees of the best sum of poles, and tell whether that beats all fits so far."""
        points = self.basis.points[:, 0]
        fitter = PoleFitter(*with_conjugates(points, self._values, real=self._real))
        poles = fitter.best(highest, None)
        count = len(poles.poles)
        degrees = count + poles.terms - 1, count
        values = self.basis.values(max(degrees)) if self._is_allowed(degrees, highest) else None
        if values is None or degrees in self._found:
            return False
        self._poles = poles.poles
        return self.best(degrees) is self._ranking()[0]
