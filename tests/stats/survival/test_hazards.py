"""Risk sets, hazard ratios and log-rank tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests import error_rates, hazard_error_rates, record_designs
from tests.helpers import DATA, LIMITS, RECORDS, assert_same_numbers, frequencies

DATES = ["born", "entered", "left"]
SPANS = {"outcome": "chd", "entry": "entered", "exit": "left"}
KEYS = SPANS | {"exposure": "high_energy", "strata": "job"}
SHORT = {"exposure": "x", "outcome": "y", "entry": "a", "exit": "b"}


def diet():
    return pd.read_csv(DATA / "diet.csv", parse_dates=DATES)


def spells(*rows):
    return pd.DataFrame(rows, columns=["x", "a", "b", "y"])


def test_arms_that_were_never_at_risk_together():
    frame = spells([1, 0, 2, 1], [1, 0, 3, 1], [0, 5, 7, 1], [0, 5, 8, 1])
    report = frame.mh.report(**SHORT, design="cohort", measure="hazard_ratio")
    assert "both arms at risk at the time of an event" in report.findings[0]


def test_who_is_at_risk():
    # At time 2: the one censored then is at risk, and the one who enters then is not.
    frame = spells([1, 0, 2, 1], [1, 0, 5, 0], [0, 0, 2, 0], [0, 2, 4, 1])
    row = frame.mh.hazard_ratio(**SHORT).iloc[-1]
    assert row["estimate"] == pytest.approx((1 / 3) / (1 / 2))
    statistic = (1 / 3 - 1 / 2) ** 2 / (2 / 9 + 1 / 4)
    assert frame.mh.logrank_test(**SHORT)["statistic"][0] == pytest.approx(statistic)


def test_times_that_differ_by_rounding_are_tied():
    frame = spells([1, 0, 0.3, 1], [0, 0, 0.3, 1], [1, 0, 1, 1], [0, 0, 2, 0])
    blurred = frame.assign(b=[0.1 + 0.2, 0.3, 1, 2])
    assert_same_numbers(*(each.mh.hazard_ratio(**SHORT) for each in (frame, blurred)))


@pytest.mark.parametrize("method", ["mh", "cox"])
def test_counts_scans_groups_and_levels_agree_with_single_calls(method):
    frame = pd.read_csv(DATA / "lung.csv").dropna().assign(n=lambda d: 1 + d.index % 3)
    frame["weak"], keys = frame.ecog > 0, {"outcome": "dead", "time": "days"}

    def single(rows, exposure, **options):
        return rows.mh.hazard_ratio(exposure=exposure, method=method, **keys, **options)

    people = frame.loc[frame.index.repeat(frame.n)]
    assert_same_numbers(single(frame, "female", count="n"), single(people, "female"))
    scan = single(frame, ["female", "weak"], strata="n")
    assert_same_numbers(scan, pd.concat(single(frame, x, strata="n") for x in ("female", "weak")))
    groups = pd.concat(single(rows, "female", strata="n") for _, rows in frame.groupby("weak"))
    assert_same_numbers(single(frame, "female", strata="n", by="weak"), groups)
    levels = pd.concat(single(frame, "ecog", exposed=k, unexposed=0, strata="n") for k in (1, 2, 3))
    assert_same_numbers(single(frame, "ecog", reference=0, strata="n"), levels)
    tests = [frame.mh.logrank_test(exposure=x, **keys) for x in (["ecog", "weak"], "ecog", "weak")]
    np.testing.assert_allclose(tests[0]["statistic"], pd.concat(tests[1:])["statistic"])


def test_a_trend_needs_an_order():
    keys = SPANS | {"exposure": "job", "origin": "born"}
    trend = diet().mh.logrank_test(**keys).iloc[1]
    assert np.isnan(trend["p_value"])
    assert "no order" in trend["note"]
    scores = {"Driver": 0, "Conductor": 1, "Bank_worker": 5}
    numbers = diet().assign(job=lambda d: d.job.map(scores)).mh.logrank_test(**keys)
    found = diet().mh.logrank_test(**keys, scores=scores)
    np.testing.assert_allclose(found["statistic"], numbers["statistic"])


def test_heavy_ties_are_flagged():
    frame = pd.read_csv(DATA / "veteran.csv")
    keys = {"exposure": "test_arm", "outcome": "dead", "scope": "pooled"}
    assert "ties" not in frame.mh.hazard_ratio(**keys, time="days")["note"].item()
    assert "heavy ties" in frame.mh.hazard_ratio(**keys, time=frame.days // 100 + 1)["note"].item()


def test_a_report_of_hazards():
    keys = KEYS | {"origin": "born"}
    report = diet().mh.report(**keys, design="cohort")
    pd.testing.assert_frame_equal(report.estimates, diet().mh.hazard_ratio(**keys))
    assert "hazard ratio is 0.53 (95% CI 0.29 to 0.96), with log-rank" in report.findings[0]
    test = diet().mh.homogeneity_test(**keys, measure="hazard_ratio")
    assert test["p_value"].item() == report.verdicts["p_homogeneity"].item()
    assert test["df"].item() < 2.01  # of three jobs, however many risk sets
    assert "<img" in report.to_html()


def test_groups_of_strata_are_compared():
    keys = KEYS | {"origin": "born"}
    frame = diet().assign(early=lambda d: d.entered < "1971")
    rows = frame.mh.hazard_ratio(**keys, by="early", scope="pooled")
    test = frame.mh.homogeneity_test(**keys, measure="hazard_ratio", across="early")
    expected = np.diff(np.log(rows["estimate"])) ** 2 / (rows["std_error"] ** 2).sum()
    np.testing.assert_allclose(test["statistic"], expected)


@pytest.mark.slow
def test_hazards_on_random_cohorts():
    found = np.array([error_rates.of_cohort(rng, 300) for rng in error_rates.generators(8, 7)])
    assert found[:, 1].max() < 0.09  # misses with no flag
    assert found[:, 3].max() < 0.09  # false alarms


def test_hazard_ratios_that_differ_are_found():
    rng, s = np.random.default_rng(0), np.repeat([0, 1, 2], 200)
    design = record_designs.Cohort(s, np.arange(600) % 2 == 0, np.ones(600), 1, 1, 0, None)
    frame = replace(design, ratio=np.array([0.4, 1, 2.5])[s]).records(rng, 50)
    rows = frame.mh.hazard_ratio(exposure="x", outcome="y", time="exit", strata="s", by="study")
    notes = rows.query("scope == 'pooled'")["note"]
    assert notes.str.contains("strata differ; opposite directions").mean() > 0.9
    assert rows[LIMITS].notna().all().all()


def quantiles(*strata):
    """Each stratum has both arms' sizes and hazards. Times are evenly spread, up to 1."""
    parts = [
        pd.DataFrame({"s": s, "x": x, "t": -np.log1p(-(np.arange(n) + 0.5) / n) / hazard})
        for s, arms in enumerate(strata)
        for x, (n, hazard) in zip((1, 0), arms, strict=True)
    ]
    return pd.concat(parts).assign(y=lambda d: d.t < 1, t=lambda d: d.t.clip(upper=1))


