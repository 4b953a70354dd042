"""Subgroups, risk factors and adjustments of the colon trial, against metafor on each subset."""

import pandas as pd
import pytest

import pandas_mh
from tests.helpers import DATA, load

CASE = load("composed_values.json")
LABELS = ("factor", "level")


@pytest.mark.parametrize("check", CASE["calls"], ids=lambda check: check["call"])
def test_every_row(check):
    result = getattr(pandas_mh, check["call"])(pd.read_csv(DATA / CASE["data"]), **check["options"])
    for row, expected in zip(result.to_dict("records"), check["rows"], strict=True):
        for name, value in expected.items():
            assert row[name] == (value if name in LABELS else pytest.approx(value, 1e-7, 0)), name
