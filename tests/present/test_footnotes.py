"""What stands under a table."""

import inspect
import re
import typing

import numpy as np
import pandas as pd
import pytest

import pandas_mh
from pandas_mh._present import flag_notes, footnotes, journal, lines
from pandas_mh._present.look import Look
from pandas_mh._present.plot import content
from pandas_mh._present.reading import describe
from pandas_mh._stats import flags, measures
from tests.helpers import PLAIN, RECORDS, records, run
from tests.present import examples


def under(result):
    described = describe(result, "export()")
    return journal.build(described, Look.of(described)).footnotes


def test_every_flag_is_explained():
    bits = [bit for name, bit in vars(flags).items() if name.isupper() and isinstance(bit, int)]
    assert len(bits) > 20
    assert set(flags.words(sum(set(bits))).split("; ")) <= set(flag_notes.FLAGS)


def test_every_method_has_words():
    names = {"score", "fay", "linearized"}  # which no one asks for
    for measure in (*measures.MEASURES.values(), measures.HAZARD_RATIO):
        names |= set(measure.methods)
    names |= {each.name for each in measures.RISK_RATIO.standardized_methods.values()}
    for call in (pandas_mh.risks, pandas_mh.rates, pandas_mh.hazard_ratio):
        names |= set(typing.get_args(inspect.unwrap(call).__annotations__.get("method")))
    assert {"cox", "wilson", "mid-p"} <= names <= set(footnotes.METHODS)


@pytest.mark.parametrize(
    ("call", "keys", "sentence"),
    [
        ("odds_ratio", {}, "Odds ratio by the Mantel-Haenszel method. Pooled over stratum."),
        ("odds_ratio", {"scope": "crude"}, "Odds ratio with Wald's limits."),
        ("odds_ratio", {"method": "exact"}, "Odds ratio by conditional maximum likelihood, with e"),
        ("risk_ratio", {"method": "inverse-variance"}, "Risk ratio by inverse-variance weighting."),
        ("risk_difference", {"method": "newcombe", "scope": "crude"}, "Risk difference with Newc"),
        ("standardize", {"scope": "pooled"}, "Standardised risk ratio with Wald's limits."),
        ("risks", {"method": "exact", "scope": "crude"}, "Risk with Clopper and Pearson's exact"),
        ("rates", {"scope": "crude"}, "Rate with exact Poisson limits."),
        ("rates", {}, "Rate with exact Poisson limits. Standardised rate with Fay and Feuer's"),
        ("rates", {"scope": "pooled"}, "Standardised rate with Fay and Feuer's gamma limits."),
    ],
)
def test_the_method_is_that_of_the_rows_shown(call, keys, sentence):
    assert under(run(call, PLAIN, **keys))[1].startswith(sentence)


def test_what_was_adjusted_for():
    assert under(examples.subgroups())[1] == (
        "Risk difference with Wald's limits, or with score limits where a zero spoils Wald's. "
        "P for interaction is by Cochran's Q of the Mantel-Haenszel estimates. Not adjusted."
    )
    factors = examples.risk_factors()
    assert re.search("age group, tobacco and alcohol, but no factor for itself", under(factors)[1])
    assert "Adjusted for alcohol. " in under(factors.assign(adjusted_for="alcohol"))[1]
    mixed = factors.assign(adjusted_for=["age"] * 4 + ["nothing"] * 4)
    assert "Adjusted for: Alcohol, age; Tobacco, nothing. " in under(mixed)[1]
    assert "djusted" not in under(factors.drop(columns="adjusted_for"))[1]


def test_each_flag_is_explained_once():
    notes = ["sparse", "sparse; interaction: sparse", "see the appendix", "", ""]
    assert [
        note.partition(":")[0] for note in under(examples.subgroups().assign(note=notes))[2:]
    ] == [
        "sparse",
        "sparse, in the test of interaction",
    ]


