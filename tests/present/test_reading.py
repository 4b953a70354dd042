"""What a result tells of itself, and what it does not."""

import io

import pandas as pd
import pytest

from pandas_mh import InputError
from pandas_mh._present.reading import describe
from tests.helpers import PLAIN, records, run, run_many, texts, through_csv


def test_groups_are_known_only_from_crude_or_pooled_rows():
    result = run_many("odds_ratio", [PLAIN, PLAIN])
    whole = describe(result, "format()")
    assert (whole.keys, whole.groups, whole.strata) == (
        ["study", "stratum"],
        ["study"],
        ["stratum"],
    )
    assert describe(result.query("scope == 'stratum'"), "format()").groups is None


def test_the_level_and_design_are_unknown_after_csv():
    result = run("odds_ratio", PLAIN, design="case-control", confidence_level=0.9)
    fresh, saved = (describe(each, "format()") for each in (result, through_csv(result)))
    assert (fresh.level, fresh.design) == (0.9, "case-control")
    assert (saved.level, saved.design) == (None, None)


def test_a_flag_is_a_whole_part_of_the_note():
    result = run("odds_ratio", [[9, 9, 9, 9]], scope="crude").assign(note="not suppressed; sparse")
    assert describe(result, "format()").flags == [["not suppressed", "sparse"]]
    assert result.mh.suppress()["estimate"].item() == 1


def test_an_added_measurement_is_no_key_in_arrow_either():
    result = run("odds_ratio", PLAIN).assign(cost=0.5).astype({"cost": "float64[pyarrow]"})
    assert describe(result, "format()").keys == ["stratum"]


def test_follow_up_that_json_read_as_dates_is_refused():
    result = run("rate_ratio", [[9, 40_000_000, 7, 50_000_000]])
    with pytest.raises(InputError, match="holds dates"):
        pd.read_json(io.StringIO(result.to_json())).mh.format()


def test_a_plot_shows_one_table_once_for_each_kind_of_limits():
    result = records([[4, 17, 0, 18]]).mh.risk_difference(exposure="x", outcome="y")
    labels = texts(result.mh.forest())
    assert "All" not in labels
    assert {"Crude", "Unadjusted"} <= set(labels)


def test_a_suppressed_row_is_not_called_pooled_among_unadjusted_ones():
    sites = pd.DataFrame({"site": [*"abcd"], "ill": [2, 17, 33, 54], "n": [100, 110, 120, 130]})
    safe = sites.mh.risks(events="ill", total="n", by="site", scope="pooled").mh.suppress(below=5)
    assert safe["note"][0] == "suppressed"
    assert "Pooled" not in safe.mh.format(style="journal").to_string()
