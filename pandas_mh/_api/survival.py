"""Time to an event: the hazard ratio and the log-rank test."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from pandas_mh._api import options
from pandas_mh._api.pipeline import Call, estimate_rows
from pandas_mh._api.signatures import OF_SURVEYS, public, without
from pandas_mh._errors import check_choice
from pandas_mh._input.request import Inputs
from pandas_mh._present.frames import SCOPES
from pandas_mh._stats.measures import HAZARD_RATIO
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stats.survival import hazards
from pandas_mh._stratify.scores import Trend


@public
@without(*OF_SURVEYS, "events", "total", "nonevents", "ploidy")
def hazard_ratio(
    frame: pd.DataFrame,
    *,
    method: Literal["mh", "cox", "peto"] = "mh",
    confidence_level: float = 0.95,
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Estimate the hazard ratio in each stratum, crude, and pooled over the strata.

    At each time of an event, it compares the arms among those still at risk. ``time`` is a
    duration from 0; ``entry`` and ``exit`` allow delayed entry and several rows for a person.
    ``p_value`` is the log-rank test.

    Parameters
    ----------
    {frame}
    {inputs}
    method : {"mh", "cox", "peto"}, default "mh"
        "cox" is the stratified Cox estimate, with Efron's ties and Wald's limits. Use it where
        another method's row is flagged "heavy ties". If its own row is, find finer times.
        Peto's estimate is sound only near 1, and with arms of one size.
    {level}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> trial = pd.DataFrame({
    ...     "drug": [1, 1, 1, 1, 0, 0, 0, 0], "weeks": [6, 9, 13, 20, 2, 4, 7, 11],
    ...     "relapse": [1, 0, 1, 0, 1, 1, 1, 1],
    ... })
    >>> trial.mh.hazard_ratio(exposure="drug", outcome="relapse", time="weeks", scope="pooled")[
    ...     ["estimate", "conf_low", "conf_high", "p_value"]
    ... ].round(2)
       estimate  conf_low  conf_high  p_value
    0      0.14      0.01       1.59     0.06
    """
    call = Call(frame, inputs, risk_sets=True)
    check_choice("method", method, hazards.METHODS)
    level, scopes = options.confidence_level(confidence_level), options.scopes(scope)
    estimator = Estimator(
        options.allowed(HAZARD_RATIO, call.request), hazards.METHODS[method], level
    )
    return call.on_tables(lambda each: estimate_rows(each, estimator, scopes), level)


@public
@without(*OF_SURVEYS, "events", "total", "nonevents", "ploidy", "reference")
def logrank_test(
    frame: pd.DataFrame,
    *,
    scores: "Mapping[Any, float] | pd.Series[Any] | None" = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Test whether time to the event differs between exposure levels, within strata (Mantel).

    The row "log-rank" compares any number of levels. The row "trend" needs them to have an order.

    Parameters
    ----------
    {frame}
    {inputs}
    scores : mapping, optional
        A number for each exposure level, as in `trend_test`.

    Returns
    -------
    {tests}

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> trial = pd.DataFrame({
    ...     "dose": [2, 2, 2, 1, 1, 1, 0, 0, 0], "weeks": [9, 13, 20, 6, 8, 14, 2, 4, 7],
    ...     "relapse": [0, 1, 0, 1, 1, 0, 1, 1, 1],
    ... })
    >>> trial.mh.logrank_test(exposure="dose", outcome="relapse", time="weeks")[["test", "df"]]
           test   df
    0  log-rank  2.0
    1     trend  1.0
    """
    call = Call(frame, inputs, risk_sets=True)
    options.allowed(HAZARD_RATIO, call.request)
    return call.test_levels(Trend(options.scores(scores), needs_order=False))
