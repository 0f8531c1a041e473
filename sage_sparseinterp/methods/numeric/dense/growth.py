"""The terms of one output: its powers along each axis, and then their products, pruned as they
grow."""

from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from ....aliases import Degrees
from ....core.problem import Problem
from ....errors import InterpolationError, Unlucky
from ....kernels.field import Array
from ....probing.floats import FloatProbes, even_shares
from ..check import FAILED
from ..fitting import Noise, Support
from ..search import no_fit
from ..selection import zero_fit
from .ladder import Ambiguous, Ladder
from .models import Data, Model, fit_dense, pruned
from .precise import MOST_BITS, from_ball

#: Without ``degree_bound``, the highest degree in one variable; and the most candidates of one fit.
DEGREE_LIMIT, MOST_CANDIDATES, MOST_PRECISE = 24, 3000, 400
# Variables are joined together as long as the candidates are no more than this.
_FEW = 48
_CHECKS = 12


def _floor(bits: int) -> float:
    return 16 * 2.0 ** -min(bits, MOST_BITS)


def precise_data(probes: FloatProbes, output: int, rows: Array) -> Data:
    read = lambda row: from_ball(probes.numbers.ball(probes.scalars[row][output]))
    values = [probes.shared(("value", row, output), partial(read, row)) for row in rows.tolist()]
    return Data(
        probes.points[rows],
        np.array(values, object),
        Noise(None, _floor(probes.numbers.bits), 0, probes.is_complex),
    )


