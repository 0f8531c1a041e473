"""Pictures of a report."""

from typing import Any

from .aliases import Graphics


def plot_report(stages: dict[str, int], residuals: list[tuple[float, bool]]) -> Graphics:
    try:
        from sage.plot.plot import graphics_array
        from sage.plot.point import point
        from sage.plot.polygon import polygon
        from sage.plot.text import text
    except ImportError:
        raise ImportError(
            "plots need Sage's graphics: install the extra [plot] of this package"
        ) from None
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
