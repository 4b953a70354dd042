"""Read when each row's follow-up began and ended."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, show
from pandas_mh._input import dates
from pandas_mh._input.columns import Columns
from pandas_mh._input.dates import Points
from pandas_mh._values.codes import factorize

_STILL_FOLLOWED = (
    "A missing exit may mean still followed: if so, fill {} in with the last day of follow-up."
)
_NOT_PEOPLE = (
    "these rows look like pieces of follow-up that was split, but the design takes each for a "
    "person, so its limits are wrong. Give the person's identifier as cluster=."
)
_RESTARTS = (
    "origin= is the entry, {}, but these rows {} pieces of follow-up that was split, so the clock "
    "starts again in each piece. Copy the entry column before splitting, and give the copy as "
    "origin=."
)


@dataclass(frozen=True)
class FollowUp:
    columns: dict[str, Points]  # entry, exit and perhaps origin
    kind: str
    known: Bools  # the rows that have a value in all of these columns

    @property
    def unit(self) -> float:
        """What divides a difference of points to give years. Numbers keep their own unit."""
        return 1 if self.kind == "numbers" else dates.YEAR

    @property
    def origin(self) -> Any:
        return self.columns["origin"].values if "origin" in self.columns else 0

    def since_origin(self, keyword: str) -> "np.ndarray[Any, Any]":
        since = self.columns[keyword].values - self.origin
        return np.asarray(np.multiply(since, self.known, out=since))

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
    if "origin" in found and not follow_up.since_origin("entry").any():
        if _are_pieces(follow_up, index):
            raise InputError(_RESTARTS.format(show(entry.name), "are"))
        if _look_like_pieces(follow_up):
            columns.audit.caution("pieces", _RESTARTS.format(show(entry.name), "look like"))
    sampling = columns.request.sampling
    rows_are_units = sampling and "cluster" not in sampling
    if rows_are_units and (_are_pieces(follow_up, index) or _look_like_pieces(follow_up)):
        columns.audit.caution("pieces", _NOT_PEOPLE)
    columns.audit.remarks[exit.name] = _STILL_FOLLOWED.format(show(exit.name))
    return follow_up


def caution_of_placeholders(audit: Audit, name: Hashable, rows: float) -> None:
    if rows:
        audit.caution(
            f"date {show(name)}",
            f"{show(name)} has a date such as 1900-01-01 or 2099-12-31 in {counted(rows, 'row')}, "
            "which is often a placeholder. It is analysed as a real date. If it is none, correct "
            "it or make it missing.",
        )


def _are_pieces(follow_up: FollowUp, index: "pd.Index[Any]") -> bool:
    """Whether one row's exit is another's entry, under the same index label."""
    if index.is_unique:
        return False
    real = follow_up.length > 0
    person = factorize(index.to_flat_index()).codes[real]
    entry, exit = (follow_up.columns[keyword].values[real] for keyword in ("entry", "exit"))
    if ((person[1:] == person[:-1]) & (entry[1:] == exit[:-1])).any():
        return True
    # Once rows are sorted, a few could meet by chance, as after pd.concat, so most of them must.
    order = np.lexsort((entry, person))
    same = np.diff(person[order]) == 0
    return bool(2 * (same & (entry[order][1:] == exit[order][:-1])).sum() > same.sum())


def _look_like_pieces(follow_up: FollowUp) -> bool:
    """Whether far more rows start where the one above ended than chance allows."""
    real = follow_up.length > 0
    entry, exit = (follow_up.columns[keyword].values[real] for keyword in ("entry", "exit"))
    by_chance = (entry[2:] == exit[:-2]).sum()
    return bool((entry[1:] == exit[:-1]).sum() > 3 * by_chance + 10)
