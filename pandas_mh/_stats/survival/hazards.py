"""The hazard ratio's methods, and the flags of its rows."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, sums
from pandas_mh._stats import (
    association,
    flags,
    pooling,
    sparseness,
)
from pandas_mh._stats.measures import ODDS_RATIO, RISK_RATIO, Method
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.survival import cox, risk_sets
from pandas_mh._stats.survival.risk_sets import PeopleByTime
from pandas_mh._stats.tables import Tables

COX = Method("cox", cox.estimate)
# Over risk sets, Mantel and Haenszel's risk ratio and Peto's odds ratio estimate the hazard ratio.
METHODS = {"mh": RISK_RATIO.methods["mh"], "cox": COX, "peto": ODDS_RATIO.methods["peto"]}

_MOST_TIES = 0.1  # the share of the variance that ties take away


def rows(sets: Tables, estimator: Estimator) -> tuple[Rows, Floats]:
    """A row for each analysis of these sets, and each set's weight."""
    fit, known = estimator.method.fit(sets, estimator.level), sets.count() > 0
    numbers, is_score = pooling.with_score_limits(
        sets, fit, replace(estimator, measure=RISK_RATIO), known, np.zeros_like(known)
    )
    tied = _has_heavy_ties(sets, np.log(fit.value)) & (estimator.method is not COX)
    sparse = association.is_sparse(sets)
    if estimator.method.name == "peto":
        sparse |= sparseness.strays(sets, RISK_RATIO, fit)
    zero = is_score | (sets.total(sets.a) == 0) | (sets.total(sets.c) == 0)
    notes = zero * flags.ZERO_CELL | sparse * flags.SPARSE | tied * flags.HEAVY_TIES
    assert fit.weight is not None
    return Rows(numbers, is_score, np.where(known, notes, flags.NO_INFORMATION)), fit.weight


def _has_heavy_ties(sets: Tables, log_ratio: Floats) -> Bools:
    binomial = sets.total(sets.m1 * sets.n1 * sets.n0 / sets.n**2)
    score, information, of_ties = map(sets.total, cox.terms(sets, log_ratio))
    strays = np.minimum(np.abs(score), 2 * np.abs(of_ties)) > 0.5 * np.sqrt(information)
    return np.asarray(strays | (sets.total(sets.a * sets.c / sets.n) > _MOST_TIES * binomial))


def followed(d: PeopleByTime, level: int) -> Floats:
    """One arm's people in each stratum. One who leaves and enters at one time was only split."""
    if "entering" not in d.amounts:
        return sums(d.stratum, d.people * (d.level == level), len(d.analysis))
    d = d.where(d.level == level)
    moment, example = risk_sets.moments(d)
    net = sums(moment, d.amounts["entering"] - d.people * ~d.is_case, len(example))
    return sums(d.stratum[example], np.maximum(net, 0), len(d.analysis))
