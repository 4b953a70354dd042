"""Strata that are too thin for a design, and limits that are lost."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning
from tests import error_rates
from tests.helpers import LIMITS, RECORDS, frequencies, records

DESIGN = {"weights": "w", "cluster": "psu", "sampling_strata": "h"}


def survey(layers=15, each=2, size=60):
    """Both arms occur in every cluster, and exposure does nothing."""
    rng, n = np.random.default_rng(0), layers * each * size
    psu = np.arange(n) // size
    columns = {"h": psu // each, "psu": psu, "w": rng.uniform(1, 2, n)}
    return pd.DataFrame(columns | {"x": rng.random(n) < 0.5, "y": rng.random(n) < 0.3})


@pytest.mark.parametrize("whole_clusters", [False, True])
def test_regions_are_too_thin_only_where_clusters_are_compared(whole_clusters):
    frame = survey(layers=36, each=10, size=16).assign(s=lambda d: d.h)
    frame["x"] = frame.psu % 2 == 0 if whole_clusters else frame.x
    note = frame.mh.risk_ratio(**RECORDS, **DESIGN, scope="pooled")["note"].item()
    assert ("strata too thin" in note) == whole_clusters


def test_a_standard_over_the_sampling_strata_loses_no_variance():
    frame = survey().assign(w=1.0, s=lambda d: d.h)
    keys = {"outcome": "y", "strata": "s", "standard": pd.Series(1.0, range(15)), **DESIGN}
    crude, pooled = frame.mh.risks(**keys, scope=["crude", "pooled"])[LIMITS].to_numpy()
    np.testing.assert_allclose(pooled, crude)
    with pytest.warns(DataWarning, match="withheld"):  # now each stratum costs a cluster of its two
        row = frame.mh.risks(**keys | {"sampling_strata": None}, scope="pooled").iloc[0]
    assert np.isnan(row["conf_low"])


def test_homogeneity_has_the_degrees_of_freedom_of_its_variances():
    """Each stratum's 80 people add equally to its variance, so there are 2·3/(2·2/80) = 120."""
    people = records([[20, 20, 20, 20]] * 2).assign(id=range(160))
    tests = (
        people.mh.homogeneity_test(**RECORDS, cluster="id", method=x) for x in ("auto", "wald")
    )
    assert [test["df_design"].item() for test in tests] == [120, 159]


@pytest.mark.slow
def test_skewed_counts_seldom_raise_a_false_alarm():
    alarms = [error_rates.of_skewed_counts(rng, 300)[0] for rng in error_rates.generators(12, 7)]
    assert max(alarms) < 0.1


def test_a_thin_stratum_is_left_out_of_homogeneity():
    frame = survey(size=180).assign(s=lambda d: d.index % 3)
    risk = np.where(frame.x == (frame.s == 2), 0.4, 0.15) * (frame.s > 0)
    frame["y"] = np.random.default_rng(1).random(len(frame)) < risk
    frame.loc[frame.query("s == 0").groupby("x").sample(2, random_state=0).index, "y"] = True
    found, rest = (
        x.mh.homogeneity_test(**RECORDS, **DESIGN, measure="risk_ratio").iloc[0]
        for x in (frame, frame.query("s > 0"))
    )
    assert found["note"] == "strata left out"
    assert found["p_value"] == pytest.approx(rest["p_value"])
    note = frame.mh.risk_ratio(**RECORDS, **DESIGN)["note"].iloc[-1]
    assert note == "strata differ; opposite directions; left out of homogeneity"


@pytest.mark.filterwarnings("ignore:limits and p-values are withheld")
@pytest.mark.parametrize("cluster", [None, "psu"])
def test_strata_with_no_test_differ_only_if_enough_clusters_show_it(cluster):
    frame = frequencies([[0, 300, 60, 240], [60, 240, 0, 300]]).assign(w=1.0, psu=range(8))
    found = frame.mh.risk_ratio(**RECORDS, count="n", weights="w", cluster=cluster, scope="pooled")
    assert "homogeneity not tested" in found["note"].item()
    assert ("strata differ" in found["note"].item()) == (cluster is None)


