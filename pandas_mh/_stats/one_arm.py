"""One group's own risk or rate: plain, directly standardised, or against expected cases.

The group is the first arm of the tables, whose ``standard`` weighs the strata. A case
adds k to the estimate: its stratum's share of the standard, over that stratum's people or time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats
from pandas_mh._stats import differences, flags
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.results import critical_value
from pandas_mh._stats.tables import Tables

_FEWEST_IN_ARM = 10  # people in a stratum, as a harmonic mean weighted by the strata's variances
_MOST_IN_EMPTY_STRATA = 1 / 8  # their k, against the sum of k * sqrt(cases) over the other strata
_FEWEST_FOR_BYAR = 10  # cases


def limits(value: Floats, low: Floats, high: Floats, known: Bools, **more: Floats) -> Rows:
    """Rows of these numbers, which are empty and flagged where they are not ``known``."""
    numbers = {"estimate": value, "conf_low": low, "conf_high": high}
    numbers = {name: np.where(known, x, np.nan) for name, x in numbers.items()}
    return Rows(numbers | more, np.zeros_like(known), ~known * flags.NO_INFORMATION)


def is_known(t: Tables) -> Bools:
    """Whether the group has people or time in every stratum that has a weight."""
    return t.any(t.weight > 0) & ~t.any((t.weight > 0) & (t.n1 == 0))


def wilson(t: Tables, level: float) -> Rows:
    """Stratified Wilson limits, or Fay's where those fail. ``is_score`` marks a limit of Fay's."""
    used, known = t.where(t.weight > 0), is_known(t)
    value = np.minimum(used.total(used.share * used.p1), 1)
    low, high = differences.wilson(used, used.p1, used.n1, critical_value(level))
    is_fay, several = np.zeros_like(known), known & (used.count() > 1)
    if several.any():
        own = used.only(several)
        high[several], high_is_fay = _upper_risk(own, level)
        of_noncases, low_is_fay = _upper_risk(replace(own, a=own.b, b=own.a), level)
        low[several], is_fay[several] = 1 - of_noncases, high_is_fay | low_is_fay
    # Rounding must not move a limit off a risk of 0 or 1.
    low = np.where(used.total(used.a) > 0, low, 0.0)
    high = np.where(used.total(used.b) > 0, high, 1.0)
    return replace(limits(value, low, high, known), is_score=is_fay)


def _upper_risk(t: Tables, level: float) -> tuple[Floats, Bools]:
    """The upper limit of a risk over several strata, and whether it is Fay's.

    Wilson's is too low where strata hold few people. Where a stratum has no case, it is erratic:
    the first case there can halve it. Fay's is then used, up to what Wilson's would be with one
    case in each such stratum, so that the limit does not fall when Wilson's takes over.
    """
    k, z = t.share / t.n1, critical_value(level)
    plain, filled = (
        differences.wilson(t, cases / t.n1, t.n1, z)[1] for cases in (t.a, np.maximum(t.a, 1))
    )
    is_thin = _FEWEST_IN_ARM * t.total(k**2) > t.total(k * t.share)
    is_steady = t.total(k * (t.a == 0)) <= _MOST_IN_EMPTY_STRATA * t.total(k * np.sqrt(t.a))
    fay = _fay_limit(t, level)
    high = np.where(is_thin, fay, np.minimum(filled, np.maximum(fay, plain * is_steady)))
    return high, is_thin | ((high == fay) & (high < filled))


def _fay_limit(t: Tables, level: float) -> Floats:
    """The upper limit of a risk, from that of its odds as a ratio of two weighted counts."""
    (a, scale_a), (b, scale_b) = _gamma_of(t, t.a, *_heaviest_case(t)), _gamma_of(t, t.b)
    x = special.betainccinv(a, b, (1 - level) / 2)
    return np.where(b > 0, scale_a * x / (scale_a * x + scale_b * (1 - x)), 1.0)


def _gamma_of(
    t: Tables, counts: Floats, more_mean: Floats | float = 0, more_variance: Floats | float = 0
) -> tuple[Floats, Floats]:
    """The shape and scale of the gamma distribution that stands for a weighted sum of counts."""
    k = t.share / t.n1
    mean, variance = t.total(k * counts) + more_mean, t.total(k**2 * counts) + more_variance
    return mean**2 / variance, variance / mean


def _heaviest_case(t: Tables) -> tuple[Floats, Floats]:
    """What one more case adds to the mean and the variance, in the stratum where it weighs most."""
    most = np.zeros(t.size)
    np.maximum.at(most, t.analysis, t.share / t.n1)
    return most, most**2


def _average_case(t: Tables) -> tuple[Floats, Floats]:
    """What one more case adds to the mean and the variance, on average over the strata."""
    k = t.share / t.n1
    return t.total(k) / t.count(), t.total(k**2) / t.count()


def clopper_pearson(t: Tables, level: float) -> Rows:
    """For analyses of one table each."""
    tail = (1 - level) / 2
    low = np.where(t.a > 0, special.betaincinv(t.a, t.b + 1, tail), 0.0)
    high = np.where(t.b > 0, special.betainccinv(t.a + 1, t.b, tail), 1.0)
    return limits(t.p1, low, high, t.n1 > 0)


def gamma(
    t: Tables, level: float, one_more: Callable[[Tables], tuple[Floats, Floats]] = _heaviest_case
) -> Rows:
    """Fay and Feuer's (1997) limits, which on one stratum are the exact Poisson ones."""
    used, tail = t.where(t.weight > 0), (1 - level) / 2
    value = used.total(used.share * used.p1)
    shape, scale = _gamma_of(used, used.a)
    low = np.where(value > 0, special.gammaincinv(shape, tail) * scale, 0.0)
    shape, scale = _gamma_of(used, used.a, *one_more(used))
    return limits(value, low, special.gammainccinv(shape, tail) * scale, is_known(t))


