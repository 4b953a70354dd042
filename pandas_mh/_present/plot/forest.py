"""The forest plot: columns of text on either side of one Axes. Lengths are in points."""

import textwrap
from dataclasses import dataclass, replace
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
from pandas_mh._present import lines, reading
from pandas_mh._present.lines import Line
from pandas_mh._present.look import Look, capitalized, is_ratio, measure_name
from pandas_mh._present.plot import content, marks, scale
from pandas_mh._present.plot.content import Column
from pandas_mh._present.reading import Description

MOST_ROWS = 150
_FONT, _ROW, _EXTRA_LINE = 9.0, 16.0, 11.0
_GAP, _MARK_GAP, _INDENT, _PLOT_WIDTH = 14.0, 2.0, 8.0, 200.0
_MARGIN, _AXIS_HEIGHT = 10.0, 34.0
_TICK_ROOM = 14.0  # the part of the axis' height that does not shrink with the text
_LABEL_CHARACTERS, _MOST_LABEL_LINES = 42, 8
_HEADING_CHARACTERS, _FAVOURS_CHARACTERS = 24, 22
_FOOTNOTE_SHARE = 0.94  # of the width, as long lines grow the most on a coarse screen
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
    bottom: float

    def __call__(self, *_: object) -> Bbox:
        ax = self.ax
        box = ax.get_position(original=True)
        across, up = (ax.figure.dpi / 72 / side for side in ax.figure.bbox.size)
        x0, y0 = box.x0 + self.left * across, min(box.y0 + self.bottom * up, box.y1)
        return Bbox.from_extents(x0, y0, max(box.x1 - self.right * across, x0), box.y1)

    def get_subplotspec(self) -> object:  # tight_layout calls this on an Axes' locator
        return self.ax.get_subplotspec()


def _width(text: str, bold: bool = False) -> float:
    font = FontProperties(size=_FONT, weight="bold" if bold else "normal")
    measure = text_to_path.get_text_width_height_descent
    # On a screen, fitting the letters to pixels makes text a little wider than its outline.
    return 1.06 * max(measure(line, font, ismath=False)[0] for line in text.split("\n"))


def _tick_width(zoom: float, label: str) -> float:
    return zoom * (_width(label) + 7)


def _wrapped(text: str, characters: int) -> str:
    return textwrap.fill(text, characters, max_lines=_MOST_LABEL_LINES, placeholder="\u2026")


def _fitted(text: str, room: float, bold: bool = False) -> str:
    """Text in lines no wider than ``room``."""
    characters = len(text)
    while characters > 1 and (width := _width(_wrapped(text, characters), bold)) > room:
        characters = min(int(characters * room / width) + 1, characters - 1)
    return _wrapped(text, max(characters, 1))


def _heading(column: Column) -> str:
    return f"{_wrapped(lines.one_line(column.name), _HEADING_CHARACTERS)}\n{column.holds}".strip()


def _label(line: Line, bold: list[bool]) -> _Text:
    """A line's label, with its indent as ``x``. A heading is bold, and its rows are indented."""
    text = _wrapped(line.label, _LABEL_CHARACTERS)
    if line.row is None:
        return _Text(text, 0, 0, "left", True)
    return _Text(text, _INDENT * bool(line.place.heading), 0, "left", bold[line.row])


def _height(texts: list[str]) -> float:
    return _EXTRA_LINE * sum(1 + text.count("\n") for text in texts)


