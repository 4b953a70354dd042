"""Fit a standard population by age to the bands that the data have."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, literal, show
from pandas_mh._input.follow_up import LONGEST_LIFE
from pandas_mh._values import bands, cleaning
from pandas_mh._values.bands import Band
from pandas_mh._values.codes import Coded
from pandas_mh.datasets import _standards

NAMES = _standards.NAMES


def to_suit(name: str, keys: list[Coded], audit: Audit) -> tuple["pd.Series[Any]", str]:
    """A published standard, merged to the strata and cut to their range, and words that say so."""
    if len(keys) != 1:
        raise InputError(
            f"standard={name!r} is by age alone, but strata= has {counted(len(keys), 'key')}. Give "
            "the bands of age as strata=, and any other key as by=."
        )
    key, whole = keys[0], _standards.standard_population(name)
    labels = key.values[key.occurs()].tolist()
    own = [*(int(band.left) for band in whole.index), math.inf]
    if all(isinstance(label, int | float) for label in labels):
        raise _needs_cutting(name, key, labels, own, audit.is_column(key.name))
    found = bands.read_all(labels, key.name)
    edges = [max(min(found).low, 0), *(band.high for band in found)]
    if not set(edges) <= set(own):
        raise _needs_merging(name, key, found, edges, own, audit.is_column(key.name))
    weights = _standards.standard_population(name, edges).to_numpy()
    ages = Band(edges[0], edges[-1])
    words = f"standard: {name}" + (f", ages {ages}" if ages != (0, math.inf) else "")
    return pd.Series(weights, list(found.values())), words


def merged(standard: "pd.Series[Any]", key: Coded) -> "pd.Series[Any]":
    """The standard, with its bands added up wherever they exactly fill a band of the key."""
    labels, own = standard.index.tolist(), key.values[key.occurs()].tolist()
    if not (bands.are_bands(labels) and bands.are_bands(own)):
        return standard
    parts = [band for band in map(bands.read, labels) if band]
    wider = bands.readable(own)
    place = bands.holding(wider, bands.ends(parts))
    for i, (band, label) in enumerate(wider.items()):
        inside = np.flatnonzero(place == i)
        lows, highs = np.array(sorted(parts[j] for j in inside)).reshape(-1, 2).T
        if [band.low, *highs] == [*lows, band.high]:
            for j in inside:
                labels[j] = label
    return standard.groupby(pd.Index(labels, dtype=object), sort=False).sum()


def _needs_cutting(
    name: str, key: Coded, ages: list[Any], own: list[float], is_column: bool
) -> InputError:
    """The error for plain ages. ``own`` are the edges of the standard."""
    opening = (
        f"standard={name!r} needs bands of age, but {show(key.name)} holds the numbers "
        f"{bands.shown(ages)}."
    )
    if min(ages) < 0 or max(ages) > LONGEST_LIFE:
        return InputError(
            f"{opening} They run from {min(ages):g} to {max(ages):g}, so they are not all ages in "
            "years. Convert them to years, and make any code for unknown a missing value."
        )
    if 0 < max(ages) < 1:
        return InputError(f"{opening} All are under 1, so are they ages in years?")
    wanted = [
        pair for pair in itertools.pairwise(own) if pair[1] > min(ages) and pair[0] <= max(ages)
    ]
    cuts = sorted({*itertools.chain(*wanted)}) or own
    # A band that holds nobody would leave a gap, so it joins the band before it.
    is_held = np.histogram(ages, cuts)[0] > 0
    cuts = [*itertools.compress(cuts, is_held), cuts[-1]]
    edges = literal(cuts)
    remedy = f"cut them with pd.cut at {edges}, and with right=False"
    if is_column:
        remedy = f"pass strata=lambda d: pd.cut(d[{literal(key.name)}], {edges}, right=False)"
    if cuts[-1] < math.inf:  # a closed band would drop the standard's weight for older ages
        remedy += f". If {max(ages):g} stands for that age and over, make the last edge np.inf"
    held = Band(np.floor(min(ages)), np.floor(max(ages)) + 1)
    return InputError(
        f"{opening} If they stand for bands, write them as '5-9' or '85+'. If they are "
        f"ages, {remedy}.{_stretching(held, Band(cuts[0], cuts[-1]))}"
    )


def _stretching(held: Band, offered: Band) -> str:
    """A caution, where a remedy's bands reach past the ages that the data hold."""
    held = Band(max(held.low, offered.low), min(held.high, offered.high))
    if held == offered or held.low >= held.high:
        return ""
    return (
        f" If the study took in only ages {held}, this gives them the standard's weight for ages "
        f"{offered}: say so when you publish, or give a Series of your own weights."
    )


def _needs_merging(
    name: str,
    key: Coded,
    found: dict[Band, Any],
    edges: list[float],
    own: list[float],
    is_column: bool,
) -> InputError:
    """The error for bands that cut through the standard's, whose edges are ``own``."""
    split = [label for band, label in found.items() if not {max(band.low, 0), band.high} <= {*own}]
    problem = f"standard={name!r} has no weight for {bands.shown(split)} in {show(key.name)}"
    problem += f", as its own bands start at {', '.join(map(str, own[:-1]))}"
    if all(cleaning.label(label).startswith("(") for label in split):
        return InputError(
            f"{problem}, and hold their lower end. Cut at some of those ages, with right=False."
        )
    top = math.inf if edges[-1] > own[-2] else edges[-1]
    shared = [edge for edge in [*edges[:-1], top] if edge in own]
    wider = [Band(*pair) for pair in itertools.pairwise(shared)]
    place = bands.holding(wider, bands.ends(found).clip(0))
    renamed = {label: i for label, i in zip(found.values(), place, strict=True) if label in split}
    own_weights = "Make bands that start at those ages, or give a Series of your own weights."
    if len(wider) == 1 and 0 in renamed.values():  # one merged band would adjust for nothing
        return InputError(f"{problem}. {own_weights}")
    steps = []
    if outside := [label for label, i in renamed.items() if i < 0]:
        steps.append(own_weights)
        if len(outside) < len(found):
            steps.append(f"Leave out {bands.shown(outside)} only for a figure of fewer ages.")
    if mapping := {str(label): str(wider[i]) for label, i in renamed.items() if i >= 0}:
        column = f"d[{literal(key.name)}].astype('string').str.strip()"
        code = f"pass strata=lambda d: {column}.replace({mapping})"
        remedy = code if is_column else f"end the key with .astype('string').replace({mapping})"
        caution = _stretching(Band(edges[0], edges[-1]), Band(shared[0], shared[-1]))
        opening = "Once those are gone, to fit the other bands" if outside else "To fit its bands"
        steps.append(f"{opening}, {remedy}.{caution}")
    return InputError(f"{problem}. {' '.join(steps)}")
