"""Warnings with their numbers, and errors with their remedy."""

import io

import numpy as np
import pandas as pd
import pytest

import pandas_mh
from pandas_mh import DataWarning, InputError
from tests.helpers import CELLS, DATA, PLAIN, RECORDS, WIDE, frequencies, records, run, wide


def with_value(frame, column, value):
    frame = frame.astype({column: object})
    frame.loc[3, column] = value
    return frame


def refusal(frame, call="odds_ratio", **keywords):
    before = frame.copy(deep=True)
    with pytest.raises(InputError) as caught:
        getattr(frame.mh, call)(**keywords)
    pd.testing.assert_frame_equal(frame, before)
    assert len(str(caught.value)) < 700
    return str(caught.value)


def test_one_two_coding():
    assert refusal(records().assign(x=lambda d: 2 - d.x), **RECORDS) == (
        "cannot tell which value of 'x' means exposed: found 1 (75 rows) and 2 (90 rows). "
        "Say which: exposed=1 or exposed=2."
    )


@pytest.mark.parametrize(
    ("frame", "keywords", "phrases"),
    [
        (with_value(records(), "x", 9), {}, ["9 (1 row)", "exposed=1, unexposed=0"]),
        (with_value(records(), "x", 9), {"exposed": 1}, ["9 (1 row)", "unexposed=0"]),
        (with_value(records(), "y", "unknown"), {}, ["'unknown' (1 row)", "case=1, noncase=0"]),
        (
            records().assign(x=lambda d: d.x.map({0: "placebo", 1: "drug"})),
            {"exposed": "drugg"},
            ["Did you mean 'drug'"],
        ),
        (records(), {"exposed": 1, "unexposed": "1"}, ["named in both"]),
        (records(), {"exposed": np.nan}, ["never a level"]),
        (records(), {"reference": 5}, ["never occurs"]),
        (records().rename(columns={"s": "s "}), {}, ["Did you mean 's '"]),
        (pd.DataFrame({"s;x;y": ["0;1;1"]}), {}, ["separator", "'s;x;y'"]),
        (records()[["s", "x", "y", "x"]], {}, ["2 columns are labelled 'x'"]),
        (records(), {"strata": "x"}, ["as exposure= and strata="]),
        (records(), {"strata": records().x}, ["as exposure= and strata="]),
        (records(), {"strata": ("s", "x")}, ["use a list"]),
        (records(), {"strata": [0, 1, 2] * 55}, ["strata=0 is not a column"]),
        (records(), {"strata": records().s[5:]}, ["does not align", "5 rows"]),
        (records(), {"strata": lambda d: 1}, ["one value for each of 165 rows"]),
        (records().assign(s=[[1]] * 165), {}, ["'s'", "cannot be counted"]),
        (records(), {"events": "y"}, ["outcome= and events="]),
        (records(), {"outcome": None}, ["neither outcome= nor events="]),
        (records(), {"reference": 0, "exposed": 1}, ["reference= and exposed="]),
        (records().assign(t=1), {"time": "t"}, ["time= is for rates"]),
        (records()[:0], {}, ["no rows are left"]),
        (records().assign(y=None), {}, ["no rows are left", "'y' in 165 rows"]),
        (records(), {"confidence_level": 95}, ["Did you mean 0.95"]),
        (records(), {"confidence_level": "0.9"}, ["between 0 and 1"]),
        (records(), {"correction": -1}, ["0.5"]),
        (records(), {"method": "exakt"}, ["Did you mean 'exact'"]),
        (records(), {"scope": "pool"}, ["Did you mean 'pooled'"]),
        (records(), {"missing": "ignore"}, ["'drop'"]),
        (records(), {"design": "case control"}, ["Did you mean 'case-control'"]),
        (records(), {"ploidy": 3}, ["Use 2"]),
    ],
)  # fmt: skip
def test_bad_input(frame, keywords, phrases):
    message = refusal(frame, **RECORDS | keywords)
    assert all(phrase in message for phrase in phrases), message


