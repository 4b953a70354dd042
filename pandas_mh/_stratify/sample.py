"""From a frequency table to its sample: the complete rows, cleaned, each in a stratum."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._count.frequencies import from_frame
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._input.amounts import LARGEST_COUNT
from pandas_mh._input.dates import refuse_dates_as_numbers
from pandas_mh._input.dtypes import index_levels
from pandas_mh._input.follow_up import caution_of_placeholders
from pandas_mh._input.records import AMOUNT_KINDS, Records, keyword_of
from pandas_mh._input.request import COUNTS, DATES, GROUPING, LABELLING, VARIABLES, Request
from pandas_mh._stats.survey.people import Sampling
from pandas_mh._stratify import checks, finer_keys, totals
from pandas_mh._stratify.levels import Levels, check_distinct
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, encode, number_rows

_ADDED_UP = (
    "each row is a whole table, but rows that share a stratum were added up. If they are separate "
    "studies, that can even reverse the result: add the column that names them to strata=. If "
    "they are parts of one stratum, add them up yourself first. Several outcomes of the same "
    "people need by=."
)
_ZERO, _TIMEDELTA = AMOUNT_KINDS.categories.get_indexer(pd.Index(["zero", "timedelta"]))


@dataclass(frozen=True)
class Sample:
    # For each complete row:
    kept: Ints  # its place in the frequency table
    keys: dict[str, Coded]
    amounts: dict[str, Floats]
    stratum: Ints
    code: Ints  # its cluster in a design, the rank of its time in risk sets, and else 0
    # For each stratum, in the order of their groups:
    strata: list[Coded]
    group: Ints
    # For each group of by=:
    by: list[Coded]

    levels: dict[str, Levels]  # of the exposure and the outcome, unless the layout implies them
    names: Mapping[str, Hashable]
    sampling: Sampling | None

    @property
    def groups(self) -> int:
        return int(self.group[-1]) + 1

    @property
    def people(self) -> Floats:
        return self.amounts.get("people", self.amounts["rows"])

    @property
    def has_no_time(self) -> Bools:
        own = self.keys["time 0"].codes
        if "time 1" in self.keys:
            own = np.where(self.keys["exposure"].codes, own, self.keys["time 1"].codes)
        return np.asarray(own == _ZERO)

    @property
    def in_years(self) -> bool:
        return "time 0" in self.keys and bool((self.keys["time 0"].codes == _TIMEDELTA).any())

    def named(self, *keywords: str) -> list[Hashable]:
        """The user's names for the columns of these keywords."""
        return [name for label, name in self.names.items() if keyword_of(label) in keywords]


def prepare(
    table: pd.DataFrame,
    names: Mapping[str, Hashable],
    request: Request,
    audit: Audit,
    optional: Collection[str] = (),
) -> Sample:
    return of_counts(from_frame(table, names), request, audit, optional)


def of_counts(
    table: Records, request: Request, audit: Audit, optional: Collection[str] = ()
) -> Sample:
    """Rows that lack only an ``optional`` key are kept, with its code at -1."""
    columns, amounts, names = dict(table.keys), table.amounts, table.names
    index = pd.RangeIndex(len(table)) if table.labels is None else table.labels
    code: Ints = np.broadcast_to(0, len(table))
    if "moment" in columns:
        code = finer_keys.moments(columns, names, audit)
    keys = {
        label: _cleaned(label, column, names.get(label), request)
        for label, column in columns.items()
    }
    rows = amounts["rows"]
    levels = {}
    for role, key in keys.items():
        if role in VARIABLES and role in names:
            sizes = sums(key.codes + 1, rows, key.size + 1)  # the missing come first
            levels[role] = Levels(role, key.name, key.values, sizes[1:], sizes[0])
    for label, key in keys.items():
        if keyword_of(label) in LABELLING:
            checks.check_labels(audit, key, rows)
    totals.check(audit, keys, amounts, request, index)

    complete = _complete(keys, levels, rows, request, audit, optional)
    if "count" in request.amounts and not complete.all():
        counts = amounts["people"]
        audit.of_counts = counts[~complete].sum(), counts.sum()
    for key in (keys[keyword] for keyword in DATES if keyword in keys):
        refuse_dates_as_numbers(key.name, key.values[key.occurs()])
        caution_of_placeholders(audit, key.name, rows[key.codes == 1].sum())
    sampling = None
    if request.sampling:
        code, sampling = finer_keys.clusters(keys, amounts.get("people", rows), request, audit)
    if "weights 0" in keys:
        complete &= _has_weight(keys["weights 0"], rows * complete, audit)
    kept = np.flatnonzero(complete)
    if len(kept) < len(complete):
        keys = {label: key.take(kept) for label, key in keys.items()}
        amounts = {name: values[kept] for name, values in amounts.items()}
        code = code[kept]

    grouping = [key for label, key in keys.items() if keyword_of(label) in GROUPING]
    if request.rows_are_strata:  # labels may repeat, so it is the rows that are numbered
        first = np.flatnonzero(amounts["rows"])  # the first record of each row of the frame
        row = Coded(np.arange(len(first)), pd.RangeIndex(len(first)))
        number, example = number_rows([*(key.take(first) for key in grouping), row], len(first))
        stratum, example = number[np.cumsum(amounts["rows"] > 0) - 1], first[example]
        grouping += [
            Coded(kept, level).named("stratum" if level.name is None else level.name)
            for level in index_levels(index)
        ]
    else:
        stratum, example = number_rows(grouping, len(kept))
    grouping = [key.take(example) for key in grouping]
    by, strata = grouping[: len(request.by)], grouping[len(request.by) :]
    is_first = np.arange(len(example)) == 0
    for key in by:
        is_first[1:] |= np.diff(key.codes) != 0
    by = [key.take(is_first) for key in by]
    group = np.cumsum(is_first) - 1
    sample = Sample(kept, keys, amounts, stratum, code, strata, group, by, levels, names, sampling)
    are_tables = request.rows_are_tables and not request.sampling
    if are_tables and sample.groups < len(group) < amounts["rows"].sum():
        audit.caution("added up", _ADDED_UP)
    for label, key in keys.items() if "outcome" in levels and request.has_arms else ():
        if keyword_of(label) in GROUPING and label not in optional:
            checks.check_fixes_outcome(audit, key, keys["outcome"], sample.people)
    if "count" in request.amounts and len(levels) == 2 and not request.timed:
        checks.check_pair_counts(audit, stratum, sample.people)
    if (people := sample.people.sum()) >= LARGEST_COUNT:
        raise InputError(
            f"the counts in {listing(map(show, sample.named(*COUNTS)))} add up to {people:.3g}, "
            "and sums of 2**53 or above are not exact. Are they counts of people?"
        )
    return sample


