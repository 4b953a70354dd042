"""The same studies through plain tables, risk sets and a design."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survival import risk_sets
from tests.helpers import LIMITS, RECORDS, frequencies, records

# With weights of 1, or one time for every event, all three estimate the risk ratio.
WAYS = {
    "tables": ("risk_ratio", {}),
    "design": ("risk_ratio", {"weights": "one"}),
    "risk sets": ("hazard_ratio", {"time": "one"}),
}
STUDIES = {
    "": [[60, 1940, 30, 1970], [120, 2880, 58, 2942], [50, 950, 26, 974]],
    "strata differ": [[300, 9700, 60, 9940], [200, 9800, 150, 9850]],
    "strata differ; opposite directions": [[120, 3880, 60, 3940], [60, 3940, 120, 3880]],
    "no information": [[0, 50, 0, 50], [0, 70, 0, 30]],
}


def through(way, frame, call=None, **keys):
    measure, own = WAYS[way]
    keys = RECORDS | own | keys | ({"measure": measure} if call else {})
    return getattr(frame.assign(one=1).mh, call or measure)(**keys)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("note", STUDIES)
def test_estimates_and_flags(way, note):
    cells = np.array(STUDIES[note], dtype=float)
    a, b, c, d = cells.T
    pooled = through(way, frequencies(STUDIES[note]), count="n").iloc[-1]
    with np.errstate(invalid="ignore"):
        expected = (a * (c + d) / cells.sum(axis=1)).sum() / (c * (a + b) / cells.sum(axis=1)).sum()
    assert pooled["estimate"] == pytest.approx(expected, nan_ok=True)
    assert pooled["note"] == note


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("note", list(STUDIES)[:3])
def test_the_report_and_the_test_agree_with_the_pooled_row(way, note):
    frame = frequencies(STUDIES[note])
    report = through(way, frame, "report", count="n", design="cohort")
    test = through(way, frame, "homogeneity_test", count="n")
    assert test["p_value"].item() == through(way, frame, count="n")["p_homogeneity"].iloc[-1]
    assert report.verdicts["homogeneity"].item() == ("differ" if note else "no evidence")
    assert report.confounding["note"].item().startswith(note)
    assert ("opposite directions" in report.findings[0]) == ("opposite" in note)


@pytest.mark.parametrize("way", WAYS)
def test_a_stratum_with_a_zero_that_differs_is_never_dropped_in_silence(way):
    frame = frequencies([*[[200, 800, 100, 900]] * 3, [0, 300, 60, 240]])
    note = through(way, frame, count="n")["note"].iloc[-1]
    assert "strata differ" in note or "left out of homogeneity" in note


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("at_once", [1, 1 << 21])
def test_each_level_against_the_reference_is_its_own_call(way, at_once, monkeypatch):
    monkeypatch.setattr("pandas_mh._stratify.study._MOST_AT_ONCE", at_once)
    frame = pd.DataFrame(np.random.default_rng(0).integers([4, 2, 3, 2], size=(900, 4)))
    frame = frame.set_axis(list("xysg"), axis=1).query("x < 3 or s > 0")
    together = through(way, frame, reference=1, by="g")
    for level in (0, 2, 3):
        alone = through(way, frame, exposed=level, unexposed=1, by="g")
        own = together[together["level"] == level].drop(columns="level").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone)
    assert together["g"].is_monotonic_increasing


@pytest.mark.parametrize("keys", [{}, {"across": "g"}, {"method": "wald"}])
def test_every_test_of_hazards_tells_of_events_on_the_day_of_entry(keys):
    frame = records([[20, 30, 10, 40]] * 4).assign(g=lambda d: d.s // 2, a=0)
    frame["b"] = frame.index * 7 % 400
    with pytest.warns(DataWarning, match="1 event came on the day of entry"):
        frame.mh.homogeneity_test(**RECORDS, **keys, entry="a", exit="b", measure="hazard_ratio")


@pytest.mark.parametrize(
    ("way", "owner", "name", "scopes"),
    [("design", Clusters, "__init__", 3), ("risk sets", risk_sets, "count", 2)],
)
def test_a_report_builds_what_is_costly_once_for_each_scope(way, owner, name, scopes, monkeypatch):
    built, build = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: built.append(1) or build(*args))
    report = through(way, frequencies(STUDIES[""]), "report", count="n", design="cohort")
    assert report.estimates[LIMITS].notna().all(axis=None)
    assert len(built) == scopes


def test_hazard_strata_too_thin_for_gail_and_simon_are_still_informative():
    frame = records([[20, 30, 10, 40], [2, 3, 1, 4]])
    frame["t"] = frame.index * 7 % 110 + 1
    test = frame.mh.homogeneity_test(
        **RECORDS, time="t", measure="hazard_ratio", method="gail-simon"
    )
    assert test["note"].item().split("; ").count("strata too thin") == 1
    assert "fewer than two" not in test["note"].item()
