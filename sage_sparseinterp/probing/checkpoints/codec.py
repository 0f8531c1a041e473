"""Points and scalars as bytes, for checkpoints. ``doc/checkpoints.rst`` describes the format."""

import json
import struct
from collections.abc import Sequence
from functools import lru_cache
from math import inf
from typing import Any

import numpy as np
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.fraction_field import FractionField_generic
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ...algebra.modular.extensions import extension_of
from ...algebra.numbers import Numbers, as_rational, is_numeric
from ...algebra.rings import POLYNOMIAL_RINGS, exponent_tuple
from ...algebra.scalars import exact_scalar
from ...aliases import Point, Ring, Scalar
from ...kernels.word import is_word


class Codec:
    """For the points of one field, and the values there. ``name`` is stored with each probe."""

    def __init__(self, name: str, field: Ring, coordinates: Ring = None) -> None:
        self.name = name
        self._field = field
        self._coordinates = coordinates or field

    def encode_point(self, point: Sequence[Scalar]) -> bytes:
        return self.encode(point)

    def decode_point(self, data: bytes) -> Point:
        return tuple(map(self._coordinates, self.decode(data)))

    def encode(self, scalars: Sequence[Scalar]) -> bytes:
        """Raise ``ZeroDivisionError`` if a scalar has no value."""
        return _as_json([nested_scalar(exact_scalar(scalar, self._field)) for scalar in scalars])

    def decode(self, data: bytes) -> list[Scalar]:
        return [scalar_from(nested, self._field) for nested in json.loads(data)]


@lru_cache(maxsize=16)
def _words(count: int) -> struct.Struct:
    return struct.Struct(f"<{count}Q")


