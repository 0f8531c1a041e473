"""One output of a box over one finite field, with nothing known of it beforehand.

A line gives the total degrees and some factors. A first curve shows the components, and a
``TermSearch`` follows them along a family. If no component finishes soon enough to fix the scale,
other weights are tried, which split the terms more finely. Monomials whose ratios collide are
repaired on another family.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import count, zip_longest

import numpy as np
from sage.rings.rational_field import QQ

from ...aliases import Elements, Integers
from ...core.degrees import DegreeSearch, HugeDegree, Powers
from ...core.dense import dense_solve
from ...core.encoding import Encoding
from ...core.family import Family
from ...core.paths import Curve
from ...core.probes import Probes
from ...core.problem import Problem
from ...core.sweep import Component
from ...core.terms import DENOMINATOR, NUMERATOR, Image, Sides, Terms, View
from ...errors import FieldTooSmall, Inconsistent
from ...kernels.logarithms import Logarithms
from ...kernels.word import WordField
from ...probing.channels import Channel
from .bridges import BridgedScale, Bridges
from .exponents import read_exponents, restarted
from .scans import Scanner, ScanPaths
from .search import TermSearch
from .structure.bounds import Bounds
from .structure.large_factors import Engine
from .structure.outlines import Outline, Outlines
from .syndromes import Syndromes

# If monomials still collide under so many random ratios, the field is too small.
_REPAIRS = 8
# Below this degree a polynomial gets all the probes of a dense fit, which other outputs share.
_SMALL_DEGREE = 20
# Bridges are paid for on at least so many curves before other weights are tried. Empirical.
_LEAST_PATIENCE = 5


class Discovery:
    """Recovers outputs one by one, on paths and families that all of them share."""

    def __init__(self, problem: Problem, channel: Channel, engine: Engine) -> None:
        """``engine`` is the whole method, for boxes that are derived from this one."""
        self._problem = problem
        self._polynomial = problem.polynomial
        self._rng = problem.rng
        self._faulty = problem.faults.possible
        self._rational = problem.target.field is QQ
        self._refuse_absurd_size = problem.refuse_absurd_size
        bound = problem.options.degree_bound
        self._degrees = DegreeSearch(channel.field, bound, problem.is_arithmetic)
        self._field = channel.field
        self._variables = channel.variables
        self._logarithms = Logarithms(self._field, self._rng)
        self.probes = Probes(channel, self._logarithms.base, problem.faults)
        self._start = self._field.random(self._rng, self._variables)
        self._one = Terms(np.zeros((1, self._variables), np.int64), self._field.array([1]))
        self._bridges = Bridges(self.probes, self._start)
        self._curves: dict[bytes, Curve] = {}
        self._search = partial(TermSearch, rng=self._rng, term_bound=problem.options.term_bound)
        self._families: dict[Hashable, Family] = {}
        # With weights -1 the highest degrees, which a line tells, are the lowest powers of z.
        self._lineless = self._polynomial or self._variables == 1
        self.total = np.full(self._variables, 1 if self._lineless else -1)
        self._weightings = [self.total]
        if problem.free_variables:
            free = np.arange(self._variables) >= self._variables - problem.free_variables
            self._weightings.insert(0, free.astype(np.int64))
        # If this encoding turns out to serve, the line that finds the degrees is a bridge too.
        self._encodings = [self._new_encoding(1)]
        end = self._field.mul(self._start, self.encoding.ratio)
        self.line = self._bridges.line(end, "degrees")
        self._syndromes: Syndromes | None = None
        self._scan_paths = ScanPaths(self.probes, self._start, end)
        self.outlines = Outlines(
            problem, self.probes, self.line, self._degrees, self.recover, engine
        )

        #: The line or curve that tells the degrees.
        self.first_path = self.curve(self.total) if self._lineless else self.line

    @property
    def encoding(self) -> Encoding:
        return self._encodings[0]

    def _new_encoding(self, degree: int) -> Encoding:
        return Encoding(self._logarithms, self._variables, degree, self._rng)

    def extend_for(self, view: View) -> None:
        """Probe the first path until an output fits it, densely if it is small."""
        if not self._polynomial:
            self._degrees.fit_line(self.line, view)
            return
        degree = max(self._polynomial_degree(view), 0)
        if degree < _SMALL_DEGREE:
            self.first_path.extend(degree + 2)

    def outline(self, columns: list[int]) -> list[Outline]:
        """Return the outlines of these outputs, the largest first."""
        degrees = []
        if self._polynomial:
            degrees = [self._polynomial_degree(View(column)) for column in columns]
        if max(degrees, default=0) >= HugeDegree.FROM and self._rational:
            views = map(View, range(self.probes.columns))
            tops = [self._fit_polynomial(view)[NUMERATOR] for view in views]
            raise HugeDegree(self.probes, self._start, tops)
        if self._variables == 1:
            return [Outline(View(column), (0, 0)) for column in columns]
        outlines = [self.outlines.add(*pair) for pair in zip_longest(columns, degrees)]
        degree = max((max(outline.degrees) for outline in outlines), default=0)
        self._refuse_absurd_size(degree)
        has_words = isinstance(self._field, WordField) and degree < HugeDegree.FROM
        if self._problem.tuning.decodes_syndromes and has_words:
            self._syndromes = Syndromes(self._logarithms, self._variables, degree)
        if degree >= self.encoding.radix:
            self._encodings = [self._new_encoding(degree)]
        return sorted(outlines, key=lambda outline: -sum(outline.degrees))

    def start_on(self, outline: Outline) -> None:
        """Mark an output as begun. The first one is searched for factors at once."""
        if not outline.started:
            outline.started = self.probes.count
            self.outlines.divide(outline)
            if not self.outlines.any_finished and outline.degrees[NUMERATOR] >= 0:
                self.outlines.refine(outline)

    def _recover_univariate(self, view: View) -> Image:
        if self._polynomial:
            sides = self._fit_polynomial(view)
        else:
            sides = tuple(map(Powers.of, self._degrees.fit_line(self.curve(self.total), view)))
        # On the curve, the variable is z times its value at the start.
        terms = []
        for powers, coefficients in sides:
            scales = self._field.powers(self._start[0], powers)
            terms.append(Terms(powers[:, None], self._field.div(coefficients, scales)))
        return Image(view, Sides(*terms))

    def recover(self, outline: Outline) -> Image:
        """Return an output over the field of the probes, without the factors that it has."""
        if self._variables == 1:
            return self._recover_univariate(outline.view)
        self.start_on(outline)
        while outline.image is None:
            image = (
                self._constant(outline)
                or self.outlines.as_multiple(outline)
                or self._dense(outline)
                or self._interpolate(outline)
            )
            self.outlines.finish(outline, image)
        return outline.image

    def _constant(self, outline: Outline) -> Image | None:
        if max(outline.degrees) > 0:
            return None
        path = self.line if outline.fit else self.curve(self.total)
        fit = path.fit(outline.view, 0)
        if fit is None:
            raise Inconsistent
        top = Terms(self._one.exponents[: len(fit.numerator)], fit.numerator)
        return Image(outline.view, Sides(top, self._one))

    def _dense(self, outline: Outline) -> Image | None:
        """Return a polynomial that needs no new probe, and finish all others of its degree too."""
        degree = outline.degrees[NUMERATOR]
        curve = self.curve(self.total)
        direct = self.encoding.direct and not self._faulty
        if outline.degrees[DENOMINATOR] or not direct or degree >= len(curve):
            return None
        family = self.family(self.total, self.encoding)
        family.adopt(curve)
        solve = dense_solve(family, degree, 0)
        if not solve:
            return None
        group = [outline, *self.outlines.waiting((degree, 0))]
        for member, top in zip(group, solve([o.view for o in group])):
            member.started = self.probes.count
            self.outlines.finish(member, Image(member.view, Sides(top, self._one)))
        return outline.image

    def _interpolate(self, outline: Outline) -> Image | None:
        """Return the outline's view, or None once more factors have been divided out of it."""
        view = outline.view
        bounds = Bounds(self._variables, outline.degrees)
        if self._problem.options.variable_bounds:
            for side in NUMERATOR, DENOMINATOR:
                bounds.narrow_variables(side, 0 * self.total, self._problem.variable_bounds)
        scale = BridgedScale(self._bridges, view, outline.degrees)
        scanner = Scanner(self._scan_paths, view, bounds)
        for trial, weights in enumerate(self._trial_weights()):
            search = self._begin(outline, weights, bounds, scale)
            while not (finished := search.catch_up()):
                if self.outlines.refine(outline):
                    return None
                if not search.scaled and search.curves >= self._patience(search, trial):
                    break
                if scanner.consider(search):
                    search.relist()
                else:
                    search.ask()
            if finished:
                break
        self._weightings = [weights, *(w for w in self._weightings if w is not weights)]
        return Image(view, self._complete(search, scale))

    def _trial_weights(self) -> Iterator[Integers]:
        """Yield the weights that served so far, then ones that split the terms more and more."""
        yield from list(self._weightings)
        for trial in count():
            weights = np.array([self._rng.randrange(2 + trial) for _ in range(self._variables)])
            weights[self._rng.sample(range(self._variables), 2)] = 0, 1 + trial
            yield weights

    def _patience(self, search: TermSearch, trial: int) -> int:
        """Return on how many curves to pay for bridges before trying other weights."""
        bridge = sum(search.bounds.degrees) + 1
        # Few components are large ones.
        if len(search.components) <= 2:
            least = 2 if search.encoding.direct else 3
        else:
            least = _LEAST_PATIENCE
        nearest = min(component.deadline for component in search.components)
        # Other weights would not share the probes that earlier outputs have paid for.
        if self.outlines.any_finished:
            paid = self.probes.count // (4 * bridge)
        else:
            paid = 0
        patience = max(least, paid) + 2 * trial
        return nearest + 1 if nearest <= patience + 2 else patience

    def _begin(
        self, outline: Outline, weights: Integers, bounds: Bounds, scale: BridgedScale
    ) -> TermSearch:
        """Find the components on the first curve."""
        field = self._field
        view = outline.view
        degrees = outline.degrees
        offset = None
        if self._polynomial:
            sides = self._fit_polynomial(view)
        else:
            valuation = degrees[1] - degrees[0] if weights is self.total else 0
            most = sum(degrees) * int(np.abs(weights).max())
            fit = self.curve(weights).fit(view, most, valuation)
            if fit is None or not len(fit.numerator):
                raise Inconsistent
            sides = Powers.of(fit.numerator, valuation), Powers.of(fit.denominator)
        for side, (powers, _) in enumerate(sides):
            if not degrees[side]:
                offset = -int(powers[0])
        if weights is self.total:
            offset = 0 if self._polynomial else -degrees[DENOMINATOR]
            for side, (powers, _) in enumerate(sides):
                totals = (powers + offset) * weights[0]
                if totals.min() < 0 or totals.max() != degrees[side]:
                    raise Inconsistent
                bounds.set_least_degree(side, int(totals.min()))
        components = [
            Component(side, power)
            for side in (NUMERATOR, DENOMINATOR)
            for power in sides[side].powers.tolist()
        ]
        encoding = self.encoding
        family = self.family(weights, encoding)
        search = self._search(family, view, components, scale, encoding, bounds, offset)
        # The scale is that in which the denominator is 1 at the start, where z is 1.
        at_start = field.small_evaluate(sides[DENOMINATOR].coefficients, field.array([1]))
        if not at_start.any():
            raise Inconsistent
        search.begin(field.div(np.concatenate([values for _, values in sides]), at_start))
        return search

    def _complete(self, search: TermSearch, scale: BridgedScale) -> Sides:
        """Read off the terms, and search again where monomials collided, with another ratio."""
        known: dict[tuple[int, int], Terms] = {}
        weights = search.family.weights
        for repair in range(1, _REPAIRS):
            family_at = partial(self.family, weights, search.encoding)
            broken = read_exponents(search, known, scale, family_at, self._syndromes)
            if not broken:
                top = Terms.joined(known[key] for key in known if key[0] == NUMERATOR)
                bottom = Terms.joined(known[key] for key in known if key[0] == DENOMINATOR)
                return Sides(top, bottom)
            if len(self._encodings) == repair:
                self._encodings.append(self._new_encoding(self.encoding.radix - 1))
            encoding = self._encodings[repair]
            family = self.family(weights, encoding)
            components = restarted(search, known, family, broken)
            search = self._search(
                family, search.view, components, scale, encoding, search.bounds, search.offset
            )
            search.run()
        raise FieldTooSmall(self._field.parent)

    def _polynomial_degree(self, view: View) -> int:
        """Return the total degree of a polynomial output; -1 if it is zero."""
        return int(self._fit_polynomial(view)[NUMERATOR].powers.max(initial=-1))

    def _fit_polynomial(self, view: View) -> tuple[Powers, ...]:
        curve = self.curve(self.total)
        top = self._degrees.fit_polynomial(curve, view, self._logarithms, self._rng)
        return top, Powers.of(self._field.array([1]))

    def curve(self, weights: Integers) -> Curve:
        """Return the curve through the start with these weights, which all outputs share."""
        key = weights.tobytes()
        if key not in self._curves:
            self._curves[key] = Curve(self.probes, self._start, weights, "first curve")
        return self._curves[key]

    def family(
        self, weights: Integers, encoding: Encoding, start: Elements | None = None
    ) -> Family:
        """Return the shared family with these weights and this ratio."""
        if start is None:
            start = self._start
        key = weights.tobytes(), encoding, *start.tolist()
        if key not in self._families:
            stage = "curves" if start is self._start else "exponents"
            self._families[key] = Family(self.probes, start, encoding.ratio, weights, stage)
        return self._families[key]
