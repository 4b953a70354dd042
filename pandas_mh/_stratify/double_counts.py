"""Find the totals and overlapping bands in a table whose rows are about to be added up.

Every column is read, since a total is often marked in one that the call does not name.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints, combinations, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, show
from pandas_mh._input.dtypes import index_levels, plain
from pandas_mh._values import bands, cleaning
from pandas_mh._values.codes import Coded, encode

_TOTAL = re.compile(
    r".*\b(sub)?tota+l\w{0,2}\b.*|all( (?!other)\w+s)?|all people|both( sexes)?|persons|overall"
    r"|sum|combined|(ins)?gesamt|i alt|ensemble|tod[oa]s",
    re.I,
)
_ROUNDING = 0.005  # the most by which published totals differ from the sum of their rounded parts
_MOST_BANDS = 1000  # a column of more labels holds identifiers, which are slow to read
_CELLS_BEYOND_CHANCE = 10  # in fewer, one region may just happen to hold about half of the people


class Total(NamedTuple):
    """Rows that seem to be the sum of others."""

    subject: str  # names those rows in a message
    is_sure: bool  # False where a few numbers may add up by chance


def refuse(keys: list[Coded], others: pd.DataFrame, sizes: Floats, audit: Audit) -> None:
    """Refuse a population that counts people twice. ``others`` are its unnamed columns."""
    columns = list(_coded(others))
    for total in _totals(keys, columns, sizes):
        if total.is_sure:
            raise InputError(
                f"{total.subject} is a total of other rows, so people would count twice. Drop "
                "the totals, or keep only them."
            )
        _caution(total, "population=", audit)
    for position, column in enumerate([*keys, *columns]):
        if _may_be_bands(labels := column.values[column.occurs()].tolist()):
            found = bands.readable(labels)
            are_years = all(band.low >= 1000 for band in found)  # such as "2009-10" and "2010-11"
            bands.refuse_overlap(found, show(column.name), are_years or position >= len(keys))
    digits = [(each.codes.astype(np.intp) + 1, each.size + 1) for each in [*keys, *columns]]
    rows = pd.DataFrame({"keys": combinations(digits, len(sizes))[0], "size": sizes})
    if part := _repeated_part([*keys, *columns], rows):
        audit.caution(
            "repeated",
            f"every row of {part} is repeated, and the copies were added. If they are not "
            "several years, drop the duplicates.",
        )


def _repeated_part(columns: list[Coded], rows: pd.DataFrame) -> str:
    """The population, or the year or place in it, whose rows all have a copy."""
    has_copy = rows.duplicated(keep=False).to_numpy()
    if has_copy.all():
        return "population="
    for column in columns if has_copy.any() else ():
        by_level = rows.assign(has_copy=has_copy).groupby(column.codes)
        # One or two sizes may be shared by chance.
        is_copied = by_level["has_copy"].all() & (by_level["size"].nunique() > 2)
        if codes := [code for code in is_copied.index[is_copied] if code >= 0]:
            labels = bands.shown(column.values[codes].tolist())
            return f"population= whose {show(column.name)} is {labels}"
    return ""


def caution(keys: list[Coded], others: pd.DataFrame, counts: Floats, audit: Audit) -> None:
    """Only warn of totals among counts of cases, where a label such as "total hip" may be none."""
    for total in _totals(keys, list(_coded(others)), counts):
        _caution(total, "the cases", audit)


def _caution(total: Total, table: str, audit: Audit) -> None:
    audit.caution(
        f"total in {table}",
        f"in {table}, {total.subject} looks like a total of other rows. If it is, people count "
        "twice: drop such rows.",
    )


def _coded(others: pd.DataFrame) -> Iterator[Coded]:
    levels = [level for level in index_levels(others.index) if level.name is not None]
    columns: list[Any] = [*(column for _, column in others.items()), *levels]
    for column in columns:
        try:
            yield cleaning.as_key(encode(plain(column))).named(column.name)
        except InputError:  # a column of lists or shapes holds no label
            continue


def _may_be_bands(labels: list[object]) -> bool:
    """Words such as "unknown" may stand beside bands, but other codes with digits do not."""
    has_text = any(isinstance(label, str | pd.Interval) for label in labels)
    return (
        has_text
        and len(labels) <= _MOST_BANDS
        and all(bands.read(label) or not re.search(r"\d", str(label)) for label in labels)
    )


def _totals(keys: list[Coded], columns: list[Coded], sizes: Floats) -> Iterator[Total]:
    """Each level that is named like a total, or equals the sum of its column's other levels."""

    def cells(without: Coded | None = None) -> Ints:
        own = [(k.codes.astype(np.intp) + 1, k.size + 1) for k in keys if k is not without]
        return combinations(own, len(sizes))[0]

    for column in [*keys, *columns]:
        labels = [None, *column.values.tolist()]
        level, cell = column.codes.astype(np.intp) + 1, cells(without=column)
        is_named = np.array([isinstance(x, str) and bool(_TOTAL.fullmatch(x)) for x in labels])
        named, rest = (np.bincount(cell, sizes * x) for x in (is_named[level], ~is_named[level]))
        if (both := (named > 0) & (rest > 0)).any() and 2 * named[both].sum() > rest[both].sum():
            label = labels[level[is_named[level].argmax()]]
            yield Total(f"{show(label)} in {show(column.name)}", True)
        elif found := _sum_of_the_rest(cell, level, sizes):
            label = labels[found[0]]
            if not (label and (band := bands.read(label)) and not band.is_one_number):
                subject = "a blank" if label is None else show(label)
                yield Total(f"{subject} in {show(column.name)}", found[1])
    # A total may also stand among rows that no column tells apart.
    cell = cells()
    rank = pd.Series(sizes).groupby(cell).rank(method="first", ascending=False)
    if found := _sum_of_the_rest(cell, np.asarray(rank, np.intp), sizes):
        yield Total("the largest of the rows that share their keys", found[1])


def _sum_of_the_rest(cell: Ints, level: Ints, sizes: Floats) -> tuple[int, bool] | None:
    """The level that is the sum of two or more others in every cell, and whether that is sure."""
    by_level = sums(level, sizes, 0)
    if np.count_nonzero(by_level) < 3:
        return None
    largest = int(by_level.argmax())
    own, rest = (np.bincount(cell, sizes * x) for x in (level == largest, level != largest))
    gap = np.abs(own - rest).sum()
    if gap > _ROUNDING * own.sum():
        return None
    is_exact = gap == 0 and len(np.unique(sizes[level == largest])) > 2
    return largest, is_exact or len(np.unique(own)) >= _CELLS_BEYOND_CHANCE
