"""Number the analyses and strata of a sample, and name them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Ints, combinations
from pandas_mh._errors import show
from pandas_mh._tabulate import values
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.reading import Reading
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.sample import Sample


@dataclass(frozen=True)
class Labels:
    """What names the analyses and strata of one part of a call."""

    keys: list[Coded]  # per analysis: by, exposure, outcome, level
    by_keys: int  # how many of those are the user's
    strata: list[Coded]  # per stratum; none in an unadjusted analysis
    contrasts: list[str]
    contrast: Ints  # per analysis
    void: Ints  # per analysis: the flags of a scanned column that cannot be analysed
    order: Ints  # per analysis: a number of its own, which sorts it among those of all parts
    parts: float  # about how many parts of this size the call has

    def name(self, analysis: int) -> str:
        """Such as ``region 'north', exposure 'milk'``; empty where a call has one analysis."""
        own = ((key.name, key.values[key.codes[analysis]]) for key in self.keys)
        return ", ".join(f"{name} {show(values.label(value))}" for name, value in own)


def stratify(
    sample: Sample,
    request: Request,
    exposure: Reading,
    outcome: Reading,
    kept: Bools,
    columns: Bools | None = None,
) -> tuple[Labels, Ints, Ints]:
    """The labels, the stratum of each kept entry, and the analysis of each stratum."""
    chosen = np.arange(sample.width) if columns is None else np.flatnonzero(columns)
    everyone = kept.all()
    if sample.width == 1 and everyone and not request.scanned:
        stratum, analysis, strata = sample.unit, sample.group, sample.strata
    else:
        unit, column = (x if everyone else x[kept] for x in (sample.unit, sample.column))
        if columns is not None:
            column = np.cumsum(columns)[column] - 1
        # A group's units lie together. Give each group one run of them for every column.
        units = np.bincount(sample.group)
        first = np.cumsum(units) - units
        start = np.arange(len(sample.group)) + (first * (len(chosen) - 1))[sample.group]
        stride = units[0] if len(units) == 1 else units[sample.group][unit]
        place = start[unit] + column * stride
        stratum, example = combinations([(place, len(start) * len(chosen))], len(unit))
        unit = unit[example]
        analysis = sample.group[unit] * len(chosen) + column[example]
        strata = [key.take(unit) for key in sample.strata]
    return label(sample, request, exposure, outcome, chosen, strata), stratum, analysis


def label(
    sample: Sample,
    request: Request,
    exposure: Reading,
    outcome: Reading,
    chosen: Ints,
    strata: list[Coded],
) -> Labels:
    """Name an analysis for each group and chosen column."""
    group, column = np.divmod(np.arange(sample.groups * len(chosen)), len(chosen))
    column = chosen[column]
    keys, order, pairs = [key.take(group) for key in sample.by], group, 1
    void = np.zeros(len(group), dtype=np.intp)
    for variable, reading, asked in (
        (sample.exposure, exposure, request.exposures),
        (sample.outcome, outcome, request.outcomes),
    ):
        own = column if len(variable.names) > 1 else np.zeros_like(column)
        void |= reading.void[own]
        if variable.scanned:
            keys.append(Coded(own, pd.Index(variable.names, tupleize_cols=False), variable.role))
            order = order * len(asked) + np.array(sample.tally.block.of(variable.role))[own]
            pairs *= len(asked)
    contrasts = _contrasts(sample, exposure, outcome)
    return Labels(
        keys, len(sample.by), strata, contrasts, column, void, order, pairs / sample.width
    )


def _contrasts(sample: Sample, exposure: Reading, outcome: Reading) -> list[str]:
    names = sample.tally.names
    rest = [
        f"{role}: {' vs '.join(map(str, names[role]))}"
        for role in ("events", "time")
        if role in names
    ]
    if sample.tally.in_years:
        rest[-1] += " in years"
    endings = ["".join(f"; {part}" for part in (words, *rest) if part) for words in outcome.words]
    if not sample.exposure.names:
        return [endings[0].removeprefix("; ")]
    return [words + ending for words in exposure.words for ending in endings]