NO_EFFECT = (9000, 0.01), (9000, 0.01)


@pytest.mark.parametrize(
    "strata",
    [
        [NO_EFFECT, ((13, 1.2), (2000, 0.01))],
        [NO_EFFECT, NO_EFFECT, ((3, 1.2), (50, 0.01))],  # which the chi-square misses
        [NO_EFFECT, NO_EFFECT, ((50, 0.01), (3, 1.2))],
        [NO_EFFECT, ((4, 6), (60, 0.05))],
        [NO_EFFECT, ((300, 0.01), (5, 1.2))],
        [((200, 1.2), (2000, 0.01)), ((200, 0.01), (200, 0.01))],
        [NO_EFFECT, ((9000, 0.03), (9000, 0.01)), ((3, 0.5), (4, 0.3))],
    ],
)
def test_a_thin_stratum_hides_no_difference(strata):
    assert "strata differ" in quantiles(*strata).mh.hazard_ratio(**RECORDS, time="t").note.iloc[-1]


@pytest.mark.slow
def test_a_coin_toss_is_seldom_called_confounded():
    found = [hazard_error_rates.coin_toss(x, 50, "split") for x in error_rates.generators(2, 7)]
    assert np.mean(found) < 0.06


@pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
def test_sparse_is_raised_as_for_plain_tables():
    cells = np.random.default_rng(0).poisson([4, 15, 1, 25], (120, 4)) + np.array([0, 1, 1, 0])
    cells[::2] = cells[::2, [1, 0, 3, 2]]  # with few non-cases, which time at risk cannot show
    frame = frequencies(cells.tolist()).assign(g=lambda d: d.s // 2, t=1)
    keys = RECORDS | {"count": "n", "by": "g"}
    timed = keys | {"time": "t"}

    def sparse(rows):
        return rows["note"].str.contains("sparse").to_numpy()

    expected = sparse(frame.mh.cmh_test(**keys))
    assert 0 < expected.mean() < 1
    np.testing.assert_array_equal(sparse(frame.mh.logrank_test(**timed)), expected.repeat(2))
    np.testing.assert_array_equal(sparse(frame.mh.hazard_ratio(**timed, scope="pooled")), expected)
    single = {"scope": ["stratum", "crude"]}
    plain, rows = frame.mh.risk_ratio(**keys, **single), frame.mh.hazard_ratio(**timed, **single)
    full = ~plain["note"].str.contains("zero cell").to_numpy()
    np.testing.assert_array_equal(sparse(rows)[full], sparse(plain)[full])


def test_matched_sets_are_known_for_such_however_their_records_are_split():
    s, rng = np.arange(400) // 2, np.random.default_rng(0)
    pairs = pd.DataFrame({"s": s, "x": np.arange(400) % 2, "y": 1, "a": 0, "b": rng.random(400)})
    pieces = pairs.mh.split_time(
        entry="a", exit="b", outcome="y", edges=np.linspace(0, 1, 30), name="band"
    )
    for frame in (pairs, pieces):
        row = frame.mh.hazard_ratio(**SHORT, strata="s", scope="pooled").iloc[0]
        assert np.isnan(row["p_homogeneity"])
        assert row["note"] == ""


def test_strata_that_were_followed_for_longer_still_confound():
    # The old cohort has twice the hazard, but was followed for so long that the rates are equal.
    share = (np.arange(400) + 0.5) / 400
    parts = []
    for old, x, copies in ((1, 1, 3), (1, 0, 1), (0, 1, 1), (0, 0, 3)):
        time, end = (-np.log(share) / (0.2 + 0.2 * old)) ** 3, 3.4 if old else 1
        part = pd.DataFrame({"s": old, "x": x, "y": time < end, "t": time.clip(max=end)})
        parts += [part] * copies
    frame = pd.concat(parts, ignore_index=True)
    cases, time = (frame.groupby("s")[name].sum() for name in "yt")
    survives = (frame["s"] == 1) & ~frame["y"]
    frame.loc[survives, "t"] += (cases[1] * time[0] / cases[0] - time[1]) / survives.sum()
    report = frame.mh.report(**RECORDS, time="t", design="cohort", measure="hazard_ratio")
    assert report.confounding["pooled"].item() == pytest.approx(1)
    assert report.verdicts["confounding"].item() == "confounded"
    assert "The arms are spread differently" in " ".join(report.findings)
