"""What a raw value means. Every spelling, blank and file-format quirk is settled here."""

import datetime
import enum
import re
import unicodedata
from collections.abc import Hashable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._values.codes import Coded, categories, factorize

XPORT_ZERO = 16.0**-65  # 5.397605e-79, which read_sas gives for 0
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,30})(\.0+)?|-?(0|[1-9]\d*)\.\d*[1-9]", re.ASCII)
_GENOTYPE = re.compile(r"(?:([a-z])[/|]?\1)+", re.I)
_NEEDS_CLEANING = re.compile(r"^ | $|[^ -~]|^\.?$")
_INVISIBLE: dict[int, str | None] = {
    **dict.fromkeys(map(ord, "\u200b\ufeff\x00")),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u202f"), " "),
}
_SYNONYMS: dict[str, Hashable] = {"y": "yes", "n": "no", "true": 1, "false": 0}


class _Blank(enum.Enum):
    """The level that stands for all missing values, where the user has named them as a side."""

    BLANK = "blank"

    def __str__(self) -> str:
        return "blank"

    def __repr__(self) -> str:
        return '""'


BLANK = _Blank.BLANK
_INTERVAL = re.compile(r"[\[(]-?[\d.inf]+, -?[\d.inf]+[\])]")
_NOISY = re.compile(r"\d+\.\d*(0{6}|9{6})\d{1,3}\b")


def clean(value: Any) -> Any:
    """The value without its file format's debris, or None if it is missing."""
    if isinstance(value, bytes):
        try:
            value = value.decode()
        except UnicodeDecodeError:
            value = value.decode("cp1252", errors="backslashreplace")  # SAS's default on Windows
    if isinstance(value, str):
        text = unicodedata.normalize("NFC", value.translate(_INVISIBLE)).strip()
        return None if text in ("", ".") else text
    if isinstance(value, np.float32):
        value = float(str(value))  # as it was written: 0.1, where item() gives 0.10000000149
    if isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if pd.isna(value) is True:
        return None
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == int(value) else float(value)
    return 0.0 if isinstance(value, float) and (value == 0 or is_xport_zero(value)) else value


def is_float32(dtype: Any) -> bool:
    """Whether the values are single precision, as from ``read_stata``, in any wrapper."""
    if isinstance(dtype, pd.CategoricalDtype):
        dtype = dtype.categories.dtype
    return bool(dtype.kind == "f" and dtype.itemsize == 4)


def as_written(narrow: "np.ndarray[Any, Any]") -> "np.ndarray[Any, Any]":
    """Widen float32 to the decimals that it prints as: 62.3, where astype gives 62.2999992."""
    wide = narrow.astype(np.float64)
    left = np.flatnonzero(np.isfinite(wide) & (wide != np.rint(wide)))
    for digits in (6, 7, 8):
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(wide[left]))))
        rounded = np.rint(wide[left] * scale) / scale
        fits = rounded.astype(np.float32) == narrow[left]
        wide[left[fits]], left = rounded[fits], left[~fits]
    return wide


def listed(values: "pd.Index[Any]") -> list[Any]:
    """As ``tolist``, but float32 stays as it was written."""
    raw = values.tolist()
    return [clean(np.float32(each)) for each in raw] if is_float32(values.dtype) else raw


def is_xport_zero(number: Any) -> Any:
    return abs(abs(number) - XPORT_ZERO) < 1e-6 * XPORT_ZERO


def as_number(text: str) -> int | float:
    return int(text) if text.lstrip("+-").isdigit() and len(text) < 40 else float(text)


def has_heterozygote(values: list[Any]) -> bool:
    """Whether there is a value such as Aa, beside which letter case tells AA from aa."""
    texts = (clean(value) for value in values if isinstance(value, str | bytes))
    return any(t and _GENOTYPE.fullmatch(t) and t not in (t.lower(), t.upper()) for t in texts)


def token(value: Any, genotypes: bool = False) -> Hashable:
    """What identifies a level: 1, 1.0, "1" and True are one, and letter case does not count."""
    value = clean(value)
    if not isinstance(value, str):
        return value  # type: ignore[no-any-return]
    if _PLAIN_NUMBER.fullmatch(value):  # "01" and "1.10" are codes, which differ from 1 and 1.1
        return as_number(value)
    if NUMBER.fullmatch(value) and is_xport_zero(float(value)):
        return 0
    folded = value.casefold()
    return value if genotypes and _GENOTYPE.fullmatch(value) else _SYNONYMS.get(folded, folded)


def label(value: Any) -> str:
    """A value as it reads in a sentence or on a plot."""
    if isinstance(value, float | np.floating) and abs(float(value)) < 1e16 and value % 1 == 0:
        return f"{value:.0f}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    # pandas widens float32 on the way to a table, so that 0.1 comes as 0.10000000149011612.
    if isinstance(value, float) and len(str(value)) > 15 and abs(value) < 1e16:
        narrow = np.float32(value)
        return str(narrow if float(narrow) == value else value)
    return str(value)


