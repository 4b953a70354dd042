"""Count many columns of few values against the same contexts, into one dense array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pandas_mh._arrays import BLOCK, Floats, Ints
from pandas_mh._tabulate import packed
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.counting import cells_of

_FEWEST_PACKED_COLUMNS = 32  # to repay the reordering of the rows


@dataclass(frozen=True)
class Grid:
    """Rows by value, context and column. A context is a combination of the other keys."""

    layers: Coded  # the value of each layer
    rows: Ints

    @cached_property
    def by_value(self) -> Floats:
        """Rows by column and value. The last value is the missing one."""
        table = np.zeros((self.layers.size + 1, self.rows.shape[2]))
        np.add.at(table, self.layers.codes, self.rows.sum(axis=1, dtype=np.float64))
        return table.T

    def weighted(self, weights: Floats) -> Floats:
        """Sum by context and column, given weights by column and value. Missing weighs nothing."""
        padded = np.vstack([weights.T, np.zeros(len(weights))])
        return np.asarray(np.einsum("vxc,vc->xc", self.rows, padded[self.layers.codes]))


class Counter:
    """Counts blocks of columns against one context per row."""

    def __init__(self, context: Ints, contexts: int) -> None:
        self.context = context
        self.sizes = np.bincount(context, minlength=contexts)

    def count(self, block: Coded) -> Grid:
        """``block`` holds the columns end to end."""
        columns = block.codes.reshape(-1, len(self.context))
        if len(columns) >= _FEWEST_PACKED_COLUMNS and block.radix <= packed.MOST_VALUES:
            rows = self._stacks.count(columns, block.lowest, block.radix)
        else:
            rows = self._jointly(columns, block)
        occurs = np.flatnonzero(rows.reshape(block.radix, -1).max(axis=1))
        layers = Coded(occurs - block.has_gaps, block.values, block.name)
        return Grid(layers, rows if len(occurs) == len(rows) else rows[occurs])

    def _jointly(self, columns: Ints, block: Coded) -> Ints:
        """Count several columns as the digits of one byte, then take that table's margins."""
        rows, contexts, radix = len(self.context), len(self.sizes), block.radix
        depth, largest = 1, min(256, rows / (2 * contexts))
        while depth < min(8, len(columns)) and radix ** (depth + 1) < largest:
            depth += 1
        joint = radix**depth
        counts = np.empty((-(-len(columns) // depth), depth, contexts, radix), dtype=np.intp)
        step = max(1, BLOCK // rows)
        base = np.arange(step)[:, None] * (contexts * joint) + self.context * joint
        for start in range(0, len(counts), step):
            part = columns[start * depth : (start + step) * depth]
            if spare := -len(part) % depth:
                part = np.concatenate([part, part[[0] * spare]])
            cell = cells_of([block] * depth, [part[i::depth] for i in range(depth)], joint)
            size = len(cell) * contexts * joint
            table = np.bincount((base[: len(cell)] + cell).ravel(), minlength=size)
            for i in range(depth):
                digits = table.reshape(len(cell), contexts, radix**i, radix, -1)
                counts[start : start + step, i] = np.einsum("cxhvl->cxv", digits)
        return np.ascontiguousarray(counts.reshape(-1, contexts, radix)[: len(columns)].T)

    @cached_property
    def _stacks(self) -> packed.Stacks:
        return packed.Stacks(self.context, self.sizes)
