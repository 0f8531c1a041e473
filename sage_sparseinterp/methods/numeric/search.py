"""Probes are added until a sparse fit convinces."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...core.problem import Problem
from ...errors import InterpolationError
from ...kernels.field import Array
from ...probing.floats import FloatProbes
from .fitting import Fit, Noise, Support
from .locator import decode
from .polishing import Polisher
from .selection import best, select

#: Without ``degree_bound``, the highest degree to look for: at complex points, and at real ones.
DEGREE_LIMIT, REAL_DEGREE_LIMIT = 120, 24
# Each attempt costs the cube of this.
_MOST_PROBES = 400
# Below this an estimate of the noise can only be rounding, and needs no second opinion.
_ROUNDING = 1e-11

#: For a number of probes: the points, in the coordinates of the candidates, and the values.
Gather = Callable[[int], tuple[Array, Array]]
#: Candidates, and the anchors among them.
Proposal = tuple[Support, list[int]]
#: For a degree: the proposals to try in turn.
Propose = Callable[[int], list[Proposal]]


def noise_of(problem: Problem, probes: FloatProbes) -> Noise:
    options = problem.options
    return Noise(options.noise, probes.numbers.floor, options.error_rate, probes.is_complex)


def estimated_noise(problem: Problem, probes: FloatProbes, output: int) -> float:
    """Return the noise that was given, or else that of the default's fit on one line."""
    if problem.options.noise is not None:
        return max(problem.options.noise, probes.numbers.floor)
    if problem.features.roughness:
        # A fit on one line may take small terms for noise, but an exact box shows itself at once.
        roughness = probes.roughness(output, probes.anchor, 0.9 * probes.anchor, "noise")
        if roughness < probes.numbers.floor:
            return 2 * probes.numbers.floor
    fit, _ = fit_line(problem, probes, output, lambda z: z * probes.anchor, "noise")
    return max(2 * fit.scale, probes.numbers.floor)


def highest_degree(problem: Problem, noise: Noise) -> int:
    bound = problem.options.degree_bound
    return max(bound) if bound else DEGREE_LIMIT if noise.is_complex else REAL_DEGREE_LIMIT


def no_fit(problem: Problem) -> InterpolationError:
    options = problem.options
    return InterpolationError(
        "no rational function fits the box: it is not one, or its errors are larger than "
        f"noise={options.noise} or wrong values more frequent than "
        f"error_rate={options.error_rate}, "
        f"or it needs a higher degree_bound than {options.degree_bound or 'the default limit'}, "
        "or another domain"
    )


