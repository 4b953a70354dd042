"""Item bias."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests.helpers import (
    DATA,
)


def answers(seed, unfair):
    rng = np.random.default_rng(seed)
    focal = np.arange(3000) % 2
    ease = rng.normal(size=(3000, 1)) - 1.3 * np.outer(focal, np.isin(range(12), unfair))
    return pd.DataFrame(rng.logistic(size=ease.shape) < ease).add_prefix("q").assign(focal=focal)


ITEMS = {"items": [f"q{i}" for i in range(12)], "exposure": "focal"}


def test_purification_adds_each_item_back_for_its_own_test():
    frame = answers(0, [0, 1])
    found = frame.mh.dif(**ITEMS, purify=True)
    assert found["in_score"].tolist() == [False] * 2 + [True] * 10
    for i, item in enumerate(ITEMS["items"][:3]):
        score = frame[list({item, *ITEMS["items"][2:]})].sum(axis=1)
        ratio = frame.mh.odds_ratio(exposure="focal", outcome=item, strata=score).iloc[-1]
        assert found["delta"][i] == pytest.approx(2.35 * np.log(ratio["estimate"]))


def test_each_group_is_purified_on_its_own():
    forms = {"b": answers(1, [0]), "a": answers(2, [3, 4])}
    both = pd.concat(forms, names=["form", None]).mh.dif(**ITEMS, by="form", purify=True)
    apart = pd.concat(forms[k].mh.dif(**ITEMS, purify=True) for k in "ab")
    pd.testing.assert_frame_equal(both.drop(columns="form"), apart.reset_index(drop=True))


def test_someone_who_misses_an_item_has_no_total():
    frame = answers(0, [0]).astype(float).assign(q5=lambda d: d.q5.mask(d.index < 100))
    with pytest.warns(DataWarning, match="100 rows. An answer missing or on neither side"):
        found = frame.mh.dif(**ITEMS)
    pd.testing.assert_frame_equal(found, frame.dropna().mh.dif(**ITEMS))


def test_items_that_are_refused():
    verbal = pd.read_csv(DATA / "verbal.csv")
    keys = {"items": list(verbal)[1:], "exposure": "gender", "exposed": "male"}
    with pytest.raises(InputError, match="'S1DoCurse' is not right-or-wrong"):
        verbal.assign(S1DoCurse=verbal.index % 3).mh.dif(**keys)
    with pytest.raises(InputError, match="'gender' is among items="):
        verbal.mh.dif(**keys | {"items": list(verbal)})
    with pytest.raises(InputError, match="Name both sides") as caught:
        verbal.assign(gender=verbal.index % 3).mh.dif(items=keys["items"], exposure="gender")
    assert "reference=" not in str(caught.value)
    with pytest.raises(InputError, match="Drop one"):
        verbal.mh.dif(**keys, purify=True, strata=verbal.index.to_series() % 2)


def test_a_journal_table_gives_the_share_who_answered_rightly():
    frame = answers(0, [])
    right = frame.query("focal == 1")["q0"]
    table = frame.mh.dif(**ITEMS).mh.format(style="journal")
    assert table["Exposed, cases/total (%)"][0] == f"{right.sum()}/1500 ({right.mean():.1%})"
