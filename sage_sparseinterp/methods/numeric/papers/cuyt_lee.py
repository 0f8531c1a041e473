"""The algorithm of Cuyt and Lee (2011) on noisy values, section 3.2.

On a line through a fixed shift, the fraction has one variable z. The coefficient of the highest
power of z on a side is that side's highest homogeneous part, at the line's direction. So lines
whose directions are the powers of a point give that part to a sparse polynomial algorithm. Once its
terms are known, the next part is the highest unknown one.
"""

from functools import partial
from math import comb

import numpy as np
from sage.rings.integer_ring import ZZ

from ....aliases import Array, Degrees
from ....errors import RunError, Unlucky
from ....runtime.blas import one_thread
from ..check.regions import FAILED
from ..fit.support import Found, Support
from ..output import Output
from ..sparse.lines import estimated_noise, fit_line
from .exponentials import TERM_LIMIT, RatioFinder, qd
from .polynomials import Torus, find_terms

# The nodes of a line are roots of unity, turned by this share of a step to keep off the axes.
_TURN = 0.3
# No equation is weighted as if its sides were below this share of their median: at first, when
# only the values are known, and then. Empirical.
_FIRST_SHARE = 0.3
_LEAST_SHARE = 0.05
# Singular values below this share of the largest are rounding.
_SINGULAR = 1e-13


def cuyt_lee(output: Output, scheme: RatioFinder) -> Found:
    """Find the homogeneous parts from the top down, on lines through a shift on the torus.

    Without ``base_point`` the last variable is set to 1, as in the exact version. The paper
    interpolates each line alone and subtracts the parts that are known. Here the lines are solved
    together with the coefficients of those parts, by least squares, from half as many values again
    as they need, which loses less to the noise. Given degrees are taken to be the true ones; after
    a failure, and without them, they are read off one line.
    """
    problem = output.problem
    probes = output.probes
    degrees = output.options.degree_bound
    if problem.options.shift:
        probes.anchor = np.array(list(map(complex, problem.options.shift))) / probes.scales
        if not len(probes.usable(probes.anchor[None], "lines")):
            raise RunError("the box has no value at shift, where all lines start: choose another")
    if degrees is None or problem.failures > 1:
        direction = probes.shared("direction", lambda: probes.anywhere(1))
        fit, _ = fit_line(output, lambda z: (probes.anchor + z * direction) / 2, "degrees")
        if fit.support.is_zero:
            return Found(Support.zero(probes.variables))
        degrees = fit.support.degrees
    support = _Lines(output, degrees).run(scheme)
    problem.step("degrees", lambda: tuple(map(ZZ, degrees)))
    problem.step("exponents", support.as_matrices)
    return Found(support)


