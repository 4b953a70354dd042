"""Count many columns of up to four values, such as genotypes, at two bits a value.

Four columns share each byte, so that one reordering of the rows serves them all. With each
context's rows together, a sum of 64-bit words then counts 32 columns at once.

Sums must not spill from their fields. A field of 2 bits holds the sum of 3 rows, one of 4 bits
holds 5 such sums, or 15 rows, and a byte holds 17 of those, or 255 rows. So rows are added in
stacks whose height is a multiple of 15, and each stack is filled up with rows of zeros.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pandas_mh._arrays import Ints, Runs

Words = NDArray[np.uint64]

MOST_VALUES = 4
_STEP_BYTES = 1 << 20
# The low half of every field of 2, 4 and 8 bits.
_LOW_BIT, _LOW_PAIR, _LOW_NIBBLE = (np.uint64(0x0101010101010101 * m) for m in (0x55, 0x33, 0x0F))


class Stacks:
    """The rows in stacks of one context each, short enough to be counted in a byte."""

    def __init__(self, context: Ints, sizes: Ints) -> None:
        self.sizes = sizes.astype(np.min_scalar_type(sizes.max()))
        # About four stacks to a context, so that fillers add an eighth to the work.
        height = 15 * int(np.clip(len(context) // (4 * 15 * len(sizes)), 1, 17))
        rows, stacks = Runs(sizes), Runs(-(-sizes // height))
        count = int(stacks.lengths.sum())
        order = np.full(count * height, -1)  # row -1 is a filler
        narrow = context.astype(np.min_scalar_type(len(sizes)))  # which sorts in linear time
        places = rows.spread(stacks.starts * height) + rows.positions()
        order[places] = narrow.argsort(kind="stable")
        self.order = order.reshape(count, height).T.reshape(3, 5, -1, count).copy()
        ones, starts = np.ones(count, self.sizes.dtype), np.append(stacks.starts, count)
        self.to_contexts = sparse.csr_array((ones, np.arange(count), starts))

    def count(self, columns: Ints, radix: int) -> Ints:
        """Rows by column, value and context. A code of -1 counts as the last value."""
        counts = np.empty((radix, len(self.sizes), len(columns)), self.sizes.dtype)
        step = 32 * max(_STEP_BYTES // (8 * self.order.size), 2)
        for start in range(0, len(columns), step):
            part = columns[start : start + step]
            words = _pack(part, radix).take(self.order, axis=0).view(np.uint64)
            for value, bits in enumerate(_indicators(words, radix), start=1):
                own = self.to_contexts @ _add_up(bits)
                counts[value, :, start : start + step] = own[:, : len(part)]
        counts[0] = self.sizes[:, None] - counts[1:].sum(axis=0, dtype=counts.dtype)
        return counts.transpose(2, 0, 1)


def _pack(columns: Ints, radix: int) -> Ints:
    """Bytes by row and lane, then a row of zeros. Field f of lane i is column f * lanes + i."""
    lanes = 8 * -(-len(columns) // 32)
    packed = np.zeros((lanes, columns.shape[1]), dtype=np.uint8)
    last = np.full(columns.shape[1], radix - 1, dtype=np.uint8)  # NumPy is slow with a scalar here
    for start in reversed(range(0, len(columns), lanes)):
        field = columns[start : start + lanes]
        digits = field.view(np.uint8) if field.itemsize == 1 else field.astype(np.uint8)
        packed[: len(field)] += np.minimum(digits, last)  # -1 is 255 here
        if start:
            packed.reshape(-1).view(np.uint64)[:] <<= np.uint64(2)
    by_row = np.empty((columns.shape[1] + 1, lanes), dtype=np.uint8)
    by_row[:-1], by_row[-1] = packed.T, 0
    return by_row


def _indicators(words: Words, radix: int) -> list[Words]:
    """For each value from 1 up, fields that are 1 where it stands and 0 elsewhere."""
    if radix <= 2:
        return [words][: radix - 1]
    low, high = _halves(words, 1, _LOW_BIT)
    if radix == 3:
        return [low, high]
    both = low & high
    return [low ^ both, high ^ both, both]


def _halves(words: Words, width: int, mask: np.uint64) -> tuple[Words, Words]:
    high = words >> np.uint64(width)
    high &= mask
    return words & mask, high


def _add_up(bits: Words) -> Ints:
    """Bytes by stack and column."""
    pairs = bits[0] + bits[1]
    pairs += bits[2]
    nibbles = np.stack([half.sum(axis=0) for half in _halves(pairs, 2, _LOW_PAIR)], axis=2)
    fields = np.stack([half.sum(axis=0) for half in _halves(nibbles, 4, _LOW_NIBBLE)], axis=1)
    return fields.reshape(len(fields), -1).view(np.uint8)
