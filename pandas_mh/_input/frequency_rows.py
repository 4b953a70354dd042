"""Warn where a table of frequencies is read as if each row were one person."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._errors import InputError, literal, show
from pandas_mh._input.columns import Columns
from pandas_mh._input.dtypes import index_levels, plain
from pandas_mh._values.codes import Coded, encode, number_rows

_MOST_ROWS, _MOST_COLUMNS = 5_000, 12  # a larger frame is not searched
_NAMES = ("Freq", "_FREQ_")  # what R and SAS call the frequencies of a table
_LIKELY_NAMES = ("count", "counts", "n", "number", "size", "freq", "frequency")
# Of the possible combinations, as a table may omit its zeros.
_LEAST_FILLED, _LEAST_FILLED_IF_NAMED = 0.75, 0.25


def check(columns: Columns, keys: "Mapping[str, pd.Series[Any]]") -> None:
    """``keys`` are those of `Records`."""
    request, frame = columns.request, columns.frame
    is_clustered = request.sampling.keys() - {"weights"}
    are_people = not (request.amounts or request.dates or is_clustered or request.scanned)
    is_small = 0 < len(frame) <= _MOST_ROWS and frame.shape[1] <= _MOST_COLUMNS
    if not (are_people and is_small and "outcome" in keys):
        return
    named = {key.name for key in keys.values()}
    if named.issuperset(columns.labels):
        return
    own = [
        plain(frame.iloc[:, i])
        for i, label in enumerate(columns.labels)
        if label in named or not str(label).startswith("Unnamed: ")  # a saved index
    ]
    if not (possible := [x for x in own if x.name not in named and _may_be_counts(x)]):
        return
    if len(possible) > 1:
        outcome = encode(keys["outcome"])
        possible = [x for x in possible if not _is_total(x, outcome)] or possible
    counts = max(possible, key=lambda x: (x.name in _NAMES, _is_likely(x.name), x.nunique()))
    rows = counts.value_counts()
    if (rows.to_numpy() % np.maximum(rows.index.to_numpy(float), 1) == 0).all():
        return  # a table that was expanded to a row for each person keeps its frequencies
    factors = [plain(level) for level in index_levels(frame.index) if level.name is not None]
    factors += [column for column in own if column is not counts]
    is_table = counts.name in _NAMES or _are_a_table(factors, keys, _LEAST_FILLED)
    if not is_table and _is_likely(counts.name):
        # Beside it there may be other figures, such as last year's count or a percentage.
        labels = [x for x in factors if x.name in named or x.dtype.kind not in "iuf"]
        is_table = any(_are_a_table(x, keys, _LEAST_FILLED_IF_NAMED) for x in (factors, labels))
    if is_table:
        is_weighted = bool(request.sampling)
        columns.audit.caution(
            "frequencies",
            "the frame looks like a table of frequencies, but each row is taken as one person. If "
            f"{show(counts.name)} holds the frequencies, the "
            f"{'limits and p-values are' if is_weighted else 'result is'} wrong: pass "
            f"count={literal(counts.name)}{', and no weights' * is_weighted}.",
        )


def _is_likely(name: object) -> bool:
    return str(name).casefold() in _LIKELY_NAMES


def _are_a_table(
    factors: "list[pd.Series[Any]]", keys: "Mapping[str, pd.Series[Any]]", least: float
) -> bool:
    try:
        grid = _grid(list(map(encode, factors)), len(keys["outcome"]), least)
        parents = {label: _parents(encode(key), grid) for label, key in keys.items()}
    except InputError:  # a column of lists or shapes is in no table
        return False
    # Matched sets and repeated visits fill a grid too, but there the outcome is no axis of its own.
    axes = parents.pop("outcome")
    return 0 < len(axes) < len(grid) and all(map(axes.isdisjoint, parents.values()))


def _may_be_counts(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    return bool(values.min() >= 0 and values.max() > 1 and (values % 1 == 0).all())


def _is_total(column: "pd.Series[Any]", outcome: Coded) -> bool:
    """Melting leaves a row's total beside each of its outcomes."""
    parts = [np.sort(part.to_numpy()) for _, part in column.groupby(outcome.codes)]
    return column.name not in _NAMES and all(np.array_equal(part, parts[0]) for part in parts)


def _grid(factors: list[Coded], length: int, least: float) -> list[Coded]:
    """Any columns whose combinations have one row at most, and a share ``least`` of them one."""
    axes: list[Coded] = []
    cells = 1
    for column in sorted(factors, key=_levels, reverse=True):
        # A column that parts no cell was derived from finer ones.
        if cells < length and (more := _cells([*axes, column])) > cells:
            axes, cells = [*axes, column], more
    is_filled = cells == length >= least * math.prod(map(_levels, axes))
    return axes if is_filled else []


def _parents(key: Coded, grid: list[Coded]) -> set[int]:
    """The axes along which a key varies."""
    rests = (grid[:i] + grid[i + 1 :] for i in range(len(grid)))
    return {i for i, rest in enumerate(rests) if rest and _cells([*rest, key]) > _cells(rest)}


def _cells(columns: list[Coded]) -> int:
    return len(number_rows(columns, len(columns[0].codes))[1])


def _levels(column: Coded) -> int:
    return int(column.occurs().sum() + (column.codes < 0).any())
