"""Data that pandas never holds give the same frames."""

import dask
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import pandas_mh.dask
from pandas_mh import DataWarning, InputError
from tests.helpers import PLAIN, RECORDS, WIDE, records, wide

KEYS = RECORDS | {"missing": "drop"}
ARMS = {"exposure": "x", "events": "e", "total": "n", "strata": "s", "missing": "drop"}
DATES = {"entry": "entered", "exit": "left"}
DESIGN = {"weights": "t", "cluster": "psu", "sampling_strata": "v"}
RATES = pd.Series({"young": 1, "old": 2})
AGES = DATES | {"outcome": "y", "origin": "born", "edges": [0, 30, 31, 32, 99], "name": "age"}
CALLS = [
    ("odds_ratio", KEYS),
    ("odds_ratio", KEYS | {"strata": ["s", "band"], "by": "year", "method": "exact"}),
    ("odds_ratio", KEYS | {"exposure": "dose", "reference": 0}),
    ("odds_ratio", KEYS | {"exposure": ["v", "w"], "ploidy": 2}),
    ("risk_ratio", KEYS | {"count": "n", "outcome": ["y", "e"]}),
    ("risk_difference", ARMS),
    ("rate_ratio", KEYS | {"time": "t"}),
    ("rate_difference", KEYS | {"time": "span"}),
    ("tables", KEYS | {"strata": ["day", "band"]}),
    ("cmh_test", KEYS | {"exposure": ["x", "e"]}),
    ("homogeneity_test", KEYS),
    ("noninferiority_test", KEYS | {"margin": 0.1, "better": "lower"}),
    ("trend_test", KEYS | {"exposure": ["dose", "v"]}),
    ("generalized_cmh_test", KEYS | {"exposure": "s", "outcome": "dose", "strata": "year"}),
    ("standardize", KEYS),
    ("confounding", KEYS | {"design": "cohort"}),
    ("rate_ratio", KEYS | DATES),
    ("risks", KEYS),
    (
        "rates",
        KEYS | DATES | {"exposure": None, "by": "year", "standard": "all groups", "strata": "band"},
    ),
    ("smr", {"outcome": "e", "time": "t", "strata": "band", "rates": RATES, "rates_per": 10}),
    ("hazard_ratio", KEYS | {"time": "t", "count": "n", "by": "year"}),
    ("hazard_ratio", KEYS | DATES | {"origin": "born", "exposure": ["x", "e"]}),
    ("logrank_test", KEYS | DATES | {"origin": "entered", "exposure": "dose"}),
    ("attributable_fraction", KEYS | {"design": "cohort"}),
    ("odds_ratio", KEYS | DESIGN | {"by": "year"}),
    ("rate_ratio", KEYS | {"weights": "t", "time": "n", "exposure": ["x", "e"]}),
    ("trend_test", KEYS | DESIGN | {"exposure": "dose"}),
]


