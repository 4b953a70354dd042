"""Read the edges and the labels of the bands that follow-up is split into."""

import datetime
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, literal, show
from pandas_mh._input import dates
from pandas_mh._input.follow_up import FollowUp, are_calendar_years
from pandas_mh._values import cleaning

_FAR = 2**61  # the microseconds that stand for an infinite edge
_DAYS_IN_WEEKS_AND_MONTHS = (7, 30, 91, 183, 365, 366)  # edges in days are multiples of these


@dataclass(frozen=True)
class Edges:
    finite: "pd.Index[Any]"  # numbers, dates or timedeltas
    opens: bool  # whether -inf comes before them
    closes: bool  # whether inf comes after them
    labels: "pd.Index[Any] | None"  # one for each band; None asks for the bands' numbers
    are_named: bool = False  # whether the user gave those labels

    def _with_ends(self, finite: list[Any], far: Any) -> list[Any]:
        return [-far] * self.opens + finite + [far] * self.closes

    def written(self, unit: str = "", opens: bool = False) -> str:
        """The edges as code to paste, perhaps read in another ``unit`` or from -inf."""
        values = self.finite.tolist()
        if self.finite.dtype.kind == "m":
            values, unit = [value / pd.Timedelta(days=1) for value in values], "D"
        values = [int(value) if value % 1 == 0 else value for value in values]
        middle = list(map(literal, values))
        if unit:
            middle = [f"*pd.to_timedelta({literal(values)}, unit={unit!r})"]
        parts = ["-np.inf"] * (self.opens or opens) + middle + ["np.inf"] * self.closes
        return middle[0][1:] if len(parts) == 1 else f"[{', '.join(parts)}]"

    def on_scale(self, spans: FollowUp) -> "np.ndarray[Any, Any]":
        """The edges on the time scale, and in the unit of the follow-up."""
        kind, entry = self.finite.dtype.kind, spans.columns["entry"]
        on_calendar = spans.kind.endswith("dates") and "origin" not in spans.columns
        if on_calendar and kind != "M":
            raise InputError(
                "without origin=, dates are cut at dates: make edges= with pd.to_datetime. For "
                "bands of age, give the date of birth as origin=, and for time since entry, "
                f"origin={literal(entry.name)}."
            )
        if kind == "M" and not on_calendar:
            raise InputError(
                "edges= holds dates, but the time scale is in numbers. Give numbers: with dates "
                "and origin=, they are years."
            )
        if spans.kind == "numbers":
            if kind == "m":
                raise InputError(
                    f"edges= holds timedeltas, but {show(entry.name)} holds numbers, whose unit is "
                    "not known. Give numbers in that unit."
                )
            return np.array(self._with_ends(cleaning.listed(self.finite), np.inf), np.float64)
        if kind in "mM":
            finite: Any = self.finite
            if kind == "M" and (finite.tz is None) != (spans.kind == "dates"):
                raise InputError(
                    f"of edges= and {show(entry.name)}, only one has a time zone. Give both a "
                    "zone, with tz_localize, or neither."
                )
            exact = finite.as_unit("us").asi8
        else:
            exact = np.clip(
                np.array(cleaning.listed(self.finite)) * dates.YEAR, -_FAR, _FAR
            ).round()
        return np.array(self._with_ends(exact.tolist(), _FAR), dtype=np.int64)


def _is_number(value: Any, number: float) -> bool:
    is_real = isinstance(value, int | float | np.integer | np.floating)
    return is_real and not isinstance(value, np.timedelta64) and bool(value == number)


def _finite(values: list[Any]) -> "pd.Index[Any]":
    if any(isinstance(value, datetime.timedelta | np.timedelta64) for value in values):
        values = [pd.Timedelta(0) if _is_number(value, 0) else value for value in values]
    found: pd.Index[Any] = pd.Index(values, dtype=None if values else np.float64)
    share_a_zone = len({getattr(value, "tzinfo", None) for value in values}) == 1
    is_dates = found.inferred_type in ("date", "datetime") and share_a_zone
    return pd.to_datetime(found) if is_dates else found


