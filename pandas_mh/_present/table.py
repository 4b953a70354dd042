"""A finished table of text, ready for a frame or a file."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from pandas_mh._present import formatting, plain

_INDENT = "  "
Role = Literal["plain", "heading", "level"]


@dataclass(frozen=True)
class Row:
    cells: list[str]
    role: Role = "plain"  # a factor's heading, which may hold its P value, or a level under it


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[Row]
    labels: int  # how many of the first columns name the rows
    spanners: list[str]  # a heading above each column's own, or ""
    footnotes: list[str] = field(default_factory=list)

    def to_frame(self) -> pd.DataFrame:
        columns: dict[str, list[str]] = {}
        for i, parts in enumerate(zip(self.spanners, self.headings, strict=True)):
            heading = ": ".join(filter(None, parts))
            while heading in columns:
                heading += " "
            columns[heading] = [
                _INDENT * (i == 0 and row.role == "level") + row.cells[i] for row in self.rows
            ]
        return plain.as_frame(list(columns.items()), pd.RangeIndex(len(self.rows)))

    @staticmethod
    def of_text(frame: pd.DataFrame) -> "Table":
        """Read back the rows and headings of `to_frame`, after any edits."""
        text = [
            [cell if isinstance(cell, str) else formatting.label(cell) for cell in row]
            for row in frame.to_numpy(dtype=object).tolist()
        ]
        is_level = [bool(row) and row[0].startswith(_INDENT) for row in text]
        rows = [
            Row([row[0].removeprefix(_INDENT), *row[1:]], "level")
            if own
            else Row(row, "heading" if following else "plain")
            for row, own, following in zip(text, is_level, [*is_level[1:], False], strict=False)
        ]
        headings = [str(name).rstrip() for name in frame.columns]
        return Table(headings, rows, min(1, len(headings)), [""] * len(headings))
