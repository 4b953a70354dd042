"""What the report says, and what it does not."""

import re
import sys

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError, datasets
from pandas_mh._present.document import Document, Section
from tests.helpers import BALANCED, CONFOUNDED, PLAIN, RECORDS, records, run, run_many

OPPOSITE = [[120, 80, 60, 140], [60, 140, 120, 80]]
SPARSE = [[2, 8, 0, 10], [3, 7, 1, 9]]
PAIRS = [[1, 0, 0, 1]] * 30 + [[0, 1, 1, 0]] * 10 + [[1, 0, 1, 0]] * 20


def report(cells, design="cohort", **options):
    return run("report", cells, design=design, **options)


def said(result):
    return " ".join(result.findings)


def test_confounding():
    result = report(CONFOUNDED, measure="odds_ratio")
    assert result.findings[0].startswith("Adjusted for stratum, the odds ratio is 2.00 (95% CI 1.")
    assert "is 4.64, against 1.74 when standardised to everyone" in said(result)
    assert "suggests confounding by stratum" in said(result)
    assert result.verdicts["homogeneity"].item() == "no evidence"


def test_no_confounding():
    text = said(report(BALANCED, measure="odds_ratio"))
    assert "That is little change, and gives little sign of confounding" in text
    assert "(1.74) is nearer to 1 than the pooled one (2.00). Some such gap is expected" in text
    assert "(p = 1.000). Such tests have little power, so real variation is not ruled out" in text
    assert "3,600 people in 2 strata: 1,800 exposed (780 cases)" in text


def test_opposite_effects_lead():
    result = report(OPPOSITE)
    assert result.verdicts["homogeneity"].item() == "differ"
    assert re.match(
        r"The risk ratio differs .* opposite .* 0\.50 .* stratum = 1, but 2\.00 .* stratum = 0",
        result.findings[0],
    )
    assert result.findings[1].startswith("Do not rely on one pooled figure")


def test_sparse_data_add_the_exact_result():
    result = report(SPARSE)
    assert "the Mantel-Fleiss criterion is 3.00" in said(result)
    assert "Homogeneity of the risk ratio could not be tested" in said(result)
    assert result.verdicts["homogeneity"].item() == "untested"
    exact = run("odds_ratio", SPARSE, method="exact").iloc[-1]
    assert f"The exact odds ratio is {exact['estimate']:.2f}" in said(result)
    assert result.estimates["conf_low"].iloc[-1] == exact["conf_low"]
    assert result.tests["test"].iloc[-1] == "exact"


def test_matched_sets():
    result = report(PAIRS, "case-control")
    assert "the odds ratio is 3.00" in result.findings[0]
    assert "as in a matched study (median size 2); 40 of the 60 inform" in said(result)
    assert result.verdicts["homogeneity"].item() == "untested"
    assert "confounding" not in said(result)


def test_the_design_decides_the_measures():
    def measures(result):
        return result.estimates["measure"].unique().tolist()

    result = report(CONFOUNDED, "case-control")
    assert measures(result) == ["odds_ratio"]
    assert "risk" not in repr(result).lower()
    assert "non-collapsibility" not in said(result)  # it cannot push a crude ratio away from 1
    assert "part of it may be non-collapsibility" in said(report(BALANCED, "case-control"))
    assert measures(report(PLAIN, "trial")) == ["risk_ratio", "odds_ratio", "risk_difference"]
    assert measures(report(PLAIN, timed=True)) == ["rate_ratio", "rate_difference"]
    assert "prevalence ratio" in said(report(PLAIN, "cross-sectional"))
    with pytest.raises(InputError, match="case-control"):
        report(PLAIN, "case-control", measure="risk_ratio")


def test_the_frames_are_those_of_the_single_calls():
    result = report(PLAIN, confidence_level=0.9)
    alone = run("risk_ratio", PLAIN, confidence_level=0.9)
    pd.testing.assert_frame_equal(result.estimates[:4], alone)
    alone = run("confounding", PLAIN, design="cohort", measure="risk_ratio")
    pd.testing.assert_frame_equal(result.confounding, alone)
    assert result.tests["p_value"].tolist() == pytest.approx(
        result.estimates.loc[3, ["p_value", "p_homogeneity"]].tolist()
    )


