"""Dates, split follow-up, and hazards."""

import datetime
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pandas_mh import DataWarning, InputError

from . import error_rates, record_designs
from .helpers import DATA, LIMITS, assert_same_numbers

DATES = ["born", "entered", "left"]
SPANS = {"outcome": "chd", "entry": "entered", "exit": "left"}
KEYS = SPANS | {"exposure": "high_energy", "strata": "job"}
AGES = SPANS | {"origin": "born", "edges": [0, 45, 52.5, 60, np.inf], "name": "age"}
PERIODS = SPANS | {"edges": pd.to_datetime(["1950", "1972", "1978", "1990"]), "name": "period"}
SHORT = {"exposure": "x", "outcome": "y", "entry": "a", "exit": "b"}


def diet():
    return pd.read_csv(DATA / "diet.csv", parse_dates=DATES)


def years(frame):
    return (frame.left - frame.entered).dt.total_seconds() / (365.25 * 86400)


def spells(*rows):
    return pd.DataFrame(rows, columns=["x", "a", "b", "y"])


KINDS = {
    **{unit: lambda c, unit=unit: c.dt.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "zoned": lambda c: c.dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"),
    "date": lambda c: c.dt.date,
    "objects": lambda c: c.astype(object),
    "category": lambda c: c.astype("category"),
    "arrow date32": lambda c: c.dt.date.astype(pd.ArrowDtype(pa.date32())),
    "arrow date64": lambda c: c.dt.date.astype(pd.ArrowDtype(pa.date64())),
    "arrow": lambda c: c.astype(pd.ArrowDtype(pa.timestamp("ms"))),
    "arrow zoned": lambda c: c.dt.tz_localize("UTC").astype(
        pd.ArrowDtype(pa.timestamp("s", "UTC"))
    ),
    "timedelta": lambda c: c - pd.Timestamp("1970"),
    "years": lambda c: 1970 + (c - pd.Timestamp("1970")).dt.days / 365.25,
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_date(kind):
    plain = diet().assign(left=lambda d: d.left.mask(d.index == 5))
    frame = plain.assign(**{name: KINDS[kind](plain[name]) for name in DATES})
    keys = KEYS | {"missing": "drop"}
    expected = plain.assign(t=years).mh.rate_difference(
        **keys | {"entry": None, "exit": None}, time="t"
    )
    assert_same_numbers(frame.mh.rate_difference(**keys), expected)
    split = frame.mh.split_time(**AGES, missing="drop")
    assert_same_numbers(split.mh.rate_difference(**KEYS), expected)
    hazards = (each.mh.hazard_ratio(**keys, origin="born") for each in (split, plain))
    assert_same_numbers(*hazards)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.dt.strftime("%d/%m/%Y"), "never read as a date.*format="),
        (lambda c: c.dt.year + 0.5, "holds dates, but 'left' holds numbers"),
        (lambda c: c.dt.tz_localize("UTC"), "tz_localize"),
        (lambda c: c.dt.strftime("%Y%m%d").astype(int), "look like dates"),
        (lambda c: 100 * c.dt.year + c.dt.month, "format='%Y%m'"),
        (lambda c: c.dt.to_period("M"), "to_timestamp"),
        (lambda c: c.astype(object).mask(c.index == 3, 7), "mixes dates and numbers"),
        (lambda c: c.mask(c.index == 3, pd.Timestamp("1950")), "before 'entered' in 1 row.* 3"),
        (lambda c: c.dt.date.mask(c.index == 3, datetime.date.max), "9999-12-31.*placeholder"),
        (lambda c: c.dt.as_unit("ns").mask(c.index == 3, pd.Timestamp.max), "placeholder"),
    ],
)
def test_dates_that_are_refused(change, message):
    frame = diet().assign(left=lambda d: change(d.left))
    for call in (lambda: frame.mh.rate_ratio(**KEYS), lambda: frame.mh.split_time(**AGES)):
        with pytest.raises(InputError, match=message):
            call()


def test_dates_that_get_a_warning():
    frame = diet().assign(born=lambda d: d.born.mask(d.index < 2, pd.Timestamp("1900")))
    with pytest.warns(DataWarning, match="'born' has a date such as 1900-01-01.* 2 rows"):
        frame.mh.hazard_ratio(**KEYS, origin="born")
    with pytest.warns(DataWarning, match="placeholder"):
        frame.mh.split_time(**AGES)
    frame = diet().assign(left=lambda d: d.left.mask(d.index == 0))
    with pytest.warns(DataWarning, match="still followed"):
        frame.mh.rate_ratio(**KEYS)
    with pytest.warns(DataWarning, match="still followed"):
        frame.mh.split_time(**AGES)