def tiwari(t: Tables, level: float) -> Rows:
    """The gamma limits as Tiwari, Clegg and Zou (2006) narrowed them."""
    rows = gamma(t, level, _average_case)
    return rows.flagged(_is_fragile(t.where(t.weight > 0), rows) * flags.SPARSE)


def dobson(t: Tables, level: float) -> Rows:
    """The limits of Dobson and others (1991): those of all the cases, scaled to the rate.

    With no case there is no such scale, so the limits are gamma's, and ``is_score`` marks that.
    """
    used, known, z = t.where(t.weight > 0), is_known(t), critical_value(level)
    k, cases = used.share / used.n1, used.total(used.a)
    value, scale = used.total(k * used.a), np.sqrt(used.total(k**2 * used.a) / cases)
    is_few = cases < _FEWEST_FOR_BYAR
    byar = _byar(cases, -z), _byar(cases + 1, z)
    low, high = value + scale * (np.where(is_few, _poisson_limits(cases, level), byar) - cases)
    low = np.where(cases > 0, np.maximum(low, 0), 0.0)
    high = np.where(cases > 0, high, gamma(t, level).numbers["conf_high"])
    rows = replace(limits(value, low, high, known), is_score=known & (cases == 0))
    return rows.flagged((known & (is_few | _is_fragile(used, rows))) * flags.SPARSE)


def _is_fragile(t: Tables, rows: Rows) -> Bools:
    """Whether one more case could take the rate past its upper limit, which then often misses."""
    return rows.numbers["estimate"] + _heaviest_case(t)[0] > rows.numbers["conf_high"]


def _byar(count: Floats, z: float) -> Floats:
    """Byar's approximation to a quantile of the gamma distribution of this shape."""
    return np.asarray(count * (1 - 1 / (9 * count) + z / (3 * np.sqrt(count))) ** 3)


def _poisson_limits(count: Floats, level: float) -> tuple[Floats, Floats]:
    tail = (1 - level) / 2
    low = np.where(count > 0, special.gammaincinv(count, tail), 0.0)
    return low, special.gammainccinv(count + 1, tail)


def against_expected(observed: Floats, expected: Floats, level: float) -> Rows:
    """Exact Poisson limits of the ratio, and twice the smaller tail."""
    known, (low, high) = (expected > 0) | (observed > 0), _poisson_limits(observed, level)
    at_least = np.where(observed > 0, special.gammainc(observed, expected), 1.0)
    p_value = np.minimum(2 * np.minimum(at_least, special.gammaincc(observed + 1, expected)), 1)
    return limits(
        observed / expected,
        low / expected,
        high / expected,
        known,
        p_value=np.where(known, p_value, np.nan),
    )


FORMULAS = {
    "wilson": wilson,
    "exact": clopper_pearson,
    "gamma": gamma,
    "tiwari": tiwari,
    "dobson": dobson,
}
