"""Fractions in one variable over ``QQ`` whose sides answer ``degree(x)``, as symbolic ones do."""

from sage.rings.fraction_field_element import FractionFieldElement_1poly_field
from sage.rings.polynomial.polynomial_rational_flint import Polynomial_rational_flint

from ...algebra.rings import Target
from ...aliases import Formula, Polynomial


class _Polynomial(Polynomial_rational_flint):  # type: ignore[misc]
    def degree(self, variable: Formula = None) -> int:
        """Take the variable too, as a symbolic expression and Sage's generic polynomials do."""
        if variable is None or str(variable) == self.variable_name():
            return super().degree()
        return 0


class _Fraction(FractionFieldElement_1poly_field):  # type: ignore[misc]
    def numerator(self) -> Polynomial:
        return _Polynomial(self.parent().ring(), super().numerator())

    def denominator(self) -> Polynomial:
        return _Polynomial(self.parent().ring(), super().denominator())


def asked_by_symbol(target: Target, top: Polynomial, bottom: Polynomial) -> Formula:
    """Return the fraction for a rational expression, whose caller may know only the symbol."""
    fraction = target.fraction(top, bottom)
    if target.variables > 1:
        return fraction
    return _Fraction(fraction.parent(), fraction.numerator(), fraction.denominator(), reduce=False)
