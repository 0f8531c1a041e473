"""The numerical algorithm of Kaltofen and Yang (2013), section 3.

It is Zippel's algorithm for fractions: the variables join one at a time, and the terms so far give
the candidates of the next step. Each step is a Berlekamp-Welch decoding, so outliers do no harm.
"""

from copy import copy
from itertools import islice
from math import ceil

import numpy as np
from sage.arith.misc import primes
from sage.rings.infinity import Infinity

from ....aliases import Array
from ....core.locators import (
    OVERSAMPLING,
    extended,
    locator_variable,
    too_many_errors,
    with_locator,
)
from ....errors import Unlucky
from ..check.regions import FAILED
from ..fit.equations import Data
from ..fit.support import Found, Support
from ..output import Output
from ..sparse.lines import estimated_noise
from ..sparse.locator import decode

#: The paper gives up after so many choices of the roots of unity.
TRIALS = 20
# A singular value decomposition of this size takes seconds.
_MOST_UNKNOWNS = 1500
# In several variables the locator's terms may grow faster than the errors that it can locate. If
# they pass so many times the candidates and so many more, its degree falls back to the third
# number, and the step relies on a trial with few outliers.
_GROWTH = 4
_MORE_TERMS = 300
_FEW_ERRORS = 3


def kaltofen_yang(output: Output) -> Found:
    """Find the powers of each variable along its axis, then join the variables one by one.

    Each step solves for both sides times an error locator: a singular value decomposition tells
    the number of errors, the locator's roots tell where they are, and a structured total least norm
    fit to the other values gives the terms.

    The paper's three tolerances all follow from ``noise`` here. A step is tried again with other
    roots of unity unless its fit explains the values. The locator's degree is searched for from
    the number of errors that is likely, where the paper starts from a bound.
    """
    problem = output.problem
    bounds = output.options.degree_bound
    variables = output.probes.variables
    assert bounds is not None
    if problem.polynomial:
        bounds = bounds[0], 0
    level = estimated_noise(output)
    output = copy(output)
    output.noise = output.noise._replace(level=level)
    origin = np.zeros((1, variables), np.int64)
    units = np.eye(variables, dtype=bool)

    def on_axis(k: int) -> list[Array]:
        return [extended(origin, k, np.arange(bound + 1), None) for bound in bounds]

    lines = [_step(output, on_axis(k), units[k], k) for k in range(variables)]
    found = lines[0]
    axes = [line.support for line in lines]
    for name, axis in zip(problem.target.names, axes):
        problem.step(f"exponents on the axis of {name}", axis.as_matrices)
    support = found.support
    if support.is_zero:
        return found
    for k in range(1, variables):
        sides = [
            extended(side, k, powers[:, k], bound)
            for side, powers, bound in zip(support.sides, axes[k].sides, bounds)
        ]
        found = _step(output, sides, np.arange(variables) <= k, None)
        support = found.support
        problem.step(f"exponents with variable {k + 1}", support.as_matrices)
    return found


def _step(output: Output, sides: list[Array], moving: Array, axis: int | None) -> Found:
    """Return the terms among these candidates, with the other variables at the anchor."""
    if axis is None:
        locator = locator_variable(sides, int(np.flatnonzero(moving)[-1]), 2)
    else:
        locator = axis

    def widened(errors: int) -> Support:
        return Support.of(*(with_locator(side, locator, errors) for side in sides))

    errors = 0
    candidates = widened(0)
    # E must be a bound on the errors among the L(E) probes (Remarks 1.1 and 2.6).
    count = candidates.size + OVERSAMPLING
    while errors < ceil(count * output.noise.rate):
        errors += 1
        outgrown = axis is None and count > _GROWTH * candidates.size + _MORE_TERMS
        if count > _MOST_UNKNOWNS or (errors > _FEW_ERRORS and outgrown):
            errors = _FEW_ERRORS
            count = widened(_FEW_ERRORS).size + OVERSAMPLING
            break
        count = widened(errors).size + OVERSAMPLING
    if count > _MOST_UNKNOWNS:
        raise too_many_errors()
    for trial in range(TRIALS):
        data = _probe(output, moving, count, trial)
        if data.is_zero:
            return Found(Support.zero(len(moving)))
        suspects = min(len(data) - candidates.size - 2, 2 * errors)
        fit = decode(candidates, widened(errors), suspects, axis, data)
        if fit:
            return Found(fit.support, fit.coefficients)
    raise Unlucky(FAILED)


def _probe(output: Output, moving: Array, count: int, trial: int) -> Data:
    """Probe the powers of random roots of unity, of distinct prime orders above the count."""
    probes = output.probes
    turns = np.zeros(len(moving))

    def roots() -> Array:
        orders = np.array(list(islice(primes(count + 1, Infinity), int(moving.sum()))), np.int64)
        return probes.rng.integers(1, orders) / orders

    turns[moving] = probes.shared(("roots", moving.tobytes(), count, trial), roots)
    # The sequence starts at the anchor, not at (1, ..., 1), which is often a pole.
    points = probes.anchor * np.exp(2j * np.pi * (np.arange(count)[:, None] * turns % 1))
    return output.data(probes.usable(points, "interpolation"))
