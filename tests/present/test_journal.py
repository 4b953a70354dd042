"""Journal tables, units and the names of arms."""

import io

import pandas as pd
import pytest

from pandas_mh import InputError, datasets
from tests.helpers import (
    PLAIN,
    RECORDS,
    assert_legible,
    records,
    run,
    texts,
    through_csv,
)

ARMS = ("Drug", "Placebo")


def journal(result, **options):
    return result.mh.format(style="journal", **options)


def test_the_journal_table():
    result = run("risk_difference", [[12, 72, 30, 54], [30, 15, 20, 25]])
    table = journal(result, per=100, arms=ARMS, digits=1)
    assert list(table.columns[:5]) == [
        "Stratum",
        "Drug, cases/total (%)",
        "Placebo, cases/total (%)",
        "Risk difference, % (95% CI)",
        "P value",
    ]
    assert table["Stratum"].tolist() == ["0", "1", "Crude", "Pooled"]
    # 12/84 - 30/84, give or take 1.96 times the root of (12 * 72 + 30 * 54) / 84 ** 3
    assert table.iloc[0, 1:4].tolist() == [
        "12/84 (14.3%)",
        "30/84 (35.7%)",
        "\u221221.4 (\u221234.1 to \u22128.7)",
    ]
    assert all(isinstance(cell, str) for cell in table.to_numpy().ravel())
    assert (table != "").any().all()
    assert not {"Measure", "Method", "Contrast"} & set(table)


def test_a_flag_on_every_row_is_not_lost():
    table = journal(run("risk_ratio", [[1, 9, 2, 8]], scope="pooled"))
    assert "Risk ratio (95% CI; sparse)" in table


def test_a_case_control_table_shows_no_risks():
    table = journal(run("odds_ratio", PLAIN, design="case-control"))
    assert table["Cases, exposed/total (%)"][0] == "10/15 (66.7%)"
    assert table["Controls, exposed/total (%)"][0] == "20/60 (33.3%)"


def test_the_level_in_headings():
    result = run("odds_ratio", PLAIN, confidence_level=0.9)
    assert result.attrs["confidence_level"] == 0.9
    assert "Odds ratio (90% CI)" in journal(result.query("scope != 'crude'"))
    assert any("90% CI" in text for text in texts(result.mh.forest()))
    for lost in (through_csv(result), pd.concat([result, run("odds_ratio", PLAIN)])):
        assert "Odds ratio (limits)" in journal(lost)


def test_per_scales_the_display_alone():
    result = run("rate_difference", [[61, 3053, 29, 9855]], scope="pooled")
    before = result.copy()
    assert result.mh.format()["estimate"].item() == "0.017 (0.012 to 0.022)"
    table = journal(result, per=1000, digits=1)
    assert table.iloc[0, :3].tolist() == ["61/3053 (20.0)", "29/9855 (2.9)", "17.0 (11.9 to 22.2)"]
    assert table.columns[2].startswith("Rate difference per 1,000")
    assert "per 1,000" in result.mh.forest(per=1000).get_xlabel()
    pd.testing.assert_frame_equal(result, before)
    ratio = run("rate_ratio", PLAIN)
    assert ratio.mh.format(per=1000).equals(ratio.mh.format())


def test_a_limit_just_under_zero_keeps_its_sign():
    result = run("risk_difference", [[77, 65, 60, 80]], scope="pooled")
    assert result.mh.format()["estimate"].item() == "0.114 (-0.002 to 0.230)"


def test_stacked_subgroups_keep_their_own_headings():
    frame = records().assign(odd=lambda d: d.index % 2 == 1)
    keys = {"exposure": "x", "outcome": "y", "scope": "pooled"}
    stack = pd.concat(frame.mh.risk_ratio(**keys, by=by) for by in ("s", "odd", None))
    ax = stack.mh.forest()
    assert_legible(ax)
    wanted = ["s", "0", "1", "odd", "False", "True", "Overall"]
    assert [label for label in texts(ax) if label in wanted] == wanted
    assert journal(stack)["Subgroup"].tolist() == [
        "S: 0",
        "S: 1",
        "Odd: False",
        "Odd: True",
        "Overall",
    ]


def test_risks_stacked_with_rates_share_no_unit():
    table = journal(pd.concat(run(call, PLAIN) for call in ("risk_ratio", "rate_ratio")))
    assert table["Exposed, cases/total or time"].tolist()[::4] == ["10/30", "10/20"]


