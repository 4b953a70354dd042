"""Hidden small counts."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

from pandas_mh import InputError, datasets
from tests.helpers import CELLS, LIMITS, assert_legible, run, through_csv, wide


def journal(result, **options):
    return result.mh.format(style="journal", **options)


SMALL = [[3, 20, 9, 40], [30, 15, 20, 25], [8, 12, 6, 14]]


def test_suppress_hides_the_next_smallest_too():
    result = run("odds_ratio", SMALL)
    hidden = result.mh.adjust_p().mh.e_value(rare=True).mh.suppress()
    assert (hidden["note"] == "suppressed").tolist() == [True, False, True, False, False]
    assert hidden.loc[[0, 2], "estimate":].select_dtypes("number").isna().all().all()
    assert hidden.loc[[1, 3, 4], CELLS].to_numpy().tolist() == [SMALL[1], *[[41, 47, 35, 79]] * 2]
    assert result["exposed_cases"][0] == 3
    assert "Method" not in journal(hidden)
    assert_legible(hidden.mh.forest())
    pd.testing.assert_frame_equal(hidden.mh.suppress(), hidden)


def test_suppress_by_group_and_after_a_file():
    frame = pd.concat([wide(SMALL).assign(g="a"), wide(SMALL[1:]).assign(g="b")])
    keys = {"events": ("a", "c"), "nonevents": ("b", "d"), "by": "g"}
    result = frame.mh.risks(**keys, scope=["stratum", "crude"])
    for each in (result, through_csv(result)):
        hidden = each.mh.suppress(below=4).query("note == 'suppressed'")
        assert hidden[["g", "arm", "stratum"]].to_numpy().tolist() == [
            ["a", "exposed", 0],
            ["a", "exposed", 2],
        ]


def test_added_columns_do_not_stop_the_second_row_being_hidden():
    result = run("odds_ratio", SMALL)
    for frame in (result.assign(label=list("uvwxy")), pd.concat(result.assign(k=k) for k in "ab")):
        assert (frame.mh.suppress()["note"] == "suppressed").mean() == 2 / 5


def test_suppress_counts_non_cases_but_not_zeros():
    tables = run("tables", [[0, 20, 9, 40], [30, 2, 20, 25]]).mh.suppress()
    assert tables["note"].tolist() == ["", "suppressed"]
    assert tables.loc[1, "exposed_cases":"variance"].isna().all()
    risks = wide([[30, 2, 0, 0]]).mh.risks(events="a", nonevents="b").mh.suppress()
    assert np.isnan(risks["estimate"]).all()


def test_what_suppress_refuses():
    with pytest.raises(InputError, match="below=1"):
        run("odds_ratio", SMALL).mh.suppress(below=1)
    with pytest.raises(InputError, match="counts"):
        run("odds_ratio", SMALL).drop(columns=CELLS).mh.suppress()
    with pytest.raises(InputError, match="result frame"):
        datasets.load("berkeley").mh.suppress()


def bands(cases, weights=None, **options):
    ages = list("abcdef")[: len(cases)]
    frame = pd.DataFrame({"age": ages, "cases": cases, "years": 900.0 - 100 * np.arange(len(ages))})
    standard = pd.Series(weights or range(len(ages), 0, -1), index=ages)
    return frame.mh.rates(events="cases", time="years", strata="age", standard=standard, **options)


def marks(safe):
    return "".join("x" if note == "suppressed" else "." for note in safe["note"])


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ([30, 2, 14, 0], ".xx.."),
        ([1, 30, 1, 14], "x.xx."),  # 2 in two rows is 1 in each
        ([4, 30, 4, 14], "x.xx."),  # and 8 in two small ones is 4 in each
        ([1, 30, 2, 14], "x.x.."),
        ([1, 2, 14, 30], "xxx.."),  # unless the order tells which has the 2
        ([1, 1, 1, 1, 1], "xxxxxx"),
        ([3, 0, 0], "x..x"),
    ],
)
def test_a_remainder_can_be_split_in_more_than_one_way(cases, expected):
    assert marks(bands(cases, scope=["stratum", "crude"]).mh.suppress()) == expected


def test_a_pooled_figure_costs_more_strata_and_is_rounded():
    result = bands([3, 7, 20, 41, 90])
    stack = pd.concat({"small": result, "large": bands([30, 70, 20, 41, 90])})
    safe = stack.mh.suppress()
    assert marks(safe) == "xxxx..." + "......."
    for name in LIMITS:
        assert safe[name][5:7].tolist() == [float(f"{x:.2e}") for x in result[name][5:]]
        assert safe[name].iloc[[4, *range(7, 14)]].equals(stack[name].iloc[[4, *range(7, 14)]])
    assert marks(bands([3, 7]).mh.suppress()) == "xx.x"


def test_weights_and_telling_tests_are_emptied():
    tests = ["p_value", "p_homogeneity", "std_error"]
    safe = run("odds_ratio", SMALL).mh.suppress()
    assert safe["weight"].isna().all()
    assert safe.loc[4, tests].isna().all()
    assert run("odds_ratio", SMALL * 5).mh.suppress().iloc[-1][tests].notna().all()


def test_tables_plots_and_files_take_the_result(tmp_path):
    people = datasets.load("oswego").assign(old=lambda d: d["age"] > 60)
    keys = {"outcome": "ill", "measure": "risk_ratio"}
    for result in (
        bands([3, 7, 20, 41, 90]),
        people.mh.subgroups(exposure="cakes", factors=["sex", "old"], **keys),
        people.mh.risk_factors(exposure=["cakes", "milk"], **keys),
    ):
        safe = result.mh.suppress()
        assert set(marks(safe)) == {"x", "."}
        assert "suppressed" in journal(safe).to_string().lower()
        assert_legible(safe.mh.forest())
        safe.mh.export(tmp_path / "table.html")
        assert "suppressed" in (tmp_path / "table.html").read_text(encoding="utf-8").lower()


def test_a_pooled_row_without_some_strata_is_no_second_total():
    result = bands([3, 70, 200, 410, 900])
    result.loc[6, ["cases", "time"]] = 3 + 410 + 900, 2000.0  # as if two had weight 0
    assert marks(result.mh.suppress()) == "xx....x"
    assert marks(result.drop(index=5).mh.suppress()) == "x....x"
    result.loc[6, "cases"] = result["cases"][5] - 3
    assert marks(result[5:].mh.suppress()) == ".x"


def test_a_small_row_that_was_filtered_out_stays_secret():
    result = bands([30, 2, 14, 50], scope=["stratum", "crude"])
    assert marks(result.query("cases >= 5").mh.suppress()) == "xx.."
    assert marks(result.query("cases != 14 and cases != 2").mh.suppress()) == "..."


def test_one_rare_level_costs_only_its_own_row_unless_the_total_is_known():
    counts = pd.DataFrame({"x": [0, 1, 2, 3] * 2, "y": [1] * 4 + [0] * 4, "z": [0, 1, 1, 0] * 2})
    counts["n"] = [50, 30, 2, 41, 90, 80, 70, 95]
    keys = {"outcome": "y", "count": "n", "reference": 0, "scope": "pooled"}
    assert marks(counts.mh.odds_ratio(exposure="x", **keys).mh.suppress()) == ".x."
    assert marks(counts.mh.odds_ratio(exposure=["x", "z"], **keys).mh.suppress()) == "xx.."
    table = counts.mh.risk_factors(
        exposure=["x", "z"], outcome="y", count="n", measure="odds_ratio"
    )
    assert marks(table.mh.suppress()) == ".xx..."


@pytest.mark.parametrize("dtypes", ["numpy", "numpy_nullable", "pyarrow"])
def test_nothing_that_is_stored_holds_a_hidden_number(dtypes):
    pytest.importorskip("pyarrow")
    result = bands([123_457, 7_654_321, 9_000_000])
    result = result.assign(
        twice=2 * result["cases"],
        text=result["cases"].astype(str),
        category=result["cases"].astype(str).astype("category"),
    )
    result.insert(0, "per_1000", 1000 * result["estimate"])
    result = result if dtypes == "numpy" else result.convert_dtypes(dtype_backend=dtypes)
    result.attrs = {"confidence_level": 0.95, "first": 123_457}
    safe = result.mh.suppress(below=200_000)
    assert safe.attrs == {"confidence_level": 0.95}
    assert safe["twice"][2] == 18_000_000
    safe.to_feather(file := io.BytesIO(), compression="uncompressed")
    numbers = [np.int64(123_457), np.int64(246_914), np.float64(123_457), np.int32(123_457)]
    numbers += [np.float64(result[name][0]) for name in ("estimate", "per_1000")]
    for stored in (pickle.dumps(safe), file.getvalue()):
        assert not any(x in stored for x in (b"123457", *(x.tobytes() for x in numbers)))


def test_labels_that_the_user_added_stay():
    result = run("odds_ratio", SMALL).assign(year=2020, label=list("uvwxy")).reset_index()
    columns = ["index", "year", "label"]
    pd.testing.assert_frame_equal(result.mh.suppress()[columns], result[columns])


def test_rows_that_cannot_be_told_apart_are_refused_and_the_remedy_works():
    first, second = bands([3, 70, 200]), bands([50, 60, 700])
    with pytest.raises(InputError, match=r"pd.concat\({'first': first, 'second': second}\)"):
        pd.concat([first, second]).mh.suppress()
    assert marks(pd.concat({"first": first, "second": second}).mh.suppress()) == "xxx......."
    assert marks(pd.concat([second, bands([5, 6, 7])]).mh.suppress()) == "." * 10


def test_counts_that_cannot_be_read_or_emptied_are_refused():
    result = run("odds_ratio", SMALL)
    for frame in (result.drop(columns=CELLS[1]), result.rename(columns={CELLS[2]: "c"})):
        with pytest.raises(InputError, match="all the columns of counts"):
            frame.mh.suppress()
    for frame in (
        result.set_index(CELLS[0]),
        result.set_index("estimate", drop=False),
        result.assign(twice=2 * result[CELLS[0]]).set_index("twice"),
    ):
        with pytest.raises(InputError, match="Set the index after"):
            frame.mh.suppress()


def test_relabelled_totals_are_refused():
    with pytest.raises(InputError, match="'scope' holds 'Total'"):
        bands([3, 70, 200]).replace({"scope": {"crude": "Total"}}).mh.suppress()


def test_an_empty_frame_stays_empty():
    assert run("odds_ratio", SMALL)[:0].mh.suppress().empty


def test_a_factor_with_a_hidden_level_loses_its_p_for_trend():
    """Its own P and the other factor's totals would leave just one split of the hidden 32 cases."""
    levels = [0, 1, 2] * 2
    people = pd.DataFrame(
        {
            "dose": np.repeat(levels, [40, 30, 2, 50, 40, 30]),
            "age": np.repeat(levels, [20, 24, 28, 45, 40, 35]),
            "ill": np.arange(192) < 72,
        }
    )
    result = people.mh.risk_factors(
        exposure=["dose", "age"], outcome="ill", measure="odds_ratio", design="case-control"
    )
    for each in (result, through_csv(result)):
        shown = each.mh.suppress().groupby("factor", observed=True)["p_trend"].count()
        assert shown["dose"] == 0 < shown["age"]


