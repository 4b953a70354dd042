"""Tests on two-by-two tables."""

from dataclasses import replace
from typing import Literal, Unpack

import pandas as pd

from pandas_mh._api import options
from pandas_mh._api.pipeline import Call, with_sides
from pandas_mh._api.signatures import OF_SURVEYS, public, without
from pandas_mh._arrays import combinations
from pandas_mh._errors import InputError, check_choice
from pandas_mh._inference.base import Inference
from pandas_mh._input.request import Inputs, Keys
from pandas_mh._present import frames
from pandas_mh._present.frames import Part
from pandas_mh._stats import (
    homogeneity,
    noninferiority,
)
from pandas_mh._stats.measures import HAZARD_RATIO, ODDS_RATIO, OWN_SHARE, RISK_DIFFERENCE
from pandas_mh._stats.results import ALTERNATIVES


@public
@without("origin")
def cmh_test(
    frame: pd.DataFrame,
    *,
    method: Literal["asymptotic", "exact", "mid-p"] = "asymptotic",
    continuity: bool = False,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Test for an association within strata (Cochran-Mantel-Haenszel).

    Parameters
    ----------
    {frame}
    {inputs}
    method : {"asymptotic", "exact", "mid-p"}, default "asymptotic"
        The two-sided exact p-value sums the outcomes that are no likelier than the observed one,
        as R does. The mid-p doubles the smaller tail. ``statistic`` is always the chi-square.
    continuity : bool, default False
        Correct the asymptotic test for continuity, as R does by default.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        "greater" means more cases among the exposed.

    Returns
    -------
    {tests}

    Examples
    --------
    Within departments, there is little evidence that gender and admission go together:

    >>> import pandas_mh
    >>> berkeley = pandas_mh.datasets.load("berkeley")
    >>> berkeley.mh.cmh_test(
    ...     exposure="gender", exposed="male", outcome="admitted", count="applicants",
    ...     strata="department",
    ... )[["statistic", "df", "p_value"]].round(3)
       statistic   df  p_value
    0      1.525  1.0    0.217
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    options.flag("continuity", continuity)
    call = Call(frame, inputs, sampling=True)
    options.for_design(call.request, method=(method, "asymptotic"), continuity=(continuity, False))
    barred = OWN_SHARE if continuity else ()
    check_choice("method", method, ("asymptotic", *OWN_SHARE), barred=barred)
    if method in barred:
        raise InputError(f"continuity=True is for the asymptotic test. Drop it for {method!r}.")
    options.measure(None, call.request)

    def compute(inference: Inference) -> Part:
        test = inference.association(method, continuity, alternative)
        return frames.hypothesis_tests(inference.labels, {method: test})

    return with_sides(call.on_tables(compute), alternative)


@public
def homogeneity_test(
    frame: pd.DataFrame,
    *,
    measure: str | None = None,
    method: str = "auto",
    across: "Keys | None" = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Test whether the strata share one effect.

    A large p-value does not show that they do: these tests have little power.

    Parameters
    ----------
    {frame}
    {inputs}
    measure : str, default "odds_ratio", or "rate_ratio" with ``time``
        Strata that share a ratio need not share a difference. "hazard_ratio" is taken too.
    method : str, default "auto"
        "auto" picks a test that holds its level on these strata, or says that there is none.
        "wald" suits any measure, and "gail-simon" asks whether effects point in opposite
        directions. "breslow-day", "tarone" and the exact "zelen" are for odds ratios.
    across : key, optional
        Compare the values of this factor instead of the strata: does the pooled estimate,
        adjusted for ``strata``, differ between them? ``by`` gives those estimates.

    Returns
    -------
    {tests}

    Examples
    --------
    Berkeley's departments do not share one odds ratio:

    >>> import pandas_mh
    >>> berkeley = pandas_mh.datasets.load("berkeley")
    >>> berkeley.mh.homogeneity_test(
    ...     exposure="gender", exposed="male", outcome="admitted", count="applicants",
    ...     strata="department",
    ... )[["test", "statistic", "df", "p_value"]].round(3)
         test  statistic   df  p_value
    0  tarone     18.826  5.0    0.002
    """
    is_hazard = measure == HAZARD_RATIO.name
    call = Call(frame, {**inputs, "across": across}, sampling=not is_hazard, risk_sets=is_hazard)
    chosen, factors = options.measure(measure, call.request), len(call.request.across)
    options.for_design(call.request, across=(call.request.across if factors else None, None))
    options.for_design(call.request, method=(method, "wald" if method == "wald" else "auto"))
    unfit = () if chosen is ODDS_RATIO else homogeneity.FOR_ODDS_RATIOS
    barred = set(homogeneity.TESTS) - {"auto"} if factors else unfit
    check_choice("method", method, homogeneity.TESTS, barred=barred)
    if method in unfit:
        raise InputError(
            f"method={method!r} compares odds ratios. For {chosen.name}, use 'auto' or 'wald'."
        )
    if factors and method != "auto":
        raise InputError(
            f"across= has a test of its own, so method={method!r} cannot be used. Drop it."
        )

    def between_groups(inference: Inference) -> Part:
        labels, strata = inference.labels, len(inference.study.people)
        group, _ = combinations([(key.codes, key.size) for key in labels.strata[:factors]], strata)
        test = inference.between_groups(group, chosen)
        labels = replace(labels, strata=labels.strata[factors:])
        return frames.hypothesis_tests(labels, {"between groups": test})

    def between_strata(inference: Inference) -> Part:
        test = inference.homogeneity(chosen, method)
        return frames.hypothesis_tests(inference.labels, {method: test})

    return call.on_tables(between_groups if factors else between_strata)


@public
@without(*OF_SURVEYS, "origin", "ploidy")
def noninferiority_test(
    frame: pd.DataFrame,
    *,
    better: Literal["higher", "lower"],
    measure: Literal["risk_difference", "risk_ratio", "rate_ratio"] = "risk_difference",
    margin: float | None = None,
    null_ratio: float | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Test whether the exposed arm is no worse than a margin allows (Miettinen-Nurminen).

    A small p-value shows non-inferiority. It is one-sided, and under 0.025 exactly when that
    measure's 95% limits, with ``method="miettinen-nurminen"``, rule the margin out.

    Parameters
    ----------
    {frame}
    {inputs}
    better : {"higher", "lower"}
        "higher" if the outcome is good, such as cure; "lower" if it is bad.
    measure : {"risk_difference", "risk_ratio", "rate_ratio"}, default "risk_difference"
        The scale of the margin.
    margin : float
        For a risk difference, 0 or more: 0.1 is ten percentage points.
    null_ratio : float
        For a ratio, the one to rule out. Vaccine efficacy above 30% is ``null_ratio=0.7`` with
        ``better="lower"``.

    Returns
    -------
    {tests}

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> trial = pd.DataFrame({"new": [80, 70], "old": [82, 69], "per_arm": [100, 90]})
    >>> result = trial.mh.noninferiority_test(
    ...     events=("new", "old"), total=("per_arm", "per_arm"), margin=0.1, better="higher"
    ... )
    >>> result[["statistic", "p_value"]].round(3)
       statistic  p_value
    0      2.258    0.012
    >>> result["note"].item()
    'null hypothesis: the exposed risk is lower by at least 0.1'
    """
    check_choice("better", better, ("higher", "lower"))
    check_choice("measure", measure, ("risk_difference", "risk_ratio", "rate_ratio"))
    call = Call(frame, inputs)
    if call.request.timed and measure != "rate_ratio":
        raise InputError(
            f"time= is for rates, and {measure} would ignore it. Pass measure='rate_ratio' with "
            "null_ratio=, or drop time=."
        )
    chosen, higher = options.measure(measure, call.request), better == "higher"
    if chosen is RISK_DIFFERENCE:
        size = options.margin(margin, null_ratio)
        null = -size if higher else size
        claim = f"the exposed risk is {'lower' if higher else 'higher'} by at least {size:g}"
    else:
        null = options.null_ratio(null_ratio, margin)
        claim = f"the {measure.replace('_', ' ')} is {null:g} or {'less' if higher else 'more'}"

    def compute(inference: Inference) -> Part:
        test = noninferiority.test(inference.study.tables, chosen, null, higher)
        return frames.hypothesis_tests(
            inference.labels, {"non-inferiority": test}, f"null hypothesis: {claim}"
        )

    return call.on_tables(compute)
