"""The Methods paragraph names what the report used, and nothing else."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import pandas_mh
from pandas_mh._present.prose.references import REFERENCES
from tests.helpers import PLAIN, RECORDS, records, run

SPARSE = [[2, 8, 0, 10], [3, 7, 1, 9]]


def cited(report):
    """The years and first authors in the paragraph, which must be those of its references."""
    paragraph, _, references = report.methods.partition("\n\nReferences\n")
    listed = {name for name, text in REFERENCES.items() if text in references.splitlines()}
    assert set(re.findall(r"\b19\d\d\b", paragraph)) == {name[-4:] for name in listed}
    return {re.split("[ ,]", name)[0] + name[-4:] for name in listed}


def test_large_strata_need_only_published_methods():
    report = run("report", PLAIN, design="case-control", confidence_level=0.9)
    assert cited(report) == {"Mantel1959", "Robins1986", "Tarone1985"}
    for words in ("case-control", "adjusted for stratum", "90% confidence", pandas_mh.__version__):
        assert words in report.methods
    assert "score test" not in report.methods
    last = report.methods.splitlines()[-1].split()[-1]
    assert repr(report).endswith(last)
    assert report.to_html().index("<h3>Methods") > report.to_html().index("<h3>Tests")


def test_our_own_test_comes_with_cochrans_q():
    a, b, c, d = np.transpose(cells := [[40, 160, 20, 180], [90, 110, 30, 170], [50, 50, 40, 60]])
    y = np.log(a / (a + b) / (c / (c + d)))
    w = 1 / (1 / a - 1 / (a + b) + 1 / c - 1 / (c + d))
    q = w @ (y - np.average(y, weights=w)) ** 2
    text = run("report", cells, design="cohort").methods
    assert "the library's own, and unpublished" in text
    assert f"Cochran's Q (Cochran 1954), gave chi-square {q:.2f} on 2 df" in text
    assert "caution" not in text


def test_thin_strata_get_tarones_result_with_a_caution():
    cells = [[3, 3, 0, 6], [6, 0, 2, 4], [5, 1, 6, 0]]
    report = run("report", cells, design="case-control")
    tarone = run("homogeneity_test", cells, method="tarone")["statistic"].item()
    assert f"Tarone's (Tarone 1985), gave chi-square {tarone:.2f}" in report.methods
    assert "too thin for that test" in report.methods
    assert {"Birch1964", "Mantel1980"} <= cited(report)


def test_sparse_data_name_the_limits_that_are_quoted():
    assert "Miettinen1985" in cited(run("report", SPARSE, design="trial"))


def test_a_design_names_its_variance_and_its_lonely_clusters():
    frame = records([[60, 140, 40, 160]] * 2).sample(frac=1, random_state=0)
    frame = frame.assign(psu=np.arange(800) % 31, layer=lambda d: d.psu // 2)
    keys = RECORDS | {"cluster": "psu", "sampling_strata": "layer", "design": "cross-sectional"}
    report = frame.mh.report(**keys, lonely="certainty")
    assert cited(report) == {"Mantel1959", "Binder1983", "Korn1990"}
    for text in (report.methods, " ".join(report.findings)):
        assert "one lonely cluster, it was taken as certain" in text
    assert re.search(r"Association .* 1, 15 ", repr(report))
    assert re.search(r"Homogeneity \(wald\) .* 1, \d+ ", repr(report))
    assert "lonely" not in frame.query("psu < 30").mh.report(**keys, lonely="center").methods


@pytest.mark.parametrize("coarse", [False, True])
def test_hazards_name_cox_only_where_it_is_quoted(coarse):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": np.arange(4000) % 2, "y": 1, "s": np.arange(4000) // 2000})
    time = rng.exponential(np.where(frame["x"], 8, 30))
    frame["t"] = np.ceil(time) if coarse else time
    report = frame.mh.report(**RECORDS, time="t", design="cohort", measure="hazard_ratio")
    assert "Mantel1966" in cited(report)
    assert ({"Cox1972", "Efron1977"} <= cited(report)) == coarse
    quoted = frame.mh.hazard_ratio(**RECORDS, time="t", method="cox" if coarse else "mh").iloc[-1]
    assert f"is {quoted['estimate']:.2f} (95% CI {quoted['conf_low']:.2f}" in report.findings[0]
    keys = RECORDS | {"strata": [], "time": "t", "design": "cohort", "measure": "hazard_ratio"}
    assert ("the stratified Cox estimate" in report.methods) == coarse
    assert "stratified" not in frame.mh.report(**keys).methods


def test_missing_values():
    frame = records().astype({"x": float})
    # The call cannot know what was left out before it.
    assert "missing" not in frame.mh.report(**RECORDS, design="cohort").methods
    frame.loc[:2, "x"] = np.nan
    assert "(3 of 165)" in frame.mh.report(**RECORDS, design="cohort", missing="drop").methods


def test_a_report_that_was_stored_without_methods():
    report = run("report", PLAIN, design="cohort")
    del vars(report)["methods"]
    for section in report._document.sections:
        del vars(section)["paragraphs"]
    opened = pickle.loads(pickle.dumps(report))
    assert opened.methods == ""
    assert "Findings" in repr(opened)
    assert "Findings" in opened.to_html()


def test_the_reference_level_is_called_that():
    report = pandas_mh.datasets.load("esoph").mh.report(
        exposure="alcohol",
        reference="0-39",
        events="cases",
        nonevents="controls",
        design="case-control",
    )
    assert "between each level of alcohol and the reference level (0-39)." in report.methods


@pytest.mark.parametrize(("copies", "are_listed"), [(4, True), (10, False)])
def test_the_score_limits_of_matched_sets_are_named_if_the_sets_are_listed(copies, are_listed):
    sets = [[1, 1, 0, 3], [1, 2, 0, 2], [0, 1, 1, 3]] * copies
    report = run("report", sets, design="case-control")
    assert "small sets, as in a matched study" in " ".join(report.findings)
    assert ("zero cell" in repr(report).partition("Methods")[0]) == are_listed
    assert ("At a zero cell, stratum and crude rows" in report.methods) == are_listed


def test_the_limits_of_a_risk_ratio_of_zero_are_said_to_be_of_poisson_form():
    report = run("report", [[0, 7, 11, 8], *PLAIN], design="cohort")
    row = report.estimates.query("measure == 'risk_ratio' and method == 'score'").iloc[0]
    assert row["conf_high"] == pytest.approx(3.841459 / 11 * 19 / 7)  # binomial: 0.67
    assert "in Poisson form for zero or infinite risk ratios" in report.methods
    all_cases = run("report", [[7, 0, 11, 8], *PLAIN], design="cohort").methods
    assert "Miettinen and Nurminen 1985)" in all_cases
    assert "Poisson" not in all_cases


def test_counts_of_rows_left_out_are_not_offered_as_a_sum():
    frame = records().astype({"x": float, "y": float})
    keys = RECORDS | {"exposed": 1, "unexposed": 0, "design": "cohort", "missing": "drop"}
    frame.loc[:2, "y"] = np.nan
    assert "overlap" not in repr(frame.mh.report(**keys))
    frame.loc[:3, "x"] = 9  # 4 rows go in all, and not 3 + 4
    report = frame.mh.report(**keys)
    assert "may overlap" in report.methods
    assert "may overlap" in " ".join(report.findings)


def test_walds_limits_are_not_named_where_no_row_has_them():
    report = run("report", [[4, 6, 0, 10]], design="case-control")
    assert set(report.estimates["method"]) == {"score", "exact"}
    assert "Wald" not in report.methods
    assert "95% level" in report.methods


def test_a_comparison_is_not_taken_for_its_column():
    frame = records(PLAIN).assign(age=lambda d: 30 + 20 * d.x, old=lambda d: d.x == 1)
    keys = RECORDS | {"design": "cohort"}
    made = frame.mh.report(**keys | {"exposure": frame.age > 44})
    assert "those whose condition on age is True" in made.methods
    assert "those whose old is True" in frame.mh.report(**keys | {"exposure": frame.old}).methods


def test_competing_events_are_said_to_be_censored():
    frame = pd.DataFrame({"x": np.arange(60) % 2, "y": np.arange(60) % 3, "t": np.arange(1, 61)})
    keys = {"exposure": "x", "outcome": "y", "time": "t", "case": 1, "noncase": [0, 2]}
    assert "any other way was censored" in frame.mh.report(**keys, design="cohort").methods


def test_a_half_in_cochrans_q_is_told_of():
    thin = run("report", [[12, 0, 10, 5], [1, 0, 6, 20]], design="cohort").methods
    assert "Its variances add a half" in thin
    assert "a half" not in run("report", PLAIN, design="cohort").methods


def test_values_outside_the_bins_are_not_called_missing_data():
    frame = records(PLAIN).assign(age=lambda d: d.index % 10)
    keys = RECORDS | {"strata": pd.cut(frame.age, [0, 4, 9]), "missing": "drop"}
    text = frame.mh.report(**keys, design="cohort").methods
    assert "or one outside the bands, were left out (17 of 165)." in text


def test_no_limits_or_tests_are_named_where_there_are_none():
    frame = records([[10, 20, 0, 0], [0, 0, 5, 30]])
    text = frame.mh.report(**RECORDS, design="cohort").methods
    assert "no such estimate" in text
    assert not re.search("limits|tested", text)


def test_rows_of_no_weight_are_counted_apart_from_those_with_gaps():
    frame = records().assign(w=lambda d: 1.0 * (d.index > 5), y=lambda d: d.y.mask(d.index < 2))
    report = frame.mh.report(**RECORDS, weights="w", design="cohort", missing="drop")
    assert "weight of 0: 4 rows" in " ".join(report.findings)
    assert "overlap" not in repr(report)
