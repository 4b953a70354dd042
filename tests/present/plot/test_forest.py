"""Forest plots."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from pandas_mh import InputError, datasets
from tests.helpers import PLAIN, RECORDS, assert_legible, records, run, run_many, texts, through_csv

ZEROS = [*PLAIN, [0, 10, 5, 5], [4, 0, 3, 3], [0, 4, 0, 4]]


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
