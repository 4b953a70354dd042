"""Layouts, keys, and which value is exposed."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest

import pandas_mh
from pandas_mh import DataWarning, InputError
from tests.helpers import (
    CELLS,
    LIMITS,
    PLAIN,
    RECORDS,
    WIDE,
    assert_same_numbers,
    frequencies,
    records,
    run,
    wide,
)

ANALYSES = [
    name
    for name in pandas_mh.__all__
    if inspect.isfunction(call := getattr(pandas_mh, name))
    and "nonevents" in inspect.signature(call).parameters
    and ".composed." not in call.__module__  # these are held to the calls that they are made of
]
NEED_TIME = ("rate_ratio", "rate_difference", "rates", "hazard_ratio", "logrank_test", "smr")
REQUIRED = {
    "noninferiority_test": {"margin": 0.1, "better": "lower"},
    "confounding": {"design": "cohort"},
    "report": {"design": "cohort"},
    "attributable_fraction": {"design": "cohort"},
}


def arms():
    cells = np.reshape(PLAIN, (-1, 2))
    frame = pd.DataFrame({"s": [0, 0, 1, 1], "x": [1, 0, 1, 0], "e": cells[:, 0], "f": cells[:, 1]})
    return frame.assign(n=frame.e + frame.f)


def numbers(result):
    result = getattr(result, "estimates", result)
    return result.drop(columns=["s", "stratum"], errors="ignore").select_dtypes("number")


@pytest.mark.parametrize("call", [name for name in ANALYSES if name not in NEED_TIME])
def test_every_call_takes_every_layout(call):
    totals = wide(PLAIN).assign(n1=lambda d: d.a + d.b, n0=lambda d: d.c + d.d)
    layouts = [
        (records(), RECORDS),
        (frequencies(PLAIN), RECORDS | {"count": "n"}),
        (arms(), {"exposure": "x", "strata": "s", "events": "e", "total": "n"}),
        (arms(), {"exposure": "x", "strata": "s", "events": "e", "nonevents": "f"}),
        (wide(PLAIN), WIDE),
        (totals, {"events": ("a", "c"), "total": ("n1", "n0")}),
    ]
    results = []
    for frame, keywords in layouts:
        before = frame.copy(deep=True)
        results.append(numbers(getattr(frame.mh, call)(**keywords, **REQUIRED.get(call, {}))))
        pd.testing.assert_frame_equal(frame, before)
        pd.testing.assert_frame_equal(results[-1], results[0], rtol=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        "rate_ratio",
        "rate_difference",
        "rates",
        "cmh_test",
        "homogeneity_test",
        "trend_test",
        "tables",
        "standardize",
    ],
)
def test_follow_up_in_every_layout(call):
    people = records().assign(t=lambda d: 1 + d.index % 4 / 2)
    by_arm = people.groupby(["s", "x"], as_index=False).sum()
    by_stratum = by_arm.pivot(index="s", columns="x")
    expected = numbers(getattr(people.mh, call)(**RECORDS, time="t"))
    for result in (
        getattr(by_arm.mh, call)(exposure="x", strata="s", events="y", time="t"),
        getattr(by_stratum.mh, call)(events=(("y", 1), ("y", 0)), time=(("t", 1), ("t", 0))),
    ):
        pd.testing.assert_frame_equal(numbers(result), expected, rtol=1e-12)


def test_a_timedelta_is_read_in_years():
    people = records().assign(years=lambda d: 1.0 + d.index % 4)
    people["span"] = pd.to_timedelta(people.years * 365.25, unit="D")
    result = people.mh.rate_difference(**RECORDS, time="span")
    assert_same_numbers(result, people.mh.rate_difference(**RECORDS, time="years"))
    assert result["contrast"][0].endswith("time: span in years")


def test_the_result_frame():
    result = records().mh.odds_ratio(**RECORDS)
    assert list(result.columns) == [
        *["s", "scope", *LIMITS, "p_value", "p_homogeneity", "std_error", "weight", *CELLS],
        *["measure", "method", "contrast", "note"],
    ]
    assert type(result) is pd.DataFrame
    assert result.index.equals(pd.RangeIndex(4))
    assert result["scope"].tolist() == ["stratum", "stratum", "crude", "pooled"]
    assert result["s"].dtype == "Int64"
    assert result[CELLS].to_numpy().tolist() == [*PLAIN, *[[40, 35, 25, 65]] * 2]
    assert (result[CELLS].dtypes == np.int64).all()
    s = np.array([20 * 5 / 75, 15 * 20 / 90])
    pooled = (10 * 40 / 75 + 30 * 25 / 90) / s.sum()
    np.testing.assert_allclose(result["estimate"], [4, 2.5, 40 * 65 / (35 * 25), pooled])
    np.testing.assert_allclose(result["weight"][:2], s / s.sum())
    assert result["contrast"][0] == "x: 1 vs 0; y: 1"


def test_scope_picks_rows():
    full, only = run("risk_ratio", PLAIN), run("risk_ratio", PLAIN, scope=["pooled", "crude"])
    assert "stratum" not in only
    assert_same_numbers(only, full.tail(2))
    assert_same_numbers(run("risk_ratio", PLAIN, scope="stratum"), full.head(2))


def test_without_strata():
    result = records().mh.odds_ratio(exposure="x", outcome="y")
    np.testing.assert_allclose(result["estimate"], 40 * 65 / (35 * 25))
    assert result["note"].tolist() == ["", "", "unadjusted"]


def test_rows_are_strata_in_their_own_order_even_if_labels_repeat():
    frame = wide([*PLAIN, [1, 2, 3, 4]]).set_axis(pd.Index(["z", "a", "z"], name="trial"))
    assert frame.mh.tables(**WIDE)["trial"].tolist() == ["z", "a", "z"]
    with pytest.warns(DataWarning, match="were added up"):
        added = frame.mh.tables(**WIDE, strata="trial")
    assert added[CELLS].to_numpy().tolist() == [PLAIN[1], [11, 22, 8, 44]]


@pytest.mark.parametrize(
    "key",
    [
        lambda frame: frame.s,
        lambda frame: frame.s[::-1],
        lambda frame: pd.concat([frame.s, pd.Series([7], index=[-1], name="s")]),
        lambda frame: lambda d: d.s,
        pytest.param(
            lambda frame: pd.col("s") + 0,
            marks=pytest.mark.skipif(not hasattr(pd, "col"), reason="pd.col needs pandas 3"),
        ),
    ],
)
def test_kinds_of_key(key):
    frame = records()
    result = frame.mh.odds_ratio(exposure=lambda d: d.x > 0, outcome="y", strata=key(frame))
    assert_same_numbers(result, run("odds_ratio", PLAIN))
    assert result.columns[0] == "s"


def test_index_levels_and_nameless_keys():
    frame = records()
    expected = frame.mh.odds_ratio(**RECORDS)
    pd.testing.assert_frame_equal(frame.set_index(["s", "x"]).mh.odds_ratio(**RECORDS), expected)
    result = frame.mh.tables(
        exposure="x", outcome="y", strata=frame.s.rename(None), by=lambda d: d.x * d.y * 0
    )
    assert list(result.columns[:2]) == ["group", "stratum"]


def test_several_keys_come_in_key_order():
    frame = pd.concat([records().assign(sex=sex, g=g) for sex in "mf" for g in (2, 1)])
    result = frame.mh.odds_ratio(exposure="x", outcome="y", strata=["sex", "s"], by="g")
    assert result["g"].tolist() == [1] * 6 + [2] * 6
    assert result[["sex", "s"]][:4].to_numpy().tolist() == [["f", 0], ["f", 1], ["m", 0], ["m", 1]]
    assert result[CELLS][:4].to_numpy().tolist() == PLAIN * 2


def doses():
    extra = records([[7, 8, 0, 0], [9, 3, 0, 0]]).assign(x="high")
    return pd.concat([records().assign(x=lambda d: d.x.map({1: "low", 0: "none"})), extra])


def test_naming_levels():
    def cells(frame, **named):
        return frame.mh.tables(**RECORDS, **named)[CELLS].to_numpy().tolist()

    two = doses().query("x != 'high'")
    assert cells(two, exposed="low") == cells(two, unexposed=" NONE") == PLAIN
    assert cells(doses(), exposed="low", unexposed="none") == PLAIN
    assert cells(doses(), exposed=["low", "high"], unexposed="none")[0] == [17, 28, 5, 40]
    assert cells(records(), exposed=0, noncase=1)[0] == PLAIN[0][::-1]


def test_reference_gives_an_analysis_per_level():
    result = doses().mh.risk_ratio(**RECORDS, reference="none")
    assert result["level"].tolist() == ["high"] * 4 + ["low"] * 4
    assert result["contrast"][0] == "x: high vs none; y: 1"
    assert_same_numbers(result[4:], run("risk_ratio", PLAIN))
    assert_same_numbers(result[:4], run("risk_ratio", [[7, 8, 5, 40], [9, 3, 20, 25]]))


def test_a_declared_category_need_not_occur():
    frame = records().assign(x=pd.Categorical(["old"] * 165, ["old", "new"]))
    result = frame.mh.odds_ratio(**RECORDS, exposed="new")
    assert set(result["note"]) == {"no information"}
    with pytest.raises(InputError, match="'new', which never occurs in 'x'"):
        frame.astype({"x": str}).mh.odds_ratio(**RECORDS, exposed="new")


def test_missing_rows():
    gaps = pd.DataFrame({"s": [None, 0, 0, None], "x": [1, None, None, 1], "y": [1, 1, 0, None]})
    frame = pd.concat([records(), gaps.astype(float)])
    counts = "'s' in 2 rows, 'x' in 2 rows and 'y' in 1 row"
    with pytest.warns(DataWarning, match=f"4 of 169 rows were left out .*: {counts}") as caught:
        result = frame.pipe(pandas_mh.odds_ratio, **RECORDS)
    assert [warning.filename for warning in caught] == [__file__]
    assert_same_numbers(result, run("odds_ratio", PLAIN))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pd.testing.assert_frame_equal(frame.mh.odds_ratio(**RECORDS, missing="drop"), result)
    with pytest.raises(InputError, match=counts):
        frame.mh.odds_ratio(**RECORDS, missing="raise")


@pytest.mark.parametrize("call", ["risk_ratio", "risk_difference", "standardize"])
def test_case_control_data_has_no_risks(call):
    with pytest.raises(InputError, match="chose how many cases and controls"):
        run(call, PLAIN, design="case-control")


@pytest.mark.parametrize("call", ANALYSES)
def test_keywords_are_listed_and_checked(call):
    method = getattr(records().mh, call)
    keywords = inspect.signature(method).parameters
    assert {"exposure", "nonevents", "missing", "design"} <= set(keywords)
    assert all(each.kind is each.KEYWORD_ONLY for each in keywords.values())
    assert all(name in method.__doc__ for name in keywords)
    with pytest.raises(TypeError, match=r"no keyword 'stata'\. Did you mean 'strata'"):
        method(exposure="x", outcome="y", stata="s")


def test_changing_a_result_leaves_the_frame_alone():
    frame = wide(PLAIN).astype(float).assign(g=[1.0, 2.0])
    before = frame.copy(deep=True)
    result = frame.mh.tables(events=("a", "c"), time=("b", "d"), by="g")
    result.iloc[:, :] = 0
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("strata", [None, "trial"])
def test_a_trial_with_no_figures_is_left_out_whether_or_not_it_is_named(strata):
    frame = wide(PLAIN).reindex([0, 1, 2]).assign(trial=list("pqr"))
    tables = frame.mh.tables(**WIDE, strata=strata, missing="drop")
    assert tables[CELLS].to_numpy().tolist() == PLAIN


def test_a_total_that_is_given_as_nonevents_is_noticed():
    arms = pd.DataFrame({"x": [1, 0], "ill": [30, 10], "Total": [50, 50]})
    with pytest.warns(DataWarning, match="give it as total="):
        arms.mh.risk_ratio(exposure="x", events="ill", nonevents="Total")


@pytest.mark.parametrize("name", ["nondisease", "No disease", "not_disease"])
def test_non_cases_given_as_the_total(name):
    arms = pd.DataFrame({"x": [1, 0], "disease": [7, 4], name: [30, 40], "n_disease": [37, 44]})
    with pytest.warns(DataWarning, match="give it as nonevents="):
        arms.mh.risk_ratio(exposure="x", events="disease", total=name)
    arms.mh.risk_ratio(exposure="x", events="disease", total="n_disease")
