"""Extra curves that tighten the bounds on the exponents, made only when they are likely to pay.

On a curve whose weights are 0 and 1, the lowest and the highest power of z are the extremes of a
side's degree in those variables. Each such bound cuts the list of candidate monomials. Once few
candidates are left, a component takes one probe a term instead of two. The terms that are already
known show which scans would have helped, and so which are likely to help the rest. All thresholds
here are empirical: the suites ``families`` and ``files`` show what a change does.
"""

from functools import cache
from itertools import combinations

import numpy as np

from ...aliases import Elements, Exponents, Indices, Integers, Mask
from ...core.paths import Curve, Line, Path, extend_together
from ...core.probes import Probes
from ...core.sweep import Component
from ...core.terms import DENOMINATOR, NUMERATOR, Factor, Terms, View
from ...errors import Inconsistent
from .search import TermSearch
from .structure.bounds import Bounds
from .structure.gradings import gradings

# Scans may cost this share of the probes that the open components have taken so far.
_BUDGET = 0.4
# The part of that budget for subsets of the variables that nothing speaks for yet.
_BLIND = 0.2
# Terms that fill less of their bounding box than this are too sparse for any bound to help.
_HOPELESS_FILL = 0.04
# Candidates that are filled this well are not worth tightening.
_GOOD_FILL = 0.93
# The most candidates to list.
_MOST_CANDIDATES = 200_000
# The most to list for each probe so far.
_CANDIDATES_A_PROBE = 100
# The scans are ranked by a sample of at most so many candidates.
_RANKED_CANDIDATES = 2000
# No scan is made for components that will be finished within so many probes.
_FEWEST_PROBES = 8
# A scan must promise to save so many probes.
_LEAST_GAIN = 30
# So many are enough if another output has paid for its path.
_LEAST_PAID_GAIN = 5
# Subsets of the variables are listed up to about so many.
_MOST_SUBSETS = 300
# None are listed for more variables than this.
_MOST_VARIABLES = 24
# In a smaller field two values agree too often by chance to show a grading.
_LEAST_ORDER = 2**20


class ScanPaths:
    """The curves and lines that scans use, shared by all outputs."""

    def __init__(self, probes: Probes, start: Elements, end: Elements) -> None:
        self.probes = probes
        self._start = start
        self._end = end
        self._paths: dict[tuple[bool, bytes], Path] = {}
        self.spent_on_subsets = 0

    def has(self, direction: Integers) -> bool:
        return (False, direction.tobytes()) in self._paths

    def path(self, direction: Integers, *, line: bool = False) -> Path:
        """Return the curve with these weights, or a line on which only those variables move."""
        key = line, direction.tobytes()
        if key in self._paths:
            return self._paths[key]
        if line:
            end = np.where(direction, self._end, self._start)
            self._paths[key] = Line(self.probes, self._start, end, "scans")
        else:
            self._paths[key] = Curve(self.probes, self._start, direction, "scans")
        return self._paths[key]