def plain_intervals(text: str) -> str:
    """In intervals, pandas may turn whole ends into floats, and leave noise in their last digit."""

    def plain(found: re.Match[str]) -> str:
        ends = _NOISY.sub(lambda end: repr(float(f"{float(end[0]):.13g}")), found[0])
        return re.sub(r"\.0\b", "", ends)

    return _INTERVAL.sub(plain, text)


def sort_key(value: Any) -> tuple[int, str, Any]:
    """Orders any mixture: numbers, then text, then each other type."""
    if isinstance(value, int | float):
        return 0, "", value
    if isinstance(value, str):
        return 1, "", value
    return 2, type(value).__name__, value if isinstance(value, pd.Interval) else str(value)


def as_key(column: Coded) -> Coded:
    """A stratum or group key: equal values merged, blanks missing, and all in order."""
    values = column.values
    if isinstance(values.dtype, pd.CategoricalDtype):
        cleaned = _cleaned(values.dtype.categories)
        if cleaned is None:
            return column
        lookup, merged = factorize(cleaned)
        return column.recode(lookup, categories(pd.CategoricalDtype(merged, values.dtype.ordered)))
    if values.dtype == object or values.dtype.kind not in "iub":
        column = column.without_unused()
    cleaned = _cleaned(column.values)
    if cleaned is not None:
        column = column.recode(*factorize(cleaned))
    values = column.values
    if values.dtype == object and values.inferred_type != "string":
        keys = [sort_key(value) for value in values]
        try:
            order = np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)
        except TypeError:  # intervals of numbers beside intervals of dates
            order = np.array(sorted(range(len(keys)), key=lambda i: str(keys[i])), dtype=np.intp)
    elif values.is_monotonic_increasing:
        return column
    else:
        order = values.argsort()
    rank = np.empty(len(order), dtype=np.intp)
    rank[order] = np.arange(len(order))
    return column.recode(rank, values[order])


def _cleaned(values: "pd.Index[Any]") -> "pd.Index[Any] | None":
    """Distinct values after cleaning, or None where it would change nothing."""
    dtype = values.dtype
    if dtype.kind == "f":
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
        zero, gaps = (
            is_xport_zero(numbers) | (np.signbit(numbers) & (numbers == 0)),
            np.isnan(numbers),
        )
        if not (zero.any() or gaps.any()):
            return None
        return _index(pd.Series(values).mask(zero, 0.0).mask(gaps), dtype)
    if dtype.kind not in "OSU" or isinstance(dtype, pd.PeriodDtype | pd.IntervalDtype):
        return None
    is_text = values.inferred_type == "string"
    if is_text:
        if len(values) < 1000 and not any(map(_NEEDS_CLEANING.search, values.tolist())):
            return None  # for a few labels, this loop is quicker than str.contains below
        dirty = np.flatnonzero(np.asarray(values.str.contains(_NEEDS_CLEANING.pattern), dtype=bool))
        if not len(dirty):
            return None
    else:
        dirty = np.arange(len(values))
    cleaned = values.to_numpy(dtype=object, copy=True)
    cleaned[dirty] = np.frompyfunc(clean, 1, 1)(cleaned[dirty])
    if is_text:
        return _index(cleaned, dtype)
    if any(isinstance(value, int | float) for value in cleaned):
        # Beside real numbers, "1" is the number.
        cleaned[:] = np.frompyfunc(_number_if_plain, 1, 1)(cleaned)
    return _index(cleaned, object)


def _index(values: Any, dtype: Any) -> "pd.Index[Any]":
    index: pd.Index[Any] = pd.Index(values, dtype=dtype, tupleize_cols=False)
    return index


def _number_if_plain(value: Any) -> Any:
    return as_number(value) if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value) else value


def with_blank_level(column: Coded) -> Coded:
    codes, values = as_level(column)
    codes = np.where(codes < 0, len(values), codes.astype(np.intp))
    return Coded(codes, _index(np.fromiter([*values.tolist(), BLANK], dtype=object), object))


def as_level(column: Coded) -> Coded:
    """An exposure or outcome, with its blanks made missing. Spellings are still apart."""
    column = column.without_unused()
    values = column.values
    if values.dtype.kind in "iub":
        return column
    if values.dtype.kind == "f":
        blank = np.isnan(values.to_numpy(dtype=np.float64, na_value=np.nan))
    else:
        blank = np.array([clean(value) is None for value in values], dtype=bool)
    if not blank.any():
        return column
    return column.recode(np.where(blank, -1, np.cumsum(~blank) - 1), values[~blank])
