"""Weighted means of the strata: by inverse variance, or by a standard population."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats import differences, ratios, tails
from pandas_mh._stats.results import Estimate
from pandas_mh._stats.tables import Tables


def inverse_variance(
    per_stratum: Callable[[Tables], tuple[Floats, Floats]], is_ratio: bool, t: Tables, level: float
) -> Estimate:
    """Woolf's (1955) mean. A stratum whose estimate or variance is broken gets no weight."""
    y, variance = per_stratum(t)
    usable = np.isfinite(y) & np.isfinite(variance) & (variance > 0)
    weight = np.where(usable, 1 / variance, 0.0)
    precision = t.total(weight)
    mean = t.total(np.where(usable, weight * y, 0.0)) / precision
    if is_ratio:
        return _with_wald_test(Estimate.ratio(np.exp(mean), 1 / precision, weight, level), mean)
    return _with_wald_test(Estimate.wald(mean, 1 / precision, weight, level), mean)


def standardized_ratio(t: Tables, level: float) -> Estimate:
    v1, v0 = (t.total(t.weight**2 * v) for v in differences.arm_variances(t))
    variance = v1 / t.total(t.weight * t.p1) ** 2 + v0 / t.total(t.weight * t.p0) ** 2
    value = ratios.pooled(t)
    return _with_wald_test(Estimate.ratio(value, variance, t.weight, level), np.log(value))


def standardized_difference(t: Tables, level: float) -> Estimate:
    estimate = differences.greenland_robins(t, level)
    return _with_wald_test(estimate, estimate.value)


def _with_wald_test(estimate: Estimate, centre: Floats) -> Estimate:
    assert estimate.std_error is not None
    return replace(estimate, p_value=2 * np.exp(tails.normal(np.abs(centre) / estimate.std_error)))
