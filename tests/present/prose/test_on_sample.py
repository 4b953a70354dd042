"""The sentences on who was analysed."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning
from tests.helpers import RECORDS


def test_limits_that_were_withheld_are_not_said_to_be_there():
    cluster = np.arange(40).repeat(20)
    y = np.random.default_rng(0).random(800) < 0.3
    pairs = pd.DataFrame({"c": cluster, "s": cluster // 2, "x": cluster % 2, "y": y})
    with pytest.warns(DataWarning, match="withheld"):
        text = " ".join(pairs.mh.report(**RECORDS, cluster="c", design="trial").findings)
    assert "Limits and tests are" not in text
    assert "No pooled limits could be given." in text
    text = " ".join(pairs.mh.report(**RECORDS, cluster="s", design="trial").findings)
    assert "Limits and tests are design-based" in text
    assert "No pooled limits" not in text


def test_counts_within_clusters_are_not_called_people():
    child = np.arange(60) // 2
    tests = pd.DataFrame(
        {"child": child, "x": np.arange(60) % 2, "right": np.arange(60) % 5, "n": 5}
    )
    report = tests.mh.report(
        exposure="x", events="right", total="n", cluster="child", design="cohort"
    )
    assert "covers 300 observations" in " ".join(report.findings)