@pytest.mark.parametrize(
    ("value", "phrase"),
    [
        (-1, "is negative"),
        (np.inf, "is infinite"),
        (2.5, "sampling weights"),
        (None, "an empty cell, or unknown"),
        (".", "an empty cell, or unknown"),
        ("<5", "is suppressed"),
        (2**53 + 1, "above 2**53"),
        (10**30, "above 2**53"),
        ("1,5", "not a thousands mark"),
        ("12,34,567", "not a thousands mark"),
        ("1.234", "thousands='.'"),
        ("many", "not a number"),
    ],
)
def test_bad_counts(value, phrase):
    frame = with_value(frequencies(PLAIN), "n", value)
    for each in (frame, frame.infer_objects()):
        message = refusal(each, **RECORDS, count="n")
        assert phrase in message
        assert "'n'" in message


def test_a_sum_does_not_hide_a_bad_row():
    frame = pd.DataFrame({"x": [1, 1, 0], "e": [12, 0, 1], "n": [10, 10, 10]})
    assert "12 of 10" in refusal(frame, exposure="x", events="e", total="n")
    assert "negative" in refusal(frame.assign(e=[5, -1, 1]), exposure="x", events="e", total="n")


@pytest.mark.parametrize(
    ("value", "phrase"),
    [(-1, "is negative"), ("1,5", "decimal=','"), ("1,500", "comma")],
)
def test_bad_time(value, phrase):
    frame = with_value(records().assign(t=2.0), "t", value)
    assert phrase in refusal(frame, "rate_ratio", **RECORDS, time="t")


def test_rates_need_time_and_refuse_a_count():
    frame = frequencies(PLAIN).assign(t=1.0)
    assert "needs follow-up" in refusal(frame, "rate_ratio", **RECORDS)
    assert "per person or per row" in refusal(frame, "rate_ratio", **RECORDS, count="n", time="t")


def test_a_message_stays_short():
    frame = pd.DataFrame({"x": [f"{i} " + "long" * 99 for i in range(5000)], "y": 1})
    assert "4,994 more" in refusal(frame, exposure="x", outcome="y")
    columns = pd.DataFrame(np.ones((1, 5000))).add_prefix("v")
    assert "4,994 more" in refusal(columns, exposure="x", outcome="y")


def test_limits_on_size():
    frame = pd.DataFrame({"x": np.arange(100_001), "y": np.arange(100_001) % 2})
    assert "limit of 100,000" in refusal(frame, exposure="x", outcome="y")
    assert "1,000 other levels" in refusal(frame[:1002], exposure="x", outcome="y", reference=0)
    levels = frame[:3000].assign(y=lambda d: d.x % 50, x=lambda d: d.x % 60)
    assert "Merge levels" in refusal(levels, "generalized_cmh_test", exposure="x", outcome="y")


def test_only_frames_are_taken():
    with pytest.raises(InputError, match="expected a pandas DataFrame"):
        pandas_mh.odds_ratio({"x": [1]}, exposure="x", outcome="y")


def test_strata_that_differ_by_case():
    frame = records().assign(s=lambda d: d.s.map({0: "North", 1: "north"}))
    with pytest.warns(DataWarning, match=r"'North' \(75 rows\) and 'north' \(90 rows\)"):
        assert len(frame.mh.tables(**RECORDS)) == 2


@pytest.mark.parametrize("label", ["Total", "ALL "])
def test_totals_among_the_levels(label):
    counts = frequencies(PLAIN).astype({"s": str, "x": str})
    for column, rest, named in (("s", ["x", "y"], {}), ("x", ["s", "y"], {"reference": "0"})):
        total = counts.groupby(rest, as_index=False)["n"].sum().assign(**{column: label})
        with pytest.warns(DataWarning, match=f"in '{column}' is the sum of the other .*165"):
            pd.concat([counts, total]).mh.odds_ratio(**RECORDS, count="n", **named)
    with pytest.warns(DataWarning, match="sum of the other rows"):
        wide([*PLAIN, [40, 35, 25, 65]]).set_axis(["a", "b", label]).mh.odds_ratio(**WIDE)


def test_a_stratum_called_all_that_is_no_total():
    frame = frequencies([*PLAIN, [3, 4, 5, 6]]).replace({"s": {0: "AML", 1: "CLL", 2: "ALL"}})
    assert len(frame.mh.tables(**RECORDS, count="n")) == 3


