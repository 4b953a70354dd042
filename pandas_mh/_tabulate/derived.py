"""Check a Series that the user made against the column whose name it kept."""

from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._errors import counted, show
from pandas_mh._tabulate.coded import encode


def cautions(made: "pd.Series[Any]", source: "pd.Series[Any]", was_longer: bool) -> dict[str, str]:
    name = show(made.name)
    if was_longer and _is_stale(made, source):
        return {
            f"stale {name}": f"the Series {name} was matched to the frame by index, and does not "
            "agree with that column. If the index was reset since it was made, its values now "
            "belong to other people. Build it from this frame, with a function: lambda d: ..."
        }
    gaps = source.isna().to_numpy()
    if gaps.any() and _hides(made, source, gaps):
        return {
            f"hidden {name}": f"{name} is missing in {counted(gaps.sum(), 'row')}, but a "
            f"comparison made them {made[gaps].iloc[0]}, and they are analysed as such. To leave "
            f"them out, add .where(d[{name}].notna()); to keep them, fillna() in the frame."
        }
    return {}


def _is_stale(made: "pd.Series[Any]", source: "pd.Series[Any]") -> bool:
    """Whether the index looks reset, and equal values of the column have come out unequal."""
    if not source.index.equals(pd.RangeIndex(len(source))):
        return False
    before, after = encode(source), encode(made).positions()
    some = np.empty(before.size + 1, dtype=np.intp)
    some[before.positions()] = after
    return bool((some[before.positions()] != after).any())


def _hides(made: "pd.Series[Any]", source: "pd.Series[Any]", gaps: "np.ndarray[Any, Any]") -> bool:
    """``d.cigs > 0`` is False where cigs is missing, which would make those rows unexposed."""
    if made.isna().any():
        return False
    codes = encode(made).without_unused()
    positions = codes.positions()
    if codes.size > 2 or positions[gaps][0] not in positions[~gaps]:
        return False
    # After fillna() the other rows are as they were, and the user has chosen.
    before, after = (each[~gaps].to_numpy(dtype=object) for each in (source, made))
    return made.dtype == bool or not np.array_equal(before, after)
