"""Several rows for each person, given without cluster=."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError

KEYS = {"exposure": "x", "outcome": "y"}


def visits(name="id"):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: np.arange(400) // 4, "visit": np.arange(400) % 4})
    return frame.assign(x=rng.integers(0, 2, 400), y=rng.integers(0, 2, 400))


@pytest.mark.parametrize("name", ["id", "ID", "USUBJID", "patient_id", "respondent_id", "PTNUM"])
@pytest.mark.parametrize("strata", [None, "visit"])
def test_a_recurring_identifier_is_named(name, strata):
    with pytest.warns(DataWarning, match=f"'{name}' recur.*: pass cluster='{name}'"):
        visits(name).mh.risk_ratio(**KEYS, strata=strata)


def test_cluster_is_offered_only_where_it_is_taken():
    with pytest.warns(DataWarning, match=r"so use one that takes cluster=\. If they are pieces"):
        visits().assign(x=lambda d: d.id % 2).mh.generalized_cmh_test(**KEYS)


def test_people_in_both_arms_are_not_cut_to_one_row():
    frame = visits().assign(t=np.arange(400) % 37 + 1)
    with pytest.warns(DataWarning, match="eyes or twins.*within each pair, add 'id' to strata="):
        frame.mh.hazard_ratio(**KEYS, time="t")
    assert frame.mh.hazard_ratio(**KEYS, time="t", strata="id")["estimate"].iloc[-1] > 0


@pytest.mark.parametrize(
    "keys",
    [
        {"cluster": "id"},
        {"strata": "id"},
        {"strata": lambda d: (d.id + 1).rename("set")},
        {"by": "visit"},
    ],
)
def test_a_call_that_allows_for_the_repeats_draws_no_warning(keys):
    counted = visits().mh.tables(**KEYS, **keys).filter(regex="^(un)?exposed_(non)?cases$")
    assert counted.to_numpy().sum() == 400


@pytest.mark.parametrize(
    "values",
    [range(400), [None] * 300 + [*range(100)], [0, 1, 2, 3] * 100, [0, *range(399)], [[]] * 400],
    ids=["unique", "mostly missing", "four values", "one double", "lists"],
)
def test_other_columns_of_that_name_draw_no_warning(values):
    assert len(visits().assign(id=values).mh.tables(**KEYS)) == 1


def test_an_identifier_in_the_index_is_found():
    with pytest.warns(DataWarning, match="cluster='id'"):
        visits().set_index(["id", "visit"]).mh.odds_ratio(**KEYS, strata="visit")


def test_durations_repeat_a_person_in_the_risk_sets_but_add_up_in_a_rate():
    frame = visits().assign(t=1 + np.arange(400) % 7, y=lambda d: d.y * (d.visit == 3))
    with pytest.warns(DataWarning, match="give each its entry= and exit="):
        frame.mh.hazard_ratio(**KEYS, time="t")
    assert frame.mh.rates(outcome="y", time="t")["time"].iloc[-1] == frame.t.sum()


@pytest.mark.parametrize("cluster", [None, "id"])
def test_times_of_visits_are_not_added_up_in_silence(cluster):
    frame = visits().assign(week=lambda d: 2 + 3 * d.visit, y=lambda d: d.y * (d.visit == 3))
    with pytest.warns(DataWarning, match="time= rises from row to row of each 'id'"):
        frame.mh.rate_ratio(**KEYS, time="week", cluster=cluster)
    frame.mh.rate_ratio(**KEYS, entry=frame.week - 2, exit="week", cluster=cluster)


def test_stages_listed_as_clusters_draw_a_warning_but_labels_that_restart_do_not():
    frame = visits().assign(town=lambda d: d.id // 5, within=lambda d: d.id % 5)
    with pytest.warns(DataWarning, match="'id' alone does that.*give only the largest"):
        frame.mh.risk_ratio(**KEYS, cluster=["town", "id"])
    report = frame.mh.report(**KEYS, cluster=["town", "within"], design="cohort")
    assert "clusters that are the combinations of town and within" in report.methods


def test_an_untested_row_has_the_designs_degrees_of_freedom():
    assert visits().mh.homogeneity_test(**KEYS, cluster="id")["df_design"].item() == 99


def test_one_persons_follow_up_may_be_in_pieces_but_not_overlap():
    frame = visits().assign(a=lambda d: d.visit, b=lambda d: d.visit + 1, end=4)
    frame["y"] *= frame.visit == 3
    assert frame.mh.rates(outcome="y", entry="a", exit="b")["time"].iloc[-1] == 400
    with pytest.warns(DataWarning, match="rows with the same 'id' overlap in time"):
        frame.mh.rate_ratio(**KEYS, entry="a", exit="end")


def test_a_persons_several_events_are_noticed():
    people = pd.DataFrame({"ID": range(60), "x": [0, 1] * 30, "n": [0, 1, 5] * 20, "t": 1.0})
    keys = {"exposure": "x", "events": "n", "time": "t"}
    with pytest.warns(DataWarning, match="one 'ID' can have several events.*cluster='ID'"):
        people.mh.rate_ratio(**keys)
    people.mh.rate_ratio(**keys, cluster="ID")
    people.assign(n=lambda d: d.n.clip(upper=1)).mh.rate_ratio(**keys)
    trials = people.assign(ID=lambda d: d.index // 2)
    trials.mh.rate_ratio(**keys, strata="ID")
    people.assign(trial=trials.ID).mh.rate_ratio(**keys, strata="trial")


@pytest.mark.parametrize(
    ("call", "keys"),
    [
        ("hazard_ratio", {"time": "t"}),
        ("rate_ratio", {"time": "t"}),
        ("rate_ratio", {"entry": "visit", "exit": "t", "cluster": "id"}),
    ],
)
def test_a_death_that_is_copied_to_every_visit_is_noticed(call, keys):
    frame = visits().assign(y=lambda d: d.id % 3 == 0, t=lambda d: d.id + 10)
    with pytest.warns(DataWarning, match="outcome is the same in all the rows of each 'id'"):
        getattr(frame.mh, call)(**KEYS, **keys)


def test_strata_are_not_offered_where_clusters_will_do():
    # With the co-twin's status as the exposure, the odds ratio within pairs is always 0.
    with pytest.warns(
        DataWarning, match=r"wrong: pass cluster='id' with the default method\. If they are pieces"
    ):
        visits().mh.odds_ratio(**KEYS)


@pytest.mark.parametrize(
    ("call", "remedy"), [("rate_ratio", "cluster='id'"), ("hazard_ratio", "its first event")]
)
def test_several_events_in_pieces_that_do_not_overlap_are_noticed(call, remedy):
    frame, keys = visits().assign(end=lambda d: d.visit + 1), {"entry": "visit", "exit": "end"}
    with pytest.warns(DataWarning, match=f"several events.*{remedy}"):
        getattr(frame.mh, call)(**KEYS, **keys)
    getattr(frame.assign(y=lambda d: d.y * (d.visit == 3)).mh, call)(**KEYS, **keys)


def test_rates_are_offered_in_place_of_hazards_only_within_bands():
    frame = visits().assign(t=np.arange(400) % 37 + 1)
    with pytest.warns(DataWarning, match="narrow bands with split_time"):
        frame.mh.hazard_ratio(**KEYS, time="t")
    with pytest.raises(InputError, match="narrow bands with split_time"):
        frame.mh.hazard_ratio(**KEYS, time="t", cluster="id")
    with pytest.raises(InputError, match=r"two sides\.$"):
        frame.mh.attributable_fraction(**KEYS, time="t", cluster="id", design="cohort")


def test_rows_that_are_left_out_repeat_nobody():
    each = pd.DataFrame({"id": range(40), "a": 0.0, "b": np.arange(1, 41), "y": [0, 1, 1, 1] * 10})
    states = pd.concat([each.assign(x=each.id % 2), each.assign(x=2)], ignore_index=True)
    keys = {"exposure": "x", "outcome": "y", "entry": "a", "exit": "b", "scope": "pooled"}
    found = states.mh.rate_ratio(**keys, exposed=1, unexposed=0)
    assert found["estimate"].item() == pytest.approx((20 / 420) / (10 / 400))
    with pytest.warns(DataWarning, match="overlap in time"):
        states.mh.rate_ratio(**keys, exposed=[1, 2], unexposed=0)
