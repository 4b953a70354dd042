"""Logarithms of upper tail areas, finite however small the area."""

import math

import numpy as np
from scipy import special

from pandas_mh._arrays import Floats


def normal(z: Floats) -> Floats:
    return np.asarray(special.log_ndtr(-z))


def chi_square(statistic: Floats, df: Floats) -> Floats:
    if not (np.abs(df - 1) > 0).any():
        return np.asarray(np.minimum(normal(np.sqrt(statistic)) + math.log(2), 0.0))
    logs: Floats = np.log(special.chdtrc(df, statistic))
    far = logs < -600
    if far.any():
        logs[far] = _far_gamma_tail(df[far] / 2, statistic[far] / 2)
    return logs


def _far_gamma_tail(shape: Floats, x: Floats) -> Floats:
    """Legendre's continued fraction, which settles in a few terms this far past the mean."""
    fraction = np.zeros_like(x)
    for term in range(30, 0, -1):
        fraction = term * (term - shape) / (x + 2 * term + 1 - shape - fraction)
    log_numerator: Floats = shape * np.log(x) - x - special.gammaln(shape)
    return log_numerator - np.log(x + 1 - shape - fraction)


def fisher(statistic: Floats, df: Floats, denominator_df: Floats) -> Floats:
    logs: Floats = np.log(special.fdtrc(df, denominator_df, statistic))
    # Where that underflows, the first term of the incomplete beta function's expansion will do.
    a, b, x = denominator_df / 2, df / 2, denominator_df / (denominator_df + df * statistic)
    far = a * np.log(x) + (b - 1) * np.log1p(-x) - np.log(a) - special.betaln(a, b)
    return np.where(logs < -700, far, logs)
