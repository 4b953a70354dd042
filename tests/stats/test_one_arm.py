"""The limits of one group's standardised risk or rate."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_mh import InputError
from tests import error_rates
from tests.designs import between, scattered
from tests.helpers import LIMITS

WEIGHTS, YEARS = np.array([4, 3, 2, 1]), np.array([900.0, 800, 700, 600])


def rate(cases, weights=WEIGHTS, years=YEARS, **options):
    frame = pd.DataFrame({"age": range(4), "cases": cases, "years": years})
    keys = {"events": "cases", "time": "years", "strata": "age", "standard": pd.Series(weights)}
    return frame.mh.rates(**keys, **options)


def risks(cases, people, weights):
    """A pooled row for each row of cases by stratum."""
    study, age = np.indices(cases.shape).reshape(2, -1)
    frame = pd.DataFrame({"study": study, "age": age, "ill": cases.ravel(), "n": people[age]})
    keys = {"events": "ill", "total": "n", "strata": "age", "by": "study", "scope": "pooled"}
    return frame.mh.risks(**keys, standard=pd.Series(weights))


def fall_of_upper_limit(rng):
    """The largest share by which one more case lowers the limit, over 60 studies of one design."""
    strata = round(between(rng, 2, 30))
    people = np.ceil(scattered(rng, between(rng, 3, 3000), 1.2, strata)).astype(int)
    weights = scattered(rng, 1, 1.2, strata) * people ** rng.integers(2)
    odds = scattered(rng, 1, 2.5, strata) * np.exp(rng.uniform(-9, 6, (60, 1, 1)))
    added = np.eye(strata + 1, strata, -1, int)  # none, and then one case in each stratum in turn
    cases = np.minimum(rng.binomial(people, odds / (1 + odds)) + added, people)
    high = risks(cases.reshape(-1, strata), people, weights)["conf_high"].to_numpy().reshape(60, -1)
    return (1 - high / high[:, :1]).max()


@pytest.mark.parametrize("method", ["gamma", "tiwari", "dobson"])
@pytest.mark.parametrize("cases", [[0, 0, 0, 0], [0, 1, 0, 0], [2, 0, 3, 4]])
def test_a_standard_like_the_group_gives_the_exact_poisson_limits(method, cases):
    row, total = rate(cases, YEARS, method=method).iloc[-1], sum(cases)
    exact = np.nan_to_num(stats.chi2.ppf([0.025, 0.975], [2 * total, 2 * total + 2])) / 2
    np.testing.assert_allclose(row[LIMITS].astype(float) * YEARS.sum(), [total, *exact])


def test_tiwari_averages_over_the_strata_that_have_a_weight():
    k = np.array([4 / 900, 3 / 800]) / 7
    mean, variance = k @ [3, 7] + k.mean(), k**2 @ [3, 7] + (k**2).mean()
    row = rate([3, 7, 20, 41], [4, 3, 0, 0], method="tiwari").iloc[-1]
    expected = stats.gamma.ppf(0.975, mean**2 / variance, scale=variance / mean)
    assert row["conf_high"] == pytest.approx(expected)


def test_dobson_on_few_cases():
    assert rate([1, 2, 3, 4], method="dobson")["method"].tolist() == [*["gamma"] * 5, "dobson"]
    assert rate([1, 2, 3, 4], method="dobson")["note"].iloc[-1] == ""
    assert rate([1, 2, 3, 3], method="dobson")["note"].iloc[-1] == "sparse"
    assert rate([0, 0, 0, 0], method="dobson")["method"].iloc[-1] == "gamma"
    assert rate([1, 0, 0, 8], [1000, 1, 1, 1], method="dobson")["conf_low"].iloc[-1] >= 0


@pytest.mark.parametrize("method", ["tiwari", "dobson"])
def test_limits_that_one_more_case_would_pass_are_flagged(method):
    frame = pd.DataFrame({"age": range(30), "cases": [0] + [1] * 29, "years": 1000})
    keys = {"events": "cases", "time": "years", "strata": "age", "scope": "pooled"}
    for heaviest, note in ((1, ""), (1000, "sparse")):
        standard = pd.Series([heaviest] + [1] * 29)
        assert frame.mh.rates(**keys, standard=standard, method=method)["note"].item() == note


def test_a_design_has_no_choice_of_limits():
    frame = pd.DataFrame({"y": [0, 1], "t": 1, "w": 2})
    with pytest.raises(InputError, match="would ignore weights="):
        frame.mh.rates(outcome="y", time="t", weights="w", method="tiwari")


def test_the_upper_limit_of_a_risk_rises_as_cases_fill_the_strata():
    cases = np.tril(np.ones((19, 18), int), -1)
    rows = risks(cases, np.full(18, 111), np.ones(18))
    assert rows["conf_high"].is_monotonic_increasing
    # The standard is the group itself, so one case has nearly the limit of one binomial sample.
    assert rows["conf_high"][1] == pytest.approx(stats.binomtest(1, 1998).proportion_ci().high)
    assert rows["method"][[1, 18]].tolist() == ["fay", "wilson"]


@pytest.mark.slow
def test_the_upper_limit_of_a_risk_holds_up_on_random_designs():
    falls = [fall_of_upper_limit(rng) for rng in error_rates.generators(40, 11)]
    assert np.mean(np.array(falls) > 1e-9) <= 0.15
    assert max(falls) < 0.02
