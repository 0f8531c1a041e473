"""A list of Sage's formulas as one program, and the way of results back into their ring."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from sage.categories.fields import Fields
from sage.rings.abc import AlgebraicField_common
from sage.rings.fraction_field import FractionField_generic
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.function_field.function_field import FunctionField

from ..algebra.forms.finishing import in_tower
from ..algebra.rings import POLYNOMIAL_RINGS
from ..algebra.subfields import Subfield
from ..algebra.towers import Tower
from ..algebra.variables import is_symbolic
from ..aliases import Formula, Indices, Pair, Polynomial, Ring
from ..boxes.field import RecordingField
from ..boxes.programs import Recorder

# With more entries than this, it pays to look for equal ones.
_MANY_ENTRIES = 2000


class Entries:
    """Formulas over any tower of rings. Work is done in ``target``, which is flat."""

    #: The number field that stands for ``QQbar`` in the target, if any.
    subfield: Subfield | None = None
    #: The entries' own ring, unless they are symbolic.
    tower: Tower

    def __init__(
        self, values: Sequence[Formula], base: Ring, *, deep: bool = True, subfield: bool = False
    ) -> None:
        """With ``subfield``, coefficients in ``QQbar`` are taken in the field they span."""
        self.tower = Tower(base, deep=deep)
        self.target = self.tower.flat
        self.base = base
        self.fractions = base.fraction_field()
        if not self.target.field.is_exact():
            raise TypeError(
                f"the entries must be exact, not over {self.tower.base}: change the base ring to "
                "QQ, or give a box to interpolate_rational"
            )
        by_identity = {id(value): value for value in values}
        self._distinct, numbers = _distinct(list(by_identity.values()))
        place_of = dict(zip(by_identity, numbers))
        #: For each entry, its place among the distinct ones.
        self.places = np.array([place_of[id(value)] for value in values], np.int32)
        if subfield and isinstance(self.target.field, AlgebraicField_common):
            self.subfield = Subfield.spanned(self.target, chain(*self.pairs))
        field = self.subfield
        if field:
            self.target = field.target
            self.pairs = [(field.down(a), field.down(b)) for a, b in self.pairs]

    @cached_property
    def pairs(self) -> list[Pair]:
        """The numerator and the denominator of each distinct entry."""
        return list(map(self.tower.down, self._distinct))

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
        if self.base is self.fractions:
            return self.fraction(top, bottom)
        return self.tower.element(*self.over_base(top, bottom))

    def fraction(self, top: Polynomial, bottom: Polynomial) -> Formula:
        """Return ``top / bottom`` as an element of ``fractions``.

        The two polynomials must be coprime; this is not checked. Sage does not require a monic
        denominator in several variables, so ``bottom`` is kept as it is there. The entries of an
        inverse then share one denominator object instead of holding a copy each.
        """
        ring = self.target.polynomials
        if not top:
            bottom = ring.one()
        if self.fractions is ring.fraction_field() and ring.ngens() > 1 and bottom.degree() > 0:
            return FractionFieldElement(self.fractions, top, bottom, coerce=False, reduce=False)
        return self.tower.fraction(*self.over_base(top, bottom))

    def in_form(self, result: Formula) -> Formula:
        """Return a product or a sum of partial fractions of the target in the entries' own ring."""
        return in_tower(self.tower, result)

    def over_base(self, top: Polynomial, bottom: Polynomial) -> Pair:
        """Return polynomials of the target over the entries' own field of coefficients."""
        subfield = self.subfield
        if subfield:
            return (subfield.up(top), subfield.up(bottom))
        return top, bottom

    def over_square_root(self) -> tuple[Formula, list[tuple[Formula, Formula]]] | None:
        """Return None, since only symbolic entries have square roots; see ``Translation``."""
        return None

    def confirm_independent(self, rows: Indices, columns: Indices, pivots: list[int]) -> None:
        """Refuse if these columns of a matrix of the entries only seem to be independent."""

    def confirm_nonzero(self, polynomial: Polynomial) -> None:
        """Refuse if a polynomial of the target only seems not to be zero."""


class FunctionEntries(Entries):
    """Elements of a rational function field, which is a field of fractions under another name."""

    def __init__(self, values: Sequence[Formula], base: Ring) -> None:
        super().__init__([base(value).element() for value in values], base.field())
        self.base = base
        self.fractions = base

    def fraction(self, top: Polynomial, bottom: Polynomial) -> Formula:
        return self.base(super().fraction(top, bottom))


def is_function_field(ring: Ring) -> bool:
    """Tell whether this is a ``FunctionField`` in one variable, and no extension of one."""
    return isinstance(ring, FunctionField) and ring.base_field() is ring


def _distinct(values: list[Formula]) -> tuple[list[Formula], list[int]]:
    """Return the values without repeats, and the place of each among those."""
    if len(values) <= _MANY_ENTRIES:
        return values, list(range(len(values)))
    # Printing is the one key that all rings give, but different elements may print alike.
    distinct = list[Formula]()
    places = []
    alike = defaultdict[str, list[int]](list)
    for value in values:
        known = alike[str(value)]
        place = next((k for k in known if distinct[k] == value), None)
        if place is None:
            place = len(distinct)
            known.append(place)
            distinct.append(value)
        places.append(place)
    return distinct, places


def has_variables(ring: Ring) -> bool:
    inner = ring.ring() if isinstance(ring, FractionField_generic) else ring
    return is_symbolic(ring) or (isinstance(inner, POLYNOMIAL_RINGS) and inner.ngens() > 0)


def has_parameters(ring: Ring) -> bool:
    """Tell whether the ring has variables over an exact field or ``ZZ``, as our methods need."""
    if is_symbolic(ring):
        return True
    if is_function_field(ring):
        return has_parameters(ring.field())
    if not has_variables(ring):
        return False
    field = Tower(ring).field
    if is_symbolic(field) or isinstance(field, RecordingField):
        return False
    return field in Fields() and field.is_exact()
