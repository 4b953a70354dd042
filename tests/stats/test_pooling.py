"""Zero cells, and tables with nothing to say."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

from tests.helpers import LIMITS, METHODS, PLAIN, pooled, run, with_time
from tests.simulate import coverage

pytestmark = pytest.mark.filterwarnings("ignore:strata corrected")

DEGENERATE = {
    "no events": [[0, 10, 0, 12], [0, 5, 0, 7]],
    "only events": [[10, 0, 12, 0], [5, 0, 7, 0]],
    "one arm": [[3, 7, 0, 0], [2, 2, 0, 0]],
    "one person": [[1, 0, 0, 0]],
    "one stratum": PLAIN[:1],
    "nobody": [[0, 0, 0, 0]],
    "no exposed cases": [[0, 10, 3, 9], [0, 5, 2, 7]],
    "all or none": [[4, 0, 0, 6], [1, 0, 0, 1]],
}
SIXTEEN = np.array(
    [(*c, 16 - sum(c)) for c in itertools.product(range(17), repeat=3) if sum(c) <= 16]
)


def assert_sensible(result):
    empty = result["estimate"].isna()
    assert (empty == result["note"].str.contains("no information")).all()
    assert result.loc[empty, LIMITS].isna().all(axis=None)
    estimate, low, high = result.loc[~empty, LIMITS].to_numpy().T
    assert ((low <= estimate) & (estimate <= high) & (low < high)).all()
    if result["measure"].iloc[0] == "risk_difference":
        assert ((low >= -1) & (high <= 1)).all()


@pytest.mark.parametrize(("call", "method"), METHODS)
def test_a_sensible_row_or_an_explained_empty_one(call, method):
    for cells in [*DEGENERATE.values(), SIXTEEN]:
        assert_sensible(run(call, with_time(cells) if "rate" in call else cells, method=method))


@pytest.mark.parametrize(
    ("call", "options"),
    [
        *(("cmh_test", {"method": each}) for each in ("asymptotic", "exact", "mid-p")),
        *(("cmh_test", {"method": each, "timed": True}) for each in ("asymptotic", "exact")),
        *(
            ("homogeneity_test", {"method": each})
            for each in ("auto", "breslow-day", "tarone", "wald", "zelen", "gail-simon")
        ),
        *(("homogeneity_test", {"measure": each}) for each in ("risk_ratio", "rate_difference")),
        ("noninferiority_test", {"margin": 0, "better": "lower"}),
        ("trend_test", {}),
        ("generalized_cmh_test", {}),
    ],
)
def test_a_p_value_or_a_reason(call, options):
    timed = options.get("timed") or "rate" in options.get("measure", "")
    for cells in DEGENERATE.values():
        result = run(call, with_time(cells) if timed else cells, **options)
        reason = result["note"].str.contains("no information|fewer than two|too thin|zero cell")
        assert (result["p_value"].between(0, 1) | reason).all()


@pytest.mark.parametrize("exposed", [4, 8, 12])
@pytest.mark.parametrize("risk", [0.05, 0.2, 0.5])
@pytest.mark.parametrize("ratio", [0.25, 1, 2, 5])
def test_exact_coverage_on_sixteen_people(exposed, risk, ratio, request):
    cells = SIXTEEN[SIXTEEN[:, :2].sum(axis=1) == exposed]
    chance = stats.binom.pmf(cells[:, 0], exposed, ratio * risk / (1 - risk + ratio * risk))
    chance *= stats.binom.pmf(cells[:, 2], 16 - exposed, risk)

    def missed(method):
        """As a share of all studies, and of those that have an interval."""
        result = run("odds_ratio", cells, scope="stratum", method=method)
        share = chance[(result["conf_low"] > ratio) | (result["conf_high"] < ratio)].sum()
        return share, share / chance[result["estimate"].notna()].sum()

    assert missed("exact")[1] <= 0.05
    assert missed("mh")[0] <= 0.08
    if (exposed, risk, ratio) in [(8, 0.05, 0.25), (12, 0.05, 2)]:
        reason = "Sato's limits are too narrow on a single case: see docs/simulations.md"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert missed("mh")[1] <= 0.08


@pytest.mark.parametrize(("call", "method"), METHODS)
@pytest.mark.slow
def test_coverage_on_large_strata(call, method):
    # Peto's estimate is biased away from a ratio of 1, so it is tried on the rare outcome.
    outcome = "rare" if method == "peto" else "common"
    assert 0.92 <= coverage(call, method, "5 strata of 2,000", outcome, 500) <= 0.98


def test_nothing_is_added_unasked():
    result = run("odds_ratio", [[0, 10, 5, 5], [4, 0, 3, 3], [0, 4, 0, 4]], scope="stratum")
    np.testing.assert_array_equal(result["estimate"], [0, np.inf, np.nan])
    assert result["method"].tolist() == ["score", "score", "mh"]
    assert result["note"].tolist() == ["zero cell; sparse", "zero cell", "no information"]


def test_a_correction_reaches_only_broken_tables():
    cells = [[0, 10, 5, 5], *PLAIN]
    plain, corrected = run("odds_ratio", cells), run("odds_ratio", cells, correction=0.5)
    assert corrected["estimate"][0] == pytest.approx(0.5 * 5.5 / (10.5 * 5.5))
    assert corrected["std_error"][0] ** 2 == pytest.approx(1 / 0.5 + 1 / 10.5 + 2 / 5.5)
    assert corrected["note"][0] == "zero cell; corrected; sparse"
    assert corrected[1:].equals(plain[1:])
    assert corrected[["p_value", "exposed_cases"]].equals(plain[["p_value", "exposed_cases"]])


def test_a_stratum_with_no_cases_counts_only_in_a_difference():
    cells = [*PLAIN, [0, 50, 0, 50]]
    assert run("odds_ratio", cells)["weight"][2] == run("risk_ratio", cells)["weight"][2] == 0
    w = np.array([30 * 45 / 75, 45 * 45 / 90, 25])
    expected = w @ [10 / 30 - 5 / 45, 10 / 45, 0] / w.sum()
    assert pooled("risk_difference", cells)["estimate"] == pytest.approx(expected)


@pytest.mark.parametrize("cells", [[1, 0, 29, 14], [10, 10, 8, 0], [5, 0, 7, 0]])
def test_risk_ratio_limits_with_an_arm_of_cases_solve_the_score_equation(cells):
    a, b, c, d = cells
    n1, n0 = a + b, c + d
    for ratio in run("risk_ratio", [cells]).loc[0, ["conf_low", "conf_high"]]:
        top = min(1, 1 / ratio)
        q = optimize.minimize_scalar(
            lambda q, ratio=ratio: -stats.binom.logpmf([a, c], [n1, n0], [ratio * q, q]).sum(),
            bounds=(0, top),
            options={"xatol": 1e-12},
        ).x
        variance = ratio * q * (1 - ratio * q) / n1 + ratio**2 * q * (1 - q) / n0
        z = abs(a / n1 - ratio * c / n0) / np.sqrt(variance * (n1 + n0) / (n1 + n0 - 1))
        assert z == pytest.approx(stats.norm.ppf(0.975), rel=1e-5)


def test_the_sparse_flag_follows_mantel_and_fleiss():
    assert pooled("odds_ratio", [[6, 44, 4, 46]])["note"] == ""
    assert pooled("odds_ratio", [[5, 45, 4, 46]])["note"] == "sparse"


@pytest.mark.filterwarnings("ignore:with correction=0")
def test_no_stratum_has_weight_when_inverse_variance_can_use_none():
    cells = [[0, 5, 4, 3], [0, 0, 1, 1]]
    result = run("odds_ratio", cells, method="inverse-variance", correction=0)
    assert result["weight"].isna().all()


def test_a_pooled_arm_of_cases_alone_has_a_zero_cell():
    assert "zero cell" in pooled("risk_ratio", [[1, 0, 10, 90], [1, 0, 12, 80]])["note"]
