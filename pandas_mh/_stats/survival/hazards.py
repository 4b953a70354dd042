"""The hazard ratio's methods, and the flags of its rows."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, sums
from pandas_mh._stats import association, flags, pooling, sparseness
from pandas_mh._stats.measures import ODDS_RATIO, RISK_RATIO, Method
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import Estimate
from pandas_mh._stats.survival import cox, risk_sets
from pandas_mh._stats.survival.risk_sets import PeopleByTime
from pandas_mh._stats.tables import Tables

COX = Method("cox", cox.estimate)
# Over risk sets, Mantel and Haenszel's risk ratio and Peto's odds ratio estimate the hazard ratio.
METHODS = {"mh": RISK_RATIO.methods["mh"], "cox": COX, "peto": ODDS_RATIO.methods["peto"]}

# Shares of the variance that ties take away. Where nearly everyone at risk fails at once, every
# method's ratio nears 1, so comparing them shows nothing. Efron's allowance holds out longest.
_MOST_TIES, _MOST_TIES_FOR_COX = 0.1, 0.5
_MOST_BIAS = 0.5  # in standard errors


def rows(sets: Tables, estimator: Estimator) -> tuple[Rows, Floats]:
    """A row for each analysis of these sets, and each set's weight."""
    method, known = estimator.method, sets.count() > 0
    fit = method.fit(sets, estimator.level)
    numbers, is_score = pooling.with_score_limits(
        sets, fit, replace(estimator, measure=RISK_RATIO), known, np.zeros_like(known)
    )
    sparse = association.is_sparse(sets)
    if method.name == "peto":
        sparse |= sparseness.strays(sets, RISK_RATIO, fit)
    zero = is_score | (sets.total(sets.a) == 0) | (sets.total(sets.c) == 0)
    tied = _has_heavy_ties(sets, fit, method is COX)
    notes = zero * flags.ZERO_CELL | sparse * flags.SPARSE | tied * flags.HEAVY_TIES
    assert fit.weight is not None
    return Rows(numbers, is_score, np.where(known, notes, flags.NO_INFORMATION)), fit.weight


def single(sets: Tables, estimator: Estimator) -> Rows:
    """Stratum or crude rows. As for a plain table, only one that claims an effect is `sparse`."""
    found, _ = rows(sets, estimator)
    claims = found.leave_out(1)
    claims |= found.numbers["p_value"] < 1 - estimator.level
    return replace(found, flags=np.where(claims, found.flags, found.flags & ~flags.SPARSE))


def _has_heavy_ties(sets: Tables, fit: Estimate, is_cox: bool) -> Bools:
    """Whether tied times may have moved the estimate enough to spoil its limits."""
    binomial = sets.total(sets.m1 * sets.n1 * sets.n0 / sets.n**2)
    share = sets.total(sets.a * sets.c / sets.n) / binomial
    own = cox.terms(sets, np.log(fit.value))
    if is_cox:  # Efron's allowance errs by about itself times the share of the set that fails
        pull = np.abs(sets.total(own.of_ties * sets.m1 / sets.n))
    else:  # chance parts an estimate from Cox's too, so ties must explain half of the distance
        pull = np.minimum(np.abs(sets.total(own.score)), 2 * np.abs(sets.total(own.of_ties)))
    assert fit.std_error is not None
    is_biased = pull / sets.total(own.information) > _MOST_BIAS * fit.std_error
    return np.asarray(is_biased | (share > (_MOST_TIES_FOR_COX if is_cox else _MOST_TIES)))


def followed(d: PeopleByTime, level: int) -> Floats:
    """One arm's people in each stratum.

    A censored exit and an entry at the same time count as one person whose record was split, so
    that splitting changes nothing. On coarse times this may count too few.
    """
    if "entering" not in d.amounts:
        return sums(d.stratum, d.people * (d.level == level), len(d.analysis))
    d = d.where(d.level == level)
    moment, example = risk_sets.moments(d)
    net = sums(moment, d.amounts["entering"] - d.people * ~d.is_case, len(example))
    return sums(d.stratum[example], np.maximum(net, 0), len(d.analysis))