@pytest.mark.parametrize("measure", ["odds_ratio", "risk_ratio", "risk_difference"])
@pytest.mark.parametrize(
    "cells",
    [
        CONFOUNDED,
        OPPOSITE,
        SPARSE,
        PAIRS,
        PLAIN[:1],
        [[0, 9, 0, 9]] * 2,
        [[3, 4, 0, 0]],
        [[9, 0, 0, 9]] * 2,
    ],
)
def test_no_claim_of_cause_or_proof_and_no_stray_value(cells, measure):
    text = repr(report(cells, measure=measure))
    assert not re.search(r"\b(caus\w+|prove\w*|no difference|homogeneous|nan|inf|<NA>)\b", text)
    assert max(map(len, text.splitlines())) <= 110


def test_who_was_left_out():
    frame = records().astype({"x": float})
    frame.loc[:2, "x"], frame.loc[3:6, "x"] = np.nan, 9
    with pytest.warns(DataWarning):
        text = said(frame.mh.report(**RECORDS, exposed=1, unexposed=0, design="cohort"))
    assert "covers 158 records" in text
    assert "3 of 165 rows" in text
    assert "named on neither side: 4 rows of 'x'" in text


def test_groups():
    result = run_many("report", [PLAIN, OPPOSITE, SPARSE], design="cohort")
    assert result.verdicts["homogeneity"].tolist() == ["no evidence", "differ", "untested"]
    assert result.verdicts["study"].tolist() == [0, 1, 2]
    assert result.findings[1].startswith("[study: 1] The risk ratio differs")
    assert result.estimates.query("method == 'exact'")["study"].tolist() == [2]


@pytest.mark.parametrize("keys", [{}, {"by": "tobacco"}, {"exposure": ["alcohol", "copy"]}])
def test_each_level_has_its_own_findings(keys):
    esoph = datasets.load("esoph").assign(copy=lambda d: d.alcohol)
    keys = {"exposure": "alcohol", "events": "cases", "nonevents": "controls"} | keys
    keys |= {"strata": "age_group", "design": "case-control"}
    result = esoph.mh.report(**keys, reference="0-39")
    assert ("alcohol: each level vs 0-39" in repr(result)) == (keys["exposure"] == "alcohol")
    for level in ("40-79", "80-119", "120+"):
        own = [text.partition("] ")[2] for text in result.findings if f"level: {level}]" in text]
        alone = esoph.mh.report(**keys, exposed=level, unexposed="0-39").findings
        assert own
        assert set(own) <= {text.rpartition("] ")[2] for text in alone}


def test_strata_with_one_arm_can_be_the_confounding():
    text = said(report([[90, 10, 0, 0], [10, 90, 10, 90], [20, 80, 20, 80]]))
    assert "risk ratio of 2.67 takes in 100 people from strata with one arm" in text
    assert "Without them it is 1.00" in text
    text = said(report([[10, 100, 5, 100], [20, 200, 8, 150], [0, 300, 0, 0]], timed=True))
    assert "rate ratio of 0.96 takes in follow-up" in text


def test_a_few_tiny_strata_are_not_a_matched_study():
    text = said(report(CONFOUNDED + [[0, 1, 0, 2]] * 12, measure="odds_ratio"))
    assert "suggests confounding" in text
    assert "matched" not in text


@pytest.mark.parametrize("cells", [[1, 0, 19, 8], [7, 13, 1, 19]])
def test_limits_that_contradict_the_test(cells):
    assert "the limits and the test disagree" in report([cells]).findings[0]


def test_it_stays_short():
    cells = np.random.default_rng(0).poisson(8, (100_000, 4))
    many_groups = run_many("report", cells[:4000].reshape(-1, 2, 4), design="cohort")
    for result, most_lines in ((report(cells), 70), (many_groups, 300)):
        assert len(repr(result).partition("\nMethods\n")[0].splitlines()) < most_lines
        assert len(result.methods.split()) < 500
        assert len(result.to_html()) < 400_000