def test_strata_that_are_too_fine():
    men = pd.read_csv(DATA / "wcgs.csv")
    men["days"] = men.age0 * 365 + np.random.default_rng(0).integers(365, size=len(men))
    with pytest.warns(DataWarning, match=r"of 3,154 records .* one outcome.*pd\.cut"):
        men.mh.odds_ratio(exposure="dibpat0", outcome="chd69", strata="days")


@pytest.mark.parametrize(
    ("call", "expected"), [("risk_ratio", 12.5 / 7.5), ("risk_difference", 5 / 15)]
)
def test_fine_strata_that_move_the_estimate_are_not_called_uninformative(call, expected):
    # Without the ten strata in which everyone is a case, the ratio is 3 and the difference 1/2.
    mixed = [[2, 0, 1, 1], [1, 1, 0, 2]] * 5
    one_arm = [[1, 0, 0, 0], [0, 0, 0, 1], [1, 1, 0, 0], [0, 0, 1, 2]] * 10
    frame = records([*mixed, *[[1, 0, 1, 0]] * 10, *one_arm])
    with pytest.warns(DataWarning, match="90 of 130 records .* one outcome") as caught:
        result = getattr(frame.mh, call)(**RECORDS, scope="pooled")
    assert result["estimate"].item() == pytest.approx(expected)
    assert "no information" not in str(caught[0].message)


def test_matched_pairs_are_not_too_fine():
    pairs = [[1, 0, 0, 1]] * 20 + [[0, 1, 1, 0]] * 10 + [[0, 0, 1, 1]] * 500
    assert records(pairs).mh.odds_ratio(**RECORDS)["estimate"].iloc[-1] == 2


def test_a_comparison_that_hides_missing_values():
    frame = records().astype(float)
    frame.loc[:4, "x"] = np.nan
    with pytest.warns(DataWarning, match="'x' is missing in 5 rows, but a comparison"):
        frame.mh.odds_ratio(exposure=lambda d: d.x > 0, outcome="y")


def test_inverse_variance_warns_when_corrections_carry_the_estimate():
    with pytest.warns(DataWarning, match="carry 100% of the inverse-variance weight"):
        run("odds_ratio", [[0, 5, 2, 3], [1, 4, 0, 5]], method="inverse-variance")


def test_habits_from_other_tools():
    with pytest.raises(TypeError, match="confidence_level"):
        records().mh.odds_ratio(**RECORDS, alpha=0.05)
    with pytest.warns(DataWarning, match=r"Did you mean 0\.95"):
        records().mh.odds_ratio(**RECORDS, confidence_level=0.05)
    with pytest.raises(InputError, match=r"strata= cannot be evaluated.*agee"):
        records().mh.odds_ratio(**RECORDS | {"strata": lambda d: d.agee})


def test_fine_strata_that_hold_both_arms_by_chance():
    rng, n = np.random.default_rng(0), 100_000
    frame = pd.DataFrame({"s": rng.integers(20_000, size=n), "x": rng.random(n) < 0.4})
    with pytest.warns(DataWarning, match="pd.cut"):
        frame.assign(y=rng.random(n) < 0.03).mh.cmh_test(**RECORDS)


def test_twins_and_broken_sets_are_not_too_fine():
    rng, s = np.random.default_rng(0), np.arange(2000) // 2
    twins = pd.DataFrame({"s": s, "x": (s % 3 == 0) ^ (rng.random(2000) < 0.1)})
    pairs = twins.assign(y=twins.index % 2).sample(frac=0.7, random_state=0)
    for frame in (twins.assign(y=rng.random(2000) < 0.2), pairs):
        assert frame.mh.cmh_test(**RECORDS)["p_value"].notna().all()


