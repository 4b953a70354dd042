"""Turn pandas' rarer ways of holding a column into the ordinary ones."""

from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._values.codes import factorize


def plain(column: "pd.Series[Any] | pd.Index[Any]") -> "pd.Series[Any]":
    """The same values and name, with no index of its own and no ``attrs``."""
    values: Any = column.array
    if isinstance(column.dtype, pd.ArrowDtype):
        values = _without_wrapper(values)
    elif isinstance(column.dtype, pd.SparseDtype | np.dtype) and column.dtype.kind not in "mM":
        values = native(np.asarray(values))
    return pd.Series(values, dtype=values.dtype, name=column.name, copy=False)


def native(array: "np.ndarray[Any, Any]") -> "np.ndarray[Any, Any]":
    dtype = array.dtype.newbyteorder("=")
    return array.astype(np.float32 if dtype == np.float16 else dtype, copy=False)


def _without_wrapper(values: Any) -> Any:
    arrow = values.__arrow_array__()
    kind = str(arrow.type)
    if kind.startswith("dictionary"):
        return _categorical(arrow.chunks or [arrow.combine_chunks()], arrow.type.ordered)
    # Durations go to pandas' own type, because Arrow's total_seconds() can overflow.
    if kind.startswith(("extension<pandas.", "duration")):
        return arrow.to_pandas().array
    if kind.endswith("_view") and kind.startswith(("string", "binary")):
        return pd.arrays.ArrowExtensionArray(arrow.cast(f"large_{kind.removesuffix('_view')}"))
    return values


def _categorical(chunks: list[Any], ordered: bool) -> pd.Categorical:
    """Arrow's own conversion drops time zones, and refuses a null or repeated value."""
    words = [chunk.dictionary.to_pandas() for chunk in chunks]
    lookup, categories = factorize(pd.concat(words))
    lookups = np.split(lookup, np.cumsum([len(each) for each in words])[:-1])
    codes = [
        np.append(own, -1)[chunk.indices.cast("int64").fill_null(-1).to_numpy()]
        for chunk, own in zip(chunks, lookups, strict=True)
    ]
    column = pd.Categorical.from_codes(np.concatenate(codes), categories, ordered)
    if categories.dtype.kind == "M" and not ordered:  # strata of dates should come in date order
        return column.reorder_categories(categories.sort_values())
    return column


def index_levels(index: "pd.Index[Any]") -> "list[pd.Index[Any]]":
    """By position: ``get_level_values(0)`` would prefer a level that is named 0."""
    unnamed = index.set_names([None] * index.nlevels)
    return [unnamed.get_level_values(i).set_names([name]) for i, name in enumerate(index.names)]
