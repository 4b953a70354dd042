"""A life table that is looked up by age at entry."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning

SPANS = {"outcome": "y", "entry": "a", "exit": "b"}
AGES = range(30, 100)
TABLE = {"rates": pd.Series(np.exp(np.array(AGES) / 12) / 1e4, AGES), "rates_per": 1}
BANDS = pd.IntervalIndex.from_breaks(range(30, 101, 5), closed="left")
BANDED = {"rates": pd.Series(0.01, BANDS), "rates_per": 1}


def cohort(longest=20):
    rng = np.random.default_rng(0)
    start, length = rng.uniform(30, 70, 300), rng.uniform(0.01, longest, 300)
    frame = pd.DataFrame({"a": start, "b": start + length, "t": length, "y": length < longest / 7})
    return frame.assign(age=start.astype(int), age_band=pd.cut(start, BANDS))


def split(edges, **options):
    return cohort().mh.split_time(**SPANS, edges=edges, name="age now", **options)


@pytest.mark.parametrize(("key", "table"), [("age", TABLE), ("age_band", BANDED)])
def test_age_at_entry_is_warned_of_whether_or_not_the_rows_were_split(key, table):
    mean = cohort().t.mean()
    for frame, keys in ((cohort(), {"outcome": "y", "time": "t"}), (split(range(30, 101)), SPANS)):
        with pytest.warns(DataWarning, match=f"for {mean:.1f} units .* age at entry"):
            frame.mh.smr(**keys, strata=key, **table)


def test_current_age_and_short_follow_up_draw_no_warning():
    yearly = split(range(30, 101), labels=AGES)
    for frame, key, table in (
        (yearly, "age now", TABLE),
        (split(range(30, 101, 5)), "age now", BANDED),
        (yearly.assign(age=pd.cut(yearly.a, BANDS)), "age", BANDED),
        (cohort(longest=1), "age", TABLE),
    ):
        rates = [table["rates"].loc[value] for value in frame[key]]
        found = frame.mh.smr(**SPANS, strata=key, **table)["expected"].iloc[-1]
        assert found == pytest.approx((frame.b - frame.a) @ np.array(rates))


def test_codes_of_bands_and_other_keys_are_not_judged():
    frame = cohort().assign(age=lambda d: d.age // 20, stage=lambda d: 30 + d.index % 3)
    for key in ("age", "stage"):
        rates = pd.Series(0.01, pd.Index(frame[key].unique(), name=key))
        found = frame.mh.smr(**SPANS, strata=key, rates=rates, rates_per=1)
        assert found["expected"].iloc[-1] == pytest.approx(0.01 * frame.t.sum())


def test_the_year_of_entry_is_warned_of_but_not_that_of_birth():
    frame = cohort().assign(year=lambda d: 1950 + d.age, birth_year=lambda d: 1950 + d.age)
    table = {"rates": pd.Series(0.01, range(1980, 2020)), "rates_per": 1}
    with pytest.warns(DataWarning, match="one value of 'year'"):
        frame.mh.smr(**SPANS, strata="year", **table)
    frame.mh.smr(**SPANS, strata="birth_year", **table)


def test_age_at_entry_as_the_origin_is_explained():
    frame = pd.DataFrame({"x": [1, 0] * 10, "y": 1, "zero": 0, "t": range(1, 21), "age": 60})
    keys = {"outcome": "y", "entry": "zero", "exit": "t", "origin": "age"}
    with pytest.warns(DataWarning, match="all follow-up lies before 'age'.*add it to the entry"):
        frame.mh.hazard_ratio(exposure="x", **keys)
    with pytest.warns(DataWarning, match="all follow-up lies before 'age'") as said:
        frame.mh.split_time(**keys, edges=[0, 70, 110], name="band")
    assert not any("widen" in str(each.message) for each in said)


def test_bands_labelled_by_their_first_year_are_warned_of():
    decades = split(range(30, 101, 10), labels=range(30, 100, 10))
    with pytest.warns(DataWarning, match="each gets that one value's rate"):
        decades.mh.smr(**SPANS, strata="age now", **TABLE)
    by_decade = pd.Series(0.01, pd.Index(range(30, 100, 10), name="age now"))
    found = decades.mh.smr(**SPANS, strata="age now", rates=by_decade, rates_per=1)
    assert found["expected"].iloc[-1] == pytest.approx(0.01 * cohort().t.sum())


@pytest.mark.parametrize("ascending", [True, False])
def test_the_warning_does_not_depend_on_the_order_of_rows(ascending):
    frame = pd.concat([cohort(longest=4)] * 60, ignore_index=True)
    frame = frame.sort_values("t", ascending=ascending)
    with pytest.warns(DataWarning, match=f"for {frame.t.mean():.1f} units .* time in years"):
        frame.mh.smr(outcome="y", time="t", strata="age", **TABLE)
