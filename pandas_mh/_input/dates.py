"""Read a column of dates, or of numbers that stand for points in time."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools
from pandas_mh._errors import InputError, counted, show
from pandas_mh._values import cleaning
from pandas_mh._values.codes import encode

DAY = (
    86_400_000_000  # in microseconds, the unit in which dates subtract exactly and cannot overflow
)
YEAR = 365.25 * DAY
_EARLIEST, _LATEST = np.array(["1600-01-01", "2200-01-01"], "M8[D]").astype(np.int64)
# What spreadsheets and databases write for "unknown" or "not yet", though each could be real.
_PLACEHOLDERS = np.array(
    [
        "1753-01-01",
        "1800-01-01",
        "1899-12-30",
        "1899-12-31",
        "1900-01-01",
        "2099-12-31",
        "2100-01-01",
    ],
    "M8[D]",
).astype(np.int64)


@dataclass(frozen=True)
class Points:
    name: Hashable
    kind: str  # "numbers", "timedeltas", "dates" or "zoned dates"; empty if all are missing
    values: "np.ndarray[Any, Any]"  # floats, or whole microseconds; 0 where missing
    known: Bools
    is_placeholder: Bools
    zone: Any = None
    unit: str = "us"

    def like(self, values: "np.ndarray[Any, Any]") -> Any:
        """Turn floats or microseconds back into a column of this kind, zone and unit."""
        if self.kind == "numbers":
            return values.astype(np.float64, copy=False)
        times = pd.Series(values.astype("m8[us]" if self.kind == "timedeltas" else "M8[us]"))
        if self.zone is not None:
            times = times.dt.tz_localize("UTC").dt.tz_convert(self.zone)
        return times.dt.as_unit("ns" if self.unit == "ns" else "us").array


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
    if dtype.kind in "iuf":
        return _numbers(name, column.to_numpy(dtype=np.float64, na_value=np.nan))
    codes, values = cleaning.as_level(encode(column))
    found = _objects(name, values.tolist())
    parts = found.values, found.known, found.is_placeholder
    points, known, is_placeholder = (np.append(x, x.dtype.type(0))[codes] for x in parts)
    return replace(found, values=points, known=known, is_placeholder=is_placeholder)


def _stamps(name: Hashable, stamps: "np.ndarray[Any, Any]", zone: Any) -> Points:
    known, (unit, _) = ~np.isnat(stamps), np.datetime_data(stamps.dtype)
    days = stamps.view(np.int64) // (np.timedelta64(1, "D") // np.timedelta64(1, unit)) * known  # type: ignore[call-overload]
    is_date = stamps.dtype.kind == "M"
    if (far := (days < _EARLIEST) | (days >= _LATEST)).any():
        raise InputError(
            f"{show(name)} is {stamps[far][0].astype(f'{stamps.dtype.kind}8[D]')} in "
            f"{counted(far.sum(), 'row')}, which looks like a placeholder. If it means still "
            "followed, put the last day of follow-up there; if unknown, make it missing."
        )
    values = stamps.astype(f"{stamps.dtype.kind}8[us]").view(np.int64) * known
    kind = "timedeltas" if not is_date else "dates" if zone is None else "zoned dates"
    return Points(name, kind, values, known, np.isin(days, _PLACEHOLDERS) & is_date, zone, unit)


def _date_pattern(values: "np.ndarray[Any, Any]") -> str:
    """The format of numbers that are all like 20240131, or all like 202401."""
    for pattern, scale, first_day in (("%Y%m%d", 1, 0), ("%Y%m", 100, 1)):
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
            f"{show(name)} is {values[huge][0]} in {counted(huge.sum(), 'row')}. Give the time at "
            "which follow-up began or ended."
        )
    if pattern := len(values) and _date_pattern(values):
        raise InputError(
            f"{show(name)} holds numbers such as {values[0]:.0f}, which look like dates and "
            f"cannot be subtracted. Convert them: pd.to_datetime(column, format={pattern!r})."
        )
    kind = "numbers" if len(values) or not len(numbers) else ""
    return Points(name, kind, np.where(known, numbers, 0.0), known, np.zeros_like(known))


def _objects(name: Hashable, values: list[Any]) -> Points:
    def kind(value: Any) -> str:
        if isinstance(value, datetime.date | np.datetime64):
            return "dates" if getattr(value, "tzinfo", None) is None else "zoned dates"
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return "timedeltas"
        if isinstance(cleaning.clean(value), int | float) and not isinstance(value, bool):
            return "numbers"
        remedy = "Give dates or numbers; a period needs .dt.to_timestamp()."
        if isinstance(value, str | bytes):
            remedy = (
                "Text is never read as a date, since day and month could be swapped. Convert it "
                "with its own format, as in pd.to_datetime(column, format='%d/%m/%Y'), or with "
                "pd.to_numeric."
            )
        raise InputError(f"{show(name)} holds {show(value)}, which is no point in time. {remedy}")

    kinds = sorted(set(map(kind, values)))
    if len(kinds) > 1:
        raise InputError(f"{show(name)} mixes {' and '.join(kinds)}. Use one kind throughout.")
    if kinds == ["numbers"]:
        return _numbers(name, np.array(values, dtype=np.float64))
    zone = values[0].tzinfo if kinds == ["zoned dates"] else None
    if zone is not None:
        values = [value.replace(tzinfo=None) - value.utcoffset() for value in values]
    found = _stamps(name, np.array(values, "m8[us]" if kinds == ["timedeltas"] else "M8[us]"), zone)
    return found if kinds else replace(found, kind="")


def common_kind(*columns: Points) -> str:
    told = [each for each in columns if each.kind]
    for other in told[1:]:
        if other.kind != told[0].kind:
            zones = {other.kind, told[0].kind} == {"dates", "zoned dates"}
            remedy = (
                "Give both a zone, with .dt.tz_localize, or neither."
                if zones
                else "Use one kind for both."
            )
            raise InputError(
                f"{show(told[0].name)} holds {told[0].kind}, but {show(other.name)} holds "
                f"{other.kind}. {remedy}"
            )
    return told[0].kind if told else "dates"
