"""Euclid's remainder sequence at one point, recorded."""

from typing import NamedTuple

from ...aliases import Scalar
from ...boxes.programs import Recorder


class Coefficient(NamedTuple):
    value: Scalar
    number: int


def record_resultant(recorder: Recorder, f: list[Coefficient], g: list[Coefficient]) -> int:
    """The coefficients run from low to high, and the last are not zero."""
    total = recorder.constant(1)
    while len(f) > 1 and len(g) > 1:
        # Res(f, g) = (-1)^(mn) Res(g, f), and f may be taken modulo g at the price of powers of
        # lc(g).
        rest, sign = _remainder(recorder, f, g), (-1) ** ((len(f) - 1) * (len(g) - 1))
        power = recorder.power(g[-1].number, len(f) - len(rest))
        total, f, g = (
            recorder.multiply(recorder.multiply(total, recorder.constant(sign)), power),
            g,
            rest,
        )
    if not (f and g):
        return recorder.constant(0)
    constant, other = (f, g) if len(f) == 1 else (g, f)
    return recorder.multiply(total, recorder.power(constant[0].number, len(other) - 1))


def record_discriminant(recorder: Recorder, f: list[Coefficient]) -> int:
    degree = len(f) - 1
    derivative = _trimmed(
        [
            Coefficient(k * c.value, recorder.multiply(recorder.constant(k), c.number))
            for k, c in enumerate(f)
        ][1:]
    )
    if not derivative:
        return recorder.constant(0)
    sign = recorder.constant((-1) ** (degree * (degree - 1) // 2))
    # In a positive characteristic the derivative may lose more than one degree.
    scale = recorder.multiply(sign, recorder.power(f[-1].number, degree - len(derivative) - 1))
    return recorder.multiply(scale, record_resultant(recorder, f, derivative))


def _remainder(recorder: Recorder, f: list[Coefficient], g: list[Coefficient]) -> list[Coefficient]:
    f, inverse = list(f), Coefficient(~g[-1].value, recorder.invert(g[-1].number))
    lower = [(k - len(g) + 1, c) for k, c in enumerate(g[:-1]) if c.value]
    while len(f) >= len(g):
        if (lead := f.pop()).value:
            value, number = (
                lead.value * inverse.value,
                recorder.multiply(lead.number, inverse.number),
            )
            for k, c in lower:
                f[k] = Coefficient(
                    f[k].value - value * c.value, recorder.submul(f[k].number, number, c.number)
                )
    return _trimmed(f)


def _trimmed(f: list[Coefficient]) -> list[Coefficient]:
    while f and not f[-1].value:
        f.pop()
    return f
