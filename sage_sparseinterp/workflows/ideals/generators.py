"""The generators of an ideal, as users give them, split into monomials and coefficients."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING

from sage.rings.fraction_field import FractionField_generic
from sage.rings.ideal import Ideal_generic
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polydict import ETuple
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder
from sage.rings.rational_field import QQ
from sage.structure.element import get_coercion_model, parent

from ...algebra.backends import Ratio, best_backend
from ...algebra.rings import POLYNOMIAL_RINGS, polynomial_over
from ...algebra.towers import Split, Tower, places_of
from ...algebra.variables import is_symbolic
from ...aliases import Formula, Pair, Polynomial, Ring, Unchecked
from ...boxes.expressions import Graph, as_difference, exponent_of
from ...boxes.formulas import with_formulas
from ...options import listed
from ..jobs import Job
from ..results import Found, sides_of
from ..sampling import Sampler
from .monomials import restricted, weight_rows

if TYPE_CHECKING:
    from ..symbolic.translation import Translation

Powers = tuple[int, ...]
# Singular has no field of fractions from this characteristic on.
_SINGULAR_CHARACTERISTIC = 2**29


class Generators:
    """Polynomials in some variables, whose coefficients are polynomials in the parameters."""

    def __init__(
        self, job: Job, ideal: Unchecked, parameters: Unchecked, *, denominators: bool = False
    ) -> None:
        """Only with ``denominators`` may a generator divide by one of the variables."""
        if isinstance(ideal, Ideal_generic):
            values = list(ideal.gens())
        else:
            values = listed(ideal)
        values = with_formulas(values)
        if any(isinstance(value, bool | str) for value in values):
            raise TypeError("an equation of polynomials must be written a - b, not a == b")
        given = get_coercion_model().common_parent(ZZ, *dict.fromkeys(map(parent, values)))
        symbols: dict[str, Formula] = {}
        self._translation: Translation | None = None
        if is_symbolic(given):
            values, divisors, self._translation = _from_symbolic(job, list(map(given, values)))
            symbols = {str(symbol): symbol for symbol in self._translation.meanings}
            given = values[0].parent()
        self._values = list(map(given, values))
        tower = _tower_of(given)
        self.job = job
        top = tower.ring
        named = places_of(tower, [] if parameters is None else listed(parameters), "a parameter")
        first = len(tower.names) - top.ngens()
        own = [k for k in range(first, len(tower.names)) if k not in named]
        if not own:
            raise ValueError("every variable is a parameter, so none is left")
        self.split = Split(tower, own, [*range(first), *(k for k in named if k >= first)])
        #: The variables as the user has them.
        self.variables = [symbols.get(tower.names[k], top.gen(k - first)) for k in own]
        #: The polynomials over the field of the parameters.
        self.ring = self._ring([k in own for k in range(first, len(tower.names))])
        pairs = list(map(tower.down, self._values))
        self.numerators = [numerator for numerator, _ in pairs]
        if symbols:
            below = [tower.down(f)[0] for f in divisors]
        else:
            below = [f for _, f in pairs]
        #: The generators without their denominators; and those denominators that hold a variable.
        self.terms = [self.split.grouped(f) for f in self.numerators if f]
        self.poles = [row for row in map(self.split.grouped, below) if any(map(any, row))]
        if self.poles and not denominators:
            raise ValueError("a generator divides by a variable: multiply its denominator away")
        coefficients = [c for row in self.terms + self.poles for c in row.values()]
        self.entries = job.entries(coefficients, self.split.inner.ring)
        self.results = job.results(self.entries)

    def _ring(self, kept: list[bool]) -> Ring:
        """Return the ring in the kept variables of the top level, over the parameters."""
        tower = self.split.tower
        top = self.split.tower.ring
        if isinstance(top, MPolynomialRing_base):
            order = top.term_order()
        else:
            order = TermOrder("lex", 1)
        # Sage 9.5 does not know that invlex is global.
        if not (order.is_global() or weight_rows(order, len(kept))):
            raise ValueError(f"the term order must be global, and {order.name()} is not")
        field = top.base_ring() if all(kept) else self.split.inner.ring
        if self.split.parameters:
            field = field.fraction_field()
        names = [tower.names[k] for k in self.split.own]
        generic = self.split.parameters and field.characteristic() >= _SINGULAR_CHARACTERISTIC
        more = {"implementation": "generic"} if generic else {}
        return PolynomialRing(field, len(names), names, order=restricted(order, kept), **more)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(*self.entries.recorded, self.entries.target.variables, self.job.rng)

    @cached_property
    def _field(self) -> Tower:
        return Tower(self.ring.base_ring())

    def places(self, variables: list[Unchecked]) -> list[int]:
        """Return the places of some variables in ``ring``."""
        places = places_of(self.split.tower, variables, "what is eliminated")
        strangers = [k for k in places if k not in self.split.own]
        if strangers:
            name = self.split.tower.names[strangers[0]]
            raise ValueError(f"only a variable can be eliminated, and {name} is a parameter")
        return list(map(self.split.own.index, places))

    def as_given(self, polynomial: Polynomial) -> Polynomial:
        """Return a result with the radicals of symbolic equations as they were written."""
        translation = self._translation
        if translation is None or translation.target.field is QQ:
            return polynomial
        flat = translation.target.polynomials

        def symbolic(coefficient: Formula) -> Formula:
            if not self.split.parameters:
                return translation.number(coefficient)
            return translation.fraction(*(flat(side) for side in self.sides(coefficient)))

        terms = {powers: symbolic(c) for powers, c in polynomial.dict().items()}
        return polynomial.parent().change_ring(translation.base)(terms)

    def coefficient(self, found: Found) -> Formula:
        """Return a result as an element of the field of the parameters, or as a series."""
        result = self.results.fraction(found)
        if not self.results.is_plain or result.parent() is self.ring.base_ring():
            return result
        return self._fraction(*sides_of(result))

    def _fraction(self, top: Polynomial, bottom: Polynomial) -> Formula:
        if self.split.parameters:
            return self._field.fraction(top, bottom)
        return top.constant_coefficient() / bottom.constant_coefficient()

    def sides(self, coefficient: Formula) -> Pair:
        """Return an element of the field of the parameters as two polynomials in them."""
        top, bottom = map(self.entries.target.polynomials, self._field.down(coefficient))
        return top, bottom

    def over_field(self) -> list[Polynomial]:
        """Return the generators as elements of ``ring``."""
        if self._values and self._values[0].parent() is self.ring:
            return self._values
        whole = partial(self._fraction, bottom=self.split.inner.polynomials.one())
        return [self.ring({e: whole(c) for e, c in row.items()}) for row in self.terms]

    def monic(self, polynomial: Polynomial) -> Polynomial:
        """Return a polynomial of the flat ring as a monic one of ``ring``."""
        terms = self.split.grouped(polynomial)
        backend = best_backend(self.split.inner)
        lead = terms[max(terms, key=lambda e: self.ring.term_order().sortkey(ETuple(e)))]

        coefficients = {}
        for exponents, coefficient in terms.items():
            sides = coefficient, lead
            if not lead.is_constant():
                sides = Ratio.cancelled(backend, coefficient, lead).sides()
            coefficients[exponents] = self._fraction(*sides)
        ring = self.ring.change_ring(self.ring.base_ring().fraction_field())
        return polynomial_over(ring, coefficients)


def _tower_of(given: Ring) -> Tower:
    top = given.ring() if isinstance(given, FractionField_generic) else given
    if not isinstance(top, POLYNOMIAL_RINGS[:2]):
        raise TypeError(
            f"expected an ideal, equations or a list of polynomials, not elements of {given}"
        )
    tower = Tower(given)
    if not tower.field.is_exact():
        raise TypeError(f"a Gröbner basis needs exact coefficients, not those of {tower.base}")
    return tower


def _from_symbolic(
    job: Job, equations: list[Formula]
) -> tuple[list[Formula], list[Formula], Translation]:
    """Return the equations as fractions, all that they divide by, and the way back."""
    # Sage's symbolic ring is an optional part of its wheels.
    from ..symbolic.translation import Translation

    graph = Graph()
    equations = list(map(as_difference, equations))
    for equation in equations:
        graph.add(equation)
    negative = [node for node in graph.nodes if (exponent_of(graph, node) or 0) < 0]
    divisors = [graph.nodes[node.operands[0]].expression for node in negative]
    translation = Translation(equations + divisors, job.tuning)
    others = [meaning for meaning in translation.meanings if not meaning.is_symbol()]
    if others:
        raise ValueError(
            f"the equations are not polynomial, since they hold {others[0]!s:.80}: give that a "
            "symbol of its own, and add its relation"
        )
    target = translation.target
    if job.options.series and target.field is not QQ:
        raise ValueError("series needs equations without radicals: give them over a number field")
    fractions = [target.fraction(*translation.pairs[k]) for k in translation.places.tolist()]
    return fractions[: len(equations)], fractions[len(equations) :], translation
