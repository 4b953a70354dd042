"""Mantel-Haenszel stratified analysis. Importing this package gives every DataFrame ``.mh``."""

from pandas_mh import accessor, datasets
from pandas_mh._api.adjustment import confounding, standardize, tables
from pandas_mh._api.composed.compare_adjustments import compare_adjustments
from pandas_mh._api.composed.risk_factors import risk_factors
from pandas_mh._api.composed.subgroups import subgroups
from pandas_mh._api.estimates import (
    odds_ratio,
    rate_difference,
    rate_ratio,
    risk_difference,
    risk_ratio,
)
from pandas_mh._api.exporting import export
from pandas_mh._api.hypothesis_tests import cmh_test, homogeneity_test, noninferiority_test
from pandas_mh._api.impact import attributable_fraction, e_value, number_needed
from pandas_mh._api.items import dif
from pandas_mh._api.level_tests import generalized_cmh_test, trend_test
from pandas_mh._api.occurrence import rates, risks, smr
from pandas_mh._api.on_results import adjust_p, forest, format
from pandas_mh._api.planning import cmh_power
from pandas_mh._api.population import join_population
from pandas_mh._api.reporting import report
from pandas_mh._api.splitting import split_time
from pandas_mh._api.suppressing import suppress
from pandas_mh._api.survival import hazard_ratio, logrank_test
from pandas_mh._errors import DataWarning, InputError
from pandas_mh._present.report import Report
from pandas_mh._version import __version__ as __version__

__all__ = [
    "DataWarning",
    "InputError",
    "Report",
    "accessor",
    "adjust_p",
    "attributable_fraction",
    "cmh_power",
    "cmh_test",
    "compare_adjustments",
    "confounding",
    "datasets",
    "dif",
    "e_value",
    "export",
    "forest",
    "format",
    "generalized_cmh_test",
    "hazard_ratio",
    "homogeneity_test",
    "join_population",
    "logrank_test",
    "noninferiority_test",
    "number_needed",
    "odds_ratio",
    "rate_difference",
    "rate_ratio",
    "rates",
    "report",
    "risk_difference",
    "risk_factors",
    "risk_ratio",
    "risks",
    "smr",
    "split_time",
    "standardize",
    "subgroups",
    "suppress",
    "tables",
    "trend_test",
]
