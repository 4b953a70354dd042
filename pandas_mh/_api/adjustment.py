"""The strata themselves, and what adjusting for them does."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from pandas_mh._api import options, pipeline
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import public, without
from pandas_mh._arrays import Ints
from pandas_mh._errors import InputError, check_choice
from pandas_mh._inference.base import Inference, Weights
from pandas_mh._input.request import Design, Inputs, Layout, Request
from pandas_mh._present import frames
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._stats import flags, sparseness
from pandas_mh._stats.measures import HAZARD_RATIO, ODDS_RATIO, RISK_RATIO, Measure
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stratify.standard import NAMES, everyone, weights, with_published


@public
@without("origin")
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

    def compute(inference: Inference) -> Part:
        study = inference.study
        pipeline.check_rows(study.labels, len(study.tables.a))
        return frames.tables(study, inference.weighted.tables, inference.design_columns("stratum"))

    return call.on_tables(compute)


@public
@without("origin", "ploidy")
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
    standard : str or Series, default "total"
        Whose distribution over the strata to use: "total", "exposed" or "unexposed". With
        ``reference``, "total" is everyone at every level. "all groups" is everyone under ``by``
        together, and "mh" the Mantel-Haenszel weights. A Series holds weights, on any scale,
        indexed by the strata keys. On bands of age, a name of ``datasets.standard_population``,
        such as "esp2013", will do.
    method : {"wald", "miettinen-nurminen"}, default "wald"
        The limits. Wald's are those that other tools print. They fail when a heavy stratum has a
        small arm, and you then get a warning. The score limits of Miettinen and Nurminen hold
        there only if the effect is much the same in all strata, and warn where the strata differ.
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
    call = Call(frame, inputs, sampling=True, all_levels=True)
    options.for_design(call.request, method=(method, "wald"), correction=(correction, "auto"))
    chosen = options.measure(measure, call.request, RISK_RATIO)
    if chosen is ODDS_RATIO:
        remedy = "Choose a risk or rate measure; confounding() gives the marginal odds ratio."
        if call.request.design == "case-control" or call.request.ploidy == 2:
            remedy = "These data give no risks to standardise, so use odds_ratio."
        raise InputError(f"measure='odds_ratio' cannot be standardised here. {remedy}")
    if not isinstance(standard, pd.Series):
        check_choice("standard", standard, NAMES, " Or give a Series of weights by stratum.")
    check_choice("method", method, chosen.standardized_methods)
    limits, scopes = chosen.standardized_methods[method], options.scopes(scope)
    level = options.confidence_level(confidence_level)
    estimator = Estimator(chosen, limits, level, options.correction(correction, limits))

    def compute(inference: Inference) -> Part:
        study, given = with_published(inference.study, standard, call.audit)
        weight, notes = weights(inference.weighted, study.tables, given, call.audit)
        if isinstance(given, pd.Series):  # the pooled row's counts leave out strata of weight 0
            study = replace(study, tables=replace(study.tables, standard=weight))
        found = Weights(weight, given if isinstance(given, str) else "", notes)
        rows = pipeline.estimate_rows(inference, estimator, scopes, found, study)
        if method != "wald" and (rows.flags & flags.STRATA_DIFFER).any():
            call.audit.caution(
                "one effect",
                "Miettinen and Nurminen's limits presume one effect, so in rows flagged 'strata "
                "differ' they can be far too narrow. So can the default method's, where it is "
                "flagged 'sparse'. If it is not, use it; if it is, merge the small strata.",
            )
        return rows

    result = call.on_tables(compute, level)
    if not result["method"][result["scope"] == "pooled"].eq(limits.name).all():  # as in a design
        result.attrs["standardized"] = True  # for a table's labels, where `method` does not tell
    return result


@public
@without("origin")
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
        arm, which all of these leave out), ``measure``, ``contrast`` and ``note``. In the
        matched sets of a case-control study, ``crude`` is everyone's. "sparse" says that
        ``standardized`` leans on arms with few cases or people. With ``reference``, the
        standard is everyone at every level, so "strata left out" also marks strata that hold
        neither of a row's two levels.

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
    call = Call(frame, {**inputs, "design": design}, sampling=True, all_levels=True)
    options.required_design(call.request)
    if measure == HAZARD_RATIO.name:
        raise InputError(
            "confounding() cannot split a hazard ratio's gap. For its crude and adjusted values, "
            "use report() or compare_adjustments()."
        )
    chosen = options.measure(measure, call.request)

    def compute(inference: Inference) -> Part:
        return confounding_rows(inference, chosen, call.request, inference.doubts("total"))

    result = call.on_tables(compute)
    result.attrs["design"] = design  # for the measure's name in a table
    return result


def lacks_marginal(measure: Measure, request: Request) -> int:
    """The flag that says why the data cannot give a marginal measure, or 0."""
    sampled = (request.design == "case-control") * flags.CASE_CONTROL
    return (
        sampled | (request.ploidy == 2) * flags.ALLELES | (measure is HAZARD_RATIO) * flags.HAZARDS
    )


def confounding_rows(
    inference: Inference, measure: Measure, request: Request, doubts: Ints | int = 0
) -> Part:
    study, no_marginal = inference.weighted, lacks_marginal(measure, request)
    t, (population, whole, is_here) = study.tables, everyone(study)
    numbers = inference.decompose(measure, population, not no_marginal)
    if request.design == "case-control":
        # A matched set has both arms when its case and controls differ. To keep only such sets
        # selects on the association itself: in pairs, it squares the odds ratio.
        crude = np.where(
            inference.are_small_sets(), measure.pooled(t.collapsed()), numbers["crude"]
        )
        numbers |= {"crude": crude, "change": crude / numbers["pooled"] - 1}
    left_out = t.any(~t.has_both_arms & (population > 0))
    left_out |= whole.tables.any(~is_here & (whole.tables.n > 0))
    # The standardised figure is in doubt where `standardize` finds its arms too small for it.
    counts = replace(inference.study.tables, standard=population)
    is_unsteady = sparseness.has_unsteady_variance(counts.where(t.has_both_arms), measure)
    is_unsteady &= (t.count() > 1) & ~inference.are_small_sets() & (not no_marginal)
    notes = (
        inference.variation(measure) & (flags.STRATA_DIFFER | flags.OPPOSITE)
        | np.isnan(numbers["pooled"]) * flags.NO_INFORMATION
        | (measure.is_ratio & np.isin(numbers["pooled"], (0, np.inf))) * flags.ZERO_CELL
        | left_out * flags.LEFT_OUT
        | is_unsteady * flags.SPARSE
        | study.labels.unadjusted
        | no_marginal
        | doubts
        | inference.inflates("total") * flags.THIN
    )
    others = {
        "n_excluded": t.total(study.people * ~t.has_both_arms).astype(np.int64),
        "measure": frames.text([measure.name], np.zeros(t.size, dtype=np.intp)),
    }
    return frames.summary(study.labels, numbers, others, notes, inference.design_columns("pooled"))
