"""Give each stratum its weight in a standard population."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, listing
from pandas_mh._stats import flags
from pandas_mh._stats.tables import ARMS, Tables
from pandas_mh._stratify import age_standards, lookup
from pandas_mh._stratify.study import Study

OF_ARMS = (*ARMS, "mh")  # the standards that need an exposure
NAMES = ("total", *OF_ARMS, "all groups", *age_standards.NAMES)
_REMEDY = "The result describes the rest of the standard. If strata may be merged, do that."


class Standard(NamedTuple):
    """A standard population, as it falls on a study's strata."""

    weight: Floats  # of each stratum
    lost: Floats  # each analysis's weight in strata that it does not have
    absent: Callable[[int], str]  # for an analysis, the names of the strata that it does not have


def everyone(study: Study) -> tuple[Floats, Study, Bools]:
    """Each stratum's people or time at every exposure level.

    Also returns the study of all levels together, and which of its strata ``study`` has.
    """
    t, whole = study.tables, study.all_levels() if study.all_levels else study
    if len(whole.tables.a) == len(t.a):
        return whole.tables.n, whole, np.ones(len(t.a), dtype=bool)
    keys = zip(whole.labels.strata, study.labels.strata, strict=True)
    digits = [(np.append(whole.tables.analysis, t.analysis), t.size)]
    digits += [(np.append(left.codes, right.codes), left.size) for left, right in keys]
    number, _ = combinations(digits, len(whole.tables.a) + len(t.a))
    is_here = np.isin(number[: len(whole.tables.a)], number[len(whole.tables.a) :])
    return whole.tables.n[is_here], whole, is_here


def with_published(
    study: Study, standard: "str | pd.Series[Any]", audit: Audit
) -> tuple[Study, "str | pd.Series[Any]"]:
    """A published standard's name becomes its weights, and the study's contrast states it."""
    if not (isinstance(standard, str) and standard in age_standards.NAMES):
        return study, standard
    whole = study.all_levels() if study.all_levels else study
    series, words = age_standards.to_suit(standard, whole.labels.strata, audit)
    contrasts = ["; ".join(filter(None, [each, words])) for each in study.labels.contrasts]
    return replace(study, labels=replace(study.labels, contrasts=contrasts)), series


def of(study: Study, standard: "str | pd.Series[Any]") -> Standard:
    """The weights of a Series, or of a standard that is made from the study's own people."""
    t = study.tables
    if isinstance(standard, pd.Series):
        return _matched(study, standard)
    if standard == "all groups":
        return _all_groups(study)
    if standard != "total":
        own = {"exposed": t.n1, "unexposed": t.n0, "mh": np.nan_to_num(t.weight)}
        return Standard(own[standard], np.zeros(t.size), lambda _: "")
    weight, whole, is_here = everyone(study)

    def absent(analysis: int) -> str:
        return _strata(whole, np.flatnonzero(~is_here & (whole.tables.analysis == analysis)))

    return Standard(weight, whole.tables.total(whole.tables.n * ~is_here), absent)


def caution_of_gaps(study: Study, found: Standard, empty: Bools, arm: str, audit: Audit) -> Bools:
    """The analyses that have no data for part of the standard. ``empty`` is by stratum."""
    t, lacks = study.tables, empty & (found.weight > 0)
    has_gap = (found.lost > 0) | t.any(lacks)
    if (affected := has_gap & (study.labels.void == 0)).any():
        first = int(affected.argmax())
        strata = [
            found.absent(first),
            _strata(study, np.flatnonzero(lacks & (t.analysis == first))),
        ]
        where = ", ".join(filter(None, [study.labels.name(first), arm]))
        others = counted(affected.sum() - 1, "other row")
        audit.caution(
            f"uncovered {arm}".strip(),
            f"{where and f'for {where}, '}there are no data for {listing(filter(None, strata))}, "
            "which the standard gives a weight, so every such pooled row is empty. Merge strata, "
            "or leave those out of the data, and of any Series given as standard=."
            + f" Data are lacking in {others} too, and only strata that every row has can be used."
            * bool(affected.sum() > 1),
        )
    return has_gap


