"""Give each stratum its weight in a standard population."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints, combinations, sums
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._stats import flags
from pandas_mh._tabulate import values
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.hashing import factorize
from pandas_mh._tabulate.study import Study

BUILT_IN = {"total": "n", "exposed": "n1", "unexposed": "n0"}


def weights(study: Study, standard: "str | pd.Series[Any]", audit: Audit) -> tuple[Floats, Ints]:
    """The weights, and a flag for each analysis that cannot use the whole standard."""
    t = study.tables
    if isinstance(standard, str):
        weight, uncovered = getattr(t, BUILT_IN[standard]), np.zeros(t.size, dtype=bool)
    else:
        weight, uncovered = _matched(study, standard, audit)
    one_arm = ~t.has_both_arms & ((t.n > 0) | (weight > 0)) & (study.labels.void[t.analysis] == 0)
    if one_arm.any():
        heads, unit = (t.m1, ("case", "cases")) if t.timed else (t.n, ("person", "people"))
        audit.caution(
            "one arm",
            f"{counted(one_arm.sum(), 'stratum', 'strata')} with only one arm cannot be "
            f"standardised: {_strata(study, np.flatnonzero(one_arm))}, with "
            f"{counted(heads[one_arm].sum(), *unit)} and "
            f"{weight[one_arm].sum() / weight.sum():.0%} of the weight. The result describes the "
            "rest of the standard. Merge strata to cover it all.",
        )
    return weight, (uncovered | t.any(one_arm)) * flags.LEFT_OUT


def _strata(study: Study, strata: Ints) -> str:
    def name(stratum: int) -> str:
        parts = [values.label(key.values[key.codes[stratum]]) for key in study.labels.strata]
        return show(", ".join(parts) or "all")

    return listing(map(name, strata), len(strata))


def _texts(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """Labels as they read, so that 1 matches 1.0 and an interval its own text."""
    return pd.Index([values.label(values.clean(value)) for value in index], dtype=object)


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
    return [index.get_level_values(position) for position in positions]


def _matched(study: Study, standard: "pd.Series[Any]", audit: Audit) -> tuple[Floats, Any]:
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
    uncovered = (covered < (given > 0).sum()) & (study.labels.void == 0)
    if uncovered.any():
        absent = (given > 0) & ~np.isin(own, of_stratum[t.analysis == uncovered.argmax()])
        labels = standard.index[absent]
        audit.caution(
            "uncovered",
            f"there are no data for {listing(map(show, labels), len(labels))}, which is "
            f"{given[absent].sum() / given.sum():.0%} of standard=. The result describes "
            "the rest of the standard. Merge strata to cover it all.",
        )
    return weight, uncovered
