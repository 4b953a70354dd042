"""Risk differences and rate differences whose limits have a closed form."""

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats.results import Estimate, critical_value
from pandas_mh._stats.tables import Tables


def pooled(t: Tables) -> Floats:
    return t.total(t.weight * (t.p1 - t.p0)) / t.total(t.weight)


def arm_variances(t: Tables) -> tuple[Floats, Floats]:
    """Variance of each stratum's exposed and unexposed risk or rate."""
    if t.timed:
        return t.p1 / t.n1, t.p0 / t.n0
    return t.a * t.b / t.n1**3, t.c * t.d / t.n0**3


def per_stratum(t: Tables) -> tuple[Floats, Floats]:
    """Each difference, and its variance."""
    v1, v0 = arm_variances(t)
    return t.p1 - t.p0, v1 + v0


def greenland_robins(t: Tables, level: float) -> Estimate:
    """Weighted difference with the variance of Greenland and Robins (1985)."""
    _, variance = per_stratum(t)
    return Estimate.wald(pooled(t), t.total(t.share**2 * variance), t.weight, level)


def _sato_terms(t: Tables) -> tuple[Floats, Floats]:
    """Slope and intercept of the variance, as a line in the common risk difference."""
    w2 = t.total(t.weight) ** 2
    p = t.total((t.n1**2 * (t.c - t.d) + t.n0**2 * (t.b - t.a)) / (2 * t.n**2))
    q = t.total((t.a * t.d + t.b * t.c) / (2 * t.n))
    return p / w2, q / w2


def sato(t: Tables, level: float) -> Estimate:
    """Common risk difference with the variance of Sato (1989)."""
    delta = pooled(t)
    p, q = _sato_terms(t)
    # At a difference of 1 or -1 the terms cancel, and rounding must not pass for a variance.
    variance = np.where(np.abs(delta) < 1, delta * p + q, 0.0)
    return Estimate.wald(delta, variance, t.weight, level)


def klingenberg(t: Tables, level: float) -> Estimate:
    """Limits of Klingenberg (2014), which take Sato's variance at the limit itself."""
    delta, z2 = pooled(t), critical_value(level) ** 2
    p, q = _sato_terms(t)
    shift = z2 * p / 2
    half = np.sqrt(shift**2 + z2 * np.maximum(delta * p + q, 0))
    half = np.where(q > 0, half, np.nan)
    return Estimate(delta, delta + shift - half, delta + shift + half, weight=t.weight)


def newcombe(t: Tables, level: float) -> Estimate:
    """Stratified Newcombe limits of Yan and Su (2010)."""
    delta, z = pooled(t), critical_value(level)
    low1, high1 = _wilson_variances(t, t.p1, t.n1, z)
    low0, high0 = _wilson_variances(t, t.p0, t.n0, z)
    low, high = delta - z * np.sqrt(low1 + high0), delta + z * np.sqrt(high1 + low0)
    return Estimate(delta, low, high, weight=t.weight)


def wilson(t: Tables, p: Floats, n: Floats, z: float) -> tuple[Floats, Floats]:
    """Stratified Wilson limits of one arm's weighted risk."""
    u, variance = t.share, p * (1 - p) / n
    # An arm that is all-or-none in every stratum gets the quantile that equal risks would give.
    s = np.sqrt(np.where(t.each(t.total(variance)) > 0, variance, 1 / n))
    z_arm = t.each(z * np.sqrt(t.total((u * s) ** 2)) / t.total(u * s))
    pull = z_arm**2 / n
    centre = t.total(u * (p + pull / 2) / (1 + pull))
    half = t.total(u * z_arm * np.sqrt(variance + pull / (4 * n)) / (1 + pull))
    return np.maximum(centre - half, 0), np.minimum(centre + half, 1)


def _wilson_variances(t: Tables, p: Floats, n: Floats, z: float) -> tuple[Floats, Floats]:
    """The variance of one arm's weighted risk, were it at each of its Wilson limits."""
    (low, high), scale = wilson(t, p, n, z), t.total(t.share**2 / n)
    return scale * low * (1 - low), scale * high * (1 - high)
