"""Pictures of a report."""

from typing import Any, NamedTuple

import numpy as np

from .aliases import Graphics
from .kernels.field import Array

MOST_CURVES = 6
_COLOURS = "steelblue", "darkorange", "green", "purple", "brown", "gray"
_OUTLIER: dict[str, Any] = {"color": "red", "marker": "X", "size": 40}


class Fitted(NamedTuple):
    """One output in floating point: its data, and the terms of its formula."""

    points: Array
    values: Array
    good: Array
    #: For each side, its exponents and its coefficients.
    sides: list[tuple[Array, Array]]

    def __call__(self, points: Array) -> Array:
        top, bottom = ((points[:, None] ** e).prod(axis=2) @ c for e, c in self.sides)
        return top / bottom


def _panel(scale: str, *labels: str) -> dict[str, Any]:
    return {
        "scale": scale,
        "frame": True,
        "axes": False,
        "axes_labels": labels,
        "axes_labels_size": 1,
    }


def _plot_curves(curves: list[Fitted]) -> Graphics:
    """Draw along the axis that the points lie on, or else by their angle."""
    from sage.plot.line import line
    from sage.plot.plot import graphics_array
    from sage.plot.point import point

    every = np.concatenate([curve.points[:, 0] for curve in curves])
    values = np.concatenate([curve.values for curve in curves])
    if not every.imag.any():
        unit = 1
    elif not every.real.any():
        unit = 1j
    else:
        unit = 0
    label = {1: "x", 1j: "x / i", 0: "arg x"}[unit]
    place = lambda x: (x / unit).real if unit else np.angle(x)
    is_wide = lambda a: bool(a.min() > 0 and a.max() > 100 * a.min())
    if values.imag.any():
        height = np.abs
        name = "modulus"
    else:
        height = np.real
        name = "value"
    across = is_wide(place(every))
    up = is_wide(height(values))
    scales = ("semilogx", "loglog") if across else ("linear", "semilogy")
    upper = _panel(scales[up], label, name)
    lower = _panel(scales[1], label, "error")
    grid = (np.geomspace if across else np.linspace)(place(every).min(), place(every).max(), 600)
    above = []
    below = []
    for curve, colour in zip(curves, _COLOURS):
        xs = place(curve.points[:, 0])
        least = 1e-17 * abs(curve.values).min() + 1e-300
        if unit:
            smooth = grid * unit + 0j
        else:
            smooth = np.exp(1j * grid) * np.median(abs(curve.points))
        errors = np.abs(curve(curve.points) - curve.values).clip(least)
        above.append(line(list(zip(grid, height(curve(smooth[:, None])))), color=colour, **upper))
        for chosen, style in (curve.good, {"color": colour}), (~curve.good, _OUTLIER):
            above.append(point(list(zip(xs[chosen], height(curve.values)[chosen])), **style))
            below.append(point(list(zip(xs[chosen], errors[chosen])), **style, **lower))
    top, bottom = (sum(parts[1:], parts[0]) for parts in (above, below))
    low = np.min(height(values))
    high = np.max(height(values))
    margin = (high - low) / 10 or abs(high) / 10 or 1
    top.set_axes_range(ymin=low / 2 if up else low - margin, ymax=2 * high if up else high + margin)
    return graphics_array([[top], [bottom]])


def plot_report(
    stages: dict[str, int], residuals: list[tuple[float, bool]], curves: list[Fitted]
) -> Graphics:
    try:
        from sage.plot.plot import graphics_array
        from sage.plot.point import point
        from sage.plot.polygon import polygon
        from sage.plot.text import text
    except ImportError:
        raise ImportError(
            "plots need Sage's graphics: install the extra [plot] of this package"
        ) from None
    if curves and curves[0].points.shape[1] == 1:
        return _plot_curves(curves)
    longest = max(stages.values(), default=1)
    bars = text(
        "probes by stage", (0, 1), horizontal_alignment="left", color="black", fontweight="bold"
    )
    for row, (stage, count) in enumerate(stages.items()):
        bars += polygon(
            [(0, -row - 0.35), (count, -row - 0.35), (count, 0.35 - row), (0, 0.35 - row)],
            color="steelblue",
        )
        bars += text(
            f"  {stage}: {count:,}", (count, -row), horizontal_alignment="left", color="black"
        )
    bars.set_axes_range(0, 1.5 * longest, -len(stages), 1.5)
    bars.axes(False)
    bars.set_aspect_ratio("automatic")
    if not residuals:
        return bars
    series = []
    for wanted, style, name in (
        (True, {"color": _COLOURS[0]}, "fitted"),
        (False, _OUTLIER, "outlier"),
    ):
        sizes = [
            (k, max(size, 1e-17)) for k, (size, good) in enumerate(residuals) if good == wanted
        ]
        if sizes:
            frame = _panel("semilogy", "probe", "relative residual")
            series.append(point(sizes, legend_label=name, **style, **frame))
    return graphics_array([[bars], [sum(series)]])
