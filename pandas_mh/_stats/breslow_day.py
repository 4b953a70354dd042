"""The Breslow-Day test that the strata share one odds ratio, and its forms for thin strata."""

from dataclasses import replace

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats import conditional, flags, odds
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.tables import Tables

# Set by simulation: see "Homogeneity" in docs/methods.md.
_FEWEST_TO_CALIBRATE = 10
_SMALL_VARIANCE = 2.0
_MOST_FALSE_ALARMS = 0.065


def across_strata(t: Tables, statistic: Floats, notes: Ints) -> Test:
    """A chi-square with one degree of freedom fewer than there are strata."""
    test = Test.chi_square(np.maximum(statistic, 0), t.count() - 1)
    # With strata enough, only a pooled ratio of 0 or infinity leaves the statistic undefined.
    reason = np.where(t.count() < 2, flags.ONE_STRATUM, flags.ZERO_CELL)
    return replace(test, flags=notes | np.isnan(test.statistic) * reason)


def _are_thin(t: Tables) -> Bools:
    """Whether the statistic's bias, about 1/(n-1) a stratum, is large beside its spread."""
    return (t.total(1 / (t.n - 1)) > 0.1 * np.sqrt(2 * (t.count() - 1))) & (t.count() > 1)


def _fitted(t: Tables, ratio: Floats, widen: Bools) -> tuple[Floats, Floats]:
    mean, variance = odds.fitted(t, t.each(ratio))
    if widen.any():
        variance = np.where(widen[t.analysis], variance * t.n / (t.n - 1), variance)
    return mean, variance


def _common_ratio(t: Tables) -> Floats:
    ratio = odds.pooled(t)
    return np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan)


def _sums(t: Tables, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The statistic of Breslow and Day (1980), and what Tarone (1985) takes from it."""
    residual = t.a - mean
    return t.total(residual**2 / variance), t.total(residual) ** 2 / t.total(variance)


def classic(t: Tables, tarone: bool) -> Test:
    t = t.where(t.can_vary)
    statistic, excess = _sums(t, *odds.fitted(t, t.each(_common_ratio(t))))
    return across_strata(t, statistic - excess if tarone else statistic, _are_thin(t) * flags.THIN)


def automatic(t: Tables) -> Test:
    """Tarone's test, in the first of three forms that holds its level on these margins."""
    t = t.where(t.can_vary)
    ratio, thin, strata = _common_ratio(t), _are_thin(t), t.count()
    mean, variance = _fitted(t, ratio, thin)
    statistic, excess = _sums(t, mean, variance)
    test = across_strata(t, statistic - excess, np.zeros(t.size, dtype=np.intp))
    names = np.where(thin, "tarone-small-strata", "tarone")

    doubtful = (strata >= _FEWEST_TO_CALIBRATE) & (t.total(_SMALL_VARIANCE / variance) > strata)
    if not doubtful.any():
        return replace(test, names=names)
    # Cells that expect almost nobody give the sum a longer tail than the chi-square's.
    scale, df = np.full((2, t.size), np.nan)
    scale[doubtful], df[doubtful] = _reference(t.only(doubtful), ratio[doubtful], thin[doubtful])
    critical = special.chdtri(np.where(doubtful, test.df, np.nan), ALPHA) + excess
    unfit = (special.chdtrc(df, critical / scale) > _MOST_FALSE_ALARMS) & (df >= 1)
    calibrated = Test.chi_square(
        np.where(unfit, statistic / scale, test.statistic), np.where(unfit, df, test.df)
    )
    names = np.where(unfit, "breslow-day-calibrated", names)
    return replace(calibrated, flags=test.flags, names=names)


def _reference(t: Tables, ratio: Floats, thin: Bools) -> tuple[Floats, Floats]:
    """Scale and df of a chi-square with the sum's mean and variance, given margins and sum of a."""
    mean, variance = _fitted(t, ratio, thin)
    is_small = variance < _SMALL_VARIANCE
    large, small = t.where(~is_small), t.where(is_small)
    observed = small.total(small.a - small.lowest) + large.total((t.a - mean)[~is_small])

    margins = conditional.by_margins(small)
    strata, _ = conditional.strata_at(margins, np.log(ratio))
    runs, p = strata.runs, np.exp(strata.log_p)
    fitted, fitted_variance = _fitted(margins, ratio, thin)
    term = (strata.values - runs.spread(fitted - margins.lowest)) ** 2
    term /= runs.spread(fitted_variance)
    term_mean, a_mean = runs.sum(p * term), strata.mean()
    term, a = term - runs.spread(term_mean), strata.values - runs.spread(a_mean)

    # The terms of large strata are chi-squares already. Fixing the sum of a costs one of them.
    a_variance = margins.total(runs.sum(p * a**2)) + large.total(variance[~is_small])
    slope = margins.total(runs.sum(p * term * a)) / a_variance
    centre = margins.total(term_mean) + large.count() - 1
    centre += slope * (observed - margins.total(a_mean))
    spread = margins.total(runs.sum(p * term**2)) + 2 * (large.count() - 1) - slope**2 * a_variance
    spread = np.where((centre > 0) & (spread > 0), spread, np.nan)
    return spread / (2 * centre), 2 * centre**2 / spread
