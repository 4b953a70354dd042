"""Results as text."""

import pandas as pd
import pytest

from pandas_mh import InputError
from tests.helpers import PLAIN, run, through_csv

ZEROS = [*PLAIN, [0, 10, 5, 5], [4, 0, 3, 3], [0, 4, 0, 4]]


def test_format():
    result = run("odds_ratio", ZEROS)
    text = result.mh.format()
    assert text.loc[0, ["stratum", "exposed", "unexposed"]].tolist() == ["0", "10/30", "5/45"]
    assert text["estimate"][0] == "4.00 (1.20 to 13.28)"
    assert text["estimate"][3].startswith("\u221e (")
    assert text["estimate"][4] == text["p_value"][4] == text["stratum"][5] == ""
    assert result.mh.format(digits=1)["estimate"][0] == "4.0 (1.2 to 13.3)"
    assert through_csv(result).mh.format().equals(text)
    assert run("cmh_test", PLAIN * 5).mh.format()["p_value"].item() == "<0.001"
    with pytest.raises(InputError, match="whole number"):
        result.mh.format(digits=-1)


def test_a_small_rate_difference_keeps_its_figures():
    text = run("rate_difference", [[30, 100_000, 10, 100_000]]).mh.format()
    assert text.loc[0, ["exposed", "estimate"]].tolist() == [
        "30/100000",
        "0.00020 (0.00008 to 0.00032)",
    ]


def test_a_difference_that_is_only_rounding_error_prints_as_0():
    result = run("risk_difference", PLAIN, scope="pooled")
    alone = result.assign(estimate=0.3 - 0.1 - 0.2, conf_low=float("nan"), conf_high=float("nan"))
    assert alone.mh.format()["estimate"].item() == "0.00"


def test_fractional_degrees_of_freedom_never_pass_for_whole_ones():
    tests = pd.DataFrame({"test": "t", "df": [1, 1.049, 0.96, 2.3, 1.0001], "p_value": 0.5})
    assert tests.mh.format()["df"].tolist() == ["1", "1.05", "0.96", "2.3", "1"]


def test_noise_in_the_ends_of_intervals_is_not_shown():
    band = pd.Interval(508.09900000000005, 1048.0)
    result = pd.DataFrame({"x": [1, 0] * 4, "y": [1, 1, 0, 0] * 2, "s": band})
    text = result.mh.risk_ratio(exposure="x", outcome="y", strata="s").mh.format()
    assert text["s"].iloc[0] == "(508.099, 1048]"


def test_a_tiny_ratio_keeps_two_figures_in_its_upper_limit():
    row = {"scope": "pooled", "measure": "odds_ratio", "estimate": 0.00461234}
    result = pd.DataFrame([row | {"conf_low": 0.00141234, "conf_high": 0.01491234}])
    assert result.mh.format()["estimate"].item() == "0.0046 (0.0014 to 0.015)"


def test_a_statistic_that_is_only_rounding_error_prints_as_zero():
    test = pd.DataFrame({"test": ["tarone"], "statistic": 7e-33, "df": 1.0, "p_value": 1.0})
    assert test.mh.format()["statistic"].item() == "0.00"


def test_rounding_error_does_not_decide_a_half():
    cells = [[[k + 1, 79 - k, k, 80 - k]] for k in range(1, 30)]  # each difference is 1/80
    rows = pd.concat(run("risk_difference", each, scope="crude") for each in cells)
    assert rows["estimate"].nunique() > 1
    assert set(rows.mh.format(digits=3)["estimate"].str[:6]) == {"0.012 "}


def test_a_short_follow_up_keeps_two_figures():
    frame = pd.DataFrame({"x": [1, 0], "cases": [2, 10], "time": [0.0546, 0.272]})
    text = frame.mh.rate_ratio(exposure="x", events="cases", time="time").mh.format()
    assert text.loc[0, ["exposed", "unexposed"]].tolist() == ["2/0.055", "10/0.27"]
