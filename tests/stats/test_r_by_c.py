"""Trend, and tables of more than two levels."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_mh import InputError, datasets
from tests.helpers import RECORDS, records


def graded():
    rng = np.random.default_rng(0)
    x = rng.choice([0, 1, 5], 200)
    return pd.DataFrame(
        {"s": rng.integers(3, size=200), "x": x, "y": rng.binomial(3, 0.3 + x / 30)}
    )


def test_one_stratum_against_scipy():
    frame = graded()
    n, keys = len(frame), {"exposure": "x", "outcome": "y"}
    table, ranks = (frame.mh.generalized_cmh_test(**keys, scores=s) for s in ("table", "rank"))
    pearson = stats.chi2_contingency(pd.crosstab(frame.x, frame.y)).statistic
    np.testing.assert_allclose(
        [table["statistic"][0], table["statistic"][2], *ranks["statistic"][:2]],
        [
            (n - 1) * frame.x.corr(frame.y) ** 2,
            (n - 1) / n * pearson,
            (n - 1) * frame.x.corr(frame.y, method="spearman") ** 2,
            stats.kruskal(*(group for _, group in frame.groupby("x")["y"])).statistic,
        ],
    )
    assert table["df"].tolist() == [1, 2, 6]


@pytest.mark.parametrize(
    ("scores", "power", "extra"), [("rank", 0, 0), ("ridit", 1, 0), ("modridit", 1, 1)]
)
def test_rank_scores_by_hand(scores, power, extra):
    u = v = 0
    for _, stratum in graded().groupby("s"):
        x, y = (stratum[k].rank() / (len(stratum) + extra) ** power for k in "xy")
        u += x.cov(y) * (len(x) - 1)
        v += x.var() * y.var() * (len(x) - 1)
    result = graded().mh.generalized_cmh_test(**RECORDS, scores=scores)
    assert result["statistic"][0] == pytest.approx(u**2 / v)


def test_text_has_no_order():
    frame = graded().assign(y=lambda d: d.y > 1)
    names = {0: "none", 1: "low", 5: "high"}
    text = frame.assign(x=frame.x.map(names))
    with pytest.raises(InputError, match="'x' has no order"):
        text.mh.trend_test(**RECORDS)
    with pytest.raises(InputError, match="'x' has no order"):
        text.astype({"x": "category"}).mh.trend_test(**RECORDS)
    with pytest.raises(InputError, match="no number for 'high'"):
        text.mh.trend_test(**RECORDS, scores={"none": 0, "low": 1})
    result = text.mh.generalized_cmh_test(**RECORDS)
    assert result["note"].tolist() == ["exposure has no order", "", ""]
    assert result["p_value"].isna().tolist() == [True, False, False]

    def statistic(frame, **options):
        return frame.mh.trend_test(**RECORDS, **options)["statistic"].item()

    scores = {name: dose for dose, name in names.items()}
    assert statistic(text, scores=scores) == pytest.approx(statistic(frame))
    ordered = text.assign(x=pd.Categorical(text.x, list(scores), ordered=True))
    assert statistic(ordered) == pytest.approx(statistic(frame, scores={0: 1, 1: 2, 5: 3}))


def test_a_trend_over_two_levels_is_the_mantel_haenszel_test():
    doctors = datasets.load("british_doctors")
    timed = {
        "exposure": "smoker",
        "events": "deaths",
        "time": "person_years",
        "strata": "age_group",
    }
    for frame, keys in ((records(), RECORDS), (doctors, timed)):
        expected = frame.mh.cmh_test(**keys)["statistic"].item()
        assert frame.mh.trend_test(**keys)["statistic"].item() == pytest.approx(expected)


def test_a_level_that_a_group_lacks_costs_it_a_degree_of_freedom():
    frame = pd.concat([graded().assign(g=1), graded().query("x < 5").assign(g=2)])
    result = frame.mh.generalized_cmh_test(**RECORDS, by="g")
    alone = graded().query("x < 5").mh.generalized_cmh_test(**RECORDS)
    assert result["df"].tolist() == [1, 2, 6, 1, 1, 3]
    np.testing.assert_allclose(result["statistic"][3:], alone["statistic"])


@pytest.mark.parametrize("rare", [0, 1, 2])
def test_one_person_in_a_level_of_their_own(rare):
    x, y = (np.array([[0, 0, 1, 1, 2], [0, 1, 0, 1, 2]]) + rare) % 3
    frame = pd.DataFrame({"x": x, "y": y, "n": [300_000] * 4 + [1]})
    result = frame.mh.generalized_cmh_test(exposure="x", outcome="y", count="n").iloc[2]
    assert result["statistic"] == pytest.approx(1_200_000)  # Pearson's n, times (n - 1) / n
    assert result["df"] == 4


@pytest.mark.parametrize(("people", "is_sparse"), [(1, True), (4, True), (5, False)])
def test_cells_that_expect_under_five_are_flagged(people, is_sparse):
    cells = pd.MultiIndex.from_product([range(3), range(4)], names=["x", "y"]).to_frame(index=False)
    one_arm = pd.DataFrame({"x": 0, "y": range(4), "s": 1, "n": 500})  # which cannot help
    frame = pd.concat([cells.assign(s=0, n=people), one_arm])
    result = frame.mh.generalized_cmh_test(exposure="x", outcome="y", strata="s", count="n")
    assert ("sparse" in result["note"].iloc[-1]) == is_sparse
    assert ("sparse" in result["note"].iloc[1]) == (people == 1)


def test_one_test_under_two_names_has_one_flag():
    bands = pd.DataFrame({"x": range(5), "ill": [6, 3, 14, 12, 22], "n": [22, 40, 280, 306, 326]})
    found = bands.mh.generalized_cmh_test(exposure="x", events="ill", total="n").iloc[1:]
    assert found["statistic"].iloc[0] == pytest.approx(found["statistic"].iloc[1])
    assert found["note"].tolist() == ["unadjusted; sparse"] * 2
