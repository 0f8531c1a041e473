"""The degrees of a fraction: the first rung at which the error drops, and then stays."""

from collections.abc import Callable

import numpy as np

from ....aliases import Degrees
from ....core.terms import monomials_up_to
from ....errors import Unlucky
from ..fitting import Support
from .models import Data, Model, fit_dense, pruned

#: For so many unknowns: the probes to fit them to, in an order in which neighbours are close.
Gather = Callable[[int], Data]

# Without ``noise``, an error that is smooth but no larger may be that of a solver.
_SOLVER_ERROR = 1e-8
_LARGEST_NOISE = 0.05
# The terms must beat any other function's fit with as many unknowns by this factor.
_EVIDENCE = 10


class Ambiguous(Unlucky):
    def __init__(self) -> None:
        super().__init__(
            "fractions with other terms fit the box as well: it is not rational, or its terms look "
            "alike at this precision. Widen the domain, give a tight degree_bound, or use more "
            "bits or digits. For an approximation, use interpolate_samples"
        )


class Ladder:
    def __init__(
        self, gather: Gather, variables: int, bounds: Degrees, asserted: bool, gain: float
    ) -> None:
        """``asserted`` says that the bounds are the user's; ``gain`` is that of the span."""
        self._gather, self._variables, self._bounds = gather, variables, bounds
        self._asserted, self._gain = asserted, gain
        self._errors: list[float] = []

    def _support(self, top: int, bottom: int) -> Support:
        degrees = map(min, (top, bottom), self._bounds)
        return Support.of(*(monomials_up_to(self._variables, degree) for degree in degrees))

    def climb(self) -> Model | None:
        """Return the fraction of least degree, pruned; None if there is none within the bounds."""
        smooth: tuple[int, Model, Data] | None = None
        last = max(self._bounds)
        for degree in range(last + 1 + 2 * self._asserted):
            data = self._gather((support := self._support(degree, degree)).size)
            if len(data.values) < support.size + 2:
                break
            model = fit_dense(support, data)
            self._errors.append(model.error)
            if model.is_exact(data.noise):
                # A rung that missed only by a little more rounding has no common factor.
                while (
                    degree
                    and self._errors[degree - 1] <= _EVIDENCE * model.error < 1e3 * data.noise.floor
                ):
                    degree -= 1
                    model = fit_dense(self._support(degree, degree), data)
                try:
                    return self._convincing(min(degree, last), model, data)
                except Ambiguous:
                    if smooth is None:
                        raise
                    break
            if degree >= 2 and (low := self._plateau(degree - 2, data)):
                allowed = max(2 * (data.noise.level or 0), _SOLVER_ERROR)
                if _is_rough(low) or (data.noise.level and low.error <= allowed):
                    return self._convincing(degree - 2, low, data)
                if smooth is None and low.error <= allowed:
                    smooth = degree - 2, low, data
            if smooth and degree >= smooth[0] + 5:
                break
        return smooth and self._convincing(*smooth)

    def _plateau(self, degree: int, data: Data) -> Model | None:
        """Return the fit of a degree if the next two gain little on it."""
        errors, level = self._errors, data.noise.level
        drop = errors[degree - 1] / errors[degree] if degree else 1
        if errors[degree] > max(3, drop**0.3) * min(errors[degree + 1 :]) * 2:
            return None
        model = fit_dense(self._support(degree, degree), data)
        flat = model.error <= max(2.5, drop**0.3) * min(errors[degree + 1 :])
        return model if flat and model.error <= (4 * level if level else _LARGEST_NOISE) else None

    def _convincing(self, degree: int, model: Model, data: Data) -> Model:
        """On a short range, any smooth function has a fraction of low degree very close to it."""
        found = pruned(model, data)
        if (
            not degree
            or (self._asserted and degree == max(self._bounds))
            or self._beats(degree, found, data)
        ):
            return found
        # A fraction with one long side has come too late.
        for total in range(max(2 * degree - 3, 1), 2 * degree + 3 if self._variables == 1 else 0):
            data = self._gather(total + 2)
            for top in range(max(total - self._bounds[1], 0), min(total, self._bounds[0]) + 1):
                other = fit_dense(self._support(top, total - top), data)
                if (other.is_exact(data.noise) or other.error <= 2 * model.error) and self._beats(
                    degree, other := pruned(other, data), data
                ):
                    return other
        raise Ambiguous

    def _beats(self, degree: int, model: Model, data: Data) -> bool:
        logs = np.log(self._errors[:degree])
        sizes = [self._support(k, k).size for k in range(degree + 1)]
        # A symmetric function gains only at every second degree.
        step = np.diff(logs)[-3:].min() if degree > 1 else 2 * np.log(self._gain)
        # Every approximation of an even or an odd function has half the terms.
        powers, below = model.support.exponents.sum(axis=1), model.support.below
        even = degree > 2 and not any(np.ptp(powers[side] % 2) for side in (below, ~below))
        size = min(model.support.size * (1 + even) - 2 * even, sizes[-1])
        beyond = max(size - sizes[-2], 0) / max(sizes[-1] - sizes[-2], 1)
        rival = np.interp(size, sizes[:-1], logs) + beyond * min(step, 0)
        return bool(rival > np.log(_EVIDENCE * max(model.error, data.noise.floor / 16)))


def _is_rough(model: Model) -> bool:
    """Tell noise from a term that is missing: neighbours do not share it."""
    misses = model.misses[model.good & (np.abs(model.misses) < 4 * model.error)] / model.error
    return bool(np.mean(np.abs(np.diff(misses)) ** 2) > 0.9 * np.mean(np.abs(misses) ** 2))
