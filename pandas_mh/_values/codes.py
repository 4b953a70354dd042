"""A column as small integers and the distinct values that they stand for."""

from collections.abc import Hashable, Iterable, Sequence
from importlib import import_module
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from pandas_mh._arrays import BLOCK, Bools, Floats, Ints, combinations
from pandas_mh._errors import InputError, show

BOOLEANS = pd.Index([False, True])
# Before 3.1, pandas takes strings for equal if they differ only after a NUL or hold undecodable
# bytes, as encoding_errors="surrogateescape" leaves them.
_CONFUSES_TEXT = any(
    len(pd.unique(np.array(pair, dtype=object))) < 2
    for pair in (["\0a", "\0b"], ["\udce4", "\udce5"])
)


class Coded(NamedTuple):
    """As from ``pd.factorize``: -1 is missing. Some of the values may not occur."""

    codes: Ints
    values: "pd.Index[Any]"

    @property
    def name(self) -> Hashable:
        return self.values.name

    @property
    def size(self) -> int:
        return len(self.values)

    def named(self, name: Hashable) -> "Coded":
        values = self.values.view()
        values.name = name
        return Coded(self.codes, values)

    def take(self, rows: Ints | Bools | slice) -> "Coded":
        return Coded(self.codes[rows], self.values)

    def decoded(self) -> "pd.Series[Any]":
        values = self.values.array.take(self.codes, allow_fill=self.codes.min(initial=0) < 0)
        return pd.Series(values, dtype=self.values.dtype, copy=False)

    def occurs(self) -> Bools:
        seen = np.zeros(self.size + 1, dtype=bool)
        seen[self.codes] = True
        return seen[:-1]

    def recode(self, lookup: Ints, values: "pd.Index[Any]") -> "Coded":
        """Give each value a new position, or -1 to make it missing."""
        return Coded(np.append(lookup, -1)[self.codes], values)

    def without_unused(self) -> "Coded":
        if declares(self.values) or (occurs := self.occurs()).all():
            return self
        return self.recode(np.cumsum(occurs) - 1, self.values[occurs])


def number_rows(keys: Iterable[Coded], length: int) -> tuple[Ints, Ints]:
    """Number each row's combination of values, in order. Also returns one row for each number."""
    digits = [(key.codes, key.size) for key in keys]
    for i, (codes, size) in enumerate(digits):
        if codes.min(initial=0) < 0:  # missing values sort first
            digits[i] = codes.astype(np.intp) + 1, size + 1
    return combinations(digits, length)


def declares(values: "pd.Index[Any]") -> bool:
    """Whether the dtype itself lists the values, so that one need not occur to be real."""
    return isinstance(values.dtype, pd.CategoricalDtype) or values.dtype.kind == "b"


def categories(dtype: pd.CategoricalDtype) -> "pd.Index[Any]":
    """Every category once, in order, keeping the dtype."""
    every = np.arange(len(dtype.categories))
    return pd.CategoricalIndex(pd.Categorical.from_codes(every, dtype=dtype, validate=False))


def encode(series: "pd.Series[Any]", name: Hashable = None) -> Coded:
    """Use the codes that a column already has, or else hash its values. ``name`` is for errors."""
    dtype, array, name = series.dtype, series.array, series.name if name is None else name
    if isinstance(dtype, pd.CategoricalDtype):
        return Coded(cast(pd.Categorical, array).codes, categories(dtype))
    if isinstance(dtype, np.dtype):
        return _numbers(np.asarray(array)) or _hashed(np.asarray(array), name)
    if dtype.kind in "iub":  # nullable or Arrow
        whole = _whole_numbers(series.to_numpy(np.float32, na_value=np.nan))
        if whole is not None:
            return Coded(
                whole.codes, (BOOLEANS if dtype.kind == "b" else whole.values).astype(dtype)
            )
    return _repeated_text(array) or _hashed(array, name)


