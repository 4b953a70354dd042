"""Count many exposure or outcome columns, a block at a time."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._tabulate import coded, counting
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.columns import Columns
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.tally import COLUMN, ROWS, Block, Tally, reduced, row_by_row, uncounted

# Rows times columns in one part. Bytes are counted where they lie; other dtypes are first coded.
_MOST_BYTES = 1 << 24
_MOST_VALUES = 1 << 21


def plan(columns: Columns, request: Request, categories_known: bool = True) -> list[Block]:
    """Split the work into blocks of columns that share a dtype."""
    role = "outcome" if len(request.outcomes) > len(request.exposures) else "exposure"
    keys, others = request.exposures, request.outcomes
    if role == "outcome":
        keys, others = others, keys
    if len(keys) <= 1:
        return [Block(role, [0], 0)]
    dtypes, places = columns.frame.dtypes.to_numpy(), columns.places(keys)
    groups: dict[Hashable, list[int]] = {}
    distinct = set(dtypes[places[places >= 0]])
    if places.min() >= 0 and len(distinct) == 1 and isinstance(distinct.pop(), np.dtype):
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


def tallies(columns: Columns, request: Request, block: Block) -> Iterator[Tally]:
    """Count a block, in as many parts as keep memory bounded."""
    tally = uncounted(columns, request, block)
    if len(block.positions) > 1:
        yield from _scan(tally, columns, getattr(request, f"{block.role}s"))
    elif request.rows_are_strata:
        yield replace(row_by_row(tally), labels=columns.frame.index)
    else:
        # Where nearly every row is a combination of its own, reducing them would gain nothing.
        yield reduced(tally) if counting.is_dense(list(tally.keys.values())) else row_by_row(tally)


def _scan(rest: Tally, columns: Columns, keys: list[Any]) -> Iterator[Tally]:
    """Count each column against the context: the combination of every other key."""
    rows, block = len(columns.frame), rest.block
    context, example = counting.group(list(rest.keys.values()), rows)
    contexts = {slot: key.take(example).plain() for slot, key in rest.keys.items()}
    dtype = columns.block([keys[block.positions[0]]]).dtypes.iloc[0]
    in_place = isinstance(dtype, np.dtype) and dtype.itemsize == 1 and not rest.sums
    most = _MOST_BYTES if in_place else _MOST_VALUES
    width = max(1, most // max(rows, 32 * len(example), 1))

    for start in range(0, len(block.positions), width):
        positions = block.positions[start : start + width]
        labels = list(map(keys.__getitem__, positions))
        values = _stacked(columns.block(labels))
        (column, which, value), totals = _count(values, len(labels), context, len(example), rest)
        entries = {slot: key.take(which) for slot, key in contexts.items()}
        entries[block.role, 0] = Coded(value, values.values)
        entries[COLUMN] = Coded(column, pd.Index(np.array(positions)))
        names = rest.names | {block.role: labels}
        part = replace(block, positions=positions)
        yield replace(rest, keys=entries, sums=totals, block=part, names=names)


def _count(
    values: Coded, width: int, context: Ints, contexts: int, rest: Tally
) -> tuple[list[Ints], dict[Any, Any]]:
    """The column, context and value of each entry, and its sums."""
    rows = len(context)
    if not rest.sums and 0 < contexts * values.radix <= max(8 * rows, 256):
        counts = counting.count_columns(values, context, contexts).ravel()
        cell = np.flatnonzero(counts > 0)
        column, which, value = counting.digits_of(cell, [width, contexts, values.radix])
        return [column, which, value - values.has_gaps], {ROWS: counts[cell]}
    digits = [
        Coded(np.repeat(np.arange(width), rows), pd.RangeIndex(width), has_gaps=False),
        Coded(np.tile(context, width), pd.RangeIndex(contexts), has_gaps=False),
        values,
    ]
    tiled = {slot: np.tile(amount, width) for slot, amount in rest.sums.items()}
    found, n, totals = counting.count(dict(enumerate(digits)), tiled)
    return [digit.codes for digit in found.values()], totals | {ROWS: n}


def _stacked(block: pd.DataFrame) -> Coded:
    """The columns end to end, coded together."""
    dtypes = set(block.dtypes.tolist())
    if len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype):
        return coded.encode_array(block.to_numpy().T.ravel(), block.columns[0])
    stacked = pd.concat([column for _, column in block.items()], ignore_index=True)
    return coded.encode(stacked.rename(block.columns[0]))
