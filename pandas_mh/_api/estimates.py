"""The five measures of association."""

from collections.abc import Sequence
from typing import Literal, Unpack

import pandas as pd

from pandas_mh._api import options
from pandas_mh._api.pipeline import Call, estimate_rows
from pandas_mh._api.signatures import OF_FOLLOW_UP, OF_RISKS, public, without
from pandas_mh._errors import check_choice
from pandas_mh._input.request import Inputs
from pandas_mh._present.frames import SCOPES
from pandas_mh._stats.pooling import Estimator


def _estimate(
    frame: pd.DataFrame,
    inputs: Inputs,
    name: str,
    method: str,
    level: object,
    correction: object,
    scope: object,
) -> pd.DataFrame:
    call = Call(frame, inputs, sampling=True)
    options.for_design(call.request, method=(method, "mh"), correction=(correction, "auto"))
    measure = options.measure(name, call.request)
    check_choice("method", method, measure.methods)
    chosen, scopes = measure.methods[method], options.scopes(scope)
    estimator = Estimator(
        measure, chosen, options.confidence_level(level), options.correction(correction, chosen)
    )
    return call.on_tables(lambda each: estimate_rows(each, estimator, scopes), estimator.level)


@public
@without(*OF_FOLLOW_UP)
def odds_ratio(
    frame: pd.DataFrame,
    *,
    method: str = "mh",
    confidence_level: float = 0.95,
    correction: float | Literal["auto"] = "auto",
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate the odds ratio in each stratum, crude, and pooled over the strata.

    The Mantel-Haenszel estimate is ``sum(a*d/n) / sum(b*c/n)``. It suits a few large strata
    and many small ones, such as matched sets, alike.

    Parameters
    ----------
    {frame}
    {inputs}
    method : str, default "mh"
        "mh" (limits of Robins, Breslow and Greenland), "exact" or "mid-p" (conditional maximum
        likelihood, for sparse data), "inverse-variance" or "peto".
    {level}
    {correction}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    Men seem to be favoured at Berkeley, until each department is taken on its own:

    >>> import pandas_mh
    >>> berkeley = pandas_mh.datasets.load("berkeley")
    >>> berkeley.mh.odds_ratio(
    ...     exposure="gender", exposed="male", outcome="admitted", count="applicants",
    ...     strata="department", scope=["crude", "pooled"],
    ... )[["scope", "estimate", "conf_low", "conf_high"]].round(2)
        scope  estimate  conf_low  conf_high
    0   crude      1.84      1.62       2.09
    1  pooled      0.90      0.77       1.06
    """
    return _estimate(frame, inputs, "odds_ratio", method, confidence_level, correction, scope)


@public
@without(*OF_FOLLOW_UP, "ploidy")
def risk_ratio(
    frame: pd.DataFrame,
    *,
    method: str = "mh",
    confidence_level: float = 0.95,
    correction: float | Literal["auto"] = "auto",
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate the risk ratio in each stratum, crude, and pooled over the strata.

    The Mantel-Haenszel estimate is ``sum(a*n0/n) / sum(c*n1/n)``.

    Parameters
    ----------
    {frame}
    {inputs}
    method : str, default "mh"
        "mh" (limits of Greenland and Robins), "miettinen-nurminen" (the same estimate with score
        limits, for sparse data) or "inverse-variance".
    {level}
    {correction}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    BCG vaccine lowers the risk of tuberculosis, though far more in some trials than in others:

    >>> import pandas_mh
    >>> bcg = pandas_mh.datasets.load("bcg")
    >>> bcg.mh.risk_ratio(
    ...     events=("vaccinated_cases", "control_cases"),
    ...     nonevents=("vaccinated_noncases", "control_noncases"), scope="pooled",
    ... )[["estimate", "conf_low", "conf_high", "note"]].round(2)
       estimate  conf_low  conf_high           note
    0      0.64      0.59       0.69  strata differ
    """
    return _estimate(frame, inputs, "risk_ratio", method, confidence_level, correction, scope)


@public
@without(*OF_FOLLOW_UP, "ploidy")
def risk_difference(
    frame: pd.DataFrame,
    *,
    method: str = "mh",
    confidence_level: float = 0.95,
    correction: float | Literal["auto"] = "auto",
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate the risk difference in each stratum, crude, and pooled over the strata.

    The Mantel-Haenszel estimate is the mean of the exposed risk less the unexposed one, with
    weights ``n1*n0/n``. All methods but inverse variance share it, and differ in their limits.

    Parameters
    ----------
    {frame}
    {inputs}
    method : str, default "mh"
        "mh" (Sato), "greenland-robins", "klingenberg", "newcombe", "miettinen-nurminen" or
        "inverse-variance".
    {level}
    {correction}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    At the Oswego supper, vanilla ice cream went with 66 more cases per 100 guests:

    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> oswego.mh.risk_difference(
    ...     exposure="vanilla_ice_cream", outcome="ill", strata="sex", scope="pooled"
    ... )[["estimate", "conf_low", "conf_high"]].round(2)
       estimate  conf_low  conf_high
    0      0.66      0.49       0.84
    """
    return _estimate(frame, inputs, "risk_difference", method, confidence_level, correction, scope)


@public
@without(*OF_RISKS, "origin")
def rate_ratio(
    frame: pd.DataFrame,
    *,
    method: str = "mh",
    confidence_level: float = 0.95,
    correction: float | Literal["auto"] = "auto",
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate the rate ratio in each stratum, crude, and pooled over the strata.

    It needs ``time``. The Mantel-Haenszel estimate is ``sum(a*t0/t) / sum(c*t1/t)``.

    Parameters
    ----------
    {frame}
    {inputs}
    method : str, default "mh"
        "mh", "miettinen-nurminen" (the same estimate with score limits), "exact", "mid-p" or
        "inverse-variance".
    {level}
    {correction}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    Age for age, doctors who smoked died of coronary disease at 1.4 times the rate of others:

    >>> import pandas_mh
    >>> doctors = pandas_mh.datasets.load("british_doctors")
    >>> doctors.mh.rate_ratio(
    ...     exposure="smoker", events="deaths", time="person_years", strata="age_group",
    ...     scope="pooled",
    ... )[["estimate", "conf_low", "conf_high"]].round(2)
       estimate  conf_low  conf_high
    0      1.42      1.15       1.76
    """
    return _estimate(frame, inputs, "rate_ratio", method, confidence_level, correction, scope)


@public
@without(*OF_RISKS, "origin")
def rate_difference(
    frame: pd.DataFrame,
    *,
    method: str = "mh",
    confidence_level: float = 0.95,
    correction: float | Literal["auto"] = "auto",
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate the rate difference in each stratum, crude, and pooled over the strata.

    It needs ``time``, and is per unit of that time. The Mantel-Haenszel estimate is the mean of
    the strata's differences, with weights ``t1*t0/t``.

    Parameters
    ----------
    {frame}
    {inputs}
    method : str, default "mh"
        "mh", "miettinen-nurminen" (the same estimate with score limits, for sparse data) or
        "inverse-variance".
    {level}
    {correction}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    Smoking went with about 11 more coronary deaths per 10,000 person-years:

    >>> import pandas_mh
    >>> doctors = pandas_mh.datasets.load("british_doctors")
    >>> doctors.mh.rate_difference(
    ...     exposure="smoker", events="deaths", time="person_years", strata="age_group",
    ...     scope="pooled",
    ... )[["estimate", "conf_low", "conf_high"]].round(4)
       estimate  conf_low  conf_high
    0    0.0011    0.0005     0.0018
    """
    return _estimate(frame, inputs, "rate_difference", method, confidence_level, correction, scope)