def _write(
    ax: Axes, text: str, anchor: Any, coordinates: Any, offset: Any, zoom: float, **style: Any
) -> None:
    """Write ``offset`` points from ``anchor``. A user's dollar signs are not mathematics."""
    style |= {"fontsize": zoom * _FONT, "parse_math": False, "usetex": False}
    ax.annotate(text, anchor, offset, coordinates, "offset points", annotation_clip=False, **style)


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
            has_strata = "stratum" in reading.words(frame, "scope")
            raise InputError(
                f"a forest plot takes 1 to {MOST_ROWS} rows, and this frame has {len(frame):,}. "
                "Pick the rows with query() or head()."
                + " Or ask the analysis for scope='pooled'."
                * has_strata
            )
        measures = list(dict.fromkeys(reading.words(frame, "measure")))
        names, self.is_ratio = list(map(measure_name, measures)), all(map(is_ratio, measures))
        if not all(names) or (len(names) > 1 and not self.is_ratio):
            example = f": query({f'measure == {measures[0]!r}'!r})" if all(names) else ""
            raise InputError(
                "a forest plot has one axis, but the 'measure' column has "
                f"{listing(names) or 'nothing'}. Keep that column, and plot one difference, or "
                f"only ratios{example}."
            )
        self.look, self.title, self.with_figures = look, title, with_figures
        adjusted = "adjusted " * (result.layout == "risk_factors" and result.is_adjusted)
        self.measure = capitalized(adjusted + look.heading(result, "ratio"))
        self.scale, self.has_null = look.scale(measures[0]), measures[0] not in ("risk", "rate")
        self.favours = _favours(measures, look, better)
        self.xlim = None if xlim is None else scale.checked(xlim, self.is_ratio, bool(better))
        self.texts: list[_Text] = []
        self.y = np.zeros(len(frame))
        title, arranged = lines.arrange(result, look, not lines.shares_unusual_method(result))
        self.shapes = content.shapes(result, arranged)
        self._lay_out(title, arranged)

    def _columns(self) -> tuple[list[Column], list[Column], list[str]]:
        """The columns to the left of the plot, those to its right, and the footnotes."""
        row_marks, factor_marks, notes = content.flag_marks(self.result, self.with_figures)
        left, right = [], [row_marks]
        if self.with_figures:
            left = content.counts(self.result, self.look)
            (estimates, *others), of_factors = content.figures(self.result, self.look, self.measure)
            right = [estimates, row_marks, *others, *of_factors, factor_marks]
        left, right = ([each for each in side if any(each.cells)] for side in (left, right))
        return left, right, content.explanation(self.result, bool(self.title)) + notes

    def _lay_out(self, title: str, arranged: list[Line]) -> None:
        left, right, notes = self._columns()
        bold = [shape == "diamond" and len(set(self.shapes)) > 1 for shape in self.shapes]
        title, labels = _wrapped(title, _LABEL_CHARACTERS), [_label(x, bold) for x in arranged]
        placed = self._place_columns(left, right, bold)
        # A heading has no counts beside it, so it may run over their columns.
        widths = [
            label.x + _width(label.text, label.bold) - self.left * (line.row is None)
            for line, label in zip(arranged, labels, strict=True)
        ]
        self.left += max(_width(title, True), *widths) + _GAP
        room = self.left + _PLOT_WIDTH + self.right
        self.footnotes = [_fitted(note, _FOOTNOTE_SHARE * room) for note in notes]

        self.height = 0.0
        contrast = lines.caption(self.result) if self.with_figures else ""
        if text := lines.one_line(self.title) or contrast:
            is_title = bool(self.title)
            caption = _fitted(text, room, is_title)
            self.texts.append(_Text(caption, -self.left, self._advance(caption), "left", is_title))
        y = self._advance(title, *(_heading(column) for column, _ in placed))
        self.texts.append(_Text(title, -self.left, y, "left", True))
        self.texts += [_Text(_heading(column), x, y, bold=True) for column, x in placed]
        self.top = self.height = self.height + 3
        for i, (line, label) in enumerate(zip(arranged, labels, strict=True)):
            if i and line.place.heading != arranged[i - 1].place.heading:
                self.height += 5
            y = self._advance(label.text)
            self.texts.append(replace(label, x=label.x - self.left, y=y))
            if line.row is not None:
                self.y[line.row] = y
            for column, x in placed:
                align = "left" if column.is_marks else "right"
                is_bold = line.row is not None and bold[line.row]
                self.texts.append(_Text(column.beside(line, arranged), x, y, align, is_bold))
        self.height += 4

    def _place_columns(
        self, left: list[Column], right: list[Column], bold: list[bool]
    ) -> list[tuple[Column, float]]:
        """Each column with the edge that it is aligned to. This sets `left` and `right`."""

        def width(column: Column) -> float:
            return max(_width(_heading(column), True), *map(_width, column.cells, bold))

        placed, self.left, self.right = [], 0.0, 0.0
        for column in reversed(left):
            placed.append((column, -self.left - _GAP))
            self.left += _GAP + width(column)
        for column in right:
            start = self.right + (_MARK_GAP if column.is_marks and self.right else _GAP)
            self.right = start + width(column)
            placed.append((column, start if column.is_marks else self.right))
        return placed

    def _advance(self, *texts: str) -> float:
        """Make room for a line of these texts, and return its middle."""
        height = _ROW + _EXTRA_LINE * max(text.count("\n") for text in texts)
        self.height += height
        return self.height - height / 2

    @property
    def inches(self) -> tuple[float, float]:
        width = self.left + _PLOT_WIDTH + self.right + 2 * _MARGIN
        return width / 72, (self.height + self._below + 2 * _MARGIN) / 72

    @property
    def _favours_height(self) -> float:
        return max((_height([text]) + 4 for text in self.favours), default=0)

    @property
    def _footnotes_height(self) -> float:
        return _height(self.footnotes) + 4 * len(self.footnotes)

    @property
    def _below(self) -> float:
        return _AXIS_HEIGHT + self._favours_height + self._footnotes_height

    def draw_on_figure(self, figure: Figure) -> Axes:
        """Fill a figure of the size given by ``inches``."""
        width, height = (72 * side for side in self.inches)
        box = (_MARGIN + self.left, _MARGIN + self._below, _PLOT_WIDTH, self.height)
        ax = figure.add_axes((box[0] / width, box[1] / height, box[2] / width, box[3] / height))
        self._draw(ax, 1.0)
        return ax

    def draw_within(self, ax: Axes) -> Axes:
        """Fit everything into the space that a user's Axes has, shrinking the text if need be."""
        width, height = (72 * side / ax.figure.dpi for side in ax.get_window_extent().size)
        beside = self.left + self.right
        # The footnotes were wrapped for a plot of full width.
        least = _PLOT_WIDTH if self.footnotes else 0.7 * _PLOT_WIDTH
        below = self._below if self.footnotes else 0.0
        zoom = min(1.0, width / (beside + least), height / (self.height + below))
        ax.set_axes_locator(_Inset(ax, zoom * self.left, zoom * self.right, zoom * below))
        self._draw(ax, zoom)
        return ax

    def _draw(self, ax: Axes, zoom: float) -> None:
        estimate, low, high = (
            self.scale * reading.numbers(self.result.frame, name)
            for name in ("estimate", "conf_low", "conf_high")
        )
        span = self.xlim or scale.span(
            estimate, np.stack([low, high]), self.is_ratio, bool(self.favours)
        )
        self._draw_axis(ax, span, zoom)
        for each in self.texts:
            if each.text:
                style = {
                    "ha": each.align,
                    "va": "center",
                    "weight": "bold" if each.bold else "normal",
                }
                anchor, offset = (float(each.x > 0), each.y), (zoom * each.x, 0)
                _write(ax, each.text, anchor, ("axes fraction", "data"), offset, zoom, **style)
        y = _TICK_ROOM + zoom * (_AXIS_HEIGHT - _TICK_ROOM + self._favours_height + 4)
        for note in self.footnotes:
            _write(ax, note, (0, 0), "axes fraction", (-zoom * self.left, -y), zoom, va="top")
            y += zoom * (_height([note]) + 4)
        areas = content.areas(self.result)
        areas = np.where(np.array(self.shapes) == "square", areas, np.nan)
        largest = np.nanmax(areas, initial=0) or 1.0
        sizes = np.where(np.isnan(areas), 5, np.maximum(11 * np.sqrt(areas / largest), 2))
        for i in np.flatnonzero(~np.isnan(estimate)):
            numbers = (estimate[i], low[i], high[i])
            marks.draw(ax, self.shapes[i], self.y[i], numbers, span, sizes[i], zoom)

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
            offset = (6 * side * zoom, -10 - zoom * _EXTRA_LINE)
            anchor, style = (float(self.is_ratio), 0), {"ha": "right" if side < 0 else "left"}
            _write(ax, text, anchor, ("data", "axes fraction"), offset, zoom, va="top", **style)
        ax.grid(False)
        ax.patch.set_visible(False)
        ax.spines[["left", "right", "top"]].set_visible(False)
        rule: dict[str, Any] = {"color": _RULE_COLOUR, "linewidth": 0.8, "zorder": 1}
        if self.has_null and span[0] <= self.is_ratio <= span[1]:
            ax.axvline(float(self.is_ratio), ymax=1 - self.top / self.height, **rule)
        start, end = (
            ax.get_yaxis_transform()
            + ScaledTranslation(zoom * x / 72, 0, ax.figure.dpi_scale_trans)
            for x in (-self.left, self.right)
        )
        line = ConnectionPatch((0, self.top), (1, self.top), start, end, **rule)
        line.set(clip_on=False, in_layout=False)
        ax.add_artist(line)
