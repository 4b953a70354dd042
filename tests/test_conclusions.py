"""Flags and verdicts on designs that are lopsided, thin or huge."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from scipy import optimize, stats

from pandas_mh import DataWarning, InputError

from . import error_rates
from .designs import MEASURES
from .helpers import BALANCED, CONFOUNDED, LIMITS, PLAIN, WIDE, pooled, records, run, run_many, wide

SCORE = "miettinen-nurminen"
PAIRS = [[1, 0, 0, 1]] * 46 + [[0, 1, 1, 0]] * 29
ALL_CASES = [[5, 0, 450, 50], [6, 0, 460, 40]]
LEANING = [[20, 1980, 50, 4950], [30, 1470, 100, 4900], [24, 576, 200, 4800]]
LEANING += [[5, 55, 400, 4600], [0, 5, 750, 4250]]


def homogeneity(cells, measure="odds_ratio", **options):
    return run("homogeneity_test", cells, measure=measure, **options).iloc[0]


def report(cells, design="cohort", **options):
    result = run("report", cells, design=design, **options)
    return result.verdicts.iloc[0], " ".join(result.findings)


class TestHomogeneity:
    @pytest.mark.parametrize("measure", MEASURES)
    def test_false_alarms_on_random_designs(self, measure):
        for design, rng in error_rates.designs(measure, 12, 150, seed=7):
            assert error_rates.false_alarms(design, design.cells(rng, 500))[0] <= 0.09

    @pytest.mark.parametrize("measure", MEASURES[1:])
    def test_on_large_strata_it_is_pearsons_at_the_likeliest_effect(self, measure):
        cases = np.array([[5000, 9000, 21_000], [4000, 7300, 19_500]])
        n, timed = np.array([[50_000, 60_000, 70_000], [50_000, 58_000, 72_000]]), "rate" in measure

        def risks(x):
            return np.stack([x[1:] * x[0] if "ratio" in measure else x[1:] + x[0], x[1:]])

        def scores(x):
            p = risks(x)
            each = (cases - n * p) / (p if timed else p * (1 - p))
            return [
                each[0] @ (x[1:] if "ratio" in measure else np.ones(3)),
                *(each[0] * (x[0] if "ratio" in measure else 1) + each[1]),
            ]

        p = risks(optimize.fsolve(scores, [1.1 if "ratio" in measure else 0.02, 0.08, 0.12, 0.27]))
        expected = ((cases - n * p) ** 2 / (n * p * (1 if timed else 1 - p))).sum()
        others = n if timed else n - cases
        row = homogeneity(np.stack([cases[0], others[0], cases[1], others[1]], axis=1), measure)
        assert (row["statistic"], row["df"]) == approx((expected, 2), rel=1e-3)

    def test_an_inefficient_pooled_estimate_is_no_alarm(self):
        row = pooled("risk_difference", [[50, 4950, 50, 4950], [1050, 3950, 1000, 4000]])
        assert row["p_homogeneity"] == approx(0.229, abs=0.005)  # Cochran's Q

    @pytest.mark.parametrize(
        ("measure", "cells"),
        [
            ("risk_ratio", [[40, 960, 40, 960], [50, 950, 52, 948], [12, 28, 8, 1992]]),
            ("risk_ratio", [[500, 500, 100, 900], [50, 0, 45, 5]]),  # the fit has no non-case
            ("risk_difference", [[300, 700, 100, 900], [0, 100, 0, 100]]),  # nor any case
            ("rate_difference", [[300, 1000, 100, 1000], [0, 100, 0, 100]]),
        ],
    )
    def test_a_small_stratum_that_differs_is_seen(self, measure, cells):
        assert pooled(measure, cells)["p_homogeneity"] < 1e-4

    def test_one_case_in_a_tiny_arm_is_no_alarm(self):
        cells = [[200, 1800, 200, 1800], [1, 4, 4, 496], *[[0, 5, 5, 495]] * 7]
        assert homogeneity(cells)["p_value"] > 0.05

    @pytest.mark.parametrize("measure", MEASURES[:3])
    def test_pairs_are_left_out_and_the_row_says_so(self, measure):
        large = [[100, 300, 100, 300], [182, 218, 100, 300]]
        row = pooled(measure, large + PAIRS)
        assert row["p_homogeneity"] == approx(pooled(measure, large)["p_homogeneity"], rel=0.02)
        assert row["note"] == "strata differ; left out of homogeneity"
        assert np.isnan(pooled(measure, PAIRS)["p_homogeneity"])

    def test_sets_that_are_all_alike_have_no_test(self):
        row = homogeneity([[1, 0, 0, 4]] * 20 + [[0, 1, 1, 3]] * 30)
        assert np.isnan(row["p_value"])
        assert row["note"] == "strata too thin"

    def test_tarones_test_is_kept_on_cells_of_five(self):
        cells = np.random.default_rng(0).integers(9, 14, (20, 4))
        pd.testing.assert_series_equal(
            homogeneity(cells)[:-1], homogeneity(cells, method="tarone")[:-1]
        )

    def test_every_form_is_one_family(self):
        studies = [BALANCED, [[3, 20, 1, 30], [9, 20, 2, 30]], [[2, 1, 1, 2], [1, 2, 2, 1]] * 9]
        result = run_many("homogeneity_test", studies).mh.adjust_p("bonferroni")
        assert result["test"].tolist() == ["tarone", "pearson-weighted", "conditional"]
        np.testing.assert_allclose(result["p_adjusted"], np.minimum(3 * result["p_value"], 1))


class TestAcross:
    FRAME = wide([*PLAIN, *CONFOUNDED, *BALANCED]).assign(g=[*"aabbcc"], s=[0, 1] * 3)

    @pytest.mark.parametrize("strata", [{"strata": "s"}, {}])
    @pytest.mark.parametrize("measure", MEASURES[:3])
    def test_it_compares_the_groups_pooled_estimates(self, measure, strata):
        groups = getattr(self.FRAME.mh, measure)(**WIDE, **strata, by="g", scope="pooled")
        y = np.log(groups["estimate"]) if "ratio" in measure else groups["estimate"]
        w = groups["std_error"] ** -2
        q = (w * (y - np.average(y, weights=w)) ** 2).sum()
        row = self.FRAME.mh.homogeneity_test(**WIDE, **strata, across="g", measure=measure).iloc[0]
        assert row["test":"note"].drop("contrast").tolist() == approx(
            ["between groups", q, 2, stats.chi2.sf(q, 2), stats.chi2.logsf(q, 2) / np.log(10), ""]
        )

    def test_with_groups_and_a_scan(self):
        frame = records([*PLAIN, *CONFOUNDED] * 2).assign(
            g=lambda d: d.s // 4, sex=lambda d: d.s // 2 % 2, twin=lambda d: d.x
        )
        keys = {"outcome": "y", "strata": "s", "across": "sex"}
        result = frame.mh.homogeneity_test(exposure=["x", "twin"], by="g", **keys)
        alone = frame.query("g == 0").mh.homogeneity_test(exposure="x", **keys)
        assert result["statistic"].tolist() == approx([alone["statistic"].item()] * 4)

    def test_a_group_without_a_variance_is_told_of(self):
        frame = wide([*PLAIN, [0, 50, 9, 41]]).assign(g=[*"abc"])
        row = frame.mh.homogeneity_test(**WIDE, across="g").iloc[0]
        assert (row["df"], row["note"]) == (1, "strata left out")

    @pytest.mark.parametrize(
        ("options", "message"), [({"method": "zelen"}, "its own"), ({"strata": "g"}, "one role")]
    )
    def test_refusals(self, options, message):
        with pytest.raises(InputError, match=message):
            self.FRAME.mh.homogeneity_test(**WIDE, across="g", **options)


@pytest.mark.filterwarnings("ignore:Wald's limits")
@pytest.mark.parametrize("call", [None, "standardize"])
@pytest.mark.parametrize("measure", MEASURES[1:])
def test_limits_that_miss_are_flagged_on_random_designs(measure, call):
    for design, rng in error_rates.designs(measure, 10, 40, seed=7):
        assert error_rates.misses(design, design.cells(rng, 500), call)[1] <= 0.09


@pytest.mark.filterwarnings("ignore:strata corrected")
@pytest.mark.parametrize("measure", MEASURES[:3])
def test_inverse_variance_on_thin_strata_is_flagged(measure):
    cells = [[2, 1, 1, 4], [1, 2, 0, 5], [0, 3, 0, 5], [3, 0, 2, 3]] * 100
    assert "sparse" in pooled(measure, cells, method="inverse-variance")["note"]
    assert "sparse" not in pooled(measure, cells)["note"]


def test_score_limits_of_an_arm_of_all_cases():
    row = pooled("risk_ratio", ALL_CASES, method=SCORE)
    assert row[LIMITS[1:]].tolist() == approx([0.81, 1.12], abs=0.006)  # ratesci


@pytest.mark.parametrize("measure", ["risk_ratio", "rate_ratio"])
@pytest.mark.parametrize(("limit", "better"), [("conf_low", "higher"), ("conf_high", "lower")])
def test_noninferiority_agrees_with_the_limits(measure, limit, better):
    null = pooled(measure, PLAIN, method=SCORE)[limit]
    row = run("noninferiority_test", PLAIN, measure=measure, null_ratio=null, better=better)
    assert row["p_value"].item() == approx(0.025)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "margin= is required"),
        ({"null_ratio": 0.7}, "is for ratios"),
        ({"measure": "risk_ratio", "margin": 0.1}, "as null_ratio="),
        ({"measure": "risk_ratio"}, "null_ratio=None must be"),
        ({"measure": "risk_ratio", "null_ratio": -1}, "above 0"),
        ({"measure": "odds_ratio", "null_ratio": 2}, "not available"),
        ({"margin": 0.1, "timed": True}, "measure='rate_ratio'"),
    ],
)
def test_a_margin_that_cannot_be_used(options, message):
    with pytest.raises(InputError, match=message):
        run("noninferiority_test", PLAIN, better="lower", **options)


def test_a_one_sided_trend():
    frame = pd.DataFrame({"dose": [0, 1, 2], "cases": [5, 9, 14], "n": 50})
    keys = {"exposure": "dose", "events": "cases", "total": "n"}
    both, rises, falls = (
        frame.mh.trend_test(**keys, alternative=side)["p_value"].item()
        for side in ("two-sided", "greater", "less")
    )
    assert (rises, falls) == approx((both / 2, 1 - both / 2))
    reversed_scores = frame.mh.trend_test(**keys, scores={0: 2, 1: 1, 2: 0}, alternative="less")
    assert reversed_scores["p_value"].item() == approx(rises)


class TestStandardising:
    DOSES = pd.DataFrame(
        {
            "s": [0, 1] * 3,
            "dose": np.repeat(["none", "light", "heavy"], 2),
            "y": [100, 1000, 2700, 120, 40, 13_500],
            "n": [10_000, 10_000, 90_000, 1000, 1000, 90_000],
        }
    )
    KEYS = {"exposure": "dose", "reference": "none", "events": "y", "total": "n", "strata": "s"}  # noqa: RUF012

    def test_a_standard_that_leans_on_five_people(self):
        with pytest.warns(DataWarning, match=SCORE):
            assert "sparse" in pooled("standardize", LEANING)["note"]
        row = pooled("standardize", LEANING, method=SCORE)
        expected = [0.13, 1.81, 0.371]  # ratesci
        assert row[["conf_low", "conf_high", "p_value"]].tolist() == approx(expected, abs=0.006)

    def test_every_level_has_the_same_total(self):
        expected = approx([19 / 11, 15 / 11])
        assert (
            self.DOSES.mh.standardize(**self.KEYS, scope="pooled")["estimate"].tolist() == expected
        )
        keys = self.KEYS | {"design": "cohort", "measure": "risk_ratio"}
        assert self.DOSES.mh.confounding(**keys)["standardized"].tolist() == expected
        assert self.DOSES.mh.report(**keys).confounding["standardized"].tolist() == expected

    def test_a_stratum_of_other_levels_is_lost_weight(self):
        extra = pd.DataFrame({"s": [2], "dose": "heavy", "y": 10, "n": 202_000})
        with pytest.warns(DataWarning) as caught:
            result = pd.concat([self.DOSES, extra]).mh.standardize(**self.KEYS, scope="pooled")
        assert "level 'light'" in str(caught[0].message) + str(caught[1].message)
        assert all("50%" in str(each.message) for each in caught)
        assert result["note"].str.contains("strata left out").all()

    def test_lost_weight_is_that_of_the_worst_group(self):
        whole, part = [[20, 1000, 20, 1000]] * 2, [[20, 1000, 20, 1000], [20, 1000, 0, 0]]
        little = [[20, 1000, 20, 1000], [1, 10, 0, 0]]
        with pytest.warns(DataWarning, match="for study '2' .* 33% of the weight"):
            run_many("standardize", [whole, little, part, whole], timed=True)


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
            ([[12, 8, 2, 10], [3, 17, 10, 29]], "inconclusive", "within chance"),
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

    def test_in_a_trial_it_is_a_chance_imbalance(self):
        row, text = report(self.SIMPSON, "trial")
        assert row["confounding"] == "chance imbalance"
        assert "chance imbalance" in text
        assert "confound" not in text

    @pytest.mark.parametrize("measure", MEASURES)
    def test_noise_is_not_confounding(self, measure):
        for design, rng in error_rates.designs(measure, 2, 10, seed=7):
            even = design.with_even_risk()
            assert error_rates.confounded(even, even.cells(rng, 300)) <= 0.09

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

    def test_a_slight_difference_in_millions_of_people(self):
        row, text = report(
            [[200_000, 800_000, 100_000, 900_000], [203_000, 797_000, 100_000, 900_000]]
        )
        assert row["homogeneity"] == "differ"
        assert "fair summary" in text
        assert "Do not rely" not in text
        text = report([[200, 800, 100, 900], [400, 600, 100, 900]])[1]
        assert "2.00 times as high. Do not rely" in text

    @pytest.mark.parametrize("measure", ["risk_ratio", "risk_difference"])
    def test_constant_on_one_scale_only(self, measure):
        text = report([[200, 1800, 100, 1900], [1200, 800, 600, 1400]], measure=measure)[1]
        assert (
            "constant on the scale of the risk ratio, and vary on that of the risk difference"
            in text
        )
