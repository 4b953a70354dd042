"""Mantel-Haenszel stratified analysis. Importing this package gives every DataFrame ``.mh``."""

from pandas_mh import accessor, datasets
from pandas_mh._api.adjustment import confounding, standardize, tables
from pandas_mh._api.estimates import (
    odds_ratio,
    rate_difference,
    rate_ratio,
    risk_difference,
    risk_ratio,
)
from pandas_mh._api.hypothesis_tests import cmh_test, homogeneity_test, noninferiority_test
from pandas_mh._api.level_tests import generalized_cmh_test, trend_test
from pandas_mh._api.reporting import report
from pandas_mh._api.results import adjust_p, forest, format
from pandas_mh._errors import DataWarning, InputError
from pandas_mh._present.report import Report

__version__ = "0.2.0"
__all__ = [
    "DataWarning",
    "InputError",
    "Report",
    "accessor",
    "adjust_p",
    "cmh_test",
    "confounding",
    "datasets",
    "forest",
    "format",
    "generalized_cmh_test",
    "homogeneity_test",
    "noninferiority_test",
    "odds_ratio",
    "rate_difference",
    "rate_ratio",
    "report",
    "risk_difference",
    "risk_ratio",
    "standardize",
    "tables",
    "trend_test",
]
