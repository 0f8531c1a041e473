"""The values of a box, kept in a file as they arrive and served from it on a later run."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from math import inf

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
from .codec import Codec, Codecs, NumericCodec
from .plan import Features, Plan, oldest_features, plan_settings, stored_plans
from .store import Entry, Store

# So many stored values are asked of the box again, to tell whether it is the same box.
_SPOT_CHECKS = 2
# A floating-point value may differ from the stored one by rounding, or by this many times what
# it does from itself in so many more calls.
_ROUNDING = 1e-9
_SCATTERS = 20
_REPEATS = 3
#: Kinds of result: one that cancels all before it, and a finished output.
VOID = "void"
FORMULA = "formula"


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
    if field.characteristic():
        polynomial = field.modulus()
    else:
        polynomial = field.absolute_polynomial()
    return f"{prime}[{','.join(map(str, polynomial.list()))}]"


class Checkpoint:
    """The same call replays its run, and so finds its probes. Any other goes on from the
    results."""

    def __init__(self, target: Target, options: Options, shape: Shape) -> None:
        assert options.checkpoint is not None
        self._shape = shape
        self._error_rate = options.error_rate
        self._codecs = Codecs(target.field)
        self._ring = f"{_description(target.field)} in {','.join(target.names)}"
        self.store = Store(options.checkpoint)
        self._columns = {path: number for number, path in enumerate(self.store.paths)}
        self._near: dict[str, dict[bytes, bytes]] = {}
        self._aligned = 0
        self._seeded = options.seed is not None
        self._noise = options.noise
        #: Whether stored poles are believed, and whether one has been.
        self.trusts_poles = True
        self.served_poles = False
        self.served_values = 0
        #: The results that were there before the run began, and those that it has stored.
        self.inherited: list[Entry] = []
        self._kept: set[Entry] = set()

    def open(self, call: Callable[[Point], Row], fresh: Plan) -> Plan:
        """Refuse another ring's or box's file, and return the plan of this run."""
        store = self.store
        try:
            plans = stored_plans(store.settings)
            ring = store.settings["ring"] if plans else self._ring
        except (KeyError, TypeError, ValueError):
            raise store.refusal("is damaged") from None
        if ring != self._ring:
            raise store.refusal(f"is for another ring, {ring}")
        self._spot_check(call)
        plan = self._replayable(plans, fresh)
        if plan:
            plans.remove(plan)
            # The stored probes are found only at the width that they were asked with.
            done = store.count(plan.first_probe)
            width = fresh.width(0)
            plan.widths = [pair for pair in plan.widths if pair[0] < done]
            plan.widths += [[done, width]] * (not plan.widths or plan.widths[-1][1] != width)
        else:
            last = max(store.results, default=0)
            plan = replace(fresh, first_probe=store.last_value, first_result=last)
        store.begin({"ring": self._ring, **plan_settings([*plans[-7:], plan])})
        self.inherited = self._results(plan.first_result)
        self._kept = set(self._results(inf))
        return plan

    def _results(self, last: float) -> list[Entry]:
        """Return the results up to an id that no later one has cancelled."""
        entries = [entry for number, entry in self.store.results.items() if number <= last]
        voids = [k for k, entry in enumerate(entries) if entry.name == VOID]
        return entries[max(voids, default=-1) + 1 :]

    def _replayable(self, plans: list[Plan], fresh: Plan) -> Plan | None:
        """Return the stored run that this call repeats, unless the results are worth more."""
        store = self.store
        results = self._results(inf)
        finished = {entry.key for entry in results if entry.name == FORMULA}
        if store.paths and finished >= {path.encode() for path in store.paths}:
            return None
        for plan in reversed(plans):
            same = plan.options in (None, fresh.options) and plan.is_known
            if same and (plan.seed == fresh.seed or not self._seeded):
                gained = max(store.results, default=0) > plan.first_result
                if store.count(plan.first_probe) or not gained:
                    return plan
                return None
            if max(store.results, default=0) > plan.first_result:
                break
        return None

    def keep(self, entry: Entry) -> None:
        """Store a result, unless the run that is being replayed has done so."""
        if entry.name == VOID:
            if entry in self.store.results.values():
                return
            self._kept.clear()
        if entry not in self._kept:
            self._kept.add(entry)
            self.store.add("results", entry)

    def _spot_check(self, call: Callable[[Point], Row]) -> None:
        agreeing = differing = 0
        for name, point, value in self.store.witnesses:
            if agreeing < _SPOT_CHECKS and (codec := self._codecs.named(name)):
                try:
                    ask = partial(call, codec.decode_point(point))
                    same = value is not None and self._gives(ask, codec, value)
                except RunError:
                    raise
                except Exception:
                    same = False
                agreeing = agreeing + same
                differing = differing + (not same)
                # A box that lies need not tell the same lie twice.
                if differing and not self._error_rate:
                    break
        needed = min(_SPOT_CHECKS, len(self.store.witnesses) // 4)
        if differing and (not self._error_rate or agreeing < needed):
            raise self.store.refusal("holds values that this box does not give")

    def _gives(self, ask: Callable[[], Row], codec: Codec, value: bytes) -> bool:
        fresh = ask()
        stored = self._in_order(codec.decode(value))
        if fresh is None or stored is None:
            return False
        if not isinstance(codec, NumericCodec):
            return stored == codec.decode(codec.encode(fresh))
        distance = codec.distance(stored, fresh)
        if distance <= _ROUNDING:
            return True
        # Only a box that differs from itself may differ from its file.
        repeats = (codec.distance(fresh, ask() or fresh) for _ in range(_REPEATS))
        most = 10 * self._noise if self._noise else 0.3
        return distance <= most and any(distance <= _SCATTERS * other for other in repeats)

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

    def _find(self, field: str, point: bytes) -> tuple[bool, bytes | None]:
        found, value = self.store.find(field, point)
        self.served_values += found and value is not None
        if found and value is None:
            self.served_poles, found = self.trusts_poles, self.trusts_poles
        return found, value

    def find(self, point: Point) -> tuple[bool, Row]:
        codec = self._codec(point)
        found, value = self._find(codec.name, codec.encode_point(point))
        if not found or value is None:
            return found, None
        row = self._in_order(codec.decode(value)) if self._shape.known else None
        return row is not None, row

    def snapped(self, point: Point) -> Point:
        """Return the stored point that differs from an inexact one only by rounding, if any.

        Another NumPy or processor makes the same run's points with other last bits.
        """
        if not self.store.has_probes:
            return point
        codec = self._codec(point)
        coarse = lambda data: np.frombuffer(data, "<u8") >> 24
        if codec.name not in self._near:
            stored = (p for p in self.store.points(codec.name) if len(p) == 16 * len(point))
            self._near[codec.name] = {coarse(p).tobytes(): p for p in stored}
        near = self._near[codec.name].get(coarse(codec.encode_point(point)).tobytes())
        return point if near is None else codec.decode_point(near)

    def add(self, point: Point, row: Row) -> None:
        codec = self._codec(point)
        value = None
        if row is not None:
            if not self._is_aligned():
                by_path = dict(zip(self._shape.paths, row))
                row = [by_path.get(path, 0) for path in self.store.paths]
            try:
                value = codec.encode(row)
            except ZeroDivisionError:
                value = None
        self.store.add("probes", Entry(codec.name, codec.encode_point(point), value))

    def _places(self) -> Array:
        """Return the file's column for each output of a compiled box."""
        self._is_aligned()
        return np.array([self._columns[path] for path in self._shape.paths], np.int64)

    def find_residues(self, name: str, points: Array, values: Array, defined: Array) -> Array:
        """Fill in what is stored for a compiled box, and return a mask of those points."""
        found = np.zeros(len(points), bool)
        places = self._places()
        for index, point in enumerate(points.astype("<u8") if self.store.has_probes else ()):
            found[index], value = self._find(name, point.tobytes())
            if found[index] and value is not None:
                row = np.frombuffer(value, "<u8")
                found[index] = defined[index] = places.max(initial=-1) < len(row)
                values[index] = row[places] if found[index] else 0
        return found

    def add_residues(self, name: str, points: Array, values: Array, defined: Array) -> None:
        places = self._places()
        rows = np.zeros((len(values), places.max(initial=-1) + 1), "<u8")
        rows[:, places] = values
        for point, row, has_value in zip(points.astype("<u8"), rows, defined.tolist()):
            entry = Entry(name, point.tobytes(), row.tobytes() if has_value else None)
            self.store.add("probes", entry)


def stored_features(path: str | None) -> Features:
    """Return the features of the oldest run in a file; all of them if it has none."""
    plans: list[Plan] = []
    if path is not None and os.path.isfile(path):
        with (
            suppress(sqlite3.Error, KeyError, TypeError, ValueError),
            closing(sqlite3.connect(path, timeout=0)) as file,
        ):
            plans = stored_plans(dict(file.execute("SELECT * FROM settings")))
    return oldest_features(plans)