@pytest.mark.parametrize(
    ("call", "keys", "message"),
    [
        ("rate_ratio", {"origin": "born"}, "cancels in a rate"),
        ("rate_ratio", {"exit": None}, "go together"),
        ("rate_ratio", {"time": "chd"}, "cannot be used together"),
        ("risk_ratio", {}, "would ignore"),
        ("hazard_ratio", {}, "origin= must set the time scale"),
        ("logrank_test", {}, "origin= must set the time scale"),
        ("hazard_ratio", {"entry": None, "exit": None}, "follow-up is missing"),
        ("hazard_ratio", {"origin": "born", "design": "case-control"}, "cannot give"),
    ],
)
def test_keywords_that_are_refused(call, keys, message):
    with pytest.raises(InputError, match=message):
        getattr(diet().mh, call)(**KEYS | keys)


def test_an_event_on_the_day_of_entry():
    frame = spells([1, 0, 4, 1], [0, 0, 6, 1], [1, 3, 3, 1], [0, 1, 9, 0])
    with pytest.raises(InputError, match="half a day"):
        frame.mh.rate_ratio(**SHORT)
    with pytest.warns(DataWarning, match="1 event came on the day of entry"):
        found = frame.mh.logrank_test(**SHORT)
    pd.testing.assert_frame_equal(found, frame.drop(2).mh.logrank_test(**SHORT))
    with pytest.warns(DataWarning, match="day of entry"):
        assert (
            frame.mh.split_time(outcome="y", entry="a", exit="b", edges=[0, 3, 9], name="k").y.sum()
            == 3
        )


def test_splitting_keeps_all_time_and_events_in_either_order():
    frame = diet().assign(other=lambda d: d.index % 3 == 0)
    before, outcomes = frame.copy(), {"outcome": ["chd", "other"]}
    one = frame.mh.split_time(**AGES | outcomes).mh.split_time(**PERIODS | outcomes)
    other = frame.mh.split_time(**PERIODS | outcomes).mh.split_time(**AGES | outcomes)
    pd.testing.assert_frame_equal(one, other[one.columns])
    pd.testing.assert_frame_equal(frame, before)
    np.testing.assert_allclose(years(one).groupby(level=0).sum(), years(frame), rtol=1e-12)
    for name in ("chd", "other"):
        assert one[name].groupby(level=0).sum().tolist() == frame[name].tolist()
        assert (one.left[one[name]] == frame.left[frame[name] > 0]).all()
    assert one["age"].cat.ordered
    assert one["age"].cat.categories.closed == "left"
    starts = (one.entered - one.born).dt.total_seconds() / (365.25 * 86400) + 1e-9
    assert all(age in band for age, band in zip(starts, one["age"], strict=True))


@pytest.mark.parametrize("origin", ["born", "start"])
def test_splitting_changes_no_hazard_ratio(origin):
    frame = diet().assign(start=lambda d: d.entered)
    split = frame.mh.split_time(**AGES).mh.split_time(**PERIODS)
    assert_same_numbers(*(each.mh.hazard_ratio(**KEYS, origin=origin) for each in (split, frame)))


def test_splitting_changes_no_verdict():
    rng = np.random.default_rng(4)
    g, s, x = np.arange(4000) // 200, *rng.integers(2, size=(2, 4000))
    t = rng.exponential(np.exp(-2.5 * s - x))
    frame = pd.DataFrame({"g": g, "s": s, "x": x, "a": 0, "b": t.clip(max=1), "y": t < 1})
    split = frame.mh.split_time(
        outcome="y", entry="a", exit="b", edges=np.arange(21) / 20, name="k"
    )
    keys = SHORT | {"strata": "s", "by": "g", "design": "cohort", "measure": "hazard_ratio"}
    one, other = (each.mh.report(**keys).verdicts["confounding"] for each in (frame, split))
    assert one.equals(other)
    assert (one == "confounded").sum() <= 2  # as x was randomised


