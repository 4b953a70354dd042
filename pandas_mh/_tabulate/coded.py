"""A column as small integers and the distinct values that they stand for."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, cast

import numpy as np
import pandas as pd

from pandas_mh._arrays import BLOCK, Bools, Floats, Ints
from pandas_mh._errors import InputError, show
from pandas_mh._tabulate.hashing import factorize

_ARROW_WRAPPERS = ("dictionary", "extension<pandas.")  # categories, intervals and periods
_BOOLEANS = pd.Index([False, True])


@dataclass(frozen=True)
class Coded:
    """``values[codes - offset]`` is the column, with -1 for missing. Some values may not occur."""

    codes: Ints
    values: "pd.Index[Any]"
    name: Hashable = None
    offset: int = 0  # lets an integer column be its own codes
    has_gaps: bool = True  # False promises that no value is missing

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def radix(self) -> int:
        """How many codes there can be."""
        return self.size + self.has_gaps

    @property
    def lowest(self) -> int:
        return self.offset - self.has_gaps

    @property
    def declares_values(self) -> bool:
        """Whether the dtype itself lists the values, so that one need not occur to be real."""
        return isinstance(self.values.dtype, pd.CategoricalDtype) or self.values.dtype.kind == "b"

    def positions(self) -> Ints:
        codes = self.codes.astype(np.intp, copy=False)
        return codes - self.offset if self.offset else codes

    def plain(self) -> "Coded":
        """With codes that are positions."""
        return Coded(self.positions(), self.values, self.name)

    def take(self, rows: Ints | Bools) -> "Coded":
        return Coded(self.codes[rows], self.values, self.name, self.offset)

    def occurs(self) -> Bools:
        seen = np.zeros(self.size + 1, dtype=bool)
        seen[self.positions()] = True
        return seen[:-1]

    def recode(self, lookup: Ints, values: "pd.Index[Any]") -> "Coded":
        """Give each value a new position, or -1 to make it missing."""
        return Coded(np.append(lookup, -1)[self.positions()], values, self.name)

    def without_unused(self) -> "Coded":
        if self.declares_values:
            return self
        occurs = self.occurs()
        return self if occurs.all() else self.recode(np.cumsum(occurs) - 1, self.values[occurs])


def encode(series: "pd.Series[Any]") -> Coded:
    """Use the codes that a column already has, or else hash its values."""
    dtype, name = series.dtype, series.name
    if isinstance(dtype, pd.CategoricalDtype):
        return Coded(cast(pd.Categorical, series.array).codes, categories(dtype), name)
    if isinstance(dtype, np.dtype):
        return encode_array(series.to_numpy(), name)
    if isinstance(dtype, pd.SparseDtype):
        return encode_array(np.asarray(series), name)
    if isinstance(dtype, pd.ArrowDtype) and str(dtype).startswith(_ARROW_WRAPPERS):
        return encode(from_arrow(series))
    if dtype.kind in "iu":  # nullable or Arrow
        whole = _whole_numbers(series.to_numpy(np.float32, na_value=np.nan), name)
        if whole is not None:
            return replace(whole, values=whole.values.astype(dtype))
    return _repeated_text(series.array, name) or _hashed(series.array, name)


def from_arrow(series: "pd.Series[Any]") -> "pd.Series[Any]":
    """The values in pandas' own dtype for them."""
    return cast("pd.Series[Any]", series.array.__arrow_array__().to_pandas().rename(series.name))


def encode_array(array: "np.ndarray[Any, Any]", name: Hashable) -> Coded:
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    if array.dtype == bool:
        return Coded(array.view(np.int8), _BOOLEANS, name, has_gaps=False)
    if array.dtype.kind in "iu" and len(array):
        low, high = extremes(array)
        if high - low <= max(len(array), 256) and high < 2**62:
            values = pd.Index(np.arange(low, high + 1).astype(array.dtype), copy=False)
            return Coded(array, values, name, low, has_gaps=False)
    if array.dtype == np.float16:
        array = array.astype(np.float32)
    return (array.dtype.kind == "f" and _whole_numbers(array, name)) or _hashed(array, name)


