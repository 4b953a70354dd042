"""Follow-up that is split into bands."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests.helpers import DATA, LIMITS, assert_same_numbers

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


def test_a_case_of_0_is_not_carried_over_to_the_pieces():
    frame = diet().assign(chd=lambda d: 1 - d.chd)
    split = frame.mh.split_time(**AGES, case=0)
    with pytest.warns(DataWarning, match="makes False the event"):
        split.mh.rate_ratio(**KEYS, case=0)
    assert_same_numbers(split.mh.rate_ratio(**KEYS), frame.mh.rate_ratio(**KEYS, case=0))


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(DataWarning, match="outside") as caught:
        diet().mh.split_time(**AGES | {"edges": [50, 60]})
    assert caught[0].filename == __file__


def test_birth_dates_that_only_the_dead_have_are_not_to_be_accepted():
    men = diet().assign(born=lambda d: d.born.where(d.chd == 1))
    with pytest.warns(DataWarning, match="every non-case of 'chd' lacks a date"):
        men.mh.split_time(**AGES, missing="drop")
