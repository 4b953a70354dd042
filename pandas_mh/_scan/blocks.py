"""Split a scan into blocks of columns, and code each block's values together."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._input.columns import Columns
from pandas_mh._input.dtypes import native, plain
from pandas_mh._input.records import name_of
from pandas_mh._input.request import Request
from pandas_mh._values.codes import stack

_MOST_BYTES = 1 << 25  # of the columns that are coded together
_BYTES_TO_HASH = 16  # the memory that coding takes for each value that is no plain number


@dataclass(frozen=True)
class Block:
    """Columns of one dtype from the longer list, against one key of the other variable."""

    role: str
    positions: Ints  # of these columns in the longer list
    other: int  # the position of the other variable's key in its own list

    def take(self, part: slice) -> "Block":
        return replace(self, positions=self.positions[part])

    def split(self, most: int) -> "Iterator[tuple[slice, Block]]":
        """Even parts, of at least one column and otherwise no more than ``most``."""
        width = len(self.positions)
        count = -(-width // max(most, 1))
        for i in range(count):
            part = slice(width * i // count, width * (i + 1) // count)
            yield part, self.take(part)

    def other_variable(self, request: Request) -> dict[str, Any]:
        role = "outcome" if self.role == "exposure" else "exposure"
        return {role: request.keys[role][self.other]} if request.keys[role] else {}


def plan(columns: Columns, request: Request, rows: int | None) -> list[Block]:
    """Cut a scan into blocks. ``rows`` is None on Dask, where only the dtypes are known."""
    role = max(request.scanned, key=lambda role: len(request.keys[role]))
    others = len(request.keys["outcome" if role == "exposure" else "exposure"])
    places = columns.places[role]
    dtypes = (
        columns.frame.dtypes.to_numpy()[places].tolist()
        if places.max() >= 0
        else [None] * len(places)
    )
    groups: dict[Hashable, Any] = {}
    if places.min() >= 0 and _is_number(dtypes[0]) and dtypes.count(dtypes[0]) == len(dtypes):
        groups[dtypes[0]] = np.arange(len(places))  # the usual wide scan, with no loop over columns
    else:
        for position, (place, dtype) in enumerate(zip(places.tolist(), dtypes, strict=True)):
            kind = None if place < 0 else _kind(dtype, columns.frame, place, rows is not None)
            groups.setdefault(position if kind is None else kind, []).append(position)
    blocks = []
    for other in range(max(others, 1)):
        for kind, positions in groups.items():
            size = (rows or 1) * (kind.itemsize if _is_number(kind) else _BYTES_TO_HASH)  # type: ignore[attr-defined]
            parts = Block(role, np.asarray(positions), other).split(_MOST_BYTES // size)
            blocks += [block for _, block in parts]
    return blocks


def _is_number(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def _kind(dtype: Any, frame: pd.DataFrame, place: int, values_known: bool) -> Hashable:
    """Columns of one kind can be coded together. None is for a column that must stand alone."""
    if isinstance(dtype, pd.CategoricalDtype):
        return (dtype, tuple(dtype.categories)) if values_known else None
    if str(dtype).startswith("dictionary"):
        return None
    if dtype == np.dtype(object):  # True equals 1, so a shared coding would mislabel one
        held = pd.api.types.infer_dtype(frame.iloc[:, place]) if values_known else None
        return held if held in ("string", "bytes", "boolean", "integer", "floating") else None
    return dtype  # type: ignore[no-any-return]


def read(
    columns: Columns, request: Request, block: Block
) -> "tuple[pd.Series[Any], list[Hashable]]":
    """The block's columns end to end, and their names."""
    keys, places = request.keys[block.role], columns.places[block.role][block.positions]
    if len(places) == 1:
        column = columns.get(block.role, keys[block.positions[0]])
        return column, [name_of(block.role, column)]
    names = list(map(keys.__getitem__, block.positions.tolist()))
    is_run = (np.diff(places) == 1).all()
    chosen = slice(places[0], places[-1] + 1) if is_run else places  # a slice needs no copy
    part = columns.frame.iloc[:, chosen]
    dtype = part.dtypes.iloc[0]
    values: Any
    if _is_number(dtype):
        values = native(_by_column(part.to_numpy())).ravel()
    elif isinstance(dtype, pd.CategoricalDtype):
        codes = np.concatenate([cast(Any, column.array).codes for _, column in part.items()])
        values = pd.Categorical.from_codes(codes, dtype=dtype, validate=False)
    else:
        values = stack([plain(column) for _, column in part.items()])
    return pd.Series(values, name=names[0], copy=False), names


def _by_column(array: "np.ndarray[Any, Any]") -> "np.ndarray[Any, Any]":
    """The transpose. An array stored by row is copied in strips that fit the processor's cache."""
    if array.strides[0] == array.itemsize:
        return array.T
    columns = np.empty(array.shape[::-1], array.dtype)
    step = max(128, 8192 // len(columns))
    for start in range(0, len(array), step):
        columns[:, start : start + step] = array[start : start + step].T
    return columns
