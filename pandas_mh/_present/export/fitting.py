"""Fit a table to a page: the size of its type, the width of each column, and where it breaks."""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pandas_mh._present.table import Row, Table

# Lengths are in ems, except on a Page.
INDENT, GAP = 1.0, 1.0  # of a level under its factor, and between two columns
BOLD = 1.15  # how much wider bold type is
LONGEST_WORD = 10.0  # a longer one may be broken anywhere
_LABEL, _REMARK = 12.0, 6.0  # such columns are squeezed no further
_WIDE_TEXT = 30.0  # any text wraps here
_MOST_LINES = 20  # a column is widened before one cell fills a page
_SLACK = 0.01  # so that rounding does not wrap the cell that set its column's width
_FIGURE = re.compile(r"(NNT. )?[-\u2212+<>]?[\d\u221e]")
Measure = Callable[[str], float]


@dataclass(frozen=True)
class Page:
    width: float  # in points
    size: float  # of the type, in points
    stretch: float = 1.0  # how much wider the typeface is than Times


@dataclass(frozen=True)
class Part:
    """The columns that fit across one page."""

    table: Table
    widths: list[float]  # of each column's text, without the gap


@functools.cache
def _character_width(character: str) -> float:
    if unicodedata.combining(character):
        return 0
    if character in "MWm%@&\u221e\u2014" or unicodedata.east_asian_width(character) in "WF":
        return 1
    if character in " .,:;'!|/()[]fijlrt-":
        return 0.33
    return 0.75 if character.isupper() or character == "w" else 0.55


def width(text: str) -> float:
    """A slight overestimate for Times."""
    return sum(map(_character_width, text))


def line_count(text: str, room: float) -> int:
    count, used = 1, 0.0
    for word in text.split():
        if used and used + width(word) > room + _SLACK:
            count, used = count + 1, 0
        extra = max(math.ceil(width(word) / (room + _SLACK)) - 1, 0)
        count, used = count + extra, used + width(word + " ") - extra * room
    return count


def indent(row: Row, column: int) -> float:
    return INDENT * (column == 0 and row.role == "level")


def holds_figures(table: Table) -> list[bool]:
    """Columns of figures are centred, and wrap only as a last resort."""
    columns = zip(*(row.cells for row in table.rows), strict=True)
    return [
        i >= table.labels and 2 * sum(bool(_FIGURE.match(x)) for x in cells) > sum(map(bool, cells))
        for i, cells in enumerate(columns)
    ]


def spans(table: Table) -> list[tuple[str, int, int]]:
    """Each run of columns under one spanner, or none, with its first column and its length."""
    runs = itertools.groupby(range(len(table.spanners)), table.spanners.__getitem__)
    found = [(text, list(columns)) for text, columns in runs]
    return [(text, columns[0], len(columns)) for text, columns in found if any(table.spanners)]


def _needs(
    table: Table, measure: Measure, is_tight: bool = False
) -> tuple[list[float], list[float]]:
    """Each column's least and greatest width. In a tight table, figures wrap between words."""
    least, most = [], []
    for i, is_figure in enumerate(holds_figures(table)):
        cells = max(
            measure(row.cells[i]) * (BOLD if row.role == "heading" else 1) + indent(row, i)
            for row in table.rows
        )
        words = f"{table.headings[i]} {table.spanners[i]}".split()
        word = min(BOLD * max(map(measure, words), default=1), LONGEST_WORD)
        unwrapped = _WIDE_TEXT if is_figure else _LABEL if i < table.labels else _REMARK
        if is_tight:
            own = (measure(x) + indent(row, i) for row in table.rows for x in row.cells[i].split())
            unwrapped = min(max(own, default=0), _LABEL)
        least.append(max(word, min(cells, unwrapped), min(cells / _MOST_LINES, _WIDE_TEXT)))
        most.append(max(least[-1], min(max(cells, BOLD * measure(table.headings[i])), _WIDE_TEXT)))
    return least, most


def natural_widths(table: Table) -> list[float]:
    """For a sheet with no edge."""
    return _needs(table, width)[1]


def _across(widths: Sequence[float]) -> float:
    return sum(widths) + GAP * len(widths)


def fit(table: Table, pages: Sequence[Page], measure: Measure = width) -> tuple[Page, list[Part]]:
    """Take the first page that holds all the columns, or else the last: tight, or in parts."""
    least, most = _needs(table, measure)
    rooms = {page: page.width / page.size / page.stretch for page in pages}
    page = next((page for page in pages if _across(least) <= rooms[page]), pages[-1])
    if _across(least) > rooms[page]:
        tight, _ = _needs(table, measure, is_tight=True)
        least = tight if _across(tight) <= rooms[page] else least
    parts = []
    for columns in _blocks(table, least, rooms[page]):
        low, high = ([each[i] for i in columns] for each in (least, most))
        share = min((rooms[page] - _across(low)) / max(sum(high) - sum(low), 1e-9), 1)
        widths = [x + share * (y - x) for x, y in zip(low, high, strict=True)]
        parts.append(Part(_with_columns(table, columns), widths))
    return page, parts


def _blocks(table: Table, least: list[float], room: float) -> list[list[int]]:
    """Each block repeats the labels, and keeps a spanner's columns together where they fit."""

    def fits(columns: list[int]) -> bool:
        return _across([least[i] for i in columns]) <= room

    labels = list(range(table.labels))
    while _across([least[i] for i in labels]) + max(least) + GAP > room and labels:
        labels.pop()
    blocks = [labels.copy()]
    others = range(len(labels), len(least))
    for _, run in itertools.groupby(others, table.spanners.__getitem__):
        columns = list(run)
        for group in [columns] if fits(labels + columns) else [[i] for i in columns]:
            if not fits(blocks[-1] + group):
                blocks.append(labels.copy())
            blocks[-1] += group
    return blocks


def _with_columns(table: Table, columns: list[int]) -> Table:
    return replace(
        table,
        headings=[table.headings[i] for i in columns],
        spanners=[table.spanners[i] for i in columns],
        rows=[replace(row, cells=[row.cells[i] for i in columns]) for row in table.rows],
        labels=sum(i < table.labels for i in columns),
    )
