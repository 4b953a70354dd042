"""Warn where a column that identifies people shows that they have several rows each."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._errors import InputError, literal, show
from pandas_mh._input.amounts import Amount
from pandas_mh._input.columns import FIRST_ROWS, Columns
from pandas_mh._input.conflicts import RATES_IN_BANDS
from pandas_mh._input.dtypes import index_levels, plain
from pandas_mh._input.follow_up import FollowUp
from pandas_mh._input.request import GROUPING, LABELLING, SIDES, VARIABLES, Request
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, encode, number_rows

_IDENTIFIER = re.compile(
    r"p?id|(child|resp)[ _.]?id"
    r"|(u?subj(ect)?|pat(ient)?|person|participant|respondent|individual|pt(?=.))"
    r"[ _.]?(id|no|nr|num|number)?",
    re.I,
)
_KINDS = {"repeated people", "repeated outcome", "time of pieces"}  # of graver warnings
_COLUMNS = 1_000  # more are not searched, as a scan may have very many
_FEWEST_PEOPLE = 10  # fewer values may be school subjects, or kinds of patient
_FEWEST_ALIKE = 5  # people with one outcome in all their rows; fewer may agree by chance
_MOST_BY_ACCIDENT = 0.1  # of the rows; so many doubles narrow the limits by about a tenth


def check(
    columns: Columns,
    keys: "Mapping[str, pd.Series[Any]]",
    spans: FollowUp | None,
    time: Amount | None,
) -> None:
    """``keys`` are those of `Records`. Person-time may rightly come in several rows a person."""
    request = columns.request
    # Counts are no people, and split rows have warnings of their own.
    if request.amounts.keys() - {"time"} or (columns.split_at and not spans):
        return
    are_independent = "cluster" not in request.sampling
    for column in (each for each in _identifiers(columns) if not each.is_unique):
        person, name = _people(column, keys, request), show(column.name)
        rows = np.count_nonzero(person >= 0)
        repeats, tolerated = rows - len(np.unique(person[person >= 0])), _MOST_BY_ACCIDENT * rows
        if repeats <= tolerated:
            continue
        if spans and are_independent and _overlaps(person, spans) > tolerated:
            columns.audit.caution(
                "repeated people",
                f"rows with the same {name} overlap in time, but are taken as different people. If "
                "they are one person's, time is counted more than once and the result is wrong: "
                "check entry= and exit=, and look for duplicate rows. If they are relatives', or "
                f"two eyes', the limits need cluster=, so {RATES_IN_BANDS}.",
            )
        elif request.timed and not columns.split_at and _is_copied(person, keys.get("outcome")):
            columns.audit.caution(
                "repeated outcome",
                f"the outcome is the same in all the rows of each {name}. If that is a person, one "
                "event is counted in each row and the result is wrong. Keep each person's first "
                "row, with their whole follow-up. Or give each row its own entry= and exit=, and "
                "the event only in the last.",
            )
        elif time and not (spans or request.takes.risk_sets) and _always_rises(person, time):
            columns.audit.caution(
                "time of pieces",
                f"time= rises from row to row of each {name}, and a rate adds it up. If it is when "
                "a row ends, and not how long it lasts, the result is wrong: give each row its "
                "entry= and exit=.",
            )
        elif are_independent and not spans and (request.takes.risk_sets or not request.timed):
            remedy = _remedy(request, column.name, person, keys)
            columns.audit.caution(
                "repeated people",
                f"values of {name} recur, but every row is taken as independent. If those rows are "
                f"one person's or family's, the limits and p-values are wrong: {remedy}.",
            )


def check_recurrence(
    columns: Columns, keys: "Mapping[str, pd.Series[Any]]", events: Amount | None
) -> None:
    """The usual limits take each event for another person's. It comes after the other checks."""
    request, is_told = columns.request, _KINDS & columns.audit.cautions.keys()
    if is_told or request.rows_are_tables or "cluster" in request.sampling:
        return
    if events is None and not (request.timed and "outcome" in keys):
        return
    for column in _identifiers(columns):
        # A row for each arm of each trial may be numbered too.
        if events and not _share_cells(keys):
            return
        own = events.numbers[:FIRST_ROWS] if events else _cases(keys["outcome"], request)
        each = sums(_people(column, keys, request) + 1, np.nan_to_num(own), 0)[1:]
        if np.maximum(each - 1, 0).sum() > _MOST_BY_ACCIDENT * each.sum():
            remedy = _by_clusters(request, column.name)
            if request.takes.risk_sets:
                remedy = f"end each follow-up at its first event, or {RATES_IN_BANDS} with clusters"
            elif events:
                remedy += ". If the events are codes, as of a status, give them as outcome= instead"
            columns.audit.caution(
                "recurrent events",
                f"one {show(column.name)} can have several events, but all events are taken as "
                f"independent. If that is a person, the limits are wrong: {remedy}.",
            )


def _share_cells(keys: "Mapping[str, pd.Series[Any]]") -> bool:
    """Whether an arm of a stratum has two rows or more, on average."""
    own = [
        encode(x.iloc[:FIRST_ROWS])
        for k, x in keys.items()
        if k.startswith((*LABELLING, "exposure"))
    ]
    rows = len(own[0].codes) if own else 2
    return 2 * len(number_rows(own, rows)[1]) <= rows


