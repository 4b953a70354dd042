"""Warn where a table of frequencies is read as if each row were one person."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._errors import InputError, literal, show
from pandas_mh._input.columns import Columns
from pandas_mh._input.dtypes import index_levels, plain
from pandas_mh._values.codes import Coded, encode, number_rows

_MOST_ROWS, _MOST_COLUMNS = 5_000, 12  # a larger frame is not searched
# Of the possible combinations. A table may omit its zeros, and matched pairs fill only half.
_LEAST_FILLED = 0.75


def check(columns: Columns, keys: "Mapping[str, pd.Series[Any]]") -> None:
    """``keys`` are those of `Records`."""
    request, frame = columns.request, columns.frame
    is_clustered = request.sampling.keys() - {"weights"}
    are_people = not (request.amounts or request.dates or is_clustered or request.scanned)
    is_small = 0 < len(frame) <= _MOST_ROWS and frame.shape[1] <= _MOST_COLUMNS
    if not (are_people and is_small and "outcome" in keys):
        return
    named = {key.name for key in keys.values()}
    others = [
        plain(frame.iloc[:, i])
        for i, label in enumerate(columns.labels)
        if label not in named and not str(label).startswith("Unnamed: ")  # a saved index
    ]
    if not (possible := list(filter(_may_be_counts, others))):
        return
    counts = max(possible, key=lambda column: column.nunique())
    factors = [column for column in others if column is not counts]
    factors += [plain(level) for level in index_levels(frame.index) if level.name is not None]
    factors += [key for label, key in keys.items() if label != "outcome"]
    try:
        is_table = _fill_a_grid(list(map(encode, factors)), encode(keys["outcome"]))
    except InputError:  # a column of lists or shapes is in no table
        return
    if is_table:
        instead = ", and no weights" * bool(request.sampling)
        columns.audit.caution(
            "frequencies",
            "the rows list each combination once, as a table of frequencies does, but each row is "
            f"counted as one person. If {show(counts.name)} holds the frequencies, the result is "
            f"wrong: pass count={literal(counts.name)}{instead}.",
        )


def _may_be_counts(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    return bool(values.min() >= 0 and values.max() > 1 and (values % 1 == 0).all())


def _fill_a_grid(factors: list[Coded], outcome: Coded) -> bool:
    """Whether most combinations of these columns have one row, and none has more."""
    length = len(outcome.codes)
    grid, size = Coded(np.zeros(length, dtype=np.intp), pd.RangeIndex(1)), 1
    for column in [*sorted(factors, key=_levels, reverse=True), outcome]:
        cell, examples = number_rows([grid, column], length)
        if len(examples) > grid.size:  # or else it was derived from a finer column
            grid, size = Coded(cell, pd.RangeIndex(len(examples))), size * _levels(column)
        elif column is outcome:
            return False
    return grid.size == length >= _LEAST_FILLED * size


def _levels(column: Coded) -> int:
    return int(column.occurs().sum() + (column.codes < 0).any())
