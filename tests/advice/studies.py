"""Small studies with awkward labels, and their answers by arithmetic."""

import io

import numpy as np
import pandas as pd

from tests.helpers import frequencies

X, Y, S, N, T = "mother's dose", 'état "final"', "age\\band", "how many", "years at risk"
# Strata of 100 and 200 people, in which the exposed have twice the risk.
CELLS = [[20, 30, 10, 40], [60, 40, 30, 70]]
ODDS = (20 * 40 / 100 + 60 * 70 / 200) / (30 * 10 / 100 + 40 * 30 / 200)
RISK = 2.0
DIFFERENCE = (25 * 0.2 + 50 * 0.3) / 75
PEOPLE = {"exposure": X, "outcome": Y, "strata": S}
COUNTS = PEOPLE | {"count": N}


def counts(changes=None):
    """A row for each cell. ``changes`` gives a column's values for 0 and 1, or for every row."""
    frame = frequencies(CELLS).set_axis([S, X, Y, N], axis=1)
    for name, values in (changes or {}).items():
        is_pair = hasattr(values, "__len__") and len(values) == 2
        frame[name] = pd.Series(values).take(frame[name]).array if is_pair else values
    return frame


def plus(frame, *rows):
    """The frame, and further rows of stratum, exposure, outcome and count."""
    more = pd.DataFrame(rows, columns=[S, X, Y, N])
    return pd.concat([frame.astype(object), more.astype(object)], ignore_index=True).infer_objects()


def people(frame):
    return frame.loc[frame.index.repeat(frame[N])].drop(columns=N).reset_index(drop=True)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), sep=";", **options)


REREAD = "df = pd.read_csv(io.StringIO(text), sep=';', {})"


def trend(scores, cases, totals):
    """The statistic of a trend in one stratum: (N - 1) times the squared correlation."""
    x = np.repeat([*scores, *scores], [*cases, *np.subtract(totals, cases)])
    return (len(x) - 1) * np.corrcoef(x, np.arange(len(x)) < sum(cases))[0, 1] ** 2


def last(column):
    return lambda result: result[column].iloc[-1]
