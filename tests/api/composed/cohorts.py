"""Random cohorts with gaps, and the settings under which the composed calls are compared."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import CELLS, LIMITS

TIMED = {"time": "t"}
DESIGN = {"weights": "w", "cluster": "psu", "sampling_strata": "region"}
SETTINGS = pytest.mark.parametrize(
    ("seed", "measure", "keys", "options"),
    [
        (0, "odds_ratio", {"count": "n", "design": "case-control"}, {"method": "peto"}),
        (1, "risk_ratio", {}, {"confidence_level": 0.9}),
        (2, "risk_difference", DESIGN, {}),
        (3, "rate_ratio", TIMED | {"weights": "w"}, {}),
        (4, "rate_difference", TIMED, {}),
        (5, "hazard_ratio", TIMED, {}),
        (6, "hazard_ratio", TIMED, {"method": "cox"}),
    ],
)


def cohort(seed, size=400):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": rng.random(size) < 0.5,
            "s": rng.integers(3, size=size),
            "sex": rng.choice(["f", "m", " "], size, p=[0.45, 0.45, 0.1]),
            "dose": rng.choice([0, 2, 10, np.nan], size, p=[0.3, 0.3, 0.3, 0.1]),
            "t": rng.integers(1, 30, size),
            "n": rng.integers(1, 4, size),
            "w": rng.uniform(1, 5, size),
            "psu": rng.integers(40, size=size),
        }
    )
    return frame.assign(y=rng.random(size) < 0.2 + 0.2 * frame.x, region=frame.psu % 4)


def assert_same_rows(found, expected):
    """Each of the measure's own columns is as it gave it, though flags may have been added."""
    columns = expected.loc[:, "scope":].columns.drop("note")
    assert {*LIMITS, CELLS[0]} <= set(columns)
    found, expected = (each.reset_index(drop=True) for each in (found, expected))
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=1e-10)
    assert all(map(str.startswith, found["note"], expected["note"]))
