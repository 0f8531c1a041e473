"""Any result as a sum of quotients of products, for those who write or evaluate it."""

from collections.abc import Iterable, Iterator, Mapping

from sage.rings.fraction_field import FractionField_generic
from sage.rings.laurent_series_ring_element import LaurentSeries
from sage.rings.power_series_ring_element import PowerSeries
from sage.structure.element import parent
from sage.structure.factorization import Factorization

from ...aliases import Formula, Polynomial
from .sums import PartialFractions

#: Polynomials or numbers, each with a positive power.
Multiplicands = list[tuple[Formula, int]]


class SeriesInForm(dict[int, Formula]):
    """A series whose coefficients are in a form: those that are not zero, by their powers."""

    def __init__(self, coefficients: Mapping[int, Formula], variable: Polynomial) -> None:
        super().__init__(coefficients)
        self.variable = variable

    @classmethod
    def of(cls, series: Formula) -> "SeriesInForm":
        """Return the coefficients of one of Sage's series as they are."""
        variable = series.base_ring()[series.parent().variable_name()].gen()
        return cls(dict(zip(map(int, series.exponents()), series.coefficients())), variable)


def parts_of(scalars: Iterable[Formula]) -> Iterator[Formula]:
    """Yield the polynomials, numbers and symbolic expressions that results are made of."""
    for scalar in scalars:
        for above, below in terms_of(scalar):
            yield from (factor for factor, _ in above + below)


def terms_of(scalar: Formula) -> list[tuple[Multiplicands, Multiplicands]]:
    """Return the numerator and the denominator of each term. A series loses its ``O``."""
    if isinstance(scalar, PartialFractions):
        return [([(top, 1)], list(below)) for top, below in scalar]
    if isinstance(scalar, Factorization):
        factors = list(scalar)
        if scalar.unit() != 1:
            factors.insert(0, (scalar.unit(), 1))
        return [_sides(factors)]
    if isinstance(scalar, LaurentSeries | PowerSeries):
        return terms_of(SeriesInForm.of(scalar))
    if isinstance(scalar, SeriesInForm):
        terms = []
        for power, coefficient in scalar.items():
            up, down = _sides([(scalar.variable, power)])
            terms += [(above + up, below + down) for above, below in terms_of(coefficient)]
        return terms
    if not isinstance(parent(scalar), FractionField_generic):
        return [([(scalar, 1)], [])]
    if scalar.denominator().is_one():
        return [([(scalar.numerator(), 1)], [])]
    return [([(scalar.numerator(), 1)], [(scalar.denominator(), 1)])]


def _sides(factors: list[tuple[Formula, int]]) -> tuple[Multiplicands, Multiplicands]:
    above = [(factor, power) for factor, power in factors if power > 0]
    below = [(factor, -power) for factor, power in factors if power < 0]
    return above, below