def test_weighted_pieces_need_their_person():
    frame = diet().assign(w=lambda d: 1 + d.index % 3, person=lambda d: d.index)
    split = frame.mh.split_time(**AGES)
    with pytest.warns(DataWarning, match="identifier as cluster="):
        split.mh.rate_ratio(**KEYS, weights="w")
    found = split.mh.rate_ratio(**KEYS, weights="w", cluster="person")
    np.testing.assert_allclose(found[LIMITS], frame.mh.rate_ratio(**KEYS, weights="w")[LIMITS])


def test_arms_that_were_never_at_risk_together():
    frame = spells([1, 0, 2, 1], [1, 0, 3, 1], [0, 5, 7, 1], [0, 5, 8, 1])
    report = frame.mh.report(**SHORT, design="cohort", measure="hazard_ratio")
    assert "both arms at risk at the time of an event" in report.findings[0]


def test_the_clock_cannot_restart_in_each_piece():
    split = diet().mh.split_time(**AGES)
    for frame in (split, split.sample(frac=1, random_state=0)):
        with pytest.raises(InputError, match="Copy the entry column"):
            frame.mh.hazard_ratio(**KEYS, origin="entered")
    with pytest.warns(DataWarning, match="look like pieces"):
        split.reset_index(drop=True).mh.hazard_ratio(**KEYS, origin="entered")
    yearly = diet().assign(entered=lambda d: d.entered.dt.year, left=lambda d: d.entered + 1)
    assert len(yearly.sample(frac=1, random_state=0).mh.logrank_test(**KEYS, origin="entered"))


def test_an_event_on_an_edge_belongs_to_the_earlier_band():
    frame = pd.DataFrame({"born": 1900.1, "a": 1940.1, "b": [1950.1, 1950.2], "y": "died"})
    split = frame.mh.split_time(
        entry="a",
        exit="b",
        outcome="y",
        case="died",
        origin="born",
        edges=[30, 40, 50, 60],
        name="k",
    )
    assert [(band.left, y) for band, y in zip(split.k, split.y, strict=True)] == [
        (40, True),
        (40, False),
        (50, True),
    ]


def test_time_outside_the_edges_is_told_of():
    frame = spells([1, 0, 10, 1], [0, 3, 4, 1], [0, 8, 9, 0])
    with pytest.warns(DataWarning, match="left out: 7 of 12, in 2 rows, with 1 event"):
        split = frame.mh.split_time(outcome="y", entry="a", exit="b", edges=[2, 6], name="k")
    assert split[["a", "b", "y"]].to_numpy().tolist() == [[2, 6, False], [3, 4, True]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"edges": [50, 40]}, "rising order"),
        ({"edges": ["1970-01-01", "1980-01-01"]}, "to_datetime"),
        ({"edges": [pd.Timestamp("1950"), pd.Timestamp("1990", tz="UTC")]}, "cannot be used"),
        ({"origin": None}, "dates are cut at dates"),
        ({"edges": PERIODS["edges"]}, "Give numbers"),
        ({"name": "job"}, "new label"),
        ({"outcome": "job"}, "cannot tell"),
        ({"exit": lambda d: d.left}, "must be a column"),
    ],
)
def test_splits_that_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        diet().mh.split_time(**AGES | keys)


def test_too_many_pieces_are_refused_before_the_memory_is_taken():
    frame = spells(*[[1, 0, 10_000, 1]] * 6000)
    tracemalloc.start()
    with pytest.raises(InputError, match="60,000,000 rows, past the limit"):
        frame.mh.split_time(outcome="y", entry="a", exit="b", edges=range(10_001), name="k")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_who_is_at_risk():
    # At time 2: the one censored then is at risk, and the one who enters then is not.
    frame = spells([1, 0, 2, 1], [1, 0, 5, 0], [0, 0, 2, 0], [0, 2, 4, 1])
    row = frame.mh.hazard_ratio(**SHORT).iloc[-1]
    assert row["estimate"] == pytest.approx((1 / 3) / (1 / 2))
    statistic = (1 / 3 - 1 / 2) ** 2 / (2 / 9 + 1 / 4)
    assert frame.mh.logrank_test(**SHORT)["statistic"][0] == pytest.approx(statistic)


def test_times_that_differ_by_rounding_are_tied():
    frame = spells([1, 0, 0.3, 1], [0, 0, 0.3, 1], [1, 0, 1, 1], [0, 0, 2, 0])
    blurred = frame.assign(b=[0.1 + 0.2, 0.3, 1, 2])
    assert_same_numbers(*(each.mh.hazard_ratio(**SHORT) for each in (frame, blurred)))


