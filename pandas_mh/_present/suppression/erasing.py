"""Build the frame that may be published, from new arrays that never held a hidden number."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, sums, varies
from pandas_mh._errors import InputError
from pandas_mh._present import formatting, reading
from pandas_mh._present.reading import Description
from pandas_mh._present.suppression import belonging, complements, equations
from pandas_mh._present.suppression.belonging import Analyses
from pandas_mh._present.suppression.cells import (
    FIGURES,
    FLAG,
    Cells,
    coded,
    floats,
    is_counter,
    read,
)

_ROUNDED = {*FIGURES, *reading.FACTOR_P_VALUES, "crude", "crude_low", "crude_high"}
_ROUNDED |= {"change", "delta"}
_TESTS = ("p_value", "p_adjusted", "p_homogeneity", "std_error")
# Other attrs are the user's, and may be counts.
_FACTS = (*reading.FACTS, "weighted", "standardized", "p_adjusted")


def suppress(result: Description, below: int) -> pd.DataFrame:
    cells = read(result)
    found, hidden = belonging.find(cells, result), cells.was_hidden
    is_beside, loses_tests = np.zeros((2, len(cells)), dtype=bool)
    has_small = hidden.any() or complements.is_small(cells.counts, below).any()
    if has_small and not found.is_clear:
        raise InputError(
            "suppress() cannot tell which strata belong to which crude or pooled row, so a total "
            "could give a hidden count away. Call it before you drop keys or rows, and label "
            "stacked results, as with pd.concat({'first': first, 'second': second})."
        )
    has_gaps = (found.is_part & ~found.adds_up | found.is_partial).any()
    if has_small or (has_gaps and found.is_clear):
        twins = belonging.twins(cells, found, result)
        every = equations.find(cells, found, twins, result)
        choice = complements.Choice(cells, found, twins, result, below)
        hidden, loses_tests = choice.rows(every), choice.has_telling_tests(every[0])
        is_beside = _any(found.number, hidden) | (bool(result.layout) and hidden.any())
        for terms in every:
            is_beside[terms.cell[_any(terms.rows, hidden[terms.cell // 4])] // 4] = True
    return _erased(result, cells, found, hidden, is_beside, loses_tests)


def _any(groups: Ints, values: Bools) -> Bools:
    return (sums(groups, values, 0) > 0)[groups]


def _erased(
    result: Description,
    cells: Cells,
    found: Analyses,
    hidden: Bools,
    is_beside: Bools,
    loses_tests: Bools,
) -> pd.DataFrame:
    given, is_stratum = result.given, cells.scope == "stratum"
    columns: dict[Hashable, Any] = {}
    loses_factor_test = _has_hidden_level(result, cells, hidden)
    for name, column in result.frame.items():
        empty, rounded = hidden, is_beside & ~is_stratum & (name in _ROUNDED)
        if name == "weight":  # the shown strata's shares would give the hidden ones' sum exactly
            empty = hidden | is_beside & is_stratum
        elif name in reading.FACTOR_P_VALUES and name in cells.own:
            empty = loses_factor_test
        elif name in _TESTS:
            empty = hidden | loses_tests
            if name == "p_adjusted":  # it may be a multiple of another row's p-value
                rounded = rounded | ((is_beside | empty) & (cells.scope == "pooled")).any()
        elif name not in cells.own:
            empty = hidden & _may_tell(name, column, cells, found, hidden)
            if name in cells.added and column.dtype.kind == "f":  # it may be a copy of a figure
                rounded = is_beside & (floats(column) % 1 > 0)
        if name not in given and (empty | rounded).any():
            raise InputError(
                f"suppress() cannot empty the index, whose level {name!r} may tell of a hidden "
                "count. Set the index after suppress()."
            )
        if name in given:
            is_changed = name in cells.own or (empty | rounded).any()
            columns[name] = _rebuilt(column, empty, rounded) if is_changed else column.array
    # A hidden row's other flags, and a method of "score", would tell of a zero cell.
    if "method" in given:
        columns["method"] = _rebuilt(given["method"], hidden, hidden & False, "")
    kept = (
        [flag for flag in flags if not (loses and reading.is_of_factor(flag))]
        for loses, flags in zip(loses_factor_test, result.flags, strict=True)
    )
    pairs = zip(hidden.tolist(), kept, strict=True)
    columns["note"] = [FLAG if is_hidden else "; ".join(flags) for is_hidden, flags in pairs]
    safe = pd.DataFrame(
        {name: pd.Series(x, dtype=getattr(x, "dtype", None)) for name, x in columns.items()}
    )
    safe.index, safe.columns.name = given.index.copy(deep=True), given.columns.name
    safe.attrs = {name: given.attrs[name] for name in _FACTS if name in given.attrs}
    return safe


def _has_hidden_level(result: Description, cells: Cells, hidden: Bools) -> Bools:
    """Of each row: whether a level of its factor is hidden.

    Other factors give the sum of the hidden levels, and a P for trend or interaction its split.
    """
    if "factor" not in cells.labels:
        return hidden
    keys = result.frame.loc[:, :"factor"].columns.drop("level", errors="ignore")
    return _any(cells.number(key for key in keys if key in cells.labels), hidden)


def _may_tell(
    name: Hashable, column: "pd.Series[Any]", cells: Cells, found: Analyses, hidden: Bools
) -> bool:
    """Whether a column that is not the result's own may have been made from the counts."""
    is_key = name in (*found.groups, *found.strata, "scope", "method", "note", "in_score")
    # Unlike a stratum's label, a number made from the counts is on the totals too.
    if name in found.strata and len(found.strata) > 1 and column.dtype.kind in "iuf":
        is_key = not column[cells.scope != "stratum"].notna().any()
    if is_key or is_counter(name) or not hidden.any():
        return False
    codes = coded(column)
    is_common = ~varies(found.number, len(cells), codes)[found.number]
    is_common &= _any(found.number, ~hidden)
    if (is_common | (codes == codes[0]).all() & ~hidden.all())[hidden].all():
        return False
    return any(char.isdigit() for value in column[hidden].dropna().tolist() for char in str(value))


def _rebuilt(column: "pd.Series[Any]", empty: Bools, rounded: Bools, blank: Any = None) -> Any:
    """A mask would leave the numbers beneath it, where pickle and Feather store them."""
    dtype: Any = column.dtype
    if dtype.kind in "iuf":
        values = np.where(empty, np.nan, floats(column))
        if dtype.kind == "f":
            values[rounded] = _significant(values[rounded])
            return pd.array(values, dtype=dtype)
        return pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))
    cells = column.to_numpy(object, copy=True)
    numbers = _significant(floats(column[rounded]))  # a file may have made them text
    cells[rounded] = np.where(np.isnan(numbers), cells[rounded], numbers)
    cells[empty] = blank
    dtype = dtype if isinstance(dtype, pd.StringDtype) else object
    return pd.array(cells, dtype=dtype)


def _significant(values: Floats) -> Floats:
    return np.array(list(map(formatting.significant, values.tolist())))
