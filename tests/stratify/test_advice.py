"""Guards for files as they come, and advice that is safe to paste."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests.designs import draw
from tests.helpers import CELLS, PLAIN, RECORDS, WIDE, frequencies, records, wide

TRIALS = [[20, 180, 28, 172], [31, 269, 40, 260], [12, 138, 15, 135]]


def flagged(column="y", blank=""):
    return records().assign(**{column: lambda d: d[column].map({1: "Y", 0: blank})})


def cells(frame, **keys):
    return frame.mh.tables(**RECORDS | keys)[CELLS].to_numpy().tolist()


def refusal(frame, call="odds_ratio", **keys):
    with pytest.raises(InputError) as caught:
        getattr(frame.mh, call)(**RECORDS | keys)
    return str(caught.value)


@pytest.mark.parametrize("missing", ["warn", "drop"])
@pytest.mark.parametrize("blank", ["", " ", None])
@pytest.mark.parametrize(("column", "keyword"), [("y", "noncase"), ("x", "unexposed")])
def test_a_flag_whose_blank_means_no(column, keyword, blank, missing):
    frame = flagged(column, blank)
    with pytest.warns(DataWarning, match=f'One side is empty.*pass {keyword}=""'):
        report = frame.mh.report(**RECORDS, design="trial", missing=missing)
    assert report.findings[0].startswith("Warning: One side is empty")
    assert f'{keyword}=""' in refusal(frame, missing="raise")
    for name in ("", pd.NA, np.nan, [""]):
        assert cells(frame, **{keyword: name}) == PLAIN


def test_one_or_nan_after_a_merge():
    people = records()
    frame = people[["s", "x"]].join(people.query("y == 1")["y"])
    with pytest.warns(DataWarning, match="noncase"):
        frame.mh.noninferiority_test(**RECORDS, margin=0.1, better="lower", missing="drop")
    assert cells(frame, noncase="") == PLAIN
    assert cells(frame, outcome=["y"], noncase="") == PLAIN


def test_blanks_beside_a_no():
    frame = flagged().assign(y=lambda d: d.y.mask((d.y == "") & (d.index % 2 == 0), "N"))
    assert 'noncase=["N", ""]' in refusal(frame, noncase="")
    assert cells(frame, noncase=["N", ""]) == PLAIN


def test_a_tick_in_a_scan_is_not_taken_for_a_no():
    frame = flagged("x").assign(
        cake=lambda d: d.x.replace("Y", "x"), x=lambda d: d.x.replace("", "N")
    )
    message = refusal(frame, exposure=["x", "cake"], exposed="Y", unexposed=["N", ""])
    assert "Name every value under exposed= or unexposed=" in message


def test_a_side_lost_through_another_column():
    frame = records().assign(s=lambda d: d.s.where(d.y == 1))
    with pytest.warns(DataWarning, match="every row where 'y' is 0.*another column"):
        frame.mh.risk_difference(**RECORDS, missing="drop")


def with_total(label, unknown=0):
    total = np.sum(TRIALS, axis=0) + np.array([0, unknown, 0, 0])
    return wide([*TRIALS, total]).assign(name=[*"ABC", label])


def layouts(frame):
    long = frequencies(frame[list("abcd")]).assign(s=lambda d: frame["name"].to_numpy()[d.s])
    arms = long.pivot(index=["s", "x"], columns="y", values="n").add_prefix("y").reset_index()
    return [
        (frame, WIDE | {"strata": "name"}),
        (frame.set_index("name"), WIDE),
        (frame, WIDE),
        (pd.concat([frame.assign(g=1), frame.assign(g=2)]), WIDE | {"by": "g"}),
        (frame, {"events": ("a", "c"), "time": ("b", "d"), "strata": "name"}),
        (long, RECORDS | {"count": "n"}),
        (long, {"exposure": "x", "outcome": "y", "count": "n"}),
        (arms, {"exposure": "x", "events": "y1", "nonevents": "y0", "strata": "s"}),
    ]


@pytest.mark.parametrize(("label", "unknown"), [("Total", 0), ("Total", 9), ("Any death", 0)])
def test_a_row_of_totals_in_every_layout(label, unknown):
    for frame, keys in layouts(with_total(label, unknown)):
        with pytest.warns(DataWarning, match="counted twice"):
            frame.mh.cmh_test(**keys)


def test_no_total_is_found_once_it_is_dropped():
    for frame, keys in layouts(with_total("Total").head(3)):
        assert frame.mh.cmh_test(**keys)["p_value"].notna().all()


@pytest.mark.slow
def test_chance_sums_are_rarely_called_totals():
    rng, alarms = np.random.default_rng(5), 0
    for _ in range(150):
        small = rng.poisson(rng.uniform(0.5, 6), (rng.integers(3, 6), 4)) + 1
        for table in (small, draw(rng, "odds_ratio", 10).cells(rng, 1)[0]):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                wide(table).mh.tables(**WIDE)
            alarms += len(caught)
    assert alarms <= 1


def examples(message):
    """The keywords of each example in a message."""
    found = re.findall(r"\bcase=('[^']*'|-?\d+)(?:, noncase=('[^']*'|-?\d+))?", message)
    return [[ast.literal_eval(each) for each in pair if each] for pair in found]


def outcomes(*values):
    return records().assign(y=np.resize(np.array(values, dtype=object), 165))


@pytest.mark.parametrize(
    "values", [("Vaccinated", "Unvaccinated"), ("Sim", "Nao"), ("F", "M"), ("Pos", "Neg"), (1, 2)]
)
def test_an_example_is_right_or_comes_both_ways_round(values):
    for order in (values, values[::-1]):
        named = {each[0] for each in examples(refusal(outcomes(*order)))}
        assert named in ({values[0]}, set(values))


@pytest.mark.parametrize(
    "values",
    [(2, 1, -9), (1, 2, 9), ("Death", "Recover", "Unknown"), ("Ill", "Well", "Prefer not to say")],
)
def test_no_example_makes_a_side_of_the_unknown(values):
    found = examples(refusal(outcomes(*values)))
    assert sorted(found) == sorted([list(values[:2]), list(values[1::-1])])


def test_a_suggestion_is_never_the_opposite():
    assert "Did you mean" not in refusal(outcomes("Unchecked", "Other"), case="Checked")
    assert "Did you mean 'Checked'" in refusal(outcomes("Unchecked", "Checked"), case="Cheked")
    options = {"measure": "hazard_ratio", "better": "lower"}
    assert "Did you mean" not in refusal(records(), "noninferiority_test", **options)


@pytest.mark.parametrize("name", ["CNSR", "censored", "is_censored"])
def test_a_censoring_flag_is_no_outcome(name):
    frame = records().assign(**{name: lambda d: 1 - d.y})
    with pytest.warns(DataWarning, match="case=0"):
        cells(frame, outcome=name)
    assert cells(frame, outcome=name, case=0) == PLAIN


def test_rows_outside_the_bins_are_not_called_missing():
    frame = records().assign(age=np.resize([0, 3, 9], 165))
    with pytest.warns(DataWarning, match="include_lowest") as caught:
        frame.mh.risk_ratio(**RECORDS | {"strata": lambda d: pd.cut(d.age, [0, 5, 15])})
    assert "55" in str(caught[0].message)
    assert "missing values" not in str(caught[0].message)


@pytest.mark.parametrize("twin", ["Old Town.", "Old  Town", "\uff2f\uff4c\uff44 Town"])
def test_labels_that_are_nearly_one(twin):
    with pytest.warns(DataWarning, match="kept apart"):
        found = cells(records().assign(s=lambda d: d.s.map({0: "Old Town", 1: twin})))
    assert sorted(found) == PLAIN


def test_y_beside_yes():
    with pytest.warns(DataWarning, match=r"kept apart.*replace\(\)"):
        cells(records().assign(s=lambda d: d.s.map({0: "yes", 1: "Y"})))


@pytest.mark.parametrize("codes", [("1.10", "11.0"), ("C1.10", "C11.0"), ("1-12", "11-2")])
def test_codes_are_not_nearly_one(codes):
    assert cells(records().assign(s=lambda d: d.s.map(dict(enumerate(codes))))) == PLAIN


def test_wider_bins_are_not_promised_to_keep_rows_with_no_value():
    frame = records().assign(s=pd.cut(np.resize([np.nan, 3, 9], 165), [0, 5, 15]))
    with pytest.warns(DataWarning, match="If any of them had a value outside.*keep such values"):
        frame.mh.risk_ratio(**RECORDS)


@pytest.mark.parametrize(("call", "named"), [("hazard_ratio", {}), ("rate_ratio", {"case": 1})])
def test_codes_are_not_offered_as_counts_where_they_cannot_be(call, named):
    frame = pd.DataFrame({"x": [0, 1] * 3, "status": [0, 1, 2] * 2, "t": range(1, 7)})
    with pytest.raises(InputError) as error:
        getattr(frame.mh, call)(exposure="x", outcome="status", time="t", **named)
    assert "events=" not in str(error.value)


def test_a_date_of_illness_is_not_to_be_listed_as_a_value():
    frame = records().assign(
        y=lambda d: pd.to_datetime(d.index.to_series() % 6, unit="D").where(d.y == 1)
    )
    with pytest.raises(InputError, match=r"make a column of its notna\(\)"):
        frame.mh.tables(**RECORDS)
    assert cells(frame.assign(y=frame.y.notna())) == cells(records())
