"""What formulas return: one value per analysis."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats import flags, tails

ALTERNATIVES = ("two-sided", "greater", "less")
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
        known = np.isfinite(statistic) & (df >= 0.5)
        statistic, df = np.where(known, statistic, np.nan), np.where(known, df, np.nan)
        return Test(statistic, df, tails.chi_square(statistic, df), ~known * flags.NO_INFORMATION)

    @staticmethod
    def normal(z: Floats, alternative: str) -> "Test":
        """The chi-square of a normal deviate, with the p-value of one side or both."""
        test = Test.chi_square(z**2, np.ones(len(z)))
        if alternative == "two-sided":
            return test
        return replace(test, log_p=tails.normal(z if alternative == "greater" else -z))

    def overwritten(self, analyses: Bools, other: "Test") -> "Test":
        """With another test in place of this one for some analyses, which are all that it has."""
        source = np.where(
            analyses, len(analyses) + np.cumsum(analyses) - 1, np.arange(len(analyses))
        )
        columns = zip(vars(self).values(), vars(other).values(), strict=True)
        return Test(*(np.concatenate(pair)[source] for pair in columns))

    def withheld(self, analyses: Bools) -> Self:
        """With no figures for these analyses."""
        figures = self.statistic, self.df, self.log_p
        statistic, df, log_p = (np.where(analyses, np.nan, x) for x in figures)
        return replace(self, statistic=statistic, df=df, log_p=log_p)

    def sparse_where(self, is_sparse: Bools) -> "Test":
        """With the flag `sparse`, where no other flag says more."""
        return replace(self, flags=self.flags | (is_sparse & (self.flags == 0)) * flags.SPARSE)

    @property
    def p_value(self) -> Floats:
        return np.exp(self.log_p)


@dataclass(frozen=True)
class DesignTest(Test):
    """A test under a sampling design, whose statistic is F."""

    df_design: Floats | None = None
