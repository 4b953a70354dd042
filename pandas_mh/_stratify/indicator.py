"""An outcome as true or false in each row, for the calls that work on the rows themselves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._count import frequencies
from pandas_mh._input.records import Records
from pandas_mh._input.request import Request
from pandas_mh._stratify import checks, sides
from pandas_mh._stratify.levels import Levels, check_distinct
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, encode


def values_of(column: "pd.Series[Any]") -> pd.DataFrame:
    """The frequency table of an outcome column."""
    return frequencies.distinct(Records({"outcome": column}, {}, {}))[0]


def _coded(column: "pd.Series[Any]", request: Request) -> Coded:
    coded = encode(column)
    has_blank_level = request.names_blanks("outcome")
    return cleaning.with_blank_level(coded) if has_blank_level else cleaning.as_level(coded)


def levels_of(name: Any, tables: Sequence[pd.DataFrame], request: Request, audit: Audit) -> Levels:
    """The outcome's levels, from the frequency tables of all of its partitions."""
    whole = frequencies.stacked(tables)
    codes, values = _coded(whole.keys["outcome"], request)
    rows = sums(codes + 1, whole.amounts["rows"], len(values) + 1)
    check_distinct("outcome", name, int(np.count_nonzero(rows[1:])))
    levels = Levels("outcome", name, values, rows[1:], rows[0])
    checks.check_blanks(audit, request, levels, rows[0])
    return levels


def cases(column: "pd.Series[Any]", levels: Levels, request: Request) -> Ints:
    """1 for a case, 0 for a non-case, and -1 where it is missing or on neither side."""
    found, (codes, values) = sides.split(levels, request), _coded(column, request)
    side = {
        token: found.either[at[0]] + found.first[at[0]] - 1 for token, at in levels.found.items()
    }
    lookup = [side.get(levels.token("case", value), -1) for value in values]
    return np.array([*lookup, -1], dtype=np.int8)[codes]
