"""The findings give only figures that can be traced, and name what stands out."""

import re

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, datasets
from pandas_mh._errors import gathered_warnings
from tests.helpers import CONFOUNDED, RECORDS, WIDE, frequencies, records, run, run_many, wide

TITANIC = [[141, 4, 62, 118], [93, 13, 25, 154], [90, 106, 88, 422], [20, 3, 192, 670]]
RABBITS = [[0, 6, 0, 5], [3, 3, 0, 6], [6, 0, 2, 4], [5, 1, 6, 0], [2, 0, 5, 0]]


@pytest.mark.parametrize("measure", ["odds_ratio", "risk_ratio", "risk_difference"])
@pytest.mark.parametrize("cells", [TITANIC, RABBITS, CONFOUNDED, [*CONFOUNDED, [90, 10, 0, 0]]])
def test_every_figure_is_in_a_frame_or_has_its_source_named(cells, measure):
    report = run("report", cells, design="cohort", measure=measure)
    frames = [report.estimates, report.tests, report.confounding, report.verdicts]
    text = " ".join(report.findings)
    if "method='miettinen-nurminen'" in text:
        frames.append(run(measure, cells, method="miettinen-nurminen"))
    held = np.concatenate(
        [frame.select_dtypes("number").to_numpy(float, na_value=np.nan).ravel() for frame in frames]
    )
    for figure, decimals in re.findall(r"(?<!< )(-?\b\d+\.(\d+))(?![\d%])", text):
        assert (np.abs(held - float(figure)) <= 0.501 * 10.0 ** -len(decimals)).any(), figure


def test_two_pooled_odds_ratios_are_told_apart():
    text = " ".join(run("report", RABBITS, design="trial", measure="odds_ratio").findings)
    assert "given here is the conditional estimate" in text
    assert "the Mantel-Haenszel one (7.00)" in text
    assert "Quote the adjusted odds ratio, 10.36" in text


def test_a_scan_names_what_stands_out():
    oswego = datasets.load("oswego")
    foods = list(oswego.loc[:, "baked_ham":].columns)
    keys = {"outcome": "ill", "design": "cohort", "missing": "drop"}
    first = oswego.mh.report(exposure=foods, **keys).findings[0]
    assert (
        "14 tests, 1 association stands out: vanilla_ice_cream, whose risk ratio is 5.57" in first
    )
    assert oswego.mh.report(exposure=foods[:3], **keys).findings[0].startswith("No association")


def test_rows_are_records_unless_a_count_says_that_they_are_people():
    assert "165 records in" in " ".join(records().mh.report(**RECORDS, design="cohort").findings)
    report = frequencies(CONFOUNDED).mh.report(**RECORDS, count="n", design="cohort")
    assert "3,600 people in" in " ".join(report.findings)


def test_the_premise_of_adjusting_is_said_once_and_only_with_the_advice():
    many = run_many("report", [CONFOUNDED] * 3, design="cohort")
    assert " ".join(many.findings).count("no consequence of the exposure") == 1
    same = run("report", [[20, 80, 10, 90]] * 2, design="cohort")
    assert "consequence" not in " ".join(same.findings)


def test_strata_that_differ_with_no_test():
    report = run("report", [[90, 9000, 88, 9000], [9, 30, 20, 8000]], design="cohort", timed=True)
    assert report.verdicts["homogeneity"].item() == "differ"
    assert "exact limits" in report.findings[0]
    assert "120.00" in report.findings[0]


def test_a_limit_is_not_rounded_to_no_effect():
    first = run("report", [[10_300, 89_700, 10_000, 90_000]], design="cohort").findings[0]
    assert "1.030 (95% CI 1.003 to 1.057)" in first


def test_the_strata_s_wald_limits_are_not_passed_off_as_score_limits():
    report = run("report", [[9, 1, 2, 8], [4, 6, 7, 3]], design="trial")
    text = " ".join(report.findings)
    assert "ratio's pooled limits are from method='miettinen-nurminen'" in text
    assert "The strata's limits here are Wald's" in text


def test_the_extremes_of_many_strata_are_called_that():
    report = run("report", [[60, 40, 30, 70], [30, 70, 30, 70]] * 15, design="cohort")
    assert "picked from 30 strata as the clearest extremes" in report.findings[0]


