"""The forest plot: columns of text on either side of one Axes. Lengths are in points."""

import math
import textwrap
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import ConnectionPatch, Polygon
from matplotlib.textpath import text_to_path
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from pandas_mh._errors import InputError, listing
from pandas_mh._present import formatting, lines, reading, scale
from pandas_mh._present.lines import Line

MOST_ROWS = 150
_FONT, _ROW, _EXTRA_LINE = 9.0, 16.0, 11.0
_GAP, _INDENT, _PLOT_WIDTH = 14.0, 8.0, 200.0
_MARGIN, _AXIS_HEIGHT = 10.0, 34.0
_LABEL_CHARACTERS, _MOST_LABEL_LINES = 42, 8
_STRATUM_COLOUR, _POOLED_COLOUR, _RULE_COLOUR = "#3f6f9f", "#b3452c", "#8a8a8a"


@dataclass(frozen=True)
class _Text:
    text: str
    x: float  # from the Axes' left edge if negative, and else from its right edge
    y: float  # from the top
    align: str = "right"
    bold: bool = False


@dataclass(frozen=True)
class _Inset:
    """Leaves room for the text inside whatever space a layout later gives the Axes."""

    ax: Axes
    left: float
    right: float

    def __call__(self, *_: object) -> Bbox:
        ax = self.ax
        box = ax.get_position(original=True)
        point = ax.figure.dpi / 72 / ax.figure.bbox.width
        start = box.x0 + self.left * point
        return Bbox.from_extents(start, box.y0, max(box.x1 - self.right * point, start), box.y1)

    def get_subplotspec(self) -> object:  # tight_layout asks the locator
        return self.ax.get_subplotspec()


def _width(text: str, bold: bool = False) -> float:
    font = FontProperties(size=_FONT, weight="bold" if bold else "normal")
    measure = text_to_path.get_text_width_height_descent
    # Hinting widens text a little on screen.
    return 1.06 * max(measure(line, font, ismath=False)[0] for line in text.split("\n"))


def _tick_width(zoom: float, label: str) -> float:
    return zoom * (_width(label) + 7)


def _wrapped(text: str, characters: int) -> str:
    return textwrap.fill(text, characters, max_lines=_MOST_LABEL_LINES, placeholder="\u2026")


