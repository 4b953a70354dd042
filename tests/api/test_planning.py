"""Power and size."""

import pytest

from pandas_mh import InputError, cmh_power
from tests import error_rates


@pytest.mark.parametrize(
    "plan", [{}, {"continuity": True}, {"controls": 3}, {"alternative": "less"}]
)
def test_power_size_and_ratio_are_inverses(plan):
    plan |= {"baseline": [0.2, 0.4], "shares": [1, 3]}
    ratio = 0.5 if "alternative" in plan else 2
    n = cmh_power(**plan, odds_ratio=ratio, power=0.8)["n"].item()
    below, above = cmh_power(**plan, odds_ratio=ratio, n=[n - 1, n])["power"]
    assert below < 0.8 <= above
    assert cmh_power(**plan, n=n, power=above)["odds_ratio"].item() == pytest.approx(ratio)


@pytest.mark.parametrize("matched", [False, True])
@pytest.mark.slow
def test_planned_power_is_near_simulated_power(matched):
    found = [error_rates.power_gap(rng, matched, 3000) for rng in error_rates.generators(4, 7)]
    assert max(abs(gap) for gap, flagged in found if not flagged) < 0.03


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"n": 10, "power": 0.99, "baseline": 0.9}, "cannot be reached.*Raise n="),
        ({"odds_ratio": 1, "power": 0.8}, "odds ratio of 1"),
        ({"odds_ratio": 2, "power": 80}, "divided by 100"),
        ({"odds_ratio": 2}, "give two"),
        ({"odds_ratio": 0.5, "n": 99, "alternative": "greater"}, "alternative='less'"),
        ({"odds_ratio": 2, "n": 99, "baseline": [0.1, 0.2], "shares": [1, 2, 3]}, "length"),
        ({"odds_ratio": 2, "n": 99, "controls": 1.5}, "whole number"),
    ],
)
def test_plans_that_are_refused(plan, message):
    with pytest.raises(InputError, match=message):
        cmh_power(**{"baseline": 0.3} | plan)
