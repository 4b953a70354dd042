"""Recognise rows that are pieces of one person's follow-up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._values.codes import factorize


@dataclass(frozen=True)
class Joins:
    """The pairs of rows in which one takes up the follow-up where the other left it."""

    earlier: Ints
    later: Ints
    strangers: int  # the most pairs that may be of two people, who meet by chance

    @property
    def are_sure(self) -> bool:
        return self.strangers == 0


def find(
    entry: "np.ndarray[Any, Any]", exit: "np.ndarray[Any, Any]", rows: Ints, index: "pd.Index[Any]"
) -> Joins | None:
    """Pieces share an index label or, once the index is reset, follow one another.

    Only ``rows`` are read, which are those with any follow-up.
    """
    if not index.is_unique:
        person = factorize(index.to_flat_index()).codes
        ordered = rows[np.lexsort((entry[rows], person[rows]))]
        same = np.diff(person[ordered]) == 0
        meets = same & (entry[ordered[1:]] == exit[ordered[:-1]])
        if 2 * meets.sum() > same.sum():  # after pd.concat, strangers share labels too
            return Joins(ordered[:-1][meets], ordered[1:][meets], 0)
    meets = entry[rows[1:]] == exit[rows[:-1]]
    strangers = 3 * int((entry[rows[2:]] == exit[rows[:-2]]).sum()) + 10
    return Joins(rows[:-1][meets], rows[1:][meets], strangers) if meets.sum() > strangers else None
