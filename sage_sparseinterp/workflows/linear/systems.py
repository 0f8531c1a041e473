"""A matrix with parameters: its results, by the methods that its strategy offers.

Each result has a box, which the dispatcher weighs against the direct methods.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import chain
from math import inf

import numpy as np
from sage.rings.rational_field import QQ

from ...algebra.backends import Backend, FlintBackend, Ratio, best_backend
from ...algebra.variables import is_symbolic
from ...aliases import Formula, Pair, Polynomial, Ring
from ...boxes.compiled import CompiledBox
from ...boxes.program_box import ProgramBox
from .. import repeats
from ..dispatch import Candidate, Interpolation, Turn
from ..entries import Entries
from ..gcds import gcd_steps
from ..jobs import Job
from ..repeats import DistinctOutputs
from ..results import Found
from ..witness import line_degrees
from .blocks import irreducible_blocks
from .candidates import Direct
from .cramer import cramer_pays
from .generic import GenericMatrix
from .layout import MatrixLayout, Position
from .strategy import MatrixOutline, Task, strategy_for

_log = logging.getLogger(__name__)

# An elimination that takes at most so many steps for each entry has hardly filled the matrix in.
_STEPS_WITHOUT_FILL = 8


class System:
    """A matrix with one task, for which it carries out its strategy."""

    def __init__(self, job: Job, entries: Entries, layout: MatrixLayout, task: Task) -> None:
        self._job = job
        self.entries = entries
        self._layout = layout
        self._task = task
        self._target = entries.target
        self.shape = layout.shape
        self.results = job.results(entries)
        outline = MatrixOutline(
            task, layout.shape, len(layout.rows), entries.target, is_symbolic(entries.base)
        )
        self._strategy = strategy_for(outline, job.method, job.options, job.tuning)
        _log.debug("the %s of a matrix of shape %s: %s", task.value, self.shape, self._strategy)
        self._generic = GenericMatrix(job, entries, layout, task, records=self._strategy.records)

    @classmethod
    def of(
        cls, job: Job, shape: Position, values: Mapping[Position, Formula], base: Ring, task: Task
    ) -> System:
        """Return the matrix that has these entries, and zeros elsewhere."""
        entries = job.entries(list(values.values()), base)
        rows, columns = np.fromiter(chain.from_iterable(values), np.int64).reshape(-1, 2).T
        size = int(shape[0]), int(shape[1])
        return cls(job, entries, MatrixLayout(size, rows, columns, entries.places), task)

    def determinant(self) -> Formula:
        self.entries.confirm_independent(self._layout.rows, self._layout.columns, [])
        pairs = self._pairs if self._strategy.splits_blocks else None
        blocks = irreducible_blocks(self._layout) if pairs else None
        if not (pairs and blocks and len(blocks.layouts) > 1):
            return self.results.element(self._whole_determinant())
        backend = Backend(self._target)
        parts = [Ratio(backend, blocks.sign * backend.one)]
        for layout in blocks.layouts:
            if layout.shape == (1, 1):
                parts.append(self._cancelled(*pairs[layout.places[0]]))
            else:
                block = System(self._job, self.entries, layout, Task.DETERMINANT)
                parts.append(block._whole_determinant())
        return self.results.element(self.results.product(parts))

    def _cancelled(self, top: Polynomial, bottom: Polynomial) -> Ratio:
        if bottom.is_constant():
            return Ratio(Backend(self._target), top, bottom)
        return Ratio.cancelled(best_backend(self._target), top, bottom)

    def _whole_determinant(self) -> Found:
        (found,) = self._polynomials(lambda: self._generic.determinant_box)
        return found

    def characteristic(self) -> list[Formula]:
        """Return the coefficients of the characteristic polynomial, from low to high."""
        self.entries.confirm_independent(self._layout.rows, self._layout.columns, [])
        found = self._polynomials(lambda: self._generic.characteristic_box)
        return list(map(self.results.element, found))

    def _polynomials(self, box: Callable[[], CompiledBox]) -> list[Found]:
        """Return outputs that are polynomials in the entries."""

        def interpolate(turn: Turn | None) -> list[Found]:
            polynomial = self._minor_degree() is not None
            return self._job.interpolate(box(), self._target, turn, polynomial=polynomial)

        every = range(self.shape[0])
        return self._choose(self._direct(lambda: every, every, []), box, interpolate)

    @cached_property
    def pivots(self) -> list[int]:
        """The pivot columns of the echelon form, for the true values of symbolic entries too."""
        pivots = self._generic.pivots
        self.entries.confirm_independent(self._layout.rows, self._layout.columns, pivots)
        return pivots

    def echelon_rows(self, wanted: list[int], first_column: int = 0) -> dict[Position, Formula]:
        """Return the non-zero entries of the reduced rows with these pivots, the pivots aside."""
        free = self._generic.free_columns(first_column)
        if not (wanted and free):
            return {}
        box, places, outputs = self._generic.echelon_box(wanted, first_column)
        if not places:
            return {}

        def interpolate(turn: Turn | None) -> list[Found]:
            distinct = self._without_repeats(box, max(outputs) + 1)
            if distinct:
                found = self._job.interpolate(distinct, self._target, turn)
                return [found[place] for place in distinct.places]
            if not self._cramer_pays(wanted):
                return self._job.interpolate(box, self._target, turn)
            scaled = self._generic.echelon_box(wanted, first_column, cramer=True).box
            *tops, bottom = self._job.interpolate(scaled, self._target, turn, polynomial=True)
            backend = Backend(self._target)
            return [Ratio(backend, top, bottom) for top in tops]

        # The direct methods solve the square part, and give one cell of that for each output.
        row_of = {pivot: row for row, pivot in enumerate(self.pivots)}
        column_of = {column: index for index, column in enumerate(free)}
        place_of = dict(zip(outputs, places))
        cells = [(row_of[wanted[i]], column_of[j]) for _, (i, j) in sorted(place_of.items())]
        direct = self._direct(self._generic.independent_rows, self.pivots + free, cells)
        found = self._choose(direct, lambda: box, interpolate)
        results = list(map(self.results.fraction, found))
        is_zero = list(map(self.results.is_zero, results))
        return {place: results[k] for place, k in zip(places, outputs) if not is_zero[k]}

    def _without_repeats(self, box: CompiledBox, outputs: int) -> DistinctOutputs | None:
        """Return the box with each output once, if the matrix's symmetries make most equal."""
        job = self._job
        is_dense = not isinstance(box, ProgramBox) and self._target.field is QQ
        if not is_dense or outputs < job.tuning.repeats_from:
            return None
        job.count_probes("structure", repeats.POINTS)
        return DistinctOutputs.of(box, job.rng)

    @cached_property
    def _pairs(self) -> list[Pair] | None:
        """The distinct entries multiplied out, if a direct method may run."""
        if not self._strategy.expands_entries:
            return None
        if self._strategy.is_by_name:
            return self.entries.pairs
        return self.entries.expanded()

    def _direct(
        self, rows: Callable[[], Iterable[int]], columns: Sequence[int], cells: list[Position]
    ) -> Direct | None:
        """Return the direct methods for a part of the matrix, if they are offered."""
        pairs = self._pairs if self._strategy.offers_minors else None
        if pairs is None:
            return None
        layout = self._layout
        positions = zip(layout.rows.tolist(), layout.columns.tolist())
        entries = {position: pairs[k] for position, k in zip(positions, layout.places.tolist())}
        table = [[entries.get((i, j)) for j in columns] for i in rows()]
        return Direct(self._task, table, self._target, cells, by_name=self._strategy.is_by_name)

    def _choose(
        self,
        direct: Direct | None,
        box: Callable[[], CompiledBox],
        interpolate: Callable[[Turn | None], list[Found]],
    ) -> list[Found]:
        interpolation = Interpolation(interpolate)
        profile = direct.profile if direct else None
        if profile:

            @cache
            def ceiling() -> float:
                degrees = line_degrees(box(), self._target.variables, self._job.rng)
                return profile.interpolation(None if degrees is None else max(degrees))

            estimate = profile.interpolation()
            interpolation = Interpolation(interpolate, estimate, 2 * profile.probe(), ceiling)
        candidates = list(direct.candidates()) if direct else []
        if self._strategy.offers_substitution:
            candidates += self._substitutions(box())
        return self._job.choose(candidates, interpolation, box, self._target)

    def _substitutions(self, box: CompiledBox) -> Iterator[Candidate]:
        """Yield the recorded elimination on fractions, which leads where nothing fills in."""
        if not isinstance(box, ProgramBox) or self._pairs is None:
            return
        plain = Backend(self._target)
        backend = best_backend(self._target)
        steps = len(box.program) - len(self._generic.sampler.program)
        is_lean = steps <= _STEPS_WITHOUT_FILL * len(self._layout.rows)
        may_lead = self._strategy.substitution_may_lead and is_lean
        if may_lead and plain.has_gcd:
            yield Candidate("gcds", 0, partial(gcd_steps, plain, box, monomials_only=True))
        if backend.has_gcd:
            leads = may_lead and isinstance(backend, FlintBackend) and self._is_triangular()
            yield Candidate("gcds", 1 if leads else inf, partial(gcd_steps, backend, box))

    def _is_triangular(self) -> bool:
        """Tell whether the first columns are square, and triangular in some order."""
        size, _ = self.shape
        _, rows, columns, places = self._layout
        inside = columns < size
        square = MatrixLayout((size, size), rows[inside], columns[inside], places[inside])
        blocks = irreducible_blocks(square)
        return blocks is not None and blocks.layouts[-1].shape == (1, 1)

    def _cramer_pays(self, wanted: list[int]) -> bool:
        """Tell whether Cramer's rule gives lowest terms, which takes the probes of one line."""
        is_square = self.pivots == list(range(self.shape[0]))
        degree = self._minor_degree() if is_square and self._strategy.may_use_cramer else None
        if not degree:
            return False
        box = self._generic.echelon_box(wanted, 0, cramer=True).box
        pays, probes = cramer_pays(box, degree, self._job.rng)
        self._job.count_probes("structure", probes)
        return pays

    def _minor_degree(self) -> int | None:
        """Return a bound on the degree of a minor, if it may be interpolated as a polynomial."""
        if not self._strategy.may_use_polynomials:
            return None
        if not all(bottom.is_constant() for _, bottom in self.entries.pairs):
            return None
        own = np.array([int(top.degree()) for top, _ in self.entries.pairs], np.int64)
        degrees = np.zeros(self.shape[0], np.int64)
        np.maximum.at(degrees, self._layout.rows, own[self._layout.places])
        return int(degrees.sum())
