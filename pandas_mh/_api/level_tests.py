"""Tests for exposures and outcomes with more than two levels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

import pandas as pd

from pandas_mh._api import options
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import OF_FOLLOW_UP, OF_SURVEYS, public, without
from pandas_mh._errors import InputError, check_choice, counted
from pandas_mh._input.request import Inputs
from pandas_mh._present import frames
from pandas_mh._stats import r_by_c
from pandas_mh._stats.results import ALTERNATIVES
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.scores import Trend

_RANKS = {"rank": "midranks", "ridit": "ridits", "modridit": "modified ridits"}


@public
@without("origin", "reference")
def trend_test(
    frame: pd.DataFrame,
    *,
    scores: "Mapping[Any, float] | pd.Series[Any] | None" = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Test for a trend in risk or rate across an ordered exposure (Mantel's extension).

    It counts people, even with ``ploidy=2``, so it does not assume Hardy-Weinberg equilibrium.

    Parameters
    ----------
    {frame}
    {inputs}
    scores : mapping, optional
        A number for each exposure level. The default is the numbers themselves, or 1, 2, ... for
        an ordered categorical. Text has no order of its own.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        "greater" means a risk or rate that rises with the score.

    Returns
    -------
    {tests}

    Examples
    --------
    Age for age, oesophageal cancer goes with the dose of alcohol:

    >>> import pandas_mh
    >>> esoph = pandas_mh.datasets.load("esoph")
    >>> esoph.mh.trend_test(
    ...     exposure="alcohol", events="cases", nonevents="controls", strata="age_group"
    ... )[["statistic", "df", "log10_p"]].round(1)
       statistic   df  log10_p
    0      135.1  1.0    -30.5
    """
    trend = Trend(options.scores(scores))
    check_choice("alternative", alternative, ALTERNATIVES)
    call = Call(frame, inputs, sampling=True)
    options.measure(None, call.request)
    return call.test_levels(trend, alternative)


@public
@without(*OF_FOLLOW_UP, *OF_SURVEYS, "reference")
def generalized_cmh_test(
    frame: pd.DataFrame,
    *,
    scores: Literal["table", "rank", "ridit", "modridit"] = "table",
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Test for an association between an exposure and an outcome of any number of levels.

    "correlation" needs both to be ordered, "row means" an ordered outcome, and "general
    association" no order. Numbers and ordered categoricals have an order; two levels need none.

    Parameters
    ----------
    {frame}
    {inputs}
    scores : {"table", "rank", "ridit", "modridit"}, default "table"
        The numbers themselves (1, 2, ... for an ordered categorical), or midranks within each
        stratum, which "ridit" divides by n and "modridit" by n + 1.

    Returns
    -------
    {tests}

    Examples
    --------
    >>> import pandas_mh
    >>> esoph = pandas_mh.datasets.load("esoph")
    >>> esoph.mh.generalized_cmh_test(
    ...     exposure="alcohol", events="cases", nonevents="controls", strata="age_group"
    ... )[["test", "statistic", "df"]].round(1)
                      test  statistic   df
    0          correlation      135.1  1.0
    1            row means      141.4  3.0
    2  general association      141.4  3.0
    """
    if isinstance(scores, Mapping | pd.Series):
        raise InputError(
            "this test takes no scores of your own. Map the column's levels to those numbers "
            "first, and convert it to float, since ordered categories score 1, 2, 3."
        )
    check_choice("scores", scores, r_by_c.SCORES)
    call = Call(frame, inputs)
    if call.request.timed:
        raise InputError(
            "time= is for rates, and no call tests those of unordered levels all at once. "
            "rate_ratio with reference= compares each level with one, and trend_test tests "
            "ordered levels."
        )

    def compute(t: Crosstab) -> frames.Part:
        if r_by_c.is_too_large(cells := t.cells()):
            strata = counted(len(cells.analysis), "stratum", "strata")
            raise InputError(
                f"{cells.exposure.size:,} exposure levels by {cells.outcome.size:,} outcome "
                f"levels in {strata} is past the limit, which is "
                f"{r_by_c.MOST_DEGREES:,} degrees of freedom, and fewer with many strata. Merge "
                "levels, as pd.cut does for numbers."
            )
        ranks = f"; scores: replaced by their {_RANKS[scores]}" if scores in _RANKS else ""
        labels = replace(t.labels, contrasts=[text + ranks for text in t.labels.contrasts])
        return frames.hypothesis_tests(labels, r_by_c.generalized(cells, scores))

    return call.on_levels(compute, None)
