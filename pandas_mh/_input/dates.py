"""Read a column of dates, or of numbers that stand for points in time."""

import datetime
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools
from pandas_mh._errors import InputError, column_code, counted, rewriting, show
from pandas_mh._values import cleaning
from pandas_mh._values.codes import encode

# Dates are held in microseconds, in which they subtract exactly and cannot overflow.
HOUR = 3_600_000_000
DAY = 24 * HOUR
YEAR = 365.25 * DAY
PATTERNS = "%Y%m%d", "%Y%m"  # of dates that are held as numbers
_TEXT_PATTERNS = (
    *(mark.join(order) for mark in "/-." for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))),
    # Not 'ISO8601', which would take a partial date such as 2024-01 for the first of its month.
    *("%Y-%m-%d" + time for time in ("", " %H:%M", " %H:%M:%S", "T%H:%M", "T%H:%M:%S")),
    *("%Y/%m/%d", "%d%b%Y", "%d-%b-%Y"),
)
_MOST_TRIED = 2_000  # distinct texts
_AS_DIGITS = ".astype('string').str.removesuffix('.0')"  # pandas has deprecated parsing numbers


def _days(dates: str) -> "np.ndarray[Any, Any]":
    return np.array(dates.split(), "M8[D]").astype(np.int64)


# What spreadsheets and databases write for "unknown" or "not yet", though each could be real.
_PLACEHOLDERS = _days(
    "1753-01-01 1800-01-01 1899-12-30 1899-12-31 1900-01-01 2099-12-31 2100-01-01 2999-12-31"
)
_PANDAS_LIMITS = _days("1677-09-21 2262-04-11")  # pd.Timestamp.min and max
_FIRST_DAY, _LAST_DAY = _days("0100-01-01 9000-01-01")
_LONGEST_TIMEDELTA = 84_000  # days; pd.Timedelta.max is longer, and any life is shorter


@dataclass(frozen=True)
class Points:
    """One column of points in time."""

    name: Hashable
    kind: str  # "numbers", "timedeltas", "dates" or "zoned dates"; empty if nothing tells
    values: "np.ndarray[Any, Any]"  # floats, or whole microseconds in UTC; 0 where missing
    known: Bools
    is_placeholder: Bools
    zone: Any = None
    unit: str = "us"
    offset: Any = 0  # of zoned dates: how far each one's clock was ahead of UTC
    is_float32: bool = False
    pattern: str = ""  # of numbers that could all be dates, such as %Y%m%d

    def like(self, values: "np.ndarray[Any, Any]") -> Any:
        """Turn floats or microseconds back into a column of this kind, zone and unit."""
        if self.kind == "numbers":
            return values.astype(np.float64, copy=False)
        times = pd.Series(values.astype("m8[us]" if self.kind == "timedeltas" else "M8[us]"))
        if self.zone is not None:
            times = times.dt.tz_localize("UTC").dt.tz_convert(self.zone)
        return times.dt.as_unit("ns" if self.unit == "ns" else "us").array

    def since(self, start: "Points") -> "np.ndarray[Any, Any]":
        """The time from ``start``. Whole days on the clock stay whole across a clock change."""
        elapsed = np.asarray(self.values - start.values)
        if self.zone is None:
            return elapsed
        on_clock = elapsed + (change := self.offset - start.offset)
        is_whole = (on_clock % DAY == 0) & (on_clock != 0) & (np.abs(change) <= 2 * HOUR)
        return np.where(is_whole, on_clock, elapsed)


def offsets(instants: "np.ndarray[Any, Any]", zone: Any) -> "np.ndarray[Any, Any]":
    """How far the zone's clock is ahead of UTC at each instant, both in microseconds."""
    local = pd.DatetimeIndex(instants.astype("M8[us]"), tz="UTC").tz_convert(zone)
    return np.asarray(local.tz_localize(None).to_numpy().view(np.int64) - instants)


