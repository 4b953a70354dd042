"""Pieces of follow-up that are read as whole people."""

import io

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError

SPANS = {"entry": "a", "exit": "b"}
KEYS = {"exposure": "x", "outcome": "y"}
ARRANGED = {
    "as split": lambda d: d,
    "index reset": lambda d: d.reset_index(drop=True),
    "by band": lambda d: d.sort_values("band", kind="stable"),
    "filtered": lambda d: d.query("b < 14").assign(other=1),
}
arranged = pytest.mark.parametrize("arrange", ARRANGED.values(), ids=ARRANGED)


def cohort(seed=0, size=400):
    rng = np.random.default_rng(seed)
    start, length = rng.uniform(0, 6, size), rng.uniform(0.1, 9, size)
    x, y, z = rng.random((3, size)) < 0.4
    return pd.DataFrame({"a": start, "b": start + length, "whole": length, "x": x, "y": y, "z": z})


def split(frame):
    return frame.mh.split_time(**SPANS, outcome="y", edges=range(0, 17, 2), name="band")


@arranged
def test_an_old_duration_is_told_from_a_new_one(arrange):
    pieces = arrange(split(cohort()))
    for time in ("whole", lambda d: d.whole / 365.25):
        with pytest.warns(DataWarning, match="whole follow-up is counted in each"):
            pieces.mh.rate_ratio(**KEYS, time=time, strata="band")
    pieces = pieces.assign(whole=pieces.b - pieces.a)
    totals = pieces.groupby("x")[["y", "whole"]].sum()
    rates = totals.y / totals.whole
    found = pieces.mh.rate_ratio(**KEYS, time="whole")["estimate"].iloc[-1]
    assert found == pytest.approx(rates[True] / rates[False])


@arranged
def test_an_outcome_that_was_not_split_is_told_from_one_that_was(arrange):
    pieces = arrange(split(cohort()))
    with pytest.warns(DataWarning, match="one event is counted in each"):
        pieces.mh.rates(outcome="z", **SPANS)
    pieces.mh.rates(outcome=lambda d: d.y & d.z, **SPANS)


@arranged
def test_pieces_are_people_only_within_their_bands(arrange):
    pieces = arrange(split(cohort()))
    with pytest.warns(DataWarning, match="each is counted as a person"):
        pieces.mh.risk_ratio(**KEYS, strata="z")
    with pytest.warns(DataWarning, match="Crude figures and totals count a person once in each"):
        pieces.mh.odds_ratio(**KEYS, strata="band")
    pieces.mh.risks(outcome="y", by="band")


def test_no_duration_gives_the_risk_sets_of_pieces():
    with pytest.warns(DataWarning, match="starts each of them at 0"):
        split(cohort()).mh.hazard_ratio(**KEYS, time=lambda d: d.b - d.a)


def test_scans_and_composed_calls_warn_too():
    pieces = split(cohort())
    with pytest.warns(DataWarning, match="whole follow-up"):
        pieces.mh.rate_ratio(exposure=["x", "z"], outcome="y", time="whole")
    with pytest.warns(DataWarning, match="whole follow-up"):
        pieces.mh.subgroups(**KEYS, time="whole", factors="z", measure="rate_ratio")


def test_the_mark_of_a_split_survives_parquet():
    pytest.importorskip("pyarrow")
    pieces = pd.read_parquet(io.BytesIO(split(cohort()).drop(columns="band").to_parquet()))
    with pytest.warns(DataWarning, match="whole follow-up"):
        pieces.mh.rate_ratio(**KEYS, time="whole")


@pytest.mark.parametrize("seed", range(10))
def test_whole_people_who_meet_by_chance_draw_no_warning(seed):
    frame = cohort(seed).assign(a=lambda d: np.floor(d.a), b=lambda d: np.ceil(d.b))
    last = split(frame).groupby(level=0).tail(1)
    last.mh.risk_ratio(**KEYS)
    last.mh.rate_ratio(**KEYS, time="whole")
    for people in (frame, frame.set_axis(frame.index % 200)):
        people.mh.rates(outcome="z", **SPANS)