@pytest.mark.parametrize(("better", "left"), [("lower", "Drug"), ("higher", "Placebo")])
@pytest.mark.parametrize("call", ["risk_ratio", "risk_difference"])
def test_favours(call, better, left):
    ax = run(call, PLAIN).mh.forest(arms=ARMS, better=better, title="Cure at $1 or $2")
    assert_legible(ax)
    labels = [each for each in ax.texts if each.get_text().startswith("Favours")]
    labels.sort(key=lambda each: each.get_window_extent().x0)
    assert labels[0].get_text() == f"Favours {left}"
    assert len(labels) == 2
    assert not any(each.get_parse_math() for each in ax.texts)
    assert "Cure at $1 or $2" in texts(ax)


def test_a_high_efficacy_favours_the_vaccine():
    keys = {"design": "trial", "among": "exposed", "prevented": True}
    efficacy = run("attributable_fraction", [[10, 990, 50, 950]], **keys)
    ax = efficacy.mh.forest(arms=ARMS, better="lower")
    assert_legible(ax)
    labels = [each for each in ax.texts if each.get_text().startswith("Favours")]
    assert max(labels, key=lambda each: each.get_window_extent().x0).get_text() == "Favours Drug"


@pytest.mark.parametrize("exposure", ["snp", ["snp", "other"]])
def test_counts_of_alleles_are_called_so(exposure):
    people = pd.DataFrame({"snp": [0, 1, 2, 1] * 9, "other": [0, 0, 1] * 12, "y": [0, 1] * 18})
    ax = people.mh.odds_ratio(exposure=exposure, outcome="y", ploidy=2).mh.forest()
    assert "counts are of alleles" in " ".join(" ".join(texts(ax)).split())


@pytest.mark.parametrize(
    "options", [{"per": 0}, {"per": "100"}, {"arms": "Drug"}, {"arms": ("A", "A")}, {"style": "x"}]
)
def test_options_that_cannot_be_used(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}="):
        run("risk_ratio", PLAIN).mh.format(**options)


def test_the_report_opens_with_a_sentence_and_names_its_arms():
    frame = records().assign(x=lambda d: d.x.map({1: "Drug", 0: "Placebo"}), old=lambda d: d.s > 0)
    keys = RECORDS | {"exposed": "Drug", "strata": ["s", "old"], "design": "trial"}
    text = " ".join(repr(frame.mh.report(**keys)).split())
    assert "This trial compares the risk of y = 1 between those whose x is Drug" in text
    assert "s: 0; old: False" in text
    assert "53.3% (Drug) against 27.8% (Placebo)" in text
    page = frame.mh.report(**keys, arms=("<b>New</b>", "Old")).to_html()
    assert "<b>New" not in page
    assert "&lt;b&gt;New" in page


def test_columns_sets_a_key_across_the_page():
    frame = pd.DataFrame(
        {"site": list("bccab"), "sex": list("FFMMM"), "cases": [1, 2, 3, 4, 5], "years": 1000}
    )
    rates = frame.mh.rates(events="cases", time="years", by=["sex", "site"], scope="crude")
    table = journal(rates, columns="sex", per=1000)
    assert table["Site"].tolist() == ["a", "b", "c"]
    assert table["F: Cases/time"].tolist() == ["", "1/1000", "2/1000"]
    assert table["M: Cases/time"].tolist() == ["4/1000", "5/1000", "3/1000"]
    assert table["M: Rate per 1,000 (95% CI)"][0].startswith("4.00 (")
    with pytest.raises(InputError, match="Give one of 'sex' or 'site'"):
        journal(rates, columns="gender")
    with pytest.raises(InputError, match="Add style='journal'"):
        rates.mh.format(columns="sex")
    with pytest.raises(InputError, match="would share a cell"):
        journal(pd.concat([rates, rates]), columns="sex")
    with pytest.raises(InputError, match="key of the strata"):
        journal(run("risk_ratio", PLAIN), columns="stratum")


def by_alcohol(**keys):
    counts = {"events": "cases", "nonevents": "controls", "strata": "age_group"}
    return datasets.load("esoph").mh.odds_ratio(
        exposure="alcohol", reference="0-39", scope="pooled", **counts, **keys
    )


