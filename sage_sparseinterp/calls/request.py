"""All that one call of interpolation asks for, resolved once before the first probe."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from sage.structure.element import Element

from ..algebra.forms.finishing import Finisher, in_tower
from ..algebra.rings import Quotient, Target
from ..algebra.towers import Tower
from ..aliases import Formula, Polynomial, Ring, Unchecked
from ..errors import NotPolynomial
from ..options import Options
from .algorithms import Choice, choice_of
from .frame import target_in
from .numeric import with_digits


@dataclass(frozen=True)
class Request:
    #: The user's ring.
    tower: Tower
    #: The ring in which the results are found: the user's own, or else its flat relative.
    target: Target
    #: The ring in which the box is probed. With ``digits`` it is inexact, and else the target.
    probed: Target
    options: Options
    choice: Choice
    #: Whether the results are elements of the ring itself, and not of its fraction field.
    in_ring: bool

    @classmethod
    def of(cls, tower: Tower, options: Options, *, in_ring: bool) -> Request:
        options = options.for_variables(tower.names)
        target = target_in(tower)
        is_flattened = target.ring is not tower.ring
        if is_flattened:
            options = replace(options, factors=tuple(_flat_hints(tower, options.factors)))
        probed = with_digits(target, options) if options.digits else target
        # Units in a tower are denominators in the flat ring.
        polynomial = in_ring and not (tower.has_units and is_flattened)
        choice = choice_of(probed, options, polynomial=polynomial)
        return cls(tower, target, probed, options, choice, in_ring)

    @property
    def is_flattened(self) -> bool:
        return self.target.ring is not self.tower.ring

    @property
    def has_no_denominator(self) -> bool:
        return self.in_ring and not self.tower.has_units

    @property
    def result_ring(self) -> Ring:
        """The ring of the results; None if they come in a form, and so are no elements."""
        if self.options.form:
            return None
        return self.tower.ring if self.in_ring else self.tower.ring.fraction_field()

    def expanded(self, top: Polynomial, bottom: Polynomial, *, primitive: bool = False) -> Formula:
        """Return two coprime polynomials of the target as one element of ``result_ring``."""
        home = self.tower if self.is_flattened else self.target
        if self.in_ring:
            return home.element(top, bottom, primitive=primitive)
        return home.fraction(top, bottom, primitive=primitive)

    @cached_property
    def finisher(self) -> Finisher | None:
        """What gives results their form, unless they are multiplied out."""
        return Finisher(self.target, self.options.form, self.tower) if self.options.form else None

    def in_form(self, quotient: Quotient) -> Formula:
        """Return an output in the form that is asked for."""
        assert self.finisher is not None
        below = [part for part, power in quotient.powers if power < 0 and part.degree]
        are_units = all(self.target.laurent and len(part.exponents) == 1 for part in below)
        if self.in_ring and self.tower.is_single and not are_units:
            raise NotPolynomial
        result = self.finisher(quotient)
        return in_tower(self.tower, result) if self.is_flattened else result

    def in_users_ring(self, factor: Polynomial) -> Polynomial:
        """Return a polynomial of the target as the report shows it."""
        if not self.is_flattened:
            return factor
        return self.tower.element(factor, self.target.polynomials.one())


def _flat_hints(tower: Tower, hints: Iterable[Unchecked]) -> Iterator[Polynomial]:
    """Yield the hints, with those of the user's ring as polynomials of the flat one."""
    for hint in hints:
        if isinstance(hint, Element) and tower.ring.has_coerce_map_from(hint.parent()):
            yield tower.down(tower.ring(hint))[0]
        else:
            yield hint
