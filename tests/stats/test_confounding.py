"""Verdicts on confounding."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_mh._stats import confounding
from pandas_mh._stats.tables import Tables
from tests import confounding_rates, error_rates
from tests.designs import MEASURES, Design
from tests.helpers import (
    BALANCED,
    CONFOUNDED,
    PLAIN,
    RECORDS,
    pooled,
    records,
    run,
)

SCORE = "miettinen-nurminen"
PAIRS = [[1, 0, 0, 1]] * 46 + [[0, 1, 1, 0]] * 29


def report(cells, design="cohort", **options):
    result = run("report", cells, design=design, **options)
    return result.verdicts.iloc[0], " ".join(result.findings)


class TestVerdicts:
    SIMPSON = ((1940, 60, 7600, 400), (6800, 1200, 1660, 340))

    @pytest.mark.parametrize(
        ("cells", "verdict", "words"),
        [
            (SIMPSON, "confounded", "reverses the direction"),
            (
                [[14_000, 86_000, 28_000, 172_000], [36_000, 164_000, 18_000, 82_000]],
                "confounded",
                "changes whether the test finds",
            ),
            (CONFOUNDED, "confounded", "more than chance explains"),
            ([[12, 8, 2, 10], [3, 17, 10, 29]], "inconclusive", "cannot tell that gap from chance"),
            (BALANCED, "little change", "little change"),
            ([[90, 10, 0, 0], [10, 90, 10, 90], [20, 80, 20, 80]], "confounded", "one arm"),
            (PLAIN[:1], "untested", "In the only stratum"),
            (PAIRS, "untested", "ignores the sets"),
        ],
    )
    def test_confounding(self, cells, verdict, words):
        row, text = report(cells)
        assert row.index[-1] == "confounding"
        assert row["confounding"] == verdict
        assert words in text
        assert ("confounded" in text) == (verdict == "confounded")

    @pytest.mark.parametrize("measure", ["risk_ratio", "risk_difference", "odds_ratio"])
    @pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1]])
    def test_half_the_effect_of_a_common_outcome_is_no_little_change(self, measure, order):
        # The risk ratio is 0.92 in both strata, and 2907 / 3453 = 0.84 without them.
        cells = np.array([[828, 172, 2700, 300], [2079, 921, 753, 247]])
        row, text = report(cells[:, order].tolist(), measure=measure)
        assert row["confounding"] == "confounded"
        assert "little sign" not in text

    def test_a_gap_that_the_standardised_ratio_bears_out_is_no_little_change(self):
        cells = [[19, 42, 37, 6], [52, 53, 11, 30], [49, 24, 31, 20]]
        report = run("report", cells, design="cohort", measure="odds_ratio")
        gap = report.confounding.iloc[0]
        assert min(gap["standardized"], gap["pooled"]) > 1.1 * gap["crude"]
        assert report.verdicts["confounding"].item() == "confounded"

    def test_a_slight_share_of_the_effect_is_little_change_in_millions(self):
        # The risk ratio is 2 in both strata, and 0.215 / 0.1025 = 2.098 without them.
        cells = 1000 * np.array([[200, 800, 300, 2700], [660, 2340, 110, 890]])
        assert report(cells.tolist())[0]["confounding"] == "little change"

    def test_small_strata_are_not_taken_to_be_matched(self):
        # Exact ages leave nearly everyone alone in a stratum.
        _, text = report(
            [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]] * 50 + PAIRS[44:48]
        )
        assert "If the sets are part of the design, quote the adjusted one" in text
        assert "make wider strata" in text

    def test_unequal_allocation_is_no_chance_imbalance(self):
        row, text = report(self.SIMPSON, "trial")
        assert row["confounding"] == "confounded"
        assert "chance imbalance" not in text

    @pytest.mark.parametrize("measure", MEASURES)
    @pytest.mark.slow
    def test_noise_is_not_confounding(self, measure):
        for design, rng in error_rates.designs(measure, 2, 10, seed=7):
            even = design.with_even_risk()
            assert confounding_rates.of_cells(even, even.cells(rng, 300)) <= 0.09

    def test_confounding_that_noncollapsibility_offsets_is_told_so(self):
        # The odds ratio is 9 in both strata, 8.89 when crude, and 4.67 standardised to everyone.
        cells = [[1800, 1800, 640, 5760], [5940, 440, 2160, 1440]]
        row, text = report(cells, measure="odds_ratio")
        assert row["confounding"] == "confounded"
        assert "Here it offsets the confounding" in text
        assert "offsets" not in report(BALANCED, measure="odds_ratio")[1]

    def test_an_unlucky_trial_is_not_said_to_have_allocated_unevenly(self):
        arms = 100 + np.outer(np.arange(-11, 12, 2), [1, -1])
        cases = (arms * np.linspace(0.05, 0.9, 12)[:, None]).round().astype(int)
        assert stats.chi2_contingency(arms).pvalue > 0.05
        cells = np.stack([cases, arms - cases], axis=2).reshape(-1, 4).tolist()
        row, text = report(cells, design="trial")
        assert row["confounding"] == "confounded"
        assert "one trial in twenty" in text
        assert "allocation differs" not in text
        assert "allocation differs" in report(self.SIMPSON, design="trial")[1]

    def test_noncollapsibility_needs_risks_that_vary(self):
        row, text = report([[3, 7, 200, 800], [100, 400, 100, 400]], measure="odds_ratio")
        assert row["confounding"] == "little change"
        assert "collapsib" not in text
        row, text = report(BALANCED, measure="odds_ratio")
        assert row["confounding"] == "little change"
        assert "collapsib" in text

    @pytest.mark.parametrize("measure", MEASURES)
    def test_sparse_data_get_limits_that_hold(self, measure):
        cells = [[2, 8, 0, 10], [3, 7, 1, 9]]
        method = "exact" if measure in ("odds_ratio", "rate_ratio") else SCORE
        row = pooled(measure, cells, method=method)
        first = run("report", cells, design="cohort", measure=measure).findings[0]
        quoted = re.search(rf"to ([\d.]+), {method.split('-')[0]}", first.lower())[1]
        assert float(quoted) == pytest.approx(row["conf_high"], abs=0.005)

    def test_an_effect_in_one_stratum_only_has_no_fair_summary(self):
        # Survival is 90% against 98% in one stratum, and 98% in both arms of the other.
        text = report([[900, 100, 980, 20], [980, 20, 980, 20]])[1]
        assert "Do not rely" in text
        assert "fair summary" not in text

    def test_a_slight_difference_in_millions_of_people(self):
        row, text = report(
            [[200_000, 800_000, 100_000, 900_000], [203_000, 797_000, 100_000, 900_000]]
        )
        assert row["homogeneity"] == "differ"
        assert "fair summary" in text
        assert "Do not rely" not in text
        text = report([[200, 800, 100, 900], [400, 600, 100, 900]])[1]
        assert "for stratum = 1. Do not rely" in text

    @pytest.mark.parametrize("measure", ["risk_ratio", "risk_difference"])
    def test_constant_on_one_scale_only(self, measure):
        text = report([[200, 1800, 100, 1900], [1200, 800, 600, 1400]], measure=measure)[1]
        assert (
            "constant on the scale of the risk ratio, and vary on that of the risk difference"
            in text
        )


class TestImbalance:
    # Whickham's age groups, with their risks of death.
    AGES = np.array([117, 281, 230, 208, 236, 165, 77])
    RISKS = np.array([3, 8, 21, 39, 91, 130, 76]) / AGES

    @pytest.mark.parametrize(("measure", "effect"), [("risk_ratio", 1), ("odds_ratio", 3)])
    @pytest.mark.slow
    def test_a_coin_toss_is_seldom_confounded(self, measure, effect):
        rng, half = np.random.default_rng(1), self.AGES // 2
        design = confounding_rates.tossed(Design(measure, half, half, self.RISKS, effect), rng, 600)
        assert confounding_rates.of_cells(design, design.cells(rng, 600)) < 0.07

    def test_the_p_value_is_that_of_a_permutation_test(self):
        n1, n0, rng = np.array([30.0, 45, 52]), np.array([50.0, 45, 38]), np.random.default_rng(0)
        risk = np.array([0.1, 0.3, 0.35])
        people = np.repeat(risk, (n1 + n0).astype(int))
        sums = rng.permuted(np.tile(people, (20_000, 1)), axis=1)[:, :127].sum(axis=1)
        centre = 127 * people.mean()
        expected = (np.abs(sums - centre) >= abs(n1 @ risk - centre) - 1e-9).mean()
        t = Tables(n1, n1, n0, n0, np.zeros(3, dtype=int), 1)
        assert confounding.imbalance(t, n1, n0, risk)[0] == pytest.approx(expected, abs=0.003)

    @pytest.mark.parametrize("design", [{}, {"weights": "w"}])
    def test_one_control_shows_no_imbalance(self, design):
        """By chance, that control would be among the 18 of the first stratum in 9% of studies."""
        people = records([[1, 1, 17, 17], [4, 0, 23, 70], [1, 0, 27, 95], [0, 0, 6, 22]]).assign(
            w=2
        )
        found = people.mh.report(**RECORDS, **design, design="case-control")
        assert found.verdicts["confounding"].item() != "confounded"

    @pytest.mark.parametrize(
        ("cells", "measure"),
        [
            ([[81, 6, 234, 36], [192, 71, 55, 25]], "odds_ratio"),  # kidney stones
            ([[81, 6, 234, 36], [192, 71, 55, 25]], "risk_difference"),
            ([[5, 174, 6, 213], [92, 262, 59, 261], [42, 7, 165, 28]], "risk_ratio"),  # Whickham
        ],
    )
    def test_the_textbook_examples_stay_confounded(self, cells, measure):
        assert report(cells, measure=measure)[0]["confounding"] == "confounded"

    @pytest.mark.parametrize("design", ["trial", "cohort"])
    def test_a_few_people_in_one_arm_are_within_chance(self, design):
        # 4 of 13 against 0 of 13 are in the second stratum. R's fisher.test gives p = 0.096.
        row, text = report([[5, 8, 3, 6], [0, 0, 4, 0]], design, measure="odds_ratio")
        assert row["confounding"] == "inconclusive"
        assert "more than chance" not in text

    @pytest.mark.parametrize("arm", [8, 13, 20])
    def test_small_arms_differ_only_if_the_exact_test_agrees(self, arm):
        t = Tables(*np.ones((4, 2)), np.zeros(2, dtype=int), 1)
        for x, y in zip(*np.triu_indices(arm + 1, 1), strict=True):
            n1, n0 = np.array([[x, arm - x], [y, arm - y]], dtype=float)
            p_value = confounding.imbalance(t, n1, n0, np.array([0.2, 0.7]))[0]
            exact = stats.fisher_exact([n1, n0]).pvalue
            assert p_value >= 0.05 or exact < 0.05
            yates = stats.chi2_contingency([n1, n0]).statistic * (1 - 1 / (2 * arm))
            assert p_value == pytest.approx(stats.chi2.sf(yates, 1))

    def test_a_large_gap_between_balanced_arms(self):
        cells = [[3, 97, 6, 114], [80, 20, 58, 24]]
        for design, verdict in (("cohort", "inconclusive"), ("trial", "chance imbalance")):
            row, text = report(cells, design)
            assert row["confounding"] == verdict
            assert "Quote the adjusted risk ratio" in text
            assert text.count("no consequence of the exposure") == 1

    def test_a_gap_between_equal_arms_is_no_imbalance(self):
        cells = [[28, 1, 6, 24], [26, 4, 12, 18], [27, 3, 11, 18], [6, 4, 1, 9], [29, 1, 18, 12]]
        row, text = report(cells, "trial", measure="odds_ratio")
        assert row["confounding"] == "little change"
        assert "imbalance" not in text

    def test_matching_by_frequency_is_seen_among_the_controls(self):
        # The odds ratio is 4 in both strata, and each has as many controls as cases.
        cells = [[250, 77, 750, 923], [941, 800, 59, 200], [250, 77, 750, 923]]
        row, text = report(cells, "case-control")
        assert row["confounding"] == "confounded"
        assert "Among the controls" in text

    def test_totals_of_follow_up_say_nothing_of_chance(self):
        for cells in (
            [[10, 1000, 50, 5000], [500, 5000, 100, 1000]],
            [[1, 90, 9, 300], [9, 200, 3, 100]],
        ):
            assert "chance" not in report(cells, "trial", measure="rate_ratio")[1]

    @pytest.mark.parametrize("measure", ["rate_ratio", "hazard_ratio"])
    def test_arms_that_start_alike_but_are_followed_unequally(self, measure):
        s, x = np.indices((2, 2)).reshape(2, -1).repeat(1000, axis=1)
        death = np.random.default_rng(0).exponential(np.where(s, 5, 50))
        end = np.where(x == s, 5, 0.5)
        frame = pd.DataFrame({"s": s, "x": x, "y": death < end, "t": np.minimum(death, end)})
        result = frame.mh.report(**RECORDS, time="t", design="cohort", measure=measure)
        assert result.verdicts["confounding"].item() == "confounded"
        assert not re.search("chance|collapsib", " ".join(result.findings))

    def test_an_association_that_vanishes_does_not_reverse(self):
        text = report([[30, 160, 3, 17], [220, 60, 199, 57]][::-1], measure="risk_ratio")[1]
        assert "reverses" not in text
        assert "only the crude test does" in text
