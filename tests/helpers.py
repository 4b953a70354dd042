import io
import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd

import pandas_mh

DATA = Path(__file__).parent / "data"
WIDE = {"events": ("a", "c"), "nonevents": ("b", "d")}
WIDE_TIME = {"events": ("a", "c"), "time": ("b", "d")}
RECORDS = {"exposure": "x", "outcome": "y", "strata": "s"}
LIMITS = ["estimate", "conf_low", "conf_high"]
CELLS = ["exposed_cases", "exposed_noncases", "unexposed_cases", "unexposed_noncases"]
PLAIN = [[10, 20, 5, 40], [30, 15, 20, 25]]
# Two hospitals, each with an odds ratio of 2.
BALANCED = [[180, 720, 100, 800], [600, 300, 450, 450]]
CONFOUNDED = [[90, 360, 150, 1200], [900, 450, 225, 225]]
METHODS = [
    (call, method)
    for call, methods in {
        "odds_ratio": "mh exact mid-p inverse-variance peto",
        "risk_ratio": "mh miettinen-nurminen inverse-variance",
        "risk_difference": "mh greenland-robins klingenberg newcombe miettinen-nurminen "
        "inverse-variance",
        "rate_ratio": "mh miettinen-nurminen exact mid-p inverse-variance",
        "rate_difference": "mh miettinen-nurminen inverse-variance",
    }.items()
    for method in methods.split()
]


def load(name):
    return json.loads((DATA / name).read_text())


def wide(cells):
    return pd.DataFrame(cells, columns=list("abcd"))


def with_time(cells):
    """Each person gives one unit of time."""
    return np.array([[a, a + b, c, c + d] for a, b, c, d in cells])


def frequencies(cells):
    cells = np.asarray(cells)
    s = np.repeat(np.arange(len(cells)), 4)
    x, y = np.tile([1, 1, 0, 0], len(cells)), np.tile([1, 0, 1, 0], len(cells))
    return pd.DataFrame({"s": s, "x": x, "y": y, "n": cells.ravel()})


def records(cells=PLAIN):
    counts = frequencies(cells)
    return counts.loc[counts.index.repeat(counts.n), ["s", "x", "y"]].reset_index(drop=True)


def level_counts(case):
    tables = np.array(case["tables"])
    s, x, y = np.indices(tables.shape).reshape(3, -1)
    x, y = np.array(case["exposure_values"])[x], np.array(case["outcome_values"])[y]
    return pd.DataFrame({"s": s, "x": x, "y": y, "n": tables.ravel()})


def run(call, cells, timed=False, **options):
    """A call on rows of a, b, c, d. For rates, b and d are time."""
    timed = timed or call.startswith("rate") or options.get("measure", "").startswith("rate")
    return getattr(pandas_mh, call)(wide(cells), **(WIDE_TIME if timed else WIDE), **options)


def pooled(call, cells, **options):
    return run(call, cells, scope="pooled", **options).iloc[0]


def run_many(call, studies, **options):
    """One analysis for each list of tables, through by=."""
    frame = wide(np.concatenate(studies))
    frame["study"] = np.repeat(np.arange(len(studies)), [len(each) for each in studies])
    timed = options.pop("timed", False) or call.startswith("rate")
    return getattr(frame.mh, call)(**(WIDE_TIME if timed else WIDE), by="study", **options)


def assert_same_numbers(left, right, rtol=1e-10):
    columns = [*LIMITS, "p_value", "p_homogeneity", "std_error", "weight", "exposed_cases"]
    np.testing.assert_allclose(left[columns], right[columns], rtol=rtol, atol=1e-12)
    assert left["note"].tolist() == right["note"].tolist()


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(**options)))


def texts(ax):
    return [each.get_text() for each in ax.texts]


def assert_legible(ax):
    """No text overlaps another or leaves the figure."""
    figure = ax.figure
    figure.canvas.draw()
    low, high = ax.get_xlim()
    ticks = [each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high]
    boxes = [each.get_window_extent() for each in (*ax.texts, *ticks, ax.xaxis.label)]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in (box.p0, box.p1))
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
