"""Large-sample odds ratios."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats import association
from pandas_mh._stats.ratios import quadratic_limits
from pandas_mh._stats.results import Estimate
from pandas_mh._stats.tables import Tables


def _terms(t: Tables) -> tuple[Floats, Floats]:
    return t.a * t.d / t.n, t.b * t.c / t.n


def pooled(t: Tables) -> Floats:
    r, s = _terms(t)
    return t.total(r) / t.total(s)


def woolf_variance(t: Tables) -> Floats:
    return 1 / t.a + 1 / t.b + 1 / t.c + 1 / t.d


def per_stratum(t: Tables) -> tuple[Floats, Floats]:
    """Each log odds ratio, and Woolf's variance."""
    return np.log(t.a * t.d / (t.b * t.c)), woolf_variance(t)


def mantel_haenszel(t: Tables, level: float) -> Estimate:
    """Common odds ratio with the variance of Robins, Breslow and Greenland (1986)."""
    r, s = _terms(t)
    sum_r, sum_s = t.total(r), t.total(s)
    each_r, each_s = t.each(sum_r), t.each(sum_s)
    spread = (r / each_r + s / each_s) * ((t.a + t.d) / each_r + (t.b + t.c) / each_s) / t.n
    # A stratum's weight is its share of S. Where S is 0, it is its share of R.
    weight = np.where(each_s > 0, s, r)
    return Estimate.ratio(sum_r / sum_s, t.total(spread) / 2, weight, level)


def score(t: Tables, level: float) -> Estimate:
    """Common odds ratio with the limits of Sato (1990)."""
    r, s = _terms(t)
    spread = t.total(((t.b + t.c + 1) * r + (t.a + t.d + 1) * s) / t.n)
    return Estimate(pooled(t), *quadratic_limits(t.total(r), t.total(s), spread, level))


def peto(t: Tables, level: float) -> Estimate:
    information = association.variance(t)
    v = t.total(information)
    return Estimate.ratio(np.exp(t.total(association.excess(t)) / v), 1 / v, information, level)


def fitted(t: Tables, ratio: Floats) -> Tables:
    """The tables with the same margins and each stratum's given odds ratio."""
    # The lesser cell of each diagonal is solved for itself, in a form with no subtraction that
    # could lose a tiny one. The greater is a fixed distance above it.
    least_ad, least_bc = np.minimum(t.a, t.d), np.minimum(t.b, t.c)
    gap_ad, gap_bc = np.abs(t.a - t.d), np.abs(t.b - t.c)
    root = np.sqrt(gap_ad**2 + (ratio * gap_bc) ** 2 + 2 * ratio * (t.n1 * t.n0 + t.m1 * t.m0))
    row, column = t.b + least_ad, t.c + least_ad
    ad = 2 * ratio * row * column / (gap_ad + ratio * (row + column) + root)
    row, column = t.a + least_bc, t.d + least_bc
    bc = 2 * row * column / (ratio * gap_bc + row + column + root)
    a, d = (cell - least_ad + ad for cell in (t.a, t.d))
    b, c = (cell - least_bc + bc for cell in (t.b, t.c))
    return replace(t, a=a, b=b, c=c, d=d)


def moments(t: Tables, ratio: Floats) -> tuple[Floats, Floats]:
    """Large-sample mean and variance of ``a``, given the margins and each stratum's odds ratio."""
    fit = fitted(t, ratio)
    return fit.a, 1 / woolf_variance(fit)
