"""A list of Sage's formulas as one program, and the way of results back into their ring."""

import sys
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from sage.rings.fraction_field import FractionField_generic

from ..algebra.rings import POLYNOMIAL_RINGS
from ..algebra.towers import Tower
from ..aliases import Formula, Pair, Polynomial, Ring
from ..boxes.programs import Recorder
from ..kernels.field import Array


class Entries:
    """Formulas over any tower of rings. Work is done in ``target``, which is flat."""

    def __init__(self, values: Sequence[Formula], base: Ring, deep: bool = True) -> None:
        self._tower = Tower(base, deep)
        self.target, self.base, self.fractions = self._tower.flat, base, base.fraction_field()
        if not self.target.field.is_exact():
            raise TypeError(
                f"the entries must be exact, not over {self._tower.base}: change the base ring to "
                "QQ, or give a box to interpolate_rational"
            )
        # Sparse systems repeat a few entries, and printing is the one key that all rings give.
        ids = np.fromiter(map(id, values), np.int64, len(values))
        _, first, places = np.unique(ids, return_index=True, return_inverse=True)
        order, known = first.argsort(), dict[object, int]()
        objects = [values[k] for k in first[order].tolist()]
        keys = map(str, objects) if len(objects) > 2000 else range(len(objects))
        numbers = np.zeros(len(objects), np.int32)
        numbers[order] = [known.setdefault(key, len(known)) for key in keys]
        self._distinct = list(dict(zip(numbers[order].tolist(), objects)).values())
        #: For each entry, its place among the distinct ones.
        self.places = numbers[places]

    @cached_property
    def pairs(self) -> list[Pair]:
        """The numerator and the denominator of each distinct entry."""
        return list(map(self._tower.down, self._distinct))

    @cached_property
    def recorded(self) -> tuple[Recorder, list[int]]:
        """A recording of the distinct entries, and their numbers in it."""
        recorder = Recorder(self.target.field)
        variables = list(map(recorder.variable, range(self.target.variables)))
        return recorder, [recorder.quotient(*pair, variables) for pair in self.pairs]

    def expanded(self) -> list[Pair] | None:
        """Return ``pairs``, unless it may take long to work them out."""
        return self.pairs

    def element(self, top: Polynomial, bottom: Polynomial) -> Formula:
        """Return coprime polynomials as an element of the entries' own ring."""
        return (
            self.fraction(top, bottom)
            if self.base is self.fractions
            else self._tower.element(top, bottom)
        )

    def fraction(self, top: Polynomial, bottom: Polynomial) -> Formula:
        return self._tower.fraction(top, bottom)

    def confirm_independent(self, rows: Array, columns: Array, pivots: list[int]) -> None:
        """Refuse if these columns of a matrix of the entries only seem to be independent."""

    def confirm_nonzero(self, polynomial: Polynomial) -> None:
        """Refuse if a polynomial of the target only seems not to be zero."""


def is_symbolic(ring: Ring) -> bool:
    # The module is an optional part of Sage's wheels, and no such ring exists before it is loaded.
    module = sys.modules.get("sage.symbolic.ring")
    return module is not None and isinstance(ring, module.SymbolicRing)


def has_variables(ring: Ring) -> bool:
    inner = ring.ring() if isinstance(ring, FractionField_generic) else ring
    return is_symbolic(ring) or (isinstance(inner, POLYNOMIAL_RINGS) and inner.ngens() > 0)
