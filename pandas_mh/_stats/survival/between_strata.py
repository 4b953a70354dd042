"""Whether the strata share one hazard ratio. The strata are compared, never the risk sets.

Throughout, ``t`` has a table for each stratum, and ``own`` has each stratum's risk sets.
"""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats, sums
from pandas_mh._stats import association, flags, homogeneity, pearson, ratios, roots
from pandas_mh._stats.breslow_day import across_strata
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.tables import Tables

_LEAST_VARIANCE = 2.0  # the log-rank variance that a stratum needs for its z to be trusted


def directions(own: Tables) -> Floats:
    """Each stratum's log-rank z, or NaN where that cannot be trusted."""
    variance = own.total(association.variance(own))
    z = own.total(association.excess(own)) / np.sqrt(variance)
    return np.where(variance >= _LEAST_VARIANCE, z, np.nan)


def _gail_simon(t: Tables, own: Tables) -> Test:
    usable = ~np.isnan(z := directions(own))
    test = homogeneity.gail_simon_of(t.where(usable), z[usable])
    informs = own.count() > 0
    notes = np.where((t.total(usable) < 2) & (t.total(informs) > 1), flags.THIN, test.flags)
    return replace(test, flags=notes | t.any(informs & ~usable) * flags.LEFT_OUT)


def _wald(t: Tables, own: Tables) -> Test:
    fit = ratios.mantel_haenszel(own, 1 - ALPHA)
    z = np.log(fit.value / t.each(ratios.pooled(own.grouped(t)))) / fit.std_error
    usable = np.isfinite(z)
    notes = t.any((own.count() > 0) & ~usable) * flags.LEFT_OUT
    notes |= t.any(usable & np.isnan(directions(own))) * flags.THIN
    return across_strata(t.where(usable), t.total(np.where(usable, z**2, 0)), notes)


def _weighted_pearson(t: Tables, own: Tables) -> Test:
    """The default test: a chi-square of each stratum's score for the common hazard ratio."""
    events, informs = own.total(own.m1), own.any(own.can_vary)
    used = informs & (own.total(own.n) > 2)  # one risk set of two shows no difference
    # Strata with few events are left out, as their noisy variances would bias the chi-square.
    used[used] = homogeneity.have_enough(t.where(used), events[used])
    is_used = used[own.analysis] & own.can_vary
    sets, stratum = own.grouped(t).where(is_used), own.analysis[is_used]
    start = np.log(ratios.pooled(sets))
    possible = (
        (t.total(used) > 1)
        & np.isfinite(start)
        & (np.minimum(sets.total(sets.a), sets.total(sets.c)) > 1)
    )
    start, reach = np.where(possible, start, 0.0), roots.WIDEST_LOG_RATIO

    def equation(some: Tables, effect: Floats) -> tuple[Floats, Floats]:
        score, variance, _ = _cumulants(some, effect)
        return some.total(score), some.total(variance)

    effect = np.full(t.size, np.nan)
    if possible.any():
        near = start[possible]
        effect[possible] = roots.newton(
            equation, sets.only(possible), near, near - reach, near + reach
        )
    score, variance, fourth = (sums(stratum, x, len(used))[used] for x in _cumulants(sets, effect))
    test = pearson.from_moments(
        t.where(used), pearson.Moments(score, variance, lambda: fourth / variance**2)
    )
    notes = np.select(
        [t.total(informs) < 2, ~np.isnan(test.log_p)],
        [flags.ONE_STRATUM, t.any(informs & ~used) * flags.LEFT_OUT],
        flags.THIN,
    )
    return replace(test, flags=notes, names=np.full(t.size, "pearson-weighted"))


def plain_tables(t: Tables, own: Tables) -> Tables:
    """Each stratum's events in risk sets that hold both arms, over a time that suits a rate ratio.

    An arm's time is the baseline hazard that its people ran up, by Breslow's estimate at the common
    ratio. Its events are then no more variable than a Poisson count, whatever the hazard's shape.
    """
    sets = own.grouped(t)
    baseline = own.m1 / (sets.each(ratios.pooled(sets)) * own.n1 + own.n0)
    a, b, c, d = map(own.total, (own.a, baseline * own.n1, own.c, baseline * own.n0))
    return replace(t, a=a, b=b, c=c, d=d)


def _cumulants(sets: Tables, log_ratio: Floats) -> tuple[Floats, Floats, Floats]:
    """Each set's score for the hazard ratio, with its second and fourth cumulant."""
    ratio, gone = sets.each(np.exp(log_ratio)), (1 - 1 / sets.m1) / 2
    # Tied events leave one by one, so each arm's hazard is taken halfway through them.
    exposed, unexposed = ratio * (sets.n1 - gone * sets.a), sets.n0 - gone * sets.c
    p, q = exposed / (exposed + unexposed), unexposed / (exposed + unexposed)
    # An arm that dies out early has a large score and a small expected variance. A third of the
    # observed variance takes that bias out of the chi-square.
    variance = (2 * sets.m1 * p * q + sets.a * q**2 + sets.c * p**2) / 3
    return sets.a - sets.m1 * p, variance, variance * (1 - 6 * p * q)


TESTS = {"auto": _weighted_pearson, "wald": _wald, "gail-simon": _gail_simon}
