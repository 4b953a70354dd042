"""The tests of homogeneity, on designs that are lopsided, thin or huge."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from scipy import optimize, stats

from pandas_mh import InputError
from tests import error_rates
from tests.designs import MEASURES
from tests.helpers import BALANCED, CONFOUNDED, PLAIN, WIDE, pooled, records, run, run_many, wide

PAIRS = [[1, 0, 0, 1]] * 46 + [[0, 1, 1, 0]] * 29


def homogeneity(cells, measure="odds_ratio", **options):
    return run("homogeneity_test", cells, measure=measure, **options).iloc[0]


class TestHomogeneity:
    @pytest.mark.parametrize("measure", MEASURES)
    @pytest.mark.slow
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

    def test_a_group_with_an_infinite_ratio_stays_in(self):
        # From apoeapoc, in the R package gap.datasets. The statistic is that of metafor's rma().
        cells = [[5, 8, 17, 17], [15, 14, 23, 70], [12, 16, 27, 95], [6, 0, 6, 22]]
        row = wide(cells).assign(g=range(4)).mh.homogeneity_test(**WIDE, across="g").iloc[0]
        assert row[["statistic", "df"]].tolist() == approx([8.26348091334, 3])
        assert row["note"] == "corrected; sparse"

    @pytest.mark.parametrize(
        ("options", "message"), [({"method": "zelen"}, "its own"), ({"strata": "g"}, "one role")]
    )
    def test_refusals(self, options, message):
        with pytest.raises(InputError, match=message):
            self.FRAME.mh.homogeneity_test(**WIDE, across="g", **options)


def test_an_arm_of_three_cases_in_three_does_not_make_an_interaction():
    # From Salaries, in the R package carData. R's likelihood-ratio test gives p = 0.20.
    cells = [[0, 11, 2, 74], [6, 10, 52, 38], [6, 3, 60, 24], [3, 0, 69, 39]]
    frame = wide(cells).assign(band=range(4))
    test = frame.mh.homogeneity_test(**WIDE, across="band", measure="risk_difference")
    assert test["p_value"].item() > 0.05


def test_gail_and_simon_keep_a_large_stratum_with_a_zero_as_the_flag_does():
    cells = [[104, 0, 89, 5], [60, 40, 90, 10], [50, 50, 85, 15]]
    test = run("homogeneity_test", cells, method="gail-simon").iloc[0]
    chi_square = 197 * (104 * 5) ** 2 / (104 * 94 * 193 * 5)
    assert test["statistic"] == pytest.approx(chi_square)
    assert test["p_value"] < 0.05
    assert test["note"] == ""
    assert "opposite directions" in run("odds_ratio", cells)["note"].iloc[-1]
