"""Add a sample's rows up to a two-by-two table for each stratum."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._input.request import VARIABLES, Request
from pandas_mh._stats.entries import Entries
from pandas_mh._stats.survey.people import Sampling
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify import checks, labels, same_day, sides
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.sample import Sample
from pandas_mh._stratify.sides import Sides
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded

_MOST_AT_ONCE = 1 << 21  # strata and rows, over the levels of reference= that make one study


@dataclass(frozen=True)
class Study:
    labels: Labels
    tables: Tables
    people: Floats  # per stratum; only the cases, where follow-up comes as totals
    entries: Callable[[], Entries]  # built on demand, for risk sets and designs
    sampling: Sampling | None
    has_people: bool  # which totals of follow-up do not tell
    # With reference=, this makes the same analyses with every exposure level as one arm.
    all_levels: "Callable[[], Study] | None" = None


def studies(sample: Sample, request: Request, audit: Audit) -> Iterator[Study]:
    """One study or, with ``reference=``, one for as many levels at a time as memory allows."""
    if "reference" not in request.named:
        exposure = two_sides(sample, "exposure", request, audit)
        outcome = two_sides(sample, "outcome", request, audit)
        _check_fineness(sample, request, audit, exposure.level, outcome.level)
        yield _study(sample, request, audit, [exposure], outcome)
        return
    levels = sample.levels["exposure"]
    sides.require_named(levels, request)
    comparisons = sides.against_reference(levels, request)
    outcome, compared = two_sides(sample, "outcome", request, audit), list(comparisons.values())
    _check_fineness(sample, request, audit, sides.rest_against(compared[0]).level, outcome.level)
    names = cleaning.as_key(Coded(np.array(list(comparisons)), levels.values)).named("level")
    in_each = (compared[0].second[sample.keys["exposure"].codes] > 0) | request.takes.all_levels
    step = max(1, _MOST_AT_ONCE // (len(sample.group) + int(in_each.sum())))
    for start in range(0, len(compared), step):
        some = compared[start : start + step]
        study = _study(sample, request, audit, some, outcome)
        own, rank = study.labels, start + study.labels.contrast
        keys, order = [*own.keys, names.take(rank)], own.order * len(compared) + rank
        own = replace(own, keys=keys, order=order, parts=len(compared) / len(some))
        everyone = partial(
            _study, sample, request, audit, [sides.everyone(levels)] * len(some), outcome
        )
        yield replace(study, labels=own, all_levels=cache(everyone))


def _check_fineness(sample: Sample, request: Request, audit: Audit, *levels: Ints) -> None:
    """``levels`` holds that of each value, for the exposure and the outcome."""
    codes = (own.take(sample.keys[role].codes) for role, own in zip(VARIABLES, levels, strict=True))
    checks.check_fineness(audit, request, sample.strata, sample.stratum, sample.people, *codes)


def two_sides(sample: Sample, role: str, request: Request, audit: Audit) -> Sides:
    if role not in sample.levels:
        return sides.IMPLIED
    levels = sample.levels[role]
    sides.require_named(levels, request)
    found = sides.split(levels, request)
    audit.note_unnamed({levels.name: levels.rows[found.either == 0].sum()})
    if request.amounts and not request.timed and not found.either.all():
        is_unnamed = found.either[sample.keys[role].codes] == 0
        audit.unnamed_counts[levels.name] = sample.people[is_unnamed].sum()
    checks.check_unnamed(audit, request, levels, found)
    if role == "exposure" and request.ploidy == 2 and not request.amounts:
        rows = sums(found.first.astype(np.intp), levels.rows, 3)
        checks.check_genotypes(audit, [levels.name], rows[:, None])
    return found


def _study(
    sample: Sample, request: Request, audit: Audit, exposures: list[Sides], outcome: Sides
) -> Study:
    """An analysis for each of these comparisons, which share their unexposed, and each group."""
    x, y = (sample.keys[role].codes for role in ("exposure", "outcome"))
    width, strata = len(exposures), len(sample.group)
    # A value counts in one comparison alone, as a level of reference= does, or else in them all.
    firsts, second = np.array([each.first for each in exposures]), exposures[0].second
    alone = (np.count_nonzero(firsts, axis=0) == 1) & (width > 1)
    owner = np.where(alone, firsts.argmax(axis=0) + 1, 0)  # of each value; 0 for them all
    first, blocks = firsts.max(axis=0), width + (width > 1)
    is_counted = (first + second > 0).take(x) & (outcome.either > 0).take(y)

    def total(amount: Floats, side: Ints | int) -> Floats:
        """By cell, comparison and stratum. ``side`` is 0 for a and c, and 1 for b and d."""
        values, cells = pd.Series(amount * is_counted, copy=False), np.zeros((4, blocks, strata))
        for allele in range(request.ploidy):  # a genotype of 1 adds an allele to each arm
            place = ((2 * (first <= allele) * blocks + owner) * strata).take(x)
            place += side * blocks * strata + sample.stratum
            keys: Any = pd.Categorical.from_codes(place, pd.RangeIndex(cells.size), validate=False)
            cells += values.groupby(keys, observed=False).sum().to_numpy().reshape(cells.shape)
        return (cells[:, :1] + cells[:, 1:] if width > 1 else cells).reshape(4, -1)

    # A stratum is gone if all its rows have a value that is named on neither side.
    occurs = np.zeros((blocks, strata), dtype=bool)
    occurs.ravel()[((owner * strata).take(x) + sample.stratum)[is_counted]] = True
    kept = np.flatnonzero(occurs[:1] | occurs[1:] if width > 1 else occurs)
    chosen = kept if len(kept) < width * strata else slice(None)
    a, b, c, d = total(sample.people, (outcome.first == 0).take(y))[:, chosen]
    people = (a + b + c + d) / request.ploidy
    if request.timed:
        _, b, _, d = total(sample.amounts["time"], 1)[:, chosen]
    stratum = np.tile(np.arange(strata), width)[chosen]
    analysis = (np.arange(width)[:, None] * sample.groups + sample.group).ravel()[chosen]
    tables = Tables(a, b, c, d, analysis, width * sample.groups, request.timed)
    if request.timed:
        cases = sample.people * outcome.first[y]
        same_day.check_tables(audit, sample, cases[sample.has_no_time & is_counted].sum(), tables)

    def entries() -> Entries:
        rows: Any = slice(None)
        comparison: Any = 0
        if width > 1:  # the rows that every comparison shares are repeated for each
            in_all = (owner == 0)[x] & is_counted | request.takes.all_levels
            shared, single = np.flatnonzero(in_all), np.flatnonzero(~in_all & (owner > 0)[x])
            rows = np.append(np.tile(shared, width), single)
            comparison = np.append(np.repeat(np.arange(width), len(shared)), owner[x[single]] - 1)
        place = np.full(width * strata, -1)
        place[kept] = np.arange(len(kept))
        own = place.reshape(width, strata)[comparison, sample.stratum[rows]]
        arms = firsts[comparison, x[rows]], second[x[rows]]
        amounts = {name: values[rows] for name, values in sample.amounts.items()}
        return entries_of(tables, own, sample.code[rows], amounts, arms, outcome, y[rows], request)

    words = [sides.contrast(sample.levels.get("exposure"), x.words, audit) for x in exposures]
    ending = sides.contrast(sample.levels.get("outcome"), outcome.words, audit)
    names = labels.by_group(sample, stratum, words, ending)
    names = replace(names, sides=(exposures[-1].names, outcome.names), names=sample.names)
    return Study(names, tables, people, entries, sample.sampling, request.has_people)


def entries_of(
    tables: Tables,
    stratum: Ints,
    code: Ints,
    amounts: dict[str, Floats],
    arms: tuple[Floats, Floats],
    outcome: Sides,
    y: Ints,
    request: Request,
) -> Entries:
    """``stratum`` is each row's table, or -1, and ``y`` its value of the outcome."""
    level, is_case = (2 * arms[0] + arms[1] - 1).astype(np.intp), (outcome.first > 0)[y]
    found = Entries(stratum, code, level, arms[0], is_case, amounts, tables.analysis, tables.size)
    is_compared = (level >= 0) | (request.takes.all_levels and "reference" in request.named)
    return found.where((stratum >= 0) & (outcome.either > 0)[y] & is_compared)