def weights(
    study: Study, counts: Tables, standard: "str | pd.Series[Any]", audit: Audit
) -> tuple[Floats, Ints]:
    """For comparing the arms: the weights, and a flag where the whole standard cannot be used."""
    t, is_real = study.tables, study.labels.void == 0
    weight, lost, absent = of(study, standard)
    whole_weight = t.total(weight) + lost

    one_arm = ~t.has_both_arms & ((t.n > 0) | (weight > 0)) & t.each(is_real)
    affected, unused = (lost > 0) & is_real | t.any(one_arm), t.total(weight * one_arm)
    if affected.any():
        worst, share, where = _worst(study, affected, (lost + unused) / whole_weight)
        absent_share, unused_share = np.nan_to_num([lost, unused] / whole_weight)[:, worst]
        gaps = []
        if lost[worst] > 0:
            gaps.append(
                f"there are no data for {absent(worst)}, which is {_percent(absent_share)} of "
                "standard="
            )
        if len(own := np.flatnonzero(one_arm & (t.analysis == worst))):
            heads, unit = (counts.m1, ("case",)) if t.timed else (counts.n, ("person", "people"))
            gaps.append(
                f"{counted(len(own), 'stratum', 'strata')} with only one arm cannot be "
                f"standardised: {_strata(study, own)}, with {counted(heads[own].sum(), *unit)} and "
                f"{_percent(unused_share)} of the weight"
            )
        remedy = _REMEDY if share else "The result still covers the whole standard."
        audit.caution("uncovered", f"{where}{'. Also, '.join(gaps)}. {remedy}", share)
    return weight, affected * flags.LEFT_OUT


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def _worst(study: Study, affected: Bools, shares: Floats) -> tuple[int, float, str]:
    """The analysis that loses most, its share, and the words that say which it is."""
    shares = np.nan_to_num(shares)
    worst = int(np.where(affected, shares, -1).argmax())
    name = study.labels.name(worst)
    where = f"for {name} (the worst of the rows flagged 'strata left out'), " if name else ""
    return worst, float(shares[worst]), where


def _strata(study: Study, strata: Ints) -> str:
    return lookup.described(study.labels.strata, strata)


def _matched(study: Study, standard: "pd.Series[Any]") -> Standard:
    t, keys, given = study.tables, study.labels.strata, lookup.numbers("standard", standard)
    if not given.any():
        raise InputError("standard= has no positive weight. Give each stratum a number, 0 or more.")
    place = lookup.positions("standard", standard.index, keys)
    if (place < 0).any() and len(keys) == 1:
        standard = age_standards.merged(pd.Series(given, standard.index), keys[0])
        place, given = lookup.positions("standard", standard.index, keys), standard.to_numpy()
    given = given / given.max()
    if (place < 0).any():
        remedy = "Give every stratum a weight, under the same label: 0 leaves it out."
        raise lookup.lacking("standard", standard.index, keys, np.flatnonzero(place < 0), remedy)
    _, pairs = combinations([(t.analysis, t.size), (place, len(given))], len(t.a))
    if len(pairs) < len(t.a):
        extra = np.delete(np.arange(len(place)), pairs)[0]
        twins = np.flatnonzero((place == place[extra]) & (t.analysis == t.analysis[extra]))
        raise InputError(
            f"the strata {_strata(study, twins)} are "
            "one band, and each would get its whole weight. Spell the band one way."
        )
    covered, present = (
        sums(t.analysis[pairs], x[place[pairs]], t.size) for x in (given > 0, given)
    )
    lost = np.where(covered < (given > 0).sum(), np.maximum(given.sum() - present, 1e-300), 0)

    def absent(analysis: int) -> str:
        is_here = np.isin(np.arange(len(given)), place[t.analysis == analysis])
        return lookup.labels_of(standard.index[(given > 0) & ~is_here])

    return Standard(given[place], lost, absent)


def _all_groups(study: Study) -> Standard:
    """The standard of everyone under ``by=`` together. In a scan, each column has its own."""
    _, whole, is_here = everyone(study)
    t, column = whole.tables, whole.labels.contrast
    digits = [
        (column[t.analysis], int(column.max()) + 1),
        *((key.codes, key.size) for key in whole.labels.strata),
    ]
    place, example = combinations(digits, len(t.a))
    sizes, owner = sums(place, t.n, len(example)), column[t.analysis[example]]
    weight, count = sizes[place], int(column.max()) + 1
    is_short = t.total(is_here & (weight > 0)) < sums(owner, sizes > 0, count)[column]
    lost = is_short * np.maximum(
        sums(owner, sizes, count)[column] - t.total(weight * is_here), 1e-300
    )

    def absent(analysis: int) -> str:
        is_absent = ~np.isin(np.arange(len(sizes)), place[is_here & (t.analysis == analysis)])
        return _strata(whole, example[is_absent & (owner == column[analysis]) & (sizes > 0)])

    return Standard(weight[is_here], np.asarray(lost), absent)
