"""Weights, clusters and sampling strata."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests import error_rates, record_designs
from tests.designs import MEASURES
from tests.helpers import (
    CELLS,
    DATA,
    LIMITS,
    PLAIN,
    RECORDS,
    WIDE,
    assert_same_numbers,
    records,
    wide,
)

KEYS = {"exposure": "female", "outcome": "high_chol", "strata": "age"}
DESIGN = {"weights": "wtmec2yr", "cluster": "sdmvpsu", "sampling_strata": "sdmvstra"}
NHANES = pd.read_csv(DATA / "nhanes.csv").dropna().assign(t=lambda d: 1 + d.index % 4)
FIGURES = [*LIMITS, "p_value", "std_error", "df_design"]


def analyse(call, frame=NHANES, **keys):
    time = "t" if call.startswith("rate") else None
    return getattr(frame.mh, call)(**KEYS | DESIGN | {"time": time} | keys)


def assert_same(left, right):
    columns = left.columns.intersection([*FIGURES, "statistic"])
    np.testing.assert_allclose(left[columns], right[columns], rtol=1e-9, atol=1e-14)


CALLS = [*MEASURES, "standardize", "risks", "rates", "cmh_test", "trend_test", "homogeneity_test"]


@pytest.mark.parametrize("call", CALLS)
def test_the_scale_of_the_weights_and_copies_within_a_cluster_change_nothing(call):
    expected = analyse(call)
    assert expected.columns[-1] == "df_design"
    for scale in (1e-9, 1e6):
        scaled = analyse(call, NHANES.assign(wtmec2yr=scale * NHANES.wtmec2yr))
        assert_same(scaled, expected)
        assert scaled["note"].equals(expected["note"])
    assert_same(analyse(call, pd.concat([NHANES] * 3)), expected)


@pytest.mark.parametrize("call", CALLS[:8])
def test_equal_weights_give_the_unweighted_estimate(call):
    found = analyse(call, NHANES.assign(wtmec2yr=7.5))
    plain = analyse(call, **dict.fromkeys(DESIGN))
    np.testing.assert_allclose(found["estimate"], plain["estimate"])
    assert set(found["method"]) == {"linearized"}


@pytest.mark.parametrize("call", ["odds_ratio", "standardize", "cmh_test", "homogeneity_test"])
@pytest.mark.parametrize("cluster", ["sdmvpsu", None])
def test_rows_left_out_keep_their_cluster(call, cluster):
    expected = analyse(call, by="race", cluster=cluster).query("race == 'black'")
    is_out = NHANES.race != "black"
    for changed, keys in (
        ({"wtmec2yr": NHANES.wtmec2yr.mask(is_out, 0)}, {}),
        ({"high_chol": NHANES.high_chol.mask(is_out)}, {"missing": "drop"}),
        ({"female": NHANES.female.mask(is_out, 9)}, {"exposed": 1, "unexposed": 0}),
    ):
        assert_same(analyse(call, NHANES.assign(**changed), cluster=cluster, **keys), expected)


@pytest.mark.parametrize("cluster", ["sdmvpsu", None])
def test_layouts_scans_and_levels(cluster):
    frame = NHANES.assign(
        wtmec2yr=lambda d: d.wtmec2yr.round(-4) + 1, white=lambda d: d.race == "white"
    )
    counts = frame.groupby([*KEYS.values(), *DESIGN.values()]).size().reset_index(name="n")

    def ratio(rows=frame, **keys):
        return analyse("risk_ratio", rows, cluster=cluster, **keys)

    assert_same_numbers(ratio(counts, count="n"), ratio())
    assert_same_numbers(
        ratio(exposure=["female", "white"]), pd.concat([ratio(), ratio(exposure="white")])
    )
    assert_same_numbers(
        ratio(outcome=["high_chol", "white"]), pd.concat([ratio(), ratio(outcome="white")])
    )
    levels = (
        ratio(exposure="race", exposed=k, unexposed="white") for k in ("black", "hispanic", "other")
    )
    assert_same_numbers(ratio(exposure="race", reference="white"), pd.concat(levels))
    trends = [
        analyse("trend_test", cluster=cluster, exposure=x) for x in (["t", "female"], "t", "female")
    ]
    assert_same(trends[0], pd.concat(trends[1:]))


def test_arms_as_rows_need_a_cluster():
    arms = NHANES.groupby(["age", "female", "sdmvstra", "sdmvpsu"])["high_chol"].agg(
        ["sum", "size"]
    )
    keys = {"outcome": None, "events": "sum", "total": "size", "weights": None}
    assert_same(analyse("odds_ratio", arms, **keys), analyse("odds_ratio", weights=None))
    with pytest.raises(InputError, match="needs cluster="):
        wide(PLAIN).assign(w=2).mh.odds_ratio(**WIDE, weights="w")


def test_cells_stay_counts():
    found = analyse("tables")
    assert found[CELLS].equals(NHANES.mh.tables(**KEYS)[CELLS])
    cases = NHANES.query("female == 1 and high_chol == 1").groupby("age")["wtmec2yr"].sum()
    np.testing.assert_allclose(found["weighted_exposed_cases"], cases)
    assert "unweighted" in analyse("risk_ratio").mh.format(style="journal").columns[1]
    gap = analyse("confounding", design="cohort")
    np.testing.assert_allclose(
        gap[["crude", "pooled"]].iloc[0], analyse("odds_ratio")["estimate"][-2:]
    )


def test_the_report_names_the_design():
    report = analyse("report", design="cross-sectional")
    text = " ".join(report.findings)
    for phrase in ("7,846 records", "31 clusters", "16 degrees of freedom", "weights of wtmec2yr"):
        assert phrase in text
    assert_same(report.estimates.head(6), analyse("risk_ratio"))
    rescaled = analyse(
        "report", NHANES.assign(wtmec2yr=lambda d: d.wtmec2yr / 1e5), design="cross-sectional"
    )
    assert rescaled.findings == report.findings
    text = " ".join(analyse("report", design="cohort", time="t").findings)
    assert "The follow-up comes from 7,846 records in 31 clusters." in text


@pytest.mark.parametrize(
    ("weights", "message"),
    [(-1, "negative"), (np.inf, "infinite"), (0, "all 0"), ("a", "not a number")],
)
def test_weights_that_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        records().assign(w=weights).mh.odds_ratio(**RECORDS, weights="w")


@pytest.mark.parametrize(
    ("call", "keys"),
    [
        ("odds_ratio", {"method": "exact"}),
        ("odds_ratio", {"correction": 0.5}),
        ("odds_ratio", {"ploidy": 2}),
        ("risk_difference", {"method": "miettinen-nurminen"}),
        ("standardize", {"method": "miettinen-nurminen"}),
        ("risks", {"method": "exact"}),
        ("cmh_test", {"continuity": True}),
        ("cmh_test", {"method": "exact"}),
        ("homogeneity_test", {"method": "tarone"}),
        ("homogeneity_test", {"across": "race"}),
        ("homogeneity_test", {"measure": "hazard_ratio", "time": "t"}),
        ("noninferiority_test", {"margin": 0.1, "better": "lower"}),
        ("generalized_cmh_test", {}),
        ("hazard_ratio", {"time": "t"}),
        ("logrank_test", {"time": "t"}),
        ("smr", {"time": "t", "exposure": None, "rates": 1, "rates_per": 1}),
        ("attributable_fraction", {"design": "cohort"}),
    ],
)
def test_nothing_ignores_the_design(call, keys):
    with pytest.raises(InputError, match="would ignore weights=") as caught:
        analyse(call, **keys)
    assert "count=" not in str(caught.value)  # whole-number weights would pass for people


def test_fractional_counts_are_sent_to_weights():
    with pytest.raises(InputError, match="weights="):
        NHANES.mh.odds_ratio(**KEYS, count="wtmec2yr")


def test_a_lonely_cluster():
    frame = NHANES.query("not (sdmvstra == 80 and sdmvpsu == 2)")
    with pytest.raises(InputError, match=r"'80' of 'sdmvstra'.*by=.*lonely='center'"):
        analyse("odds_ratio", frame)
    with pytest.raises(InputError, match="one cluster"):
        records().assign(c=1).mh.odds_ratio(**RECORDS, cluster="c")


def test_few_clusters_are_flagged():
    frame = records([[40, 60, 30, 70]] * 4).assign(c=lambda d: 2 * d.s + d.x)
    keys = {"exposure": "x", "outcome": "y", "cluster": "c"}
    frame.loc[0, "y"] = 0
    assert "few clusters" in frame.mh.risk_ratio(**keys)["note"].iloc[-1]
    assert "few clusters" in frame.mh.cmh_test(**keys)["note"].item()


def test_limits_are_withheld_for_clusters_nested_in_pairs():
    awards = pd.read_csv(DATA / "awards.csv")
    keys = {"exposure": "treated", "outcome": "passed", "count": "n", "strata": "pair"}
    with pytest.warns(DataWarning, match="give the block as cluster="):
        row = awards.mh.odds_ratio(**keys, cluster="school", sampling_strata="pair").iloc[-1]
    assert row[["conf_low", "conf_high", "p_value"]].isna().all()
    assert "strata too thin" in row["note"]
    remedy = awards.mh.odds_ratio(**keys, cluster="pair").iloc[-1]
    assert remedy["conf_low"] < row["estimate"] == remedy["estimate"]


def test_weights_on_thin_strata_are_flagged():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((4000, 2)) < 0.5, columns=["x", "y"])
    frame["w"] = 1 + 3 * (frame.x & frame.y)
    for size, is_thin in ((8, True), (1000, False)):
        keys = RECORDS | {"strata": frame.index.to_series() // size, "weights": "w"}
        assert ("too thin" in frame.mh.odds_ratio(**keys)["note"].iloc[-1]) == is_thin


@pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
@pytest.mark.parametrize("kind", record_designs.CLUSTERED)
@pytest.mark.slow
def test_limits_that_miss_are_flagged_on_random_designs(kind):
    found = np.array(
        [error_rates.of_clusters(rng, kind, 200) for rng in error_rates.generators(4, 7)]
    )
    assert found[:, 1].mean() < 0.075
