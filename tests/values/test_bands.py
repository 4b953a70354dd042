"""Labels read as bands."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import InputError
from pandas_mh._values import bands

SPELLINGS = {
    (5, 10): "5-9|05\u201309 years|5 to 9|[5, 10)|[5.0, 10.0)|[5, 9]|5 - 9|Aged 5 to 9|Age 5-9 yrs"
    "|Y5-9|Y5T9|From 5 to 9 years|[5-9]|AGE5-9|YEARS05-09|5_9|age_5_9|5-9 \u00e5r|5-<10|5--9",
    (
        0,
        1,
    ): "<1|< 1 year|Under 1|00 years|Y_LT1|AGELT1|Less than 1 year|Aged under 1 year|[0]|0|0.0",
    (0, 5): "Under 5|<=4|\u22644|Aged 4 years and under|Y_LE4|00-04",
    (85, np.inf): "85+|85 +|85+ years|85 and over|Aged 85 years and over|85 years or over|Y_GE85"
    "|\u226585|>=85|>84|85-|AGE85PLUS|85_plus|[85+]|[85, inf)",
    (1950, 1975): "1950-74|1950-1974",
}


@pytest.mark.parametrize(("band", "spellings"), SPELLINGS.items())
def test_the_spellings_of_statistical_offices(band, spellings):
    labels = spellings.split("|")
    assert dict(zip(labels, map(bands.read, labels), strict=True)) == dict.fromkeys(labels, band)


@pytest.mark.parametrize(
    "label",
    [
        *["5 9", "9-5", "0-11 months", "<28 days", "1.5-2.5", "Unknown", "All ages", "05-Sep"],
        *["Y", "true", True, 2.5, -1, None, np.nan, pd.Timestamp("2024-05-09"), "\u00b2x"],
    ],
)
def test_nothing_else_is_a_band(label):
    assert bands.read(label) is None


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["0-5", "5-10"], "'0-5' and '5-10' of 'age' share an end"),
        (["0-4", "0-14", "5-14"], "'0-4' and '0-14' of 'age' overlap"),
        (["0-4", "10+"], "gap between '0-4' and '10\\+'"),
        (["60-64", "Over 65"], "gap between"),
        (["0-", "5-", "10+"], "'0-' and '5-' of 'age' both have no upper end"),
        (["0-4", "Unknown"], "cannot read 'Unknown'"),
        (["0-4", "05-Sep", "Oct-14"], "spreadsheet"),
    ],
)
def test_bands_must_follow_one_another(labels, message):
    with pytest.raises(InputError, match=message):
        bands.read_all(labels, "age")
