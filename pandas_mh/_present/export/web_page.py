"""A table as a page for a browser, which needs no other file."""

from html import escape

from pandas_mh._present.export import fitting
from pandas_mh._present.table import Row, Table

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font-family: system-ui, sans-serif; line-height: 1.35; margin: 1.5rem; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
caption {{ font-weight: bold; overflow-wrap: anywhere; padding-bottom: .5em; text-align: left; }}
thead, tbody {{ border-top: 2px solid; border-bottom: 1px solid; }}
tbody {{ border-top-width: 1px; border-bottom-width: 2px; }}
tr {{ break-inside: avoid; }}
th, td {{ max-width: 26em; overflow-wrap: break-word; padding: .2em .6em; text-align: left;
  vertical-align: top; }}
thead th {{ text-wrap: balance; vertical-align: bottom; }}
tbody th {{ font-weight: normal; }}
.heading th {{ font-weight: bold; }}
.level th:first-child {{ padding-left: 1.6em; }}
tbody tr > * {{ white-space: nowrap; }}
tbody tr > .long {{ min-width: 12em; overflow-wrap: anywhere; white-space: normal; }}
tbody tr > td.long {{ min-width: 7em; }}
.figure, .spanner {{ text-align: center; }}
.spanner {{ border-bottom: 1px solid; }}
/* A footnote wraps at the table's edge, and does not widen the table. */
.footnotes {{ caption-side: bottom; display: table-caption; font-size: .875em; }}
.footnotes p {{ margin: .4em 0 0; overflow-wrap: anywhere; }}
main {{ display: table; }}
@media print {{ body {{ font-size: 9pt; margin: 0; }} td.figure {{ white-space: normal; }} }}
</style>
</head>
<body>
<main>
<table>
{table}
</table>
<div class="footnotes">{footnotes}</div>
</main>
</body>
</html>
"""
_LONG = 12  # ems: only longer text wraps


def render(table: Table, caption: str) -> bytes:
    classes = [' class="figure"' * each for each in fitting.holds_figures(table)]
    spanners = "".join(
        f'<th colspan="{length}" class="spanner">{escape(text)}</th>'
        if text
        else "<td></td>" * length
        for text, _, length in fitting.spans(table)
    )
    headings = "".join(
        f'<th scope="col"{own}>{escape(text)}</th>'
        for text, own in zip(table.headings, classes, strict=True)
    )
    lines = [f"<caption>{escape(caption)}</caption>"] * bool(caption)
    lines += ["<thead>", *(f"<tr>{cells}</tr>" for cells in (spanners, headings) if cells)]
    lines += ["</thead>", "<tbody>", *(_row(x, table.labels, classes) for x in table.rows)]
    return _PAGE.format(
        title=escape(caption or "Table"),
        table="\n".join([*lines, "</tbody>"]),
        footnotes="\n".join(f"<p>{escape(text)}</p>" for text in table.footnotes),
    ).encode()


def _row(row: Row, labels: int, classes: list[str]) -> str:
    cells = []
    for i, text in enumerate(row.cells):
        own = classes[i] or ' class="long"' * (fitting.width(text) > _LONG)
        tag, scope = ("th", ' scope="row"') if i < labels else ("td", "")
        cells.append(f"<{tag}{scope}{own}>{escape(text)}</{tag}>")
    return f'<tr class="{row.role}">{"".join(cells)}</tr>'
