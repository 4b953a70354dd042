"""Read when each row's follow-up began and ended."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, show
from pandas_mh._input import dates, joins
from pandas_mh._input.columns import Columns, is_label
from pandas_mh._input.dates import Points
from pandas_mh._values import cleaning

LONGEST_LIFE = 125  # years; longer than anyone has lived
_LIFETIME = LONGEST_LIFE * dates.YEAR
_EARLIEST_USUAL, _LATEST_USUAL = np.array(["1600", "2200"], "M8[us]").view(np.int64)
_CALENDAR_YEARS = 1800, 2200  # numbers that all lie between these are taken for such years
_STILL_FOLLOWED = (
    "A missing exit may mean still followed: if so, fill {} in with each last day of contact."
)
_NOT_PEOPLE = (
    "these rows look like pieces of follow-up that was split, but the design takes each for a "
    "person, so its limits are wrong. Give the person's identifier as cluster=."
)
_REVERSED = (
    "these rows look like pieces from split_time, which made the outcome true for an event. "
    "Yet case= or noncase= makes False the event, so the result is wrong. Leave both out. For "
    "the other ending, name it as case= in a fresh split of the whole rows."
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

    def since_origin(self, keyword: str) -> "np.ndarray[Any, Any]":
        """Each row's entry or exit on the time scale; 0 where the row is not known."""
        own, origin = self.columns[keyword], self.columns.get("origin")
        since = own.values if origin is None else own.since(origin)
        if keyword == "exit" and own.zone is not None:  # a clock change must not reverse the two
            since = np.maximum(since, self.since_origin("entry"))
        return since if self.known.all() else np.asarray(since * self.known)

    def overlaps(self, earlier: Ints, later: Ints) -> int:
        """In how many of these pairs of rows the later begins before the earlier has ended."""
        entry, exit = (self.columns[each].values for each in ("entry", "exit"))
        start, end = entry[later], exit[earlier]
        are_followed = self.known[earlier] & self.known[later] & (exit[later] > start)
        is_inside = (start < end) & ~np.isclose(start, end, 1e-6, 0)
        return int(np.count_nonzero(are_followed & is_inside))

    def rounding(self, keyword: str) -> Any:
        """How far ``since_origin`` may be out, because floats hold only so many digits."""
        if self.kind != "numbers":
            return 0
        sizes = [np.abs(x.values) for k, x in self.columns.items() if k in (keyword, "origin")]
        if self.has_float32:
            return sum(np.spacing(each.astype(np.float32)).astype(np.float64) for each in sizes)
        return sum(64 * np.spacing(each) for each in sizes)  # files keep as few as 15 digits

    @property
    def has_float32(self) -> bool:
        """One such column speaks for all, since splitting widens the entry and the exit."""
        return any(each.is_float32 for each in self.columns.values())

    @property
    def length(self) -> Floats:
        return np.asarray(
            self.columns["exit"].since(self.columns["entry"]) * self.known / self.unit
        )


def are_calendar_years(numbers: "np.ndarray[Any, Any]") -> bool:
    first, last = _CALENDAR_YEARS
    return bool(len(numbers) and first <= numbers.min() and numbers.max() <= last)


def read(columns: Columns, never: bool = False) -> FollowUp:
    """With ``never``, a row counts as known though it has no origin."""
    found = {
        keyword: dates.read(keyword, columns.get(keyword, key))
        for keyword, (key,) in columns.request.dates.items()
    }
    if found["entry"].name == found["exit"].name:  # as when the entry is the exit before it
        made = "exit" if is_label(columns.request.dates["entry"][0]) else "entry"
        found[made] = replace(found[made], name=made)
    kind = dates.common_kind(*found.values())
    for keyword, each in found.items():
        if each.kind != kind:  # an empty column takes the others' kind
            zeros = np.zeros(len(each.values), np.float64 if kind == "numbers" else np.int64)
            found[keyword] = replace(each, kind=kind, values=zeros, zone=None, offset=0)
    if kind.endswith("dates"):
        found = _with_far_dates_judged(found)
    needed = (each for keyword, each in found.items() if not (never and keyword == "origin"))
    known = np.logical_and.reduce([each.known for each in needed])
    follow_up = FollowUp(found, kind, known)
    entry, exit, index = found["entry"], found["exit"], columns.frame.index
    if (backwards := known & (exit.values < entry.values)).any():
        raise InputError(
            f"{show(exit.name)} is before {show(entry.name)} in {counted(backwards.sum(), 'row')}, "
            f"first at index {show(index[int(backwards.argmax())])}. "
            + (
                "If the exit is a duration, add the entry to it, in the same unit. Else correct "
                "those rows, or leave them out."
                if kind == "numbers"
                else "Correct the dates, or leave those rows out."
            )
        )
    _check_pieces(columns, follow_up)
    _check_origin(columns.audit, follow_up)
    columns.audit.remarks[exit.name] = _STILL_FOLLOWED.format(show(exit.name))
    return follow_up


