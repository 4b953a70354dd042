"""Find each stratum in a Series that the user indexed by its keys."""

import itertools
import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints, combinations
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._input.dtypes import index_levels
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, factorize

_INTERVAL = re.compile(r"[\[(][^,]+, ?[^,]+[\])]")
_AGES = re.compile(r"(\d{1,3}) ?(?:(?:-|\u2013|to) ?(\d{1,3})|\+)(?: years)?")


def _text(value: Any) -> str:
    """A label as it reads, so that 1 matches 1.0 and an interval its own text."""
    text = cleaning.label(cleaning.clean(value))
    return re.sub(r"\.0(?=[,\])])", "", text) if _INTERVAL.fullmatch(text) else text


def _texts(index: "pd.Index[Any]") -> "np.ndarray[Any, Any]":
    return np.array(list(map(_text, index)), dtype=object)


def described(keys: list[Coded], strata: Ints) -> str:
    def name(stratum: int) -> str:
        return show(", ".join(_text(key.values[key.codes[stratum]]) for key in keys) or "all")

    return listing(map(name, strata), len(strata))


def labels_of(index: "pd.Index[Any]") -> str:
    def name(row: Any) -> str:
        if isinstance(index, pd.MultiIndex):
            return show(", ".join(map(_text, row)))
        return show(_text(row) if isinstance(row, pd.Interval) else row)

    return listing(map(name, index), len(index))


def numbers(keyword: str, series: "pd.Series[Any]") -> Floats:
    """Not negative, and NaN where there is none."""
    given: Floats = pd.to_numeric(series, errors="coerce").to_numpy(
        dtype=np.float64, na_value=np.nan
    )
    is_gap = series.isna().to_numpy() & (keyword == "rates")
    if (bad := ~(np.isfinite(given) & (given >= 0) | is_gap)).any():
        raise InputError(
            f"{keyword}= has {show(series.iloc[int(bad.argmax())])} for "
            f"{show(series.index[bad][0])}. Give each stratum a number, 0 or more."
        )
    return given


def _levels(keyword: str, index: "pd.Index[Any]", names: list[Hashable]) -> "list[pd.Index[Any]]":
    if index.nlevels != len(names):
        raise InputError(
            f"{keyword}= has {counted(index.nlevels, 'index level')}, but strata= has "
            f"{counted(len(names), 'key')}. Index it by those keys."
        )
    positions = [index.names.index(n) if n in index.names else i for i, n in enumerate(names)]
    if len(set(names)) < len(names):
        positions = list(range(len(names)))
    # Labels such as 0 and 1 would match under the wrong key too.
    strangers = len(names) > 1 and set(index.names) - {None, *names}
    if strangers or len(set(positions)) < len(positions):
        raise InputError(
            f"{keyword}= is indexed by {show(list(index.names))}, but the strata are "
            f"{show(names)}. Give its index levels the same names."
        )
    return [index_levels(index)[position] for position in positions]


def positions(keyword: str, index: "pd.Index[Any]", keys: list[Coded]) -> Ints:
    """Each stratum's place in the index, or -1."""
    digits = []
    for key, level in zip(keys, _levels(keyword, index, [key.name for key in keys]), strict=True):
        codes, distinct = factorize(np.concatenate([_texts(level), _texts(key.values)]))
        digits.append(
            (np.append(codes[: len(level)], codes[len(level) :][key.codes]), len(distinct))
        )
    number, example = combinations(digits, len(digits[0][0]))
    own = number[: len(index)]
    if (repeated := pd.Index(own).duplicated()).any():
        noun, remedy = (
            ("weight", "Add them up first, with groupby")
            if keyword == "standard"
            else ("rate", "Keep one")
        )
        raise InputError(
            f"{keyword}= has more than one {noun} for {show(index[repeated][0])}. {remedy}."
        )
    place = np.full(len(example), -1)
    place[own] = np.arange(len(index))
    return place[number[len(index) :]]


def _relabelled(key: Coded) -> str:
    """The call that suits bands such as 0-4, 5-9 and 10+, if they surely follow one another."""
    labels = key.values[key.occurs()].tolist()
    found = [_AGES.fullmatch(str(label)) for label in labels]
    bands = sorted(
        (int(m[1]), int(m[2]) + 1 if m[2] else math.inf, label)
        for m, label in zip(found, labels, strict=True)
        if m
    )
    if len(bands) < len(labels) or any(a[1] != b[0] for a, b in itertools.pairwise(bands)):
        return ""
    edges = str([bands[0][0], *(band[1] for band in bands)]).replace("inf", "float('inf')")
    return f"standard_population(name, edges={edges}).set_axis({[band[2] for band in bands]})"


def lacking(
    keyword: str, index: "pd.Index[Any]", keys: list[Coded], strata: Ints, remedy: str
) -> InputError:
    _, first = combinations([(key.codes[strata], key.size) for key in keys], len(strata))
    ours, theirs = described(keys, strata[first]), labels_of(index)
    sides = [set(re.findall(r"([\[(])[^,]+, ", text)) for text in (ours, theirs)]
    if all(sides) and sides[0] != sides[1]:
        remedy = (
            "Their intervals are closed on different sides. Cut by the same ones: "
            f"pd.cut(age, {keyword}.index), or right=False."
        )
    elif bool(sides[0]) != bool(sides[1]):
        remedy = "Intervals never match text. If the bands are the same, give them the same labels"
        example = _relabelled(keys[0]) if keyword == "standard" and len(keys) == 1 else ""
        remedy += f": {example}." if example else ", as with .cat.rename_categories()."
    noun = "weight" if keyword == "standard" else "rate"
    return InputError(f"{keyword}= has no {noun} for {ours}; its labels are {theirs}. {remedy}")
