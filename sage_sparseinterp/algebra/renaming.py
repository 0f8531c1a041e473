"""Right divisions, gcds and factors in several variables over ``AA`` and ``QQbar``.

Sage passes those to Singular over a number field whose generator it calls ``a``. If a variable has
that name too, the two are taken for one.
"""

from collections.abc import Callable

from sage.rings.abc import AlgebraicField_common
from sage.rings.polynomial.multi_polynomial import MPolynomial
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing

from ..aliases import Polynomial, Ring, Value


def safely(operation: Callable[..., Value], first: Polynomial, *others: Polynomial) -> Value:
    """Return the operation's polynomials, alone or in lists and tuples, whatever their names."""
    if not isinstance(first, MPolynomial):
        return operation(first, *others)
    if not isinstance(first.base_ring(), AlgebraicField_common):
        return operation(first, *others)
    ring = first.parent()
    renamed = PolynomialRing(ring.base_ring(), ring.ngens(), "v", order=ring.term_order())
    return _moved(operation(*_moved((first, *others), renamed)), ring)


def safe_gcd(f: Polynomial, g: Polynomial) -> Polynomial:
    return safely(lambda a, b: a.gcd(b), f, g)


def _moved(value: Value, ring: Ring) -> Value:
    if isinstance(value, list | tuple):
        return type(value)(_moved(part, ring) for part in value)
    if isinstance(value, MPolynomial):
        return ring(value.dict())
    return value
