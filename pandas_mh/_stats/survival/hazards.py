"""The Mantel-Haenszel hazard ratio, which is the risk ratio over the risk sets."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pandas_mh._arrays import Floats, Ints, sums
from pandas_mh._stats import (
    association,
    flags,
    homogeneity,
    pearson,
    pooling,
    ratios,
    roots,
    sparseness,
)
from pandas_mh._stats.breslow_day import across_strata
from pandas_mh._stats.details import Details
from pandas_mh._stats.measures import RISK_RATIO
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.survival import risk_sets
from pandas_mh._stats.tables import Tables

_MOST_TIES = 0.1  # the share of the variance that ties take away
_LEAST_VARIANCE = 2.0  # of a stratum whose own z can be trusted


class Hazards:
    """``t`` holds each stratum's cases and time."""

    def __init__(self, t: Tables, details: Details) -> None:
        self.t, self.details = t, details
        self.by_stratum = risk_sets.tables(details)
        self.sets = replace(
            self.by_stratum, analysis=t.analysis[self.by_stratum.analysis], size=t.size
        )

    @cached_property
    def crude(self) -> Tables:
        return risk_sets.tables(self.details.collapsed())

    def rows(self, estimator: Estimator, scopes: Sequence[str]) -> dict[str, Rows]:
        estimator, found = replace(estimator, measure=RISK_RATIO), {}
        pooled, weight = _rows(self.sets, estimator)
        if "stratum" in scopes:
            own, _ = _rows(self.by_stratum, estimator)
            weight = sums(self.by_stratum.analysis, weight, len(self.t.a))
            own.numbers["weight"] = weight / self.t.each(self.t.total(weight))
            found["stratum"] = replace(own, flags=own.flags & ~flags.SPARSE)
        if "crude" in scopes:
            own, _ = _rows(self.crude, estimator)
            found["crude"] = replace(own, flags=own.flags & ~flags.SPARSE)
        if "pooled" in scopes:
            test = self.homogeneity("auto")
            opposite = test.p_value < ALPHA
            if opposite.any():
                opposite = self.homogeneity("gail-simon").p_value < ALPHA
            notes = homogeneity.pooled_flags(test, opposite)
            pooled.numbers["p_homogeneity"] = test.p_value
            found["pooled"] = replace(pooled, flags=pooled.flags | notes)
        return found

    def homogeneity(self, method: str) -> Test:
        """The user's strata are compared, never the risk sets."""
        own, t = self.by_stratum, self.t
        informs = own.count() > 0
        if method == "auto":
            return self._weighted_pearson()
        variance = own.total(association.variance(own))
        if method == "gail-simon":
            usable = variance >= _LEAST_VARIANCE
            z = own.total(association.excess(own)) / np.sqrt(variance)
            test = homogeneity.gail_simon_of(t.where(usable), z[usable])
            return replace(test, flags=test.flags | t.any(informs & ~usable) * flags.LEFT_OUT)
        fit = ratios.mantel_haenszel(own, 1 - ALPHA)
        z = np.log(fit.value / t.each(ratios.pooled(self.sets))) / fit.std_error
        usable = np.isfinite(z)
        notes = t.any(informs & ~usable) * flags.LEFT_OUT
        notes |= t.any(usable & (variance < _LEAST_VARIANCE)) * flags.THIN
        return across_strata(t.where(usable), t.total(np.where(usable, z**2, 0)), notes)

    def between_groups(self, group: Ints) -> Test:
        return homogeneity.between_groups(self.sets, group[self.by_stratum.analysis], RISK_RATIO)

    def _weighted_pearson(self) -> Test:
        own, t = self.by_stratum, self.t
        events, informs = own.total(own.m1), own.any(own.can_vary)
        used = informs & (own.total(own.n) > 2)  # a pair cannot show a difference
        # On few events a stratum's variance is itself noisy, which biases its chi-square.
        used[used] = homogeneity.have_enough(t.where(used), events[used])
        is_used = used[own.analysis] & own.can_vary
        sets, stratum = self.sets.where(is_used), own.analysis[is_used]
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
        score, variance, fourth = (
            sums(stratum, x, len(used))[used] for x in _cumulants(sets, effect)
        )
        test = pearson.from_moments(
            t.where(used), pearson.Moments(score, variance, lambda: fourth / variance**2)
        )
        notes = np.select(
            [t.total(informs) < 2, ~np.isnan(test.log_p)],
            [flags.ONE_STRATUM, t.any(informs & ~used) * flags.LEFT_OUT],
            flags.THIN,
        )
        return replace(test, flags=notes, names=np.full(t.size, "pearson-weighted"))


def _cumulants(sets: Tables, log_ratio: Floats) -> tuple[Floats, Floats, Floats]:
    """Each set's score for the hazard ratio, with its second and fourth cumulant."""
    ratio, gone = sets.each(np.exp(log_ratio)), (1 - 1 / sets.m1) / 2
    # Tied events leave one by one, so on average this many were at risk.
    exposed, unexposed = ratio * (sets.n1 - gone * sets.a), sets.n0 - gone * sets.c
    p, q = exposed / (exposed + unexposed), unexposed / (exposed + unexposed)
    # An arm that dies out early has a large score and a small expected variance. A third of the
    # observed variance takes that bias out of the chi-square.
    variance = (2 * sets.m1 * p * q + sets.a * q**2 + sets.c * p**2) / 3
    return sets.a - sets.m1 * p, variance, variance * (1 - 6 * p * q)


def _rows(sets: Tables, estimator: Estimator) -> tuple[Rows, Floats]:
    """A row for each analysis of these sets, and each set's weight."""
    fit, known = estimator.method.fit(sets, estimator.level), sets.count() > 0
    numbers, is_score = pooling.with_score_limits(sets, fit, estimator, known, np.zeros_like(known))
    tied = sets.total(sets.a * sets.c / sets.n) / sets.total(
        sets.m1 * sets.n1 * sets.n0 / sets.n**2
    )
    sparse = association.mantel_fleiss(sets) < association.SPARSE_BELOW
    if estimator.method.name == "peto":
        sparse |= sparseness.strays(sets, RISK_RATIO, fit)
    zero = is_score | (sets.total(sets.a) == 0) | (sets.total(sets.c) == 0)
    notes = zero * flags.ZERO_CELL | sparse * flags.SPARSE | (tied > _MOST_TIES) * flags.HEAVY_TIES
    assert fit.weight is not None
    return Rows(numbers, is_score, np.where(known, notes, flags.NO_INFORMATION)), fit.weight
