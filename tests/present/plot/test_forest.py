"""Forest plots."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.patches import Polygon

from pandas_mh import InputError, datasets
from tests.helpers import PLAIN, RECORDS, assert_legible, records, run, run_many, texts, through_csv
from tests.present import examples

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
    assert {"10/30", "5/45", "4.00 (1.20 to 13.28)", "no information", "Pooled"} <= {*texts(ax)}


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


def beside(ax, label):
    """The texts on a label's line, from left to right."""
    y = next(each.xy[1] for each in ax.texts if each.get_text() == label)
    line = [each for each in ax.texts if each.xy[1] == y and each.xycoords[1] == "data"]
    return [each.get_text() for each in sorted(line, key=lambda each: each.xyann[0])]


def test_the_subgroup_figure():
    result = examples.subgroups()
    ax = result.mh.forest(arms=("Ate", "Did not"), better="lower")
    assert_legible(ax)
    assert beside(ax, "Sex")[:2] == ["Sex", f"{result['p_interaction'][1]:.3f}"]
    assert beside(ax, "female")[:4] == ["female", "27/31", "3/13", "0.64 (0.38 to 0.90)"]
    squares = [line for line in ax.lines if line.get_marker() == "s"]
    np.testing.assert_allclose([each.get_xdata()[0] for each in squares], result["estimate"][1:])
    assert (squares[0].get_markersize() / squares[1].get_markersize()) ** 2 == pytest.approx(
        30 / 16
    )
    (diamond,) = (patch for patch in ax.patches if isinstance(patch, Polygon))
    assert diamond.get_xy()[1, 0] == result["estimate"][0]
    assert texts(through_csv(result).mh.forest(arms=("Ate", "Did not"), better="lower")) == texts(
        ax
    )


def test_risk_factors_and_adjustments_are_squares():
    factors, adjustments = examples.risk_factors().mh.forest(), examples.adjustments().mh.forest()
    assert beside(factors, "0-39") == ["0-39", "29/200", "386/775", "1.00 (reference)"]
    assert factors.get_xlabel() == "Adjusted odds ratio (log scale)"
    for ax in (factors, adjustments):
        assert_legible(ax)
        assert not any(isinstance(patch, Polygon) for patch in ax.patches)


@pytest.mark.parametrize("place", [0, 1, 2])
def test_overall_wherever_it_stands(place):
    frame, groups = records().assign(odd=lambda d: d.index % 2 == 1), ["s", "odd"]
    groups.insert(place, None)
    keys = {"exposure": "x", "outcome": "y", "scope": "pooled"}
    ax = pd.concat(frame.mh.risk_ratio(**keys, by=by) for by in groups).mh.forest()
    assert texts(ax).count("Overall") == 1
    assert sum(isinstance(patch, Polygon) for patch in ax.patches) == 1


def test_each_flag_has_a_mark_and_a_footnote():
    result = run("odds_ratio", PLAIN).assign(note=["", "sparse", "", "strata differ; sparse"])
    ax = result.mh.forest()
    assert "\u2020" in beside(ax, "1")
    assert "\u2021 \u2020" in beside(ax, "Pooled")
    assert "\u2020" not in beside(ax, "0")
    notes = [text.partition(":")[0] for text in texts(ax)[-2:]]
    assert notes == ["\u2020 sparse", "\u2021 strata differ"]


def test_xlim():
    result = run("odds_ratio", PLAIN)
    ax = result.mh.forest(xlim=(2, 8))
    assert ax.get_xlim() == pytest.approx((2, 8))
    assert_legible(ax)
    for arrow, beyond in (("<", result["conf_low"] < 2), (">", result["conf_high"] > 8)):
        assert sum(line.get_marker() == arrow for line in ax.lines) == beyond.sum()
    for xlim in [(0, 4), (4, 2), (1, np.inf), (1, 2, 3), "12"]:
        with pytest.raises(InputError, match="xlim="):
            result.mh.forest(xlim=xlim)
    with pytest.raises(InputError, match="Widen xlim="):
        result.mh.forest(xlim=(2, 8), better="lower")


@pytest.mark.parametrize("name", ["contrast", "method", "weight"])
def test_a_key_named_as_a_results_column_is_shown_by_its_own_name(name):
    people = datasets.load("berkeley").rename(columns={"department": name})
    keys = {"exposure": "gender", "exposed": "male", "outcome": "admitted", "count": "applicants"}
    for role in ("strata", "by"):
        result = people.mh.odds_ratio(**keys, **{role: name})
        report = people.mh.report(**keys, **{role: name}, design="cohort")
        stacked = pd.concat([result, people.mh.odds_ratio(**keys)]).query("scope == 'pooled'")
        drawn = [*texts(result.mh.forest()), *texts(stacked.mh.forest())]
        assert any(name in text for text in drawn)
        assert f"{name}_" not in " ".join([*drawn, *report.findings, report.methods, repr(report)])


def test_a_pooled_estimate_without_limits_keeps_its_mark():
    result = run("odds_ratio", PLAIN, scope="pooled").assign(conf_low=np.nan, conf_high=np.nan)
    (mark,) = (line for line in result.mh.forest().lines if line.get_marker() == "x")
    assert list(mark.get_xdata()) == result["estimate"].tolist()


def test_rows_that_repeat_an_unadjusted_one_are_left_out(tmp_path):
    keys = {"exposure": "x", "outcome": "y"}
    for cells, repeats in (([[20, 30, 10, 40]], True), ([[20, 0, 10, 40]], False)):
        result = records(cells).mh.risk_ratio(**keys)  # a zero gives the crude row other limits
        result.mh.export(tmp_path / "table.html")
        assert ("Crude" in (tmp_path / "table.html").read_text()) != repeats
        assert ("Crude" in " ".join(texts(result.mh.forest()))) != repeats
        assert len(result.mh.format(style="journal")) == 3


def test_a_long_stretch_below_one_has_a_tick():
    ticks = run("risk_ratio", PLAIN).mh.forest(xlim=(0.55, 2.2)).get_xticks()
    assert min(ticks) < 1


def test_any_estimate_without_limits_is_a_cross_but_a_reference_is_not():
    frame = pd.DataFrame({"dose": [0, 1, 2] * 20, "y": [0, 1] * 30})
    factors = frame.mh.risk_factors(exposure=["dose"], outcome="y", measure="risk_ratio")
    factors.loc[2, ["conf_low", "conf_high"]] = float("nan")
    markers = [line.get_marker() for line in factors.mh.forest().lines]
    assert (markers.count("s"), markers.count("x")) == (2, 1)
