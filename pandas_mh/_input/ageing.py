"""Warn where a life table's rates are looked up by the age or the year at entry."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats
from pandas_mh._audit import Audit
from pandas_mh._errors import show
from pandas_mh._input.amounts import Amount
from pandas_mh._input.follow_up import LONGEST_LIFE
from pandas_mh._input.joins import Joins
from pandas_mh._values import bands
from pandas_mh._values.codes import Coded, encode

_TIME_SCALE = re.compile(r"(?<![a-z])(age|year|period)", re.I)
_FIXED_AT_BIRTH = re.compile("birth|born|cohort", re.I)
_LARGEST_CODE = 25  # bare numbers up to this may stand for bands


def check(
    audit: Audit, keys: "Mapping[str, pd.Series[Any]]", time: Amount, pieces: Joins | None
) -> None:
    for label, key in keys.items():
        is_scale = _TIME_SCALE.search(str(key.name)) and not _FIXED_AT_BIRTH.search(str(key.name))
        if not (label.startswith("strata") and is_scale):
            continue
        age, own_time = encode(key), time.numbers
        width = np.append(_widths(age), np.nan)[age.codes]
        is_bounded = np.isfinite(width) & (own_time > 0)
        starts = is_bounded.copy()  # a stay in one band may be cut into several pieces
        if pieces is not None:
            starts[pieces.later[age.codes[pieces.later] == age.codes[pieces.earlier]]] = False
        if not starts.any():
            continue
        stay = own_time[is_bounded].sum() / starts.sum()
        if 1.01 * width[starts].mean() < stay < LONGEST_LIFE:  # a longer time is not in years
            audit.caution(
                "age at entry",
                f"people stay in one value of {show(key.name)} for {stay:.1f} "
                f"{'years' if time.in_years else 'units of time'} on average, which is more years "
                "than it spans. If it is the year or the age at entry, and rates= is by the "
                "current one, the expected cases are wrong. Give as strata= the bands that "
                "split_time makes."
                + " If they are those already, give the time in years."
                * (not time.in_years),
            )


def _widths(age: Coded) -> Floats:
    """The years that each value spans; NaN where that is unknown."""
    labels = age.values.tolist()
    low, high = bands.ends(map(bands.read, labels)).T
    if not all(map(bands.is_number, labels)):
        return np.asarray(high - low)
    numbers = np.unique(low[age.occurs() & np.isfinite(low)])
    is_known = len(numbers) > 1 and numbers[-1] > _LARGEST_CODE
    return np.full(len(labels), np.diff(numbers).min() if is_known else np.nan)
