"""Whatever pandas hands over gives the same result as clean data."""

import datetime
import sqlite3
import unicodedata
from contextlib import closing
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from pandas_mh import DataWarning
from tests.helpers import CELLS, PLAIN, RECORDS, frequencies, records

XPORT_ZERO = 5.397605346934028e-79


def cells(frame, **keywords):
    return frame.mh.tables(**RECORDS | keywords)[CELLS].to_numpy().tolist()


def respelt(codes, ones, zeros, dtype=object):
    """Each 1 and 0 in each of its spellings by turns."""
    spellings = [zeros, ones]
    values = [spellings[code][i % len(spellings[code])] for i, code in enumerate(codes)]
    return pd.Series(values, dtype=object).astype(dtype)


@pytest.mark.parametrize(
    "dtype",
    [
        *[
            "bool",
            "int8",
            "uint8",
            "int16",
            "uint32",
            "int64",
            "uint64",
            "float16",
            "float32",
            "float64",
            "object",
            "str",
        ],
        *[
            "boolean",
            "Int8",
            "UInt64",
            "Float32",
            "category",
            "string",
            "string[pyarrow]",
            "Sparse[int]",
        ],
        *["bool[pyarrow]", "int8[pyarrow]", "double[pyarrow]"],
    ],
)
def test_dtypes(dtype):
    assert cells(records().astype({"x": dtype, "y": dtype})) == PLAIN
    assert cells(records().astype(dtype), exposed=1, noncase="0") == PLAIN


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    ("ones", "zeros"),
    [
        (["Yes ", "YES", "\u00a0yes", "y", "yes\t"], [" No", "NO\u00a0", "n"]),
        ([b"Yes", b"YES  "], [b"No ", b"no"]),
        ([1, 1.0, "1", "1.0", True, Decimal(1)], [0, -0.0, " 0", False, XPORT_ZERO]),
        ([1.0], [XPORT_ZERO, 5.397605e-79]),
        (["TRUE", True], ["False"]),
        (["Positive"], ["negative"]),
        (["present"], ["ABSENT"]),
        (["Exposed"], ["Unexposed"]),
        (["case"], ["Control"]),
    ],
)
def test_spellings(ones, zeros, dtype):
    frame = records()
    frame = frame.assign(**{name: respelt(frame[name], ones, zeros, dtype) for name in "xy"})
    assert cells(frame) == PLAIN
    assert cells(frame, exposed=ones[-1], noncase=zeros[0]) == PLAIN


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.binary(), "dictionary"])
def test_arrow_text(kind):
    def column(codes):
        array = pa.array(respelt(codes, ["yes", "yes "], ["no"]))
        array = array.dictionary_encode() if kind == "dictionary" else array.cast(kind)
        return pd.arrays.ArrowExtensionArray(array)

    assert cells(pd.DataFrame({name: column(codes) for name, codes in records().items()})) == PLAIN


@pytest.mark.parametrize("column", "sxy")
@pytest.mark.parametrize(
    "blank", ["", "  ", ".", " . ", b" ", "\u00a0", None, np.nan, pd.NA, pd.NaT]
)
def test_blanks_are_missing(column, blank):
    frame = pd.concat([records(), records()[:3]], ignore_index=True).astype(object)
    frame.loc[165:, column] = blank
    with pytest.warns(DataWarning, match=f"'{column}' in 3 rows"):
        assert cells(frame) == PLAIN


@pytest.mark.parametrize("column", "sxy")
def test_an_arrow_nan_is_missing(column):
    frame = pd.concat([records(), records()[:1]], ignore_index=True)
    values = pa.array([*frame[column][:-1].astype(float), float("nan")], from_pandas=False)
    frame[column] = pd.arrays.ArrowExtensionArray(values)
    assert cells(frame, missing="drop") == PLAIN


@pytest.mark.parametrize(
    ("first", "second", "dtype"),
    [
        (["east", " east", "east\u00a0"], ["west ", "west"], str),
        (["east", " east"], ["west "], "category"),
        ([unicodedata.normalize(form, "Malm\u00f6") for form in ("NFC", "NFD")], ["Oslo"], str),
        ([b"Malm\xf6", "Malm\u00f6".encode()], [b"Oslo  "], object),
        ([1, 1.0, "1"], ["other"], object),
        (["01"], ["1"], str),
        ([datetime.date(2020, 1, 1)], [datetime.date(2021, 1, 1)], object),
        ([XPORT_ZERO, 0.0], [1.0], float),
        ([-(2**63)], [2**63 - 1], "int64"),
        ([2**64 - 2], [2**64 - 1], "uint64"),
        ([10**30], [10**30 + 1], object),
        ([-128], [127], "int8"),
    ],
)
def test_strata_spellings(first, second, dtype):
    frame = records()
    assert cells(frame.assign(s=respelt(frame.s, second, first, dtype))) == PLAIN


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2020-03-28", periods=2, tz="Europe/Oslo"),
        pd.period_range("2020-01", periods=2, freq="M"),
        pd.interval_range(0.0, 2.0),
        pd.to_timedelta([1, 2], unit="D"),
        pd.CategoricalIndex(["young", "old"], ["unborn", "young", "old"], ordered=True),
    ],
)
def test_strata_keep_their_dtype(labels):
    frame = records()
    frame["s"] = labels.take(frame.s)
    result = frame.mh.odds_ratio(**RECORDS)
    assert result["s"].dtype == labels.dtype
    assert result["s"][:2].tolist() == labels.tolist()
    assert result[CELLS][:2].to_numpy().tolist() == PLAIN


