"""A scan gives each column what a call of its own would."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from pandas_mh._scan import blocks, counts, packed
from tests.helpers import CELLS, LIMITS, load

KEYS = {"outcome": "y", "strata": "s", "missing": "drop"}
NAMES = [f"v{i}" for i in range(7)]
FORMS = {
    "int8": lambda column: column.fillna(0).astype("int8"),
    "bool": lambda column: column > 0,
    "float": lambda column: column,
    "nullable": lambda column: column.astype("Int8"),
    "arrow": lambda column: column.astype("int64[pyarrow]"),
    "text": lambda column: column.map({0: "No", 1: "yes "}),
    "category": lambda column: column.map({0: "no", 1: "yes"}).astype("category"),
}


def study(levels=2, rows=600, strata=4):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(levels, size=(rows, len(NAMES))), columns=NAMES)
    frame = frame.mask(rng.random(frame.shape) < 0.05)
    others = {"y": 2, "s": strata, "g": 3, "n": 5}
    frame = frame.assign(**{name: rng.integers(size, size=rows) for name, size in others.items()})
    return frame.assign(t=rng.integers(1, 9, rows) / 4, s=frame.s.mask(frame.index % 50 == 0))


def assert_like_separate_calls(frame, call, role="exposure", **keys):
    result = getattr(frame.mh, call)(**{role: NAMES}, **keys)
    if "by" not in keys:
        assert result[role].unique().tolist() == NAMES
    for name in NAMES:
        own = result[result[role] == name].drop(columns=role).reset_index(drop=True)
        pd.testing.assert_frame_equal(own, getattr(frame.mh, call)(**{role: name}, **keys))


def test_against_plink():
    fixture = load("plink_fixture.json")
    frame = pd.DataFrame([list(row) for row in fixture["genotypes"]]).T
    names = list(frame.columns)
    for form in (frame, frame.apply(pd.to_numeric, errors="coerce").astype("Int8")):
        form = form.assign(y=fixture["outcome"], s=fixture["strata"])
        result = form.mh.odds_ratio(exposure=names, **KEYS, ploidy=2, scope="pooled")
        # PLINK prints four digits.
        np.testing.assert_allclose(
            result[[*LIMITS, "p_value", "std_error"]], fixture["results"], 5e-4
        )


@pytest.mark.parametrize("form", [*FORMS, "mixed"])
@pytest.mark.parametrize("strata", [4, 200])
@pytest.mark.filterwarnings("ignore:.*so fine")
def test_every_dtype(form, strata):
    frame = study(strata=strata)
    for name, own in zip(NAMES, FORMS.values(), strict=True):
        frame[name] = FORMS.get(form, own)(frame[name])
    assert_like_separate_calls(frame, "odds_ratio", **KEYS)


@pytest.mark.parametrize(
    ("call", "levels", "options"),
    [
        ("odds_ratio", 2, {"by": "g", "method": "mid-p"}),
        ("odds_ratio", 3, {"ploidy": 2}),
        ("odds_ratio", 3, {"reference": 0, "by": "g"}),
        ("risk_ratio", 4, {"exposed": [2, 3], "unexposed": 0, "count": "n"}),
        ("rate_ratio", 2, {"time": "t"}),
        ("standardize", 2, {"standard": pd.Series([1, 2, 3, 4])}),
        ("confounding", 2, {"design": "cohort"}),
        ("tables", 3, {"ploidy": 2, "by": "g"}),
        ("cmh_test", 2, {"method": "exact"}),
        ("homogeneity_test", 2, {}),
        ("noninferiority_test", 2, {"margin": 0.1, "better": "lower"}),
        ("trend_test", 3, {"by": "g"}),
        ("trend_test", 3, {"ploidy": 2}),
        ("generalized_cmh_test", 3, {"scores": "rank"}),
    ],
)
def test_every_call_in_several_parts(call, levels, options, monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_BYTES", 20_000)
    monkeypatch.setattr(counts, "MOST_CELLS", 100)
    assert_like_separate_calls(study(levels), call, **KEYS, **options)


@pytest.mark.parametrize("call", ["risk_difference", "trend_test"])
def test_a_list_of_outcomes(call):
    assert_like_separate_calls(study(), call, "outcome", exposure="y", strata="s", missing="drop")


def test_two_lists_give_every_pair():
    keys = {"strata": "s", "missing": "drop"}
    result = study().mh.cmh_test(exposure=NAMES[:2], outcome=NAMES[2:5], **keys)
    assert len(result) == 6
    assert result["exposure"].is_monotonic_increasing
    for row in result.itertuples():
        alone = study().mh.cmh_test(exposure=row.exposure, outcome=row.outcome, **keys)
        assert row.statistic == alone["statistic"].item()


@pytest.mark.parametrize("levels", range(2, 12))
@pytest.mark.parametrize("gaps", [False, True])
def test_any_number_of_levels_in_long_runs_of_one_value(levels, gaps):
    frame = study(levels, 1500, 2)
    frame.loc[:1200, NAMES] = levels - 1
    frame = frame if gaps else frame.fillna(0).astype("int8")
    keys = {"exposed": levels - 1, "unexposed": list(range(levels - 1))}
    result = frame.mh.tables(exposure=NAMES, **KEYS, **keys)
    expected = (frame[NAMES] == levels - 1)[frame.y == 1].groupby(frame.s).sum()
    assert result["exposed_cases"].tolist() == expected.T.to_numpy().ravel().tolist()
    assert_like_separate_calls(frame, "trend_test", **KEYS)


@pytest.mark.parametrize(
    ("dtype", "values"),
    [
        ("bool", [0, 1]),
        ("int8", [1]),
        ("int8", [0, 1, 2]),
        ("int8", [-9, 0, 1, 2]),
        ("int8", [-128, 0, 127]),
        ("uint8", [252, 253, 254, 255]),
        ("int64", [-(2**40), 3 - 2**40]),
        ("uint64", [2**40, 2**40 + 2]),
        ("float32", [0, 1, 2, np.nan]),
        ("float64", [0, 0.5, 1, np.nan]),
    ],
)
@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize("strata", [2, 30, 600])
def test_a_wide_scan_counts_as_groupby_does(dtype, values, layout, strata, monkeypatch):
    monkeypatch.setattr(packed, "_STEP_BYTES", 1)  # several steps, the last of them not full
    rng = np.random.default_rng(0)
    array = np.array(rng.choice(values, (2100, 139)), dtype=dtype, order=layout)
    array[:, 5] = values[0]
    frame = pd.DataFrame(array, copy=False)
    y, s = pd.Series(rng.random(2100) < 0.1), pd.Series(rng.integers(strata, size=2100))
    first, *rest = [value for value in values if not np.isnan(value)]
    sides = {"exposed": first, "unexposed": rest or None}
    result = frame.mh.tables(exposure=frame.columns, outcome=y, strata=s, missing="drop", **sides)
    result = result.set_index(["exposure", "stratum"])
    for cell, (arm, cases) in zip(CELLS, product([[first], rest], [y, ~y]), strict=True):
        expected = frame.isin(arm).mul(cases, axis=0).groupby(s).sum().unstack()
        assert result[cell].reindex(expected.index, fill_value=0).tolist() == expected.tolist()


@pytest.mark.parametrize("in_bits", [False, True])
@pytest.mark.parametrize("run", [255, 256, 65_535, 65_536])
def test_alleles_are_counted_exactly(run, in_bits, monkeypatch):
    monkeypatch.setattr(counts, "_FEWEST_PACKED_COLUMNS", 1 if in_bits else 100)
    frame = study(3, run + 100, 2).fillna(0).astype("int8")
    frame.loc[100:, ["v0", "s", "y"]] = [2, 2, 1]  # a count at the edge of a narrow integer
    result = frame.mh.tables(exposure=NAMES, **KEYS, ploidy=2)
    counted = frame.groupby(["s", "y"])[NAMES].sum()
    others = (2 - frame[NAMES]).groupby([frame.s, frame.y]).sum()
    for column, (alleles, y) in zip(
        CELLS, [(counted, 1), (counted, 0), (others, 1), (others, 0)], strict=True
    ):
        expected = alleles.xs(y, level="y").reindex(range(3), fill_value=0)
        np.testing.assert_array_equal(result[column], expected.T.to_numpy().ravel())


@pytest.mark.parametrize(
    ("call", "options"),
    [
        ("odds_ratio", {"scope": "pooled"}),
        ("odds_ratio", {"scope": "pooled", "ploidy": 2}),
        ("odds_ratio", {"scope": "pooled", "reference": 0}),
        ("risk_difference", {"scope": "pooled", "exposed": 1}),
        ("cmh_test", {}),
        ("homogeneity_test", {}),
        ("trend_test", {}),
    ],
)
@pytest.mark.filterwarnings("ignore:ploidy=2 reads 1")
def test_a_constant_or_empty_column_stops_nothing(call, options):
    frame = study().assign(v1=1.0, v3=np.nan, v4="same", v5=None)
    result = getattr(frame.mh, call)(exposure=NAMES, **KEYS, **options).set_index("exposure")
    assert result["p_value"].isna().tolist() == [False, True, False, True, True, True, False]
    assert result["note"][["v1", "v4"]].str.contains("constant column").all()
    assert result["note"][["v3", "v5"]].str.contains("all missing").all()


def test_one_short_warning_for_all_columns():
    with pytest.warns(DataWarning, match="'v0'") as caught:
        study().mh.cmh_test(exposure=NAMES, outcome="y", strata="s")
    assert len(caught) == 1


@pytest.mark.parametrize("options", [{}, {"count": "one"}])
@pytest.mark.parametrize("call", ["cmh_test", "trend_test"])
def test_warnings_count_each_row_once(call, options):
    frame = study().assign(one=1, s=["a", "A", "b", None] * 150)
    with pytest.warns(DataWarning) as caught:
        getattr(frame.mh, call)(exposure=NAMES, outcome="y", strata="s", **options)
    missing, twins = (str(warning.message) for warning in caught)
    gaps = frame[NAMES].isna().sum()
    assert f"'s' in 150 rows, '{gaps.idxmax()}' in {gaps.max()} rows" in missing
    assert f"'v0' in {frame.v0.isna().sum()} rows" in missing
    assert "'A' (150 rows) and 'a' (150 rows)" in twins


@pytest.mark.parametrize("options", [{}, {"count": "one"}])
def test_a_total_level_is_counted_once(options):
    frame = study().fillna(0).assign(one=1, s=["a", "b"] * 300)
    frame = pd.concat([frame, frame.assign(s="Total")])
    with pytest.warns(DataWarning, match=r"sum of the other levels \(600\)"):
        frame.mh.trend_test(exposure=NAMES, **KEYS, **options)


def test_of_several_bad_columns_the_first_is_named():
    frame = study(3).assign(v2=lambda d: d.v2.fillna(-9), v5=lambda d: d.v5.fillna(9))
    for names, first in ((NAMES, "'v2' has -9"), (NAMES[::-1], "'v5' has 9")):
        with pytest.raises(InputError, match=first):
            frame.mh.odds_ratio(exposure=names, **KEYS, ploidy=2)


@pytest.mark.parametrize("role", ["exposure", "outcome"])
def test_parts_of_one_column(role, monkeypatch):
    monkeypatch.setattr(counts, "MOST_CELLS", 1)
    other = {"outcome" if role == "exposure" else "exposure": "y"}
    assert_like_separate_calls(study(), "odds_ratio", role, **other, strata="s", missing="drop")


def test_a_bad_column_is_named():
    frame = study(3).assign(v4=lambda d: d.v4.fillna(-9))
    with pytest.raises(InputError, match=r"'v4' has -9"):
        frame.mh.odds_ratio(exposure=NAMES, **KEYS, ploidy=2)
    with pytest.raises(InputError, match="ploidy=2"):
        study(3).mh.odds_ratio(exposure=NAMES, **KEYS)
    with pytest.raises(InputError, match="counts alleles"):
        study(3).mh.risk_ratio(exposure=NAMES, **KEYS, ploidy=2)
    with pytest.raises(InputError, match="never occurs"):
        study().mh.odds_ratio(exposure=NAMES, **KEYS, exposed=7, unexposed=0)


def test_each_column_has_its_own_contrast():
    frame = study().assign(sex=lambda d: d.v1.map({0: "F", 1: "M"}))
    result = frame.mh.cmh_test(exposure=["sex", "v0"], exposed=["M", 1], **KEYS)
    assert result["contrast"].tolist() == ["sex: M vs F; y: 1", "v0: 1 vs 0; y: 1"]
    with pytest.raises(InputError, match="'M', which never occurs in 'v0'"):
        frame.mh.cmh_test(exposure=["sex", "v0"], exposed="M", **KEYS)


def test_genotypes_that_differ_by_letter_case_are_three_levels():
    frame = study(3).assign(gene=lambda d: d.v0.map({0: "aa", 1: "Aa", 2: "AA"}))
    letters = frame.mh.odds_ratio(exposure="gene", reference="aa", **KEYS, scope="pooled")
    numbers = frame.mh.odds_ratio(exposure="v0", reference=0, **KEYS, scope="pooled")
    assert letters["level"].tolist() == ["AA", "Aa"]
    assert letters["estimate"].tolist() == numbers["estimate"].tolist()[::-1]


def test_an_outcome_that_nobody_had_keeps_its_difference():
    people = pd.DataFrame(
        {"x": [0, 1] * 26, "rash": [0, 0, 0, 1] * 13, "death": 0, "other": "none"}
    )
    keys = {"exposure": "x", "scope": "pooled", "method": "miettinen-nurminen"}
    scan = people.mh.risk_difference(**keys, outcome=["death", "rash", "other"])
    # With no case, the score limit d solves d / (1 - d) = z² N / (n (N - 1)).
    odds = 1.959963984540054**2 * 52 / (26 * 51)
    assert scan["conf_high"][0] == pytest.approx(odds / (1 + odds))
    assert scan["note"].str.contains("constant column").tolist() == [True, False, True]
    assert scan["estimate"].isna().tolist() == [False, False, True]
