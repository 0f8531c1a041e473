"""Polynomials in one variable at one point, with their arithmetic recorded.

Euclid's algorithm runs on numbers, and every operation on a coefficient is written down as a step.
At a generic point the degrees of the remainders are the same as at almost all others. So the steps
are a program for the resultant, the discriminant or the square-free part.
"""

from typing import NamedTuple

from ...aliases import Scalar
from ...boxes.programs import Recorder
from .rows import Tape

Arithmetic = Recorder | Tape


class Coefficient(NamedTuple):
    """A value at the point, and the number of the step that computes it at any other."""

    value: Scalar
    number: int


#: A polynomial as its coefficients from low to high, of which the last is not zero.
Dense = list[Coefficient]


def record_resultant(recorder: Recorder, f: Dense, g: Dense) -> int:
    """Record the resultant of two polynomials by Euclid's algorithm."""
    total = recorder.constant(1)
    while len(f) > 1 and len(g) > 1:
        # Res(f, g) = (-1)^(mn) Res(g, f), and f may be taken modulo g at the price of powers of
        # lc(g).
        rest = divided(recorder, f, g)[1]
        sign = (-1) ** ((len(f) - 1) * (len(g) - 1))
        power = recorder.power(g[-1].number, len(f) - len(rest))
        total = recorder.multiply(recorder.multiply(total, recorder.constant(sign)), power)
        f = g
        g = rest
    if not (f and g):
        return recorder.constant(0)
    constant, other = (f, g) if len(f) == 1 else (g, f)
    return recorder.multiply(total, recorder.power(constant[0].number, len(other) - 1))


def record_discriminant(recorder: Recorder, f: Dense) -> int:
    degree = len(f) - 1
    derivative = derivative_of(recorder, f)
    if not derivative:
        return recorder.constant(0)
    sign = recorder.constant((-1) ** (degree * (degree - 1) // 2))
    # In a positive characteristic the derivative may lose more than one degree.
    scale = recorder.multiply(sign, recorder.power(f[-1].number, degree - len(derivative) - 1))
    return recorder.multiply(scale, record_resultant(recorder, f, derivative))


def derivative_of(recorder: Arithmetic, f: Dense) -> Dense:
    terms = []
    for power, coefficient in enumerate(f):
        number = recorder.multiply(recorder.constant(power), coefficient.number)
        terms.append(Coefficient(power * coefficient.value, number))
    return _trimmed(terms[1:])


def product(recorder: Arithmetic, f: Dense, g: Dense) -> Dense:
    """Return the product of two polynomials, of which neither is zero."""
    zero = Coefficient(0 * f[0].value, recorder.constant(0))
    minus = recorder.constant(-1)
    total = [zero] * (len(f) + len(g) - 1)
    for i, a in enumerate(f):
        _subtract(recorder, total, i, Coefficient(-a.value, recorder.multiply(minus, a.number)), g)
    return total


def divided(recorder: Arithmetic, f: Dense, g: Dense) -> tuple[Dense, Dense]:
    """Return the quotient and the remainder."""
    f = list(f)
    inverse = recorder.invert(g[-1].number)
    quotient = []
    while len(f) >= len(g):
        lead = f.pop()
        number = recorder.multiply(lead.number, inverse)
        quotient.append(Coefficient(lead.value / g[-1].value, number))
        if lead.value:
            _subtract(recorder, f, len(f) - len(g) + 1, quotient[-1], g[:-1])
    return quotient[::-1], _trimmed(f)


def square_free_part(recorder: Arithmetic, f: Dense) -> Dense:
    """Return the polynomial with each root once.

    In characteristic p this loses the roots whose multiplicity p divides.
    """
    common = f
    rest = derivative_of(recorder, f)
    while rest:
        common, rest = rest, divided(recorder, common, rest)[1]
    return divided(recorder, f, common)[0]


def _subtract(recorder: Arithmetic, f: Dense, shift: int, factor: Coefficient, g: Dense) -> None:
    """Take ``factor * g``, moved up by ``shift`` places, off f."""
    for k, c in enumerate(g, shift):
        if c.value:
            number = recorder.submul(f[k].number, factor.number, c.number)
            f[k] = Coefficient(f[k].value - factor.value * c.value, number)


def _trimmed(f: Dense) -> Dense:
    while f and not f[-1].value:
        f.pop()
    return f
