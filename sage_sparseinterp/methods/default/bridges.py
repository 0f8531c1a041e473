"""The scale of a curve, fixed by a line from a point whose scale is known.

A curve gives numerator and denominator only up to a common factor. On a line the fraction has one
variable and known degrees, so a few probes give the ratio of the denominator's values at its two
ends. That does what the shift of Cuyt and Lee does, and keeps the fraction sparse.
"""

from ...aliases import Degrees, Elements, Point, Scalar
from ...core.paths import Line
from ...core.probes import Probes
from ...core.terms import View
from ...errors import Inconsistent


class Bridges:
    """The lines from one point, shared by all outputs."""

    def __init__(self, probes: Probes, start: Elements) -> None:
        self._probes = probes
        self._start = start
        self._lines: dict[Point, Line] = {}

    def line(self, end: Elements, stage: str = "bridges") -> Line:
        key = tuple(end.tolist())
        if key not in self._lines:
            self._lines[key] = Line(self._probes, self._start, end, stage)
        return self._lines[key]


class BridgedScale:
    """The denominator of one view, scaled to be 1 where the bridges start."""

    def __init__(self, bridges: Bridges, view: View, degrees: Degrees) -> None:
        self._bridges = bridges
        self._view = view
        self._degrees = degrees

    def is_free(self, point: Elements) -> bool:
        line = self._bridges.line(point)
        return len(line) > sum(self._degrees) or not line.direction.any()

    def __call__(self, point: Elements) -> Scalar:
        line = self._bridges.line(point)
        field = line.field
        if not line.direction.any():
            return field.one
        denominator = line.fit_known(self._view, self._degrees).denominator
        ends = field.small_evaluate(denominator, field.array([0, 1]))
        if not ends.all():
            raise Inconsistent
        return field.div(ends[1:], ends[:1])[0]
