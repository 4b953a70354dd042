"""Find rows of totals, which would count everyone twice."""

from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, sums
from pandas_mh._audit import Audit
from pandas_mh._count.frequencies import number_groups
from pandas_mh._errors import listing, show
from pandas_mh._input.records import keyword_of
from pandas_mh._input.request import Request
from pandas_mh._values.codes import Coded

_WORDS = {"total", "totals", "grand total", "all", "all ages", "both", "both sexes", "overall"}


def check(
    audit: Audit,
    keys: dict[str, Coded],
    amounts: dict[str, Floats],
    request: Request,
    index: "pd.Index[Any]",
) -> None:
    people = amounts.get("people", amounts["rows"])
    for label, key in keys.items():
        if (
            keyword_of(label) in ("across", "strata", "exposure", "outcome")
            and key.values.dtype.kind in "OSU"
        ):
            _check_level(audit, key, people, "people" in amounts, keys, request)
    if request.rows_are_strata and len(people):
        cells = people.reshape(int(amounts["rows"].sum()), -1)
        is_sum = (2 * cells == cells.sum(axis=0)).all(axis=1) & cells.any(axis=1)
        for row in np.flatnonzero(is_sum):
            name = index[int(row) * cells.shape[1]]
            if str(name).strip().casefold() in _WORDS or (
                len(cells) > 2 and cells[row].max() >= 20
            ):
                audit.caution(
                    "total row",
                    f"the row labelled {show(name)} is the sum of the other rows "
                    f"({listing(f'{x:,.0f}' for x in cells[row])}). If it is a total, everyone is "
                    "counted twice: drop it.",
                )


def _check_level(
    audit: Audit,
    key: Coded,
    people: Floats,
    are_counts: bool,
    keys: dict[str, Coded],
    request: Request,
) -> None:
    words = [str(value).strip().casefold() for value in key.values.tolist()]
    for position in (i for i, word in enumerate(words) if word in _WORDS):
        signs = np.array([-(word not in _WORDS) for word in words]) * key.occurs()
        signs[position] = 1
        if not are_counts and (signs < 0).sum() < 2:
            continue  # two equal groups of records are a design, not a total
        by = [each.codes for label, each in keys.items() if keyword_of(label) == "by"]
        group, example = number_groups(by or [np.zeros(len(people), dtype=np.intp)])
        own = sums(group, people * (key.codes == position), len(example))
        for sign_of_missing in (0, -1):
            is_sum = (
                sums(group, people * np.append(signs, sign_of_missing)[key.codes], len(own)) == 0
            )
            if own[is_sum].any():
                audit.caution(
                    f"total {show(key.name)}",
                    f"{show(key.values[position])} in {show(key.name)} is the sum of the other "
                    f"levels ({own[is_sum].sum():,.0f}), so any analysis that includes it counts "
                    "everyone twice. Drop those rows.",
                )
