"""When large-sample limits cannot be trusted. docs/simulations.md shows how well this judges."""

import numpy as np

from pandas_mh._arrays import Bools, Floats
from pandas_mh._stats import association, differences
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO, Measure, Method
from pandas_mh._stats.results import Estimate
from pandas_mh._stats.tables import Tables

_FEWEST_EFFECTIVE = 10
_MOST_UNSTEADINESS = 1.25  # as a multiple of the variance
_MOST_BIAS = 0.5  # in standard errors


def are_small_sets(t: Tables, people: Floats, largest: int) -> Bools:
    """Whether there are many strata, and most people are in those of at most this size."""
    return (t.count() >= 10) & (
        t.total(np.where(people <= largest, people, 0)) > 0.75 * t.total(people)
    )


def has_few_cases(t: Tables) -> Bools:
    """Whether an arm expects few cases or few non-cases, once uneven weights are allowed for."""
    shares = [t.m1 / t.n] if t.timed else [t.m1 / t.n, t.m0 / t.n]
    counts = [
        t.total(t.weight * p) ** 2 / t.total(t.weight**2 * p / arm)
        for p in shares
        for arm in (t.n1, t.n0)
    ]
    return np.asarray(np.nan_to_num(np.min(counts, axis=0)).round(9) < _FEWEST_EFFECTIVE)


def has_unsteady_variance(t: Tables, measure: Measure) -> Bools:
    """Whether a variance taken arm by arm rests on arms too small, or too empty, to show it."""
    size1, size0 = (t.total(t.weight * p) if measure.is_ratio else 1.0 for p in (t.p1, t.p0))

    def variance(v1: Floats, v0: Floats) -> Floats:
        return t.total(t.weight**2 * v1) / size1**2 + t.total(t.weight**2 * v0) / size0**2

    padded = t.plus(np.full(len(t.a), 0.5))
    v1, v0 = differences.arm_variances(t.at(padded.p1, padded.p0))
    if not t.timed:
        v1, v0 = v1 * (1 + 1 / t.n1), v0 * (1 + 1 / t.n0)
    return variance(v1, v0) > _MOST_UNSTEADINESS * variance(*differences.arm_variances(t))


def strays(t: Tables, measure: Measure, fit: Estimate) -> Bools:
    """Whether an estimate lies well away from Mantel and Haenszel's, which has no such bias."""
    assert fit.std_error is not None
    gap = np.abs(measure.link(fit.value) - measure.link(measure.pooled(t)))
    return gap > _MOST_BIAS * fit.std_error


def _has_biased_average(t: Tables, measure: Measure, fit: Estimate) -> Bools:
    """Whether small cells could pull an average of the strata aside, and seem to have done so."""
    assert fit.weight is not None
    share = fit.weight / t.each(t.total(fit.weight))
    could = t.total(np.sqrt(share / np.maximum(t.least_expected, 1))) > _MOST_BIAS
    # A difference gives most weight to its emptiest strata, where Mantel and Haenszel's estimate
    # is too noisy to show the bias. So the cells that carry the weight must themselves be large.
    least = np.min([t.a, t.c] if t.timed else [t.a, t.b, t.c, t.d], axis=0)
    is_thin = t.total(share / np.maximum(least, 0.5)) * _FEWEST_EFFECTIVE > 1
    return could & strays(t, measure, fit) | is_thin & (not measure.is_ratio)


def is_sparse(t: Tables, measure: Measure, method: Method, fit: Estimate) -> Bools:
    """Whether a pooled row's limits are doubtful. ``t`` holds the strata that enter it."""
    sparse = association.is_sparse(t)
    # On few cases, the Mantel-Haenszel limits of these two err on the safe side.
    is_safe = method.name == "mh" and (measure is ODDS_RATIO or measure is RATE_RATIO)
    if method.wald and not is_safe:
        sparse |= has_few_cases(t)
    if method.arm_by_arm:
        sparse |= has_unsteady_variance(t, measure)
    if method.averages:
        sparse |= _has_biased_average(t, measure, fit)
    if method.name == "peto":  # biased by a large effect or unequal arms, at any size
        sparse |= strays(t, measure, fit)
    return sparse
