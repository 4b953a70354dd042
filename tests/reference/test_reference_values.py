"""Values from R packages, each case with its source. data/README.md describes the format."""

import numpy as np
import pandas as pd
import pytest

import pandas_mh
from pandas_mh._stats.survey.independent import Arms
from tests.helpers import DATA, load, wide

CHECKS = [
    pytest.param(case, check, id=f"{case['id']}-{check['call']}-{number}")
    for case in load("reference_values.json")
    for number, check in enumerate(case["checks"])
]


def frames(case):
    if "data" not in case:
        return [wide(case["cells"])] if "cells" in case else []
    frame = pd.read_csv(DATA / case["data"], parse_dates=case.get("dates"))
    if "without" in case:
        frame = frame.query(" or ".join(f"{k} != {v}" for k, v in case["without"].items()))
    for options in case.get("split", []):
        frame = frame.mh.split_time(**options)
    return [frame]


def series(names, index, values):
    def label(key):
        return pd.Interval(*key, closed="left") if isinstance(key, list) else key

    keys = [list(map(label, row)) for row in index] if len(names) > 1 else index
    return pd.DataFrame(keys, columns=names).assign(value=values).set_index(names)["value"]


def argument(value):
    if not isinstance(value, dict):
        return value
    return dict(value["mapping"]) if "mapping" in value else series(*value["series"].values())


@pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
@pytest.mark.parametrize(("case", "check"), CHECKS)
def test_value(case, check, monkeypatch):
    # R's survey does not scale up the variance of a design's test, so these values are checked
    # without that step. test_records_against_r.py checks the step itself.
    monkeypatch.setattr(Arms, "expected_variance", lambda self, *a: self.observed_variance(*a[:2]))
    options = {name: argument(value) for name, value in check["options"].items()}
    result = getattr(pandas_mh, check["call"])(*frames(case), **options)
    if "then" in check:
        call, options = check["then"]
        result = getattr(pandas_mh, call)(result.assign(**check.get("overwrite", {})), **options)
    for column, value in check.get("row", {}).items():
        result = result[result[column].isin([value])]
    for column, expected in check["values"].items():
        if column in ("ets_class", "in_score"):
            assert result[column].tolist() == expected
            continue
        found, tolerance = result[column].to_numpy(float), check["tolerance"]
        expected = np.array(expected, float, ndmin=1)
        assert len(found) == len(expected)
        # A value that Stata printed is good to a number of decimals.
        floor = tolerance if case["source"].startswith("Stata") else tolerance / 100
        np.testing.assert_allclose(found, expected, tolerance, floor, err_msg=column)
