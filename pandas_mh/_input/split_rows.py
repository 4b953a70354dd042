"""Warn where the pieces of one person's follow-up are read as if each were a whole person."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._errors import literal
from pandas_mh._input.amounts import Amount
from pandas_mh._input.columns import Columns
from pandas_mh._input.follow_up import FollowUp
from pandas_mh._input.request import GROUPING
from pandas_mh._values.codes import factorize

_ROWS = 5_000  # the first rows are evidence enough, and keep this cheap on a large frame


@dataclass(frozen=True)
class _Joins:
    """The pairs of rows in which one takes up the follow-up where the other left it."""

    earlier: Ints
    later: Ints
    strangers: int  # the most pairs that may be of two people, who meet by chance

    def values(self, column: "pd.Series[Any]") -> tuple[Ints, Ints]:
        codes = factorize(column.iloc[:_ROWS]).codes + 1
        return codes[self.earlier], codes[self.later]

    def repeat(self, column: "pd.Series[Any]") -> bool:
        """Whether the column differs between people, but never between one person's pieces."""
        before, after = self.values(column)
        is_telling = before != np.bincount(before).argmax()
        changed, kept = (before != after).sum(), ((before == after) & is_telling).sum()
        return bool(changed <= self.strangers < kept)


def _joins(
    entry: "pd.Series[Any]", exit: "pd.Series[Any]", index: "pd.Index[Any]"
) -> _Joins | None:
    """Pieces share an index label or, once the index is reset, follow one another."""
    index = index[:_ROWS]
    points = pd.concat([entry.iloc[:_ROWS], exit.iloc[:_ROWS]], ignore_index=True)
    start, stop = factorize(points).codes.reshape(2, -1)
    rows = np.flatnonzero((start != stop) & (start >= 0) & (stop >= 0))
    if index.is_unique:
        meets = start[rows[1:]] == stop[rows[:-1]]
        strangers = 3 * int((start[rows[2:]] == stop[rows[:-2]]).sum()) + 10
        are_pieces = meets.sum() > strangers
    else:
        person = factorize(index.to_flat_index()).codes
        rows = rows[np.argsort(person[rows], kind="stable")]
        same = np.diff(person[rows]) == 0
        meets, strangers = same & (start[rows[1:]] == stop[rows[:-1]]), 0
        are_pieces = 2 * meets.sum() > same.sum()  # after pd.concat, strangers share labels too
    return _Joins(rows[:-1][meets], rows[1:][meets], strangers) if are_pieces else None


def check(
    columns: Columns,
    keys: "Mapping[str, pd.Series[Any]]",
    spans: FollowUp | None,
    time: Amount | None,
) -> None:
    """``keys`` are those of `Records`. Without ``spans``, only split_time can tell the dates."""
    request, frame = columns.request, columns.frame
    if not request.outcomes or not (spans or columns.split_at):
        return
    entry, exit = (
        (pd.Series(spans.columns[each].values[:_ROWS]) for each in ("entry", "exit"))
        if spans
        else (frame[label] for label in columns.split_at)
    )
    if (joins := _joins(entry, exit, frame.index)) is None:
        return
    opening = "these rows are pieces of follow-up that was split"
    if time is None:
        # With the bands as strata, a person counts once in each table, as in a life table.
        together = np.ones(len(joins.earlier), dtype=bool)
        for label, key in keys.items():
            if label.startswith(GROUPING):
                together &= np.equal(*joins.values(key))
        if together.sum() > joins.strangers:
            columns.audit.caution(
                "pieces as people",
                f"{opening}, but each is counted as a person, so the result is wrong. Compare "
                "rates, with entry= and exit=, or use the rows as they were before the split.",
            )
        return
    if "outcome" in keys and joins.repeat(keys["outcome"]):
        columns.audit.caution(
            "repeated outcome",
            f"{opening}, but the outcome is the same in all of a person's pieces, so one event is "
            "counted in each and the result is wrong. Split the rows again, with this outcome "
            "among those of split_time's outcome=.",
        )
    if spans:
        return
    remedy = f"In place of time=, pass entry={literal(entry.name)}, exit={literal(exit.name)}"
    if request.takes.risk_sets:
        columns.audit.caution(
            "time of pieces",
            f"{opening}, but time= starts each of them at 0, so the risk sets are wrong. "
            f"{remedy}, with the zero of the time scale as origin=.",
        )
    elif joins.repeat(pd.Series(time.numbers[:_ROWS])):
        columns.audit.caution(
            "time of pieces",
            f"{opening}, but time= is the same in all of a person's pieces, so their whole "
            f"follow-up is counted in each and the result is wrong. {remedy}.",
        )
