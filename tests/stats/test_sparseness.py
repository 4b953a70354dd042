"""Limits that cannot be trusted are flagged, and those that stand in for them hold."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from pandas_mh import DataWarning
from tests import error_rates
from tests.designs import MEASURES, Design
from tests.helpers import (
    LIMITS,
    pooled,
    run,
    run_many,
)

SCORE = "miettinen-nurminen"
ALL_CASES = [[5, 0, 450, 50], [6, 0, 460, 40]]
LEANING = [[20, 1980, 50, 4950], [30, 1470, 100, 4900], [24, 576, 200, 4800]]
LEANING += [[5, 55, 400, 4600], [0, 5, 750, 4250]]


@pytest.mark.filterwarnings("ignore:Wald's limits")
@pytest.mark.parametrize("call", [None, "standardize"])
@pytest.mark.parametrize("measure", MEASURES[1:])
@pytest.mark.slow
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
        assert len(caught) == 1  # one row is the worst, by all that it loses
        assert "level 'heavy'" in str(caught[0].message)
        assert "50%" in str(caught[0].message)
        assert result["note"].str.contains("strata left out").all()

    def test_both_kinds_of_lost_weight_are_told_together(self):
        standard = pd.Series([5, 3, 2], pd.Index([0, 1, 2], name="stratum"))
        cells = [[20, 80, 20, 80], [20, 80, 0, 0]]
        with pytest.warns(DataWarning, match="20% of standard=. Also, 1 stratum.*30% of the"):
            run("standardize", cells, standard=standard)

    def test_lost_weight_is_that_of_the_worst_group(self):
        whole, part = [[20, 1000, 20, 1000]] * 2, [[20, 1000, 20, 1000], [20, 1000, 0, 0]]
        little = [[20, 1000, 20, 1000], [1, 10, 0, 0]]
        with pytest.warns(DataWarning, match="for study '2' .* 33% of the weight"):
            run_many("standardize", [whole, little, part, whole], timed=True)


@pytest.mark.parametrize("call", ["odds_ratio", "risk_ratio", "risk_difference", "rate_ratio"])
def test_a_single_table_that_claims_an_effect_on_a_handful_of_cases(call):
    cells = [[3, 7, 1, 105], [1, 9, 9, 97], [60, 40, 30, 70]]
    assert run(call, cells, scope="stratum")["note"].tolist() == ["sparse", "", ""]
    assert run(call, cells[:1], scope="crude")["note"].item() == "sparse"


def test_an_exact_single_table_needs_no_such_flag():
    assert run("odds_ratio", [[3, 7, 1, 105]], method="exact", scope="crude")["note"].item() == ""


@pytest.mark.parametrize("measure", ["risk_difference", "rate_difference"])
@pytest.mark.filterwarnings("ignore:strata corrected")
def test_an_inverse_variance_difference_that_leans_on_an_empty_stratum(measure):
    # The first stratum expects 2 and 4 cases, and has nearly all of the weight.
    design = Design(
        measure, np.array([100, 300]), np.array([2000, 300]), np.array([0.002, 0.4]), 0.018
    )
    cells = design.cells(np.random.default_rng(0), 2000)
    missed, unflagged, _ = error_rates.misses(design, cells, method="inverse-variance")
    assert missed > 0.1
    assert unflagged < 0.05


@pytest.mark.parametrize("size", ["total", "time"])
def test_a_trend_that_rests_on_one_case(size):
    frame = pd.DataFrame({"x": [0, 1, 2], "e": [0, 0, 1], "n": [60, 9, 3]})
    keys = {"exposure": "x", "events": "e", size: "n"}
    assert "sparse" in frame.mh.trend_test(**keys)["note"].item()
    assert "sparse" not in frame.assign(e=[9, 40, 90], n=300).mh.trend_test(**keys)["note"].item()
