"""One comparison, in everyone and within each level of several factors."""

from typing import Unpack

import numpy as np
import pandas as pd

from pandas_mh._api.composed import composition
from pandas_mh._api.composed.composition import Composition, Variable
from pandas_mh._api.hypothesis_tests import homogeneity_test
from pandas_mh._api.signatures import public, without
from pandas_mh._errors import gathered_warnings
from pandas_mh._input.request import Inputs, Keys
from pandas_mh._stats.results import ALPHA
from pandas_mh._values import cleaning
from pandas_mh._values.codes import encode


@public
@without("by", "reference")
def subgroups(
    frame: pd.DataFrame,
    *,
    factors: Keys,
    measure: str,
    method: str = "mh",
    confidence_level: float = 0.95,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate the effect overall and in each subgroup, with a test of interaction.

    `forest` draws the result as a trial's subgroup figure. Judge a subgroup by its factor's
    ``p_interaction``, and not by its own p-value.

    Parameters
    ----------
    {frame}
    {pair}
    {inputs}
    factors : key or list of keys
        What divides people into subgroups. A factor may be among ``strata`` too. People with no
        value for a factor are left out of that factor only.
    {measure}
    {level}

    Returns
    -------
    DataFrame
        The row "Overall", and one for each level: ``factor``, ``level`` (as text), the columns of
        the measure's pooled row, ``p_interaction`` (`homogeneity_test` with ``across``; empty
        under a survey design), ``adjusted_for``, ``confidence_level`` and ``design``. Under a
        design, `homogeneity_test` with the factor as ``strata`` tests an unadjusted interaction.

    Examples
    --------
    Vanilla ice cream went with illness in both sexes, and in children and adults:

    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego").assign(adult=lambda d: d.age >= 18)
    >>> oswego.mh.subgroups(
    ...     exposure="vanilla_ice_cream", outcome="ill", factors=["sex", "adult"],
    ...     measure="risk_difference",
    ... )[["factor", "level", "estimate", "p_interaction"]].round(2)
        factor    level  estimate  p_interaction
    0  Overall  Overall      0.65            NaN
    1      sex   female      0.64           0.76
    2      sex     male      0.70           0.76
    3    adult    False      0.49           0.23
    4    adult     True      0.74           0.23
    """
    calls = Composition(
        frame, inputs, "factors", measure, method=method, confidence_level=confidence_level
    )
    chosen = calls.factors(factors)
    with calls.step():
        strata, words = _adjustment(calls, calls.strata)
        calls.census(strata=strata)
        overall = composition.labelled(calls.estimate(strata=strata), "Overall", ["Overall"])
    parts = [overall.assign(p_interaction=np.nan)]
    for factor in chosen:
        with calls.step(factor):
            parts.append(_levels(calls, factor))
    return calls.finish([part.assign(adjusted_for=words) for part in parts])


def _adjustment(calls: Composition, strata: list[Variable]) -> tuple[list[object], str]:
    if calls.request.rows_are_strata:  # as the trials of a meta-analysis are
        return [], str(calls.frame.index.name or "stratum")
    return calls.adjustment(strata)


def _levels(calls: Composition, factor: Variable) -> pd.DataFrame:
    strata, _ = _adjustment(calls, [s for s in calls.strata if not s.is_among([factor])])
    census = calls.census(strata=strata, by=[factor.key])
    rows = composition.own_columns(calls.estimate(strata=strata, by=[factor.key]))

    # A level all of whose people lack some other value is not in the result, but keeps its row.
    key = cleaning.as_key(encode(census.table["by 0"]))
    levels = np.flatnonzero(key.occurs()).tolist()
    empty = {name: 0 for name in rows if str(name).startswith(("exposed_", "unexposed_"))}
    empty |= rows.iloc[0][["scope", "measure", "method", "contrast"]].to_dict()
    filled = rows.set_axis(census.sample.by[0].codes).reindex(levels)
    rows = filled.fillna(empty | {"note": "no information"}).astype(rows.dtypes)

    if calls.strata:  # a level of the only stratum is adjusted for it, by holding it fixed
        rows["note"] = [
            "; ".join(flag for flag in composition.flags_of(note) if flag != "unadjusted")
            for note in rows["note"]
        ]
    p_value, flags = _interaction(calls, factor, strata)
    if p_value >= 0 and rows["estimate"].isna().any():
        flags.append("levels left out")
    # The test takes each level to have one effect. Bonferroni's bound allows for their number.
    if p_value >= 0 and rows["p_homogeneity"].min() * rows["p_homogeneity"].count() < ALPHA:
        flags.append("strata differ")
    notes = [composition.with_flags(note, "interaction", flags) for note in rows["note"]]
    rows = rows.assign(note=notes, p_interaction=p_value)
    rows = composition.labelled(rows, factor.name, [cleaning.label(key.values[i]) for i in levels])
    return composition.in_reading_order(rows, factor)


def _interaction(
    calls: Composition, factor: Variable, strata: list[object]
) -> tuple[float, list[str]]:
    if calls.request.sampling:
        return np.nan, ["not offered"]
    keys = {"measure": calls.measure, "strata": strata, "across": [factor.key]}
    with gathered_warnings():  # the estimates gave them already, with the remedies of subgroups
        test = calls.call(homogeneity_test, **keys)
    return test["p_value"].item(), composition.flags_of(test["note"].item())
