"""Margins of non-inferiority, and one-sided tests."""

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from pandas_mh import InputError
from tests.helpers import PLAIN, pooled, run

SCORE = "miettinen-nurminen"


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
