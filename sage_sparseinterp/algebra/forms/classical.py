"""Partial fractions in one variable, over any field.

Each pole has its own principal part: the numerator over the rest of the denominator, modulo the
pole's power, written in powers of the pole. So no step holds two poles, which over ``QQbar`` would
need the field of all the roots.
"""

from sage.structure.factorization import Factorization

from ...aliases import Polynomial
from ...errors import InterpolationError
from .sums import PartialFractions, Term


def classical_fractions(
    top: Polynomial, bottom: Polynomial, poles: list[tuple[Polynomial, int]]
) -> PartialFractions:
    """Return ``top / bottom`` as a sum. The poles are the irreducible factors of ``bottom``."""
    whole, rest = top.quo_rem(bottom)
    terms: list[tuple[int, Term]] = [(0, (whole, Factorization([])))] if whole else []
    for pole, power in poles:
        for place, digit in enumerate(_principal_part(rest, bottom, pole, power)):
            if digit:
                below = Factorization([(pole, power - place)], simplify=False)
                terms.append((power - place, (digit, below)))
    terms.sort(key=lambda pair: pair[0])
    return PartialFractions(top.parent(), (term for _, term in terms))


def _principal_part(
    top: Polynomial, bottom: Polynomial, pole: Polynomial, power: int
) -> list[Polynomial]:
    """Return the numerators over the powers of one pole, from the highest power down."""
    modulus = pole**power
    cofactor = bottom // modulus % modulus
    if pole.degree() == 1:
        digits = _at_a_root(top % modulus, cofactor, pole, power)
    else:
        digits = _digits(top * _inverse(cofactor, pole, power) % modulus, pole, power)
    if (_from_digits(digits, pole) * cofactor - top) % modulus:
        raise InterpolationError("the partial fractions fail their check: leave out form")
    return digits


def _at_a_root(
    top: Polynomial, cofactor: Polynomial, pole: Polynomial, power: int
) -> list[Polynomial]:
    """Return the same for a linear pole, from a quotient of two Taylor series."""
    ring = pole.parent()
    variable = (ring.gen() - pole[0]) * ~pole[1]
    series = top(variable) * ring(cofactor(variable)).inverse_series_trunc(power)
    return [ring(series[k]) for k in range(power)]


def _inverse(element: Polynomial, pole: Polynomial, power: int) -> Polynomial:
    """Return the inverse modulo a power of the pole, by Newton's iteration."""
    common, inverse, _ = (element % pole).xgcd(pole)
    inverse *= ~common[0]
    reached = 1
    while reached < power:
        reached = min(2 * reached, power)
        inverse = inverse * (2 - element * inverse) % pole**reached
    return inverse


def _digits(polynomial: Polynomial, pole: Polynomial, count: int) -> list[Polynomial]:
    """Return a polynomial in powers of the pole, the lowest first."""
    if count == 1:
        return [polynomial]
    half = count // 2
    high, low = polynomial.quo_rem(pole**half)
    return _digits(low, pole, half) + _digits(high, pole, count - half)


def _from_digits(digits: list[Polynomial], pole: Polynomial) -> Polynomial:
    if len(digits) == 1:
        return digits[0]
    half = len(digits) // 2
    return _from_digits(digits[:half], pole) + _from_digits(digits[half:], pole) * pole**half