def test_sets_of_one_case_stay_exempt_when_thinned_or_split():
    rng, people = np.random.default_rng(1), np.arange(180)
    sets = pd.DataFrame({"s": people // 3, "y": people % 3 == 0, "x": rng.random(180) < 0.2})
    sets = sets.assign(g=rng.random(180) < 0.2).sample(frac=0.75, random_state=1)
    for keys in ({}, {"by": "g"}, {"strata": ["s", "g"]}):
        assert sets.mh.cmh_test(**RECORDS | keys)["p_value"].notna().any()
    with pytest.warns(DataWarning, match="Keep any matched sets"):
        sets.assign(y=rng.permutation(sets.y)).mh.cmh_test(**RECORDS)


def test_a_named_value_that_pandas_read_as_missing():
    text = records().assign(y=lambda d: d.y.map({1: "Some", 0: "None"})).to_csv(index=False)
    keys = RECORDS | {"case": "Some", "noncase": "None"}
    with pytest.raises(InputError, match="keep_default_na=False"):
        pd.read_csv(io.StringIO(text)).mh.tables(**keys)
    kept = pd.read_csv(io.StringIO(text), keep_default_na=False).mh.tables(**keys)
    assert kept[CELLS].equals(records().mh.tables(**RECORDS)[CELLS])


def test_the_example_in_a_message_is_not_the_negative_value():
    with pytest.raises(InputError, match=r"exposed='1\. Yes'"):
        records().assign(x=lambda d: d.x.map({0: "0. No", 1: "1. Yes"})).mh.tables(**RECORDS)


@pytest.mark.parametrize("exposure", ["x", ["x"]])
@pytest.mark.parametrize("call", ["odds_ratio", "trend_test"])
def test_fine_strata_are_judged_on_the_rows_that_are_analysed(call, exposure):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"s": rng.integers(300, size=4000), "x": rng.integers(10, size=4000)})
    frame["y"] = rng.random(4000) < 0.1
    used = frame[frame.x < 2]
    by_stratum = used.groupby("s")[["x", "y"]].transform("nunique")
    words = f"{(by_stratum.min(axis=1) < 2).sum()} of {len(used)} records"
    with pytest.warns(DataWarning, match=words):
        getattr(frame.mh, call)(**RECORDS | {"exposure": exposure}, exposed=1, unexposed=0)


def test_sides_that_leave_out_most_of_a_scanned_column():
    i = np.arange(100)
    frame = pd.DataFrame({"curry": np.where(i < 5, 9, i % 2), "cakes": i % 5, "y": i % 3 == 0})
    keys = {"outcome": "y", "exposed": 1, "unexposed": 0}
    with pytest.warns(DataWarning, match="'cakes' is on neither side in 60 of 100 rows"):
        frame.mh.risk_ratio(exposure=["curry", "cakes"], **keys)
    assert frame.mh.tables(exposure=["curry"], **keys)["n"].item() == 95


def test_a_one_armed_stratum_of_no_weight_leaves_the_standard_whole():
    keys = {"events": ("a", "c"), "nonevents": ("b", "d"), "measure": "risk_ratio"}
    tables = pd.DataFrame([[20, 30, 10, 40], [0, 0, 5, 5]], columns=list("abcd"))
    with pytest.warns(DataWarning, match="0% of the weight. The result still covers the whole"):
        assert tables.mh.standardize(**keys, standard="exposed")["estimate"].iloc[-1] == 2


@pytest.mark.filterwarnings("ignore:Miettinen and Nurminen's limits presume")
def test_score_limits_stay_flagged_where_a_standard_leans_on_a_tiny_arm():
    """At these observed risks, they miss the truth in over a quarter of studies."""
    tables, keys = [[1, 1, 8, 32], [11, 87, 23, 3], [1, 17, 28, 30]], {"measure": "risk_ratio"}
    for size, is_flagged in ((1, True), (50, False)):
        rows = run("standardize", size * np.array(tables), method="miettinen-nurminen", **keys)
        assert ("sparse" in rows["note"].iloc[-1]) == is_flagged


def test_rows_of_counts_that_are_left_out_tell_their_counts():
    frame = frequencies([[10, 20, 30, 40], [1, 2, 3, 4]]).astype({"s": float})
    frame.loc[frame.s == 0, "s"] = np.nan
    with pytest.warns(DataWarning, match="4 of 8 rows.*hold 100 of the 110 counted"):
        frame.mh.odds_ratio(**RECORDS, count="n")


def test_an_outcome_whose_every_value_is_a_case_has_none_left():
    frame = pd.DataFrame({"x": [1, 0] * 3, "y": ["a", "b", "c", None, None, None]})
    with pytest.raises(InputError, match="no value left for the other side"):
        frame.mh.odds_ratio(exposure="x", outcome="y", case=["a", "b", "c"])


