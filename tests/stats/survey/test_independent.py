"""A design on arms with few cases or none, against the same people without a design."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.designs import MEASURES
from tests.helpers import LIMITS, RECORDS, frequencies, records

KEYS = RECORDS | {"count": "n"}


def small_studies(seed, studies=150):
    """Arms of very unequal sizes, and no effect."""
    rng, shape = np.random.default_rng(seed), (studies, 2, 2)
    n = np.ceil(np.exp(rng.uniform(1, 7, (studies, 1, 2)) + rng.normal(size=shape))).astype(int)
    cases = rng.binomial(n, rng.uniform(0.01, 0.3, (studies, 2, 1)))
    frame = frequencies(np.stack([cases, n - cases], axis=-1).reshape(-1, 4))
    return frame.assign(study=frame.s // 2, w=1.0)


@pytest.mark.filterwarnings("ignore:Wald.s limits")
@pytest.mark.parametrize("call", [*MEASURES[:3], "standardize"])
def test_weights_of_one_claim_no_effect_that_is_plainly_absent(call):
    analyse = getattr(small_studies(0).mh, call)
    plain, found = (analyse(**KEYS, by="study", weights=w) for w in (None, "w"))
    null, is_absent = call != "risk_difference", plain["p_value"] > 0.1
    shows = (found["conf_low"] > null) | (found["conf_high"] < null)
    is_flagged = found["note"].str.contains("sparse|few clusters")
    assert not (is_absent & (found["p_value"] < 0.01)).any()
    assert not (is_absent & (shows | (found["p_value"] < 0.05)) & ~is_flagged).any()
    assert (found["method"] == "score").sum() > 50
    assert found["conf_high"].notna().equals(plain["conf_high"].notna())


@pytest.mark.parametrize("time", [None, "t"])
def test_a_small_arm_with_no_case_has_the_unweighted_p_value(time):
    frame = records([[0, 30, 100, 1900]]).assign(w=1.0, t=1.0)
    found, plain = (frame.mh.cmh_test(**RECORDS, time=time, weights=w) for w in ("w", None))
    assert found["p_value"].item() == pytest.approx(plain["p_value"].item(), rel=0.02)


def test_a_small_top_dose_with_no_case_is_no_trend():
    cells = {"x": [0, 0, 1, 1, 20], "y": [1, 0, 1, 0, 0], "n": [50, 950, 50, 950, 30], "w": 1.0}
    frame, keys = pd.DataFrame(cells), {"exposure": "x", "outcome": "y", "count": "n"}
    found, plain = (frame.mh.trend_test(**keys, weights=w)["p_value"].item() for w in ("w", None))
    assert found == pytest.approx(plain, rel=0.02)


def test_limits_that_the_test_refutes_are_flagged():
    frame = frequencies([[5, 195, 250, 4750]]).assign(w=1.0)
    row = frame.mh.risk_difference(**KEYS, weights="w", scope="crude").iloc[0]
    assert row["conf_high"] < 0
    assert row["p_value"] > 0.1
    assert row["note"] == "sparse"


@pytest.mark.parametrize("call", MEASURES)
@pytest.mark.parametrize("cells", [[0, 300, 60, 240], [60, 240, 0, 300], [200, 0, 0, 200]])
def test_an_empty_cell_gets_the_unweighted_score_limits(call, cells):
    frame = records([cells]).assign(w=3.0, t=1.0)
    keys = RECORDS | {"scope": "crude", "time": "t" if "rate" in call else None}
    found, plain = (getattr(frame.mh, call)(**keys, weights=w).iloc[0] for w in ("w", None))
    assert found["method"] == "score"
    assert found["p_value"] < 1e-9
    np.testing.assert_allclose(found[LIMITS].astype(float), plain[LIMITS].astype(float), 0.02)


def test_score_limits_count_a_cluster_of_copies_as_one_person():
    people = records([[0, 300, 60, 240]])
    copies = pd.concat([people] * 5).reset_index(names="person")
    found = copies.mh.risk_ratio(**RECORDS, cluster="person")["conf_high"]
    np.testing.assert_allclose(found, people.mh.risk_ratio(**RECORDS)["conf_high"], 0.02)


def test_splitting_a_clusters_follow_up_changes_nothing():
    whole = records([[2, 38, 90, 110]]).assign(t=2.0).reset_index(names="person")
    halves = pd.concat([whole.assign(t=1.0, y=0), whole.assign(t=1.0)])
    one, two = (x.mh.rate_ratio(**RECORDS, time="t", cluster="person") for x in (whole, halves))
    np.testing.assert_allclose(one[[*LIMITS, "p_value"]], two[[*LIMITS, "p_value"]])


def test_a_prevalence_of_0_or_1_and_a_rate_of_0_have_korn_and_graubards_limits():
    frame = pd.DataFrame({"psu": np.arange(200) % 20, "w": 1 + np.arange(200) % 7, "t": 2.0})
    frame = pd.concat([frame.assign(y=0, g=0), frame.assign(y=1, g=1)])
    keys = {"outcome": "y", "by": "g", "weights": "w", "cluster": "psu", "scope": "crude"}
    w = frame["w"][frame["g"] == 0]
    n = w.sum() ** 2 / (w**2).sum() * (stats.norm.ppf(0.975) / stats.t.ppf(0.975, 19)) ** 2
    risks, upper = frame.mh.risks(**keys), stats.beta.ppf(0.975, 1, n)
    np.testing.assert_allclose(risks[LIMITS], [[0, 0, upper], [1, 1 - upper, 1]])
    assert set(risks["method"]) == {"korn-graubard"}
    rate = frame.query("g == 0").mh.rates(**keys, time="t").iloc[0]
    assert rate["conf_high"] == pytest.approx(stats.gamma.ppf(0.975, 1) / (2 * n))
    assert rate["method"] == "korn-graubard"
