"""Attributable fractions, numbers needed to treat, and E-values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from pandas_mh._api import options, pipeline
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import OF_SURVEYS, REMEDIES, public, without
from pandas_mh._errors import InputError, check_choice, listing, show
from pandas_mh._inference.base import Inference
from pandas_mh._input.request import Design, Layout
from pandas_mh._present import frames, reading
from pandas_mh._present.formatting import THROUGH_INFINITY
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._stats import attribution, flags, sparseness
from pandas_mh._stats.measures import ODDS_RATIO, RISK_RATIO
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stratify.standard import everyone


@public
@without(*OF_SURVEYS, "origin", "ploidy")
def attributable_fraction(
    frame: pd.DataFrame,
    *,
    design: Design,
    among: Literal["population", "exposed"] = "population",
    prevented: bool = False,
    method: str = "mh",
    confidence_level: float = 0.95,
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Layout],
) -> pd.DataFrame:
    """Estimate the share of cases that the exposure accounts for, if it is their cause.

    It rests on the odds ratio for case-control data, the rate ratio with follow-up, and else the
    risk ratio. The pooled row presumes that the strata share that ratio.

    Parameters
    ----------
    {frame}
    {inputs}
    among : {"population", "exposed"}, default "population"
        Whose cases. The population's are all cases, also in strata that the ratio leaves out.
    prevented : bool, default False
        Give the share of cases that a protective exposure prevented. Among the exposed, that is
        vaccine efficacy.
    method : str, default "mh"
        Among the exposed, any method of the ratio, such as "miettinen-nurminen".
    {level}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    Vanilla ice cream would account for three quarters of the cases at the Oswego supper:

    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> oswego.mh.attributable_fraction(
    ...     exposure="vanilla_ice_cream", outcome="ill", strata="sex", design="cohort",
    ...     scope="pooled",
    ... )[["estimate", "conf_low", "conf_high"]].round(2)
       estimate  conf_low  conf_high
    0      0.77      0.38       0.92
    """
    call = Call(frame, {**inputs, "design": design})
    check_choice("among", among, ("population", "exposed"))
    options.flag("prevented", prevented)
    if call.request.ploidy == 2:
        raise InputError("ploidy=2 counts alleles, not cases. Compare genotypes, with reference=.")
    is_sampled = options.required_design(call.request) == "case-control"
    ratio = options.measure(None, call.request, ODDS_RATIO if is_sampled else RISK_RATIO)
    check_choice("method", method, ratio.methods)
    if among == "population" and method != "mh":
        raise InputError(
            f"the population's fraction has only method='mh'. For method={method!r}, add "
            "among='exposed'."
        )
    level, scopes = options.confidence_level(confidence_level), options.scopes(scope)
    chosen = ratio.methods[method]
    estimator = Estimator(ratio, chosen, level, options.correction("auto", chosen))
    name = f"{'prevented' if prevented else 'attributable'}_fraction_{among}"

    def compute(inference: Inference) -> Part:
        study = inference.study
        t, (_, whole, is_here) = study.tables, everyone(study)
        pipeline.check_estimate_rows(study, scopes)
        results = inference.rows(estimator, scopes)
        for each, rows in results.items():
            numbers = attribution.among_exposed(rows, prevented)
            if among == "population":
                cases, own = whole.tables.m1, t.in_scope(each)
                cases = cases[is_here] if each == "stratum" else whole.tables.total(cases)
                numbers = attribution.in_population(own, ratio, rows, cases, prevented, level)
                rows = replace(rows, is_score=np.zeros_like(rows.is_score))
                if each == "pooled":  # its limits need more cases than an odds or rate ratio's
                    few = sparseness.has_few_cases(t.where(ratio.informs(t)))
                    rows = rows.flagged((few & ~np.isnan(numbers["estimate"])) * flags.SPARSE)
            results[each] = replace(rows, numbers=rows.numbers | numbers)
        return frames.estimates(study, results, name, method)

    return call.on_tables(compute, level)


def _measures(frame: pd.DataFrame, call: str, accepted: Sequence[str], remedy: str) -> list[str]:
    reading.kind(frame, call, ["estimates"])
    measures = reading.words(frame, "measure")
    if odd := sorted(set(measures) - set(accepted)):
        raise InputError(
            f"{call} takes {listing(accepted, last='or')}, but the 'measure' column has "
            f"{listing(show(name) if name else 'nothing' for name in odd)}. {remedy}"
        )
    return measures


@public
def number_needed(
    frame: pd.DataFrame, *, better: Literal["higher", "lower"] | None = None
) -> pd.DataFrame:
    """Add the number needed to treat to risk differences.

    Parameters
    ----------
    frame : DataFrame
        Risk differences.
    better : {"higher", "lower"}
        Required: "higher" if the outcome is good, such as cure, and "lower" if it is bad.

    Returns
    -------
    DataFrame
        A copy with ``nnt``, which is positive for benefit and negative for harm. ``nnt_low`` comes
        from the limit of greater benefit, and ``nnt_high`` from the other. Where the two have
        opposite signs, the interval is all that lies outside them, and the row is flagged
        "through infinity".

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> trial = pd.DataFrame({"drug": [16, 12], "placebo": [5, 7], "n1": [27, 28], "n0": [25, 26]})
    >>> result = trial.mh.risk_difference(
    ...     events=("drug", "placebo"), total=("n1", "n0"), scope="pooled"
    ... )
    >>> result.mh.number_needed(better="higher").mh.format()["nnt"].item()
    '3.7 (2.2 to 10.4)'
    """
    _measures(frame, "number_needed()", ["risk_difference"], "Use the result of risk_difference().")
    if better is None:
        raise InputError(
            f"better= is required, as it decides what is benefit. {REMEDIES['better']}"
        )
    check_choice("better", better, ("higher", "lower"))
    estimate, low, high = (
        reading.numbers(frame, name) for name in ("estimate", "conf_low", "conf_high")
    )
    benefit, most, least = (
        (estimate, high, low) if better == "higher" else (0 - estimate, 0 - low, 0 - high)
    )
    notes = [
        "; ".join(dict.fromkeys(filter(None, [*note.split("; "), THROUGH_INFINITY * passes])))
        for note, passes in zip(
            reading.words(frame, "note"), ((low < 0) & (high > 0)).tolist(), strict=True
        )
    ]
    numbers = {"nnt": 1 / benefit, "nnt_low": 1 / most, "nnt_high": 1 / least}
    return reading.with_columns(frame.assign(note=notes), **numbers)


@public
def e_value(frame: pd.DataFrame, *, rare: bool | None = None) -> pd.DataFrame:
    """Add E-values to ratios: how strong an unmeasured confounder must be to explain them away.

    It is the least risk ratio that the confounder would need with both exposure and outcome.

    Parameters
    ----------
    frame : DataFrame
        Risk, odds, rate or hazard ratios.
    rare : bool
        Whether under about 15% have the outcome by the end of follow-up. Required for all but
        risk ratios, since the others pass for one only then.

    Returns
    -------
    DataFrame
        A copy with ``e_value``, and ``e_value_limit`` for the limit nearer 1. That is 1 if the
        interval holds 1.

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", scope="crude")
    >>> result.mh.e_value()[["estimate", "e_value", "e_value_limit"]].round(1)
       estimate  e_value  e_value_limit
    0       5.6     10.6            3.3
    """
    ratios = ["risk_ratio", "odds_ratio", "rate_ratio", "hazard_ratio", "smr"]
    measures = np.array(
        _measures(frame, "e_value()", ratios, "Use the result of a ratio."), dtype=object
    )
    is_risk = measures == "risk_ratio"
    if rare is None and not is_risk.all():
        raise InputError(
            f"rare= is required for {measures[~is_risk][0]}. Pass rare=True if under about 15% "
            "have the outcome, and else rare=False."
        )
    as_is = is_risk | (rare is not None and options.flag("rare", rare))
    estimate, low, high = (
        np.where(as_is, x, attribution.as_risk_ratio(x, measures == "odds_ratio"))
        for x in (reading.numbers(frame, name) for name in ("estimate", "conf_low", "conf_high"))
    )
    return reading.with_columns(
        frame,
        e_value=attribution.e_value(estimate),
        e_value_limit=attribution.e_value(np.clip(1, low, high)),
    )
