"""Bring every layout to one shape: keys that say who a row is about, and amounts that add."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints
from pandas_mh._errors import InputError, counted, show
from pandas_mh._input import amounts
from pandas_mh._input.amounts import Amount
from pandas_mh._input.columns import Columns
from pandas_mh._input.request import Request

# What a row's amount is. Its key is missing where the amount is.
AMOUNT_KINDS = pd.CategoricalDtype(["number", "zero", "timedelta"])
_NAMELESS = {"strata": "stratum", "by": "group", "across": "group"}


@dataclass(frozen=True)
class Records:
    """Keys are labelled by keyword: "strata 0", "strata 1", "exposure", "time 0".

    The amounts are "rows", "people" and "time". Each of the first two may be left out, if it is 1
    throughout.
    """

    keys: "dict[str, pd.Series[Any]]"
    amounts: dict[str, Floats]
    names: dict[str, Hashable]  # the user's name for each key
    source: Ints | None = None  # each record's row of the frame, where a row gives several
    labels: "pd.Index[Any] | None" = None  # each record's stratum, where rows are strata


def keyword_of(label: str) -> str:
    return label.partition(" ")[0]


def read(columns: Columns, request: Request, variables: Mapping[str, Any]) -> Records:
    """``variables`` holds the key of the exposure, of the outcome, or of both."""
    wanted = {
        f"{keyword} {i}": key
        for keyword in ("by", "across", "strata")
        for i, key in enumerate(request.keys[keyword])
    } | dict(variables)
    keys = {label: columns.get(keyword_of(label), key) for label, key in wanted.items()}
    names = {label: name_of(keyword_of(label), key) for label, key in keys.items()}
    given = {
        f"{keyword} {arm}": amounts.read(keyword, columns.get(keyword, key), columns.frame.index)
        for keyword, arms in request.amounts.items()
        for arm, key in enumerate(arms)
    }
    _check_amounts(given, columns.frame.index)
    keys |= {label: _kinds(label, amount) for label, amount in given.items()}
    names |= {label: amount.name for label, amount in given.items()}
    numbers = {label: np.nan_to_num(amount.numbers) for label, amount in given.items()}
    if "events" in request.amounts:
        labels = columns.frame.index if request.rows_are_strata else None
        return _from_events(Records(keys, numbers, names), len(request.amounts["events"]), labels)
    own = {"people": numbers.get("count 0"), "time": numbers.get("time 0")}
    return Records(keys, {name: x for name, x in own.items() if x is not None}, names)


def name_of(keyword: str, column: "pd.Series[Any]") -> Hashable:
    return _NAMELESS.get(keyword, keyword) if column.name is None else column.name


def _kinds(label: str, amount: Amount) -> "pd.Series[Any]":
    codes = np.full(len(amount.numbers), 2 * amount.in_years, dtype=np.int8)
    if keyword_of(label) == "time":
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
    source, cell = np.divmod(np.arange(len(cases) * len(cells)), len(cells))

    keys = {label: key.take(source).reset_index(drop=True) for label, key in wide.keys.items()}
    keys["outcome"] = pd.Series(np.array(is_case)[cell])
    if arms == 2:
        keys["exposure"] = pd.Series(np.array(exposed)[cell])
    sums = {"rows": (cell == 0) * 1.0, "people": np.column_stack(people).ravel()}
    if "time 0" in numbers:
        sums["time"] = np.column_stack([numbers[f"time {arm}"] for arm in range(arms)]).ravel()
    return Records(keys, sums, wide.names, source, None if labels is None else labels[source])


def _check_amounts(given: dict[str, Amount], index: "pd.Index[Any]") -> None:
    for arm in (0, 1):
        events, total = given.get(f"events {arm}"), given.get(f"total {arm}")
        if events and total and (over := events.numbers > total.numbers).any():
            row = int(over.argmax())
            raise InputError(
                f"{show(events.name)} has more events than the total {show(total.name)} in "
                f"{counted(over.sum(), 'row')}: {events.numbers[row]:.0f} of "
                f"{total.numbers[row]:.0f} at {show(index[row])}. Correct them or, if "
                f"{show(total.name)} counts those without the event, give it as nonevents=."
            )
    if "time 1" in given and given["time 0"].in_years != given["time 1"].in_years:
        raise InputError(
            f"of the time= columns {show([given['time 0'].name, given['time 1'].name])}, only one "
            "is a timedelta, so their units may differ. Make both timedeltas, or both numbers in "
            "one unit."
        )