def _check_origin(audit: Audit, follow_up: FollowUp) -> None:
    """Look for an age at entry that was given as the origin of a duration."""
    origin, exit = follow_up.columns.get("origin"), follow_up.columns["exit"]
    if origin is None or not (known := follow_up.known & origin.known).any():
        return
    if (exit.values < origin.values)[known].all():
        remedy = (
            f"If {show(origin.name)} is the age at entry, add it to the entry and to the exit, and "
            "leave origin= out."
            if follow_up.kind == "numbers"
            else "For age, that is the date of birth."
        )
        # Of the same kind as split_time's warning, so that no wider edges are advised.
        audit.caution(
            "outside",
            f"all follow-up lies before {show(origin.name)}, so every time is negative: origin= "
            f"is the zero of the time scale. {remedy}",
        )


def _check_pieces(columns: Columns, follow_up: FollowUp) -> None:
    """Look for keywords that suit whole people, but not the pieces of their follow-up."""
    entry, exit = follow_up.columns["entry"], follow_up.columns["exit"]
    origin = follow_up.columns.get("origin")
    restarts = origin is not None and not ((origin.values != entry.values) & follow_up.known).any()
    sampling = columns.request.sampling
    are_units = bool(sampling) and "cluster" not in sampling
    is_reversed = _takes_false_for_the_event(columns)
    if not (restarts or are_units or is_reversed):
        return
    rows = np.flatnonzero(follow_up.length > 0)
    if (found := joins.find(entry.values, exit.values, rows, columns.frame.index)) is None:
        return
    if restarts and found.are_sure:
        raise InputError(_RESTARTS.format(show(entry.name), "are"))
    if restarts:
        message = _RESTARTS.format(show(entry.name), "look like")
        columns.audit.caution("pieces", f"{message} If gap times are meant, the result stands.")
    if are_units:
        columns.audit.caution("pieces", _NOT_PEOPLE)
    if is_reversed:
        columns.audit.caution("reversed", _REVERSED)


def _takes_false_for_the_event(columns: Columns) -> bool:
    named, frame = columns.request.named, columns.frame
    is_reversed = any(
        pd.api.types.is_scalar(value) and cleaning.token(value) in tokens
        for keyword, tokens in (("case", (0, "no")), ("noncase", (1, "yes")))
        for value in named.get(keyword, ())
    )
    places = columns.places["outcome"]
    return is_reversed and any(
        dtype.kind == "b" for dtype in frame.dtypes.iloc[places[places >= 0]]
    )


def _with_far_dates_judged(found: dict[str, Points]) -> dict[str, Points]:
    """Look for a date that is over a lifetime from its row's others.

    A far date alone proves nothing, as extracts move all of a person's dates, for privacy.
    """
    judged = dict(found)
    for keyword, own in found.items():
        other = found["exit" if keyword == "entry" else "entry"]
        stray = own.known & other.known & (np.abs(own.values - other.values) > _LIFETIME)
        if not stray.any():
            continue
        stray &= np.abs(own.values) > np.abs(other.values)  # suspect the one further from 1970
        is_far = (own.values < _EARLIEST_USUAL) | (own.values >= _LATEST_USUAL)
        dates.refuse_placeholders(own.name, own.values[stray & is_far].astype("M8[us]"))
        if keyword != "origin":  # a calendar's origin may be any fixed date
            judged[keyword] = replace(own, is_placeholder=own.is_placeholder | stray)
    return judged


def caution_of_placeholders(audit: Audit, name: Hashable, rows: float) -> None:
    if rows:
        audit.caution(
            f"date {show(name)}",
            f"{show(name)} has a date such as 1900-01-01 or 2099-12-31, or one that makes the "
            f"follow-up longer than a life, in {counted(rows, 'row')}. That is often a "
            "placeholder, but it is analysed as a real date. If it is none, correct it or make it "
            "missing.",
        )
