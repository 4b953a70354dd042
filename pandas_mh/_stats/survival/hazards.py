"""The Mantel-Haenszel hazard ratio, which is the risk ratio over the risk sets."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats, sums
from pandas_mh._stats import (
    association,
    flags,
    pooling,
    sparseness,
)
from pandas_mh._stats.measures import RISK_RATIO
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.survival import risk_sets
from pandas_mh._stats.survival.risk_sets import PeopleByTime
from pandas_mh._stats.tables import Tables

_MOST_TIES = 0.1  # the share of the variance that ties take away


def rows(sets: Tables, estimator: Estimator) -> tuple[Rows, Floats]:
    """A row for each analysis of these sets, and each set's weight."""
    fit, known = estimator.method.fit(sets, estimator.level), sets.count() > 0
    numbers, is_score = pooling.with_score_limits(
        sets, fit, replace(estimator, measure=RISK_RATIO), known, np.zeros_like(known)
    )
    tied = sets.total(sets.a * sets.c / sets.n) / sets.total(
        sets.m1 * sets.n1 * sets.n0 / sets.n**2
    )
    sparse = association.is_sparse(sets)
    if estimator.method.name == "peto":
        sparse |= sparseness.strays(sets, RISK_RATIO, fit)
    zero = is_score | (sets.total(sets.a) == 0) | (sets.total(sets.c) == 0)
    notes = zero * flags.ZERO_CELL | sparse * flags.SPARSE | (tied > _MOST_TIES) * flags.HEAVY_TIES
    assert fit.weight is not None
    return Rows(numbers, is_score, np.where(known, notes, flags.NO_INFORMATION)), fit.weight


def followed(d: PeopleByTime, level: int) -> Floats:
    """One arm's people in each stratum. One who leaves and enters at one time was only split."""
    if "entering" not in d.amounts:
        return sums(d.stratum, d.people * (d.level == level), len(d.analysis))
    d = d.where(d.level == level)
    moment, example = risk_sets.moments(d)
    net = sums(moment, d.amounts["entering"] - d.people * ~d.is_case, len(example))
    return sums(d.stratum[example], np.maximum(net, 0), len(d.analysis))
