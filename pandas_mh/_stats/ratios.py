"""Large-sample risk ratios and rate ratios."""

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats.results import Estimate, critical_value
from pandas_mh._stats.roots import solve
from pandas_mh._stats.tables import Tables

_WIDEST = 60.0  # no limit lies this far from its estimate, in logarithms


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
    u, v = ratio * (t.n1 + t.c), t.a + t.n0
    q: Floats = 2 * t.m1 / (u + v + np.sqrt((u - v) ** 2 + 4 * ratio * t.b * t.d))
    r = np.minimum(ratio * q, 1)
    return np.asarray(r * (1 - r) / t.n1 + ratio**2 * q * np.maximum(1 - q, 0) / t.n0)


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
    low, high = quadratic_limits(r, s, t.total(t.weight**2 * _spread(t)), level)
    # That closed form credits an arm of nothing but cases with no variance, however small it is.
    inside = (r > 0) & (s > 0) & (not t.timed)
    if inside.any():
        low[inside], high[inside] = _miettinen_nurminen(t.only(inside), level)
    return Estimate(r / s, low, high)


def _miettinen_nurminen(t: Tables, level: float) -> tuple[Floats, Floats]:
    """Score limits (1985) of a risk ratio that is neither 0 nor infinite."""
    r, s = _sums(t)
    z = critical_value(level)

    def equation(shift: Floats) -> Floats:
        variance = variance_at(t, t.each(r / s * np.exp(shift))) * t.n / (t.n - 1)
        error = np.sqrt(t.total(t.weight**2 * variance))
        return np.asarray(np.arctan2(r * np.abs(np.expm1(shift)), error) - np.arctan(z))

    none, far = np.zeros(t.size), np.full(t.size, _WIDEST)
    return r / s * np.exp(solve(equation, -far, none)), r / s * np.exp(solve(equation, none, far))
