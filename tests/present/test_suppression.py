"""Hidden small counts."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import InputError, datasets
from tests.helpers import CELLS, assert_legible, run, through_csv, wide


def journal(result, **options):
    return result.mh.format(style="journal", **options)


SMALL = [[3, 20, 9, 40], [30, 15, 20, 25], [8, 12, 6, 14]]


def test_suppress_hides_the_next_smallest_too():
    result = run("odds_ratio", SMALL)
    hidden = result.mh.adjust_p().mh.e_value(rare=True).mh.suppress()
    assert (hidden["note"] == "suppressed").tolist() == [True, False, True, False, False]
    assert hidden.loc[[0, 2], "estimate":].select_dtypes("number").isna().all().all()
    assert hidden.loc[[1, 3, 4], CELLS].to_numpy().tolist() == [SMALL[1], *[[41, 47, 35, 79]] * 2]
    assert result["exposed_cases"][0] == 3
    assert "Method" not in journal(hidden)
    assert_legible(hidden.mh.forest())
    pd.testing.assert_frame_equal(hidden.mh.suppress(), hidden)


def test_suppress_by_group_and_after_a_file():
    frame = pd.concat([wide(SMALL).assign(g="a"), wide(SMALL[1:]).assign(g="b")])
    result = frame.mh.risks(events=("a", "c"), nonevents=("b", "d"), by="g")
    for each in (result, through_csv(result)):
        hidden = each.mh.suppress(below=4).query("note == 'suppressed'")
        assert hidden[["g", "arm", "stratum"]].to_numpy().tolist() == [
            ["a", "exposed", 0],
            ["a", "exposed", 2],
        ]


def test_added_columns_do_not_stop_the_second_row_being_hidden():
    result = run("odds_ratio", SMALL)
    for frame in (result.assign(label=list("uvwxy")), pd.concat(result.assign(k=k) for k in "ab")):
        assert (frame.mh.suppress()["note"] == "suppressed").mean() == 2 / 5


def test_suppress_counts_non_cases_but_not_zeros():
    tables = run("tables", [[0, 20, 9, 40], [30, 2, 20, 25]]).mh.suppress()
    assert tables["note"].tolist() == ["", "suppressed"]
    assert tables.loc[1, "exposed_cases":"variance"].isna().all()
    risks = wide([[30, 2, 0, 0]]).mh.risks(events="a", nonevents="b").mh.suppress()
    assert np.isnan(risks["estimate"]).all()


def test_what_suppress_refuses():
    with pytest.raises(InputError, match="below=1"):
        run("odds_ratio", SMALL).mh.suppress(below=1)
    with pytest.raises(InputError, match="counts"):
        run("odds_ratio", SMALL).drop(columns=CELLS).mh.suppress()
    with pytest.raises(InputError, match="result frame"):
        datasets.load("berkeley").mh.suppress()
