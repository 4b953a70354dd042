"""Pearson's test that the strata share one effect, with less weight on strata of few cases.

docs/methods.md gives the formulas, under "Homogeneity".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats import conditional, roots
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables

_LARGEST_SET = 100  # people; past it, a stratum's large-sample moments are as good as exact ones


@dataclass(frozen=True)
class Moments:
    """Each stratum's score for the common effect, with the score's variance and excess kurtosis."""

    score: Floats
    variance: Floats
    kurtosis: Callable[[], Floats]  # needed once, after the fit


def _large_sample(measure: Measure, t: Tables, effect: Floats) -> Moments:
    fit = measure.fitted(t, t.each(np.exp(effect) if measure.is_ratio else effect))
    # How far one more case would move the stratum's estimate, in either arm.
    step1, step0 = measure.step(fit.a, fit.b, fit.n1), measure.step(fit.c, fit.d, fit.n0)
    risk1, risk0 = (0.0, 0.0) if t.timed else (fit.p1, fit.p0)  # a rate is like a risk near 0
    rest1, rest0 = (1.0, 1.0) if t.timed else (fit.b / fit.n1, fit.d / fit.n0)
    v1, v0 = step1**2 * fit.a * rest1, step0**2 * fit.c * rest0
    precision = np.where(v1 + v0 > 0, 1 / (v1 + v0), 0.0)

    def kurtosis() -> Floats:
        own = v1 * step1**2 * (1 - 6 * risk1 * rest1) + v0 * step0**2 * (1 - 6 * risk0 * rest0)
        lean = step1 * (rest1 - risk1) + step0 * (rest0 - risk0)
        # Fitting the stratum's own baseline takes away the second term.
        return np.asarray((own - 3 * v1 * v0 * precision * lean**2) * precision**2)

    gap = step1 * (t.a - fit.a) - step0 * (t.c - fit.c)
    return Moments(gap * precision, precision * (1 if t.timed else t.n / (t.n - 1)), kurtosis)


def _conditional(t: Tables, log_ratio: Floats) -> Moments:
    """For the odds ratio: the hypergeometric moments of ``a``, in the small sets."""
    (score, variance, kurtosis), is_small = np.empty((3, len(t.a))), t.n <= _LARGEST_SET
    if not is_small.all():
        usual = _large_sample(ODDS_RATIO, t, log_ratio)
        score[:], variance[:], kurtosis[:] = usual.score, usual.variance, usual.kurtosis()
    if is_small.any():
        small = t.where(is_small)
        sets, _ = conditional.distributions(small, log_ratio)
        p = np.exp(sets.log_p)
        mean = sets.runs.sum(p * sets.values)
        squares = (sets.values - sets.runs.spread(mean)) ** 2
        score[is_small] = small.a - small.lowest - mean
        variance[is_small] = sets.runs.sum(p * squares)
        kurtosis[is_small] = sets.runs.sum(p * squares**2) / variance[is_small] ** 2 - 3
    return Moments(score, variance, lambda: kurtosis)


def _likeliest(t: Tables, measure: Measure, moments: Callable[[Tables, Floats], Moments]) -> Floats:
    """The common effect, in logarithms for a ratio, at which the strata's scores add up to 0."""

    def equation(t: Tables, effect: Floats) -> tuple[Floats, Floats]:
        found = moments(t, effect)
        return t.total(found.score), t.total(found.variance)

    start = measure.link(measure.pooled(t))
    high = t.total(t.p1 + t.p0) if t.timed else np.ones(t.size)
    high = np.abs(start) + roots.WIDEST_LOG_RATIO if measure.is_ratio else high
    low = -high
    # A stratum of no cases, or of nothing else, gives the likelihood a corner at no effect.
    cornered = t.any((t.m1 == 0) | (t.m0 == 0))
    if cornered.any():
        own = t.only(cornered)
        near = 1e-6 / own.total(own.n)
        above, below = equation(own, near)[0] > 0, equation(own, -near)[0] < 0
        low[cornered] = np.where(below, low[cornered], near)
        high[cornered] = np.where(above, high[cornered], np.where(below, -near, near))
    return roots.newton(equation, t, np.clip(start, low, high), low, high)


def _test(t: Tables, measure: Measure, moments: Callable[[Tables, Floats], Moments]) -> Test:
    return from_moments(t, moments(t, _likeliest(t, measure, moments)))


def from_moments(t: Tables, found: Moments) -> Test:
    varies = found.variance > 0
    kurtosis = np.maximum(found.kurtosis(), 0)
    weight = np.where(varies, 2 / (2 + kurtosis), 0.0)
    leverage = found.variance / t.each(t.total(found.variance))

    statistic = t.total(np.where(varies, weight * found.score**2 / found.variance, 0.0))
    mean = t.total(weight * (1 - leverage))
    variance = t.total(weight**2 * (2 - 4 * leverage + kurtosis * (1 - leverage) ** 2))
    variance += 2 * t.total(weight * leverage) ** 2
    # Satterthwaite's scaled chi-square. Rounding must not make a whole number fractional.
    df = (2 * mean**2 / variance).round(9)
    return Test.chi_square(df * statistic / mean, df)


def weighted(t: Tables, measure: Measure) -> Test:
    test = _test(t, measure, partial(_large_sample, measure))
    return replace(test, names=np.full(t.size, "pearson-weighted"))


def conditional_on_margins(t: Tables) -> Test:
    test = _test(t.distinct()[0], ODDS_RATIO, _conditional)
    return replace(test, names=np.full(t.size, "conditional"))
