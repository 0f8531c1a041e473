"""A matrix with parameters: its pivots, and its results by whichever method suits it.

The pivots are found at a random point. A dense matrix is then eliminated anew at each probe, and a
sparse one replays a recording. Either is a box, which the dispatcher weighs against the direct
methods.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import chain
from math import inf, prod

import numpy as np
from sage.rings.rational_field import QQ

from ...algebra.backends import Backend, FlintBackend, Ratio, best_backend
from ...algebra.forms.finishing import PARTIAL_FRACTIONS
from ...aliases import Box, Formula, Pair, Polynomial, Ring, Value
from ...boxes.programs import Program, ProgramBox, Recorder
from ...kernels.field import Array, Field
from ...kernels.word import field_of
from ...options import AUTO, INTERPOLATION
from ..dispatch import Candidate, Interpolation, Turn
from ..entries import Entries, is_symbolic
from ..gcds import gcd_steps
from ..jobs import Job
from ..results import Found
from ..sampling import Sampler
from ..witness import line_degrees
from .blocks import irreducible_blocks
from .candidates import MOST_ENTRIES, Direct
from .cramer import cramer_pays
from .dense import CharacteristicBox, DenseBox, EchelonBox
from .layout import MatrixLayout, Position
from .sparse import SparseSystem

# Below this share of non-zero entries, the elimination is recorded and not done densely.
_SPARSE_DENSITY = 0.12
# In so many variables, few products of terms share a monomial, so substitution does not swell.
_MANY_VARIABLES = 5
# An elimination that takes at most so many steps for each entry has hardly filled the matrix in.
_STEPS_WITHOUT_FILL = 8
#: A box, the places of the entries that it gives, and the output for each.
_Cells = tuple[Box, list[Position], Sequence[int]]


class System:
    def __init__(self, job: Job, entries: Entries, layout: MatrixLayout) -> None:
        self._job = job
        self.entries = entries
        self._layout = layout
        self._target = entries.target
        self.shape = layout.shape
        self.results = job.results(entries)
        self._for_determinant = False

    @classmethod
    def of(
        cls, job: Job, shape: Position, values: Mapping[Position, Formula], base: Ring
    ) -> System:
        """Return the matrix that has these entries, and zeros elsewhere."""
        entries = job.entries(list(values.values()), base)
        rows, columns = np.fromiter(chain.from_iterable(values), np.int64).reshape(-1, 2).T
        size = int(shape[0]), int(shape[1])
        return cls(job, entries, MatrixLayout(size, rows, columns, entries.places))

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(*self.entries.recorded, self._target.variables, self._job.rng)

    @cached_property
    def _is_sparse(self) -> bool:
        if not self._job.features.any_ring and self._target.field is not QQ:
            return False
        count = len(self._layout.rows)
        size = min(self.shape)
        # Substitution needs the recording, and is for chains and trees, with three entries a row.
        thin = self._target.variables >= _MANY_VARIABLES and count <= 4 * size < size**2
        wanted = self._job.method == "gcds" or (self._job.method == AUTO and thin)
        return (wanted or count < _SPARSE_DENSITY * prod(self.shape)) and self._sampler.can_pack

    @cached_property
    def _sparse(self) -> SparseSystem:
        return SparseSystem(self._layout.pattern(), self._sampler, self._for_determinant)

    @cached_property
    def _generic(self) -> tuple[Field, Array, list[int]]:
        """The matrix at the best of a few points, and its pivots there."""
        found = []
        for _ in range(2 if self._sampler.can_pack else 3):
            point, values = self._sampler.elements()
            field = field_of(point[0].parent())
            matrix = self._layout.stack(field, field.array(values)[None])[0]
            found.append((field, matrix, field.echelon(matrix)[1] if matrix.size else []))
            if found[-1][2] == list(range(min(self.shape))):
                break
        # An unlucky point can only lose pivots, or move them to the right.
        return min(found, key=lambda trial: (-len(trial[2]), trial[2]))

    @cached_property
    def pivots(self) -> list[int]:
        """The pivot columns of the echelon form, as they are at nearly every point."""
        pivots = self._sparse.pivots if self._is_sparse else self._generic[2]
        if not self._for_determinant:
            self.entries.confirm_independent(self._layout.rows, self._layout.columns, pivots)
        return pivots

    @cached_property
    def _dense_entries(self) -> Program:
        """The whole matrix, row after row."""
        recorder = self._sampler.recorder
        layout = self._layout
        numbers = np.full(self.shape, recorder.constant(0), np.int32)
        numbers[layout.rows, layout.columns] = self._sampler.numbers[layout.places]
        return Program(recorder, numbers.ravel())

    def _dense_box(self, kind: Callable[..., DenseBox], *arguments: Value) -> DenseBox:
        box = kind(self._dense_entries, self.shape[0], self._target.polynomials, *arguments)
        box.cost *= self._job.features.vectors  # it steers the probes, and was once left at 0
        return box

    @cached_property
    def _pairs(self) -> list[Pair] | None:
        """The distinct entries multiplied out, if a direct method may run."""
        method = self._job.method
        if method == INTERPOLATION:
            return None
        if method == AUTO:
            return self.entries.expanded()
        return self.entries.pairs

    def _direct(
        self,
        job: str,
        rows: Callable[[], Iterable[int]],
        columns: Sequence[int],
        cells: list[Position],
    ) -> Direct | None:
        """Return the direct methods for a part of the matrix, unless it is too large for them."""
        layout = self._layout
        by_name = self._job.method != AUTO
        if (prod(self.shape) > MOST_ENTRIES and not by_name) or (pairs := self._pairs) is None:
            return None
        positions = zip(layout.rows.tolist(), layout.columns.tolist())
        entries = dict(zip(positions, map(pairs.__getitem__, layout.places.tolist())))
        table = [[entries.get((i, j)) for j in columns] for i in rows()]
        return Direct(job, table, self._target, cells, by_name)

    def _choose(
        self,
        direct: Direct | None,
        box: Callable[[], Box],
        interpolate: Callable[[Turn | None], list[Found]],
        others: Iterable[Candidate] = (),
    ) -> list[Found]:
        interpolation = Interpolation(interpolate)
        if direct and (profile := direct.profile):

            def ceiling() -> float:
                degrees = line_degrees(box(), self._target.variables, self._job.rng)
                return profile.interpolation(degrees and max(degrees))

            estimates = profile.interpolation(), 2 * profile.probe()
            interpolation = Interpolation(interpolate, *estimates, ceiling)
        candidates = chain(direct.candidates() if direct else (), others)
        return self._job.choose(candidates, interpolation, box, self._target)

    def _polynomials(self, name: str, box: Callable[[], Box]) -> list[Found]:
        """Return outputs that are polynomials in the entries."""
        polynomial = lambda: self._degree() is not None
        every = range(self.shape[0])
        interpolate = lambda turn: self._job.interpolate(box(), self._target, polynomial(), turn)
        direct = self._direct(name, lambda: every, every, [])
        recorded = self._job.method == "gcds" and name == "det"
        return self._choose(direct, box, interpolate, self._substitution(box()) if recorded else ())

    def determinant(self) -> Formula:
        """A free choice of methods is made for each irreducible block."""
        self.entries.confirm_independent(self._layout.rows, self._layout.columns, [])
        options = self._job.options
        backend = Backend(self._target)
        whole = self._job.method != AUTO or bool(options.series or options.checkpoint)
        whole = whole or options.form == PARTIAL_FRACTIONS
        if whole or not best_backend(self._target).has_gcd:
            pairs = None
        else:
            pairs = self._pairs
        blocks = pairs and irreducible_blocks(self._layout)
        if not (pairs and blocks and len(blocks.layouts) > 1):
            return self.results.element(self._determinant())
        parts = [Ratio(backend, blocks.sign * backend.one)]
        for layout in blocks.layouts:
            if layout.shape == (1, 1):
                parts.append(self._cancelled(*pairs[layout.places[0]]))
            else:
                parts.append(System(self._job, self.entries, layout)._determinant())
        return self.results.element(self.results.product(parts))

    def _cancelled(self, top: Polynomial, bottom: Polynomial) -> Ratio:
        if bottom.is_constant():
            return Ratio(Backend(self._target), top, bottom)
        backend = best_backend(self._target)
        return Ratio.cancelled(backend, top, bottom)

    def _determinant(self) -> Found:
        self._for_determinant, ring = True, self._target.polynomials

        @cache
        def box() -> Box:
            if len(self.pivots) < self.shape[0]:
                recorder = Recorder()
                return ProgramBox(Program(recorder, [recorder.constant(0)]), ring)
            if self._is_sparse:
                return ProgramBox(self._sparse.determinant(self._job.features.vectors), ring)
            return self._dense_box(EchelonBox, self.pivots, np.zeros((0, 2), np.int64), True)

        return self._polynomials("det", box)[0]

    def characteristic(self) -> list[Formula]:
        """Return the coefficients of the characteristic polynomial, from low to high."""
        self.entries.confirm_independent(self._layout.rows, self._layout.columns, [])
        box = cache(lambda: self._dense_box(CharacteristicBox))
        return list(map(self.results.element, self._polynomials("charpoly", box)))

    def _sparse_box(self, wanted: list[int], first_column: int) -> _Cells:
        merged = self._job.features.vectors
        program, places, outputs = self._sparse.echelon(wanted, first_column, merged)
        return ProgramBox(program, self._target.polynomials), places, outputs

    def _echelon_box(self, wanted: list[int], first_column: int, cramer: bool) -> _Cells:
        if self._is_sparse:
            return self._sparse_box(wanted, first_column)
        places = self._places(wanted, first_column)
        rows = {pivot: row for row, pivot in enumerate(self.pivots)}
        cells = np.array([(rows[wanted[i]], j) for i, j in places], np.int64).reshape(-1, 2)
        return self._dense_box(EchelonBox, self.pivots, cells, cramer), places, range(len(places))

    def _free_columns(self, first_column: int) -> list[int]:
        return sorted(set(range(first_column, self.shape[1])) - set(self.pivots))

    def _places(self, wanted: list[int], first_column: int) -> list[Position]:
        free = self._free_columns(first_column)
        return [(i, j) for i, pivot in enumerate(wanted) for j in free if j > pivot]

    def echelon_rows(self, wanted: list[int], first_column: int = 0) -> dict[Position, Formula]:
        """Return the non-zero entries of the reduced rows with these pivots, the pivots aside."""
        if not (wanted and (free := self._free_columns(first_column))):
            return {}
        box, places, outputs = self._echelon_box(wanted, first_column, False)
        if not places:
            return {}

        def interpolate(turn: Turn | None) -> list[Found]:
            if not self._cramer_pays(wanted):
                return self._job.interpolate(box, self._target, False, turn)
            with_determinant = self._echelon_box(wanted, first_column, True)[0]
            *tops, bottom = self._job.interpolate(with_determinant, self._target, True, turn)
            return list(map(partial(Ratio, Backend(self._target), bottom=bottom), tops))

        # One place for each output, as a cell of the solution of the square part.
        rows, columns = ({k: n for n, k in enumerate(keys)} for keys in (self.pivots, free))
        firsts = [place for _, place in sorted(dict(zip(outputs, places)).items())]
        cells = [(rows[wanted[i]], columns[j]) for i, j in firsts]
        direct = self._direct("solve", self._independent_rows, self.pivots + free, cells)
        found = self._choose(direct, lambda: box, interpolate, self._substitution(box))
        results = list(map(self.results.fraction, found))
        kept = [not self.results.is_zero(result) for result in results]
        return {place: results[k] for place, k in zip(places, outputs) if kept[k]}

    def _independent_rows(self) -> list[int]:
        if len(self.pivots) == self.shape[0]:
            return list(range(self.shape[0]))
        field, matrix, _ = self._generic
        return field.echelon(matrix[:, self.pivots].T)[1]

    def _substitution(self, box: Box) -> Iterator[Candidate]:
        """The recorded elimination on fractions. It leads where nothing fills in."""
        if not isinstance(box, ProgramBox) or self._pairs is None:
            return
        plain = Backend(self._target)
        backend = best_backend(self._target)
        layout = self._layout
        own = len(box.program) - len(self._sampler.program)
        lean = self._target.variables >= _MANY_VARIABLES
        lean &= own <= _STEPS_WITHOUT_FILL * len(layout.rows)
        if lean and plain.has_gcd:
            yield Candidate("gcds", 0, partial(gcd_steps, plain, box, monomials_only=True))
        if backend.has_gcd:
            leads = lean and isinstance(backend, FlintBackend) and self._is_triangular()
            yield Candidate("gcds", 1 if leads else inf, partial(gcd_steps, backend, box))

    def _is_triangular(self) -> bool:
        """Tell whether the first columns are square, and triangular in some order."""
        (size, _), rows, columns, places = self._layout
        inside = columns < size
        square = MatrixLayout((size, size), rows[inside], columns[inside], places[inside])
        blocks = irreducible_blocks(square)
        return blocks is not None and blocks.layouts[-1].shape == (1, 1)

    def _cramer_pays(self, wanted: list[int]) -> bool:
        job = self._job
        square = self.pivots == list(range(self.shape[0]))
        suits = (
            square and not self._is_sparse and self._target.field is QQ and self.results.is_plain
        )
        if not suits or job.options.factors or not (degree := self._degree()):
            return False
        cramer, probes = cramer_pays(self._echelon_box(wanted, 0, True)[0], degree, job.rng)
        job.report.probes = job.report.stages["structure"] = probes
        return cramer

    def _degree(self) -> int | None:
        """Return a bound on the degree of a minor, if the polynomial interpolation may be used."""
        options = self._job.options
        if is_symbolic(self.entries.base) or options.algorithm or options.degree_bound:
            return None
        if not all(bottom.is_constant() for _, bottom in self.entries.pairs):
            return None
        own = np.array([int(top.degree()) for top, _ in self.entries.pairs], np.int64)
        degrees = np.zeros(self.shape[0], np.int64)
        np.maximum.at(degrees, self._layout.rows, own[self._layout.places])
        return int(degrees.sum())
