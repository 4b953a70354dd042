"""The strata themselves, and what adjusting for them does."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from pandas_mh._api import estimation, options, pipeline
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import public
from pandas_mh._errors import InputError, check_choice
from pandas_mh._input.request import Design, Inputs, Layout, Request
from pandas_mh._present import frames
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._stats import flags, homogeneity, ratios
from pandas_mh._stats.confounding import decompose
from pandas_mh._stats.measures import ODDS_RATIO, RISK_RATIO, Measure
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stats.results import ALPHA
from pandas_mh._stats.survey import linearized
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survival import risk_sets
from pandas_mh._stats.survival.hazards import Hazards
from pandas_mh._stratify.standard import BUILT_IN, everyone, weights
from pandas_mh._stratify.study import Study, weighted


@public
def tables(frame: pd.DataFrame, **inputs: Unpack[Inputs]) -> pd.DataFrame:
    """Count each stratum's two-by-two table.

    Parameters
    ----------
    {frame}
    {inputs}

    Returns
    -------
    DataFrame
        A row per stratum: keys, the four cells, ``n`` (people, or else follow-up time), and the
        ``expected`` value and ``variance`` of the exposed cases under no association.

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.tables(exposure="vanilla_ice_cream", outcome="ill", strata="sex")
    >>> result[["sex", "exposed_cases", "n", "expected"]].round(1)
          sex  exposed_cases   n  expected
    0  female             27  44      21.1
    1    male             16  31      11.9
    """
    call = Call(frame, inputs, sampling=True)
    options.measure(None, call.request)

    def compute(study: Study) -> Part:
        pipeline.check_rows(study.labels, len(study.tables.a))
        if study.details is None:
            return frames.tables(study)
        df = Clusters(study.details.compared().separately()).df
        return frames.tables(study, weighted(study).tables, df)

    return call.on_tables(compute)


@public
def standardize(
    frame: pd.DataFrame,
    *,
    measure: str | None = None,
    standard: "str | pd.Series[Any]" = "total",
    method: Literal["wald", "miettinen-nurminen"] = "wald",
    confidence_level: float = 0.95,
    correction: float | Literal["auto"] = "auto",
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Compare the arms' risks or rates as they would be in one standard population.

    Unlike a pooled estimate, this keeps its meaning when the effect differs between strata.
    A stratum that lacks an arm is left out with a warning; one that lacks a weight is an error.

    Parameters
    ----------
    {frame}
    {inputs}
    measure : str, default "risk_ratio", or "rate_ratio" with ``time``
        One of those, "risk_difference" or "rate_difference".
    standard : {"total", "exposed", "unexposed", "all groups", "mh"} or Series, default "total"
        Whose distribution over the strata to use. A Series holds weights, on any scale, indexed
        by the strata keys. With ``reference``, "total" is everyone at every level. "all groups"
        is everyone under ``by`` together, and "mh" the Mantel-Haenszel weights.
    method : {"wald", "miettinen-nurminen"}, default "wald"
        The limits. Wald's are those that other tools print. They fail when a heavy stratum has a
        small arm, and you then get a warning; the score limits of Miettinen and Nurminen hold.
    {level}
    {correction}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    The smokers' death rate, against the rate they would have had as non-smokers of their age:

    >>> import pandas_mh
    >>> doctors = pandas_mh.datasets.load("british_doctors")
    >>> doctors.mh.standardize(
    ...     exposure="smoker", events="deaths", time="person_years", strata="age_group",
    ...     standard="exposed", scope="pooled",
    ... )[["estimate", "conf_low", "conf_high"]].round(2)
       estimate  conf_low  conf_high
    0      1.42      1.15       1.75
    """
    call = Call(frame, inputs, sampling=True)
    options.for_design(call.request, method=(method, "wald"), correction=(correction, "auto"))
    chosen = options.measure(measure, call.request, RISK_RATIO)
    if chosen is ODDS_RATIO:
        raise InputError(
            "measure='odds_ratio' cannot be standardised here. Choose a risk or rate measure; "
            "confounding() gives the marginal odds ratio."
        )
    if not isinstance(standard, pd.Series):
        check_choice("standard", standard, BUILT_IN, " Or give a Series of weights by stratum.")
    check_choice("method", method, chosen.standardized_methods)
    limits, scopes = chosen.standardized_methods[method], options.scopes(scope)
    level = options.confidence_level(confidence_level)
    estimator = Estimator(chosen, limits, level, options.correction(correction, limits))

    def compute(study: Study) -> Part:
        weight, notes = weights(weighted(study), standard, call.audit)
        study = replace(study, tables=replace(study.tables, standard=weight))
        return estimation.rows(
            study,
            estimator,
            scopes,
            call.audit,
            notes,
            standard if isinstance(standard, str) else "",
        )

    return call.on_tables(compute, level)


