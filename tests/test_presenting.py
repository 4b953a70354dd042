"""Forest plots, text for a paper, and adjusted p-values."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from pandas_mh import InputError, datasets

from .helpers import PLAIN, RECORDS, records, run, run_many

ZEROS = [*PLAIN, [0, 10, 5, 5], [4, 0, 3, 3], [0, 4, 0, 4]]


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(**options)))


def texts(ax):
    return [each.get_text() for each in ax.texts]


def assert_legible(ax):
    """No text overlaps another or leaves the figure."""
    figure = ax.figure
    figure.canvas.draw()
    low, high = ax.get_xlim()
    ticks = [each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high]
    boxes = [each.get_window_extent() for each in (*ax.texts, *ticks, ax.xaxis.label)]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in (box.p0, box.p1))
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("strata", [2, 13, 60])
@pytest.mark.parametrize("call", ["odds_ratio", "risk_difference"])
def test_nothing_overlaps_or_is_cut_off(call, strata):
    result = run(call, np.random.default_rng(0).poisson(3, (strata, 4)))
    result["stratum"] = result["stratum"].map({0: "A very long name of a hospital " * 4, 1: "B"})
    assert_legible(result.mh.forest())


@pytest.mark.parametrize("layout", ["tight", "constrained", None])
def test_within_a_users_axes(layout):
    _, axes = pyplot.subplots(1, 2, figsize=(13, 4), layout=layout)
    for ax, call in zip(axes, ["risk_ratio", "rate_difference"], strict=True):
        assert run(call, PLAIN).mh.forest(ax=ax) is ax
    for ax in axes:
        assert_legible(ax)


def test_what_is_drawn():
    result = run("odds_ratio", ZEROS)
    ax = result.mh.forest()
    marks = {
        marker: [line for line in ax.lines if line.get_marker() == marker] for marker in "so<>"
    }
    assert [len(each) for each in marks.values()] == [2, 1, 1, 1]
    np.testing.assert_allclose([line.get_xdata()[0] for line in marks["s"]], [4, 2.5])
    first, second = (line.get_markersize() ** 2 for line in marks["s"])
    assert first / second == pytest.approx(result["weight"][0] / result["weight"][1])
    pooled = result.iloc[-1]
    assert set(ax.patches[-1].get_xy()[:, 0]) == {*pooled[["estimate", "conf_low", "conf_high"]]}
    assert ax.get_xscale() == "log"
    assert list(ax.lines[0].get_xdata()) == [1, 1]
    assert "1" in [tick.get_text() for tick in ax.get_xticklabels()]
    assert {"10/30", "5/45", "4.00 (1.20 to 13.28)", "no information", "Pooled"} <= {
        text.removesuffix(" (strata differ)") for text in texts(ax)
    }


def test_labels_stay_text():
    label = r"$5_^ to $10 \frac"
    frame = records().assign(s=lambda d: d.s.map({0: label, 1: "b"})).rename(columns={"y": "$_$"})
    ax = frame.mh.odds_ratio(**RECORDS | {"outcome": "$_$"}).mh.forest()
    ax.figure.savefig(io.BytesIO(), format="pdf")
    assert label in texts(ax)


def test_groups_scans_and_stacked_results():
    grouped = run_many("risk_ratio", [PLAIN, PLAIN])
    assert {"study: 0", "study: 1"} <= {*texts(grouped.mh.forest())}
    expected = [text.replace("95% CI", "limits") for text in texts(grouped.mh.forest())]
    assert texts(through_csv(grouped).mh.forest()) == expected
    scan = datasets.load("oswego").mh.risk_ratio(
        exposure=["milk", "cakes"], outcome="ill", strata="sex"
    )
    assert {"milk", "cakes"} <= {*texts(scan.query("scope == 'pooled'").mh.forest())}
    stacked = pd.concat([run("odds_ratio", PLAIN), run("risk_ratio", PLAIN)])
    assert {"Odds ratio", "Risk ratio"} <= {*texts(stacked.mh.forest())}


def test_labels_after_reshaping():
    frame = records().assign(s=lambda d: pd.cut(d.s * 9 + 40, [38, 44, 50]))
    result = frame.mh.odds_ratio(**RECORDS)
    assert result.mh.format()["s"].tolist() == ["(38, 44]", "(44, 50]", "", ""]
    assert texts(result.reset_index().mh.forest()) == texts(result.mh.forest())
    assert "analysis: new" in texts(pd.concat({"old": result, "new": result}).mh.forest())
    assert "All" not in texts(through_csv(result.assign(s=["EU", "NA", None, None])).mh.forest())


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


def test_the_reference_level_is_named():
    keys = {"exposure": "alcohol", "events": "cases", "nonevents": "controls"}
    result = datasets.load("esoph").mh.odds_ratio(**keys, reference="0-39", scope="pooled")
    assert texts(result.mh.forest())[0].startswith("alcohol: each level vs 0-39")


def test_what_cannot_be_plotted():
    with pytest.raises(InputError, match="scope='pooled'"):
        run("odds_ratio", PLAIN * 100).mh.forest()
    with pytest.raises(InputError, match="one axis"):
        pd.concat([run("odds_ratio", PLAIN), run("risk_difference", PLAIN)]).mh.forest()
    with pytest.raises(InputError, match="Run an analysis first"):
        records().mh.forest()
    assert not pyplot.get_fignums()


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
