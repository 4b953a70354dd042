"""Read when each row's follow-up began and ended."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats
from pandas_mh._errors import InputError, counted, show
from pandas_mh._input import dates
from pandas_mh._input.columns import Columns
from pandas_mh._input.dates import Points
from pandas_mh._values.codes import factorize

STILL_FOLLOWED = (
    "A missing exit may mean still followed: if so, fill {} in with the last day of follow-up."
)
PLACEHOLDER = (
    "{} has a date such as 1900-01-01 or 2099-12-31 in {}, which is often a placeholder. It is "
    "analysed as a real date. If it is none, correct it or make it missing."
)


@dataclass(frozen=True)
class FollowUp:
    columns: dict[str, Points]  # entry, exit and perhaps origin
    kind: str
    known: Bools  # in all of them

    @property
    def unit(self) -> float:
        """Of the points, in a year or in the user's own unit."""
        return 1 if self.kind == "numbers" else dates.YEAR

    @property
    def origin(self) -> "np.ndarray[Any, Any]":
        given = self.columns.get("origin")
        return np.zeros_like(self.columns["entry"].values) if given is None else given.values

    def since_origin(self, keyword: str) -> "np.ndarray[Any, Any]":
        return np.asarray((self.columns[keyword].values - self.origin) * self.known)

    @property
    def length(self) -> Floats:
        entry, exit = (self.columns[keyword].values for keyword in ("entry", "exit"))
        return np.asarray((exit - entry) * self.known / self.unit)


def read(columns: Columns) -> FollowUp:
    found = {
        keyword: dates.read(keyword, columns.get(keyword, key))
        for keyword, (key,) in columns.request.dates.items()
    }
    known = np.logical_and.reduce([each.known for each in found.values()])
    follow_up = FollowUp(found, dates.common_kind(*found.values()), known)
    entry, exit, index = found["entry"], found["exit"], columns.frame.index
    if (backwards := known & (exit.values < entry.values)).any():
        raise InputError(
            f"{show(exit.name)} is before {show(entry.name)} in {counted(backwards.sum(), 'row')}, "
            f"first at {show(index[int(backwards.argmax())])}. Correct the dates, or leave those "
            "rows out."
        )
    if (
        "origin" in found
        and not follow_up.since_origin("entry").any()
        and _are_pieces(follow_up, index)
    ):
        raise InputError(
            f"origin= is the entry, {show(entry.name)}, but these rows are pieces of follow-up "
            "that was split, so the clock would start again in each piece. Copy the entry column "
            "before splitting, and give the copy as origin=."
        )
    columns.audit.remarks[exit.name] = STILL_FOLLOWED.format(show(exit.name))
    return follow_up


def _are_pieces(follow_up: FollowUp, index: "pd.Index[Any]") -> bool:
    """Whether one row's exit is another's entry, under the same index label."""
    if index.is_unique:
        return False
    real = follow_up.length > 0
    person = factorize(index.to_flat_index()).codes[real]
    entry, exit = (follow_up.columns[keyword].values[real] for keyword in ("entry", "exit"))
    if ((person[1:] == person[:-1]) & (entry[1:] == exit[:-1])).any():
        return True
    # In another order, a few such rows could be chance, as after pd.concat.
    order = np.lexsort((entry, person))
    same = np.diff(person[order]) == 0
    return bool(2 * (same & (entry[order][1:] == exit[order][:-1])).sum() > same.sum())
