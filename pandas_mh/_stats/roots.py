"""Solve one equation per analysis, all at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from pandas_mh._arrays import Floats
from pandas_mh._stats.tables import Tables

WIDEST_LOG_RATIO = 60.0  # no limit or fitted ratio lies this far from its estimate
_MOST_STEPS = 200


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


def newton(
    equation: Callable[[Tables, Floats], tuple[Floats, Floats]],
    t: Tables,
    x: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """Where a falling score is 0, given its value and variance at ``x`` and bounds on the root.

    It takes a few steps from a good start, where ``solve`` would take a dozen.
    """
    roots, unsolved = x.copy(), np.arange(t.size)
    last_x, last_score = np.full((2, t.size), np.nan)
    for _ in range(_MOST_STEPS):
        score, variance = equation(t, x)
        low, high = np.where(score > 0, x, low), np.where(score < 0, x, high)
        # The variance is only the expected slope, so after one step use the slope that was seen.
        seen = (last_score - score) / (x - last_x)
        step = score / np.where(seen > 0, seen, variance)
        is_sound = (low < x + step) & (x + step < high) & ~(np.abs(score) > np.abs(last_score) / 2)
        following = np.where(is_sound, x + step, (low + high) / 2)
        is_near = (score**2 <= 1e-14 * variance) | (following == x) | np.isnan(score)
        roots[unsolved] = np.where(is_near & ~is_sound, x, following)
        if is_near.all():
            break
        t, rest = t.only(~is_near), np.flatnonzero(~is_near)
        unsolved, last_x, last_score = unsolved[rest], x[rest], score[rest]
        x, low, high = following[rest], low[rest], high[rest]
    return roots
