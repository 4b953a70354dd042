"""The score test against a margin."""

import pytest

from pandas_mh import InputError
from tests.helpers import PLAIN, pooled, run


@pytest.mark.parametrize(
    "cells", [[[80, 20, 82, 18], [70, 20, 69, 21]], [[0, 30, 0, 28], [0, 9, 0, 11]], [[9, 0, 8, 1]]]
)
def test_noninferiority_agrees_with_its_interval(cells):
    row = pooled("risk_difference", cells, method="miettinen-nurminen")
    for better, margin in (("higher", -row["conf_low"]), ("lower", row["conf_high"])):
        test = run("noninferiority_test", cells, margin=margin, better=better).iloc[0]
        assert test["p_value"] == pytest.approx(0.025, rel=1e-9)
        assert test["test"] == "non-inferiority"


def test_no_margin_is_the_one_sided_mantel_haenszel_test():
    test = run("noninferiority_test", PLAIN, margin=0, better="higher")
    usual = run("cmh_test", PLAIN, alternative="greater")
    assert test["p_value"].item() == pytest.approx(usual["p_value"].item())
    assert test["statistic"].item() ** 2 == pytest.approx(usual["statistic"].item())


@pytest.mark.parametrize("margin", [10, -0.1])
def test_a_margin_out_of_range(margin):
    with pytest.raises(InputError, match=r"Did you mean 0\.1\?"):
        run("noninferiority_test", PLAIN, margin=margin, better="higher")
