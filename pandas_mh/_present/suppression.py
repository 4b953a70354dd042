"""Hide the rows of a result that rest on small counts."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._errors import InputError
from pandas_mh._present import reading
from pandas_mh._present.frames import COUNTS, COUNTS_AND_TIME, NUMBERS, WEIGHTED
from pandas_mh._present.reading import Description
from pandas_mh._values.codes import factorize

FLAG = "suppressed"
_OF_TABLES = ("n", "expected", "variance", "df_design", *WEIGHTED)


def _cells(frame: pd.DataFrame, own: set[str]) -> Floats:
    """The counts of cases and non-cases, by cell and row; missing where a row has no such cell."""
    names = (*COUNTS, *own & {"cases", "observed"})
    cells = [reading.numbers(frame, name) for name in names if name in frame]
    if not cells:
        raise InputError("suppress() needs the columns of counts. Call it before you drop them.")
    if own >= {"cases", "n"}:
        cells.append(reading.numbers(frame, "n") - reading.numbers(frame, "cases"))
    return np.array(cells)


def _groupings(result: Description) -> list[list[Hashable]]:
    """The keys of an analysis, with and without added columns, which may only label rows."""
    frame, groups, own = result.frame, result.groups or [], list(result.frame.loc[:, :"scope"])
    others = [label for label in ("measure", "contrast") if label in frame]
    return [[*groups, *others], [*(key for key in groups if key in own), *others]]


def _complements(frame: pd.DataFrame, labels: list[Hashable], hidden: Bools, cells: Floats) -> Ints:
    """The next smallest stratum, wherever the totals would give one hidden stratum away."""
    coded = (factorize(frame[label]) for label in labels)
    analysis, example = combinations([(x.codes + 1, x.size + 1) for x in coded], len(frame))
    count, is_stratum = len(example), (frame["scope"] == "stratum").to_numpy()
    is_alone = sums(analysis, hidden & is_stratum, count) == 1
    has_totals = sums(analysis, ~hidden & ~is_stratum, count) > 0
    rows = np.flatnonzero((is_alone & has_totals)[analysis] & is_stratum & ~hidden)
    least, size = np.fmin.reduce(np.where(cells > 0, cells, np.inf)), np.nansum(cells, axis=0)
    # An empty stratum would hide nothing, so it comes last.
    rows = rows[np.lexsort((least[rows], np.where(size > 0, size, np.inf)[rows], analysis[rows]))]
    return np.compress(np.diff(analysis[rows], prepend=-1) != 0, rows)


def suppress(result: Description, below: int) -> pd.DataFrame:
    frame, is_estimates = result.given, result.kind == "estimates"
    cells = _cells(frame, result.additions)
    hidden = ((cells > 0) & (cells < below)).any(axis=0)
    hidden |= np.array([FLAG in flags for flags in result.flags], dtype=bool)
    for labels in _groupings(result) if is_estimates else ():
        hidden[_complements(result.frame, labels, hidden, cells)] = True
    own = (*NUMBERS, "p_adjusted", *result.additions) if is_estimates else _OF_TABLES
    safe = frame.copy()
    for name in {*own, *COUNTS, *COUNTS_AND_TIME} & set(frame.columns) - {"in_score"}:
        column = frame[name].astype("Int64") if frame[name].dtype.kind in "iu" else frame[name]
        safe[name] = column.mask(hidden)
    # A hidden row's other flags, and a method of "score", would tell of a zero cell.
    if "method" in frame and is_estimates:
        safe["method"] = frame["method"].mask(hidden, "")
    pairs = zip(hidden, result.flags, strict=True)
    return safe.assign(note=[FLAG if is_hidden else "; ".join(flags) for is_hidden, flags in pairs])
