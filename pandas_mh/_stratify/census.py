"""A population's table: its people by key, and the row that each case belongs to."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._input import amounts
from pandas_mh._input.columns import Columns
from pandas_mh._stratify import double_counts, lookup
from pandas_mh._values import bands, cleaning
from pandas_mh._values.codes import Coded, categories, encode, factorize

_OLDEST = 125  # years, which nobody has reached
_SURELY_SOME = 10  # expected cases, beside which none is no matter of chance
_FIRST_YEAR, _LAST_YEAR = 1800, 2200  # numbers between these are taken for calendar years
_DECIMAL_COMMA = re.compile(r"\d+,\d+")


@dataclass(frozen=True)
class Census:
    """A population with each combination of its keys once, in order."""

    keys: list[Coded]
    size: Floats


def read(columns: Columns, on: list[Hashable], size: Hashable) -> Census:
    """Check the population's table, and add up its rows that share all the keys."""
    frame = columns.frame
    sizes = amounts.read("size", columns.get("size", size), frame.index).numbers
    keys = [cleaning.as_key(encode(columns.get("on", name))).named(name) for name in on]
    gaps = np.array([*(key.codes < 0 for key in keys), np.isnan(sizes)])
    is_used = ~np.asarray(gaps.all(axis=0))  # the others are empty lines
    if not is_used.any():
        raise InputError("there are no rows. Check the file and any filter.")
    for name, gap in zip([*on, size], gaps & is_used, strict=True):
        if gap.any():
            raise InputError(
                f"{show(name)} is missing in {counted(gap.sum(), 'row')}, first at index "
                f"{show(frame.index[gap.argmax()])}. Drop the rows that are totals or notes, and "
                "fill in the others."
            )
    keys, sizes = [_levels(key.take(is_used)) for key in keys], sizes[is_used]
    others = frame.loc[is_used, ~frame.columns.isin([*on, size])]
    double_counts.refuse(keys, others, sizes, columns.audit)
    _caution_of_dots(sizes, size, columns.audit)
    row, example = combinations([(key.codes, key.size) for key in keys], len(sizes))
    return Census([key.take(example) for key in keys], sums(row, sizes, len(example)))


def _levels(key: Coded) -> Coded:
    """The key with one level for all spellings of a value, and bands as an ordered categorical."""
    occurs = key.occurs()
    labels = key.values[occurs]
    merged = np.full(key.size, -1)
    if bands.are_bands(labels.tolist()):
        found = bands.readable(labels)
        place = {band: i for i, band in enumerate(found)}
        merged[occurs] = [place[band] for band in map(bands.read, labels) if band]
        values = categories(pd.CategoricalDtype(list(found.values()), ordered=True))
    else:
        merged[occurs] = factorize(np.fromiter(map(cleaning.token, labels), dtype=object)).codes
        values = labels[np.unique(merged[occurs], return_index=True)[1]]
    return key.recode(merged, values).named(key.name)


def _caution_of_dots(sizes: Floats, name: Hashable, audit: Audit) -> None:
    """``read_csv`` takes 158.502 for a fraction, where much of Europe means 158,502."""

    def have_decimals(most: int) -> bool:
        return np.allclose(sizes, sizes.round(most), rtol=1e-7, atol=0)

    if sizes.max() < 1000 and have_decimals(3) and not have_decimals(1):
        audit.caution(
            "dots",
            f"the sizes in {show(name)}, such as {sizes[(sizes % 1).argmax()]:.3f}, are read as "
            "fractions. If the dot marks thousands, read the file with thousands='.'.",
        )