def _whole_numbers(array: Floats, name: Hashable) -> Coded | None:
    """Code floats without hashing if all are small whole numbers or missing, as most codes are."""
    # Not np.fmin and np.fmax, which go wrong at a signalling NaN, such as R's NA.
    gaps = np.isnan(array)
    if gaps.all():
        return None
    filler, codes = array[gaps.argmin()], np.empty(len(array), dtype=np.int8)
    for start in range(0, len(array), BLOCK):
        part = slice(start, start + BLOCK)
        codes[part] = filled = np.where(gaps[part], filler, array[part])
        if not (codes[part] == filled).all():
            return None
    low, high = extremes(codes)
    if low == -128:  # no code is left for a gap
        return None
    np.putmask(codes, gaps, low - 1)
    values = pd.Index(np.arange(low, high + 1, dtype=array.dtype), copy=False)
    return Coded(codes, values, name, low, bool(gaps.any()))


def extremes(array: Ints) -> tuple[int, int]:
    """The least and greatest value, from one trip through memory."""
    step = 8 * BLOCK // array.itemsize
    blocks = (array[start : start + step] for start in range(0, len(array), step))
    lows, highs = zip(*((block.min(), block.max()) for block in blocks), strict=True)
    return int(min(lows)), int(max(highs))


def _repeated_text(array: Any, name: Hashable) -> Coded | None:
    """Look long Arrow text up among the values of its first rows, which is quicker than hashing."""
    if len(array) < 8 * BLOCK or not isinstance(array, pd.arrays.ArrowExtensionArray):
        return None
    text = array.__arrow_array__()
    if str(text.type) not in ("string", "large_string"):
        return None
    index_in = import_module("pyarrow.compute").index_in  # installed, as it holds the column
    known, last = text[:BLOCK].unique().drop_null(), text[-BLOCK:]
    if index_in(last, known).null_count - last.null_count > BLOCK // 100:
        return None  # sorted, or of many values
    found = index_in(text, known)
    codes = found.fill_null(-1).to_numpy()
    values = pd.Index(pd.array(known, dtype=array.dtype))
    if found.null_count > text.null_count:
        codes, others = codes.copy(), codes < 0
        rare = _hashed(array[others], name)
        codes[others] = np.where(rare.codes < 0, -1, rare.codes + len(values))
        values = values.append(rare.values)
    return Coded(codes, values, name, has_gaps=text.null_count > 0)


def _hashed(array: Any, name: Hashable) -> Coded:
    try:
        codes, values = factorize(array)
    except NotImplementedError:  # Arrow cannot hash all of its types
        return _hashed(np.asarray(array, dtype=object), name)
    except TypeError as error:
        # read_stata(convert_missing=True) gives .a to .z as objects that cannot be hashed.
        gaps = np.array(
            [type(value).__name__ == "StataMissingValue" for value in array], dtype=bool
        )
        if gaps.any():
            return _hashed(np.where(gaps, None, array), name)
        raise InputError(
            f"column {show(name)} holds values that cannot be counted ({error}). "
            "Give one number, text or date in each row."
        ) from None
    if values.dtype.kind == "b":  # a nullable boolean, too, has both values though one is absent
        both = _BOOLEANS.astype(values.dtype)
        return Coded(codes, both, name).recode(np.asarray(values, dtype=np.intp), both)
    distinct = pd.Index(values, dtype=values.dtype, tupleize_cols=False)
    return Coded(codes, distinct, name, has_gaps=bool(codes.min(initial=0) < 0) or not len(codes))


def categories(dtype: pd.CategoricalDtype) -> "pd.Index[Any]":
    """Every category once, in order, keeping the dtype."""
    every = np.arange(len(dtype.categories))
    return pd.CategoricalIndex(pd.Categorical.from_codes(every, dtype=dtype, validate=False))


def concatenate(parts: Sequence[Coded]) -> Coded:
    """Join columns whose codes mean different things."""
    parts = [part.without_unused() for part in parts]
    indexes = [part.values for part in parts if part.size] or [parts[0].values]
    first = indexes[0]
    if all(index.dtype == first.dtype and index.equals(first) for index in indexes):
        return Coded(np.concatenate([part.positions() for part in parts]), first, parts[0].name)
    if all(isinstance(index, pd.CategoricalIndex) for index in indexes):
        plain = [pd.Categorical(index).categories for index in indexes]
        joined = _hashed(plain[0].append(plain[1:]), None)
        values = categories(pd.CategoricalDtype(joined.values))
    else:
        joined = _hashed(first.append(indexes[1:]), None)
        values = joined.values
    lookups = np.split(joined.codes, np.cumsum([part.size for part in parts])[:-1])
    codes = [part.recode(lookup, values).codes for part, lookup in zip(parts, lookups, strict=True)]
    return Coded(np.concatenate(codes), values, parts[0].name)
