"""Bring every layout to one shape: keys that say who a row is about, and amounts that add."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, literal, show
from pandas_mh._input import (
    amounts,
    derived,
    follow_up,
    frequency_rows,
    keys_from_outcome,
    repeated_people,
    split_rows,
)
from pandas_mh._input.amounts import Amount
from pandas_mh._input.columns import Columns
from pandas_mh._input.dates import PATTERNS
from pandas_mh._input.follow_up import FollowUp
from pandas_mh._input.request import LABELLING, Request

AMOUNTS: tuple[str, ...] = ("rows", "people", "time", "entering", "never at risk")
AMOUNTS += ("weight", "weighted time", "square", "square by time", "square of time")
# Each amount also gets a key of these kinds, so that counting finds its zeros and missing values.
AMOUNT_KINDS = pd.CategoricalDtype(["number", "zero", "timedelta"])
_DATE_KINDS = pd.CategoricalDtype(["date", "placeholder", *PATTERNS])
_NAMELESS = {"strata": "stratum", "by": "group", "across": "group"}


@dataclass(frozen=True)
class Records:
    """Keys are labelled by keyword: "strata 0", "strata 1", "exposure", "time 0".

    The usual amounts are "rows", "people" and "time". Each of the first two may be left out, if it
    is 1 throughout.
    """

    keys: "dict[str, pd.Series[Any]]"
    amounts: dict[str, Floats]
    names: dict[str, Hashable]  # the user's name for each key
    source: Ints | None = None  # each record's row of the frame, where a row gives several
    labels: "pd.Index[Any] | None" = None  # each record's stratum, where rows are strata

    def __len__(self) -> int:
        return len(next(iter(self.keys.values())))


def keyword_of(label: str) -> str:
    return label.partition(" ")[0]


def read(columns: Columns, request: Request, variables: Mapping[str, Any]) -> Records:
    """Read a frame's records. ``variables`` holds the key of the exposure, the outcome or both."""
    wanted = {
        f"{keyword} {i}": key
        for keyword in LABELLING
        for i, key in enumerate(request.keys.get(keyword, ()))
    } | dict(variables)
    keys = {label: columns.get(keyword_of(label), key) for label, key in wanted.items()}
    names = {label: name_of(keyword_of(label), key) for label, key in keys.items()}
    frequency_rows.check(columns, keys)
    if not request.has_arms:  # everyone is in the first arm
        keys["exposure"] = pd.Series(np.ones(len(columns.frame), dtype=bool))
    given = {
        f"{keyword} {arm}": amounts.read(keyword, columns.get(keyword, key), columns.frame.index)
        for keyword in (*request.amounts, "weights")
        for arm, key in enumerate(request.keys.get(keyword, ()))
    }
    _check_amounts(given, columns.frame.index)
    _check_nonevents(given, columns.audit)
    spans = follow_up.read(columns) if request.dates else None
    if spans is not None:
        name = " to ".join(str(spans.columns[keyword].name) for keyword in ("entry", "exit"))
        given["time 0"] = Amount(spans.length, name, spans.kind != "numbers")
        for keyword, points in spans.columns.items():
            kind = np.int8(list(_DATE_KINDS.categories).index(points.pattern or "date"))
            codes = np.where(points.known, points.is_placeholder + kind, np.int8(-1))
            keys[keyword] = pd.Series(
                pd.Categorical.from_codes(codes, dtype=_DATE_KINDS, validate=False)
            )
            names[keyword] = points.name
    derived.check_own_strata(columns.audit, keys, columns.frame)
    if request.outcomes:
        keys_from_outcome.check(columns, keys, given.get("time 0"))
    repeated_people.check(columns, keys, spans, given.get("time 0"))
    split_rows.check(columns, keys, spans, given.get("time 0"))
    repeated_people.check_recurrence(columns, keys, given.get("events 0"))
    keys |= {label: _kinds(label, amount, request) for label, amount in given.items()}
    names |= {label: amount.name for label, amount in given.items()}
    numbers = {label: np.fmax(amount.numbers, 0) for label, amount in given.items()}

    if "events" in request.amounts:
        labels = columns.frame.index if request.rows_are_strata else None
        found = _from_events(Records(keys, numbers, names), len(request.amounts["events"]), labels)
    else:
        own = {"people": numbers.get("count 0"), "time": numbers.get("time 0")}
        found = Records(keys, {name: x for name, x in own.items() if x is not None}, names)
    if request.sampling:
        return _weighted(found, numbers.get("weights 0"), "cluster" in request.sampling)
    return _with_moments(found, spans) if request.takes.risk_sets else found


def _weighted(records: Records, weights: Floats | None, has_clusters: bool) -> Records:
    """Add the weighted totals and, as each person may be a unit of sampling, their squares."""
    rows = slice(None) if records.source is None else records.source
    weights = np.ones(len(records)) if weights is None else weights[rows]
    people, time = records.amounts.get("people", 1.0), records.amounts.get("time")
    sums = {"weight": weights * people, "square": weights**2 * people}
    if time is not None:
        sums["weighted time"] = weights * time
        if not has_clusters:
            sums |= {"square by time": weights**2 * time, "square of time": (weights * time) ** 2}
    return replace(records, amounts=records.amounts | sums)