def test_people_who_share_a_label_and_meet_once_are_no_pieces():
    frame = cohort().assign(a=lambda d: np.floor(d.a), b=lambda d: np.ceil(d.b))
    assert (frame.a == frame.b.shift()).any()
    by_centre = frame.set_axis(frame.index // 100).mh.hazard_ratio(**KEYS, **SPANS, origin="a")
    expected = frame.mh.hazard_ratio(**KEYS, time=frame.b - frame.a)
    assert by_centre["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


def test_shuffled_pieces_are_still_found():
    pieces = split(cohort()).sample(frac=1, random_state=0)
    with pytest.warns(DataWarning, match="whole follow-up is counted in each"):
        pieces.mh.rate_ratio(**KEYS, time="whole")


def test_the_unsplit_rows_are_not_offered_for_an_exposure_that_changes():
    pieces = split(cohort()).assign(late=lambda d: d.a >= 6)
    for exposure, is_offered in (("x", True), ("late", False)):
        with pytest.warns(DataWarning, match="counted as a person") as caught:
            pieces.mh.risk_ratio(exposure=exposure, outcome="y")
        assert ("before the split" in str(caught[0].message)) == is_offered


def test_an_infinite_origin_is_to_be_made_missing():
    frame = cohort().assign(dose=lambda d: (d.a + 1).where(d.x, np.inf))
    keys = SPANS | {"outcome": "y", "origin": "dose", "never": True, "name": "since"}
    with pytest.raises(InputError, match="never came, make it missing"):
        frame.mh.split_time(**keys, edges=[-np.inf, 0, np.inf])
    pieces = frame.replace(np.inf, np.nan).mh.split_time(**keys, edges=[-np.inf, 0, np.inf])
    dosed = pieces[pieces.since.cat.codes == 1]
    assert (dosed.b - dosed.a).sum() == pytest.approx((frame.b - frame.dose).clip(lower=0).sum())


def test_a_censoring_flag_that_was_split_is_an_event():
    frame = cohort().assign(cnsr=lambda d: 1 - d.y)
    pieces = frame.mh.split_time(**SPANS, outcome="cnsr", case=0, edges=[0, 8, 16], name="band")
    assert pieces.mh.rates(outcome="cnsr", **SPANS)["cases"].iloc[-1] == frame.y.sum()


def test_split_time_says_how_to_give_a_duration():
    with pytest.raises(TypeError, match="column of zeros as entry="):
        cohort().mh.split_time(outcome="y", time="whole", edges=[0, 9], name="band")


def test_a_further_split_does_not_hide_a_repeated_outcome():
    pieces = cohort().mh.split_time(**SPANS, outcome="y", edges=[0, 4, 8, 16], name="band")
    with pytest.warns(DataWarning, match="Keep the event in each person's last piece"):
        pieces.mh.split_time(**SPANS, outcome="z", edges=[0, 6, 16], name="half")
    mended = pieces.assign(z=pieces.z & ~pieces.index.duplicated(keep="last"))
    assert mended.mh.rates(**SPANS, outcome="z")["cases"].iloc[-1] == cohort().z.sum()


def test_split_bands_are_not_said_to_be_made_from_the_time():
    pieces = cohort().mh.split_time(**SPANS, outcome="y", edges=[0, 8, 16], name="band")
    with pytest.warns(DataWarning, match="time= is where each piece ends") as said:
        pieces.mh.rate_ratio(**KEYS, time="b", strata="band")
    assert len(said) == 1


@arranged
def test_an_exit_that_was_not_split_is_noticed(arrange):
    pieces = arrange(split(cohort().assign(death=lambda d: d.b + 1)))
    with pytest.warns(DataWarning, match="pieces overlap.* were split are 'a' and 'b'"):
        pieces.mh.hazard_ratio(**KEYS, entry="a", exit="death")
    # Rounding, and follow-up that is cut short, are no overlap.
    pieces.mh.hazard_ratio(**KEYS, entry="a", exit=lambda d: d.a + (d.b - d.a) / 7 * 7)
    pieces.query("a < 5").mh.rate_ratio(**KEYS, entry="a", exit=lambda d: d.b.clip(upper=5))


def test_another_event_cannot_be_chosen_after_a_split():
    people = cohort().assign(y=lambda d: d.y * (1 + d.z))
    pieces = people.mh.split_time(
        **SPANS, outcome="y", case=2, noncase=[0, 1], edges=[0, 5, 17], name="band"
    )
    with pytest.warns(DataWarning, match="cannot choose another"):
        pieces.mh.rate_ratio(**KEYS, **SPANS, case=1, noncase=[0, 2])
    with pytest.raises(InputError, match="for another, split the whole rows afresh"):
        pieces.mh.rate_ratio(**KEYS, **SPANS, case=2)
    pieces.mh.rate_ratio(**KEYS, **SPANS, case=True)


def test_periods_of_the_time_scale_get_no_verdict_on_the_confounding_of_hazards():
    keys = KEYS | SPANS | {"design": "cohort", "measure": "hazard_ratio"}
    pieces = split(cohort())
    periods = pieces.mh.report(**keys, strata="band")
    assert periods.verdicts["confounding"].item() == "untested"
    assert "proportional only if the strata agree" in " ".join(periods.findings)
    assert "consequence of the exposure" not in " ".join(periods.findings)
    # Bands of another scale, or beside another key, do divide the risk sets.
    since_entry = pieces.assign(start=cohort()["a"])
    for report in (
        since_entry.mh.report(**keys, strata="band", origin="start"),
        pieces.mh.report(**keys, strata=["band", "z"]),
    ):
        assert report.verdicts["confounding"].item() != "untested"
        assert "periods of the time scale" not in " ".join(report.findings)


def test_a_duration_given_as_the_exit_is_told_to_add_the_entry():
    with pytest.raises(InputError, match="If the exit is a duration, add the entry"):
        cohort().mh.rate_ratio(**KEYS, entry="a", exit="whole")


def test_the_event_of_a_split_keeps_its_name_through_a_second_split_and_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    once = cohort().mh.split_time(**SPANS, outcome="y", case=False, edges=[0, 5, 17], name="age")
    split(once).drop(columns=["age", "band"]).to_parquet(tmp_path / "pieces")
    report = pd.read_parquet(tmp_path / "pieces").mh.report(**KEYS, **SPANS, design="cohort")
    assert "; (y = False): True" in report.estimates["contrast"][0]
    assert "rate of (y = False)" in report.methods
    assert "; y: True" in split(cohort()).mh.rate_ratio(**KEYS, **SPANS)["contrast"][0]


@arranged
def test_an_outcome_that_was_negated_after_the_split_draws_a_warning(arrange):
    pieces = arrange(split(cohort()))
    with pytest.warns(DataWarning, match="true wherever a piece was cut"):
        found = pieces.mh.hazard_ratio(**KEYS | {"outcome": ~pieces.y}, **SPANS)
    assert "condition on y: True" in found["contrast"][0]
