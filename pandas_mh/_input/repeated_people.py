"""Warn where a column that identifies people shows that they have several rows each."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from pandas_mh._errors import InputError, literal, show
from pandas_mh._input.columns import Columns
from pandas_mh._input.dtypes import index_levels, plain
from pandas_mh._input.request import Request
from pandas_mh._values.codes import Coded, encode, number_rows

_IDENTIFIER = re.compile(
    r"id|(u?subj(ect)?|pat(ient)?|person|participant)[ _.]?(id|no|nr|number)?", re.I
)
_ROWS, _COLUMNS = 5_000, 1_000  # the first of them are evidence enough, and keep this cheap
_FEWEST_PEOPLE = 10  # fewer values may be school subjects, or kinds of patient
_MOST_BY_ACCIDENT = 1.1  # rows a person; so many doubles narrow the limits by under a tenth


def check(columns: Columns, keys: "Mapping[str, pd.Series[Any]]") -> None:
    """``keys`` are those of `Records`. Person-time may rightly come in several rows a person."""
    request, frame = columns.request, columns.frame
    are_durations = request.takes.risk_sets and request.amounts.keys() == {"time"}
    if "cluster" in request.sampling or request.dates or (request.amounts and not are_durations):
        return
    if columns.split_at:  # split rows have warnings of their own
        return
    named = [frame.iloc[:_ROWS, i] for i, x in enumerate(columns.labels[:_COLUMNS]) if _is_id(x)]
    if any(map(_is_id, frame.index.names)):
        named += [plain(x) for x in index_levels(frame.index[:_ROWS]) if _is_id(x.name)]
    for column in map(plain, named):
        try:
            rows, people = _repeats(column, keys)
        except InputError:  # a column of lists identifies nobody
            continue
        if rows > _MOST_BY_ACCIDENT * people:
            columns.audit.caution(
                "repeated people",
                f"values of {show(column.name)} recur, in {rows / people:.1f} rows each on "
                "average, but every row is taken as independent. If those rows are one person's, "
                "the limits and p-values are wrong: keep one row for each person"
                f"{_otherwise(request, column.name)}.",
            )


def _is_id(label: Hashable) -> bool:
    return isinstance(label, str) and bool(_IDENTIFIER.fullmatch(label))


def _otherwise(request: Request, name: Hashable) -> str:
    if request.takes.risk_sets:
        return " or, if they are pieces of follow-up, give entry= and exit="
    takes_clusters = request.takes.sampling and not request.across and request.ploidy == 1
    return f", or pass cluster={literal(name)} with the default method" * takes_clusters


def _repeats(column: "pd.Series[Any]", keys: "Mapping[str, pd.Series[Any]]") -> tuple[int, int]:
    """The rows and the people that of the analyses; 0 and 0 if each stratum is one person."""
    person = encode(column)
    is_known = person.codes >= 0

    def of(*keywords: str) -> list[Coded]:
        return [encode(key.iloc[:_ROWS]) for x, key in keys.items() if x.startswith(keywords)]

    def distinct(*coded: Coded) -> int:
        return len(pd.unique(number_rows(coded, len(is_known))[0][is_known]))

    if not _FEWEST_PEOPLE <= person.occurs().sum() < is_known.sum():
        return 0, 0
    strata = of("by", "across", "strata")
    if distinct(*strata, person) == distinct(*strata):
        return 0, 0
    return int(is_known.sum()), distinct(*of("by"), person)