def partition(number, rows):
    """Later partitions hold levels that earlier ones lack."""
    rng = np.random.default_rng(number)

    def choice(*values):
        return rng.choice(np.array(values, dtype=object), rows)

    return pd.DataFrame(
        {
            "s": pd.array(choice(f"site {number}", "north", " north", "", None), "string"),
            "x": pd.array(choice("yes", "No", *["YES", None][: number % 3]), "string"),
            "y": pd.array(choice(False, *[True, None][:number]), "boolean"),
            "band": pd.Categorical(choice("old", "young"), ["young", "old"]),
            "day": pd.to_datetime(rng.integers(2, size=rows) + number, unit="D", utc=True),
            "dose": rng.integers(2 + number // 4, size=rows),
            "year": 2020 + rng.integers(1 + number % 2, size=rows),
            "v": rng.integers(3, size=rows).astype("int8"),
            "w": choice(0, 1, 2, np.nan).astype(float),
            "e": rng.integers(2, size=rows),
            "n": rng.integers(1, 5, rows),
            "t": rng.integers(1, 40, rows) / 4,
            "span": pd.to_timedelta(rng.integers(1, 900, rows), unit="D"),
            "psu": rng.integers(30, size=rows),
            "born": pd.to_datetime(rng.integers(400, size=rows), unit="D"),
            "entered": pd.to_datetime(rng.integers(11_000, 11_400, rows), unit="D"),
        }
    ).assign(left=lambda d: d.entered + d.span)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("registry")
    for number, rows in enumerate([0, 300, 200, 0, 1, 250, 300, 150, 200, 300, 0]):
        partition(number, rows).to_parquet(folder / f"part.{number:02}.parquet")
    return folder


@pytest.fixture(autouse=True)
def _in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
@pytest.mark.slow
def test_every_call_on_a_cluster(folder):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with Client(**options, dashboard_address="127.0.0.1:0", set_as_default=False) as client:
        lazy = dd.read_parquet(folder)
        whole = lazy.compute()
        assert lazy.npartitions == 11
        with dask.config.set(scheduler=client.get):
            for call, keys in CALLS:
                result, expected = (getattr(each.mh, call)(**keys) for each in (lazy, whole))
                # Fractions are added in another order.
                is_whole = not ({"entry", "weights"} & keys.keys() or keys.get("time") == "span")
                pd.testing.assert_frame_equal(
                    result, expected, check_exact=is_whole, rtol=1e-12, obj=call
                )
            split, pieces = (each.mh.split_time(**AGES) for each in (lazy, whole))
            pd.testing.assert_frame_equal(split.compute(), pieces)
            keys = KEYS | DATES | {"strata": "age"}
            pd.testing.assert_frame_equal(split.mh.rates(**keys), pieces.mh.rates(**keys))
            ours, theirs = (each.mh.report(**KEYS, design="cohort") for each in (lazy, whole))
        assert ours.findings == theirs.findings
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_same_warning_once(folder):
    messages = []
    for frame in (dd.read_parquet(folder), dd.read_parquet(folder).compute()):
        with pytest.warns(DataWarning) as caught:
            frame.mh.cmh_test(**RECORDS)
        messages.append([(str(each.message), each.filename) for each in caught])
    assert messages[0] == messages[1] == [(messages[0][0][0], __file__)]


def test_one_pass_over_only_the_needed_columns():
    frame, reads = records().assign(z=1, unused=0.5), []

    def read(number, columns=None):
        reads.append((number, set(columns or frame.columns)))
        return frame[number::3][columns or frame.columns]

    lazy = dd.from_map(read, range(3), meta=frame[:0])
    lazy.mh.report(**RECORDS | {"exposure": ["x", "z"]}, design="cohort")
    assert sorted(reads) == [(number, {"s", "x", "y", "z"}) for number in range(3)]


@pytest.mark.parametrize("extra", [{}, {"count": "n"}, {"time": "t"}])
def test_a_scan_in_many_passes_and_blocks(monkeypatch, extra):
    for name, value in {"_FIRST_PASS": 3, "_CELLS_PER_PASS": 200, "_BLOCKS_PER_PASS": 3}.items():
        monkeypatch.setattr(pandas_mh.dask, name, value)
    rng, frame = np.random.default_rng(0), partition(1, 3000)[["year", "e", "n", "t"]]
    columns = pd.DataFrame(rng.choice([0, 1, np.nan], (3000, 30), p=[0.8, 0.1, 0.1]))
    columns.loc[:1500, 4], columns[7], columns[20] = np.nan, 0.0, np.nan
    frame = frame.join(columns.add_prefix("c"))  # a cell's count is past a byte only in the sum
    keys = {"exposure": list(frame)[4:], "outcome": "e", "strata": "year", "missing": "drop"}
    pd.testing.assert_frame_equal(
        *(each.mh.tables(**keys, **extra) for each in (dd.from_pandas(frame, 5), frame))
    )


def test_splitting_is_lazy_and_reads_all_partitions_alike():
    frame, reads = (
        partition(3, 200).assign(y=lambda d: np.where(d.index < 190, "alive", "dead")),
        [],
    )

    def read(number):
        reads.append(number)
        return frame[50 * number : 50 * (number + 1)]

    lazy = dd.from_map(read, range(4), meta=frame[:0])
    split, misspelt = (lazy.mh.split_time(**AGES, case=case) for case in ("dead", "died"))
    assert reads == []
    assert split["y"].sum().compute() == 10
    with pytest.raises(InputError, match="never occurs"):
        misspelt.compute()
    with pytest.raises(InputError, match="pandas frame"):
        lazy.mh.dif(items=["e", "y"], exposure="x")


def test_categories_that_differ_by_partition():
    frame = records().assign(
        s=lambda d: d.s.map({0: "b", 1: "a"}), x=lambda d: d.x.map({0: "no", 1: "yes"})
    )
    lazy = dd.from_pandas(frame, npartitions=9).astype({"s": "category", "x": "category"})
    for keys in (RECORDS, RECORDS | {"exposure": ["x"]}):
        result, expected = (each.mh.odds_ratio(**keys) for each in (lazy, lazy.compute()))
        pd.testing.assert_frame_equal(result, expected)


def test_an_ordered_categorical_keeps_its_order():
    frame = partition(9, 300)
    frame["x"] = pd.Categorical.from_codes(frame.dose, ["none", "low", "mid", "high"], True)
    lazy = dd.from_pandas(frame.sort_values("x", ignore_index=True), npartitions=10)
    result = lazy[lazy.x != "low"].mh.trend_test(**KEYS)
    expected = frame[frame.x != "low"].mh.trend_test(**KEYS | {"exposure": "dose"})
    assert result["statistic"].item() == pytest.approx(expected["statistic"].item())


def test_rows_as_strata_and_index_levels():
    frame = wide(PLAIN * 5).rename_axis("trial")
    lazy = dd.from_pandas(frame, npartitions=10)
    for keys in (WIDE, WIDE | {"strata": "trial"}):
        pd.testing.assert_frame_equal(
            pandas_mh.odds_ratio(lazy, **keys), frame.mh.odds_ratio(**keys)
        )


TIMED = {"entry": "e", "exit": "l", "outcome": "y", "missing": "drop"}
TIMED_CALLS = {
    "single": lambda d: d.mh.rate_ratio(**TIMED, exposure="x"),
    "scan": lambda d: d.mh.hazard_ratio(**TIMED, exposure=["x"]),
    "split": lambda d: dask.compute(d.mh.split_time(**TIMED, edges=[0, 1e9], name="band"))[0],
}


def followed(entries):
    """A frame, and the same with each row as a partition."""
    frame = pd.DataFrame({"e": entries, "x": [1, 0, 0, 1], "y": 1}).assign(l=lambda d: d.e + 1)
    return frame, dd.from_pandas(frame, npartitions=4)


@pytest.mark.parametrize("call", TIMED_CALLS.values(), ids=TIMED_CALLS)
@pytest.mark.parametrize(
    "entries",
    [[150_000, 170_050, 200_101, np.nan], [20200101, 202001, 202001, 202001], [np.nan, 1, 1, 1]],
)
def test_one_partition_does_not_decide_what_numbers_mean(call, entries):
    frame, lazy = followed(entries)
    pd.testing.assert_frame_equal(call(lazy), call(frame), check_dtype=False)


@pytest.mark.parametrize("call", TIMED_CALLS.values(), ids=TIMED_CALLS)
def test_numbers_that_look_like_dates_in_every_partition(call):
    for frame in followed([np.nan, 200_101, 200_102, 200_203]):
        with pytest.raises(InputError, match=r"'e' holds .* look like dates .*'%Y%m'"):
            call(frame)


def test_refusals():
    lazy = dd.from_pandas(records().assign(n=lambda d: 100 - d.index), npartitions=3)
    for key in (lambda d: d.s > 0, lazy.s, records().s):
        with pytest.raises(InputError, match="assign"):
            lazy.mh.odds_ratio(**RECORDS | {"strata": key})
    with pytest.raises(InputError, match="'yy'"):
        lazy.mh.odds_ratio(**RECORDS | {"outcome": "yy"})
    with pytest.raises(InputError, match="negative"):
        lazy.mh.odds_ratio(**RECORDS, count="n")
    with pytest.raises(InputError, match="no rows"):
        lazy[lazy.s > 5].mh.odds_ratio(**RECORDS)


def test_a_group_by_in_duckdb(folder):
    query = f"SELECT s, x, y, count(*) AS n FROM '{folder}/*.parquet' GROUP BY s, x, y"
    counted = duckdb.sql(query).df().mh.odds_ratio(**KEYS, count="n")
    expected = pd.read_parquet(folder).mh.odds_ratio(**KEYS)
    pd.testing.assert_frame_equal(counted.drop(columns="s"), expected.drop(columns="s"))
    assert counted["s"].dropna().tolist() == expected["s"].dropna().tolist()
