"""The Educational Testing Service's classes of item bias."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pandas_mh._arrays import Floats
from pandas_mh._stats.results import ALPHA

DELTA = 2.35  # per unit of the log odds ratio


def classes(
    delta: Floats, error: Floats, p_value: Floats, nearer_limit: Floats
) -> NDArray[np.intp]:
    """Each item's class: 0 for none, and then A (negligible), B (moderate) and C (large).

    An infinite ``delta`` has no ``error``, and the size of its one-sided limit stands in.
    """
    size = np.abs(delta)
    negligible = (size < 1) | ~(p_value < ALPHA)
    large = (size >= 1.5) & (
        np.where(np.isinf(size), nearer_limit, size + special.ndtri(ALPHA) * error) > 1
    )
    return np.select([np.isnan(delta), negligible, large], [0, 1, 3], 2)