def test_crude_limits_are_not_said_to_ignore_sets_that_are_clusters():
    pairs = records([[1, 0, 0, 1]] * 30 + [[0, 1, 1, 0]] * 15 + [[1, 0, 1, 0], [0, 1, 0, 1]] * 20)
    for keys in ({}, {"cluster": "s"}):
        text = " ".join(pairs.mh.report(**RECORDS, **keys, design="cohort").findings)
        assert "ignores the sets" in text
        assert ("as do its limits" in text) == (not keys)


def test_a_stratum_whose_event_follows_an_arm_s_last_exit_is_explained():
    rows = [(0, i % 2, 1, 1 + i) for i in range(40)] + [(1, 0, 0, 5), (1, 1, 1, 9), (1, 1, 0, 12)]
    frame = pd.DataFrame(rows, columns=["s", "x", "y", "t"])
    report = frame.mh.report(**RECORDS, time="t", design="cohort", measure="hazard_ratio")
    text = " ".join(report.findings)
    assert "1 informs the hazard ratio. That takes both arms at risk at the time" in text
    assert "The follow-up comes from 43 records." in text


def test_strata_that_each_lie_in_one_arm_are_pointed_to_cluster():
    villages = records([[5, 15, 0, 0], [0, 0, 3, 17], [6, 14, 0, 0], [0, 0, 4, 16]])
    no_cases = records([[0, 15, 0, 9], [0, 7, 0, 17]])
    for frame, is_advised in ((villages, True), (no_cases, False)):
        findings = " ".join(frame.mh.report(**RECORDS, design="cohort").findings)
        assert ("give them as cluster=" in findings) == is_advised


def test_strata_of_one_person_are_no_groups_and_give_no_estimate():
    with pytest.warns(DataWarning, match="so fine"):
        report = records().assign(s=lambda d: d.index).mh.report(**RECORDS, design="cohort")
    assert "cluster=" not in " ".join(report.findings)
    assert "The data allowed no such estimate." in report.methods


@pytest.mark.parametrize(("design", "is_said"), [("trial", True), ("cohort", False)])
def test_a_trial_is_adjusted_only_for_what_came_before_it(design, is_said):
    advice = run("report", CONFOUNDED, design=design, measure="odds_ratio").findings
    assert ("only if the strata were fixed before randomisation" in " ".join(advice)) == is_said


def test_a_change_of_scale_is_not_said_to_explain_a_change_of_sign():
    for cases, is_explained in ((1010, False), (990, True)):
        cells = [[20, 1980, 45, 1955], [cases, 2000 - cases, 1000, 1000]]
        text = " ".join(run("report", cells, design="cohort").findings)
        assert "did not detect variation in the risk difference" in text
        assert ("baselines differ" in text) == is_explained


def test_only_the_odds_ratio_is_said_to_have_two_tests_of_homogeneity():
    groups = np.array([[[30, 30, 20, 40]] * 3, [[3, 9, 2, 10], [2, 8, 1, 9], [4, 7, 3, 9]]])
    methods = run_many("report", groups, design="cohort").methods
    assert "Homogeneity of the risk ratio and risk difference was tested by a score" in methods
    assert "Depending on stratum size, the odds ratio's homogeneity was tested by the" in methods


def test_a_standard_that_omits_one_armed_strata_is_not_everyone():
    report = run("report", [*CONFOUNDED, [0, 0, 5, 5]], design="cohort", measure="odds_ratio")
    assert "standardised to everyone in the strata with both arms" in " ".join(report.findings)


def test_tables_that_were_added_up_are_mentioned():
    trials = wide(TITANIC).assign(kind=[0, 0, 1, 1], name=range(4))
    with pytest.warns(DataWarning, match="were added up"):
        report = trials.mh.report(**WIDE, strata="kind", design="trial")
    assert "were added up" in report.findings[-1]
    for strata in ("name", ["kind", "name"], None):
        report = trials.mh.report(**WIDE, strata=strata, design="trial")
        assert "were added up" not in " ".join(report.findings)


