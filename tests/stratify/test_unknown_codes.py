"""Codes for unknown among the scores of a trend."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.helpers import DATA
from tests.pasting import warned

KEYS = {"exposure": "x", "events": "ill", "total": "n"}
FIVE, AGES = [1, 2, 3, 4, 5], list(range(18, 66))


def counts(values):
    return pd.DataFrame({"x": values, "ill": 5 + np.arange(len(values)) % 7, "n": 50})


@pytest.mark.parametrize(
    ("scale", "codes"),
    [
        *((FIVE, codes) for codes in ([7], [9], [7, 9], [8], [77, 99], [-9], [-1], [-9, -8, 99])),
        ([0, 1], [9]),
        ([1, 2, 4, 5], [9]),
        ([1, 2, 3, 4, 5, 6, 7], [9]),
        ([1, 2, 3, 4, 5, 6, 7, 8], [77, 99]),
        (list(range(31)), [77, 88, 99]),
        ([0, 10, 20, 40], [99]),
        ([0, 10, 20, 40], [-9]),
        (AGES, [99]),
        (AGES, [-1]),
        (list(range(18, 100)), [999]),
        ([-1.5, 0.2, 1.1], [-99]),
        ([18.5, 22.1, 31.4], [99.9]),
    ],
)
def test_a_code_is_warned_of_and_the_advice_removes_it(scale, codes):
    df = counts(scale + codes)
    said = warned(lambda: df.mh.trend_test(**KEYS))
    exec(re.search(r"first: (.*)\.$", said)[1], {"df": df})
    found, expected = df.mh.trend_test(**KEYS, missing="drop"), counts(scale).mh.trend_test(**KEYS)
    assert found["statistic"].item() == pytest.approx(expected["statistic"].item())


@pytest.mark.parametrize(
    "scale",
    [
        [0, 2, 4, 8],
        [0, 1, 2, 4, 8],
        [0, 1, 3, 9],
        [1, 3, 5, 7, 9],
        [0, 22, 44, 88],
        [-1, 0, 1],
        [-1, 0, 1, 2],
        [-2, 0, 2],
        [-9, 0, 9],
        [-3, -1, 1, 3],
        [57, 62, 67, 77],
        list(range(10)),
        list(range(-9, 20)),
        list(range(18, 100)),
        [*range(40, 91), 99],
        [*AGES, 77],
    ],
)
def test_true_doses_and_ages_are_left_alone(scale):
    assert not warned(lambda: counts(scale).mh.trend_test(**KEYS))


def test_no_column_of_these_real_studies_is_suspected():
    for name in ("wcgs", "lung", "veteran", "infert", "colon"):
        frame = pd.read_csv(DATA / f"{name}.csv").select_dtypes("number")
        keys = {"exposure": list(frame), "outcome": frame.index.to_series() % 2, "missing": "drop"}
        assert not warned(lambda frame=frame, keys=keys: frame.mh.trend_test(**keys))


def test_every_trend_looks_and_own_scores_say_that_it_is_meant():
    frame = pd.DataFrame({"x": [1, 2, 3, 9] * 6, "y": [1, 0, 0] * 8, "t": range(1, 25)})
    keys = {"exposure": "x", "outcome": "y"}
    words = pd.Categorical.from_codes([0, 1, 2, 3] * 6, ["No", "Some", "Much", "Refused"], True)
    for call in (
        lambda: frame.mh.logrank_test(**keys, time="t"),
        lambda: frame.mh.generalized_cmh_test(exposure="y", outcome="x"),
        lambda: frame.mh.trend_test(exposure=["x"], outcome="y"),
        lambda: frame.assign(x=words).mh.trend_test(**keys),
    ):
        assert "code for unknown" in warned(call)
    assert not warned(lambda: frame.mh.trend_test(**keys, scores={1: 1, 2: 2, 3: 3, 9: 9}))
