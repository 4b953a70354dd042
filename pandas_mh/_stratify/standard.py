"""Give each stratum its weight in a standard population."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._input.dtypes import index_levels
from pandas_mh._stats import flags
from pandas_mh._stratify.study import Study
from pandas_mh._values import cleaning
from pandas_mh._values.codes import factorize

BUILT_IN = ("total", "exposed", "unexposed")
_REMEDY = "The result describes the rest of the standard. Merge strata to cover it all."


def everyone(study: Study) -> tuple[Floats, Study, Bools]:
    """Each stratum's people or time at every exposure level.

    Also the study of every level, and which of its strata this one has.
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


def weights(study: Study, standard: "str | pd.Series[Any]", audit: Audit) -> tuple[Floats, Ints]:
    """The weights, and a flag for each analysis that cannot use the whole standard."""
    t, is_real = study.tables, study.labels.void == 0
    if isinstance(standard, pd.Series):
        weight, lost, absent = _matched(study, standard)
    elif standard == "total":
        weight, whole, is_here = everyone(study)
        lost = whole.tables.total(whole.tables.n * ~is_here)

        def absent(analysis: int) -> str:
            return _strata(whole, np.flatnonzero(~is_here & (whole.tables.analysis == analysis)))

    else:
        weight, lost = t.n1 if standard == "exposed" else t.n0, np.zeros(t.size)
    whole_weight = t.total(weight) + lost

    uncovered = (lost > 0) & is_real
    if uncovered.any():
        worst, share, where = _worst(study, uncovered, lost / whole_weight)
        audit.caution(
            "uncovered",
            f"{where}there are no data for {absent(worst)}, which is {_percent(share)} of "
            f"standard=. {_REMEDY}",
            share,
        )
    one_arm = ~t.has_both_arms & ((t.n > 0) | (weight > 0)) & t.each(is_real)
    if one_arm.any():
        worst, share, where = _worst(
            study, t.any(one_arm), t.total(weight * one_arm) / whole_weight
        )
        own = np.flatnonzero(one_arm & (t.analysis == worst))
        heads, unit = (t.m1, ("case", "cases")) if t.timed else (t.n, ("person", "people"))
        audit.caution(
            "one arm",
            f"{where}{counted(len(own), 'stratum', 'strata')} with only one arm cannot be "
            f"standardised: {_strata(study, own)}, with {counted(heads[own].sum(), *unit)} and "
            f"{_percent(share)} of the weight. {_REMEDY}",
            share,
        )
    return weight, (uncovered | t.any(one_arm)) * flags.LEFT_OUT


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
    def name(stratum: int) -> str:
        parts = [cleaning.label(key.values[key.codes[stratum]]) for key in study.labels.strata]
        return show(", ".join(parts) or "all")

    return listing(map(name, strata), len(strata))


def _texts(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """Labels as they read, so that 1 matches 1.0 and an interval its own text."""
    return pd.Index([cleaning.label(cleaning.clean(value)) for value in index], dtype=object)


def _levels(standard: "pd.Series[Any]", names: list[Hashable]) -> "list[pd.Index[Any]]":
    index = standard.index
    if index.nlevels != len(names):
        raise InputError(
            f"standard= has {counted(index.nlevels, 'index level')}, but strata= has "
            f"{counted(len(names), 'key')}. Index it by those keys."
        )
    positions = [index.names.index(n) if n in index.names else i for i, n in enumerate(names)]
    if len(set(names)) < len(names):
        positions = list(range(len(names)))
    # Labels such as 0 and 1 would match under the wrong key too.
    strangers = len(names) > 1 and set(index.names) - {None, *names}
    if strangers or len(set(positions)) < len(positions):
        raise InputError(
            f"standard= is indexed by {show(list(index.names))}, but the strata are {show(names)}. "
            "Give its index levels the same names."
        )
    return [index_levels(index)[position] for position in positions]


def _matched(
    study: Study, standard: "pd.Series[Any]"
) -> tuple[Floats, Floats, Callable[[int], str]]:
    """Each stratum's weight, each analysis's weight with no data, and a way to name that."""
    t, keys = study.tables, study.labels.strata
    given = pd.to_numeric(standard, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    bad = ~np.isfinite(given) | (given < 0)
    if bad.any() or not given.any():
        found = "no positive weight"
        if bad.any():
            found = f"{show(standard.iloc[int(bad.argmax())])} for {show(standard.index[bad][0])}"
        raise InputError(f"standard= has {found}. Give each stratum a number, 0 or more.")

    digits = []
    for key, level in zip(keys, _levels(standard, [key.name for key in keys]), strict=True):
        codes, distinct = factorize(np.concatenate([_texts(level), _texts(key.values)]))
        digits.append(
            (np.append(codes[: len(level)], codes[len(level) :][key.codes]), len(distinct))
        )
    number, example = combinations(digits, len(given) + len(t.a))
    own, of_stratum = number[: len(given)], number[len(given) :]
    if (repeated := pd.Index(own).duplicated()).any():
        raise InputError(
            f"standard= has more than one weight for {show(standard.index[repeated][0])}. "
            "Add them up first, with groupby."
        )
    lookup = np.full(len(example), np.nan)
    lookup[own] = given / given.max()
    weight = lookup[of_stratum]
    if (lacking := np.isnan(weight)).any():
        _, first = np.unique(of_stratum[lacking], return_index=True)
        raise InputError(
            f"standard= has no weight for {_strata(study, np.flatnonzero(lacking)[first])}; its "
            f"labels are {listing(map(show, standard.index), len(standard))}. Give every stratum "
            "a weight: 0 leaves it out."
        )

    _, pairs = combinations([(t.analysis, t.size), (of_stratum, len(example))], len(t.a))
    covered = sums(t.analysis[pairs], weight[pairs] > 0, t.size)
    present = sums(t.analysis[pairs], weight[pairs], t.size)
    lost = np.where(covered < (given > 0).sum(), np.maximum(np.nansum(lookup) - present, 1e-300), 0)

    def absent(analysis: int) -> str:
        labels = standard.index[(given > 0) & ~np.isin(own, of_stratum[t.analysis == analysis])]
        return listing(map(show, labels), len(labels))

    return weight, lost, absent
