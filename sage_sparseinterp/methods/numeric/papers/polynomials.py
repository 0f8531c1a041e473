"""The terms of a polynomial from noisy values at the powers of one point.

This is the numerical Ben-Or/Tiwari algorithm of Giesbrecht, Labahn and Lee. The point's coordinates
are roots of unity, so that no term fades. The values are a sum of geometric sequences, and each
ratio is a root of unity whose discrete logarithm holds the exponents of a term.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import count
from math import gcd, lcm, prod

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ

from ....aliases import Array
from ....errors import Unlucky
from ....options import UNBOUNDED
from ....probing.floats import GOLDEN_TURN
from ..check.regions import FAILED
from ..fit.noise import TINY
from ..fit.support import Found, Support
from ..output import Output
from ..sparse.lines import estimated_noise
from .base_point import at_base_point
from .exponentials import TERM_LIMIT, RatioFinder, qd

#: A polynomial as a box: its values at rows of points, and the size of their absolute error.
Evaluate = Callable[[Array], tuple[Array, float]]

# The powers of this scalar have distinct moduli, and phases that stay far apart.
_SPIRAL = 0.97 * GOLDEN_TURN
# Its higher powers are below 10^-6, and so lost in the others' noise.
_HIGHEST_POWER = 500
# The ratios tell all exponents at once if their worst error is below this, in units of 1 / order.
# Neighbouring roots are 2 pi apart in those, and the error is an upper estimate. Empirical.
_RESOLVED = 5


class Torus:
    """Roots of unity of coprime orders above the degrees, so a root tells all its exponents."""

    def __init__(self, degrees: list[int], rng: np.random.Generator) -> None:
        self.orders: list[int] = []
        for degree in degrees:
            self.orders.append(next(n for n in count(degree + 1) if gcd(n, prod(self.orders)) == 1))
        # Random primitive roots make it unlikely that two monomials have close values.
        self._steps = [
            int(rng.choice([k for k in range(1, n + 1) if gcd(k, n) == 1])) for n in self.orders
        ]
        self.ratio = np.exp(2j * np.pi * np.array(self._steps) / self.orders)
        self.start = np.exp(2j * np.pi * rng.random(len(degrees)))

    @classmethod
    def at(cls, roots: Sequence[complex], rng: np.random.Generator) -> Torus:
        """Return the torus of the user's own roots of unity, whose powers start at (1, ..., 1)."""
        torus = cls([], rng)
        turns = [
            Fraction(np.angle(z) / (2 * np.pi) % 1).limit_denominator(_HIGHEST_POWER) for z in roots
        ]
        torus.orders = [turn.denominator for turn in turns]
        torus._steps = [turn.numerator for turn in turns]
        torus.ratio = np.exp(2j * np.pi * np.array(turns, float))
        torus.start = np.ones(len(roots), complex)
        if not np.allclose(torus.ratio, roots) or lcm(*torus.orders) != prod(torus.orders):
            raise ValueError("for 'cuyt_lee', base_point must be roots of unity of coprime orders")
        return torus

    def powers(self, count: int, turned: int | None = None) -> Array:
        """Return the first points; those with one variable turned by one more step, if asked."""
        steps = np.arange(count)[:, None] + (np.arange(len(self.orders)) == turned)
        return self.start * np.exp(2j * np.pi * (steps * self._steps % self.orders) / self.orders)

    def exponent(self, ratio: complex, variable: int) -> int:
        """Return the exponent of one variable, given what turning it does to a term."""
        order = self.orders[variable]
        logarithm = round(np.angle(ratio) / (2 * np.pi) * order)
        return logarithm * pow(self._steps[variable], -1, order) % order

    def exponents(self, ratio: complex) -> list[int]:
        """Return all exponents of a monomial with this value, by the Chinese remainder theorem."""
        whole = prod(self.orders)
        logarithm = round(np.angle(ratio) / (2 * np.pi) * whole)
        return [
            logarithm * pow(whole // n * step, -1, n) % n
            for n, step in zip(self.orders, self._steps)
        ]


def find_terms(evaluate: Evaluate, torus: Torus, scheme: RatioFinder, terms: int) -> Array:
    """Return the exponents. If the roots are too rough to tell them all, turn each variable."""
    lengths = [0]

    def sequence(length: int) -> tuple[Array, float]:
        lengths.append(length)
        return evaluate(torus.powers(length))

    ratios = scheme(sequence, terms)
    variables = len(torus.orders)
    whole = prod(torus.orders)
    if not np.isfinite(ratios).all():
        raise Unlucky(FAILED)
    if not len(ratios):
        return np.zeros((0, variables), np.int64)
    values, error = evaluate(torus.powers(max(lengths)))
    steps = np.arange(len(values))[:, None]
    amplitudes = np.linalg.lstsq(ratios**steps, values, rcond=None)[0]
    # The sensitivity of the ratios, from the linearised problem.
    jacobian = np.hstack([ratios**steps, steps * amplitudes * ratios**steps])
    roughness = error * np.linalg.norm(np.linalg.pinv(jacobian)[len(ratios) :], axis=1).max()
    if variables == 1 or roughness * whole < _RESOLVED:
        return np.unique([torus.exponents(ratio) for ratio in ratios], axis=0)
    exponents = np.zeros((len(ratios), variables), np.int64)
    for variable in range(variables):
        turned = evaluate(torus.powers(len(ratios) + 1, variable))[0]
        moved = np.linalg.lstsq(ratios ** steps[: len(turned)], turned, rcond=None)[0]
        changes = np.nan_to_num(moved / amplitudes)
        exponents[:, variable] = [torus.exponent(change, variable) for change in changes]
    return np.unique(exponents, axis=0)


def discover_polynomial(output: Output, scheme: RatioFinder) -> Found:
    """Without a bound on the degree, a sequence of distinct moduli finds that of each variable.

    The paper takes the reciprocals of primes for those, which needs far more than double precision.
    """
    problem = output.problem
    probes = output.probes
    if problem.options.base_point:
        return at_base_point(output, scheme)
    noise = estimated_noise(output)
    bound = problem.options.degree_bound
    terms = problem.options.term_bound or TERM_LIMIT

    def evaluate(points: Array) -> tuple[Array, float]:
        rows = probes.probe(points, "interpolation")
        if rows.min() < 0:
            raise Unlucky(FAILED)
        values = output.data(rows).values
        return values, noise * float(np.sqrt(np.mean(np.abs(values) ** 2))) + TINY

    def degree(unit: Array) -> int:
        def spiral(length: int) -> tuple[Array, float]:
            return evaluate(probes.anchor * _SPIRAL ** (np.arange(length)[:, None] * unit))

        distances = np.abs(qd(spiral, terms)[:, None] - _SPIRAL ** np.arange(_HIGHEST_POWER))
        return int(distances.argmin(axis=1).max(initial=0))

    most = np.minimum(problem.variable_bounds, bound[0] if bound else UNBOUNDED).tolist()
    degrees = [k if k < UNBOUNDED else degree(unit) for k, unit in zip(most, np.eye(len(most)))]
    torus = probes.shared(("torus", *degrees), lambda: Torus(degrees, probes.rng))
    top = find_terms(evaluate, torus, scheme, terms)
    problem.step("orders of the roots of unity", lambda: tuple(map(ZZ, torus.orders)))
    problem.step("exponents", lambda: matrix(ZZ, top.tolist()))
    return Found(Support.of(top))
