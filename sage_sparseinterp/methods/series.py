"""The first coefficients of a series from lines in its variable, in a race with the whole fraction.

A line in the series' variable gives a fraction in it, and so the coefficients at one point of the
others. That makes a box in one variable less, whose probes cost a line each. It wins if the first
coefficients are much smaller than the whole. Their degrees may rule that out; if not, both take
turns.
"""

from collections.abc import Callable
from functools import cache
from math import comb, inf
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.modular.reduction import Reduction, Reductions
from ..algebra.rings import Quotient
from ..algebra.series import Expansion
from ..algebra.univariate.cauchy import UnivariateFraction
from ..aliases import Elements, Mask
from ..core.check import check_residues
from ..core.degrees import DegreeSearch
from ..core.derived import DerivedAccess, derived_problem, fractions_through
from ..core.formulas import Formulas
from ..core.paths import Curve, Line
from ..core.probes import Probes
from ..core.problem import Problem
from ..core.terms import DENOMINATOR, NUMERATOR, View
from ..errors import BudgetSpent, Inconsistent, InterpolationError, Overtaken, ShapeGrew
from ..kernels.polynomials import Nodes
from ..kernels.word import WordField
from ..options import Options
from ..probing.access import Evidence
from ..probing.channels import ModularChannel
from ..probing.prober import Prober
from ..probing.rationals import RationalAccess

STAGE = "lines"
# With more probes a line, the whole fraction is nearly always the cheaper. Empirical.
_LONGEST_LINE = 400
# After a turn of the lines, the whole fraction's probes grow by this factor before the next.
_TURN = 1.5
# The whole fraction has a start of so many probes. Empirical.
_HEAD_START = 100
# Then the lines get so many probes for each of its own. Empirical.
_SHARE = 3
# What any interpolation takes besides its terms.
_OVERHEAD = 20


#: For each output, its coefficients by power.
Coefficients = list[dict[int, Quotient]]


def _valuation(polynomial: Elements) -> int:
    """Return the lowest power that occurs; the length, for zero."""
    return int((np.append(polynomial, 1) != 0).argmax())


def _monomials_in_slices(
    along: list[UnivariateFraction], across: list[UnivariateFraction], variables: int
) -> int:
    """Return the most monomials that a side of an output may have.

    The fits tell its degree in the series' variable, and its total degree in the others.
    """
    counts = [
        (own + 1) * comb(max(others, 0) + variables - 1, variables - 1)
        for first, second in zip(along, across)
        for own, others in zip(first.degrees, second.degrees)
    ]
    return max(counts, default=0)


class _Layout:
    """What one generic line tells: how many probes a line takes, and where each series starts."""

    def __init__(self, index: int, order: int, fits: list[UnivariateFraction]) -> None:
        self.index = index
        self.length = max(sum(fit.degrees) for fit in fits) + 2
        self.lowest = np.array([list(map(_valuation, fit)) for fit in fits])
        self.starts = self.lowest[:, NUMERATOR] - self.lowest[:, DENOMINATOR]
        longest = max(order - self.starts.min(), 1)
        #: For each output, which coefficients from its first on lie below the order.
        self.wanted = self.starts[:, None] + np.arange(longest) < order
        self.probes_left = 0.0

    def coefficients(
        self, field: WordField, tops: Elements, bottoms: Elements
    ) -> tuple[Elements, Mask]:
        """Return the wanted coefficients at each point, and at which points they are sound.

        Each side has a row for each point and output.
        """
        count = self.wanted.shape[1]
        places = np.arange(self.length)
        sound = np.ones(len(tops), bool)
        sides = []
        for side, lowest in zip((tops, bottoms), self.lowest.T):
            sound &= ~(side * (places < lowest[:, None])).any(axis=(1, 2))
            padded = np.pad(side, ((0, 0), (0, 0), (0, count)))
            sides.append(np.take_along_axis(padded, (lowest[:, None] + np.arange(count))[None], 2))
        series, below = sides
        inverse = field.inv(below[:, :, 0])
        for k in range(count):
            series[:, :, k] = field.mul(series[:, :, k], inverse)
            for j in range(1, min(count - k, self.length)):
                product = field.mul(series[:, :, k], below[:, :, j])
                series[:, :, k + j] = field.sub(series[:, :, k + j], product)
        # A column of ones keeps the value from being empty.
        ones = field.full((len(series), 1), 1)
        return np.hstack([series[:, self.wanted], ones]), sound & inverse.all(axis=1)


class _LineChannel(ModularChannel):
    """A box in the other variables, whose values are the coefficients. It forgets none."""

    def __init__(self, prober: Prober, reduction: Reduction, layout: _Layout) -> None:
        self._inner = ModularChannel(prober, reduction)
        self._layout = layout
        super().__init__(prober, reduction)
        prober.report.primes -= 1
        self.variables -= 1
        self._nodes = Nodes(self.field, self.field.random(Random(self.field.order), layout.length))
        self._known: dict[bytes, Elements | None] = {}

    def announce(self, stage: str, left: int | None = None) -> None:
        super().announce(STAGE)

    def _probe(self, points: Elements) -> tuple[Elements, Mask]:
        layout = self._layout
        field = self.reduction.field
        keys = [row.tobytes() for row in points]
        new = [k for k, key in enumerate(keys) if key not in self._known]
        if new:
            if len(new) * layout.length > layout.probes_left:
                raise BudgetSpent
            layout.probes_left -= len(new) * layout.length
            lines = points[new].repeat(layout.length, axis=0)
            lines = np.insert(lines, layout.index, np.tile(self._nodes.nodes, len(new)), axis=1)
            values, defined = self._inner.probe(lines)
            if values.shape[1] != len(layout.starts):
                raise ShapeGrew
            table = field.zeros((len(lines), values.shape[1]))
            table[defined] = values
            table = table.reshape(len(new), layout.length, -1).transpose(0, 2, 1)
            rows, sound = layout.coefficients(field, *fractions_through(self._nodes, table))
            sound &= defined.reshape(len(new), -1).all(axis=1)
            for k, row, good in zip(new, rows, sound):
                self._known[keys[k]] = row if good else None
        found = [self._known[key] for key in keys]
        rows = np.array([row for row in found if row is not None], np.uint64)
        defined = np.array([row is not None for row in found])
        return rows.reshape(-1, layout.wanted.sum() + 1), defined