def _cleaned(label: str, column: "pd.Series[Any]", name: Hashable, request: Request) -> Coded:
    key = encode(column, name)
    if keyword_of(label) in LABELLING:
        key = cleaning.as_key(key)
    elif label in VARIABLES:
        check_distinct(label, name, int(key.occurs().sum()))
        key = (
            cleaning.with_blank_level(key)
            if request.names_blanks(label)
            else cleaning.as_level(key)
        )
    return key.named(name)


def _has_weight(kinds: Coded, rows: Floats, audit: Audit) -> Bools:
    has_weight = np.asarray(kinds.codes != _ZERO)
    if not rows[has_weight].any():
        raise InputError(f"the weights in {show(kinds.name)} are all 0. Name the sampling weights.")
    audit.weightless = rows[~has_weight].sum()
    return has_weight


def _complete(
    keys: dict[str, Coded],
    levels: dict[str, Levels],
    rows: Floats,
    request: Request,
    audit: Audit,
    optional: Collection[str],
) -> Bools:
    gaps = {label: key.codes < 0 for label, key in keys.items() if key.codes.min(initial=0) < 0}
    counts = [label for label in keys if keyword_of(label) in COUNTS]
    unknown = {label: gaps.pop(label) for label in counts if label in gaps}
    if request.rows_are_tables and len(unknown) == len(counts):
        blank = np.logical_and.reduce(list(unknown.values()))  # a study that gave no figures
        gaps.update((label, blank) for label in counts if blank.any())

    complete = np.ones(len(rows), dtype=bool)
    for label, gap in gaps.items():
        complete &= ~gap | (label in optional)
    for role, own in levels.items() if gaps else ():
        left = sums(keys[role].codes + 1, rows * complete, len(own.rows) + 1)[1:]
        checks.check_blanks(audit, request, own, rows[gaps[role]].sum() if role in gaps else 0)
        checks.check_lost_side(audit, request, own, left)
    audit.rows, audit.incomplete = rows.sum(), rows[~complete].sum()
    for label in gaps.keys() & {*levels, *(x for x in keys if keyword_of(x) in GROUPING)}:
        checks.check_lost_text(audit, keys[label], rows[gaps[label]].sum() / audit.rows)
    missing: dict[Hashable, float] = {}
    for label, gap in gaps.items():  # bands share their column's name, and have its gaps and more
        name = keys[label].name
        missing[name] = max(missing.get(name, 0), rows[gap].sum())
    audit.note_missing(missing)
    if not complete.any():
        cause = audit.gaps() if gaps else "the frame is empty."
        raise InputError(f"no rows are left to analyse, as {cause} Check the data and any filter.")
    for label, gap in unknown.items():
        if (gap & complete).any():
            raise InputError(
                f"the count in {show(keys[label].name)} is missing in "
                f"{counted(rows[gap & complete].sum(), 'row')} that would be analysed. Is that an "
                "empty cell, or unknown? If it means nobody, put 0 in that column, and not in the "
                "whole frame; if unknown, drop those rows yourself."
            )
    return complete
