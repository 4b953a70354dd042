"""A table as a Word document."""

import io
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor

from pandas_mh._present.export import fitting
from pandas_mh._present.export.fitting import GAP, Page, Part
from pandas_mh._present.table import Row, Table

# The text of A4 or US Letter, whichever is narrower, within margins of an inch.
_MARGIN, _UPRIGHT, _SIDEWAYS = 72, 451, 648
_STRETCH = 1.18  # a machine without Times may put a wider typeface in its place
_PAGES = [Page(width, size, _STRETCH) for width in (_UPRIGHT, _SIDEWAYS) for size in (10, 9, 8)]
_PAGES += [Page(_SIDEWAYS + _MARGIN, size, _STRETCH) for size in (8, 7)]  # with half the margins


def render(table: Table, caption: str) -> bytes:
    page, parts = fitting.fit(table, _PAGES)
    document = _blank(page)
    for i, part in enumerate(parts):
        if i or caption:  # a paragraph also keeps Word from joining two tables
            document.add_paragraph("(continued)" if i else caption, "Caption")
        _add_table(document, part, page.size * page.stretch)
    for footnote in table.footnotes:
        document.add_paragraph(footnote, "Table Note")
    document.save(file := io.BytesIO())
    return file.getvalue()


def _blank(page: Page) -> Any:
    document: Any = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    section = document.sections[0]
    section.left_margin = section.right_margin = Pt(_MARGIN - max(page.width - _SIDEWAYS, 0) / 2)
    if page.width > _UPRIGHT:
        section.orientation = WD_ORIENT.LANDSCAPE
        section.page_width, section.page_height = section.page_height, section.page_width
    for name, size in {"Table Text": page.size, "Table Note": page.size - 1, "Caption": 11}.items():
        styles = document.styles
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.font.name, style.font.size = "Times New Roman", Pt(size)
        style.font.color.rgb = RGBColor(0, 0, 0)
        spacing = style.paragraph_format
        spacing.space_before = spacing.space_after = Pt(6 if name == "Caption" else 2)
        spacing.line_spacing, spacing.keep_with_next = 1, name != "Table Text"
    return document


def _add_table(document: Any, part: Part, em: float) -> None:
    table, centred = part.table, fitting.holds_figures(part.table)
    grid = document.add_table(0, len(part.widths))
    grid.autofit = False
    for column, width in zip(grid.columns, part.widths, strict=True):
        column.width = Pt((width + GAP) * em)
    # The schema puts a table's borders before its layout, and its cells' margins after.
    layout = grid._tbl.tblPr.find(qn("w:tblLayout"))
    layout.addprevious(_rules("tblBorders", ["top", "bottom"], eighths=8))
    sides = (_element(side, w=round(GAP / 2.5 * em * 20), type="dxa") for side in ("left", "right"))
    layout.addnext(_element("tblCellMar", *sides))

    if spans := fitting.spans(table):
        cells = _add_row(grid, is_heading=True)
        for text, first, length in spans:
            cell = cells[first].merge(cells[first + length - 1])
            _fill_heading(cell, text, is_centred=True, is_ruled=bool(text))
    for cell, text, is_centred in zip(_add_row(grid, True), table.headings, centred, strict=True):
        _fill_heading(cell, text, is_centred, is_ruled=True)
    for row in table.rows:
        # A heading stays on the page of its first level, and the last row on that of the footnotes.
        stays = row.role == "heading" or (row is table.rows[-1] and bool(table.footnotes))
        _fill_row(_add_row(grid, is_heading=False), row, centred, em, stays)


def _add_row(grid: Any, is_heading: bool) -> Any:
    row = grid.add_row()
    row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit"] + ["tblHeader"] * is_heading))
    return row.cells


def _fill_heading(cell: Any, text: str, is_centred: bool, is_ruled: bool) -> None:
    _fill(cell, text, is_centred, is_bold=True).keep_with_next = True
    if is_ruled:
        cell._tc.get_or_add_tcPr().append(_rules("tcBorders", ["bottom"], eighths=4))
    cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM


def _fill_row(cells: Any, row: Row, centred: list[bool], em: float, stays: bool) -> None:
    for i, (cell, text) in enumerate(zip(cells, row.cells, strict=True)):
        spacing = _fill(cell, text, centred[i], is_bold=i == 0 and row.role == "heading")
        if indent := fitting.indent(row, i):
            spacing.left_indent = Pt(indent * em)
        if stays:
            spacing.keep_with_next = True


def _fill(cell: Any, text: str, is_centred: bool, is_bold: bool) -> Any:
    paragraph = cell.paragraphs[0]
    paragraph._p.style = "TableText"  # by its id, since python-docx searches all styles for a name
    run = paragraph.add_run(text)
    if is_bold:
        run.bold = True
    if is_centred:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    return paragraph.paragraph_format


def _rules(name: str, sides: list[str], eighths: int) -> Any:
    return _element(name, *(_element(x, val="single", sz=eighths, color="000000") for x in sides))


def _element(name: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{name}", {qn(f"w:{x}"): str(y) for x, y in attributes.items()})
    element.extend(children)
    return element
