"""The rarer forms of a key, and the bounds on what counting may take."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.dataframe as dd
import matplotlib
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pandas_mh.dask
from pandas_mh import DataWarning, InputError
from pandas_mh._api import pipeline
from tests.helpers import CELLS, CONFOUNDED, PLAIN, RECORDS, frequencies, records


def cells(frame, **keys):
    return frame.mh.tables(**RECORDS | keys)[CELLS].to_numpy().tolist()


def arrow(array):
    return pd.arrays.ArrowExtensionArray(array)


def test_index_levels_named_by_integers():
    counts = frequencies(CONFOUNDED).set_index(["s", "x", "y"]).rename_axis([2, 0, 1])
    assert cells(counts, exposure=0, outcome=1, strata=2, count="n") == CONFOUNDED


def test_a_standard_whose_levels_are_named_by_integers():
    frame = frequencies([*PLAIN, *CONFOUNDED])
    frame[1], frame[0] = divmod(frame.s, 2)
    standard = pd.Series([0, 1, 0, 0], pd.MultiIndex.from_product([[0, 1]] * 2, names=[1, 0]))
    keys = RECORDS | {"strata": [1, 0], "count": "n", "scope": "pooled"}
    assert frame.mh.standardize(**keys, standard=standard)["estimate"].item() == pytest.approx(1.5)


@pytest.mark.parametrize("options", [{"freq": "MS"}, {"freq": "W", "closed": "left"}, {}])
@pytest.mark.parametrize("in_index", [False, True])
def test_a_grouper_groups_as_in_pandas(options, in_index):
    frame = records()
    days = np.random.default_rng(0).integers(90, size=len(frame))
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, unit="D")
    expected = frame.groupby(pd.Grouper(key="day", **options)).size()
    key = pd.Grouper(**{"level" if in_index else "key": "day"}, **options)
    frame = frame.set_index("day") if in_index else frame
    result = frame.mh.tables(exposure="x", outcome="y", by=key)
    assert result.set_index("day")["n"].to_dict() == expected[expected > 0].to_dict()


def test_groupers_that_are_refused():
    with pytest.raises(InputError, match="needs dates"):
        cells(records(), strata=pd.Grouper(key="s", freq="MS"))
    with pytest.raises(InputError, match="one partition at a time"):
        cells(dd.from_pandas(records(), 2), strata=pd.Grouper(key="s", freq="MS"))


def test_none_is_no_key():
    with pytest.raises(InputError, match="leave by= out"):
        cells(records(), by=[None])


def test_arrow_dictionaries():
    frame = records()
    days = pd.date_range("2020-01-01", periods=2, tz="Asia/Tokyo")
    zoned = frame.assign(s=arrow(pa.array(days[frame.s]).dictionary_encode()))
    assert zoned.mh.tables(**RECORDS)["s"].tolist() == days.tolist()
    for words, expected in ((["a", "a"], [np.sum(PLAIN, 0).tolist()]), (["a", None], PLAIN[:1])):
        column = arrow(pa.DictionaryArray.from_arrays(pa.array(frame.s), words))
        assert cells(frame.assign(s=column), missing="drop") == expected


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 18, reason="cannot cast views")
def test_string_views():
    frame = records()
    assert (
        cells(frame.assign(s=arrow(pa.array(list(map(str, frame.s)), pa.string_view())))) == PLAIN
    )


def test_booleans_from_raw_bytes():
    frame = records()
    assert cells(frame.assign(y=(7 * frame.y.to_numpy(np.uint8)).view(bool))) == PLAIN


def test_unused_categories_are_no_values():
    frame = records().assign(x=lambda d: pd.Categorical.from_codes(d.x, range(120_000)))
    assert cells(frame, exposed=1, unexposed=0) == PLAIN


def test_arrays_in_attrs():
    frame = records().assign(v=lambda d: d.x.astype("Int8"), w=lambda d: d.x.astype("Int8"))
    frame.attrs["weights"] = np.arange(3)
    assert cells(frame, exposure=["v", "w", "x"]) == PLAIN * 3


def test_undecodable_levels():
    frame = records()
    frame["x"] = pd.Series(np.array(["\udce4", "\udce5"], dtype=object)[frame.x], dtype=object)
    assert cells(frame, exposed="\udce5") == cells(frame, reference="\udce4") == PLAIN


def test_a_scanned_column_ignores_its_neighbours():
    frame = records().assign(u=lambda d: d.x.map({0: "AA", 1: "aa"}))
    frame["v"] = np.resize(["AA", "Aa", "aa"], len(frame))
    keys = RECORDS | {"reference": "AA", "scope": "pooled"}
    alone, beside = (frame.mh.odds_ratio(**keys | {"exposure": e}) for e in (["u"], ["u", "v"]))
    assert alone["note"][0] == beside["note"][0]
    np.testing.assert_array_equal(alone["estimate"], beside["estimate"][:1])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_trend_over_many_dosages(dtype):
    rng = np.random.default_rng(0)
    markers = pd.DataFrame(rng.random((5000, 22)).astype(dtype)).add_prefix("m")
    markers = markers.mask(rng.random(markers.shape) < 0.02).assign(m1=np.dtype(dtype).type(0.5))
    frame = markers.assign(y=rng.integers(2, size=5000), s=rng.integers(3, size=5000))
    keys = {"outcome": "y", "strata": "s", "missing": "drop"}
    scan = frame.mh.trend_test(exposure=list(markers), **keys).set_index("exposure")
    assert "constant column" in scan.loc["m1", "note"]
    for name in ("m0", "m21"):
        alone = frame.mh.trend_test(exposure=name, **keys).iloc[0]
        assert scan.loc[name, "statistic"] == pytest.approx(alone["statistic"], rel=1e-9)
        assert scan.loc[name, "contrast"] == alone["contrast"]


@pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
def test_one_long_label_costs_no_memory():
    labels = [f"id{i // 2}" for i in range(19_998)] + ["ID1", "x" * 4000]
    frame = pd.DataFrame({"s": labels, "x": [0, 1] * 10_000, "y": [0, 1, 1, 0] * 5000})
    tracemalloc.start()
    frame.mh.odds_ratio(**RECORDS, scope="pooled")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # a fixed-width array of them would be 160 MB


@pytest.mark.parametrize("call", ["cmh_test", "trend_test", "homogeneity_test", "confounding"])
def test_every_call_has_the_limit_on_rows(call, monkeypatch):
    monkeypatch.setattr(pipeline, "MOST_ROWS", 1)
    with pytest.raises(InputError, match="past the limit"):
        getattr(pandas_mh, call)(records(), exposure="x", outcome="y", by="s", design="cohort")


@pytest.mark.parametrize("exposure", ["x", ["x"]])
def test_dask_stops_at_the_first_partition_of_too_many_values(exposure):
    reads = []

    def read(number):
        reads.append(number)
        return pd.DataFrame({"x": np.arange(100_001) + number / 100, "y": True})

    lazy = dd.from_map(read, range(40), meta=read(0)[:0])
    with dask.config.set(scheduler="synchronous"), pytest.raises(InputError, match="distinct"):
        lazy.mh.trend_test(exposure=exposure, outcome="y")
    assert len(reads) < 20


def test_a_dask_scan_in_several_passes(monkeypatch):
    monkeypatch.setattr(pandas_mh.dask, "_FIRST_PASS", 2)
    monkeypatch.setattr(pandas_mh.dask, "_CELLS_PER_PASS", 30)
    frame = records().pipe(lambda d: d.assign(**{f"v{i}": np.roll(d.x, i) for i in range(9)}))
    keys = RECORDS | {"exposure": list(frame.columns[3:])}
    lazy = dd.from_pandas(frame, 3)
    pd.testing.assert_frame_equal(lazy.mh.odds_ratio(**keys), frame.mh.odds_ratio(**keys))


def test_pages_made_in_threads_leave_matplotlib_alone():
    report = records().mh.report(**RECORDS, design="cohort")
    with matplotlib.rc_context({"font.size": 22}), ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: report.to_html(), range(4)))) == 1
        assert matplotlib.rcParams["font.size"] == 22


def test_a_scan_of_cutpoints_is_told_to_name_them():
    frame = pd.DataFrame({"dose": range(40), "y": [0, 1] * 20})
    with pytest.warns(DataWarning, match="have the same name"):
        frame.mh.risk_ratio(exposure=[frame.dose > 10, frame.dose > 20], outcome="y")
