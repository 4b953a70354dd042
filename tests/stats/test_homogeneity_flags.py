"""The flags raise few false alarms, and still find real differences."""

import numpy as np
import pytest
from scipy import stats

from pandas_mh._stats import measures
from pandas_mh._stats.homogeneity_flags import _common_range
from pandas_mh._stats.tables import Tables
from tests.helpers import PLAIN, pooled, run, run_many
from tests.simulate import MEASURES, RISKS, THIN_AND_LARGE, flagged, studies


@pytest.mark.parametrize("outcome", RISKS)
@pytest.mark.parametrize("design", THIN_AND_LARGE)
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.slow
def test_false_alarms(measure, design, outcome):
    # "opposite directions" never comes without "strata differ".
    count = 400 if design.startswith("2,000") else 1000
    assert flagged(measure, studies(measure, design, outcome, count)) <= 0.08


@pytest.mark.parametrize("measure", MEASURES[:3])
@pytest.mark.slow
def test_false_alarms_with_one_small_arm(measure):
    rng = np.random.default_rng(0)
    n1 = rng.binomial(200, 0.05, (1000, 30))
    a, c = rng.binomial(n1, 0.3), rng.binomial(200 - n1, 0.3)
    assert flagged(measure, np.stack([a, n1 - a, c, 200 - n1 - c], axis=2)) <= 0.08


@pytest.mark.parametrize("measure", MEASURES)
def test_differences_between_large_strata_are_found(measure):
    effect = [0.6, 1, 1, 1.5, 2] if measure.endswith("ratio") else [-0.08, 0, 0, 0.05, 0.1]
    cells = studies(measure, "5 strata of 2,000", "common", 200, np.array(effect))
    assert flagged(measure, cells) > 0.95
    assert flagged(measure, cells, "opposite directions") > 0.5
    one_way = studies(measure, "5 strata of 2,000", "common", 200, np.maximum(effect, effect[1]))
    assert flagged(measure, one_way, "opposite directions") <= 0.08


@pytest.mark.parametrize("design", ["500 strata of 10", "2,000 strata of 30"])
def test_odds_ratios_that_differ_between_thin_strata_are_found(design):
    effect = np.resize([0.4, 5], int(design.split()[0].replace(",", "")))
    assert flagged("odds_ratio", studies("odds_ratio", design, "common", 50, effect)) > 0.9


def test_which_test_is_chosen():
    def chosen(design, outcome, measure="odds_ratio"):
        cells = studies(measure, design, outcome, 1)
        return run_many("homogeneity_test", cells, measure=measure).iloc[0]

    assert chosen("5 strata of 2,000", "common")["test"] == "tarone"
    assert chosen("500 strata of 10", "common")["test"] == "conditional"
    for measure in MEASURES[1:3]:
        assert chosen("5 strata of 2,000", "common", measure)["test"] == "pearson-weighted"
        assert run("homogeneity_test", PLAIN, measure=measure)["test"].item() == "pearson-weighted"
        thin = chosen("500 strata of 10", "common", measure)
        assert np.isnan(thin["p_value"])
        assert thin["note"] == "strata too thin"


def test_a_zero_in_a_large_stratum_is_evidence():
    cells = [[0, 500, 50, 450], [50, 450, 50, 450]]
    assert run("homogeneity_test", cells, measure="risk_ratio")["p_value"].item() < 1e-6


def test_gail_simon_by_hand():
    cells = np.array([[60, 40, 40, 60], [30, 70, 50, 50], [55, 45, 50, 50]])
    q = 0.2**2 / (0.3 * 0.7 / 100 + 0.25 / 100)
    result = run("homogeneity_test", cells, measure="risk_difference", method="gail-simon")
    expected = [q, stats.chi2.sf(q, 1) / 2 + stats.chi2.sf(q, 2) / 4]
    np.testing.assert_allclose(result[["statistic", "p_value"]].iloc[0], expected)


def test_log_p_is_finite_where_p_underflows():
    cells = 10_000 * np.array([[90, 10, 10, 90], [10, 90, 90, 10], [50, 50, 50, 50]])
    result = run("homogeneity_test", cells).iloc[0]
    assert result["p_value"] == 0
    # On two degrees of freedom the tail is exp(-x / 2).
    assert result["log10_p"] == pytest.approx(-result["statistic"] / 2 / np.log(10))


THIN = [[53, 414, 11, 37], [0, 16, 4, 139]]  # death sentences, by the victim's race


def test_a_pooled_row_has_a_test_or_says_that_it_has_none():
    row = pooled("odds_ratio", THIN)
    assert np.isnan(row["p_homogeneity"])
    assert "homogeneity not tested" in row["note"]
    pairs = [[1, 0, 0, 1]] * 30 + [[0, 1, 1, 0]] * 20
    for cells in (pairs, THIN[:1], [THIN[0], [0, 9, 0, 9]]):
        assert "homogeneity" not in pooled("odds_ratio", cells)["note"]


@pytest.mark.parametrize(
    ("thin", "flags"),
    [
        ([9, 30, 20, 8000], "strata differ; homogeneity not tested"),
        ([1, 30, 20, 8000], "homogeneity not tested"),
    ],
)
def test_strata_too_thin_to_test_can_plainly_differ(thin, flags):
    assert pooled("rate_ratio", [[90, 9000, 88, 9000], thin])["note"] == flags


@pytest.mark.parametrize("name", MEASURES)
def test_the_common_range_comes_from_exact_limits(name):
    measure = measures.MEASURES[name]
    cells = np.array([[9.0, 30, 20, 800], [0, 12, 5, 7], [40, 60, 30, 70]])
    a, b, c, d = cells.T

    def limits(cases, rest):
        if measure.timed:
            low = np.nan_to_num(stats.chi2.ppf(0.05 / 12, 2 * cases))
            return np.array([low, stats.chi2.isf(0.05 / 12, 2 * cases + 2)]) / (2 * rest)
        tests = map(stats.binomtest, cases.astype(int), (cases + rest).astype(int))
        p = np.transpose([tuple(test.proportion_ci(1 - 0.05 / 6)) for test in tests])
        return p / (1 - p) if measure.name == "odds_ratio" else p

    (low1, high1), (low0, high0) = limits(a, b), limits(c, d)
    compare = np.divide if measure.is_ratio else np.subtract
    t = Tables(a, b, c, d, np.zeros(3, dtype=int), 1, measure.timed)
    expected = compare(low1, high0).max(), compare(high1, low0).min()
    if name == "rate_ratio":
        tests = map(stats.binomtest, a.astype(int), (a + c).astype(int))
        p = np.transpose([tuple(test.proportion_ci(1 - 0.05 / 3)) for test in tests])
        low, high = p / (1 - p) * d / b
        expected = low.max(), high.min()
    np.testing.assert_allclose(np.ravel(_common_range(t, measure)), expected, rtol=1e-7)
