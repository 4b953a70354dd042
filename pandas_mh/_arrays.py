"""Array types, and the integer bookkeeping that counting and formulas share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

BLOCK = 1 << 16  # rows that stay in the processor's cache from one step to the next


def renumber(codes: Ints, size: int) -> tuple[Ints, int]:
    """Number the distinct codes, all in ``range(size)``, from 0 and in order."""
    if size > 4 * len(codes) + 1024:
        distinct, numbers = np.unique(codes, return_inverse=True)
        return numbers, len(distinct)
    seen = np.zeros(size, dtype=bool)
    seen[codes] = True
    distinct = np.flatnonzero(seen)
    if len(distinct) == size:
        return codes, size
    lookup = np.empty(size, dtype=np.intp)
    lookup[distinct] = np.arange(len(distinct))
    return lookup[codes], len(distinct)


def combinations(digits: Sequence[tuple[Ints, int]], length: int) -> tuple[Ints, Ints]:
    """Number the combinations of ``(codes, size)`` pairs that occur, in dictionary order.

    Returns each position's number, and one position for each number.
    """
    numbers: Ints = np.zeros(length, dtype=np.int64)
    space = 1
    for codes, size in digits:
        if size <= 1:
            continue
        if space * size >= 2**62:
            numbers, space = renumber(numbers, space)
        numbers *= size
        numbers += codes
        space *= size
    numbers, count = renumber(numbers, space)
    example = np.empty(count, dtype=np.intp)
    example[numbers] = np.arange(length)
    return numbers, example


def sums(groups: Ints, values: NDArray[Any] | None, size: int) -> Floats:
    """Sum of the values in each group, or the size of each where there are no values."""
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


def varies(groups: Ints, size: int, codes: Ints) -> Bools:
    """Whether each group holds more than one of these codes, which are not negative."""
    codes = codes.astype(np.min_scalar_type(codes.max(initial=0)))  # so the lookup stays in cache
    some = np.empty(size, dtype=codes.dtype)
    some[groups] = codes
    mixed = np.zeros(size, dtype=bool)
    mixed[groups.compress(codes != some[groups])] = True
    return mixed


class Runs:
    """Consecutive runs of a flat array, of given positive lengths."""

    def __init__(self, lengths: Ints) -> None:
        self.lengths = lengths
        self.starts = np.cumsum(lengths) - lengths

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Repeat one value per run along that run."""
        return np.repeat(values, self.lengths)

    def positions(self) -> Ints:
        """0, 1, 2, ... along each run."""
        starts: Ints = self.spread(self.starts)
        return np.arange(len(starts)) - starts

    def sum(self, values: Floats) -> Floats:
        """Sum of each run."""
        return np.add.reduceat(values, self.starts)

    def log_sum(self, logs: Floats) -> Floats:
        """Logarithm of each run's sum, from the logarithms of its terms."""
        peak = np.maximum.reduceat(logs, self.starts)
        peak = np.where(np.isfinite(peak), peak, 0.0)
        return peak + np.log(self.sum(np.exp(logs - self.spread(peak))))
