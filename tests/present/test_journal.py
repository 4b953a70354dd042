"""Journal tables, units and the names of arms."""

import io

import pandas as pd
import pytest

from pandas_mh import InputError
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
    labels = [text.removesuffix(" (unadjusted)") for text in texts(ax)]
    assert [label for label in labels if label in wanted] == wanted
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


def test_the_documented_way_to_excel_keeps_labels_as_text():
    import openpyxl

    table, file = journal(run("risk_ratio", PLAIN)).assign(Stratum="=1+1"), io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        table.to_excel(writer, index=False)
        for row in writer.book.active.iter_rows():
            for cell in row:
                cell.data_type = "s"
    cell = openpyxl.load_workbook(file).active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