def test_counts_scans_groups_and_levels_agree_with_single_calls():
    frame = pd.read_csv(DATA / "lung.csv").dropna().assign(n=lambda d: 1 + d.index % 3)
    frame["weak"], keys = frame.ecog > 0, {"outcome": "dead", "time": "days"}

    def single(rows, exposure, **options):
        return rows.mh.hazard_ratio(exposure=exposure, **keys, **options)

    people = frame.loc[frame.index.repeat(frame.n)]
    assert_same_numbers(single(frame, "female", count="n"), single(people, "female"))
    scan = single(frame, ["female", "weak"], strata="n")
    assert_same_numbers(scan, pd.concat(single(frame, x, strata="n") for x in ("female", "weak")))
    groups = pd.concat(single(rows, "female", strata="n") for _, rows in frame.groupby("weak"))
    assert_same_numbers(single(frame, "female", strata="n", by="weak"), groups)
    levels = pd.concat(single(frame, "ecog", exposed=k, unexposed=0, strata="n") for k in (1, 2, 3))
    assert_same_numbers(single(frame, "ecog", reference=0, strata="n"), levels)
    tests = [frame.mh.logrank_test(exposure=x, **keys) for x in (["ecog", "weak"], "ecog", "weak")]
    np.testing.assert_allclose(tests[0]["statistic"], pd.concat(tests[1:])["statistic"])


def test_a_trend_needs_an_order():
    keys = SPANS | {"exposure": "job", "origin": "born"}
    trend = diet().mh.logrank_test(**keys).iloc[1]
    assert np.isnan(trend["p_value"])
    assert "no order" in trend["note"]
    scores = {"Driver": 0, "Conductor": 1, "Bank_worker": 5}
    numbers = diet().assign(job=lambda d: d.job.map(scores)).mh.logrank_test(**keys)
    found = diet().mh.logrank_test(**keys, scores=scores)
    np.testing.assert_allclose(found["statistic"], numbers["statistic"])


def test_heavy_ties_are_flagged():
    frame = pd.read_csv(DATA / "veteran.csv")
    keys = {"exposure": "test_arm", "outcome": "dead", "scope": "pooled"}
    assert "ties" not in frame.mh.hazard_ratio(**keys, time="days")["note"].item()
    assert "heavy ties" in frame.mh.hazard_ratio(**keys, time=frame.days // 100 + 1)["note"].item()


def test_a_report_of_hazards():
    keys = KEYS | {"origin": "born"}
    report = diet().mh.report(**keys, design="cohort")
    pd.testing.assert_frame_equal(report.estimates, diet().mh.hazard_ratio(**keys))
    assert "hazard ratio is 0.53 (95% CI 0.29 to 0.96), with log-rank" in report.findings[0]
    test = diet().mh.homogeneity_test(**keys, measure="hazard_ratio")
    assert test["p_value"].item() == report.verdicts["p_homogeneity"].item()
    assert test["df"].item() < 2.01  # of three jobs, however many risk sets
    assert "<img" in report.to_html()


def test_groups_of_strata_are_compared():
    keys = KEYS | {"origin": "born"}
    frame = diet().assign(early=lambda d: d.entered < "1971")
    rows = frame.mh.hazard_ratio(**keys, by="early", scope="pooled")
    test = frame.mh.homogeneity_test(**keys, measure="hazard_ratio", across="early")
    expected = np.diff(np.log(rows["estimate"])) ** 2 / (rows["std_error"] ** 2).sum()
    np.testing.assert_allclose(test["statistic"], expected)


def test_hazards_on_random_cohorts():
    found = np.array([error_rates.of_cohort(rng, 300) for rng in error_rates.generators(8, 7)])
    assert found[:, 1].max() < 0.09  # misses with no flag
    assert found[:, 3].max() < 0.09  # false alarms


def test_hazard_ratios_that_differ_are_found():
    rng, s = np.random.default_rng(0), np.repeat([0, 1, 2], 200)
    design = record_designs.Cohort(s, np.arange(600) % 2 == 0, np.ones(600), 1, 1, 0, None)
    frame = replace(design, ratio=np.array([0.4, 1, 2.5])[s]).records(rng, 50)
    rows = frame.mh.hazard_ratio(exposure="x", outcome="y", time="exit", strata="s", by="study")
    notes = rows.query("scope == 'pooled'")["note"]
    assert notes.str.contains("strata differ; opposite directions").mean() > 0.9
    assert rows[LIMITS].notna().all().all()
