"""Values from R packages, each case with its source."""

import numpy as np
import pandas as pd
import pytest

import pandas_mh

from .helpers import DATA, load, wide

CHECKS = [
    pytest.param(case, check, id=f"{case['id']}-{check['call']}-{number}")
    for case in load("reference_values.json")
    for number, check in enumerate(case["checks"])
]


def data(case):
    return wide(case["cells"]) if "cells" in case else pd.read_csv(DATA / case["data"])


@pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
@pytest.mark.parametrize(("case", "check"), CHECKS)
def test_value(case, check):
    result = getattr(pandas_mh, check["call"])(data(case), **check["options"])
    for column, value in check.get("row", {}).items():
        result = result[result[column].isin([value])]
    for column, expected in check["values"].items():
        found, tolerance = result[column].to_numpy(float), check["tolerance"]
        expected = np.array(expected, float, ndmin=1)
        assert len(found) == len(expected)
        np.testing.assert_allclose(found, expected, tolerance, tolerance / 100, err_msg=column)
