"""Rates in small strata, where each person's follow-up ends at their event."""

import numpy as np
import pandas as pd
import pytest

import pandas_mh

KEYS = {"exposure": "x", "outcome": "y", "time": "t", "strata": "set"}
WARNS = {"expected_warning": pandas_mh.DataWarning, "match": "sets of a few people"}


def cohorts(size, sets, runs=1):
    """Exposure halves the rate in every set."""
    person = np.arange(size * sets * runs)
    t = np.random.default_rng(size).exponential(1 + person % 2)
    keys = {"run": person // (size * sets), "set": person // size % sets, "x": person % 2}
    return pd.DataFrame(keys).assign(y=t < 1, t=np.minimum(t, 1))


@pytest.mark.filterwarnings("ignore:the strata are sets")
@pytest.mark.parametrize(("size", "sets"), [(2, 200), (4, 100), (10, 40), (16, 100), (100, 5)])
@pytest.mark.slow
def test_one_true_ratio_seldom_seems_to_differ(size, sets):
    found = cohorts(size, sets, 200).mh.rate_ratio(**KEYS, by="run", scope="pooled")
    assert found["note"].str.contains("strata differ").mean() < 0.1
    assert (found["note"].str.contains("strata too thin") == (size <= 10)).all()
    assert (found["p_homogeneity"].notna() == (size == 100)).all()


@pytest.mark.parametrize("call", ["rate_ratio", "rate_difference", "cmh_test", "trend_test"])
def test_every_comparison_of_pairs_is_flagged(call):
    with pytest.warns(**WARNS):
        found = getattr(cohorts(2, 100).mh, call)(**KEYS)
    assert "strata too thin" in found["note"].iloc[-1]


def test_the_report_does_not_say_to_quote_it():
    with pytest.warns(**WARNS):
        text = " ".join(cohorts(2, 100).mh.report(**KEYS, design="cohort").findings)
    assert "Use hazard_ratio" in text
    assert "Quote" not in text
    assert "cluster=" not in text


def test_the_remedies_hold():
    found = cohorts(2, 100, 200).mh.hazard_ratio(**KEYS, by="run", scope="pooled")
    assert ((found["conf_low"] < 0.5) & (found["conf_high"] > 0.5)).mean() > 0.92
    pairs = cohorts(2, 100).astype({"y": int})
    fixed = pairs.mh.rate_ratio(exposure="x", events="y", time="t", strata="set")
    assert "strata too thin" not in fixed["note"].iloc[-1]


def test_a_report_doubts_the_rate_ratio_where_it_quotes_it():
    people = cohorts(2, 200)
    with pytest.warns(**WARNS):
        findings = people.mh.report(**KEYS, design="cohort").findings
    assert any("Read the warning below" in text for text in findings[:3])
    assert findings[-1].startswith("Warning: the strata are sets")
    hazards = people.mh.report(**KEYS, design="cohort", measure="hazard_ratio")
    assert "warning below" not in " ".join(hazards.findings)


def matched(controls, sets=2000):
    """One exposed person in each set. Everyone's rate is 0.1."""
    person = np.arange((controls + 1) * sets)
    t = np.random.default_rng(controls).exponential(10, len(person))
    keys = {"set": person % sets, "x": person < sets}
    return pd.DataFrame(keys).assign(y=t < 1, t=np.minimum(t, 1))


@pytest.mark.parametrize("controls", [4, 20])
def test_a_rate_standardised_over_matched_sets_is_flagged(controls):
    people, keys = matched(controls), {**KEYS, "scope": "pooled"}
    with pytest.warns(pandas_mh.DataWarning, match="standardised rate is then too high"):
        arms = people.mh.rates(**keys)
    assert arms["conf_low"][0] > 0.2
    assert arms["note"].str.contains("strata too thin").tolist() == [True, controls == 4]
    del keys["exposure"]
    with pytest.warns(pandas_mh.DataWarning, match="standardised rate is then too high"):
        groups = people.mh.rates(**keys, by="x", standard="all groups")
    assert groups["note"].tolist() == arms["note"].tolist()[::-1]


@pytest.mark.parametrize("controls", [4, 20])
@pytest.mark.parametrize("call", ["standardize", "confounding"])
def test_a_ratio_standardised_over_matched_sets_is_flagged(call, controls):
    with pytest.warns(pandas_mh.DataWarning) as caught:
        found = getattr(matched(controls).mh, call)(**KEYS, design="cohort")
    assert "strata too thin" in found["note"].iloc[-1]
    text = " ".join(str(each.message) for each in caught)
    assert "too high" in text
    assert "miettinen" not in text


def test_wide_strata_and_an_arms_own_weights_give_the_true_rate():
    people = matched(20)
    wide = people.assign(set=people["set"] % 10).mh.rates(**KEYS, scope="pooled")
    own = people.mh.rates(**KEYS, scope="pooled", standard="exposed")
    for found in (wide, own):
        assert found["estimate"].tolist() == pytest.approx([0.1, 0.1], abs=0.02)
        assert (found["note"] == "").all()