@public
def confounding(
    frame: pd.DataFrame, *, design: Design, measure: str | None = None, **inputs: Unpack[Layout]
) -> pd.DataFrame:
    """Compare the crude and the adjusted estimate, and say where the gap comes from.

    A crude odds ratio differs from the strata's even with no confounding, since odds ratios do
    not collapse. So the gap is split at the marginal measure, standardised to everyone.

    Parameters
    ----------
    {frame}
    {inputs}
    measure : str, default "odds_ratio", or "rate_ratio" with ``time``
        Any of the five measures.

    Returns
    -------
    DataFrame
        A row per analysis: keys, ``crude``, ``standardized``, ``pooled``, ``change`` (crude /
        pooled - 1), ``confounding`` (crude / standardized, or their difference),
        ``noncollapsibility`` (standardized / pooled), ``n_excluded`` (people in strata with one
        arm, which all of these leave out), ``measure``, ``contrast`` and ``note``.

    Examples
    --------
    Choice of department, and not non-collapsibility, accounts for Berkeley's gap:

    >>> import pandas_mh
    >>> berkeley = pandas_mh.datasets.load("berkeley")
    >>> berkeley.mh.confounding(
    ...     exposure="gender", exposed="male", outcome="admitted", count="applicants",
    ...     strata="department", design="cohort",
    ... )[["crude", "pooled", "confounding", "noncollapsibility"]].round(2)
       crude  pooled  confounding  noncollapsibility
    0   1.84     0.9          2.2               0.93
    """
    call = Call(frame, {**inputs, "design": design}, sampling=True)
    options.required_design(call.request)
    chosen = options.measure(measure, call.request)
    return call.on_tables(lambda study: confounding_rows(study, chosen, call.request))


def lacks_marginal(request: Request) -> int:
    """The flag that says why the data cannot give a marginal measure, or 0."""
    sampled = (request.design == "case-control") * flags.CASE_CONTROL
    return sampled | (request.ploidy == 2) * flags.ALLELES | request.takes.risk_sets * flags.HAZARDS


def confounding_rows(study: Study, measure: Measure, request: Request) -> Part:
    study = weighted(study)
    t, labels, details, last = study.tables, study.labels, study.details, {}
    no_marginal = lacks_marginal(request)
    population, whole, is_here = everyone(study)
    numbers = decompose(replace(t, standard=population), measure, not no_marginal)
    excluded = t.total(study.people * ~t.has_both_arms)
    if details is None:
        differ = homogeneity.verdict(t.condensed()[0], measure)[1] & ~flags.PARTLY_TESTED
    elif details.sampling is None:
        hazards = Hazards(t, details)
        compared = risk_sets.tables(details.where(t.has_both_arms[details.stratum]).collapsed())
        crude, pooled = ratios.pooled(compared), ratios.pooled(hazards.sets)
        numbers |= {"crude": crude, "pooled": pooled, "change": crude / pooled - 1}
        differ = (hazards.homogeneity("auto").p_value < ALPHA) * flags.STRATA_DIFFER
    else:
        differ = (
            linearized.homogeneity(details, measure, True).p_value < ALPHA
        ) * flags.STRATA_DIFFER
        last = {"df_design": Clusters(details.compared()).df}
    notes = (
        differ
        | np.isnan(numbers["pooled"]) * flags.NO_INFORMATION
        | (measure.is_ratio & np.isin(numbers["pooled"], (0, np.inf))) * flags.ZERO_CELL
        | (
            t.any(~t.has_both_arms & (population > 0))
            | whole.tables.any(~is_here & (whole.tables.n > 0))
        )
        * flags.LEFT_OUT
        | (0 if labels.strata else flags.UNADJUSTED)
        | no_marginal
    )
    name = frames.text([measure.name], np.zeros(t.size, dtype=np.intp))
    others = {"n_excluded": excluded.astype(np.int64), "measure": name}
    return frames.summary(labels, numbers, others, notes, last)
