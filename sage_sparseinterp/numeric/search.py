"""Probes are added until a sparse fit convinces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InterpolationError
from ..kernels.field import Array
from ..problem import Problem
from .fitting import Fit, Noise, Polisher, Support
from .readings import Readings
from .selection import cost, select, simplified

#: Without ``degree_bound``, the highest degree to look for: at complex points, and at real ones.
DEGREE_LIMIT, REAL_DEGREE_LIMIT = 120, 24
# Each attempt costs the cube of this.
_MOST_PROBES = 400
# Below this an estimate of the noise can only be rounding, and needs no second opinion.
_ROUNDING = 1e-11

#: For a number of probes: the points, in the coordinates of the candidates, and the values.
Gather = Callable[[int], tuple[Array, Array]]
#: For a degree: sets of candidates to try in turn, each with the anchors among them.
Propose = Callable[[int], list[tuple[Support, list[int]]]]


def noise_of(problem: Problem, readings: Readings) -> Noise:
    options = problem.options
    return Noise(options.noise, readings.numbers.floor, options.error_rate, readings.is_complex)


def estimated_noise(problem: Problem, readings: Readings, output: int) -> float:
    """Return the noise that was given, or else that of the default's fit on one line."""
    if problem.options.noise is not None:
        return max(problem.options.noise, readings.numbers.floor)
    fit, _ = fit_line(problem, readings, output, lambda z: z * readings.anchor, "noise")
    return max(2 * fit.scale, readings.numbers.floor)


def highest_degree(problem: Problem, noise: Noise) -> int:
    bound = problem.options.degree_bound
    return max(bound) if bound else DEGREE_LIMIT if noise.is_complex else REAL_DEGREE_LIMIT


def no_fit(problem: Problem) -> InterpolationError:
    options = problem.options
    return InterpolationError(
        "no rational function fits the box: it is not one, or its errors are larger than "
        f"noise={options.noise} or wrong values more frequent than error_rate={options.error_rate}, "
        f"or it needs a higher degree_bound than {options.degree_bound or 'the default limit'}"
    )


def search(
    problem: Problem, gather: Gather, propose: Propose, noise: Noise, least: int, degree: int, axis: int
) -> Fit:
    """Return a fit among candidates of at most this degree in one variable, from ``least`` probes on."""
    bounded, previous = problem.options.degree_bound is not None, None
    most = min((3 * propose(degree)[-1][0].size + 40) / (1 - 2 * noise.rate), max(_MOST_PROBES, 3 * degree * bounded))
    count = (least + 4 + int(30 * noise.rate)) << min(problem.failures, 3)
    while True:
        points, values = gather(count)
        fit = None
        proposals = (p for d in _degrees(degree, len(values), bounded, noise) for p in propose(d))
        for candidates, anchors in proposals if len(values) > 2 else ():
            if fit := select(candidates, anchors, points, values, noise):
                # The first fit to convince comes from barely enough probes, so look once more.
                points, values = gather(count := count + count // 4 + 2)
                again = Polisher(fit.support, points, values, noise).polish(fit.coefficients)
                fits = again, select(candidates, anchors, points, values, noise)
                fit = min((f for f in fits if f and f.is_convincing(candidates.size, noise)), key=cost, default=None)
                fit = fit and simplified(fit, candidates, axis, points, values, noise)
                break
        if fit is not None and (noise.level is not None or fit.scale < _ROUNDING or _same(fit, previous)):
            return fit
        if count >= most and (fit is None or previous is not None):
            raise no_fit(problem)
        # A truncated series passes for a formula with more noise, but not on twice the probes.
        previous, count = fit, 2 * count + 8 if fit else count + max(count // (5 if count < 200 else 3), 3)


def _degrees(degree: int, count: int, bounded: bool, noise: Noise) -> Iterator[int]:
    """Yield the degrees to try. At real points high powers look alike, so the least comes first."""
    if not noise.is_complex:
        yield from range(min(degree, count // 2) + 1)
    elif bounded:
        yield degree
    else:
        yield from sorted({min(count // 3, degree), min(2 * count, degree)})


def _same(fit: Fit, other: Fit | None) -> bool:
    terms = lambda f: {(bool(b), *e) for e, b in zip((f.support.exponents - f.support.exponents.min(axis=0)).tolist(), f.support.below)}
    return other is not None and terms(fit) == terms(other)


def fit_line(problem: Problem, readings: Readings, output: int, locate: Callable[[Array], Array], stage: str) -> tuple[Fit, Array]:
    """Return an output as a sparse fraction in z on the path ``locate(z)``, and the rows used."""
    noise, used = noise_of(problem, readings), []

    def gather(count: int) -> tuple[Array, Array]:
        nodes = readings.spread(0, count)
        rows = readings.probe(locate(nodes[:, None]), stage)
        used[:] = rows[rows >= 0]
        return nodes[rows >= 0, None], readings.data(output, rows[rows >= 0])[1] if used else nodes[:0]

    def propose(degree: int) -> list[tuple[Support, list[int]]]:
        top, bottom = (min(degree, bound) for bound in problem.options.degree_bound or (degree, degree))
        powers = lambda low, high: np.arange(low, high + 1)[:, None]
        if problem.polynomial:
            return [(Support.of(powers(0, top), powers(0, 0)), [top + 1])]
        # The search likes a large term as its anchor; with negative powers any can be the constant.
        shifted = Support.of(powers(-bottom, top), powers(-bottom, bottom)), [top + 2 * bottom + 1]
        return [shifted, (Support.of(powers(0, top), powers(0, bottom)), [top + 1, 0])]

    fit = search(problem, gather, propose, noise, 2, highest_degree(problem, noise), 0)
    lowered = Support(fit.support.exponents - fit.support.exponents.min(), fit.support.below)
    return replace(fit, support=lowered), np.array(used, np.int64)
