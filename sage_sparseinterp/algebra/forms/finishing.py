"""From a checked quotient to the form that the user asked for."""

from collections.abc import Callable
from operator import mul

from sage.structure.factorization import Factorization

from ...aliases import Formula, Polynomial, Ring, Scalar
from ..rings import Quotient, Target, in_pairs
from ..towers import Tower
from .decomposition import partial_fractions
from .products import Factorer
from .sizes import refuse_too_large
from .sums import PartialFractions

EXPANDED = "expanded"
FACTORED = "factored"
PARTIAL_FRACTIONS = "partial_fractions"


class Finisher:
    """Gives the quotients of one run one of the two forms that are not multiplied out."""

    def __init__(self, target: Target, form: str) -> None:
        if not target.field.is_exact() or target.is_tower:
            raise ValueError(f"form needs an exact ring that is not sparse, not {target.ring}")
        self._target = target
        self._form = form
        self._factorer = Factorer(target)

    def __call__(self, quotient: Quotient) -> Formula:
        target = self._target
        if self._form == FACTORED:
            return self._factorer(quotient)
        above = [(part, k) for part, k in quotient.powers if k > 0]
        refuse_too_large(above)
        below = Quotient(tuple((part, k) for part, k in quotient.powers if k < 0))
        unit, poles = self._factorer.factors(below)
        top = in_pairs(mul, [target.factor(part) ** k for part, k in above]) * unit
        return partial_fractions(target, top, [(pole, -k) for pole, k in poles])

    def of_sides(self, top: Polynomial, bottom: Polynomial) -> Formula:
        """Return the fraction of two coprime polynomials in the form."""
        return self(Quotient(((self._target.terms(top), 1), (self._target.terms(bottom), -1))))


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
    if tower.is_plain or tower.base is not tower.field:
        return result
    one = tower.flat.polynomials.one()
    return mapped(result, lambda f: tower.element(one * f, one), tower.ring)
