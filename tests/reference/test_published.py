"""Values that other software printed, and real data in its own layout."""

import numpy as np
import pandas as pd
import pytest

import pandas_mh
from pandas_mh import datasets
from tests.helpers import DATA, LIMITS, RECORDS, level_counts, load, run

CHECKS = [
    pytest.param(case, check, id=f"{case['id']}-{check['call']}-{check['column']}")
    for name in ("published.json", "hard_cases.json")
    for case in load(name)
    for check in case["checks"]
]


@pytest.mark.filterwarnings("ignore:strata corrected")
@pytest.mark.parametrize(("case", "check"), CHECKS)
def test_printed_value(case, check):
    call, options = check["call"], check["options"]
    if "tables" in case:
        result = getattr(pandas_mh, call)(level_counts(case), **RECORDS, count="n", **options)
    else:
        timed = "person_time" in case
        result = run(call, case["person_time" if timed else "cells"], timed, **options)
    if "test" in check:
        result = result[result["test"] == check["test"]]
    expected = np.nan if check["value"] is None else float(check["value"])
    found = result[check["column"]].iloc[-1]
    assert found == pytest.approx(expected, abs=check["tolerance"], rel=0, nan_ok=True)


@pytest.mark.parametrize(
    ("call", "from_r"),
    [
        ("odds_ratio", [2.235687, 1.694197, 2.950245]),
        ("risk_ratio", [2.086955, 1.614711, 2.697313]),
        ("risk_difference", [0.05629292, 0.03745713, 0.07512870]),
    ],
)
def test_cohort_records(call, from_r):
    men = pd.read_csv(DATA / "wcgs.csv")
    ages = pd.cut(men.age0, [38, 44, 49, 54, 59])
    result = getattr(men.mh, call)(exposure="dibpat0", outcome="chd69", strata=ages)
    np.testing.assert_allclose(result[LIMITS].iloc[-1], from_r, rtol=4e-7)
    assert result["age0"].dtype == ages.dtype


def test_real_data_in_its_own_layout():
    # The expected values are from R's mantelhaen.test and metafor's rma.mh.
    results = [
        datasets.load("berkeley").mh.odds_ratio(
            exposure="gender",
            exposed="male",
            outcome="admitted",
            count="applicants",
            strata="department",
        ),
        datasets.load("esoph").mh.odds_ratio(
            exposure="alcohol",
            exposed=["80-119", "120+"],
            unexposed=["0-39", "40-79"],
            events="cases",
            nonevents="controls",
            strata="age_group",
        ),
        datasets.load("bcg").mh.risk_ratio(
            events=("vaccinated_cases", "control_cases"),
            nonevents=("vaccinated_noncases", "control_noncases"),
        ),
        datasets.load("oswego").mh.risk_difference(
            exposure="vanilla_ice_cream", outcome="ill", strata="sex"
        ),
        pd.read_csv(DATA / "infert.csv").mh.odds_ratio(
            exposure=lambda d: d.spontaneous > 0, outcome="case", strata="stratum"
        ),
    ]
    found = [result["estimate"].iloc[-1] for result in results]
    np.testing.assert_allclose(
        found, [0.9046968, 5.157623, 0.6352672, 0.662004, 4.166667], rtol=1e-6
    )


@pytest.mark.parametrize("name", datasets.names())
def test_dataset_is_a_fresh_copy_with_a_source(name):
    frame = datasets.load(name)
    frame["added"] = 1
    assert "added" not in datasets.load(name)
    assert "distributed with" in frame.attrs["source"]


def test_dataset_doses_are_in_order():
    esoph = datasets.load("esoph")
    assert list(esoph.alcohol.cat.categories) == ["0-39", "40-79", "80-119", "120+"]
    assert list(esoph.tobacco.cat.categories) == ["0-9", "10-19", "20-29", "30+"]
    with pytest.raises(pandas_mh.InputError, match="Did you mean 'berkeley'"):
        datasets.load("berkley")
