"""Large-sample risk ratios and rate ratios."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats import differences
from pandas_mh._stats.results import Estimate, critical_value
from pandas_mh._stats.roots import WIDEST_LOG_RATIO, solve
from pandas_mh._stats.tables import Tables


def _sums(t: Tables) -> tuple[Floats, Floats]:
    return t.total(t.weight * t.p1), t.total(t.weight * t.p0)


def _spread(t: Tables) -> Floats:
    """Variance of p1 - ratio * p0, divided by the ratio."""
    if t.timed:
        return t.m1 / (t.n1 * t.n0)
    return (t.a * t.d * t.n1 + t.b * t.c * t.n0) / (t.n1 * t.n0) ** 2


def fitted(t: Tables, ratio: Floats) -> Tables:
    """The likeliest tables whose risks or rates are in each stratum's given ratio."""
    if t.timed:
        q = t.m1 / (ratio * t.n1 + t.n0)
        return t.at(ratio * q, q)
    u, v = ratio * (t.n1 + t.c), t.a + t.n0
    q = 2 * t.m1 / (u + v + np.sqrt((u - v) ** 2 + 4 * ratio * t.b * t.d))
    return t.at(np.minimum(ratio * q, 1), np.minimum(q, 1))


def score_statistic(t: Tables, ratio: Floats) -> Floats:
    """Miettinen and Nurminen's (1985) Z, for the hypothesis of this ratio."""
    r, s = _sums(t)
    v1, v0 = differences.arm_variances(fitted(t, t.each(ratio)))
    variance = (v1 + t.each(ratio) ** 2 * v0) * (1 if t.timed else t.n / (t.n - 1))
    return np.asarray((r - ratio * s) / np.sqrt(t.total(t.weight**2 * variance)))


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
    return Estimate.ratio(r / s, t.total(t.weight**2 * _spread(t)) / (r * s), _weight(t, s), level)


def _weight(t: Tables, s: Floats) -> Floats:
    # A stratum's weight is its share of S. Where S is 0, it is its share of R.
    return t.weight * np.where(t.each(s) > 0, t.p0, t.p1)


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
        low[inside], high[inside] = _risk_limits(t.only(inside), level)
    return Estimate(r / s, low, high)


def miettinen_nurminen(t: Tables, level: float) -> Estimate:
    r, s = _sums(t)
    weight = _weight(t, s) if t.standard is None else t.standard
    if t.timed:  # the closed form solves the same equation
        return replace(score(t, level), weight=weight)
    return Estimate(r / s, *_risk_limits(t, level), weight=weight)


def _risk_limits(t: Tables, level: float) -> tuple[Floats, Floats]:
    estimate, z = pooled(t), critical_value(level)
    centre = np.clip(np.log(estimate), -WIDEST_LOG_RATIO, WIDEST_LOG_RATIO)

    def limit(side: int) -> Floats:
        # The angle whose tangent is Z stays finite. Z is 0/0 only at the estimate.
        def equation(x: Floats) -> Floats:
            angle = np.arctan(-side * score_statistic(t, np.exp(x)))
            return np.asarray(np.nan_to_num(angle) - np.arctan(z))

        far = centre + side * 2 * WIDEST_LOG_RATIO
        return np.exp(solve(equation, np.minimum(centre, far), np.maximum(centre, far)))

    return np.where(estimate == 0, 0.0, limit(-1)), np.where(estimate == np.inf, np.inf, limit(1))