class LineRace:
    """The search by lines, which is called before each round of the whole fraction's probes.

    Each turn starts afresh with the same seed, and so pays only for the lines that are new. If it
    wins, it keeps its outcome and raises ``Overtaken``.
    """

    def __init__(
        self, problem: Problem, expansion: Expansion, algorithm: Callable[[Problem], list[Quotient]]
    ) -> None:
        self._problem = problem
        self._expansion = expansion
        self._algorithm = algorithm
        self._prober = problem.prober
        self._channels = cache(self._channel)
        assert isinstance(problem.access, RationalAccess)
        self._access = problem.access
        self._bits = problem.access.reductions.bits
        self._layout: _Layout | None = None
        self._next: float = _HEAD_START
        #: The probes that the lines have taken, and those that they have been granted.
        self._own = 0
        self._granted = 0
        self._degree = 0
        self.outcome: Coefficients | None = None

    @staticmethod
    def suits(problem: Problem) -> bool:
        options = problem.options
        access = problem.access
        if options.algorithm or options.primes or not isinstance(access, RationalAccess):
            return False
        return (
            problem.may_take_chances
            and problem.target.field is QQ
            and problem.target.variables > 1
            and access.reductions.bits >= problem.tuning.series_prime_bits
            and access.takes_residues
        )

    def __call__(self) -> None:
        prober = self._prober
        before = self._prober.wanted
        whole = before - self._own
        if whole < self._next or prober.stage in ("check", "trial calls"):
            return
        self._next = inf
        try:
            with prober.during(STAGE):
                self.outcome = self._turn(_SHARE * whole)
        except BudgetSpent:
            self._next = _TURN * whole
        except (InterpolationError, ShapeGrew):
            pass  # the whole fraction may still serve, or else names the fault
        self._own += prober.wanted - before
        if self.outcome is not None:
            raise Overtaken

    def _channel(self, reduction: Reduction) -> ModularChannel:
        assert self._layout is not None
        return _LineChannel(self._prober, reduction, self._layout)

    def _turn(self, budget: int) -> Coefficients | None:
        """Return the checked coefficients, or None if lines cannot beat the whole fraction."""
        problem = self._problem
        prober = self._prober
        inner = self._expansion.inner
        assert inner is not None
        if self._layout is None:
            self._layout = self._look()
        layout = self._layout
        layout.probes_left += budget - self._granted
        self._granted = budget
        if self._degree < 0:
            return None
        access = DerivedAccess(self._access, Random(f"lines {prober.plan.seed}"), self._channels)
        options = Options(degree_bound=(self._degree, self._degree))
        derived = derived_problem(problem, access, inner, options)
        quotients = self._algorithm(derived)
        layout.probes_left = inf
        with prober.aside("check"):
            examiner = DerivedAccess(self._access, prober.check_rng, self._channel)
            channel = examiner.modular()
            points, values = channel.draw(prober.check_rng, 1)
            if not Formulas(quotients).agreement(Evidence(channel, points, values, [])).all():
                raise Inconsistent
        check_residues(problem)
        found: Coefficients = [{} for _ in layout.starts]
        for output, k, quotient in zip(*(a.tolist() for a in layout.wanted.nonzero()), quotients):
            found[output][int(layout.starts[output]) + k] = quotient
        return found

    def _look(self) -> _Layout:
        """Find the highest degree of coefficients that would be cheaper than a dense whole."""
        rng = Random(f"series {self._prober.plan.seed}")
        variables = self._problem.target.variables
        index = self._expansion.index
        channel = ModularChannel(self._prober, Reductions(QQ, rng, self._bits).fresh())
        probes = Probes(channel, channel.field.random(rng, 1)[0], self._problem.faults)
        start, end = channel.field.random_points(rng, 2, variables)
        search = DegreeSearch(channel.field, (_LONGEST_LINE // 2,) * 2, bool)
        curve = Curve(probes, start, np.eye(variables, dtype=np.int64)[index], STAGE)
        curve.extend(1)
        views = [View(k) for k in range(probes.columns)]
        line = Line(probes, start, end, STAGE)
        fits = [search.fit_line(curve, view) for view in views] or [UnivariateFraction(start, end)]
        layout = _Layout(index, self._expansion.order, fits)
        degree = max((max(search.fit_line(line, view).degrees) for view in views), default=0)
        monomials = comb(degree + variables, variables)
        if self._problem.tuning.bounds_series_by_slices:
            beside = end.copy()
            beside[index] = start[index]
            across = Line(probes, start, beside, STAGE)
            slices = [search.fit_line(across, view) for view in views]
            monomials = min(monomials, _monomials_in_slices(fits, slices, variables))
        room = monomials / layout.length - _OVERHEAD
        self._degree = sum(comb(k + variables - 1, k) <= room for k in range(4 * degree + 1)) - 1
        return layout
