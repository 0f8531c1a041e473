"""The check far out and far in, where terms rule that the probes near 1 could not see.

A term that is missing from a side rules along some ray, in the logarithms of the variables. So the
fit is compared with the box at the ends of a few rays. But a box may also overflow there, or lose
its digits. A miss therefore counts only if, at its onset, it grows like a monomial and neighbouring
points share it. Points and values are handled as logarithms throughout.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import log

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import ConvexHull, QhullError

from ....aliases import Array
from ....errors import Unlucky
from ..fit.fits import Fit
from ..fit.noise import CERTAIN, Noise
from ..output import Output

#: The logarithm of the farthest size. Physical constants in SI units lie within it.
REACH = log(1e30)
#: What a box may lose away from the unit circle by rounding or cancellation, however accurate it
#: is elsewhere. Empirical.
SLACK = 1e-3
# Values beyond this size or its inverse, and monomials beyond this logarithm, are too near the end
# of the doubles to be trusted.
_LARGEST_VALUE = 1e290
_LARGEST_LOGARITHM = 600
# The chance that all the tries at one place are outliers; and how far apart the tries lie.
_FALSE_ALARM = 1e-4
_TRIES_APART = 0.004
# A miss is clear at so many times its tolerance, and can be measured at so many.
_CLEAR = 3
_MEASURABLE = 7
# A miss is at its onset while it is below this, or below so many times its tolerance: it is then
# about proportional to the missing term.
_SMALL_MISS = 0.3
_SMALL_MULTIPLE = 10
# A ray is halved so often; if no miss has shown, only while the box has no value, and less often.
_BISECTIONS = 16
_WITHOUT_MISS = 4
# So many points at this distance must share a miss.
_NEIGHBOURS = 3
_NEIGHBOURS_APART = 1e-4
# They may differ by the first share of it, or by the second with outliers or above this noise.
_SHARED = 0.1
_ROUGHLY_SHARED = 0.6
_LOW_NOISE = 1e-5
# The step for the slopes of a miss, which are the exponents of the missing term.
_SLOPE_STEP = 0.1
# No tolerance is above this, so that a wrong sign, which is a miss of pi, always shows.
_WIDEST_TOLERANCE = 1.5
# Below this noise the rays also follow the normals of the Newton polytopes: so many for each
# variable and side, in at most so many dimensions, beyond which a convex hull is dear.
_THOROUGH_NOISE = 1e-8
_NORMALS_PER_VARIABLE = 4
_MOST_DIMENSIONS = 5
# The place where the fit's own terms are alike gets a ray if it is farther than this.
_DISTANT = 2
# Directions that agree to so many digits are the same.
_DIGITS = 6

#: For a point: the value that a model predicts, and the tolerance of that.
Model = Callable[[Array], tuple[complex, float]]


class Mismatch(Unlucky):
    """Holds where the miss begins: the logarithms of a point, its size there, and its exponents."""

    def __init__(self, point: Array, size: float, exponents: Array | None) -> None:
        self.point = point
        self.size = size
        self.exponents = exponents
        super().__init__(
            "the formula that fits the box where its variables are near 1 fails on fresh probes "
            "far from there: the box is not a rational function, or a term is hidden by the "
            "noise or by the units. Pass the variables' ranges as domain, and check noise"
        )


class FarProbes:
    """One output at any scale, where it may overflow, raise or lose its digits."""

    def __init__(self, output: Output, noise: Noise) -> None:
        self.probes = output.probes
        self._index = output.index
        self.noise = noise

    def _point(self, logs: Array) -> Array:
        if self.probes.is_complex:
            return np.exp(logs)
        return np.exp(logs).real + 0j

    def logarithm(self, logs: Array) -> complex | None:
        """Return the logarithm of the value, given those of a point; None if it has none."""
        point = self._point(logs)
        values = self.probes.shared(("far", point.tobytes()), lambda: self.probes.risk(point))
        value = 0 if values is None else values[self._index]
        if 1 / _LARGEST_VALUE < abs(value) < _LARGEST_VALUE:
            return complex(np.log(value))
        return None

    def phases(self, key: object) -> Array:
        """Return the logarithms of a random point of the usual size, the same for all outputs."""
        return self.probes.shared(("phases", key), lambda: np.log(self.probes.anywhere(1)[0]))

    def _miss(self, model: Model, logs: Array) -> tuple[complex, float] | None:
        """Return the box less the model, and the tolerance. Among outliers the best of a few
        close points counts."""
        found = []
        wrong = list[Array]()
        for repeat in range(self.noise.patience(_FALSE_ALARM)):
            near = logs + _TRIES_APART * repeat * np.cos(np.arange(len(logs)) + repeat)
            value = self.logarithm(near)
            if value is None:
                break
            expected, tolerance = model(near)
            turn = ((value - expected).imag + np.pi) % (2 * np.pi) - np.pi
            gap = complex((value - expected).real, turn)
            found.append((gap, tolerance))
            if abs(gap) <= tolerance:
                self.probes.reject_risked(map(self._point, wrong))
                break
            if abs(gap) > _CLEAR * tolerance:
                wrong.append(near)
        return min(found, key=lambda pair: abs(pair[0]), default=None)

    def onset(self, model: Model, near: Array, far: Array) -> Mismatch | None:
        """Return where the box leaves a model between two points, if a further term explains it.

        A clipped value jumps, and so has no onset.
        """
        low = 0.0
        high = 1.0
        share = 1.0
        worst = 0.0
        calm = 0
        for _ in range(_BISECTIONS):
            point = near + share * (far - near)
            gap, tolerance = self._miss(model, point) or (None, 0)
            small = max(_SMALL_MISS, _SMALL_MULTIPLE * tolerance)
            if gap is None:
                high = share
                calm += 1
            elif abs(gap) <= tolerance * (_CLEAR if worst else 1):
                low = share
                calm += 1
            elif abs(gap) <= min(small, max(worst / 2, _MEASURABLE * tolerance)):
                return self._confirmed(model, point, gap)
            else:
                high = share
                worst = max(worst, abs(gap))
            if low == 1 or (not worst and calm > _WITHOUT_MISS):
                break
            share = (low + high) / 2
        return None

    def _confirmed(self, model: Model, point: Array, gap: complex) -> Mismatch | None:
        """Lost digits grow like a power too, but neighbouring points do not share them."""
        is_clean = self.noise.tolerance() < _LOW_NOISE and self.noise.patience(_FALSE_ALARM) == 1
        allowed = (_SHARED if is_clean else _ROUGHLY_SHARED) * abs(gap)
        for k in range(1, _NEIGHBOURS + 1):
            step = _NEIGHBOURS_APART * np.sin(k * np.arange(1, len(point) + 1))
            other = self._miss(model, point + step)
            if other is None or abs(other[0] - gap) > max(allowed, other[1] - SLACK):
                return None
        misses = [self._miss(model, point + _SLOPE_STEP * unit) for unit in np.eye(len(point))]
        ratios = np.array([abs(miss[0] / gap) for miss in misses if miss])
        slopes = np.log(ratios + np.finfo(float).eps) / _SLOPE_STEP
        return Mismatch(point.real, abs(gap), slopes if all(misses) else None)


def check_far(output: Output, fit: Fit) -> None:
    """Raise ``Mismatch`` if some term rules far away that the fit lacks."""
    if fit.support.is_zero:
        return
    far_probes = FarProbes(output, fit.noise._replace(level=fit.tolerance))

    def model(logs: Array) -> tuple[complex, float]:
        value, deviation = fit.logarithm(logs)
        return value, min(CERTAIN * deviation + SLACK, _WIDEST_TOLERANCE)

    rays = [(direction, REACH) for direction in _directions(fit)]
    # Another fraction may have the same limits, and differ only where the fit's own terms meet.
    corner = _balancing(fit)
    distance = np.abs(corner).max()
    if distance > _DISTANT:
        rays.append((corner / distance, distance))
    for direction, length in rays:
        steepest = np.abs(fit.support.exponents @ direction).max() + 1
        near = far_probes.phases(direction.tobytes())
        far = near + min(length, _LARGEST_LOGARITHM / steepest) * direction
        mismatch = far_probes.onset(model, near, far)
        if mismatch:
            raise mismatch


def _balancing(fit: Fit) -> Array:
    """Return the logarithms of the scales that make a fit's coefficients most alike."""
    sizes = np.log(np.abs(fit.coefficients))
    columns = fit.support.exponents.astype(float)
    for side in fit.support.masks:
        columns[side] -= columns[side].mean(axis=0)
        sizes[side] -= sizes[side].mean()
    return -np.linalg.lstsq(columns, sizes, rcond=None)[0]