@pytest.mark.parametrize("among", ["population", "exposed"])
def test_the_weights_beside_a_fraction_are_said_to_be_the_ratios(among):
    # Doll and Hill's women and men: the women have 8% of the cases, and 82% of the weight.
    tables = [[41, 28, 19, 32], [647, 622, 2, 27]]
    result = run("attributable_fraction", tables, design="case-control", among=among)
    ratio = run("odds_ratio", tables)
    assert result["weight"].equals(ratio["weight"])
    for frame, is_said in ((result, True), (result.tail(1), False), (ratio, False)):
        for notes in (under(frame), content.explanation(describe(frame, "forest()"), False)):
            assert ("Weights are those of the pooled ratio" in " ".join(notes)) == is_said


@pytest.mark.parametrize("call", ["odds_ratio", "cmh_test"])
def test_adjusted_p_values_are_told_from_those_adjusted_for_strata(call):
    result, sentence = (
        run(call, PLAIN),
        "Adjusted P values allow for the number of tests, by Holm's method.",
    )
    assert sentence in under(result.mh.adjust_p())
    assert sentence not in under(result)


def test_score_limits_at_a_zero_get_a_footnote_and_keep_their_column():
    result = run("risk_difference", [[23, 6, 4, 26], [5, 5, 0, 10]])
    assert set(result["method"]) == {"mh", "score"}
    methods = result.mh.format(style="journal")["Method"].tolist()
    assert methods == ["Wald", "Score", "Wald", "Mantel-Haenszel"]
    assert "score limits where a zero" in " ".join(under(result))


def test_many_levels_are_said_to_be_compared_in_pairs():
    people = pandas_mh.datasets.load("esoph").assign(heavy=lambda d: d.alcohol >= "80-119")

    def is_said(exposure, **keys):
        keys |= {"events": "cases", "nonevents": "controls", "measure": "odds_ratio"}
        return "hold both" in under(people.mh.risk_factors(exposure=[exposure], **keys))[1]

    assert is_said("alcohol", strata="age_group")
    assert not is_said("alcohol")
    assert not is_said("heavy", strata="age_group")


def test_flags_on_thin_strata_say_what_they_bear_on():
    assert "this row's strata" in flag_notes.of_flag("left out of homogeneity")
    assert "limits and P values are in doubt" in flag_notes.of_flag("strata too thin")


@pytest.mark.parametrize(
    ("measure", "name"), [("odds_ratio", "odds ratio"), ("risk_ratio", "prevalence ratio")]
)
def test_a_table_of_confounding_names_its_measure(measure, name):
    cells = [[10, 20, 5, 40], [30, 15, 20, 25]]
    result = run("confounding", cells, design="cross-sectional", measure=measure)
    assert f"Measure: {name}." in under(result)


def test_the_p_value_beside_coxs_estimate_is_named():
    people = pd.DataFrame({"x": [0, 1] * 6, "y": 1, "t": range(1, 13), "s": [0] * 6 + [1] * 6})
    keys = {"exposure": "x", "outcome": "y", "time": "t", "method": "cox"}
    assert "log-rank" in " ".join(under(people.mh.hazard_ratio(**keys, strata="s")))
    groups = people.mh.subgroups(**keys, factors="s", measure="hazard_ratio")
    assert "log-rank" not in " ".join(under(groups))  # whose table has no such P value


@pytest.mark.parametrize("method", ["mh", "exact"])
def test_the_test_of_interaction_is_named_whatever_the_rows_method(method):
    result = pandas_mh.datasets.load("oswego").mh.subgroups(
        exposure="baked_ham", outcome="ill", factors="sex", measure="odds_ratio", method=method
    )
    assert "Cochran's Q" in " ".join(under(result))


@pytest.mark.parametrize(
    ("tables", "differ"),
    [
        ([[400, 600, 100, 900], [40, 60, 1000, 9000]], False),  # ratios 4 and 4; 60% and 3%
        ([[400, 600, 100, 900], [100, 0, 90, 810]], True),  # ratios 4 and 10
    ],
)
@pytest.mark.parametrize("among", ["population", "exposed"])
def test_homogeneity_beside_a_populations_fraction_is_said_to_be_the_ratios(tables, differ, among):
    result = run("attributable_fraction", tables, design="cohort", among=among)
    assert (result["p_homogeneity"].iloc[-1] < 0.05) == differ
    words, is_needed = "Homogeneity is that of the underlying ratio", among == "population"
    assert (words in " ".join(under(result))) == is_needed
    assert words not in " ".join(under(result.head(2)))
    plotted = content.explanation(describe(result, "forest()"), False)
    assert (words in " ".join(plotted)) == (is_needed and differ)


