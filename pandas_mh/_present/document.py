"""A report's sections, and their form as plain text and as HTML."""

import base64
import io
import textwrap
import threading
import warnings
from dataclasses import dataclass, field
from html import escape

import numpy as np
import pandas as pd

from pandas_mh._present import reading
from pandas_mh._present.lines import one_line
from pandas_mh._present.look import Look

_COLUMNS, _WIDEST_ROW, _WIDEST_CELL = 88, 108, 160
# Matplotlib's settings and Python's warning filters are global, so threads must take turns.
_DRAWING = threading.Lock()

# The style uses only greys, so that it suits a light or a dark notebook.
_STYLE = """
.mh-report { line-height: 1.45; max-width: 60rem; overflow-wrap: anywhere; }
.mh-report h2 { margin: 0 0 .2em; }
.mh-report h3 { margin: 1.4em 0 .4em; }
.mh-report ul { margin: 0; padding-left: 1.2em; }
.mh-report li { margin: .3em 0; }
.mh-report .mh-aside { margin: .4em 0; opacity: .75; }
.mh-report .mh-scroll { overflow-x: auto; }
.mh-report table { border-collapse: collapse; font-size: .9em; font-variant-numeric: tabular-nums;
  margin: 0; table-layout: auto; }
.mh-report th, .mh-report td { border-bottom: 1px solid rgba(128, 128, 128, .3);
  padding: .25em .6em; text-align: right; white-space: nowrap; }
.mh-report th { vertical-align: bottom; white-space: normal; overflow-wrap: break-word; }
.mh-report th:first-child, .mh-report td:first-child, .mh-report .mh-noted th:last-child,
.mh-report .mh-noted td:last-child { text-align: left; white-space: normal;
  overflow-wrap: break-word; }
.mh-report img { background: #fff; border-radius: 4px; height: auto; max-width: 100%; }
@media (max-width: 40rem) {
  .mh-report table, .mh-report tbody { display: block; }
  .mh-report thead { display: none; }
  .mh-report tr { border-bottom: 1px solid rgba(128, 128, 128, .3); display: flex; flex-wrap: wrap;
    gap: 0 1em; padding: .35em 0; }
  .mh-report td, .mh-report tbody th { border: 0; padding: 0; text-align: left;
    white-space: normal; }
  .mh-report td:first-child, .mh-report tbody th { font-weight: 600; width: 100%; }
  .mh-report td:empty { display: none; }
  .mh-report td + td::before { content: attr(data-label) " "; opacity: .65; }
}
"""
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{title}</title>
<style>body {{ font-family: system-ui, sans-serif; margin: 1.5rem auto; max-width: 60rem;
  padding: 0 1rem; }}</style>
</head>
<body>
{body}
</body>
</html>
"""


@dataclass(frozen=True)
class Section:
    heading: str
    sentences: list[str] = field(default_factory=list)
    # A table is its header and then its rows. A row of one cell is a heading.
    table: list[list[str]] = field(default_factory=list)
    aside: str = ""
    plot: pd.DataFrame | None = None
    look: Look | None = None  # of the plot; a report that version 0.1 pickled has none
    paragraphs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: list[Section]

    def text(self) -> str:
        parts = [f"{self.title}\n{_filled(self.subtitle)}"]
        for section in self.sections:
            body = [_filled(sentence, "- ") for sentence in section.sentences]
            body += map(_filled, section.paragraphs)
            body += _text_table(section.table) + [_filled(section.aside)] * bool(section.aside)
            parts.append("\n".join([section.heading, "-" * len(section.heading), *body]))
        return "\n\n".join(parts)

    def fragment(self) -> str:
        # The last two classes keep a notebook from reading a label's dollar signs as mathematics.
        parts = [
            f'<div class="mh-report tex2jax_ignore mathjax_ignore"><style>{_STYLE}</style>',
            f'<h2>{escape(self.title)}</h2><p class="mh-aside">{escape(self.subtitle)}</p>',
        ]
        for section in self.sections:
            parts.append(f"<h3>{escape(section.heading)}</h3>")
            if section.sentences:
                parts += ["<ul>", *(f"<li>{escape(s)}</li>" for s in section.sentences), "</ul>"]
            parts += (f"<p>{escape(paragraph)}</p>" for paragraph in section.paragraphs)
            if section.table:
                parts.append(_html_table(section.table))
            if section.aside:
                parts.append(f'<p class="mh-aside">{escape(section.aside)}</p>')
            if section.plot is not None:
                parts.append(_image(section.plot, section.look or Look()))
        return "\n".join([*parts, "</div>"])

    def page(self) -> str:
        return _PAGE.format(title=escape(self.title), body=self.fragment())


def _filled(text: str, bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(_COLUMNS, bullet, " " * len(bullet), break_on_hyphens=False)
    return wrapper.fill(one_line(text))


def _text_table(table: list[list[str]]) -> list[str]:
    end = len(table[0]) - (table[0][-1] == "Note") if table else 0  # a note is never cut short
    rows = [
        [c if len(c) <= _WIDEST_CELL else c[: _WIDEST_CELL - 1] + "\u2026" for c in row[:end]]
        + row[end:]
        for row in table
        if len(row) > 1
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def aligned(row: list[str]) -> str:
        middle = map(str.rjust, row[1:end], widths[1:end])
        figures, note = "  ".join([row[0].ljust(widths[0]), *middle]), "".join(row[end:])
        gap = "\n    " if note and len(figures) + len(note) > _WIDEST_ROW else "  "
        return (figures + gap + note).rstrip()

    full = map(aligned, rows)
    return [next(full) if len(row) > 1 else _filled(f"[{row[0]}]") for row in table]


def _html_table(table: list[list[str]]) -> str:
    header, *rows = ([escape(cell) for cell in row] for row in table)

    def cells(row: list[str]) -> str:
        if len(row) == 1:
            return f'<th colspan="{len(header)}">{row[0]}</th>'
        return "".join(f'<td data-label="{h}">{c}</td>' for h, c in zip(header, row, strict=True))

    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "\n".join(f"<tr>{cells(row)}</tr>" for row in rows)
    inside = f"<thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody>"
    classes = "mh-scroll mh-noted" if header[-1] == "Note" else "mh-scroll"
    return f'<div class="{classes}"><table>{inside}</table></div>'


def _image(estimates: pd.DataFrame, look: Look) -> str:
    try:
        from matplotlib import style
        from matplotlib.figure import Figure

        from pandas_mh._present.plot.forest import Forest
    except ImportError:
        return '<p class="mh-aside">Install matplotlib to see the forest plot.</p>'
    svg = io.BytesIO()
    # The browser draws the text, so a script that matplotlib's font lacks still shows.
    settings = ["default", {"svg.fonttype": "none", "svg.hashsalt": "forest"}]
    with _DRAWING, style.context(settings), np.errstate(all="ignore"), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot = Forest(reading.describe(estimates, "report()"), look, with_figures=False)
        figure = Figure(figsize=plot.inches)
        plot.draw_on_figure(figure)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return (
        f'<p><img alt="Forest plot of the table above" src="data:image/svg+xml;base64,{data}"></p>'
    )