def test_shares_are_of_all_cases_and_the_reference_is_named():
    result = by_alcohol(design="case-control")
    table = journal(result)
    assert table["Cases, exposed/total (%)"].tolist() == [
        "75/200 (37.5%)",
        "51/200 (25.5%)",
        "45/200 (22.5%)",
    ]
    assert set(table["Reference"]) == {"0-39"}
    assert journal(result, columns="level").columns[0].startswith("Level 40-79 vs 0-39: ")
    assert any("vs 0-39" in text for text in texts(result.mh.forest(title="Alcohol")))


def test_an_odds_ratio_of_unknown_design_shows_no_risks():
    for result in (by_alcohol(), through_csv(by_alcohol(design="case-control"))):
        assert journal(result)["Exposed, cases/total"].tolist() == ["75/355", "51/138", "45/67"]


def test_a_cross_sectional_study_has_prevalence_ratios():
    result = run("risk_ratio", PLAIN, design="cross-sectional")
    assert "Prevalence ratio (95% CI)" in journal(result)
    assert result.mh.forest().get_xlabel() == "Prevalence ratio (log scale)"


def test_a_standardised_figure_says_so():
    doctors = datasets.load("british_doctors")
    keys = {"events": "deaths", "time": "person_years", "strata": "age_group"}
    rates = doctors.mh.rates(**keys, by="smoker", standard="all groups", scope="pooled")
    assert "Standardised rate (limits)" in journal(through_csv(rates))
    assert rates.mh.forest().get_xlabel() == "Standardised rate"
    ratio = doctors.mh.standardize(**keys, exposure="smoker")
    assert journal(ratio)["Age group"].tolist()[-2:] == ["Crude", "Standardised"]
    crude = doctors.mh.rates(events="deaths", time="person_years", scope="pooled")
    assert "tandardised" not in journal(crude).to_string()


def test_a_hidden_rate_stays_in_its_row_across_the_page():
    doctors = datasets.load("british_doctors")
    rates = doctors.mh.rates(
        events="deaths",
        time="person_years",
        strata="age_group",
        by="smoker",
        standard="all groups",
        scope="pooled",
    )
    hidden = rates.assign(estimate=[None, 0.004], method=["", "gamma"], note=["suppressed", ""])
    assert len(journal(hidden, columns="smoker")) == 1


def test_small_risks_and_differences_keep_two_digits():
    table = journal(run("risk_difference", [[140, 99_860, 55, 99_945]], scope="crude"))
    assert table.iloc[0, :2].tolist() == ["140/100,000 (0.14%)", "55/100,000 (0.055%)"]
    assert table.iloc[0, 2].startswith("0.00085 (0.00058 to 0.00112)")


def test_an_infinity_that_json_lost_leaves_the_other_limit():
    result = run("odds_ratio", [[5, 5, 0, 9]], scope="crude")
    lost = pd.read_json(io.StringIO(result.to_json()))
    expected = f"lower limit {result['conf_low'].item():.2f}"
    assert lost.mh.format()["estimate"].item() == expected
    assert expected in texts(lost.mh.forest())


def test_an_odds_ratio_of_a_cohort_shows_risks():
    table = journal(run("odds_ratio", PLAIN, design="cohort"))
    assert table["Exposed, cases/total (%)"][0] == "10/30 (33.3%)"


def test_a_table_with_no_estimate_still_says_why():
    table = run("odds_ratio", [[0, 5, 0, 5]], scope="pooled").mh.format(style="journal")
    assert table["Note"].tolist() == ["no information"]


def test_a_plot_names_the_method_of_all_its_rows_once():
    keys = RECORDS | {"strata": None, "by": "s", "scope": "pooled", "method": "miettinen-nurminen"}
    ax = records(PLAIN).mh.risk_ratio(**keys).mh.forest()
    assert " ".join(texts(ax)).count("Miettinen") == 1


def test_flags_that_all_tests_share_are_shown():
    frame = pd.DataFrame({"x": [0, 1, 2] * 30, "y": [0, 1, 2] * 30})
    table = journal(frame.mh.generalized_cmh_test(exposure="x", outcome="y"))
    assert table["Note"].tolist() == ["unadjusted"] * 3


def test_a_test_cannot_be_plotted():
    with pytest.raises(InputError, match="a test has none"):
        run("cmh_test", PLAIN).mh.forest()
