"""A Series that the user made from a column can be wrong in ways that the column is not."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning
from tests.helpers import records


def doses(zero=0.0):
    return records().assign(dose=lambda d: (5.0 * d.x + zero).mask(d.index < 3), z=lambda d: d.y)


@pytest.mark.parametrize(
    "recode",
    [
        lambda x: x.astype(int),
        lambda x: x.map({True: "y", False: "n"}),
        lambda x: x.mask(x.index == 9),
    ],
)
def test_a_recoded_comparison_still_hides_missing_values(recode):
    keys = {"exposure": lambda d: recode(d.dose > 0), "outcome": ["y", "z"], "missing": "drop"}
    with pytest.warns(DataWarning, match="'dose' is missing in 3 rows") as caught:
        findings = doses().mh.report(**keys, design="cohort").findings
    assert len(caught) == 1
    assert "'dose' is missing in 3 rows" in findings[-1]


def test_a_comparison_hides_blanks_too():
    frame = records().assign(x=np.resize(["yes", "no", ".", "", "no"], 165))
    with pytest.warns(DataWarning, match="'x' is missing in 66 rows"):
        frame.mh.tables(exposure=lambda d: d.x == "yes", outcome="y")


def test_a_comparison_with_xports_zero():
    frame, keys = doses(16.0**-65).dropna(), {"exposure": lambda d: d.dose > 0, "outcome": "y"}
    with pytest.warns(DataWarning, match=r"XPORT.* 90 rows.*round"):
        frame.mh.tables(**keys)
    assert frame.round(12).mh.tables(**keys)["unexposed_cases"].item() == 25


def test_a_series_from_before_the_index_was_reset():
    frame = records()
    keys = {"exposure": frame.x > 0, "outcome": "y"}
    with pytest.warns(DataWarning, match="index was reset"):
        frame.query("s == 1").reset_index(drop=True).mh.tables(**keys)
    assert frame.query("s == 0").mh.tables(**keys)["exposed_cases"].item() == 10


def test_sound_series_get_no_warning():
    frame = doses().assign(codes=[np.array([1, 2]), np.array([2, 3]), None] * 55)
    for series in (
        frame.dose.fillna(0),
        pd.cut(frame.dose.fillna(0), [-1, 0, 9]),
        frame.codes.map(lambda codes: codes is not None and 1 in codes),
    ):
        assert frame[:100].mh.tables(exposure="x", outcome="y", strata=series)["n"].sum() == 100


def test_text_that_is_compared_with_a_number_is_noticed():
    frame = records().assign(deaths=lambda d: d.y.map({0: "0", 1: "2+"}))
    with pytest.warns(DataWarning, match="the condition on 'deaths' holds in every row"):
        frame.mh.risk_ratio(exposure="x", outcome=lambda d: d.deaths != 0)


@pytest.mark.parametrize("call", ["odds_ratio", "trend_test", "generalized_cmh_test"])
@pytest.mark.parametrize("is_scan", [False, True])
def test_a_contrast_does_not_take_a_condition_for_its_column(call, is_scan):
    frame = records().assign(kids=lambda d: 2 - 2 * d.x, days=lambda d: 9 - 9 * d.y)
    childless = [frame.kids == 0] if is_scan else frame.kids == 0
    result = getattr(frame.mh, call)(exposure=childless, outcome=lambda d: d.days == 0)
    exposure, outcome = result["contrast"].iloc[-1].split("; ")
    assert exposure.startswith("condition on kids: ")
    assert outcome.startswith("condition on days: ")


def test_a_column_keeps_its_name_beside_a_condition_on_it():
    frame = records().assign(dose=lambda d: d.x + 2 * (d.index % 2))
    result = frame.mh.trend_test(exposure="dose", outcome="y", by=frame.dose > 1)
    assert result["contrast"].iloc[0].startswith("dose: ")