@pytest.mark.parametrize("ages", [[4559, 20000, 35325], [-13.5, 0.4, 19.4]])
def test_ages_that_are_not_in_years_get_no_edges_to_paste(ages):
    frame = pd.DataFrame({"age": ages, "y": [1, 0, 1]})
    with pytest.raises(InputError, match=r"not all ages in years.*missing value\.$"):
        frame.mh.risks(outcome="y", strata="age", standard="esp2013")


def test_bands_that_are_ordered_as_text_draw_a_warning():
    bands = ["<15 yrs", "15-59 yrs", "60+ yrs"]
    frame = pd.DataFrame({"x": bands * 20, "y": [0, 1] * 30})
    with pytest.warns(DataWarning, match="not that of their numbers"):
        frame.assign(x=pd.Categorical(frame.x, ordered=True)).mh.trend_test(
            exposure="x", outcome="y"
        )
    for order in (bands, bands[::-1]):
        ordered = frame.assign(x=pd.Categorical(frame.x, order, ordered=True))
        assert ordered.mh.trend_test(exposure="x", outcome="y")["statistic"].item() < 1e-12


def test_fine_strata_are_judged_against_the_reference_and_by_cases_under_follow_up():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"s": rng.integers(0, 100, 350), "t": rng.random(350)})
    frame["y"] = rng.random(350) < 0.95
    frame["x"] = rng.choice(5, 350, p=[0.08, 0.23, 0.23, 0.23, 0.23])
    with pytest.warns(DataWarning, match="no comparison of a level with the reference, or with no"):
        frame.mh.hazard_ratio(**RECORDS, time="t", reference=0)
    frame = frame.assign(x=frame.x % 2)
    assert frame.mh.hazard_ratio(**RECORDS, time="t")["estimate"].iloc[-1] > 0


def test_follow_up_is_no_key_and_survival_no_event():
    frame = records(PLAIN).assign(t=lambda d: d.index % 9 + 1, alive=lambda d: d.y)
    keys = {"exposure": "x", "time": "t"}
    with pytest.warns(DataWarning, match="strata= seems to be made from 't'"):
        frame.mh.rate_ratio(**keys, outcome="y", strata=lambda d: d.t > 4)
    with pytest.warns(DataWarning, match="'alive' is named like a censoring flag"):
        frame.mh.rate_ratio(**keys, outcome="alive")
    assert frame.mh.risk_ratio(exposure="x", outcome="alive")["estimate"].iloc[-1] > 0


def test_a_stored_band_of_follow_up_is_found_but_trials_of_fixed_length_are_not():
    frame = records(PLAIN).assign(t=lambda d: d.index % 30 + 1, late=lambda d: d.t > 12)
    keys = {"exposure": "x", "outcome": "y", "time": "t", "strata": "late"}
    with pytest.warns(DataWarning, match="strata= seems to be made from 't'"):
        frame.mh.rate_ratio(**keys)
    with pytest.warns(DataWarning, match="strata= seems to be made from 'zero to t'"):
        frame.assign(zero=0).mh.rate_ratio(**keys | {"time": None}, entry="zero", exit="t")
    late = frame.assign(start=frame.index % 7, t=lambda d: d.start + d.t)
    with pytest.warns(DataWarning, match="strata= seems to be made from"):
        late.mh.rates(outcome="y", entry="start", exit="t", strata=late.t > 12, scope="crude")
    assert frame.assign(t=1 + frame.late).mh.rate_ratio(**keys)["estimate"].iloc[-1] > 0


def test_dates_are_not_said_to_have_no_order():
    frame = pd.DataFrame({"x": pd.date_range("2000", periods=6), "y": [0, 1] * 3})
    with pytest.raises(InputError, match="holds dates or durations"):
        frame.mh.trend_test(exposure="x", outcome="y")


def test_standardised_score_limits_warn_where_the_strata_differ():
    """At rates like these, they cover the truth in two studies of three, and Wald's in 95%."""
    cells, keys = [[5, 4500, 6, 3000], [5, 230, 6, 6500]], {"measure": "rate_ratio", "timed": True}
    with pytest.warns(DataWarning, match="presume one effect.*default method"):
        run("standardize", cells, method="miettinen-nurminen", **keys)


