"""Find each stratum in a Series that the user indexed by its keys."""

import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints, combinations
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._input.dtypes import index_levels
from pandas_mh._values import bands, cleaning
from pandas_mh._values.codes import Coded, factorize

_INTERVAL = re.compile(r"[\[(][^,]+, ?[^,]+[\])]")


def _text(value: Any) -> str:
    """A label as it reads, so that 1 matches 1.0 and an interval its own text."""
    text = cleaning.label(cleaning.clean(value))
    return re.sub(r"\.0(?=[,\])])", "", text) if _INTERVAL.fullmatch(text) else text


def _texts(index: "pd.Index[Any]") -> "np.ndarray[Any, Any]":
    return np.array(list(map(_text, cleaning.listed(index))), dtype=object)


def described(keys: list[Coded], strata: Ints) -> str:
    """The first few of these strata, for a message."""

    def name(stratum: int) -> str:
        return show(", ".join(_text(key.values[key.codes[stratum]]) for key in keys) or "all")

    return listing(map(name, strata), len(strata))


def labels_of(index: "pd.Index[Any]") -> str:
    """The first few labels of the index, for a message."""

    def name(row: Any) -> str:
        if isinstance(index, pd.MultiIndex):
            return show(", ".join(map(_text, row)))
        return show(_text(row) if isinstance(row, pd.Interval) else row)

    return listing(map(name, index), len(index))


def numbers(keyword: str, series: "pd.Series[Any]") -> Floats:
    """The weights or rates as numbers, 0 or more. A rate may be missing, and is then NaN."""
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
    """The index's levels in the order of the keys: by name, or else by position."""
    if index.nlevels != len(names):
        raise InputError(
            f"{keyword}= has {counted(index.nlevels, 'index level')}, but strata= has "
            f"{counted(len(names), 'key')}. Index it by those keys."
            + " If your rows differ in another level too, add it to strata=; if they all have one "
            "value of it, pick that with xs()." * (index.nlevels > len(names))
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
    """Each stratum's place in the index, or -1: by its label, or else by its band."""
    digits = []
    for key, level in zip(keys, _levels(keyword, index, [key.name for key in keys]), strict=True):
        codes, distinct = factorize(np.concatenate([_texts(level), _texts(key.values)]))
        theirs, ours = codes[: len(level)], codes[len(level) :].copy()
        unmatched = np.flatnonzero(~np.isin(ours, theirs) & key.occurs())
        place = _by_band(keyword, level, key, unmatched)
        ours[unmatched[place >= 0]] = theirs[place[place >= 0]]
        digits.append((np.append(theirs, ours[key.codes]), len(distinct)))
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


def _by_band(keyword: str, level: "pd.Index[Any]", key: Coded, wanted: Ints) -> Ints:
    """For these values of the key, a place in the level that has the same band, or -1.

    A rate also holds for any band within its own.
    """
    own = [bands.read(value) for value in key.values[wanted]]
    found = bands.readable(level.unique()) if any(own) else {}
    if not found:
        return np.full(len(wanted), -1)
    bands.refuse_overlap(found, f"{keyword}=")
    bands.refuse_overlap(bands.readable(key.values[key.occurs()]), show(key.name))
    first = {text: i for i, text in reversed(list(enumerate(_texts(level))))}
    outer, places = list(found), np.full(len(wanted), -1)
    for i, place in enumerate(bands.holding(found, bands.ends(own))):
        # A bare number may be the code of a band, as 1 is for 0-4, so it is no age within one.
        may_nest = not bands.is_number(key.values[wanted[i]]) or outer[place].high == math.inf
        if place >= 0 and (own[i] == outer[place] or (keyword == "rates" and may_nest)):
            places[i] = first[_text(found[outer[place]])]
    return places


def caution_of_row_numbers(rates: "pd.Series[Any]", keys: list[Coded], audit: Audit) -> None:
    """A column that is cut from a table keeps the table's row numbers, which look like ages."""
    index = rates.index
    is_default = isinstance(index, pd.RangeIndex) and index.start == 0
    if index.name is None and index.dtype.kind == "i" and (is_default or rates.name is not None):
        name = show(keys[0].name)
        audit.caution(
            "row numbers",
            f"the index of rates= has no name and looks like row numbers, but {name} was "
            f"matched to it. Index the table by {name} first, with set_index. If the index does "
            f"hold {name}, give it that name.",
        )


def caution_of_lower_edges(rates: "pd.Series[Any]", keys: list[Coded], audit: Audit) -> None:
    """A band that is labelled by its first year would get the rate of that year alone."""
    for key, level in zip(keys, _levels("rates", rates.index, [x.name for x in keys]), strict=True):
        ours = key.values[key.occurs()].tolist()
        if level.dtype.kind not in "iuf" or not all(isinstance(x, int | float) for x in ours):
            continue
        steps = np.diff(np.searchsorted(np.unique(level.dropna()), sorted(ours)))
        if len(steps) > 1 and steps.min() > 1:
            audit.caution(
                "lower edges",
                f"{show(key.name)} holds only {bands.shown(ours)}, and each gets that "
                "one value's rate, though rates= has others between them. If they stand for bands, "
                "the expected cases are wrong: split the follow-up as finely as rates= is.",
            )


def lacking(
    keyword: str, index: "pd.Index[Any]", keys: list[Coded], strata: Ints, remedy: str
) -> InputError:
    """The error for strata that the index does not have."""
    _, first = combinations([(key.codes[strata], key.size) for key in keys], len(strata))
    in_order = pd.MultiIndex.from_arrays(_levels(keyword, index, [key.name for key in keys]))
    ours, theirs = described(keys, strata[first]), labels_of(in_order if len(keys) > 1 else index)
    sides = [set(re.findall(r"([\[(])[^,]+, ", text)) for text in (ours, theirs)]
    if all(sides) and sides[0] != sides[1]:
        remedy = (
            "Their intervals are closed on different sides. Cut the data by the intervals of "
            f"{keyword}=, or with right=False."
        )
    elif "(" in sides[0] | sides[1] and sides[0] != sides[1]:
        remedy = "A band such as '5-9' is [5, 10), so cut with right=False."
    elif names := _given_as_numbers(keyword, index, keys):
        remedy = (
            f"It has numbers for the bands of {listing(map(show, names))}, and a number is one "
            "year. If they stand for bands, write them as '5-9' or '85+'."
        )
    noun = "weight" if keyword == "standard" else "rate"
    return InputError(f"{keyword}= has no {noun} for {ours}; its labels are {theirs}. {remedy}")


def _given_as_numbers(keyword: str, index: "pd.Index[Any]", keys: list[Coded]) -> list[Hashable]:
    """The keys that are wide bands, where the index has numbers with gaps, such as 0, 5 and 10."""
    names = []
    for key, level in zip(keys, _levels(keyword, index, [key.name for key in keys]), strict=True):
        has_gaps = level.dtype.kind in "iuf" and (np.diff(np.unique(level)) > 1).any()
        if has_gaps and bands.are_bands(key.values[key.occurs()].tolist()):
            names.append(key.name)
    return names
