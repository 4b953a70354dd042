"""The counts of a result, and the labels that say whom they count."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pandas_mh._arrays import Bools, Floats, Ints, combinations
from pandas_mh._errors import InputError, listing, show
from pandas_mh._present import reading
from pandas_mh._present.frames import COUNTS, COUNTS_AND_TIME, NUMBERS, SCOPES, WEIGHTED
from pandas_mh._present.reading import Description

FLAG = "suppressed"
FIGURES = (*NUMBERS, "p_adjusted", "nnt", "nnt_low", "nnt_high", "e_value", "e_value_limit")
_OF_ONE_ARM = {"risk": ("cases", "n"), "rate": ("cases", "time"), "smr": ("observed", "expected")}
_OF_TABLES = ("n", "expected", "variance")
_OWN_LABELS = ("exposure", "outcome", "factor", "level", "arm", "measure", "contrast", "in_score")
_WORDS = ("scope", "method", "note")


@dataclass(frozen=True)
class Cells:
    """Each array has an entry for each row of the frame."""

    counts: Floats  # four to a row: an arm's cases and non-cases, then the unexposed arm's
    time: Floats  # or expected cases; 0 where there is neither
    scope: NDArray[np.str_]  # a row of tables() is a stratum
    was_hidden: Bools
    own: list[Hashable]  # the result's own columns of numbers
    labels: dict[Hashable, Ints]  # the codes of each column that may label rows; 0 is blank
    added: list[Hashable]  # the user's columns that are not needed to tell the rows apart

    def __len__(self) -> int:
        return len(self.scope)

    def number(self, keys: Iterable[Hashable], *more: Ints | Bools) -> Ints:
        """Number the combinations of these labels, and of any further codes."""
        return numbered(len(self), *(self.labels[key] for key in keys), *more)


def numbered(length: int, *codes: Ints | Bools) -> Ints:
    digits = [(each.astype(np.intp), int(each.max(initial=0)) + 1) for each in codes]
    return combinations(digits, length)[0]


def coded(values: "pd.Series[float] | Floats | Ints") -> Ints:
    """A code for each distinct value, and 0 for a blank, which a file may hold as empty text."""
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # lists cannot be hashed
        codes, distinct = pd.factorize(values.astype(str))
    is_blank = pd.Index(distinct).isin([""]) if distinct.dtype.kind in "OU" else []
    return np.where(np.isin(codes, np.flatnonzero(is_blank)), 0, codes + 1)


def floats(column: "pd.Series[float]") -> Floats:
    """A column's numbers; empty where it holds anything else."""
    return pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)


def read(result: Description) -> Cells:
    frame, own = result.frame, _own(result)
    if in_index := [name for name in result.given.index.names if name in (*own, *_WORDS[1:])]:
        raise InputError(
            f"suppress() cannot empty the index, which holds {listing(map(show, in_index))}. "
            "Set the index after suppress()."
        )
    was_hidden = np.array([FLAG in flags for flags in result.flags], dtype=bool)
    counts = _counts(frame, own, was_hidden)
    was_hidden |= np.isnan(counts).all(axis=1)
    time = np.zeros(len(frame))
    for name in {"time", "expected", *COUNTS_AND_TIME[1::2]}.intersection(own):
        time += np.nan_to_num(floats(frame[name])) * np.isnan(counts[:, 1])
    scope = _scopes(result)
    others = [name for name in frame.columns if name not in (*own, *_WORDS)]
    labels: dict[Hashable, Ints] = {name: coded(frame[name]) for name in others}
    cells = Cells(counts, time, scope, was_hidden, own, labels, [])
    _set_aside_added(cells, result)
    return cells


def _scopes(result: Description) -> NDArray[np.str_]:
    if result.kind == "tables":
        return np.full(len(result.frame), "stratum")
    scopes = ["stratum" if pd.isna(x) or x == "" else x for x in result.frame["scope"].tolist()]
    if odd := set(scopes) - set(SCOPES):
        raise InputError(
            f"suppress() cannot tell strata from totals, since 'scope' holds "
            f"{listing(sorted(map(show, odd)))}. Relabel it after suppress()."
        )
    return np.array(scopes, dtype=str)


