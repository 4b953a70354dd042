"""Columns of text on their way to a table: set side by side, and put under factors' headings."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from pandas_mh._errors import InputError
from pandas_mh._present.table import Row, Table


@dataclass(frozen=True)
class Column:
    """A cell for each row of a result."""

    heading: str
    cells: list[str]
    # A "factor" column becomes rows of headings, and the "label" after it is indented under them.
    role: Literal["factor", "label", "figure", "remark"] = "figure"
    of_factor: list[str] | None = None  # what each row gives to its factor's heading row
    spanner: str = ""

    @property
    def names_rows(self) -> bool:
        return self.role in ("factor", "label")

    @property
    def is_empty(self) -> bool:
        return not any(self.cells) and not any(self.of_factor or ())

    def take(self, rows: list[int]) -> "Column":
        """The cells at these positions, where -1 gives a blank."""

        def taken(cells: list[str]) -> list[str]:
            return [cells[i] if i >= 0 else "" for i in rows]

        of_factor = self.of_factor and taken(self.of_factor)
        return replace(self, cells=taken(self.cells), of_factor=of_factor)


def row_names(columns: list[Column]) -> list[tuple[str, ...]]:
    named = (column.cells for column in columns if column.names_rows)
    return list(zip([""] * len(columns[0].cells), *named, strict=True))


def side_by_side(columns: list[Column], spanners: list[str]) -> list[Column]:
    """One row for each set of labels, and a block of the other columns for each spanner."""
    firsts: dict[tuple[str, ...], int] = {}
    first = [firsts.setdefault(name, i) for i, name in enumerate(row_names(columns))]
    places = {place: i for i, place in enumerate(zip(first, spanners, strict=True))}
    if len(places) < len(first):
        raise InputError(
            "columns= found rows with the same labels, which would share a cell. Give each "
            "stacked result a label of its own, with assign(), or drop the repeated rows."
        )
    # Where the first spanner lacks a row, such as an age band, that row goes before the one that
    # follows it under its own spanner, and not to the end of the table.
    before = pd.Series(first[::-1]).groupby(np.array(spanners[::-1])).cummin().tolist()[::-1]
    order = sorted(firsts.values(), key=lambda i: (before[i], before[i] == i, i))
    found = [column.take(order) for column in columns if column.names_rows]
    for spanner in dict.fromkeys(spanners):
        rows = [places.get((i, spanner), -1) for i in order]
        found += [replace(x, spanner=spanner).take(rows) for x in columns if not x.names_rows]
    return [column for column in found if column.names_rows or not column.is_empty]


def table(columns: list[Column], size: int, footnotes: list[str]) -> Table:
    """``size`` is the number of rows, for a table with no columns."""
    size = len(columns[0].cells) if columns else size
    factors = next((x.cells for x in columns if x.role == "factor"), [""] * size)
    columns = [column for column in columns if column.role != "factor"]
    members: dict[str | int, list[int]] = {}  # by heading, or by position for a row with none
    for i, factor in enumerate(factors):
        members.setdefault(factor or i, []).append(i)
    rows = []
    for heading, own in members.items():
        if isinstance(heading, str):
            shared = [max(x.of_factor[i] for i in own) if x.of_factor else "" for x in columns]
            rows.append(Row([heading, *shared[1:]], "heading"))
        rows += [
            Row([x.cells[i] for x in columns], "level" if factors[i] else "plain") for i in own
        ]
    headings, spanners = [x.heading for x in columns], [x.spanner for x in columns]
    return Table(headings, rows, sum(x.names_rows for x in columns), spanners, footnotes)
