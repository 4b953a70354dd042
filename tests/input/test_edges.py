"""The edges and labels of split_time, and rows whose origin never came."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests.pasting import keywords_in, warned

SPANS = {"outcome": "ill", "entry": "start", "exit": "stop", "name": "band"}
DAY = pd.Timedelta(days=1)
WINDOWS = [-np.inf, 0 * DAY, 28 * DAY, np.inf]


def doses():
    """Followed for 100 days: dosed on day 20, on day 90, never, and 10 days before entry."""
    start = pd.Timestamp("2021-03-01")
    dose = start + pd.to_timedelta([20, 90, None, -10], unit="D")
    return pd.DataFrame({"start": start, "stop": start + 100 * DAY, "dose": dose, "ill": 1})


def days(pieces):
    return (pieces.stop - pieces.start).groupby(pieces.band, observed=False).sum().dt.days.tolist()


@pytest.mark.parametrize(
    "edges",
    [WINDOWS, [-np.inf, 0, np.timedelta64(4, "W"), np.inf], [-np.inf, 0, 28 / 365.25, np.inf]],
)
def test_risk_windows_keep_the_never_dosed(edges):
    pieces = doses().mh.split_time(**SPANS, origin="dose", edges=edges, never=True)
    assert days(pieces) == [20 + 90 + 100, 28 + 10 + 18, 52 + 82]
    assert pieces.band.cat.codes[pieces.ill].tolist() == [2, 1, 0, 2]


def test_bands_of_timedeltas_say_their_unit():
    keys = SPANS | {"origin": "start"}
    open_ended = doses().mh.split_time(**keys, edges=WINDOWS).band.cat.categories
    assert open_ended.tolist() == ["[-inf, 0 days)", "[0 days, 28 days)", "[28 days, inf)"]
    closed = doses().mh.split_time(**keys, edges=pd.to_timedelta([0, 28, 100], unit="D"))
    assert 27 * DAY in closed.band.iloc[0]


def test_calendar_edges_may_be_open_or_far():
    april = pd.Timestamp("2021-04-01")
    for edges in ([-np.inf, april, np.inf], [pd.Timestamp.min, april, pd.Timestamp.max]):
        assert days(doses().mh.split_time(**SPANS, edges=edges)) == [4 * 31, 4 * 69]


@pytest.mark.parametrize("empty", [pd.NaT, np.nan, None])
def test_nobody_had_the_dose(empty):
    frame = doses().assign(dose=empty)
    assert days(frame.mh.split_time(**SPANS, origin="dose", edges=WINDOWS, never=True))[0] == 400


def test_never_does_not_excuse_a_missing_exit():
    frame = doses().assign(stop=lambda d: d.stop.mask(d.index == 2))
    with pytest.warns(DataWarning, match=r"1 of 4 rows.*: 'stop' in 1 row\. "):
        frame.mh.split_time(**SPANS, origin="dose", edges=WINDOWS, never=True)


@pytest.mark.parametrize("missing", ["warn", "drop", "raise"])
@pytest.mark.parametrize(
    "keys", [{"edges": WINDOWS}, {"edges": WINDOWS[1:], "labels": ["early", "late"]}]
)
def test_the_advice_on_the_never_dosed_keeps_them(keys, missing):
    keys = SPANS | keys | {"origin": "dose", "missing": missing}
    advice = keywords_in(warned(lambda: doses().mh.split_time(**keys)))
    assert days(doses().mh.split_time(**keys | advice)) == [210, 56, 134]


def test_a_missing_birth_is_not_said_never_to_have_happened():
    frame = doses().assign(born=lambda d: d.dose - 15_000 * DAY)
    said = warned(lambda: frame.mh.split_time(**SPANS, origin="born", edges=[0, 30, np.inf]))
    assert "left out" in said
    assert "never" not in said


def test_whole_numbers_as_labels_match_a_life_table():
    frame = pd.DataFrame({"start": [60.5, 61.5], "stop": [62.5, 63], "ill": [1, 0]})
    keys = SPANS | {"edges": range(60, 64)}
    pieces = frame.mh.split_time(**keys, labels=range(60, 63))
    table = pd.Series([0.01, 0.02, 0.04], index=pd.Index([60, 61, 62], name="band"))
    smr = pieces.mh.smr(
        outcome="ill", entry="start", exit="stop", strata="band", rates=table, rates_per=1
    )
    assert smr["expected"].iloc[-1] == pytest.approx(0.5 * 0.01 + 1.5 * 0.02 + 1.5 * 0.04)
    assert pieces.band.cat.ordered
    assert frame.mh.split_time(**keys, labels=False).band.tolist() == [0, 1, 2, 1, 2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        *(({"labels": x}, "3 bands") for x in ("abc", ["a"], [1, 1, 2], [1, 2, None], {1, 2, 3})),
        ({"never": "yes"}, "True or False"),
        ({"origin": None}, "Give origin="),
        ({"origin": None, "never": False}, "origin='start'"),
        ({"edges": [-np.inf, 14, 28 * DAY]}, "cannot be used"),
        ({"edges": [np.inf, 0 * DAY, -np.inf]}, "cannot be used"),
    ],
)
def test_keywords_that_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        doses().mh.split_time(**SPANS | {"origin": "dose", "edges": WINDOWS, "never": True} | keys)


def cohort(years, age=0):
    start = pd.date_range("2000-01-01", periods=5)
    frame = pd.DataFrame({"start": start, "stop": start + round(365.25 * years) * DAY, "ill": 1})
    return frame.assign(zero=start - round(365.25 * age) * DAY)


@pytest.mark.parametrize(
    ("edges", "years"),
    [
        ([0, 14, 90, 180, 365], 0.8),
        ([0, 42, np.inf], 2),
        ([0, 100, 200, np.inf], 1),
        ([0, 1, 7, 30, 365, np.inf], 10),
        ([-np.inf, 0, 1, 14, np.inf], 2),
        ([0, 30, 365, 1825, np.inf], 35),
    ],
)
def test_edges_that_look_like_days(edges, years):
    frame, keys = cohort(years), SPANS | {"origin": "zero", "edges": edges}
    advice = keywords_in(warned(lambda: frame.mh.split_time(**keys)))
    first = next(edge for edge in edges if edge > 0)
    assert days(frame.mh.split_time(**keys | advice).loc[[0]].head(1)).count(first) == 1


@pytest.mark.parametrize(
    ("edges", "years", "age"),
    [
        ([0, 1, 2, 5, 10, np.inf], 3, 0),
        (range(101), 10, 0),
        ([0, 30, 60, 90], 5, 40),
        ([0, 35, 70, 200], 5, 40),
        ([0, 7, 14, 21], 10, 2),
        ([0, 0.5, 1], 0.3, 0),
    ],
)
def test_edges_in_years_are_left_alone(edges, years, age):
    assert not warned(lambda: cohort(years, age).mh.split_time(**SPANS, origin="zero", edges=edges))


def test_calendar_years_beside_edges_of_another_scale():
    frame = pd.DataFrame({"born": 1950.5, "start": [1995.2], "stop": 2003.7, "ill": 1})
    keys = SPANS | {"edges": [0, 5, np.inf]}
    advice = keywords_in(warned(lambda: frame.mh.split_time(**keys)))
    assert frame.mh.split_time(**keys | advice).stop.tolist() == pytest.approx([2000.2, 2003.7])
    periods = SPANS | {"edges": [1990, 2000, 2010]}
    assert "leave origin= out" in warned(lambda: frame.mh.split_time(**periods, origin="born"))
    assert not warned(lambda: frame.mh.split_time(**periods))
    with pytest.raises(InputError, match="unit is not known"):
        frame.mh.split_time(**SPANS, origin="born", edges=WINDOWS)


def test_the_name_of_a_top_level_of_columns_is_taken():
    frame = pd.DataFrame([[41.0, 55.0, 1]], columns=pd.MultiIndex.from_product([["age"], [*"abc"]]))
    keys = dict(zip(("entry", "exit", "outcome"), frame.columns, strict=True))
    with pytest.raises(InputError, match="new label"):
        frame.mh.split_time(**keys, edges=[40, 50, 60], name="age")


def test_dask_splits_a_partition_in_which_nobody_had_the_dose():
    dd = pytest.importorskip("dask.dataframe")
    pytest.importorskip("pandas_mh.dask")
    keys = SPANS | {"origin": "dose", "edges": WINDOWS, "never": True, "labels": [0, 1, 2]}
    lazy = dd.from_pandas(doses(), npartitions=4).mh.split_time(**keys)
    assert days(lazy.compute(scheduler="sync")) == [210, 56, 134]
