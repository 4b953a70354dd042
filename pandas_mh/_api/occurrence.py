"""Each group's own risk or rate, and its cases against those that a standard would give."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
import pandas as pd

from pandas_mh._api import options, pipeline
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import OF_FOLLOW_UP, OF_RISKS, OF_SURVEYS, REMEDIES, public, without
from pandas_mh._arrays import Floats
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, check_choice, show
from pandas_mh._inference.base import Inference, Weights
from pandas_mh._input.request import Inputs
from pandas_mh._present import frames
from pandas_mh._present.frames import SCOPES, Form, Part
from pandas_mh._stats import one_arm
from pandas_mh._stats.measures import RATE_RATIO, RISK_RATIO
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify import lookup
from pandas_mh._stratify import standard as standards
from pandas_mh._stratify.study import Study

_LIMITS = ("estimate", "conf_low", "conf_high")
_UNLIKELY_SMR = 20  # a slip of unit is a factor such as 100 or 365


class _Methods(NamedTuple):
    """The names of the limits."""

    single: str  # of stratum and crude rows
    pooled: str
    fallback: str  # of the rows where their own method fails, without a design


@public
@without(*OF_FOLLOW_UP, "ploidy", "reference")
def risks(
    frame: pd.DataFrame,
    *,
    standard: "str | pd.Series[Any] | None" = None,
    method: Literal["wilson", "exact"] = "wilson",
    confidence_level: float = 0.95,
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate each group's own risk or prevalence: by stratum, crude, and standardised.

    ``exposure`` is optional. For more than two groups, use ``by``.

    Parameters
    ----------
    {frame}
    {inputs}
    {standard}
    method : {"wilson", "exact"}, default "wilson"
        "exact" gives Clopper and Pearson's limits on stratum and crude rows. Where the strata hold
        too few people or cases for Wilson's limits, a pooled row gets Fay's, and its ``method``
        says so.
    {level}
    {scope}

    Returns
    -------
    {own}

    Examples
    --------
    Had both genders applied to the departments alike, women would have been admitted more often:

    >>> import pandas_mh
    >>> berkeley = pandas_mh.datasets.load("berkeley")
    >>> berkeley.mh.risks(
    ...     exposure="gender", exposed="male", outcome="admitted", count="applicants",
    ...     strata="department", scope=["crude", "pooled"],
    ... )[["arm", "scope", "estimate"]].round(2)
             arm   scope  estimate
    0    exposed   crude      0.45
    1    exposed  pooled      0.39
    2  unexposed   crude      0.30
    3  unexposed  pooled      0.43
    """
    check_choice("method", method, ("wilson", "exact"))
    call = Call(frame, inputs, one_group=True, sampling=True)
    options.for_design(call.request, method=(method, "wilson"))
    has_strata = call.request.strata or call.request.rows_are_strata
    # The exact limits have no standardised form.
    methods = _Methods(single=method, pooled="wilson" if has_strata else method, fallback="fay")
    return _own(call, "risk", standard, methods, confidence_level, scope)