class WordCodec(Codec):
    def encode_point(self, point: Sequence[Scalar]) -> bytes:
        return _words(len(point)).pack(*map(int, point))

    def encode(self, scalars: Sequence[Scalar]) -> bytes:
        field = self._field
        return self.encode_point(
            [x if parent(x) is field else exact_scalar(x, field) for x in scalars]
        )

    def decode(self, data: bytes) -> list[Scalar]:
        return list(map(self._field, _words(len(data) // 8).unpack(data)))


class NumericCodec(Codec):
    """Points are always doubles; so are values, unless the ring needs balls."""

    def __init__(self, name: str, numbers: Numbers, coordinates: Ring) -> None:
        super().__init__(name, numbers.field, coordinates)
        self._numbers = numbers

    def encode_point(self, point: Sequence[Scalar]) -> bytes:
        return _pack([self._numbers.double(x) for x in point])

    def decode_point(self, data: bytes) -> Point:
        return tuple(map(self._coordinates, _unpack(data)))

    def encode(self, scalars: Sequence[Scalar]) -> bytes:
        doubles = [self._numbers.double(scalar) for scalar in scalars]
        if not all(abs(value) < float("inf") for value in doubles):
            raise ZeroDivisionError
        if not self._numbers.needs_balls:
            return _pack(doubles)
        rows = []
        for ball in map(self._numbers.ball, scalars):
            numbers = ball.real().mid(), ball.real().rad(), ball.imag().mid(), ball.imag().rad()
            rows.append([nested_scalar(number.exact_rational()) for number in numbers])
        return _as_json(rows)

    def decode(self, data: bytes) -> list[Scalar]:
        if not self._numbers.needs_balls:
            return _unpack(data)
        real = self._numbers.balls.base()
        balls = []
        for row in json.loads(data):
            x, x_radius, y, y_radius = (real(scalar_from(number, QQ)) for number in row)
            balls.append(self._numbers.balls(x.add_error(x_radius), y.add_error(y_radius)))
        return balls

    def distance(self, first: Sequence[Scalar], second: Sequence[Scalar]) -> float:
        """Return the largest relative difference; zeros are measured by the other scalars."""
        a, b = (np.array(list(map(self._numbers.double, row))) for row in (first, second))
        if len(a) != len(b):
            return inf
        sizes = np.abs(a) + 1e-6 * np.abs(a).max(initial=0) + 1e-300
        return float((np.abs(a - b) / sizes).max(initial=0))


def _pack(values: list[complex]) -> bytes:
    return struct.pack(f"<{2 * len(values)}d", *(part for z in values for part in (z.real, z.imag)))


def _unpack(data: bytes) -> list[Scalar]:
    return [complex(*pair) for pair in struct.iter_unpack("<2d", data)]


def _as_json(nested: object) -> bytes:
    return json.dumps(nested, separators=(",", ":")).encode()


def nested_scalar(element: Scalar) -> Any:
    """Return an exact element as nested lists of hexadecimal strings."""
    ring = element.parent()
    if ring is QQ or ring is ZZ:
        return element.str(16)
    if isinstance(ring, FractionField_generic):
        return [nested_scalar(element.numerator()), nested_scalar(element.denominator())]
    if isinstance(ring, POLYNOMIAL_RINGS):
        return sorted([exponent_tuple(key), nested_scalar(c)] for key, c in element.dict().items())
    if isinstance(ring, NumberField):
        return list(map(nested_scalar, element.list()))
    if not ring.is_finite():
        raise ValueError(f"a checkpoint cannot store elements of {ring}")
    if ring.degree() == 1:
        return ZZ(element).str(16)
    return list(map(nested_scalar, element.polynomial().list()))


def scalar_from(nested: Any, ring: Ring) -> Scalar:
    """Return the element of a ring that ``nested_scalar`` has written."""
    if isinstance(nested, str):
        top, _, bottom = nested.partition("/")
        return ring(ZZ(top, 16) / ZZ(bottom or "1", 16))
    if isinstance(ring, FractionField_generic):
        return ring(scalar_from(nested[0], ring.ring())) / scalar_from(nested[1], ring.ring())
    total = ring.zero()
    if isinstance(ring, POLYNOMIAL_RINGS):
        for exponents, coefficient in nested:
            monomial = ring.prod(x**power for x, power in zip(ring.gens(), exponents))
            total += scalar_from(coefficient, ring.base_ring()) * monomial
        return total
    for power, coefficient in enumerate(nested):
        total += scalar_from(coefficient, ring.base_ring()) * ring.gen() ** power
    return total


class Codecs:
    """The codecs of one run: by the parent of a coordinate, and by a stored name."""

    def __init__(self, field: Ring) -> None:
        self._field = field
        self._fixed = dict[Ring, Codec]()
        if is_numeric(field):
            numbers = Numbers(field)
            kinds = {
                "complex": (numbers.complex, lambda z: numbers.complex(z.real, z.imag)),
                "real": (numbers.real, lambda z: numbers.real(z.real)),
                "python complex": (complex, complex),
                "rational": (QQ, as_rational),
                "python float": (float, lambda z: z.real),
            }
            self._fixed = {
                kind: NumericCodec(name, numbers, make) for name, (kind, make) in kinds.items()
            }
        elif not is_word(field):
            nested_scalar(field.gen())  # refuses a field that cannot be stored
            self._fixed = {field: Codec("base", field), ZZ: Codec("integers", QQ, ZZ)}
        self.of = lru_cache(maxsize=16)(self._of)

    def _of(self, ring: Ring) -> Codec:
        if ring in self._fixed:
            return self._fixed[ring]
        if is_word(ring):
            return WordCodec(f"prime {ring.order()}", ring)
        if self._field.characteristic():
            name = "extension"
        else:
            name = f"square {ring.characteristic()}"
        return Codec(name, ring)

    def named(self, name: str) -> Codec | None:
        """Return the codec for a stored name, if its points can be made again."""
        kind, _, number = name.partition(" ")
        if kind == "prime" and number.isdigit():
            return self.of(GF(int(number), proof=False))
        extension = extension_of(self._field) if kind == "extension" else None
        if extension:
            return self.of(extension.field)
        return next((codec for codec in self._fixed.values() if codec.name == name), None)
