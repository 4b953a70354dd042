"""What must hold of any data."""

import contextlib
import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pandas_mh import DataWarning, InputError
from pandas_mh._arrays import BLOCK
from pandas_mh._count import frequencies as counting
from pandas_mh._input.records import Records
from tests.helpers import (
    LIMITS,
    METHODS,
    RECORDS,
    assert_same_numbers,
    frequencies,
    pooled,
    records,
    run,
    run_many,
    with_time,
)

pytestmark = pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)

table = st.lists(st.integers(0, 3) | st.integers(0, 40), min_size=4, max_size=4).filter(any)
tables = st.lists(table, min_size=1, max_size=5)
methods = st.sampled_from(METHODS)
risk_methods = st.sampled_from([each for each in METHODS if "rate" not in each[0]])


def suited(call, cells):
    return with_time(cells) if "rate" in call else np.array(cells)


@quick
@given(tables, risk_methods, st.integers(0, 99))
def test_layout_and_row_order_are_irrelevant(cells, choice, seed):
    call, method = choice
    expected = run(call, cells, method=method)
    for frame, count in ((records(cells), None), (frequencies(cells), "n")):
        shuffled = frame.sample(frac=1, random_state=seed)
        found = getattr(shuffled.mh, call)(**RECORDS, count=count, method=method)
        assert_same_numbers(found, expected)


@quick
@given(tables, methods)
def test_swapping_the_arms_inverts_or_negates(cells, choice):
    call, method = choice
    cells = suited(call, cells)
    one, other = (run(call, each, method=method) for each in (cells, cells[:, [2, 3, 0, 1]]))
    mirrored = other[["estimate", "conf_high", "conf_low"]]
    np.testing.assert_allclose(
        one[LIMITS], 1 / mirrored if "ratio" in call else -mirrored, rtol=1e-8, atol=1e-12
    )
    p_values = ["p_value", "p_homogeneity"]
    np.testing.assert_allclose(one[p_values], other[p_values], rtol=1e-6)


@quick
@given(tables, methods)
def test_uninformative_strata_change_nothing(cells, choice):
    call, method = choice
    idle = [[1, 0, 0, 0], [0, 0, 3, 4], [0, 0, 0, 0]] + [[0, 5, 0, 6]] * ("ratio" in call)
    one, other = (pooled(call, suited(call, each), method=method) for each in (cells, idle + cells))
    columns = [*LIMITS, "p_value", "p_homogeneity"]
    np.testing.assert_allclose(one[columns].tolist(), other[columns].tolist(), 1e-9, 1e-12)
    # Idle strata may hold most of an arm, which is flagged.
    first, second = (set(x["note"].split("; ")) - {"", "strata left out"} for x in (one, other))
    assert first == second


@quick
@given(st.lists(tables, min_size=2, max_size=3), methods)
def test_by_equals_separate_calls(groups, choice):
    call, method = choice
    groups = [suited(call, cells) for cells in groups]
    separate = pd.concat([run(call, cells, method=method) for cells in groups])
    assert_same_numbers(run_many(call, groups, method=method), separate, rtol=1e-8)


@quick
@given(tables, methods, st.sampled_from([0.8, 0.95, 0.999]), st.sampled_from([1, 1000]))
def test_limits_enclose_the_estimate(cells, choice, level, scale):
    call, method = choice
    result = run(call, scale * suited(call, cells), method=method, confidence_level=level)
    known = result.dropna(subset="estimate")
    assert known["estimate"].between(known["conf_low"], known["conf_high"]).all()
    assert result["weight"].isna().all() or result["weight"].sum() == pytest.approx(1)


