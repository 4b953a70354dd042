import numpy as np
import pytest

from pandas_mh import InputError
from tests.api.composed.cohorts import DESIGN, SETTINGS, assert_same_rows, cohort
from tests.helpers import WIDE, wide

KEYS = {"exposure": "x", "outcome": "y", "missing": "drop"}


@SETTINGS
def test_each_row_is_the_call_that_it_stands_for(seed, measure, keys, options):
    frame, keys = cohort(seed), KEYS | keys
    frame.loc[frame.psu == 0, "dose"] = np.nan  # a design must go on counting this cluster
    result = frame.mh.compare_adjustments(
        candidates=["sex", "dose"], strata="s", measure=measure, **keys, **options
    )
    assert result["adjusted_for"].tolist() == ["s", "s, sex", "s, dose", "s, sex, dose"]
    same_people = frame.assign(s=frame.s.where(frame.dose.notna() & (frame.sex != " ")))
    call = getattr(same_people.mh, measure)
    for i, words in enumerate(result["adjusted_for"]):
        expected = call(strata=words.split(", "), scope="pooled", **keys, **options)
        assert_same_rows(result.iloc[[i]], expected)
    first, each = result["estimate"][0], result["estimate"]
    change = first / each - 1 if measure.endswith("ratio") else first - each
    np.testing.assert_array_equal(result["change"], change)


@pytest.mark.parametrize("keys", [{"count": "n"}, {"time": "t"}, DESIGN])
def test_people_in_strata_of_one_arm_are_counted_as_confounding_counts_them(keys):
    frame, keys = cohort(9, 150), KEYS | keys | {"design": "cohort"}
    frame["x"] &= frame.region > 0
    keys["measure"] = "rate_ratio" if "time" in keys else "risk_ratio"
    result = frame.mh.compare_adjustments(candidates="region", **keys)
    expected = frame.mh.confounding(strata="region", **keys)["n_excluded"].item()
    assert expected > 0
    assert result["n_excluded"].tolist() == [0, expected]


def test_the_first_row_is_crude_for_pairs_of_columns_too():
    counts = wide([[90, 360, 150, 1200], [900, 450, 225, 225]]).assign(stratum=["a", "b"])
    result = counts.mh.compare_adjustments(**WIDE, candidates="stratum", measure="odds_ratio")
    np.testing.assert_allclose(result["estimate"], [990 * 1425 / (810 * 375), 2])
    assert result["adjusted_for"].tolist() == ["nothing", "stratum"]


def test_a_candidate_that_is_a_stratum_is_refused():
    with pytest.raises(InputError, match="'s' is in both strata= and candidates="):
        cohort(0).mh.compare_adjustments(candidates="s", strata="s", measure="odds_ratio", **KEYS)
