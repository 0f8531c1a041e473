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
from ...aliases import Elements, Indices, Mask, Point, Ring, Row, Scalar
from ...boxes.shapes import Shape
from ...errors import tolerantly
from ...options import Options
from ..selection import PARTIAL, Selection
from ..tuning import Tuning
from .codec import Codec, Codecs, NumericCodec
from .plan import Plan, oldest_tuning, plan_settings, stored_plans
from .store import Entry, Store

# So many stored values are asked of the box again, to tell whether it is the same box.
_SPOT_CHECKS = 2
# A floating-point value may differ from the stored one by this share, which rounding explains.
_ROUNDING = 1e-9
# A noisy one may differ by so many times what it does from itself. Empirical.
_SCATTERS = 20
# That scatter is measured by so many more calls.
_REPEATS = 3
# Without ``noise``, no value may differ by more than this share. With it, by so many times that.
_MOST_SCATTER = 0.3
_NOISES = 10
# The file remembers so many runs.
_KEPT_PLANS = 8
#: The kind of result that cancels all before it.
VOID = "void"
#: The kind of result that is a finished output.
FORMULA = "formula"


def _description(field: Ring) -> str:
    """Name a field by what defines it, in words that do not change with Sage's version."""
    if is_numeric(field):
        numbers = Numbers(field)
        kind = "real" if numbers.is_real else "complex"
        if numbers.encloses:
            kind += " intervals"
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


def _rounded(doubles: bytes) -> bytes:
    """Return doubles without the last 24 of their 53 bits."""
    return (np.frombuffer(doubles, "<u8") >> 24).tobytes()