def test_keys_with_very_many_possible_combinations():
    frame = records()
    keys = {f"k{i}": pd.Categorical(frame.s * 9999, range(10_000)) for i in range(6)}
    assert cells(frame.assign(**keys), strata=list(keys)) == PLAIN


def test_odd_indexes_and_labels():
    frame = records()
    assert cells(frame.set_axis([0] * 165), strata=lambda d: d.s) == PLAIN
    assert cells(frame.set_index([frame.x * 0, frame.y * 0]).rename_axis(["p", "q"])) == PLAIN
    for labels in ([0, 1, 2], [("a", 1), ("a", 2), ("b", 1)], pd.date_range("2020", periods=3)):
        relabelled = frame.set_axis(pd.Index(labels), axis=1)
        assert cells(relabelled, strata=labels[0], exposure=labels[1], outcome=labels[2]) == PLAIN
        assert labels[0] in relabelled.mh.odds_ratio(
            strata=labels[0], exposure=labels[1], outcome=labels[2]
        )


@pytest.mark.parametrize("name", ["weight", "method", "scope"])
def test_a_key_named_like_a_result_column(name):
    result = records().rename(columns={"s": name}).mh.odds_ratio(**RECORDS | {"strata": name})
    assert result[f"{name}_"][:2].tolist() == [0, 1]
    assert result[name].equals(records().mh.odds_ratio(**RECORDS)[name])


def test_small_integer_counts_do_not_overflow():
    frame = pd.concat([frequencies(PLAIN).astype("int8")] * 20)
    assert cells(frame, count="n") == (20 * np.array(PLAIN)).tolist()


@pytest.mark.parametrize("spell", [float, "{:,}".format, " {} ".format, "{}.0".format, Decimal])
def test_counts_in_other_forms(spell):
    large = (1234 * np.array(PLAIN)).tolist()
    frame = frequencies(large)
    assert cells(frame.assign(n=[spell(n) for n in frame.n.tolist()]), count="n") == large


def csv(frame, path):
    frame.to_csv(path, index=False)
    return pd.read_csv(path)


def arrow_csv(frame, path):
    frame.to_csv(path, index=False)
    return pd.read_csv(path, dtype_backend="pyarrow")


def excel(frame, path):
    frame.to_excel(f"{path}.xlsx", index=False)
    return pd.read_excel(f"{path}.xlsx")


def parquet(frame, path):
    frame.to_parquet(path)
    return pd.read_parquet(path, dtype_backend="pyarrow")


def stata(frame, path):
    frame.to_stata(path, write_index=False, version=118)
    return pd.read_stata(path, convert_missing=True)


def spss(frame, path):
    pyreadstat.write_sav(frame, str(path))
    return pd.read_spss(path)


def xport(frame, path):
    pyreadstat.write_xport(frame, str(path), file_format_version=5)
    return pd.read_sas(path, format="xport", encoding=None)


def sql(frame, path):
    with closing(sqlite3.connect(path)) as database:
        frame.to_sql("extract", database, index=False)
        return pd.read_sql("SELECT * FROM extract", database)


@pytest.mark.parametrize("trip", [csv, arrow_csv, excel, parquet, stata, spss, xport, sql])
def test_real_files(trip, tmp_path):
    frame = records()
    frame = pd.DataFrame(
        {
            "s": [*respelt(frame.s, ["Oslo", " Oslo"], ["Malm\u00f6 "]), "", "Oslo", "Oslo"],
            "x": [*respelt(frame.x, ["Yes ", "YES"], ["No", "no\u00a0"]), "Yes", ".", "No"],
            "y": [*frame.y, 1, 1, np.nan],
            "padding": "-" * 90,  # read_sas miscounts the rows of short XPORT records
        }
    )
    with pytest.warns(DataWarning, match="3 of 168 rows"):
        assert cells(trip(frame, tmp_path / "extract")) == PLAIN


def test_booleans_with_a_blank_in_a_csv_file(tmp_path):
    frame = pd.concat([records().astype({"x": bool}), pd.DataFrame({"s": [0], "y": [1]})])
    assert cells(csv(frame, tmp_path / "extract"), missing="drop") == PLAIN


@pytest.mark.parametrize("labels", [{1: "Yes", 2: "No"}, {1: "No", 2: "Yes"}])
def test_value_labels_in_either_order(labels, tmp_path):
    frame = records()
    frame["x"] = np.where((frame.x == 1) == (labels[1] == "Yes"), 1, 2)
    frame.to_stata(tmp_path / "dta", value_labels={"x": labels})
    pyreadstat.write_sav(frame, str(tmp_path / "sav"), variable_value_labels={"x": labels})
    assert cells(pd.read_stata(tmp_path / "dta")) == cells(pd.read_spss(tmp_path / "sav")) == PLAIN