def test_a_melted_table_of_pairs_is_noticed():
    pairs = pd.DataFrame({"before": [1, 1, 0, 0], "after": [1, 0, 1, 0], "n": [30, 20, 5, 45]})
    keys = {"exposure": "variable", "exposed": "after", "outcome": "value", "strata": "index"}
    with pytest.warns(DataWarning, match="so that each pair is a stratum"):
        pairs.reset_index().melt(["index", "n"]).mh.cmh_test(**keys, count="n")
    with pytest.warns(DataWarning, match="so that each pair is a stratum"):
        pairs.reset_index().melt(["index", "n"]).mh.generalized_cmh_test(
            exposure="variable", outcome="value", strata="index", count="n"
        )
    each = pairs.loc[pairs.index.repeat(pairs.n), :"after"].reset_index(drop=True).reset_index()
    assert each.melt("index").mh.cmh_test(**keys)["statistic"].item() == pytest.approx(15**2 / 25)


@pytest.mark.parametrize("call", ["hazard_ratio", "rate_ratio"])
def test_strata_that_label_the_outcome(call):
    frame = pd.DataFrame({"x": [0, 1] * 24, "status": [0, 1, 2] * 16, "t": range(1, 49)})
    frame["cause"] = frame["status"].map({0: "alive", 1: "tumour", 2: "other"})
    keys = {"exposure": "x", "outcome": "status", "case": 1, "noncase": [0, 2], "time": "t"}
    with pytest.warns(DataWarning, match="'cause' goes with one value of the outcome"):
        getattr(frame.mh, call)(**keys, strata="cause")
    with pytest.warns(DataWarning, match="in factors=: each value of 'cause'"):
        frame.assign(dead=frame.status > 0).mh.subgroups(
            exposure="x", outcome="dead", time="t", factors="cause", measure=call
        )
    getattr(frame.assign(site=frame.index // 2 % 3).mh, call)(**keys, strata="site")


def test_a_column_of_yes_and_no_has_lost_no_level():
    frame = pd.DataFrame({"x": [0, 1] * 20, "y": ["yes", "yes", "no", "no", *[None] * 4] * 5})
    with pytest.warns(DataWarning, match="20 of 40 rows were left out") as said:
        frame.mh.odds_ratio(exposure="x", outcome="y")
    assert "such as None" not in str(said[0].message)


def test_a_variant_that_nobody_has_is_no_flag_with_blanks():
    frame = pd.DataFrame({"a": ["GG", None] * 4, "b": ["CT", "CC"] * 4, "y": [0, 0, 1, 1] * 2})
    found = frame.mh.generalized_cmh_test(exposure=["a", "b"], outcome="y", missing="drop")
    assert "constant column" in found["note"].iloc[0]


@pytest.mark.parametrize("exposure", ["snp", ["common", "fixed", "snp"]])
def test_labels_of_alleles_are_not_taken_for_their_counts(exposure):
    people = pd.DataFrame({"snp": [1] * 70 + [2] * 30, "common": [1, 2, 2, 2] * 25, "fixed": 1})
    keys = {"exposure": exposure, "outcome": np.arange(100) % 2, "ploidy": 2}
    with pytest.warns(DataWarning, match="absent from 'snp', where"):
        people.mh.odds_ratio(**keys)
    with pytest.warns(DataWarning, match="absent from 'snp', where"):
        people.assign(snp=2 - people.snp).mh.odds_ratio(**keys)
    people.assign(snp=people.snp - 1).mh.odds_ratio(**keys)


def test_a_scan_of_one_group_has_the_contrast_of_its_single_calls():
    people = pd.DataFrame({"a": [0, 1] * 5, "b": [1, 0] * 5})
    scan = people.mh.risks(outcome=["a", "b"], scope="crude")
    assert scan["contrast"].tolist() == ["a: 1", "b: 1"]


def test_small_totals_are_found_when_every_group_has_one():
    parts = pd.DataFrame(
        {"field": [*"aabbcc"], "won": [22, 10, 26, 9, 18, 2], "n": [83, 39, 135, 39, 67, 9]}
    )
    totals = parts.groupby("field", as_index=False).sum()
    keys = {"events": "won", "total": "n", "by": "field", "scope": "crude"}
    parts.mh.risks(**keys)
    with pytest.warns(DataWarning, match="counted twice"):
        pd.concat([parts, totals]).iloc[[0, 1, 4, 5, 6, 8]].mh.risks(**keys)


def test_a_labelled_total_may_fall_short_by_rounding():
    states = pd.DataFrame({"s": ["a", "b", "Total"], "y": [400, 700, 1099], "n": [900, 1000, 1899]})
    with pytest.warns(DataWarning, match=r"'Total' in 's' is the sum .*\(1,900\) and 1 fewer"):
        states.mh.risks(events="y", total="n", strata="s", scope="crude")


def test_gaps_that_another_column_filled_are_not_called_hidden():
    frame = pd.DataFrame(
        {"a": [0, 2, None, None] * 5, "b": [None, None, 0, 3] * 5, "x": [0] * 10 + [1] * 10}
    )
    found = frame.mh.tables(exposure="x", outcome=lambda d: d.a.fillna(d.b) > 0)
    assert found[["exposed_cases", "unexposed_cases"]].to_numpy().tolist() == [[5, 5]]


def test_a_melted_total_is_not_offered_as_the_frequencies():
    trades = pd.DataFrame(
        {
            "trade": [*"abcdef"],
            "x": [0, 1] * 3,
            "yes": [3, 9, 4, 8, 2, 7],
            "no": [5, 6, 12, 3, 9, 11],
        }
    )
    rows = trades.eval("n = yes + no").melt(["trade", "x", "n"], var_name="y", value_name="men")
    with pytest.warns(DataWarning, match="pass count='men'"):
        rows.mh.odds_ratio(exposure="x", outcome="y")


@pytest.mark.parametrize("band", ["(3.739, 5]", pd.Interval(3.739, 5.0)])
def test_a_band_is_named_as_it_prints(band):
    bands = pd.cut([4, 4, 6, 6], pd.IntervalIndex.from_breaks([3.7390000000000003, 5, 7]))
    frame = pd.DataFrame({"x": bands, "y": [1, 1, 0, 1]})
    assert frame.mh.tables(exposure="x", exposed=band, outcome="y")["exposed_cases"].item() == 2


def test_counts_that_were_all_named_as_cases_are_pointed_to_events():
    frame = pd.DataFrame({"x": [0, 1] * 4, "y": [0, 1, 2, 3] * 2, "t": 1})
    assert "events='y'" in refusal(
        frame, "rate_ratio", exposure="x", outcome="y", case=[1, 2, 3], time="t"
    )


def test_an_exposure_within_its_own_bands_is_warned_of():
    people = pd.DataFrame({"age": np.arange(120) % 60, "y": np.arange(120) % 7 < 3})
    keys = {"outcome": "y", "strata": pd.cut(people.age, [-1, 20, 40, 60])}
    with pytest.warns(DataWarning, match="exposure= both seem to be made from 'age'"):
        people.mh.risk_factors(exposure=[people.age > 30], **keys, measure="risk_ratio")
    days = pd.to_datetime(people.age, unit="D")
    people.assign(age=days).mh.risk_ratio(
        exposure=days.dt.day_of_week > 4, outcome="y", strata=days.dt.month
    )


def test_no_advice_merges_every_age_into_one_band():
    rows = pd.DataFrame({"age": ["0-2", "3-18", "19+"], "y": [5, 9, 20], "n": 100})
    text = refusal(rows, "risks", events="y", total="n", strata="age", standard="esp2013")
    assert text.endswith("or give a Series of your own weights.")


def test_fine_strata_that_lose_most_of_an_arm_are_flagged():
    rng = np.random.default_rng(0)
    people = pd.DataFrame(
        {"s": rng.integers(0, 600, 400), "x": [0, 1] * 200, "y": rng.random(400) < 0.5}
    )
    with pytest.warns(DataWarning, match="so fine"):
        row = people.mh.odds_ratio(**RECORDS, scope="pooled")
    assert "strata left out" in row["note"].item()


def test_a_column_and_its_bands_have_their_gaps_counted_apart():
    people = pd.DataFrame({"x": [1, 2, 3, 4] * 5 + [None] * 3 + [50] * 2, "y": [0, 0, 1, 1, 1] * 5})
    with pytest.warns(DataWarning, match="5 of 25 .*'x' in 3 rows.*outside the bins in 2 rows"):
        people.mh.trend_test(exposure="x", outcome="y", by=pd.cut(people.x, [0, 9]))


def test_a_scan_tells_that_a_named_side_applies_to_all_columns():
    frame = records().assign(z=lambda d: d.x + 1)
    assert "every listed column" in refusal(frame, exposure=["x", "z"], outcome="y")
    assert "every listed column" not in refusal(frame, exposure="z", outcome="y")


def test_an_empty_side_is_spelt_like_the_other():
    for value, words in {"Y": "Y vs N", "No": "Yes vs No", "YES": "YES vs NO"}.items():
        result = records().assign(x=value).mh.odds_ratio(**RECORDS)
        assert result["contrast"].iloc[0].startswith(f"x: {words};")


def test_no_event_is_picked_from_codes_of_states():
    frame = records().assign(y=lambda d: np.resize(["0", "1", "2", "cens"], len(d)), t=1.0)
    assert "case='1'" not in refusal(frame, "hazard_ratio", **RECORDS, time="t")


@pytest.mark.parametrize(
    ("key", "words"),
    [
        (lambda d: 1 - d.x, "condition on x: 1 vs 0"),
        (lambda d: d.x.astype(float), "x: 1 vs 0"),
        (lambda d: d.x.map({0: "no", 1: "yes"}), "x: yes vs no"),
    ],
)
def test_a_recoded_one_does_not_pass_for_the_columns_own(key, words):
    result = records().mh.odds_ratio(**RECORDS | {"exposure": key})
    assert result["contrast"][0].startswith(words)


def test_the_warning_of_gaps_also_counts_values_on_neither_side():
    frame = records().assign(y=lambda d: d.y.mask(d.index < 3).mask(d.index >= len(d) - 7, 2))
    with pytest.warns(DataWarning, match="'y' in 3 rows.*neither side .* too: 'y' in 7 rows"):
        frame.mh.risk_ratio(**RECORDS, case=1, noncase=0)


@pytest.mark.parametrize(("values", "is_offered"), [(3, False), (10, True)])
def test_many_whole_numbers_beside_case_may_be_counts(values, is_offered):
    frame = records().assign(y=lambda d: d.index % values, t=1.0)
    message = refusal(frame, "rate_ratio", **RECORDS, case=1, time="t")
    assert ("events='y'" in message) == is_offered


def test_a_log_rank_test_of_a_measurement_draws_a_warning():
    frame = pd.DataFrame(np.random.default_rng(0).random((60, 2)), columns=["x", "t"]).assign(y=1)
    with pytest.warns(DataWarning, match="each value of the exposure is taken as a level"):
        frame.mh.logrank_test(exposure="x", outcome="y", time="t")
    frame.mh.logrank_test(exposure=pd.qcut(frame.x, 4), outcome="y", time="t")


def test_a_scan_names_the_column_with_most_gaps():
    frame = records()
    columns = {f"x{i}": frame.x.mask(frame.index <= i) for i in range(12)}
    with pytest.warns(DataWarning, match="values: 'x11' in 12 rows, 'x10' in 11 rows"):
        frame.assign(**columns).mh.odds_ratio(**RECORDS | {"exposure": list(columns)})


def test_a_long_list_of_numbers_does_not_end_like_one_of_them():
    frame = records().assign(y=lambda d: d.index % 9)
    result = frame.mh.odds_ratio(**RECORDS, case=range(1, 9), noncase=0)
    assert "5, 6 or 2 others vs 0" in result["contrast"][0]


def test_weeks_as_strata_do_not_pass_for_days():
    frame = records().assign(date=lambda d: pd.to_datetime(d.index % 21, unit="D"))
    keys = RECORDS | {"strata": pd.Grouper(key="date", freq="W"), "design": "cohort"}
    assert "adjusted for a part of date" in frame.mh.report(**keys).methods


def test_an_infinite_time_is_not_to_be_left_out():
    frame = records().assign(t=lambda d: np.where(d.y, 1, np.inf))
    message = refusal(frame, "hazard_ratio", **RECORDS, time="t")
    assert "time of last contact" in message
    assert "leave" not in message


def test_long_labels_that_differ_at_the_end_stay_apart():
    labels = {
        i: "Some say that it matters, " * 4 + x for i, x in enumerate(["data is", "data are"])
    }
    message = refusal(records().assign(y=lambda d: d.y.map(labels)), **RECORDS, case="other")
    assert "data is'" in message
    assert "data are'" in message