def test_score_limits_of_strata_are_not_called_walds():
    report = run("report", [[1, 0, 1, 51], [3, 0, 26, 107]], design="cohort")
    assert report.verdicts["homogeneity"].item() == "differ"
    assert "are Wald's" not in " ".join(report.findings)


@pytest.mark.parametrize("measure", ["odds_ratio", "risk_ratio", "risk_difference"])
@pytest.mark.parametrize("design", ["cohort", "trial"])
@pytest.mark.slow
def test_the_verdicts_do_not_depend_on_which_arm_is_called_exposed(measure, design):
    rng = np.random.default_rng(5)
    sizes, risks = rng.integers(30, 600, (300, 3, 2)), rng.uniform(0.1, 0.5, (300, 3, 1))
    cases = rng.binomial(sizes, risks * [1.4, 1])
    cells = np.stack([cases, sizes - cases], axis=-1).reshape(300, 3, 4)
    one, other = (
        run_many("report", each, design=design, measure=measure).verdicts["confounding"]
        for each in (cells, cells[..., [2, 3, 0, 1]])
    )
    assert one.nunique() > 1
    assert one.tolist() == other.tolist()


def test_a_long_table_lists_the_strata_whose_ratio_is_infinite():
    report = run("report", [[0, 0, 5, 95]] * 22 + [[3, 97, 5, 95], [4, 96, 0, 100]], design="trial")
    assert "4/100" in repr(report)


def test_two_strata_that_are_not_the_ends_are_said_to_be_the_surest():
    ends = [[120, 80, 60, 140], [60, 140, 60, 140]]
    for cells, is_said in ((ends, False), ([*ends, [1, 9, 3, 7]], True)):
        first = run("report", cells, design="cohort").findings[0]
        assert ("lowest upper limit" in first) == is_said


def test_arms_whose_deaths_do_not_overlap():
    frame = pd.DataFrame({"x": [0] * 10 + [1] * 10, "y": 1, "t": [20, 25] * 5 + [31, 40] * 5})
    keys = {"exposure": "x", "outcome": "y", "time": "t", "design": "trial"}
    report = frame.mh.report(**keys, measure="hazard_ratio")
    assert repr(report).count("Pooled") == 1
    assert "Compare them" not in " ".join(report.findings)
    assert "report the hazard ratio instead" in " ".join(frame.mh.report(**keys).findings)


def test_a_nameless_key_is_not_printed_and_recurrent_events_are_mentioned():
    frame = pd.DataFrame({"x": [0, 1] * 30, "visits": np.arange(60) % 7, "t": 1})
    keys = {"exposure": "x", "events": "visits", "time": "t", "design": "cohort"}
    assert "Events are taken as independent" in " ".join(frame.mh.report(**keys).findings)
    report = frame.mh.report(**keys, cluster=frame.index.to_series())
    assert "the clusters of a derived column by Taylor" in report.methods
    assert "taken as independent" not in " ".join(report.findings)


def test_independence_is_mentioned_only_where_rows_of_counts_were_added_up():
    scores = pd.DataFrame({"x": [0, 1] * 30, "right": np.arange(60) % 7, "items": 7})
    keys = {"exposure": "x", "events": "right", "total": "items", "design": "cohort"}
    for rows, is_said in ((scores, True), (scores.groupby("x", as_index=False).sum(), False)):
        assert ("taken as independent" in " ".join(rows.mh.report(**keys).findings)) == is_said


def test_the_report_explains_a_stratum_of_no_weight():
    report = run("report", [*CONFOUNDED, [9, 1, 0, 10]], design="cohort")
    assert "An infinite ratio has no weight" in " ".join(repr(report).split())


def test_doubtful_p_values_are_not_said_to_change_the_conclusion():
    # The usual p-values are 0.041 and 0.053, but the exact ones 0.12 and 0.15.
    report = run("report", [[2, 3, 0, 13], [2, 3, 2, 7]], design="cohort", measure="odds_ratio")
    assert "exact p = 0.145" in report.findings[0]
    assert "changes whether" not in " ".join(report.findings)


def test_an_association_that_the_exact_test_denies_is_not_left_standing():
    # R's fisher.test gives p = 0.103 for one case in 38 against 48 in 17,114.
    thin, clear = (
        " ".join(run("report", [[a, 38 - a, 48, 17066]], design="cohort").findings) for a in (1, 4)
    )
    assert "does not bear out" in thin
    assert "exact odds ratio" in clear
    assert "does not bear out" not in clear


