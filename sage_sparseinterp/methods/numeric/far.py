"""The check far out and far in, where terms rule that the probes near 1 could not see."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import ceil, log

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import ConvexHull, QhullError

from ...errors import Unlucky
from ...kernels.field import Array
from ...probing.floats import FloatProbes
from .fitting import Fit, Noise

#: The logarithm of the farthest size.
REACH = log(1e30)
# What a box may be off by out there, however accurate it is elsewhere.
_TOLERANCE = 1e-3
_BISECTIONS, _NEIGHBOURS = 16, 3

#: For the logarithms of a point: that of the box's value over a model's, and the size it may have.
Miss = Callable[[Array], tuple[complex, float] | None]


class Mismatch(Unlucky):
    """Holds where the miss begins: the logarithms of a point, its size there, and its exponents."""

    def __init__(self, point: Array, size: float, exponents: Array | None) -> None:
        self.point, self.size, self.exponents = point, size, exponents
        super().__init__(
            "the formula that fits the box where its variables are near 1 fails on fresh probes "
            "far from there: the box is not a rational function, or a term is hidden by the "
            "noise or by the units. Pass the variables' ranges as domain, and check noise"
        )


class FarProbes:
    """One output at any scale, where it may overflow, raise or lose its digits."""

    def __init__(self, probes: FloatProbes, output: int, noise: Noise) -> None:
        self.probes, self._output, self.noise = probes, output, noise
        self._patience = ceil(log(1e-4) / log(noise.rate)) if noise.rate else 1

    def _point(self, logs: Array) -> Array:
        return np.exp(logs) if self.probes.is_complex else np.exp(logs).real + 0j

    def logarithm(self, logs: Array) -> complex | None:
        """Return the logarithm of the value, given those of a point."""
        point = self._point(logs)
        values = self.probes.shared(("far", point.tobytes()), lambda: self.probes.risk(point))
        value = 0 if values is None else values[self._output]
        return complex(np.log(value)) if 1e-290 < abs(value) < 1e290 else None

    def phases(self, key: object) -> Array:
        return self.probes.shared(("phases", key), lambda: np.log(self.probes.anywhere(1)[0]))

    def against(self, model: Callable[[Array], tuple[complex, float]]) -> Miss:
        """``model`` gives a logarithm and its tolerance. Among outliers the best of a few probes
        counts."""

        def miss(logs: Array) -> tuple[complex, float] | None:
            found, wrong = [], list[Array]()
            for repeat in range(self._patience):
                near = logs + 0.004 * repeat * np.cos(np.arange(len(logs)) + repeat)
                if (value := self.logarithm(near)) is None:
                    break
                expected, tolerance = model(near)
                gap = value - expected
                found.append(
                    (complex(gap.real, (gap.imag + np.pi) % (2 * np.pi) - np.pi), tolerance)
                )
                if abs(found[-1][0]) <= tolerance:
                    self.probes.reject_risked(map(self._point, wrong))
                    break
                wrong += [near] * (abs(found[-1][0]) > 3 * tolerance)
            return min(found, key=lambda pair: abs(pair[0]), default=None)

        return miss

    def onset(self, miss: Miss, near: Array, far: Array) -> Mismatch | None:
        """Return where the box leaves a model between two points, if it does so as a further term
        would.

        Lost digits grow like a power too, but neighbouring points do not share them; a clip jumps.
        """
        low, high, share, worst, closer = 0.0, 1.0, 1.0, 0.0, 0
        for _ in range(_BISECTIONS):
            point = near + share * (far - near)
            gap, tolerance = miss(point) or (None, 0)
            if gap is None:
                high, closer = share, closer + 1
            elif abs(gap) <= tolerance * (3 if worst else 1):
                low, closer = share, closer + 1
            elif abs(gap) <= min(max(0.3, 10 * tolerance), max(worst / 2, 7 * tolerance)):
                return self._confirmed(miss, point, gap)
            else:
                high, worst = share, max(worst, abs(gap))
            if low == 1 or (not worst and closer > 4):
                break
            share = (low + high) / 2
        return None

    def _confirmed(self, miss: Miss, point: Array, gap: complex) -> Mismatch | None:
        share = 0.1 if self.noise.tolerance(0) < 1e-5 and self._patience == 1 else 0.6
        for k in range(1, _NEIGHBOURS + 1):
            other = miss(point + 1e-4 * np.sin(k * np.arange(1, len(point) + 1)))
            if other is None or abs(other[0] - gap) > max(share * abs(gap), other[1] - _TOLERANCE):
                return None
        steps = [miss(point + 0.1 * unit) for unit in np.eye(len(point))]
        slopes = [10 * log(abs(step[0] / gap) + 1e-9) for step in steps if step]
        return Mismatch(
            point.real, abs(gap), np.array(slopes) if len(slopes) == len(point) else None
        )


def check_far(probes: FloatProbes, output: int, fit: Fit, noise: Noise) -> None:
    """Raise ``Mismatch`` if some term rules far away that the fit lacks."""
    if fit.support.below.all():
        return
    noise = noise._replace(level=noise.tolerance(fit.scale))
    far_probes = FarProbes(probes, output, noise)

    def model(logs: Array) -> tuple[complex, float]:
        value, deviation = fit.logarithm(logs, noise)
        return value, min(6 * deviation + _TOLERANCE, 1.5)

    rays = [(d, REACH) for d in _directions(fit, probes.variables, noise.tolerance(0) < 1e-8)]
    # Another fraction may have the same limits, and differ only where the fit's own terms meet.
    if (distance := np.abs(corner := balancing(fit)[0]).max()) > 2:
        rays.append((corner / distance, distance))
    for direction, length in rays:
        # No monomial may overflow.
        reach = min(length, 600 / (np.abs(fit.support.exponents @ direction).max() + 1))
        near = far_probes.phases(direction.tobytes())
        if mismatch := far_probes.onset(far_probes.against(model), near, near + reach * direction):
            raise mismatch


def balancing(fit: Fit) -> tuple[Array, float]:
    """Return the logarithms of the scales that make a fit's coefficients alike, and the gain."""
    sizes = np.log(np.abs(fit.coefficients))
    columns = fit.support.exponents.astype(float)
    for side in (fit.support.below, ~fit.support.below):
        columns[side] -= columns[side].mean(axis=0)
        sizes[side] -= sizes[side].mean()
    logs = -np.linalg.lstsq(columns, sizes, rcond=None)[0]
    return logs, float(np.ptp(sizes) - np.ptp(sizes + columns @ logs))


def _directions(fit: Fit, variables: int, thorough: bool) -> list[Array]:
    """A term outside the hull of a side's exponents rules along the normal of some facet."""
    units = np.eye(variables)
    found = [*units, *-units, np.ones(variables), -np.ones(variables)]
    for side in (fit.support.below, ~fit.support.below) if thorough else ():
        found += list(_normals(fit.support.exponents[side]))[: 4 * variables]
    rounded = (np.round(direction / np.abs(direction).max(), 6) + 0.0 for direction in found)
    return list({direction.tobytes(): direction for direction in rounded}.values())


def _normals(exponents: Array) -> Iterator[Array]:
    differences = (exponents - exponents[0]).astype(float)
    across = null_space(differences)
    along = null_space(across.T) if across.size else np.eye(exponents.shape[1])
    yield from (*across.T, *-across.T)
    if along.shape[1] == 1:
        yield from (*along.T, *-along.T)
    elif 1 < along.shape[1] <= 5:
        with suppress(QhullError):
            yield from (
                np.unique(ConvexHull(differences @ along).equations[:, :-1].round(9), axis=0)
                @ along.T
            )
