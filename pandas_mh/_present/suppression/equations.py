"""The sums that a reader of the frame can write down."""

import itertools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, sums, varies
from pandas_mh._present.reading import Description
from pandas_mh._present.suppression.belonging import Analyses, is_first, totals_by
from pandas_mh._present.suppression.cells import Cells, coded, numbered


class _Sets(NamedTuple):
    """Rows that add up. Each array has an entry for each row of the frame."""

    number: Ints
    is_member: Bools
    total: Ints | int = -1  # the row that a set adds up to; -1 where other rows only imply it
    gives_reference: Bools | None = None  # for levels, which add up with the reference arm


@dataclass(frozen=True)
class Sums:
    """Each array has an entry for each term. A cell is a position in the flattened counts."""

    cell: Ints
    rows: Ints  # the number of its set of rows, which has a sum for each column of counts
    number: Ints  # of its sum
    total: Ints  # the cell that its sum gives, or -1
    crosses: Bools  # whether its set has a row that is in an earlier sum too


def find(cells: Cells, found: Analyses, twins: Ints, result: Description) -> list[Sums]:
    """First the strata of each analysis, and then whatever else adds up."""
    size = len(cells)
    every = [_sums(_Sets(found.family, found.is_part, found.total), np.zeros(size, dtype=bool))]
    has_parts = (sums(found.number, found.is_part, size) > 0)[found.number]
    is_taken = has_parts.copy()
    if result.layout == "subgroups":  # even if some people have no level, or "Overall" is gone
        is_overall = (result.frame[["factor", "level"]] == "Overall").all(axis=1).to_numpy(bool)
        others = [_Sets(_along(cells, "level"), ~is_overall)]
    else:
        others = [*_levels(cells), *_margins(cells, found, twins, has_parts)]
    for sets in others:
        if sets.is_member.any():
            crosses = sums(sets.number, is_taken & sets.is_member, size) > 0
            every.append(_sums(sets, crosses[sets.number]))
            is_taken |= sets.is_member
    return every


def _sums(sets: _Sets, crosses: Bools) -> Sums:
    starts, width = 4 * np.flatnonzero(sets.is_member), 4
    if sets.gives_reference is not None:
        starts, width = np.append(starts, 4 * np.flatnonzero(sets.gives_reference) + 2), 2
    column, starts = np.tile(np.arange(width), len(starts)), np.repeat(starts, width)
    row = starts // 4
    rows, total = sets.number[row], np.broadcast_to(sets.total, len(crosses))[row]
    total = np.where(total < 0, -1, 4 * total + column)
    return Sums(starts + column, rows, numbered(len(row), rows, column), total, crosses[row])


def _along(cells: Cells, *keys: Hashable) -> Ints:
    """Number the sets of rows that differ in these labels alone."""
    others = (key for key in cells.labels if key not in keys)
    return cells.number(others, cells.scope == "crude", cells.scope == "pooled")


def _varying(cells: Cells) -> list[Hashable]:
    return [key for key, codes in cells.labels.items() if (codes != codes[:1]).any()]


def _levels(cells: Cells) -> Iterator[_Sets]:
    """An exposure's levels, which share a reference arm, where other exposures give their total."""
    size, has, contrast = len(cells), ~np.isnan(cells.counts[:, 2]), cells.labels.get("contrast")
    own, base = coded(cells.counts.ravel()).reshape(-1, 2, 2).transpose(1, 0, 2)
    is_reference, is_new = (own == base).all(axis=1), has.copy()
    own, base = (numbered(size, *arm.T) for arm in (own, base))
    for key in sorted(_varying(cells), key=lambda key: key != "level") if has.any() else ():
        number = _along(cells, key, "contrast")
        if key == "level":  # in a stack, only the contrast may tell two exposures apart
            number = numbered(size, number, base)
        are_levels = varies(number[has], size, own[has]) & ~varies(number[has], size, base[has])
        if contrast is not None:
            distinct = sums(number, is_first(numbered(size, number, contrast)), size)
            are_levels &= (distinct > 1) & (distinct < len(np.unique(contrast)))
        is_level = are_levels[number] & is_new
        is_new &= ~is_level
        first = is_level & is_first(numbered(size, number, is_level))
        yield _Sets(number, is_level & ~is_reference, -1, first)


def _margins(cells: Cells, found: Analyses, twins: Ints, has_parts: Bools) -> Iterator[_Sets]:
    """Stacked results do not say that one is the sum of another, so try each label and pair."""
    size, keys = len(cells), _varying(cells)
    choices = [*itertools.combinations(keys, 1), *itertools.combinations(keys, 2)]
    choices.append(tuple(key for key in keys if key in found.groups and key != "measure"))
    amounts = np.column_stack([np.nan_to_num(cells.counts), cells.time])
    is_used, same = amounts.sum(axis=1) > 0, numbered(size, *twins.reshape(-1, 4).T)
    seen, is_free, candidates = np.arange(0), is_used.copy(), []
    for choice in dict.fromkeys(choices):
        number = _along(cells, *choice)
        count, whole = sums(number, is_used, size)[number], totals_by(number, amounts)
        # A total is half of the set that holds it. Of two equal rows, only its label tells it.
        is_half, label = np.isclose(2 * amounts, whole, 1e-9, 0).all(axis=1), cells.number(choice)
        is_total = is_half & is_used & np.isin(label, label[is_half & (count > 2)])
        total = np.full(size, -1)
        total[number[is_total]] = np.flatnonzero(is_total)
        total = total[number]
        pair = np.arange(size) * size + total
        is_member = (total >= 0) & (total != np.arange(size)) & ~np.isin(pair, seen)
        seen, is_free = np.append(seen, pair[is_member]), is_free & ~is_member
        yield _Sets(number, is_member, total)

        is_open = (count > 1) & (total < 0) & ~(has_parts & bool({*choice} & {*found.strata}))
        if is_open.any():
            repeats = sums(number, ~is_first(numbered(size, number, same)), size)[number] > 0
            candidates.append((number, is_open & ~repeats, _digest(whole, cells)))
    for number, is_implied in _implied(candidates, _digest(amounts, cells)):
        yield _Sets(number, is_implied & is_free)
        is_free &= ~is_implied


def _digest(amounts: Floats, cells: Cells) -> Ints:
    """One number for each row of amounts. Equal sums of time may differ in their last digits."""
    rounded = pd.DataFrame(amounts.astype(np.float32)).assign(stratum=cells.scope == "stratum")
    return pd.util.hash_pandas_object(rounded, index=False).to_numpy().view(np.int64)


def _implied(sets: list[tuple[Ints, Bools, Ints]], own: Ints) -> Iterator[tuple[Ints, Bools]]:
    """The rows of the sets whose sum is also that of another row, or of a set of other rows."""
    own_mark = (own % 2**32).astype(np.float64)
    digests = np.concatenate([own, *(digest[is_open] for _, is_open, digest in sets)])
    marks = [own_mark, *(sums(x, own_mark, 0)[x][is_open] for x, is_open, _ in sets)]
    codes = coded(digests)
    is_shared = varies(codes, len(codes) + 1, coded(np.concatenate(marks)))
    shared = np.unique(digests[is_shared[codes]])
    for number, is_open, digest in sets:
        yield number, is_open & np.isin(digest, shared)
