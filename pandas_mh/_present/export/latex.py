"""A table to input in a LaTeX document. It needs no package but booktabs."""

from collections.abc import Callable, Iterator

from pandas_mh._present.export import fitting, latex_text
from pandas_mh._present.export.fitting import GAP, Page, Part
from pandas_mh._present.export.latex_text import as_printed, escaped
from pandas_mh._present.table import Row, Table

# In points: the text of the class article, and of an A4 page within margins of an inch. A table
# of the second width is centred, so that it runs equally into wider margins.
_NARROW, _WIDE, _HEIGHT = 345, 451, 530
# Computer Modern's letters widen as its type gets smaller.
_PAGES = [
    Page(_NARROW, 9, 1.02),
    Page(_NARROW, 8, 1.05),
    Page(_WIDE, 8, 1.05),
    Page(_WIDE, 7, 1.12),
]
_NOTES = 200  # footnotes are as wide as the table, and at least this
_LEADING = 1.25
_FEWEST_LINES = 10  # of a table on each page, however long its footnotes are
_MOST_WAITING = 10  # LaTeX stops when too many tables wait for a page
_Lines = tuple[list[str], int]  # LaTeX, and how many lines it prints


def render(table: Table, caption: str) -> bytes:
    page, parts = fitting.fit(table, _PAGES, latex_text.width)
    em = page.size * page.stretch
    captions = 2 * fitting.line_count(as_printed(caption), _NARROW / 12)
    footnotes = sum(fitting.line_count(as_printed(x), _NOTES / em) for x in table.footnotes)
    room = max(_HEIGHT / (_LEADING * page.size) - captions - footnotes, _FEWEST_LINES)
    tabulars = [each for part in parts for each in _tabulars(part, em, room)]

    lines = []
    for i, tabular in enumerate(tabulars):
        lines += [r"\clearpage"] * (i % _MOST_WAITING == _MOST_WAITING - 1)
        lines += [r"\begin{table}[!htbp]", *_caption(caption, is_first=i == 0)]
        lines += [
            rf"\fontsize{{{page.size}}}{{{_LEADING * page.size:g}}}\selectfont",
            rf"\setlength{{\tabcolsep}}{{{GAP * em / 2:.1f}pt}}",
            r"\sbox0{%",
            *tabular,
            r"\centerline{\usebox0}",
        ]
        if i == len(tabulars) - 1 and table.footnotes:
            lines += [r"\smallskip", rf"\dimen0=\ifdim\wd0>{_NOTES}pt\wd0\else {_NOTES}pt\fi"]
            notes = "\\par\n".join(map(escaped, table.footnotes))
            lines += [r"\centerline{\parbox{\dimen0}{\raggedright", notes + "}}"]
        lines.append(r"\end{table}")
    if any(latex_text.UNKNOWN in line for line in lines):
        lines.insert(0, latex_text.DEFINITION)
    opening = r"% Put \usepackage{booktabs} in the preamble, and \input this file."
    return "\n".join([opening, *lines, ""]).encode()


def _caption(caption: str, is_first: bool) -> list[str]:
    if not is_first:
        name = r"\tablename~\thetable{} " * bool(caption)
        return [rf"\centerline{{{name}(continued)}}\smallskip"]
    # The list of tables is set before this file has defined its command for unknown characters.
    short = f"[{{{escaped(as_printed(caption))}}}]" * (latex_text.UNKNOWN in escaped(caption))
    return [rf"\caption{short}{{{escaped(caption)}}}\smallskip"] * bool(caption)


def _tabulars(part: Part, em: float, room: float) -> Iterator[list[str]]:
    """One for each page of ``room`` lines. The last brace closes the box that holds it."""
    sides = "".join("c" if each else "l" for each in fitting.holds_figures(part.table))
    head, height = _head(part, sides, em)
    for rows in _pages(part.table.rows, lambda x: _row(x, part, sides, em)[1], room - height):
        body = [line for row in rows for line in _row(row, part, sides, em)[0]]
        yield [
            *(rf"\begin{{tabular}}{{{sides}}}", r"\toprule", *head, r"\midrule"),
            *(*body, r"\bottomrule", r"\end{tabular}}"),
        ]


def _pages(rows: list[Row], height: Callable[[Row], int], room: float) -> list[list[Row]]:
    """A factor's heading is never last on a page, and is repeated above its later levels."""
    pages: list[list[Row]] = [[]]
    used, heading = 0, []
    for row in rows:
        if row.role == "heading":
            heading = [row]
        if pages[-1] and used + height(row) > room and pages[-1] != heading:
            if pages[-1][-1].role == "heading":
                pages[-1].pop()
            pages.append(heading.copy() if row.role == "level" else [])
            used = sum(map(height, pages[-1]))
        pages[-1].append(row)
        used += height(row)
    return pages


def _head(part: Part, sides: str, em: float) -> _Lines:
    cells, rules, height = [], "", 0
    for text, first, length in fitting.spans(part.table):
        room = sum(part.widths[first : first + length]) + GAP * (length - 1)
        cell, count = _cell(text, room, em, "c", "b")
        cells.append(rf"\multicolumn{{{length}}}{{c}}{{{cell}}}")
        rules += rf"\cmidrule(lr){{{first + 1}-{first + length}}}" * bool(text)
        height = max(height, count)
    lines, count = _row(Row(part.table.headings), part, sides, em, anchor="b")
    return [" & ".join(cells) + r" \\", rules] * bool(cells) + lines, height + count


def _row(row: Row, part: Part, sides: str, em: float, anchor: str = "t") -> _Lines:
    cells, height = [], 1
    for i, text in enumerate(row.cells):
        indent, is_bold = fitting.indent(row, i), i == 0 and row.role == "heading"
        cell, count = _cell(text, part.widths[i] - indent, em, sides[i], anchor, is_bold)
        cells.append(r"\quad " * bool(indent) + cell)
        height = max(height, count)
    return [" & ".join(cells) + r" \\"], height


def _cell(
    text: str, room: float, em: float, side: str, anchor: str, is_bold: bool = False
) -> tuple[str, int]:
    """Only text that must wrap is boxed, so that the rest stays easy to edit."""
    count = fitting.line_count(as_printed(text), room / (fitting.BOLD if is_bold else 1))
    cell = rf"\textbf{{{escaped(text)}}}" if is_bold else escaped(text)
    if count > 1:
        align = r"\centering" if side == "c" else r"\raggedright"
        cell = cell.replace(r"\% CI)", r"\%~CI)")
        cell = rf"\parbox[{anchor}]{{{room * em:.0f}pt}}{{{align}\strut {cell}\strut}}"
    return cell, count
