"""Which rows form an analysis, and which cells count the same people.

A file or an edit can change what the labels seem to say, so the counts have the last word: an
analysis's strata add up to its totals.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums, varies
from pandas_mh._present.reading import Description
from pandas_mh._present.suppression.cells import Cells, coded, numbered

# One count can stand in rows that differ in these, as the reference arm does in every level's.
_OF_COMPARISONS = ("measure", "contrast", "arm", "level")


@dataclass(frozen=True)
class Analyses:
    """Each array has an entry for each row of the frame."""

    groups: list[Hashable]  # the labels that tell the analyses apart
    strata: list[Hashable]  # the labels that tell an analysis's strata apart
    number: Ints
    family: Ints  # stacked results may split the same total in several ways
    total: Ints  # the row with the counts of the whole analysis, or -1
    is_part: Bools  # a stratum that has such a total, and repeats no other row
    is_partial: Bools  # a pooled row that leaves out strata of weight 0
    adds_up: Bools  # a part whose family, with any rows hidden earlier, makes up the total
    is_clear: bool  # whether nothing speaks against this reading


def find(cells: Cells, result: Description) -> Analyses:
    """Of the likely readings of the labels, the one in which most strata add up."""
    is_stratum, labels = cells.scope == "stratum", cells.labels
    if is_stratum.all() or not is_stratum.any():
        return _read_as(cells, [key for key in labels if not is_stratum.any()])
    shared = [
        key
        for key, codes in labels.items()
        if np.isin(codes[is_stratum & (codes > 0)], codes[~is_stratum]).any()
    ]
    early = {*result.frame.loc[:, :"scope"], "measure", "contrast"}
    fewer = [[key for key in shared if key != other] for other in shared]
    unfilled = [key for key in shared if np.ptp(labels[key][~is_stratum]) > 0]
    best = None
    for groups in (shared, unfilled, [key for key in shared if key in early], *fewer):
        found = _read_as(cells, groups)
        if best is None or _merit(found) > _merit(best):
            best = found
        if found.is_clear and found.adds_up[is_stratum].all():
            break
    assert best is not None
    return best


def _merit(found: Analyses) -> tuple[bool, int]:
    return found.is_clear, int(found.adds_up.sum())


def totals_by(groups: Ints, counts: Floats) -> Floats:
    """For each row, the sum of each column over its group, in which a blank is 0."""
    return np.column_stack([sums(groups, x, 0)[groups] for x in np.nan_to_num(counts).T])


def is_first(groups: Ints) -> Bools:
    first = np.zeros(len(groups), dtype=bool)
    first[np.unique(groups, return_index=True)[1]] = True
    return first


def _read_as(cells: Cells, groups: list[Hashable]) -> Analyses:
    size, counts, labels = len(cells), cells.counts, cells.labels
    number, is_stratum = cells.number(groups), cells.scope == "stratum"
    # A stratum's label is blank on the totals, or filled in with one word such as "All".
    fillers = {key: np.unique(codes[~is_stratum]) for key, codes in labels.items()}
    strata = [key for key in labels if key not in groups and np.count_nonzero(fillers[key]) < 2]
    blanks = [np.isin(labels[key], [0, *fillers[key]]) for key in strata if len(strata) > 1]
    family = numbered(size, number, is_stratum, *blanks)
    content = numbered(size, *map(coded, counts.T), coded(cells.time))
    place = cells.number(strata, family) if strata else np.arange(size)
    is_part = is_stratum & is_first(numbered(size, place, content))

    people = np.nansum(counts, axis=1)
    summaries = np.flatnonzero(~is_stratum)
    summaries = summaries[np.lexsort((people[summaries], cells.scope[summaries] == "crude"))]
    last = np.full(size, -1)
    last[number[summaries]] = summaries  # the crude row, or else the largest pooled one
    total = last[number]
    whole = np.where(total[:, None] >= 0, counts[total], np.nan)
    rest = whole - totals_by(family, counts * is_part[:, None])
    is_over = is_part & (rest < 0).any(axis=1)
    lacks_strata = (sums(number, is_over, size) > 0)[number]
    is_less = (counts < whole).any(axis=1) | lacks_strata
    is_partial = (cells.scope == "pooled") & is_less
    total = np.where(is_partial[total], -1, total)

    has_gaps = (sums(family, cells.was_hidden, size) > 0)[family]
    is_orphan, is_part = is_stratum & (last[number] < 0), is_part & (total >= 0)
    adds_up = is_part & ~is_over & (has_gaps | ~(rest > 0).any(axis=1))
    is_unexplained = ~is_stratum & ~is_partial & (sums(number, adds_up, size) == 0)[number]
    shown = is_stratum & ~cells.was_hidden & ~is_orphan
    doubts = (
        is_over & (is_part | (not strata)),
        varies(place[shown], size, content[shown]),
        ~is_stratum & ~is_partial & (np.abs(counts - whole) > 0).any(axis=1),
        is_orphan & is_unexplained.any(),
    )
    is_clear = not any(each.any() for each in doubts)
    return Analyses(groups, strata, number, family, total, is_part, is_partial, adds_up, is_clear)


def twins(cells: Cells, found: Analyses, result: Description) -> Ints:
    """A number for each cell, which it shares with the cells that repeat it in other rows."""
    size, counts, is_stratum = len(cells), cells.counts, cells.scope == "stratum"
    ignored = _OF_COMPARISONS[: 3 if result.layout == "subgroups" else 4]
    keys = [key for key in cells.labels if key not in ignored or key == "arm"]
    arms = [(~np.isnan(x), coded(x)) for x in counts.T[::2]]
    scope = np.unique(cells.scope, return_inverse=True)[1]
    # A label says nothing of who is counted if an arm's cases never change with it.
    for key in reversed(keys.copy()):
        if key not in found.strata or is_stratum.all():
            alike = cells.number((other for other in keys if other != key), scope)
            if any(has.any() and not varies(alike[has], size, x[has]).any() for has, x in arms):
                keys.remove(key)
    place = np.repeat(cells.number((key for key in keys if key != "arm"), is_stratum), 4)
    is_noncases = np.arange(4 * size) % 2
    return numbered(4 * size, place, is_noncases, coded(counts.ravel()))
