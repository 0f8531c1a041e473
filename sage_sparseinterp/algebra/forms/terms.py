"""Any result as a sum of quotients of products, for those who write or evaluate it."""

from sage.rings.fraction_field import FractionField_generic
from sage.rings.laurent_series_ring_element import LaurentSeries
from sage.rings.power_series_ring_element import PowerSeries
from sage.structure.element import parent
from sage.structure.factorization import Factorization

from ...aliases import Formula
from .sums import PartialFractions

#: Polynomials or numbers, each with a positive power.
Product = list[tuple[Formula, int]]


def terms_of(scalar: Formula) -> list[tuple[Product, Product]]:
    """Return the numerator and the denominator of each term. A series loses its ``O``."""
    if isinstance(scalar, PartialFractions):
        return [([(top, 1)], list(below)) for top, below in scalar]
    if isinstance(scalar, Factorization):
        above = [(scalar.unit(), 1)] * (scalar.unit() != 1) + [(f, k) for f, k in scalar if k > 0]
        return [(above, [(f, -k) for f, k in scalar if k < 0])]
    if isinstance(scalar, LaurentSeries | PowerSeries):
        x = scalar.base_ring()[scalar.parent().variable_name()].gen()
        return [
            (above + [(x, k)] * (k > 0), below + [(x, -k)] * (k < 0))
            for k, c in zip(scalar.exponents(), scalar.coefficients())
            for above, below in terms_of(c)
        ]
    if isinstance(parent(scalar), FractionField_generic):
        bottom = scalar.denominator()
        return [([(scalar.numerator(), 1)], [(bottom, 1)] * (not bottom.is_one()))]
    return [([(scalar, 1)], [])]