@pytest.mark.parametrize("call", ["risks", "risk_ratio", "cmh_test", "trend_test"])
def test_no_degrees_of_freedom_are_explained_and_the_advice_works(call):
    frame, keys = survey().assign(g=lambda d: d.psu % 2), {"exposure": "x", "outcome": "y"}
    column = "conf_low" if call.startswith("risk") else "p_value"
    with pytest.warns(DataWarning, match="df_design is 0"):
        assert getattr(frame.mh, call)(**keys, **DESIGN, by="g")[column].isna().all()
    assert getattr(frame.mh, call)(**keys, weights="w", cluster="psu", by="g")[column].notna().all()


def test_an_estimate_that_the_sampling_strata_fix_is_explained():
    with (
        pytest.warns(DataWarning, match="as fixed"),
        pytest.warns(DataWarning, match="does not vary"),
    ):
        survey().assign(h=lambda d: d.y, w=1.0).mh.risks(
            outcome="y", weights="w", sampling_strata="h"
        )


def test_a_case_cohort_study_against_r():
    # survival's nwtco: relapse by histology and stage. From R's survey, by svycontrast of svytotal.
    frame = frequencies([[72, 27, 211, 363], [122, 24, 166, 169]])
    frame["w"] = np.where(frame.y, 1, 3457 / 583)
    keys = RECORDS | {"count": "n", "weights": "w", "sampling_strata": "y"}
    for call, expected in (
        ("odds_ratio", [1.59250671185, 0.17543304015, 1152]),
        ("risk_ratio", [1.20430807722, 0.114350660106, 1152]),
    ):
        row = getattr(frame.mh, call)(**keys).iloc[-1]
        np.testing.assert_allclose([np.log(row.estimate), row.std_error, row.df_design], expected)


def case_cohort():
    frame = frequencies([[72, 27, 211, 363], [122, 24, 166, 169]])
    return frame.assign(w=np.where(frame.y, 1, 3457 / 583))


def test_a_case_cohort_study_warns_where_its_number_of_cases_matters():
    frame, keys = case_cohort(), {"outcome": "y", "count": "n", "weights": "w", "scope": "crude"}
    with pytest.warns(DataWarning, match="number of cases as fixed"):
        frame.mh.risk_difference(**keys, exposure="x", sampling_strata="y")
    with pytest.warns(DataWarning, match="number of cases as fixed"):
        fixed = frame.mh.risks(**keys, by="x", sampling_strata=["y", "s"])
    cautious = frame.mh.risks(**keys, by="x")
    widths = [(each.conf_high - each.conf_low).iloc[0] for each in (fixed, cautious)]
    assert widths[0] < 0.1171675 - 0.0963343 < widths[1]  # from R's twophase


def test_a_case_cohort_study_is_known_after_its_follow_up_was_split():
    people = case_cohort().pipe(lambda d: d.loc[d.index.repeat(d.n)]).reset_index(drop=True)
    people = people.assign(id=people.index, h=people.y, t=1.0)
    pieces = pd.concat([people.assign(y=False), people.assign(y=people.y == 1)])
    with pytest.warns(DataWarning, match="number of cases as fixed"):
        pieces.mh.rates(
            outcome="y", time="t", by="x", weights="w", cluster="id", sampling_strata="h"
        )


def test_few_clusters_do_not_hide_that_cases_come_from_fewer_still():
    frame = survey(layers=3).assign(y=lambda d: d.y & (d.psu < 3))
    notes = frame.mh.risk_ratio(exposure="x", outcome="y", cluster="psu")["note"]
    assert all("sparse" in note and "few clusters" in note for note in notes)


