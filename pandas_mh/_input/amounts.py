"""Read counts, weights and follow-up time, row by row, since a sum would hide a bad value."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats
from pandas_mh._errors import InputError, counted, show
from pandas_mh._values import cleaning
from pandas_mh._values.codes import encode

LARGEST_COUNT = 2**53
_LARGEST_TIME, _SMALLEST_TIME = 1e30, 1e-30
_YEAR = datetime.timedelta(days=365.25)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:([, '\u2009\u2019])\d{3})(?:\1\d{3})*(?:\.0+)?", re.ASCII)
_DOTTED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+", re.ASCII)
_SUPPRESSED = re.compile(r"[<>\u2264\u2265].*|\d+ ?[-\u2013] ?\d+|[*xc-]+|\[\w\]|supp.*", re.I)


@dataclass(frozen=True)
class Amount:
    numbers: Floats  # NaN where missing
    name: Hashable
    in_years: bool = False  # whether timedeltas or dates gave the numbers


def read(keyword: str, series: "pd.Series[Any]", index: "pd.Index[Any]") -> Amount:
    reader = _Reader(keyword, series, index)
    numbers = reader.numbers()
    remedy = "Correct it, or leave the row out."
    if keyword == "time":
        remedy = "If it means that the event never came, give the time of last contact."
    reader.refuse(np.isinf(numbers), "is infinite", remedy)
    reader.refuse(
        numbers < 0, "is negative", "Correct it or, if it codes a missing value, leave the row out."
    )
    if keyword in ("time", "weights", "size"):
        extreme = (numbers > _LARGEST_TIME) | ((numbers > 0) & (numbers < _SMALLEST_TIME))
        reader.refuse(extreme, "is out of range", "Give it on another scale, such as years.")
    else:
        reader.refuse(numbers > LARGEST_COUNT, "is above 2**53", "Is it a count of people?")
        reader.refuse(
            numbers > np.floor(numbers),
            "is fractional",
            "Give whole counts of people, not percentages or rates; sampling weights belong in "
            "weights=, and follow-up in time=. If a dot marks thousands, read the file with "
            "thousands='.'. Round estimated counts only after adding up those of like rows.",
        )
    return Amount(numbers, keyword if series.name is None else series.name, reader.in_years)


class _Reader:
    def __init__(self, keyword: str, series: "pd.Series[Any]", index: "pd.Index[Any]") -> None:
        self.keyword, self.series, self.index, self.in_years = keyword, series, index, False

    def error(self, value: object, problem: str, remedy: str, rows: str = "") -> InputError:
        noun = {"time": "time", "weights": "weight", "size": "size"}.get(self.keyword, "count")
        column = show(self.series.name) if self.series.name is not None else f"{self.keyword}="
        return InputError(f"the {noun} {show(value)} in {column} {problem}{rows}. {remedy}")

    def refuse(self, bad: Bools, problem: str, remedy: str) -> None:
        if bad.any():
            first = int(bad.argmax())
            rows = f" ({counted(bad.sum(), 'such row')}, first at index {show(self.index[first])})"
            raise self.error(self.series.iloc[first], problem, remedy, rows)

    def numbers(self) -> Floats:
        series, kind = self.series, self.series.dtype.kind
        if kind == "m" and self.keyword == "time":
            self.in_years = True
            seconds: Floats = series.dt.total_seconds().to_numpy(dtype=np.float64, na_value=np.nan)
            return seconds / _YEAR.total_seconds()
        if kind in "iubf":
            numbers = series.to_numpy(dtype=np.float64, na_value=np.nan)
            if kind == "f":
                return np.where(cleaning.is_xport_zero(numbers), 0.0, numbers)
            # A float of 2**53 may be 2**53 + 1, rounded, so such a column is read value by value.
            if not (numbers == LARGEST_COUNT).any():
                return numbers
        coded = encode(series)
        occurs = coded.occurs()
        raw = coded.values[occurs].tolist()
        durations = [isinstance(value, datetime.timedelta) for value in raw]
        self.in_years = any(durations) and self.keyword == "time"
        lookup = np.full(coded.size + 1, np.nan)
        lookup[:-1][occurs] = [self._number(value) for value in raw]
        return lookup[coded.codes]

    def _number(self, raw: object) -> float:
        value = cleaning.clean(raw)
        if value is None:
            return np.nan
        if self.in_years:
            if not isinstance(value, datetime.timedelta):
                raise self.error(raw, "has no unit, beside timedeltas", "Use one kind throughout.")
            return value / _YEAR
        if isinstance(value, str):
            value = self._parsed(value)
        if not isinstance(value, int | float):
            dates = " If each row is a person, dates can go in entry= and exit=, with outcome=."
            dates *= self.keyword == "time"
            raise self.error(raw, "is not a number", f"Name a column of numbers.{dates}")
        if isinstance(value, int) and abs(value) > LARGEST_COUNT:
            # Doubled, it cannot round down to the limit, and clipped, it cannot overflow a float.
            return float(min(max(2 * value, -(10**300)), 10**300))
        return float(value)

    def _parsed(self, text: str) -> int | float:
        if self.keyword not in ("time", "weights"):
            if _THOUSANDS.fullmatch(text):
                return cleaning.as_number(re.sub(r"\D", "", text.partition(".")[0]))
            if _DOTTED_THOUSANDS.fullmatch(text):
                remedy = "Read the file with thousands='.', or convert the column to numbers."
                raise self.error(text, "has a dot that may mark thousands or decimals", remedy)
        if cleaning.NUMBER.fullmatch(text):
            return cleaning.as_number(text)
        if "," in text:
            marks = (
                "may mark thousands or decimals"
                if self.keyword in ("time", "weights")
                else "is not a thousands mark"
            )
            remedy = "Read the file with decimal=',' or thousands=',', whichever it means."
            raise self.error(text, f"has a comma that {marks}", remedy)
        if _SUPPRESSED.fullmatch(text):
            remedy = "Ask for the true value, or run the analysis with its least and its greatest."
            raise self.error(text, "is suppressed", remedy)
        raise self.error(text, "is not a number", "Correct it, or leave the row out.")
