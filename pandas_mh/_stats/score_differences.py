"""Score inference for differences: Miettinen and Nurminen (1985), and its Poisson analogue."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats import differences
from pandas_mh._stats.results import Estimate, critical_value
from pandas_mh._stats.roots import solve
from pandas_mh._stats.tables import Tables


def fitted(t: Tables, x: Floats) -> Tables:
    """The likeliest tables whose risks or rates differ by each stratum's x."""
    return _fitted_rates(t, x) if t.timed else _fitted_risks(t, x)


def _fitted_rates(t: Tables, x: Floats) -> Tables:
    gap, cases = np.abs(x), np.where(x >= 0, t.c, t.a)
    lower = _positive_root(t.m1 / t.n - gap, cases * gap / t.n)
    return t.at(lower + np.maximum(x, 0), lower + np.maximum(-x, 0))


def _fitted_risks(t: Tables, x: Floats) -> Tables:
    # The fit is the same if outcomes or arms trade places. Make the cases the rarer
    # outcome and q the lower risk, so that a tiny q keeps its digits.
    common = t.m1 > t.m0
    a, c, x = np.where(common, t.b, t.a), np.where(common, t.d, t.c), np.where(common, -x, x)
    gap, cases = np.abs(x), np.where(x >= 0, c, a)
    n_low = np.where(x >= 0, t.n0, t.n1)

    # q is the middle root of q^3 + k2 q^2 + k1 q + k0. Find the largest, and divide it out.
    k2 = ((t.n + n_low) * gap - t.n - (a + c)) / t.n
    k1 = ((n_low * gap - t.n - 2 * cases) * gap + a + c) / t.n
    k0 = cases * gap * (1 - gap) / t.n
    radius = np.sqrt(k2**2 / 9 - k1 / 3)
    cosine = np.clip((k1 * k2 / 6 - k2**3 / 27 - k0 / 2) / radius**3, -1, 1)
    largest = 2 * radius * np.cos(np.arccos(cosine) / 3) - k2 / 3
    q = _positive_root((k1 + k0 / largest) / largest, k0 / largest)
    q = np.where(gap < 1, np.clip(q, 0, 1 - gap), 0.0)

    fit = t.at(np.minimum(q + np.maximum(x, 0), 1), np.minimum(q + np.maximum(-x, 0), 1))
    a, b = np.where(common, fit.b, fit.a), np.where(common, fit.a, fit.b)
    c, d = np.where(common, fit.d, fit.c), np.where(common, fit.c, fit.d)
    return replace(t, a=a, b=b, c=c, d=d)


def _positive_root(slope: Floats, constant: Floats) -> Floats:
    """The root of q^2 = slope * q + constant that is not negative."""
    root = np.sqrt(slope**2 + 4 * constant)
    return np.where(slope >= 0, (slope + root) / 2, 2 * constant / (root - slope))


def _std_error_at(t: Tables, x: Floats) -> Floats:
    v1, v0 = differences.arm_variances(fitted(t, t.each(x)))
    return np.sqrt(t.total(t.share**2 * (v1 + v0) * (1 if t.timed else t.n / (t.n - 1))))


def score_statistic(t: Tables, x: Floats) -> Floats:
    """Miettinen and Nurminen's (1985) Z, for the hypothesis of this difference."""
    return (differences.pooled(t) - x) / _std_error_at(t, x)


def score(t: Tables, level: float) -> Estimate:
    delta, z = differences.pooled(t), critical_value(level)

    def limit(end: Floats) -> Floats:
        # The angle whose tangent is Z stays finite where Z is 0/0 or infinite.
        def equation(x: Floats) -> Floats:
            return np.asarray(np.arctan2(np.abs(delta - x), _std_error_at(t, x)) - np.arctan(z))

        found = solve(equation, np.minimum(delta, end), np.maximum(delta, end))
        return np.where(delta == end, end, found)

    if t.timed:
        # No constrained rate exceeds the overall rate plus |x|, which bounds the limits.
        terms = t.share**2 * (1 / t.n1 + 1 / t.n0)
        slope, base = t.total(terms), t.total(terms * t.m1 / t.n)
        reach = 2 * (z**2 * slope + z * np.sqrt(slope * np.abs(delta) + base))
        return Estimate(delta, limit(delta - reach), limit(delta + reach), weight=t.weight)
    return Estimate(delta, limit(-np.ones(t.size)), limit(np.ones(t.size)), weight=t.weight)
