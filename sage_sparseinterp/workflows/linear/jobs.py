"""The frame around the matrix functions: rings in, options through, one report out."""

from random import Random
from time import perf_counter

from sage.matrix.constructor import matrix
from sage.misc.prandom import getrandbits
from sage.rings.fraction_field import FractionField_generic
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.rational_field import QQ
from sage.structure.element import Expression, Matrix

from ...algebra.rings import POLYNOMIAL_RINGS, Target
from ...aliases import Box, Formula, Polynomial, Ring, SageMatrix, Unchecked
from ...calls.interpolate import interpolate_polynomial, interpolate_rational
from ...errors import InterpolationError
from ...options import Options
from ...report import Report
from ..formulas import symbolic_ring
from .cramer import cramer_pays
from .systems import Position, System

# Up to this size, with no option to honour, Sage's own arithmetic is the quickest.
_TINY = 3


class Job:
    """One call on one matrix."""

    def __init__(self, M: SageMatrix, options: dict[str, Unchecked]) -> None:
        if not isinstance(M, Matrix):
            raise TypeError(f"expected a matrix, not {type(M).__name__}")
        self.matrix, self.base, self._keywords = M, M.base_ring(), options
        self._options = Options.from_keywords(options)
        self.report = Report()
        self._started = perf_counter()
        self.symbolic = isinstance(self.base.zero(), Expression)
        self.has_parameters = self.symbolic or isinstance(
            self.base, (*POLYNOMIAL_RINGS, FractionField_generic)
        )
        #: The ring of an inverse.
        self.fractions = self.base if self.symbolic else self.base.fraction_field()
        self._entries: dict[Position, Formula] = M.dict()
        if self.has_parameters:
            self._target = Target(
                symbolic_ring(list(self._entries.values())) if self.symbolic else self.base
            )
            if self._target.laurent:
                self._entries = {
                    place: self.fractions(entry) for place, entry in self._entries.items()
                }
                self._target = Target(self.fractions)
            if not self._target.field.is_exact():
                raise TypeError(
                    f"the matrix must have exact entries, not ones over {self._target.base}"
                )

    def is_for_sage(self, size: int) -> bool:
        """Tell whether Sage's own method should do it, for a matrix that is so large at heart."""
        if not self.has_parameters:
            return True
        plain = self._target.field is QQ and isinstance(self.base, POLYNOMIAL_RINGS[:2])
        return (
            size <= _TINY
            and plain
            and not self._keywords
            and all(entry.number_of_terms() <= 10 for entry in self._entries.values())
        )

    def system(self, mirrored: bool = False) -> System:
        """Return the matrix ready to be probed; ``mirrored``, with its columns in reverse."""
        seed, (rows, columns) = self._options.seed, self.matrix.dimensions()
        self._rng = Random(getrandbits(64) if seed is None else seed)
        entries = {
            (i, columns - 1 - j if mirrored else j): entry
            for (i, j), entry in sorted(self._entries.items())
        }
        return System((int(rows), int(columns)), entries, self._target, self._rng)

    def polynomials(self, box: Box) -> list[Formula]:
        """Return outputs that are polynomials in the entries, as elements of the base ring."""
        return [
            self._converted(result, self.base)
            for result in self._interpolate(box, self._degree() is not None)
        ]

    def echelon_rows(
        self, system: System, wanted: list[int], first_column: int = 0
    ) -> dict[Position, Formula]:
        """Return the non-zero entries of the reduced rows with these pivots, the pivots aside."""
        square = (
            system.pivots == list(range(system.shape[0])) and len(system.pivots) < system.shape[1]
        )
        degree, cramer = self._degree(), False
        if (
            square
            and degree
            and not system.is_sparse
            and self._target.field is QQ
            and not self._options.factors
        ):
            cramer, probes = cramer_pays(system, wanted, degree, self._rng)
            self.report.probes = self.report.stages["structure"] = probes
        box, places = system.echelon_box(wanted, first_column, cramer)
        results = self._interpolate(box, cramer) if places else []
        if cramer:
            results = self._over_determinant(results[:-1], results[-1])
        return {
            place: self._converted(result, self.fractions)
            for place, result in zip(places, results)
            if result
        }

    def _over_determinant(self, tops: list[Formula], determinant: Polynomial) -> list[Formula]:
        """Return the fractions; where Sage insists on no form, with the determinant as it is."""
        ring = self._target.ring
        if ring is self._target.polynomials and ring.ngens() > 1:
            return [
                FractionFieldElement(self.fractions, top, determinant, coerce=False, reduce=False)
                if top
                else top
                for top in tops
            ]
        return [self._target.fraction(top, determinant) if top else top for top in tops]

    def _degree(self) -> int | None:
        """Return a bound on the degree of a minor, if the polynomial interpolation may be used."""
        options = self._options
        if self.symbolic or options.algorithm or options.degree_bound:
            return None
        degrees = [0] * self.matrix.nrows()
        for (row, _), entry in self._entries.items():
            if entry.parent().is_field():
                if not entry.denominator().is_constant():
                    return None
                entry = entry.numerator()
            degrees[row] = max(
                degrees[row],
                sum(self._target.terms(entry).exponents.max(axis=0))
                if self._target.is_tower
                else int(entry.degree()),
            )
        return sum(degrees)

    def _interpolate(self, box: Box, polynomial: bool) -> list[Formula]:
        keywords, before = {**self._keywords, "full_output": True, "batch": False}, self.report
        if (limit := self._options.max_probes) is not None:
            if limit <= before.probes:
                raise InterpolationError(f"the formula needs more than max_probes={limit} probes")
            keywords["max_probes"] = limit - before.probes
        function = interpolate_polynomial if polynomial else interpolate_rational
        results, self.report = function(
            box, self._target.polynomials if polynomial else self._target.ring, **keywords
        )
        self.report.probes += before.probes
        self.report.stages = before.stages | self.report.stages
        return results

    def _converted(self, result: Formula, ring: Ring) -> Formula:
        if result.parent() is ring:
            return result
        top, bottom = (
            (result.numerator(), result.denominator())
            if result.parent().is_field()
            else (result, 1)
        )
        if self.symbolic:
            return ring(top) / ring(bottom)
        if ring is self.fractions and isinstance(
            self.base, (FractionField_generic, *POLYNOMIAL_RINGS[:2])
        ):
            return self._target.fraction(*map(self._target.polynomials, (top, bottom)))
        return ring(top) if bottom == 1 else ring(ring(top) / ring(bottom))

    def build(self, rows: int, columns: int, entries: dict[Position, Formula]) -> SageMatrix:
        return matrix(self.fractions, rows, columns, entries, sparse=self.matrix.is_sparse())

    def finish(self, result: Formula) -> Formula:
        self.report.seconds = perf_counter() - self._started
        return (result, self.report) if self._options.full_output else result