def _cases(outcome: "pd.Series[Any]", request: Request) -> Floats:
    """1 in the first rows that surely hold a case."""
    usual = [] if "noncase" in request.named else [1]
    return _is_among(outcome, request.named.get("case", usual)) * 1.0


def _is_among(key: "pd.Series[Any]", named: Sequence[object]) -> Bools:
    tokens = {cleaning.token(x) for x in named if pd.api.types.is_hashable(x)}
    codes, values = encode(key.iloc[:FIRST_ROWS])
    return np.array([cleaning.token(x) in tokens for x in (*values, None)])[codes]


def _identifiers(columns: Columns) -> "Iterator[pd.Series[Any]]":
    """The first rows of each column or index level that is named as one, and has enough values."""
    frame = columns.frame
    named = [
        frame.iloc[:FIRST_ROWS, i] for i, x in enumerate(columns.labels[:_COLUMNS]) if _is_id(x)
    ]
    if any(map(_is_id, frame.index.names)):
        named += [plain(x) for x in index_levels(frame.index[:FIRST_ROWS]) if _is_id(x.name)]
    for column in map(plain, named):
        try:
            people = encode(column).occurs().sum()
        except InputError:  # a column of lists identifies nobody
            continue
        if people >= _FEWEST_PEOPLE:
            yield column


def _by_clusters(request: Request, name: Hashable) -> str:
    if request.takes.sampling and not request.across and request.ploidy == 1:
        return f"pass cluster={literal(name)} with the default method"
    return "this call cannot allow for that, so use one that takes cluster="


def _is_id(label: Hashable) -> bool:
    return isinstance(label, str) and bool(_IDENTIFIER.fullmatch(label))


def _by_person(person: Ints, key: "pd.Series[Any]") -> pd.DataFrame:
    """The least and the greatest code of each person who has several values of this key."""
    codes = pd.Series(encode(key.iloc[:FIRST_ROWS]).codes)
    is_known = (person >= 0) & (codes >= 0)
    found = codes[is_known].groupby(person[is_known]).agg(["min", "max", "size"])
    return found[found["size"] > 1]


def _varies(person: Ints, key: "pd.Series[Any] | None") -> bool:
    return key is not None and bool(((own := _by_person(person, key))["min"] < own["max"]).any())


def _is_copied(person: Ints, key: "pd.Series[Any] | None") -> bool:
    """Whether the key differs between people of several rows, but never within one."""
    if key is None:
        return False
    own = _by_person(person, key)
    is_fixed = (own["min"] == own["max"]).all()
    return bool(is_fixed and (own["min"].value_counts() >= _FEWEST_ALIKE).sum() > 1)


def _always_rises(person: Ints, time: Amount) -> bool:
    steps = pd.Series(time.numbers[:FIRST_ROWS])[person >= 0].groupby(person[person >= 0]).diff()
    return bool(steps.count() >= _FEWEST_PEOPLE and steps.min() > 0)


def _remedy(
    request: Request, name: Hashable, person: Ints, keys: "Mapping[str, pd.Series[Any]]"
) -> str:
    if not request.takes.risk_sets:
        return (
            f"{_by_clusters(request, name)}. If they are pieces of one follow-up, the estimate is "
            "wrong too: keep one row for each person, or compare rates"
        )
    within = f" or, to compare within each pair, add {show(name)} to strata="
    return (
        "if they are visits or pieces of follow-up, give each its entry= and exit=; if they are "
        f"separate units, such as eyes or twins, {RATES_IN_BANDS} with clusters"
    ) + within * all(_varies(person, keys.get(role)) for role in VARIABLES)


def _people(
    column: "pd.Series[Any]", keys: "Mapping[str, pd.Series[Any]]", request: Request
) -> Ints:
    """Each row's person within its analysis, or -1. There are none if each is a stratum."""
    person = encode(column)
    is_known, length = person.codes >= 0, len(column)
    for role in keys.keys() & VARIABLES:
        if all(side in request.named for side in SIDES[role]):  # other rows are left out
            is_known &= _is_among(keys[role], [x for s in SIDES[role] for x in request.named[s]])

    def of(*keywords: str) -> list[Coded]:
        return [encode(key.iloc[:FIRST_ROWS]) for x, key in keys.items() if x.startswith(keywords)]

    def distinct(*coded: Coded) -> int:
        return len(np.unique(number_rows(coded, length)[0][is_known]))

    strata = of(*GROUPING)
    is_known &= distinct(*strata, person) > distinct(*strata)
    return np.where(is_known, number_rows([*of("by"), person], length)[0], -1)


def _overlaps(person: Ints, spans: FollowUp) -> int:
    """The rows that begin before the same person's row before them has ended."""
    entry, exit = (spans.columns[each].values[:FIRST_ROWS] for each in ("entry", "exit"))
    rows = np.flatnonzero((person >= 0) & spans.known[:FIRST_ROWS] & (exit > entry))
    rows = rows[np.lexsort((entry[rows], person[rows]))]
    is_same = np.diff(person[rows]) == 0
    return spans.overlaps(rows[:-1][is_same], rows[1:][is_same])
