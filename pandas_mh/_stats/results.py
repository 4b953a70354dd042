"""What formulas return: one value per analysis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pandas_mh._arrays import Floats, Ints
from pandas_mh._stats import flags, tails

ALPHA = 0.05  # the level at which flags are raised


def critical_value(level: float) -> float:
    """The normal quantile for a two-sided interval."""
    return float(-special.ndtri((1 - level) / 2))


@dataclass(frozen=True)
class Estimate:
    """An estimate with its limits, which are NaN where the method breaks down."""

    value: Floats
    low: Floats
    high: Floats
    std_error: Floats | None = None
    weight: Floats | None = None  # per stratum, on any scale
    p_value: Floats | None = None  # only where it is not the Mantel-Haenszel test's

    @staticmethod
    def wald(centre: Floats, variance: Floats, weight: Floats, level: float) -> "Estimate":
        usable = np.isfinite(centre) & np.isfinite(variance) & (variance > 0)
        error = np.sqrt(np.where(usable, variance, np.nan))
        margin = critical_value(level) * error
        return Estimate(centre, centre - margin, centre + margin, error, weight)

    @staticmethod
    def ratio(value: Floats, log_variance: Floats, weight: Floats, level: float) -> "Estimate":
        logs = Estimate.wald(np.log(value), log_variance, weight, level)
        return Estimate(value, np.exp(logs.low), np.exp(logs.high), logs.std_error, weight)


@dataclass(frozen=True)
class Test:
    """A test, with its p-value as a natural logarithm so that it cannot underflow."""

    statistic: Floats
    df: Floats
    log_p: Floats
    flags: Ints
    names: NDArray[np.str_] | None = None  # where the method varies between analyses

    @staticmethod
    def chi_square(statistic: Floats, df: Floats) -> "Test":
        known = np.isfinite(statistic) & (df >= 1)
        statistic, df = np.where(known, statistic, np.nan), np.where(known, df, np.nan)
        return Test(statistic, df, tails.chi_square(statistic, df), ~known * flags.NO_INFORMATION)

    @property
    def p_value(self) -> Floats:
        return np.exp(self.log_p)
