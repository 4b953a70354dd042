"""Confounding and standardisation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_mh import DataWarning, InputError
from tests.helpers import BALANCED, CONFOUNDED, LIMITS, PLAIN, RECORDS, pooled, records, run


def gap(cells, design="cohort", **options):
    return run("confounding", cells, design=design, **options).iloc[0]


def test_equal_exposure_in_two_hospitals_is_not_confounding():
    row = gap(BALANCED)
    assert row["crude"] == pytest.approx(780 * 1250 / (1020 * 550))
    assert row["crude"] < 2
    assert row["confounding"] == 1
    assert row["pooled"] == pytest.approx(2)
    assert row["noncollapsibility"] == pytest.approx(row["crude"] / 2)
    assert row["change"] == pytest.approx(row["crude"] / 2 - 1)
    assert gap(BALANCED, measure="risk_ratio")["confounding"] == 1
    assert gap(BALANCED, measure="risk_difference")["confounding"] == 0


def test_the_exposed_move_to_the_high_risk_hospital():
    row, before = gap(CONFOUNDED), gap(BALANCED)
    assert row["pooled"] == pytest.approx(2)
    assert row["standardized"] == pytest.approx(before["crude"])
    assert row["confounding"] == pytest.approx(row["crude"] / before["crude"])
    assert row["confounding"] > 2


def test_strata_with_one_arm_are_counted_and_left_out():
    row = gap([*CONFOUNDED, [30, 20, 0, 0]])
    assert row["n_excluded"] == 50
    assert row["note"] == "strata left out"
    assert row["crude":"noncollapsibility"].equals(gap(CONFOUNDED)["crude":"noncollapsibility"])


def test_a_case_control_sample_has_no_marginal_measure():
    row = gap(CONFOUNDED, "case-control")
    assert row[["standardized", "confounding", "noncollapsibility"]].isna().all()
    assert row["change"] == gap(CONFOUNDED)["change"]
    assert "case-control" in row["note"]


@pytest.mark.parametrize("design", ["cohort", "case-control"])
def test_a_marginal_odds_ratio_is_offered_only_where_there_is_one(design):
    with pytest.raises(InputError, match="cannot be standardised") as error:
        run("standardize", CONFOUNDED, design=design, measure="odds_ratio", standard="total")
    assert ("marginal" in str(error.value)) == np.isfinite(gap(CONFOUNDED, design)["standardized"])


def test_the_crude_odds_ratio_of_matched_pairs_is_everyones():
    # Oestrogen in Breslow and Day's pairs: 56 of 63 cases took it, and 30 of 63 controls.
    pairs = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [27, 29, 3, 4], axis=0)
    frame = pd.DataFrame({"x": pairs.ravel(), "y": [1, 0] * 63, "pair": np.arange(126) // 2})
    keys = {"exposure": "x", "outcome": "y", "strata": "pair", "design": "case-control"}
    crude = 56 * 33 / (7 * 30)
    for result in (frame.mh.confounding(**keys), frame.mh.report(**keys).confounding):
        found = result.loc[0, ["crude", "pooled", "change"]].tolist()
        assert found == pytest.approx([crude, 29 / 3, crude * 3 / 29 - 1])


def test_the_design_is_required():
    with pytest.raises(TypeError, match="design"):
        run("confounding", PLAIN)
    with pytest.raises(InputError, match="design= is required"):
        run("report", PLAIN, design=None)


def standardized(frame, standard, **options):
    return frame.mh.standardize(**RECORDS | options, standard=standard)


@pytest.mark.parametrize(
    ("standard", "w"),
    [
        ("total", [75, 90]),
        ("exposed", [30, 45]),
        ("unexposed", [45, 45]),
        (pd.Series({1: 700, 0: 300}), [3, 7]),
        (pd.Series({"0": 0.3, "1": 0.7, "2": 0}), [3, 7]),
    ],
)
def test_standardised_risks_by_hand(standard, w):
    w, n = np.array(w) / sum(w), np.array([[30, 45], [45, 45]])
    p = np.array([[10, 30], [5, 20]]) / n
    risks, variances = p @ w, p * (1 - p) / n @ w**2
    z = np.array([0, -1, 1]) * stats.norm.ppf(0.975)

    ratio = standardized(records(), standard)
    error = np.sqrt((variances / risks**2).sum())
    np.testing.assert_allclose(ratio[LIMITS].iloc[-1], risks[0] / risks[1] * np.exp(z * error))
    np.testing.assert_allclose(ratio["weight"][:2], w)
    assert ratio["method"].iloc[-1] == "standardized"

    difference = standardized(records(), standard, measure="risk_difference")
    delta, error = risks[0] - risks[1], np.sqrt(variances.sum())
    np.testing.assert_allclose(difference[LIMITS].iloc[-1], delta + z * error)
    assert difference["p_value"].iloc[-1] == pytest.approx(2 * stats.norm.sf(delta / error))


def test_a_standard_matches_by_key_name_and_by_interval():
    frame = records([*PLAIN, *BALANCED]).assign(sex=lambda d: d.s % 2, age=lambda d: d.s // 2 * 50)
    frame["band"] = pd.cut(frame.age, [-1, 40, 90])
    population = frame.groupby(["band", "sex"], observed=True).size()
    expected = standardized(frame, "total")[LIMITS].iloc[-1]
    as_text = population.rename(index=str, level="band")
    for standard in (population, population.swaplevel(), as_text):
        result = standardized(frame, standard, strata=["sex", "band"])
        np.testing.assert_allclose(result[LIMITS].iloc[-1], expected)
    with pytest.raises(InputError, match="the same names"):
        standardized(frame, population.rename_axis(["B", "S"]), strata=["sex", "band"])


def test_each_group_takes_the_same_standard():
    standard, frames = pd.Series([1, 3]), {"p": records(), "q": records(CONFOUNDED)}
    result = standardized(pd.concat(frames, names=["g", None]), standard, by="g", scope="pooled")
    expected = [standardized(each, standard)["estimate"].iloc[-1] for each in frames.values()]
    np.testing.assert_allclose(result["estimate"], expected)


def test_a_stratum_that_lacks_an_arm_or_data_is_reported():
    with pytest.warns(DataWarning, match="only one arm.*'2', with 35 people and 18%"):
        result = standardized(records([*PLAIN, [5, 30, 0, 0]]), "total")
    assert "lacks an arm" in result["note"][2]
    assert result["note"].iloc[-1] == "strata left out"
    assert result["estimate"].iloc[-1] == standardized(records(), "total")["estimate"].iloc[-1]
    with pytest.warns(DataWarning, match="no data for 2, which is 50%"):
        result = standardized(records(), pd.Series([1, 1, 2]))
    assert result["note"].iloc[-1] == "strata left out"


@pytest.mark.parametrize(
    ("standard", "message"),
    [
        (pd.Series({0: 1}), "no weight for '1'"),
        (pd.Series([1, np.nan]), "nan for 1"),
        (pd.Series([1, -1]), "-1 for 1"),
        (pd.Series([0, 0]), "no positive weight"),
        (pd.Series([1, 1, 1], [0, 1, 1]), "more than one weight for 1"),
        (pd.Series({(0, 0): 1}), "2 index levels"),
        ({0: 1, 1: 1}, "Series of weights"),
    ],
)
def test_a_standard_that_cannot_be_used(standard, message):
    with pytest.raises(InputError, match=message):
        standardized(records(), standard)


def test_the_p_value_at_a_boundary_uses_the_standard_too():
    row = pooled(
        "standardize",
        [[0, 100, 12, 100], [0, 1000, 1, 1000]],
        timed=True,
        standard=pd.Series([1, 999]),
    )
    gap, variance = 0.12 + 999 * 0.001, 12 / 100**2 + 999**2 / 1000**2
    assert row["p_value"] == pytest.approx(stats.chi2.sf(gap**2 / variance, 1))
    assert row["conf_low"] < 1 < row["conf_high"]
    cancelling = [[20, 0, 0, 20], [0, 3, 3, 0]]
    row = pooled("standardize", cancelling, measure="risk_difference", standard=pd.Series([1, 1]))
    assert (row["estimate"], row["p_value"]) == pytest.approx((0, 1))


@pytest.mark.parametrize("measure", ["odds_ratio", "risk_ratio", "risk_difference"])
def test_a_split_of_the_gap_that_rests_on_one_person_is_flagged(measure):
    lone, ample = ([[900, 1100, c, d], [100, 900, 150, 1850]] for c, d in ((0, 1), (300, 700)))
    keys = {"design": "cohort", "measure": measure}
    assert "sparse" in run("confounding", lone, **keys)["note"].item()
    assert "sparse" not in run("confounding", ample, **keys)["note"].item()
