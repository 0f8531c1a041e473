"""The one check of a numerical fit: it must predict fresh probes in each of some regions.

A sparse fit has already convinced on its own probes, so two more on the unit circle do. It is also
tested off the circle, where the highest and the lowest terms rule, so that a hidden term or a mere
approximation shows. A dense fit can follow any smooth function, so it gets many probes, with
corners of its domain among them. Without a domain, ``far.py`` then follows both to extreme sizes.
"""

import warnings
from collections.abc import Callable, Hashable
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....errors import RunError, Unlucky
from ....probing.floats import FloatProbes
from ..fit.equations import Equations
from ..fit.fits import Fit
from ..fit.noise import CERTAIN, CLEAN
from ..fit.precise import doubles
from ..output import Output
from .far import SLACK, check_far

FAILED = (
    "the formula that was found fails on fresh probes: the box is not a rational function, or a "
    "term is hidden by the noise, or more values are wrong than error_rate allows. Check noise, "
    "and pass the variables' ranges as domain"
)
# Points off the circle are at this radius or its inverse, or as far as keeps each monomial below
# the second number. Empirical.
_RADIUS = 30.0
_LARGEST_MONOMIAL = 1e60
# A box may overflow off the circle. After so many tries without a value, that region is left out.
_EMPTY_TRIES = 4
# The chance that outliers alone make a true fit fail in one region.
_FALSE_ALARM = 1e-3
# A dense fit gets so many probes, two corners for each variable, and one probe for each term up
# to the second number. A corner lies inside the domain by at most the third share.
_DENSE_PROBES = 12
_MOST_FOR_TERMS = 40
_INSIDE = 0.02
# A dense fit may miss by so many deviations: with noise, and with a solver's error, which varies
# much more from point to point. Empirical.
_NOISE_DEVIATIONS = 8
_SOLVER_DEVIATIONS = 100
# A solver's own error is smooth too, and may be as large as this.
_SOLVER_MISFIT = 1e-6
# With free degrees, a fraction comes nearer than this to any smooth function. Empirical.
_KINK_MISFIT = 1e-5
# Rounding leaves at most this misfit where little cancels. Empirical.
_ROUNDING_MISFIT = 1e-10
# A third difference of noise is so many times below that noise less than once in 10,000 runs.
_FAR_ABOVE = 1e4


class Region(NamedTuple):
    #: Outputs share the probes of regions of one name.
    name: Hashable
    #: Gives random points, of which all but the outliers must agree with the fit.
    draw: Callable[[], Array]
    #: How often such a batch may be drawn before the fit has failed.
    tries: int
    #: A probe agrees within so many deviations, and a relative error of ``slack`` on top. Where
    #: there is slack the box need not have values at all.
    deviations: float = CERTAIN
    slack: float = 0


def check(output: Output, fit: Fit, *, dense: bool) -> Array:
    """Return the rows of fresh probes, in the box's usual range, that agree with the fit.

    Raise ``Unlucky`` if the fit fails; or its subclass ``Mismatch``, if it does so far away.
    """
    probes = output.probes
    if dense:
        deviations = _NOISE_DEVIATIONS if fit.scale > CLEAN else _SOLVER_DEVIATIONS
        regions = [Region("spread", partial(_spread, probes, fit.support.size), 1, deviations)]
    else:
        draw = partial(probes.anywhere, 1)
        regions = [Region(("circle", k), draw, _tries(fit)) for k in range(2)]
        regions += _off_the_circle(fit, "anywhere", draw)
    rows = [(region, _agreeing(output, fit, region)) for region in regions]
    if not probes.is_bounded:
        check_far(output, fit)
    return np.concatenate([own for region, own in rows if not region.slack])


def check_on_line(output: Output, fit: Fit) -> None:
    """Raise unless a fit holds off the circle, on the line through 0 and the anchor."""
    probes = output.probes
    for region in _off_the_circle(fit, "line", lambda: probes.anywhere(1)[:, :1] * probes.anchor):
        _agreeing(output, fit, region)


def _tries(fit: Fit) -> int:
    """Even without outliers a single probe gets a second try, since errors have heavy tails."""
    return max(fit.noise.patience(_FALSE_ALARM), 2)


def _off_the_circle(fit: Fit, name: str, draw: Callable[[], Array]) -> list[Region]:
    radius = min(_RADIUS, _LARGEST_MONOMIAL ** (1 / max(*fit.support.degrees, 1)))

    def at(size: float) -> Region:
        return Region((name, size), lambda: draw() * size, _tries(fit), slack=SLACK)

    return [at(radius), at(1 / radius)]


def _spread(probes: FloatProbes, terms: int) -> Array:
    """Return random points of the spans, among them pairs of opposite corners."""
    size = probes.variables
    shares = probes.rng.random((_DENSE_PROBES + 2 * size + min(terms, _MOST_FOR_TERMS), size))
    corners = shares[:size].round()
    shares[: 2 * size] = abs(np.vstack([corners, 1 - corners]) - _INSIDE * shares[: 2 * size])
    return probes.at(shares)


def _agreeing(output: Output, fit: Fit, region: Region) -> Array:
    """Return the rows that agree in the first batch to pass. Those that missed are outliers."""
    probes = output.probes
    noise = fit.noise
    missed = list[int]()
    failures = 0
    for turn in count(1):
        rows = probes.shared((region.name, turn), lambda: probes.usable(region.draw(), "check"))
        if not len(rows):
            if region.slack and turn >= _EMPTY_TRIES:
                return rows
            continue
        data = output.data(rows)
        if fit.support.is_zero:
            agree = doubles(data.values) == 0
        else:
            residuals, deviations = fit.misfits(data)
            agree = residuals <= region.deviations * deviations + region.slack
        missed += rows[~agree].tolist()
        if (~agree).sum() <= (noise.most_outliers(len(rows)) if noise.rate else 0):
            probes.reject(missed)
            return rows[agree]
        failures += 1
        if failures == region.tries:
            break
    raise Unlucky(FAILED)


def warn_of_misfit(output: Output, fit: Fit, misfit: float, fresh: Array) -> None:
    """Warn or refuse if a formula's error at fresh probes is far above the roughness of the box.

    Noise differs between close points, and the misfit to a function that is not rational does not.
    """
    if misfit < _SOLVER_MISFIT or len(fresh) < 2:
        return
    # Near a zero or a pole the terms cancel more than elsewhere, and magnify rounding as much.
    residuals = Equations(fit.support, output.data(fresh)).residuals(fit.precise, share=1)
    cancellation = residuals.deviations / residuals.sides
    excess = np.maximum(cancellation / np.median(cancellation), 1)
    if max(fit.error, *np.abs(residuals.relative / excess)) < _ROUNDING_MISFIT:
        return
    first, second = output.probes.points[fresh[:2]]
    roughness = output.probes.roughness(output.index, first, second, "check")
    is_free = output.probes.is_bounded and not output.options.degree_bound
    if _FAR_ABOVE * roughness < misfit and is_free and misfit > _KINK_MISFIT:
        raise RunError(
            f"the best fraction misses the box by {misfit:.0e}, though the box has no noise: it "
            "has a kink or a jump in its domain. Narrow that, or state this error as noise"
        )
    if _FAR_ABOVE * roughness < misfit:
        warnings.warn(
            f"the formula misses the box by {misfit:.0e}, though the box is smooth to "
            f"{max(roughness, np.finfo(float).eps):.0e}: it is an approximation, and the box may "
            "not be rational. If that error is expected, state it as noise",
            stacklevel=2,
        )