def rows_of(census: Census, keys: list[Coded], cases: Floats, audit: Audit) -> Ints:
    """The row of the census for each row of ``keys``, which stands for so many ``cases``."""
    pairs = zip(census.keys, keys, strict=True)
    places = [_checked_places(own, key, cases, audit) for own, key in pairs]
    digits = [
        (np.append(own.codes, place), own.size)
        for own, place in zip(census.keys, places, strict=True)
    ]
    known = len(census.size)
    number, example = combinations(digits, known + len(cases))
    if len(example) > known:
        absent = np.flatnonzero(~np.isin(number, number[:known]))
        both = [
            Coded(codes, own.values) for (codes, _), own in zip(digits, census.keys, strict=True)
        ]
        raise InputError(
            f"population= has no row for {counted(cases[absent - known].sum(), 'case')}, whose "
            f"{listing(show(key.name) for key in keys)} are "
            f"{lookup.described(both, example[np.unique(number[absent])])}. Add those rows to it, "
            "or leave those cases out."
        )
    return number[known:]


def _checked_places(own: Coded, key: Coded, cases: Floats, audit: Audit) -> Ints:
    """The population's level for each row of cases. ``own`` is the population's key."""
    place, in_band = _places(own, key)
    found = bands.readable(own.values) if in_band.any() else {}
    if not all(band.is_one_number for band in found):  # chosen years may have gaps
        bands.read_all(own.values.tolist(), own.name)
    if (lacks := place[key.codes] < 0).any():
        raise _uncovered(own, key.take(lacks), cases[lacks].sum())
    if found and max(found).low < _OLDEST and max(found).high == math.inf:
        odd = np.flatnonzero(in_band)[_extents(key.values[in_band])[:, 0] > _OLDEST]
        if len(odd):
            audit.caution(
                f"too old {show(own.name)}",
                f"{counted(cases[np.isin(key.codes, odd)].sum(), 'case')} with {show(own.name)} "
                f"of {bands.shown(key.values[odd].tolist())} went to the band "
                f"{bands.shown([found[max(found)]])}. If that is a code for unknown, make it "
                "missing first. Ages must be in years.",
            )
    return place[key.codes]


def _places(own: Coded, key: Coded) -> tuple[Ints, Bools]:
    """The population's level for each value of the cases' key, or -1: by label, or else by band.

    Also returns which values are numbers or bands that no label matched.
    """
    level = {cleaning.token(label): i for i, label in enumerate(cleaning.listed(own.values))}
    values = key.values
    if cleaning.is_float32(values.dtype):
        values = pd.Index(cleaning.listed(values), dtype=float)
    if _holds_numbers(values):  # exact ages may be millions, so no loop over them
        numbers = {x + 0: i for x, i in level.items() if isinstance(x, int | float)}  # True is 1
        at = pd.Index(list(numbers), dtype=object).infer_objects().get_indexer(values)
        place = np.array([*numbers.values(), -1])[at]
    else:
        place = np.array([level.get(cleaning.token(x), -1) for x in values], dtype=np.intp)
    in_band = (place < 0) & key.occurs()
    extents = _extents(values[in_band])
    found = bands.readable(own.values) if len(extents) else {}
    levels = np.array([*(level[cleaning.token(label)] for label in found.values()), -1])
    place[in_band] = levels[bands.holding(found, extents)]
    in_band[in_band] = ~np.isnan(extents[:, 0])
    return place, in_band


def _holds_numbers(values: "pd.Index[Any]") -> bool:
    return values.dtype.kind in "iuf"


def _extents(values: "pd.Index[Any]") -> Floats:
    """As `bands.ends`, but a number is only a point: a case aged 5 may be in the band [5, 5.5)."""
    if _holds_numbers(values):
        numbers, ends = values.to_numpy(float), np.full((len(values), 2), np.nan)
    else:
        numbers = pd.to_numeric(pd.Series(values.astype(str)), errors="coerce").to_numpy(float)
        ends = bands.ends(map(bands.read, values))
    points = np.column_stack([numbers, np.nextafter(numbers, np.inf)])
    return np.where(np.isfinite(numbers)[:, None], points, ends)