@quick
@given(st.data())
@np.errstate(all="ignore")  # as in every public call
def test_the_counting_paths_agree_with_groupby(data):
    rng = np.random.default_rng(data.draw(st.integers(0, 999)))
    rows = data.draw(st.sampled_from([1, 50, BLOCK + 7]))
    kinds = st.sampled_from(["bool", "int8", "uint8", "int64", "category", "Int16", "float64"])
    frame = pd.DataFrame({"n": rng.integers(5, size=rows)})
    for i, dtype in enumerate(data.draw(st.lists(kinds, min_size=1, max_size=4))):
        low = data.draw(st.sampled_from([0, 1, 120] + [-128] * (dtype != "uint8")))
        frame[i] = pd.Series(rng.integers(low, low + 7, rows)).astype(dtype)
        if dtype in ("category", "Int16", "float64"):
            frame[i] = frame[i].mask(rng.random(rows) < 0.1)
    names = list(frame.columns[1:])
    given = Records({name: frame[name] for name in names}, {"people": frame.n.to_numpy(float)}, {})

    def totals(table, **sums):
        table = table.groupby(names, observed=True, dropna=False).agg(**sums).reset_index()
        return sorted(np.nan_to_num(table.astype(float).to_numpy(), nan=-999).tolist())

    expected = totals(frame, rows=("n", "size"), people=("n", "sum"))
    for table in (counting.to_frame(counting.frequencies(given)), counting.distinct(given)[0]):
        assert totals(table, rows=("rows", "sum"), people=("people", "sum")) == expected


ODD = [
    *[None, np.nan, pd.NA, pd.NaT, "", ".", "yes", "No ", "1", "1,234", "<5", "Total", b"\xff"],
    *[2, -1, 0.5, np.inf, 1e300, 1e-300, 2**53, 2**70, True, Decimal("NaN"), 1j, (1, 2), [1]],
    *[pd.Timestamp("2020"), pd.Timestamp("2020", tz="UTC"), datetime.timedelta(3)],
    pd.Interval(0, 1),
]  # fmt: skip
DTYPES = ["object", "category", "string", "Float64", "Int64", "boolean", "double[pyarrow]", None]
LAYOUTS = [
    RECORDS,
    RECORDS | {"count": "n"},
    RECORDS | {"time": "n"},
    RECORDS | {"by": "n", "reference": 0},
    RECORDS | {"exposed": 1, "unexposed": 0, "case": 1, "noncase": 0},
    {"exposure": ["x", "n"], "outcome": "y", "strata": "s"},
    {"exposure": ["x", "n"], "outcome": "y", "by": "s", "ploidy": 2},
    {"exposure": "x", "outcome": ["y", "n"], "reference": 1},
    {"exposure": "x", "events": "y", "total": "n", "strata": "s"},
    {"events": ("x", "y"), "nonevents": ("s", "n")},
    {"events": ("x", "y"), "time": ("s", "n")},
]
CALLS = [
    *((call, {"method": method}) for call, method in METHODS),
    *(
        (call, {})
        for call in ["tables", "cmh_test", "trend_test", "generalized_cmh_test", "standardize"]
    ),
    *((call, {"design": "cohort"}) for call in ("confounding", "report", "report")),
    ("homogeneity_test", {"method": "zelen"}),
    ("noninferiority_test", {"margin": 0.1, "better": "lower"}),
]


@st.composite
def frames(draw):
    rows, columns = draw(st.integers(0, 8)), {}
    for name in "sxyn":
        pool = [0, 1, *draw(st.lists(st.sampled_from(ODD), max_size=draw(st.integers(0, 2))))]
        values = draw(st.lists(st.sampled_from(pool), min_size=rows, max_size=rows))
        column, dtype = pd.Series(values, dtype=object), draw(st.sampled_from(DTYPES))
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            column = column.astype(dtype) if dtype else column.infer_objects()
        columns[name] = column
    return pd.DataFrame(columns)


@settings(quick, max_examples=300)
@given(frames(), st.sampled_from(LAYOUTS), st.sampled_from(CALLS))
def test_any_frame_gives_a_result_or_an_input_error(frame, layout, choice):
    call, options = choice
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DataWarning)
        try:
            result = getattr(frame.mh, call)(**layout, **options)
        except InputError as error:
            result = error
        assert str(result.mh.format() if isinstance(result, pd.DataFrame) else result)
