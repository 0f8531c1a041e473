"""From a checked quotient to the form that the user asked for."""

from collections.abc import Callable
from operator import mul

from sage.rings.fraction_field import FractionField_generic
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.factorization import Factorization

from ...aliases import Formula, Polynomial, Ring, Scalar
from ..rings import Quotient, Target, exponent_tuple, in_pairs
from ..towers import Tower
from .classical import classical_fractions
from .decomposition import partial_fractions, pole_rank
from .products import Factorer
from .sizes import refuse_too_large
from .sums import PartialFractions
from .terms import SeriesInForm

EXPANDED = "expanded"
FACTORED = "factored"
PARTIAL_FRACTIONS = "partial_fractions"


class Finisher:
    """Gives the quotients of one run one of the two forms that are not multiplied out."""

    def __init__(self, target: Target, form: str, tower: Tower | None = None) -> None:
        """The target may be the flat ring of a ``tower``, which then says what is a parameter."""
        if not target.field.is_exact() or target.is_tower:
            raise ValueError(f"form needs an exact ring that is not sparse, not {target.ring}")
        self._target = target
        self._form = form
        self._tower = tower if tower and tower.is_univariate_over_parameters else None
        self._factorer = Factorer(target)

    def __call__(self, quotient: Quotient) -> Formula:
        target = self._target
        if self._form == FACTORED:
            return self._factorer(quotient)
        above = [(part, k) for part, k in quotient.powers if k > 0]
        refuse_too_large(above)
        below = [(part, k) for part, k in quotient.powers if k < 0]
        unit, factors = self._factorer.factors(Quotient(tuple(below)))
        poles = sorted(((pole, -k) for pole, k in factors), key=pole_rank)
        top = in_pairs(mul, [target.factor(part) ** k for part, k in above])
        if target.variables > 1 and not self._tower:
            return partial_fractions(target, top * unit, poles)
        bottom = target.polynomials.prod(target.factor(part) ** -k for part, k in below)
        return self._in_one_variable(top, bottom, poles)

    def _in_one_variable(
        self, top: Polynomial, bottom: Polynomial, poles: list[tuple[Polynomial, int]]
    ) -> PartialFractions:
        one = self._target.polynomials.one()
        tower = self._tower
        ring = tower.ring if tower else self._target.polynomials
        # Sage has several kinds of rings in one variable, and this one has Euclid's algorithm.
        line = PolynomialRing(ring.base_ring(), ring.variable_name())

        def on_line(polynomial: Polynomial) -> Polynomial:
            own = tower.element(polynomial * one, one) if tower else ring(polynomial)
            return line({exponent_tuple(key)[0]: c for key, c in own.dict().items()})

        own = [(on_line(pole), power) for pole, power in poles]
        true = [(pole, power) for pole, power in own if pole.degree()]
        result = classical_fractions(on_line(top), on_line(bottom), true)
        return result if ring is line else mapped(result, ring, ring)

    def of_sides(self, top: Polynomial, bottom: Polynomial) -> Formula:
        """Return the fraction of two coprime polynomials in the form."""
        return self(Quotient(((self._target.terms(top), 1), (self._target.terms(bottom), -1))))


class SeriesFinisher:
    """Gives the coefficients of series one of the two forms."""

    def __init__(self, ring: Ring, form: str) -> None:
        """``ring`` is that of the series."""
        field = ring.base_ring()
        self._variable = field[ring.variable_name()].gen()
        # Constants need some ring for their form.
        self._tower = Tower(
            field if isinstance(field, FractionField_generic) else self._variable.parent()
        )
        self._finisher = Finisher(self._tower.flat, form, self._tower)

    def __call__(self, series: Formula) -> SeriesInForm:
        fractions = self._tower.ring.fraction_field()
        coefficients = {}
        for power, coefficient in zip(series.exponents(), series.coefficients()):
            result = self._finisher.of_sides(*self._tower.down(fractions(coefficient)))
            coefficients[int(power)] = in_tower(self._tower, result)
        return SeriesInForm(coefficients, self._variable)


def mapped(result: Formula, convert: Callable[[Polynomial], Formula], ring: Ring) -> Formula:
    """Return a result in either form with its polynomials converted into a ring."""

    def product(factors: Factorization, unit: Scalar) -> Factorization:
        return Factorization([(convert(factor), power) for factor, power in factors], unit)

    if isinstance(result, Factorization):
        unit = result.unit()
        return product(result, convert(unit) if len(result) else unit)
    if isinstance(result, PartialFractions):
        return PartialFractions(ring, ((convert(top), product(below, 1)) for top, below in result))
    return ring.zero()


def in_tower(tower: Tower, result: Formula) -> Formula:
    """Return a result of the flat ring in the tower. One over ``ZZ`` would not hold its scalars."""
    is_there = isinstance(result, PartialFractions) and result.parent() is tower.ring
    if tower.is_plain or is_there or tower.base is not tower.field:
        return result
    one = tower.flat.polynomials.one()
    return mapped(result, lambda f: tower.element(one * f, one), tower.ring)
