"""Hide small counts before a result is published."""

import numpy as np
import pandas as pd

from pandas_mh._api.signatures import public
from pandas_mh._errors import InputError, show
from pandas_mh._present import reading
from pandas_mh._present.suppression import erasing


@public
def suppress(frame: pd.DataFrame, below: int = 5) -> pd.DataFrame:
    """Empty each row that has a small count, before a table leaves a registry.

    Further rows are hidden, smallest first, wherever the rest of the frame would give a count
    away. Beside hidden rows, crude and pooled figures are rounded to three significant digits.
    It cannot guard against other tables of the same people, nor fully against a reader who knows
    the hidden rows' denominators.

    Parameters
    ----------
    frame : DataFrame
        Estimates or tables, with all their columns of counts. Label stacked results, as
        ``pd.concat`` does with a dict.
    below : int, default 5
        A count of cases or non-cases is small from 1 to ``below - 1``.

    Returns
    -------
    DataFrame
        A copy in which those rows keep only their keys, and are flagged "suppressed".

    Examples
    --------
    >>> import pandas_mh
    >>> doctors = pandas_mh.datasets.load("british_doctors")
    >>> result = doctors.mh.rate_ratio(
    ...     exposure="smoker", events="deaths", time="person_years", strata="age_group"
    ... )
    >>> result.mh.suppress().mh.format()[["age_group", "unexposed", "note"]].head(3)
      age_group unexposed        note
    0     35-44            suppressed
    1     45-54            suppressed
    2     55-64   28/5710
    """
    if isinstance(below, bool) or not isinstance(below, int | np.integer) or below < 2:
        raise InputError(f"below={show(below)} cannot be used. Give a whole number of 2 or more.")
    result = reading.describe(frame, "suppress()", ["estimates", "tables"])
    return erasing.suppress(result, int(below))
