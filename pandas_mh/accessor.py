"""``df.mh``: each public function as a method."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from pandas_mh._api import (
    adjustment,
    estimates,
    exporting,
    hypothesis_tests,
    impact,
    items,
    level_tests,
    occurrence,
    on_results,
    population,
    reporting,
    splitting,
    suppressing,
    survival,
)
from pandas_mh._api.composed import compare_adjustments, risk_factors, subgroups

__all__ = ["MantelHaenszelAccessor"]

_P = ParamSpec("_P")
_R = TypeVar("_R")


def _method(
    function: Callable[Concatenate[pd.DataFrame, _P], _R],
) -> Callable[Concatenate[Any, _P], _R]:
    @functools.wraps(function)
    def method(self: Any, /, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        return function(self._frame, *args, **kwargs)

    signature = inspect.signature(function)
    frame, *keywords = signature.parameters.values()
    method.__signature__ = signature.replace(parameters=[frame.replace(name="self"), *keywords])  # type: ignore[attr-defined]
    method.__doc__ = re.sub(r"frame : DataFrame\n( +.*\n)+", "", function.__doc__ or "")
    return method


@pd.api.extensions.register_dataframe_accessor("mh")
class MantelHaenszelAccessor:
    """Stratified analysis of a frame. Each method is also a function of `pandas_mh`.

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", strata="sex")
    >>> result["scope"].tolist()
    ['stratum', 'stratum', 'crude', 'pooled']
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    odds_ratio = _method(estimates.odds_ratio)
    risk_ratio = _method(estimates.risk_ratio)
    risk_difference = _method(estimates.risk_difference)
    rate_ratio = _method(estimates.rate_ratio)
    rate_difference = _method(estimates.rate_difference)
    hazard_ratio = _method(survival.hazard_ratio)
    risks = _method(occurrence.risks)
    rates = _method(occurrence.rates)
    smr = _method(occurrence.smr)
    join_population = _method(population.join_population)
    split_time = _method(splitting.split_time)
    logrank_test = _method(survival.logrank_test)
    cmh_test = _method(hypothesis_tests.cmh_test)
    homogeneity_test = _method(hypothesis_tests.homogeneity_test)
    noninferiority_test = _method(hypothesis_tests.noninferiority_test)
    trend_test = _method(level_tests.trend_test)
    generalized_cmh_test = _method(level_tests.generalized_cmh_test)
    tables = _method(adjustment.tables)
    standardize = _method(adjustment.standardize)
    confounding = _method(adjustment.confounding)
    subgroups = _method(subgroups.subgroups)
    risk_factors = _method(risk_factors.risk_factors)
    compare_adjustments = _method(compare_adjustments.compare_adjustments)
    attributable_fraction = _method(impact.attributable_fraction)
    dif = _method(items.dif)
    report = _method(reporting.report)
    forest = _method(on_results.forest)
    format = _method(on_results.format)
    export = _method(exporting.export)
    adjust_p = _method(on_results.adjust_p)
    suppress = _method(suppressing.suppress)
    number_needed = _method(impact.number_needed)
    e_value = _method(impact.e_value)
