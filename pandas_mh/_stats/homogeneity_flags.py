"""From a test of homogeneity to the flags of a pooled row, whatever the source of inference."""

from collections.abc import Callable

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, combinations
from pandas_mh._stats import flags, homogeneity, tails
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.tables import Tables


def of(
    test: Test,
    measure: Measure,
    is_weak: Bools,
    are_matched: Callable[[], Bools],
    directions: Callable[[Bools], tuple[Tables, Floats]],
    plain_tables: Callable[[], Tables],
) -> Ints:
    """Each pooled row's flags. `Inference` describes the arguments after the measure."""
    differ, opposite = test.p_value < ALPHA, np.zeros(len(test.log_p), dtype=bool)
    if differ.any():
        opposite[differ] = _are_opposite(*directions(differ))
    untested = np.isnan(test.log_p) & (test.flags & flags.ONE_STRATUM == 0)
    if untested.any():
        untested &= ~are_matched()
    partly = (test.flags & flags.LEFT_OUT > 0) & ~np.isnan(test.log_p)
    is_weak = is_weak & (test.p_value >= ALPHA)
    if (unsettled := untested | is_weak | partly & ~opposite).any():
        highest_low, lowest_high = _common_range(plain_tables().only(unsettled), measure)
        differ[unsettled] |= highest_low > lowest_high
        opposite[unsettled] |= (highest_low > measure.null) & (measure.null > lowest_high)
    found = differ * flags.STRATA_DIFFER | opposite * flags.OPPOSITE
    return np.asarray(found | untested * flags.NOT_TESTED | partly * flags.PARTLY_TESTED)


def _are_opposite(t: Tables, z: Floats) -> Bools:
    # Gail and Simon's p-value is least with two strata, so that quick form rules most out.
    least = tails.chi_square(homogeneity.lesser_side(t, z), np.ones(t.size))
    found: Bools = least < np.log(2 * ALPHA)
    found[found] = homogeneity.gail_simon_of(t.only(found), z[t.each(found)]).p_value < ALPHA
    return found


def _common_range(t: Tables, measure: Measure) -> tuple[Floats, Floats]:
    """The effects that every stratum allows, from exact limits on all the strata at once.

    By Bonferroni's inequality a common effect falls outside in under 5% of studies, at any size.
    """
    t = t.where(measure.informs(t))
    low, high = np.full(t.size, -np.inf), np.full(t.size, np.inf)
    lows, highs = _ranges(t, measure, t.each(ALPHA / (2 * t.count())))
    np.fmax.at(low, t.analysis, lows)
    np.fmin.at(high, t.analysis, highs)
    return low, high


def _ranges(t: Tables, measure: Measure, tail: Floats) -> tuple[Floats, Floats]:
    """Limits of each stratum's effect, each of which fails with at most this probability."""
    if t.timed and measure.is_ratio:  # given all the cases, the exposed ones are binomial
        low, high = (x / (1 - x) * t.d / t.b for x in _exact_limits(t.a, t.c, tail, False))
        return low, high
    arms = (_exact_limits(*cells, tail / 2, t.timed) for cells in ((t.a, t.b), (t.c, t.d)))
    (low1, high1), (low0, high0) = (x / (1 - x) if measure is ODDS_RATIO else x for x in arms)
    compare = np.divide if measure.is_ratio else np.subtract
    return compare(low1, high0), compare(high1, low0)


def _exact_limits(cases: Floats, rest: Floats, tail: Floats, timed: bool) -> Floats:
    """Poisson's where the ``rest`` is time, and else Clopper and Pearson's."""
    if timed:
        low, high = special.gammaincinv(cases, tail), special.gammainccinv(cases + 1, tail)
        return np.array([np.where(cases > 0, low, 0.0) / rest, high / rest])
    # These inverses are slow, and thin strata repeat a few counts, so each is worked out once.
    found = (np.unique(each, return_inverse=True) for each in (cases, rest, tail))
    which, first = combinations([(codes, len(values)) for values, codes in found], len(cases))
    cases, rest, tail = cases[first], rest[first], tail[first]
    low, high = (
        special.betaincinv(cases, rest + 1, tail),
        special.betainccinv(cases + 1, rest, tail),
    )
    return np.array([np.where(cases > 0, low, 0.0), np.where(rest > 0, high, 1.0)])[:, which]
