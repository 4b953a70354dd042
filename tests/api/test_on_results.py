"""Adjusted p-values."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import PLAIN, run, run_many, through_csv


def test_adjust_p_on_estimates_and_tests_together():
    both = pd.concat([run("odds_ratio", PLAIN), run_many("cmh_test", [PLAIN] * 3)])
    adjusted = both.mh.adjust_p("bonferroni")
    np.testing.assert_allclose(
        adjusted["p_adjusted"] / both["p_value"], [np.nan] * 3 + [1, 3, 3, 3]
    )


def test_a_group_called_test_is_not_a_family_of_tests():
    result = run_many("odds_ratio", [PLAIN] * 2).rename(columns={"study": "test"})
    adjusted = result.astype({"test": str}).mh.adjust_p("bonferroni")
    np.testing.assert_allclose(adjusted["p_adjusted"] / result["p_value"], ([np.nan] * 3 + [2]) * 2)


@pytest.mark.parametrize(
    ("method", "expected"),
    [  # R's p.adjust
        ("holm", [0.09, 0.04, np.nan, 0.09, 0.5]),
        ("bonferroni", [0.16, 0.04, np.nan, 0.12, 1]),
        ("fdr", [0.16 / 3, 0.04, np.nan, 0.16 / 3, 0.5]),
    ],
)
def test_adjust_p(method, expected):
    p = [0.04, 0.01, np.nan, 0.03, 0.5]
    estimates = pd.concat(run_many(call, [PLAIN] * 5) for call in ("odds_ratio", "risk_ratio"))
    is_pooled = (estimates["scope"] == "pooled").to_numpy()
    estimates.loc[is_pooled, "p_value"] = p * 2
    for frame in (estimates, through_csv(estimates)):
        adjusted = frame.mh.adjust_p(method=method)["p_adjusted"]
        np.testing.assert_allclose(adjusted[is_pooled], expected * 2)
        assert adjusted[~is_pooled].isna().all()
        assert "p_adjusted" not in frame
    tests = run_many("generalized_cmh_test", [PLAIN] * 5).assign(p_value=np.repeat(p, 3))
    np.testing.assert_allclose(tests.mh.adjust_p(method)["p_adjusted"], np.repeat(expected, 3))
