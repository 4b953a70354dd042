"""Tests on two-by-two tables."""

from dataclasses import replace
from typing import Literal, Unpack

import pandas as pd

from pandas_mh._api import estimation, options, pipeline
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import public
from pandas_mh._arrays import combinations
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, check_choice
from pandas_mh._input.request import Inputs, Keys
from pandas_mh._present import frames
from pandas_mh._present.frames import Part
from pandas_mh._stats import (
    association,
    breslow_day,
    exact,
    flags,
    homogeneity,
    noninferiority,
    zelen,
)
from pandas_mh._stats.details import Details
from pandas_mh._stats.measures import HAZARD_RATIO, ODDS_RATIO, OWN_SHARE, RISK_DIFFERENCE, Measure
from pandas_mh._stats.results import ALTERNATIVES, Test
from pandas_mh._stats.survey import linearized
from pandas_mh._stats.survival.hazards import Hazards
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.study import Study

_FOR_ANY_MEASURE = {
    "auto": homogeneity.automatic,
    "wald": homogeneity.wald,
    "gail-simon": homogeneity.gail_simon,
}
_FOR_ODDS_RATIOS = {
    "breslow-day": lambda t, _: breslow_day.classic(t, tarone=False),
    "tarone": lambda t, _: breslow_day.classic(t, tarone=True),
    "zelen": lambda t, _: zelen.test(t),
}


@public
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
    check_choice("method", method, ("asymptotic", *OWN_SHARE))
    check_choice("alternative", alternative, ALTERNATIVES)
    options.flag("continuity", continuity)
    if continuity and method != "asymptotic":
        raise InputError(f"continuity=True is for the asymptotic test. Drop it for {method!r}.")
    call = Call(frame, inputs, sampling=True)
    options.for_design(call.request, method=(method, "asymptotic"), continuity=(continuity, False))
    options.measure(None, call.request)
    return call.on_tables(
        lambda study: association_rows(study, call.audit, method, continuity, alternative)
    )


def design_test(
    labels: Labels, details: Details, audit: Audit, name: str, alternative: str
) -> Part:
    test, withheld = linearized.association(details, alternative)
    estimation.caution_of_withheld(labels, withheld, audit)
    return frames.hypothesis_tests(labels, {name: test})


def association_rows(
    study: Study,
    audit: Audit,
    method: str,
    continuity: bool = False,
    alternative: str = "two-sided",
) -> Part:
    if study.details is not None and study.details.sampling is not None:
        return design_test(study.labels, study.details, audit, method, alternative)
    t = study.tables.condensed()[0]
    if method == "asymptotic":
        test = association.mantel_haenszel(t, continuity, alternative)
        sparse = (association.mantel_fleiss(t) < association.SPARSE_BELOW) & (test.flags == 0)
        test = replace(test, flags=test.flags | sparse * flags.SPARSE)
    else:
        pipeline.check_exact_work(study.labels, "method='asymptotic'", t)
        test = exact.test(t, OWN_SHARE[method], alternative)
    return frames.hypothesis_tests(study.labels, {method: test})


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
    formulas = _FOR_ANY_MEASURE | _FOR_ODDS_RATIOS
    check_choice("method", method, formulas)
    if method in _FOR_ODDS_RATIOS and chosen is not ODDS_RATIO:
        raise InputError(
            f"method={method!r} compares odds ratios. For {chosen.name}, use 'auto' or 'wald'."
        )
    if factors and method != "auto":
        raise InputError(
            f"across= has a test of its own, so method={method!r} cannot be used. Drop it."
        )

    def between_groups(study: Study) -> Part:
        t, labels = study.tables, study.labels
        group, _ = combinations(
            [(key.codes, key.size) for key in labels.strata[:factors]], len(t.a)
        )
        test = (
            homogeneity.between_groups(t, group, chosen)
            if study.details is None
            else Hazards(t, study.details).between_groups(group)
        )
        labels = replace(labels, strata=labels.strata[factors:])
        return frames.hypothesis_tests(labels, {"between groups": test})

    def compute(study: Study) -> Part:
        if study.details is not None:
            return frames.hypothesis_tests(
                study.labels, {method: of_details(study, chosen, method, call.audit)}
            )
        t = study.tables.condensed()[0]
        if method == "zelen" and zelen.work(t) * study.labels.parts > zelen.MOST_CONFIGURATIONS:
            raise InputError(
                "Zelen's test on these strata is past the limit of "
                f"{zelen.MOST_CONFIGURATIONS:,.0f} configurations. Use method='auto'."
            )
        return frames.hypothesis_tests(study.labels, {method: formulas[method](t, chosen)})

    return call.on_tables(between_groups if factors else compute)


def of_details(study: Study, measure: Measure, method: str, audit: Audit) -> Test:
    """The test of homogeneity for hazards, or under a design."""
    assert study.details is not None
    if study.details.sampling is not None:
        return linearized.homogeneity(study.details, measure, guarded=method == "auto")
    estimation.caution_of_sudden_events(study.details, audit)
    return Hazards(study.tables, study.details).homogeneity(method)


@public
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

    def compute(study: Study) -> Part:
        test = noninferiority.test(study.tables, chosen, null, higher)
        return frames.hypothesis_tests(
            study.labels, {"non-inferiority": test}, f"null hypothesis: {claim}"
        )

    return call.on_tables(compute)
