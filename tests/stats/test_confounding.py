"""Verdicts on confounding."""

import re

import pytest

from tests import error_rates
from tests.designs import MEASURES
from tests.helpers import (
    BALANCED,
    CONFOUNDED,
    PLAIN,
    pooled,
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

    def test_unequal_allocation_is_no_chance_imbalance(self):
        row, text = report(self.SIMPSON, "trial")
        assert row["confounding"] == "confounded"
        assert "chance imbalance" not in text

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
        assert "for stratum 1. Do not rely" in text

    @pytest.mark.parametrize("measure", ["risk_ratio", "risk_difference"])
    def test_constant_on_one_scale_only(self, measure):
        text = report([[200, 1800, 100, 1900], [1200, 800, 600, 1400]], measure=measure)[1]
        assert (
            "constant on the scale of the risk ratio, and vary on that of the risk difference"
            in text
        )
