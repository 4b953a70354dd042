"""Large-sample risk ratios and rate ratios."""

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats.results import Estimate, critical_value
from pandas_mh._stats.tables import Tables


def _sums(t: Tables) -> tuple[Floats, Floats]:
    return t.total(t.weight * t.p1), t.total(t.weight * t.p0)


def _spread(t: Tables) -> Floats:
    """Variance of p1 - ratio * p0, divided by the ratio."""
    if t.timed:
        return t.m1 / (t.n1 * t.n0)
    return (t.a * t.d * t.n1 + t.b * t.c * t.n0) / (t.n1 * t.n0) ** 2


def variance_at(t: Tables, ratio: Floats) -> Floats:
    """Variance of p1 - ratio * p0, at the likeliest risks or rates in that ratio."""
    if t.timed:
        return ratio * _spread(t)
    linear = ratio * (t.n1 + t.c) + t.a + t.n0
    q = 2 * t.m1 / (linear + np.sqrt(np.maximum(linear**2 - 4 * t.n * ratio * t.m1, 0)))
    return ratio * q * (1 - ratio * q) / t.n1 + ratio**2 * q * (1 - q) / t.n0


def pooled(t: Tables) -> Floats:
    r, s = _sums(t)
    return r / s


def per_stratum(t: Tables) -> tuple[Floats, Floats]:
    """Each log ratio, and its variance."""
    variance = 1 / t.a + 1 / t.c if t.timed else t.b / (t.a * t.n1) + t.d / (t.c * t.n0)
    return np.log(t.p1 / t.p0), variance


def mantel_haenszel(t: Tables, level: float) -> Estimate:
    """Common ratio with the variance of Greenland and Robins (1985)."""
    r, s = _sums(t)
    # An infinite estimate has no denominator to share out, so its numerator is.
    weight = t.weight * np.where(t.each(s) > 0, t.p0, t.p1)
    return Estimate.ratio(r / s, t.total(t.weight**2 * _spread(t)) / (r * s), weight, level)


def quadratic_limits(r: Floats, s: Floats, w: Floats, level: float) -> tuple[Floats, Floats]:
    """Roots of (r - ratio * s)^2 = z^2 * ratio * w, which exist when r or s is 0."""
    margin = critical_value(level) ** 2 * w
    larger = 2 * r * s + margin + np.sqrt(margin * (4 * r * s + margin))
    return 2 * r**2 / larger, larger / (2 * s**2)


def score(t: Tables, level: float) -> Estimate:
    t = t.where(t.m1 > 0)
    r, s = _sums(t)
    w = t.total(t.weight**2 * _spread(t))
    low, high = quadratic_limits(r, s, w, level)
    # Where everyone is a case w is 0. The likeliest risks at a trial ratio then leave one arm
    # at 1, and the score equation is Wilson's for the other.
    z2 = critical_value(level) ** 2
    low = np.where(w > 0, low, 1 / (1 + z2 * t.total(t.share**2 / t.n1)))
    high = np.where(w > 0, high, 1 + z2 * t.total(t.share**2 / t.n0))
    return Estimate(r / s, low, high)
