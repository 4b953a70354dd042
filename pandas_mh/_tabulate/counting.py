"""Reduce rows to their distinct combinations of raw values."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from pandas_mh._arrays import BLOCK, Floats, Ints, combinations, sums
from pandas_mh._tabulate.coded import Coded

Name = TypeVar("Name", bound=Hashable)
Amounts = TypeVar("Amounts", bound=Hashable)


def is_dense(keys: Sequence[Coded]) -> bool:
    """Whether an array of every possible combination is about as small as the data."""
    return math.prod(key.radix for key in keys) <= 4 * len(keys[0].codes) + 4096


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
        name: Coded(key_codes, key.values, key.name)
        for (name, key), key_codes in zip(keys.items(), codes, strict=True)
    }
    return distinct, rows, dict(zip(amounts, totals, strict=True))


def count_any(
    keys: Sequence[Coded], amounts: Sequence[Floats]
) -> tuple[list[Ints], Floats, list[Floats]]:
    cell, example = group(keys, len(keys[0].codes))
    codes = [key.take(example).positions() for key in keys]
    return codes, sums(cell, None, len(example)), [sums(cell, a, len(example)) for a in amounts]


def cells_of(keys: Sequence[Coded], codes: Sequence[Ints], space: int) -> Ints:
    """The codes as the digits of one number."""
    # The narrowest integers are the quickest. They wrap around, and the shift wraps back.
    dtype = np.min_scalar_type(space) if space < 2**32 else np.dtype(np.int64)
    cell, shift = codes[0].astype(dtype), -keys[0].lowest
    for key, digit in zip(keys[1:], codes[1:], strict=True):
        cell *= dtype.type(key.radix)
        cell += digit.view(dtype) if digit.itemsize == dtype.itemsize else digit.astype(dtype)
        shift = shift * key.radix - key.lowest
    if shift:
        cell += np.array(shift % 2**64, dtype=np.uint64).astype(dtype)
    return cell


def digits_of(cells: Ints, radixes: Sequence[int]) -> list[Ints]:
    """Like ``np.unravel_index``, but each digit is contiguous, which speeds every later pass."""
    digits: list[Ints] = []
    for radix in reversed(radixes[1:]):
        higher = cells // radix
        digits.append(cells - higher * radix)
        cells = higher
    return [cells, *reversed(digits)]


def count_in_blocks(
    keys: Sequence[Coded], amounts: Sequence[Floats]
) -> tuple[list[Ints], Floats, list[Floats]]:
    """Count into an array of every combination, with no copy of any column."""
    space = math.prod(key.radix for key in keys)
    rows = np.zeros(space, dtype=np.intp)
    totals = np.zeros((len(amounts), space))
    step = max(BLOCK, 4 * space)
    for start in range(0, len(keys[0].codes), step):
        part = slice(start, start + step)
        cell = cells_of(keys, [key.codes[part] for key in keys], space)
        rows += np.bincount(cell, minlength=space)
        for total, amount in zip(totals, amounts, strict=True):
            total += np.bincount(cell, amount[part], space)

    occupied = np.flatnonzero(rows > 0)
    digits = digits_of(occupied, [key.radix for key in keys])
    codes = [digit - 1 if key.has_gaps else digit for key, digit in zip(keys, digits, strict=True)]
    return codes, rows[occupied] * 1.0, list(totals[:, occupied])