def read(edges: Any, labels: Any) -> Edges:
    if (
        isinstance(edges, pd.IntervalIndex)
        and edges.closed == "left"
        and (edges.left[1:] == edges.right[:-1]).all()
    ):
        edges = [*edges.left, *edges.right[-1:]]
    given = list(edges) if pd.api.types.is_list_like(edges) else []
    opens = len(given) > 1 and _is_number(given[0], -np.inf)
    closes = len(given) > 1 and _is_number(given[-1], np.inf)
    finite = _finite(given[opens : len(given) - closes])
    is_sound = len(given) > 1 and finite.dtype.kind in "iufmM" and not finite.hasnans
    is_sound = is_sound and not (finite.dtype.kind == "f" and np.isinf(finite).any())
    if not (is_sound and finite.is_monotonic_increasing and finite.is_unique):
        raise InputError(
            f"edges={show(edges)} cannot be used. Give two or more numbers, dates or timedeltas in "
            "rising order, such as [40, 50, 60, np.inf], or what pd.to_datetime or "
            "pd.to_timedelta makes of a list."
        )
    if labels is False:
        return Edges(finite, opens, closes, None)
    if labels is not None:
        return Edges(finite, opens, closes, _labels(labels, given), are_named=True)
    if finite.dtype.kind not in "mM" or not (opens or closes):
        breaks = finite if finite.dtype.kind in "mM" else pd.Index(given)
        return Edges(finite, opens, closes, pd.IntervalIndex.from_breaks(breaks, closed="left"))
    # An interval of dates or timedeltas cannot have an infinite end, so these bands are text.
    texts = [cleaning.label(value).removesuffix(" 00:00:00") for value in finite]
    ends = itertools.pairwise(["-inf"] * opens + texts + ["inf"] * closes)
    return Edges(finite, opens, closes, pd.Index([f"[{low}, {high})" for low, high in ends]))


def _labels(labels: Any, edges: list[Any]) -> "pd.Index[Any]":
    is_list = pd.api.types.is_list_like(labels, allow_sets=False) and not isinstance(labels, dict)
    given = list(labels) if is_list else []
    is_sound = all(pd.api.types.is_hashable(x) and cleaning.clean(x) is not None for x in given)
    if not (is_sound and len(given) == len(set(given)) == len(edges) - 1):
        raise InputError(
            f"labels={show(labels)} cannot be used. The {len(edges)} edges make "
            f"{counted(len(edges) - 1, 'band')}, so give that many different labels, in order."
        )
    found: pd.Index[Any] = pd.Index(given, tupleize_cols=False)
    return found


def _look_like_days(edges: "np.ndarray[Any, Any]", reach: float) -> bool:
    """Whether edges would suit follow-up that reaches so many years far better as days."""
    sizes = np.abs(edges[edges != 0])
    if not len(sizes) or (edges % 1).any():
        return False
    if sizes.min() > reach:  # as years, they cut nothing
        return bool(sizes.max() > 1 and sizes.min() < 365.25 * reach)
    in_weeks = (sizes[:, None] % _DAYS_IN_WEEKS_AND_MONTHS == 0).any(axis=1)
    return bool(
        sizes.max() > 3 * max(reach, 2) and (in_weeks | (sizes < 7)).all() and in_weeks.any()
    )


def caution_of_scale(audit: Audit, edges: Edges, spans: FollowUp) -> None:
    """Look for numbers as edges that were meant on another scale than they are read on."""
    origin, entry = spans.columns.get("origin"), spans.columns["entry"]
    rows = spans.known if origin is None else spans.known & origin.known
    if edges.finite.dtype.kind in "mM" or not (len(edges.finite) and rows.any()):
        return
    numbers = edges.finite.to_numpy(dtype=np.float64)
    earliest = spans.since_origin("entry").min(where=rows, initial=0)
    reach = max(-earliest, spans.since_origin("exit").max(where=rows, initial=0)) / spans.unit
    on_calendar = spans.kind == "numbers" and are_calendar_years(entry.values[rows])
    message = ""
    if origin is None and on_calendar and numbers.max() < 1000:
        message = (
            f"{show(entry.name)} looks like calendar years, but edges= does not, and no origin= "
            "sets another time scale. For bands of age, give the year of birth as origin=. For "
            f"time since entry, pass origin={literal(entry.name)} or, if the rows were split, a "
            "copy of it made before that."
        )
    elif origin is not None and are_calendar_years(numbers) and reach < 200:
        message = (
            f"edges= looks like calendar years, but is read as time since {show(origin.name)}. For "
            "calendar periods, leave origin= out"
        ) + ("." if spans.kind == "numbers" else ", and give dates as edges=.")
    elif spans.kind != "numbers" and _look_like_days(numbers, reach):
        message = (
            f"on {spans.kind}, numbers in edges= are years, but no follow-up reaches beyond "
            f"{reach:.3g} years. If they are days, pass edges={edges.written('D')}."
        )
    if message:
        audit.caution("scale", message)