class Forest:
    """Where everything goes, worked out before there is a figure."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if not len(frame):
            raise InputError("there are no rows to plot. Check any filter on the result.")
        if len(frame) > MOST_ROWS:
            raise InputError(
                f"a forest plot takes 1 to {MOST_ROWS} rows, and this frame has {len(frame):,}. "
                "Ask the analysis for scope='pooled', or pick the rows with query() or head()."
            )
        self.frame = frame = reading.with_index_as_keys(frame)
        names = list(dict.fromkeys(map(formatting.measure_name, reading.words(frame, "measure"))))
        self.is_ratio = all(name.endswith("ratio") for name in names)
        if not all(names) or (len(names) > 1 and not self.is_ratio):
            raise InputError(
                "a forest plot has one axis, but the 'measure' column has "
                f"{listing(names) or 'nothing'}. Keep that column, and plot one difference, or "
                "only ratios: query('measure == ...')."
            )
        self.measure = names[0].capitalize() if len(names) == 1 else "Ratio"
        self.scopes = reading.words(frame, "scope")
        self.texts: list[_Text] = []
        self.y = np.zeros(len(frame))
        self._lay_out(*lines.arrange(frame))

    def _columns(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        """The text of each row by heading: for the left of the plot, and for its right."""
        frame = self.frame
        unit = "time" if self.measure.startswith("Rate") else "total"
        left = {
            f"{arm.capitalize()}\ncases/{unit}": formatting.fractions(frame, arm)
            for arm in ("exposed", "unexposed")
        }
        right = {
            f"{self.measure}\n(limits)": [
                x or "no information" for x in formatting.intervals(frame)
            ],
            "Weight": list(map(formatting.percent, reading.numbers(frame, "weight"))),
        }
        first, second = ({k: v for k, v in side.items() if any(v)} for side in (left, right))
        return first, second

    def _lay_out(self, title: str, arranged: list[Line]) -> None:
        left, right = self._columns()
        bold = [scope == "pooled" and len(set(self.scopes)) > 1 for scope in self.scopes]

        def width(heading: str, cells: list[str]) -> float:
            return max(_width(heading, True), *map(_width, cells, bold))

        edges, x = {}, -_GAP
        for heading, cells in reversed(left.items()):
            edges[heading] = x
            x -= width(heading, cells) + _GAP
        indent = _INDENT * any(line.row is None for line in arranged)
        title = _wrapped(title, _LABEL_CHARACTERS)
        labels = [_wrapped(line.label, _LABEL_CHARACTERS) for line in arranged]
        widths = [
            _width(text, True) + x + _GAP
            if line.row is None
            else indent + _width(text, bold[line.row])
            for line, text in zip(arranged, labels, strict=True)
        ]
        self.left = max(_width(title, True), *widths) - x
        self.right = 0.0
        for heading, cells in right.items():
            self.right += _GAP + width(heading, cells)
            edges[heading] = self.right

        self.height = 0.0
        if contrast := lines.shared_contrast(self.frame):
            room = self.left + _PLOT_WIDTH + self.right
            caption = _wrapped(contrast, int(0.85 * len(contrast) * room / _width(contrast)))
            self.texts.append(_Text(caption, -self.left, self._advance(caption), "left"))
        y = self._advance(title, "\n")
        self.texts.append(_Text(title, -self.left, y, "left", True))
        self.texts += [_Text(heading, edge, y, bold=True) for heading, edge in edges.items()]
        self.top = self.height = self.height + 3
        for line, text in zip(arranged, labels, strict=True):
            if line.row is None:
                self.height += 5
                self.texts.append(_Text(text, -self.left, self._advance(text), "left", True))
                continue
            self.y[line.row] = y = self._advance(text)
            self.texts.append(_Text(text, indent - self.left, y, "left", bold[line.row]))
            self.texts += [
                _Text(cells[line.row], edges[heading], y, bold=bold[line.row])
                for heading, cells in (left | right).items()
            ]
        self.height += 4

    def _advance(self, *texts: str) -> float:
        """Make room for a line of these texts, and return its middle."""
        height = _ROW + _EXTRA_LINE * max(text.count("\n") for text in texts)
        self.height += height
        return self.height - height / 2

    @property
    def inches(self) -> tuple[float, float]:
        width = self.left + _PLOT_WIDTH + self.right + 2 * _MARGIN
        return width / 72, (self.height + _AXIS_HEIGHT + 2 * _MARGIN) / 72

    def draw_on_figure(self, figure: Figure) -> Axes:
        """Fill a figure of the size given by ``inches``."""
        width, height = (72 * side for side in self.inches)
        box = (_MARGIN + self.left, _MARGIN + _AXIS_HEIGHT, _PLOT_WIDTH, self.height)
        ax = figure.add_axes((box[0] / width, box[1] / height, box[2] / width, box[3] / height))
        self._draw(ax, 1.0)
        return ax

    def draw_within(self, ax: Axes) -> Axes:
        """Fit everything into the space that a user's Axes has, shrinking the text if need be."""
        width, height = (72 * side / ax.figure.dpi for side in ax.get_window_extent().size)
        beside = self.left + self.right
        zoom = min(1.0, width / (beside + 0.7 * _PLOT_WIDTH), height / self.height)
        ax.set_axes_locator(_Inset(ax, zoom * self.left, zoom * self.right))
        self._draw(ax, zoom)
        return ax

    def _draw(self, ax: Axes, zoom: float) -> None:
        estimate, low, high, weight = (
            reading.numbers(self.frame, name)
            for name in ("estimate", "conf_low", "conf_high", "weight")
        )
        span = scale.span(estimate, np.stack([low, high]), self.is_ratio)
        self._draw_axis(ax, span, zoom)
        for each in self.texts:
            if each.text:
                ax.annotate(
                    each.text,
                    (float(each.x > 0), each.y),
                    xycoords=("axes fraction", "data"),
                    xytext=(zoom * each.x, 0),
                    textcoords="offset points",
                    annotation_clip=False,
                    ha=each.align,
                    va="center",
                    fontsize=zoom * _FONT,
                    fontweight="bold" if each.bold else "normal",
                    parse_math=False,
                    usetex=False,
                )
        heaviest = np.nanmax(weight, initial=0) or 1.0
        sizes = np.where(np.isnan(weight), 5, np.maximum(11 * np.sqrt(weight / heaviest), 2))
        for i in np.flatnonzero(~np.isnan(estimate)):
            numbers = (estimate[i], low[i], high[i])
            _draw_row(ax, self.scopes[i], self.y[i], numbers, span, sizes[i], zoom)

    def _draw_axis(self, ax: Axes, span: tuple[float, float], zoom: float) -> None:
        ax.set_xscale("log" if self.is_ratio else "linear")
        ax.xaxis.set_major_locator(scale.RoundTicks(partial(_tick_width, zoom)))
        ax.xaxis.set_major_formatter(scale.tick_label)
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set(xlim=span, ylim=(self.height, 0), yticks=[])
        ax.tick_params(axis="x", labelsize=zoom * _FONT)
        ax.set_xlabel(
            self.measure + (" (log scale)" if self.is_ratio else ""), fontsize=zoom * _FONT
        )
        ax.grid(False)
        ax.patch.set_visible(False)
        ax.spines[["left", "right", "top"]].set_visible(False)
        rule: dict[str, Any] = {"color": _RULE_COLOUR, "linewidth": 0.8, "zorder": 1}
        ax.axvline(float(self.is_ratio), ymax=1 - self.top / self.height, **rule)
        start, end = (
            ax.get_yaxis_transform()
            + ScaledTranslation(zoom * x / 72, 0, ax.figure.dpi_scale_trans)
            for x in (-self.left, self.right)
        )
        line = ConnectionPatch((0, self.top), (1, self.top), start, end, **rule)
        line.set(clip_on=False, in_layout=False)
        ax.add_artist(line)


