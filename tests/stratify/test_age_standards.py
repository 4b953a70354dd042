"""A standard population, or a table of rates, matched to bands."""

import re

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError

KEYS = {"events": "deaths", "time": "years", "strata": "age", "scope": "pooled"}


def deaths(ages):
    return pd.DataFrame({"age": ages, "deaths": np.arange(len(ages)) + 1, "years": 1000.0})


def test_a_named_standard_is_merged_and_cut_and_says_so():
    row = deaths(["50-64", "40-49"]).mh.rates(**KEYS, standard="esp2013").iloc[0]
    assert row["estimate"] == pytest.approx((19_500 * 1 + 14_000 * 2) / 33_500 / 1000)
    assert row["contrast"].endswith("; standard: esp2013, ages 40-64")
    whole = deaths(["<65", "65+"]).mh.risks(
        events="deaths", total="years", strata="age", standard="segi"
    )
    assert whole["estimate"].iloc[-1] == pytest.approx((0.93 * 1 + 0.07 * 2) / 1000)
    assert whole["contrast"].str.endswith("; standard: segi").all()


def test_standardize_takes_a_name():
    frame = deaths(["40-49", "50-64"] * 2).assign(x=[1, 1, 0, 0])
    row = frame.mh.standardize(
        **KEYS, exposure="x", standard="esp2013", method="miettinen-nurminen"
    ).iloc[0]
    assert row["estimate"] == pytest.approx((14 * 1 + 19.5 * 2) / (14 * 3 + 19.5 * 4))
    assert row["contrast"].endswith("; standard: esp2013, ages 40-64")


def test_a_named_standard_under_a_design_is_fixed():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.choice(["<65", "65+"], 300), "y": rng.random(300) < 0.3})
    keys = {"outcome": "y", "strata": "age", "weights": pd.Series(rng.uniform(1, 2, 300))}
    named, own = (
        frame.mh.risks(**keys, standard=each).drop(columns="contrast")
        for each in ("segi", pd.Series({"<65": 93, "65+": 7}))
    )
    pd.testing.assert_frame_equal(named, own)


def test_a_band_with_nobody_in_it_is_not_cut_off():
    frame = deaths(["<65", "65+"]).assign(deaths=[3, 0], years=[100, 0])
    with pytest.warns(DataWarning, match="no data for '65\\+'"):
        assert frame.mh.rates(**KEYS, standard="segi")["estimate"].isna().all()


@pytest.mark.parametrize(
    ("ages", "name", "merged"),
    [
        (["<1", "1-4", "5+"], "segi", ["<5", "<5", "5+"]),
        (["80-84", "85-89", "90-94", "95+"], "us2000", ["80-84", "85+", "85+", "85+"]),
        (["15-17", "18-24", "25-99"], "esp2013", ["15-24", "15-24", "25+"]),
        ([*range(80, 86), "86+"], "segi", [*["80-84"] * 5, "85+", "85+"]),
        ([41.5, 44, 47], "who2000", ["40-44", "40-44", "45-49"]),
    ],
)
def test_the_remedy_for_finer_bands_can_be_pasted(ages, name, merged):
    with pytest.raises(InputError) as caught:
        deaths(ages).mh.rates(**KEYS, standard=name)
    pasted = eval(
        re.search(r"strata=(lambda.*?\))\.(?: If|$)", str(caught.value))[1], {"pd": pd, "np": np}
    )
    found = deaths(ages).mh.rates(**KEYS | {"strata": pasted}, standard=name)
    assert found.equals(deaths(merged).mh.rates(**KEYS, standard=name))


def test_the_remedy_for_plain_ages_allows_for_an_open_top_age():
    frame = deaths([85, 90])
    with pytest.raises(InputError, match="If 90 stands for that age and over") as caught:
        frame.mh.rates(**KEYS, standard="esp2013")
    assert "[85, 90, 95]" in str(caught.value)
    opened = KEYS | {"strata": pd.cut(frame["age"], [85, 90, np.inf], right=False)}
    found = frame.mh.rates(**opened, standard="esp2013")["estimate"].item()
    assert found == pytest.approx((1500 * 1 + (800 + 200) * 2) / 2500 / 1000)
    with pytest.raises(InputError, match=r"np.inf\], right=False\)\.") as caught:
        frame.mh.rates(**KEYS, standard="segi")
    assert "that age and over" not in str(caught.value)