def _numbers(array: "np.ndarray[Any, Any]") -> Coded | None:
    """Booleans and integers of a narrow range are their own codes, and need no copy."""
    if array.dtype == bool:
        codes = array.view(np.uint8)  # in an array read from raw bytes, True may be 2 or more
        return Coded((codes if codes.max(initial=0) < 2 else codes > 0).view(np.int8), BOOLEANS)
    if array.dtype.kind == "f":
        return _whole_numbers(array)
    if array.dtype.kind not in "iu" or not len(array):
        return None
    low, high = int(array.min()), int(array.max())
    if high - low > max(len(array), 256) or high >= 2**62:
        return None
    narrow = np.min_scalar_type(-(high - low) - 2)
    if low in (0, 1) and narrow.itemsize <= array.itemsize:  # the values can be their own codes
        low, codes = 0, array.view(f"i{array.itemsize}")
    else:  # a value and the lowest may each overflow the narrow type, but their difference fits
        codes = array.astype(narrow) - np.array(low).astype(narrow)
    return Coded(codes, pd.RangeIndex(low, high + 1).astype(array.dtype, copy=False))


def _whole_numbers(array: Floats) -> Coded | None:
    """Code floats without hashing if all are small whole numbers or missing, as most codes are."""
    codes, gaps = np.empty(len(array), dtype=np.int8), np.empty(len(array), dtype=bool)
    for start in range(0, len(array), 2 * BLOCK):
        part = slice(start, start + 2 * BLOCK)
        codes[part], gaps[part] = array[part], np.isnan(array[part])
        if not ((codes[part] == array[part]) | gaps[part]).all():
            return None
    codes *= ~gaps
    low, high = int(codes.min(initial=0)), int(codes.max(initial=0))
    if high - low > 126:
        return None
    codes -= low
    codes |= -gaps.view(np.int8)  # -1 where missing
    return Coded(codes, pd.Index(np.arange(low, high + 1, dtype=array.dtype), copy=False))


def _repeated_text(array: Any) -> Coded | None:
    """Look long Arrow text up among the values of its first rows, which is quicker than hashing."""
    if len(array) < 8 * BLOCK or not isinstance(array, pd.arrays.ArrowExtensionArray):
        return None
    text = array.__arrow_array__()
    if str(text.type) not in ("string", "large_string"):
        return None
    index_in = import_module("pyarrow.compute").index_in  # the column is pyarrow's own
    known, last = text[:BLOCK].unique().drop_null(), text[-BLOCK:]
    if index_in(last, known).null_count > last.null_count:
        return None  # the last rows hold other values, as in sorted text
    found = index_in(text, known)
    if found.null_count > text.null_count:
        return None
    return Coded(found.fill_null(-1).to_numpy(), pd.Index(pd.array(known, dtype=array.dtype)))


def _hashed(array: Any, name: Hashable) -> Coded:
    try:
        return factorize(array)
    except NotImplementedError:  # Arrow cannot hash all of its types
        return _hashed(np.asarray(array, dtype=object), name)
    except TypeError as error:
        # read_stata(convert_missing=True) gives .a to .z as objects that cannot be hashed.
        gaps = np.array([type(each).__name__ == "StataMissingValue" for each in array], dtype=bool)
        if gaps.any():
            return _hashed(np.where(gaps, None, array), name)
        raise InputError(
            f"column {show(name)} holds values that cannot be counted ({error}). "
            "Give one number, text or date in each row."
        ) from None


def factorize(values: Any) -> Coded:
    """As ``pd.factorize``, but different text always stays apart."""
    holds_objects = values.dtype == object or getattr(values.dtype, "storage", "") == "python"
    if holds_objects and _CONFUSES_TEXT:
        # One value that is not text makes pandas compare them all as Python does.
        codes, distinct = pd.factorize(
            np.append(np.array([None]), np.asarray(values)), size_hint=256
        )
        codes = codes[1:]
    else:
        codes, distinct = pd.factorize(
            np.asarray(values) if holds_objects else values, size_hint=256
        )
    return Coded(codes, pd.Index(distinct, dtype=values.dtype, tupleize_cols=False))


def stack(parts: "Sequence[pd.Series[Any]]") -> "pd.Series[Any]":
    """As ``pd.concat``, but categoricals stay so where their categories differ."""
    dtypes: list[Any] = [part.dtype for part in parts]
    if all(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes) and len(set(dtypes)) > 1:
        first, *others = (dtype.categories for dtype in dtypes if len(dtype.categories))
        union = pd.CategoricalDtype(factorize(first.append(others)).values)
        parts = [part.astype(union) for part in parts]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