def search(
    problem: Problem,
    gather: Gather,
    propose: Propose,
    noise: Noise,
    least: int,
    degree: int,
    axis: int,
) -> Fit:
    """Return a fit of at most this degree in one variable, from ``least`` probes on."""
    bounded, previous = problem.options.degree_bound is not None, None
    # Among outliers it seldom helps, unless nothing else limits the candidates.
    plainly = not (bounded and noise.rate)
    most = min(
        (3 * propose(degree)[-1][0].size + 40) / (1 - 2 * noise.rate),
        max(_MOST_PROBES, 3 * degree * bounded),
    )
    count = (least + 4 + int(30 * noise.rate)) << min(problem.failures, 3)
    while True:
        points, values = gather(count)
        proposals = [p for d in _degrees(degree, len(values), bounded, noise) for p in propose(d)]
        if noise.is_complex and not bounded and points.shape[1] > 1:
            proposals[:0] = _overdetermined(propose, degree, len(values) * (1 - 2 * noise.rate))
        fit, (candidates, anchors) = _first_fit(proposals, points, values, noise, plainly)
        if fit:
            # The first fit to convince comes from barely enough probes, so look once more.
            points, values = gather(count := count + count // 4 + 2)
            again = Polisher(fit.support, points, values, noise).polish(fit.coefficients)
            fits = [again if again and again.is_convincing(candidates.size, noise) else None]
            if not (fits[0] and _is_dense(fit)):
                fits.append(select(candidates, anchors, points, values, noise))
            fit = best(fits)
            fit = fit and best([fit, *_lower_fits(fit, candidates, axis, points, values, noise)])
        if fit is not None and (
            noise.level is not None or fit.scale < _ROUNDING or _same(fit, previous)
        ):
            return fit
        if count >= most and (fit is None or previous is not None):
            raise no_fit(problem)
        # A truncated series passes for a formula with more noise, but not on twice the probes.
        previous = fit
        count = 2 * count + 8 if fit else count + max(count // (5 if count < 200 else 3), 3)


def _has_spare(proposal: Proposal, count: float) -> bool:
    """Tell whether so many probes determine all the candidates, with a few left to confirm them."""
    return proposal[0].size + 3 <= count


def _overdetermined(propose: Propose, degree: int, count: float) -> list[Proposal]:
    """Return each proposal at the highest degree that leaves probes to spare.

    A dense fraction of low degree fits there, and is lost among many more candidates.
    """
    widest: dict[int, Proposal] = {}
    for d in range(1, min(degree, int(count) // 3)):
        fitting = {k: p for k, p in enumerate(propose(d)) if _has_spare(p, count)}
        if not fitting:
            break
        widest |= fitting
    return list(widest.values())


def _first_fit(
    proposals: list[Proposal], points: Array, values: Array, noise: Noise, plainly: bool
) -> tuple[Fit | None, Proposal]:
    """Return a convincing fit if there is one, and the proposal under which to improve it.

    With ``plainly``, a linear solve is tried too wherever the probes allow one.
    """
    count, (plain, _) = len(values), proposals[-1]
    if count > 60 and noise.is_complex and points.shape[1] == 1 and plain.below.sum() > 1:
        # A fraction with hardly a zero coefficient gives the search for sparsity nothing to go by.
        powers = np.arange(count // 2 - 3)[:, None]
        suspects = int(min(noise.most_outliers(count), 1.3 * noise.rate * count + 2))
        narrow = plain[plain.exponents[:, 0] < (count - suspects) // 2 - 2]
        if fit := decode(narrow, Support.of(powers, powers), suspects, 0, points, values, noise):
            return fit, next(
                p for p in proposals if p[0].exponents.max() >= fit.support.exponents.max()
            )
    everywhere = np.ones(count, bool)
    for proposal in proposals if count > 2 else ():
        # Several anchors are dear, and help only with probes to spare.
        if len(proposal[1]) > 1 and not proposal[0].size < count < 120:
            continue
        spare = noise.is_complex and _has_spare(proposal, count) and plainly
        if fit := select(*proposal, points, values, noise, plain_on=everywhere if spare else None):
            return fit, proposal
    return None, proposals[0]


def _is_dense(fit: Fit) -> bool:
    return fit.support.exponents.shape[1] == 1 and fit.support.size > max(
        0.8 * fit.support.span, 40
    )


def _lower_fits(
    fit: Fit, candidates: Support, axis: int, points: Array, values: Array, noise: Noise
) -> Iterator[Fit]:
    """Yield fits of falling degree in one variable: a search may leave a common factor."""
    side = candidates.below.astype(int)
    exponents = candidates.exponents[:, axis]
    explained = fit.good
    while not fit.support.below.all():
        powers, below = fit.support.exponents[:, axis], fit.support.below
        lows, highs = (
            np.array([end(powers[~below]), end(powers[below])]) for end in (np.min, np.max)
        )
        if (lows == highs).any():
            return
        lower = candidates[(lows[side] <= exponents) & (exponents < highs[side])]
        other = None
        if points.shape[1] == 1 and fit.good.sum() > lower.size + 6:
            # The factor may hide outliers, at its roots.
            clean = decode(
                lower, lower, 4, 0, points[fit.good], values[fit.good], noise._replace(rate=0)
            )
            other = clean and Polisher(clean.support, points, values, noise).polish(
                clean.coefficients
            )
        if not (other or _is_dense(fit)):
            # A factor with a constant term leaves the lowest terms where they are.
            lowest = fit.support[np.flatnonzero(powers == lows[below.astype(int)])]
            anchors = [
                int(k)
                for term, under in zip(lowest.exponents, lowest.below)
                for k in np.flatnonzero(
                    (lower.exponents == term).all(axis=1) & (lower.below == under)
                )
            ]
            other = select(
                lower, anchors[:1] + anchors[1:][-1:], points, values, noise, plain_on=fit.good
            )
        # On part of the circle a lower degree always fits, so it must explain the same probes.
        if other is None or (explained & ~other.good).sum() > 3:
            return
        if other.scale > 3 * noise.tolerance(fit.scale) or other.support.span >= fit.support.span:
            return
        yield (fit := other)


def _degrees(degree: int, count: int, bounded: bool, noise: Noise) -> Iterator[int]:
    """Yield the degrees to try. At real points high powers look alike, so the least comes first."""
    if not noise.is_complex:
        yield from range(min(degree, count // 2) + 1)
    elif bounded:
        yield degree
    else:
        yield from sorted({min(count // 3, degree), min(2 * count, degree)})


def _same(fit: Fit, other: Fit | None) -> bool:
    terms = lambda f: {
        (bool(b), *e)
        for e, b in zip(
            (f.support.exponents - f.support.exponents.min(axis=0)).tolist(), f.support.below
        )
    }
    return other is not None and terms(fit) == terms(other)


def fit_line(
    problem: Problem, probes: FloatProbes, output: int, locate: Callable[[Array], Array], stage: str
) -> tuple[Fit, Array]:
    """Return an output as a sparse fraction in z on the path ``locate(z)``, and the rows used."""
    noise, used = noise_of(problem, probes), list[int]()

    def gather(count: int) -> tuple[Array, Array]:
        nodes = probes.spread(0, count)
        rows = probes.probe(locate(nodes[:, None]), stage)
        used[:] = rows[rows >= 0]
        return nodes[rows >= 0, None], probes.data(output, rows[rows >= 0])[1] if used else nodes[
            :0
        ]

    def propose(degree: int) -> list[tuple[Support, list[int]]]:
        top, bottom = (
            min(degree, bound) for bound in problem.options.degree_bound or (degree, degree)
        )
        powers = lambda low, high: np.arange(low, high + 1)[:, None]
        if problem.polynomial:
            return [(Support.of(powers(0, top), powers(0, 0)), [top + 1])]
        # The search likes a large term as its anchor; with negative powers any can be the constant.
        shifted = Support.of(powers(-bottom, top), powers(-bottom, bottom)), [top + 2 * bottom + 1]
        return [shifted, (Support.of(powers(0, top), powers(0, bottom)), [top + 1, 0])]

    fit = search(problem, gather, propose, noise, 2, highest_degree(problem, noise), 0)
    lowered = Support(fit.support.exponents - fit.support.exponents.min(), fit.support.below)
    return replace(fit, support=lowered), np.array(used, np.int64)
