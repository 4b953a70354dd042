"""Ties, placeholders and events on the day of entry."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests.helpers import assert_same_numbers
from tests.pasting import keywords_in, warned

KEYS = {"exposure": "x", "outcome": "y", "entry": "a", "exit": "b"}
SPLIT = {"outcome": "y", "entry": "a", "exit": "b", "name": "k"}
EDGES = [0, 14 / 365.25, 0.1, 2, np.inf]


def cohort(size=300):
    """Entry and exit in whole days."""
    rng = np.random.default_rng(2)
    a, t = rng.integers(3000, size=size), rng.integers(1, 60, size)
    return pd.DataFrame({"a": a, "b": a + t, "t": t, "x": t % 2, "y": rng.random(size) < 0.7})


def zoned(zone, hour=0):
    start = pd.Timestamp(2010, 1, 1, hour)
    return lambda days: (start + pd.to_timedelta(days, unit="D")).dt.tz_localize(zone)


SCALES = {
    "London": zoned("Europe/London"),
    "Sydney at noon": zoned("Australia/Sydney", 12),
    "UTC shown in Paris": lambda days: zoned("UTC")(days).dt.tz_convert("Europe/Paris"),
    "objects": lambda days: zoned("America/New_York")(days).astype(object),
    "decimal years": lambda days: 1995 + days / 365.25,
    "15 digits": lambda days: (1995 + days / 365.25).round(11),
    "float32 years": lambda days: (1995 + days / 365.25).astype("float32"),
    "float32 ages": lambda days: (60 + days / 365.25).astype("Float32"),
    "float32 tenths": lambda days: (days / 10).astype("float32"),
}


@pytest.mark.parametrize("scale", SCALES)
def test_ties_survive(scale):
    days = cohort()
    frame = days.assign(a=SCALES[scale](days.a), b=SCALES[scale](days.b))
    expected = days.mh.hazard_ratio(exposure="x", outcome="y", time="t")
    assert_same_numbers(frame.mh.hazard_ratio(**KEYS, origin="a"), expected)
    pieces = frame.assign(zero=frame.a).mh.split_time(**SPLIT, origin="zero", edges=EDGES)
    assert_same_numbers(pieces.mh.hazard_ratio(**KEYS, origin="zero"), expected)


def test_dense_float32_times_are_not_all_tied():
    rng = np.random.default_rng(3)
    x, a = rng.integers(2, size=20_000), rng.uniform(1995, 2000, 20_000)
    frame = pd.DataFrame({"x": x, "y": 1, "a": a, "b": a + 0.01 + rng.exponential(0.2 / (1 + x))})
    wide, narrow = (
        each.mh.hazard_ratio(**KEYS, origin="a", scope="pooled")["estimate"].item()
        for each in (frame, frame.astype({"a": "float32", "b": "float32"}))
    )
    assert narrow == pytest.approx(wide, rel=0.002)


@pytest.mark.parametrize("scale", ["London", "float32 years", "float32 ages", "float32 tenths"])
def test_an_event_on_an_edge_stays_in_its_band(scale):
    days = cohort()
    frame = days.assign(a=SCALES[scale](days.a), b=SCALES[scale](days.b))
    day = {"London": pd.Timedelta(days=1), "float32 tenths": 0.1}.get(scale, 1 / 365.25)
    pieces = frame.mh.split_time(**SPLIT, origin="a", edges=[n * day for n in range(0, 64, 7)])
    assert pieces.groupby(level=0).size().tolist() == np.ceil(days.t / 7).tolist()
    if scale == "London":
        assert (pieces.b.dt.hour == 0).all()


def test_hours_across_a_clock_change_are_those_that_passed():
    night = pd.to_datetime(["2021-10-31 00:30", "2021-10-31 01:30"], utc=True)
    a, b = night.tz_convert("Europe/London")  # the clock shows 01:30 both times
    frame = pd.DataFrame({"a": [a], "b": [b], "y": 1})
    time = frame.mh.rates(outcome="y", entry="a", exit="b")["time"].iloc[0]
    assert time * 365.25 * 24 == pytest.approx(1)


def test_calendar_years_are_asked_for_a_time_scale():
    days = cohort()
    frame = days.assign(a=1995 + days.a / 365.25, b=1995 + days.b / 365.25, zero=0)
    advice = keywords_in(warned(lambda: frame.mh.hazard_ratio(**KEYS)))
    expected = days.mh.hazard_ratio(exposure="x", outcome="y", time="t")
    assert_same_numbers(frame.mh.hazard_ratio(**KEYS | advice), expected)
    assert_same_numbers(frame.mh.hazard_ratio(**KEYS, origin="zero"), days.mh.hazard_ratio(**KEYS))


def dated(entry, exit, zone=None):
    dates = {"a": ["2000-01-01", entry], "b": ["2001-01-01", exit]}
    columns = {k: pd.Series(np.array(v, "M8[s]")).dt.tz_localize(zone) for k, v in dates.items()}
    return pd.DataFrame(columns).assign(x=[1, 0], y=1)


@pytest.mark.parametrize("year", [2199, 2210, 2750])
def test_dates_shifted_for_privacy(year):
    found = dated(f"{year}-02-01", f"{year + 2}-02-01").mh.rate_ratio(**KEYS)
    assert found["estimate"].iloc[0] == pytest.approx(730 / 366)


@pytest.mark.parametrize(
    ("entry", "exit", "column"),
    [
        ("2000-01-01", "2222-02-22", "b"),
        ("2205-01-01", "2999-12-31", "b"),
        ("2205-01-01", "2262-04-11", "b"),
        ("1111-11-11", "2000-01-01", "a"),
        ("9999-12-31", "9999-12-31", "a"),
    ],
)
def test_a_far_date_is_a_placeholder_beside_its_rows_others(entry, exit, column):
    with pytest.raises(InputError, match=f"^'{column}' is .* in 1 row.*placeholder"):
        dated(entry, exit).mh.rate_ratio(**KEYS)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Pacific/Auckland", "America/Denver"])
@pytest.mark.parametrize("exit", ["2099-12-31", "2099-12-31T23:59:59", "2150-01-01"])
def test_a_placeholder_in_any_zone(zone, exit):
    frame = dated("2000-01-01", exit, zone)
    utc = frame.assign(**{k: frame[k].dt.tz_convert("UTC") for k in "ab" if zone})
    for each in (frame, utc):
        with pytest.warns(DataWarning, match="'b' has a date.*placeholder"):
            each.mh.rate_ratio(**KEYS)


def test_a_category_that_no_row_has_is_not_judged():
    frame = dated("2000-01-01", "2002-01-01")
    exits = frame.b.astype("category").cat.add_categories(np.array(["9999-12-31"], "M8[s]"))
    assert_same_numbers(frame.assign(b=exits).mh.rate_ratio(**KEYS), frame.mh.rate_ratio(**KEYS))


def sudden():
    return pd.DataFrame({"a": 0, "b": [0, 4, 6, 5, 5], "y": [1, 1, 0, 1, 0], "x": [1, 1, 1, 0, 0]})


@pytest.mark.parametrize("keys", [{}, {"exposure": ["x", "z"]}, {"reference": 0}, {"weights": "w"}])
def test_an_event_on_the_day_of_entry_counts_where_its_arm_has_time(keys):
    frame = sudden().assign(z=lambda d: d.x, w=1.0)
    with pytest.warns(DataWarning, match="is 0 for 1 event.*counted"):
        found = frame.mh.rate_ratio(**KEYS | keys, scope="pooled")
    assert found["estimate"].iloc[0] == pytest.approx((2 / 10) / (1 / 10))
    with pytest.raises(InputError, match="whole arm has an event but no time"):
        frame.drop([1, 2]).mh.rate_ratio(**KEYS | keys)


@pytest.mark.parametrize("exposure", ["x", ["x", "z"]])
def test_a_trend_counts_it_too(exposure):
    keys = KEYS | {"exposure": exposure}
    frame = sudden().assign(z=lambda d: d.x)
    with pytest.warns(DataWarning, match="is 0 for 1 event"):
        found = frame.mh.trend_test(**keys)
    assert found["statistic"].iloc[0] == pytest.approx((2 - 1.5) ** 2 / 0.75)
    with pytest.raises(InputError, match="no time at risk"):
        frame.drop([1, 2]).mh.trend_test(**keys)
    assert "counted" in warned(lambda: frame.assign(x=[2, 1, 1, 0, 0]).mh.trend_test(**keys))


def test_it_never_lands_in_a_band_before_entry():
    frame = pd.DataFrame({"a": [0, 5, 10], "b": [0, 5, 10], "y": 1})
    with pytest.warns(DataWarning) as caught:
        pieces = frame.mh.split_time(**SPLIT, edges=[0, 5, 10])
    assert [band.left for band in pieces.k] == [0, 5]
    assert "in 1 row, with 1 event" in str(caught[0].message)


def test_an_entry_that_was_made_from_the_exit_is_not_blamed_on_it():
    visits = pd.DataFrame({"years": [0, 1, 3, 0, 2, 5], "x": [1] * 3 + [0] * 3, "y": [0, 0, 1] * 2})
    before = visits.groupby("x")["years"].shift()
    with pytest.warns(DataWarning, match="'entry' in 2 rows") as said:
        visits.mh.rate_ratio(exposure="x", outcome="y", entry=before, exit="years")
    assert "missing exit" not in str(said[0].message)
