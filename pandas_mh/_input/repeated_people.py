"""Warn where a column that identifies people shows that they have several rows each."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pandas_mh._errors import InputError, literal, show
from pandas_mh._input.columns import Columns
from pandas_mh._input.dtypes import plain
from pandas_mh._values.codes import Coded, encode, number_rows

_IDENTIFIER = re.compile(
    r"id|(u?subj(ect)?|pat(ient)?|person|participant)[ _.]?(id|no|nr|number)?", re.I
)
_ROWS, _COLUMNS = 5_000, 1_000  # the first of them are evidence enough, and keep this cheap
_FEWEST_PEOPLE = 10  # fewer values may be school subjects, or kinds of patient
_MOST_BY_ACCIDENT = 1.1  # rows a person; so many doubles narrow the limits by under a tenth


def check(columns: Columns, keys: "Mapping[str, pd.Series[Any]]") -> None:
    """``keys`` are those of `Records`. Follow-up may rightly come in several rows a person."""
    request = columns.request
    if request.amounts or request.dates or "cluster" in request.sampling:
        return
    for position, label in enumerate(columns.labels[:_COLUMNS]):
        if not (isinstance(label, str) and _IDENTIFIER.fullmatch(label)):
            continue
        try:
            rows, people = _repeats(plain(columns.frame.iloc[:_ROWS, position]), keys)
        except InputError:  # a column of lists identifies nobody
            continue
        if rows > _MOST_BY_ACCIDENT * people:
            remedy = f", or pass cluster={literal(label)}" * request.takes.sampling
            columns.audit.caution(
                "repeated people",
                f"values of {show(label)} recur, in {rows / people:.1f} rows each on average, but "
                "every row is taken as independent. If those rows are one person's, the limits "
                f"and p-values are wrong: keep one row for each person{remedy}.",
            )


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
