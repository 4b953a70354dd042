"""Numbers as text for a paper."""

import math
import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._present import reading
from pandas_mh._present.frames import COUNTS, COUNTS_AND_TIME
from pandas_mh._values import cleaning

_CONFOUNDING = ("crude", "standardized", "pooled", "confounding", "noncollapsibility")


def measure_name(measure: str) -> str:
    return measure.replace("_", " ")


def _fixed(x: float, decimals: int) -> str:
    if math.isinf(x):
        return "\u221e" if x > 0 else "-\u221e"
    return "" if math.isnan(x) else f"{x:z.{decimals}f}"


def _two_figures(x: float) -> int:
    """The decimals that show two significant figures."""
    return min(1 - math.floor(math.log10(abs(x))), 20)


def number(x: float, digits: int = 2) -> str:
    """With more decimals where it would pass for 0."""
    vanishes = 0 < abs(x) < 0.5 * 10.0**-digits
    return _fixed(x, _two_figures(x) if vanishes else digits)


def interval(estimate: float, low: float, high: float, is_ratio: bool, digits: int = 2) -> str:
    if math.isnan(estimate):
        return ""
    if is_ratio:
        texts = [number(x, digits) for x in (estimate, low, high)]
    else:
        largest = max(abs(estimate), abs(low), abs(high))
        decimals = _two_figures(largest) if 0 < largest < 2 * 10.0**-digits else digits
        texts = [_fixed(x, max(decimals, digits)) for x in (estimate, low, high)]
    return f"{texts[0]} ({texts[1]} to {texts[2]})" if all(texts) else texts[0]


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else _fixed(p, 3)


def percent(share: float) -> str:
    return "" if not math.isfinite(share) else f"{share:z.1%}"


def _whole(x: float) -> str:
    return _fixed(x, 0 if x % 1 == 0 else 1)


def label(value: Any) -> str:
    # Beside empty rows, pandas turns the ends of whole-number intervals into floats.
    if isinstance(value, pd.Interval) and isinstance(value.left, float):
        return re.sub(r"\.0\b", "", str(value))
    return "" if pd.isna(value) is True else cleaning.label(value)


def intervals(frame: pd.DataFrame, digits: int = 2) -> list[str]:
    columns = (
        reading.numbers(frame, name).tolist() for name in ("estimate", "conf_low", "conf_high")
    )
    rows = zip(*columns, reading.words(frame, "measure"), strict=True)
    return [interval(x, low, high, "difference" not in name, digits) for x, low, high, name in rows]


def fractions(frame: pd.DataFrame, arm: str) -> list[str]:
    """Cases over people, or over follow-up time."""
    cases, others, time = (
        reading.numbers(frame, f"{arm}_{x}") for x in ("cases", "noncases", "time")
    )
    totals = np.where(np.isnan(others), time, cases + others)
    return [
        "" if math.isnan(x + n) else f"{x:.0f}/{number(n, 0 if n % 1 == 0 or n >= 1000 else 1)}"
        for x, n in zip(cases.tolist(), totals.tolist(), strict=True)
    ]


def table(frame: pd.DataFrame, kind: str, digits: int) -> pd.DataFrame:
    def rounded(x: float) -> str:
        return number(x, digits)

    by_kind: dict[str, dict[str, Callable[[float], str]]] = {
        "estimates": {"p_homogeneity": p_value, "weight": percent},
        "tests": {"statistic": rounded, "df": _whole},
        "confounding": dict.fromkeys(_CONFOUNDING, rounded) | {"change": percent},
        "tables": {"n": _whole, "expected": rounded, "variance": rounded},
    }
    styles = by_kind[kind]
    dropped: set[Hashable] = set()
    if kind == "tests" or (kind == "estimates" and "log10_p" in frame):  # the two may be stacked
        styles |= by_kind["tests"]
        dropped.add("log10_p")
    if kind in ("estimates", "tests"):
        styles |= {"p_value": p_value, "p_adjusted": p_value}
    if kind in ("estimates", "tables"):
        dropped |= {*COUNTS, *COUNTS_AND_TIME}
    if kind == "estimates":
        dropped |= {"conf_low", "conf_high", "std_error"}

    columns: dict[Hashable, list[str]] = {}
    for name in frame.columns:
        if name == {"estimates": "estimate", "tables": "exposed_cases"}.get(kind):
            for arm in ("exposed", "unexposed") if "exposed_cases" in frame else ():
                columns[f"{arm}_" if arm in frame else arm] = fractions(frame, arm)
        if name == "estimate" and kind == "estimates":
            columns[name] = intervals(frame, digits)
        elif name in styles:
            columns[name] = list(map(styles[name], reading.numbers(frame, name).tolist()))
        elif name not in dropped and not reading.is_saved_index(name):
            columns[name] = list(map(label, frame[name].tolist()))
    text = pd.DataFrame(dict(enumerate(columns.values())), index=frame.index, dtype=str)
    return text.set_axis(pd.Index(list(columns), tupleize_cols=False), axis=1)