def test_clusters_in_strata_with_one_arm_do_not_hide_how_few_are_compared():
    frame = survey(layers=30).assign(s=lambda d: d.psu // 8)
    frame["x"] = np.where(frame.s == 0, frame.psu % 2, frame.s % 2)
    keys = RECORDS | {"cluster": "psu", "scope": "pooled"}
    for rows in (frame, frame.query("s == 0")):
        assert "few clusters" in rows.mh.risk_ratio(**keys)["note"].item()


def test_clusters_in_strata_with_one_arm_give_no_degrees_of_freedom():
    frame = survey(layers=20).assign(s=lambda d: d.psu)
    frame["x"] &= frame.psu < 6
    row = frame.mh.risk_ratio(**RECORDS, cluster="psu", scope="pooled").iloc[0]
    assert row["df_design"] == 5
    assert np.log(row["conf_high"] / row["estimate"]) / row["std_error"] == pytest.approx(2.570582)


def test_an_arm_does_not_borrow_the_other_arms_degrees_of_freedom():
    frame = survey().assign(x=lambda d: d.psu < 12)
    rows = frame.mh.risks(exposure="x", outcome="y", cluster="psu").query("arm == 'exposed'")
    assert rows["df_design"].tolist() == [11] * 3


def test_an_arm_of_one_cluster_gets_no_limits_from_the_other_arm():
    frame = survey().assign(x=lambda d: d.psu == 0)
    row = frame.mh.risk_ratio(exposure="x", outcome="y", cluster="psu").iloc[-1]
    assert row["estimate"] == pytest.approx(frame.y[frame.x].mean() / frame.y[~frame.x].mean())
    assert np.isnan(row["conf_low"])
    assert "few clusters" in row["note"]


@pytest.mark.parametrize("call", ["risk_ratio", "odds_ratio", "risk_difference"])
def test_an_arm_of_one_cluster_gets_no_score_limits_either(call):
    frame = survey().assign(x=lambda d: d.psu == 0, y=lambda d: (d.y == 1) | d.x)
    keys = {"exposure": "x", "outcome": "y", "cluster": "psu"}
    assert getattr(frame.mh, call)(**keys)[["conf_low", "conf_high"]].isna().all(axis=None)
    assert "no limits, as an arm rests on" in frame.mh.report(**keys, design="cohort").findings[0]


@pytest.mark.parametrize("call", ["risk_ratio", "cmh_test", "trend_test"])
def test_one_cluster_in_each_arm_gives_no_p_value(call):
    arms = pd.DataFrame({"x": [1, 0], "room": ["a", "b"], "dead": [6, 6], "n": [79, 77]})
    found = getattr(arms.mh, call)(exposure="x", events="dead", total="n", cluster="room")
    assert found["p_value"].isna().all()
    assert "few clusters" in found["note"].iloc[-1]


def test_a_minority_of_strata_does_not_vouch_for_the_rest():
    cells = [[15, 85, 15, 85]] * 2 + [[28, 72, 1, 99]] * 6
    frame = records(cells).assign(id=lambda d: d.index)
    row = frame.mh.risk_ratio(exposure="x", outcome="y", strata="s", cluster="id").iloc[-1]
    assert np.isnan(row["p_homogeneity"])
    assert "homogeneity not tested" in row["note"]


def test_copies_of_each_person_do_not_narrow_a_difference_with_no_case():
    people = pd.DataFrame({"id": range(40), "x": [0, 1] * 20, "y": False})
    once, five = (
        pd.concat([people] * copies).mh.risk_difference(exposure="x", outcome="y", cluster="id")
        for copies in (1, 5)
    )
    assert five["conf_high"].tolist() == pytest.approx(once["conf_high"].tolist())
    assert once["conf_high"].min() > 0.15  # Wilson's limit for 0 of 20 is 0.16


def test_blocks_are_no_remedy_under_a_fixed_standard():
    frame = survey().assign(s=lambda d: d.psu)
    keys = {"outcome": "y", "strata": "s", "cluster": "psu", "standard": "all groups"}
    with pytest.warns(DataWarning, match=r"too small\. Use fewer strata\.$"):
        frame.mh.risks(**keys, by="x", scope="pooled")