class Checkpoint:
    """A run's file. The same call replays its probes; any other goes on from its results."""

    def __init__(self, target: Target, options: Options, shape: Shape) -> None:
        assert options.checkpoint is not None
        self._shape = shape
        self._error_rate = options.error_rate
        self._codecs = Codecs(target.field)
        self._ring = f"{_description(target.field)} in {','.join(target.names)}"
        self.store = Store(options.checkpoint)
        self._columns = {path: number for number, path in enumerate(self.store.paths)}
        #: For each inexact field, its stored points by their rounded coordinates.
        self._near: dict[str, dict[bytes, bytes]] = {}
        #: How many outputs were last seen to have their own numbers as columns; -1 if they had not.
        self._aligned = 0
        self._seeded = options.seed is not None
        self._noise = options.noise
        #: Whether stored poles are believed.
        self.trusts_poles = True
        #: Whether one has been believed, and how many values have come from the file.
        self.served_poles = False
        self.served_values = 0
        #: The results that were there before the run began.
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
            if not plan.widths or plan.widths[-1][1] != width:
                plan.widths.append([done, width])
        else:
            last = max(store.results, default=0)
            plan = replace(fresh, first_probe=store.last_value, first_result=last)
        plans.append(plan)
        store.begin({"ring": self._ring, **plan_settings(plans[-_KEPT_PLANS:])})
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
            has_results = max(store.results, default=0) > plan.first_result
            if same and (plan.seed == fresh.seed or not self._seeded):
                if store.count(plan.first_probe) or not has_results:
                    return plan
                return None
            if has_results:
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
        """Raise unless the box gives some of the stored values again."""
        agreeing = 0
        differing = 0
        for name, point, value in self.store.witnesses:
            # A box that lies need not tell the same lie twice.
            if agreeing == _SPOT_CHECKS or (differing and not self._error_rate):
                break
            codec = self._codecs.named(name)
            if codec is None:
                continue
            if tolerantly(partial(self._gives, call, codec, point, value)):
                agreeing += 1
            else:
                differing += 1
        needed = min(_SPOT_CHECKS, len(self.store.witnesses) // 4)
        if differing and (not self._error_rate or agreeing < needed):
            raise self.store.refusal("holds values that this box does not give")

    def _gives(
        self, call: Callable[[Point], Row], codec: Codec, point: bytes, value: bytes | None
    ) -> bool:
        """Tell whether the box has the stored value at a stored point."""
        assert value is not None
        ask = partial(call, codec.decode_point(point))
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
        most = _NOISES * self._noise if self._noise else _MOST_SCATTER
        return distance <= most and any(distance <= _SCATTERS * other for other in repeats)

    def _is_aligned(self) -> bool:
        """Give each output a column, and tell whether those are the outputs' own numbers."""
        paths = self._shape.paths
        if self._aligned != len(paths):
            for path in paths:
                column = self._columns.setdefault(path, len(self._columns))
                if column == len(self.store.paths):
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
        if not found:
            return False, None
        if value is None:
            self.served_poles = self.trusts_poles
            return self.trusts_poles, None
        self.served_values += 1
        return True, value

    def find(self, point: Point) -> tuple[bool, Row]:
        """Return whether the file has a point, and its scalars there unless it is a pole."""
        codec = self._codec(point)
        found, value = self._find(codec.name, codec.encode_point(point))
        if not found or value is None:
            return found, None
        row = self._in_order(codec.decode(value)) if self._shape.known else None
        return row is not None, row

    def find_part(self, point: Point, selection: Selection) -> tuple[bool, Row]:
        """Return what ``find`` does, for some of the outputs."""
        found, row = self.find(point)
        if found:
            return True, None if row is None else [row[output] for output in selection.outputs]
        codec = self._codec(point)
        found, value = self._find(codec.name + PARTIAL + selection.name, codec.encode_point(point))
        return found, None if value is None else codec.decode(value)

    def add_part(self, point: Point, row: Row, selection: Selection) -> None:
        codec = self._codec(point)
        value = None
        with suppress(ZeroDivisionError):
            value = None if row is None else codec.encode(row)
        name = codec.name + PARTIAL + selection.name
        self.store.add("probes", Entry(name, codec.encode_point(point), value))

    def snapped(self, point: Point) -> Point:
        """Return the stored point that differs from an inexact one only by rounding, if any.

        Another NumPy or processor makes the same run's points with other last bits.
        """
        if not self.store.has_probes:
            return point
        codec = self._codec(point)
        if codec.name not in self._near:
            in_doubles = np.dtype(complex).itemsize * len(point)
            stored = (p for p in self.store.points(codec.name) if len(p) == in_doubles)
            self._near[codec.name] = {_rounded(p): p for p in stored}
        near = self._near[codec.name].get(_rounded(codec.encode_point(point)))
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

    def _places(self) -> Indices:
        """Return the file's column for each output of a compiled box."""
        self._is_aligned()
        return np.array([self._columns[path] for path in self._shape.paths], np.int64)

    def find_residues(
        self,
        name: str,
        points: Elements,
        values: Elements,
        defined: Mask,
        selection: Selection | None,
    ) -> Mask:
        """Fill in what is stored for a compiled box, and return a mask of those points."""
        found = np.zeros(len(points), bool)
        places = self._places()
        if not self.store.has_probes:
            return found
        if selection:
            places = places[selection.outputs]
        for index, point in enumerate(points.astype("<u8")):
            own = places
            found[index], value = self._find(name, point.tobytes())
            if selection and not found[index]:
                found[index], value = self._find(name + PARTIAL + selection.name, point.tobytes())
                own = np.arange(len(places))
            if value is None:
                continue
            row = np.frombuffer(value, "<u8")
            # A row from before the box had all its outputs is asked for again.
            found[index] = own.max(initial=-1) < len(row)
            if found[index]:
                defined[index] = True
                values[index] = row[own]
        return found

    def add_residues(
        self,
        name: str,
        points: Elements,
        values: Elements,
        defined: Mask,
        selection: Selection | None,
    ) -> None:
        if selection:
            name += PARTIAL + selection.name
            rows = values.astype("<u8")
        else:
            places = self._places()
            rows = np.zeros((len(values), places.max(initial=-1) + 1), "<u8")
            rows[:, places] = values
        for point, row, has_value in zip(points.astype("<u8"), rows, defined.tolist()):
            entry = Entry(name, point.tobytes(), row.tobytes() if has_value else None)
            self.store.add("probes", entry)


def stored_tuning(path: str | None) -> Tuning:
    """Return the tuning of the oldest run in a file; that of a new run if it has none."""
    plans: list[Plan] = []
    if path is not None and os.path.isfile(path):
        with (
            suppress(sqlite3.Error, KeyError, TypeError, ValueError),
            closing(sqlite3.connect(path, timeout=0)) as file,
        ):
            plans = stored_plans(dict(file.execute("SELECT * FROM settings")))
    return oldest_tuning(plans)
