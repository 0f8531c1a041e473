"""The parts of Sage that the tests use."""

from sage.matrix.constructor import matrix
from sage.misc.randstate import set_random_seed
from sage.modules.free_module_element import vector
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.infinity import infinity
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field import CyclotomicField, NumberField, QuadraticField
from sage.rings.polynomial.laurent_polynomial_ring import LaurentPolynomialRing
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.rings.real_double import RDF
from sage.symbolic.ring import SR

__all__ = [
    "GF",
    "QQ",
    "SR",
    "ZZ",
    "CyclotomicField",
    "LaurentPolynomialRing",
    "NumberField",
    "PolynomialRing",
    "QuadraticField",
    "RDF",
    "infinity",
    "matrix",
    "set_random_seed",
    "vector",
]
