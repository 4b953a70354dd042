"""The frequency table: the records' keys, with their raw values, and amounts.

A combination of keys may repeat, so records are a frequency table already, and counting them is
only a shortcut.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import BLOCK, Ints, sums
from pandas_mh._input.records import AMOUNTS, Records
from pandas_mh._values.codes import Coded, encode, number_rows, stack

_FEWEST_WORTH_COUNTING = 5000  # records


def frequencies(records: Records) -> Records:
    """Count the records where that is quick, and else pass them on row by row."""
    is_worth_counting = len(records) >= _FEWEST_WORTH_COUNTING and records.labels is None
    if is_worth_counting and (counted := _with_bincount(records)) is not None:
        return counted
    return replace(records, amounts={"rows": np.ones(len(records))} | records.amounts)


def to_frame(table: Records) -> pd.DataFrame:
    frame = pd.DataFrame(table.keys | table.amounts, copy=False)
    return frame if table.labels is None else frame.set_axis(table.labels)


def from_frame(frame: pd.DataFrame, names: Mapping[str, Hashable]) -> Records:
    keys = {str(label): column for label, column in frame.items()}
    amounts = {name: keys.pop(name).to_numpy() for name in AMOUNTS if name in keys}
    return Records(keys, amounts, dict(names), labels=frame.index)


def distinct(records: Records) -> tuple[pd.DataFrame, Ints]:
    """The table with each combination once, and the row of it that each record went to."""
    keys = {label: encode(key) for label, key in records.keys.items()}
    row, example = number_rows(keys.values(), len(records))
    amounts = {"rows": None} | records.amounts
    table = {label: key.take(example).decoded() for label, key in keys.items()}
    totals = {name: sums(row, values, len(example)) for name, values in amounts.items()}
    return pd.DataFrame(table | totals, copy=False), row


def stacked(tables: Sequence[pd.DataFrame]) -> Records:
    """Several tables' rows, as records to count again."""
    columns = {label: stack([table[label] for table in tables]) for label in tables[0].columns}
    amounts = {name: columns.pop(name).to_numpy() for name in AMOUNTS if name in columns}
    return Records(columns, amounts, {})


def _with_bincount(records: Records) -> Records | None:
    """Count into an array of every combination, if that is about as small as the data."""
    keys = {label: encode(key) for label, key in records.keys.items()}
    codes = [key.codes for key in keys.values()]
    # NumPy's integers cannot be missing, which saves a pass over them.
    are_whole = [
        isinstance(x.dtype, np.dtype) and x.dtype.kind in "iub" for x in records.keys.values()
    ]
    has_gaps = [int(not whole and x.min() < 0) for whole, x in zip(are_whole, codes, strict=True)]
    shape = [key.size + gap for key, gap in zip(keys.values(), has_gaps, strict=True)]
    space = math.prod(shape)
    if space > min(4 * len(codes[0]) + 4096, 2**31):
        return None
    weights: dict[str, Any] = {"rows": None} | records.amounts
    totals = {name: np.zeros(space) for name in weights}
    # The narrowest integers are the quickest, and a block of them stays in the processor's cache.
    narrow, step = np.min_scalar_type(-space - 1), max(BLOCK, 4 * space)
    for start in range(0, len(codes[0]), step):
        part = slice(start, start + step)
        cell = np.zeros(len(codes[0][part]), dtype=narrow)
        for digits, size, gap in zip(codes, shape, has_gaps, strict=True):
            cell *= size
            cell += digits[part].astype(narrow, copy=False)
            cell += gap
        for name, values in weights.items():
            totals[name] += np.bincount(cell, None if values is None else values[part], space)

    occupied = np.flatnonzero(np.logical_or.reduce(list(totals.values())))
    table, rest = {}, occupied.astype(narrow)
    for i, (label, key) in enumerate(keys.items()):
        place_value = math.prod(shape[i + 1 :])
        digits = rest // place_value
        rest -= digits * place_value
        table[label] = Coded(digits - has_gaps[i], key.values).decoded()
    return Records(table, {name: x[occupied] for name, x in totals.items()}, records.names)
