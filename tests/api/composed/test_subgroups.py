import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning
from tests.api.composed.cohorts import SETTINGS, assert_same_rows, cohort
from tests.helpers import WIDE, wide

KEYS = {"exposure": "x", "outcome": "y", "missing": "drop"}


@SETTINGS
def test_each_row_is_the_call_that_it_stands_for(seed, measure, keys, options):
    frame, keys = cohort(seed), KEYS | keys
    result = frame.mh.subgroups(
        factors=["sex", "s"], strata="s", measure=measure, **keys, **options
    )
    assert result["level"].tolist() == ["Overall", "f", "m", "0", "1", "2"]
    assert result["adjusted_for"].tolist() == ["s"] * 6
    assert not result["note"].str.contains("unadjusted").any()
    for factor, by, strata in [("Overall", None, "s"), ("sex", "sex", "s"), ("s", "s", None)]:
        rows = result[result["factor"] == factor]
        expected = getattr(frame.mh, measure)(
            by=by, strata=strata, scope="pooled", **keys, **options
        )
        assert_same_rows(
            rows, expected.replace({"note": "^unadjusted(; )?|; unadjusted"}, "", regex=True)
        )
        if by is None or "weights" in keys:
            assert rows["p_interaction"].isna().all()
            assert by is None or rows["note"].str.contains("not offered").all()
        else:
            test = frame.mh.homogeneity_test(across=by, strata=strata, measure=measure, **keys)
            assert (rows["p_interaction"] == test["p_value"].item()).all()
    assert result.attrs == expected.attrs


def test_a_level_with_no_information_keeps_its_row():
    frame = cohort(6).assign(site=lambda d: np.where(d.x & (d.s == 0), "one arm", "both"))
    frame = frame.astype({"y": float})
    frame.loc[:9, ["site", "y"]] = "a lost site", np.nan
    site = frame["site"].astype(pd.CategoricalDtype(["unused", "one arm", "a lost site", "both"]))
    result = frame.mh.subgroups(factors=site, measure="risk_ratio", **KEYS)
    assert result["level"].tolist() == ["Overall", "one arm", "a lost site", "both"]
    assert result["estimate"].isna().tolist() == [False, True, True, False]
    assert result["note"][1:3].str.startswith("no information").all()
    assert result["note"][3].endswith("interaction: fewer than two informative groups")
    assert result["exposed_cases"].dtype == np.int64
    assert result["exposed_cases"][2] == 0


def test_rows_that_are_strata_stay_so_unless_strata_are_named():
    trials = wide([[9, 20, 5, 40], [30, 15, 20, 25], [8, 9, 3, 20], [40, 9, 30, 30]])
    trials["blind"] = [0, 0, 1, 1]
    keys = WIDE | {"factors": "blind", "measure": "odds_ratio"}
    by_trial = trials.mh.odds_ratio(**WIDE, by="blind", scope=["crude", "pooled"])["estimate"]
    np.testing.assert_allclose(trials.mh.subgroups(**keys)["estimate"][1:], by_trial[1::2])
    with pytest.warns(DataWarning, match="were added up"):
        lumped = trials.mh.subgroups(**keys, strata="blind")
    np.testing.assert_allclose(lumped["estimate"][1:], by_trial[::2])


def test_factors_may_be_made_on_the_spot_or_named_like_a_result_column():
    frame = cohort(7).rename(columns={"sex": "note"})
    factors = ["note", lambda d: pd.cut(d.t, [0, 15, 30])]
    result = frame.mh.subgroups(factors=factors, strata=factors[1], measure="odds_ratio", **KEYS)
    assert result[["factor", "level", "adjusted_for"]][1:].to_numpy().tolist() == [
        ["note", "f", "t"],
        ["note", "m", "t"],
        ["t", "(0, 15]", "t"],
        ["t", "(15, 30]", "t"],
    ]


def test_bands_of_text_come_in_the_order_of_their_numbers():
    frame, bands = cohort(8), ["<5", "5-9", "10-999", "1,000+"]
    frame["band"] = np.array(bands)[frame.region]
    found, expected = (
        frame.mh.subgroups(factors=x, measure="odds_ratio", **KEYS) for x in ("band", "region")
    )
    assert found["level"].tolist() == ["Overall", *bands]
    assert_same_rows(found, expected)


def test_the_interaction_of_hazards_is_sparse_only_where_a_level_is():
    flagged = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        frame = pd.DataFrame({"g": np.arange(160) % 2, "x": rng.random(160) < 0.2})
        frame = frame.assign(y=rng.random(160) < 0.45, t=rng.random(160))
        notes = frame.mh.subgroups(
            exposure="x", outcome="y", time="t", factors="g", measure="hazard_ratio"
        )["note"].str.split("; ")[1:]
        flagged.append("interaction: sparse" in notes.iloc[0])
        assert flagged[-1] == any("sparse" in note for note in notes)
    assert set(flagged) == {True, False}


def test_a_level_with_no_strata_has_the_limits_of_its_own_table():
    frame = pd.DataFrame({"x": [1, 1, 0, 0] * 2, "y": [1, 0] * 4, "g": [0] * 4 + [1] * 4})
    keys = {"exposure": "x", "outcome": "y", "count": "n"}
    frame["n"] = [2, 0, 3, 6, 20, 30, 10, 40]
    levels = frame.mh.subgroups(**keys, factors="g", measure="risk_ratio").iloc[1:]
    tables = frame.mh.risk_ratio(**keys, strata="g", scope="stratum")
    limits = ["conf_low", "conf_high"]
    assert levels[limits].to_numpy() == pytest.approx(tables[limits].to_numpy())
    assert levels["conf_low"].iloc[0] < 1  # Fisher's p is 0.18, yet Wald's limit is 1.19
    assert "zero cell" in levels["note"].iloc[0]


@pytest.mark.parametrize(
    ("second", "is_flagged"), [([20, 80, 60, 40], True), ([60, 40, 20, 80], False)]
)
def test_an_interaction_is_flagged_where_a_levels_own_strata_differ(second, is_flagged):
    trials = wide([[60, 40, 20, 80], second, [50, 50, 50, 50], [51, 49, 50, 50]])
    result = trials.assign(blind=[0, 0, 1, 1]).mh.subgroups(
        **WIDE, factors="blind", measure="odds_ratio"
    )
    assert ("interaction: strata differ" in result["note"].iloc[-1]) == is_flagged


def test_the_test_of_interaction_does_not_deny_that_clusters_are_taken():
    people = pd.DataFrame({"id": range(60), "x": [0, 1] * 30, "n": [0, 1, 5] * 20, "t": 1.0})
    keys = {"exposure": "x", "events": "n", "time": "t", "measure": "rate_ratio"}
    with pytest.warns(DataWarning, match=r"^[^\n]*pass cluster='id'[^\n]*$"):
        people.assign(old=people.id > 30).mh.subgroups(**keys, factors="old")
