"""A result as text, under the names of its own columns."""

from collections.abc import Callable, Hashable
from functools import partial

import pandas as pd

from pandas_mh._present import count_columns, formatting, reading
from pandas_mh._present.formatting import p_value, percent, whole
from pandas_mh._present.frames import COUNTS, COUNTS_AND_TIME, WEIGHTED
from pandas_mh._present.look import Look, is_ratio
from pandas_mh._present.reading import Description
from pandas_mh._stats.tables import ARMS

_Style = Callable[[float], str]
_DERIVED = {"delta", "e_value", "e_value_limit"}
_ROUNDED = {"time", "expected", *_DERIVED}
_CONFOUNDING = ("crude", "standardized", "pooled", "confounding", "noncollapsibility")


def styles(result: Description, digits: int) -> dict[str, _Style]:
    """How to write each column that holds one number."""
    rounded: _Style = partial(formatting.number, digits=digits)
    p_values: dict[str, _Style] = {"p_value": p_value, "p_adjusted": p_value}
    tests: dict[str, _Style] = {"statistic": rounded, "df": whole, **p_values}
    by_kind: dict[str, dict[str, _Style]] = {
        "estimates": {
            **p_values,
            "p_homogeneity": p_value,
            "weight": percent,
            **dict.fromkeys(result.additions & _ROUNDED, rounded),
            **dict.fromkeys(result.additions & set(reading.FACTOR_P_VALUES), p_value),
            **dict.fromkeys(result.additions & {"change"}, percent),
            **dict.fromkeys(result.additions & {"n_excluded"}, whole),
            **(tests if "log10_p" in result.frame else {}),  # tests stacked with estimates
        },
        "tests": tests,
        "confounding": {**dict.fromkeys(_CONFOUNDING, rounded), "change": percent},
        "tables": {"n": whole, **dict.fromkeys(("expected", "variance", *WEIGHTED), rounded)},
    }
    return by_kind[result.kind]


def _in_units(frame: pd.DataFrame, name: str, ratios: _Style, look: Look) -> list[str]:
    """A column that is in the measure's own units, wherever that is a difference."""
    pairs = zip(reading.numbers(frame, name).tolist(), reading.words(frame, "measure"), strict=True)
    return [
        ratios(x)
        if is_ratio(measure) or not measure
        else formatting.difference(x * look.scale(measure), look.digits)
        for x, measure in pairs
    ]


def columns(result: Description, look: Look) -> dict[Hashable, list[str]]:
    frame, kind = result.frame, result.kind
    written, dropped = styles(result, look.digits), {"log10_p"}
    if kind in ("estimates", "tables"):
        dropped |= {*COUNTS, *COUNTS_AND_TIME}
    if kind == "estimates":
        dropped |= {"conf_low", "conf_high", "std_error", "nnt_low", "nnt_high"}
        dropped |= result.additions & {"crude_low", "crude_high"}
    measures = reading.words(frame, "measure")
    counts_before = {"estimates": "estimate", "tables": "exposed_cases"}.get(kind)
    unit_after = {"estimates": "estimate", "confounding": "pooled"}.get(kind)

    found: dict[Hashable, list[str]] = {}
    for name in frame.columns:
        if name == counts_before and "exposed_cases" in frame:
            for arm, heading in zip(ARMS, look.arms or ARMS, strict=True):
                cells = count_columns.fractions(*count_columns.of_arm(frame, arm)[:2])
                found[f"{heading}_" if heading in frame else heading] = cells
        if name == "estimate" and kind == "estimates":
            found[name] = formatting.intervals(frame, look)
        elif name == "nnt" and "nnt_low" in frame:
            found[name] = formatting.numbers_needed(frame, look.digits)
        elif name in _DERIVED & result.additions:
            found[name] = formatting.derived(frame, name, look.digits)
        elif name == "crude" and name in result.additions:
            found[name] = formatting.intervals(frame, look, names=formatting.CRUDE)
        elif name in written and name in (_CONFOUNDING if kind == "confounding" else ["change"]):
            found[name] = _in_units(frame, name, written[name], look)
        elif name in written:
            found[name] = list(map(written[name], reading.numbers(frame, name).tolist()))
        elif name == "arm" and look.arms and kind == "estimates" and set(frame[name]) <= set(ARMS):
            found[name] = [look.arms[ARMS.index(arm)] for arm in frame[name]]
        elif name not in dropped and not reading.is_saved_index(name):
            found[name] = list(map(formatting.label, frame[name].tolist()))
        if name == unit_after and any(map(look.unit, measures)):
            found["unit_" if "unit" in frame else "unit"] = list(map(look.unit, measures))
    return found


def as_frame(columns: list[tuple[Hashable, list[str]]], index: "pd.Index[int]") -> pd.DataFrame:
    text = pd.DataFrame(dict(enumerate(cells for _, cells in columns)), index=index, dtype=str)
    return text.set_axis(pd.Index([name for name, _ in columns], tupleize_cols=False), axis=1)


def table(result: Description, look: Look) -> pd.DataFrame:
    text, in_index = columns(result, look), set(result.frame) - set(result.given)
    return as_frame([each for each in text.items() if each[0] not in in_index], result.given.index)
