"""Solve one equation per analysis, all at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from pandas_mh._arrays import Floats


def solve(
    equation: Callable[[Floats], Floats], low: Floats, high: Floats, tolerance: float = 0.0
) -> Floats:
    """Roots between ``low`` and ``high``; NaN where the equation keeps its sign."""
    trial = low.copy()

    # SciPy passes only the unsolved elements, but an equation sums over whole analyses.
    def unsolved(x: Floats, index: Floats) -> Floats:
        positions = index.astype(np.intp)
        trial[positions] = x
        return equation(trial)[positions]

    found = elementwise.find_root(
        unsolved,
        (low, high),
        args=(np.arange(len(low), dtype=np.float64),),
        tolerances={"xrtol": 1e-13, "xatol": max(tolerance, 1e-300), "fatol": tolerance},
    )
    return np.where(found.success, found.x, np.nan)
