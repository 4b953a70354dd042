import io
import re
import zipfile

import docx
import openpyxl
import pytest

from pandas_mh._present.export import excel, latex, word
from pandas_mh._present.export.latex_text import escaped
from pandas_mh._present.table import Row, Table

FIGURE = "1.00 (0.50 to 2.00)"


def table(labels=("a", "b"), groups=("Men", "Women")):
    """A factor's levels, with two columns for each group."""
    rows = [Row(["Site"] + [""] * 2 * len(groups), "heading")]
    rows += [Row([label] + ["5/9", FIGURE] * len(groups), "level") for label in labels]
    spanners = ["", *(group for group in groups for _ in range(2))]
    return Table(["Factor"] + ["Cases", "Ratio"] * len(groups), rows, 1, spanners, ["A note."])


def in_word(*args):
    return docx.Document(io.BytesIO(word.render(table(*args), "Caption")))


def test_word_has_rules_repeating_headings_and_indented_levels():
    document = in_word()
    (grid,) = document.tables
    rules = grid._tbl.xpath("w:tblPr/w:tblBorders/*")
    assert [rule.tag.rpartition("}")[2] for rule in rules] == ["top", "bottom"]
    repeats = [bool(row._tr.xpath("w:trPr/w:tblHeader")) for row in grid.rows]
    assert repeats == [True, True, False, False, False]
    assert [cell.text for cell in grid.rows[0].cells] == ["", "Men", "Men", "Women", "Women"]
    labels = [row.cells[0].paragraphs[0] for row in grid.rows[2:]]
    assert [bool(each.paragraph_format.left_indent) for each in labels] == [False, True, True]
    assert [each.style.name for each in document.paragraphs] == ["Caption", "Table Note"]
    assert labels[0].style.name == "Table Text"


@pytest.mark.parametrize(("groups", "is_sideways"), [(1, False), (4, True), (35, True)])
def test_word_keeps_every_column_within_the_margins(groups, is_sideways):
    document = in_word(["long " * 40], [f"Year {i}" for i in range(groups)])
    page = document.sections[0]
    assert (page.page_width > page.page_height) == is_sideways
    for grid in document.tables:
        room = page.page_width - page.left_margin - page.right_margin
        assert sum(column.width for column in grid.columns) <= 1.001 * room
        assert grid.cell(2, 0).text == "Site"
    last = [cell.text for grid in document.tables for cell in grid.rows[-1].cells[1:]]
    assert last == ["5/9", FIGURE] * groups


def test_excel_indents_levels_and_makes_room_for_long_labels():
    content = excel.render(table(["_x0041_", "long " * 40]), "")
    sheet = openpyxl.load_workbook(io.BytesIO(content)).active
    assert [sheet.cell(row, 1).alignment.indent for row in (3, 4)] == [0, 1]
    assert sheet.row_dimensions[5].height >= 3 * sheet.row_dimensions[4].height
    assert sheet.column_dimensions["C"].width >= len(FIGURE)
    archive = zipfile.ZipFile(io.BytesIO(content))
    assert any(b">_x005F_x0041_<" in archive.read(name) for name in archive.namelist())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[30, 50)", "{}[30, 50)"),
        ("*a", "{}*a"),
        ("5% & $x_1 #{}", r"5\% \& \$x\_1 \#\{\}"),
        ("\\x <~", r"\textbackslash{}x \textless{}\textasciitilde{}"),
        ("1--2", "1-{}-2"),
        ("\u22121 to \u221e", r"$-$1 to $\infty$"),
        ("\u22655 \u00b5g/m\u00b3", r"$\geq$5 $\mu$g/m\textsuperscript{3}"),
        ("e\u0301 \u00ef \u1ec7 \u00df", r"\'{e} \"{\i} \d{\^{e}} \ss{}"),
        ("1\u00bd", "1 1/2"),
        ("\u6771", "\\mhcharacter{\u6771}{6771}"),
    ],
)
def test_latex_prints_text_as_it_is(text, expected):
    assert escaped(text) == expected


def test_latex_leaves_no_character_to_pdflatex_that_it_may_lack():
    text = escaped(" ".join(map(chr, range(0xA0, 0x2400))))
    assert re.sub(r"\\mhcharacter\{.\}", "", text).isascii()
    source = latex.render(table(["\u6771"]), "\u6771").decode()
    assert source.index(r"\def\mhcharacter") < source.index(r"\caption[{{}[U+6771]}]")


def test_a_long_latex_table_continues_under_its_headings():
    labels = [f"level {i}" for i in range(100)]
    source = latex.render(table(labels), "Caption").decode()
    pages = source.split(r"\begin{table}")[1:]
    assert re.findall(r"level \d+", source) == labels
    assert all(page.count(r"\\") <= 45 and "Women" in page and "Site" in page for page in pages)
    assert [r"\caption" in page for page in pages] == [True, False, False]
    assert ["A note." in page for page in pages] == [False, False, True]