@pytest.mark.parametrize(
    ("ages", "name", "ranges"),
    [
        (["80-84", "85-89"], "segi", [("80-89", "80+")]),
        (["80-84", "85-89", "90-94"], "us2000", [("80-94", "80+")]),
        (["80-84", "85-89", "90+"], "segi", []),
        (["40-41", "42-44"], "segi", []),
        ([18, 24], "who2000", [("18-24", "15-24")]),
        ([80.5, 89.5], "segi", [("80-89", "80+")]),
        ([15, 24], "who2000", []),
    ],
)
def test_a_remedy_says_when_it_gives_weight_to_ages_that_the_data_lack(ages, name, ranges):
    with pytest.raises(InputError) as caught:
        deaths(ages).mh.rates(**KEYS, standard=name)
    assert re.findall(r"only ages (\S+), .* weight for ages (\S+):", str(caught.value)) == ranges


@pytest.mark.parametrize("right", [True, False])
def test_bands_that_share_no_edge_with_the_standard_are_sent_to_its_edges(right):
    frame = deaths(pd.cut([20, 30], [17, 29, 44], right=right))
    with pytest.raises(InputError, match=r"start at 0, 1, 5, .* those ages") as caught:
        frame.mh.rates(**KEYS, standard="esp2013")
    assert "Leave out" not in str(caught.value)


@pytest.mark.parametrize(
    ("ages", "keys", "message"),
    [
        (["18-24", "25+"], {}, "Leave out '18-24'"),
        (["0-4", "5+", "All ages"], {}, "cannot read 'All ages'"),
        (["0-4", "10+"], {}, "gap between"),
        (["0-5", "5-10"], {}, "share an end"),
        (["0-4", "00-04", "5+"], {}, "Spell the band one way"),
        (pd.cut([3, 7], [0, 5, 10]), {}, "right=False"),
        (["0-4", "5+"], {"strata": ["age", "deaths_"]}, "any other key as by="),
        (["0-4", "5+"], {"standard": "ESP2013"}, "Did you mean 'esp2013'"),
        (["0-4", "5+"], {"standard": "mh"}, "not available here"),
    ],
)
def test_what_a_named_standard_refuses(ages, keys, message):
    with pytest.raises(InputError, match=message):
        deaths(ages).assign(deaths_=1).mh.rates(**KEYS | {"standard": "esp2013"} | keys)


def test_the_counts_beside_a_pooled_figure_are_those_behind_it():
    frame, standard = deaths(list("abc")), pd.Series({"a": 2, "b": 1, "c": 0})
    keys = KEYS | {"scope": ["crude", "pooled"], "standard": standard}
    assert frame.mh.rates(**keys)[["cases", "time"]].to_numpy().tolist() == [[6, 3000], [3, 2000]]
    keys["total"] = keys.pop("time")
    assert frame.mh.risks(**keys)[["cases", "n"]].to_numpy().tolist() == [[6, 3000], [3, 2000]]
    arms = pd.concat([frame.assign(x=1), frame.assign(x=0)])
    ratio = arms.mh.standardize(**keys, exposure="x", method="miettinen-nurminen")
    assert ratio["exposed_cases"].tolist() == [6, 3]


def expected(ages, rates):
    found = deaths(ages).mh.smr(**KEYS | {"scope": "stratum"}, rates=rates, rates_per=1000)
    return found["expected"].tolist()


def test_a_rate_holds_for_any_band_within_its_own():
    life_table = pd.Series([1, 2, 3], pd.Index([60, 61, "62+"], name="age"))
    assert expected(pd.IntervalIndex.from_breaks(range(60, 65), "left"), life_table) == [1, 2, 3, 3]
    assert expected([60, 61, 70], life_table) == [1, 2, 3]
    by_fives = pd.Series({"00-04 years": 1, "05-09 years": 2})
    assert expected(["0-4", "5 to 6", "7-9"], by_fives) == [1, 2, 2]
    for ages in (["0-9"], [1, 2]):  # 1 and 2 may be the codes of the two bands
        with pytest.raises(InputError, match="has no rate for"):
            expected(ages, by_fives)


@pytest.mark.parametrize("rows", [slice(None), slice(1, None), [5, 1, 3, 2]])
def test_row_numbers_are_not_taken_for_ages_in_silence(rows):
    table = pd.DataFrame({"age": range(1, 7), "rate": range(1, 7)}).iloc[rows]
    with pytest.warns(DataWarning, match="looks like row numbers"):
        expected([2, 3], table["rate"])
    assert expected([2, 3], table.set_index("age")["rate"]) == [2, 3]


def test_a_missing_rate_and_the_tables_labels_are_shown_in_one_order():
    rates = pd.Series([1.0], pd.MultiIndex.from_tuples([(60, "F")], names=["age", "sex"]))
    with pytest.raises(InputError, match="no rate for 'F, 59'; its labels are 'F, 60'"):
        deaths([59]).assign(sex="F").mh.smr(**KEYS, by="sex", rates=rates, rates_per=1)
