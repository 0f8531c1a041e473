"""The numerical algorithm of Kaltofen and Yang (2013), section 3."""

from math import ceil

import numpy as np
from sage.rings.fast_arith import prime_range

from ...core.locators import OVERSAMPLING, extended, locator_variable, too_many_errors, with_locator
from ...core.problem import Problem
from ...errors import Unlucky
from ...kernels.field import Array
from ...probing.floats import FloatProbes
from .check import FAILED
from .fitting import Found, Noise, Support
from .locator import decode
from .search import estimated_noise, noise_of

#: The paper gives up after so many choices of the roots of unity.
TRIALS = 20
_MOST_UNKNOWNS = 1500


def kaltofen_yang(problem: Problem, probes: FloatProbes, output: int) -> Found:
    """Find the powers of each variable along its axis, then join the variables one by one.

    Each step solves for both sides times an error locator: a singular value decomposition tells
    the number of errors, the locator's roots tell where they are, and a structured total least norm
    fit to the other values gives the terms.

    The paper's three tolerances all follow from ``noise`` here. A step is tried again with other
    roots of unity unless its fit explains the values. The locator's degree is searched for from
    the number of errors that is likely, where the paper starts from a bound.
    """
    assert problem.options.degree_bound is not None
    bounds, variables = problem.options.degree_bound, probes.variables
    noise = noise_of(problem, probes)._replace(level=estimated_noise(problem, probes, output))
    step = _Step(probes, output, noise)
    origin, units = np.zeros((1, variables), np.int64), np.eye(variables, dtype=bool)
    lines = [
        step.run([extended(origin, k, np.arange(bound + 1), None) for bound in bounds], units[k], k)
        for k in range(variables)
    ]
    found, axes = lines[0], [line.support for line in lines]
    for name, axis in zip(problem.target.names, axes):
        problem.step(f"exponents on the axis of {name}", axis.as_matrices)
    support = found.support
    for k in range(1, variables if not support.below.all() else 0):
        sides = [
            extended(
                support.exponents[support.below == below],
                k,
                axes[k].exponents[axes[k].below == below, k],
                bound,
            )
            for below, bound in zip((False, True), bounds)
        ]
        found = step.run(sides, np.arange(variables) <= k, None)
        support = found.support
        problem.step(f"exponents with variable {k + 1}", support.as_matrices)
    return found


class _Step:
    def __init__(self, probes: FloatProbes, output: int, noise: Noise) -> None:
        self._probes, self._output, self._noise = probes, output, noise

    def run(self, sides: list[Array], moving: Array, axis: int | None) -> Found:
        """Return the terms among these candidates, with the other variables at the anchor."""
        last = int(np.flatnonzero(moving)[-1])
        locator = locator_variable(sides, last, 2) if axis is None else axis
        widened = lambda errors: Support.of(
            *(with_locator(side, locator, errors) for side in sides)
        )
        errors, rate = 0, self._noise.rate
        # E must be a bound on the errors among the L(E) probes (Remarks 1.1 and 2.6).
        while errors < ceil((count := widened(errors).size + OVERSAMPLING) * rate):
            errors += 1
            if count > _MOST_UNKNOWNS or (
                errors > 3 and count > 4 * widened(0).size + 300 and axis is None
            ):
                errors, count = 3, widened(3).size + OVERSAMPLING
                break
        if count > _MOST_UNKNOWNS:
            raise too_many_errors()
        for trial in range(TRIALS):
            points, values = self._probe(moving, count, trial)
            if not values.any():
                return Found(Support(np.zeros((1, len(moving)), np.int64), np.ones(1, bool)))
            suspects = min(len(values) - widened(0).size - 2, 2 * errors)
            if fit := decode(
                widened(0), widened(errors), suspects, axis, points, values, self._noise
            ):
                return Found(fit.support, fit.coefficients)
        raise Unlucky(FAILED)

    def _probe(self, moving: Array, count: int, trial: int) -> tuple[Array, Array]:
        """Probe the powers of random roots of unity, of distinct prime orders above the count."""
        probes = self._probes

        def roots() -> Array:
            orders = np.array(
                prime_range(count + 1, 2 * count + 20 * len(moving), py_ints=True)[: moving.sum()]
            )
            return probes.rng.integers(1, orders) / orders

        turns = np.zeros(len(moving))
        turns[moving] = probes.shared(("roots", moving.tobytes(), count, trial), roots)
        # The sequence starts at the anchor, not at (1, ..., 1), which is often a pole.
        points = probes.anchor * np.exp(2j * np.pi * (np.arange(count)[:, None] * turns % 1))
        return probes.data(self._output, probes.usable(points, "interpolation"))