class Scanner:
    """Tightens the bounds of one view while a search for it goes on."""

    def __init__(self, paths: ScanPaths, view: View, bounds: Bounds) -> None:
        self._paths = paths
        self._view = view
        self._bounds = bounds
        self._probes = paths.probes
        self._order = paths.probes.field.order
        self._units = np.eye(bounds.variables, dtype=np.int64)
        self._scanned: set[bytes] = set()
        #: The number of curves at which scans are next considered.
        self._next = 3
        self._numerator: View | None = None
        #: The share of the candidates that the scans of subsets have left.
        self._surviving = 1.0

    def consider(self, search: TermSearch) -> bool:
        """Scan what seems worth it, and tell whether anything was scanned."""
        if search.curves < self._next or search.offset is None or not search.scaled:
            return False
        self._next = search.curves + max(search.curves // 3, 1)
        left = sum(min(c.deadline, 4 * search.curves) - search.curves for c in search.open)
        if left < _FEWEST_PROBES:
            return False
        before = len(self._scanned)
        seen = [_seen(search, side) for side in (NUMERATOR, DENOMINATOR)]
        self._test_gradings(seen)
        if not _is_hopeless(search):
            budget = _BUDGET * search.curves * len(search.open)
            if self._scan_variables(search, seen, budget):
                self._scan_subsets(search, seen, budget)
        return len(self._scanned) > before

    def _scan_variables(self, search: TermSearch, seen: list[Exponents], budget: float) -> bool:
        """Scan all the variables, if that is affordable, and tell whether it has been done."""
        units = [unit for unit in self._units if unit.tobytes() not in self._scanned]
        open_sides = {component.side for component in search.open}
        degree = sum(self._bounds.degrees[side] for side in open_sides)
        # With more variables, each has less of the total degree.
        guess = min(degree, 3 * degree // len(self._units)) + 2
        if sum(max(guess - len(self._paths.path(unit)), 0) for unit in units) > budget:
            return False
        width = self._probes.width
        if width > 1:
            paths = [self._paths.path(unit) for unit in units]
            extend_together(paths, min(guess + width - 1, degree + 2))
        for unit in units:
            self._scan(search, unit, seen)
        return True

    def _scan_subsets(self, search: TermSearch, seen: list[Exponents], budget: float) -> None:
        """Scan subsets of the variables, the most promising first, while they may pay."""
        subsets = _subsets(self._bounds.variables)
        found = sum(map(len, seen))
        # With so few terms, nothing tells which subsets would help.
        blind = found < search.curves
        finished = self._candidates(search, finished=True) if len(subsets) else None
        if finished is None:
            return
        fill = found / sum(map(len, finished))
        if fill < 2 * _HOPELESS_FILL or (fill > _GOOD_FILL and not blind):
            return
        remaining = self._candidates(search, finished=False)
        if remaining is None:
            return
        # At best, a component then takes one probe a term instead of two.
        spent = search.curves * len(search.open)
        stake = sum(map(len, remaining)) * min(fill, 1 - fill) - spent / 2
        finished = list(map(_thinned, finished))
        remaining = list(map(_thinned, remaining))
        beyond = [_beyond(subsets, *pair) for pair in zip(finished, seen)]
        untried = np.array([subset.tobytes() not in self._scanned for subset in subsets])
        while untried.any():
            # A direction is promising if it would have ruled out what the finished components lack.
            ruled_out = sum(part.sum(axis=0) for part in beyond)
            gains = np.where(untried, ruled_out, 0) / sum(map(len, finished))
            best = int(gains.argmax())
            if gains[best] * stake >= _LEAST_GAIN:
                allowance = min(budget + stake / 10, stake / 3)
            else:
                # With no such evidence, scans earn their keep by what they have ruled out so far.
                best = int(untried.argmax())
                allowance = budget * (_BLIND + 1 - self._surviving) if blind else 0
            if self._paths.spent_on_subsets >= allowance:
                # What other outputs have paid for costs a few probes at most.
                paid = untried & [self._paths.has(subset) for subset in subsets]
                best = int(np.where(paid, 1 + gains, 0).argmax())
                if not paid[best] or not (gains[best] * stake >= _LEAST_PAID_GAIN or blind):
                    return
            untried[best] = False
            probes = self._probes.count
            self._scan(search, subsets[best], seen)
            self._paths.spent_on_subsets += self._probes.count - probes
            before = max(sum(map(len, remaining)), 1)
            for side in (NUMERATOR, DENOMINATOR):
                low, high = self._bounds.extent(side, subsets[best])
                weights = finished[side] @ subsets[best], remaining[side] @ subsets[best]
                kept, still = ((low <= own) & (own <= high) for own in weights)
                finished[side] = finished[side][kept]
                beyond[side] = beyond[side][kept]
                remaining[side] = remaining[side][still]
            self._surviving *= sum(map(len, remaining)) / before

    def _candidates(self, search: TermSearch, *, finished: bool) -> list[Exponents] | None:
        """Return for each side the candidates of the open, or of the finished, components."""
        assert search.offset is not None
        no_terms = self._units[:0]
        sides: list[list[Exponents]] = [[no_terms], [no_terms]]
        room = min(_MOST_CANDIDATES, _CANDIDATES_A_PROBE * search.curves * len(search.open))
        for component in search.components:
            if (component.amplitudes is not None) == finished:
                weight = component.power + search.offset
                part = self._bounds.candidates(component.side, search.family.weights, weight, room)
                if part is None:
                    return None
                sides[component.side].append(part)
                room -= len(part)
        return [np.concatenate(parts) for parts in sides]

    def _scan(self, search: TermSearch, direction: Integers, seen: list[Exponents]) -> None:
        """Measure the least and the greatest weight in a direction of zeros and ones."""
        self._scanned.add(direction.tobytes())
        bounds = self._bounds
        view = self._view
        valuation = 0
        ranges = [part @ direction if len(part) else np.zeros(1, np.int64) for part in seen]
        if self._numerator is None:
            self._numerator = _numerator_alone(search)
        polynomial = self._numerator
        if polynomial is not None:
            view = polynomial
            valuation = int(ranges[NUMERATOR].min())
            ranges = ranges[:1]
        # A curve hides a power of z that both sides have, unless only one variable moves.
        on_line = polynomial is None and direction.sum() > 1
        least = int(sum(map(np.ptp, ranges)))
        path = self._paths.path(direction, line=on_line)
        fit = path.fit(view, 2 * sum(bounds.degrees), valuation, least)
        if fit is None or not len(fit.numerator):
            raise Inconsistent
        top, bottom = (side.nonzero()[0] for side in fit)
        if on_line:
            extents = [(0, top[-1]), (0, bottom[-1])]
        elif polynomial is None:
            extents = [(top[0], top[-1]), (bottom[0], bottom[-1])]
        else:
            extents = [(top[0] + valuation - bottom[0], top[-1] + valuation - bottom[0])]
        for side, (low, high) in enumerate(extents):
            bounds.narrow(side, direction, int(low), int(high))

    def _test_gradings(self, seen: list[Exponents]) -> None:
        """Test, by one probe each, the weights under which all terms so far are alike."""
        if not all(map(len, seen)) or sum(map(len, seen)) < 2 * self._bounds.variables:
            return
        differences = np.concatenate([part - part[0] for part in seen])
        for direction in gradings(differences):
            self._test_grading(direction, seen)

    def _test_grading(self, direction: Integers, seen: list[Exponents]) -> None:
        weights = [int(part[0] @ direction) for part in seen]
        known = all(self._bounds.extent(k, direction) == (w, w) for k, w in enumerate(weights))
        key = b"grading" + direction.tobytes()
        if known or key in self._scanned or (self._order or 0) < _LEAST_ORDER:
            return
        self._scanned.add(key)
        path = self._paths.path(direction)
        path.extend(2)
        values = path.values(self._view, 2, weights[NUMERATOR] - weights[DENOMINATOR])
        if values[0] and values[0] == values[1]:
            for side, weight in enumerate(weights):
                self._bounds.narrow(side, direction, weight, weight)


def _seen(search: TermSearch, side: int) -> Exponents:
    """Return the exponents that have been found on one side."""
    finished = (c for c in search.components if c.side == side and c.amplitudes is not None)
    parts = [c.exponents for c in finished if c.exponents is not None]
    return np.concatenate([np.zeros((0, search.bounds.variables), np.int64), *parts])


def _numerator_alone(search: TermSearch) -> View | None:
    """Return the view times its denominator, once that is known."""
    view = search.view
    components = [c for c in search.components if c.side == DENOMINATOR]
    if not search.bounds.degrees[DENOMINATOR]:
        return view
    if any(c.amplitudes is None or c.exponents is None for c in components):
        return None
    exponents, coefficients = Terms.joined(c.terms(search.family) for c in components)
    denominator = Factor(exponents, tuple(coefficients.tolist()))
    return View(view.column, (*view.factors, (denominator, -1)))


def _is_hopeless(search: TermSearch) -> bool:
    """Tell whether the largest finished components are too sparse for bounds to help."""
    finished = [c for c in search.components if c.amplitudes is not None]
    finished.sort(key=lambda component: -component.deadline)
    return any(_is_scattered(search, component) for component in finished[:3])


def _is_scattered(search: TermSearch, component: Component) -> bool:
    exponents = component.exponents
    if exponents is None or len(exponents) < 3:
        return component.deadline > 2
    box = Bounds(exponents.shape[1], search.bounds.degrees)
    box.narrow_variables(component.side, exponents.min(axis=0), exponents.max(axis=0))
    weights = search.family.weights
    limit = int(len(exponents) / _HOPELESS_FILL)
    return box.candidates(component.side, weights, int(exponents[0] @ weights), limit) is None


def _thinned(candidates: Exponents) -> Exponents:
    return candidates[:: len(candidates) // _RANKED_CANDIDATES + 1]


def _beyond(directions: Integers, candidates: Exponents, seen: Exponents) -> Mask:
    """Tell for each candidate (a row) and direction whether it lies beyond all the seen terms."""
    if not len(seen):
        return np.zeros((len(candidates), len(directions)), bool)
    extents, weights = (_weights(part, directions) for part in (seen, candidates))
    return (weights < extents.min(axis=0)) | (weights > extents.max(axis=0))


def _weights(exponents: Exponents, directions: Integers) -> Integers:
    """Return ``exponents @ directions.T``, which NumPy does far more quickly on short integers."""
    short = np.int16 if exponents.sum(axis=1).max(initial=0) < 2**15 else np.int64
    return np.einsum("ik,kj->ij", exponents.astype(short), directions.T.astype(short, order="C"))


@cache
def _subsets(variables: int) -> Integers:
    """Return subsets of two or more variables, but not all: the small and the large ones first."""
    rows: list[Indices] = []
    for size in sorted(range(2, variables), key=lambda size: min(size, variables - size)):
        if len(rows) > _MOST_SUBSETS or variables > _MOST_VARIABLES:
            break
        rows += [np.bincount(s, minlength=variables) for s in combinations(range(variables), size)]
    return np.array(rows, np.int64).reshape(-1, variables)
