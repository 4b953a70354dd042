"""The ways of counting that only many rows or strata reach, against pandas' own counts."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.helpers import CELLS, RECORDS

ROWS = 600_000
ORDER = [(1, 1), (1, 0), (0, 1), (0, 0)]
DEFAULT_TEXT = ["str"] if pd.__version__ >= "3" else []


def coded(rows, strata):
    rng = np.random.default_rng(0)
    return {key: rng.integers(n, size=rows) for key, n in zip("sxy", (strata, 2, 2), strict=True)}


def by_pandas(codes):
    complete = pd.DataFrame(codes).query("s >= 0 and x >= 0 and y >= 0")
    return complete.groupby(["s", "x", "y"]).size().unstack(["x", "y"], fill_value=0)[ORDER]


def as_text(codes, words, dtype):
    """Text from two Arrow chunks, with -1 as missing."""
    array = pa.array(words).take(pa.array(codes, mask=codes < 0))
    chunks = pa.chunked_array([array[:1001], array[1001:]])
    return pd.Series(pd.arrays.ArrowExtensionArray(chunks)).astype(dtype)


@pytest.mark.parametrize(
    "dtype",
    [object, "string[python]", "string[pyarrow]", pd.ArrowDtype(pa.string()), *DEFAULT_TEXT],
    ids=repr,
)
@pytest.mark.parametrize("shape", ["plain", "late values", "sorted", "missing at both ends"])
def test_long_text(dtype, shape):
    codes = coded(ROWS, 5)
    if shape == "late values":
        codes["s"][[200_000, 200_001, 300_000, -1]] = [7, -1, 5, 6]
        codes["x"][[0, 400_000]] = -1
    elif shape == "sorted":
        codes["s"].sort()
    elif shape == "missing at both ends":
        codes["s"][:100_000] = codes["s"][-100_000:] = -1
    words = {"s": [f"région {i}" for i in range(8)], "x": ["no", "yes"], "y": ["no", "yes"]}
    frame = pd.DataFrame({key: as_text(codes[key], words[key], dtype) for key in codes})

    result, expected = frame.mh.tables(**RECORDS, missing="drop"), by_pandas(codes)
    np.testing.assert_array_equal(result[CELLS], expected)
    assert result["s"].tolist() == [words["s"][code] for code in expected.index]
    assert result["s"].dtype == frame["s"].dtype


@pytest.mark.parametrize("strata", [3, 5000])
def test_long_object_text_that_differs_only_after_a_nul(strata):
    codes = coded(150_000, strata)
    words = np.array([f"a\0{i:04}" for i in range(strata)], dtype=object)
    frame = pd.DataFrame(codes).assign(s=pd.Series(words[codes["s"]], dtype=object))
    np.testing.assert_array_equal(frame.mh.tables(**RECORDS)[CELLS], by_pandas(codes))


@pytest.mark.filterwarnings("ignore:.*so fine")
@pytest.mark.parametrize("strata", [500, 10_000, 20_000, 10**9])
def test_from_crowded_strata_to_one_a_row(strata):
    codes = coded(20_000, strata) | {"half": np.arange(20_000) % 2}
    frame = pd.DataFrame(codes)
    result = frame.mh.tables(**RECORDS | {"strata": ["s", "half"]})
    expected = by_pandas(codes | {"s": 2 * codes["s"] + codes["half"]})
    np.testing.assert_array_equal(result[CELLS], expected)
    np.testing.assert_array_equal(2 * result["s"] + result["half"], expected.index)