def _draw_row(
    ax: Axes,
    scope: str,
    y: float,
    numbers: tuple[float, float, float],
    span: tuple[float, float],
    size: float,
    zoom: float,
) -> None:
    estimate, low, high = numbers
    ink = _POOLED_COLOUR if scope == "pooled" else rcParams["text.color"]
    start, end = (min(max(x, span[0]), span[1]) for x in (low, high))
    if scope == "pooled" and (start, end) == (low, high):
        corners = [(low, y), (estimate, y - 5), (high, y), (estimate, y + 5)]
        ax.add_patch(Polygon(corners, color=ink, linewidth=0.8, zorder=3))
        return
    if not math.isnan(low + high):
        ax.plot([start, end], [y, y], color=ink, linewidth=zoom, solid_capstyle="butt", zorder=4)
    for beyond, x, arrow in ((low < span[0], start, "<"), (high > span[1], end, ">")):
        if beyond:
            ax.plot(x, y, marker=arrow, color=ink, markersize=4.5 * zoom, clip_on=False)
    if span[0] <= estimate <= span[1]:
        styles: dict[str, dict[str, Any]] = {
            "pooled": {"marker": "D", "color": ink, "markersize": 6 * zoom},
            "crude": {"marker": "o", "color": ink, "markersize": 6 * zoom, "zorder": 3}
            | {"markerfacecolor": rcParams["figure.facecolor"]},
        }
        square = {"marker": "s", "color": _STRATUM_COLOUR, "markersize": size * zoom, "zorder": 3}
        ax.plot(estimate, y, linestyle="none", **styles.get(scope, square))
