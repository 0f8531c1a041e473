"""The terms of one output by dense fits, one variable at a time.

A ``Ladder`` finds the powers of each variable on a line along its axis. Every term is a product of
such powers. As in Zippel's algorithm, the variables join one by one: the products of the terms so
far with the next variable's powers are fitted, and those that are zero are pruned.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ....aliases import Array, Degrees
from ....errors import InterpolationError, Unlucky
from ....probing.floats import even_shares
from ..check.regions import FAILED
from ..fit.cancellation import cofactors
from ..fit.equations import Data, Equations
from ..fit.fits import Fit, zero_fit
from ..fit.noise import CLEAN
from ..fit.reweighting import best_fit, pruned
from ..fit.support import Support
from ..output import Output
from .ladder import Ambiguous, Ladder
from .thresholds import DENSE


class Growth:
    def __init__(self, output: Output) -> None:
        self._output = output
        self._probes = output.probes
        problem = output.problem
        top, bottom = output.options.degree_bound or (DENSE.degree_limit, DENSE.degree_limit)
        self._bounds = top, 0 if problem.polynomial else bottom
        self._totals = self._bounds if output.options.degree_bound else None
        self._anchor = self._probes.shared("centre", self._draw_anchor)
        #: The largest scale of the residuals on a line.
        self._line_scale = 0.0

    def run(self) -> tuple[Fit, Array]:
        """Return the fit, and the rows of the probes that it was made on."""
        probes = self._probes
        every = np.ones(self._probes.variables, bool)
        if probes.variables > 1 and self._gathered(every, 0).is_zero:
            return self._zero()
        lines = [self._axis(k).support for k in range(probes.variables)]
        if any(line.is_zero for line in lines):
            return self._zero()
        products = np.prod([line.size / 2 for line in lines])
        if not probes.is_bounded and self._totals is None and products > DENSE.many_candidates:
            self._totals = self._total_degrees()
        fit = self._grown(lines)
        latest = DENSE.last_probes_a_term * fit.support.size + DENSE.further_last_probes
        rows = np.arange(len(probes.values))[-latest:]
        data = self._output.data(rows)
        fit = best_fit(Equations(fit.support, data), fit.precise)
        if data.noise.level is None and data.noise.floor < fit.scale < CLEAN:
            fit = self._without_solver_terms(fit, data)
        fit = pruned(fit, Equations(fit.support, data, real=probes.numbers.is_real))
        if not self._is_as_good(fit):
            raise Unlucky(FAILED)
        return fit, rows

    def _zero(self) -> tuple[Fit, Array]:
        return zero_fit(self._output.data()), np.arange(len(self._probes.values))

    def _without_solver_terms(self, fit: Fit, data: Data) -> Fit:
        """Return the fit without what only takes up a solver's error."""
        fit = pruned(fit, Equations(fit.support, data), DENSE.solver_margin)
        error = max(fit.errors[s].max() / abs(fit.coefficients[s]).max() for s in fit.support.masks)
        tolerance = DENSE.solver_margin * max(error, fit.scale)
        for candidates, start in reversed(cofactors(fit, tolerance)):
            equations = Equations(candidates, data)
            lower = best_fit(equations, start)
            # The factor's roots have hidden the worst probes, so only the typical ones count.
            if lower.error <= DENSE.rounding_loss * max(fit.error, data.noise.floor):
                lower = pruned(lower, equations, DENSE.solver_margin)
                if lower.support.size < fit.support.size:
                    return lower
        return fit

    def _grown(self, lines: list[Support]) -> Fit:
        """A power may vanish on its axis by chance. So all powers in its range are candidates too:
        at once while they are few, and else if the axis's own fail."""

        def in_first_variable(line: Support) -> Support:
            return Support(np.pad(line.exponents, ((0, 0), (0, len(lines) - 1))), line.below)

        support = in_first_variable(lines[0])
        fit = None
        for k, line in enumerate(lines[1:], 1):
            earlier = in_first_variable(_filled(lines[0])) if k == 1 else support
            wide = self._joined(earlier, _filled(line), k)
            if fit is None and wide.size <= DENSE.few_candidates:
                support = wide
            elif k == 1:
                support = self._joined(support, line, k)
            else:
                fit = fit or self._stage([support], k - 1)
                support = fit.support
                choices = [self._joined(support, own, k) for own in (line, _filled(line))]
                fit = self._stage(choices, k)
        return fit or self._stage([support], len(lines) - 1)

    def _draw_anchor(self) -> Array:
        probes = self._probes
        if probes.is_bounded and not self._output.problem.failures:
            reach = DENSE.middle_share
        else:
            reach = 1
        return probes.at(0.5 + reach * (probes.rng.random((1, probes.variables)) - 0.5))[0]

    def _needed(self, unknowns: int) -> int:
        """Return the probes for a fit: twice the unknowns, or for many a fifth more and 30; a few
        spare; two for each outlier; and half as many again after each failure. Empirical."""
        rate = self._output.noise.rate
        failures = self._output.problem.failures
        faultless = min(2 * unknowns, 1.2 * unknowns + 30) + 6
        return int((faultless + 60 * rate) / (1 - 2 * rate) * (1 + failures / 2))

    def _line(self, variable: int, locate: Callable[[Array], Array]) -> Fit:
        """Fit along the path ``locate(z)``, for z in the span of a variable."""
        span = self._probes.spans[variable]

        def gather(unknowns: int) -> Data:
            nodes = span.at(np.sort((even_shares(self._needed(unknowns)) + DENSE.line_offset) % 1))
            return self._output.along(nodes, locate(nodes[:, None]), "lines")[0]

        first = gather(2)
        if first.is_zero:
            return zero_fit(first)
        asserted = self._output.options.degree_bound is not None
        fit = Ladder(gather, self._bounds, asserted=asserted, gain=span.gain).climb()
        if fit is None:
            raise Unlucky(str(self._output.no_fit()))
        self._line_scale = max(self._line_scale, fit.scale)
        return fit

    def _axis(self, variable: int) -> Fit:
        """A line on which the variable hardly matters cannot tell its terms apart, so up to two
        others are tried."""
        probes = self._probes
        anchor = self._anchor
        moving = np.arange(probes.variables) == variable

        def through(point: Array) -> Fit:
            return self._line(variable, lambda z: np.where(moving, z, point))

        if probes.variables == 1:
            return through(anchor)
        for trial in 1, 2:
            with suppress(Ambiguous):
                return through(anchor)
            anchor = probes.shared(("anchor", trial), lambda: probes.anywhere(1)[0])
        return through(anchor)

    def _total_degrees(self) -> Degrees | None:
        if not self._probes.spans[0].is_complex:
            return None
        # A line through the origin would hide a common power.
        shift = self._probes.shared("shift", lambda: self._probes.anywhere(1)[0] / 4)
        with suppress(Unlucky):
            return self._line(0, lambda z: z * self._anchor + shift).support.degrees
        return None

    def _joined(self, support: Support, line: Support, variable: int) -> Support:
        """Return the products of these terms with a line's powers, within the total degrees."""
        first, second = (support.below[:, None] == line.below).nonzero()
        joined = support[first]
        joined.exponents[:, variable] = line.exponents[second, 0]
        if not self._totals:
            return joined
        top, bottom = self._totals
        return joined[joined.exponents.sum(axis=1) <= np.where(joined.below, bottom, top)]

    def _gathered(self, free: Array, unknowns: int) -> Data:
        """Return probes at which only those variables leave the anchor."""

        def draw(more: int) -> Array:
            return np.where(free, self._probes.anywhere(more), self._anchor)

        return self._output.data(
            self._probes.sequence(free.tobytes(), self._needed(unknowns), draw)
        )

    def _stage(self, choices: list[Support], last: int) -> Fit:
        """Return the first choice that fits as well as the lines did, pruned."""
        gather = partial(self._gathered, np.arange(self._probes.variables) <= last)
        limit = DENSE.most_precise_candidates if self._output.is_precise else DENSE.most_candidates
        for support in choices:
            if support.size > limit:
                raise InterpolationError(
                    "the box has too many terms for floating point: one fit would have "
                    f"{support.size:,} unknowns, and the limit is {limit:,}. Use an exact ring"
                )
            if all(map(len, support.sides)):
                equations = Equations(support, gather(support.size))
                fit = best_fit(equations)
                if self._is_as_good(fit):
                    return pruned(fit, equations)
        raise Unlucky(FAILED)

    def _is_as_good(self, fit: Fit) -> bool:
        loss = DENSE.noise_loss if self._line_scale > CLEAN else DENSE.rounding_loss
        return fit.has_few_outliers() and fit.scale <= loss * fit.noise.tolerance(self._line_scale)


def _filled(line: Support) -> Support:
    """Return all powers between the lowest and the highest of each side."""
    return Support.of(*(np.arange(side.min(), side.max() + 1)[:, None] for side in line.sides))