def test_the_people_in_informative_strata_are_counted():
    text = " ".join(run("report", [*CONFOUNDED, [90, 10, 0, 0]], design="trial").findings)
    assert f"The informative data come to {np.sum(CONFOUNDED):,} people." in text


def test_strata_that_hold_nobody_are_not_counted():
    cells = [*CONFOUNDED, [3, 4, 0, 0]]
    listed, plain = (run("report", x, design="cohort") for x in ([*cells, [0, 0, 0, 0]], cells))
    assert listed.findings[:-1] == plain.findings[:-1]
    assert "Of 3 strata, 2 inform" in " ".join(listed.findings)


def test_days_out_of_days_are_not_called_people():
    days = pd.DataFrame({"x": [0, 1] * 30, "ill": np.arange(60) % 7, "days": 14})
    report = days.mh.report(exposure="x", events="ill", total="days", design="cohort")
    assert "covers 840 observations" in " ".join(report.findings)


def test_strata_that_fix_the_outcome_are_no_confounder():
    report = run("report", [[60, 0, 20, 0], [0, 30, 0, 90]], design="cohort")
    assert "says nothing here" in report.findings[0]
    assert report.verdicts["confounding"].item() == "untested"


def test_strata_made_from_the_follow_up_are_not_to_be_quoted():
    rng = np.random.default_rng(0)
    x = rng.random(600) < 0.5
    frame = pd.DataFrame({"x": x, "y": 1, "t": rng.exponential(1 / (1 + 3 * x))})
    with pytest.warns(DataWarning, match="made from 't'"):
        report = frame.mh.report(
            exposure="x", outcome="y", time="t", strata=pd.qcut(frame.t, 3), design="cohort"
        )
    assert "may overturn" in report.findings[0]
    assert "quote the adjusted" not in " ".join(report.findings).lower()


