"""One group's own risk or rate: plain, directly standardised, or against expected cases.

The group is the first arm of the tables, whose ``standard`` weighs the strata.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats
from pandas_mh._stats import differences, flags
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.results import critical_value
from pandas_mh._stats.tables import Tables

_FEWEST_IN_ARM = 10  # people in a stratum, as a harmonic mean weighted by the strata's variances


def limits(value: Floats, low: Floats, high: Floats, known: Bools, **more: Floats) -> Rows:
    numbers = {"estimate": value, "conf_low": low, "conf_high": high}
    numbers = {name: np.where(known, x, np.nan) for name, x in numbers.items()}
    return Rows(numbers | more, np.zeros_like(known), ~known * flags.NO_INFORMATION)


def is_known(t: Tables) -> Bools:
    return t.any(t.weight > 0) & ~t.any((t.weight > 0) & (t.n1 == 0))


def wilson(t: Tables, level: float) -> Rows:
    """Stratified Wilson limits. They fail on tiny arms, and there Fay's F limits stand in."""
    used = t.where(t.weight > 0)
    value, k = used.total(used.share * used.p1), used.share / used.n1
    low, high = differences.wilson(used, used.p1, used.n1, critical_value(level))
    is_thin = (used.count() > 1) & (_FEWEST_IN_ARM * used.total(k**2) > used.total(k * used.share))
    if is_thin.any():
        low = np.where(is_thin, 1 - _f_limit(used, used.b, used.a, level), low)
        high = np.where(is_thin, _f_limit(used, used.a, used.b, level), high)
    # Rounding must not move a limit off a risk of 0 or 1.
    low = np.where(used.total(used.a) > 0, low, 0.0)
    high = np.where(used.total(used.b) > 0, high, 1.0)
    known = is_known(t)
    return replace(limits(np.minimum(value, 1), low, high, known), is_score=is_thin & known)


def _weighted_count(t: Tables, counts: Floats, one_more: bool = False) -> tuple[Floats, Floats]:
    """The shape and scale of its gamma distribution, perhaps with one more of the heaviest."""
    k, most = t.share / t.n1, np.zeros(t.size)
    if one_more:
        np.maximum.at(most, t.analysis, k)
    mean, variance = t.total(k * counts) + most, t.total(k**2 * counts) + most**2
    return mean**2 / variance, variance / mean


def _f_limit(t: Tables, cases: Floats, others: Floats, level: float) -> Floats:
    """The upper limit of a risk, from that of its odds as a ratio of two weighted counts."""
    (a, scale_a), (b, scale_b) = _weighted_count(t, cases, True), _weighted_count(t, others)
    x = special.betainccinv(a, b, (1 - level) / 2)
    return np.where(b > 0, scale_a * x / (scale_a * x + scale_b * (1 - x)), 1.0)


def clopper_pearson(t: Tables, level: float) -> Rows:
    """For analyses of one table each."""
    tail = (1 - level) / 2
    low = np.where(t.a > 0, special.betaincinv(t.a, t.b + 1, tail), 0.0)
    high = np.where(t.b > 0, special.betainccinv(t.a + 1, t.b, tail), 1.0)
    return limits(t.p1, low, high, t.n1 > 0)


def gamma(t: Tables, level: float) -> Rows:
    """Fay and Feuer's (1997) limits, which on one stratum are the exact Poisson ones."""
    used, tail = t.where(t.weight > 0), (1 - level) / 2
    value = used.total(used.share * used.p1)
    shape, scale = _weighted_count(used, used.a)
    low = np.where(value > 0, special.gammaincinv(shape, tail) * scale, 0.0)
    shape, scale = _weighted_count(used, used.a, one_more=True)
    return limits(value, low, special.gammainccinv(shape, tail) * scale, is_known(t))


def against_expected(observed: Floats, expected: Floats, level: float) -> Rows:
    """Exact Poisson limits of the ratio, and twice the smaller tail."""
    tail, known = (1 - level) / 2, (expected > 0) | (observed > 0)
    low = np.where(observed > 0, special.gammaincinv(observed, tail), 0.0)
    high = special.gammainccinv(observed + 1, tail)
    at_least = np.where(observed > 0, special.gammainc(observed, expected), 1.0)
    p_value = np.minimum(2 * np.minimum(at_least, special.gammaincc(observed + 1, expected)), 1)
    return limits(
        observed / expected,
        low / expected,
        high / expected,
        known,
        p_value=np.where(known, p_value, np.nan),
    )


FORMULAS = {"wilson": wilson, "exact": clopper_pearson, "gamma": gamma}
