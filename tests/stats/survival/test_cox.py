"""Cox's estimate. tests/reference compares it with R's coxph."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from pandas_mh._stats.survival import cox
from pandas_mh._stats.tables import Tables
from tests import error_rates, hazard_error_rates
from tests.helpers import DATA, LIMITS, RECORDS, frequencies

KEYS = RECORDS | {"time": "t", "count": "n"}


def at_one_time(cells, **options):
    return frequencies(cells).assign(t=1).mh.hazard_ratio(**KEYS, **options)


def in_units(hazards, ratio, units, people):
    """The expected counts of each arm of each stratum, on times in whole units."""
    rows = []
    for s, x in np.ndindex(len(hazards), 2):
        alive = np.round(people * np.exp(-hazards[s] * ratio**x * np.arange(units + 1)))
        rows += [(s, x, t + 1, 1, n) for t, n in enumerate(-np.diff(alive))]
        rows.append((s, x, units, 0, alive[-1]))
    return pd.DataFrame(rows, columns=list("sxtyn")).query("n > 0")


@pytest.mark.parametrize("ratio", [1e-4, 0.7, 1, 300])
@pytest.mark.parametrize("left", [0, 1, 30, 990, 1010, 10**6, 10**9, 10**13])
@pytest.mark.parametrize(("a", "c"), [(1, 1), (2, 0), (25, 40)])
def test_the_closed_form_is_efrons_sum_at_any_size(a, c, left, ratio):
    m, b, d, theta = a + c, left // 3, left + (c == 0), Fraction(ratio)
    arms = [(theta * (a + b - Fraction(j * a, m)), c + d - Fraction(j * c, m)) for j in range(m)]
    shares = [x / (x + y) for x, y in arms]
    sets = Tables(*np.array([[a], [b], [c], [d]], dtype=float), np.zeros(1, dtype=int), 1)
    found = cox.terms(sets, np.log([ratio]))
    expected = a - sum(shares), sum(p * (1 - p) for p in shares)
    np.testing.assert_allclose(np.ravel(found[:2]), np.array(expected, float), 1e-9, 1e-11)


def test_an_arm_with_no_event():
    rows = at_one_time([[0, 50, 9, 41], [7, 43, 0, 50], [0, 20, 0, 20]], method="cox")
    np.testing.assert_array_equal(rows["estimate"][:3], [0, np.inf, np.nan])
    assert [x.split(";")[0] for x in rows["note"][:3]] == [*["zero cell"] * 2, "no information"]
    assert 0 < rows["conf_high"][0] < 1 < rows["conf_low"][1] < np.inf
    assert rows["weight"].sum() == pytest.approx(1)
    alone = at_one_time([[0, 50, 9, 41], [0, 10, 3, 7]], method="cox")
    assert alone["estimate"].tolist() == [0] * 4
    assert alone["weight"].sum() == pytest.approx(1)


def test_a_set_in_which_everyone_fails_gives_no_confident_ratio_of_one():
    row = at_one_time([[40, 0, 60, 0]], method="cox").iloc[-1]
    assert row["estimate"] == pytest.approx(1)
    assert "sparse; heavy ties" in row["note"]


def test_the_p_value_is_the_log_rank_test():
    frame = pd.read_csv(DATA / "veteran.csv")
    keys = {"exposure": "test_arm", "outcome": "dead", "time": "days", "strata": "celltype"}
    mh, own = (frame.mh.hazard_ratio(**keys, method=x) for x in ("mh", "cox"))
    pd.testing.assert_frame_equal(*(x[["p_value", "p_homogeneity"]] for x in (mh, own)))
    assert set(own["method"]) == {"cox"}


def test_cox_is_the_remedy_for_whole_months():
    frame = in_units([0.02, 0.03], 4, 60, 5000)
    mh, own = (frame.mh.hazard_ratio(**KEYS, method=x).iloc[-1] for x in ("mh", "cox"))
    assert mh["conf_high"] < 4
    assert mh["note"] == "heavy ties"
    assert own["conf_low"] < 4 < own["conf_high"]
    assert own["note"] == ""


def test_cox_is_flagged_where_it_fails_too():
    row = in_units([0.2], 5, 5, 50_000).mh.hazard_ratio(**KEYS, method="cox").iloc[-1]
    assert row["conf_high"] < 5
    assert "heavy ties" in row["note"]


@pytest.mark.parametrize("method", hazard_error_rates.METHODS)
def test_untied_times_never_have_heavy_ties(method):
    rng = np.random.default_rng(0)
    s, x = np.divmod(np.arange(8000), 40)[0], np.arange(8000) % 2
    frame = pd.DataFrame({"s": s, "x": x, "y": 1, "t": rng.exponential(8.0**-x), "n": 1})
    rows = frame.mh.hazard_ratio(**KEYS, method=method)
    assert rows[LIMITS].notna().all(axis=None)
    assert not rows["note"].str.contains("ties").any()


def test_limits_that_miss_on_coarse_times_are_flagged():
    found = [hazard_error_rates.of_ties(rng, 150) for rng in error_rates.generators(3, 7)]
    assert np.array(found)[..., 1].max() < 0.09