def _own(result: Description) -> list[Hashable]:
    """Found by name and by measure too, since the columns may have been put in another order."""
    frame, measures = result.frame, set(reading.words(result.frame, "measure"))
    names = {*FIGURES, *COUNTS, *COUNTS_AND_TIME, *WEIGHTED, "df_design", *result.additions}
    for measure, columns in _OF_ONE_ARM.items():
        if measure in measures or not any(name in frame for name in COUNTS):
            names |= set(columns) if columns[0] in frame else set()
    names |= {*_OF_TABLES} if {*_OF_TABLES[1:]} <= set(frame) else set()
    names |= {"delta", "ets_class"} if "ets_class" in frame else set()
    if result.layout == "risk_factors":
        names |= {"cases", "n", "time", "crude", "crude_low", "crude_high"}
    names |= {*reading.FACTOR_P_VALUES, "change"} if result.layout else set()
    return [name for name in frame.columns if name in names - {"in_score"}]


def _counts(frame: pd.DataFrame, own: list[Hashable], was_hidden: Bools) -> Floats:
    def column(name: str) -> Floats:
        return reading.numbers(frame, name) if name in own else np.full(len(frame), np.nan)

    counts = np.column_stack([column(name) for name in COUNTS])
    has_one_arm = np.isnan(counts).all(axis=1)
    cases = np.fmax(column("cases"), column("observed"))
    counts[has_one_arm, :2] = np.column_stack([cases, column("n") - cases])[has_one_arm]

    # An estimate and its limits would give away a small count whose column was dropped.
    has, measure = ~np.isnan(counts), pd.Series(reading.words(frame, "measure"), dtype=object)
    needs_noncases = measure.str.match("risk|odds").to_numpy(bool) | has[:, 1] | has[:, 3]
    is_whole = has[:, 0] & (has[:, 2] | has_one_arm)
    is_whole &= ~needs_noncases | has[:, 1] & (has[:, 3] | has_one_arm)
    if not (is_whole | was_hidden).all():
        is_empty = ~has.any(axis=1) & frame.filter(NUMBERS).isna().all(axis=1).to_numpy()
        if not ((is_whole | was_hidden | is_empty).all() and is_whole.any()):
            raise InputError(
                "suppress() needs all the columns of counts, filled in and under their own names. "
                "Call it before you drop or rename them, or add rows that have none."
            )
    return counts


def is_counter(name: Hashable) -> bool:
    """Whether ``reset_index`` or a file gives this name to an index that had none."""
    return reading.is_saved_index(name) or name in ("index", "level_0", "level_1")


def _may_be_figure(column: "pd.Series[float]", cells: Cells) -> bool:
    """Codes are floats too once a value is missing, but a stratum's is blank on the totals."""
    if column.dtype.kind != "f" or column.name in _OWN_LABELS:
        return False
    values = floats(column)
    on_totals = values[cells.scope != "stratum"]
    return bool(not len(on_totals) or not np.isnan(on_totals).all() or (values % 1 > 0).any())


def _set_aside_added(cells: Cells, result: Description) -> None:
    """Move a column out of the labels if it may be the user's, and the rest tell the rows apart."""
    frame, labels = result.frame, cells.labels
    start = "scope" if result.kind == "estimates" else cells.own[0]
    late = set(frame.loc[:, start:]) - {*_OWN_LABELS, *reading.FACTS}
    # A counter tells all rows apart, and would make every real key look needless.
    cells.added.extend(name for name in labels if is_counter(name) and name != "level_0")
    for name in cells.added:
        del labels[name]
    scopes = cells.scope == "crude", cells.scope == "pooled"
    distinct = cells.number(labels, *scopes).max(initial=0)
    for name in sorted(labels, key=lambda name: labels[name].max(initial=0))[::-1]:
        is_doubtful = name in late or is_counter(name) or _may_be_figure(frame[name], cells)
        if is_doubtful and cells.number(labels.keys() - {name}, *scopes).max(initial=0) == distinct:
            del labels[name]
            cells.added.append(name)
