"""Count many columns of few values against the same contexts, into one dense array."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pandas_mh._arrays import Floats, Ints, Runs
from pandas_mh._tabulate.coded import BLOCK, Coded
from pandas_mh._tabulate.counting import cells_of

_MOST_PACKED_VALUES = 16  # each costs a pass, and two columns still fit in a byte
_FEWEST_PACKED_COLUMNS = 32  # to repay the reordering of the rows
_PACKED_BYTES = 8 * BLOCK
_FEWEST_LANES = 16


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
        self._dtype = np.min_scalar_type(self.sizes.max(initial=0))

    def count(self, block: Coded) -> Grid:
        """``block`` holds the columns end to end."""
        columns = block.codes.reshape(-1, len(self.context))
        if len(columns) >= _FEWEST_PACKED_COLUMNS and block.radix <= _MOST_PACKED_VALUES:
            rows = self._packed(columns, block.lowest, block.radix)
        else:
            rows = self._jointly(columns, block)
        occurs = np.flatnonzero(rows.reshape(block.radix, -1).max(axis=1))
        layers = Coded(occurs - block.has_gaps, block.values, block.name)
        return Grid(layers, rows if len(occurs) == len(rows) else rows[occurs])

    def _jointly(self, columns: Ints, block: Coded) -> Ints:
        """Count a few columns as the digits of one number, then take that table's margins."""
        rows, contexts, radix = len(self.context), len(self.sizes), block.radix
        most = 1
        while most < 8 and radix ** (most + 1) < min(256, rows / (8 * contexts)):
            most += 1
        counts = np.empty((radix, contexts, len(columns)), self._dtype)
        for first in range(0, len(columns), most):
            digits = list(columns[first : first + most])
            joint = radix ** len(digits)
            table = np.zeros(contexts * joint, dtype=np.intp)
            step = max(BLOCK, 4 * len(table))
            for start in range(0, rows, step):
                part = slice(start, start + step)
                cell = cells_of([block] * len(digits), [each[part] for each in digits], joint)
                table += np.bincount(self.context[part] * joint + cell, minlength=len(table))
            for i in range(len(digits)):
                counts[:, :, first + i] = table.reshape(contexts, radix**i, radix, -1).sum((1, 3)).T
        return counts

    def _packed(self, columns: Ints, lowest: int, radix: int) -> Ints:
        """Several columns share each byte, so that one reordering of the rows serves them all.

        With a context's rows together, a count is a comparison and a sum of bytes, which the
        processor does many at a time.
        """
        bits = 1 if radix <= 2 else 2 if radix <= 4 else 4
        order, membership = self._stacks
        counts = np.empty((radix, len(self.sizes), len(columns)), self._dtype)
        step = 8 // bits * max(_PACKED_BYTES // len(self.context), _FEWEST_LANES)
        for start in range(0, len(columns), step):
            part = columns[start : start + step]
            stacked = _pack(part, lowest, bits).take(order, axis=0)
            found = np.empty((order.shape[1], radix - 1, 8 // bits, stacked.shape[2]), np.uint8)
            for field, shift in enumerate(range(0, 8, bits)):
                digits = stacked & np.uint8((1 << bits) - 1 << shift)
                for value in range(1, radix):
                    hits = (digits == np.uint8(value << shift)).view(np.uint8)
                    found[:, value - 1, field] = hits.sum(axis=0, dtype=np.uint8)
            own = membership @ found.reshape(len(found), -1)
            own = own.reshape(len(self.sizes), radix - 1, 8 // bits * stacked.shape[2])
            counts[1:, :, start : start + step] = own[:, :, : len(part)].swapaxes(0, 1)
        counts[0] = self.sizes.astype(self._dtype)[:, None] - counts[1:].sum(0, self._dtype)
        return counts

    @cached_property
    def _stacks(self) -> tuple[Ints, Any]:
        """Row numbers in stacks of one context each, and the matrix that adds up a context's.

        A stack is short enough to be counted in a byte. Row -1 fills up each context's last.
        """
        rows, sizes = len(self.context), self.sizes
        height = min(1 + rows // (4 * len(sizes)), 255)
        stacks = Runs(-(-sizes // height))
        count = int(stacks.lengths.sum())
        own = Runs(sizes)
        narrow = self.context.astype(np.min_scalar_type(len(sizes)))  # which sorts in linear time
        order = np.full(count * height, -1)
        order[own.spread(stacks.starts * height) + own.positions()] = narrow.argsort(kind="stable")
        membership = (
            np.ones(count, self._dtype),
            np.arange(count),
            np.append(stacks.starts, count),
        )
        return order.reshape(count, height).T.copy(), sparse.csr_array(membership)


def _pack(columns: Ints, lowest: int, bits: int) -> Ints:
    """Bytes by row and lane, then a row of zeros. Field f of lane i is column f * lanes + i."""
    lanes = -(-len(columns) * bits // 8)
    packed = np.zeros((lanes, columns.shape[1]), dtype=np.uint8)
    for start in reversed(range(0, len(columns), lanes)):
        field = columns[start : start + lanes]
        digits = field.view(np.uint8) if field.itemsize == 1 else field.astype(np.uint8)
        packed[: len(field)] += digits - np.uint8(lowest % 256) if lowest else digits
        if start:
            packed *= np.uint8(1 << bits)  # NumPy shifts bytes more slowly
    by_row = np.empty((columns.shape[1] + 1, lanes), dtype=np.uint8)
    by_row[:-1], by_row[-1] = packed.T, 0
    return by_row
