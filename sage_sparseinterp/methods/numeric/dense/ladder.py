"""The degrees of a fraction: the first rung at which the error drops, and then stays.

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

# Without ``noise``, an error that is smooth but no larger may be that of a solver. A fit with such
# an error is accepted only if so many further rungs bring no exact one.
_SOLVER_ERROR = 1e-8
_FURTHER_RUNGS = 5
# The terms must beat any other function's fit with as many unknowns by this factor. Empirical.
_EVIDENCE = 10
# Errors of up to so many times the floor may still be rounding.
_ROUNDING = 1e3
# A rung is on a plateau if the next two gain less than this factor, or than this power of the drop
# that led to it. Empirical.
_FLAT = 2.5
_FLAT_POWER = 0.3
# The same test on the rung's fit to its own, fewer probes is first made with this margin.
_FLAT_MARGIN = 2.4
# For noise, the mean square of the differences of neighbours is twice that of the errors. For a
# missing term it is near zero. Above this it is noise.
_ROUGH = 0.9
# The rate at which the error falls is read from so many rungs.
_LAST_RUNGS = 3
# The floor is so many units in the last place, and no fit is credited with less than one.
_UNITS = 16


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
        variables: int,
        bounds: Degrees,
        *,
        asserted: bool,
        gain: float,
    ) -> None:
        """``gather`` gives the probes for so many unknowns, with neighbours next to each other.

        ``asserted`` says that the bounds are the user's. ``gain`` is that of the probes' span.
        """
        self._gather = gather
        self._variables = variables
        self._bounds = bounds
        self._asserted = asserted
        self._gain = gain
        self._errors: list[float] = []

    def _support(self, top: int, bottom: int) -> Support:
        return Support.dense(self._variables, (top, bottom), self._bounds)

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
                    return self._lowest_exact(degree, fit, data)
                except Ambiguous:
                    if smooth is None:
                        raise
                    break
            low = self._plateau(degree - 2, data) if degree >= 2 else None
            if low:
                is_small = low.error <= max(2 * (level or 0), _SOLVER_ERROR)
                if _is_rough(low) or (level and is_small):
                    return self._convincing(degree - 2, low, data)
                if smooth is None and is_small:
                    smooth = degree - 2, low, data
            if smooth and degree >= smooth[0] + _FURTHER_RUNGS:
                break
        return self._convincing(*smooth) if smooth else None

    def _lowest_exact(self, degree: int, fit: Fit, data: Data) -> Fit:
        """Prefer a rung that missed only by a little more rounding: it has no common factor."""
        rounding = _ROUNDING * data.noise.floor
        while degree and self._errors[degree - 1] <= _EVIDENCE * fit.error < rounding:
            degree -= 1
            fit = self._fit(degree, data)
        return self._convincing(min(degree, max(self._bounds)), fit, data)

    def _plateau(self, degree: int, data: Data) -> Fit | None:
        """Return the fit of a degree if the next two gain little on it."""
        errors = self._errors
        level = data.noise.level
        drop = errors[degree - 1] / errors[degree] if degree else 1
        flat = max(_FLAT, drop**_FLAT_POWER) * min(errors[degree + 1 :])
        if errors[degree] > _FLAT_MARGIN * flat:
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
        lopsided = self._lopsided(degree, fit) if self._variables == 1 else None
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
            step = np.diff(logs)[-_LAST_RUNGS:].min()
        else:
            step = 2 * np.log(self._gain)
        # Every approximation of an even or an odd function has half the terms.
        even = degree > 2 and not any(np.ptp(side.sum(axis=1) % 2) for side in fit.support.sides)
        size = min(2 * fit.support.size - 2 if even else fit.support.size, sizes[-1])
        beyond = max(size - sizes[-2], 0) / max(sizes[-1] - sizes[-2], 1)
        rival = np.interp(size, sizes[:-1], logs) + beyond * min(step, 0)
        return bool(rival > np.log(_EVIDENCE * max(fit.error, fit.noise.floor / _UNITS)))


def _is_rough(fit: Fit) -> bool:
    """Tell noise from a term that is missing: neighbours do not share it."""
    misses = fit.residuals.relative / fit.error
    misses = misses[fit.good & (np.abs(misses) < SIGNIFICANT)]
    return bool(np.mean(np.abs(np.diff(misses)) ** 2) > _ROUGH * np.mean(np.abs(misses) ** 2))