class _Lines:
    def __init__(self, output: Output, degrees: Degrees) -> None:
        problem = output.problem
        probes = output.probes
        self._probes = probes
        self._output = output
        self._noise = estimated_noise(output)
        self._terms = problem.options.term_bound or TERM_LIMIT
        roots = problem.options.base_point
        if roots:
            self._torus = Torus.at(list(map(complex, roots)), probes.rng)
        else:
            orders = [max(degrees)] * (probes.variables - 1)
            self._torus = probes.shared(("torus", max(degrees)), lambda: Torus(orders, probes.rng))
        #: The coordinates of a direction that stay 1.
        self._fixed = [1] * (probes.variables - len(self._torus.orders))
        # With the shift itself, a line needs as many values as its degrees add up to.
        count = max(3 * sum(degrees) // 2, 1) + problem.failures
        self._nodes = np.exp(2j * np.pi * (np.arange(count) + _TURN) / count)
        #: The highest degree on each side whose part is not known.
        self._levels = list(degrees)
        self._found = [np.zeros((0, probes.variables), np.int64)] * 2
        self._lines: dict[bytes, Array] = {}

    def run(self, scheme: RatioFinder) -> Support:
        while (level := max(self._levels)) > 0:
            side = self._levels.index(level)
            exponents = self._terms_of_part(side, scheme)
            rest = level - exponents.sum(axis=1)
            if self._fixed:
                exponents = np.column_stack([exponents, rest])[rest >= 0]
            else:
                exponents = exponents[rest == 0]
            self._found[side] = np.concatenate([self._found[side], exponents])
            self._levels[side] -= 1
        self._part(0, self._torus.powers(2))
        # The final fit drops the constant terms, if they are zero.
        return Support.of(*(np.pad(found, ((0, 1), (0, 0))) for found in self._found))

    def _terms_of_part(self, side: int, scheme: RatioFinder) -> Array:
        """Return the exponents of a side's highest unknown part, in the variables that move."""
        free = len(self._torus.orders)
        level = self._levels[side]
        exponents = np.zeros((0 if free else 1, free), np.int64)
        terms = min(self._terms - len(self._found[side]), comb(level + free, level))
        # A part has far fewer terms than the whole, so the bound rises only as it is met.
        first = terms if scheme is qd else min(2, terms)
        if not free or terms <= 0:
            return exponents
        for bound in range(first, terms + 1):
            exponents = find_terms(partial(self._part, side), self._torus, scheme, bound)
            if len(exponents) < bound:
                break
        return exponents

    def _part(self, side: int, points: Array) -> tuple[Array, float]:
        """Return a side's highest unknown part, on the lines through the points."""
        probes = self._probes
        shift = self._probes.anchor
        for point in points:
            if point.tobytes() not in self._lines:
                self._lines[point.tobytes()] = probes.probe(
                    shift + np.outer(self._nodes, [*point, *self._fixed]), "lines"
                )
        rows = np.concatenate([probes.probe(shift[None], "lines"), *self._lines.values()])
        if rows.min() < 0:
            raise Unlucky(FAILED)
        data = self._output.data(rows)
        lines = len(self._lines)
        values = data.values
        # The columns: the known monomials, each line's own powers of z, and the two constants.
        blocks = [Support.of(*self._found).equations(data.points, values)]
        starts = []
        for level, factor in zip(self._levels, (np.ones_like(values), -values)):
            starts.append(sum(block.shape[1] for block in blocks))
            own = np.kron(np.eye(lines), self._nodes[:, None] ** np.arange(1, level + 1))
            blocks += [np.pad(own, ((1, 0), (0, 0))) * factor[:, None], factor[:, None]]
        system = np.hstack(blocks)
        if not self._levels[side]:
            return values[:0], 0.0
        # The denominator at the shift: its known monomials, and its constant.
        constraint = np.zeros(system.shape[1], complex)
        known = Support.of(*self._found)
        constraint[: known.size] = known.monomials(data.points[:1])[0] * known.below
        constraint[-1] = 1
        solution, errors = self._solve(system, values, starts[1], constraint)
        order = list(self._lines)
        places = [
            starts[side] + (order.index(point.tobytes()) + 1) * self._levels[side] - 1
            for point in points
        ]
        return solution[places], float(np.sqrt(np.mean(errors[places] ** 2)))

    @one_thread
    def _solve(
        self, system: Array, values: Array, split: int, constraint: Array
    ) -> tuple[Array, Array]:
        """Solve with the denominator equal to 1 at the shift; return the errors too."""
        below = np.arange(system.shape[1]) >= split
        below[len(self._found[0]) : len(self._found[0]) + len(self._found[1])] = True

        reduced = system[:, :-1] - np.outer(system[:, -1], constraint[:-1])
        deviations = np.hypot(np.abs(values), _FIRST_SHARE * np.median(np.abs(values)))
        for _ in range(2):
            inverse = np.linalg.pinv(reduced / deviations[:, None], _SINGULAR)
            solution = inverse @ (-system[:, -1] / deviations)
            solution = np.append(solution, 1 - constraint[:-1] @ solution)
            sizes = np.abs(system @ (solution * ~below))
            deviations = np.hypot(sizes, _LEAST_SHARE * np.median(sizes))
        return solution, self._noise * np.linalg.norm(inverse, axis=1)
