"""The square, circle or diamond of one row of a forest plot, with its line."""

import math
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

_SQUARE_COLOUR, _DIAMOND_COLOUR = "#3f6f9f", "#b3452c"


def draw(
    ax: Axes,
    shape: str,
    y: float,
    numbers: tuple[float, float, float],
    span: tuple[float, float],
    size: float,
    zoom: float,
) -> None:
    estimate, low, high = numbers
    ink = _DIAMOND_COLOUR if shape == "diamond" else rcParams["text.color"]
    start, end = (min(max(x, span[0]), span[1]) for x in (low, high))
    if shape == "diamond" and span[0] <= low and high <= span[1]:
        corners = [(low, y), (estimate, y - 5), (high, y), (estimate, y + 5)]
        ax.add_patch(Polygon(corners, color=ink, linewidth=0.8, zorder=3))
        return
    if not math.isnan(low + high):
        ax.plot([start, end], [y, y], color=ink, linewidth=zoom, solid_capstyle="butt", zorder=4)
    for x, arrow in zip(span, "<>", strict=True):
        if any(each < x if arrow == "<" else each > x for each in numbers):
            ax.plot(x, y, marker=arrow, color=ink, markersize=4.5 * zoom, clip_on=False)
    if span[0] <= estimate <= span[1]:
        styles: dict[str, dict[str, Any]] = {
            "diamond": {"marker": "D", "color": ink, "markersize": 6 * zoom},
            "circle": {"marker": "o", "color": ink, "markersize": 6 * zoom, "zorder": 3}
            | {"markerfacecolor": rcParams["figure.facecolor"]},
        }
        square = {"marker": "s", "color": _SQUARE_COLOUR, "markersize": size * zoom, "zorder": 3}
        style = styles.get(shape, square)
        # A mark with no line would look precise.
        if math.isnan(low + high) and shape != "reference":
            style |= {"marker": "x"}
        ax.plot(estimate, y, linestyle="none", **style)