def test_the_page_is_whole_and_labels_stay_text(tmp_path):
    label = "<script>alert('é')</script> $5_^ to $10"
    frame = records().assign(s=lambda d: d.s.map({0: label, 1: "</svg>&"}))
    frame = frame.rename(columns={"x": "<img src=x>"}).assign(g="<b>")
    result = frame.mh.report(**RECORDS | {"exposure": "<img src=x>"}, by="g", design="cohort")
    page = result.to_html(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page
    for html in (page, result._repr_html_()):
        assert "&lt;script&gt;" in html
        assert not re.search(r"<script|<img src=x|<b>|<link|(src|href)=\"http", html)
    assert re.search("<svg|data:image", page)
    assert label in repr(result)


def test_without_matplotlib(monkeypatch):
    for name in ("matplotlib", "matplotlib.figure", "pandas_mh._present.plot.forest"):
        monkeypatch.setitem(sys.modules, name, None)
    assert "Install matplotlib" in report(PLAIN).to_html()
    with pytest.raises(ImportError, match="pip install matplotlib"):
        run("odds_ratio", PLAIN).mh.forest()


def test_a_scan_with_a_constant_column():
    oswego = datasets.load("oswego").assign(plate=1)
    result = oswego.mh.report(exposure=["milk", "plate"], outcome="ill", design="cohort")
    assert "[plate] The risk ratio cannot be estimated, as the column has only 1 value" in said(
        result
    )


def test_the_sentence_on_rows_left_out():
    assert report(PLAIN).findings[-1] == "This call left out no row, of the 2 that it was given."


@pytest.mark.parametrize(
    "sides", [{"reference": "0-39"}, {"unexposed": "0-39", "exposed": ["40-79", "80-119", "120+"]}]
)
def test_a_case_control_table_says_what_its_counts_are(sides):
    result = datasets.load("esoph").mh.report(
        exposure="alcohol", events="cases", nonevents="controls", design="case-control", **sides
    )
    assert "Counts are exposed/total (%). Contrast: alcohol:" in " ".join(repr(result).split())


def test_a_table_of_alleles_says_so():
    people = pd.DataFrame({"snp": [0, 1, 2, 0, 1] * 20, "ill": [0, 1] * 50})
    result = people.mh.report(exposure="snp", outcome="ill", ploidy=2, design="case-control")
    assert "Counts are counted alleles/total (%)." in repr(result)


def test_untested_strata_are_not_said_to_agree():
    pairs = [[[1, 0, 0, 1], [0, 1, 1, 0], [1, 0, 0, 1]]] * 2
    findings = " ".join(run_many("report", np.array(pairs), design="cohort").findings)
    assert "could not be tested in any of the 2 analyses" in findings
    assert "differ in" not in findings


def test_a_printed_note_keeps_all_its_flags():
    note = "few clusters; homogeneity not tested; strata too thin"
    section = Section("Table", table=[["Row", "Note"], ["Pooled", note]])
    assert note in Document("", "", [section]).text()


def test_a_level_with_an_exact_row_keeps_its_totals():
    frame = pd.DataFrame({"dose": [0, 1, 2] * 8, "y": [0, 0, 0, 1] * 6, "s": [0] * 12 + [1] * 12})
    made = frame.mh.report(
        exposure="dose", outcome="y", strata="s", reference=0, design="case-control"
    )
    pooled = [line for line in repr(made).splitlines() if line.strip().startswith("Pooled")]
    assert len(pooled) == 4
    assert all("2/6" in line and "6/18" in line for line in pooled)
    assert "compared with the reference on its own" in made.methods


def test_a_risk_is_rounded_alike_in_the_text_and_the_table():
    text = repr(run("report", [[49, 31, 30, 70]], design="cohort"))
    assert text.count("61.2%") > 1
    assert "61.3%" not in text


def test_a_design_tells_how_many_strata_were_tested():
    frame = records([[40, 60, 30, 70], [50, 50, 35, 65], [1, 1, 1, 2]])
    frame["id"] = frame.index
    made = frame.mh.report(exposure="x", outcome="y", strata="s", cluster="id", design="cohort")
    assert "over the 2 of the 3 informative strata" in " ".join(made.findings)
