"""The journal tables of subgroups, risk factors and adjustments."""

import io

import pandas as pd
import pytest

from pandas_mh._present.table import Table
from tests.helpers import through_csv
from tests.present import examples


def journal(result, **options):
    return result.mh.format(style="journal", **options)


def test_subgroups_have_one_p_value_for_each_factor():
    result = examples.subgroups()
    table = journal(result)
    assert table["Subgroup"].tolist() == [
        "Overall",
        "Sex",
        "  female",
        "  male",
        "Adult",
        "  False",
        "  True",
    ]
    sex, adult = (f"{result['p_interaction'][i]:.3f}" for i in (1, 3))
    assert table["P for interaction"].tolist() == ["", sex, "", "", adult, "", ""]
    assert table["Exposed, cases/total (%)"].tolist()[:3] == ["43/54 (79.6%)", "", "27/31 (87.1%)"]


def test_factors_whose_headings_would_match_stay_apart():
    result = examples.subgroups().replace({"factor": {"adult": "Sex"}})
    assert [x for x in journal(result)["Subgroup"] if x.lower() == "sex"] == ["sex", "Sex"]


def test_risk_factors():
    table = journal(examples.risk_factors()).set_index("Factor")
    assert table.loc["  0-39"].tolist()[:4] == [
        "29/200 (14.5%)",
        "386/775 (49.8%)",
        *["1.00 (reference)"] * 2,
    ]
    # 45 * 386 / (22 * 29)
    assert table.loc["  120+", "Crude odds ratio (95% CI)"].startswith("27.23 (")
    assert table.loc["  120+", "Adjusted odds ratio (95% CI)"].startswith("22.80 (")
    assert table.index[table["P for trend"] != ""].tolist() == ["Alcohol", "Tobacco"]


def test_filtered_risk_factors_get_no_share_of_a_part():
    table = journal(examples.risk_factors().query("estimate > 5"))
    assert table["Cases, n"].tolist() == ["", "51", "45", "", "31"]


def test_adjustments():
    table = journal(examples.adjustments())
    assert table["Adjusted for"].tolist() == [
        "Nothing",
        "Age group",
        "Tobacco",
        "Age group, tobacco",
    ]
    assert table["Change"].iloc[-1] == "19.4%"  # 27.23 / 22.80 - 1
    assert table["People in one-arm strata"].tolist() == ["0", "0", "0", "11"]


def test_what_a_rate_ratio_leaves_out_is_not_called_people():
    totals = pd.DataFrame({"x": [1, 0, 1], "s": [1, 1, 2], "cases": [9, 8, 7], "years": 500})
    result = totals.mh.compare_adjustments(
        exposure="x", events="cases", time="years", candidates="s", measure="rate_ratio"
    )
    assert journal(result)["Number in one-arm strata"].tolist() == ["0", "7"]


@pytest.mark.parametrize("make", [examples.subgroups, examples.risk_factors, examples.adjustments])
def test_no_trip_changes_these_tables(make):
    result = make()
    table = journal(result)
    for again in (through_csv(result), pd.read_json(io.StringIO(result.to_json()))):
        pd.testing.assert_frame_equal(journal(again), table)
    pd.testing.assert_frame_equal(Table.of_text(table).to_frame(), table)


def test_stacked_tables_go_side_by_side():
    result = examples.subgroups()
    both = pd.concat({"First": result, "Second": result.iloc[:3]}, names=["supper", None])
    table = journal(both, columns="supper")
    assert table["Subgroup"].equals(journal(result)["Subgroup"])
    assert table["First: P for interaction"].equals(journal(result)["P for interaction"])
    assert (table["Second: P for interaction"] != "").tolist() == [False, True, *[False] * 5]
