"""Warn of a key that was made from the outcome, or from the follow-up that it ends."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats
from pandas_mh._errors import show
from pandas_mh._input.amounts import Amount
from pandas_mh._input.columns import FIRST_ROWS, Columns, is_label
from pandas_mh._input.request import GROUPING
from pandas_mh._values.codes import encode

_FEWEST_TIMES = 15  # distinct ones; fewer could fall into bands by chance


def check(columns: Columns, keys: "Mapping[str, pd.Series[Any]]", time: Amount | None) -> None:
    """``keys`` are those of `Records`. A Series keeps the name of the column that it came from."""
    name = keys["outcome"].name if "outcome" in keys else None
    if name is not None and any(x.name == name for k, x in keys.items() if k.startswith("strata")):
        columns.audit.caution(
            "key from outcome",
            f"strata= and outcome= both seem to be made from {show(name)}. Adjusting for the "
            "outcome hides any effect on it, so leave that key out of strata=.",
        )
    if time is not None:
        _check_time(columns, keys, time)


def _check_time(columns: Columns, keys: "Mapping[str, pd.Series[Any]]", time: Amount) -> None:
    if columns.split_at:  # bands of split rows are meant to cut the time
        return
    given = columns.request.keys
    ends = list(filter(is_label, [*given.get("time", []), *given.get("exit", [])]))
    for label, key in keys.items():
        is_named_so = label.startswith(("exposure", *GROUPING)) and key.name in ends
        if is_named_so or (label.startswith(GROUPING) and _cuts(key, time.numbers[:FIRST_ROWS])):
            columns.audit.caution(
                "key from outcome",
                f"{label.partition(' ')[0]}= seems to be made from {show(time.name)}, the "
                "follow-up itself. That groups people by how long they lasted, which biases the "
                "result. For periods of follow-up, use the bands that split_time makes.",
            )


def _cuts(key: "pd.Series[Any]", time: Floats) -> bool:
    """Whether each value has a range of times to itself. Trials of fixed lengths have no ranges."""
    codes = encode(key.iloc[:FIRST_ROWS]).codes
    rows = np.flatnonzero((codes >= 0) & ~np.isnan(time))
    rows = rows[np.argsort(time[rows])]
    is_edge, is_step = np.diff(codes[rows]) != 0, np.diff(time[rows]) > 0
    are_bands = 0 < is_edge.sum() == len(np.unique(codes[rows])) - 1 and is_step[is_edge].all()
    return bool(are_bands and (is_step & ~is_edge).sum() >= _FEWEST_TIMES)
