"""Cox's (1972) hazard ratio of two arms from their risk sets, with Efron's (1977) ties."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pandas_mh._arrays import Floats
from pandas_mh._stats import ratios, roots
from pandas_mh._stats.results import Estimate
from pandas_mh._stats.tables import Tables

# Past this argument, a difference of digammas loses more digits than the midpoint rule does.
_LARGE = 1000


class Terms(NamedTuple):
    """What each risk set adds to the derivatives of the log partial likelihood."""

    score: Floats
    information: Floats
    of_ties: Floats  # the part of the score that is Efron's allowance for ties


def estimate(sets: Tables, level: float) -> Estimate:
    """With Wald's limits. Where an arm has no event, it is 0 or infinite, and has none."""
    start = ratios.mantel_haenszel(sets, level)
    assert start.weight is not None
    log_ratio = np.log(start.value)
    if (exists := np.isfinite(log_ratio)).any():
        near, reach = log_ratio[exists], roots.WIDEST_LOG_RATIO
        log_ratio[exists] = roots.newton(
            _totals, sets.only(exists), near, near - reach, near + reach
        )
    information = terms(sets, log_ratio).information
    weight = np.where(sets.each(exists), information, start.weight)
    return Estimate.ratio(np.exp(log_ratio), 1 / sets.total(information), weight, level)


def terms(sets: Tables, log_ratio: Floats) -> Terms:
    """Tied events leave one by one, so that the exposed share of the hazard drifts.

    After j of them it is p + drift * j/(z - j), where z is the whole set's hazard in units of
    their mean hazard.
    """
    ratio = sets.each(np.exp(log_ratio))
    whole, failing = ratio * sets.n1 + sets.n0, ratio * sets.a + sets.c
    p, q = ratio * sets.n1 / whole, sets.n0 / whole
    drift = ratio * (sets.b * sets.c - sets.a * sets.d) / (whole * failing)
    first, second = np.zeros((2, len(p)))
    tied = sets.m1 > 1
    first[tied], second[tied] = _sums_over_ties(sets.m1[tied], (sets.m1 * whole / failing)[tied])
    information = sets.m1 * p * q + drift * (q - p) * first - drift**2 * second
    return Terms(sets.a * q - sets.c * p - drift * first, information, -drift * first)


def _totals(sets: Tables, log_ratio: Floats) -> tuple[Floats, Floats]:
    found = terms(sets, log_ratio)
    return sets.total(found.score), sets.total(found.information)


def _sums_over_ties(m: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The sums of j/(z - j) and of its square, for j from 0 to m - 1, at a cost that ignores m."""
    # The sums of 1/(z - j) and of its square, by the midpoint rule with its first correction.
    low, high = z - m + 0.5, z + 0.5
    inverses = np.log1p(m / low) - (low**-2 - high**-2) / 24
    squares = m / (low * high) - (low**-3 - high**-3) / 12
    small = low < _LARGE
    low, high = low[small] + 0.5, high[small] + 0.5
    inverses[small] = special.digamma(high) - special.digamma(low)
    squares[small] = special.zeta(2, low) - special.zeta(2, high)
    return z * inverses - m, z**2 * squares - 2 * z * inverses + m
