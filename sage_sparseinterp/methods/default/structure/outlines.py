"""What one random line tells of each output: its degrees, and factors to divide out.

Dividing out a factor lowers the degree of what is left, and so its terms. Looking for one costs
time but no probes. So the search becomes more thorough as an output's probes mount, and stays cheap
beside them.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from sage.rings.rational_field import QQ

from ....algebra.forms.finishing import FACTORED
from ....algebra.forms.products import TEST_LINES
from ....algebra.univariate.cauchy import UnivariateFraction
from ....aliases import Degrees
from ....core.degrees import DegreeSearch
from ....core.paths import Line
from ....core.probes import Probes
from ....core.problem import Problem
from ....core.terms import DENOMINATOR, Factor, Image, Sides, Terms, View
from ....errors import BoundTooSmall, NotPolynomial, Unlucky
from ....kernels.word import WordField
from ....probing.tuning import SMALLEST_FACTORING_PRIME
from .factors import Cofactor, Effort, FactorPool, Reach, shares_denominator
from .hints import hinted_factors
from .large_factors import Engine, large_factors

# Empirical: each search takes a small share of the engine's time on the probes before it.
EFFORTS = (
    Effort(probes=0, barren=Reach(3, 24), fertile=Reach(5, 24)),
    Effort(probes=80, barren=Reach(3, 24), fertile=Reach(5, 48)),
    Effort(probes=400, barren=Reach(2, 72), fertile=Reach(5, 72)),
    Effort(probes=8000, barren=Reach(3, 72), fertile=Reach(5, 130)),
)
# The effort that a tree's denominator gets at once, since the tree needs all of it.
_THOROUGH = 3
# Large factors are looked for once an output has cost so many lines: four times what it takes to
# find that there are none.
_LINES_AN_OUTPUT = 4 * TEST_LINES
# After so many failed attempts no factors are sought.
_MOST_FAILURES = 3
# A polynomial gets its line once it has cost as much as so many lines. Empirical.
_LINES_A_POLYNOMIAL = 3
# Factoring modulo p takes a second at this degree.
_MOST_DEGREE = 800


@dataclass(eq=False)
class Outline:
    """An output without the factors found so far."""

    view: View
    degrees: Degrees
    fit: UnivariateFraction | None = None
    split: Cofactor | None = None
    #: How many of the efforts to find factors have been made.
    searched: int = 0
    image: Image | None = None
    #: How many probes had been made when work on it started.
    started: int = 0
    #: How many factors the pool had when they were last divided out.
    pool_size: int = 0
    #: Whether the factors of its denominator have been given to the pool.
    shared: bool = False
    #: Whether large factors have been looked for.
    is_split: bool = False


class Outlines:
    """The outlines of all outputs, and the pool of factors that they share."""

    def __init__(
        self,
        problem: Problem,
        probes: Probes,
        line: Line,
        degrees: DegreeSearch,
        recover: Callable[[Outline], Image],
        engine: Engine,
    ) -> None:
        self._problem = problem
        self._line = line
        self._recover = recover
        self._probes = probes
        self._field = probes.field
        self._degrees = degrees
        self._engine = engine
        self.all: list[Outline] = []
        self.any_finished = False
        self._kept: set[Factor] = set()
        self._finished: dict[object, Outline] = {}

    @cached_property
    def pool(self) -> FactorPool | None:
        field = self._field
        channel = self._probes.channel
        if not isinstance(field, WordField) or channel.conjugates > 1:
            return None
        if field.p < SMALLEST_FACTORING_PRIME:
            return None
        # A factor may be to blame for the failures so far.
        if self._problem.failures >= _MOST_FAILURES:
            return None
        hints = hinted_factors(self._problem) + self._problem.ledger.factors()
        return FactorPool(self._line, hints, self._problem.rng)

    def add(self, column: int, degree: int | None = None) -> Outline:
        """Outline an output. A polynomial whose degree is given needs no line yet."""
        outline = Outline(View(column), (degree or 0, 0))
        if degree is None or (self._problem.failures and degree < self._degrees.limit):
            self._measure(outline)
            self.divide(outline)
        self.all.append(outline)
        return outline

    def _measure(self, outline: Outline) -> None:
        outline.fit = self._degrees.fit_line(self._line, outline.view)
        outline.degrees = outline.fit.degrees
        if self._problem.polynomial and outline.degrees[DENOMINATOR]:
            raise NotPolynomial

    def divide(self, outline: Outline) -> bool:
        """Divide out the factors that are known, and tell whether that changed anything."""
        if self.pool is None or outline.fit is None or outline.pool_size == len(self.pool):
            return False
        outline.pool_size = len(self.pool)
        split = self.pool.split(outline.view.column, outline.fit)
        if outline.split and split.degrees == outline.split.degrees:
            return False
        changed = split.degrees != outline.degrees
        for factor, _ in split.view.factors:
            if factor not in self._kept:
                self._kept.add(factor)
                self._problem.ledger.keep_factor(factor)
        split.tried = outline.split.tried if outline.split else None
        outline.split = split
        outline.view = split.view
        outline.degrees = split.degrees
        return changed

    def complete(self, outline: Outline) -> bool:
        """Search well; tell whether an output is not zero, and its whole denominator known."""
        self.divide(outline)
        if outline.degrees[DENOMINATOR]:
            self.refine(outline, _THOROUGH)
        top, bottom = outline.degrees
        return outline.split is not None and top >= 0 and bottom == 0

    def refine(self, outline: Outline, level: int = 0) -> bool:
        """Look for factors as hard as the probes so far warrant; tell whether any was found."""
        spent = self._probes.count
        changed = False
        if outline.fit is None:
            line_probes = outline.degrees[0] + 2
            if spent < _LINES_A_POLYNOMIAL * line_probes or line_probes > self._degrees.limit:
                return False
            self._measure(outline)
            changed = self.divide(outline)
        if spent - outline.started >= _LINES_AN_OUTPUT * (sum(outline.degrees) + 2):
            changed |= self._split(outline)
        if not level:
            level = len([effort for effort in EFFORTS if spent - outline.started >= effort.probes])
        if self.pool is None or level <= outline.searched or max(outline.degrees) > _MOST_DEGREE:
            return changed
        assert outline.fit is not None and outline.split is not None
        outline.searched = level
        self.pool.search(outline.split, outline.fit, EFFORTS[level - 1])
        changed |= self.divide(outline)
        for other in sorted(self.all, key=lambda other: sum(other.degrees)):
            if not outline.degrees[DENOMINATOR]:
                break
            if self._may_share(other, outline):
                other.shared = True
                self.pool.share(self._recover(other).sides[DENOMINATOR])
                changed |= self.divide(outline)
        return changed

    def _split(self, outline: Outline) -> bool:
        """For a factored result, divide out large factors; tell whether there were any."""
        problem = self._problem
        suits = (
            problem.options.form == FACTORED
            and problem.tuning.finds_large_factors
            and problem.may_take_chances
            and problem.target.field is QQ
            and not problem.options.primes
            and max(outline.degrees) <= _MOST_DEGREE
        )
        if self.pool is None or outline.is_split or not suits:
            return False
        outline.is_split = True
        view = outline.view._replace(column=self._probes.channel.box_column(outline.view.column))
        # The output can still be found as a whole.
        with suppress(Unlucky, BoundTooSmall, NotPolynomial):
            for factor in large_factors(self._problem, view, outline.degrees, self._engine):
                self.pool.add(factor)
        return self.divide(outline)

    def finish(self, outline: Outline, image: Image | None) -> None:
        outline.image = image
        self.any_finished |= image is not None
        if image and outline.split:
            self._finished[outline.split.monic] = outline

    def waiting(self, degrees: Degrees) -> list[Outline]:
        """Return the outputs that have not been started, and have these degrees by now."""
        others = [outline for outline in self.all if not outline.started]
        for outline in others:
            self.divide(outline)
        return [outline for outline in others if outline.degrees == degrees]

    def as_multiple(self, outline: Outline) -> Image | None:
        """Return the view's image if it is a constant multiple of one that is finished."""
        other = self._finished.get(outline.split.monic) if outline.split else None
        if not (other and other.image and other.split and outline.split):
            return None
        top, bottom = other.image.sides
        scaled = self._field.scale(top.coefficients, int(outline.split.lead / other.split.lead))
        return Image(outline.view, Sides(Terms(top.exponents, scaled), bottom))

    def _may_share(self, other: Outline, outline: Outline) -> bool:
        """Tell whether ``other`` is known or much smaller, and has a factor that is missing."""
        smaller = not other.started and 3 * sum(other.degrees) <= 2 * sum(outline.degrees)
        if other.shared or not (other.image or smaller):
            return False
        if not other.started:
            self.divide(other)
        mine = outline.split
        theirs = other.split
        return bool(mine and theirs and shares_denominator(theirs, mine))
