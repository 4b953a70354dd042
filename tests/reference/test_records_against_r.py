"""Seeded cohorts and surveys, against results frozen by data/make_r_records_fixture.R."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from tests.helpers import LIMITS, RECORDS, load

FIXTURE = load("r_records_fixture.json")
SPANS = {"outcome": "y", "entry": "entry", "exit": "exit"}
MEASURES = ["odds_ratio", "risk_ratio", "risk_difference", "rate_ratio", "rate_difference"]


def agree(found, expected):
    np.testing.assert_allclose(np.ravel(found).astype(float), expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("case", FIXTURE["cohorts"])
def test_log_rank_against_survival(case):
    frame = pd.DataFrame(case["records"])
    found = frame.mh.logrank_test(exposure="dose", strata="s", **SPANS)
    agree(found["statistic"], [case["three"], case["trend"]])
    ratio = frame.mh.hazard_ratio(exposure="x", strata="s", scope="pooled", **SPANS)
    agree(ratio["p_value"], stats.chi2.sf(case["two"], 1))
    if case["survdiff"] is not None:
        found = frame.mh.logrank_test(exposure="dose", outcome="y", time="exit", strata="s")
        agree(found["statistic"][0], case["survdiff"])


@pytest.mark.parametrize("case", FIXTURE["cox"])
def test_cox_against_coxph(case):
    frame = pd.DataFrame(case["records"])
    found = frame.mh.hazard_ratio(exposure="x", strata="s", count="n", method="cox", **SPANS)
    agree(found[["estimate", "std_error"]], np.ravel(case["rows"]))


@pytest.mark.parametrize("case", FIXTURE["cohorts"])
def test_pieces_against_survsplit(case):
    split = pd.DataFrame(case["records"]).mh.split_time(**SPANS, edges=case["edges"], name="band")
    split["band"] = split["band"].cat.codes + 1
    agree(split[["entry", "exit", "y", "band"]], np.ravel(case["pieces"]))


@pytest.mark.parametrize("case", FIXTURE["populations"])
def test_one_population_against_epitools_and_r(case):
    frame = pd.DataFrame(case["records"]).set_index("s")
    keys = {"events": "cases", "time": "time", "strata": "s", "scope": "pooled"}
    agree(frame.mh.rates(**keys, standard=frame["standard"])[LIMITS], case["direct"])
    agree(frame.mh.smr(**keys, rates=frame["rates"], rates_per=1000)[LIMITS], case["indirect"])
    for method in ("wilson", "exact"):
        found = frame.mh.risks(events="cases", total="time", method=method, scope="crude")
        agree(found[LIMITS[1:]], case[method])


def variance_scale(frame):
    """What our test multiplies R's variance by: max(1, V0/V1), worked out cell by cell."""
    expected = observed = 0
    for _, stratum in frame.groupby("s"):
        mean, risk = np.average(stratum[["x", "y"]], axis=0, weights=stratum.w)
        for (x, y), w in stratum.groupby(["x", "y"])["w"]:
            term = ((x - mean) * (y - risk)) ** 2 * (w**2).sum()
            cell = stratum.w[stratum.x == x].sum() * (risk if y else 1 - risk)
            expected, observed = expected + term * cell / w.sum(), observed + term
    return max(1, expected / observed)


@pytest.mark.filterwarnings("ignore:limits and p-values are withheld for g .0.")
@pytest.mark.parametrize("part", ["whole", "domain"])
@pytest.mark.parametrize("case", FIXTURE["surveys"])
def test_designs_against_survey(case, part):
    frame, expected = pd.DataFrame(case["records"]), case[part]
    design = {"weights": "w", "sampling_strata": "h", "by": "g" if part == "domain" else None}
    design["cluster"] = "psu" if case["clustered"] else None

    def last_row(call, **keys):
        time = "t" if call.startswith("rate") else None
        return getattr(frame.mh, call)(**keys, **design, time=time).iloc[-1]

    for measure in MEASURES:
        row = last_row(measure, **RECORDS)
        centre = np.log(row["estimate"]) if measure.endswith("ratio") else row["estimate"]
        agree([centre, row["std_error"], row["df_design"]], [*expected[measure], expected["df"]])
    excess, error = expected["excess"]
    scale = variance_scale(frame.query("g == 1") if part == "domain" else frame)
    agree(last_row("cmh_test", **RECORDS)["statistic"], (excess / error) ** 2 / scale)
    for call in ("risks", "rates"):
        agree(last_row(call, outcome="y")[LIMITS], expected[call])
    risk, error = expected["standardised"]
    margin = stats.t.ppf(0.975, expected["df"]) * error / (risk * (1 - risk))
    row = last_row("risks", outcome="y", strata="s", standard=pd.Series({1: 3, 2: 7}))
    agree(row[LIMITS], special.expit(special.logit(risk) + np.array([0, -margin, margin])))
