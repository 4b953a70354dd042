"""The Breslow-Day test that the strata share one odds ratio."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats import flags, odds
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables


def across_strata(t: Tables, statistic: Floats, notes: Ints) -> Test:
    """A chi-square with one degree of freedom fewer than there are strata."""
    test = Test.chi_square(np.maximum(statistic, 0), t.count() - 1)
    # With strata enough, only a pooled ratio of 0 or infinity leaves the statistic undefined.
    reason = np.where(t.count() < 2, flags.ONE_STRATUM, flags.ZERO_CELL)
    return replace(test, flags=notes | np.isnan(test.statistic) * reason)


def thinness(t: Tables, bias: Floats) -> Floats:
    """The strata's summed bias, in standard deviations of a chi-square across them."""
    return np.where(t.count() > 1, t.total(bias) / np.sqrt(2 * (t.count() - 1)), 0.0)


def _fitted(t: Tables) -> Tables:
    ratio = odds.pooled(t)
    return odds.fitted(t, t.each(np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan)))


def _test(t: Tables, fit: Tables, tarone: bool, notes: Ints) -> Test:
    """The statistic of Breslow and Day (1980), less what Tarone (1985) takes from it."""
    residual, precision = t.a - fit.a, odds.woolf_variance(fit)
    excess = t.total(residual) ** 2 / t.total(1 / precision) if tarone else 0
    return across_strata(t, t.total(residual**2 * precision) - excess, notes)


def classic(t: Tables, tarone: bool) -> Test:
    t = t.where(t.can_vary)
    return _test(t, _fitted(t), tarone, (thinness(t, 1 / (t.n - 1)) > 0.1) * flags.THIN)


def where_large(t: Tables) -> tuple[Test, Bools]:
    """Tarone's test, and where it holds its level: on cells of 5, unless in very many strata."""
    fit = _fitted(t)
    least = np.minimum(np.minimum(fit.a, fit.b), np.minimum(fit.c, fit.d))
    holds = ~t.any(least < 5 - 1e-9) & (thinness(t, 1 / (t.n - 1)) <= 0.2)
    test = _test(t, fit, True, np.zeros(t.size, dtype=np.intp))
    return replace(test, names=np.full(t.size, "tarone")), holds