def _with_moments(records: Records, spans: FollowUp | None) -> Records:
    """Key each record by its time of exit, and add a record for its entry, to count risk sets."""
    time = records.amounts["time"]
    people = records.amounts.get("people")
    sums = records.amounts | {"time": time if people is None else time * people}
    if spans is None:
        whole = time.astype(np.int32)  # whole times, such as days, are counted faster as integers
        moment = pd.Series(whole if (whole == time).all() else time, copy=False)
        return replace(records, keys=records.keys | {"moment": moment}, amounts=sums)
    if spans.kind.endswith("dates") and "origin" not in spans.columns and spans.known.any():
        entry = literal(spans.columns["entry"].name)
        raise InputError(
            f"on dates, origin= must set the time scale. For time since entry, pass "
            f"origin={entry} or, if the rows were split, a copy of it made before that. For age, "
            "pass the date of birth, and for calendar time a column that holds one date."
        )
    people, none = np.ones(len(time)) if people is None else people, np.zeros(len(time))
    at_risk = people * (time > 0)
    at_exit = {
        "rows": none + 1,
        "people": at_risk,
        "time": sums["time"],
        "never at risk": people - at_risk,
    }
    sums = {name: np.append(values, none) for name, values in at_exit.items()}
    sums["entering"] = np.append(none, at_risk)
    source = np.tile(np.arange(len(time)), 2)
    keys = {label: key.take(source).reset_index(drop=True) for label, key in records.keys.items()}
    keys["moment"] = pd.Series(np.append(spans.since_origin("exit"), spans.since_origin("entry")))
    if "origin" in spans.columns:  # subtracting the origin can put tied times a little apart
        errors = [np.broadcast_to(spans.rounding(each), len(time)) for each in ("exit", "entry")]
        keys["rounding"] = pd.Series(np.concatenate(errors), copy=False)
    return Records(keys, sums, records.names, source)


def name_of(keyword: str, column: "pd.Series[Any]") -> Hashable:
    return _NAMELESS.get(keyword, keyword) if column.name is None else column.name


def _kinds(label: str, amount: Amount, request: Request) -> "pd.Series[Any]":
    codes = np.full(len(amount.numbers), 2 * amount.in_years, dtype=np.int8)
    if keyword_of(label) in ("weights", *["time"] * (not request.takes.risk_sets)):
        codes[amount.numbers == 0] = 1
    codes[np.isnan(amount.numbers)] = -1
    return pd.Series(pd.Categorical.from_codes(codes, dtype=AMOUNT_KINDS, validate=False))


def _from_events(wide: Records, arms: int, labels: "pd.Index[Any] | None") -> Records:
    """A record for each count in a row: each arm's cases and, without time, its non-cases."""
    numbers, cells = wide.amounts, []
    for arm in range(arms):
        cases = numbers[f"events {arm}"]
        cells.append((arm == 0, True, cases))
        if f"total {arm}" in numbers:
            cells.append((arm == 0, False, numbers[f"total {arm}"] - cases))
        elif f"nonevents {arm}" in numbers:
            cells.append((arm == 0, False, numbers[f"nonevents {arm}"]))
    exposed, is_case, people = zip(*cells, strict=True)
    rows, each = len(cases), len(cells)
    source = np.arange(rows).repeat(each)

    keys = {
        label: pd.Series(key.array.repeat(each), dtype=key.dtype, name=key.name, copy=False)
        for label, key in wide.keys.items()
    }
    keys["outcome"] = pd.Series(np.tile(is_case, rows))
    if arms == 2:
        keys["exposure"] = pd.Series(np.tile(exposed, rows))
    sums = {"rows": np.tile(np.eye(each)[0], rows), "people": np.column_stack(people).ravel()}
    if "time 0" in numbers:
        sums["time"] = np.column_stack([numbers[f"time {arm}"] for arm in range(arms)]).ravel()
    return Records(keys, sums, wide.names, source, None if labels is None else labels[source])


def _check_nonevents(given: dict[str, Amount], audit: Audit) -> None:
    """Look for a column whose name belongs under the other keyword."""
    for label, amount in given.items():
        keyword, name = keyword_of(label), str(amount.name).casefold()
        if keyword == "nonevents" and name == "total":
            audit.caution(
                "total as nonevents",
                f"nonevents= is named {show(amount.name)}. If it takes in the events too, the "
                "result is wrong: give it as total= instead.",
            )
        elif keyword == "total":
            events = re.escape(str(given[label.replace("total", "events")].name).casefold())
            if re.fullmatch(rf"no[nt]?\W?_?{events}", name):
                audit.caution(
                    "nonevents as total",
                    f"total= is named {show(amount.name)}. If it leaves out the events, the "
                    "result is wrong: give it as nonevents= instead.",
                )


def _check_amounts(given: dict[str, Amount], index: "pd.Index[Any]") -> None:
    for arm in (0, 1):
        events, total = given.get(f"events {arm}"), given.get(f"total {arm}")
        if events and total and (over := events.numbers > total.numbers).any():
            row = int(over.argmax())
            pairs = "A pair is (exposed, unexposed), so events= takes both arms' events. If it "
            first = f"{pairs}does, correct" if "events 1" in given else "Correct"
            raise InputError(
                f"{show(events.name)} has more events than the total {show(total.name)} in "
                f"{counted(over.sum(), 'row')}: {events.numbers[row]:.0f} of "
                f"{total.numbers[row]:.0f} at index {show(index[row])}. {first} the counts, "
                "which cannot be percentages. If "
                f"{show(total.name)} counts those without the event, give it as nonevents=. "
                "Events that can recur need a rate, with time= in place of total=."
            )
    if "time 1" in given and given["time 0"].in_years != given["time 1"].in_years:
        raise InputError(
            f"of the time= columns {show([given['time 0'].name, given['time 1'].name])}, only one "
            "is a timedelta, so their units may differ. Make both timedeltas, or both numbers in "
            "one unit."
        )
