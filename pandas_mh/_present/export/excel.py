"""A table as an Excel workbook."""

import io
import math
import re
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter

from pandas_mh._present.export import fitting
from pandas_mh._present.table import Table

_SIZE, _LINE = 11, 15  # of the type and of a line of it, in points
_DIGITS_PER_EM = 2.1  # Excel measures a column in digits
_UPRIGHT, _SIDEWAYS = 50, 100  # the most ems that are shrunk to one printed page
_TALLEST_ROW = 409  # points, in Excel
_RULE = Side("thin")
# Excel reads _x0041_ as "A", unless the first underscore is itself written in that way.
_OPENS_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def render(table: Table, caption: str) -> bytes:
    book = Workbook()
    book.properties.creator = None
    sheet = book.active
    sheet.title, sheet.sheet_view.showGridLines = "Table", False
    widths = fitting.natural_widths(table)
    sides = ["center" if each else "left" for each in fitting.holds_figures(table)]
    for i, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(i)].width = (width + fitting.GAP) * _DIGITS_PER_EM

    top = 1 + bool(caption)
    head = top + any(table.spanners)
    last = head + len(table.rows)
    if caption:
        _put_across(sheet, 1, 0, widths, caption, is_bold=True)
    for text, first, length in fitting.spans(table):
        own = widths[first : first + length]
        _put_across(sheet, top, first, own, text, is_bold=True, horizontal="center")
    for i, heading in enumerate(table.headings):
        _put(sheet.cell(head, i + 1), heading, is_bold=True, horizontal=sides[i], vertical="bottom")
        for line in {top, head, last}:
            is_ruled = line >= head or bool(table.spanners[i])
            sheet.cell(line, i + 1).border = Border(
                top=_RULE if line == top else None, bottom=_RULE if is_ruled else None
            )
    for line, row in enumerate(table.rows, head + 1):
        for i, text in enumerate(row.cells):
            is_bold, indent = i == 0 and row.role == "heading", fitting.indent(row, i)
            _put(sheet.cell(line, i + 1), text, is_bold, horizontal=sides[i], indent=indent)
            _make_room(sheet, line, text, widths[i] - indent, is_bold)
    for line, footnote in enumerate(table.footnotes, last + 1):
        _put_across(sheet, line, 0, widths, footnote, is_bold=False)

    sheet.freeze_panes, sheet.print_title_rows = f"A{head + 1}", f"{top}:{head}"
    sheet.page_setup.orientation = "landscape" if sum(widths) > _UPRIGHT else "portrait"
    sheet.page_setup.fitToWidth = math.ceil(sum(widths) / _SIDEWAYS)
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    book.save(file := io.BytesIO())
    return file.getvalue()


def _put(cell: Any, text: str, is_bold: bool, **alignment: Any) -> None:
    if text:
        cell.value = _OPENS_AN_ESCAPE.sub("_x005F_", text)
        cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    cell.number_format = "@"  # so that "5-9" stays text after an edit, too
    cell.font = Font("Calibri", _SIZE, bold=is_bold)
    cell.alignment = Alignment(**{"vertical": "top", "wrap_text": True} | alignment)


def _put_across(
    sheet: Any, line: int, first: int, widths: list[float], text: str, is_bold: bool, **align: Any
) -> None:
    _put(sheet.cell(line, first + 1), text, is_bold, **align)
    if len(widths) > 1:
        sheet.merge_cells(None, line, first + 1, line, first + len(widths))
    _make_room(sheet, line, text, sum(widths), is_bold)


def _make_room(sheet: Any, line: int, text: str, width: float, is_bold: bool) -> None:
    """Not every program fits a row's height to its wrapped text, and none to merged cells."""
    count = fitting.line_count(text, width / (fitting.BOLD if is_bold else 1))
    row = sheet.row_dimensions[line]
    row.height = min(max(_LINE * count, row.height or 0), _TALLEST_ROW)
