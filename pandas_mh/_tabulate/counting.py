"""Reduce rows to their distinct combinations of raw values."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pandas_mh._arrays import Floats, Ints, combinations, sums
from pandas_mh._tabulate.coded import BLOCK, Coded

Name = TypeVar("Name", bound=Hashable)
Amounts = TypeVar("Amounts", bound=Hashable)

_MOST_DENSE_CELLS = 1 << 18


def _space(keys: Sequence[Coded]) -> int:
    return math.prod(key.size + 1 for key in keys)  # one more each, for missing


def is_dense(keys: Sequence[Coded]) -> bool:
    """Whether an array of every possible combination is small."""
    return _space(keys) <= min(_MOST_DENSE_CELLS, max(8 * len(keys[0].codes), 4096))


def group(keys: Sequence[Coded], length: int) -> tuple[Ints, Ints]:
    """Each row's combination, numbered in key order, and one row of each."""
    return combinations([(key.positions() + 1, key.size + 1) for key in keys], length)


def count(
    keys: Mapping[Name, Coded], amounts: Mapping[Amounts, Floats]
) -> tuple[dict[Name, Coded], Floats, dict[Amounts, Floats]]:
    """The combinations that occur, with their number of rows and their sum of each amount."""
    columns = list(keys.values())
    counter = count_in_blocks if is_dense(columns) else count_any
    codes, rows, totals = counter(columns, list(amounts.values()))
    distinct = {
        name: replace(key, codes=key_codes, offset=0)
        for (name, key), key_codes in zip(keys.items(), codes, strict=True)
    }
    return distinct, rows, dict(zip(amounts, totals, strict=True))


def count_any(
    keys: Sequence[Coded], amounts: Sequence[Floats]
) -> tuple[list[Ints], Floats, list[Floats]]:
    cell, example = group(keys, len(keys[0].codes))
    codes = [key.take(example).positions() for key in keys]
    return codes, sums(cell, None, len(example)), [sums(cell, a, len(example)) for a in amounts]


def count_in_blocks(
    keys: Sequence[Coded], amounts: Sequence[Floats]
) -> tuple[list[Ints], Floats, list[Floats]]:
    """Count into an array of every combination, with no copy of any column."""
    space, length = _space(keys), len(keys[0].codes)
    # The narrowest integers are the quickest. They wrap around, and the shift wraps back.
    dtype = np.min_scalar_type(space)
    shift = 0
    for key in keys:
        shift = shift * (key.size + 1) + 1 - key.offset
    wrapped_shift = dtype.type(shift % 2 ** (8 * dtype.itemsize))

    rows = np.zeros(space, dtype=np.intp)
    totals = np.zeros((len(amounts), space))
    step = max(BLOCK, 4 * space)
    for start in range(0, length, step):
        part = slice(start, start + step)
        cell = keys[0].codes[part].astype(dtype)
        for key in keys[1:]:
            cell *= dtype.type(key.size + 1)
            cell += key.codes[part].astype(dtype)
        cell += wrapped_shift
        rows += np.bincount(cell, minlength=space)
        for total, amount in zip(totals, amounts, strict=True):
            total += np.bincount(cell, amount[part], space)

    occupied = np.flatnonzero(rows)
    digits = np.unravel_index(occupied, [key.size + 1 for key in keys])
    return [digit - 1 for digit in digits], rows[occupied] * 1.0, list(totals[:, occupied])


def count_by_product(block: Coded, context: Ints, contexts: int) -> Floats:
    """Rows per (column, context, value) of a block of columns, with missing as the last value.

    One matrix product per value counts every column against the contexts' indicators. Single
    precision is exact here, as the caller keeps the rows under 2**24.
    """
    rows = len(context)
    columns = block.codes.reshape(-1, rows)
    indicators = np.zeros((rows, contexts), dtype=np.float32)
    indicators[np.arange(rows), context] = 1
    counts = np.zeros((len(columns), contexts, block.size + 1))
    step = max(16, 4 * BLOCK // rows)
    matches = np.empty((step, rows), dtype=np.float32)
    for start in range(0, len(columns), step):
        part = np.ascontiguousarray(columns[start : start + step])
        for position in range(1, block.size + 1):
            code = position + block.offset if position < block.size else block.offset - 1
            if position == block.size and (block.offset or part.min() >= 0):
                continue
            found = part == code
            if found.any():
                matches[: len(part)] = found
                counts[start : start + step, :, position] = matches[: len(part)] @ indicators
    counts[:, :, 0] = np.bincount(context, minlength=contexts) - counts.sum(axis=2)
    return counts