def read(keyword: str, column: "pd.Series[Any]") -> Points:
    name, dtype = keyword if column.name is None else column.name, column.dtype
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind == "M":
        arrow: Any = column.array
        stamps = arrow.__arrow_array__().to_numpy()
        return _stamps(name, stamps, getattr(dtype.pyarrow_dtype, "tz", None))
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _stamps(name, column.dt.tz_convert(None).to_numpy(), dtype.tz)
    if dtype.kind in "mM":
        return _stamps(name, column.to_numpy(), None)
    if cleaning.is_float32(dtype):
        narrow = column.to_numpy(dtype=np.float32, na_value=np.nan)
        return replace(_numbers(name, cleaning.as_written(narrow)), is_float32=True)
    if dtype.kind in "iuf":
        return _numbers(name, column.to_numpy(dtype=np.float64, na_value=np.nan))
    coded = cleaning.as_level(encode(column))
    occurs = coded.occurs()  # a category that no row has must not be judged
    codes, values = coded.recode(np.cumsum(occurs) - 1, coded.values[occurs])
    found = _objects(name, values.tolist())

    def by_row(by_value: Any) -> Any:
        by_value = np.broadcast_to(by_value, len(values))
        return np.append(by_value, by_value.dtype.type(0))[codes]

    fields = ("values", "known", "is_placeholder", "offset")
    return replace(found, **{field: by_row(getattr(found, field)) for field in fields})


def refuse_placeholders(name: Hashable, stamps: "np.ndarray[Any, Any]") -> None:
    if len(stamps):
        days = stamps.astype(f"{stamps.dtype.kind}8[D]")
        others = "" if (days == days[0]).all() else ", or as far off,"
        raise InputError(
            f"{show(name)} is {days[0]}{others} in {counted(len(days), 'row')}, which looks like "
            "a placeholder. If it means still followed, put the last day of follow-up there; if "
            "unknown or never, make it missing."
        )


