"""A matrix with parameters: its pivots, and its results by whichever method suits it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from itertools import chain
from math import prod

import numpy as np
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.rational_field import QQ

from ...aliases import Box, Formula, Polynomial, Ring, Value
from ...boxes.programs import Program, ProgramBox, Recorder
from ...kernels.field import Array, Field
from ...kernels.word import field_of
from ..entries import is_symbolic
from ..jobs import Job, sides_of
from ..sampling import Sampler
from .choice import MOST_ENTRIES, Contest
from .cramer import cramer_pays
from .dense import CharacteristicBox, DenseBox, EchelonBox
from .layout import MatrixLayout, Position
from .sparse import SparseSystem

# Below this share of non-zero entries, the elimination is recorded and not done densely.
_SPARSE_DENSITY = 0.12


class System:
    def __init__(
        self, job: Job, shape: Position, entries: Mapping[Position, Formula], base: Ring
    ) -> None:
        self._job, self.shape = job, (int(shape[0]), int(shape[1]))
        self._entries = job.entries(list(entries.values()), base)
        self._target = self._entries.target
        positions = np.fromiter(chain.from_iterable(entries), np.int64, 2 * len(entries)).reshape(
            -1, 2
        )
        self._layout = MatrixLayout(
            self.shape, positions[:, 0], positions[:, 1], self._entries.places
        )
        self._expansion = job.expansion(self._target)
        #: The rings of a determinant and of an inverse.
        self.ring = self._expansion.ring if self._expansion else self._entries.base
        self.fractions = self._expansion.ring if self._expansion else self._entries.fractions
        #: The direct method that has given the result, if any.
        self.method: str | None = None
        self._for_determinant = False

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(*self._entries.recorded, self._target.variables, self._job.rng)

    @cached_property
    def _is_sparse(self) -> bool:
        if not self._job.features.any_ring and self._target.field is not QQ:
            return False
        return (
            len(self._layout.rows) < _SPARSE_DENSITY * prod(self.shape) and self._sampler.can_pack
        )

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
            self._entries.confirm_independent(self._layout.rows, self._layout.columns, pivots)
        return pivots

    @cached_property
    def _dense_entries(self) -> Program:
        """The whole matrix, row after row."""
        recorder, layout = self._sampler.recorder, self._layout
        numbers = np.full(self.shape, recorder.constant(0), np.int32)
        numbers[layout.rows, layout.columns] = self._sampler.numbers[layout.places]
        return Program(recorder, numbers.ravel())

    def _dense_box(self, kind: Callable[..., DenseBox], *arguments: Value) -> DenseBox:
        box = kind(self._dense_entries, self.shape[0], self._target.polynomials, *arguments)
        box.cost *= self._job.features.vectors  # it steers the probes, and was once left at 0
        return box

    def _contest(
        self, job: str, rows: Iterable[int], columns: Sequence[int], by_sage: bool = False
    ) -> Contest | None:
        """Return the race for a part of the matrix, unless interpolation wins it at once."""
        if (pairs := self._entries.expanded() if self._is_small else None) is None:
            return None
        layout = self._layout
        entries = dict(
            zip(zip(layout.rows.tolist(), layout.columns.tolist()), layout.places.tolist())
        )
        table = [
            [pairs[entries[i, j]] if (i, j) in entries else None for j in columns] for i in rows
        ]
        contest = Contest(job, table, self._target, by_sage)
        return None if contest.method == "interpolation" else contest

    @property
    def _is_small(self) -> bool:
        return self._job.is_free and prod(self.shape) <= MOST_ENTRIES

    def _settle(
        self,
        contest: Contest | None,
        box: Callable[[], Box],
        interpolate: Callable[[int | None], list[Formula]],
        convert: Callable[[Polynomial, Polynomial], Formula],
    ) -> list[Formula]:
        """Return the interpolated results, or the direct ones after ``convert``."""
        results, direct = (
            contest.run(box, interpolate, self._job.rng) if contest else (interpolate(None), False)
        )
        if not (contest and direct):
            return results
        self.method = contest.method
        return [
            (self._expansion.of_fraction if self._expansion else convert)(*pair) for pair in results
        ]

    def _polynomials(
        self, name: str, box: Callable[[], Box], by_sage: Callable[[], list[Formula]]
    ) -> list[Formula]:
        """Return outputs that are polynomials in the entries, as elements of their ring."""

        def interpolate(budget: int | None) -> list[Formula]:
            results = self._job.interpolate(box(), self._target, self._degree() is not None, budget)
            return [self._converted(result, self.ring, self._entries.element) for result in results]

        self._entries.confirm_independent(self._layout.rows, self._layout.columns, [])
        every = range(self.shape[0])
        contest = self._contest(
            name,
            every,
            every,
            self._entries.base is self._target.polynomials and not self._expansion,
        )
        if contest and contest.method == "sage":
            self.method = "sage"
            return by_sage()
        return self._settle(contest, box, interpolate, self._entries.element)

    def determinant(self, by_sage: Callable[[], Formula]) -> Formula:
        self._for_determinant = True

        @cache
        def box() -> Box:
            if len(self.pivots) < self.shape[0]:
                return ProgramBox(
                    Program(recorder := Recorder(), [recorder.constant(0)]),
                    self._target.polynomials,
                )
            if self._is_sparse:
                return ProgramBox(
                    self._sparse.determinant(self._job.features.vectors), self._target.polynomials
                )
            return self._dense_box(EchelonBox, self.pivots, np.zeros((0, 2), np.int64), True)

        return self._polynomials("det", box, lambda: [by_sage()])[0]

    def characteristic(self, by_sage: Callable[[], Polynomial]) -> list[Formula]:
        """Return the coefficients of the characteristic polynomial, from low to high."""
        box = cache(lambda: self._dense_box(CharacteristicBox))
        return self._polynomials("charpoly", box, lambda: by_sage().list())

    def _echelon_box(
        self, wanted: list[int], first_column: int, cramer: bool
    ) -> tuple[Box, list[Position], Sequence[int]]:
        """Return a box, the places of the entries that it gives, and the output for each."""
        if self._is_sparse:
            program, places, outputs = self._sparse.echelon(
                wanted, first_column, self._job.features.vectors
            )
            return ProgramBox(program, self._target.polynomials), places, outputs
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
        free, contest = self._free_columns(first_column), None
        if not (wanted and free):
            return {}
        if self._is_small and self._generic[2] == self.pivots:
            field, matrix, _ = self._generic
            contest = self._contest(
                "solve", field.echelon(matrix[:, self.pivots].T)[1], self.pivots + free
            )
        plain, places = (
            cache(lambda: self._echelon_box(wanted, first_column, False)),
            list[Position](),
        )

        def interpolate(budget: int | None) -> list[Formula]:
            cramer = self._cramer_pays(wanted)
            box, places[:], outputs = (
                self._echelon_box(wanted, first_column, True) if cramer else plain()
            )
            results = self._job.interpolate(box, self._target, cramer, budget) if places else []
            if cramer:
                return [self._fraction(top, results[-1]) for top in results[:-1]]
            results = [self._converted(r, self.fractions, self._entries.fraction) for r in results]
            return [results[k] for k in outputs]

        results = self._settle(contest, lambda: plain()[0], interpolate, self._fraction)
        if self.method:
            rows = {pivot: i for i, pivot in enumerate(wanted)}
            places = [(rows.get(pivot, -1), j) for j in free for pivot in self.pivots]
        return {
            place: result
            for place, result in zip(places, results)
            if place[0] >= 0 and not self._is_zero(result)
        }

    def _is_zero(self, result: Formula) -> bool:
        return (
            result.is_trivial_zero()
            if is_symbolic(self.fractions)
            else not (result or self._expansion)
        )

    def _cramer_pays(self, wanted: list[int]) -> bool:
        job, square = self._job, self.pivots == list(range(self.shape[0]))
        if (
            self._is_sparse
            or self._target.field is not QQ
            or job.options.factors
            or self._expansion
        ):
            return False
        if not (square and (degree := self._degree())):
            return False
        cramer, probes = cramer_pays(self._echelon_box(wanted, 0, True)[0], degree, job.rng)
        job.report.probes = job.report.stages["structure"] = probes
        return cramer

    def _fraction(self, top: Polynomial, bottom: Polynomial) -> Formula:
        """Where Sage insists on no form, a long denominator is shared as it is."""
        ring = self._target.polynomials
        if (
            top
            and self.fractions is ring.fraction_field()
            and ring.ngens() > 1
            and not bottom.is_constant()
        ):
            return FractionFieldElement(self.fractions, top, bottom, coerce=False, reduce=False)
        return self._entries.fraction(top, bottom if top else ring.one())

    def _degree(self) -> int | None:
        """Return a bound on the degree of a minor, if the polynomial interpolation may be used."""
        options = self._job.options
        if is_symbolic(self._entries.base) or options.algorithm or options.degree_bound:
            return None
        if not all(bottom.is_constant() for _, bottom in self._entries.pairs):
            return None
        own, degrees = (
            np.array([int(top.degree()) for top, _ in self._entries.pairs], np.int64),
            np.zeros(self.shape[0], np.int64),
        )
        np.maximum.at(degrees, self._layout.rows, own[self._layout.places])
        return int(degrees.sum())

    def _converted(
        self, result: Formula, ring: Ring, convert: Callable[[Polynomial, Polynomial], Formula]
    ) -> Formula:
        return result if result.parent() is ring else convert(*sides_of(result))
