"""The probes of an inexact box, as complex doubles."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import Any, NamedTuple

import numpy as np

from ..algebra.numbers import Numbers, as_rational
from ..aliases import Floats, Indices, Point, Row, Scalar
from ..errors import NoValues, RunError, ShapeGrew, Unlucky, tolerantly
from .access import Access, works
from .prober import Prober
from .spans import Around, Segment, segments

_GOLDEN = (5**0.5 - 1) / 2
#: The point of the unit circle whose powers stay farthest apart.
GOLDEN_TURN = np.exp(2j * np.pi * _GOLDEN)
# After so many probes in a row without a value, the box counts as having none.
_POLES_IN_A_ROW = 100
# After so many, if it has never had one.
_POLES_AT_FIRST = 12
# Close points are this share of the usual distance apart, so that a third difference is rounding.
_CLOSE = 1e-6


def even_shares(count: int) -> Floats:
    """Return the start of a sequence between 0 and 1 of which any stretch is evenly spread."""
    steps = np.arange(count)
    # Equal steps would make some powers of z look alike, so each is moved a little.
    return (steps * _GOLDEN + 0.2 * (steps**2 * 2**0.5 % 1)) % 1


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class Convention(NamedTuple):
    """How a box is given a coordinate."""

    convert: Callable[[complex], Scalar]
    is_complex: bool


class NumericAccess(Access):
    """A box gets complex points if it takes them, since the unit circle tells terms apart best."""

    def __init__(self, prober: Prober, rng: Random) -> None:
        super().__init__(prober, rng)
        numbers = self.numbers = Numbers(prober.target.field)
        self._conventions = [
            Convention(lambda z: numbers.complex(z.real, z.imag), is_complex=True),
            Convention(lambda z: numbers.real(z.real), is_complex=False),
        ]
        if not numbers.needs_balls:
            self._conventions.insert(1, Convention(complex, is_complex=True))
            self._conventions.append(Convention(lambda z: z.real, is_complex=False))
        if prober.options.modular is False:
            own = [c for c in self._conventions if c.is_complex != numbers.is_real]
            self._conventions = own[:1]
        #: The domain, if there is one.
        self.segments: list[Segment] | None = None
        if self.options.domain is not None:
            self.segments = segments(self.options.domain, self.target.variables)
        imaginary = any(segment.is_complex for segment in self.segments or ())
        if self.options.digits:
            self._conventions = [Convention(as_rational, is_complex=False)]
        elif self.segments and self.options.modular is None:
            self._conventions = [c for c in self._conventions if c.is_complex == imaginary]
        if imaginary and not self._conventions[0].is_complex:
            raise ValueError(
                "an imaginary domain needs complex points, and so neither digits nor "
                "modular=False over a real ring"
            )
        self._tested = len(self._conventions) == 1

    @property
    def convention(self) -> Convention:
        if not self._tested:
            point = np.exp(2j * np.pi * np.array([self.rng.random() for _ in self.target.names]))
            if self.segments:
                point = np.array(
                    [span.at(np.array(self.rng.random())) * span.scale for span in self.segments]
                )
            with self.prober.during("trial calls"):
                while len(self._conventions) > 1 and not works(lambda: self._try(point)):
                    del self._conventions[0]
            self._tested = True
        return self._conventions[0]

    def _try(self, point: Floats) -> None:
        self.prober.call([tuple(map(self._conventions[0].convert, point.tolist()))])

    def reconsider(self) -> bool:
        """Leave the complex points only if the box is not analytic there, as ``abs`` is not."""
        real = [convention for convention in self._conventions if not convention.is_complex]
        if self.segments or not (real and self.convention.is_complex and self._is_real_only()):
            return False
        self._conventions = real
        self._tested = len(real) == 1
        return True

    def _is_real_only(self) -> bool:
        """Tell whether the box is not analytic.

        An analytic function has no first negative Fourier coefficient on a small circle.
        """
        probes = FloatProbes(self)
        turns = np.exp(2j * np.pi * np.arange(8) / 8)
        rows = probes.probe(np.outer(1 + 0.002 * turns, probes.anywhere(1)[0]), "trial calls")
        if rows.min() < 0:
            return False
        spectrum = np.abs(np.fft.fft(probes.values[rows], axis=0))
        # The middle of the spectrum holds only noise, and the first coefficient the slope.
        expected = 10 * spectrum[3:6].max(axis=0) + 0.01 * spectrum[1]
        return bool((spectrum[-1] > expected).any())


class FloatProbes:
    """The probes of one attempt. No point is probed twice, so that outputs can share them."""

    def __init__(
        self, access: NumericAccess, scales: Floats | None = None, seed: int | None = None
    ) -> None:
        """The box gets each point times ``scales``, which are powers of two."""
        self.prober = access.prober
        self.numbers = access.numbers
        self._convention = access.convention
        self.variables = access.target.variables
        self.rng = np.random.default_rng(access.rng.getrandbits(64) if seed is None else seed)
        self.is_bounded = access.segments is not None
        around = [Around(self._convention.is_complex)] * self.variables
        self.spans: Sequence[Around | Segment] = access.segments or around
        self.is_complex = any(span.is_complex for span in self.spans)
        self.scales = np.ones(self.variables) if scales is None else scales
        #: Whether the points are ones that the user did not expect, so that the box may fail.
        self.unusual = bool((self.scales != 1).any())
        if access.segments:
            self.scales = np.array([segment.scale for segment in access.segments])
        self.points = np.zeros((0, self.variables), complex)
        self.values = np.zeros((0, 0), complex)
        #: For each row, the point as the box got it, and the scalars as it gave them.
        self.arguments: list[Point] = []
        self.scalars: list[list[Scalar]] = []
        #: The rows of sequences of probes, by a name that an algorithm gives them.
        self.sequences: dict[Hashable, list[int]] = defaultdict(list)
        self._shared: dict[Hashable, Any] = {}
        self._rows: dict[bytes, int] = {}
        self._poles = 0
        #: A random point, at which the variables stay that an algorithm does not move.
        self.anchor = self.anywhere(1)[0]

    def shared(self, key: Hashable, choose: Callable[[], Any]) -> Any:
        """Make a random choice once, for all outputs."""
        if key not in self._shared:
            self._shared[key] = choose()
        return self._shared[key]

    def anywhere(self, count: int) -> Floats:
        """Return random points of the spans."""
        return self.at(self.rng.random((count, self.variables)))

    def at(self, shares: Floats) -> Floats:
        """Return the points that lie at these shares of each span."""
        return np.column_stack([span.at(column) for span, column in zip(self.spans, shares.T)])

    def spread(self, count: int) -> Floats:
        """Return the start of a sequence of scalars of which any stretch is evenly spread."""
        return self.spans[0].at(even_shares(count))

    def find_anchor(self) -> None:
        """Move the anchor until the box has a value there."""
        while not len(self.usable(self.anchor[None], "line")):
            self.anchor = self.anywhere(1)[0]

    def sequence(self, name: Hashable, count: int, draw: Callable[[int], Floats]) -> Indices:
        """Return the first rows of a named sequence, which grows by the points that are drawn."""
        rows = self.sequences[name]
        while len(rows) < count:
            rows += self.usable(draw(count - len(rows)), "variables").tolist()
        return np.array(rows[:count], np.int64)

    def probe(self, points: Floats, stage: str) -> Indices:
        """Return the row of each point, or -1 where the box has no value."""
        keys = [point.tobytes() for point in points]
        fresh = {key: point for key, point in zip(keys, points) if key not in self._rows}
        if fresh:
            self.prober.stage = stage
            self._rows.update(zip(fresh, self._store(list(fresh.values()))))
        return np.array([self._rows[key] for key in keys], np.int64)

    def usable(self, points: Floats, stage: str) -> Indices:
        """Return the rows of those points that have a value."""
        rows = self.probe(points, stage)
        return rows[rows >= 0]

    def roughness(self, output: int, point: Floats, other: Floats, stage: str) -> float:
        """Return the relative third difference of close points, from one towards the other.

        It is infinite if the box rounds its values, since a staircase is flat between close points.
        """
        rows = self.probe(point + _CLOSE * np.arange(4)[:, None] * (other - point), stage)
        values = self.values[rows, output]
        if rows.min() < 0 or not (values.all() and np.diff(values).all()):
            return np.inf
        return float(abs(np.diff(values, 3)[0] / values[0]))

    def risk(self, point: Floats) -> Floats | None:
        """Return the values at a point where the box may well fail; nothing is kept of them."""
        _, row = self.risk_scalars(point)
        return (
            None
            if row is None
            else tolerantly(lambda: np.array(list(map(self.numbers.double, row))))
        )

    def risk_scalars(self, point: Floats) -> tuple[Point, Row]:
        """Return such a point as the box got it, and the scalars as it gave them."""
        argument = self._argument(point)
        shape = self.prober.shape
        with _quietly():
            row = tolerantly(lambda: shape.flatten(self.prober.trial(argument), may_grow=False))
        return argument, row

    def _argument(self, point: Floats) -> Point:
        return tuple(map(self._convention.convert, (point * self.scales).tolist()))

    def reject(self, rows: Iterable[int]) -> None:
        self.prober.reject(self.arguments[row] for row in rows)

    def reject_risked(self, points: Iterable[Floats]) -> None:
        self.prober.reject(map(self._argument, points))

    def _call(self, arguments: list[Point]) -> list[Row]:
        if not self.unusual:
            return self.prober.call(arguments)
        try:
            with _quietly():
                return self.prober.call(arguments)
        except (RunError, ShapeGrew):
            raise
        except Exception:
            raise Unlucky("the box takes no points of other sizes: pass its domain") from None

    def _store(self, points: list[Floats]) -> list[int]:
        """Probe new points, and return their rows; -1 where the box has no value."""
        arguments = list(map(self._argument, points))
        checkpoint = self.prober.checkpoint
        if checkpoint:
            arguments = list(map(checkpoint.snapped, arguments))
        rows = []
        new_points = []
        new_values = []
        for argument, scalars in zip(arguments, self._call(arguments)):
            values = list(map(self.numbers.double, scalars or ()))
            if scalars is None or not np.isfinite(values).all():
                self._poles += 1
                rows.append(-1)
                continue
            self._poles = 0
            rows.append(len(self.arguments))
            self.arguments.append(argument)
            self.scalars.append(scalars)
            # A field of few bits has moved the point.
            new_points.append(np.array(list(map(self.numbers.double, argument))) / self.scales)
            new_values.append(values)
        if self._poles >= (_POLES_IN_A_ROW if self.arguments else _POLES_AT_FIRST):
            raise NoValues
        if new_values:
            if len({len(values) for values in [*new_values, *self.values[:1]]}) > 1:
                raise ShapeGrew
            self.points = np.concatenate([self.points, new_points])
            if len(self.values):
                known = self.values
            else:
                known = np.zeros((0, len(new_values[0])))
            self.values = np.concatenate([known, new_values])
        return rows

    @property
    def outputs(self) -> int:
        return self.values.shape[1]