@pytest.mark.parametrize("trip", [csv, excel, stata, xport])
def test_text_counts_in_real_files(trip, tmp_path):
    large = (100 * np.array(PLAIN)).tolist()
    frame = frequencies(large).assign(n=lambda d: d.n.map(" {:,}".format), padding="-" * 90)
    assert cells(trip(frame, tmp_path / "extract"), count="n") == large


def test_roman_numerals_are_not_genotypes():
    frame = records().assign(x=lambda d: np.where(d.x, np.where(d.index % 2, "II", "ii"), "I"))
    assert frame.mh.tables(**RECORDS, exposed="II", unexposed="i")["n"].sum() == 165


def test_durations_and_intervals_backed_by_arrow(tmp_path):
    frame = records().assign(s=lambda d: pd.arrays.IntervalArray.from_arrays(d.s, d.s + 1))
    frame["t"] = pd.to_timedelta(frame.index % 37 * 20 + 1, unit="D").as_unit("ns")
    frame.to_parquet(tmp_path / "extract.parquet")
    arrow = pd.read_parquet(tmp_path / "extract.parquet", dtype_backend="pyarrow")
    result, expected = (each.mh.rate_difference(**RECORDS, time="t") for each in (arrow, frame))
    pd.testing.assert_frame_equal(result, expected)


@pytest.mark.parametrize(
    ("dtype", "keys"),
    [
        ("float64", [-127, 127]),
        ("float64", [-128, 128]),
        ("float64", [1, 1 + 2**-40]),
        ("float64", [0, np.inf]),
        ("float32", [-1, 0]),
        ("Int8", [-128, 127]),
        ("UInt8", [0, 3]),
        ("Int64", [2**53, 2**53 + 1]),
        ("int16[pyarrow]", [-5, 5]),
    ],
)
def test_numeric_strata_keep_their_values_and_dtype(dtype, keys):
    # The second key and the gap first appear past the first block of rows.
    sizes = [70_000, 6, 2]
    s = pd.Series([*keys, None], dtype=dtype).repeat(sizes).reset_index(drop=True)
    frame = pd.DataFrame({"s": s, "x": s.index % 2, "y": s.index % 3 == 0})
    with pytest.warns(DataWarning, match="'s' in 2 rows"):
        result = frame.mh.tables(**RECORDS)
    pd.testing.assert_series_equal(result["s"], pd.Series(keys, dtype=dtype, name="s"))
    assert result["n"].tolist() == sizes[:2]


@pytest.mark.parametrize("exposed", [1, 0.5])
def test_negative_zero_is_zero(exposed):
    frame = records().assign(x=lambda d: np.where(d.x, exposed, -0.0))
    result = frame.mh.cmh_test(**RECORDS, exposed=exposed)
    assert result["contrast"].item().startswith(f"x: {exposed} vs 0;")


@pytest.mark.parametrize("column", ["x", "y", "s"])
@pytest.mark.parametrize("exposure", ["x", ["x", "z"]])
def test_the_bits_of_rs_missing_value(column, exposure):
    # NA_real_ is a signalling NaN, at which np.fmin and np.fmax can forget all that came before.
    na = np.array([0x7FF00000000007A2], dtype=np.uint64).view(np.float64)[0]
    rows = np.random.default_rng(0).integers(2, size=(4, 39)).astype(float)
    clean = pd.DataFrame(dict(zip("xysz", rows, strict=True)))
    for row in range(30, 39):
        values = clean[column].to_numpy(copy=True)
        values[row] = na
        found = cells(clean.assign(**{column: values}), exposure=exposure, missing="drop")
        counts = clean.drop(index=row).groupby(["s", "x", "y"]).size().to_numpy()
        assert found[:2] == counts.reshape(2, 4)[:, ::-1].tolist()


ALIKE_TO_OLD_PANDAS = [["a\0b", "a\0c"], ["Lule\udce5", "Malm\udcf6"], [" \udce5", "\udcf6 "]]


@pytest.mark.parametrize("dtype", [object, "string[python]"])
@pytest.mark.parametrize("names", ALIKE_TO_OLD_PANDAS, ids=ascii)
def test_text_with_nuls_or_undecodable_bytes_stays_apart(names, dtype):
    frame = records(PLAIN)
    text = np.array(names, dtype=object)[pd.factorize(frame["s"])[0]]
    frame["s"] = pd.Series(text, dtype=dtype)
    assert cells(frame) == PLAIN
    assert cells(frame, strata=None, by="s") == PLAIN

    standard = pd.Series([1, 3], index=pd.Index(names, dtype=dtype))
    result = frame.mh.standardize(**RECORDS, standard=standard, measure="risk_difference")
    expected = (10 / 30 - 5 / 45) / 4 + (30 / 45 - 20 / 45) * 3 / 4
    assert result["estimate"].iloc[-1] == pytest.approx(expected)