def test_a_zero_cell_need_not_be_among_the_counts_shown():
    result = run("odds_ratio", [[5, 0, 3, 4], [2, 3, 0, 6]], scope="pooled")
    assert result.filter(regex="cases$").to_numpy().tolist() == [[7, 3, 3, 10]]
    assert any(re.match("zero cell: .* strata or risk sets", note) for note in under(result))


@pytest.mark.parametrize(
    ("call", "method", "start"),
    [
        ("cmh_test", "exact", "Test: exact. The exact P value does not come from the statistic"),
        ("cmh_test", "mid-p", "Test: mid-p. The mid-p value does not come from the statistic"),
        ("homogeneity_test", "zelen", "Test: zelen. The statistic of Zelen's exact test is the"),
        ("homogeneity_test", "tarone", "Test: tarone."),
    ],
)
def test_a_table_of_one_test_names_it(call, method, start):
    assert under(run(call, [[3, 3, 1, 5], [5, 1, 2, 4]], method=method))[1].startswith(start)


def test_a_table_of_several_tests_names_them_only_in_its_column():
    assert "Test:" not in " ".join(under(run("generalized_cmh_test", PLAIN)))


@pytest.mark.parametrize("call", ["cmh_test", "trend_test"])
def test_a_one_sided_test_is_called_that(call):
    test = getattr(records(PLAIN).mh, call)
    one, two = (test(**RECORDS, alternative=x) for x in ("greater", "two-sided"))
    assert one["p_value"].item() == pytest.approx(two["p_value"].item() / 2)
    assert "one-sided, for a positive association" in " ".join(under(one))
    assert "sided" not in " ".join(under(two) + under(pd.concat([one, two])))


def test_several_outcomes_still_name_the_arms():
    frame = records(PLAIN).assign(other=lambda d: 1 - d.y)
    result = frame.mh.odds_ratio(**RECORDS | {"outcome": ["y", "other"]}, scope="pooled")
    assert under(result)[0] == "Contrast: x: 1 vs 0; each outcome: 1."


def test_bands_read_alike_in_a_label_and_in_the_contrast():
    frame = records(PLAIN)
    frame["x"] = pd.cut(frame.index % 3, [0, 1, 2, float("inf")], right=False)
    result = frame.mh.odds_ratio(**RECORDS, reference=frame.x[0], scope="pooled")
    assert under(result)[0].startswith("Contrast: x: each level vs [0, 1);")
    factors = frame.mh.risk_factors(**RECORDS, measure="odds_ratio").mh.format(style="journal")
    assert [x.strip() for x in factors["Factor"][1:]] == ["[0, 1)", "[1, 2)", "[2, inf)"]


def test_a_p_value_that_is_not_the_obvious_one_is_named():
    assert "An exact P value doubles the smaller tail." in under(
        run("odds_ratio", PLAIN, method="exact")
    )
    assert "A fraction's P value is that of the underlying ratio." in under(
        run("attributable_fraction", PLAIN, design="cohort")
    )
    assert not any("P value" in note for note in under(run("odds_ratio", PLAIN)))


def test_a_standardised_ratio_is_not_the_mean_by_its_weights():
    for measure, is_mean in (("risk_ratio", False), ("risk_difference", True)):
        result = run("standardize", PLAIN, measure=measure)
        mean = (result["estimate"] * result["weight"]).sum()
        assert (mean == pytest.approx(result["estimate"].iloc[-1])) == is_mean
        assert ("shares of the standard" in " ".join(under(result))) != is_mean


def test_pooled_rows_alone_still_say_whether_they_are_adjusted():
    for strata, is_adjusted in (("s", True), (None, False)):
        result = records(PLAIN).mh.odds_ratio(**RECORDS | {"strata": strata}, scope="pooled")
        assert ("Pooled over strata." in " ".join(under(result))) == is_adjusted


