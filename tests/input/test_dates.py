"""Dates, and the keywords of follow-up."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pandas_mh import DataWarning, InputError
from tests.helpers import DATA, assert_same_numbers

DATES = ["born", "entered", "left"]
SPANS = {"outcome": "chd", "entry": "entered", "exit": "left"}
KEYS = SPANS | {"exposure": "high_energy", "strata": "job"}
AGES = SPANS | {"origin": "born", "edges": [0, 45, 52.5, 60, np.inf], "name": "age"}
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
    with pytest.warns(DataWarning, match="1 event came on the day of entry"):
        found = frame.mh.logrank_test(**SHORT)
    pd.testing.assert_frame_equal(found, frame.drop(2).mh.logrank_test(**SHORT))
    with pytest.warns(DataWarning, match="day of entry"):
        assert (
            frame.mh.split_time(outcome="y", entry="a", exit="b", edges=[0, 3, 9], name="k").y.sum()
            == 3
        )
