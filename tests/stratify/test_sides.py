"""Causes of death, lists of responses, and labels that are awkward to name."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests.pasting import keywords_in, warned

KEYS = {"exposure": "x", "outcome": "end", "time": "t", "scope": "pooled"}


def deaths(tumour="tumour", others=("other cause",), alive="alive"):
    """Tumours kill 10 and 20 in 400 years each, so their rate ratio is 0.5."""
    rest = [others[i % len(others)] for i in range(70)]
    ends = [tumour] * 10 + rest[:10] + [alive] * 80 + [tumour] * 20 + rest[10:] + [alive] * 20
    return pd.DataFrame({"x": np.repeat([1, 0], 100), "end": ends, "t": 4.0})


LONG = "Malignant neoplasm of the trachea, bronchus or lung, overlapping sites"
CAUSES = [
    ("tumour", ["other cause"]),
    ("cancer", ["non-cancer"]),
    (2, [1, 9]),
    ("C34", [LONG, "Crohn's", "unknown"]),
    ("C34", [f"I{i}" for i in range(70)]),
]


@pytest.mark.parametrize(("tumour", "others"), CAUSES)
@pytest.mark.parametrize("blank", [False, True])
@pytest.mark.parametrize("named", ["case", "both", "scan"])
def test_the_advice_censors_every_other_end(tumour, others, blank, named):
    alive = None if blank else 0 if tumour == 2 else "alive"
    df, keys = deaths(tumour, others, alive), KEYS | {"case": tumour, "missing": "drop"}
    if named != "case":
        keys |= {"noncase": others[0] if blank else alive}
    if named == "scan":
        keys |= {"outcome": ["end"]}
    advice = keywords_in(warned(lambda: df.mh.rate_ratio(**keys)), df)
    assert df.mh.rate_ratio(**keys | advice)["estimate"].item() == pytest.approx(0.5)


@pytest.mark.parametrize(("event", "twin"), [("tumour", "tumor"), ("C34", "C34.1")])
def test_a_value_much_like_the_event_is_not_censored_unremarked(event, twin):
    said = warned(lambda: deaths(event, [twin, "heart"]).mh.rate_ratio(**KEYS, case=event))
    assert f"first check {twin!r} (35 rows):" in said


def test_blanks_alone_as_noncases_get_that_advice_too():
    df, keys = deaths(2, [1, 9], None), KEYS | {"case": 2, "noncase": ""}
    advice = keywords_in(warned(lambda: df.mh.rate_ratio(**keys)))
    assert df.mh.rate_ratio(**keys | advice)["estimate"].item() == pytest.approx(0.5)


def test_splitting_does_not_lose_other_deaths_in_silence():
    df, spans = deaths().assign(a=0), {"outcome": "end", "entry": "a", "exit": "t"}
    keys = spans | {"edges": [0, 2, 4], "name": "k", "case": "tumour", "noncase": "alive"}
    pieces = df.mh.split_time(**keys | keywords_in(warned(lambda: df.mh.split_time(**keys))))
    assert pieces.mh.rate_ratio(**spans, exposure="x")["estimate"].iloc[-1] == pytest.approx(0.5)


@pytest.mark.parametrize("ends", [("dead", "alive", 30), (2, 1, 3), (1, 0, 30)])
def test_a_status_that_is_sometimes_unknown_may_be_dropped(ends):
    dead, alive, unknown = ends
    df = deaths(dead, [dead], alive).assign(end=lambda d: d.end.mask(d.index < unknown))
    assert not warned(lambda: df.mh.rate_ratio(**KEYS, case=dead, missing="drop"))


def test_without_follow_up_a_level_may_be_left_out():
    keys = {"exposure": "x", "outcome": "end", "case": "tumour", "noncase": "alive"}
    assert not warned(lambda: deaths().mh.odds_ratio(**keys))


def responses(*values, **keys):
    frame = pd.DataFrame({"x": np.repeat([1, 0], 12), "y": np.resize(values, 24)})
    keys = {"outcome": "y", "case": ["CR", "PR"], "noncase": ["SD", "PD"]} | keys
    return frame.mh.tables(exposure="x", **keys)["exposed_cases"].item()


@pytest.mark.parametrize("outcome", ["y", ["y"]])
def test_a_list_may_hold_a_response_that_nobody_had(outcome):
    assert responses("PR", "SD", "PD", outcome=outcome) == 4
    assert responses("PR", "PD", "NE", outcome=outcome) == 4
    assert responses("PR", "PD", noncase=None, outcome=outcome) == 6
    assert responses("SD", "PD", outcome=outcome) == 0
    assert responses(1, 2, 3, case=[3, 4, 5], noncase=[0, 1, 2], outcome=outcome) == 4


def test_a_slip_in_a_list_is_still_noticed():
    with pytest.raises(InputError, match="'PRR', which never occurs"):
        responses("CR", "PR", "PD", case=["CR", "PRR"])
    with pytest.raises(InputError, match="never occurs"):
        responses("Complete", "Partial", "PD")
    with pytest.warns(DataWarning, match="'PR', which never occurs.*'Partial'"):
        responses("CR", "Partial", "SD", "PD")


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]", "category", "float64"])
def test_float32_labels_read_and_match_as_written(dtype):
    frame = pd.DataFrame({"x": np.float32([0.1, 0.2] * 4), "s": np.float32(0.7)}).astype(dtype)
    frame, keys = frame.assign(y=[1, 1, 0, 0] * 2), {"exposure": "x", "outcome": "y", "strata": "s"}
    for value in (0.2, np.float32(0.2), float(np.float32(0.2))):
        result = frame.mh.odds_ratio(**keys, exposed=value)
        assert result["contrast"][0].startswith("x: 0.2 vs 0.1;")
    assert result.mh.format()["s"][0] == "0.7"
    assert result["s"].dtype == frame["s"].dtype


def test_a_case_cohort_study_may_be_sampled_by_its_outcome():
    x, y = np.repeat([[1, 0, 1, 0], [1, 1, 0, 0]], [30, 20, 25, 75], axis=1)
    frame = pd.DataFrame({"x": x, "y": y, "w": np.where(y, 1, 6)})
    found = frame.mh.odds_ratio(exposure="x", outcome="y", weights="w", sampling_strata="y")
    # Woolf's variance, with each sampling stratum's n / (n - 1).
    variance = (1 / 30 + 1 / 20) * 50 / 49 + (1 / 25 + 1 / 75) * 100 / 99
    assert found["std_error"].iloc[-1] ** 2 == pytest.approx(variance)
    assert found["contrast"][0].endswith("sampling strata: the outcome")


def genotypes():
    return pd.DataFrame({"rs1": ["GG", "TG"] * 4, "rs2": ["CC", "TC"] * 4, "y": [0, 0, 1, 1] * 2})


def test_a_named_level_that_a_column_lacks_keeps_its_spelling():
    result = genotypes().mh.odds_ratio(exposure=["rs1", "rs2"], outcome="y", reference="GG")
    assert result["contrast"].iloc[-1] == "rs2: TC vs GG; y: 1"


def test_genotypes_as_text_are_told_to_be_counted():
    with pytest.raises(InputError, match=r"str\.count"):
        genotypes().mh.odds_ratio(exposure="rs1", outcome="y", ploidy=2)
    counted = genotypes().mh.tables(exposure=lambda d: d.rs1.str.count("T"), outcome="y", ploidy=2)
    assert counted[["exposed_cases", "unexposed_cases"]].to_numpy().tolist() == [[2, 6]]


def test_a_reference_for_each_column_leads_to_risk_factors():
    with pytest.raises(InputError, match="use risk_factors"):
        genotypes().mh.odds_ratio(exposure=["rs1"], outcome="y", reference={"rs1": "GG"})


def test_a_band_may_be_named_as_it_is_printed():
    frame = pd.DataFrame({"dust": pd.cut([0.2, 1, 3] * 4, [0, 0.5, 2, 5]), "y": [0, 1] * 6})
    keys = {"exposure": "dust", "outcome": "y"}
    expected = frame.mh.odds_ratio(**keys, reference=pd.Interval(0, 0.5))
    pd.testing.assert_frame_equal(frame.mh.odds_ratio(**keys, reference="(0, 0.5]"), expected)
    with pytest.raises(InputError, match="never occurs"):
        frame.mh.odds_ratio(**keys, reference="[0, 0.5)")


def test_a_few_unknown_reasons_are_not_taken_for_the_living():
    frame = pd.DataFrame({"x": [0, 1] * 50, "reason": [None, 1, 1, *[2, 2, 1, 1, 3] * 19, 1, 2]})
    found = frame.mh.tables(exposure="x", outcome="reason", case=2, noncase=1, missing="drop")
    assert found["exposed_cases"].item() + found["unexposed_cases"].item() == 39