def caution_of_unused_key(
    own: Coded, sizes: Floats, key: Coded, cases: Floats, audit: Audit
) -> None:
    """Warn where a column of both frames, which is no key, shows that they cover other people."""
    own, sizes = _levels(own.take(own.codes >= 0)), np.nan_to_num(sizes[own.codes >= 0])
    key, cases = key.take(key.codes >= 0), cases[key.codes >= 0]
    place = _places(own, key)[0][key.codes]
    if (place < 0).all():  # the columns share only their label
        return
    expected = cases.sum() * sums(own.codes, sizes, own.size) / sizes.sum()
    is_idle = (expected > _SURELY_SOME) & ~np.isin(np.arange(own.size), place)
    if (place < 0).any():
        lacking = key.values[key.take(place < 0).occurs()].tolist()
        problem = f"only the cases have {bands.shown(lacking)}"
    elif is_idle.any() and not bands.are_bands(own.values.tolist()):  # children may have no case
        problem = f"only population= has {bands.shown(own.values[is_idle].tolist())}"
    else:
        return
    audit.caution(
        f"unused key {show(own.name)}",
        f"{show(own.name)} is in both frames but not in on=, and {problem}. Rates are wrong if "
        f"the two do not cover the same people and years. Filter them alike.",
    )


def caution_of_no_cases(census: Census, cases: Floats, audit: Audit) -> None:
    """Warn of years, places or a sex that the cases may not cover. ``cases`` are each row's."""
    for key in census.keys if census.size.any() else ():
        found = [band for band in map(bands.read, key.values) if band]
        are_years = key.values.dtype.kind == "M" or isinstance(key.values, pd.PeriodIndex)
        are_years |= bool(found) and all(_FIRST_YEAR <= band.low < _LAST_YEAR for band in found)
        may_be_ages = bands.are_bands(key.values.tolist()) or len(found) > 2
        if may_be_ages and not are_years:  # children may have no case
            continue
        is_idle = sums(key.codes, cases, key.size) == 0
        expected = cases.sum() * sums(key.codes, census.size, key.size) / census.size.sum()
        if are_years:  # years in a row count together, as each may expect only a few cases
            order = np.argsort(list(map(str, key.values)))
            run = np.cumsum(~is_idle[order])[np.argsort(order)]
            expected = sums(run, expected * is_idle, 0)[run]
        if (is_idle := is_idle & (expected > _SURELY_SOME)).any():
            audit.caution(
                f"no cases {show(key.name)}",
                f"there is no case whose {show(key.name)} is "
                f"{bands.shown(key.values[is_idle].tolist())}. If the cases do not cover those "
                "rows of population=, drop them, or any rate that includes them is too low.",
            )


def are_too_even(cases: Floats) -> bool:
    """Whether far more rows of a census have one and the same count than chance would give."""
    filled = cases[cases > 0]
    # Of cases that fall into the rows at random, so many pairs are expected to share one.
    pairs = len(filled) * (len(filled) - 1) / 2 / len(cases)
    return bool(pairs > _SURELY_SOME and np.ptp(filled) == 0)


def _uncovered(own: Coded, key: Coded, cases: float) -> InputError:
    """The error for these values of the cases' key, which the population's ``own`` lacks."""
    labels, values = own.values.tolist(), key.values[key.occurs()].tolist()
    remedy = "Use the same labels in both, add the rows that it lacks, or leave those cases out."
    if any(_DECIMAL_COMMA.fullmatch(str(value)) for value in [*labels, *values]):
        remedy = "Read the file with decimal=',' or thousands=',', whichever the comma means."
    elif key.values.dtype.kind in "mM" or own.values.dtype.kind in "mM":
        remedy = "Give both as numbers of years, which .dt.year takes from dates."
    elif 0 < len(odd := [x for x in labels if not bands.read(x)]) < len(labels) / 2:
        remedy += f" If {bands.shown(odd)} should be a band, write it as '5-9' or '85+'."
    elif bands.are_bands(labels):
        remedy = (
            f"Its bands run from {bands.shown(labels[:1])} to {bands.shown(labels[-1:])}. Make a "
            "code for unknown missing, and leave out totals and the cases that no one band holds."
        )
    elif all(map(bands.read, labels)):
        remedy += " If its numbers stand for bands, write them as '5-9' or '85+'."
    return InputError(
        f"population= does not cover {counted(cases, 'case')}, whose {show(key.name)} is "
        f"{bands.shown(values)}; it has {bands.shown(labels)}. {remedy}"
    )
