"""Turn a sample into two-by-two tables, labelled by analysis and stratum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._stats.tables import Tables
from pandas_mh._tabulate import sides, values
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.sample import Sample, Variable
from pandas_mh._tabulate.sides import Levels, Split

MOST_COMPARED_LEVELS = 1_000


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


@dataclass(frozen=True)
class Study:
    labels: Labels
    tables: Tables
    people: Floats  # per stratum; only the cases, where follow-up comes as totals


@dataclass(frozen=True)
class Reading:
    """What the values of the exposure, or the outcome, mean in each of its columns."""

    tables: list[Floats]  # each by column and raw value
    words: list[str]  # per column, for the contrast
    void: Ints


def read(variable: Variable, levels: list[Levels], kind: Ints, splits: list[Split]) -> Reading:
    first, second = (
        np.array([getattr(split, side) for split in splits])[kind] for side in ("first", "second")
    )
    words = [
        f"{name}: {splits[k].words}" for name, k in zip(variable.names, kind.tolist(), strict=True)
    ]
    return Reading([first, second], words, np.array([each.flag for each in levels])[kind])


def two_sides(variable: Variable, request: Request, audit: Audit) -> Reading:
    if not variable.names:
        no_yes = [np.array([[0.0, 1.0]]), np.array([[1.0, 0.0]])]
        return Reading(no_yes, [""], np.zeros(1, dtype=np.intp))
    levels, kind = sides.column_levels(variable)
    if request.ploidy == 2 and variable.role == "exposure":
        return read(variable, levels, kind, [sides.alleles(each) for each in levels])
    reading = read(variable, levels, kind, [sides.split(each, request.named) for each in levels])
    for keyword in sides.KEYWORDS[variable.role]:
        audit.track(keyword, request.named.get(keyword, []), levels)
    unnamed = (variable.rows * (sum(reading.tables) == 0)).sum(axis=1) * (reading.void == 0)
    audit.unnamed |= {variable.names[i]: unnamed[i] for i in np.flatnonzero(unnamed)}
    return reading


def studies(sample: Sample, request: Request, audit: Audit) -> Iterator[Study]:
    if "reference" not in request.named:
        exposure = two_sides(sample.exposure, request, audit)
        yield _study(sample, request, exposure, two_sides(sample.outcome, request, audit))
        return
    comparisons = _against_reference(sample.exposure, request.named["reference"][0], audit)
    outcome = two_sides(sample.outcome, request, audit)
    for rank, (exposure, level, columns, count) in enumerate(comparisons):
        study = _study(sample, request, exposure, outcome, np.broadcast_to(columns, sample.width))
        labels = study.labels
        level = replace(level.take(np.zeros(study.tables.size, dtype=np.intp)), name="level")
        order = labels.order * (MOST_COMPARED_LEVELS + 1) + rank
        labels = replace(
            labels, keys=[*labels.keys, level], order=order, parts=labels.parts * count
        )
        yield replace(study, labels=labels)


def _against_reference(
    variable: Variable, reference: object, audit: Audit
) -> Iterator[tuple[Reading, Coded, Bools, int]]:
    """For each other level: its reading, its value, the columns that have it, and their number."""
    levels, kind = sides.column_levels(variable)
    bases = [each.token("reference", reference) for each in levels]
    audit.track("reference", [reference], levels)
    if not variable.scanned and bases[0] not in levels[0].declared:
        raise levels[0].absent("reference", reference)
    spellings = {
        token: each.spelling(token)
        for each, base in zip(levels, bases, strict=True)
        for token in each.found
        if token != base and not each.flag
    }
    if len(spellings) > MOST_COMPARED_LEVELS or not (spellings or variable.scanned):
        raise InputError(
            f"reference= compares from 1 to {MOST_COMPARED_LEVELS:,} other levels, but "
            f"{show(levels[0].name)} has {levels[0].described()}. "
            + ("Group them, with pd.cut." if spellings else "Check the data and any filter.")
        )
    names = values.as_key(Coded(np.array([*spellings.values(), -1]), variable.entries.values))
    # Last comes no level at all: the one empty row of each column that a scan cannot analyse.
    tokens = [*spellings, None]
    for index in np.argsort(np.where(names.codes < 0, names.size, names.codes), kind="stable"):
        token = tokens[index]
        has = [
            bool(each.flag)
            if token is None
            else not each.flag and token in each.found.keys() - {base}
            for each, base in zip(levels, bases, strict=True)
        ]
        if any(has):
            chosen = [] if token is None else [token]
            splits = [
                sides.between(each, chosen, [b]) for each, b in zip(levels, bases, strict=True)
            ]
            reading = read(variable, levels, kind, splits)
            yield (
                reading,
                names.take(np.array([index])),
                np.array(has)[kind],
                max(len(spellings), 1),
            )


def _study(
    sample: Sample,
    request: Request,
    exposure: Reading,
    outcome: Reading,
    columns: Bools | None = None,
) -> Study:
    exposed, unexposed = (sample.exposure.of_entries(t, sample.column) for t in exposure.tables)
    case, noncase = (sample.outcome.of_entries(t, sample.column) for t in outcome.tables)
    kept = np.ones(len(sample.column), dtype=bool)
    for variable, reading in ((sample.exposure, exposure), (sample.outcome, outcome)):
        counts = reading.tables[0] + reading.tables[1] > 0
        if not counts[variable.rows > 0].all():
            kept &= variable.of_entries(counts, sample.column)
    if columns is not None:
        kept &= columns[sample.column]
    cases = sample.people * case
    refuse_cases_without_time(sample, cases, kept)
    others = sample.people * noncase if sample.time is None else sample.time
    labels, stratum, analysis = stratify(sample, request, exposure, outcome, kept, columns)
    arrays = [exposed, unexposed, cases, others, sample.people]
    exposed, unexposed, cases, others, people = arrays if kept.all() else (x[kept] for x in arrays)
    a, b, c, d = (
        sums(stratum, arm * amount, len(analysis))
        for arm in (exposed, unexposed)
        for amount in (cases, others)
    )
    tables = Tables(a, b, c, d, analysis, len(labels.order), request.timed)
    heads = sums(stratum, people, len(analysis)) if request.timed else tables.n / request.ploidy
    return Study(labels, tables, heads)


def refuse_cases_without_time(sample: Sample, cases: Floats, kept: Bools) -> None:
    if sample.no_time is not None and (count := cases[sample.no_time & kept].sum()):
        raise InputError(
            f"the time in {listing(map(show, sample.tally.names['time']), last='or')} is 0 for "
            f"{counted(count, 'event')}, and a rate needs time at risk. Correct it, credit a "
            "same-day event with half a day, or leave those rows out."
        )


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
    labels = Labels(
        keys, len(sample.by), strata, contrasts, column, void, order, pairs / sample.width
    )
    return labels, stratum, analysis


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
