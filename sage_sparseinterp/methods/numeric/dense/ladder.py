"""The degrees of a fraction on a line: the first rung at which the error drops, and then stays.

On each rung all terms up to one degree are fitted. For a smooth function that is no fraction, the
error falls steadily from rung to rung. For a fraction it drops at once to the level of the noise.
So a fit is accepted only if it is far better than the rungs below it lead one to expect.
"""

from collections.abc import Callable

import numpy as np

from ....aliases import Degrees
from ....errors import Unlucky
from ..fit.equations import Data, Equations
from ..fit.fits import Fit
from ..fit.noise import LARGEST_NOISE, SIGNIFICANT
from ..fit.reweighting import best_fit, pruned
from ..fit.support import Support
from .thresholds import DENSE


class Ambiguous(Unlucky):
    def __init__(self) -> None:
        super().__init__(
            "fractions with other terms fit the box as well: it is not rational, or its terms look "
            "alike at this precision. Widen the domain, give a tight degree_bound, or use more "
            "bits or digits. For an approximation, use interpolate_samples"
        )


class Ladder:
    def __init__(
        self,
        gather: Callable[[int], Data],
        bounds: Degrees,
        *,
        asserted: bool,
        gain: float,
    ) -> None:
        """``gather`` gives the probes for so many unknowns, with neighbours next to each other.

        ``asserted`` says that the bounds are the user's. ``gain`` is that of the probes' span.
        """
        self._gather = gather
        self._bounds = bounds
        self._asserted = asserted
        self._gain = gain
        self._errors: list[float] = []

    def _support(self, top: int, bottom: int) -> Support:
        return Support.dense(1, (top, bottom), self._bounds)

    def _fit(self, degree: int, data: Data) -> Fit:
        return best_fit(Equations(self._support(degree, degree), data))

    def climb(self) -> Fit | None:
        """Return the fraction of least degree, pruned; None if there is none within the bounds.

        Raise ``Ambiguous`` if one fits, but no better than any smooth function would.
        """
        smooth: tuple[int, Fit, Data] | None = None
        last = max(self._bounds)
        if self._asserted:  # A plateau shows two rungs late.
            last += 2
        for degree in range(last + 1):
            size = self._support(degree, degree).size
            data = self._gather(size)
            if len(data) < size + 2:
                break
            fit = self._fit(degree, data)
            level = data.noise.level
            self._errors.append(fit.error)
            if fit.is_exact():
                try:
                    return self._convincing(min(degree, max(self._bounds)), fit, data)
                except Ambiguous:
                    if smooth is None:
                        raise
                    break
            low = self._plateau(degree - 2, data) if degree >= 2 else None
            if low:
                is_small = low.error <= max(2 * (level or 0), DENSE.solver_error)
                if _is_rough(low) or (level and is_small):
                    return self._convincing(degree - 2, low, data)
                if smooth is None and is_small:
                    smooth = degree - 2, low, data
            if smooth and degree >= smooth[0] + DENSE.further_rungs:
                break
        return self._convincing(*smooth) if smooth else None

    def _plateau(self, degree: int, data: Data) -> Fit | None:
        """Return the fit of a degree if the next two gain little on it."""
        errors = self._errors
        level = data.noise.level
        drop = errors[degree - 1] / errors[degree] if degree else 1
        flat = max(DENSE.flat_gain, drop**DENSE.flat_power) * min(errors[degree + 1 :])
        if errors[degree] > DENSE.flat_margin * flat:
            return None
        fit = self._fit(degree, data)
        if fit.error <= min(flat, SIGNIFICANT * level if level else LARGEST_NOISE):
            return fit
        return None

    def _convincing(self, degree: int, fit: Fit, data: Data) -> Fit:
        """On a short range, any smooth function has a fraction of low degree very close to it."""
        found = pruned(fit, Equations(fit.support, data))
        is_given = not degree or (self._asserted and degree == max(self._bounds))
        if is_given or self._beats(degree, found):
            return found
        lopsided = self._lopsided(degree, fit)
        if lopsided is None:
            raise Ambiguous
        return lopsided

    def _lopsided(self, degree: int, fit: Fit) -> Fit | None:
        """Return a fraction with one long side, and about as many terms as this rung, that wins.

        The ladder would reach such a fraction too late to tell it from an approximation.
        """
        for total in range(max(2 * degree - 3, 1), 2 * degree + 3):
            data = self._gather(total + 2)
            for top in range(max(total - self._bounds[1], 0), min(total, self._bounds[0]) + 1):
                equations = Equations(self._support(top, total - top), data)
                other = best_fit(equations)
                if other.is_exact() or other.error <= 2 * fit.error:
                    other = pruned(other, equations)
                    if self._beats(degree, other):
                        return other
        return None

    def _beats(self, degree: int, fit: Fit) -> bool:
        """Compare a fit with the error that the lower rungs predict for as many unknowns."""
        logs = np.log(self._errors[:degree])
        sizes = [self._support(k, k).size for k in range(degree + 1)]
        # A symmetric function gains only at every second degree.
        if degree > 1:
            step = np.diff(logs)[-DENSE.last_rungs :].min()
        else:
            step = 2 * np.log(self._gain)
        # Every approximation of an even or an odd function has half the terms.
        even = degree > 2 and not any(np.ptp(side.sum(axis=1) % 2) for side in fit.support.sides)
        size = min(2 * fit.support.size - 2 if even else fit.support.size, sizes[-1])
        beyond = max(size - sizes[-2], 0) / max(sizes[-1] - sizes[-2], 1)
        rival = np.interp(size, sizes[:-1], logs) + beyond * min(step, 0)
        error = max(fit.error, fit.noise.floor / DENSE.floor_units)
        return bool(rival > np.log(DENSE.evidence * error))


def _is_rough(fit: Fit) -> bool:
    """Tell noise from a term that is missing: neighbours do not share it."""
    misses = fit.residuals.relative / fit.error
    misses = misses[fit.good & (np.abs(misses) < SIGNIFICANT)]
    between_neighbours = np.mean(np.abs(np.diff(misses)) ** 2)
    return bool(between_neighbours > DENSE.rough_ratio * np.mean(np.abs(misses) ** 2))
