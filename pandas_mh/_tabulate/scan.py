"""Count many exposure or outcome columns, a block at a time."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._tabulate import coded, counting, grid, tally
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.columns import Columns
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.tally import ROWS, Block, Tally

# What bounds a scan's memory: the bytes of the columns that are coded together, and the cells or
# entries of one part.
_MOST_BYTES = 1 << 26
_MOST_CELLS = 1 << 20
_BYTES_TO_HASH = 16  # per value


def plan(columns: Columns, request: Request, categories_known: bool = True) -> list[Block]:
    """Split the work into blocks of columns that share a dtype."""
    role = "outcome" if len(request.outcomes) > len(request.exposures) else "exposure"
    keys, others = request.exposures, request.outcomes
    if role == "outcome":
        keys, others = others, keys
    if len(keys) <= 1:
        return [Block(role, [0], 0)]
    dtypes, places = columns.frame.dtypes.to_numpy(), columns.places[role]
    groups: dict[Hashable, list[int]] = {}
    if places.min() >= 0 and _share_a_numpy_dtype(dtypes[places].tolist()):
        groups["all"] = list(range(len(keys)))  # the usual wide scan, with no loop over columns
    else:
        for position, place in enumerate(places.tolist()):
            kind: Hashable = dtypes[place] if place >= 0 else f"alone {position}"
            if isinstance(kind, pd.CategoricalDtype):
                kind = (kind, tuple(kind.categories)) if categories_known else f"alone {position}"
            groups.setdefault(kind, []).append(position)
    return [
        Block(role, positions, other)
        for other in range(max(len(others), 1))
        for positions in groups.values()
    ]


def _share_a_numpy_dtype(dtypes: list[Any]) -> bool:
    return isinstance(dtypes[0], np.dtype) and dtypes.count(dtypes[0]) == len(dtypes)


def tallies(columns: Columns, request: Request, block: Block) -> Iterator[Tally]:
    """Count a block, in as many parts as keep memory bounded."""
    rest = tally.uncounted(columns, request, block)
    if len(block.positions) > 1:
        yield from _scan(rest, columns, request.keys[block.role])
    elif request.rows_are_strata:
        yield replace(tally.row_by_row(rest), labels=columns.frame.index)
    elif counting.is_dense(list(rest.keys.values())):
        yield tally.reduced(rest)
    else:  # nearly every row is a combination of its own, so reducing them would gain nothing
        yield tally.row_by_row(rest)


def _scan(rest: Tally, columns: Columns, keys: list[Any]) -> Iterator[Tally]:
    """Count each column against the context: the combination of every other key."""
    rows, block = len(columns.frame), rest.block
    context, example = counting.group(list(rest.keys.values()), rows)
    contexts = {slot: key.take(example).plain() for slot, key in rest.keys.items()}
    counter = grid.Counter(context, len(example))
    labels = list(map(keys.__getitem__, block.positions))
    places = columns.places[block.role][block.positions]
    dtype = columns.frame.dtypes.iloc[places[0]]
    is_number = isinstance(dtype, np.dtype) and dtype.kind in "biuf"
    size = rows * (dtype.itemsize if is_number else _BYTES_TO_HASH)

    for outer in _slices(0, len(labels), _MOST_BYTES // max(size, 1)):
        values = _stacked(columns.block(places[outer]))
        cells = len(example) * values.radix
        is_dense = not rest.sums and 0 < cells <= max(8 * rows, 256)
        width = _MOST_CELLS // max(cells if is_dense else rows, 1)
        for inner in _slices(outer.start, outer.stop, width):
            start, stop = ((end - outer.start) * rows for end in (inner.start, inner.stop))
            own = replace(values, codes=values.codes[start:stop])
            part = replace(
                rest,
                keys=contexts,
                block=replace(block, positions=block.positions[inner]),
                names=rest.names | {block.role: labels[inner]},
            )
            if is_dense:
                yield replace(part, sums={ROWS: counter.sizes * 1.0}, grid=counter.count(own))
            else:
                yield _sparse(part, own, context, len(example))


def _slices(start: int, stop: int, most: int) -> Iterator[slice]:
    """Even slices, of at least one item and otherwise no more than ``most``."""
    count = -(-(stop - start) // max(most, 1))
    ends = [start + (stop - start) * i // count for i in range(count + 1)]
    return map(slice, ends, ends[1:])


def _sparse(part: Tally, values: Coded, context: Ints, contexts: int) -> Tally:
    """Count only the combinations that occur, and add up their amounts."""
    rows, width = len(context), len(part.block.positions)
    digits = [
        Coded(np.repeat(np.arange(width), rows), pd.RangeIndex(width), has_gaps=False),
        Coded(np.tile(context, width), pd.RangeIndex(contexts), has_gaps=False),
        values,
    ]
    tiled = {slot: np.tile(amount, width) for slot, amount in part.sums.items()}
    found, n, totals = counting.count(dict(enumerate(digits)), tiled)
    return tally.with_columns(part, found[0].codes, found[1].codes, found[2], totals | {ROWS: n})


def _stacked(block: pd.DataFrame) -> Coded:
    """The columns end to end, coded together."""
    if _share_a_numpy_dtype(block.dtypes.tolist()):
        return coded.encode_array(_by_column(block.to_numpy()).ravel(), block.columns[0])
    stacked = pd.concat([column for _, column in block.items()], ignore_index=True, sort=False)
    return coded.encode(stacked.rename(block.columns[0]))


def _by_column(array: "np.ndarray[Any, Any]") -> "np.ndarray[Any, Any]":
    """The transpose. An array that lies by row is copied in strips, which stay in cache."""
    if array.strides[0] == array.itemsize:
        return array.T
    columns = np.empty(array.shape[::-1], array.dtype)
    step = max(128, 8192 // len(columns))
    for start in range(0, len(array), step):
        columns[:, start : start + step] = array[start : start + step].T
    return columns