def _directions(fit: Fit) -> list[Array]:
    """A term outside the hull of a side's exponents rules along the normal of some facet."""
    variables = fit.support.variables
    found = [*np.eye(variables), *-np.eye(variables), np.ones(variables), -np.ones(variables)]
    if fit.tolerance < _THOROUGH_NOISE:
        for side in reversed(fit.support.sides):
            found += list(_normals(side))[: _NORMALS_PER_VARIABLE * variables]
    # Adding zero turns -0.0 into 0.0.
    rounded = (np.round(direction / np.abs(direction).max(), _DIGITS) + 0.0 for direction in found)
    return list({direction.tobytes(): direction for direction in rounded}.values())


def _normals(exponents: Array) -> Iterator[Array]:
    differences = (exponents - exponents[0]).astype(float)
    across = null_space(differences)
    along = null_space(across.T) if across.size else np.eye(exponents.shape[1])
    yield from (*across.T, *-across.T)
    if along.shape[1] == 1:
        yield from (*along.T, *-along.T)
    elif 1 < along.shape[1] <= _MOST_DIMENSIONS:
        with suppress(QhullError):
            facets = ConvexHull(differences @ along).equations[:, :-1]
            yield from np.unique(facets.round(_DIGITS + 3), axis=0) @ along.T