def test_the_weight_of_an_infinite_ratio_is_explained():
    result = run("odds_ratio", [*PLAIN, [3, 0, 1, 4]])
    assert result["estimate"].iloc[-1] > run("odds_ratio", PLAIN)["estimate"].iloc[-1]
    assert "An infinite ratio has no weight, yet raises" in " ".join(under(result))


def test_a_factor_that_some_people_lack_is_named():
    frame = records(PLAIN)
    frame = frame.assign(g=frame.s.mask(frame.index % 7 == 0), h=frame.s)
    keys = {"exposure": "x", "outcome": "y", "measure": "risk_ratio", "missing": "drop"}
    assert "not cover everyone, for g." in " ".join(
        under(frame.mh.subgroups(**keys, factors=["g", "h"]))
    )
    assert "cover" not in " ".join(under(frame.mh.subgroups(**keys, factors="h")))


def test_a_p_value_that_defies_its_limits_is_explained():
    # 9 against 2 discordant pairs: McNemar's p is 0.035, and Wald's lower limit 0.97.
    for first, is_said in ((9, True), (19, False)):
        pairs = run("odds_ratio", [[1, 0, 0, 1]] * first + [[0, 1, 1, 0]] * 2, scope="pooled")
        assert ("they can disagree" in " ".join(under(pairs))) == is_said


def test_counts_from_strata_with_one_arm_are_owned_up_to():
    result = run("odds_ratio", [*PLAIN, [0, 0, 5, 50]])
    for frame in (result, result.dropna(subset="estimate")):
        assert "lack an arm are in the counts" in " ".join(under(frame))
        assert "lack an arm" in " ".join(content.explanation(describe(frame, ""), False))
    assert "lack an arm" not in " ".join(under(run("odds_ratio", PLAIN)))


def test_a_populations_fraction_is_not_said_to_ignore_strata_with_one_arm():
    keys = {"design": "cohort", "scope": "pooled"}
    alone, more = (
        run("attributable_fraction", x, **keys) for x in (PLAIN, [*PLAIN, [0, 0, 50, 50]])
    )
    assert more["estimate"].item() < alone["estimate"].item()
    assert "no pooled estimate" not in " ".join(under(more))
    assert "their cases are in the fraction" in " ".join(under(more))


def test_a_row_with_no_strata_is_not_called_pooled():
    result = records(PLAIN).mh.odds_ratio(exposure="x", outcome="y")
    assert result.mh.format(style="journal")["Analysis"].tolist()[-1] == "Unadjusted"


@pytest.mark.parametrize(("scores", "words"), [("rank", "midranks"), ("ridit", "ridits")])
def test_ranks_are_not_passed_off_as_the_levels_own_scores(scores, words):
    result = records(PLAIN).mh.generalized_cmh_test(**RECORDS, scores=scores)
    assert under(result)[0].endswith(f"replaced by their {words}.")


def test_a_design_is_said_to_use_mantel_and_haenszels_estimate_only_where_that_is_known():
    frame, keys = records(PLAIN), RECORDS | {"cluster": lambda d: d.index % 40}
    pooled = frame.mh.risk_ratio(**keys)
    standardized = frame.mh.standardize(**keys, measure="risk_ratio", standard="total")
    assert "Mantel-Haenszel method, with design-based" in under(pooled)[1]
    for result in (standardized, pd.concat([standardized, pooled.iloc[:0]])):
        assert "Mantel" not in " ".join(under(result))


def test_hazards_against_a_reference_are_not_passed_off_as_one_model():
    frame = pd.DataFrame({"x": [0, 1, 2] * 30, "y": 1, "t": range(1, 91)})
    keys = {"exposure": "x", "outcome": "y", "time": "t", "reference": 0, "method": "cox"}
    for rows, is_said in ((frame, True), (frame.query("x < 2"), False)):
        assert ("on its own" in " ".join(under(rows.mh.hazard_ratio(**keys)))) == is_said


