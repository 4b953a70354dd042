import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests.api.composed.cohorts import SETTINGS, assert_same_rows, cohort
from tests.helpers import LIMITS

KEYS = {"outcome": "y", "missing": "drop"}
CRUDE = ["crude", "crude_low", "crude_high"]


@SETTINGS
def test_each_row_is_the_call_that_it_stands_for(seed, measure, keys, options):
    frame, keys = cohort(seed), KEYS | keys
    result = frame.mh.risk_factors(
        exposure=["dose", "sex"],
        reference={"sex": "M"},
        strata=["s", "sex"],
        measure=measure,
        **keys,
        **options,
    )
    assert result["level"].tolist() == ["0", "2", "10", "m", "f"]
    assert result["adjusted_for"].tolist() == ["s, sex"] * 3 + ["s"] * 2
    for factor, reference, strata in [("dose", 0, ["s", "sex"]), ("sex", "m", "s")]:
        rows, own = result[result["factor"] == factor], {"exposure": factor, "strata": strata}
        expected = getattr(frame.mh, measure)(reference=reference, **own, **keys, **options)
        assert_same_rows(rows[1:], expected.query("scope == 'pooled'").drop(columns="level"))
        np.testing.assert_array_equal(rows[1:][CRUDE], expected.query("scope == 'crude'")[LIMITS])
        null = [float(measure.endswith("ratio")), np.nan, np.nan]
        np.testing.assert_array_equal(rows.iloc[0][LIMITS + CRUDE].astype(float), null * 2)
        assert rows["note"].iloc[0].startswith("reference")
    assert result.attrs == expected.attrs

    test = frame.mh.logrank_test if measure == "hazard_ratio" else frame.mh.trend_test
    trend = test(exposure="dose", strata=["s", "sex"], **keys)["p_value"].iloc[-1]
    np.testing.assert_array_equal(result["p_trend"], [trend] * 3 + [np.nan] * 2)
    known = frame.query("sex != ' '").assign(n=lambda d: d.n if "count" in keys else 1)
    totals = known.assign(cases=known.y * known.n, time=known.t).groupby("dose").sum()
    counts = ["cases", "time" if "time" in keys else "n"]
    np.testing.assert_array_equal(result[counts][:3], totals[counts])


def table(values, **keys):
    frame = pd.DataFrame({"e": pd.Series(values).repeat(20)}).reset_index(drop=True)
    frame["y"] = np.arange(len(frame)) % 20 <= np.arange(len(frame)) // 20
    return frame.mh.risk_factors(exposure=["e"], measure="risk_ratio", **KEYS, **keys)


@pytest.mark.parametrize(
    ("values", "keys", "levels", "cases", "reference"),
    [
        (["Yes", "no"], {}, ["no", "Yes"], [2, 1], 0),
        (pd.Categorical(["y", "n"], ["y", "n"], ordered=True), {}, ["n", "y"], [2, 1], 0),
        (["10", "2", "1"], {}, ["1", "2", "10"], [3, 2, 1], 0),
        (pd.Categorical([*"cba"], [*"zcba"], ordered=True), {}, [*"cba"], [1, 2, 3], 0),
        ([3, 2, 1], {"reference": {"e": 2}}, [*"123"], [3, 2, 1], 1),
        ([*"abc"], {"reference": {"e": "c"}}, [*"cab"], [3, 1, 2], 0),
        ([*"abc"], {"exposed": [*"ab"], "unexposed": "c"}, ["c", "a or b"], [3, 3], 0),
        (["9+", "10+", "1-8"], {"reference": {"e": "1-8"}}, ["1-8", "9+", "10+"], [3, 1, 2], 0),
        (["Y", None], {"unexposed": ""}, ["blank", "Y"], [2, 1], 0),
        ([0, 0], {}, ["0", "1"], [3, 0], 0),
        ([7, 7], {}, ["7", "not 7"], [3, 0], 0),
    ],
)
def test_the_reference_and_the_order_of_levels(values, keys, levels, cases, reference):
    result = table(values, **keys)
    assert (result["level"].tolist(), result["cases"].tolist()) == (levels, cases)
    assert np.flatnonzero(result["note"].str.startswith("reference")).tolist() == [reference]
    assert result["note"][result["cases"] == 0].str.contains("no information").all()


def test_named_sides_apply_to_the_exposures_that_have_them():
    result = cohort(8).mh.risk_factors(
        exposure=["sex", "x", "s"], exposed="f", measure="odds_ratio", **KEYS
    )
    assert result["level"].tolist() == ["m", "f", "False", "True", "0", "1", "2"]


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        (["a", "b"], {}, r"of 'e' have no order.* reference=\{'e': 'a'\}"),
        ([1, 2], {"reference": {"e": 3}}, "for 'e' in exposure=: reference= names 3, which never"),
        ([1, 2], {"reference": {"f": 1}}, "reference= names 'f', which is not in exposure="),
        ([1, 2], {"exposed": 3}, "exposed= names 3, which is in none of the exposures"),
        ([0, 1], {"ploidy": 2}, "alleles"),
    ],
)
def test_a_reference_is_never_guessed(values, keys, message):
    with pytest.raises(InputError, match=message):
        table(values, **keys)


def test_all_references_are_asked_for_at_once():
    frame = pd.DataFrame({"rs1": [*"aabb"] * 3, "site": [*"ppq"] * 4, "y": [0, 1] * 6})
    keys = KEYS | {"exposure": ["rs1", "site"], "measure": "odds_ratio"}
    with pytest.raises(InputError, match=r"reference=\{'rs1': 'a', 'site': 'p'\}"):
        frame.mh.risk_factors(**keys)
    with pytest.raises(InputError, match="Give a mapping"):
        frame.mh.risk_factors(**keys, reference="b")
    alone = frame.mh.risk_factors(**keys | {"exposure": ["rs1"]}, reference="b")
    assert alone.mh.format(style="journal").iloc[:, 0].str.strip().tolist() == ["rs1", "b", "a"]


def test_a_measurement_is_told_to_be_grouped():
    frame = pd.DataFrame({"ldl": np.arange(80) // 2 / 10, "y": [0, 1] * 40})
    keys = KEYS | {"measure": "odds_ratio"}
    with pytest.warns(DataWarning, match="40 values of 'ldl' is taken as a level"):
        frame.mh.risk_factors(exposure=["ldl"], **keys)
    assert len(frame.mh.risk_factors(exposure=[pd.cut(frame.ldl, 4)], **keys)) == 4


@pytest.mark.parametrize("kind", [lambda x: x, lambda x: x.to_period("Y"), lambda x: x.date])
def test_the_reference_offered_for_dates_can_be_pasted(kind):
    frame = pd.DataFrame(
        {"when": kind(pd.to_datetime(["1994", "1995", "1996"] * 8)), "y": [0, 1] * 12}
    )
    keys = KEYS | {"exposure": ["when"], "measure": "odds_ratio"}
    with pytest.raises(InputError, match="no order to take a reference from") as caught:
        frame.mh.risk_factors(**keys)
    offered = eval(str(caught.value).partition("reference=")[2].partition(", or use")[0])
    assert frame.mh.risk_factors(**keys, reference=offered)["level"][0].startswith("1994")
