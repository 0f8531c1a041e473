"""Pictures of a report."""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from .aliases import Exponents, Floats, Graphics, Mask

#: One for each colour.
MOST_CURVES = 6
# A fit is drawn through about one point for each pixel.
_GRID_POINTS = 600
# Relative errors below the rounding of a double are drawn at this size.
_LEAST_ERROR = 1e-17
_COLOURS = "steelblue", "darkorange", "green", "purple", "brown", "gray"
_OUTLIER: dict[str, Any] = {"color": "red", "marker": "X", "size": 40}


class Fitted(NamedTuple):
    """One output in floating point: its data, and the terms of its formula."""

    points: Floats
    values: Floats
    good: Mask
    #: For each side, its exponents and its coefficients.
    sides: list[tuple[Exponents, Floats]]
    #: The name of the first variable.
    variable: str

    def __call__(self, points: Floats) -> Floats:
        top, bottom = (
            (points[:, None] ** exponents).prod(axis=2) @ coefficients
            for exponents, coefficients in self.sides
        )
        return top / bottom


def _panel(scale: str, *labels: str) -> dict[str, Any]:
    return {
        "scale": scale,
        "frame": True,
        "axes": False,
        "axes_labels": labels,
        "axes_labels_size": 1,
    }


class _Abscissa:
    """Where points are drawn: along the axis that they lie on, or else by their angle."""

    def __init__(self, points: Floats, name: str) -> None:
        self._unit: complex | None = None
        self.label = f"arg {name}"
        if not points.imag.any():
            self._unit = 1
            self.label = name
        elif not points.real.any():
            self._unit = 1j
            self.label = f"{name} / i"
        self._radius = np.median(abs(points))
        places = self.places(points)
        self.is_logarithmic = _is_wide(places)
        spaced = np.geomspace if self.is_logarithmic else np.linspace
        self.grid = spaced(places.min(), places.max(), _GRID_POINTS)

    def places(self, points: Floats) -> Floats:
        if self._unit is None:
            return np.angle(points)
        return (points / self._unit).real

    def grid_points(self) -> Floats:
        if self._unit is None:
            return np.exp(1j * self.grid) * self._radius
        return self.grid * self._unit + 0j


def _is_wide(values: Floats) -> bool:
    """Tell whether the values are positive and span over two decades."""
    return bool(values.min() > 0 and values.max() > 100 * values.min())


def _scale(*, across: bool, up: bool) -> str:
    """Return Sage's name for a plot that is logarithmic in these directions."""
    if across:
        return "loglog" if up else "semilogx"
    return "semilogy" if up else "linear"


def _plot_curves(curves: list[Fitted], variable: str) -> Graphics:
    """Return the data with their fit, and below that its error."""
    from sage.plot.line import line
    from sage.plot.plot import graphics_array
    from sage.plot.point import point

    abscissa = _Abscissa(np.concatenate([curve.points[:, 0] for curve in curves]), variable)
    values = np.concatenate([curve.values for curve in curves])
    is_complex = values.imag.any()

    def height(values: Floats) -> Floats:
        return abs(values) if is_complex else values.real

    across = abscissa.is_logarithmic
    up = _is_wide(height(values))
    name = "modulus" if is_complex else "value"
    upper = _panel(_scale(across=across, up=up), abscissa.label, name)
    lower = _panel(_scale(across=across, up=True), abscissa.label, "error")
    above = []
    below = []
    for curve, colour in zip(curves, _COLOURS):
        places = abscissa.places(curve.points[:, 0])
        fit = height(curve(abscissa.grid_points()[:, None]))
        above.append(line(list(zip(abscissa.grid, fit)), color=colour, **upper))
        # A logarithmic axis has no place for an error of zero.
        least = _LEAST_ERROR * abs(curve.values).min() + np.finfo(float).tiny
        errors = abs(curve(curve.points) - curve.values).clip(least)
        for chosen, style in (curve.good, {"color": colour}), (~curve.good, _OUTLIER):
            above.append(point(list(zip(places[chosen], height(curve.values[chosen]))), **style))
            below.append(point(list(zip(places[chosen], errors[chosen])), **style, **lower))
    top = reduce(add, above)
    low = height(values).min()
    high = height(values).max()
    if up:
        top.set_axes_range(ymin=low / 2, ymax=2 * high)
    else:
        margin = (high - low) / 10 or abs(high) / 10 or 1
        top.set_axes_range(ymin=low - margin, ymax=high + margin)
    return graphics_array([[top], [reduce(add, below)]])


def _plot_stages(stages: dict[str, int]) -> Graphics:
    from sage.plot.polygon import polygon
    from sage.plot.text import text

    style = {"horizontal_alignment": "left", "color": "black"}
    bars = text("probes by stage", (0, 1), fontweight="bold", **style)
    for row, (stage, count) in enumerate(stages.items()):
        low = -row - 0.35
        high = -row + 0.35
        bars += polygon([(0, low), (count, low), (count, high), (0, high)], color=_COLOURS[0])
        bars += text(f"  {stage}: {count:,}", (count, -row), **style)
    bars.set_axes_range(0, 1.5 * max(stages.values(), default=1), -len(stages), 1.5)
    bars.axes(show=False)
    bars.set_aspect_ratio("automatic")
    return bars


def _plot_residuals(residuals: list[tuple[float, bool]]) -> Graphics:
    from sage.plot.point import point

    fitted: list[tuple[int, float]] = []
    outliers: list[tuple[int, float]] = []
    for probe, (size, is_good) in enumerate(residuals):
        group = fitted if is_good else outliers
        group.append((probe, max(size, _LEAST_ERROR)))
    frame = _panel("semilogy", "probe", "relative residual")
    parts = []
    if fitted:
        parts.append(point(fitted, legend_label="fitted", color=_COLOURS[0], **frame))
    if outliers:
        parts.append(point(outliers, legend_label="outlier", **_OUTLIER, **frame))
    return reduce(add, parts)


def plot_report(
    stages: dict[str, int], residuals: list[tuple[float, bool]], curves: list[Fitted]
) -> Graphics:
    """Return the picture of a report; see ``Report.plot``."""
    try:
        from sage.plot.plot import graphics_array
    except ImportError:
        raise ImportError(
            "plots need Sage's graphics: install the extra [plot] of this package"
        ) from None
    if curves and curves[0].points.shape[1] == 1:
        return _plot_curves(curves, curves[0].variable)
    if not residuals:
        return _plot_stages(stages)
    return graphics_array([[_plot_stages(stages)], [_plot_residuals(residuals)]])