def test_a_scan_says_what_it_counts():
    frame = records(PLAIN).assign(rs1=lambda d: 2 * d.x, rs2=lambda d: d.index % 3)
    result = frame.mh.odds_ratio(exposure=["rs1", "rs2"], outcome="y", ploidy=2, scope="pooled")
    words = (
        "each exposure: counted allele vs other; y: 1; counts are of alleles, two for each person"
    )
    assert under(result)[0] == f"Contrast: {words}."


def test_adjusted_p_values_name_their_method_while_it_is_known():
    scan = run("odds_ratio", PLAIN, scope="pooled")
    assert "by Holm's method" in " ".join(under(scan.mh.adjust_p()))
    assert "false discovery rate" in " ".join(under(scan.mh.adjust_p().mh.adjust_p(method="fdr")))
    assert "p_adjusted" not in scan.attrs


def test_risk_factors_tell_that_a_factor_lacks_some_people():
    frame = records(PLAIN).assign(z=lambda d: (d.index % 2).where(d.index > 5))
    keys = {"outcome": "y", "measure": "odds_ratio", "missing": "drop"}
    text = " ".join(under(frame.mh.risk_factors(exposure=["x", "z"], **keys)))
    assert "do not cover the same people" in text


def test_a_scan_says_which_value_is_the_case():
    frame = records(PLAIN).assign(x=lambda d: d.x + 1, y=lambda d: d.y + 1).eval("z = 3 - y")
    scan = frame.mh.risks(outcome=["y", "z"], case=2, scope="crude")
    assert under(scan)[0] == "Based on each outcome: 2."
    report = frame.mh.report(exposure="x", exposed=2, outcome=["y", "z"], case=2, design="cohort")
    assert "risk of y or z = 2 between the two arms of x (exposed: 2)" in report.methods
    assert "Contrast: x: 2 vs 1; each outcome: 2." in " ".join(str(report).split())


def test_a_table_of_one_group_says_which():
    keys = RECORDS | {"strata": None, "by": "s", "scope": "pooled"}
    groups = records(PLAIN).mh.risk_ratio(**keys)
    assert "S: 1." in under(groups.query("s == 1"))
    assert "S: 1." not in under(groups)


def test_a_scan_of_columns_coded_unlike_names_each_ones_arms():
    frame = records(PLAIN).assign(z=lambda d: d.x + 1, w=lambda d: 1 - d.x)
    keys = {"outcome": "y", "exposed": 1, "scope": "pooled"}
    unlike = frame.mh.odds_ratio(exposure=["x", "z"], **keys)
    assert unlike.mh.format(style="journal")["Compared"].tolist() == ["1 vs 0", "1 vs 2"]
    described = describe(unlike, "forest()")
    labels = [each.label for each in lines.arrange(described, Look.of(described))[1]]
    assert labels == ["x (1 vs 0)", "z (1 vs 2)"]
    alike = frame.mh.odds_ratio(exposure=["x", "w"], **keys)
    assert "Compared" not in alike.mh.format(style="journal")


@pytest.mark.parametrize("purify", [False, True])
def test_a_table_of_items_explains_its_classes_and_its_score(purify):
    rng = np.random.default_rng(0)
    focal = np.arange(4000) % 2
    ease = rng.normal(size=(4000, 1)) - 1.2 * np.outer(focal, np.arange(10) == 0)
    test = pd.DataFrame(rng.logistic(size=ease.shape) < ease).add_prefix("q")
    result = test.assign(focal=focal).mh.dif(items=list(test), exposure="focal", purify=purify)
    assert result["delta"][0] < 0  # the first item was made harder for the focal group
    text = " ".join(under(result))
    assert "negative where an item is harder for the exposed" in text
    assert ("purified" in text) == purify


def test_adjusted_p_values_of_several_tests_say_that_each_is_a_family():
    keys = RECORDS | {"strata": None, "by": "s"}
    several, one = (getattr(records().mh, x)(**keys) for x in ("generalized_cmh_test", "cmh_test"))
    assert "number of tests of each kind, by Holm" in " ".join(under(several.mh.adjust_p()))
    assert "number of tests, by Holm" in " ".join(under(one.mh.adjust_p()))