def test_a_constant_rate_is_mentioned_under_clusters_too():
    frame = pd.DataFrame({"x": [0, 1] * 30, "y": [0, 1, 1] * 20, "t": np.arange(60) + 1})
    keys = {"exposure": "x", "outcome": "y", "time": "t", "design": "cohort"}
    text = " ".join(frame.mh.report(**keys, cluster=lambda d: d.t // 2).findings)
    assert "must include narrow bands from split_time" in text


def test_strata_cut_from_the_outcomes_column_are_not_to_be_quoted():
    frame = pd.DataFrame({"x": [0, 1] * 200, "wage": np.arange(400) % 50 - np.arange(400) % 2 * 12})
    with pytest.warns(DataWarning, match="both seem to be made from 'wage'"):
        report = frame.mh.report(
            exposure="x", outcome=frame.wage < 12, strata=pd.qcut(frame.wage, 4), design="cohort"
        )
    assert report.verdicts["confounding"].item() == "untested"
    assert "Adjusted for wage," in " ".join(report.findings)


def test_small_ratios_keep_the_digits_that_part_them():
    cells = [[4, 996, 900, 100], [1, 99, 500, 500]]
    text = " ".join(run("report", cells, design="cohort").findings)
    assert "crude risk ratio is 0.0065, against 0.0059" in text


@pytest.mark.parametrize("measure", ["rate_ratio", "hazard_ratio"])
def test_a_cause_that_repeats_the_outcome_is_no_confounder(measure):
    rng = np.random.default_rng(0)
    x = rng.random(600) < 0.5
    time = rng.exponential(1 / (1 + 3 * x))
    frame = pd.DataFrame({"x": x, "y": time < 0.5, "t": time.clip(max=0.5), "cause": time < 0.5})
    keys = {"exposure": "x", "outcome": "y", "time": "t", "design": "cohort", "measure": measure}
    frame["t"] += rng.random(600)  # so that the cause is no band of the time
    with pytest.warns(DataWarning, match="goes with one value of the outcome"):
        assert frame.mh.report(**keys, strata="cause").verdicts["confounding"].item() == "untested"
    assert (
        frame.mh.report(**keys, strata=frame.index.to_series() % 2).verdicts["confounding"].item()
        != "untested"
    )


def test_a_trials_crude_difference_is_not_banned_for_differing_strata():
    cells = [[45, 15, 5, 35], [10, 30, 15, 45], [30, 20, 28, 22]]
    report = run("report", cells, design="trial", measure="risk_difference")
    assert report.verdicts[["homogeneity", "confounding"]].iloc[0].tolist() == [
        "differ",
        "inconclusive",
    ]
    assert "Do not quote the crude" not in " ".join(report.findings)


def test_groups_of_counts_are_pointed_to_cluster_but_trials_of_other_drugs_are_not():
    herds = pd.DataFrame({"s": [*"abcd"], "x": [1, 0, 1, 0], "dead": [3, 4, 5, 6], "n": 20})
    keys = {"exposure": "x", "events": "dead", "total": "n", "strata": "s", "design": "trial"}
    assert "as cluster= and not" in herds.mh.report(**keys).findings[0]
    network = pd.concat([herds, herds.assign(x=2, dead=1)]).mh.report(
        **keys, exposed=1, unexposed=0
    )
    assert "as cluster= and not" not in network.findings[0]
    assert "We left out 4 rows of counts (counting 80) with any other" in network.methods


def test_an_empty_stratum_gives_nothing_to_judge():
    report = run("report", [[10, 40, 20, 44], [0, 0, 0, 0]], design="trial")
    assert report.verdicts["confounding"].item() == "untested"


def test_methods_own_up_to_the_lowered_degrees_of_freedom():
    people = pd.DataFrame({"x": [0, 1] * 200, "s": [0] * 200 + [1] * 200, "t": 1, "id": range(400)})
    people["visits"] = 1 + people.id % 3 + 4 * people.x * people.s
    keys = {"exposure": "x", "events": "visits", "time": "t", "strata": "s", "design": "cohort"}
    assert "has fewer degrees of freedom" in people.mh.report(**keys, cluster="id").methods


def test_bands_of_follow_up_are_no_fault_of_a_trials_allocation():
    x = np.arange(2000) % 2
    time = 30 * np.sqrt(np.random.default_rng(1).exponential(size=2000) / (1 + 1.5 * x))
    people = pd.DataFrame({"x": x, "a": 0, "b": time.clip(max=48), "y": time < 48})
    spans = {"outcome": "y", "entry": "a", "exit": "b"}
    pieces = people.mh.split_time(**spans, edges=[0, 12, 24, 60], name="s")
    report = pieces.mh.report(exposure="x", **spans, strata="s", design="trial")
    assert report.verdicts["confounding"].item() == "untested"
    assert "randomisation" not in " ".join(report.findings)
    fixed = pieces.assign(s=pieces.index % 3).mh.report(
        exposure="x", **spans, strata="s", design="trial"
    )
    assert fixed.verdicts["confounding"].item() == "little change"


def test_alleles_in_strata_with_one_arm_are_two_for_each_person():
    frame = pd.DataFrame({"g": [0, 1, 2, 1, 1] * 20 + [0] * 3, "y": [0, 1] * 50 + [1] * 3})
    keys = {"exposure": "g", "outcome": "y", "ploidy": 2, "design": "case-control"}
    report = frame.mh.report(**keys, strata=(frame.index >= 100) * 1)
    assert "takes in 6 alleles" in " ".join(report.findings)


def test_a_trials_crude_figure_is_banned_only_for_strata_from_before_it():
    cells = [[300, 100, 20, 80], [10, 90, 40, 360]]
    text = " ".join(run("report", cells, design="trial").findings)
    assert "If the strata were fixed before randomisation, do not quote the crude" in text


def test_strata_that_do_not_differ_do_not_illustrate_a_difference():
    cells = [[0, 2, 32, 3], [20, 10, 30, 30], [22, 8, 24, 36], [9, 6, 15, 45]]
    report = run("report", cells, design="cohort")
    assert report.verdicts["homogeneity"].item() == "differ"
    assert "it is" not in report.findings[0]


def test_counted_pieces_of_follow_up_are_not_called_people():
    rows = pd.DataFrame({"x": [0, 0, 1, 1], "y": 1, "a": 0, "b": [2, 8, 4, 9], "n": 10})
    keys = {"outcome": "y", "entry": "a", "exit": "b"}
    pieces = rows.mh.split_time(**keys, edges=[0, 5, 10], name="band")
    keys |= {"exposure": "x", "count": "n", "strata": "band", "measure": "hazard_ratio"}
    assert "from 60 observations" in " ".join(pieces.mh.report(**keys, design="cohort").findings)


def test_another_measures_variation_is_told_where_the_leading_one_has_no_test():
    cells = [[2, 0, 0, 2], [0, 2, 2, 0]] * 4 + [[1, 1, 1, 1]]
    report = run("report", cells, design="cohort")
    assert report.verdicts["homogeneity"].item() == "untested"
    assert "The odds ratio does differ between strata" in " ".join(report.findings)


def test_a_month_is_not_called_the_date():
    days = pd.DataFrame(
        {"date": pd.date_range("2020", periods=60), "x": [0, 1] * 30, "y": [0, 1, 1] * 20}
    )
    report = days.mh.report(exposure="x", outcome="y", strata=days.date.dt.month, design="cohort")
    assert "adjusted for a part of date" in report.methods


@pytest.mark.parametrize(("alone", "note"), [(60, "strata left out"), (40, "")])
def test_a_pooled_row_without_most_of_an_arm_is_flagged(alone, note):
    rows = run("risk_ratio", [[40, 60, 30, 70], [alone, alone, 0, 0]], scope="pooled")
    assert rows["note"].item() == note


def test_blocks_that_are_the_clusters_already_are_not_advised():
    people = records([[6, 4, 3, 7], [5, 5, 4, 6], [7, 3, 2, 8]] * 2)
    text = " ".join(people.mh.report(**RECORDS, cluster="s", design="trial").findings)
    assert "fewer than 10 effective clusters" in text
    assert "give the block" not in text


def test_one_sixteenth_is_rounded_one_way():
    text = str(run("report", [[1, 0, 0, 1]] * 5, design="cohort"))
    assert "0.062" in text
    assert "0.063" not in text


def test_an_adjusted_figure_that_leaves_out_most_of_an_arm_says_whom_it_is_for():
    cells = [[30, 70, 20, 80], [600, 400, 0, 0], [0, 0, 50, 950]]
    text = " ".join(run("report", cells, design="cohort").findings)
    assert "the adjusted one, 1.50, which holds only for strata with both arms" in text


def test_another_measures_test_says_when_it_left_strata_out():
    # Each large stratum has a difference of 10 points, and the many tiny ones are not tested.
    cells = [[1500, 8500, 500, 9500], [6000, 4000, 5000, 5000], *[[1, 1, 0, 2]] * 100]
    report = run("report", cells, design="cohort", measure="odds_ratio")
    pooled = report.estimates.query("scope == 'pooled' and measure == 'risk_difference'")
    assert "left out of homogeneity" in pooled["note"].item()
    text = " ".join(report.findings)
    assert re.search(r"risk difference \(p = [\d.]+, on the strata large enough for it\)", text)
    assert "may be constant" not in text


def test_small_strata_that_lose_an_arm_are_flagged_alike_under_reference():
    # Thirty wards hold the reference alone, and thirty more hold it beside a third level.
    wards = [("aabb", 10), ("aaaa", 30), ("aaccc", 30)]
    levels = [each for each, copies in wards for _ in range(copies)]
    frame = pd.DataFrame({"x": list(map(list, levels))}).explode("x").reset_index(names="s")
    keys = {"exposure": "x", "outcome": frame.index % 2 == 0, "strata": "s", "scope": "pooled"}
    with gathered_warnings():
        pair = frame.mh.risk_ratio(**keys, exposed="b", unexposed="a")
        among = frame.mh.risk_ratio(**keys, reference="a")
    assert "strata left out" in pair["note"].item()
    assert among["note"][0] == pair["note"].item()


def test_concordant_sets_of_one_case_are_not_flagged_as_left_out():
    cells = [[1, 0, 0, 2]] * 20 + [[0, 1, 1, 1]] * 20 + [[0, 0, 1, 2]] * 60
    assert "strata left out" not in run("odds_ratio", cells, scope="pooled")["note"].item()
