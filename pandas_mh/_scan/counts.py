"""Count a block's columns against the contexts: the distinct combinations of all other keys."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pandas_mh._arrays import BLOCK, Floats, Ints
from pandas_mh._count import frequencies
from pandas_mh._input.records import Records
from pandas_mh._scan import packed
from pandas_mh._scan.blocks import Block
from pandas_mh._values.codes import Coded, encode, number_rows, stack

MOST_CELLS = 1 << 20  # that are counted at once, to bound the memory
_FEWEST_PACKED_COLUMNS = 32  # packing first reorders the rows, which fewer would not repay


@dataclass(frozen=True)
class Counts:
    """A frequency table laid out wide: a row for each value of each column, by context."""

    block: Block
    names: list[Hashable]  # of the block's columns
    contexts: pd.DataFrame  # the frequency table of the other keys
    key_names: dict[str, Hashable]
    column: Ints  # the column that each row counts; sorted
    value: Coded  # the value that each row counts; sorted within its column
    amounts: dict[str, Any]  # each an array or a sparse array


class Counter:
    """Counts any number of blocks against the same records."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.contexts, self.context = frequencies.distinct(records)

    def count(self, block: Block, names: list[Hashable], values: Coded) -> Iterator[Counts]:
        """Count a block, a part at a time. ``values`` holds its columns end to end."""
        codes = values.codes.reshape(len(names), len(values.codes) // len(names))
        if self.records.source is not None:
            codes = codes[:, self.records.source]
        radix = values.size + int(codes.min(initial=0) < 0)  # with a last code for missing
        rows, cells = len(self.context), len(self.contexts) * radix
        is_dense = 0 < cells <= max(8 * rows, 256)
        for part, own in block.split(MOST_CELLS // max(cells if is_dense else rows, 1)):
            if is_dense:
                column, code = np.divmod(np.arange(len(own.positions) * radix), radix)
                code[code == values.size] = -1
                amounts = self._dense(codes[part], radix)
            else:
                column, code, amounts = self._sparse(codes[part], values)
            value = Coded(code, values.values)
            yield Counts(
                own, names[part], self.contexts, self.records.names, column, value, amounts
            )

    @property
    def _weights(self) -> dict[str, Floats | None]:
        return {"rows": None} | self.records.amounts

    @cached_property
    def _stacks(self) -> packed.Stacks:
        return packed.Stacks(self.context, np.bincount(self.context))

    def _dense(self, codes: Ints, radix: int) -> dict[str, Any]:
        """The amounts of every possible value of each column, by context."""
        width, contexts = len(codes), len(self.contexts)
        if (
            width >= _FEWEST_PACKED_COLUMNS
            and radix <= packed.MOST_VALUES
            and not self.records.amounts
        ):
            return {"rows": self._stacks.count(codes, radix).reshape(-1, contexts)}
        # Each context gets a first cell for the missing code, -1, which is moved to the end below.
        first = self.context * (radix + 1) + 1
        totals = {name: np.empty((width, contexts, radix + 1)) for name in self._weights}
        step = max(1, BLOCK // len(first))
        first = first + np.arange(step)[:, None] * contexts * (radix + 1)
        for start in range(0, width, step):
            part = codes[start : start + step]
            cell, size = (first[: len(part)] + part).ravel(), len(part) * contexts * (radix + 1)
            for name, weights in self._weights.items():
                found = np.bincount(
                    cell, None if weights is None else np.tile(weights, len(part)), size
                )
                totals[name][start : start + step] = found.reshape(len(part), contexts, -1)
        for total in totals.values():
            total[:, :, radix] += total[:, :, 0]
        return {
            name: x[:, :, 1:].transpose(0, 2, 1).reshape(-1, contexts) for name, x in totals.items()
        }

    def _sparse(self, codes: Ints, values: Coded) -> tuple[Ints, Ints, dict[str, Any]]:
        """The column and code of each value that occurs, and its amounts by context."""
        (width, rows), code = codes.shape, codes.ravel()
        column, context = np.repeat(np.arange(width), rows), np.tile(self.context, width)
        keys = Coded(column, pd.RangeIndex(width)), Coded(code, values.values)
        row, example = number_rows(keys, len(code))
        shape, amounts = (len(example), len(self.contexts)), {}
        for name, weights in self._weights.items():
            each = np.ones(len(code)) if weights is None else np.tile(weights, width)
            amounts[name] = sparse.csr_array((each, (row, context)), shape)
        return column[example], code[example].astype(np.intp), amounts


def entries(amounts: dict[str, Any]) -> tuple[Ints, Ints, dict[str, Floats]]:
    """The row, context and amounts of each cell that is not empty."""
    total: Any = sum(amounts.values())
    row, context = total.nonzero()
    found: dict[str, Any] = {
        name: x[row, context] if len(row) else [] for name, x in amounts.items()
    }
    return row, context, {name: np.asarray(x, dtype=np.float64) for name, x in found.items()}


def add(parts: Sequence[Counts], block: Block) -> Counts:
    """Add up counts of other records, or of other columns of this block, as sparse arrays."""
    names = {
        i: name for part in parts for i, name in zip(part.block.positions, part.names, strict=True)
    }
    tables = list({id(part.contexts): part.contexts for part in parts}.values())
    contexts, new_context = frequencies.distinct(frequencies.stacked(tables))
    starts = dict(zip(map(id, tables), np.cumsum([0, *map(len, tables)]), strict=False))

    values = encode(stack([part.value.decoded() for part in parts]))
    column = np.searchsorted(
        block.positions, np.concatenate([part.block.positions[part.column] for part in parts])
    )
    new_row, example = number_rows([Coded(column, pd.RangeIndex(len(names))), values], len(column))
    shape = len(example), len(contexts)
    totals: dict[str, Any] = {name: sparse.csr_array(shape) for name in parts[0].amounts}
    # The totals are held for a whole pass over the data, so their integers are kept narrow.
    for part, first in zip(parts, np.cumsum([0, *(len(p.column) for p in parts)]), strict=False):
        rows = new_row[first:].astype(np.int32)
        places = new_context[starts[id(part.contexts)] :].astype(np.int32)
        for name, amount in part.amounts.items():
            old = sparse.coo_array(amount)
            cells = rows[old.row], places[old.col]
            totals[name] += sparse.csr_array((old.data * 1.0, cells), shape)
    largest = int(totals["rows"].data.max(initial=0))
    totals["rows"] = totals["rows"].astype(np.min_scalar_type(largest))

    used = np.flatnonzero(np.diff(totals["rows"].indptr))  # the values that each column really has
    return Counts(
        block,
        list(names.values()),
        contexts,
        parts[0].key_names,
        column[example[used]],
        values.take(example[used]),
        {name: total[used] for name, total in totals.items()},
    )