def _stamps(name: Hashable, stamps: "np.ndarray[Any, Any]", zone: Any) -> Points:
    known, (unit, _) = ~np.isnat(stamps), np.datetime_data(stamps.dtype)
    days = stamps.view(np.int64) // (np.timedelta64(1, "D") // np.timedelta64(1, unit)) * known  # type: ignore[call-overload]
    if stamps.dtype.kind == "m":
        refuse_placeholders(name, stamps[np.abs(days) > _LONGEST_TIMEDELTA])
        values = stamps.astype("m8[us]").view(np.int64) * known
        return Points(name, "timedeltas", values, known, np.zeros_like(known), None, unit)
    is_unreal = (days < _FIRST_DAY) | (days > _LAST_DAY) | np.isin(days, _PANDAS_LIMITS)
    refuse_placeholders(name, stamps[is_unreal])
    values = stamps.astype("M8[us]").view(np.int64) * known
    if zone is None:
        return Points(name, "dates", values, known, np.isin(days, _PLACEHOLDERS), None, unit)
    # A placeholder may have been written in any zone, from 12 hours behind UTC to 14 ahead.
    anywhere = [np.isin((values + h * HOUR) // DAY, _PLACEHOLDERS) for h in (-12, 0, 14)]
    is_placeholder = np.logical_or.reduce(anywhere)
    return Points(
        name, "zoned dates", values, known, is_placeholder, zone, unit, offsets(values, zone)
    )


def _date_pattern(values: "np.ndarray[Any, Any]") -> str:
    """The format of numbers that are all like 20240131, or all like 202401."""
    for pattern, scale, first_day in zip(PATTERNS, (1, 100), (0, 1), strict=True):
        if 18e6 < values.min() * scale <= values.max() * scale < 1e8 and not (values % 1).any():
            month, day = np.divmod((values * scale + first_day) % 10_000, 100)
            if ((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
                return pattern
    return ""


def _numbers(name: Hashable, numbers: "np.ndarray[Any, Any]") -> Points:
    known = ~np.isnan(numbers)
    values = numbers if known.all() else numbers[known]
    if (huge := (values > 1e30) | (values < -1e30)).any():
        raise InputError(
            f"{show(name)} is {values[huge][0]} in {counted(huge.sum(), 'row')}. If that "
            "stands for a dose or another origin that never came, make it missing: split_time's "
            "never= keeps such people. An entry or an exit needs its real time."
        )
    points = Points(name, "numbers", np.where(known, numbers, 0.0), known, np.zeros_like(known))
    return replace(points, pattern=_date_pattern(values)) if len(values) else points


def _parsing(name: Hashable, methods: str, pattern: str) -> str:
    column = column_code(name)
    return f"{column} = pd.to_datetime({column}{methods}, format={pattern!r})"


def _remedy_for_text(name: Hashable, values: list[Any]) -> str:
    """Offer each format that reads all the text, so that none is offered on a guess."""
    texts = pd.Series([str(value).strip() for value in values[:_MOST_TRIED]])
    fit = [
        _parsing(name, ".str.strip()", pattern)
        for pattern in _TEXT_PATTERNS
        if pd.to_datetime(texts, format=pattern, errors="coerce").notna().all()
    ]
    if not (fit and all(isinstance(value, str) for value in values)):
        return "Convert it with pd.to_datetime and its own format=, or with pd.to_numeric."
    if len(fit) == 1:
        return f"Convert it: {fit[0]}."
    return f"If the day comes first, run {fit[0]}. If the month does, run {fit[1]}."


def refuse_dates_as_numbers(name: Hashable, patterns: Collection[str]) -> None:
    """``patterns`` are those of all parts of a column, as one part may look so by chance."""
    for pattern in PATTERNS:
        if set(patterns) == {pattern}:
            raise InputError(
                f"{show(name)} holds numbers of the form {datetime.date(2024, 1, 31):{pattern}}, "
                "which look like dates and cannot be subtracted. Convert them: "
                f"{_parsing(name, _AS_DIGITS, pattern)}."
            )


def _objects(name: Hashable, values: list[Any]) -> Points:
    def kind(value: Any) -> str:
        if isinstance(value, datetime.date | np.datetime64):
            return "dates" if getattr(value, "tzinfo", None) is None else "zoned dates"
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return "timedeltas"
        if isinstance(cleaning.clean(value), int | float) and not isinstance(value, bool):
            return "numbers"
        remedy = "Give dates or numbers."
        if isinstance(value, pd.Period):
            remedy = f"To take each period's start, run {rewriting(name, '.dt.to_timestamp()')}."
        if isinstance(value, str | bytes):
            remedy = (
                "Text is never read as a date, since day and month could be swapped. "
                + _remedy_for_text(name, values)
            )
        raise InputError(f"{show(name)} holds {show(value)}, which is no point in time. {remedy}")

    kinds = sorted(set(map(kind, values)))
    if len(kinds) > 1:
        raise InputError(f"{show(name)} mixes {' and '.join(kinds)}. Use one kind throughout.")
    if kinds == ["numbers"]:
        return _numbers(name, np.array(values, dtype=np.float64))
    if kinds == ["zoned dates"]:  # each object may have a zone or an offset of its own
        ahead = np.array([value.utcoffset() for value in values], "m8[us]")
        local = np.array([value.replace(tzinfo=None) for value in values], "M8[us]")
        return replace(_stamps(name, local - ahead, values[0].tzinfo), offset=ahead.view(np.int64))
    found = _stamps(name, np.array(values, "m8[us]" if kinds == ["timedeltas"] else "M8[us]"), None)
    return found if kinds else replace(found, kind="")


def common_kind(*columns: Points) -> str:
    """A column with no value goes with any other, since pandas reads an empty one as floats."""
    told = [each for each in columns if each.known.any()]
    for other in told[1:]:
        if other.kind != told[0].kind:
            for each in told:
                refuse_dates_as_numbers(each.name, [each.pattern])
            zones = {other.kind, told[0].kind} == {"dates", "zoned dates"}
            remedy = (
                "Give both a zone, with tz_localize, or neither."
                if zones
                else "Use one kind for both."
            )
            raise InputError(
                f"{show(told[0].name)} holds {told[0].kind}, but {show(other.name)} holds "
                f"{other.kind}. {remedy}"
            )
    return next((each.kind for each in (*told, *columns) if each.kind), "dates")