class Growth:
    def __init__(self, problem: Problem, probes: FloatProbes, output: int, precise: bool) -> None:
        self._problem, self._probes, self._output, self._precise = problem, probes, output, precise
        options, bits = (
            problem.options,
            probes.numbers.bits if precise else min(probes.numbers.bits, 53),
        )
        self.noise = Noise(options.noise, _floor(bits), options.error_rate, probes.is_complex)
        top, bottom = options.degree_bound or (DEGREE_LIMIT, DEGREE_LIMIT)
        self._bounds = top, bottom * (not problem.polynomial)
        self._totals = self._bounds if options.degree_bound else None
        self._anchor = probes.shared("centre", self._draw_anchor)
        self._errors: list[float] = []
        self.rows = np.zeros(0, np.int64)

    def _draw_anchor(self) -> Array:
        """Most terms matter near the middle of a domain; after a failure, look elsewhere."""
        probes = self._probes
        reach = 0.3 if probes.is_bounded and not self._problem.failures else 1
        return probes.at(0.5 + reach * (probes.rng.random((1, probes.variables)) - 0.5))[0]

    def data(self, rows: Array) -> Data:
        if self._precise:
            return precise_data(self._probes, self._output, rows)._replace(noise=self.noise)
        return Data(*self._probes.data(self._output, rows), self.noise)

    def _needed(self, unknowns: int) -> int:
        rate = self.noise.rate
        return int(
            (min(2 * unknowns, 1.2 * unknowns + 30) + 6 + 60 * rate)
            / (1 - 2 * rate)
            * (1 + self._problem.failures / 2)
        )

    def run(self) -> Model:
        probes, variables = self._probes, self._probes.variables
        if (
            variables > 1
            and not self._gathered(np.ones(variables, bool), 0).values.astype(complex).any()
        ):
            return self._zero()
        lines = [self._axis(k) for k in range(variables)]
        if any(line.support.below.all() for line in lines):
            return self._zero()
        if (
            not probes.is_bounded
            and self._totals is None
            and np.prod([line.support.size / 2 for line in lines]) > 4 * _FEW
        ):
            self._totals = self._total_degrees()
        support, model = _placed(lines[0].support, 0, variables), None
        for k in range(1, variables):
            if model is not None or (
                k > 1 and self._joined(support, lines[k], k, True).size > _FEW
            ):
                support = (model := model or self._stage([support], k - 1)).support
                choices = [self._joined(support, lines[k], k, dense) for dense in (False, True)]
                model = self._stage(choices, k)
            else:
                wide = self._joined(
                    _placed(_filled(lines[0].support), 0, variables) if k == 1 else support,
                    lines[k],
                    k,
                    True,
                )
                support = wide if wide.size <= _FEW else self._joined(support, lines[k], k, False)
        model = model or self._stage([support], variables - 1)
        return self._finish(model)

    def _zero(self) -> Model:
        self.rows = np.arange(len(self._probes.values))
        fit = zero_fit(self._probes.variables, self._probes.values[:, self._output])
        return Model(**vars(fit), precise=fit.coefficients, misses=np.zeros(0), error=0.0)

    def _line(self, locate: Callable[[Array], tuple[Array, Array]], gain: float) -> Model:
        """Fit along a path, given its points at shares of a span."""
        probes = self._probes

        def gather(unknowns: int) -> Data:
            shares = np.sort((even_shares(0, self._needed(unknowns)) + 0.37) % 1)
            nodes, points = locate(shares)
            rows = probes.probe(points, "lines")
            data = self.data(rows[rows >= 0])
            return data._replace(points=nodes[rows >= 0, None])

        if not gather(2).values.astype(complex).any():
            return self._zero()
        asserted = self._problem.options.degree_bound is not None
        if (model := Ladder(gather, 1, self._bounds, asserted, gain).climb()) is None:
            raise Unlucky(str(no_fit(self._problem)))
        self._errors.append(model.scale)
        return model

    def _axis(self, variable: int) -> Model:
        """A line on which the variable hardly matters cannot tell its terms apart, but another
        may."""
        probes, span = self._probes, self._probes.spans[variable]
        for trial in count():
            anchor = (
                probes.shared(("anchor", trial), lambda: probes.anywhere(1)[0])
                if trial
                else self._anchor
            )

            def locate(shares: Array, anchor: Array = anchor) -> tuple[Array, Array]:
                nodes = span.at(shares)
                return nodes, np.where(np.arange(len(anchor)) == variable, nodes[:, None], anchor)

            try:
                return self._line(locate, span.gain)
            except Ambiguous:
                if trial == 2 * (probes.variables > 1):
                    raise
        raise AssertionError

    def _total_degrees(self) -> Degrees | None:
        span = self._probes.spans[0]
        if not span.is_complex:
            return None
        # A line through the origin would hide a common power.
        shift = self._probes.shared("shift", lambda: self._probes.anywhere(1)[0] / 4)
        try:
            line = self._line(
                lambda shares: (span.at(shares), span.at(shares)[:, None] * self._anchor + shift),
                span.gain,
            ).support
        except Unlucky:
            return None
        return int(line.exponents[~line.below].max()), int(line.exponents[line.below].max())

    def _joined(self, support: Support, line: Model, variable: int, dense: bool) -> Support:
        """Return the products of these terms with a line's powers, or with all in their range."""
        own = _filled(line.support) if dense else line.support
        first, second = (support.below[:, None] == own.below).nonzero()
        joined = support[first]
        joined.exponents[:, variable] = own.exponents[second, 0]
        if self._totals:
            joined = joined[
                joined.exponents.sum(axis=1) <= np.array(self._totals)[joined.below.astype(int)]
            ]
        return joined

    def _gathered(self, free: Array, unknowns: int) -> Data:
        """Return probes at which only those variables leave the anchor."""
        probes, needed = self._probes, self._needed(unknowns)
        while len(rows := probes.sequences[free.tobytes()]) < needed:
            points = np.where(free, probes.anywhere(needed - len(rows)), self._anchor)
            rows += probes.usable(points, "variables").tolist()
        self.rows = np.array(rows[:needed], np.int64)
        return self.data(self.rows)

    def _stage(self, choices: list[Support], last: int) -> Model:
        """Return the first choice that fits as well as the lines did, pruned."""
        for support in choices:
            if support.size > (limit := MOST_PRECISE if self._precise else MOST_CANDIDATES):
                raise InterpolationError(
                    "the box has too many terms for floating point: one fit would have "
                    f"{support.size:,} unknowns, and the limit is {limit:,}. Use an exact ring"
                )
            if not 0 < support.below.sum() < support.size:
                continue
            data = self._gathered(np.arange(self._probes.variables) <= last, support.size)
            model = fit_dense(support, data)
            if self._is_as_good(model):
                return pruned(model, data)
        raise Unlucky(FAILED)

    def _is_as_good(self, model: Model) -> bool:
        noisy = max(self._errors) > 1e-9
        few = (~model.good).sum() <= self.noise.most_outliers(len(model.good))
        return few and model.scale <= (3 if noisy else 100) * self.noise.tolerance(
            max(self._errors)
        )

    def _finish(self, model: Model) -> Model:
        """Fit all the probes so far, with real coefficients if the ring has those."""
        self.rows = np.arange(len(self._probes.values))
        if len(self.rows) > 6 * model.support.size + 400:
            self.rows = self.rows[-6 * model.support.size - 400 :]
        data = self.data(self.rows)
        model = pruned(
            fit_dense(model.support, data, model.precise), data, self._probes.numbers.is_real
        )
        if not self._is_as_good(model):
            raise Unlucky(FAILED)
        return model

    def check(self, model: Model) -> Array:
        """Return the rows of fresh probes that agree, corners among them; raise if too many do
        not."""
        probes = self._probes

        def draw() -> Array:
            shares = probes.rng.random(
                (_CHECKS + 2 * probes.variables + min(model.support.size, 40), probes.variables)
            )
            corners = (shares[: probes.variables] > 0.5) * 1.0
            shares[: 2 * probes.variables] = abs(
                np.vstack([corners, 1 - corners]) - 0.02 * shares[: 2 * probes.variables]
            )
            return probes.usable(probes.at(shares), "check")

        if not len(rows := probes.shared("check", draw)):
            raise Unlucky(FAILED)
        data = self.data(rows)
        if model.support.below.all():
            agree = data.values.astype(complex) == 0
        else:
            residuals, deviations = model.judged(data)
            # A solver's error varies more than noise does.
            agree = residuals <= deviations * (8 if model.scale > 1e-9 else 100)
        if (~agree).sum() > (self.noise.most_outliers(len(rows)) if self.noise.rate else 0):
            raise Unlucky(FAILED)
        probes.reject([*rows[~agree], *self.rows[~model.good]])
        return rows[agree]


def _placed(line: Support, variable: int, variables: int) -> Support:
    return Support(line.exponents * (np.arange(variables) == variable), line.below)


def _filled(line: Support) -> Support:
    sides = (line.exponents[line.below == below] for below in (False, True))
    return Support.of(*(np.arange(side.min(), side.max() + 1)[:, None] for side in sides))
