"""Pictures of a report."""

from typing import Any, NamedTuple

import numpy as np

from .aliases import Graphics
from .kernels.field import Array

MOST_CURVES = 6
_COLOURS = "steelblue", "darkorange", "green", "purple", "brown", "gray"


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


def _plot_curves(curves: list[Fitted]) -> Graphics:
    """Draw along the axis that the points lie on, or else by their angle."""
    from sage.plot.line import line
    from sage.plot.plot import graphics_array
    from sage.plot.point import point

    every, values = (
        np.concatenate(parts) for parts in zip(*((c.points[:, 0], c.values) for c in curves))
    )
    unit, label = (
        (1, "x")
        if not every.imag.any()
        else (1j, "x / i")
        if not every.real.any()
        else (0, "arg x")
    )
    place = lambda x: (x / unit).real if unit else np.angle(x)
    is_wide = lambda a: bool(a.min() > 0 and a.max() > 100 * a.min())
    height = np.abs if values.imag.any() else np.real
    across, up = is_wide(place(every)), is_wide(height(values))
    grid = (np.geomspace if across else np.linspace)(place(every).min(), place(every).max(), 600)
    above, below = [], []
    for curve, colour in zip(curves, _COLOURS):
        xs = place(curve.points[:, 0])
        smooth = grid * unit + 0j if unit else np.exp(1j * grid) * np.median(abs(curve.points))
        errors = np.abs(curve(curve.points) - curve.values).clip(
            1e-17 * abs(curve.values).min() + 1e-300
        )
        above.append(line(list(zip(grid, height(curve(smooth[:, None])))), color=colour))
        for chosen, style in (
            (curve.good, {"color": colour}),
            (~curve.good, {"color": "red", "marker": "X", "size": 40}),
        ):
            above.append(point(list(zip(xs[chosen], height(curve.values)[chosen])), **style))
            below.append(point(list(zip(xs[chosen], errors[chosen])), **style))
    panels = []
    for parts, logarithmic, name in (
        (above, up, "|value|" if height is np.abs else "value"),
        (below, True, "|error|"),
    ):
        panel = sum(parts[1:], parts[0])
        scale = ("linear", "semilogx", "semilogy", "loglog")[across + 2 * logarithmic]
        panel += point(
            [], scale=scale, frame=True, axes=False, axes_labels=[label, name], axes_labels_size=1
        )
        panels.append([panel])
    low, high = np.min(height(values)), np.max(height(values))
    margin = (high - low) / 10 or abs(high) / 10 or 1
    panels[0][0].set_axes_range(
        ymin=low / 2 if up else low - margin, ymax=2 * high if up else high + margin
    )
    return graphics_array(panels)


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
    series = (
        [
            (index, max(size, 1e-17))
            for index, (size, good) in enumerate(residuals)
            if good == wanted
        ]
        for wanted in (True, False)
    )
    styles: Any = (
        {"color": "steelblue", "legend_label": "fitted"},
        {"color": "red", "marker": "X", "size": 50, "legend_label": "outlier"},
    )
    common: dict[str, Any] = {
        "scale": "semilogy",
        "frame": True,
        "axes": False,
        "axes_labels": ["probe", "relative residual"],
        "axes_labels_size": 1,
    }
    return graphics_array(
        [
            [bars],
            [
                sum(
                    point(points, **style, **common)
                    for points, style in zip(series, styles)
                    if points
                )
            ],
        ]
    )