def test_rounded_figures_are_not_padded_with_zeros():
    counts = pd.DataFrame({"age": [1, 2, 3], "cases": [2, 8, 280], "years": [1e5, 1e5, 2_352_430]})
    result = counts.mh.rates(events="cases", time="years", strata="age", scope=["stratum", "crude"])
    assert result.mh.format(per=100_000)["estimate"].iloc[-1] == "11.36 (10.09 to 12.75)"
    safe = result.mh.suppress()
    for each in (safe, safe.tail(1), through_csv(safe)):
        assert each.mh.format(per=100_000)["estimate"].iloc[-1] == "11.4 (10.1 to 12.7)"


def test_hidden_rows_keep_keys_that_are_floats():
    arms = pd.DataFrame({"dose": [0.0, 1, 2], "cases": [2, 3, 1], "n": 20, "site": 7.0})
    keys = {"exposure": "dose", "events": "cases", "total": "n", "reference": 0}
    result = arms.mh.risk_ratio(**keys, strata="site")
    hidden = result.mh.suppress()
    assert (hidden["note"] == "suppressed").all()
    pd.testing.assert_frame_equal(hidden[["level", "site"]], result[["level", "site"]])
    copied = result.copy()
    copied.insert(0, "deaths", result["exposed_cases"].astype(float))
    assert copied.mh.suppress()["deaths"].isna().all()


def test_figures_made_from_rounded_ones_have_no_more_digits():
    # The crude risk ratio is 7, whose E-value is 7 + sqrt(42) = 13.48.
    ratio = run("risk_ratio", [[30, 70, 2, 98], [40, 60, 8, 92]], scope=["stratum", "crude"])
    assert ratio.mh.e_value().mh.format()["e_value"].iloc[-1] == "13.48"
    for each in (ratio.mh.e_value().mh.suppress(), ratio.mh.suppress().mh.e_value()):
        assert each.mh.format()["e_value"].iloc[-1] == "13.5"
        assert journal(through_csv(each), digits=3)["E-value"].iloc[-1] == "13.5"
    # The crude risk difference is 17/2000, so 117.6 people are needed.
    cells = [[12, 988, 2, 998], [15, 985, 8, 992]]
    gap, better = run("risk_difference", cells, scope=["stratum", "crude"]), {"better": "higher"}
    for each in (
        gap.mh.number_needed(**better).mh.suppress(),
        gap.mh.suppress().mh.number_needed(**better),
    ):
        assert each.mh.format()["nnt"].iloc[-1].startswith("118 (")
