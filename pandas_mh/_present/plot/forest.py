"""The forest plot: columns of text on either side of one Axes. Lengths are in points."""

import textwrap
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import ConnectionPatch
from matplotlib.textpath import text_to_path
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from pandas_mh._errors import InputError, listing
from pandas_mh._present import count_columns, formatting, lines, reading
from pandas_mh._present.lines import Line
from pandas_mh._present.look import Look, capitalized, is_ratio, measure_name
from pandas_mh._present.plot import marks, scale
from pandas_mh._present.reading import Description

MOST_ROWS = 150
_FONT, _ROW, _EXTRA_LINE = 9.0, 16.0, 11.0
_GAP, _INDENT, _PLOT_WIDTH = 14.0, 8.0, 200.0
_MARGIN, _AXIS_HEIGHT = 10.0, 34.0
_LABEL_CHARACTERS, _MOST_LABEL_LINES = 42, 8
_HEADING_CHARACTERS, _FAVOURS_CHARACTERS = 24, 22
_RULE_COLOUR = "#8a8a8a"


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

    def get_subplotspec(self) -> object:  # tight_layout calls this on an Axes' locator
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


def _favours(measures: list[str], look: Look, better: str | None) -> list[str]:
    """The labels to the left and to the right of the null line."""
    if better is None:
        return []
    if {"risk", "rate", "smr"} & set(measures):
        raise InputError(f"better= needs two arms to compare, and {measures[0]} has one. Drop it.")
    names = look.arms or ("exposed", "unexposed")
    exposed_is_left = (better == "lower") != measures[0].startswith("prevented")
    order = names if exposed_is_left else names[::-1]
    return [_wrapped(f"Favours {lines.one_line(name)}", _FAVOURS_CHARACTERS) for name in order]


class Forest:
    """The place of every text and mark of a plot, worked out before there is a figure."""

    def __init__(
        self,
        result: Description,
        look: Look,
        title: str = "",
        better: str | None = None,
        xlim: object = None,
        with_figures: bool = True,
    ) -> None:
        self.result, frame = result, result.frame
        if not len(frame):
            raise InputError("there are no rows to plot. Check any filter on the result.")
        if len(frame) > MOST_ROWS:
            raise InputError(
                f"a forest plot takes 1 to {MOST_ROWS} rows, and this frame has {len(frame):,}. "
                "Ask the analysis for scope='pooled', or pick the rows with query() or head()."
            )
        measures = list(dict.fromkeys(reading.words(frame, "measure")))
        names, self.is_ratio = list(map(measure_name, measures)), all(map(is_ratio, measures))
        if not all(names) or (len(names) > 1 and not self.is_ratio):
            raise InputError(
                "a forest plot has one axis, but the 'measure' column has "
                f"{listing(names) or 'nothing'}. Keep that column, and plot one difference, or "
                "only ratios: query('measure == ...')."
            )
        self.look, self.title, self.with_figures = look, title, with_figures
        self.measure = (
            look.with_unit(capitalized(names[0]), measures[0]) if len(names) == 1 else "Ratio"
        )
        self.scale, self.has_null = look.scale(measures[0]), measures[0] not in ("risk", "rate")
        self.favours = _favours(measures, look, better)
        self.xlim = None if xlim is None else scale.checked(xlim, self.is_ratio, bool(better))
        self.scopes = reading.words(frame, "scope")
        self.texts: list[_Text] = []
        self.y = np.zeros(len(frame))
        self._lay_out(*lines.arrange(result, look))

    def _columns(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        """The text of each row by heading: for the left of the plot, and for its right."""
        frame, look = self.result.frame, self.look
        if not self.with_figures:
            return {}, {}
        left = {
            f"{_wrapped(name, _HEADING_CHARACTERS)}\n{holds}".strip(): cells
            for name, holds, cells in count_columns.columns(self.result, look, shares=False)
        }
        figures = zip(formatting.intervals(frame, look, True), self.result.flags, strict=True)
        right = {
            f"{_wrapped(self.measure, _HEADING_CHARACTERS)}\n({look.limits})": [
                formatting.with_minus(x)
                or ("suppressed" if "suppressed" in flags else "no information")
                for x, flags in figures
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
        room = self.left + _PLOT_WIDTH + self.right
        contrast = lines.shared_contrast(self.result.frame) if self.with_figures else ""
        if text := lines.one_line(self.title) or contrast:
            is_title = bool(self.title)
            caption = _wrapped(text, max(int(0.85 * len(text) * room / _width(text, is_title)), 1))
            self.texts.append(_Text(caption, -self.left, self._advance(caption), "left", is_title))
        y = self._advance(title, *edges)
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
        return width / 72, (self.height + _AXIS_HEIGHT + self._favours_height + 2 * _MARGIN) / 72

    @property
    def _favours_height(self) -> float:
        return max((_EXTRA_LINE * (1 + text.count("\n")) + 4 for text in self.favours), default=0)

    def draw_on_figure(self, figure: Figure) -> Axes:
        """Fill a figure of the size given by ``inches``."""
        width, height = (72 * side for side in self.inches)
        box = (
            _MARGIN + self.left,
            _MARGIN + _AXIS_HEIGHT + self._favours_height,
            _PLOT_WIDTH,
            self.height,
        )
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
        estimate, low, high = (
            self.scale * reading.numbers(self.result.frame, name)
            for name in ("estimate", "conf_low", "conf_high")
        )
        weight = reading.numbers(self.result.frame, "weight")
        span = self.xlim or scale.span(
            estimate, np.stack([low, high]), self.is_ratio, bool(self.favours)
        )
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
            marks.draw(ax, self.scopes[i], self.y[i], numbers, span, sizes[i], zoom)

    def _draw_axis(self, ax: Axes, span: tuple[float, float], zoom: float) -> None:
        ax.set_xscale("log" if self.is_ratio else "linear")
        ax.xaxis.set_major_locator(scale.RoundTicks(partial(_tick_width, zoom)))
        ax.xaxis.set_major_formatter(scale.tick_label)
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set(xlim=span, ylim=(self.height, 0), yticks=[])
        ax.tick_params(axis="x", labelsize=zoom * _FONT)
        ax.set_xlabel(
            self.measure + (" (log scale)" if self.is_ratio else ""),
            fontsize=zoom * _FONT,
            labelpad=4 + zoom * self._favours_height,
        )
        for text, side in zip(self.favours, (-1, 1), strict=False):
            ax.annotate(
                text,
                (float(self.is_ratio), 0),
                xycoords=("data", "axes fraction"),
                xytext=(6 * side * zoom, -10 - zoom * _EXTRA_LINE),
                textcoords="offset points",
                ha="right" if side < 0 else "left",
                va="top",
                fontsize=zoom * _FONT,
                parse_math=False,
                usetex=False,
            )
        ax.grid(False)
        ax.patch.set_visible(False)
        ax.spines[["left", "right", "top"]].set_visible(False)
        rule: dict[str, Any] = {"color": _RULE_COLOUR, "linewidth": 0.8, "zorder": 1}
        if self.has_null:
            ax.axvline(float(self.is_ratio), ymax=1 - self.top / self.height, **rule)
        start, end = (
            ax.get_yaxis_transform()
            + ScaledTranslation(zoom * x / 72, 0, ax.figure.dpi_scale_trans)
            for x in (-self.left, self.right)
        )
        line = ConnectionPatch((0, self.top), (1, self.top), start, end, **rule)
        line.set(clip_on=False, in_layout=False)
        ax.add_artist(line)