@public
@without(*OF_RISKS, "origin", "reference")
def rates(
    frame: pd.DataFrame,
    *,
    standard: "str | pd.Series[Any] | None" = None,
    method: Literal["gamma", "tiwari", "dobson"] = "gamma",
    confidence_level: float = 0.95,
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate each group's own rate: by stratum, crude, and directly standardised.

    A rate is per unit of ``time``; ``format(per=100_000)`` scales it for a table. Stratum and
    crude rows have the exact Poisson limits. ``exposure`` is optional. For more than two groups,
    use ``by``.

    Parameters
    ----------
    {frame}
    {inputs}
    {standard}
    method : {"gamma", "tiwari", "dobson"}, default "gamma"
        The limits of the pooled row. Fay and Feuer's gamma limits are the safest. Tiwari's (an
        option of SEER*Stat) and Dobson's (as in PHEindicatormethods) are flagged "sparse" where
        one more case could take the rate past them, and Dobson's also under 10 cases.
    {level}
    {scope}

    Returns
    -------
    {own}

    Examples
    --------
    >>> import pandas_mh
    >>> doctors = pandas_mh.datasets.load("british_doctors")
    >>> doctors.mh.rates(
    ...     events="deaths", time="person_years", strata="age_group", by="smoker",
    ...     standard="all groups", scope="pooled",
    ... ).mh.format(per=1000)[["smoker", "estimate", "unit"]]
      smoker             estimate       unit
    0  False  3.01 (2.44 to 3.66)  per 1,000
    1   True  4.27 (3.94 to 4.61)  per 1,000
    """
    check_choice("method", method, ("gamma", "tiwari", "dobson"))
    call = Call(frame, inputs, one_group=True, sampling=True)
    options.for_design(call.request, method=(method, "gamma"))
    methods = _Methods(single="gamma", pooled=method, fallback="gamma")
    return _own(call, "rate", standard, methods, confidence_level, scope)


def _check_data(call: Call, name: str, timed: bool) -> None:
    if "reference" in call.request.named:
        raise InputError(
            f"reference= is for comparisons. For each level's {name}, give the column as by=."
        )
    if call.request.timed and not timed:
        raise InputError(
            "follow-up is for rates, and risks() would ignore it. Use rates(), or drop it."
        )
    options.allowed(replace(RATE_RATIO if timed else RISK_RATIO, name=name), call.request)


def _standard(call: Call, standard: Any, scopes: list[str]) -> "str | pd.Series[Any]":
    if isinstance(standard, pd.Series):
        return standard
    if not (standard is None or isinstance(standard, str)):
        raise InputError(
            f"standard= is of type {type(standard).__name__}. Give a Series of weights, indexed "
            "by the strata keys."
        )
    request = call.request
    needs_one = not request.has_arms and request.strata and "pooled" in scopes
    if needs_one and standard in (None, "total"):
        raise InputError(
            "with strata= and no exposure, standard= must say which population to standardise to. "
            "Give a Series of weights, a name such as 'esp2013' for bands of age, or 'all groups' "
            "for everyone under by= together. For the strata's own figures alone, pass "
            "scope='stratum'."
        )
    standard = "total" if standard is None else standard
    names = [x for x in standards.NAMES if request.has_arms or x not in standards.OF_ARMS]
    if needs_one:
        names.remove("total")
    check_choice("standard", standard, names, " Or give a Series of weights by stratum.")
    return str(standard)


def _counts(t: Tables) -> dict[str, Any]:
    return {"cases": t.a.astype(np.int64)} | (
        {"time": t.n1} if t.timed else {"n": t.n1.astype(np.int64)}
    )


def _own(
    call: Call, name: str, standard: Any, methods: _Methods, confidence_level: object, scope: object
) -> pd.DataFrame:
    _check_data(call, name, name == "rate")
    level, scopes = options.confidence_level(confidence_level), options.scopes(scope)
    standard = _standard(call, standard, scopes)
    arms = ["exposed", "unexposed"] if call.request.has_arms else [""]
    fallback = "korn-graubard" if call.request.sampling else methods.fallback
    method_of = {s: methods.pooled if s == "pooled" else methods.single for s in scopes}

    def compute(inference: Inference) -> Part:
        pipeline.check_estimate_rows(inference.study, scopes, len(arms))
        study, found, name_of_standard = inference.study, None, ""
        if "pooled" in scopes:
            study, given = standards.with_published(study, standard, call.audit)
            found = standards.of(inference.weighted, given)
            name_of_standard = given if isinstance(given, str) else ""
            # The counts of a pooled row leave out the strata of weight 0.
            study = replace(study, tables=replace(study.tables, standard=found.weight))

        def rows(arm: str, scope: str) -> Rows:
            if found is None or scope != "pooled":
                return inference.occurrence(arm, scope, method_of[scope], level)
            t, whose = inference.weighted.tables.led_by(arm), arm and f"the {arm} arm"
            has_gap = standards.caution_of_gaps(study, found, t.n1 == 0, whose, call.audit)
            weights = Weights(found.weight * ~t.each(has_gap), name_of_standard)
            pooled = inference.occurrence(arm, scope, method_of[scope], level, weights)
            return pooled.flagged(study.labels.unadjusted)

        def part(arm: str) -> Part:
            return frames.estimates(
                replace(study, tables=study.tables.led_by(arm)),
                {scope: rows(arm, scope) for scope in scopes},
                name,
                {scope: inference.method_name(each) for scope, each in method_of.items()},
                Form(_LIMITS, _counts, {"arm": arm} if arm else {}, fallback),
            )

        return frames.join([part(arm) for arm in arms])

    return call.on_tables(compute, level)


@public
@without(*OF_RISKS, *OF_SURVEYS, "origin", "exposure", "exposed", "unexposed", "reference")
def smr(
    frame: pd.DataFrame,
    *,
    rates: "pd.Series[Any] | float",
    rates_per: float,
    confidence_level: float = 0.95,
    scope: str | Sequence[str] = ("stratum", "pooled"),
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Compare the observed cases with those expected at a population's rates.

    This is the standardised mortality, or incidence, ratio. Its limits and p-value are exact, and
    take the rates as known. It has no ``exposure``: for groups, use ``by``.

    Parameters
    ----------
    {frame}
    {inputs}
    rates : Series
        Indexed by the strata keys, and by any keys of ``by`` on which they depend. A band,
        such as "60-64", gives its rate to any band within it. Without strata, one number will do.
    rates_per : float
        The unit of those rates: 100_000 for rates per 100,000 person-years.
    {level}
    scope : str or sequence of str, default ("stratum", "pooled")
        Which rows to compute.

    Returns
    -------
    DataFrame
        Each analysis's stratum rows and pooled row: keys, ``scope``, ``estimate``, ``conf_low``,
        ``conf_high``, ``p_value``, ``observed``, ``expected``, ``measure``, ``method``,
        ``contrast`` and ``note``.

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> workers = pd.DataFrame({"age": ["40-59", "60+"], "deaths": [9, 21], "years": [3000, 1000]})
    >>> national = pd.Series({"40-59": 200, "60+": 1400})
    >>> workers.mh.smr(
    ...     events="deaths", time="years", strata="age", rates=national, rates_per=100_000
    ... )[["scope", "estimate", "observed", "expected"]].round(2)
         scope  estimate  observed  expected
    0  stratum       1.5         9       6.0
    1  stratum       1.5        21      14.0
    2   pooled       1.5        30      20.0
    """
    call = Call(frame, inputs, one_group=True, life_table=True)
    if call.request.has_arms:
        raise InputError("smr() compares with rates=, not between arms. Give the groups as by=.")
    _check_data(call, "smr", True)
    level, scopes = options.confidence_level(confidence_level), options.scopes(scope)
    per = options.as_float(rates_per)
    for each in scopes:
        check_choice("scope", each, ("stratum", "pooled"))
    if not 0 < per < math.inf:
        raise InputError(f"rates_per={show(rates_per)} cannot be used. {REMEDIES['rates_per']}")
    form = Form(
        (*_LIMITS, "p_value"), lambda t: {"observed": t.a.astype(np.int64), "expected": t.b}
    )

    def compute(inference: Inference) -> Part:
        study = inference.study
        pipeline.check_estimate_rows(study, scopes)
        expected = study.tables.b * _rate_of_each_stratum(study, rates, call.audit) / per
        t = replace(study.tables, b=expected)
        views = {scope: t if scope == "stratum" else t.collapsed() for scope in scopes}
        rows = {
            scope: one_arm.against_expected(own.a, own.b, level) for scope, own in views.items()
        }
        _caution_of_unit(t, per, call.audit)
        return frames.estimates(replace(study, tables=t), rows, "smr", "exact", form)

    return call.on_tables(compute, level)


def _caution_of_unit(t: Tables, per: float, audit: Audit) -> None:
    observed, expected = t.a.sum(keepdims=True), t.b.sum(keepdims=True)
    whole = one_arm.against_expected(observed, expected, 0.95).numbers
    if whole["conf_low"][0] > _UNLIKELY_SMR or whole["conf_high"][0] < 1 / _UNLIKELY_SMR:
        audit.caution(
            "unit",
            f"there are {observed[0]:,.0f} cases where {expected[0]:,.6g} are expected. So wide a "
            f"gap often comes from a wrong unit: check that rates= is per {per:,.10g}, and in the "
            "same unit of time as the follow-up.",
        )


def _rate_of_each_stratum(study: Study, rates: Any, audit: Audit) -> Floats | float:
    labels, t = study.labels, study.tables
    if not isinstance(rates, pd.Series):
        if not 0 <= options.as_float(rates) < math.inf:
            raise InputError(
                f"rates= is of type {type(rates).__name__}. Give a Series indexed by the strata "
                "keys: call set_index() on the table with those keys, and take its column of rates."
            )
        if labels.strata:
            raise InputError(
                "rates= is one number, so strata= would adjust for nothing. Give a Series indexed "
                "by the strata keys. Or, for an SMR of each group at this one rate, move the keys "
                "to by=."
            )
        return float(rates)
    groups = [key.take(t.analysis) for key in labels.keys[: labels.by_keys]]
    keys = [key for key in groups if key.name in rates.index.names] + labels.strata
    if groups and rates.index.nlevels > len(keys):
        raise InputError(
            f"rates= has the index levels {show(list(rates.index.names))}, which are more than "
            "the strata. Add each level that is missing to strata=, or name it as its key in by=, "
            "with rename_axis()."
        )
    place = lookup.positions("rates", rates.index, keys)
    lookup.caution_of_row_numbers(rates, keys, audit)
    lookup.caution_of_lower_edges(rates, keys, audit)
    found = np.append(lookup.numbers("rates", rates), np.nan)[place]
    if (lacking := np.isnan(found) & (t.n1 > 0)).any():
        remedy = "Give a rate for every stratum with follow-up, or leave that follow-up out."
        raise lookup.lacking("rates", rates.index, keys, np.flatnonzero(lacking), remedy)
    return np.where(np.isnan(found), 0.0, found)
