"""The values of a box, kept in a file as they arrive and served from it on a later run."""

from collections.abc import Callable

import numpy as np
from sage.rings.fraction_field import FractionField_generic
from sage.structure.element import parent

from ...algebra.numbers import Numbers, is_numeric
from ...algebra.rings import Target
from ...aliases import Point, Ring, Row, Scalar
from ...boxes.shapes import Shape
from ...errors import RunError
from ...kernels.field import Array
from ...options import Options
from .codec import Codec, Codecs
from .store import Store

_SPOT_CHECKS = 2


def _description(field: Ring) -> str:
    """Name a field by what defines it, in words that do not change with Sage's version."""
    if is_numeric(field):
        numbers = Numbers(field)
        kind = ("complex", "real")[numbers.is_real] + " intervals" * numbers.encloses
        return f"{kind} of {numbers.bits} bits"
    if isinstance(field, FractionField_generic):
        base = _description(field.base_ring().fraction_field())
        return f"{base}({','.join(field.variable_names())})"
    prime = f"GF({field.characteristic()})" if field.characteristic() else "QQ"
    if field.prime_subfield() == field:
        return prime
    polynomial = field.modulus() if field.characteristic() else field.absolute_polynomial()
    return f"{prime}[{','.join(map(str, polynomial.list()))}]"


class Checkpoint:
    """A run is replayed from its seed, so a later one asks for the same points and finds them."""

    def __init__(self, target: Target, options: Options, shape: Shape) -> None:
        assert options.checkpoint is not None
        self._shape, self._error_rate = shape, options.error_rate
        self._codecs = Codecs(target.field, options.noise)
        self._ring = f"{_description(target.field)} in {','.join(target.names)}"
        self.store = Store(options.checkpoint)
        self._columns: dict[str, int] = {
            path: number for number, path in enumerate(self.store.paths)
        }
        self._aligned = 0

    def open(self, call: Callable[[Point], Row], seed: int, width: int) -> tuple[int, int]:
        """Refuse another ring's or box's file. Return the stored seed and width, or these."""
        settings = self.store.settings or {
            "ring": self._ring,
            "seed": str(seed),
            "width": str(width),
        }
        if "ring" not in settings or not all(
            settings.get(name, "").lstrip("-").isdigit() for name in ("seed", "width")
        ):
            raise self.store.refusal("is damaged")
        if settings["ring"] != self._ring:
            raise self.store.refusal(f"is for another ring, {settings['ring']}")
        self._spot_check(call)
        self.store.begin(settings)
        return int(settings["seed"]), int(settings["width"])

    def _spot_check(self, call: Callable[[Point], Row]) -> None:
        agreeing = differing = 0
        for name, point, value in self.store.witnesses:
            if agreeing < _SPOT_CHECKS and (codec := self._codecs.named(name)):
                try:
                    fresh = call(codec.decode_point(point))
                    stored = self._in_order(codec.decode(value))
                    same = fresh is not None and stored is not None and codec.agree(stored, fresh)
                except RunError:
                    raise
                except Exception:
                    same = False
                agreeing, differing = agreeing + same, differing + (not same)
                # A box that lies need not tell the same lie twice.
                if differing and not self._error_rate:
                    break
        if differing and (
            not self._error_rate or agreeing < min(_SPOT_CHECKS, len(self.store.witnesses) // 4)
        ):
            raise self.store.refusal("holds values that this box does not give")

    def _is_aligned(self) -> bool:
        """Give each output a column, and tell whether those are the outputs' own numbers."""
        paths = self._shape.paths
        if self._aligned != len(paths):
            for path in paths:
                if self._columns.setdefault(path, len(self._columns)) == len(self.store.paths):
                    self.store.paths.append(path)
            self._aligned = len(paths) if paths == self.store.paths else -1
        return self._aligned >= 0

    def _in_order(self, stored: list[Scalar]) -> Row:
        """Return stored scalars by the outputs of this run; None if one is of an unknown output."""
        paths = self._shape.paths
        if paths == self.store.paths[: len(paths)] and len(stored) == len(paths):
            return stored
        by_path = dict(zip(self.store.paths, stored))
        row = [by_path.pop(path, 0) for path in paths]
        return None if any(by_path.values()) else row

    def _codec(self, point: Point) -> Codec:
        return self._codecs.of(parent(point[0]))

    def find(self, point: Point) -> tuple[bool, Row]:
        codec = self._codec(point)
        found, value = self.store.find(codec.name, codec.encode_point(point))
        if not found or value is None:
            return found, None
        row = self._in_order(codec.decode(value)) if self._shape.known else None
        return row is not None, row

    def add(self, point: Point, row: Row) -> None:
        codec, value = self._codec(point), None
        if row is not None:
            if not self._is_aligned():
                by_path = dict(zip(self._shape.paths, row))
                row = [by_path.get(path, 0) for path in self.store.paths]
            try:
                value = codec.encode(row)
            except ZeroDivisionError:
                value = None
        self.store.add(codec.name, codec.encode_point(point), value)

    def find_residues(self, p: int, points: Array, values: Array, defined: Array) -> Array:
        """Fill in what is stored for a compiled box, and return a mask of those points."""
        found = np.zeros(len(points), bool)
        for index, point in enumerate(points.astype("<u8") if self.store.has_probes else ()):
            found[index], value = self.store.find(f"prime {p}", point.tobytes())
            if found[index] and value is not None:
                values[index], defined[index] = np.frombuffer(value, "<u8"), True
        return found

    def add_residues(self, p: int, points: Array, values: Array, defined: Array) -> None:
        self._is_aligned()
        for point, row, has_value in zip(
            points.astype("<u8"), values.astype("<u8"), defined.tolist()
        ):
            self.store.add(f"prime {p}", point.tobytes(), row.tobytes() if has_value else None)
